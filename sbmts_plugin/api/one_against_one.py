"""One graph against one: where the bootstrap is safe, and what the jackknife needs."""

from collections.abc import Sequence

from ..checks.arguments import detector_seed
from ..diagnostics.of_tests import unstable_blocks
from ..engine.fit import BlockFit, block_pairs_of
from ..engine.jackknife import GraphEstimate, subgraph_count
from ..engine.model_check import node_contradictions
from ..fitting.pipeline import FittedStudy
from ..fitting.subgraphs import subgraph_fits
from ..fitting.threads import one_thread
from .options import Options

_SMALL = 250  # nodes; in a batch, such graphs cost much less than one by one


def needs_jackknife(fitted: FittedStudy, at_each_k: Sequence[Sequence[BlockFit]]) -> bool:
    if at_each_k[0][0].weighted:
        return True
    are_dependent = any(node_contradictions([[x] for x in fits]) for fits in at_each_k)
    return are_dependent or bool(unstable_blocks(fitted, at_each_k))


def jackknifed(
    options: Options, fitted: FittedStudy, at_each_k: Sequence[Sequence[BlockFit]]
) -> list[list[GraphEstimate]]:
    """Return both graphs' estimates at each k."""
    layouts = [block_pairs_of(fits[0]) for fits in at_each_k]
    # Under "auto", n_resamples was meant for the bootstrap, whose replicates cost far less.
    asked = options.plan.n_resamples or 0 if options.plan.method == "jackknife" else 0
    detector, estimates = options.settings.chosen, []
    are_cheap = max(graph.edges.n for graph in fitted.pair) <= _SMALL
    are_cheap &= detector is None or detector.takes_batches
    counts = [max(subgraph_count(each, are_cheap=are_cheap), asked) for each in layouts]
    ks = [each.k for each in layouts]
    for i, graph in enumerate(fitted.pair):
        fits = [each[i] for each in at_each_k]
        labels = fitted.labels_of(i, fits, whole=True)
        with one_thread():
            parts = subgraph_fits(graph, labels, ks, counts, detector, detector_seed(options.seed))
        estimates.append(list(map(GraphEstimate.of, fits, parts)))
    return list(map(list, zip(*estimates, strict=True)))
