"""Go over a study's graphs as often as it needs: for their sizes, their mean, and their fits."""

import contextlib
from collections import Counter
from collections.abc import Callable, Container, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .._errors import InputError
from .._typing import Array
from ..checks.arguments import detector_seed
from ..engine.fit import BlockFit
from ..graphs.atlas import Atlas
from ..graphs.clean import CleanGraph
from ..graphs.options import Cleaning
from ..graphs.own import OWN_PARTITIONS
from .across_graphs.blocks import SHARED_CURE, number_nodes
from .across_graphs.edges import CommonEdges, within_limit
from .across_graphs.given_blocks import on_given_blocks
from .across_graphs.joint import JOINT_CURE, joint_blocks
from .across_graphs.nodes import NodeNumbers
from .block_count import k_for_own_partitions
from .each_graph.examples import Examples
from .each_graph.fitter import GraphSummary, as_bits, fitting_job, labelled_part
from .each_graph.steps import ONLY_BLOCKS, GraphWork
from .parallel.streaming import Changes, Job, Outcome, Parallelism, run, stream, warnings_of
from .samples.opening import Sample, StoredFit, Tag, open_sample
from .samples.sides import with_sides_alike
from .settings import Settings
from .subsampling import SizeRule, count_nodes, subsamples

T = TypeVar("T")


