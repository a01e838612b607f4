"""Go over a study's graphs as often as it needs: for their sizes, their mean, and their fits."""

import contextlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._errors import InputError, InputWarning, warn
from .._typing import Array
from ..checks.arguments import detector_seed
from ..graphs.atlas import Atlas
from ..graphs.clean import CleanGraph
from ..graphs.options import Cleaning
from .aspects import ONLY_BLOCKS, Aspects
from .common_blocks import SHARED_CURE, number_nodes
from .edges import StudyEdges, within_limit
from .examples import Examples
from .fitter import Fitted, as_bits, fitting_job, needs_k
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
    examples: Examples
    #: For each k, every node's block, where all graphs agree on that; else empty.
    members: Sequence[Mapping[Hashable, str]] = ()
    uncut_sizes: Array | None = None
    nodes: NodeNumbers | None = None  # where they met across graphs
    edges: StudyEdges | None = None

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

    def updated(self, field: str, values: Iterable[Any]) -> "FittedStudy":
        """Set a field of each graph that was fitted here."""
        outcomes = [
            replace(x, value=replace(x.value, **{field: value}))
            if isinstance(x.value, Fitted) and getattr(x.value, field) is not value
            else x
            for x, value in zip(self.outcomes, values, strict=False)
        ]
        return replace(self, outcomes=outcomes)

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
    aspects: Aspects,
    select: Selector | None = None,
) -> FittedStudy:
    """Fit the graphs of samples, which are given by the names that errors use.

    Graphs that are not selected count for nothing, also in the joint blocks and the sizes.
    """
    is_joint, detector = matching == "joint", settings.chosen
    keep_labels = is_joint or matching == "shared" or detector is None
    job = fitting_job(settings, ks, seed, aspects, keep_labels=keep_labels, keep_examples=True)
    examples = Examples(len(samples))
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

    @contextlib.contextmanager
    def going_over(work: Job[T]) -> Iterator[Iterator[Outcome[T]]]:
        with contextlib.closing(stream(work, opened, running, changes, skipped)) as outcomes:
            graphs = sum(sample.size or 0 for sample in opened)
            yield examples.taken_from(within_limit(outcomes, graphs))

    if is_joint and detector:
        if not ks and aspects.blocks:
            raise needs_k("the mean of all graphs")
        numbers = NodeNumbers(JOINT_CURE)
        with going_over(Job(list, job.cleaning, True)) as graphs:
            atlases = joint_blocks(graphs, numbers, detector, ks or (1,), detector_seed(seed))
        job = fitting_job(settings, ks, seed, aspects, keep_examples=True, joint=atlases)
        with going_over(job) as fitted:
            return FittedStudy(
                list(fitted), examples, list(map(_members_of, atlases)), sizes, numbers
            )
    with going_over(job) as fitted:
        outcomes, members = on_given_blocks(fitted) if detector is None else (list(fitted), [])
    study = FittedStudy(outcomes, examples, members if matching == "shared" else ())
    if select and skipped is None:
        study = study.take(select([each.tag for each in outcomes]))
    if detector is not None:
        study = _with_measured_nodes(study, by_name=matching == "shared")
    return replace(study, uncut_sizes=sizes)


def _with_measured_nodes(study: FittedStudy, *, by_name: bool) -> FittedStudy:
    """Settle what is known of the nodes of graphs that each have their own blocks."""
    numbers, outcomes = None, study.outcomes
    measured: Sequence[bytes | None] = [None] * len(outcomes)
    if by_name and all(getattr(each.value, "labels", ()) for each in outcomes):
        numbers = NodeNumbers(SHARED_CURE)
        measured = list(map(as_bits, number_nodes(outcomes, numbers)))
    elif any(each.value.fits[0].unmeasured_nodes for each in outcomes):
        return study  # else whole matrices of different sizes have no rows in common
    return replace(study.updated("measured", measured), nodes=numbers)


def fit_alone(
    graph: Any,
    settings: Settings,
    ks: tuple[int, ...],
    seed: int,
    aspects: Aspects = ONLY_BLOCKS,
    *,
    keep_labels: bool = False,
) -> Outcome[Fitted]:
    return _alone(fitting_job(settings, ks, seed, aspects, keep_labels=keep_labels), graph)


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
