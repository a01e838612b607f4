"""A study's table: how it is matched to the graphs, and what is refused."""

import numpy as np
import pandas as pd
import pytest

from helpers import ON_ATLAS, scans
from sbmts_plugin import InputError, sbm_anova, sbm_two_sample_test

NAMES = [f"sub-{i:02}" for i in (*range(1, 12), 100)]
DATA = pd.DataFrame({"id": NAMES, "group": list("ab") * 6, "age": np.arange(12) ** 1.5 + 20.25})
STACK = scans(12, effect=0.2 * (DATA["group"] == "b"))
OPTIONS = ON_ATLAS | {"n_resamples": 99}
EXPECTED = sbm_anova(STACK, "group + age", DATA, **OPTIONS).table


@pytest.fixture
def folder(tmp_path):
    for name, scan in zip(NAMES, STACK, strict=True):
        np.savetxt(tmp_path / f"{name}_ses-2_relmat.tsv", scan, delimiter="\t")
    return tmp_path


SAVED = {
    "participants.tsv": lambda table, path: table.to_csv(path, sep="\t", index=False),
    "index.csv": lambda table, path: table.to_csv(path),
    "german.csv": lambda table, path: table.to_csv(path, sep=";", decimal=",", index=False),
    "windows.txt": lambda table, path: table.to_csv(path, sep="\t", encoding="utf-16", index=False),
    "titled.csv": lambda table, path: path.write_text(
        "Our study,,\n\n" + table.to_csv(index=False)
    ),
    "book.xlsx": lambda table, path: table.to_excel(path, index=False),
    "packed.csv.gz": lambda table, path: table.to_csv(path, index=False),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_shuffled_table_meets_a_folder_by_name(folder, name):
    SAVED[name](DATA.sample(frac=1, random_state=0), folder / name)
    found = sbm_anova(folder, "group + age", folder / name, on="id", **OPTIONS)
    pd.testing.assert_frame_equal(found.table.iloc[:, :3], EXPECTED.iloc[:, :3])
    assert found.graph_frame().loc[0, ["graph", "id"]].tolist() == [
        "sub-01_ses-2_relmat.tsv",
        "sub-01",
    ]


def test_rows_and_graphs_must_meet_one_to_one(folder):
    for graphs in (folder, dict(zip(NAMES, STACK, strict=True))):
        with pytest.raises(InputError, match=r"no order.*--on"):
            sbm_anova(graphs, "group", DATA, **OPTIONS)
        with pytest.raises(InputError, match=r"without a row: 'sub-100.*without a graph: 'sub-1'"):
            sbm_anova(graphs, "group", DATA.replace("sub-100", "sub-1"), on="id", **OPTIONS)
    with pytest.raises(InputError, match="does not tell the rows apart"):
        sbm_anova(folder, "age", DATA, on="group", **OPTIONS)
    with pytest.raises(InputError, match="11 graphs and 12 rows"):
        sbm_anova(STACK[1:], "group", DATA, **OPTIONS)
    with pytest.raises(InputError, match=r"column 'id'.*in another order.*on='id'"):
        sbm_anova(sorted(folder.iterdir()), "group", DATA[::-1], **OPTIONS)


@pytest.mark.parametrize(
    ("formula", "columns", "message"),
    [
        ("age", {"age": DATA["age"].mask(DATA.index.isin([2, 5]))}, "missing values, in rows 2, 5"),
        ("group + agee", {}, "Did you mean 'age'"),
        ("np.log(Age)", {}, "Did you mean 'age'"),
        ("age + months", {"months": 12 * DATA["age"]}, "'age' is determined by months"),
        ("site", {"site": "x"}, "only one level"),
        ("id", {}, "a level for each graph"),
        ("group * bs(age, df=5)", {}, "no residual degrees of freedom"),
        ("group", {"group": ["A ", *DATA["group"][1:]]}, "'A ' and 'a'.*case or spaces"),
        ("age", {"age": DATA["age"].astype(str)}, "holds numbers, as text"),
        ("age", {"age": ["old", *DATA["age"][1:]]}, "holds numbers, but has 'old' in row 0"),
        ("np.log(age - 30)", {}, "not a finite number in rows 0"),
        ("y ~ group", {}, "right-hand side"),
        ("group + (1 | id)", {}, "subject"),
        ("C(site, levels=['q', 'p'])", {"site": list("pqr") * 4}, "outside.*'r'"),
        ("my age", {"my age": DATA["age"]}, "`my age` in backticks"),
        ("0 + group", {}, "intercept"),
    ],
)
def test_bad_designs_are_refused_with_a_cure(formula, columns, message):
    with pytest.raises(InputError, match=message):
        sbm_anova(STACK, formula, DATA.assign(**columns), **OPTIONS)


def test_a_tables_contents_are_never_evaluated(tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')"
    data = {"group": [code, "{1/0}"] * 6, code: range(12)}
    assert sbm_anova(STACK, "group", data, **OPTIONS)["group"].pvalue <= 0.05
    assert not list(tmp_path.iterdir())


def test_pairs_meet_by_position_key_or_file_name(tmp_path):
    first, second = STACK[:6], STACK[6:]
    expected = sbm_two_sample_test(first, second, paired=True, **OPTIONS).statistic
    keyed = dict(enumerate(first)), dict(reversed(list(enumerate(second))))
    for visit, sample in (("pre", first), ("post", second)):
        (tmp_path / visit).mkdir()
        for name, scan in zip(NAMES, sample, strict=False):
            np.save(tmp_path / visit / f"{name}_{visit}.npy", scan)
    folders = tmp_path / "pre", tmp_path / "post"
    for samples in (keyed, folders):
        assert sbm_two_sample_test(*samples, paired=True, **OPTIONS).statistic == pytest.approx(
            expected
        )
    (tmp_path / "post/sub-01_post.npy").rename(tmp_path / "post/sub-09_post.npy")
    with pytest.raises(InputError, match=r"partner: 'sub-01_pre\.npy'.*graph: 'sub-09_post\.npy'"):
        sbm_two_sample_test(*folders, paired=True, **OPTIONS)
    with pytest.raises(InputError, match="6 graphs and 5 partners"):
        sbm_two_sample_test(first, second[1:], paired=True, **OPTIONS)
    with pytest.raises(InputError, match="two dicts, or two lists"):
        sbm_two_sample_test(keyed[1], first, paired=True, **OPTIONS)


def test_series_meet_by_their_index():
    data = {"group": DATA["group"], "age": DATA["age"][::-1]}
    pd.testing.assert_frame_equal(sbm_anova(STACK, "group + age", data, **OPTIONS).table, EXPECTED)


def test_bare_numbers_meet_file_names_in_their_order(tmp_path):
    data = DATA.assign(who=np.arange(12) // 2 + 1, visit=[1, 2] * 6)
    for row, scan in zip(data.itertuples(), STACK, strict=True):
        np.save(tmp_path / f"sub-{row.who:03}_ses-{row.visit}_run-1.npy", scan)
    study = sbm_anova(tmp_path, "group + age", data[::-1], on=["who", "visit"], **OPTIONS)
    np.testing.assert_allclose(study.table["statistic"], EXPECTED["statistic"])
    with pytest.raises(InputError, match="tells the subjects apart"):
        sbm_anova(STACK, "visit + C(who)", data, subject="who", **OPTIONS)
