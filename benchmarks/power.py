"""Measure power on the real data sets, and how often blocks are matched correctly."""

import argparse
from typing import Any

import numpy as np
from common import (
    DATA,
    LEVEL,
    PAPERS_TEST,
    TU_SETS,
    draw,
    generator_for,
    in_parallel,
    print_table,
    quiet_test,
    star_wars_and_thrones,
    symmetric,
    true_fit,
)

from sbmts_plugin import match_blocks, read_tu

MATCHERS = ("spectral", "eigenvector", "alternating", "search")


def class_against_class(name: str, detector: str, replications: int) -> list[Any]:
    classes, rng = read_tu(DATA / "tu" / f"{name}.zip").values(), generator_for(name)
    found = []
    for _ in range(replications):
        samples = [draw(graphs, 10, rng) for graphs in classes]
        result = quiet_test(*samples, range(1, 5), detector=detector, seed=rng)
        found.append([result.pvalue, *result.pvalue_by_k.values()])
    together, *alone = np.mean(np.array(found) <= LEVEL, axis=0)
    error = np.sqrt(together * (1 - together) / replications)
    return [
        name,
        f"`{detector}`",
        f"**{together:.3f}** ± {error:.3f}",
        *(f"{x:.2f}" for x in alone),
    ]


def matching(k: int, replications: int) -> list[Any]:
    rng, right = generator_for("matching", k), np.zeros(len(MATCHERS))
    for _ in range(replications):
        B, p = 0.1 * symmetric(rng.uniform(0.2, 0.7, (k, k))), rng.permutation(k)
        B1, B2 = (true_fit(2000, B, rng, shuffle=False).connectivity for _ in "ab")
        right += [(match_blocks(B1, B2[np.ix_(p, p)], method=m) == p).all() for m in MATCHERS]
    return [k, *(f"{share:.1%}" for share in right / replications)]


def fiction() -> list[list[Any]]:
    films, seasons = star_wars_and_thrones()
    comparisons = {"Films v seasons": (films, seasons), "Odd v even": (seasons[::2], seasons[1::2])}
    settings = [*({"detector": d} for d in ("spectral", "likelihood", "graph-tool")), PAPERS_TEST]
    return [
        [title, k, *(f"{quiet_test(*pair, k, seed=0, **each).pvalue:.2g}" for each in settings)]
        for title, pair in comparisons.items()
        for k in (2, 3)
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--detectors", nargs="+", default=["spectral"])
    arguments = parser.parse_args()
    count = arguments.replications
    cases = [(name, detector, count) for name in TU_SETS for detector in arguments.detectors]
    columns = ["Set", "Detector", "`k=range(1, 5)`", *(f"k = {k}" for k in range(1, 5))]
    print_table("Class against class", columns, in_parallel(class_against_class, cases))
    columns = ["k", *(f"`{name}`" for name in MATCHERS)]
    print_table(
        "Correct matches", columns, in_parallel(matching, [(k, count) for k in (5, 10, 20)])
    )
    columns = ["Samples", "k", "`spectral`", "`likelihood`", "`graph-tool`", "Paper's test"]
    print_table("Star Wars and Game of Thrones: p-values", columns, fiction())


if __name__ == "__main__":
    main()
