"""Tables that the first release read rightly, and that a stricter reader must go on reading."""

import pytest

from helpers import ROOT
from sbmts_plugin import InputError, SBMTestWarning, read_graphs


def edges_of(text, folder):
    (path := folder / "graph.csv").write_text(text)
    (graph,) = read_graphs(path)
    return {frozenset(edge) for edge in graph.edges}


def test_nodes_may_be_named_like_missing_values():
    (graph,) = read_graphs(ROOT / "tests/data/cases/matrix_nodes_named_na.csv")
    assert (len(graph), len(graph.edges)) == (6, 7)
    assert {"NA", "null"} <= set(graph)


@pytest.mark.parametrize("rows_labelled", [True, False])
@pytest.mark.parametrize(
    "names",
    [
        ("NA", "null", "None", "nan", "N/A"),
        ("NA", "null", "a", "b", "c"),
        ("roi1", "roi2", "roi3", "roi4", "roi5"),
        ("2020-01-01", "2020-01-02", "2020-01-03", "2020-01-04", "2020-01-05"),
    ],
    ids=lambda names: names[-1],
)
def test_a_path_as_a_matrix(names, rows_labelled, tmp_path):
    rows = [[str(int(abs(i - j) == 1)) for j in range(5)] for i in range(5)]
    table = [list(names), *rows]
    if rows_labelled:
        table = [[label, *row] for label, row in zip(("", *names), table, strict=True)]
    found = edges_of("\n".join(map(",".join, table)), tmp_path)
    assert found == {frozenset(names[i : i + 2]) for i in range(4)}


def test_fractions_may_name_a_matrixs_nodes(tmp_path):
    text = ",0.5,1.5,2.5\n0.5,0,1,0\n1.5,1,0,1\n2.5,0,1,0\n"
    assert edges_of(text, tmp_path) == {frozenset(["0.5", "1.5"]), frozenset(["1.5", "2.5"])}


@pytest.mark.parametrize(
    "edges",
    [
        [("sub-01", "sub-02"), ("sub-02", "sub-03"), ("sub-01", "sub-04")],
        [("2020-01-01", "2020-01-02"), ("2020-01-02", "2020-01-03"), ("2020-01-01", "2020-01-04")],
        [("hub", "a"), ("hub", "b"), ("hub", "c")],
    ],
    ids=["subjects", "dates", "star"],
)
def test_lists_with_unusual_nodes(edges, tmp_path):
    text = "".join(f"{u},{v},{i + 0.5}\n" for i, (u, v) in enumerate(edges))
    assert edges_of(text, tmp_path) == set(map(frozenset, edges))


def test_a_star_under_a_neutral_header_is_read_with_a_word(tmp_path):
    with pytest.warns(SBMTestWarning, match="read as an edge list"):
        assert len(edges_of("left,right,w\nhub,a,1\nhub,b,2\nhub,c,1\nhub,d,3\n", tmp_path)) == 4


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("node1,node2,weight\nNA,null,1\nnull,1,1\n", 2),
        ("gene1 gene2 score\nNA null 1\nnull 1 1\n1 2 1\n", 3),
        (",#a,#b,#c\n#a,0,1,0\n#b,1,0,1\n#c,0,1,0\n", 2),
        ("node,0.5,1.5,2.5\n0.5,,1,1\n1.5,1,,1\n2.5,1,1,\n", 3),
        ("0,NA,null,None,nan\nNA,0,1,0,0\nnull,1,0,1,0\nNone,0,1,0,1\nnan,0,0,1,0\n", 3),
    ],
)
def test_small_tables_with_odd_names(text, edges, tmp_path):
    assert len(edges_of(text, tmp_path)) == edges


@pytest.mark.parametrize(
    "text",
    [
        ",3,1,2,4\n3,,5,8,7\n1,5,,2,0\n2,8,2,,6\n4,7,0,6,\n",
        "g1,1,2\ng1,2,3\ng1,3,4\ng1,4,5\ng1,5,1\n",
    ],
)
def test_what_may_be_either_is_refused(text, tmp_path):
    with pytest.raises(InputError):
        edges_of(text, tmp_path)
