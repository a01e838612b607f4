"""Every library's community methods: each finds clear blocks, or we say what to pass."""

import contextlib
import inspect
import io
import re
import warnings

import community
import igraph
import leidenalg
import networkx as nx
import numpy as np
import pytest
from sklearn import cluster, mixture

from helpers import ROOT
from sbmts_plugin import (
    InputWarning,
    SBMTestError,
    fit_sbm,
    hookimpl,
    register_detector,
    sbm_communities,
    sbm_two_sample_test,
)

with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
    warnings.simplefilter("ignore")
    from cdlib import algorithms
    from sknetwork import clustering, hierarchy

OF_CDLIB = """async_fluid cpm der eigenvector em girvan_newman greedy_modularity label_propagation
    leiden louvain paris r_spectral_clustering rb_pots rber_pots significance_communities spinglass
    surprise_communities walktrap"""
OF_SKLEARN = """AffinityPropagation AgglomerativeClustering Birch BisectingKMeans DBSCAN HDBSCAN
    KMeans MeanShift MiniBatchKMeans OPTICS SpectralClustering"""
METHODS = {
    **{f"nx.{x}": f for x, f in vars(nx.community).items() if callable(f)},
    **{f"igraph.{x}": f for x, f in inspect.getmembers(igraph.Graph) if x.startswith("community_")},
    **{f"cdlib.{name}": getattr(algorithms, name) for name in OF_CDLIB.split()},
    "community.best_partition": community.best_partition,
    "community.generate_dendrogram": community.generate_dendrogram,
    "leidenalg.find_partition": leidenalg.find_partition,
    "sknetwork.KCenters": clustering.KCenters(2),
    "sknetwork.Leiden": clustering.Leiden(),
    "sknetwork.Louvain": clustering.Louvain(),
    "sknetwork.PropagationClustering": clustering.PropagationClustering(),
    "sknetwork.LouvainHierarchy": hierarchy.LouvainHierarchy(),
    "sknetwork.Paris": hierarchy.Paris(),
    **{f"sklearn.{name}": getattr(cluster, name)() for name in OF_SKLEARN.split()},
    "sklearn.SpectralClustering, precomputed": cluster.SpectralClustering(affinity="precomputed"),
    "sklearn.GaussianMixture": mixture.GaussianMixture(),
}
SIZE = 14


def clear_blocks(kind):
    """Two blocks, whose integer nodes are neither listed nor grouped in their order."""
    rng = np.random.default_rng(0)
    drawn = nx.planted_partition_graph(2, SIZE, 0.85, 0.02, seed=1)
    number = rng.permutation(2 * SIZE).tolist()
    graph = nx.Graph()
    graph.add_nodes_from(rng.permutation(2 * SIZE + (kind == "isolated")).tolist())
    for u, v in drawn.edges:
        weight = rng.uniform(2, 3) if u // SIZE == v // SIZE else rng.uniform(1, 2)
        graph.add_edge(number[u], number[v], weight=weight)
    return graph, {frozenset(number[:SIZE]), frozenset(number[SIZE:])}


def outcome(method, kind, options=None, seed=0):
    """Return "found", "wrong", or what the user is told."""
    graph, blocks = clear_blocks(kind)
    how = {"detector_options": options, "weight": kind == "weighted", "seed": seed}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("error", InputWarning)
        try:
            found = sbm_communities(graph, 2, detector=method, **how)
        except (SBMTestError, InputWarning) as error:
            return str(error)
    return "found" if {frozenset(block - {2 * SIZE}) for block in found} == blocks else "wrong"


#: What a method is told without options, and the options that cure it.
NEEDS = {
    "igraph.community_leiden": (
        "'objective_function': 'modularity'",
        {"objective_function": "modularity"},
    ),
    "cdlib.cpm": ("Lower 'resolution_parameter'", {"resolution_parameter": 0.4}),
    "cdlib.girvan_newman": ("'level'", {"level": 1}),
    "leidenalg.find_partition": (
        "'partition_type'",
        {"partition_type": leidenalg.ModularityVertexPartition},
    ),
    "sklearn.DBSCAN": ("Set its options", {"metric": "cosine"}),
}
NO_PARTITION = ["nx.k_clique_communities", "nx.lukes_partitioning", "nx.greedy_source_expansion"]
NO_PARTITION += ["nx.modularity", "nx.partition_quality", "nx.is_partition"]
KINDS = "shuffled", "isolated", "weighted"


