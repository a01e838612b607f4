"""The whole test, from block fits to numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Array
from . import bootstrap, paper
from .alignment.matching import MATCHERS
from .diagnostics import contradictions
from .fit import BlockFit
from .inference.design import Design
from .inference.evidence import Advance, Evidence
from .inference.permutation import by_permutation
from .inference.resampling import DEFAULT_PERMUTATIONS, ENOUGH_FOR_PERMUTATION, smallest_pvalue
from .models.counts import CountModel
from .study import Blocks, Study
from .two_groups import TwoGroups

MATCHINGS = ("pooled", "shared", *MATCHERS)
METHODS = ("auto", "permutation", "bootstrap", "chi2")


@dataclass(frozen=True)
class Plan:
    """How to test; the choices are already known to go together."""

    matching: str
    method: str
    n_resamples: int | None
    density_adjustment: bool


@dataclass(frozen=True)
class Comparison:
    """The outcome. Its arrays describe the k at position ``evidence.best``."""

    method: str
    evidence: Evidence
    df: int
    blocks: Blocks
    cell_pvalues: Array
    contradictions: list[str]


def compare(
    fits: Sequence[Sequence[BlockFit]],
    n1: int,
    plan: Plan,
    rng: np.random.Generator,
    advance: Advance,
    shared_orders: Sequence[Array] | None = None,
) -> Comparison:
    """Test the first ``n1`` graphs against the rest; ``fits`` has all graphs' fits for each k."""
    n, method = len(fits[0]), plan.method
    if method == "auto":
        enough = smallest_pvalue(n1, n - n1) <= ENOUGH_FOR_PERMUTATION
        method = "permutation" if enough else "bootstrap"
    # With two graphs, a spread between graphs would absorb the whole difference.
    spread = method != "chi2" and n > 2
    model = CountModel(spread, plan.density_adjustment, sceptical=method == "permutation")
    study = Study.of(fits, shared_orders)
    design, in_first = Design.of_two_samples(n1, n - n1), study.graph_order < n1
    groups: Sequence[TwoGroups]
    if plan.matching in MATCHERS:
        leaders = np.argsort(study.graph_order)[[0, n1]]
        groups = [
            paper.Algorithm2.of(each, in_first, leaders, plan.matching, model)
            for each in study.totals
        ]
    else:
        groups = [TwoGroups(each, in_first) for each in study.align(model, rng, design.precision)]

    count = plan.n_resamples or DEFAULT_PERMUTATIONS
    if method == "chi2":
        evidence = paper.by_chi2(groups[0])
    elif method == "bootstrap":
        evidence = bootstrap.by_bootstrap(groups, plan.n_resamples, rng, advance)
    elif plan.matching in MATCHERS:
        evidence = paper.by_permutation(groups, count, rng, advance)
    else:
        tables = [each.alignment.table for each in groups]
        evidence = by_permutation(tables, design.take(study.graph_order), count, rng, advance)

    best = groups[evidence.best]
    blocks, arrange = study.show(evidence.best, best.alignment)
    sorted_fits = [fits[evidence.best][graph] for graph in study.graph_order]
    assumes_independence = method != "permutation" and not spread
    return Comparison(
        method=method,
        evidence=evidence,
        df=max(best.compared - model.scaled, 0),
        blocks=blocks,
        cell_pvalues=arrange(evidence.cell_pvalues[evidence.best]),
        contradictions=contradictions(sorted_fits, best) if assumes_independence else [],
    )
