"""The two-sample test."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from glob import has_magic
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._typing import Array, Seed
from ..analysis.permuting import Analysis
from ..analysis.two_samples import compare_blocks
from ..checks.arguments import check_flag
from ..checks.joins import Join
from ..designs.rows import partners
from ..designs.terms import samples_term
from ..diagnostics.of_tests import Test, about_a_test
from ..files.paths import is_path
from ..fitting.own import with_their_own
from ..fitting.parallel import Outcome
from ..fitting.samples import Source
from ..fitting.settings import DEFAULT_DETECTOR
from ..fitting.subsampling import by_quantile
from ..graphs.options import Transform
from ..results.finding import Finding
from ..results.two_sample import UNNAMED, TwoSampleResult
from . import steps
from .options import Options


def sbm_two_sample_test(
    G_list1: Any,
    G_list2: Any,
    k: int | Iterable[int] | None = None,
    *,
    aspects: Any = "blocks",
    node_attr: Hashable | Sequence[Hashable] | None = None,
    paired: bool = False,
    names: Sequence[str] | None = None,
    detector: str | Callable[..., Any] = DEFAULT_DETECTOR,
    detector_options: Mapping[str, Any] | None = None,
    partition: Any = None,
    matching: str = "auto",
    weight: Hashable | None = None,
    threshold: float | None = None,
    transform: Transform | None = None,
    directed: bool | None = None,
    bipartite: Hashable | None = None,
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
    Block proportions are not tested. Graphs may differ in size, and need no matching nodes. They
    must be independent of each other, or ``paired``; for other designs, see `sbm_anova`.

    Parameters
    ----------
    G_list1, G_list2 : iterable, dict, stack of matrices, or one graph
        The samples. Members are NetworkX, graph-tool or igraph graphs, SciPy or NumPy matrices,
        DataFrames, paths (files, folders, globs, or the output of ``sbmts fit``), graph-tool's
        fitted states, or `BlockFit` objects.
    k : int or iterable of int, optional
        The number of blocks, or several to test together. By default 1 to 4, unless ``partition``,
        fitted states or ready fits settle it. See also `estimate_k`.
    aspects : str, or list of str and functions
        What is compared. ``"blocks"``: how the blocks connect. ``"measures"``: size, degrees,
        transitivity, assortativity and path length. ``"edges"``: each pair of nodes, in graphs with
        common nodes. ``"all"`` has edges only where blocks are shared or joint. A function of a
        graph is one more measure. One p-value covers all that are chosen; choose before you look.
    node_attr : str or list of str, optional
        Node attributes to compare among the measures: labels by their shares of the nodes and of
        the edges' ends, and numbers by their mean and spread; both also by their assortativity.
    paired : bool
        Each graph has a partner in the other sample: at its position, under its key in two dicts,
        or of like name in two folders.
    names : (str, str), optional
        What tables and figures call the samples. By default, their folders' names.
    detector : str or callable
        A name from `list_detectors`, any community method, or a scikit-learn estimator. A method
        gets a copy of each graph, with the weights and directions that are being tested, and
        ``k``, ``weight`` and ``seed`` if it takes them. Communities beyond ``k`` are merged.
    detector_options : dict, optional
        Passed to the plugin, or to the function as keywords.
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
    density_adjustment : bool
        Test the pattern of B apart from each graph's overall density.
    match_sizes : bool
        Cut graphs down to random nodes, until the samples have the same sizes. The p-value
        combines 12 such subsamples.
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
    G_list1, G_list2, partition, weight = with_their_own([G_list1, G_list2], partition, weight)
    options = Options.of(locals())
    paired = check_flag("paired", paired)
    options.check(paired=paired)
    labels = _names(names, G_list1, G_list2)

    def matched(outcomes: Sequence[Outcome[Array]], sizes: Array) -> Array:
        if not paired:
            return by_quantile(sizes, np.array([each.sample for each in outcomes]))
        order = _in_pairs(partners(outcomes))
        return np.tile(sizes[order].reshape(2, -1).min(axis=0), 2)[np.argsort(order)]

    fitted = steps.fit(options, {"G_list1": G_list1, "G_list2": G_list2}, matched)
    joins = {"partners": partners(fitted.outcomes)} if paired else {}
    fitted = fitted.take(_in_pairs(joins["partners"])) if paired else fitted
    n1, n2 = np.bincount([each.sample for each in fitted.outcomes]).tolist()
    term = samples_term(n1, n2, labels, paired)
    settled = steps.settle(options, fitted, term, {})
    fitted, plan, subsamples, others = settled
    with steps.resampling(options) as (rng, advance):
        if plan.method == "permutation" and not plan.follows_the_paper:
            analysis = Analysis.of(subsamples, others, plan, term.design.precision, rng)
            evidence, blocks = analysis.test(term.design, advance), analysis.blocks
        else:
            evidence, blocks = compare_blocks(subsamples, term.design, plan, rng, advance)
        fits = subsamples[0].fits
        found = about_a_test(Test(term, evidence, blocks, plan, fits, fitted), others)
        run = steps.record(options, settled, [term], found, joins)
        finding = Finding.of(run, term, evidence, blocks, others, fitted)
    return TwoSampleResult._of(finding, blocks.degrees_of_freedom(term, evidence))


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
