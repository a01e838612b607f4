"""What a reader should know of how the graphs were taken, and of what limits a p-value."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from .._typing import Array
from ..checks.names import counted
from ..designs.terms import Term
from ..engine.alignment.matching import MATCHERS
from ..engine.compare import Plan
from ..engine.confounds import ENOUGH_OVERLAP, overlap
from ..engine.fit import BlockFit
from ..engine.inference.pvalues import LEVEL, TestResult
from ..engine.inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from ..engine.measures import Measures, are_full_matrices
from ..engine.sizes import association
from ..engine.study import Blocks
from ..fitting.aspects import Aspects
from ..fitting.common_blocks import Outcomes
from ..fitting.repeats import in_words, repeats
from ..graphs.atlas import Atlas
from ..plugins.detector import Detector

_MUCH_LARGER = 1.5


def graph_notes(fits: Sequence[BlockFit]) -> Iterator[str]:
    loops, repeats = sum(x.self_loops for x in fits), sum(x.parallel_edges for x in fits)
    if loops or repeats:
        how = "added up" if fits[0].weighted else "counted once"
        yield f"Self-loops dropped: {loops:,}. Repeated edges {how}: {repeats:,}."
    if ignored := [fit.ignored_weights for fit in fits if fit.ignored_weights]:
        names = sorted(set(ignored))
        yield (
            f"Weights were ignored: {' or '.join(map(repr, names))} varies between the edges of "
            f"{counted(len(ignored), 'graph')}. {to_test_weights(names)}"
        )
    if zeros := sum(fit.zero_edges for fit in fits):
        yield (
            f"Edges of weight 0 that count as edges: {zeros:,}. To drop them, pass threshold=0 "
            "(--threshold 0)."
        )
    for field, why in (
        ("unmeasured_nodes", "as not measured, since their whole row is missing"),
        ("unlabelled_nodes", "for having no label in the partition"),
    ):
        if counts := [getattr(fit, field) for fit in fits if getattr(fit, field)]:
            yield f"Nodes left out {why}: {sum(counts):,}, in {counted(len(counts), 'graph')}."


def detector_notes(detector: Detector | None, fit: BlockFit, joint: bool) -> Iterator[str]:
    if (
        detector is not None
        and not detector.takes_matrices
        and (fit.weighted or fit.directed or joint)
    ):
        seen = ["the edges without direction"] if fit.directed else []
        if fit.weighted or joint:
            seen.append("only the pairs above the graph's mean weight")
        yield (
            f"The detector {detector.name!r} takes plain graphs, so it saw {', and '.join(seen)}. "
            "The test itself used the graphs as they are."
        )


def averaging_notes(blocks: Blocks, plan: Plan) -> Iterator[str]:
    for averaged, graphs in blocks.averaged_sets() if "blocks" in plan.aspects else ():
        *others, last = map(str, averaged)
        yield (
            f"At k = {blocks.block_pairs.k}, blocks {', '.join(others)} and {last} cannot be told "
            f"apart for certain in {graphs:,} of {counted(len(blocks.sizes), 'graph')}. Those "
            "graphs' values are averaged over the ways to match these blocks, which brings the "
            "blocks' means closer together. graph_frame() marks the averaged values."
        )


def isolated_notes(outcomes: Outcomes, terms: Sequence[Term]) -> Iterator[str]:
    if all(each.lists_isolated for each in outcomes):
        return
    sizes = np.log([max(each.value.fits[0].sizes.sum(), 1) for each in outcomes])
    if any(association(sizes, term.design).pvalue <= LEVEL for term in terms):
        yield (
            "The graphs differ in size, and an edge list holds no isolated nodes. If some were "
            "lost, those graphs look denser than they are. To keep a node, give it a row of "
            "weight 0."
        )


def atlas_notes(partition: object, members: Sequence[Mapping[Hashable, str]]) -> Iterator[str]:
    if isinstance(partition, Atlas) and members:
        codes = np.delete(
            partition.labels.codes, [] if partition.optional is None else partition.optional
        )
        if (unused := int((codes >= 0).sum()) - len(members[0])) > 0:
            yield (
                f"The partition names {counted(unused, 'node')} that no graph has. Such nodes are "
                "left out, and do not count as isolated nodes."
            )


def repeat_notes(outcomes: Outcomes) -> Iterator[str]:
    """A graph that both samples have only hides a difference, so it gets no warning."""
    found = repeats(outcomes, within_samples=False)
    if found and not repeats(outcomes, within_samples=True):
        yield f"{in_words(found)} Graphs that are in both samples make them look more alike."


def scale_notes(asked: bool, plan: Plan) -> Iterator[str]:
    if asked and not plan.density_adjustment:
        yield (
            "Ranks of both signs have no overall density to adjust for. Ranking has put all graphs "
            "on one scale, and they were tested as they are."
        )


def matching_notes(plan: Plan, fits: Sequence[BlockFit]) -> Iterator[str]:
    if plan.matching not in ("shared", "joint") and fits[0].k > 1 and fits[0].block_names:
        yield (
            "The given blocks were matched across graphs by how they connect, and not by their "
            "labels. The result's block numbers are not labels: block 0 is the densest, and may "
            "have another label in each graph. To match by label, pass matching='shared' "
            "(--matching shared)."
        )


def subsampling_notes(fits: Sequence[BlockFit], uncut: Array | None, count: int) -> Iterator[str]:
    if uncut is not None:
        sizes = np.array([fit.sizes.sum() + fit.unlabelled_nodes for fit in fits])
        yield (
            f"To match sizes, {(sizes < uncut).sum():,} of {counted(len(fits), 'graph')} were cut "
            f"down to random nodes. That cost {1 - sizes.sum() / max(uncut.sum(), 1):.0%} of all "
            f"nodes, and {1 - (sizes**2).sum() / max((uncut**2).sum(), 1):.0%} of their pairs."
        ) + (
            f" The p-value combines {count} such subsamples, and the tables describe the first."
            * (count > 1)
        )


def edge_count(fit: BlockFit) -> int:
    return int((fit.edge_counts if fit.directed else np.triu(fit.edge_counts)).sum())


def density(fit: BlockFit) -> float:
    n = int(fit.sizes.sum())
    return edge_count(fit) * (2 - fit.directed) / max(n * (n - 1), 1)


def to_test_weights(names: Sequence[str]) -> str:
    if len({name.lower() for name in names}) > 1:
        return "To test them, give them one name in all graphs, and pass that as weight."
    return f"To test them, pass weight={names[0]!r} (--weight {names[0]})."


def sample_notes(
    plan: Plan, fits: Sequence[BlockFit], term: Term, evidence: TestResult, df: int
) -> Iterator[str]:
    n1 = int(term.design.tested.sum())
    has_model = plan.method == "jackknife" or not fits[0].weighted
    if term.design.subjects is None and has_model and plan.aspects == ("blocks",):
        yield from _model_notes(plan, fits, n1, evidence)
    else:
        yield from floor_notes(evidence, term)
    if not df:
        yield "No pair of blocks could be compared: each is empty, full, or missing from a sample."
    yield from _size_notes(fits, n1, evidence.pvalue, plan.density_adjustment)


def aspect_notes(
    asked: Aspects, plan: Plan, measures: Measures | None, fits: Sequence[BlockFit]
) -> Iterator[str]:
    if asked.edges and "edges" not in plan.aspects:
        yield "Single edges were not tested: that needs the graphs themselves, with common nodes."
    if asked.measures and are_full_matrices(fits):
        yield (
            "Nearly every pair of nodes has a weight, so measures of degrees, triangles and paths "
            "were left out. To test those, set a threshold."
        )
    if measures is not None:
        undefined = np.isnan(measures.values).sum(axis=0)
        for name, count in zip(measures.names, undefined.tolist(), strict=True):
            if 0 < count < len(measures.values):
                yield f"The measure {name} is undefined for {counted(count, 'graph')}."


def measure_notes(term: Term, measures: Measures | None) -> Iterator[str]:
    for name, values in zip(measures.names, measures.values.T, strict=True) if measures else ():
        lacking = [x for x, members in term.members.items() if np.isnan(values[members]).all()]
        if 0 < len(lacking) < len(term.members):
            yield f"The measure {name} cannot compare {lacking[0]}, where it is never defined."
    if measures is None or "nodes" not in measures.names:
        return
    sizes = measures.values[:, list(measures.names).index("nodes")]
    if association(np.log(np.maximum(sizes, 1)), term.design).pvalue <= LEVEL:
        cure = "make the logarithm of the number of nodes a term of the formula in sbm_anova"
        if term.groups is not None and overlap(sizes, term.groups) < ENOUGH_OVERLAP:
            cure = "pass match_sizes=True (--match-sizes)"
        yield (
            f"The graphs' sizes are associated with {term.subject}. Most measures depend on size, "
            f"so the others may follow from it. To allow for that, {cure}."
        )


def visit_notes(evidence: TestResult, term: Term) -> Iterator[str]:
    if evidence.first_visits:
        yield (
            f"The subjects' numbers of graphs are associated with {term.name}, which alone can "
            f"make their mean edges differ. So its p-values use only the first "
            f"{counted(evidence.first_visits, 'graph')} of each subject. The estimates use all."
        )


def floor_notes(evidence: TestResult, term: Term) -> Iterator[str]:
    if ENOUGH_FOR_PERMUTATION < evidence.least_pvalue <= LEVEL:
        yield f"With so few graphs, {term.test} cannot go below p = {evidence.least_pvalue:.2g}."


def _model_notes(
    plan: Plan, fits: Sequence[BlockFit], n1: int, evidence: TestResult
) -> Iterator[str]:
    """For independent samples of counts, which a model can test where graphs are too few."""
    n = len(fits)
    if n == 2:
        yield (
            "One graph against one compares these two graphs, and says nothing of the groups that "
            "they came from."
        )
    if n == 3 and plan.method == "bootstrap" and evidence.pvalue > LEVEL:
        yield (
            "Three graphs can hardly tell a difference between samples from the spread within "
            "them, so a large one can be missed. Collect more graphs."
        )
    assumes_independence = plan.method == "chi2" or (n == 2 and plan.method == "bootstrap")
    if assumes_independence and any(fit.dispersion is None for fit in fits):
        yield (
            "The p-value assumes independent edges, which fits built from bare counts cannot "
            "confirm."
        )
    if plan.method == "chi2" and plan.matching in MATCHERS and n > 2:
        yield (
            "This p-value is too small if two blocks connect alike, as in a planted partition. The "
            "default matching allows for that."
        )
    if evidence.exact and (floor := smallest_pvalue(n1, n - n1)) > LEVEL:
        yield (
            f"With so few graphs, permutation can hardly go below p = {floor:.2g}. The bootstrap "
            "can."
        )


def _size_notes(fits: Sequence[BlockFit], n1: int, pvalue: float, adjusted: bool) -> Iterator[str]:
    """Say what else may be behind a difference between two samples of unlike sizes."""
    nodes = [fit.sizes.sum() for fit in fits]
    small, large = sorted([np.median(nodes[:n1]), np.median(nodes[n1:])])
    if large > _MUCH_LARGER * small and pvalue <= LEVEL and not adjusted:
        yield (
            "One sample's graphs are much larger, and larger networks tend to be sparser. Density "
            "adjustment asks whether the samples differ beyond that."
        )
