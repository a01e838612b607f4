"""Draw studies at random with no true effect, and look for false alarms that come unwarned.

Each study crosses some options with some flaws. The tables give, for each condition and for the
worst pairs of them, the percentage of studies that are refused, of the rest that are warned of, and
of the unwarned ones that reject. With --cases, it runs the fixed cases of unmatched.py instead.
"""

import argparse
import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np
import unmatched
from common import LEVEL, generator_for, in_parallel, percent, print_table, quiet_test

from sbmts_plugin import InputError, sbm_anova

#: One of each is drawn.
CHOICES = (
    ("counts", "weights", "skewed weights"),
    ("atlas", "joint blocks", "detected blocks"),
    (
        "two samples",
        "one against one",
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
OPTIONS = (
    "directed",
    "several k",
    "match_sizes",
    "density_adjustment",
    "measures",
    "edges",
    "bipartite",
)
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
    "independent noise",
    "unequal dispersion",
    "repeats",
)
REPEATED = {"between subjects", "within subjects", "interaction"}
#: A condition can be drawn only beside one of these.
NEEDS = {
    "bipartite": {"detected blocks"},
    "edges": {"atlas", "joint blocks"},
    "several k": {"joint blocks", "detected blocks"},
    "missing visits": REPEATED,
    "independent noise": {"weights"},
    "unequal dispersion": {"skewed weights"},
    "repeats": {"two samples", "covariate", "three levels"},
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
NOT_WITH_MEASURES = {
    "nodes by group",
    "unequal sizes",
    "unequal densities",
    "independent noise",
    "unequal dispersion",
}
#: These would be refused.
NOT_ONE_AGAINST_ONE = {"joint blocks", "measures", "edges"}
B = np.array([[0.6, 0.15, 0.1], [0.15, 0.5, 0.2], [0.1, 0.2, 0.45]])
NODES = 60
BLOCKS = np.arange(NODES) % 3


class Found(NamedTuple):
    conditions: frozenset[str]
    rejects: bool
    rejects_locally: bool
    warned: bool
    refused: bool = False

    @property
    def is_unwarned(self) -> bool:
        return not (self.warned or self.refused)


def draw_conditions(rng: np.random.Generator, forced: Collection[str] = ()) -> frozenset[str]:
    while True:
        chosen = {str(rng.choice([x for x in each if x in forced] or each)) for each in CHOICES}
        for name in OPTIONS + MESS:
            wanted = name in forced or rng.random() < (0.3 if name in OPTIONS else 0.2)
            wanted &= not ("measures" in chosen and name in NOT_WITH_MEASURES)
            wanted &= not (name == "bipartite" and "directed" in chosen)
            if wanted and chosen & NEEDS.get(name, chosen):
                chosen.add(name)
        if chosen >= set(forced) and not (
            "one against one" in chosen and chosen & NOT_ONE_AGAINST_ONE
        ):
            return frozenset(chosen)


def draw_design(on: frozenset[str], rng: np.random.Generator) -> tuple[dict[str, Any], str]:
    """Return a table, whose column x is tested, and the formula."""
    counts = [8, 24] if "unequal numbers" in on else [14, 14]
    counts += [10] * ("three levels" in on)
    if "tiny level" in on:
        counts[-1 if "three levels" in on else 0] = int(rng.integers(1, 5))
    if on & {"pairs", "within subjects"}:
        counts = [0, 16]
    if "one against one" in on:
        counts = [1, 1]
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


def draw_edges(
    means: np.ndarray, on: frozenset[str], is_marked: bool, rng: np.random.Generator
) -> np.ndarray:
    if "counts" in on:
        return 1.0 * (rng.random(means.shape) < means)
    if "skewed weights" in on:
        shape = 0.5 if is_marked and "unequal dispersion" in on else 3
        return 1.0 * rng.poisson(rng.gamma(shape, 2 * means / shape))
    shape = 2 if is_marked and "independent noise" in on else 4
    return rng.gamma(shape, means / shape)


def draw_models(
    on: frozenset[str], data: dict[str, Any], rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return each graph's connectivity matrix, and the part of it that is its subject's level."""
    who, marked = data["id"], data["marked"]

    def matrices(count: int) -> np.ndarray:
        own = rng.normal(size=(count, 3, 3))
        return rng.normal(size=(count, 1, 1)) + (own + own.transpose(0, 2, 1)) / 2

    # One against one compares two graphs' own models, so there those must be equal.
    noise = 0.012 * matrices(who.size) * ("one against one" not in on)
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
    return models, levels


def draw_graph(
    on: frozenset[str],
    means: np.ndarray,
    is_marked: bool,
    lacking: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Return one graph's matrix. Nodes that it lacks are NaN, or left out if it is bipartite."""
    values = draw_edges(means, on, is_marked, rng)
    values = values if "directed" in on else np.triu(values, 1) + np.triu(values, 1).T
    gone = rng.random(NODES) < (0.08 if "unmeasured nodes" in on else 0)
    if is_marked and "unequal sizes" in on:
        gone |= rng.random(NODES) < 0.35
    if is_marked and "nodes by group" in on:
        gone |= lacking
    if "empty blocks" in on and rng.random() < 0.15:
        gone |= BLOCKS == 2
    values[gone] = values[:, gone] = np.nan
    is_row = np.arange(NODES) < 2 * NODES // 5
    return values[is_row & ~gone][:, ~is_row & ~gone] if "bipartite" in on else values


def draw_study(
    on: frozenset[str], rng: np.random.Generator
) -> tuple[list[Any], dict[str, Any], str]:
    """Mess that goes by group falls on the graphs that the table marks."""
    data, formula = draw_design(on, rng)
    models, levels = draw_models(on, data, rng)
    hubs = rng.uniform(0.85, 1.15, NODES)
    lacking, graphs = rng.random(NODES) < 0.2, []
    for model, is_marked in zip(models, data["marked"], strict=True):
        means = (model[BLOCKS][:, BLOCKS] * np.outer(hubs, hubs)).clip(0.005, 0.995)
        graphs.append(draw_graph(on, means, is_marked, lacking, rng))
    if "repeats" in on:
        graphs[-2:] = graphs[-4:-2]
    kept = np.ones(len(models), dtype=bool)
    if "missing visits" in on:  # those who were highest at first do not come back
        baseline = levels.mean(axis=(1, 2))
        kept = (data["visit"] == 0) | (baseline < np.quantile(baseline, 0.75))
    return list(itertools.compress(graphs, kept)), {x: y[kept] for x, y in data.items()}, formula


def run_study(on: frozenset[str], rng: np.random.Generator) -> Found:
    graphs, data, formula = draw_study(on, rng)
    options: dict[str, Any] = {
        x: x in on for x in ("match_sizes", "density_adjustment", "bipartite")
    }
    options |= {"weight": "counts" not in on or None, "directed": "directed" in on or None}
    options |= {"n_resamples": 199, "seed": rng, "aspects": ["blocks", *on & {"measures", "edges"}]}
    if "atlas" in on:
        options["partition"] = np.arange(NODES) % 3
    else:
        options["k"] = [1, 2, 3] if "several k" in on else 3
        options["matching"] = "joint" if "joint blocks" in on else "pooled"
    try:
        if on & {"two samples", "one against one", "pairs"}:
            samples = (list(itertools.compress(graphs, data["x"] == x)) for x in "ab")
            result = term = quiet_test(*samples, paired="pairs" in on, **options)
        else:
            options |= {"subject": "id" if on & REPEATED else None}
            options |= {"strata": "site" if "strata" in on else None}
            result = quiet_test(graphs, formula, data, test=sbm_anova, **options)
            term = result["x:visit" if "interaction" in on else "x"]
    except InputError:
        return Found(on, False, False, False, refused=True)
    # A warning about another term of the formula excuses nothing.
    others = [f"{x} {name}" for name in ("age", "visit") for x in ("of", "with")]
    warned = any(not any(x in text for x in others) for text in result.warnings)
    return Found(on, term.pvalue <= LEVEL, term.block_pvalues.min() <= LEVEL, warned)


def run_many(count: int, seed: Any, forced: Collection[str] = ()) -> list[Found]:
    rng = generator_for("sweep", seed, sorted(forced))
    return [run_study(draw_conditions(rng, forced), rng) for _ in range(count)]


def row(conditions: Iterable[str], found: list[Found]) -> list[Any]:
    rejects, locally, warned, refused = np.array([each[1:] for each in found]).T
    unwarned = ~warned & ~refused
    shares = refused, warned[~refused], rejects[unwarned], locally[unwarned], rejects & unwarned
    return [" + ".join(conditions), len(found), *(percent(x) if x.size else "" for x in shares)]


def run_cases(words: Collection[str], count: int) -> None:
    for title, cases in (("Nulls", unmatched.NULLS), ("Alternatives", unmatched.ALTERNATIVES)):
        chosen = [name for name in cases if not words or any(word in name for word in words)]
        rows = in_parallel(unmatched.row, [(name, count) for name in chosen])
        print_table(title, unmatched.COLUMNS, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rerun", type=int, default=8, help="so many of the worst pairs, afresh")
    parser.add_argument("--only", nargs="+", default=[], help="conditions that all studies have")
    parser.add_argument("--cases", nargs="*", help="run the fixed cases, or those with these words")
    parser.add_argument("--replications", type=int, default=300, help="of each fixed case")
    arguments = parser.parse_args()
    if arguments.cases is not None:
        run_cases(arguments.cases, arguments.replications)
        return
    batches = [(50, (arguments.seed, i), arguments.only) for i in range(arguments.studies // 50)]
    every = list(itertools.chain.from_iterable(in_parallel(run_many, batches)))
    groups: dict[tuple[str, ...], list[Found]] = defaultdict(list)
    for found, size in itertools.product(every, (1, 2)):
        for key in itertools.combinations(sorted(found.conditions), size):
            groups[key].append(found)

    def excess(key: tuple[str, ...]) -> float:
        """In standard errors, so that a small group does not lead by chance."""
        alarms = [each.rejects for each in groups[key] if each.is_unwarned]
        return (sum(alarms) - LEVEL * len(alarms)) / max(len(alarms), 1) ** 0.5

    ranked = sorted(groups, key=excess, reverse=True)
    singles, pairs = ([key for key in ranked if len(key) == size] for size in (1, 2))
    columns = ["Conditions", "Studies", "Refused", "Warned", "Alarms among the unwarned"]
    columns += ["The same, in any pair of blocks", "Unwarned alarms among all"]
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
