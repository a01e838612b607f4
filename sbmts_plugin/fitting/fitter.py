"""From clean graphs to block fits: what runs in the workers."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._errors import InputError, located
from .._limits import MAX_BLOCKS
from .._typing import Array
from ..checks.arguments import detector_seed
from ..engine.fit import BlockFit
from ..graphs.atlas import Atlas
from ..graphs.clean import CleanGraph
from ..graphs.labels import Labels
from ..plugins.detector import Detector, as_blocks
from .aspect_choice import ONLY_BLOCKS, AspectChoice
from .block_sums import block_fits
from .common_edges import GraphEdges
from .examples import Example
from .parallel import Job
from .settings import Settings


@dataclass(frozen=True)
class Fitted:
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


@dataclass(frozen=True)
class Fitter:
    ks: tuple[int, ...]
    detector: Detector | None  # None where the blocks are given
    seed: int
    made_by: Mapping[str, Any]  # see `Settings.labels_for_fits`
    keep_labels: bool
    aspects: AspectChoice
    joint: Sequence[Atlas]  # blocks for all graphs, at each k
    titles: Sequence[Hashable] | None  # see `Atlas.titles`
    keep_examples: bool

    def __call__(self, graphs: Sequence[CleanGraph]) -> list[Fitted]:
        if self.joint:
            fitted = [self._on_joint_blocks(graph) for graph in graphs]
        elif self.detector is None:
            fitted = [self._given(graph, graph.labels) for graph in graphs if graph.labels]
        else:
            # A mix of kinds is refused later, with all graphs in view.
            runs = itertools.groupby(graphs, key=lambda graph: graph.edges.directed)
            fitted = [x for _, run in runs for x in self._detected(list(run), self.detector)]
        if not self.aspects.edges:
            return fitted
        edges = (GraphEdges.of(x, self._titles(x)) for x in map(labelled_part, graphs))
        return [replace(each, edges=own) for each, own in zip(fitted, edges, strict=True)]

    def _detected(self, graphs: Sequence[CleanGraph], detector: Detector) -> list[Fitted]:
        measures = [self.aspects.measure(graph, self.seed) for graph in graphs]
        labels, fits = [], []
        for k in self.ks:
            communities = zip(graphs, detector.communities(graphs, k, self.seed), strict=True)
            own, merges = zip(*(as_blocks(x.edges, y, k) for x, y in communities), strict=True)
            edges = [
                x.edges.noting(merged_communities=count) if count else x.edges
                for x, count in zip(graphs, merges, strict=True)
            ]
            with located(graphs[0].name + (" or a graph after it" if len(graphs) > 1 else "")):
                fits.append(block_fits(edges, own, k, measures, **self.made_by))
            labels.append(own)
        fitted = []
        for graph, fit, found in zip(
            graphs, zip(*fits, strict=True), zip(*labels, strict=True), strict=True
        ):
            example = self._example(graph, found)
            if self.keep_labels:
                fitted.append(
                    Fitted(fit, graph.nodes, found, aliases=graph.aliases, example=example)
                )
            else:
                measured = None if graph.rows is None else as_bits(graph.rows)
                fitted.append(Fitted(fit, measured=measured, example=example))
        return fitted

    def _on_joint_blocks(self, graph: CleanGraph) -> Fitted:
        entries = [self.joint[0].keys[0][node] for node in graph.nodes]
        measures = self.aspects.measure(graph, self.seed)
        labels = [atlas.labels.codes[entries] for atlas in self.joint]
        fits = (
            self._fit(graph, atlas.labels.names, codes, measures)
            for atlas, codes in zip(self.joint, labels, strict=True)
        )
        return Fitted(tuple(fits), measured=as_bits(entries), example=self._example(graph, labels))

    def _given(self, graph: CleanGraph, labels: Labels) -> Fitted:
        limit = min(self.ks, default=MAX_BLOCKS)
        if self.ks and len(labels.names) > limit and labels.is_own:
            merged, count = as_blocks(graph.edges, labels.codes, limit)
            labels = Labels(tuple(map(str, range(limit))), merged)
            edges = graph.edges.noting(merged_communities=count)
            graph = replace(graph, edges=edges, labels=labels)
        if len(labels.names) > limit:
            cure = (
                "Pass k, to have them merged." if labels.is_own else "Merge blocks, or leave out k."
            )
            raise InputError(
                f"{graph.name}: its partition has {len(labels.names)} blocks, and k allows "
                f"{limit}. {cure}"
            )
        part, is_kept = labelled_part(graph), labels.codes >= 0
        measures = self.aspects.measure(part, self.seed)
        fit = self._fit(
            part, labels.names or (empty_block_name(0),), labels.codes[is_kept], measures
        )
        nodes, codes = (graph.nodes, (labels.codes,)) if self.keep_labels else ((), ())
        measured = None if labels.entries is None else as_bits(labels.entries[is_kept])
        example = self._example(part, [labels.codes[is_kept]])
        return Fitted((fit,), nodes, codes, labels.listed_as, measured=measured, example=example)

    def _example(self, graph: CleanGraph, labels: Sequence[Array]) -> Example | None:
        if not self.keep_examples:
            return None
        return Example.of(graph.edges, self._titles(graph) or graph.node_names, labels)

    def _fit(
        self, graph: CleanGraph, names: tuple[str, ...], codes: Array, measures: Any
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


def labelled_part(graph: CleanGraph) -> CleanGraph:
    if graph.labels is None or (graph.labels.codes >= 0).all():
        return graph
    part = graph.among(np.flatnonzero(graph.labels.codes >= 0))
    return replace(part, edges=part.edges.noting(unlabelled_nodes=graph.edges.n - part.edges.n))


def fitting_job(
    settings: Settings,
    ks: tuple[int, ...],
    seed: int,
    aspects: AspectChoice = ONLY_BLOCKS,
    *,
    keep_labels: bool = False,
    keep_examples: bool = False,
    joint: Sequence[Atlas] = (),
) -> Job[Fitted]:
    detector = None if joint else settings.chosen
    if settings.chosen is None and len(ks) > 1:
        raise InputError("partition settles the blocks, so several k have no meaning. Leave out k.")
    fitter = Fitter(
        ks or (() if detector is None else aspects.default_ks),
        detector,
        detector_seed(seed),
        settings.labels_for_fits,
        keep_labels,
        aspects,
        joint,
        settings.partition.titles if isinstance(settings.partition, Atlas) else None,
        keep_examples,
    )
    how = aspects.cleaning(settings.cleaning(keep_labels or bool(joint)))
    return Job(fitter, how, in_batches=detector is None or detector.takes_batches)


def as_bits(numbers: Sequence[int] | Array) -> bytes:
    return np.packbits(np.bincount(np.asarray(numbers, dtype=np.intp)) > 0).tobytes()


def empty_block_name(position: int) -> str:
    return f"(empty {position})"
