"""The whole test, from block fits to numbers."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._typing import Array
from . import bootstrap, paper
from .alignment.matching import MATCHERS
from .diagnostics import Contradiction, contradictions
from .edges import Edges
from .fit import BlockFit
from .inference.design import Design
from .inference.edges import EdgeTest
from .inference.permutation import by_permutation
from .inference.pvalues import Advance, Local, TestResult, over_all_aspects
from .inference.resampling import DEFAULT_PERMUTATIONS
from .inference.tables import TableTest
from .measures import Measures
from .models.counts import CountModel
from .models.template import EdgeModel
from .models.weights import WeightModel
from .study import Blocks, Study
from .table import Table
from .two_groups import TwoGroups, is_compared

MATCHINGS = ("auto", "pooled", "shared", "joint", *MATCHERS)
METHODS = ("auto", "permutation", "bootstrap", "chi2")


@dataclass(frozen=True)
class Plan:
    """How to test."""

    matching: str
    method: str
    combine: str
    n_resamples: int | None
    density_adjustment: bool
    aspects: tuple[str, ...] = ("blocks",)

    def model(self, fits: Sequence[BlockFit]) -> EdgeModel:
        # With two graphs, a spread between graphs would absorb the whole difference.
        spread = self.method != "chi2" and len(fits) > 2
        kind = WeightModel if fits[0].weighted else CountModel
        return kind(spread, self.density_adjustment, sceptical=self.method == "permutation")


@dataclass(frozen=True)
class Comparison:
    """The outcome of one test. Its arrays describe the k with the strongest evidence."""

    evidence: TestResult
    by_aspect: Mapping[str, TestResult]
    blocks: Blocks
    tested: Table  # the pairs of blocks, as the overall p-value saw them
    contradictions: Sequence[Contradiction] = ()
    measures: Measures | None = None
    edges: Edges | None = None

    def degrees_of_freedom(self, n1: int) -> int:
        """Count the block pairs in which two samples were compared, less one for a fitted scale."""
        weights = self.tested.weights
        compared = is_compared(weights[:n1].sum(axis=0), weights[n1:].sum(axis=0))
        return max(int(compared.sum()) - self.blocks.model.scaled, 0)


@dataclass(frozen=True)
class Analysis:
    """Graphs aligned once, blind to the design, and ready for the test of any term."""

    at_each_k: Sequence[Blocks]
    graph_order: Array
    plan: Plan
    rng: np.random.Generator  # as alignment left it; every test starts from here
    measures: Measures | None = None
    edges: Edges | None = None
    #: The tables behind the overall p-value. Earlier releases showed those, and kept no others.
    tested: Sequence[Table] = ()

    @classmethod
    def of(cls, study: Study, plan: Plan, precision: float, rng: np.random.Generator) -> Self:
        alignments = study.align(plan.model(study.fits[0]), rng, precision)
        shown = [
            study.show(i, study.realigned(each, rng, precision))[0]
            for i, each in enumerate(alignments)
        ]
        tested = list(map(study.as_tested, alignments))
        return cls(shown, study.graph_order, plan, rng, study.measures, study.edges, tested)

    def test(self, design: Design, advance: Advance, among: Array | None = None) -> Comparison:
        """Test a term; ``among`` marks the graphs to use, if not all."""
        graphs = self.graph_order if among is None else self.graph_order[among[self.graph_order]]
        at_each_k = [replace(each, table=design.weighing(each.table)) for each in self.at_each_k]
        weighed = list(map(design.weighing, self.tested or [x.table for x in self.at_each_k]))
        tables = [design.without_levels(each).take(graphs) for each in weighed]
        shown = [design.without_levels(each.table).take(graphs) for each in at_each_k]
        aspects: dict[str, Any] = {
            "blocks": partial(TableTest, "blocks", tables, self.plan.combine, shown=shown)
        }
        if self.measures is not None:
            table = design.without_levels(design.weighing(self.measures.table)).take(graphs)
            aspects["measures"] = partial(TableTest, "measures", [table], "whitened")
        if self.edges is not None:
            aspects["edges"] = partial(
                EdgeTest,
                self.edges.table.values,
                graphs,
                self.edges.sums([x.block_pairs for x in at_each_k]),
            )
        count = self.plan.n_resamples or DEFAULT_PERMUTATIONS
        found = by_permutation(
            aspects, design.take(graphs), count, copy.deepcopy(self.rng), advance
        )
        # The blocks are described, at their best k, even where they are not tested.
        blocks, tested = found["blocks"], {name: found[name] for name in self.plan.aspects}
        weights = {"blocks": 1, "measures": 1 if "edges" in tested else 3, "edges": 4}
        evidence = replace(
            over_all_aspects(list(tested.values()), [weights[name] for name in tested]),
            pvalue_by_k=blocks.pvalue_by_k,
            best=blocks.best,
            local={family: x for each in found.values() for family, x in each.local.items()},
        )
        described = at_each_k[blocks.best], weighed[blocks.best]
        return Comparison(evidence, tested, *described, (), self.measures, self.edges)


def compare(
    study: Study, design: Design, plan: Plan, rng: np.random.Generator, advance: Advance
) -> Comparison:
    """Test two samples, in any of the ways that they allow."""
    if plan.method == "permutation" and plan.matching not in MATCHERS:
        return Analysis.of(study, plan, design.precision, rng).test(design, advance)
    model, n1 = plan.model(study.fits[0]), int(design.tested.sum())
    in_first = study.graph_order < n1
    groups: Sequence[TwoGroups]
    if plan.matching in MATCHERS:
        leaders = np.argsort(study.graph_order)[[0, n1]]
        groups = [
            paper.Algorithm2.of(each, in_first, leaders, plan.matching, model)
            for each in study.totals
        ]
    else:
        groups = [TwoGroups(each, in_first) for each in study.align(model, rng, design.precision)]
    if plan.method == "chi2":
        evidence = paper.by_chi2(groups[0])
    elif plan.method == "bootstrap":
        evidence = bootstrap.by_bootstrap(groups, plan.n_resamples, rng, advance)
    else:
        count = plan.n_resamples or DEFAULT_PERMUTATIONS
        evidence = paper.by_permutation(groups, count, rng, advance)

    best = groups[evidence.best]
    shown, local = best.alignment, evidence.local["blocks"]
    if plan.matching not in MATCHERS:
        shown = study.realigned(shown, rng, design.precision)
    if shown is not best.alignment:
        again = bootstrap.by_bootstrap([TwoGroups(shown, in_first)], plan.n_resamples, rng, _unseen)
        adjusted = np.minimum(len(groups) * again.local["blocks"].adjusted, 1)
        local = Local(adjusted, adjusted)
    blocks, arrange = study.show(evidence.best, shown)
    fits = [study.fits[evidence.best][graph] for graph in study.graph_order]
    assumes_independence = plan.method != "permutation" and not model.spread
    found = contradictions(fits, best) if assumes_independence else []
    evidence = replace(
        evidence, local={"blocks": local.take(arrange(np.arange(local.adjusted.size)))}
    )
    return Comparison(
        evidence, {"blocks": evidence}, blocks, study.as_tested(best.alignment), found
    )


def _unseen(share: float) -> None:
    """The progress bar has counted the replicates of the overall test."""
