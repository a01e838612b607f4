"""Choose the number of blocks by the paper's simulation."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._errors import InputError
from .._typing import Array, Seed, Sparse
from ..checks.arguments import check_integer, check_k, check_number, resolve_seed
from ..engine.simulation import paired_auc, pooled_model, statistics
from ..fitting.each_graph.fitter import fitting_job
from ..fitting.parallel.progress import progress_bar
from ..fitting.parallel.streaming import Job, Outcome, Parallelism, run
from ..fitting.parallel.threads import one_thread
from ..fitting.samples.opening import Loaded, Sample, open_sample
from ..fitting.settings import DEFAULT_DETECTOR, Settings
from ..generators import sbm_graph
from ..graphs.clean import CleanGraph
from ..results.choice import KChoice


def choose_k(
    G_list: Any,
    *,
    k_max: int = 10,
    k0: int = 10,
    perturbation: float = 0.1,
    n_replications: int = 50,
    max_graphs: int = 10,
    detector: str | Callable[..., Any] = DEFAULT_DETECTOR,
    detector_options: Mapping[str, Any] | None = None,
    weight: Hashable | None = None,
    threshold: float | None = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> KChoice:
    """Choose the k at which the test best detects a small change to one sample.

    This is the paper's procedure. Fit a model with ``k0`` blocks to the sample, and perturb it.
    Simulate null and alternative problems at the sample's own graph sizes. Return the k whose
    statistic separates them best, by the area under the ROC curve (AUC).

    Parameters
    ----------
    G_list : iterable, dict, or one graph
        One sample of undirected graphs, as in `sbm_two_sample_test`.
    k_max : int
        The largest k to try.
    k0 : int
        Blocks in the simulated model. It is lowered to half the median number of nodes.
    perturbation : float
        Each entry of B rises by ``perturbation * B.max()`` times a uniform number in [0, 1].
    n_replications : int
        The number of null problems, and of alternative ones.
    max_graphs : int
        The most graphs in a simulated sample. A larger sample lends evenly spaced sizes.
    detector, detector_options, weight, threshold, seed, n_jobs, progress
        As in `sbm_two_sample_test`, except that ``weight`` only serves ``threshold``.

    Returns
    -------
    KChoice

    Notes
    -----
    The perturbation only adds edges, so the overall density gives it away and k = 1 often wins.
    To find out whether samples differ in any way, test several k at once.

    Examples
    --------
    >>> import networkx as nx
    >>> sample = [nx.planted_partition_graph(2, 15, 0.5, 0.1, seed=i) for i in range(3)]
    >>> list(choose_k(sample, k_max=3, n_replications=10, seed=0).auc)
    [1, 2, 3]
    """
    ks, k0 = tuple(range(1, check_k(k_max, "k_max") + 1)), check_k(k0, "k0")
    perturbation = check_number("perturbation", perturbation, positive=True)
    n_replications = check_integer("n_replications", n_replications, low=2)
    max_graphs, seed = check_integer("max_graphs", max_graphs), resolve_seed(seed)
    rng = np.random.default_rng([seed, 3])

    settings = Settings(
        detector=detector,
        detector_options=detector_options,
        weight=weight,
        threshold=threshold,
        bipartite=False,
    )
    parallelism = Parallelism(n_jobs, progress)
    (how := settings.cleaning()).check_counts_edges("choose_k")

    # k0 depends on every graph's size, and a sample can be read only once: keep the matrices.
    read = run(
        Job(list, how, in_batches=True),
        [open_sample(G_list, "G_list", how)],
        Parallelism(1, progress),
    )
    graphs = [_loaded(outcome) for outcome in read]
    sizes = np.sort([graph.graph.undirected_adjacency("choose_k").shape[0] for graph in graphs])
    k0 = int(np.clip(np.median(sizes) // 2, 1, k0))
    own = Sample("G_list", partial(iter, graphs), len(graphs))
    fitted = run(fitting_job(settings, (k0,), seed), [own], parallelism)
    with one_thread():
        B, pi = pooled_model([outcome.value.fits[0] for outcome in fitted], rng)
    if not B.any():
        raise InputError("the sample has no edges, so there is no model to simulate.")
    noise = np.triu(rng.random(B.shape))
    changed = B + perturbation * B.max() * (noise + np.triu(noise, 1).T)

    count = min(sizes.size, max_graphs)
    sizes = sizes[(2 * np.arange(count) + 1) * sizes.size // (2 * count)]
    # A replication is a reference sample, an unchanged one and a changed one.
    models = [B, B, changed] * n_replications
    job = fitting_job(replace(settings, weight=None, threshold=None), ks, seed)
    drawn = open_sample(_draw(models, pi, sizes, rng), "simulated graphs", job.cleaning)
    simulated = run(job, [replace(drawn, size=len(models) * count)], parallelism)

    auc, error = {}, {}
    with progress_bar(progress, "Testing", 1, shares=True) as advance, one_thread():
        for k in ks:
            fits = [outcome.value.fits[k - 1] for outcome in simulated]
            auc[k], error[k] = paired_auc(*statistics(fits, count, rng))
            advance(1 / len(ks))
    return KChoice(k=max(auc, key=auc.__getitem__), auc=auc, standard_error=error, k0=k0)


def _loaded(outcome: Outcome[CleanGraph]) -> Loaded:
    if not isinstance(outcome.value, CleanGraph):
        raise InputError(f"{outcome.name} is a fit, and choose_k needs the graphs themselves.")
    return Loaded(outcome.tag, outcome.value)


def _draw(
    models: Sequence[Array], pi: Array, sizes: Array, rng: np.random.Generator
) -> Iterator[Sparse]:
    return (sbm_graph(n, B, pi, seed=rng, sparse=True) for B in models for n in sizes)
