"""Go over a study's graphs as often as it needs: for their sizes, their mean, and their fits."""

import contextlib
from collections.abc import Callable, Generator, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._errors import InputError, InputWarning, warn
from .._typing import Array
from ..checks.arguments import detector_seed
from ..graphs.atlas import Atlas
from ..graphs.clean import CleanGraph
from ..graphs.options import Cleaning
from .common_blocks import SHARED_CURE, number_nodes
from .fitter import Fitted, Fitter, as_bits, fitting_job, needs_k
from .given_blocks import on_given_blocks
from .joint import JOINT_CURE, joint_blocks
from .nodes import NodeNumbers
from .parallel import Job, Outcome, Running, doubts_of, run, stream
from .samples import Tag, open_sample
from .settings import Settings
from .subsampling import SizeRule, count_nodes, subsamples

T = TypeVar("T")


@dataclass(frozen=True)
class FittedStudy:
    outcomes: list[Outcome[Fitted]]
    #: For each k, every node's block, where all graphs agree on that; else empty.
    members: Sequence[Mapping[Hashable, str]] = ()
    uncut_sizes: Array | None = None
    nodes: NodeNumbers | None = None  # where they met across graphs

    @property
    def measured(self) -> Array | None:
        """Mark the nodes that each graph has, of those that only some have; None if unknown."""
        sets = [getattr(each.value, "measured", None) for each in self.outcomes]
        rows = [each for each in sets if each is not None]
        if len(rows) < len(sets) or len(set(rows)) == 1:
            return None
        width = max(map(len, rows))
        packed = np.array([np.frombuffer(row.ljust(width, b"\0"), np.uint8) for row in rows])
        varying = np.flatnonzero((packed != packed[0]).any(axis=0))
        # Beyond some thousands, further nodes only add time.
        marks = np.unpackbits(packed[:, varying[:: 1 + varying.size // 500]], axis=1)
        return np.asarray(marks[:, (marks != marks[0]).any(axis=0)])

    def take(self, graphs: Array) -> "FittedStudy":
        sizes = None if self.uncut_sizes is None else self.uncut_sizes[graphs]
        return replace(self, outcomes=[self.outcomes[i] for i in graphs], uncut_sizes=sizes)


#: Given all graphs, returns the positions of those to test.
Selector: TypeAlias = Callable[[Sequence[Tag]], Array]


def fit_study(
    samples: Mapping[str, Any],
    settings: Settings,
    ks: tuple[int, ...],
    seed: int,
    running: Running,
    *,
    matching: str,
    size_rule: SizeRule | None,
    select: Selector | None = None,
) -> FittedStudy:
    """Fit the graphs of samples, which are given by the names that errors use.

    Graphs that are not selected count for nothing, also in the joint blocks and the sizes.
    """
    is_joint, detector = matching == "joint", settings.chosen
    job = fitting_job(
        settings, ks, seed, keep_labels=is_joint or matching == "shared" or detector is None
    )
    opened = [open_sample(sample, name, job.cleaning) for name, sample in samples.items()]
    if is_joint or size_rule:
        opened = [sample.held() for sample in opened]
    changes = sizes = skipped = None
    if size_rule or (is_joint and select):
        counted = run(Job(count_nodes, job.cleaning, in_batches=True), opened, running)
        if select:
            kept = set(select([each.tag for each in counted]).tolist())
            skipped = {(x.member, x.tag.place) for i, x in enumerate(counted) if i not in kept}
            counted = [counted[i] for i in sorted(kept)]
        if size_rule:
            changes, sizes = subsamples(counted, size_rule, seed)

    def going_over(work: Job[T]) -> contextlib.closing[Generator[Outcome[T], None, None]]:
        return contextlib.closing(stream(work, opened, running, changes, skipped))

    if is_joint and detector:
        if not ks:
            raise needs_k("the mean of all graphs")
        numbers = NodeNumbers(JOINT_CURE)
        with going_over(Job(list, job.cleaning, True)) as graphs:
            atlases = joint_blocks(graphs, numbers, detector, ks, detector_seed(seed))
        fitter = Fitter(ks, None, seed, settings.labels_for_fits, keep_labels=False, joint=atlases)
        with going_over(Job(fitter, job.cleaning, True)) as fitted:
            return FittedStudy(list(fitted), [_members_of(x) for x in atlases], sizes, numbers)
    with going_over(job) as fitted:
        study = (
            FittedStudy(*on_given_blocks(fitted)) if detector is None else FittedStudy(list(fitted))
        )
    if select and skipped is None:
        study = study.take(select([each.tag for each in study.outcomes]))
    if matching == "shared" and all(getattr(x.value, "labels", ()) for x in study.outcomes):
        ids = number_nodes(study.outcomes, numbers := NodeNumbers(SHARED_CURE))
        outcomes = [
            replace(x, value=replace(x.value, measured=as_bits(own)))
            for x, own in zip(study.outcomes, ids, strict=True)
            if isinstance(x.value, Fitted)
        ]
        study = replace(study, outcomes=outcomes, nodes=numbers)
    elif detector is not None and not any(x.value.fits[0].unmeasured_nodes for x in study.outcomes):
        # Whole matrices of different sizes have no rows in common.
        outcomes = [
            replace(x, value=Fitted(x.value.fits))
            if isinstance(x.value, Fitted) and x.value.measured
            else x
            for x in study.outcomes
        ]
        study = replace(study, outcomes=outcomes)
    return replace(study, members=study.members if matching == "shared" else (), uncut_sizes=sizes)


def fit_alone(
    graph: Any, settings: Settings, ks: tuple[int, ...], seed: int, *, keep_labels: bool = False
) -> Outcome[Fitted]:
    return _alone(fitting_job(settings, ks, seed, keep_labels=keep_labels), graph)


def nodes_of(graph: Any) -> Sequence[Hashable]:
    # Directions cannot matter here, so none are refused.
    value = _alone(Job(list, Cleaning(directed=True, keep_nodes=True), False, False), graph).value
    if not isinstance(value, CleanGraph):
        raise InputError("G is a fit, which has lost its nodes. Pass the graph.")
    return value.nodes


def _alone(job: Job[T], graph: Any) -> Outcome[T]:
    outcomes = run(job, [open_sample(graph, "G", job.cleaning, alone=True)], Running())
    if len(outcomes) > 1:
        raise InputError(f"G must be one graph, and holds {len(outcomes)}. Pass them one by one.")
    for doubt in doubts_of(outcomes):
        warn(doubt, InputWarning)
    return outcomes[0]


def _members_of(atlas: Atlas) -> dict[Hashable, str]:
    names, codes = atlas.labels.names, atlas.labels.codes
    return {node: names[codes[entry]] for node, entry in atlas.keys[0].items()}
