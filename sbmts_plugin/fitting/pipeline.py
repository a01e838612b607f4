"""Go over a study's graphs as often as it needs: for their sizes, their mean, and their fits."""

import contextlib
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..checks.arguments import detector_seed
from ..engine.fit import BlockFit
from ..graphs.atlas import Atlas
from ..graphs.clean import CleanGraph
from ..graphs.options import Cleaning
from .aspect_choice import ONLY_BLOCKS, AspectChoice
from .common_blocks import SHARED_CURE, number_nodes
from .common_edges import StudyEdges, within_limit
from .examples import Examples
from .fitter import Fitted, as_bits, fitting_job, labelled_part
from .given_blocks import on_given_blocks
from .joint import JOINT_CURE, joint_blocks
from .nodes import NodeNumbers
from .parallel import Changes, Job, Outcome, Running, run, stream, warnings_of
from .samples import Ready, Sample, Tag, open_sample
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
    nodes: NodeNumbers | None = None  # where they were matched across graphs
    edges: StudyEdges | None = None
    pair: Sequence[CleanGraph] = ()  # the graphs themselves, if there are only two
    others: Sequence["FittedStudy"] = ()  # further subsamples, where graphs were cut down

    def labels_of(self, graph: int, common: Sequence[BlockFit], *, whole: bool) -> list[Array]:
        """Return a kept graph's labels at each k, as these fits of it number the blocks."""
        outcome = self.outcomes[graph]
        example, renumbered = self.examples.of(outcome), []
        assert example is not None
        at_each_k = example.whole_labels if whole else example.labels
        for labels, own, fit in zip(at_each_k, outcome.value.fits, common, strict=True):
            # Named blocks were brought to one list for all graphs.
            number = {name: i for i, name in enumerate(fit.block_names or ())}
            numbers = [number.get(name, -1) for name in own.block_names or ()]
            renumbered.append(np.array(numbers)[labels] if number and numbers else labels)
        return renumbered

    @property
    def has_ready_fits(self) -> bool:
        return any(isinstance(each.value, Ready) for each in self.outcomes)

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
        outcomes, others = [self.outcomes[i] for i in graphs], [x.take(graphs) for x in self.others]
        return replace(self, outcomes=outcomes, uncut_sizes=sizes, others=others)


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
    aspects: AspectChoice,
    select: Selector | None = None,
) -> FittedStudy:
    """Fit the graphs of samples, which are given by the names that errors use.

    Graphs that are not selected count for nothing, also in the joint blocks and the sizes.
    """
    is_joint = matching == "joint"
    keep_labels = is_joint or matching == "shared" or settings.chosen is None
    how = fitting_job(settings, ks, seed, aspects, keep_labels=keep_labels).cleaning
    opened = [open_sample(sample, name, how) for name, sample in samples.items()]
    opened = [x.held() if is_joint or size_rule else x.held_if_single() for x in opened]
    changes: Sequence[Mapping[int, Changes]] = [{}]
    sizes = skipped = None
    if size_rule or (is_joint and select):
        counted = run(Job(count_nodes, how, in_batches=True), opened, running)
        if select:
            kept = set(select([each.tag for each in counted]).tolist())
            skipped = {(x.member, x.tag.place) for i, x in enumerate(counted) if i not in kept}
            counted = [counted[i] for i in sorted(kept)]
        if size_rule:
            changes, sizes = subsamples(counted, size_rule, seed)

    def fitted(own: Mapping[int, Changes]) -> FittedStudy:
        graphs = _Graphs(opened, running, own, skipped)
        # Edges are tested in the first subsample alone, since each would hold them all.
        taken = aspects if own is changes[0] else aspects.with_edges(False)
        if is_joint:
            return _on_joint_blocks(graphs, how, settings, ks, seed, taken)
        job = fitting_job(settings, ks, seed, taken, keep_labels=keep_labels, keep_examples=True)
        study = _on_own_blocks(graphs, job, settings, matching)
        if select and skipped is None:
            study = study.take(select([each.tag for each in study.outcomes]))
        if settings.chosen is not None:
            study = _with_measured_nodes(study, by_name=matching == "shared")
        if len(opened) == len(study.outcomes) == 2 and not study.has_ready_fits:
            with graphs.through(Job(list, how, True), Running()) as both:
                study = replace(study, pair=[labelled_part(each.value) for each in both])
        return study

    first, *others = map(fitted, changes)
    return replace(first, uncut_sizes=sizes, others=others)


@dataclass(frozen=True)
class _Graphs:
    """A study's graphs, to be gone over once or several times."""

    samples: Sequence[Sample]
    running: Running
    changes: Mapping[int, Changes]
    skipped: Container[tuple[int, int]] | None

    @contextlib.contextmanager
    def through(self, job: Job[Any], running: Running | None = None) -> Iterator[Iterator[Any]]:
        outcomes = stream(job, self.samples, running or self.running, self.changes, self.skipped)
        with contextlib.closing(outcomes):
            yield within_limit(outcomes, sum(sample.size or 0 for sample in self.samples))


def _on_joint_blocks(
    graphs: _Graphs,
    how: Cleaning,
    settings: Settings,
    ks: tuple[int, ...],
    seed: int,
    aspects: AspectChoice,
) -> FittedStudy:
    assert settings.chosen is not None
    numbers, examples = NodeNumbers(JOINT_CURE), Examples(len(graphs.samples))
    with graphs.through(Job(list, how, True)) as each:
        atlases = joint_blocks(each, numbers, settings.chosen, ks or (1,), detector_seed(seed))
    job = fitting_job(settings, ks, seed, aspects, keep_examples=True, joint=atlases)
    with graphs.through(job) as fitted:
        outcomes = list(examples.taken_from(fitted))
    return FittedStudy(outcomes, examples, list(map(_members_of, atlases)), nodes=numbers)


def _on_own_blocks(
    graphs: _Graphs, job: Job[Fitted], settings: Settings, matching: str
) -> FittedStudy:
    examples = Examples(len(graphs.samples))
    with graphs.through(job) as each:
        fitted = examples.taken_from(each)
        outcomes, members = (list(fitted), []) if settings.chosen else on_given_blocks(fitted)
    return FittedStudy(outcomes, examples, members if matching == "shared" else ())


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
    aspects: AspectChoice = ONLY_BLOCKS,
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
    for diagnostic in warnings_of(outcomes):
        diagnostic.emit()
    return outcomes[0]


def _members_of(atlas: Atlas) -> dict[Hashable, str]:
    names, codes = atlas.labels.names, atlas.labels.codes
    return {node: names[codes[entry]] for node, entry in atlas.keys[0].items()}
