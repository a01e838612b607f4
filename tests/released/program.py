"""A user's program that calls every name, argument, hook and flag of the first release.

answers.json, fits.jsonl and the pickles beside it were made by running this file at that release.
Never edit what it calls, or make them again: users hold programs and files like these.
"""

import json
import pickle
import random
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import scipy.sparse as sp

import sbmts_plugin as s

HERE = Path(__file__).resolve().parent
B = np.array([[0.8, 0.1], [0.1, 0.55]])


def graph(n, seed, shift=0.0):
    """Draw with `random`, whose stream no library upgrade changes."""
    rng, G = random.Random(seed), nx.Graph()
    G.add_nodes_from((v, {"side": "ab"[v % 2]}) for v in range(n))
    for u in range(n):
        for v in range(u):
            if rng.random() < B[u % 2, v % 2] + shift:
                G.add_edge(v, u, weight=1.0, strength=rng.randint(1, 4))
    return G


FIRST = [graph(30 + 2 * i, i) for i in range(6)]
SECOND = [graph(30 + 2 * i, 10 + i, 0.02) for i in range(6)]


class Plugin:
    @s.hookimpl
    def sbmts_detect_communities(self, adjacency, k, seed, options):
        assert seed > 0
        assert (adjacency != adjacency.T).nnz == 0
        return (np.arange(adjacency.shape[0]) // options.get("run", 1)) % k

    @s.hookimpl
    def sbmts_detect_communities_batch(self, adjacencies, k, seed, options):
        return [self.sbmts_detect_communities(each, k, seed, options) for each in adjacencies]

    @s.hookimpl
    def sbmts_describe(self):
        return "By position."

    @s.hookimpl
    def sbmts_unavailable_reason(self):
        return None


def parity(G, k, step=1):
    return {v: (v // step) % k for v in G}


def described(G):
    edges = sorted([*sorted(map(str, (u, v))), w] for u, v, w in G.edges(data="weight"))
    return {"nodes": list(map(str, G)), "edges": edges, "directed": G.is_directed()}


def raised(call):
    try:
        call()
    except s.SBMTestError as error:
        kinds = s.InputError, s.DetectorError, ValueError, nx.NetworkXException
        return [isinstance(error, kind) for kind in kinds]


def two_samples():
    s.register_detector(name="by-position", plugin=Plugin())
    cases = {
        "default": {},
        "several k": {"k": range(1, 3)},
        "likelihood": {"detector": "likelihood", "detector_options": {"max_sweeps": 5}},
        "options": {"detector_options": {"regularization": 0.5, "n_init": 4}},
        "plugin": {"detector": "by-position", "detector_options": {"run": 1}},
        "function": {"detector": parity, "detector_options": {"step": 1}},
        "partition": {"k": None, "partition": "side"},
        "shared names": {"partition": "side", "matching": "shared"},
        "shared nodes": {"matching": "shared"},
        "shared chi2": {"partition": "side", "matching": "shared", "method": "chi2"},
        "paper": {"matching": "spectral", "method": "chi2"},
        "bootstrap": {"method": "bootstrap", "n_resamples": 499},
        "adjusted": {"density_adjustment": True, "method": "permutation"},
        "threshold": {"partition": "side", "weight": "strength", "threshold": 1},
        "running": {"n_jobs": 2, "progress": False, "n_resamples": 499},
        **{
            name: {"matching": name, "n_resamples": 499}
            for name in ("spectral", "alternating", "eigenvector", "search")
        },
    }
    answers = {}
    for name, options in cases.items():
        options = {"k": 2, "seed": 0, **options}
        result = s.sbm_two_sample_test(G_list1=FIRST, G_list2=SECOND, **options)
        assert isinstance(result, s.TwoSampleResult)
        assert tuple(result) == (result.statistic, result.pvalue)
        answers[name] = result.to_dict()
        assert all(hasattr(result, field) for field in answers[name])
        del answers[name]["null_distribution"]
    assert result.plot().axes
    assert result._repr_html_()
    for seed in (None, np.random.default_rng(0), np.random.RandomState(0), random.Random(0)):
        s.sbm_two_sample_test(FIRST, SECOND, 1, n_resamples=9, seed=seed)
    return answers


def the_rest():
    G, swapped = FIRST[0], B[::-1, ::-1]
    how = {"detector": "likelihood", "detector_options": {}, "weight": "strength", "threshold": 0}
    running = {"seed": 0, "n_jobs": 1, "progress": False}
    fit = s.BlockFit(
        sizes=[3, 2],
        edge_counts=[[3, 3], [3, 0]],
        block_names=("a", "b"),
        origin="mine",
        dispersion=(1, 2),
        self_loops=1,
        parallel_edges=2,
    )
    assert s.BlockFit.from_dict(fit.to_dict()) == fit
    choice = s.choose_k(
        G_list=FIRST,
        k_max=2,
        k0=2,
        perturbation=2,
        n_replications=3,
        max_graphs=2,
        **how,
        **running,
    )
    assert isinstance(choice, s.KChoice)
    assert choice.plot().axes
    common = {"n_resamples": 999, "weight": "strength", "threshold": 1, **running}
    nclm = s.baselines.nclm_test(G_list1=FIRST, G_list2=SECOND, n_moments=5, **common)
    ase = s.baselines.ase_mmd_test(FIRST, SECOND, d=2, bandwidth=0.5, n_features=50, **common)
    assert isinstance(ase, s.baselines.BaselineResult)
    s.testing.check_detector(detector="likelihood", options={"max_sweeps": 9})
    drawn, blocks = s.generators.sbm_graph(
        n=12, B=B, pi=[0.4, 0.6], seed=0, sparse=True, return_blocks=True
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        hubs = [nx.barabasi_albert_graph(150, 3, seed=i) for i in range(2)]
        s.sbm_two_sample_test(*hubs, 1, n_resamples=9, seed=0)
    assert issubclass(s.ModelFitWarning, s.SBMTestWarning)
    return {
        "fit": s.fit_sbm(G=G, k=2, seed=0, **how).to_dict(),
        "named fit": s.fit_sbm(G, partition="side").to_dict(),
        "matrix fit": s.fit_sbm(sp.csr_array(nx.to_numpy_array(G)), 1).to_dict(),
        "own fit": [fit.k, fit.pair_counts.tolist(), fit.connectivity.tolist(), fit.to_dict()],
        "communities": sorted(map(sorted, s.sbm_communities(G=G, k=2, seed=0, **how))),
        "orders": [
            s.match_blocks(B1=B, B2=swapped, method=name).tolist()
            for name in ("search", "spectral", "alternating", "eigenvector")
        ],
        "distance": s.block_distance(B1=B, B2=swapped + 0.1),
        "choice": json.loads(json.dumps(choice.to_dict())),
        "baselines": [[*each, each.null_distribution.size] for each in (nclm, ase)],
        "sbm": [drawn.toarray().tolist(), blocks.tolist()],
        "rdpg": described(s.generators.rdpg_graph(B, rho=9, seed=0, sparse=False)),
        "graphon": described(
            s.generators.graphon_graph(n=8, W=np.minimum, rho=0.9, seed=0, sparse=False)
        ),
        "detectors": {"spectral", "likelihood", "graph-tool"} <= set(s.list_detectors()),
        "errors": [
            raised(lambda: s.fit_sbm(G, 0)),
            raised(lambda: s.fit_sbm(G, 2, detector=lambda G, k: None)),
        ],
        "warned": s.ModelFitWarning in [each.category for each in caught],
        "version": isinstance(s.__version__, str),
    }


def write_files(folder):
    for name, sample in (("a", FIRST), ("b", SECOND)):
        for kind in ("lists", "xml"):
            (folder / kind / name).mkdir(parents=True)
        for i, G in enumerate(sample):
            rows = [f"{u}:{v}:{w}\n" for u, v, w in G.edges(data="strength")]
            text = "".join(["! a remark\n", "één:twee:strength\n", *rows])
            (folder / "lists" / name / f"{i}.txt").write_bytes(text.encode("latin-1"))
            nx.write_graphml(G, folder / "xml" / name / f"{i}.graphml")
    (folder / "tu").mkdir()
    union = nx.disjoint_union_all(FIRST + SECOND)
    owners = [i for i, G in enumerate(FIRST + SECOND, 1) for _ in G]
    for name, lines in {
        "A": [f"{u + 1}, {v + 1}" for u, v in union.edges],
        "graph_indicator": owners,
        "graph_labels": [0] * 6 + [1] * 6,
    }.items():
        (folder / "tu" / f"T_{name}.txt").write_text("\n".join(map(str, lines)))


READING = "--format edgelist --header --delimiter : --comments ! --encoding latin-1 --undirected"
FITTING = "--detector likelihood --detector-option max_sweeps=9 --weight strength --threshold 0"
FIT = f"fit lists/a -k 1,2 --seed 3 --n-jobs 1 --no-progress {FITTING} {READING} --output"


def sbmts(line, folder):
    command = [sys.executable, "-m", "sbmts_plugin", *line.split()]
    return subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout


def files_and_flags(folder):
    write_files(folder)
    options = {"header": True, "delimiter": ":", "comments": "!", "encoding": "latin-1"}
    read = s.read_graphs(
        path_or_paths=[folder / "lists/a/0.txt"], format="edgelist", undirected=True, **options
    )
    answers = {
        "read": described(read[0]),
        "tu": {str(label): len(each) for label, each in s.read_tu(path=folder / "tu").items()},
    }
    for line in (f"{FIT} a.jsonl", "fit tu --class 1 -k 2 -o 1.jsonl", "--version"):
        assert sbmts(line, folder)
    sbmts("fit xml/a --partition side --no-header -o named.jsonl", folder)
    for line in (
        f"test lists/a lists/b -k 1-2 --progress --plot x.png {FITTING} {READING}",
        "test xml/a xml/b --partition side --method permutation --n-resamples 499",
        "test tu --classes 0 1 -k 2 --matching pooled --density-adjustment",
        "test 1.jsonl xml/a -k 2",
        "demo --plot demo.svg",
        "choose-k tu --class 0 --k-max 1 --n-replications 2 --plot k.pdf",
    ):
        answers[line] = json.loads(sbmts(f"{line} --json", folder))
        for bulky in ("null_distribution", "fits1", "fits2"):
            answers[line].pop(bulky, None)
    listed = json.loads(sbmts("detectors --json", folder))
    answers["status"] = {key: listed[-1][key] for key in ("name", "source", "problem")}
    return answers


def answers(folder):
    return {"tests": two_samples(), "rest": the_rest(), "files": files_and_flags(folder)}


def stored():
    return {
        "BlockFit": s.fit_sbm(FIRST[0], partition="side"),
        "TwoSampleResult": s.sbm_two_sample_test(FIRST, SECOND, 2, n_resamples=99, seed=0),
        "KChoice": s.choose_k(FIRST, k_max=2, n_replications=3, seed=0),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="study-") as name:
        found = answers(Path(name))
        (HERE / "fits.jsonl").write_bytes(Path(name, "a.jsonl").read_bytes())
    found["stored"] = {}
    for name, value in stored().items():
        (HERE / f"{name}.pickle").write_bytes(pickle.dumps(value))
        found["stored"][name] = value.to_dict()
    found["report"] = str(stored()["TwoSampleResult"])
    (HERE / "answers.json").write_text(json.dumps(found) + "\n")
