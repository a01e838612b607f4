"""False alarms, power and time under `adjust_for`, on real classes that are dealt to two groups."""

from functools import partial
from typing import Any

import numpy as np
from common import DATA, LEVEL, class_fits, generator_for, percent, print_tables, quiet_test, timed
from scipy import special, stats

from sbmts_plugin import read_tu, sbm_anova
from sbmts_plugin.engine.growth import counts_of, traits_of

ASPECTS = "any"
CLASSES = [("PROTEINS", 1), ("PROTEINS", 2), ("IMDB-BINARY", 0), ("IMDB-BINARY", 1)]
CLASSES += [("MUTAG", 1), ("COX2", -1), ("AIDS", 0), ("collab", 1)]
CONTRASTS = [("PROTEINS", 1, 2), ("IMDB-BINARY", 0, 1), ("COX2", -1, 1), ("MUTAG", -1, 1)]
STUDIES_TIMED = [(40, 2), (40, 3), (4000, 2), (4000, 3)]  # graphs and groups
OVERLAPS = {"wide": 1, "partial": 2.5, "slight": 6}  # log odds for each standard deviation


def fits_of(name: str, label: int) -> list[Any]:
    return class_fits(name, label, ASPECTS)


def dealt(rng: Any, by: list[str], slope: float, counts: tuple[int, int], i: int) -> list[Any]:
    """Give each graph of one class to a group, by a chance that depends on its traits."""
    fits = fits_of(*CLASSES[i % len(CLASSES)])
    score = stats.zscore(stats.zscore(traits_of(counts_of(fits), by)).sum(axis=1))
    if slope < 0:  # the first group gets the middling graphs, and the second both extremes
        score = np.abs(score)
    while True:
        is_first = rng.random(len(fits)) < special.expit(slope * (score - np.median(score)))
        pools = np.flatnonzero(is_first), np.flatnonzero(~is_first)
        if all(pool.size >= count for pool, count in zip(pools, counts, strict=True)):
            picks = (rng.choice(*pair, replace=False) for pair in zip(pools, counts, strict=True))
            return [[fits[graph] for graph in picked] for picked in picks]


def two_samples(groups: list[Any], paired: bool = False, **options: Any) -> Any:
    return quiet_test(*groups, paired=paired, **options)


def by_formula(groups: list[Any], formula: str, **options: Any) -> Any:
    """The group is also a number, three levels, or a trait of subjects who have two graphs."""
    rng, group = options["seed"], np.repeat([0, 1], list(map(len, groups)))
    table = {
        "group": np.array(["a", "b"])[group],
        "number": group + rng.normal(0, 0.5, group.size),
        "three": np.where(rng.random(group.size) < 1 / 3, "c", np.array(["a", "b"])[group]),
        "age": rng.normal(size=group.size),
        "site": rng.choice(["x", "y"], group.size),
        "person": np.arange(group.size) // 2,
    }
    result = quiet_test(groups[0] + groups[1], formula, table, test=sbm_anova, **options)
    return result[formula.partition(" ")[0]]


BOTH = ["size", "density"]
NULLS: dict[str, tuple[Any, ...]] = {
    f"By {' and '.join(by)}, {overlap} overlap": (by, slope, (20, 20), two_samples)
    for by in (["size"], ["density"], BOTH)
    for overlap, slope in OVERLAPS.items()
}
NULLS |= {
    "By size, 10 against 40": (["size"], 2.5, (10, 40), two_samples),
    "By size, 40 against 10": (["size"], 2.5, (40, 10), two_samples),
    "By both, 10 against 40": (BOTH, 2.5, (10, 40), two_samples),
    "By the spread of size, partial overlap": (["size"], -4, (20, 20), two_samples),
    "Pairs": (["size"], 1.5, (20, 20), partial(two_samples, paired=True)),
    "A number": (["size"], 2.5, (20, 20), partial(by_formula, formula="number")),
    "Three groups": (["size"], 2.5, (20, 20), partial(by_formula, formula="three")),
    "Strata and a covariate": (
        *(["size"], 2.5, (20, 20)),
        partial(by_formula, formula="group + age", strata="site"),
    ),
    "Subjects with two graphs": (
        *(["size"], 1, (30, 30)),
        partial(by_formula, formula="group", subject="person"),
    ),
}


