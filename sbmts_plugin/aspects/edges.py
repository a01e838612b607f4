"""The aspect "edges": each pair of nodes, in graphs with common nodes; and each node's edges."""

import itertools
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
import scipy.sparse as sp

from .._messages import Diagnostic
from .._typing import Array, Sparse
from ..designs.terms import Term
from ..engine.arrays import ratio
from ..engine.block_pairs import BlockPairs
from ..engine.confounds import edge_noise
from ..engine.edge_table import EdgeTable
from ..engine.fit import block_pairs_of
from ..engine.inference.edge_test import EdgeTest
from ..engine.inference.pvalues import LEVEL, Evidence, Local
from ..engine.table import Columns
from ..fitting.across_graphs.edges import gather_edges
from ..fitting.across_graphs.nodes import NoCommonNodesError
from ..fitting.each_graph.steps import GraphStep
from ..fitting.pipeline import FittedGraphs
from ..planning.plan import Plan
from .base import Aspect, AspectInput, AspectTestFactory, FamilyLabels, Units
from .blocks import block_names
from .choice import AspectChoice
from .family import PATTERN, Contrast, Family, described

_SKEWED = 1  # the mean skewness of the edges


@dataclass(frozen=True)
class EdgeAspect(Aspect):
    table: EdgeTable
    blocks: Sequence[Array]  # at each k, each node's block; empty unless all graphs agree on that
    block_pairs: Sequence[BlockPairs]  # at each k
    block_names: Sequence[tuple[str, ...]] = ()
    nodes: Sequence[Hashable] = ()
    are_binary: bool = field(default=False, compare=False)

    name = "edges"
    noun = "individual edges"
    description = "Single edges: the connections between two nodes"
    families: ClassVar = {
        "nodes": FamilyLabels(
            "Node", "Nodes", "Which nodes", "Each node, by all of its edges", is_long=True
        ),
        "edges": FamilyLabels(
            "Edge",
            "Edges",
            "Which edges",
            "Share of graphs that have each edge",
            in_weights=True,
            is_long=True,
        ),
    }
    is_skewed = True

    @classmethod
    def step(cls, choice: AspectChoice) -> GraphStep:
        return GraphStep(needs_nodes=True, keeps_edges=True)

    @classmethod
    def gathered(cls, fitted: FittedGraphs, choice: AspectChoice, scaled: bool) -> FittedGraphs:
        """Put all graphs' edges into one table, and let go of each graph's own."""
        if fitted.edges is not None:
            return fitted
        is_optional = cls.name in choice.optional
        # Nodes that are in other blocks from graph to graph are only numbered alike.
        are_unlike = fitted.blocks_are_given and not fitted.members
        if not (is_optional and (fitted.has_ready_fits or are_unlike)):
            try:
                fitted = _with_common_edges(fitted, scaled)
            except NoCommonNodesError:
                if not is_optional:
                    raise
        return fitted.updated("edges", itertools.repeat(None))

    @classmethod
    def why_not(cls, fitted: FittedGraphs, choice: AspectChoice) -> Diagnostic | None:
        return Diagnostic.of("edges_left_out") if fitted.edges is None else None

    @classmethod
    def of(cls, given: AspectInput) -> Self:
        edges = given.fitted.edges
        assert edges is not None
        firsts = [fits[0] for fits in given.fits[0]]
        blocks = []
        for members, fit in zip(given.fitted.members, firsts, strict=False):
            code = {name: i for i, name in enumerate(fit.block_names or ())}
            blocks.append(np.array([code[members[node]] for node in edges.nodes], dtype=int))
        names = [block_names([fit], given.plan) for fit in firsts]
        pairs = list(map(block_pairs_of, firsts))
        are_binary = not (firsts[0].weighted or given.plan.density_adjustment)
        return cls(edges.table, blocks, pairs, names, edges.titles, are_binary)

    def weight(self, tested: Collection[str]) -> float:
        return 4

    def columns(self) -> Columns:
        """All edges are one pool, or the rare ones would count more as more graphs show them."""
        count = len(self.table.values)
        pools = np.zeros(count, dtype=int)
        return Columns(self.table.values.T, np.ones(count), pools, self.table.units)

    def sort_keys(self) -> Array:
        return np.asarray(np.nan_to_num(self.table.values[:500].T).round(4))

    def tests(self, units: Units) -> list[AspectTestFactory]:
        """Only the first subsample has edges, since each would hold them all."""
        values, columns = self.table.values, units.graphs
        if units.of_subjects is not None:
            values = self.table.subject_means(columns, np.asarray(units.of_graphs.subjects))
            columns = np.arange(values.shape[1])
        a, b = self.table.ends
        sums = {"nodes": _adding(a, self.table.nodes) + _adding(b, self.table.nodes)}
        if self.blocks:
            at_each_k = zip(self.block_pairs, self.blocks, strict=True)
            by_pair = [
                _adding(pairs.index[own[a], own[b]], pairs.count) for pairs, own in at_each_k
            ]
            sums["patterns"] = sp.vstack(by_pair, "csr")
        return [partial(EdgeTest, values, columns, sums)]

    def describe(
        self, term: Term, evidence: Evidence, earlier: Mapping[str, Family]
    ) -> dict[str, Family]:
        found, blocks, best = {}, np.full(len(self.nodes), None), evidence.best
        if self.blocks:
            blocks = _as_objects(self.block_names[best])[self.blocks[best]]
            # The patterns were tested at every k.
            start, pairs = sum(pairs.count for pairs in self.block_pairs[:best]), earlier["blocks"]
            patterns = evidence.local["patterns"].adjusted[start : start + pairs.pvalues.size]
            found["blocks"] = replace(pairs, columns={**pairs.columns, PATTERN: patterns})
        edges = self._edges(term, evidence.local["edges"])
        return found | {
            "nodes": self._nodes(blocks, edges, evidence.local["nodes"]),
            "edges": edges,
        }

    def _edges(self, term: Term, local: Local) -> Family:
        parts = [(rows, *described(term, table)) for rows, table in self.table.tables()]
        names, ends = _as_objects(self.nodes), self.table.ends
        keys = {"node_a": names[ends[0]], "node_b": names[ends[1]]}
        if not parts:
            return Family(keys, local.adjusted, qvalues=local.qvalues, ends=ends)
        rows, means, contrasts = zip(*parts, strict=True)
        order = np.argsort(np.concatenate(rows))
        limit = 1.0 if self.are_binary else np.inf
        return Family(
            keys,
            local.adjusted,
            {level: np.concatenate([x[level] for x in means])[order] for level in term.members},
            [Contrast.joined(contrast).take(order) for contrast in zip(*contrasts, strict=True)],
            qvalues=local.qvalues,
            scores=local.scores,
            ends=ends,
        ).checked(term, local, limit)

    def _nodes(self, blocks: Array, edges: Family, local: Local) -> Family:
        """A node is tested by the sum of its edges' terms, whichever way each of them changes."""

        def by_node(values: Array) -> Array:
            return np.asarray(np.bincount(self.table.ends.ravel(), np.tile(values, 2), blocks.size))

        columns = {
            "statistic": np.asarray(local.scores),
            "edges_that_differ": by_node(edges.differs).astype(int),
        }
        if len(edges.contrasts) == 1:
            changes = edges.contrasts[0].estimate
            known = by_node(~np.isnan(changes))
            columns["mean_change"] = ratio(by_node(np.nan_to_num(changes)), known, np.nan)
        # A node that only one group has can be compared in none of its edges.
        keys, tested = {"node": _as_objects(self.nodes), "block": blocks}, by_node(edges.is_tested)
        return Family(
            keys,
            local.adjusted,
            columns=columns,
            qvalues=local.qvalues,
            scores=local.scores,
            tested=tested > 0,
            own_pvalues=local.alone,
        )

    def diagnostics(self, term: Term, evidence: Evidence) -> Iterator[Diagnostic]:
        if evidence.first_visits:
            graphs = "graph" if evidence.first_visits == 1 else f"{evidence.first_visits} graphs"
            yield Diagnostic.of("first_visits", between=term.between, graphs=graphs)
        own = evidence.by_aspect[self.name]
        least = min(local.adjusted.min(initial=1) for local in own.local.values())
        if term.design.is_within_subjects or min(least, own.pvalue, evidence.pvalue) > LEVEL:
            return
        if noise := edge_noise(self.table.values, term.design):
            code = "skewed_edges" if noise.skewness > _SKEWED else "noisier_edges"
            yield Diagnostic.of(code, factor=noise.factor, between=term.between)

    @classmethod
    def methods(cls, plan: Plan) -> str:
        return (
            "Single edges were tested by a whitened sum over all edges, their largest statistic "
            "and the largest node's, with each graph weighted by the inverse of its own variance. "
            "A node's statistic was the sum of its edges'."
        )


def _with_common_edges(fitted: FittedGraphs, scaled: bool) -> FittedGraphs:
    edges = gather_edges(fitted.outcomes, scaled=scaled)
    fitted = replace(fitted, edges=edges, nodes=fitted.nodes or edges.numbers)
    if fitted.measured is not None:
        return fitted
    return fitted.updated("measured", (np.packbits(nodes).tobytes() for nodes in edges.measured))


def _adding(groups: Array, count: int) -> Sparse:
    edges = np.arange(groups.size)
    return sp.csr_array((np.ones(groups.size), (groups, edges)), shape=(count, groups.size))


def _as_objects(names: Sequence[Hashable]) -> Array:
    return np.fromiter(names, object, len(names))
