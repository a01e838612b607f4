"""A permutation test of the mean distance between two samples' graphs."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._errors import InputError
from .._messages import warn
from .._typing import Array, Sparse
from ..checks.arguments import check_integer
from ..engine.arrays import frozen
from ..engine.inference.pvalues import pvalues
from ..engine.inference.resampling import DEFAULT_PERMUTATIONS, Permutations, smallest_pvalue
from ..fitting.parallel.streaming import Job, Parallelism, run
from ..fitting.samples.opening import StoredFit, open_sample
from ..graphs.clean import CleanGraph
from ..graphs.options import Cleaning


@dataclass(frozen=True, eq=False, kw_only=True)
class BaselineResult:
    """The result of a competing test. It unpacks as ``statistic, pvalue``.

    Attributes
    ----------
    statistic : float
        The mean distance between a graph of one sample and a graph of the other.
    pvalue : float
    null_distribution : ndarray
        The statistic under reassignments of the graphs.
    """

    statistic: float
    pvalue: float
    null_distribution: Array

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))


def distance_test(
    samples: tuple[Any, Any],
    features: Callable[[Sparse], Array],
    distances: Callable[[Array], Array],
    *,
    n_resamples: int | None,
    how: Cleaning,
    seed: int,
    parallelism: Parallelism,
) -> BaselineResult:
    """Return the permutation test of the mean distance between the two samples' graphs.

    ``features`` turns a graph into a vector, and ``distances`` turns (graphs, features) into
    (graphs, graphs).
    """
    count = DEFAULT_PERMUTATIONS if n_resamples is None else n_resamples
    count = check_integer("n_resamples", count, high=10**9)
    how.check_counts_edges("this test")
    job = Job(functools.partial(_features_of, features), how, in_batches=True)
    opened = [
        open_sample(sample, f"G_list{i}", job.cleaning) for i, sample in enumerate(samples, 1)
    ]
    outcomes = run(job, opened, parallelism)
    rows = []
    for outcome in outcomes:
        if isinstance(outcome.value, StoredFit):
            raise InputError(f"{outcome.name} is a fit, and this test needs the graph itself.")
        rows.append(outcome.value)
    n1, n2 = np.bincount([outcome.sample for outcome in outcomes]).tolist()
    if (floor := smallest_pvalue(n1, n2)) > 0.05:
        warn("baseline_floor", n1=n1, n2=n2, floor=floor)

    table = distances(np.array(rows))
    plan = Permutations(n1 + n2, n1, count)
    batches = plan.batches(np.random.default_rng([seed, 2]))
    sums = [((splits.in_first @ table) * (1 - splits.in_first)).sum(axis=1) for splits in batches]
    null = np.concatenate(sums) / (n1 * n2)
    statistic = table[:n1, n1:].mean()
    pvalue = float(pvalues(statistic, null, exact=plan.exact))
    return BaselineResult(statistic=float(statistic), pvalue=pvalue, null_distribution=frozen(null))


def _features_of(features: Callable[[Sparse], Array], graphs: Sequence[CleanGraph]) -> list[Array]:
    return [features(graph.undirected_adjacency("this test")) for graph in graphs]
