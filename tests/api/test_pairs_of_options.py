"""Every two options together give a result or one of our own errors."""

import contextlib
import itertools

import networkx as nx
import numpy as np
import pytest

from sbmts_plugin import SBMTestError, sbm_anova, sbm_two_sample_test

pytestmark = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")


def graph(seed):
    """It has two sides, so that it can be taken either way."""
    rng = np.random.default_rng(seed)
    G = nx.bipartite.random_graph(6, 8 + seed % 3, 0.5, seed=seed)
    for node, data in G.nodes(data=True):
        data.update(club="ab"[node % 2], sex="fm"[rng.integers(2)], age=rng.normal())
        data["some"] = None if node == 3 else "xy"[node % 2]
    nx.set_edge_attributes(G, {edge: rng.uniform(0.1, 0.9) for edge in G.edges}, "weight")
    return G


GRAPHS = [graph(seed) for seed in range(10)]
DATA = {"group": list("ab") * 5, "id": np.arange(10) // 2, "site": list("xxxxyyyyyy")}
COMMON = [
    ("k", 1),
    ("k", [2, 3]),
    ("aspects", "all"),
    ("aspects", "any"),
    ("aspects", "edges"),
    ("aspects", nx.density),
    ("node_attr", "sex"),
    ("node_attr", "age"),
    ("detector", "likelihood"),
    ("detector", nx.community.louvain_communities),
    ("partition", "club"),
    ("partition", "some"),
    ("partition", {node: node % 2 for node in range(16)}),
    ("partition", [[node % (2 + i % 2) for node in G] for i, G in enumerate(GRAPHS)]),
    ("matching", "shared"),
    ("matching", "joint"),
    ("weight", True),
    ("threshold", 0.3),
    ("transform", "rank"),
    ("directed", True),
    ("bipartite", True),
    ("density_adjustment", True),
    ("match_sizes", True),
    ("adjust_for", "size"),
    ("adjust_for", ["size", "density"]),
    ("combine", "max"),
]
OF_TWO_SAMPLES = [
    ("paired", True),
    ("matching", "spectral"),
    ("method", "bootstrap"),
    ("method", "jackknife"),
    ("method", "chi2"),
    ("one against one", True),
]
OF_A_FORMULA = [("subject", "id"), ("strata", "site")]


def run(options):
    options = {"n_resamples": 19, "seed": 0} | options
    if "partition" not in options:
        options.setdefault("k", 2)
    if options.keys() & {"subject", "strata"}:
        return sbm_anova(GRAPHS, "group", DATA, **options)["group"]
    if options.pop("one against one", False):
        return sbm_two_sample_test(GRAPHS[:1], GRAPHS[1:2], **options)
    return sbm_two_sample_test(GRAPHS[:5], GRAPHS[5:], **options)


@pytest.mark.parametrize("place", range(len(COMMON) + len(OF_TWO_SAMPLES)))
def test_an_option_beside_each_later_one(place):
    (first, *later), results = (COMMON + OF_TWO_SAMPLES)[place:], []
    for second in itertools.chain([first], later, OF_A_FORMULA if place < len(COMMON) else ()):
        with contextlib.suppress(SBMTestError):
            results.append(run(dict([first, second])))
    for result in results:
        assert 0 <= result.pvalue <= 1
        assert str(result)
    assert results or first[1] in ("chi2", "rank")  # these need an option that comes earlier
