"""A user's program that calls every name, argument, hook and flag that the fourth release added.

The answers, the fit file and the pickles in fourth/ were made by running this file at that release,
on the oldest libraries that it allows. Never edit what it calls, or make them again.
"""

import json
import pickle
import random
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
from sklearn.cluster import KMeans

import sbmts_plugin as s
import second_program as second
import third_program as third
from program import FIRST, SECOND, graph, sbmts
from second_program import ON_ATLAS, SCANS, blocks, plain
from third_program import FEW, VARIED, brief, tables

HERE = Path(__file__).resolve().parent / "fourth"


def web(plants, animals, seed, shift=0.0):
    rng, G = random.Random(seed), nx.Graph()
    G.add_nodes_from((f"p{i}", {"bipartite": 0, "kind": "plant"}) for i in range(plants))
    G.add_nodes_from((f"a{j}", {"bipartite": 1, "kind": "visitor"}) for j in range(animals))
    for i in range(plants):
        for j in range(animals):
            if rng.random() < [[0.85, 0.1], [0.1, 0.6]][i % 2][j % 2] + shift:
                G.add_edge(f"p{i}", f"a{j}", weight=rng.randint(1, 5))
    return G


def labelled(G, seed):
    rng, H = random.Random(seed), G.copy()
    for node in H:
        H.add_node(node, atom=rng.choice("CCNO"), age=rng.uniform(20, 60), code=node % 3)
    return H


WEBS = [web(16 + i, 24 + i, i, 0.04 * (i >= 6)) for i in range(12)]
MOLECULES = [labelled(G, i) for i, G in enumerate(FIRST + SECOND)]
HALVES = [[set(list(G)[::2]), set(list(G)[1::2])] for G in FIRST + SECOND]
GROUPS = {"group": list("abc") * 4}


class Plugin:
    """It has the hook and the arguments that are new, and returns sets of nodes."""

    @s.hookimpl
    def sbmts_detect_communities(self, graph, sides, k, options):
        assert sides is None or set(sides) == {0, 1}
        return [set(list(graph)[block::k]) for block in range(k)]

    @s.hookimpl
    def sbmts_estimate_k(self, adjacency, seed, options):
        return 2 + options.get("more", 0)


def by_position(G, k):
    return np.arange(len(G)) % k


def by_name(G, weight=None, seed=None):
    assert seed is not None
    return {node: "ab"[node % 2] for node in G}


def first_and_last(G, k):
    return [set(list(G)[::2]), set(list(G)[1::2])]


def kinds_of(result):
    labels = "labels" in result.to_dict().get("tables", ())
    return third.kinds_of(result) + ["labels"] * labels


def two_samples():
    s.register_detector("alternating-nodes", Plugin())
    webs, molecules, graphs = (WEBS[:6], WEBS[6:]), (MOLECULES[:6], MOLECULES[6:]), (FIRST, SECOND)
    matrices = [
        nx.bipartite.biadjacency_matrix(G, [x for x in G if x[0] == "p"]).toarray() for G in WEBS
    ]
    cases = {
        "webs": (*webs, {"bipartite": True, "aspects": "all"}),
        "named sides": (*webs, {"bipartite": "kind", "detector": "likelihood"}),
        "web matrices": (matrices[:6], matrices[6:], {"bipartite": True, "weight": True}),
        "web plugin": (*webs, {"bipartite": True, "detector": "alternating-nodes"}),
        "attribute labels": (*molecules, {"node_attr": "atom"}),
        "attribute numbers": (*molecules, {"node_attr": ["age", "code"], "aspects": "measures"}),
        "louvain": (*graphs, {"detector": "louvain", "detector_options": {"resolution": 0.9}}),
        "greedy": (*graphs, {"detector": "greedy-modularity"}),
        "method": (*graphs, {"detector": nx.community.louvain_communities}),
        "estimator": (*graphs, {"detector": KMeans(n_init=4)}),
        "by position": (*graphs, {"detector": by_position}),
        "by name": (*graphs, {"detector": by_name}),
        "sets by position": (*graphs, {"detector": first_and_last}),
        "plugin": (*graphs, {"detector": "alternating-nodes"}),
        "degrees": (*graphs, {"detector": "likelihood", "detector_options": {"deg_corr": True}}),
        "own partitions": (*graphs, {"partition": HALVES, "k": None}),
        "jackknife": (FIRST[0], SECOND[1], {"method": "jackknife", "n_resamples": 80}),
        "subsamples": (FIRST, VARIED[6:], {"match_sizes": True}),
        "varied": (VARIED[:6], VARIED[6:], {"k": [2, 3]}),
    }
    answers = {}
    for name, (first, other, options) in cases.items():
        result = s.sbm_two_sample_test(first, other, **{"k": 2} | FEW | options)
        answers[name] = brief(result.to_dict()) | {"frames": tables(result, kinds_of(result))}
        answers[name]["graphs"] = plain(result.graph_frame()[:6])
    draw(s.sbm_two_sample_test(SCANS[:16], SCANS[16:], aspects="all", **ON_ATLAS | FEW))
    return answers


