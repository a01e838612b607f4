"""What else than their connections can make blocks differ, or hide that they do."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._messages import NOTE, Diagnostic, phrase
from .._typing import Array
from ..aspects.blocks import BLOCK_COUNTS
from ..engine.block_count import count_blocks
from ..engine.confounds import unequal_variances
from ..engine.fit import BlockFit, chosen_counts, has_detected_blocks
from ..engine.inference.effects import effects
from ..engine.inference.pvalues import LEVEL
from ..engine.shares import by_pattern, shares_of
from ..engine.sizes import MAY_MATTER, association, mislabelled_shares, same_block_chances
from ..engine.table import Table
from ..fitting.parallel.threads import one_thread
from .case import Case

_STRICT = 0.01  # the level for what explains a finding away
_UNEQUAL_BLOCKS = 0.015  # a gap in the chance that two nodes share a block, as from 50/50 to 59/41
_OTHER_SHARE = 0.15  # a gap in a block's share of the nodes
_OTHER_ORDER = 0.3  # a gap in one of `order_marks`
_GRAPHS_SCREENED = 3  # of each group
_GRAPHS_COUNTED = 20  # of each group, for the blocks that they show
_ENOUGH_FOR_A_MEAN = 200  # graphs


def about_the_blocks(test: Case) -> Iterator[Diagnostic]:
    """Yield what bears on blocks that were matched by how they connect."""
    own = test.evidence.by_aspect.get("blocks")
    if own is None or test.plan.shares_blocks:
        return
    yield from _numbers_of_blocks(test)
    if own.pvalue > LEVEL:
        yield from _little_compared(test)
    if len(test.fits[0]) > 2 and min(own.pvalue, test.smallest_block_pvalue) <= LEVEL:
        yield from list(_unequal_blocks(test)) or _unequal_spread(test)
        yield from _node_order(test)


def _numbers_of_blocks(test: Case) -> Iterator[Diagnostic]:
    design = test.term.design
    graphs = np.arange(len(test.fits[0]))
    counts = chosen_counts(test.fits[-1])
    if counts is None or not np.ptp(counts):
        may_hide_blocks = not test.rejects and test.fitted is not None
        # Counting is dear, and a few graphs tell whether any group has more.
        if not (may_hide_blocks and _exceed_k(test, _shown_counts(test, _GRAPHS_SCREENED)[1])):
            return
        graphs, counts = _shown_counts(test)
        if not _exceed_k(test, counts):
            return
    if graphs.size < 2 or not np.ptp(counts) or not design.take(graphs).contrasts.size:
        return
    design = design.take(graphs)
    found = association(1.0 * counts, design)
    is_tested = BLOCK_COUNTS in test.evidence.local
    pvalue = test.evidence.local[BLOCK_COUNTS].adjusted[0] if is_tested else found.pvalue
    # One graph against one leaves no p-value, and then the two numbers speak for themselves.
    if pvalue > (LEVEL if is_tested else _STRICT) or not found.gap:
        return
    if is_tested:
        counts = counts + [fit.merged_communities for fit in test.fits[-1]]
    facts = {
        "between": test.term.between,
        "fewer": counts[found.low].mean(),
        "more": counts[~found.low].mean(),
    }
    nodes = np.array([fit.sizes.sum() for fit in test.fits[0]])
    if not test.rejects and graphs.size == 2:
        # Two graphs may well show different numbers by chance, so they get only a note.
        yield Diagnostic.of("block_counts", **facts)
    elif not test.rejects:
        k = math.ceil(counts[~found.low].mean())
        cure = phrase("use_larger_k", k=k) if k > test.fits[-1][0].k else ""
        yield Diagnostic.of("unseen_block_counts", **facts, cure=cure)
    elif association(np.log(nodes.clip(min=1)), test.term.design).pvalue <= LEVEL:
        yield Diagnostic.of("block_counts_follow_size", **facts)
    else:
        yield Diagnostic.of("block_counts", **facts)


def _exceed_k(test: Case, counts: Array) -> bool:
    """With as many blocks as the graphs show, the test has had its chance to see them."""
    return bool(counts.size and np.quantile(counts, 0.9, method="higher") > test.fits[-1][0].k)


def _shown_counts(test: Case, most: int = _GRAPHS_COUNTED) -> tuple[Array, Array]:
    """Return some graphs of each group, and how many blocks each shows, whatever k is."""
    assert test.fitted is not None
    examples = [test.fitted.examples.of(outcome) for outcome in test.fitted.outcomes]
    is_kept = np.array([example is not None for example in examples])
    chosen = []
    for members in test.term.groups_to_draw.values():
        chosen += np.flatnonzero(members & is_kept)[:most].tolist()
    with one_thread():
        counts = [
            example.shown_blocks or count_blocks(example.edges.adjacency, example.edges.sides)
            for graph in chosen
            if (example := examples[graph]) is not None
        ]
    return np.array(chosen, dtype=int), np.array(counts)


def _little_compared(test: Case) -> Iterator[Diagnostic]:
    blocks = test.blocks.shown[test.evidence.best]
    has_pairs = blocks.block_pairs.pair_counts(blocks.sizes) > 0
    groups_with = sum(
        has_pairs[members].any(axis=0) for members in test.term.groups_to_draw.values()
    )
    lacking, count = int(np.sum(groups_with == 1)), int(np.sum(groups_with > 0))
    if count > lacking > count / 2:
        yield Diagnostic.of("little_compared", lacking=lacking, count=count, k=blocks.block_pairs.k)


def _unequal_spread(test: Case) -> Iterator[Diagnostic]:
    """Matching sorts like blocks by their values, so graphs that vary more look more unequal."""
    blocks, design = test.blocks.at_best_k(test.term, test.evidence), test.term.design
    if (
        not blocks.averaged_sets()
        or design.lone_graphs.any()
        or BLOCK_COUNTS in test.evidence.local
    ):
        return
    # The means within and between blocks are the same under any matching.
    a, b = blocks.block_pairs.ends
    for pairs in (a == b, a != b):
        if pairs.any():
            means = Table.of_column(blocks.table.values[:, pairs].mean(axis=1))
            coefficients = effects(means, design).coefficients
            if any(coefficient.pvalue[0] <= _STRICT for coefficient in coefficients):
                return
    if factor := unequal_variances(blocks.table, design):
        yield Diagnostic.of("unequal_spread", factor=factor, between=test.term.between)


def _unequal_blocks(test: Case) -> Iterator[Diagnostic]:
    """Block sizes change the density at k = 1, and a detector errs more where they are unequal."""
    if not has_detected_blocks(test.fits[0][0]):
        return
    by_k = test.evidence.by_aspect["blocks"].pvalue_by_k
    several = [(fits, p) for fits, p in zip(test.fits, by_k, strict=True) if fits[0].k > 1]
    if any(p <= LEVEL and _are_clear(fits) for fits, p in several) or _show_other_numbers(test):
        return
    balances = [(fits[0].k, same_block_chances(fits), _UNEQUAL_BLOCKS) for fits, _ in several]
    # Two blocks that have changed their sizes with each other leave that chance as it is.
    shown = test.blocks.shown[test.evidence.best]
    if shown.block_pairs.k > 1:
        shares = by_pattern(shares_of(shown), shown, test.fits[test.evidence.best])
        shares /= shown.block_pairs.kind.sides
        balances.append((shown.block_pairs.k, shares, _OTHER_SHARE))
    for k, columns, least in balances:
        for column in columns.T:
            found = association(column, test.term.design)
            if found.pvalue <= LEVEL / len(several) and found.gap >= least:
                densities_differ = test.fits[0][0].k == 1 and by_k[0] <= LEVEL
                also = phrase("density_follows_blocks") if densities_differ else ""
                said = Diagnostic.of("unequal_blocks", between=test.term.between, k=k, also=also)
                # Where the blocks' sizes are tested too, the overall p-value is right either way.
                yield replace(said, severity=NOTE) if "proportions" in test.plan.aspects else said
                return


def _show_other_numbers(test: Case) -> bool:
    """Tell whether the graphs bear out a difference in the numbers of blocks that were chosen."""
    counts = test.evidence.local.get(BLOCK_COUNTS)
    if counts is None or counts.adjusted[0] > LEVEL or test.fitted is None:
        return False
    graphs, shown = _shown_counts(test)
    if not graphs.size:
        return True
    # A method may split a large block, while the small one beside it is too faint to be counted.
    design = test.term.design.take(graphs)
    chosen = np.asarray(chosen_counts(test.fits[-1]))[graphs]
    by_graphs = association(1.0 * shown, design)
    if not by_graphs.gap:
        return False
    agree = chosen[by_graphs.low].mean() < chosen[~by_graphs.low].mean()
    return bool(agree) and by_graphs.pvalue <= LEVEL


def _are_clear(fits: Sequence[BlockFit]) -> bool:
    return bool(
        mislabelled_shares(fits[:: 1 + len(fits) // _ENOUGH_FOR_A_MEAN]).mean() <= MAY_MATTER
    )


def _node_order(test: Case) -> Iterator[Diagnostic]:
    outcomes = test.fitted.outcomes if test.fitted else []
    marks = [getattr(outcome.value, "order_marks", ()) for outcome in outcomes]
    if not (marks and all(marks)) or _are_clear(test.fits[-1]):
        return
    for column in np.transpose(marks):
        found = association(column, test.term.design)
        if found.pvalue <= _STRICT and found.gap >= _OTHER_ORDER:
            yield Diagnostic.of("node_order", between=test.term.between)
            return
