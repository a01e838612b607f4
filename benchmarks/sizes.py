"""Measure false alarms between groups of different sizes: as they are, warned of, and matched."""

from typing import Any

import numpy as np
from common import LEVEL, friendly, generator_for, percent, planted, print_tables, quiet_test

from sbmts_plugin.generators import sbm_graph

MODELS = {"friendly": friendly, "planted": planted, "clear": lambda k: 0.05 + 0.7 * np.eye(k)}
SMALL, LARGE, RANGES = (100, 100), (400, 400), ((60, 120), (200, 300))
CASES = [
    *((model, k, SMALL, LARGE) for k in (4, 8) for model in ("friendly", "planted")),
    *((model, 6, *RANGES) for model in ("friendly", "planted")),
    ("planted", 2, SMALL, LARGE),
    ("clear", 4, SMALL, LARGE),
    ("planted", 6, (60, 200), (60, 200)),
]
GRAPHS = 20  # a sample


def row(case: tuple[Any, ...], count: int) -> list[Any]:
    (model, k, *spans), rng, found = case, generator_for(case), []
    B = MODELS[model](k)
    for _ in range(count):
        sizes = (rng.integers(low, high + 1, GRAPHS) for low, high in spans)
        samples = [[sbm_graph(n, B, seed=rng, sparse=True) for n in each] for each in sizes]
        plain, matched = (
            quiet_test(*samples, k, match_sizes=x, n_resamples=199, seed=rng) for x in (False, True)
        )
        alarm, warned = plain.pvalue <= LEVEL, bool(plain.warnings)
        found.append([alarm, warned, alarm and not warned, matched.pvalue <= LEVEL])
    nodes = " v ".join(f"{low} to {high}" if low < high else str(low) for low, high in spans)
    return [model, k, nodes, *map(percent, np.transpose(found))]


if __name__ == "__main__":
    columns = ["B", "k", "Nodes", "False alarms", "Warned", "Unwarned alarms", "`match_sizes`"]
    print_tables(__doc__, {"sizes": (row, CASES, columns)}, 300)
