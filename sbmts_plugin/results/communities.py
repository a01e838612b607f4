"""Which nodes a result's blocks hold."""

from typing import Any

import numpy as np

from .._errors import InputError
from .._messages import warn
from .._typing import Array
from ..engine.alignment import matching
from ..engine.fit import BlockFit
from ..fitting.across_graphs.blocks import fits_by_k
from ..fitting.each_graph.fitter import GraphSummary
from ..fitting.pipeline import fit_alone, nodes_of
from .finding import Finding


def communities(finding: Finding, G: Any) -> dict[str, set[Any]]:
    """Return each block's set of nodes, by its name: those of G, or of all graphs."""
    run, names = finding.run, finding.block_names
    blocks: dict[str, set[Any]] = {name: set() for name in names}
    if run.members and (G is None or run.plan.matching == "joint"):
        nodes = None if G is None else set(nodes_of(G))
        for node, name in run.members[finding.evidence.best].items():
            if nodes is None or node in nodes:
                blocks[name].add(node)
        return blocks
    if G is None:
        raise InputError(
            "each graph has its own blocks here, or was a fit. Say which graph's are wanted: "
            "communities(G)."
        )
    if run.settings is None or run.seed is None or run.settings.origin not in run.origins:
        raise InputError(
            "this result does not know how its graphs were fitted: they were fits, or it was "
            "stored without its functions. Run the test on the graphs, or use sbm_communities."
        )
    k = finding.blocks.block_pairs.k
    sides = finding.fits[0].side_names
    outcome = fit_alone(G, run.settings, (k,), run.seed, keep_labels=True, side_names=sides)
    if not isinstance(fitted := outcome.value, GraphSummary):
        raise InputError("G is a fit, which has lost its nodes. Pass the graph.")
    if run.plan.matching == "shared" and fitted.fits[0].block_names:
        name_of = dict(enumerate(fitted.fits[0].block_names))
    else:
        order = _order(finding, fits_by_k([outcome], (k,), by_name=False)[0][0])
        name_of = dict(zip(order.tolist(), names, strict=True))
    for node, label in zip(fitted.nodes, fitted.labels[0].tolist(), strict=True):
        if label >= 0:
            blocks.setdefault(name_of[label], set()).add(node)
    return blocks


def _order(finding: Finding, fit: BlockFit) -> Array:
    """Return the block order that the test gave this fit, or for another, the closest one."""
    for i, tested in enumerate(finding.fits):
        if hash(tested) == hash(fit) and _have_same_means(tested, fit):
            return np.asarray(finding.blocks.orders[i])
    if finding.run.plan.matching == "shared":
        raise InputError(
            "G was not tested as it is, or was cut down by match_sizes, so its blocks have no "
            "order. Use sbm_communities, or matching='joint'."
        )
    if finding.run.uncut_sizes is not None:
        warn("whole_graph_blocks")
    block_pairs = finding.blocks.block_pairs
    mean = finding.blocks.mean(np.arange(len(finding.fits)))
    own = block_pairs.from_matrix(fit.connectivity)
    source, target = (np.nan_to_num(values)[None] for values in (own, mean.value))
    return np.asarray(matching.match_pairs(block_pairs, matching.search, source, target)[0])


def _have_same_means(tested: BlockFit, fit: BlockFit) -> bool:
    """The tested fit may also hold measures, and a count of the file's repeated edges."""
    return np.allclose(tested.connectivity, fit.connectivity, 1e-9, 0, equal_nan=True)
