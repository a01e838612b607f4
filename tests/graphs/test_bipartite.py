"""Graphs with two kinds of node, from every source and with the other options."""

import itertools
import json
import pickle

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from helpers import assert_level
from sbmts_plugin import (
    BlockFit,
    InputError,
    InputWarning,
    estimate_k,
    fit_sbm,
    read_graphs,
    sbm_anova,
    sbm_communities,
    sbm_two_sample_test,
)
from sbmts_plugin.cli.main import main

B = np.array([[0.8, 0.1], [0.15, 0.45]])
CHANGED = np.array([[0.8, 0.25], [0.15, 0.45]])


def webs(count, B=B, shape=(30, 44), seed=0):
    rng, (rows, columns) = np.random.default_rng(seed), (np.arange(n) % len(B) for n in shape)
    return [1 * (rng.random(shape) < B[np.ix_(rows, columns)]) for _ in range(count)]


def as_graph(matrix):
    return nx.bipartite.from_biadjacency_matrix(sp.csr_array(matrix))


def compare(first, second, k=2, **options):
    return sbm_two_sample_test(first, second, k, **{"bipartite": True, "seed": 0} | options)


(WEB,) = webs(1)
TABLE = pd.DataFrame(WEB, [f"plant {i}" for i in range(30)], [f"bee {j}" for j in range(44)])
LINKS = pd.DataFrame(np.argwhere(WEB) + 1, columns=["person", "event"])
NAMED = LINKS.astype(str).radd(["p", "e"]).set_axis(["plant", "pollinator"], axis=1)


def summary(graph):
    fit = fit_sbm(graph, 1, bipartite=True)
    return fit.sizes.tolist(), fit.edge_counts.item()


@pytest.mark.parametrize(
    "graph",
    [
        WEB,
        WEB.tolist(),
        sp.csr_array(WEB),
        as_graph(WEB),
        igraph.Graph.Bipartite(
            [0] * 30 + [1] * 44, (np.argwhere(WEB) + np.array([0, 30])).tolist()
        ),
        TABLE,
        pd.DataFrame(WEB),
        LINKS,
        NAMED,
    ],
)
def test_every_source_gives_one_graph(graph):
    assert summary(graph) == ([30, 44], WEB.sum())


@pytest.mark.parametrize(
    "text",
    [
        TABLE.to_csv(),
        TABLE.to_csv(sep="\t", index_label=False),
        TABLE.to_csv(index_label="species"),
        TABLE.to_csv(index=False),
        TABLE.to_csv(header=False),
        TABLE.to_csv(index=False, header=False),
        TABLE.assign(Total=TABLE.sum(axis=1)).to_csv(),
        LINKS.to_csv(index=False),
        LINKS.to_csv(index=False, header=False, sep=" "),
        NAMED.to_csv(index=False),
        NAMED.to_csv(),
        NAMED.assign(visits=2).to_csv(index=False),
        NAMED.to_csv(index=False, header=False),
    ],
    ids=lambda text: text[:30],
)
def test_every_table_gives_one_graph(text, tmp_path):
    (path := tmp_path / "web.csv").write_text(text)
    assert summary(path) == summary(read_graphs(path, bipartite=True)[0]) == ([30, 44], WEB.sum())


CELLS = "a,1,0,2,0\nb,0,3,1,0\nc,1,1,0,1\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("species,2001,2002,2003,2004\n" + CELLS, ([3, 4], 7)),
        ("plant,bird,insect,bat,moth\n" + CELLS, ([3, 4], 7)),
        ("plant,w,x,y,z,notes\n" + CELLS.replace("\n", ",wet\n"), ([3, 4], 7)),
        ("plant,family,w,x,y,z\na,R,1,0,2,0\nb,R,0,3,1,0\nc,S,1,1,0,1\n", ([3, 4], 7)),
        ("plot,w,x,y,z\n101,1,0,2,0\n102,0,3,1,0\n103,1,1,0,1\n", ([3, 4], 7)),
        ("Sum of visits,Column Labels\nRow Labels,w,x,y,z\n" + CELLS, ([3, 4], 7)),
        ('"",flower,bee,n\n1,a,11,3\n2,b,11,1\n3,b,12,2\n', ([2, 2], 3)),
        ("q,w,x,y,z\n101,1,0,2,0\n102,0,3,1,0\n103,1,1,0,1\n", "may be labels"),
        ("q,2001,2002,2003,2004\n" + CELLS, "may be labels"),
        ("name,meeting,hours\nann,1,2\nbob,2,1\ncy,2,3\n", "in 2 ways"),
        (
            "site,plant,pollinator,visits\nA,a,x,3\nA,b,x,1\nA,b,y,2\nA,c,z,1\n",
            "could be the sides",
        ),
        (",w,y,z\na,x,,x\nb,,x,\n", "hold marks"),
    ],
)
def test_field_sheets_are_read_rightly_or_refused(text, expected, tmp_path):
    (path := tmp_path / "web.csv").write_text(text)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            summary(path)
    else:
        assert summary(path) == expected