def draw(result):
    import matplotlib.pyplot as plt

    for kind in ("blocks", "circle"):
        assert result.plot(kind).axes
    plt.close("all")


def studies():
    cases = {
        "webs": (WEBS, {"bipartite": True, "aspects": "all"}),
        "attribute labels": (MOLECULES, {"node_attr": "atom"}),
    }
    answers = {}
    for name, (graphs, options) in cases.items():
        study = s.sbm_anova(graphs, "group", GROUPS, 2, **FEW | options)
        answers[name] = brief(study.to_dict()) | {
            "frames": tables(study, kinds_of(study["group"])),
            "pairwise": plain(study.pairwise("group")),
        }
    return answers


def the_rest():
    s.register_detector("alternating-nodes", Plugin())
    own = {"detector": "alternating-nodes", "detector_options": {"more": 1}}
    fit = s.BlockFit(
        [3, 2, 2, 2],
        [[3, 3], [1, 0]],
        bipartite=True,
        side_names=("plant", "visitor"),
        merged_communities=1,
    )
    quarters = [set(list(FIRST[0])[i::4]) for i in range(4)]
    merged = s.sbm_two_sample_test(
        FIRST[:3], FIRST[3:], 2, partition=[[v % 4 for v in G] for G in FIRST], **FEW
    )
    return {
        "estimates": [
            s.estimate_k(FIRST[0]),
            s.estimate_k(graphs=FIRST, seed=0, n_jobs=1, progress=False),
            s.estimate_k(WEBS, bipartite=True),
            s.estimate_k(FIRST, weight="strength", threshold=0, transform="log", directed=False),
            s.estimate_k(FIRST, **own),
        ],
        "own fit": fit.to_dict(),
        "fit without k": s.fit_sbm(FIRST[0], seed=0).to_dict(),
        "fit of sets": s.fit_sbm(FIRST[0], partition=quarters).to_dict(),
        "fit of a web": s.fit_sbm(WEBS[0], 2, bipartite=True, aspects="measures", seed=0).to_dict(),
        "fit of labels": s.fit_sbm(MOLECULES[0], 2, node_attr=["atom", "age"], seed=0).to_dict(),
        "communities": sorted(map(sorted, s.sbm_communities(FIRST[0], seed=0))),
        "sides": sorted(map(sorted, s.sbm_communities(WEBS[0], 2, bipartite=True, seed=0))),
        "merged": [each.merged_communities for each in merged.fits1],
        "detectors": {"louvain", "greedy-modularity"} <= set(s.list_detectors()),
    }


FIT = "fit webs -k 2 --bipartite --aspects blocks,measures --node-attr kind --output"


