"""The two-sample test."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from glob import has_magic
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._typing import Array, Seed
from ..checks.arguments import check_flag
from ..designs.rows import partners
from ..designs.terms import samples_term
from ..diagnostics.of_tests import about_a_test
from ..files.paths import is_path
from ..fitting.parallel.streaming import Outcome, Parallelism
from ..fitting.pipeline import FittedGraphs
from ..fitting.samples.opening import Source
from ..fitting.samples.own import with_their_own
from ..fitting.settings import DEFAULT_DETECTOR, Settings
from ..fitting.subsampling import by_quantile
from ..graphs.options import Transform
from ..names.joins import Join
from ..planning.plan import Request
from ..procedures.adjusting import adjusted
from ..procedures.by_model import compare_by_model
from ..procedures.by_permutation import align, permute
from ..procedures.options import Options
from ..procedures.settling import settle
from ..results.two_sample import UNNAMED, TwoSampleResult
from . import steps


def sbm_two_sample_test(
    G_list1: Any,
    G_list2: Any,
    k: int | Iterable[int] | None = None,
    *,
    aspects: Any = "blocks",
    node_attr: Hashable | Sequence[Hashable] | None = None,
    paired: bool = False,
    names: Sequence[str] | None = None,
    detector: str | Callable[..., Any] | Sequence[Any] = DEFAULT_DETECTOR,
    detector_options: Mapping[str, Any] | None = None,
    partition: Any = None,
    matching: str = "auto",
    weight: Hashable | None = None,
    threshold: float | None = None,
    transform: Transform | None = None,
    directed: bool | None = None,
    bipartite: Hashable | None = None,
    adjust_for: str | Sequence[str] | None = None,
    density_adjustment: bool = False,
    match_sizes: bool = False,
    method: str = "auto",
    combine: str = "auto",
    n_resamples: int | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> TwoSampleResult:
    r"""Test whether two samples of networks differ, by default in how their blocks connect.

    Each graph is cut into ``k`` blocks. The null hypothesis is that the k x k matrix B of edge
    probabilities, or of mean weights, is the same in both samples, up to the order of the blocks.
    For any other difference, see ``aspects``. Graphs may differ in size, and need no matching
    nodes. They must be independent of each other, or ``paired``; for other designs, see
    `sbm_anova`.

    Parameters
    ----------
    G_list1, G_list2 : iterable, dict, stack of matrices, or one graph
        The samples. Members are NetworkX, graph-tool or igraph graphs, SciPy or NumPy matrices,
        DataFrames, paths (files, folders, globs, or the output of ``sbmts fit``), graph-tool's
        fitted states, or `BlockFit` objects.
    k : int or iterable of int, optional
        The number of blocks, or several to test together. By default 1 to 4, unless ``partition``,
        fitted states or stored fits settle it. See also `estimate_k`.
    aspects : str, or list of str and functions
        What is compared. ``"blocks"``: how the blocks connect. ``"proportions"``: how many and how
        large they are. ``"measures"``: size, degrees, transitivity, assortativity and path length;
        or one of those by its name. ``"structure"``: motifs, clustering, cores, distances and
        spectrum. ``"edges"``: each pair of nodes, in graphs with common nodes. ``"any"``: all that
        the graphs allow, with edges only where blocks are shared or joint. ``"all"`` is the same
        without proportions and structure. A function of a graph is one more measure, or one more
        part of the structure if it returns a vector. One p-value covers all that are chosen;
        choose before you look.
    node_attr : str or list of str, optional
        Node attributes to compare among the measures: labels by their shares of the nodes and of
        the edges' ends, and numbers by their mean and spread; both also by their assortativity.
    paired : bool
        Each graph has a partner in the other sample: at its position, under its key in two dicts,
        or of like name in two folders.
    names : (str, str), optional
        What tables and figures call the samples. By default, their folders' names.
    detector : str, callable, or a list of them
        A name from `list_detectors`, any community method, or a scikit-learn estimator. A method
        gets a copy of each graph, with the weights and directions that are being tested, and
        ``k``, ``weight`` and ``seed`` if it takes them. Communities beyond ``k`` are merged. One
        p-value covers a list of detectors, and the result describes the first one's blocks.
    detector_options : dict, optional
        Passed to the plugin, or to the function as keywords. With a list of detectors, it maps
        their names to their options.
    partition : str, sequence, dict or Series, optional
        Known blocks, so that no detector runs: a node attribute; or for all graphs, labels in node
        order, a mapping from node to label, or a list of node sets. A label that is None or NaN
        leaves its node out. Or a list with one partition for each graph, through both samples.
    matching : str
        How blocks are aligned. ``"pooled"`` aligns all graphs softly to one template.
        ``"shared"`` goes by the block names of ``partition``, else by node names. ``"joint"``
        detects blocks once, on the mean of graphs with common nodes. ``"auto"`` is ``"shared"``
        with one partition for all graphs, else ``"pooled"``. ``"spectral"``, ``"alternating"``,
        ``"eigenvector"`` and ``"search"`` run the paper's Algorithm 2 with that method of
        `match_blocks`.
    weight : True or str, optional
        Test the weights: a matrix's entries, or this edge attribute (``"weight"`` for True).
    threshold : float, optional
        Count the edges whose weight is above this, in place of testing the weights.
    transform : {"log", "fisher", "rank"} or callable, optional
        Applied to each graph's nonzero weights first: log(1 + w), artanh r, the ranks of their
        sizes over their number plus one, with their signs; or a function of their array.
    directed : bool, optional
        True for edges from row to column, or from first column to second. False makes the two
        directions one edge, and adds their weights. By default each graph or file says which, and
        an asymmetric matrix is refused.
    bipartite : True or str, optional
        The graphs have two kinds of node: a matrix's rows and columns, an edge list's two columns,
        or the two values of this node attribute (for True, ``"bipartite"`` or igraph's ``"type"``).
        Only pairs across the sides count, and ``k`` is the number of blocks on each side.
    adjust_for : {"size", "density"} or a list of both, optional
        Compare graphs that are alike in their number of nodes, or in their mean degree. Differences
        are then adjusted too. Where too few graphs have such counterparts, there is no verdict.
    density_adjustment : bool
        Test the pattern of B apart from each graph's overall density.
    match_sizes : bool
        Cut graphs down to random nodes, until the samples have the same sizes. The p-value
        combines 12 such subsamples. It assumes that density stays as graphs grow, which is rare.
    method : {"auto", "permutation", "bootstrap", "jackknife", "chi2"}
        ``"auto"`` permutes, unless that cannot reach p <= 0.01 and the bootstrap can serve. One
        graph against one gets the jackknife over nodes, unless both are clear block models. The
        paper's test is ``matching="spectral", method="chi2"``; it raises many false alarms on real
        graphs.
    combine : {"auto", "sum", "max", "adaptive"}
        How the pairs of blocks make one p-value. ``"auto"`` is ``"adaptive"`` where shared or joint
        blocks are permuted, and else ``"sum"``.
    n_resamples : int, optional
        By default 9,999 permutations, 999 bootstrap replicates, or at least 30 subgraphs of each
        graph for the jackknife.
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
        A `ValueError`, for a bad argument, graph or file. Where directions are the cause, it is
        also a `networkx.NetworkXNotImplemented`.
    DetectorError
        If the detector cannot run, fails, or returns no labelling.

    Warns
    -----
    InputWarning
        If the input was taken in a way that may not be meant.
    ModelFitWarning
        If the p-value rests on independent edges, and the data contradict that.
    SizeWarning
        If the samples differ in size, and the detector's errors alone could tell them apart.
    WeightWarning
        If weights are ignored, and that leaves nearly complete graphs.

    Notes
    -----
    With :math:`W_1, W_2` the samples' summed weights in a pair of blocks, and :math:`Y_1, Y_2`
    their weighted mean densities there, the statistic of the blocks is

    .. math:: T = \sum_{a \le b} \frac{W_1 W_2}{W_1 + W_2} (Y_1 - Y_2)^2 .

    That is ``statistic`` for one k under ``combine="sum"``, except with the jackknife. Several k,
    aspects or subsamples are combined by their p-values, and ``statistic`` is then made of those.

    References
    ----------
    .. [1] C. K. Nguen, O. H. Madrid Padilla and A. A. Amini, "Network two-sample test for block
       models", arXiv:2406.06014, 2024.

    Examples
    --------
    >>> import networkx as nx
    >>> tight = [nx.planted_partition_graph(2, 30, 0.5, 0.1, seed=i) for i in range(8)]
    >>> loose = [nx.planted_partition_graph(2, 40, 0.4, 0.1, seed=i) for i in range(8)]
    >>> result = sbm_two_sample_test(tight, loose, k=2, seed=0)
    >>> result.method, result.pvalue < 0.01
    ('permutation', True)
    """
    # Check the arguments.
    G_list1, G_list2, partition, weight = with_their_own([G_list1, G_list2], partition, weight)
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
    request = Request.checked(
        matching=matching,
        method=method,
        combine=combine,
        n_resamples=n_resamples,
        density_adjustment=density_adjustment,
        adjust_for=adjust_for,
    )
    options = Options.checked(
        "pairs" if check_flag("paired", paired) else "two samples",
        settings,
        request,
        Parallelism(n_jobs, progress),
        k=k,
        aspects=aspects,
        node_attr=node_attr,
        match_sizes=match_sizes,
        seed=seed,
    )
    names = _names(names, G_list1, G_list2)

    # Fit a block model to each graph.
    fitted, joins = _fit_samples(options, G_list1, G_list2)
    n1, n2 = np.bincount([outcome.sample for outcome in fitted.outcomes]).tolist()
    term = samples_term(n1, n2, names, bool(paired))
    comparison = settle(options, fitted, term.design, covariates={})
    precision = term.design.precision
    term = adjusted(term, comparison)

    with steps.resampling(options) as (rng, advance):
        # Align the graphs' blocks, and test.
        if comparison.plan.aligns_once:
            aligned = align(comparison, precision, rng)
            evidence = permute(aligned, term.design, advance)
            case = steps.permutation_case(options, comparison, aligned, term, evidence, {})
        else:
            evidence, blocks = compare_by_model(comparison, term.design, rng, advance)
            case = steps.model_case(comparison, term, evidence, blocks)

        # Report.
        run = steps.record(options, comparison, [term], about_a_test(case), joins)
        finding = steps.finding_of(run, case)
    return TwoSampleResult._of(finding, case.blocks.degrees_of_freedom(term, evidence))


def _fit_samples(options: Options, first: Any, second: Any) -> tuple[FittedGraphs, dict[str, Join]]:
    """Return all fits, the first sample's first; and how partners were found, if there are any."""
    samples = {"G_list1": first, "G_list2": second}
    if options.design != "pairs":
        return steps.fit(options, samples, _sizes_by_quantile), {}
    fitted = steps.fit(options, samples, _sizes_by_pair)
    join = partners(fitted.outcomes)
    return fitted.take(_in_pairs(join)), {"partners": join}


def _sizes_by_quantile(outcomes: Sequence[Outcome[Array]], sizes: Array) -> Array:
    return by_quantile(sizes, np.array([outcome.sample for outcome in outcomes]))


def _sizes_by_pair(outcomes: Sequence[Outcome[Array]], sizes: Array) -> Array:
    order = _in_pairs(partners(outcomes))
    smaller = sizes[order].reshape(2, -1).min(axis=0)
    return np.tile(smaller, 2)[np.argsort(order)]


def _in_pairs(matched: Join) -> Array:
    """Order the graphs so that the second sample's are at their partners' places."""
    return np.append(np.arange(matched.positions.size), matched.positions.size + matched.positions)


def _names(names: Any, *samples: Any) -> Sequence[str]:
    if names is None:
        found = [_folder(x.graphs if isinstance(x, Source) else x) for x in samples]
        return found if all(found) and len(set(found)) == 2 else UNNAMED
    given = (
        list(map(str, names)) if isinstance(names, Iterable) and not isinstance(names, str) else []
    )
    if len(given) != 2 or given[0] == given[1]:
        raise InputError(f"names must be two different names, one for each sample; got {names!r}.")
    return given


def _folder(sample: Any) -> str:
    """Return the name of a sample that is one folder, file or glob."""
    if not is_path(sample):
        return ""
    path = Path(sample).expanduser().absolute()
    while not path.exists() and has_magic(path.name):
        path = path.parent
    return path.resolve().name if path.is_dir() else path.name.removesuffix(".gz").rsplit(".", 1)[0]