def test_a_row_of_effort_is_no_plant():
    table = pd.concat([TABLE[:1].set_axis(["Number of droppings analysed"]) + 50, TABLE])
    with pytest.warns(InputWarning, match="sampling effort"):
        assert summary(table.reset_index()) == ([30, 44], WEB.sum())


@pytest.mark.parametrize("detector", ["spectral", "likelihood", "graph-tool"])
@pytest.mark.parametrize("options", [{}, {"deg_corr": True}])
def test_each_detector_finds_each_sides_blocks(detector, options, request):
    if detector == "graph-tool":
        request.getfixturevalue("graph_tool")
    (web,) = webs(1, shape=(60, 80))
    how = {"detector": detector, "detector_options": options, "bipartite": True, "seed": 0}
    blocks = sbm_communities(web, 2, **how)
    assert sorted(map(sorted, blocks[:2])) == [list(range(i, 60, 2)) for i in (0, 1)]
    assert sorted(map(sorted, blocks[2:])) == [list(range(i, 140, 2)) for i in (60, 61)]
    assert estimate_k(web, **how) == 2


def test_the_result_has_the_graphs_own_blocks():
    first, second = webs(8), webs(8, CHANGED, (32, 42), seed=1)
    result = compare(first, second, aspects="all")
    assert result.connectivity1 == pytest.approx(B, abs=0.03)
    assert result.connectivity2 == pytest.approx(CHANGED, abs=0.04)
    assert (result.block_pvalues <= 0.05).tolist() == [[False, True], [False, False]]
    blocks, frame = result.communities(first[0]), result.graph_frame()
    for row in frame[:4].itertuples():
        columns = [x - 30 for x in blocks[row.block_b]]
        assert row.value == pytest.approx(
            first[0][np.ix_(list(blocks[row.block_a]), columns)].mean()
        )
    stored = pickle.loads(pickle.dumps(result))
    assert str(stored) == str(result)
    assert "two kinds of node" in stored.to_html()
    result.plot().canvas.draw()
    result.plot(pair=("column block 1", "row block 0"))
    assert (
        BlockFit.from_dict(json.loads(json.dumps(result.to_dict()))["fits1"][0]) == result.fits1[0]
    )


