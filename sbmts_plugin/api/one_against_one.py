"""One graph against one: where the bootstrap is safe, and what the jackknife needs."""

from collections.abc import Sequence

from ..checks.arguments import detector_seed
from ..checks.names import counted
from ..engine.block_count import count_blocks
from ..engine.block_pairs import BlockPairs
from ..engine.diagnostics import node_contradictions
from ..engine.fit import BlockFit
from ..engine.jackknife import GraphEstimate, subgraph_count
from ..engine.sizes import MISLABELLING_MATTERS, mislabelled_shares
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


def unstable_blocks(fitted: FittedStudy, at_each_k: Sequence[Sequence[BlockFit]]) -> str | None:
    """Say why a detector's blocks may vary from graph to graph, which the bootstrap leaves out."""
    k = max(fits[0].k for fits in at_each_k)
    if k == 1 or not any(fit.origin and not fit.block_names for fit in at_each_k[0]):
        return None
    for fits in at_each_k:
        if (share := mislabelled_shares(fits).max()) > MISLABELLING_MATTERS:
            return f"at k = {fits[0].k}, about {share:.1%} of a graph's nodes may be mislabelled"
    if not fitted.pair:
        return f"ready fits cannot show whether the graphs have {k} blocks"
    with one_thread():
        fewest = min(count_blocks(graph.adjacency) for graph in fitted.pair)
    return f"one graph shows only {counted(fewest, 'block')}, and k is {k}" if fewest < k else None


def jackknifed(
    options: Options, fitted: FittedStudy, at_each_k: Sequence[Sequence[BlockFit]]
) -> list[list[GraphEstimate]]:
    """Return both graphs' estimates at each k."""
    ks, directed = [fits[0].k for fits in at_each_k], at_each_k[0][0].directed
    # Under "auto", n_resamples was meant for the bootstrap, whose replicates cost far less.
    asked = options.n_resamples or 0 if options.method == "jackknife" else 0
    detector, estimates = options.settings.chosen, []
    are_cheap = max(graph.edges.n for graph in fitted.pair) <= _SMALL
    are_cheap &= detector is None or detector.takes_batches
    counts = [max(subgraph_count(BlockPairs(k, directed), are_cheap=are_cheap), asked) for k in ks]
    for i, graph in enumerate(fitted.pair):
        fits = [each[i] for each in at_each_k]
        labels = fitted.labels_of(i, fits, whole=True)
        with one_thread():
            parts = subgraph_fits(graph, labels, ks, counts, detector, detector_seed(options.seed))
        estimates.append(list(map(GraphEstimate.of, fits, parts)))
    return list(map(list, zip(*estimates, strict=True)))
