"""What limits a p-value, by how it was found."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._typing import Array
from .alignment.matching import MATCHERS
from .arrays import ratio
from .compare import Plan
from .fit import BlockFit
from .inference.design import Design
from .inference.evidence import LEVEL, Evidence
from .inference.permutation import by_permutation
from .inference.regression import Regression
from .inference.resampling import ENOUGH_FOR_PERMUTATION, smallest_pvalue
from .sizes import association
from .table import Table

#: From this many subjects of equal influence, flipping signs reaches and keeps the level 0.05.
FEWEST_SUBJECTS = 6
_TOO_FEW_TO_STUDENTIZE = 24  # graphs
_CLEAR = 0.002  # a p-value that would stand if it were ten times too small
_FEW = 10  # graphs; the notes on so few say enough, unless the test rejects


def two_sample_notes(
    plan: Plan, fits: Sequence[BlockFit], n1: int, evidence: Evidence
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
    if (plan.method == "chi2" or n == 2) and any(fit.dispersion is None for fit in fits):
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


def floor_notes(evidence: Evidence, subject: str) -> Iterator[str]:
    if ENOUGH_FOR_PERMUTATION < evidence.least_pvalue <= LEVEL:
        yield f"With so few graphs, {subject} cannot go below p = {evidence.least_pvalue:.2g}."


def lone_graph_warning(evidence: Evidence, design: Design, subject: str) -> str | None:
    graphs = len(design.tested)
    if design.subjects is not None or not design.lone_graphs.any() or graphs <= 3:
        return None
    if graphs < _FEW and evidence.pvalue > LEVEL:
        return None
    return (
        f"In part, {subject} rests on a single graph, which has a level to itself. If that graph "
        "is only noisier than the others, it passes for an effect. Collect more subjects for that "
        "level, or leave it out."
    )


def unequal_variance_warning(
    table: Table, design: Design, term: str, evidence: Evidence
) -> str | None:
    """Say if a rejection rests on few graphs, whose variance goes with ``term``."""
    if design.subjects is not None or design.lone_graphs.any() or evidence.null is None:
        return None
    if not max(_CLEAR, min(evidence.least_pvalue, 2 * _CLEAR)) < evidence.pvalue <= LEVEL:
        return None
    model = np.hstack([design.basis, design.contrasts])
    squares = table.weights * Regression(table, model).residuals ** 2
    variances = ratio(ratio(squares, squares.sum(axis=0)).sum(axis=1), 1 - (model**2).sum(axis=1))
    if len(variances) > _TOO_FEW_TO_STUDENTIZE or not variances.any():
        return None
    found = association(np.log(variances + 0.01 * variances.mean()), design)
    if not found.pvalue <= 0.02 or found.gap < np.log(2):
        return None
    return (
        f"Some graphs vary about {np.exp(found.gap / 2):.1f} times as much as the others, and that "
        f"goes with {term}. Among so few graphs, it can make the p-value several times too small. "
        "Collect more graphs, or transform the weights."
    )


def measured_nodes_warning(
    measured: Array | None, design: Design, term: str, pvalue: float
) -> str | None:
    """Say if the nodes that the graphs have go with ``term``. ``measured`` marks them."""
    if measured is None:
        return None
    # How many nodes are missing may go with it too, though no single one does.
    values = np.column_stack([measured, measured.mean(axis=1)]).astype(float)
    order = np.lexsort(np.column_stack([design.tested, values]).T)
    table = design.weighing(Table(values, np.ones(values.shape))).take(order)
    rng = np.random.default_rng(0)
    found = by_permutation([table], design.take(order), "adaptive", 499, rng, lambda _: None)
    if found.pvalue > (LEVEL if pvalue <= LEVEL else 0.01):
        return None
    return (
        f"Which nodes were measured goes with {term} (p = {found.pvalue:.2g}). Blocks then hold "
        "other nodes in some graphs than in others, which alone can look like a difference. To "
        "check, keep only the nodes that all graphs have."
    )


def design_warning(evidence: Evidence, design: Design, subject: str) -> str | None:
    """Say if the design of ``subject``, a test in words, cannot hold or reach the level."""
    units = "graphs" if design.subjects is None else "pairs" if design.is_paired else "subjects"
    if evidence.least_pvalue > LEVEL:
        return (
            f"With so few {units}, {subject} cannot go below p = {evidence.least_pvalue:.2g}, "
            f"however large the difference. Collect more {units}."
        )
    # Pairs are exact however few they are.
    if units == "subjects" and design.effective_subjects < FEWEST_SUBJECTS - 1e-6:
        return (
            f"In effect, {subject} rests on {design.effective_subjects:.1f} subjects. Below "
            f"{FEWEST_SUBJECTS}, it can hardly find an effect, and its level is not assured. "
            "Collect more subjects."
        )
    return None


def misfit(contradictions: Sequence[str], graphs: int) -> str | None:
    if not contradictions:
        return None
    cure = "Use the default matching and method, which allow graphs to vary."
    if graphs == 2:
        cure = (
            "Do not report it. Collect more graphs: with three a sample the test allows graphs to "
            "vary, and with five it needs no model."
        )
    return (
        "This p-value assumes that edges are independent given the blocks, but "
        f"{', and '.join(contradictions)}. It may be far off. {cure}"
    )
