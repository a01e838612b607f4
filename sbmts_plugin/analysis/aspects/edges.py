"""The aspect "edges": each pair of nodes, in graphs with common nodes; and each node's edges."""

from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
import scipy.sparse as sp

from ..._diagnostics import Diagnostic
from ..._typing import Array, Sparse
from ...designs.terms import Term
from ...engine.arrays import ratio
from ...engine.block_pairs import BlockPairs
from ...engine.confounds import edge_noise
from ...engine.edge_table import EdgeTable
from ...engine.fit import block_pairs_of
from ...engine.inference.edge_test import EdgeTest
from ...engine.inference.pvalues import LEVEL, Local, TestResult
from ..family import PATTERN, Contrast, Family, described
from ..plan import Plan
from .base import Aspect, FamilyLabels, Material, Starter, Units
from .blocks import block_names

_SKEWED = 1  # the mean skewness of the edges


@dataclass(frozen=True)
class EdgeAspect(Aspect):
    table: EdgeTable
    blocks: Sequence[Array]  # at each k, each node's block; empty unless all graphs agree on that
    block_pairs: Sequence[BlockPairs]  # at each k
    block_names: Sequence[tuple[str, ...]] = ()
    nodes: Sequence[Hashable] = ()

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
    def of(cls, material: Material) -> Self | None:
        if (edges := material.fitted.edges) is None:
            return None
        firsts, blocks = [fits[0] for fits in material.fits[0]], []
        for members, fit in zip(material.fitted.members, firsts, strict=False):
            code = {name: i for i, name in enumerate(fit.block_names or ())}
            blocks.append(np.array([code[members[node]] for node in edges.nodes], dtype=int))
        names = [block_names([fit], material.plan) for fit in firsts]
        return cls(edges.table, blocks, list(map(block_pairs_of, firsts)), names, edges.titles)

    def weight(self, tested: Collection[str]) -> float:
        return 4

    def sort_keys(self) -> Array:
        return np.asarray(np.nan_to_num(self.table.values[:500].T).round(4))

    def tests(self, units: Units) -> list[Starter]:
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
        self, term: Term, evidence: TestResult, earlier: Mapping[str, Family]
    ) -> dict[str, Family]:
        found, blocks, best = {}, np.full(len(self.nodes), None), evidence.best
        if self.blocks:
            blocks = _as_objects(self.block_names[best])[self.blocks[best]]
            # The patterns were tested at every k.
            start, pairs = sum(each.count for each in self.block_pairs[:best]), earlier["blocks"]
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
        return Family(
            keys,
            local.adjusted,
            {level: np.concatenate([x[level] for x in means])[order] for level in term.members},
            [Contrast.joined(each).take(order) for each in zip(*contrasts, strict=True)],
            qvalues=local.qvalues,
            scores=local.scores,
            ends=ends,
        ).agreeing_with_intervals()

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

    def diagnostics(self, term: Term, evidence: TestResult) -> Iterator[Diagnostic]:
        if evidence.first_visits:
            graphs = "graph" if evidence.first_visits == 1 else f"{evidence.first_visits} graphs"
            yield Diagnostic.of("first_visits", between=term.between, graphs=graphs)
        own = evidence.by_aspect[self.name]
        least = min(each.adjusted.min(initial=1) for each in own.local.values())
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


def _adding(groups: Array, count: int) -> Sparse:
    edges = np.arange(groups.size)
    return sp.csr_array((np.ones(groups.size), (groups, edges)), shape=(count, groups.size))


def _as_objects(names: Sequence[Hashable]) -> Array:
    return np.fromiter(names, object, len(names))
