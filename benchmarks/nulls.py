"""Count false alarms in hard designs. Each design is a function that draws one null study."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from common import (
    LEVEL,
    generator_for,
    percent,
    planted,
    print_tables,
    quiet_test,
    symmetric,
    true_fit,
)

Rng = np.random.Generator


def unequal_sizes(rng: Rng, k: int, sizes: tuple[int, int], spread: float) -> Any:
    """Draw 20 graphs of each size, with interchangeable blocks. Each graph's B varies by spread."""

    def fit(n: int) -> Any:
        return true_fit(n, planted(k) + symmetric(rng.normal(0, spread, (k, k))).clip(-0.09), rng)

    samples = ([fit(n) for _ in range(20)] for n in sizes)
    return quiet_test(*samples, n_resamples=199, seed=rng)


INTERCHANGEABLE: dict[str, Callable[[Rng], Any]] = {
    f"k = {k}, {sizes[0]} v {sizes[1]} nodes, spread {spread}": partial(
        unequal_sizes, k=k, sizes=sizes, spread=spread
    )
    for k in (2, 3, 4)
    for sizes in ((100, 400), (30, 120))
    for spread in (0, 0.03)
}


def draws(designs: dict[str, Callable[[Rng], Any]], name: str, count: int) -> list[Any]:
    rng = generator_for("nulls", name)
    return [designs[name](rng) for _ in range(count)]


def interchangeable_row(name: str, count: int) -> list[str]:
    results = draws(INTERCHANGEABLE, name, count)
    return [
        name,
        percent(each.pvalue <= LEVEL for each in results),
        percent(each.block_pvalues.min() <= LEVEL for each in results),
    ]


TABLES = {
    "interchangeable": (interchangeable_row, INTERCHANGEABLE, ["Design", "Overall", "Any pair"]),
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, 400)
