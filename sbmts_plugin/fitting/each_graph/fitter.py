"""From clean graphs to block fits: what runs in the workers."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from ..._errors import InputError, located
from ..._limits import MAX_BLOCKS
from ..._messages import Diagnostic
from ..._typing import Array
from ...checks.arguments import detector_seed
from ...engine.block_count import count_blocks
from ...engine.fit import BlockFit
from ...graphs.atlas import Atlas
from ...graphs.clean import CleanGraph
from ...graphs.labels import Labels
from ...graphs.merging import as_blocks
from ...graphs.node_order import order_marks
from ...graphs.own import OWN_PARTITIONS
from ...plugins.detector import Detector
from ..parallel.streaming import Job
from ..settings import Settings
from .block_sums import block_fits
from .edges import GraphEdges
from .examples import Example
from .steps import ONLY_BLOCKS, GraphWork

Measures: TypeAlias = dict[str, Any] | None


@dataclass(frozen=True)
class GraphSummary:
    """One graph's fit at each k and, if asked for, its nodes and their labels at each k."""

    fits: tuple[BlockFit, ...]
    nodes: Sequence[Hashable] = ()
    labels: tuple[Array, ...] = ()
    listed_as: tuple[int, int] | None = None  # see `Labels`
    aliases: Sequence[Hashable] | None = None  # see `NodeList`
    #: Where all graphs' nodes have common numbers: a bit for each, set if this graph has it.
    measured: bytes | None = None
    edges: GraphEdges | None = None
    example: Example | None = None
    order_marks: tuple[float, ...] = ()  # where the detector may go by the order of the nodes
    diagnostics: tuple[Diagnostic, ...] = ()  # of the communities that were found
    #: At each k, of the nodes that are in a block. Only one graph against one keeps them.
    jackknife_labels: Sequence[Array] = ()
    by_other_detectors: Sequence["GraphSummary"] = ()


