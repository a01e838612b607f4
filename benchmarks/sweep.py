"""Draw studies at random with no true effect, and look for false alarms that come unwarned.

Each study crosses some options with some mess. The tables give, for each condition and for the
worst pairs of them, the percentage of studies that reject without a warning, and that are warned
of.
"""

import argparse
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
from common import LEVEL, generator_for, in_parallel, print_table, quiet_test

from sbmts_plugin import InputError, sbm_anova

#: One of each is drawn.
CHOICES = (
    ("counts", "weights"),
    ("atlas", "joint blocks", "detected blocks"),
    (
        "two samples",
        "pairs",
        "covariate",
        "slope",
        "strata",
        "three levels",
        "between subjects",
        "within subjects",
        "interaction",
    ),
)
OPTIONS = "directed", "several k", "match_sizes", "density_adjustment", "measures", "edges"
MESS = (
    "unmeasured nodes",
    "nodes by group",
    "missing visits",
    "empty blocks",
    "tiny level",
    "unequal numbers",
    "unequal sizes",
    "unequal densities",
    "unequal noise",
    "outliers",
)
REPEATED = {"between subjects", "within subjects", "interaction"}
#: A condition can be drawn only beside one of these.
NEEDS = {
    "edges": {"atlas", "joint blocks"},
    "several k": {"joint blocks", "detected blocks"},
    "missing visits": REPEATED,
    "unequal densities": {"density_adjustment"},
    "nodes by group": {"atlas", "joint blocks"},
    "tiny level": {"two samples", "covariate", "three levels", "between subjects", "interaction"},
    "unequal numbers": {
        "two samples",
        "covariate",
        "three levels",
        "between subjects",
        "interaction",
    },
}
#: These change the graphs' measures, which would then be no false alarm.
NOT_WITH_MEASURES = {"nodes by group", "unequal sizes", "unequal densities"}
B = np.array([[0.6, 0.15, 0.1], [0.15, 0.5, 0.2], [0.1, 0.2, 0.45]])
NODES = 60


class Found(NamedTuple):
    conditions: frozenset[str]
    rejects: bool
    rejects_locally: bool
    warned: bool


def draw_conditions(rng: np.random.Generator, forced: Collection[str] = ()) -> frozenset[str]:
    while True:
        chosen = {str(rng.choice([x for x in each if x in forced] or each)) for each in CHOICES}
        for name in OPTIONS + MESS:
            wanted = name in forced or rng.random() < (0.3 if name in OPTIONS else 0.2)
            wanted &= not ("measures" in chosen and name in NOT_WITH_MEASURES)
            if wanted and chosen & NEEDS.get(name, chosen):
                chosen.add(name)
        if chosen >= set(forced):
            return frozenset(chosen)


def draw_design(on: frozenset[str], rng: np.random.Generator) -> tuple[dict[str, Any], str]:
    """Return a table, whose column x is tested, and the formula."""
    counts = [8, 24] if "unequal numbers" in on else [14, 14]
    counts += [10] * ("three levels" in on)
    if "tiny level" in on:
        counts[-1 if "three levels" in on else 0] = int(rng.integers(1, 5))
    if on & {"pairs", "within subjects"}:
        counts = [0, 16]
    group = np.repeat(np.arange(len(counts)), counts)
    visits = 2 if on & (REPEATED | {"pairs"}) else 1
    who, visit = np.repeat(np.arange(group.size), visits), np.tile(np.arange(visits), group.size)
    x = 1 - visit if on & {"pairs", "within subjects"} else group[who]
    data = {"id": who, "visit": visit, "x": np.array(list("abc"))[x], "marked": x == 0}
    if "covariate" in on:
        return data | {"age": rng.normal(x)}, "x + age"
    if "slope" in on:
        values = rng.lognormal(0, 0.5, x.size)
        return data | {"x": values, "marked": values > np.median(values)}, "x"
    if "strata" in on:
        return data | {"site": (rng.random(x.size) < 0.25 + 0.5 * x) * 1}, "x"
    return data, "x * visit" if "interaction" in on else "x"


