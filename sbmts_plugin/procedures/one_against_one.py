"""One graph against one: where the bootstrap is safe, and what the jackknife needs."""

from collections.abc import Sequence

from ..checks.arguments import detector_seed
from ..engine.block_count import count_blocks
from ..engine.fit import BlockFit, block_pairs_of, has_detected_blocks
from ..engine.jackknife import GraphEstimate, subgraph_count
from ..engine.model_check import node_contradictions
from ..engine.sizes import MISLABELLING_MATTERS, mislabelled_shares
from ..fitting.each_graph.fitter import GraphSummary
from ..fitting.parallel.threads import one_thread
from ..fitting.pipeline import FittedGraphs
from ..fitting.subgraphs import subgraph_fits
from ..names.text import counted
from .options import Options

_SMALL = 250  # nodes; in a batch, such graphs cost much less than one by one


def needs_jackknife(at_each_k: Sequence[Sequence[BlockFit]]) -> bool:
    """Tell whether the edges are other than the independent ones that the bootstrap draws."""
    if at_each_k[0][0].weighted:
        return True
    return any(node_contradictions([[fit] for fit in fits]) for fits in at_each_k)


def unstable_blocks(fitted: FittedGraphs, at_each_k: Sequence[Sequence[BlockFit]]) -> str | None:
    """Say why a detector's blocks may vary from graph to graph, which the bootstrap leaves out."""
    k = max(fits[0].k for fits in at_each_k)
    if k == 1 or not any(map(has_detected_blocks, at_each_k[0])):
        return None
    for fits in at_each_k:
        if (share := mislabelled_shares(fits).max()) > MISLABELLING_MATTERS:
            return f"at k = {fits[0].k}, about {share:.1%} of a graph's nodes may be mislabelled"
    if not fitted.pair:
        return f"stored fits cannot show whether the graphs have {k} blocks"
    with one_thread():
        shown = [count_blocks(graph.adjacency, graph.edges.sides) for graph in fitted.pair]
    if min(shown) < k:
        return f"one graph shows only {counted(min(shown), 'block')}, and k is {k}"
    # With too few blocks, the detector must join some, and chance decides which.
    least = min(fits[0].k for fits in at_each_k if fits[0].k > 1)
    return f"one graph shows {max(shown)} blocks, and k is {least}" if max(shown) > least else None


def jackknifed(
    options: Options, fitted: FittedGraphs, at_each_k: Sequence[Sequence[BlockFit]]
) -> list[list[GraphEstimate]]:
    """Return both graphs' estimates at each k."""
    layouts = [block_pairs_of(fits[0]) for fits in at_each_k]
    # Under "auto", n_resamples was meant for the bootstrap, whose replicates cost far less.
    asked = 0
    if options.request.method == "jackknife":
        asked = options.request.n_resamples or 0
    detector = options.settings.chosen
    are_small = max(graph.edges.n for graph in fitted.pair) <= _SMALL
    are_cheap = are_small and (detector is None or detector.takes_batches)
    counts = [max(subgraph_count(layout, are_cheap=are_cheap), asked) for layout in layouts]
    ks = [layout.k for layout in layouts]
    estimates = []
    for i, graph in enumerate(fitted.pair):
        fits = [at_k[i] for at_k in at_each_k]
        summary = fitted.outcomes[i].value
        assert isinstance(summary, GraphSummary)
        labels = fitted.renumbered(i, summary.jackknife_labels, fits)
        with one_thread():
            parts = subgraph_fits(graph, labels, ks, counts, detector, detector_seed(options.seed))
        estimates.append(list(map(GraphEstimate.of, fits, parts)))
    return list(map(list, zip(*estimates, strict=True)))