def misses(families: Any) -> float:
    """Return the share of the intervals that exclude the true difference, which is 0."""
    contrasts = [contrast for family in families for contrast in family.contrasts]
    low, high = np.hstack([(contrast.low, contrast.high) for contrast in contrasts])
    return np.sum((low > 1e-9) | (high < -1e-9)) / max(np.isfinite(low).sum(), 1)


def null_row(name: str, count: int) -> list[str]:
    by, slope, counts, test = NULLS[name]
    rng, outcomes = generator_for("sizes", name), []
    for i in range(count):
        groups = dealt(rng, by, slope, counts, i)
        raw, result = (
            test(groups, aspects=ASPECTS, adjust_for=traits, n_resamples=199, seed=rng)
            for traits in (None, by)
        )
        families = result._finding.families.values()
        marks = np.mean([family.differs.any() for family in families])
        no_verdict = result._finding.evidence.lacks_counterparts
        outcomes.append(
            (raw.pvalue <= LEVEL, result.pvalue <= LEVEL, marks, no_verdict, misses(families))
        )
    return [name, *map(percent, np.transpose(outcomes))]


def power_row(contrast: tuple[str, int, int], count: int) -> list[str]:
    """Draw both groups with one distribution of sizes: that of the graphs of either class."""
    name, *labels = contrast
    pools = [fits_of(name, label) for label in labels]
    sizes = [np.log(counts_of(pool)[:, 0]) for pool in pools]
    edges = np.quantile(np.concatenate(sizes), np.linspace(0, 1, 11))[1:-1]
    bins = [np.searchsorted(edges, own) for own in sizes]
    histograms = np.array([np.bincount(own, minlength=10) for own in bins])
    rng, outcomes = generator_for("sizes", name), []
    for _ in range(count):
        groups = []
        for pool, own, histogram in zip(pools, bins, histograms, strict=True):
            chances = histograms.min(axis=0)[own] / histogram[own]
            graphs = rng.choice(len(pool), 15, replace=False, p=chances / chances.sum())
            groups.append([pool[graph] for graph in graphs])
        options = {"aspects": ASPECTS, "n_resamples": 499, "seed": rng}
        outcomes.append(
            [quiet_test(*groups, adjust_for=x, **options).pvalue for x in (None, "size")]
        )
    return [name, *map(percent, np.transpose(outcomes) <= LEVEL)]


def time_row(study: tuple[int, int], _: int) -> list[str]:
    graphs, groups = study
    pool = read_tu(DATA / "tu" / "PROTEINS.zip")[1]
    rng = generator_for("sizes", graphs)
    drawn = [pool[i] for i in rng.integers(len(pool), size=graphs)]
    if groups == 2:
        run = partial(quiet_test, drawn[::2], drawn[1::2], seed=0)
    else:
        table = {"group": [f"group {graph % groups}" for graph in range(graphs)]}
        run = partial(quiet_test, drawn, "group", table, test=sbm_anova, seed=0)
    ratios = [
        timed(partial(run, adjust_for="size"))[0] / timed(run)[0]
        for _ in range(3 if graphs > 99 else 9)
    ]
    return [f"{graphs:,} graphs in {groups} groups", f"{np.median(ratios):.2f}"]


TABLES = {
    "nulls": (
        null_row,
        NULLS,
        ["Design", "Not adjusted", "Adjusted", "In a table", "No verdict", "Intervals that miss"],
    ),
    "power": (power_row, CONTRASTS, ["Classes", "Not adjusted", "Adjusted"]),
    "time": (time_row, STUDIES_TIMED, ["Study", "Time over that without adjust_for"]),
}

if __name__ == "__main__":
    print_tables(__doc__, TABLES, 320)
