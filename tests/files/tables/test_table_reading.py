"""Edge lists and matrices as people and programs save them."""

import csv
import gzip
import io

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sbmts_plugin import InputError, fit_sbm, read_graphs

EDGES = {("a", "b"): 0.5, ("b", "c"): 2.0, ("a", "d"): 1.5}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "graph.csv"

    def read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        (graph,) = read_graphs(path, **options)
        return graph

    return read


def weights(graph):
    return {tuple(sorted((u, v))): w for u, v, w in graph.edges(data="weight")}


@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight\na,b,0.5\nb,c,2\na,d,1.5",
        "a,b,0.5\nb,c,2\na,d,1.5\n",
        "a b 0,5\nb c 2,0\na d 1,5\n",
        "a \t b  0.5\nb\tc\t2\na\td\t1.5\n".replace("  ", "\t"),
        "WEIGHT;To;From\r\n0,5;b;a\r\n2;c;b\r\n1,5;d;a\r\n",
        "sep=;\nsource;target;weight\na;b;0,5\nb;c;2\na;d;1,5\n",
        "My network,,\n,,\nSource,Target,Weight\na,b,0.5\n,,\nb,c,2\na,d,1.5\n,,\n",
        "Season 1, as exported\nSource,Target,Weight\na,b,0.5\nb,c,2\na,d,1.5\n",
        "A title\na,b,0.5\nb,c,2\na,d,1.5\n",
        "# a comment, with commas, in it\n% more\na,b,0.5\n# midway\nb,c,2\na,d,1.5\n",
        "# weight source target\n0.5 a b\n2 b c\n1.5 a d\n",
        '"","from","to","weight"\n"1","a","b",0.5\n"2","b","c",2\n"3","a","d",1.5\n',
        '"from" "to" "weight"\n"1" "a" "b" 0.5\n"2" "b" "c" 2\n"3" "a" "d" 1.5\n',
        "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,0.5\nb,c,Undirected,1,,2\n"
        "a,d,Undirected,2,,1.5\n",
        " source , target , weight \n a , b , 0.5 \n b,c ,2\n \n a, d,1.5\n",
        ",,,\n,source,target,weight,\n,a,b,0.5,\n,b,c,2,\n,a,d,1.5,\n",
        "person,friend,weight\na,b,0.5\nb,c,2\na,d,1.5\n",
        "weight,person,friend\n0.5,a,b\n2,b,c\n1.5,a,d\n",
        "source,target,weight\na,b,0.5\nsource,target,weight\nb,c,2\na,d,1.5\nb,a,0.1\n",
        "a b {'weight': 0.5}\nb c {'weight': 2, 'x': 1}\na d {'weight': 1.5, 'x': 1}\n",
        ",a,b,c,d\na,0,0.5,0,1.5\nb,0.5,0,2,0\nc,0,2,0,0\nd,1.5,0,0,0\n",
        "id;d;c;b;a\na;1,5;0;0,5;0\nb;0;2;0;0,5\nc;0;0;2;0\nd;0;0;0;1,5\n",
        "a b c d\na 0 .5 0 1.5\nb .5 0 2 0\nc 0 2 0 0\nd 1.5 0 0 0\n",
        "Scan 1\na,b,c,d\n0,0.5,0,1.5\n0.5,0,2,0\n0,2,0,0\n1.5,0,0,0\n",
        "a,0,0.5,0,1.5\nb,0.5,0,2,0\nc,0,2,0,0\nd,1.5,0,0,0\n",
        '"","V1","V2","V3","V4"\na,0,0.5,0,1.5\nb,0.5,0,2,0\nc,0,2,0,0\nd,1.5,0,0,0\n',
    ],
)
def test_each_spelling_reads_as_the_clean_file(read, text):
    graph = read(text)
    assert (sorted(graph), weights(graph), graph.is_directed()) == (list("abcd"), EDGES, False)