def draw_study(
    on: frozenset[str], rng: np.random.Generator
) -> tuple[list[Any], dict[str, Any], str]:
    """Mess that goes by group falls on the graphs that the table marks."""
    data, formula = draw_design(on, rng)
    who, marked, blocks = data["id"], data["marked"], np.arange(NODES) % 3

    def matrices(count: int) -> np.ndarray:
        own = rng.normal(size=(count, 3, 3))
        return rng.normal(size=(count, 1, 1)) + (own + own.transpose(0, 2, 1)) / 2

    noise = 0.012 * matrices(who.size)
    levels = 0.02 * matrices(who.size)[who] * (who.size > who.max() + 1)
    if "unequal noise" in on:
        noise[marked] *= 2
        levels[marked] *= 1 if on & {"pairs", "within subjects"} else 2
    if "outliers" in on:
        noise[rng.random(who.size) < 0.07] *= 3
    models = B + noise + levels
    for name in [x for x in ("age", "site") if x in data] + (
        ["visit"] if "interaction" in on else []
    ):
        models = models + 0.02 * data[name][:, None, None] * np.abs(matrices(1))
    if "unequal densities" in on:
        models[marked] *= 0.4
    hubs = rng.uniform(0.85, 1.15, NODES)
    lacking, graphs = rng.random(NODES) < 0.2, []
    for model, is_marked in zip(models, marked, strict=True):
        means = (model[blocks][:, blocks] * np.outer(hubs, hubs)).clip(0.005, 0.995)
        values = (
            rng.gamma(4, means / 4) if "weights" in on else (rng.random(means.shape) < means) * 1.0
        )
        values = values if "directed" in on else np.triu(values, 1) + np.triu(values, 1).T
        gone = rng.random(NODES) < (0.08 if "unmeasured nodes" in on else 0)
        if is_marked and "unequal sizes" in on:
            gone |= rng.random(NODES) < 0.35
        if is_marked and "nodes by group" in on:
            gone |= lacking
        if "empty blocks" in on and rng.random() < 0.15:
            gone |= blocks == 2
        values[gone] = values[:, gone] = np.nan
        graphs.append(values)
    kept = np.ones(who.size, dtype=bool)
    if "missing visits" in on:  # those who were highest at first do not come back
        baseline = levels.mean(axis=(1, 2))
        kept = (data["visit"] == 0) | (baseline < np.quantile(baseline, 0.75))
    return list(itertools.compress(graphs, kept)), {x: y[kept] for x, y in data.items()}, formula


def run_study(on: frozenset[str], rng: np.random.Generator) -> Found:
    graphs, data, formula = draw_study(on, rng)
    options: dict[str, Any] = {x: x in on for x in ("match_sizes", "density_adjustment")}
    options |= {"weight": "weights" in on or None, "directed": "directed" in on or None}
    options |= {"n_resamples": 199, "seed": rng, "aspects": ["blocks", *on & {"measures", "edges"}]}
    if "atlas" in on:
        options["partition"] = np.arange(NODES) % 3
    else:
        options["k"] = [1, 2, 3] if "several k" in on else 3
        options["matching"] = "joint" if "joint blocks" in on else "pooled"
    try:
        if on & {"two samples", "pairs"}:
            samples = (list(itertools.compress(graphs, data["x"] == x)) for x in "ab")
            result = term = quiet_test(*samples, paired="pairs" in on, **options)
        else:
            options |= {"subject": "id" if on & REPEATED else None}
            options |= {"strata": "site" if "strata" in on else None}
            result = quiet_test(graphs, formula, data, test=sbm_anova, **options)
            term = result["x:visit" if "interaction" in on else "x"]
    except InputError:
        return Found(on, False, False, True)
    # A warning about another term of the formula excuses nothing.
    others = [f"{x} {name}" for name in ("age", "visit") for x in ("of", "with")]
    warned = any(not any(x in text for x in others) for text in result.warnings)
    return Found(on, term.pvalue <= LEVEL, term.block_pvalues.min() <= LEVEL, warned)


def run_many(count: int, seed: Any, forced: Collection[str] = ()) -> list[Found]:
    rng = generator_for("sweep", seed, sorted(forced))
    return [run_study(draw_conditions(rng, forced), rng) for _ in range(count)]


def row(conditions: Iterable[str], found: list[Found]) -> list[Any]:
    rejects, locally, warned = np.array([each[1:] for each in found]).T
    rates = (100 * np.mean(x) for x in (rejects & ~warned, locally & ~warned, warned))
    return [" + ".join(conditions), len(found), *(f"{x:.1f}" for x in rates)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=6000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rerun", type=int, default=8, help="so many of the worst pairs, afresh")
    parser.add_argument("--only", nargs="+", default=[], help="conditions that all studies have")
    arguments = parser.parse_args()
    batches = [(50, (arguments.seed, i), arguments.only) for i in range(arguments.studies // 50)]
    every = list(itertools.chain.from_iterable(in_parallel(run_many, batches)))
    groups: dict[tuple[str, ...], list[Found]] = defaultdict(list)
    for found, size in itertools.product(every, (1, 2)):
        for key in itertools.combinations(sorted(found.conditions), size):
            groups[key].append(found)

    def excess(key: tuple[str, ...]) -> float:
        """In standard errors, so that a small group does not lead by chance."""
        alarms = [each.rejects and not each.warned for each in groups[key]]
        return float((np.mean(alarms) - LEVEL) * np.sqrt(len(alarms)))

    ranked = sorted(groups, key=excess, reverse=True)
    singles, pairs = ([key for key in ranked if len(key) == size] for size in (1, 2))
    columns = ["Conditions", "Studies", "Unwarned", "Unwarned, in any pair of blocks", "Warned"]
    print_table(
        "Each condition", columns, [row(["all"], every), *(row(x, groups[x]) for x in singles)]
    )
    print_table("Pairs, worst first", columns, (row(key, groups[key]) for key in pairs))
    worst = pairs[: arguments.rerun]
    fresh = in_parallel(
        run_many, [(400, (arguments.seed, "again"), {*key, *arguments.only}) for key in worst]
    )
    print_table("The worst pairs, on fresh seeds", columns, map(row, worst, list(fresh)))


if __name__ == "__main__":
    main()
