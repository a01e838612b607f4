"""Pairs, covariates, groups and subjects: against SciPy and statsmodels, and over many draws."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

from helpers import FRIENDLY, ON_ATLAS, assert_level, draw_fits, draw_graphs, fits_of, scans
from sbmts_plugin import SBMTestWarning, sbm_anova, sbm_two_sample_test
from sbmts_plugin.engine.block_pairs import BlockPairs

RNG = np.random.default_rng(0)
DATA = pd.DataFrame(
    {
        "group": RNG.permutation(list("aaaabbbccc") * 3),
        "sex": list("fm") * 15,
        "age": RNG.normal(40, 9, 30),
    }
)
STACK = scans(30, effect=0.1 * (DATA["group"] == "b") + 0.004 * DATA["age"])


@pytest.mark.parametrize("seed", range(5))
def test_the_paired_test_is_scipys(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=9) * 5 + rng.normal([[0.5], [0]], size=(2, 9))
    ours = sbm_two_sample_test(fits_of(x[:, None], 1), fits_of(y[:, None], 1), paired=True)
    theirs = stats.permutation_test((x, y), lambda a, b: np.mean(a - b), permutation_type="samples")
    assert ours.exact
    assert ours.pvalue == pytest.approx(theirs.pvalue, abs=1e-12)
    np.testing.assert_allclose(
        np.ravel(ours.difference_interval), stats.ttest_rel(x, y).confidence_interval()
    )


@pytest.mark.parametrize("formula", ["group + sex + age", "group * sex + age", "sex * age"])
@pytest.mark.filterwarnings("ignore:In part")
def test_coefficients_and_sums_of_squares_are_statsmodels(formula):
    graphs = [x[:n, :n] for x, n in zip(STACK, np.arange(30) % 7 + 18, strict=True)]
    atlas = dict(enumerate(ON_ATLAS["partition"]))
    graphs = [pd.DataFrame(x, *[[f"r{i}" for i in range(len(x))]] * 2) for x in graphs]
    options = ON_ATLAS | {"partition": {f"r{i}": x for i, x in atlas.items()}}
    study = sbm_anova(graphs, formula, DATA, n_resamples=9, **options)
    for cell, (_, rows) in enumerate(study.graph_frame().groupby(["block_a", "block_b"])):
        model = smf.wls(
            f"value ~ {formula}", rows, weights=rows["weight"] / rows["weight"].mean()
        ).fit()
        table = sm.stats.anova_lm(model, typ=2)
        for name, term in study.items():
            frame = term.to_frame().iloc[cell]
            assert (term.df, frame["sum_sq"]) == pytest.approx(
                table.loc[name, ["df", "sum_sq"]].tolist()
            )
            # A main effect is measured without the interactions that contain it.
            kept = [x for x in study if x == name or name not in x.split(":")]
            reduced = smf.wls(f"value ~ {' + '.join(kept)}", rows, weights=rows["weight"]).fit()
            for column, values in term.coefficients.items():
                assert BlockPairs(3).from_matrix(values)[cell] == pytest.approx(
                    reduced.params[column]
                )


@pytest.mark.parametrize("counts", [(10, 10), (6, 20)])
@pytest.mark.parametrize("kind", ["counts", "weights"])
def test_two_groups_are_the_two_sample_test(kind, counts):
    graphs, options = (
        (STACK, ON_ATLAS) if kind == "weights" else (draw_graphs(30), {"k": 3, "seed": 0})
    )
    n1, n2 = counts
    plain = sbm_two_sample_test(graphs[:n1], graphs[n1 : n1 + n2], **options)
    term = sbm_anova(graphs[: n1 + n2], "g", {"g": np.repeat(["x", "y"], counts)}, **options)["g"]
    assert term.statistic == pytest.approx(plain.statistic)
    assert term.pvalue == pytest.approx(plain.pvalue, abs=0.02)
    np.testing.assert_allclose(term.coefficients["g[T.y]"], -plain.difference, atol=1e-9)


def test_pairs_are_subjects_with_two_visits():
    plain = sbm_two_sample_test(STACK[:10], STACK[10:20], paired=True, **ON_ATLAS)
    data = {"visit": np.repeat(["x", "y"], 10), "id": [*range(10)] * 2}
    term = sbm_anova(STACK[:20], "visit", data, subject="id", **ON_ATLAS)["visit"]
    assert tuple(term) == pytest.approx(tuple(plain))


@pytest.mark.filterwarnings("ignore:In part")
def test_no_order_matters():
    formula, order = "group * sex + age", RNG.permutation(30)
    expected = sbm_anova(STACK, formula, DATA, **ON_ATLAS).table
    renamed = DATA.replace({"group": {"a": "z"}, "sex": {"f": "w"}})
    named = {f"s{i}": STACK[i] for i in RNG.permutation(30)}
    for found in (
        sbm_anova(STACK[order], formula, DATA.iloc[order], **ON_ATLAS),
        sbm_anova(STACK, formula, renamed, **ON_ATLAS),
        sbm_anova(
            named, formula, DATA.assign(id=[f"s{i}" for i in range(30)]), on="id", **ON_ATLAS
        ),
    ):
        np.testing.assert_allclose(found.table.iloc[:, :3], expected.iloc[:, :3], rtol=1e-8)
        np.testing.assert_allclose(found.table["pvalue"], expected["pvalue"], atol=0.025)


def test_pairwise_finds_the_level_that_differs():
    study = sbm_anova(STACK, "group + age", DATA, **ON_ATLAS)
    table = study.pairwise("group").set_index(["level_a", "level_b"])
    assert (table["pvalue_adjusted"] < 0.05).to_dict() == {
        ("a", "b"): True,
        ("a", "c"): False,
        ("b", "c"): True,
    }
    holm = sm.stats.multipletests(table["pvalue"], method="holm")[1]
    np.testing.assert_allclose(table["pvalue_adjusted"], holm)
    assert (study["group"].reference, study["group"].df) == ("a", 2)


def test_splines_and_named_references():
    study = sbm_anova(STACK, "C(group, contr.treatment('b')) + bs(age, df=4)", DATA, **ON_ATLAS)
    factor, spline = study.values()
    assert (factor.reference, spline.df) == ("b", 4)
    assert all(each[0, 0] < -0.05 for each in factor.coefficients.values())


def confounded(noise, rng):
    age = rng.normal(np.repeat([-1, 1], 12))
    return noise(24) + 3 * np.outer(age, noise(1)), {"x": np.repeat(["a", "b"], 12), "age": age}, {}


def unequal_spreads(noise, rng):
    return (
        noise(38) * np.repeat([[2], [1]], [8, 30], axis=0),
        {"x": np.repeat(["a", "b"], [8, 30])},
        {},
    )


def unbalanced_strata(noise, rng):
    site, x = np.repeat([0, 1], 15), np.repeat(list("abab"), [12, 3, 3, 12])
    return noise(30) + 3 * noise(2)[site], {"x": x, "site": site}, {"strata": "site"}


def between_subjects(noise, rng):
    who = np.repeat(range(20), rng.integers(1, 5, 20))
    return noise(20)[who] + noise(who.size) / 3, {"x": who % 2, "id": who}, {"subject": "id"}


def own_slopes(noise, rng):
    who, time = np.repeat(range(12), 4), np.tile(np.arange(4.0), 12)
    values = noise(12)[who] + time[:, None] * noise(12)[who] + noise(48) / 3
    return values, {"x": time, "id": who}, {"subject": "id"}


@pytest.mark.parametrize(
    "design", [confounded, unequal_spreads, unbalanced_strata, between_subjects, own_slopes]
)
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Some graphs vary", "ignore:.*barely overlap")
def test_the_level_and_the_intervals_hold(design):
    rng, found = np.random.default_rng(0), []

    def noise(count):
        return rng.normal(size=(count, 1)) + rng.normal(size=(count, 6))

    for _ in range(120):
        values, data, grouping = design(noise, rng)
        formula = " + ".join(name for name in data if name not in grouping.values())
        options = {"matching": "shared", "n_resamples": 99, "seed": rng, **grouping}
        term = sbm_anova(fits_of(values, 3), formula, data, **options)["x"]
        ((low, high),) = term.intervals.values()
        found.append([term.pvalue, term.block_pvalues.min(), np.mean((low < 0) & (high > 0))])
    overall, any_pair, covered = np.transpose(found)
    assert_level(overall)
    assert_level(any_pair)
    assert 0.92 <= covered.mean() < 0.985


def test_pairing_finds_what_the_subjects_levels_hide():
    rng, found = np.random.default_rng(0), []
    for _ in range(20):
        models = [FRIENDLY * scale for scale in rng.uniform(0.6, 1.4, 12)]
        samples = [[draw_fits(1, 150, B + shift, rng)[0] for B in models] for shift in (0, 0.01)]
        found.append(
            [
                sbm_two_sample_test(*samples, paired=x, n_resamples=199, seed=0).pvalue
                for x in (True, False)
            ]
        )
    paired, unpaired = np.mean(np.array(found) <= 0.05, axis=0)
    assert paired > 0.8 > 0.2 > unpaired


def test_designs_that_are_too_small_warn():
    with pytest.warns(SBMTestWarning, match="few pairs.*below p = 0.062"):
        sbm_two_sample_test(STACK[:5], STACK[5:10], paired=True, **ON_ATLAS)
    data = {"id": np.arange(30) // 2, "group": np.repeat(["a", "b"], [4, 26])}
    with pytest.warns(SBMTestWarning, match=r"rests on 2\.\d subjects"):
        sbm_anova(STACK, "group", data, subject="id", **ON_ATLAS)


def test_a_level_with_one_graph_and_a_cell_that_a_group_lacks():
    graphs = draw_graphs(21, 30)
    for G in graphs[:10]:
        G.remove_nodes_from([node for node, block in G.nodes(data="block") if block == 2])
    data = {"group": ["a"] * 10 + ["b"] * 10 + ["c"]}
    with pytest.warns(SBMTestWarning, match="single graph"):
        study = sbm_anova(graphs, "group", data, partition="block", matching="shared", seed=0)
    term = study["group"]
    assert term.pvalue > 0.05
    assert np.isnan(term.coefficients["group[T.b]"]).tolist() == [[False, False, True]] * 2 + [
        [True] * 3
    ]
