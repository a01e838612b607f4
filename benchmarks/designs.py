"""Measure false alarms, coverage and power under covariates, groups and repeated measures."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from common import (
    LEVEL,
    children,
    friendly,
    generator_for,
    percent,
    print_tables,
    quiet_test,
)

from sbmts_plugin import BlockFit, fit_sbm, sbm_anova
from sbmts_plugin.engine.block_pairs import BlockPairs
from sbmts_plugin.generators import sbm_graph

Noise = Callable[[int], np.ndarray]  # draws so many rows of correlated cells, each of variance 1
SYSTEMS, REGIONS = 14, 12  # regions in each


class Study(NamedTuple):
    """A design in which the tested term has no effect."""

    deviations: np.ndarray  # (graphs, cells)
    data: dict[str, Any]
    formula: str
    term: str = "group"
    grouping: tuple[tuple[str, str], ...] = ()


def labels(*counts: int) -> np.ndarray:
    return np.repeat(list("abc")[: len(counts)], counts)


def confounded(noise: Noise, rng: Any, effect: float = 0.7) -> Study:
    age = rng.normal(np.repeat([-0.6, 0.6], 20))
    data = {"group": labels(20, 20), "age": age}
    return Study(noise(40) + effect * np.outer(age, noise(1)), data, "group + age")


def unequal(noise: Noise, rng: Any, spread: float, skewed: bool = False) -> Study:
    values = noise(38)
    if skewed:
        values = (np.exp(0.7 * values) - np.exp(0.245)) / 1.02
    return Study(
        values * np.repeat([spread, 1], [8, 30])[:, None], {"group": labels(8, 30)}, "group"
    )


def three_groups(noise: Noise, rng: Any) -> Study:
    return Study(noise(36), {"group": labels(8, 12, 16)}, "group")


def continuous(noise: Noise, rng: Any) -> Study:
    data = {"group": labels(15, 15), "age": rng.lognormal(np.repeat([0, 0.5], 15), 0.5)}
    return Study(noise(30) + noise(2).repeat(15, axis=0), data, "group + age", "age")


def stratified(noise: Noise, rng: Any) -> Study:
    site = np.repeat([0, 1], 20)
    data = {"group": np.append(labels(16, 4), labels(4, 16)), "site": site}
    values = noise(40) * (1 + site[:, None]) + 2 * noise(2)[site]
    return Study(values, data, "group", grouping=(("strata", "site"),))


def repeated(noise: Noise, rng: Any, visits: Any, formula: str, term: str) -> Study:
    """Subjects have levels and slopes of their own. In an interaction, its parts have effects."""
    count = len(visits)
    subject, time = np.repeat(range(count), visits), np.concatenate([range(x) for x in visits])
    values = noise(count)[subject] + 0.4 * time[:, None] * noise(count)[subject]
    values += 0.5 * noise(subject.size)
    if ":" in term:
        values += noise(2)[subject % 2] + 0.5 * np.outer(time, noise(1))
    data = {"group": labels(1, 1)[subject % 2], "time": time * 1.0, "id": subject}
    data |= {name: rng.normal(size=count)[subject] for name in ("age", "motion")}
    return Study(0.7 * values, data, formula, term, (("subject", "id"),))


def between(noise: Noise, rng: Any, count: int = 16, formula: str = "group") -> Study:
    return repeated(noise, rng, rng.integers(1, 5, count), formula, "group")


def unbalanced(noise: Noise, rng: Any, count: int) -> Study:
    study, few = repeated(noise, rng, [2] * count, "group", "group"), 2 * (count // 4)
    study.data["group"] = labels(few, 2 * count - few)
    study.deviations[:few] *= 2
    return study


def within(noise: Noise, rng: Any, count: int = 12) -> Study:
    return repeated(noise, rng, [4] * count, "time", "time")


def interaction(noise: Noise, rng: Any, count: int = 16) -> Study:
    return repeated(noise, rng, [3] * count, "group * time", "group:time")


DESIGNS: dict[str, tuple[Any, ...]] = {
    "A group confounded with a covariate": (confounded,),
    "The same, with a very large effect of the covariate": (confounded, 2.5),
    "8 graphs against 30, with twice their spread": (unequal, 2),
    "The same, with half their spread": (unequal, 0.5),
    "Twice their spread, and skewed values": (unequal, 2, True),
    "Three groups of 8, 12 and 16": (three_groups,),
    "A skewed continuous term, beside a group that has an effect": (continuous,),
    "Two strata, with groups of 16 and 4, and of 4 and 16": (stratified,),
    "16 subjects with 1 to 4 graphs, a term between subjects": (between,),
    "12 subjects with 4 visits and slopes of their own, time": (within,),
    "16 subjects with 3 visits, group by time": (interaction,),
}


def noise_of(k: int, rng: np.random.Generator) -> Noise:
    """As in connectomes, cells share one overall factor, and one for each of their blocks."""
    a, b = BlockPairs(k).ends

    def noise(count: int) -> np.ndarray:
        blocks = rng.normal(size=(count, k))
        own = (blocks[:, a] + blocks[:, b]) / np.sqrt(2 + 2 * (a == b))
        return 0.65 * rng.normal(size=(count, 1)) + 0.5 * own + 0.57 * rng.normal(size=own.shape)

    return noise


def on_atlas(deviations: np.ndarray, rng: np.random.Generator) -> tuple[list[Any], dict[str, Any]]:
    cells, sizes = BlockPairs(SYSTEMS), np.full(SYSTEMS, REGIONS)
    pairs = cells.to_matrix(cells.pair_counts(sizes))
    means = cells.to_matrix(0.05 * deviations) + 0.1 + 0.3 * np.eye(SYSTEMS)
    fits = [
        BlockFit(sizes, pairs, weight_sums=x * pairs, weight_scatter=0.04 * pairs) for x in means
    ]
    return fits, {"matching": "shared"}


def unlabelled(deviations: np.ndarray, rng: Any) -> tuple[list[Any], dict[str, Any]]:
    models = friendly(3) + np.eye(3) / 10 + 0.015 * BlockPairs(3).to_matrix(deviations)
    return [sbm_graph(rng.integers(50, 101), B, seed=rng, sparse=True) for B in models], {"k": 3}


KINDS = {"atlas": (SYSTEMS, on_atlas), "unlabelled": (3, unlabelled)}


def outcomes(kind: str, count: int, design: Any, *details: Any) -> np.ndarray:
    """Return the shares of alarms, of alarms in any block pair, of coverage, and of warnings."""
    rng, (k, realize) = generator_for(kind, design.__name__, details), KINDS[kind]
    found = []
    for _ in range(count):
        study = design(noise_of(k, rng), rng, *details)
        graphs, options = realize(study.deviations, rng)
        options |= dict(study.grouping, test=sbm_anova, n_resamples=199, seed=rng)
        whole = quiet_test(graphs, study.formula, study.data, **options)
        term, warned = whole[study.term], any(f"of {study.term} " in x for x in whole.warnings)
        covered = np.mean([(low <= 0) & (high >= 0) for low, high in term.intervals.values()])
        found.append([term.pvalue <= LEVEL, term.block_pvalues.min() <= LEVEL, covered, warned])
    return np.array(found, dtype=float)


def design_row(title: str, count: int) -> list[str]:
    found = (outcomes(kind, count, *DESIGNS[title]).T[:3] for kind in KINDS)
    return [title, *(percent(column) for each in found for column in each)]


def subjects_row(subjects: int, count: int) -> list[Any]:
    cases = [
        (between,),
        (between, "group + age + motion"),
        (unbalanced,),
        (within,),
        (interaction,),
    ]
    found = (outcomes("atlas", count, design, subjects, *rest) for design, *rest in cases)
    return [subjects, *(f"{percent(x[:, 0])} ({100 * x[:, 3].mean():.0f})" for x in found)]


def children_row(formula: str, count: int) -> list[str]:
    (scans, table, systems), rng = children(), generator_for("children", formula)
    fits = [fit_sbm(scan, partition=systems, weight=True, transform="fisher") for scan in scans]
    child, found = table["BIDS.ID"].factorize()[0], []
    for _ in range(count):
        data = table.assign(group=rng.permutation(labels(44, 45))[child])
        options = {"test": sbm_anova, "n_resamples": 199, "seed": rng}
        tests = (quiet_test(fits, formula, data, subject=x, **options) for x in ("BIDS.ID", None))
        found.append([each["group"].pvalue <= LEVEL for each in tests])
    return [f"`{formula}`", *map(percent, np.transpose(found))]


def pairing_row(kind: str, count: int) -> list[str]:
    rng, (k, realize), found = generator_for("pairs", kind), KINDS[kind], []
    noise, subjects, shift = noise_of(k, rng), 20, {"atlas": 0.4, "unlabelled": 1.2}[kind]
    for _ in range(count):
        levels = np.tile(3 * noise(subjects), (2, 1)) + 0.3 * noise(2 * subjects)
        graphs, options = realize(levels + np.repeat([0, shift], subjects)[:, None], rng)
        samples, options = (graphs[:subjects], graphs[subjects:]), options | {"n_resamples": 199}
        tests = (quiet_test(*samples, paired=x, seed=rng, **options) for x in (True, False))
        found.append([each.pvalue <= LEVEL for each in tests])
    return [kind, *map(percent, np.transpose(found))]


def main() -> None:
    measures = [f"{kind}: {x}" for kind in KINDS for x in ("overall", "any pair", "coverage")]
    tables = {
        "designs": (design_row, DESIGNS, ["Design", *measures]),
        "children": (
            children_row,
            ["group", "group + Age + FDRMS"],
            ["Formula", "With `subject`", "Without"],
        ),
        "subjects": (
            subjects_row,
            [5, 6, 8, 12, 16, 24],
            ["Subjects", "Between", "With two covariates", "Lopsided", "Within", "Interaction"],
        ),
        "pairs": (pairing_row, KINDS, ["Graphs", "Paired", "Unpaired"]),
    }
    print_tables(__doc__, tables, 500)


if __name__ == "__main__":
    main()