@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"paired": True},
        {"k": None},
        {"k": 5},
        {"weight": True},
        {"density_adjustment": True},
        {"match_sizes": True},
        {"detector": nx.community.louvain_communities},
        {"method": "bootstrap"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_other_options_find_the_change(options):
    result = compare(webs(9), webs(9, CHANGED, (40, 36), seed=1), n_resamples=199, **options)
    assert result.pvalue <= 0.05
    assert str(result)


def test_one_web_against_one():
    first, same, other = (webs(1, x, (80, 100), i)[0] for i, x in enumerate((B, B, CHANGED)))
    assert compare(first, same, method="jackknife").pvalue > 0.05
    assert compare(first, other, method="jackknife").pvalue < 0.05


def test_a_formula_and_fit_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    graphs = webs(6) + webs(6, CHANGED, seed=1)
    expected = compare(graphs[:6], graphs[6:], aspects="all")
    study = sbm_anova(graphs, "g", {"g": list("aaaaaabbbbbb")}, 2, bipartite=True, seed=0)
    assert study["g"].pvalue == expected.pvalue_by_aspect["blocks"]
    for i, graph in enumerate(graphs):
        np.save(f"{'ab'[i // 6]}{i}.npy", graph)
    for name in "ab":
        flags = ["-k", "2", "--aspects", "all", "--bipartite"]
        assert main(["fit", f"{name}*.npy", "-o", f"{name}.jsonl", *flags]) == 0
    assert (
        sbm_two_sample_test("a.jsonl", "b.jsonl", aspects="all", seed=0).pvalue == expected.pvalue
    )


def test_the_measures_agree_with_their_sources():
    for web in (WEB, webs(1, B / 20, (150, 300))[0]):
        graph, found = as_graph(web), fit_sbm(web, bipartite=True, aspects="measures").measures
        rows, columns = web.sum(axis=1), web.sum(axis=0)
        paired = [
            100 * (a @ b) / min(a.sum(), b.sum())
            if 0 < min(a.sum(), b.sum()) < max(a.sum(), b.sum())
            else 0
            for side in (web, web.T)
            for a, b in itertools.combinations(side, 2)
        ]
        downward = nx.DiGraph(sorted(each) for each in graph.edges)
        assert found == pytest.approx(
            {
                "first_side_nodes": rows.size,
                "second_side_nodes": columns.size,
                "connectance": nx.bipartite.density(graph, range(rows.size)),
                "first_side_degree_spread": rows.std() / rows.mean(),
                "second_side_degree_spread": columns.std() / columns.mean(),
                "nestedness": np.mean(paired),
                "four_cycle_clustering": nx.bipartite.robins_alexander_clustering(graph),
                "assortativity": nx.degree_pearson_correlation_coefficient(downward),
            }
        )


def test_the_ratio_of_the_sides_is_no_difference():
    flat = np.array([[0.3]])
    samples = (
        [webs(8, flat, shape, 2 * i + j) for j, shape in enumerate([(30, 30), (10, 50)])]
        for i in range(200)
    )
    assert_level([compare(*each, 1, n_resamples=199).pvalue for each in samples])


def test_what_is_wrong_is_named():
    graph = as_graph(WEB)
    with pytest.warns(InputWarning, match="bipartite=True"):
        fit_sbm(graph, 2)
    fit_sbm(graph, 2, bipartite=False)
    graph.add_edge(0, 1)
    with pytest.raises(InputError, match=r"G_list2\[0\].*nodes 0 and 1"):
        compare([WEB], [graph])
    graph.add_node("stray")
    with pytest.raises(InputError, match=r"G_list2\[0\].*'stray' has no side"):
        compare([WEB], [graph])
    turned = NAMED.iloc[:, ::-1].rename(columns={"pollinator": "bird"})
    with pytest.raises(InputError, match="the other way round"):
        compare([NAMED], [fit_sbm(turned, 2, bipartite=True)])


def with_named_sides(names, seed):
    graph = nx.bipartite.random_graph(12, 30, 0.3, seed=seed)
    nx.set_node_attributes(graph, {x: names[x >= 12] for x in graph}, "kind")
    return graph


@pytest.mark.filterwarnings("ignore:The blocks' sizes")
@pytest.mark.parametrize("options", [{}, {"match_sizes": True}, {"n_jobs": 2}])
def test_sides_are_matched_by_their_names(options):
    first = [with_named_sides(("plant", "pollinator"), i) for i in range(6)]
    alike, respelled = (
        [with_named_sides(names, 6 + i) for i in range(6)]
        for names in [("plant", "pollinator"), ("Plants", "Animal")]
    )
    options = options | {"k": 2, "bipartite": "kind", "aspects": "all", "seed": 0}
    expected = sbm_two_sample_test(first, alike, **options)
    found = sbm_two_sample_test(iter(first), iter(respelled), **options)
    assert found.pvalue == expected.pvalue
    assert found.block_names[::2] == ("plant block 0", "Animal/pollinator block 0")
    assert found.communities(respelled[0])["plant block 0"] <= set(range(12))


def test_sides_without_a_common_name_get_a_warning():
    first, second = (
        [with_named_sides(names, i) for i in range(start, start + 5)]
        for start, names in [(0, ("plant", "pollinator")), (5, ("flower", "bee"))]
    )
    with pytest.warns(InputWarning, match="'plant', 'bee' were taken as one side"):
        sbm_two_sample_test(first, second, 1, bipartite="kind", seed=0)


def test_a_wide_web_with_hubs_is_measured_in_little_memory():
    matrix = sp.lil_array((20, 200_000))
    matrix[0, :], matrix[1, ::2], matrix[:, 0] = 1, 1, 1
    measures = fit_sbm(matrix.tocsr(), 1, bipartite=True, aspects="measures").measures
    # All rows but the first two are equal. The columns have 20, 2 or 1 links, and are nested.
    nested = (1 + 2 * 18) + (199_999 + 99_999 * 100_000)
    assert measures["nestedness"] == pytest.approx(100 * nested / (190 + 199_999 * 100_000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"matching": "spectral", "method": "chi2"}, "the paper's test"),
        ({"matching": "joint"}, "matching='joint'"),
        ({"aspects": "edges"}, "single edges"),
        ({"directed": True}, "no directions"),
        ({"partition": "block"}, "partition"),
        ({"detector": "louvain"}, "no argument `sides`"),
    ],
)
def test_what_has_no_meaning_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        compare(webs(2), webs(2, seed=1), **options)


def test_a_name_in_two_spellings_is_pointed_out():
    with pytest.warns(InputWarning, match="'Rosa' and 'rosa'|'rosa' and 'Rosa'"):
        summary(
            pd.DataFrame({"plant": ["Rosa", "rosa"], "bird": ["x", "y"], "remarks": ["a", "b"]})
        )


def test_full_matrices_may_leave_no_measure():
    first, second = np.random.default_rng(0).random((2, 6, 8, 9))
    options = {"k": 1, "weight": True, "match_sizes": True}
    assert compare(first, second, aspects="all", **options).pvalue_by_aspect["measures"] == 1
    with pytest.raises(InputError, match="no measure is left"):
        compare(first, second, aspects="measures", **options)


def test_a_mark_where_two_records_of_effort_cross_is_left_out_with_them(tmp_path):
    rows = ['"","Numbers of flowers",a,b,c,d', '"Frequency of occurrences","#",8.5,2,1,3']
    (path := tmp_path / "web.csv").write_text("\n".join([*rows, "x,9,1,0,2,0", "y,4,0,3,0,1"]))
    with pytest.warns(InputWarning, match="sampling effort"):
        (web,) = read_graphs(path, bipartite=True)
    assert (len(web), web.size()) == (6, 4)
