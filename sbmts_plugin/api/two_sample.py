"""The two-sample test."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from .._arguments import check_choice, check_integer, check_ks, resolve_seed
from .._errors import InputError, ModelFitWarning, warn
from .._typing import Seed
from ..engine.alignment.matching import MATCHERS
from ..engine.compare import MATCHINGS, METHODS, Plan, compare
from ..fitting.fitter import DEFAULT_DETECTOR, fitting_job
from ..fitting.gather import fits_by_k, shared_orders, warn_of_mixed_origins
from ..fitting.parallel import one_thread, run
from ..fitting.progress import progress_bar
from ..fitting.samples import open_sample
from ..results.two_sample import TwoSampleResult, build_result


def sbm_two_sample_test(
    G_list1: Any,
    G_list2: Any,
    k: int | Iterable[int] | None = None,
    *,
    detector: str | Callable[..., Any] = DEFAULT_DETECTOR,
    detector_options: Mapping[str, Any] | None = None,
    partition: Hashable | None = None,
    matching: str = "pooled",
    method: str = "auto",
    n_resamples: int | None = None,
    density_adjustment: bool = False,
    weight: Hashable | None = None,
    threshold: float | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> TwoSampleResult:
    r"""Test whether two samples of networks have the same connectivity between blocks.

    Each graph is cut into ``k`` blocks. The null hypothesis is that the k x k matrix B of edge
    probabilities between blocks is the same in both samples, up to the order of the blocks. Block
    proportions are not tested. Graphs are undirected, may differ in size, need no matching nodes,
    and must be independent of each other.

    Parameters
    ----------
    G_list1, G_list2 : iterable, dict, or one graph
        The samples, each consumed once. Members are NetworkX or graph-tool graphs, SciPy or NumPy
        adjacency matrices, paths (files, folders, globs, or the output of ``sbmts fit``), or
        `BlockFit` objects.
    k : int or iterable of int, optional
        The number of blocks, or several to test together. It may be left out when ``partition``
        or ready fits settle it.
    detector : str or callable
        A name from `list_detectors`, or a function ``(G, k)`` that returns a partition, a dict of
        labels, or labels in node order. The function gets an unweighted copy of each graph.
    detector_options : dict, optional
        Passed to the plugin, or to the function as keywords.
    partition : str, optional
        The node attribute that holds known blocks. No detector runs.
    matching : {"pooled", "shared", "spectral", "alternating", "eigenvector", "search"}
        How blocks are aligned. ``"pooled"`` aligns all graphs softly to one template.
        ``"shared"`` goes by the block names of ``partition``, else by node names. The rest run the
        paper's Algorithm 2 with that method of `match_blocks`.
    method : {"auto", "permutation", "bootstrap", "chi2"}
        ``"auto"`` permutes if that can reach p <= 0.01, and otherwise bootstraps. The paper's
        test is ``matching="spectral", method="chi2"``; it raises many false alarms on real graphs.
    n_resamples : int, optional
        By default 9,999 permutations, or 999 bootstrap replicates.
    density_adjustment : bool
        Test the pattern of B apart from each graph's overall density.
    weight, threshold : str and float, optional
        Keep the edges whose attribute ``weight`` (by default ``"weight"``), or matrix entry, is
        above ``threshold``. Otherwise weights are ignored.
    seed : int, Generator, RandomState or random.Random, optional
    n_jobs : int, optional
        Processes that fit graphs, as in joblib. The result does not depend on it.
    progress : bool, optional
        By default a bar shows on long work, in terminals and notebooks.

    Returns
    -------
    TwoSampleResult
        Unpacks as ``statistic, pvalue``. Print it for a report.

    Raises
    ------
    InputError
        A `ValueError`, for a bad argument, graph or file. For a directed graph it is also a
        `networkx.NetworkXNotImplemented`.
    DetectorError
        If the detector cannot run, fails, or returns no labelling.

    Warns
    -----
    ModelFitWarning
        If the p-value rests on independent edges, and the data contradict that.

    Notes
    -----
    With :math:`W_1, W_2` the samples' summed weights in a pair of blocks, and :math:`Y_1, Y_2`
    their weighted mean densities there, the statistic is

    .. math:: T = \sum_{a \le b} \frac{W_1 W_2}{W_1 + W_2} (Y_1 - Y_2)^2 .

    References
    ----------
    .. [1] C. K. Nguen, O. H. Madrid Padilla and A. A. Amini, "Network two-sample test for block
       models".

    Examples
    --------
    >>> import networkx as nx
    >>> tight = [nx.planted_partition_graph(2, 30, 0.5, 0.1, seed=i) for i in range(8)]
    >>> loose = [nx.planted_partition_graph(2, 40, 0.4, 0.1, seed=i) for i in range(8)]
    >>> result = sbm_two_sample_test(tight, loose, k=2, seed=0)
    >>> result.method, result.pvalue < 0.01
    ('permutation', True)
    """
    ks, seed = check_ks(k), resolve_seed(seed)
    design = _design(matching, method, n_resamples, density_adjustment)
    _check_ks_suit(design, ks)
    shared = matching == "shared"
    job, origin = fitting_job(
        ks,
        seed,
        detector=detector,
        detector_options=detector_options,
        partition=partition,
        weight=weight,
        threshold=threshold,
        keep_labels=shared,
    )
    samples = [open_sample(G_list1, "G_list1", job.cleaning)]
    samples.append(open_sample(G_list2, "G_list2", job.cleaning))
    first, second = run(job, samples, n_jobs, progress)
    outcomes, n1 = first + second, len(first)

    fits = fits_by_k(outcomes, ks, by_name=shared)
    _check_ks_suit(design, tuple(at_k[0].k for at_k in fits))
    if method == "permutation" and len(outcomes) == 2:
        raise InputError(
            "one graph against one leaves nothing to permute. Use method='auto' or 'bootstrap'."
        )
    warn_of_mixed_origins(fits[0], None if origin == DEFAULT_DETECTOR else origin)
    orders = shared_orders(outcomes, fits, n1) if shared else None
    with progress_bar(progress, "Resampling", 1, shares=True) as advance, one_thread():
        comparison = compare(fits, n1, design, np.random.default_rng([seed, 2]), advance, orders)
    result = build_result(comparison, fits, n1, design)
    if result.model_misfit:
        warn(result.model_misfit, ModelFitWarning)
    return result


def _design(matching: str, method: str, n_resamples: int | None, adjust: bool) -> Plan:
    check_choice("matching", matching, MATCHINGS)
    check_choice("method", method, METHODS)
    if not isinstance(adjust, bool | np.bool_):
        raise InputError(f"density_adjustment must be True or False; got {adjust!r}.")
    if n_resamples is not None:
        n_resamples = check_integer("n_resamples", n_resamples, high=10**9)
    if method == "chi2" and n_resamples is not None:
        raise InputError("method='chi2' draws no resamples. Leave out n_resamples.")
    if method == "chi2" and matching == "pooled":
        raise InputError(
            "method='chi2' does not go with matching='pooled': the softly aligned statistic is "
            "not chi-squared. Use method='auto', or matching='spectral' for the paper's test."
        )
    if adjust and matching in MATCHERS:
        raise InputError(
            f"density_adjustment does not go with matching={matching!r}: Algorithm 2 matches and "
            "sums raw counts. Use matching='pooled' or 'shared'."
        )
    return Plan(matching, method, n_resamples, bool(adjust))


def _check_ks_suit(design: Plan, ks: tuple[int, ...]) -> None:
    if design.method == "chi2" and len(ks) > 1:
        raise InputError(
            "several k cannot be combined under method='chi2', since their statistics depend on "
            "each other. Use method='auto', or one k."
        )
    if design.density_adjustment and ks == (1,):
        raise InputError(
            "density_adjustment leaves nothing to test at k = 1, where B is the overall density. "
            "Use k of 2 or more."
        )