@dataclass(frozen=True)
class Fitter:
    ks: tuple[int, ...]
    detector: Detector | None  # None where the blocks are given
    seed: int
    made_by: Mapping[str, Any]  # see `Settings.labels_for_fits`
    keep_labels: bool
    work: GraphWork
    joint: Sequence[Atlas]  # blocks for all graphs, at each k
    titles: Sequence[Hashable] | None  # see `Atlas.titles`
    keep_examples: bool
    others: Sequence["Fitter"] = ()  # of further detectors, which get the same clean graphs

    def __call__(self, graphs: Sequence[CleanGraph]) -> list[GraphSummary]:
        """Return all that a test keeps of each graph of a batch."""
        parts = list(map(labelled_part, graphs))
        measured = list(zip(graphs, self.work.measure(parts, self.seed), strict=True))
        summaries = self._fitted(measured)
        if self.others:
            of_others = zip(*(other._fitted(measured) for other in self.others), strict=True)
            summaries = [
                replace(own, by_other_detectors=[replace(x, jackknife_labels=()) for x in more])
                for own, more in zip(summaries, of_others, strict=True)
            ]
        if not self.work.keeps_edges:
            return summaries
        return [
            replace(summary, edges=GraphEdges.of(part, self._titles(part)))
            for summary, part in zip(summaries, parts, strict=True)
        ]

    def _fitted(self, measured: Sequence[tuple[CleanGraph, Measures]]) -> list[GraphSummary]:
        if self.joint:
            return list(itertools.starmap(self._on_joint_blocks, measured))
        if self.detector is None:
            return list(itertools.starmap(self._given, measured))
        summaries = []
        # A mix of kinds is refused later, with all graphs in view.
        for _, run in itertools.groupby(measured, key=lambda pair: pair[0].edges.directed):
            alike, measures = zip(*run, strict=True)
            summaries += self._detected(alike, measures, self.detector)
        return summaries

    def _detected(
        self, graphs: Sequence[CleanGraph], measures: Sequence[Measures], detector: Detector
    ) -> list[GraphSummary]:
        at_each_k = [self._detected_at(k, graphs, measures, detector) for k in self.ks]
        summaries = []
        for graph, found in zip(graphs, zip(*at_each_k, strict=True), strict=True):
            fits, labels, communities = zip(*found, strict=True)
            kept: dict[str, Any] = {}
            if self.keep_labels:
                kept = {"nodes": graph.nodes, "labels": labels, "aliases": graph.aliases}
            elif graph.rows is not None:
                kept = {"measured": as_bits(graph.rows)}
            if detector.sees_node_order:
                kept["order_marks"] = order_marks(graph)
            if 1 < self.ks[-1] < graph.edges.n:
                kept["diagnostics"] = detector.doubts(graph, communities[-1])
            if len(graphs) == 1:  # else its sample has more graphs
                kept["jackknife_labels"] = labels
            summaries.append(GraphSummary(fits, example=self._example(graph, labels), **kept))
        return summaries

    def _detected_at(
        self, k: int, graphs: Sequence[CleanGraph], measures: Sequence[Measures], detector: Detector
    ) -> list[tuple[BlockFit, Array, Array]]:
        """Return each graph's fit, its nodes' blocks, and their communities before any merging."""
        communities = detector.communities(graphs, k, self.seed)
        edges, labels = [], []
        for graph, found in zip(graphs, communities, strict=True):
            blocks, merges = as_blocks(graph.edges, found, k)
            labels.append(blocks)
            edges.append(graph.edges.noting(merged_communities=merges) if merges else graph.edges)
        with located(graphs[0].name + (" or a graph after it" if len(graphs) > 1 else "")):
            fits = block_fits(edges, labels, k, measures, **self.made_by)
        return list(zip(fits, labels, communities, strict=True))

    def _on_joint_blocks(self, graph: CleanGraph, measures: Measures) -> GraphSummary:
        entries = [self.joint[0].keys[0][node] for node in graph.nodes]
        labels = [atlas.labels.codes[entries] for atlas in self.joint]
        fits = (
            self._fit(graph, atlas.labels.names, codes, measures)
            for atlas, codes in zip(self.joint, labels, strict=True)
        )
        return GraphSummary(
            tuple(fits), measured=as_bits(entries), example=self._example(graph, labels)
        )

    def _given(self, graph: CleanGraph, measures: Measures) -> GraphSummary:
        labels = graph.labels
        assert labels is not None
        if graph.edges.sides is not None:
            return self._given_by_side(graph, labels, measures)
        part, is_kept = labelled_part(graph), labels.codes >= 0
        fits, at_each_k = [], []
        for k in self.ks or (None,):
            own, merges = _at_most(graph, labels, k)
            noted = replace(part, edges=part.edges.noting(merged_communities=merges))
            names = own.names or (empty_block_name(0),)
            if len(self.ks) > 1:  # each fit must have its own k
                names = (*names, *map(empty_block_name, range(len(names), k or 0)))
            fits.append(self._fit(noted, names, own.codes[is_kept], measures))
            at_each_k.append(own.codes)
        nodes, codes = (graph.nodes, tuple(at_each_k)) if self.keep_labels else ((), ())
        measured = None if labels.entries is None else as_bits(labels.entries[is_kept])
        kept_labels = [codes[is_kept] for codes in at_each_k]
        return GraphSummary(
            tuple(fits),
            nodes,
            codes,
            labels.listed_as,
            measured=measured,
            example=self._example(part, kept_labels),
            jackknife_labels=kept_labels,
            order_marks=order_marks(graph) if labels.is_own else (),
        )

    def _given_by_side(self, graph: CleanGraph, labels: Labels, measures: Measures) -> GraphSummary:
        fits, at_each_k = [], []
        for k in self.ks or (blocks_on_a_side(graph),):
            codes, merges = as_blocks(graph.edges, labels.codes, k)
            edges = graph.edges.noting(merged_communities=merges)
            with located(graph.name):
                fits += block_fits([edges], [codes], k, [measures], **self.made_by)
            at_each_k.append(codes)
        return GraphSummary(
            tuple(fits),
            graph.nodes if self.keep_labels else (),
            tuple(at_each_k) if self.keep_labels else (),
            example=self._example(graph, at_each_k),
            jackknife_labels=at_each_k,
            order_marks=order_marks(graph),
        )

    def _example(self, graph: CleanGraph, labels: Sequence[Array]) -> Example | None:
        if not self.keep_examples:
            return None
        example = Example.of(graph.edges, self._titles(graph) or graph.node_names, labels)
        if self.ks == (1,) and self.work.needs_blocks and example.edges is not graph.edges:
            # A thinned graph hides its blocks, and at k = 1 nothing else would show them.
            return replace(example, shown_blocks=count_blocks(graph.adjacency, graph.edges.sides))
        return example

    def _fit(
        self, graph: CleanGraph, names: tuple[str, ...], codes: Array, measures: Measures
    ) -> BlockFit:
        with located(graph.name):
            (fit,) = block_fits(
                [graph.edges], [codes], len(names), [measures], block_names=names, **self.made_by
            )
        return fit

    def _titles(self, graph: CleanGraph) -> list[Hashable] | None:
        entries = graph.labels.entries if graph.labels else None
        if self.titles is None or entries is None or graph.unnamed_size is None:
            return None
        return [self.titles[entry] for entry in entries.tolist()]


