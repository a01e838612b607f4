"""Tables as people keep them, and values or formulas that are probably slips."""

import numpy as np
import pandas as pd
import pytest

from helpers import ON_ATLAS, scans
from sbmts_plugin import InputError, InputWarning, read_graphs, sbm_anova

STACK, OPTIONS = scans(12), ON_ATLAS | {"n_resamples": 9}
DATA = pd.DataFrame({"group": list("ab") * 6, "age": np.arange(12) ** 2 // 3 + 20})
CSV = DATA.to_csv(index=False)


def statistic(formula, data=DATA):
    return sbm_anova(STACK, formula, data, **OPTIONS).table["statistic"].iloc[0]


@pytest.mark.parametrize(
    "text",
    [
        "#" + CSV,
        "# " + CSV.replace(",", " "),
        "# made on Monday\n" + CSV,
        CSV.replace(",20\n", ",89+\n", 1),
        CSV.replace(",20\n", ',"moved,\nrescanned"\n', 1),
    ],
)
def test_ordinary_tables(text, tmp_path):
    (path := tmp_path / "people.txt").write_text(text)
    assert statistic("group", path) == statistic("group")


def test_a_codebook_sheet_is_passed_over(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "people.xlsx") as book:
        pd.DataFrame({"name": ["group", "age"], "means": "?"}).to_excel(
            book, sheet_name="Codes", index=False
        )
        DATA.to_excel(book, sheet_name="Data", index=False)
    assert statistic("group", path) == statistic("group")


@pytest.mark.parametrize(
    ("formula", "columns", "message"),
    [
        ("age", {"age": [-9999, *DATA["age"][1:]]}, "holds -9999"),
        ("age", {"age": [999.0, *DATA["age"][1:]]}, "holds 999"),
        ("age", {"age": ["18-38"] * 8 + ["41", "41", "47", "47"]}, "factor of 3 levels"),
        ("group", {"group": ["non-smoker", "nonsmoker", "smoker"] * 4}, "spell them alike"),
        ("group + age^2", {}, r"I\(age\*\*2\)"),
        ("group + post-pre", {"post": DATA["age"], "pre": 1, "post-pre": 2}, "backticks"),
        ("group - age", {}, "'age' was not used"),
    ],
)
def test_slips_are_doubted(formula, columns, message):
    with pytest.warns(InputWarning, match=message):
        statistic(formula, DATA.assign(**columns))


@pytest.mark.parametrize(
    "values", [[-1, 0, 1] * 4, [*range(88, 100)], ["A+", "A-", "A"] * 4, ["1.5 T", "15 T"] * 6]
)
def test_ordinary_values_are_not(values):
    assert statistic("x", DATA.assign(x=values)) > 0


def test_powers_and_odd_names():
    with pytest.raises(InputError, match="exclusive or"):
        statistic("I(age^2)")
    with pytest.raises(InputError, match=r"`dx\.group` in backticks"):
        statistic("C(dx.group)", {"dx.group": DATA["group"]})
    assert statistic("I(age**14)") == pytest.approx(statistic("x", {"x": (DATA["age"] / 50) ** 14}))
    cells = {"CD4+": DATA["age"], "CD4-": np.arange(12) % 5 + 1}
    ratio = {"x": cells["CD4+"] / cells["CD4-"]}
    assert statistic("I(`CD4+` / `CD4-`)", cells) == pytest.approx(statistic("x", ratio))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b,c,d,e\na,0,1,1,1,1\nb,1,0,1,1,1\nc,1,1,0,1,1\ne,1,1,1,1,0\n", "row 'd' is missing"),
        (",a,b,c,d\na,0,1,1,1\nb,1,0,x,1\nc,1,1,0,1\nd,1,1,1,0\n", "line 3 has 'x' in field 4"),
        (
            "-,-,7,8,9\n-,-,a,b,c\n7,a,0,1,2\n8,b,1,0,3\n9,c,2,3,0\n",
            "2 rows and 2 columns of labels",
        ),
        ("DL, N=3, FORMAT = edgelist1\nDATA:\n1 2 1\n2 3 1\n1 3 2\n", "DL format"),
    ],
)
def test_a_refusal_names_the_nearest_miss(text, message, tmp_path):
    (path := tmp_path / "graph.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_graphs(path)


@pytest.mark.parametrize(
    ("shape", "message"), [((12, 36), "one triangle"), ((9, 10, 12), "9 rows and 10 columns")]
)
def test_arrays_of_other_shapes(shape, message, tmp_path):
    np.save(path := tmp_path / "graphs.npy", np.ones(shape))
    with pytest.raises(InputError, match=message):
        read_graphs(path)