@pytest.mark.parametrize(
    ("text", "nodes", "edges"),
    [
        ("0 1\n1 2\n", 3, 2),
        ("0,1,1\n1,2,1\n2,3,1\n", 4, 3),
        ("7,8\n1,2\n2,3\n", 5, 3),
        ("x,y\n1,2\n2,3\n", 3, 2),
        ("V1,V2\nann,bob\nbob,cy\n", 3, 2),
        ("v1,v2\nv2,v3\n", 3, 2),
        (",0,1\n0,5,6\n1,6,7\n2,7,8\n", 4, 3),
        ("1.0e+00 2.0e+00 0.5\n2.0e+00 3.0e+00 0.5\n", 3, 2),
        ("source,target\nNA,null\n007,7\n", 4, 2),
        ("source,target\n#a,#b\n#b,c\nc,#d\n", 4, 3),
        ("source,target\n", 0, 0),
        ("source,target\nZo\u00eb,a\nZoe\u0308,b\n", 3, 2),
        ("0,1,1\n1,0,0\n1,0,0\n", 3, 2),
        ("0 0 0 0\n" * 4, 4, 0),
        ("0,1,2,3\n0,1,0,0\n1,0,0,0\n0,0,0,0\n0,0,0,0\n", 4, 1),
        (",0,1,2\n0,0,1,0\n1,1,0,0\n2,0,0,0\n", 3, 1),
    ],
)
def test_small_and_numeric_tables(read, text, nodes, edges):
    graph = read(text)
    assert (len(graph), graph.size()) == (nodes, edges)


@pytest.mark.parametrize(
    ("text", "message", "options", "edges"),
    [
        ("person,friend\na,b\nb,c\n", "header=True", {"header": True}, 2),
        ("x,y\na,b\nb,c\n", "header=False", {"header": False}, 3),
        ("source,target\na,b\nb,target\n", "also a node", {"header": False}, 3),
        ("0,2,1\n2,0,3\n1,3,0\n", "format='matrix'", {"format": "matrix"}, 3),
        ("1 2 1 99\n2 3 1 99\n", "format='edgelist'", {"format": "edgelist"}, 2),
        ("a,likes,b\na,hates,c\n", "which two columns", {"format": "edgelist"}, 2),
        ("#tag,a\na,b\n", "comments=", {"comments": ""}, 2),
        ("a:b\nb:c\n", "delimiter", {"delimiter": ":"}, 2),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(read, text, message, options, edges):
    with pytest.raises(InputError, match=f"graph.csv: .*{message}"):
        read(text)
    assert read(text, **options).size() == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("source,target\na,b\nSmith, J,c\nc,a\n", "line 3 has 3 fields"),
        ("source,target\na,b\nc,\n", "line 3 lacks"),
        ("a,b\nb,c\nc,d\nd\n", "line 4 has 1 fields"),
        ('source,target\n"a,b\nb,c\n', "line 2 opens a quote"),
        ("0,1,0,0,0\n1,0,0,0,0\n0,0,0,1,0\n0,0,1,0,0\n", "not a square"),
        ("0.1,0.2\n0.2,0.3\n0.5,0.1\n", "fractional"),
        ("0,NA,0,0\nNA,0,1,0\n0,1,0,0\n0,0,0,0\n", "NaN"),
        ("Target,Weight,Season\na,5,1\nb,7,1\n", "only one end"),
        ("Zoë,a\nZoë,b\nb,".encode() + b"\xff", "stray byte"),
        (b"\x89PNG" + bytes(range(256)), "not text"),
    ],
)
def test_a_damaged_table_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_weight_that_reads_two_ways_is_not_thresholded(read):
    graph = read('source,target,weight\na,b,"1,234"\nb,c,7\n')
    with pytest.raises(InputError, match="not a number"):
        fit_sbm(graph, 1, threshold=5)


@pytest.mark.parametrize(
    "text",
    ["Source,Target,Type\na,b,Directed\nb,a,Directed\nb,c,Directed\n", "0,1,0\n1,0,1\n0,0,0\n"],
)
def test_directed_tables_stay_directed_unless_asked(read, text):
    assert read(text).is_directed()
    assert (type(graph := read(text, undirected=True)), graph.size()) == (nx.Graph, 2)


NAMES = ["Ann", "Zoë", "O'Neil, J.", 'the "Hound"', "Jon Snow", "a;b", "12", "€uro"]


@st.composite
def saved(draw, rows):
    delimiter = draw(st.sampled_from(",;\t"))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    mark = draw(st.sampled_from(".,")) if delimiter == ";" else "."
    text = io.StringIO()
    text.write(draw(st.sampled_from(["", "Exported data\n", "# note\n\n"])))
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending)
    for row in rows:
        writer.writerow([str(x).replace(".", mark) if isinstance(x, float) else x for x in row])
        text.write(draw(st.sampled_from(["", "", ending, delimiter * 2 + ending])))
    encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    content = text.getvalue().encode(draw(st.sampled_from(encodings)))
    return gzip.compress(content) if draw(st.booleans()) else content


pairs = st.tuples(st.sampled_from(NAMES), st.sampled_from(NAMES)).map(lambda p: tuple(sorted(p)))
weighted_edges = st.dictionaries(pairs, st.sampled_from([0.25, 1.0, 12.5]), min_size=1)