def _at_most(graph: CleanGraph, labels: Labels, k: int | None) -> tuple[Labels, int]:
    """Return given labels in at most k blocks, and how many were merged away for that."""
    limit = k or MAX_BLOCKS
    if len(labels.names) <= limit:
        return labels, 0
    if k and labels.is_own:
        merged, count = as_blocks(graph.edges, labels.codes, k)
        return Labels(tuple(map(str, range(k))), merged), count
    cure = "Pass k, to have them merged." if labels.is_own else "Merge blocks, or leave out k."
    raise InputError(
        f"{graph.name}: its partition has {len(labels.names)} blocks, and k allows {limit}. {cure}"
    )


def blocks_on_a_side(graph: CleanGraph) -> int:
    """Return the number of a graph's given blocks; if it has two sides, on that with more."""
    if graph.labels is None:
        return 1
    if (sides := graph.edges.sides) is None:
        return len(graph.labels.names)
    return max(np.unique(graph.labels.codes[sides == side]).size for side in (0, 1))


def labelled_part(graph: CleanGraph) -> CleanGraph:
    """Return the graph without the nodes that its partition leaves out."""
    if graph.labels is None or (graph.labels.codes >= 0).all():
        return graph
    part = graph.among(np.flatnonzero(graph.labels.codes >= 0))
    return replace(part, edges=part.edges.noting(unlabelled_nodes=graph.edges.n - part.edges.n))


def fitting_job(
    settings: Settings,
    ks: tuple[int, ...],
    seed: int,
    work: GraphWork = ONLY_BLOCKS,
    *,
    keep_labels: bool = False,
    keep_examples: bool = False,
    joint: Sequence[Sequence[Atlas]] = (),
) -> Job[GraphSummary]:
    """Return the job that fits each graph at every k, and takes the aspects' steps.

    ``joint`` has each detector's blocks for all graphs, at each k.
    """
    detector = None if joint else settings.chosen
    if settings.chosen is None and len(ks) > 1 and settings.partition != OWN_PARTITIONS:
        raise InputError("partition settles the blocks, so several k have no meaning. Leave out k.")
    fitter = Fitter(
        ks or (() if detector is None else work.default_ks),
        detector,
        detector_seed(seed),
        settings.labels_for_fits,
        keep_labels,
        work,
        joint[0] if joint else (),
        settings.partition.titles if isinstance(settings.partition, Atlas) else None,
        keep_examples,
    )
    others = [
        replace(
            fitter,
            detector=None if joint else own.chosen,
            made_by=own.labels_for_fits,
            joint=joint[place] if joint else (),
            keep_examples=False,
        )
        for place, own in enumerate(settings.of_other_detectors, 1)
    ]
    how = work.cleaning(settings.cleaning(keep_labels or bool(joint)))
    in_batches = all(x.detector is None or x.detector.takes_batches for x in (fitter, *others))
    return Job(replace(fitter, others=others), how, in_batches)


def as_bits(numbers: Sequence[int] | Array) -> bytes:
    """Return a set of small numbers as one bit for each."""
    return np.packbits(np.bincount(np.asarray(numbers, dtype=np.intp)) > 0).tobytes()


def empty_block_name(position: int) -> str:
    """Return the name of a given block that a graph lacks."""
    return f"(empty {position})"