@pytest.mark.parametrize("name", METHODS)
def test_a_method_finds_the_blocks_or_we_say_what_to_pass(name):
    method = METHODS[name]
    if name in NO_PARTITION:
        assert "Pass a method that partitions" in outcome(method, "shuffled")
    elif name in NEEDS:
        advice, options = NEEDS[name]
        assert advice in outcome(method, "shuffled")
        assert {outcome(method, kind, options) for kind in KINDS} == {"found"}
    elif name.startswith("nx.leiden"):  # NetworkX has its own only from version 3.7
        assert re.search("Upgrade NetworkX|'metric': 'modularity'", outcome(method, "shuffled"))
    elif name == "sknetwork.PropagationClustering":  # NumPy's order of ties can flood both blocks
        found = [outcome(method, kind, seed=seed) for kind in KINDS for seed in range(10)]
        assert found.count("found") >= 20
        assert all("in one community" in said for said in found if said != "found")
    elif name == "cdlib.em":  # it has one random start, which can end in a poor optimum
        found = [outcome(method, kind, seed=seed) for kind in KINDS for seed in range(10)]
        assert found.count("found") >= 20
    else:
        assert [outcome(method, kind) for kind in KINDS] == ["found"] * 3


def test_the_manual_names_each_method_that_needs_something():
    manual = (ROOT / "docs/detectors.md").read_text("utf-8")
    names = [name.rpartition(".")[2] for name in (*NEEDS, *NO_PARTITION)]
    assert [name for name in names if f"`{name}`" not in manual] == []


def blocks_of(graph, detector, **options):
    return sorted(map(sorted, sbm_communities(graph, 2, detector=detector, seed=0, **options)))


def leiden_of_cdlib(graph):
    return algorithms.leiden(graph).communities


class OfCdlib:
    @hookimpl
    def sbmts_detect_communities(self, graph):
        return algorithms.leiden(graph).communities


class Wrapper:
    def __call__(self, graph):
        return algorithms.leiden(graph)


@pytest.mark.parametrize(
    ("detector", "options"),
    [
        (algorithms.leiden, None),
        (leiden_of_cdlib, None),
        (algorithms.leiden, {"weights": [1] * 7}),
        (lambda G: leiden_of_cdlib(G), None),
        (Wrapper(), None),
        ("cdlib", None),
    ],
)
def test_cdlib_does_not_take_nodes_for_positions(detector, options):
    register_detector("cdlib", OfCdlib())
    graph = nx.Graph([(0, 3), (3, 5), (5, 0), (1, 2), (2, 4), (4, 1), (5, 1)])
    assert blocks_of(graph, detector, detector_options=options) == [[0, 3, 5], [1, 2, 4]]


@pytest.mark.parametrize(
    "name",
    [
        *(f"igraph.community_{x}" for x in ("walktrap", "fastgreedy", "edge_betweenness")),
        *(
            f"igraph.community_{x}"
            for x in ("leading_eigenvector", "fluid_communities", "spinglass")
        ),
        *("nx.girvan_newman", "nx.asyn_fluidc", "sknetwork.Paris"),
        *({"nx.edge_betweenness_partition"} & set(METHODS)),  # since NetworkX 3.3
        *("cdlib.paris", "sklearn.SpectralClustering, precomputed"),
    ],
)
def test_small_components_do_not_use_up_the_blocks(name):
    graph = nx.disjoint_union_all([nx.barbell_graph(8, 0), nx.path_graph(2), nx.empty_graph(1)])
    found = [[node for node in block if node < 16] for block in blocks_of(graph, METHODS[name])]
    assert sorted(found) == [list(range(8)), list(range(8, 16))]


def test_spinglass_gets_the_weights():
    graph = nx.complete_graph(20)
    for u, v in graph.edges:
        graph[u][v]["weight"] = 9 if u % 2 == v % 2 else 1
    found = blocks_of(graph, igraph.Graph.community_spinglass, weight=True)
    assert found == [list(range(0, 20, 2)), list(range(1, 20, 2))]


def test_a_list_of_communities_for_each_node():
    graph = nx.barbell_graph(4, 0)
    by_node = {node: [node // 4] for node in graph}
    assert blocks_of(graph, lambda G: by_node) == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert fit_sbm(graph, partition=by_node).edge_counts.tolist() == [[6, 1], [1, 6]]
    with pytest.raises(SBMTestError, match="overlap"):
        blocks_of(graph, lambda G: by_node | {3: [0, 1]})


def test_a_partition_like_a_random_one_gets_a_warning():
    graphs = [nx.planted_partition_graph(2, 15, 0.7, 0.05, seed=i) for i in range(12)]
    with pytest.warns(InputWarning, match="no better than random"):
        sbm_two_sample_test(graphs[:6], graphs[6:], 2, detector=lambda G: [x % 2 for x in G])
    with pytest.warns(InputWarning, match="all nodes in one community"):
        sbm_two_sample_test(graphs[:6], graphs[6:], 2, detector=lambda G: [set(G)])


def test_a_result_names_a_method_as_its_user_does():
    fit = fit_sbm(nx.karate_club_graph(), 2, detector=igraph.Graph.community_walktrap)
    assert fit.origin == "community_walktrap"


def test_the_leading_eigenvector_is_not_stopped_early():
    method = igraph.Graph.community_leading_eigenvector
    blocks = sbm_communities(nx.ring_of_cliques(5, 8), 5, detector=method, seed=1)
    assert list(map(len, blocks)) == [8] * 5
