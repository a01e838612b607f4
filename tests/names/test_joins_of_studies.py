"""However a study is saved, it gives its clean answer, a refusal or a warning: never another."""

import json
import shlex
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st

from helpers import scans
from sbmts_plugin import InputError, InputWarning, read_graphs, sbm_anova, sbm_two_sample_test
from sbmts_plugin.cli.main import main

N = 12
GROUPS = list("abbabaabbbaa")
STACK = scans(N, n=9, effect=0.3 * (np.array(GROUPS) == "b"))
REGIONS = [f"LH_{system}_{i}" for system in ("Vis", "Mot", "Def") for i in (1, 2, 3)]
SYSTEMS = [name.split("_")[1] for name in REGIONS]
OPTIONS = {"partition": SYSTEMS, "weight": True, "n_resamples": 9, "seed": 0}
TABLE = pd.DataFrame({"id": range(1, N + 1), "group": GROUPS})
CLEAN = sbm_anova(STACK, "group", TABLE, **OPTIONS)["group"].coefficients["group[T.b]"]

FILES = [
    "sub-{i:02}",
    "sub-{i}_ses-1",
    "SUB{i:03}",
    "{i}",
    "scan-1_sub-{i:03}",
    "scan-{other}_sub-{i:02}",
    "2021-03-{other:02}_sub-{i:02}",
    "sub-{i:02}/connectome",
]
IDS = ["sub-{i:02}", "sub-{i:03}", "Sub_{i}", "{i}", "{i:03}"]


def save_graph(path, matrix, kind, order):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame = pd.DataFrame(matrix, REGIONS, REGIONS).iloc[order, order]
    if kind == "bare":
        np.save(f"{path}.npy", matrix)
    elif kind == "numbered":
        pd.DataFrame(matrix, range(1, 10), range(1, 10)).iloc[order, order].to_csv(f"{path}.csv")
    elif kind == "from zero":
        pd.DataFrame(matrix).to_csv(f"{path}.csv")
    elif kind == "labelled":
        frame.to_csv(f"{path}.csv")
    elif kind == "edges":
        nx.to_pandas_edgelist(nx.from_pandas_adjacency(frame)).to_csv(f"{path}.csv", index=False)
    else:
        graph = igraph.Graph.Weighted_Adjacency(frame.to_numpy().round(12), mode="undirected")
        graph.vs["name"] = list(frame.index)
        graph.write_graphml(f"{path}.graphml")


def run(line, capsys):
    status = main(shlex.split(line))
    out, err = capsys.readouterr()
    return (json.loads(out) if status == 0 else None), err


