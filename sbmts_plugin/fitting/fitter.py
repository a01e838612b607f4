"""From clean graphs to block fits: what runs in the workers."""

import itertools
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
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
from ..plugins.detector import Detector
from .parallel import Job
from .settings import Settings
from .totals import block_fits


@dataclass(frozen=True)
class Fitted:
    """One graph's fit at each k and, if asked for, its nodes and their labels at each k."""

    fits: tuple[BlockFit, ...]
    nodes: Sequence[Hashable] = ()
    labels: tuple[Array, ...] = ()
    listed_as: tuple[int, int] | None = None  # see `Labels`
    aliases: Sequence[Hashable] | None = None  # see `Listing`
    #: Where all graphs' nodes have common numbers: a bit for each, set if this graph has it.
    measured: bytes | None = None


@dataclass(frozen=True)
class Fitter:
    ks: tuple[int, ...]
    detector: Detector | None  # None where the blocks are given
    seed: int
    made_by: Mapping[str, Any]  # see `Settings.labels_for_fits`
    keep_labels: bool
    joint: Sequence[Atlas] = ()  # blocks for all graphs, at each k

    def __call__(self, graphs: Sequence[CleanGraph]) -> list[Fitted]:
        if self.joint:
            return [self._on_joint_blocks(graph) for graph in graphs]
        if self.detector is None:
            return [self._given(graph, graph.labels) for graph in graphs if graph.labels]
        if not self.ks:
            raise needs_k(graphs[0].name)
        # A mix of kinds is refused later, with all graphs in view.
        runs = itertools.groupby(graphs, key=lambda graph: graph.edges.directed)
        return [each for _, run in runs for each in self._detected(list(run), self.detector)]

    def _detected(self, graphs: Sequence[CleanGraph], detector: Detector) -> list[Fitted]:
        labels = [detector.detect(graphs, k, self.seed) for k in self.ks]
        edges = [graph.edges for graph in graphs]
        with located(graphs[0].name + (" or a graph after it" if len(graphs) > 1 else "")):
            fits = [
                block_fits(edges, *x, **self.made_by) for x in zip(labels, self.ks, strict=True)
            ]
        return [
            Fitted(fit, graph.nodes, found, aliases=graph.aliases)
            if self.keep_labels
            else Fitted(fit, measured=None if graph.rows is None else as_bits(graph.rows))
            for graph, fit, found in zip(
                graphs, zip(*fits, strict=True), zip(*labels, strict=True), strict=True
            )
        ]

    def _on_joint_blocks(self, graph: CleanGraph) -> Fitted:
        entries = [self.joint[0].keys[0][node] for node in graph.nodes]
        labels = (Labels(x.labels.names, x.labels.codes[entries]) for x in self.joint)
        return Fitted(tuple(self._fit(graph, each) for each in labels), measured=as_bits(entries))

    def _given(self, graph: CleanGraph, labels: Labels) -> Fitted:
        if len(labels.names) > (limit := min(self.ks, default=MAX_BLOCKS)):
            raise InputError(
                f"{graph.name}: its partition has {len(labels.names)} blocks, and k allows "
                f"{limit}. Merge blocks, or leave out k."
            )
        nodes, codes = (graph.nodes, (labels.codes,)) if self.keep_labels else ((), ())
        measured = None if labels.entries is None else as_bits(labels.entries[labels.codes >= 0])
        return Fitted((self._fit(graph, labels),), nodes, codes, labels.listed_as, None, measured)

    def _fit(self, graph: CleanGraph, labels: Labels) -> BlockFit:
        edges, codes, names = graph.edges, labels.codes, labels.names or (empty_block_name(0),)
        if (codes < 0).any():
            kept = np.flatnonzero(codes >= 0)
            edges = edges.among(kept).noting(unlabelled_nodes=codes.size - kept.size)
            codes = codes[kept]
        with located(graph.name):
            (fit,) = block_fits([edges], [codes], len(names), block_names=names, **self.made_by)
        return fit


def fitting_job(
    settings: Settings, ks: tuple[int, ...], seed: int, *, keep_labels: bool = False
) -> Job[Fitted]:
    detector = settings.chosen
    if detector is None and len(ks) > 1:
        raise InputError("partition settles the blocks, so several k have no meaning. Leave out k.")
    fitter = Fitter(ks, detector, detector_seed(seed), settings.labels_for_fits, keep_labels)
    return Job(fitter, settings.cleaning(keep_labels), detector is None or detector.takes_batches)


def as_bits(numbers: Sequence[int] | Array) -> bytes:
    return np.packbits(np.bincount(np.asarray(numbers, dtype=np.intp)) > 0).tobytes()


def needs_k(where: str) -> InputError:
    return InputError(
        f"{where}: k, the number of blocks, is needed to fit this graph. "
        "Pass k=2, say, or k=range(1, 5) to test several; or name a partition."
    )


def empty_block_name(position: int) -> str:
    return f"(empty {position})"
