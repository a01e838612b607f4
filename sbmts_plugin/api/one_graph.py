"""Fit or partition one graph."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

from .._errors import InputError
from .._typing import Seed
from ..aspects.registry import work_for_fits
from ..checks.arguments import check_k, resolve_seed
from ..engine.fit import BlockFit
from ..fitting.across_graphs.blocks import fits_by_k
from ..fitting.block_count import estimated_k
from ..fitting.each_graph.fitter import GraphSummary
from ..fitting.pipeline import fit_alone
from ..fitting.samples.own import with_their_own
from ..fitting.settings import DEFAULT_DETECTOR, Settings
from ..graphs.communities import is_library_partition
from ..graphs.options import Transform


def fit_sbm(
    G: Any,
    k: int | None = None,
    *,
    detector: str | Callable[..., Any] = DEFAULT_DETECTOR,
    detector_options: Mapping[str, Any] | None = None,
    partition: Any = None,
    aspects: Any = "blocks",
    node_attr: Hashable | Sequence[Hashable] | None = None,
    weight: Hashable | None = None,
    threshold: float | None = None,
    transform: Transform | None = None,
    directed: bool | None = None,
    bipartite: Hashable | None = None,
    seed: Seed = None,
) -> BlockFit:
    """Fit a stochastic block model to one graph.

    With the same integer seed, this is the fit that `sbm_two_sample_test` makes of the graph, and
    it can take the graph's place in a sample.

    Parameters
    ----------
    G : graph
        Any member of a sample of `sbm_two_sample_test`.
    k : int, optional
        The number of blocks. By default, those of ``partition``, or else `estimate_k`'s. Fits
        that are to be compared need the same.
    aspects, node_attr
        With ``"measures"``, functions or node attributes, the fit also holds the graph's measures.
    detector, detector_options, partition, weight, threshold, transform, directed, bipartite, seed
        As in `sbm_two_sample_test`.

    Returns
    -------
    BlockFit

    Examples
    --------
    >>> import networkx as nx
    >>> fit = fit_sbm(nx.karate_club_graph(), partition="club")
    >>> fit.block_names, fit.edge_counts.tolist()
    (('Mr. Hi', 'Officer'), [[35, 11], [11, 32]])
    """
    G, partition, weight = _with_its_own(G, partition, weight)
    settings = Settings(
        detector=detector,
        detector_options=detector_options,
        partition=partition,
        weight=weight,
        threshold=threshold,
        transform=transform,
        directed=directed,
        bipartite=bipartite,
    )
    seed, work = resolve_seed(seed), work_for_fits(aspects, node_attr)
    if k is None and partition is None and work.needs_blocks and not isinstance(G, BlockFit):
        k = estimated_k(G, "G", settings, seed)
    ks = () if k is None else (check_k(k),)
    fitted = fit_alone(G, settings, ks, seed, work)
    return fits_by_k([fitted], ks, by_name=False)[0][0]


def sbm_communities(
    G: Any,
    k: int | None = None,
    *,
    detector: str | Callable[..., Any] = DEFAULT_DETECTOR,
    detector_options: Mapping[str, Any] | None = None,
    weight: Hashable | None = None,
    threshold: float | None = None,
    transform: Transform | None = None,
    directed: bool | None = None,
    bipartite: Hashable | None = None,
    seed: Seed = None,
) -> list[set[Any]]:
    """Partition one graph's nodes into at most ``k`` blocks; by default, as many as it shows.

    Parameters
    ----------
    G, k, detector, detector_options, weight, threshold, transform, directed, bipartite, seed
        As in `fit_sbm`.

    Returns
    -------
    list of sets
        The blocks that are not empty, in the order that `fit_sbm` gives them under the same
        seed. A matrix's nodes are its row numbers. A bipartite graph's first side comes first.

    Examples
    --------
    >>> import networkx as nx
    >>> sorted(map(sorted, sbm_communities(nx.barbell_graph(4, 0), 2, seed=0)))
    [[0, 1, 2, 3], [4, 5, 6, 7]]
    """
    G, partition, weight = _with_its_own(G, None, weight)
    settings = Settings(
        detector=detector,
        detector_options=detector_options,
        partition=partition,
        weight=weight,
        threshold=threshold,
        transform=transform,
        directed=directed,
        bipartite=bipartite,
    )
    seed = resolve_seed(seed)
    if k is None and partition is None:
        k = estimated_k(G, "G", settings, seed)
    ks = () if k is None else (check_k(k),)
    fitted = fit_alone(G, settings, ks, seed, keep_labels=True).value
    if not isinstance(fitted, GraphSummary):
        raise InputError("G is a fit, which has lost its nodes. Pass the graph.")
    blocks: list[set[Any]] = [set() for _ in fitted.fits[0].sizes]
    for node, label in zip(fitted.nodes, fitted.labels[0].tolist(), strict=True):
        blocks[label].add(node)
    return [block for block in blocks if block]


def _with_its_own(G: Any, partition: Any, weight: Any) -> tuple[Any, Any, Any]:
    # What a method returns belongs to one graph. A property map may well hold an atlas.
    is_own = is_library_partition(partition) and not hasattr(partition, "get_graph")
    own = [partition] if is_own else partition
    (G,), own, weight = with_their_own([[G]], own, weight)
    return G, own, weight
