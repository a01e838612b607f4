"""Count false alarms with each correction and without it, in a design that needs it."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import nulls
import numpy as np
from common import (
    LEVEL,
    fitted_class,
    friendly,
    generator_for,
    percent,
    print_tables,
    quiet_test,
    symmetric,
    true_fit,
)
from nulls import Rng

from sbmts_plugin import BlockFit, sbm_anova

QUICK = {"n_resamples": 99}


def of_values(values: np.ndarray, data: dict[str, Any], rng: Rng, **options: Any) -> float:
    """Test graphs of one block pair a column, all of equal weight."""
    k = int(np.sqrt(2 * values.shape[1]))
    sizes, (a, b) = np.full(k, 10), np.triu_indices(k)
    pairs, means = 100 - 55 * np.eye(k, dtype=int), np.zeros((len(values), k, k))
    means[:, a, b] = means[:, b, a] = values
    fits = [BlockFit(sizes, pairs, weight_sums=x * pairs, weight_scatter=pairs / 10) for x in means]
    formula = " + ".join(name for name in data if name != "id")
    options |= {"matching": "shared", "combine": "sum", "seed": rng} | QUICK
    return quiet_test(fits, formula, data, test=sbm_anova, **options)["x"].pvalue


def groups(rng: Rng, counts: list[int], spreads: list[float], columns: int = 6) -> float:
    values = rng.normal(size=(sum(counts), columns)) * np.repeat(spreads, counts)[:, None]
    return of_values(values, {"x": np.repeat(list("abc")[: len(counts)], counts)}, rng)


def noisy_subjects(rng: Rng) -> float:
    who = np.arange(48) // 2
    values = (rng.normal(size=(24, 21))[who] + rng.normal(size=(48, 21))) * (1 + 2 * (who < 6))[
        :, None
    ]
    return of_values(values, {"id": who, "x": who < 6}, rng, subject="id")


def small_against_large(rng: Rng, k: int, n: int, spread: float = 0) -> float:
    """Compare graphs of ``n`` nodes, whose B varies by ``spread``, with graphs of 400."""
    small, large = (
        [
            true_fit(size, friendly(k) + symmetric(rng.normal(0, own, (k, k))), rng, shuffle=False)
            for _ in range(10)
        ]
        for size, own in ((n, spread), (400, 0))
    )
    return quiet_test(small, large, matching="shared", combine="sum", seed=rng, **QUICK).pvalue


def few_real_graphs(rng: Rng, name: str, counts: tuple[int, int]) -> float:
    pool = fitted_class(name)
    chosen = [pool[i] for i in rng.choice(len(pool), sum(counts), replace=False)]
    return quiet_test(chosen[: counts[0]], chosen[counts[0] :], seed=rng, n_resamples=39).pvalue


def of_edges(name: str, which: int) -> Callable[[Rng], float]:
    return lambda rng: nulls.edge_pvalues(nulls.EDGES[name](rng))[which]


def overall(draw: Callable[[Rng], Any]) -> Callable[[Rng], float]:
    return lambda rng: draw(rng).pvalue


def no_factor(*arguments: Any) -> np.ndarray:
    return np.ones((arguments[-1].shape[1], 1))


def plain_whitened_sum(residuals: np.ndarray, *_: Any) -> Callable[[np.ndarray], np.ndarray]:
    products = residuals.T.astype(float) @ residuals
    kernel = np.linalg.solve(
        products + np.eye(len(products)) * products.diagonal().mean(), products
    )
    return lambda columns: ((columns @ kernel) * columns).sum(axis=(0, 2))


def first(value: Any, *_: Any) -> Any:
    return value


class Correction(NamedTuple):
    pvalue: Callable[[Rng], float]  # of one null study
    target: str  # within sbmts_plugin.engine
    without: Any  # what takes its place


OVERALL, ANY_NODE, ANY_EDGE = range(3)
CORRECTIONS = {
    "Shrunk spread": Correction(
        partial(small_against_large, k=5, n=50), "models.counts.beyond_chance", first
    ),
    "Studentized resamples": Correction(
        partial(groups, counts=[8, 30], spreads=[2, 1]),
        "inference.studentizing._mean_variances",
        no_factor,
    ),
    "Never raised": Correction(
        partial(groups, counts=[4, 30], spreads=[1.5, 1], columns=1),
        "inference.tables.never_raised",
        first,
    ),
    "Welch's factor": Correction(
        partial(small_against_large, k=3, n=100, spread=0.015),
        "inference.studentizing._welch_if_unbalanced",
        no_factor,
    ),
    "Studentized flips": Correction(
        noisy_subjects, "inference.studentizing._sandwiches", lambda *_: no_factor
    ),
    "Graph weights": Correction(
        of_edges("8 of 38 have twice the noise", ANY_NODE),
        "inference.edge_test.graph_weights",
        lambda _, graphs, __: np.ones(graphs.size),
    ),
    "U-statistic": Correction(
        of_edges("20 of 100 have independent noise added", OVERALL),
        "inference.edge_test.edge_sum",
        plain_whitened_sum,
    ),
    "Welch's term": Correction(
        of_edges("8 of 38 have twice the noise in a third of the edges", ANY_EDGE),
        "inference.edge_test.welch_factors",
        lambda *_: 1,
    ),
    "Subjects' means": Correction(
        of_edges("20 against 69 children, repeated scans, edges of 0 or 1", ANY_NODE),
        "inference.design.Design.by_subject",
        lambda _: None,
    ),
    "Shared graphs": Correction(
        overall(partial(nulls.subsampled, counts=(5, 20))),
        "inference.design.Design.excess_influence",
        lambda *_: 0,
    ),
    "Correlated replicates": Correction(
        partial(few_real_graphs, name="MUTAG", counts=(1, 4)), "bootstrap._correlate", first
    ),
    "Scaled replicates": Correction(
        partial(few_real_graphs, name="MUTAG", counts=(1, 4)), "bootstrap._stretch", lambda *_: 1
    ),
    "Least p-value": Correction(
        partial(few_real_graphs, name="MUTAG", counts=(3, 3)),
        "bootstrap._permutation_floors",
        lambda terms, *_: (0.0, 0 * terms),
    ),
}


def pvalues(name: str, count: int, *, corrected: bool = True) -> list[float]:
    """Both settings get the same studies."""
    pvalue, target, without = CORRECTIONS[name]
    switch = mock.patch(f"sbmts_plugin.engine.{target}", without)
    with contextlib.nullcontext() if corrected else switch:
        return [pvalue(generator_for(name, i)) for i in range(count)]


def row(name: str, count: int) -> list[str]:
    found = (pvalues(name, count, corrected=each) for each in (True, False))
    return [name, *(percent(np.array(each) <= LEVEL) for each in found)]


if __name__ == "__main__":
    print_tables(
        __doc__, {"corrections": (row, CORRECTIONS, ["Correction", "With", "Without"])}, 400
    )
