"""One typical graph of each group, with its nodes in the result's blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from .._typing import Array
from ..designs.terms import Term
from ..engine.arrays import ratio
from ..engine.study import Blocks
from ..fitting.each_graph.examples import hubs, strengths_of
from ..fitting.pipeline import FittedGraphs
from ..names.text import as_text
from .run import Run

_MOST_GROUPS = 6


@dataclass(frozen=True)
class TypicalGraph:
    graph: int  # its position in the study
    nodes: Sequence[str]  # all of them, or those that thinning kept
    blocks: Array  # each node's, as the result numbers them
    strengths: Array  # degrees or summed weights, in the whole graph
    ends: Array  # (2, edges)
    weights: Array

    def hubs(self, block: int) -> list[int]:
        """Return the best-connected nodes of a block."""
        found = hubs(self.strengths, self.blocks)
        nodes: list[int] = found[self.blocks[found] == block].tolist()
        return nodes


def typical_graphs(
    fitted: FittedGraphs, run: Run, term: Term, blocks: Blocks
) -> dict[str, TypicalGraph]:
    """Return each group's graph that is nearest its medians in size, shares and connectivity."""
    is_kept = np.array([fitted.examples.of(outcome) is not None for outcome in fitted.outcomes])
    nodes = blocks.sizes.sum(axis=1, keepdims=True)
    parts = np.log1p(nodes), ratio(blocks.sizes, nodes), blocks.table.values
    has_empty_block = (blocks.sizes == 0).any(axis=1)
    is_averaged = np.asarray(blocks.averaged).any(axis=1)
    found = {}
    for name, members in list(term.groups_to_draw.items())[:_MOST_GROUPS]:
        distances = np.sum([_distances(part, members) for part in parts], axis=0)
        # One whose blocks are all there, and surely matched, shows best what they are.
        order = np.lexsort((distances, is_averaged, has_empty_block))
        if (candidates := order[(members & is_kept)[order]]).size:
            found[name] = _in_shown_blocks(fitted, run, blocks, int(candidates[0]))
    return found


def _distances(values: Array, members: Array) -> Array:
    gaps = np.abs(values - np.median(values[members], axis=0))
    return np.asarray(ratio(gaps, gaps[members].mean(axis=0)).mean(axis=1).round(9))


def _in_shown_blocks(fitted: FittedGraphs, run: Run, blocks: Blocks, graph: int) -> TypicalGraph:
    example = fitted.examples.of(fitted.outcomes[graph])
    assert example is not None
    edges = example.edges
    fits = [run.fits[k][graph] for k in run.ks]
    labels = fitted.renumbered(graph, example.labels, fits)[
        list(run.ks).index(blocks.block_pairs.k)
    ]
    once = sp.coo_array(edges.stored if edges.directed else sp.triu(edges.stored))
    return TypicalGraph(
        graph,
        tuple(map(as_text, example.names)),
        np.argsort(blocks.orders[graph])[labels],
        strengths_of(edges) if example.strengths is None else example.strengths,
        np.array([once.row, once.col], dtype=np.int16),
        np.array(once.data, dtype=np.float32),
    )
