"""Estimate the number of blocks."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from .._typing import Seed
from ..checks.arguments import resolve_seed
from ..fitting.block_count import estimated_k
from ..fitting.parallel.streaming import Parallelism
from ..fitting.samples.own import with_their_own
from ..fitting.settings import DEFAULT_DETECTOR, Settings
from ..graphs.options import Transform


def estimate_k(
    graphs: Any,
    *,
    detector: str | Callable[..., Any] = DEFAULT_DETECTOR,
    detector_options: Mapping[str, Any] | None = None,
    weight: Hashable | None = None,
    threshold: float | None = None,
    transform: Transform | None = None,
    directed: bool | None = None,
    bipartite: Hashable | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> int:
    """Estimate how many blocks one graph shows, or the median over many.

    A detector may answer itself, as graph-tool does by description length. Otherwise this counts
    the negative eigenvalues of the Bethe Hessian ``(r^2 - 1) I - r A + D``, at ``r`` and at ``-r``,
    where ``r^2 = sum(d^2) / sum(d) - 1`` over the degrees ``d`` [1]_. For a test, estimate it from
    all graphs together, so that the choice does not depend on the groups.

    Parameters
    ----------
    graphs : graph, or a sample of graphs
    detector, detector_options, weight, threshold, transform, directed, bipartite, seed
        As in `sbm_two_sample_test`.
    n_jobs, progress
        As in `sbm_two_sample_test`.

    Returns
    -------
    int
        Of two middle values, the lower. If that is 1 though a quarter of the graphs show more, it
        is the median of those.

    See Also
    --------
    choose_k : The k at which the test would have the most power.

    References
    ----------
    .. [1] A. Saade, F. Krzakala and L. Zdeborová, "Spectral clustering of graphs with the Bethe
       Hessian", Advances in Neural Information Processing Systems 27, 2014.

    Examples
    --------
    >>> import networkx as nx
    >>> estimate_k(nx.planted_partition_graph(3, 40, 0.4, 0.05, seed=0))
    3
    """
    graphs, partition, weight = with_their_own([graphs], None, weight)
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
    return estimated_k(
        graphs, "graphs", settings, resolve_seed(seed), Parallelism(n_jobs, progress)
    )