@settings(max_examples=120)
@given(
    file=st.sampled_from(FILES),
    spelling=st.sampled_from(IDS),
    kind=st.sampled_from(["bare", "numbered", "from zero", "labelled", "edges", "igraph"]),
    region=st.sampled_from(["{}", "7Networks_{}", "{}.label"]),
    case=st.sampled_from([str, str.lower]),
    spare=st.booleans(),
    background=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_saved_study_never_gives_another_answer_in_silence(
    tmp_path_factory, capsys, file, spelling, kind, region, case, spare, background, seed
):
    folder, rng = tmp_path_factory.mktemp("study"), np.random.default_rng(seed)
    for i, other in enumerate(rng.permutation(N)):
        name = file.format(i=i + 1, other=other + 1)
        save_graph(folder / "g" / name, STACK[i], kind, rng.permutation(9))
    groups = GROUPS + [""] * spare
    table = pd.DataFrame({"id": [spelling.format(i=i + 1) for i in range(len(groups))]})
    table.assign(group=groups).sample(frac=1, random_state=seed).to_csv(
        folder / "p.csv", index=False
    )
    rows = [
        (i + 1, case(region.format(x)), y)
        for i, (x, y) in enumerate(zip(REGIONS, SYSTEMS, strict=True))
    ]
    atlas = pd.DataFrame(
        [(0, "Background", "none")] * background + rows, columns=["index", "name", "net"]
    )
    atlas.sample(frac=1, random_state=seed).to_csv(folder / "atlas.csv", index=False)

    answer, said = run(
        f"anova '{folder}/g/**/*.*' --data {folder}/p.csv --on id --formula group --weight "
        f"--partition {folder}/atlas.csv:net --n-resamples 9 --json",
        capsys,
    )
    is_plain = file == FILES[0] and kind != "from zero"
    assert answer or not is_plain, said
    if answer and "warning" not in said:
        np.testing.assert_allclose(
            answer["terms"]["group"]["coefficients"]["group[T.b]"], CLEAN, atol=1e-6
        )


def effect(graphs, data=TABLE, **options):
    return sbm_anova(graphs, "group", data, **OPTIONS | options)["group"].coefficients["group[T.b]"]


def saved(folder, pattern, stack=STACK, **numbers):
    folder.mkdir(exist_ok=True)
    for i, matrix in enumerate(stack):
        np.save(folder / pattern.format(i=i + 1, **{x: y[i] for x, y in numbers.items()}), matrix)
    return folder


def test_names_check_an_order_that_the_user_gave(tmp_path):
    listed = sorted(saved(tmp_path, "sub-{i}.npy").iterdir())  # 1, 10, 11, 12, 2, ...
    series = pd.Series(list(STACK), index=TABLE["id"])[::-1]
    ids = np.arange(N, 0, -1)
    scipy.io.savemat(mat := tmp_path / "stack.mat", {"Z": STACK[::-1].T, "ids": ids})
    np.savez(npz := tmp_path / "stack.npz", Z=STACK[::-1], who=[f"sub-{i}" for i in ids])
    for graphs in (listed, series, mat, npz):
        with pytest.raises(InputError, match=r"another order.*on='id'"):
            effect(graphs)
        np.testing.assert_allclose(effect(graphs, on="id"), CLEAN)
    with pytest.warns(InputWarning, match="matched by position"):
        effect(listed, TABLE.assign(id=list("ABCDEFGHIJKL")))


def test_a_number_counts_only_in_one_place_of_all_names(tmp_path):
    np.testing.assert_allclose(effect(saved(tmp_path / "a", "scan-1_sub-{i:03}"), on="id"), CLEAN)
    with pytest.raises(InputError, match="in two ways"):
        effect(saved(tmp_path / "b", "scan-{j}_sub-{i:03}", j=range(N, 0, -1)), on="id")


@pytest.mark.parametrize(
    "pattern", ["sub-{i:02}_{day}", "{day}_sub-{i:02}", "s{day}_P{i}", "{day}_{i}"]
)
def test_partners_meet_by_what_their_names_share(tmp_path, pattern):
    expected = sbm_two_sample_test(STACK[:6], STACK[6:], paired=True, **OPTIONS).statistic
    pre = saved(tmp_path / "pre", pattern, STACK[:6], day=range(20210301, 20210307))
    post = saved(tmp_path / "post", pattern, STACK[6:], day=range(20220409, 20220403, -1))
    result = sbm_two_sample_test(pre, post, paired=True, **OPTIONS)
    assert result.statistic == pytest.approx(expected)
    assert "20220404" in result.joins["partners"]
    (post / f"{pattern.format(i=2, day=20220408)}.npy").rename(
        post / f"{pattern.format(i=8, day=20220408)}.npy"
    )
    with pytest.raises(InputError, match="do not match one to one"):
        sbm_two_sample_test(pre, post, paired=True, **OPTIONS)


def test_nodes_meet_across_graphs_in_any_spelling():
    def named(matrix, pattern):
        names = [pattern.format(i + 1) for i in range(9)]
        return pd.DataFrame(matrix, names, names)

    joint = {"k": 3, "matching": "joint", "weight": True, "seed": 0}
    first = [named(each, "{}") for each in STACK[:6]]
    expected = sbm_two_sample_test(STACK[:6], STACK[6:], **joint).statistic
    with pytest.warns(InputWarning, match="'X09' matches '9'"):
        found = sbm_two_sample_test(first, [named(x, "X{:02}") for x in STACK[6:]], **joint)
    assert found.statistic == pytest.approx(expected)
    with pytest.raises(InputError, match="counts its nodes from 0"):
        sbm_two_sample_test(first, STACK[6:], **joint)


@pytest.mark.filterwarnings("ignore:.*is identical to")
def test_an_edge_list_has_no_order_for_a_list_of_labels():
    edges = nx.to_pandas_edgelist(
        nx.from_pandas_adjacency(pd.DataFrame(STACK[0], REGIONS, REGIONS))
    )
    for sample in ([edges] * 6, read_graphs([edges] * 6)):
        with pytest.warns(InputWarning, match="no order of nodes"):
            sbm_two_sample_test(sample, sample, **OPTIONS)


@pytest.mark.parametrize("pattern", ["{i:03}_sub-{who}", "scan{i}_sub-{who}"])
def test_a_running_number_pairs_no_two_people(tmp_path, pattern):
    pre = saved(tmp_path / "pre", pattern, STACK[:6], who=range(11, 17))
    post = saved(tmp_path / "post", pattern, STACK[6:], who=[11, 12, 13, 14, 15, 25])
    with pytest.raises(InputError, match=r"sub-16.*sub-25"):
        sbm_two_sample_test(pre, post, paired=True, **OPTIONS)


def test_a_column_that_repeats_checks_the_order_too(tmp_path):
    folder = saved(tmp_path, "sub-{who}_ses-{visit}", who=np.arange(N) // 2 + 1, visit=[1, 2] * 6)
    data = {"id": [f"sub-{i}" for i in range(1, 7)] * 2, "group": list("ab") * 6}
    with pytest.raises(InputError, match="'id' is in another order"):
        effect(sorted(folder.iterdir()), data, subject="id")


@pytest.mark.parametrize(
    "codes", [{"ROI": range(9, 0, -1)}, {"code": range(2009, 2000, -1)}, {"row": range(9, 0, -1)}]
)
def test_an_atlas_with_two_orders_is_doubted(tmp_path, capsys, codes):
    pd.DataFrame(codes | {"net": SYSTEMS}).to_csv(atlas := tmp_path / "atlas.csv", index=False)
    np.save(stack := tmp_path / "stack.npy", STACK)
    said = run(f"test {stack} {stack} --weight --partition {atlas}:net --json", capsys)[1]
    assert "warning: The matrices have no labels" in said


@pytest.mark.parametrize(
    "options", [{}, {"match_sizes": True}, {"matching": "joint", "partition": None, "k": 3}]
)
def test_dropped_graphs_count_for_nothing(options):
    graphs = dict(enumerate(STACK, 1)) | {13: np.ones((9, 9)), 14: 50 * STACK[0, ::-1, ::-1]}
    data = pd.concat([TABLE, pd.DataFrame({"id": [14, 15], "group": [".", "c"]})])
    study = sbm_anova(graphs, "group", data, on="id", incomplete="drop", **OPTIONS | options)
    clean = sbm_anova(STACK, "group", TABLE, **OPTIONS | options)
    assert study["group"].statistic == pytest.approx(clean["group"].statistic)
    assert [note.rpartition(": ")[2] for note in study.notes[:3]] == ["'13'.", "'14'.", "15."]
    with pytest.raises(InputError, match="incomplete='drop'"):
        sbm_anova(graphs, "group", data, on="id", **OPTIONS | options)


def test_one_row_serves_all_of_a_subjects_graphs(tmp_path):
    folder = saved(tmp_path, "sub-{who}_ses-{visit}", who=np.arange(N) // 2 + 1, visit=[1, 2] * 6)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # six subjects are few
        study = sbm_anova(folder, "group", TABLE[:6], on="id", subject="id", **OPTIONS)
    assert study.graph_frame()["id"][::6].tolist() == np.repeat(range(1, 7), 2).tolist()
    with pytest.raises(InputError, match="With subject"):
        sbm_anova(folder, "group", TABLE[:6], on="id", **OPTIONS)


def test_a_dry_run_shows_what_the_result_does(tmp_path, capsys):
    saved(tmp_path / "g", "sub-{i:02}")
    TABLE.to_csv(tmp_path / "p.csv")
    (tmp_path / "atlas.txt").write_text("\n".join(SYSTEMS))
    line = f"anova {tmp_path}/g --data {tmp_path}/p.csv --on id --formula group --weight "
    line += f"--partition {tmp_path}/atlas.txt --json"
    dry, tested = (
        run(f"{line} --dry-run --report {tmp_path}/r.html", capsys)[0],
        run(line, capsys)[0],
    )
    assert dry["joins"] == tested["joins"]
    assert "'sub-12.npy' matches '12'" in dry["joins"]["rows"]
    assert (dry["graphs"][0]["nodes"], dry["graphs"][0]["edges"]) == (9, 36)
    assert not (tmp_path / "r.html").exists()


def test_a_square_of_two_kinds_of_node_is_refused():
    counts = np.random.default_rng(0).integers(2, size=(6, 6))
    table = pd.DataFrame(counts, list("uvwxyz"), [f"bee{i}" for i in range(6)])
    with pytest.raises(InputError, match="two kinds of node"):
        read_graphs(table)