@given(
    weighted_edges, st.permutations(range(3)), st.sampled_from([str.upper, str.title]), st.data()
)
def test_any_saved_edge_list_reads_back(read, edges, order, case, data):
    rows = [list(map(case, ["source", "target", "weight"])), *([*e, w] for e, w in edges.items())]
    assert weights(read(data.draw(saved([[row[i] for i in order] for row in rows])))) == edges


@given(weighted_edges, st.booleans(), st.data())
def test_any_saved_matrix_reads_back(read, edges, labelled, data):
    graph = nx.empty_graph(NAMES)
    graph.add_weighted_edges_from((*edge, weight) for edge, weight in edges.items())
    matrix = nx.to_numpy_array(graph)
    rows = matrix.tolist()
    if labelled:
        rows = [["", *NAMES], *([name, *row] for name, row in zip(NAMES, rows, strict=True))]
    found = read(data.draw(saved(rows)))
    assert list(found) == (NAMES if labelled else list(range(8)))
    np.testing.assert_array_equal(nx.to_numpy_array(found), matrix)


RING = "0,1,0,0,1\n1,0,1,0,0\n0,1,0,1,0\n0,0,1,0,1\n1,0,0,1,0\n"


@pytest.mark.parametrize(
    ("text", "options", "nodes", "edges"),
    [
        ("a,b,c,d,e\n" + RING, {"header": True}, 5, 5),
        ("0.0e+00 " * 10 + "\n" + " ".join(f"{i % 9}.0e+00" for i in range(1, 11)), {}, 9, 9),
        ("level_0,level_1,0\nA,B,3\nB,C,2\nA,C,1\n", {}, 3, 3),
        ("Var1,Var2,value\n1,X1,0\n2,X1,3\n1,X2,3\n2,X2,0\n", {}, 2, 1),
        (",a,b,c,Summe\na,0,1,2,3\nb,1,0,4,5\nc,2,4,0,6\nSumme,3,5,6,\n", {}, 3, 3),
        ("subject,partner,duration\nAnn,Bob,5\nAnn,Cy,7\nBob,Cy,9\nCy,Di,4\n", {}, 4, 4),
        ("first,second,weight\nAnn,Bob,5\nAnn,Cy,7\n", {}, 3, 2),
        ("source,target,network\na,b,within\nb,c,between\na,c,within\n", {}, 3, 3),
        ("year,actor,recipient\n2001,1,2\n2002,2,3\n2003,1,3\n", {}, 3, 3),
        ("age,X1_2,X1_3,X2_3\n31,0.5,0,0.2\n", {}, 3, 2),
    ],
)
def test_tables_as_other_programs_save_them(read, text, options, nodes, edges):
    graph = read(text, **options)
    assert (len(graph), graph.size()) == (nodes, edges)


@pytest.mark.parametrize(
    "text",
    [
        "index,yeo\n1,1\n2,1\n3,2\n4,2\n5,3\n",
        "session_id,age\nses-1,30\nses-2,31\n",
        "subject,visit,score\ns1,1,20\ns1,2,21\ns2,1,25\ns2,2,24\n",
        "id,pre,post\nsub-01,20,22\nsub-02,21,23\nsub-03,22,24\n",
        "x,y,z\n1,2,3\n2,1,8\n2,5,1\n4,4,9\n",
        "Left Amygdala\nRight Amygdala\nLeft Putamen\nRight Putamen\n",
        "0,0,1\n1,0,2\n2,1,2\n3,2,3\n4,3,4\n5,1,4\n",
    ],
)
def test_other_tables_are_refused(read, text):
    with pytest.raises(InputError, match=r"not a graph|no two columns|nodes seem to be"):
        read(text)


def test_the_cure_for_a_long_table_names_every_column_that_splits_it(read, tmp_path):
    rows = [
        f"{who},{when},{edge},1"
        for who in "xy"
        for when in ("pre", "post")
        for edge in ("a,b", "b,c")
    ]
    text = "\n".join(["Subject ID,condition,roi1,roi2,weight", *rows])
    for options in ({}, {"by": "Subject ID"}):
        with pytest.raises(InputError, match=r"into 4 .*--by 'Subject ID,condition'"):
            read(text, **options)
    (path := tmp_path / "columns.csv").write_text(
        "roi1,roi2,sub-01,sub-02\nA,B,1,0\nA,C,0,2\nB,C,3,0\n"
    )
    assert [G.size("weight") for G in read_graphs(path)] == [4, 2]
