"""The whole test, from block fits to numbers."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from .._typing import Array
from . import bootstrap, jackknife, paper
from .alignment.aligned import in_known_order
from .alignment.matching import MATCHERS
from .arrays import ratio
from .confounds import common_visits, visit_numbers
from .diagnostics import Contradiction, contradictions
from .edge_table import Edges
from .fit import BlockFit
from .inference.design import Design
from .inference.edge_test import EdgeTest
from .inference.permutation import by_permutation
from .inference.pvalues import Advance, Local, TestResult, over_all_aspects, over_subsamples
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
METHODS = ("auto", "permutation", "bootstrap", "jackknife", "chi2")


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
        return kind(spread, self.density_adjustment, shrunk=self.method == "permutation")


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
    #: The same, and the measures, of each further subsample; and see `Study.cut`.
    others: Sequence[tuple[Sequence[Table], Table | None]] = ()
    cut: Array | None = None

    @classmethod
    def of(cls, study: Study, plan: Plan, precision: float, rng: np.random.Generator) -> Self:
        alignments = study.align(plan.model(study.fits[0]), rng, precision)
        shown = [
            study.show(i, study.realigned(each, rng, precision))[0]
            for i, each in enumerate(alignments)
        ]
        tested = list(map(study.as_tested, alignments))
        others = [
            (
                list(map(each.as_tested, each.align(plan.model(each.fits[0]), rng, precision))),
                each.measures.table if each.measures else None,
            )
            for each in study.others
        ]
        aspects = study.measures, study.edges
        return cls(shown, study.graph_order, plan, rng, *aspects, tested, others, study.cut)

    def test(self, design: Design, advance: Advance, among: Array | None = None) -> Comparison:
        """Test a term; ``among`` marks the graphs to use, if not all."""
        graphs = self.graph_order if among is None else self.graph_order[among[self.graph_order]]
        at_each_k = [replace(each, table=design.weighing(each.table)) for each in self.at_each_k]
        own = design.take(graphs)
        # Flipping signs needs symmetric scores, which skewed edges in unequal groups do not have.
        # All aspects share their resamples, so with edges they all permute the subjects' means.
        of_subjects = own.by_subject() if self.edges is not None else None
        most = 0 if of_subjects is None else common_visits(own, of_subjects)
        if most and design.subjects is not None:
            visits = visit_numbers(design.subjects)
            graphs = graphs[visits[graphs] < most]
            own = design.take(graphs)
            of_subjects = own.by_subject()

        def prepared(table: Table) -> Table:
            table = design.without_levels(design.weighing(table)).take(graphs)
            return table if of_subjects is None else own.subject_means(table)

        tested_tables = self.tested or [each.table for each in self.at_each_k]
        first = tested_tables, self.measures.table if self.measures else None
        shown = [prepared(each.table) for each in self.at_each_k]
        aspects: dict[tuple[str, int], Any] = {}
        for i, (blocks_at_each_k, measures) in enumerate([first, *self.others]):
            tables, described = list(map(prepared, blocks_at_each_k)), None if i else shown
            aspects["blocks", i] = partial(
                TableTest, "blocks", tables, self.plan.combine, shown=described
            )
            if measures is not None:
                table = prepared(measures)
                aspects["measures", i] = partial(TableTest, "measures", [table], "whitened")
        if self.edges is not None:
            values, columns = self.edges.table.values, graphs
            if of_subjects is not None and own.subjects is not None:
                values = self.edges.table.subject_means(graphs, own.subjects)
                columns = np.arange(values.shape[1])
            sums = self.edges.sums([x.block_pairs for x in at_each_k])
            aspects["edges", 0] = partial(EdgeTest, values, columns, sums)
        count = self.plan.n_resamples or DEFAULT_PERMUTATIONS
        rng = copy.deepcopy(self.rng)
        results = by_permutation(aspects, of_subjects or own, count, rng, advance)
        shared = 0.0 if self.cut is None else own.excess_influence(self.cut[graphs])
        found = {
            name: over_subsamples([x for (each, _), x in results.items() if each == name], shared)
            for name, i in results
            if not i
        }
        # The blocks are described, at their best k, even where they are not tested.
        blocks, tested = found["blocks"], {name: found[name] for name in self.plan.aspects}
        # These set the power, and never the level. Blocks alone had the least in real studies.
        weights = {"blocks": 1, "measures": 1 if "edges" in tested else 3, "edges": 4}
        evidence = replace(
            over_all_aspects(list(tested.values()), [weights[name] for name in tested]),
            pvalue_by_k=blocks.pvalue_by_k,
            best=blocks.best,
            by_subject=of_subjects is not None,
            first_visits=most,
            local={family: x for each in found.values() for family, x in each.local.items()},
        )
        best = at_each_k[blocks.best], design.weighing(tested_tables[blocks.best])
        return Comparison(evidence, tested, *best, (), self.measures, self.edges)


def compare(
    study: Study, design: Design, plan: Plan, rng: np.random.Generator, advance: Advance
) -> Comparison:
    """Test two samples, in any of the ways that they allow."""
    if plan.method == "permutation" and plan.matching not in MATCHERS:
        return Analysis.of(study, plan, design.precision, rng).test(design, advance)
    studies = study, *study.others
    first, *others = (
        _by_jackknife(each, plan)
        if plan.method == "jackknife"
        else _by_model(each, design, plan, rng, lambda share: advance(share / len(studies)))
        for each in studies
    )
    evidence = over_subsamples([each.evidence for each in (first, *others)], shared=1)
    return replace(first, evidence=evidence, by_aspect={"blocks": evidence})


def _by_jackknife(study: Study, plan: Plan) -> Comparison:
    matches, matched = [], []
    for (first, second), orders in zip(study.estimates, study.block_orders, strict=True):
        first, second = first.reordered(orders[0]), second.reordered(orders[1])
        known = np.arange(orders.shape[1]) if study.shared else None
        match = jackknife.closest_match(first, second, known, plan.density_adjustment)
        matches.append(match)
        matched.append((first, second.reordered(match.order)))
    evidence = jackknife.by_jackknife(matches)
    match, estimates = matches[evidence.best], matched[evidence.best]
    orders = np.array([np.arange(match.order.size), match.order])[study.graph_order]
    alignment = in_known_order(study.totals[evidence.best], plan.model(study.fits[0]), orders)
    blocks, arrange = study.show(evidence.best, alignment)
    scales = np.array([[match.scale], [1]]) * 2 / (match.scale + 1)
    values = arrange(np.array([each.values for each in estimates])) / scales
    variances = arrange(np.array([each.covariance.diagonal() for each in estimates])) / scales**2
    table = Table(np.nan_to_num(values), ratio(1.0 * ~np.isnan(values), variances))
    local = evidence.local["blocks"].take(arrange(np.arange(match.terms.size)))
    evidence = replace(evidence, local={"blocks": local})
    return Comparison(evidence, {"blocks": evidence}, replace(blocks, table=table), table)


def _by_model(
    study: Study, design: Design, plan: Plan, rng: np.random.Generator, advance: Advance
) -> Comparison:
    """Run the bootstrap or the paper's Algorithm 2, which align every resample afresh."""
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
