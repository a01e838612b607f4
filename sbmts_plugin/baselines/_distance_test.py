"""A permutation test of the mean distance between two samples' graphs."""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._diagnostics import warn
from .._errors import InputError
from .._typing import Array, Sparse
from ..checks.arguments import check_integer
from ..engine.arrays import frozen
from ..engine.inference.pvalues import pvalues
from ..engine.inference.resampling import DEFAULT_PERMUTATIONS, Permutations, smallest_pvalue
from ..fitting.parallel import Job, Running, run
from ..fitting.samples import Ready, open_sample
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
    running: Running,
) -> BaselineResult:
    count = DEFAULT_PERMUTATIONS if n_resamples is None else n_resamples
    count = check_integer("n_resamples", count, high=10**9)
    how.check_counts_edges("this test")
    job = Job(functools.partial(_each, features), how, in_batches=True)
    opened = [open_sample(each, f"G_list{i}", job.cleaning) for i, each in enumerate(samples, 1)]
    outcomes = run(job, opened, running)
    rows = []
    for outcome in outcomes:
        if isinstance(outcome.value, Ready):
            raise InputError(f"{outcome.name} is a fit, and this test needs the graph itself.")
        rows.append(outcome.value)
    n1, n2 = np.bincount([outcome.sample for outcome in outcomes]).tolist()
    if (floor := smallest_pvalue(n1, n2)) > 0.05:
        warn("baseline_floor", n1=n1, n2=n2, floor=floor)

    table = distances(np.array(rows))
    plan = Permutations(n1 + n2, n1, count)
    batches = plan.batches(np.random.default_rng([seed, 2]))
    sums = [((each.in_first @ table) * (1 - each.in_first)).sum(axis=1) for each in batches]
    null, statistic = np.concatenate(sums) / (n1 * n2), table[:n1, n1:].mean()
    pvalue = float(pvalues(statistic, null, exact=plan.exact))
    return BaselineResult(statistic=float(statistic), pvalue=pvalue, null_distribution=frozen(null))


def _each(features: Callable[[Sparse], Array], graphs: Sequence[CleanGraph]) -> list[Array]:
    return [features(graph.undirected_adjacency("this test")) for graph in graphs]
