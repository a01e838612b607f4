"""What igraph and graph-tool write comes back as the graph that they had."""

import igraph
import networkx as nx
import pytest

from helpers import python
from sbmts_plugin import InputError, read_graphs
from sbmts_plugin.plugins import registry

NAMES = ["Ann", "Bo & Co", "Zoë", "1e5", "alone"]
EDGES = [(0, 1, 1e-05), (1, 2, -2.5), (2, 0, 3.0), (3, 2, 1e22)]


def assert_is_the_graph(path, directed, /, names=NAMES, **options):
    (G,) = read_graphs(path, **options)
    G = nx.relabel_nodes(G, {node: data.get("name", node) for node, data in G.nodes(data=True)})
    assert (sorted(G), G.is_directed(), G.size()) == (sorted(names), directed, len(EDGES))
    for u, v, weight in EDGES:
        assert G[names[u]][names[v]]["weight"] == pytest.approx(weight, rel=1e-12)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("suffix", ["graphml", "graphmlz", "gml", "net", "ncol"])
def test_igraphs_files(tmp_path, suffix, directed):
    names = list("abcd") if suffix == "ncol" else NAMES
    g = igraph.Graph(len(names), [edge[:2] for edge in EDGES], directed)
    g.vs["name"], g.es["weight"] = names, [edge[2] for edge in EDGES]
    g.es["other"] = [float("nan"), float("inf"), -float("inf"), 1]
    if suffix == "net":
        g.vs["id"] = names
    g.write(str(path := tmp_path / f"g.{suffix}"))
    assert_is_the_graph(
        path, directed, names, **({"directed": directed} if suffix == "ncol" else {})
    )


@pytest.fixture(scope="module")
def written(tmp_path_factory, graph_tool):
    folder = tmp_path_factory.mktemp("graph-tool")
    code = f"""
        import graph_tool as gt, pathlib
        class Trap:
            def __reduce__(self):
                return pathlib.Path("unpickled").touch, ()
        for directed in (False, True):
            g = gt.Graph(directed=directed)
            g.add_vertex(5)
            g.ep.weight = g.new_ep("double")
            g.add_edge_list({EDGES}, eprops=[g.ep.weight])
            g.vp.name = g.new_vp("string", {NAMES})
            for kind in ("bool", "int16_t", "int64_t", "long double"):
                g.vp[kind.replace(" ", "")] = g.new_vp(kind, [0, 1, 0, 1, 1])
            g.vp.pos = g.new_vp("vector<double>", [[0.1, 2]] * 5)
            for suffix in ("gml", "graphml", "xml.gz", "gt", "gt.gz", "gt.xz"):
                if suffix == "graphml":
                    g.gp.state = g.new_gp("object", Trap())
                g.save(f"{{directed}}.{{suffix}}")
    """
    python(code, executable=registry.detector_status("graph-tool").backend["python"], cwd=folder)
    return folder


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("suffix", ["gml", "graphml", "xml.gz", "gt", "gt.gz", "gt.xz"])
def test_graph_tools_files(written, suffix, directed):
    assert_is_the_graph(written / f"{directed}.{suffix}", directed)


def test_a_gt_files_python_objects_are_not_unpickled(written):
    python("import sbmts_plugin; sbmts_plugin.read_graphs('True.gt')", cwd=written)
    assert not (written / "unpickled").exists()


def test_without_graph_tool_the_error_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("SBMTS_GRAPH_TOOL_PYTHON", str(tmp_path / "no-python"))
    (tmp_path / "g.gt").write_bytes(b"gt")
    with pytest.raises(InputError, match="apt-get install python3-graph-tool"):
        read_graphs(tmp_path / "g.gt")