@dataclass(frozen=True)
class FittedGraphs:
    outcomes: list[Outcome[GraphSummary]]
    examples: Examples
    #: For each k, every node's block, where all graphs agree on that; else empty.
    members: Sequence[Mapping[Hashable, str]] = ()
    uncut_counts: Array | None = None  # as `counts_of` has them, if graphs were cut down
    nodes: NodeNumbers | None = None  # where they were matched across graphs
    edges: CommonEdges | None = None
    pair: Sequence[CleanGraph] = ()  # the graphs themselves, if there are only two
    others: Sequence["FittedGraphs"] = ()  # further subsamples, where graphs were cut down
    ks: tuple[int, ...] = ()  # as they were asked for or chosen; empty if the fits settle it
    blocks_are_given: bool = False

    def renumbered(
        self, graph: int, at_each_k: Sequence[Array], common: Sequence[BlockFit]
    ) -> list[Array]:
        """Return a graph's labels at each k, as these fits of it number the blocks."""
        renumbered = []
        fits = self.outcomes[graph].value.fits
        by_k = {own.k: (labels, own) for labels, own in zip(at_each_k, fits, strict=True)}
        for fit in common:
            # A test may have dropped some k. Given blocks have one fit, which may have been padded.
            labels, own = by_k.get(fit.k, (at_each_k[-1], fits[-1]))
            # Named blocks were brought to one list for all graphs.
            number = {name: i for i, name in enumerate(fit.block_names or ())}
            numbers = [number.get(name, -1) for name in own.block_names or ()]
            renumbered.append(np.array(numbers)[labels] if number and numbers else labels)
        return renumbered

    @property
    def uncut_sizes(self) -> Array | None:
        return None if self.uncut_counts is None else self.uncut_counts[:, :-1].sum(axis=1)

    @property
    def has_ready_fits(self) -> bool:
        return any(isinstance(outcome.value, StoredFit) for outcome in self.outcomes)

    @property
    def measured(self) -> Array | None:
        """Mark the nodes that each graph has, of those that only some have; None if unknown."""
        sets = [getattr(outcome.value, "measured", None) for outcome in self.outcomes]
        rows = [nodes for nodes in sets if nodes is not None]
        if len(rows) < len(sets) or len(set(rows)) == 1:
            return None
        width = max(map(len, rows))
        packed = np.array([np.frombuffer(row.ljust(width, b"\0"), np.uint8) for row in rows])
        varying = np.flatnonzero((packed != packed[0]).any(axis=0))
        # Beyond some thousands, further nodes only add time.
        marks = np.unpackbits(packed[:, varying[:: 1 + varying.size // 500]], axis=1)
        return np.asarray(marks[:, (marks != marks[0]).any(axis=0)])

    def updated(self, field: str, values: Iterable[Any]) -> "FittedGraphs":
        """Set a field of each graph that was fitted here."""
        outcomes = [
            replace(x, value=replace(x.value, **{field: value}))
            if isinstance(x.value, GraphSummary) and getattr(x.value, field) is not value
            else x
            for x, value in zip(self.outcomes, values, strict=False)
        ]
        return replace(self, outcomes=outcomes)

    def by_other_detector(self, place: int) -> "FittedGraphs":
        """Return the same graphs as one of the further detectors has fitted them."""
        outcomes = []
        for outcome in self.outcomes:
            if isinstance(outcome.value, StoredFit):
                raise InputError(
                    f"{outcome.name} is a fit, whose blocks are settled, so several detectors "
                    "cannot run on it. Pass the graphs, or one detector."
                )
            own = outcome.value.by_other_detectors[place]
            outcomes.append(replace(outcome, value=own, diagnostics=own.diagnostics))
        others = [subsample.by_other_detector(place) for subsample in self.others]
        return replace(self, outcomes=outcomes, others=others, members=())

    @property
    def graph_names(self) -> list[str]:
        """A name that graphs of one sample share, as from a generator, tells none apart."""
        counts = Counter((outcome.sample, outcome.tag.name) for outcome in self.outcomes)
        names = []
        for outcome in self.outcomes:
            is_unique = counts[outcome.sample, outcome.tag.name] == 1
            names.append(
                outcome.tag.name if outcome.tag.name and is_unique else outcome.tag.briefly
            )
        return names

    def take(self, graphs: Array) -> "FittedGraphs":
        sizes = None if self.uncut_counts is None else self.uncut_counts[graphs]
        outcomes, others = [self.outcomes[i] for i in graphs], [x.take(graphs) for x in self.others]
        edges = None if self.edges is None else self.edges.take(graphs)
        return replace(self, outcomes=outcomes, uncut_counts=sizes, others=others, edges=edges)


#: Given all graphs, returns the positions of those to test.
Selector: TypeAlias = Callable[[Sequence[Tag]], Array]


def fit_graphs(
    samples: Mapping[str, Any],
    settings: Settings,
    ks: tuple[int, ...],
    seed: int,
    parallelism: Parallelism,
    *,
    matching: str,
    size_rule: SizeRule | None,
    work: GraphWork,
    select: Selector | None = None,
) -> FittedGraphs:
    """Return the fits of all graphs of some samples, which are given by the names that errors use.

    Graphs that are not selected count for nothing, also in the joint blocks and the sizes.
    """
    is_joint = matching == "joint"
    keep_labels = is_joint or matching == "shared" or settings.chosen is None
    how = fitting_job(settings, ks, seed, work, keep_labels=keep_labels).cleaning
    opened = [open_sample(sample, name, how) for name, sample in samples.items()]
    counts_own_blocks = settings.partition == OWN_PARTITIONS and not ks and matching != "shared"
    if is_joint or size_rule or counts_own_blocks:  # these go over the graphs more than once
        opened = [sample.held() for sample in opened]
    else:
        opened = [sample.held_if_single() for sample in opened]
    if counts_own_blocks:
        ks = k_for_own_partitions(opened, how)
    if settings.is_bipartite:
        opened = with_sides_alike(opened, how)
    graphs = _Graphs(opened, parallelism)
    cuts: Sequence[Mapping[int, Changes]] = [{}]
    uncut_counts = None
    if size_rule or (is_joint and select):
        graphs, counted = _counted(graphs, how, select)
        select = None  # those that it leaves out are now skipped
        if size_rule:
            cuts, uncut_counts = subsamples(counted, size_rule, seed)

    def fitted(changes: Mapping[int, Changes], work: GraphWork) -> FittedGraphs:
        cut = replace(graphs, changes=changes)
        if is_joint:
            return _on_joint_blocks(cut, how, settings, ks, seed, work)
        job = fitting_job(settings, ks, seed, work, keep_labels=keep_labels, keep_examples=True)
        return _on_own_blocks(cut, job, settings, matching, select)

    first = fitted(cuts[0], work)
    # Edges are tested in the first subsample alone, since each would hold them all.
    others = [fitted(changes, work.without_edges()) for changes in cuts[1:]]
    are_given = settings.partition is not None
    return replace(
        first, uncut_counts=uncut_counts, others=others, ks=ks, blocks_are_given=are_given
    )


@dataclass(frozen=True)
class _Graphs:
    """A study's graphs, to be gone over once or several times."""

    samples: Sequence[Sample]
    parallelism: Parallelism
    changes: Mapping[int, Changes] = field(default_factory=dict)
    skipped: Container[tuple[int, int]] | None = None

    @contextlib.contextmanager
    def through(
        self, job: Job[Any], parallelism: Parallelism | None = None
    ) -> Iterator[Iterator[Any]]:
        outcomes = stream(
            job, self.samples, parallelism or self.parallelism, self.changes, self.skipped
        )
        with contextlib.closing(outcomes):
            yield within_limit(outcomes, sum(sample.size or 0 for sample in self.samples))


def _counted(
    graphs: _Graphs, how: Cleaning, select: Selector | None
) -> tuple[_Graphs, list[Outcome[Array]]]:
    """Return the graphs that are selected, and the number of nodes on each side of each."""
    counted = run(Job(count_nodes, how, in_batches=True), graphs.samples, graphs.parallelism)
    if select is None:
        return graphs, counted
    kept = set(select([outcome.tag for outcome in counted]).tolist())
    skipped = {
        (outcome.member, outcome.tag.place) for i, outcome in enumerate(counted) if i not in kept
    }
    return replace(graphs, skipped=skipped), [counted[i] for i in sorted(kept)]


def _on_joint_blocks(
    graphs: _Graphs,
    how: Cleaning,
    settings: Settings,
    ks: tuple[int, ...],
    seed: int,
    work: GraphWork,
) -> FittedGraphs:
    detectors = [x.chosen for x in (settings, *settings.of_other_detectors) if x.chosen]
    numbers, examples = NodeNumbers(JOINT_CURE), Examples(len(graphs.samples))
    with graphs.through(Job(list, how, True)) as loaded:
        atlases = joint_blocks(loaded, numbers, detectors, ks or (1,), detector_seed(seed))
    job = fitting_job(settings, ks, seed, work, keep_examples=True, joint=atlases)
    with graphs.through(job) as fitted:
        outcomes = list(examples.taken_from(fitted))
    return FittedGraphs(outcomes, examples, list(map(_members_of, atlases[0])), nodes=numbers)


def _on_own_blocks(
    graphs: _Graphs,
    job: Job[GraphSummary],
    settings: Settings,
    matching: str,
    select: Selector | None,
) -> FittedGraphs:
    examples = Examples(len(graphs.samples))
    members: Sequence[Mapping[Hashable, str]] = []
    with graphs.through(job) as streamed:
        summaries = _without_spare_labels(streamed)
        if settings.chosen is None:
            outcomes, members = on_given_blocks(examples.taken_from(summaries))
        else:
            outcomes = list(examples.taken_from(summaries))
    fitted = FittedGraphs(outcomes, examples, members if matching == "shared" else ())
    if select:
        fitted = fitted.take(select([outcome.tag for outcome in outcomes]))
    if settings.chosen is not None:
        fitted = _with_measured_nodes(fitted, by_name=matching == "shared")
    if len(graphs.samples) == len(fitted.outcomes) == 2 and not fitted.has_ready_fits:
        # One graph against one may need the jackknife, which needs the graphs.
        with graphs.through(Job(list, job.cleaning, True), Parallelism()) as both:
            fitted = replace(fitted, pair=[labelled_part(outcome.value) for outcome in both])
    return fitted


def _without_spare_labels(outcomes: Iterable[Outcome[Any]]) -> Iterator[Outcome[Any]]:
    for i, outcome in enumerate(outcomes):
        if i < 2 or not getattr(outcome.value, "jackknife_labels", ()):
            yield outcome
        else:
            yield replace(outcome, value=replace(outcome.value, jackknife_labels=()))


def _with_measured_nodes(study: FittedGraphs, *, by_name: bool) -> FittedGraphs:
    """Settle what is known of the nodes of graphs that each have their own blocks."""
    numbers, outcomes = None, study.outcomes
    measured: Sequence[bytes | None] = [None] * len(outcomes)
    if by_name and all(getattr(outcome.value, "labels", ()) for outcome in outcomes):
        numbers = NodeNumbers(SHARED_CURE)
        measured = list(map(as_bits, number_nodes(outcomes, numbers)))
    elif any(outcome.value.fits[0].unmeasured_nodes for outcome in outcomes):
        return study  # else whole matrices of different sizes have no rows in common
    return replace(study.updated("measured", measured), nodes=numbers)


def fit_alone(
    graph: Any,
    settings: Settings,
    ks: tuple[int, ...],
    seed: int,
    work: GraphWork = ONLY_BLOCKS,
    *,
    keep_labels: bool = False,
    side_names: tuple[str, ...] | None = None,
) -> Outcome[GraphSummary]:
    """Return the fits of one graph, and raise its warnings."""
    return _alone(fitting_job(settings, ks, seed, work, keep_labels=keep_labels), graph, side_names)


def nodes_of(graph: Any) -> Sequence[Hashable]:
    """Return the nodes of a graph of any kind."""
    # Directions cannot matter here, so none are refused.
    value = _alone(Job(list, Cleaning(directed=True, keep_nodes=True), False, False), graph).value
    if not isinstance(value, CleanGraph):
        raise InputError("G is a fit, which has lost its nodes. Pass the graph.")
    return value.nodes


def _alone(job: Job[T], graph: Any, side_names: tuple[str, ...] | None = None) -> Outcome[T]:
    sample = open_sample(graph, "G", job.cleaning, alone=True)
    outcomes = run(job, [replace(sample, side_names=side_names)], Parallelism())
    if len(outcomes) > 1:
        raise InputError(f"G must be one graph, and holds {len(outcomes)}. Pass them one by one.")
    for diagnostic in warnings_of(outcomes):
        diagnostic.emit()
    return outcomes[0]


def _members_of(atlas: Atlas) -> dict[Hashable, str]:
    names, codes = atlas.labels.names, atlas.labels.codes
    return {node: names[codes[entry]] for node, entry in atlas.keys[0].items()}