def write_files(folder):
    for name in ("webs", "early", "late"):
        (folder / name).mkdir()
    for i, G in enumerate(WEBS):
        nx.write_graphml(G, folder / "webs" / f"web-{i}.graphml")
        plants, animals = ([x for x in G if x[0] == side] for side in "pa")
        rows = [[p, *(str(int(G.has_edge(p, a))) for a in animals)] for p in plants]
        text = "\n".join(",".join(row) for row in [["", *animals], *rows])
        (folder / ("early" if i < 6 else "late") / f"web-{i}.csv").write_text(text + "\n")
    np.save(folder / "upper.npy", np.arange(12.0).reshape(2, 6))


def files_and_flags(folder):
    write_files(folder)
    assert sbmts(f"{FIT} fits.jsonl", folder)
    (read,) = s.read_graphs(folder / "early" / "web-0.csv", bipartite=True)
    answers = {
        "web": [len(read), read.size(), sum(side for _, side in read.nodes(data="bipartite"))],
        "triangles": [G.size() for G in s.read_graphs(folder / "upper.npy", format="triu")],
    }
    for line in (
        "test early late -k 2 --bipartite --aspects all --n-resamples 499 --report",
        "test early/web-0.csv late/web-6.csv -k 2 --bipartite --method jackknife",
    ):
        answers[line] = brief(json.loads(sbmts(f"{line} --json", folder)))
    assert (folder / "report.html").stat().st_size
    return answers


def stored():
    few = {"n_resamples": 99, "seed": 0}
    labels = {"node_attr": ["atom", "age"], "aspects": "all"}
    study = s.sbm_anova(MOLECULES, "group", GROUPS, [1, 2], **labels | few)
    return {
        "BlockFit": s.fit_sbm(WEBS[0], 2, bipartite="kind", aspects="measures", seed=0),
        "KChoice": s.choose_k(FIRST, k_max=2, n_replications=3, seed=0),
        "TwoSampleResult": s.sbm_two_sample_test(MOLECULES[:6], MOLECULES[6:], 2, **labels | few),
        "TwoSampleResult-webs": s.sbm_two_sample_test(
            WEBS[:6], WEBS[6:], 2, bipartite="kind", aspects="all", **few
        ),
        "TwoSampleResult-jackknife": s.sbm_two_sample_test(
            graph(30, 0), graph(34, 1), 2, method="jackknife", seed=0
        ),
        "TwoSampleResult-cut": s.sbm_two_sample_test(FIRST, VARIED[6:], 2, match_sizes=True, **few),
        "TwoSampleResult-own": s.sbm_two_sample_test(FIRST, SECOND, partition=HALVES, **few),
        "TwoSampleResult-edges": s.sbm_two_sample_test(
            SCANS[:16], SCANS[16:], aspects="all", **ON_ATLAS | few
        ),
        "AnovaResult": study,
        "AnovaResult-scans": s.sbm_anova(
            SCANS, "group", second.PEOPLE, aspects="all", **ON_ATLAS | few
        ),
        "TermResult": study["group"],
    }


def contents(value):
    """Return all that a user can get out of something stored."""
    found = {"dict": json.loads(json.dumps(value.to_dict()))}
    for each in (found["dict"], *found["dict"].get("terms", {}).values()):
        each.pop("tables", None)
    if hasattr(value, "graph_frame"):
        found["graph_frame"] = plain(value.graph_frame()[:20])
    if isinstance(value, s.AnovaResult):
        found["pairwise"] = plain(value.pairwise("group"))
    if hasattr(value, "to_frame"):
        one = value["group"] if isinstance(value, s.AnovaResult) else value
        found["frames"] = tables(value, kinds_of(one))
        if "edges" in one.pvalue_by_aspect:
            found["blocks"] = blocks(one.communities())
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="study-") as name:
        found = {"files": files_and_flags(Path(name))}
        (HERE / "fits.jsonl").write_bytes(Path(name, "fits.jsonl").read_bytes())
    found |= {"tests": two_samples(), "studies": studies(), "rest": the_rest(), "stored": {}}
    for name, value in stored().items():
        (HERE / f"{name}.pickle").write_bytes(pickle.dumps(value))
        found["stored"][name] = contents(value)
    (HERE / "answers.json").write_text(json.dumps(found) + "\n")
