"""A user's program that calls every name, argument, hook and flag that the second release added.

The answers, the fit file and the pickles in second/ were made by running this file at that release,
on the oldest libraries that it allows. Never edit what it calls, or make them again.
"""

import json
import pickle
import random
import tempfile
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io

import sbmts_plugin as s
from program import FIRST, SECOND, described, sbmts

HERE = Path(__file__).resolve().parent / "second"
REGIONS = [f"{system}{i}" for system in ("front", "mid", "rear") for i in range(4)]
ATLAS = {region: region[:-1] for region in REGIONS}
PEOPLE = pd.DataFrame(
    {
        "id": [f"sub-{i:02}" for i in range(1, 13) for _ in "ab"],
        "visit": ["ses-1", "ses-2"] * 12,
        "group": [name for name in "abc" for _ in range(8)],
        "site": ["x", "x", "y", "y"] * 6,
        "age": [20.0 + (7 * i) % 31 for i in range(12) for _ in "ab"],
    }
)


def scan(seed, shift=0.0, directed=False):
    """Draw with `random`, whose stream no library upgrade changes."""
    rng, matrix = random.Random(seed), np.zeros((12, 12))
    for u in range(12):
        for v in range(12 if directed else u):
            within = u // 4 == v // 4
            matrix[u, v] = round(0.1 + within * (0.2 + 0.1 * (u // 4)) + 0.2 * rng.random(), 4)
            matrix[u, v] += shift * (u < 4 and v < 4)
    np.fill_diagonal(matrix, 0)
    return pd.DataFrame(matrix if directed else matrix + matrix.T, REGIONS, REGIONS)


SCANS = [scan(i, 0.05 * (i >= 16) + 0.02 * (i % 2)) for i in range(24)]
ARROWS = [scan(i, directed=True) for i in range(12)]
KEYED = dict(zip(zip(PEOPLE["id"], PEOPLE["visit"], strict=True), SCANS, strict=True))
ON_ATLAS = {"partition": ATLAS, "weight": True, "seed": 0}


class Plugin:
    @s.hookimpl
    def sbmts_detect_communities(self, matrix, directed, k, backend):
        assert (directed, backend["version"]) == (True, "7")
        return np.arange(matrix.shape[0]) * k // matrix.shape[0]

    @s.hookimpl
    def sbmts_detect_communities_batch(self, matrices, directed, k, backend):
        return [self.sbmts_detect_communities(each, directed, k, backend) for each in matrices]

    @s.hookimpl
    def sbmts_backend(self):
        return {"version": "7", "remark": "By position."}


def plain(frame):
    return json.loads(frame.to_json(orient="columns", double_precision=12))


def brief(answer):
    """Leave out the resamples, and the sentences, which are no promise."""
    bulky = "null_distribution", "notes", "warnings", "fits1", "fits2"
    if "terms" in answer:
        answer["terms"] = {name: brief(term) for name, term in answer["terms"].items()}
    return {key: value for key, value in answer.items() if key not in bulky}


def blocks(communities):
    return {name: sorted(map(str, nodes)) for name, nodes in communities.items()}


def two_samples():
    s.register_detector("by-thirds", Plugin())
    before, after = SCANS[::2], SCANS[1::2]
    detected = {"partition": None, "k": 3}
    cases = {
        "atlas": (before, after, {}),
        "list": (before, after, {"partition": list(ATLAS.values()), "combine": "max"}),
        "series": (before, after, {"partition": pd.Series(ATLAS), "combine": "sum"}),
        "sets": (before, after, {"partition": [set(REGIONS[:5]), set(REGIONS[5:])]}),
        "paired": (before, after, {"paired": True, "names": ["pre", "post"]}),
        "dicts": (dict(enumerate(before)), dict(enumerate(after)), {"paired": True}),
        "stack": (np.array(before), np.array(after), {"partition": list(ATLAS.values())}),
        "joint": (before, after, detected | {"matching": "joint", "combine": "adaptive"}),
        "pooled": (before, after, detected | {"density_adjustment": True}),
        "directed": (ARROWS[:6], ARROWS[6:], {"directed": True}),
        "added": (ARROWS[:6], ARROWS[6:], {"directed": False}),
        "plugin": (ARROWS[:6], ARROWS[6:], detected | {"directed": True, "detector": "by-thirds"}),
        **{x: (before, after, {"transform": x}) for x in ("log", "fisher", "rank")},
        "function": (before, after, {"transform": np.sqrt}),
        "attribute": (FIRST, SECOND, {"partition": "side", "weight": "strength"}),
        "sizes": (FIRST, SECOND, {"partition": "side", "weight": None, "match_sizes": True}),
    }
    answers = {}
    for name, (first, second, options) in cases.items():
        result = s.sbm_two_sample_test(first, second, **ON_ATLAS | options)
        assert all(hasattr(result, field) for field in result.to_dict())
        answers[name] = brief(result.to_dict()) | {"frame": plain(result.to_frame())}
    result = s.sbm_two_sample_test(before, after, paired=True, **ON_ATLAS)
    answers["graphs"] = plain(result.graph_frame()[:12])
    answers["communities"] = blocks(result.communities())
    own = s.sbm_two_sample_test(before, after, 3, weight=True, seed=0)
    answers["own communities"] = blocks(own.communities(G=before[0]))
    draw(result, "Sample 1")
    return answers


def draw(result, level):
    import matplotlib.pyplot as plt

    for kind in ("difference", "means", "network", "graphs", "null", level):
        figure, axes = plt.subplots()
        assert result.plot(kind=kind, ax=axes) is figure
    assert result.plot(pair=("front", "mid")).axes
    plt.close("all")


def described_study(study):
    assert isinstance(study, s.AnovaResult)
    assert all(isinstance(term, s.TermResult) for term in study.values())
    assert all(tuple(term) == (term.statistic, term.pvalue) for term in study.values())
    return brief(study.to_dict()) | {
        "table": plain(study.table),
        "frame": plain(study.to_frame()),
        "term frame": plain(study["group"].to_frame()),
        "graphs": plain(study.graph_frame()[:12]),
        "pairwise": plain(study.pairwise(term="group")),
    }


def studies():
    running = {"n_resamples": 499, "n_jobs": 1, "progress": False}
    detected = {"partition": None, "k": [2, 3], "matching": "joint", "detector": "likelihood"}
    cases = {
        "position": (SCANS, "group + age", {"transform": "fisher", "combine": "sum"}),
        "subjects": (KEYED, "group + visit", {"on": ["id", "visit"], "subject": "id"}),
        "strata": (SCANS, "group", {"strata": "site", "density_adjustment": True}),
        "joint": (SCANS, "group", detected | {"detector_options": {"max_sweeps": 5}}),
        "counts": (SCANS, "group", {"threshold": 0.2, "directed": False, "match_sizes": True}),
    }
    answers = {}
    for name, (graphs, formula, options) in cases.items():
        study = s.sbm_anova(
            G_list=graphs, formula=formula, data=PEOPLE, **ON_ATLAS | running | options
        )
        answers[name] = described_study(study)
    assert str(study) and study._repr_html_() and "<img" in study.to_html(path=None)  # noqa: PT018
    answers["communities"] = blocks(study.communities())
    draw(study["group"], "a")
    return answers


def the_rest():
    how = {"weight": True, "transform": "log", "directed": True, "seed": 0}
    fit = s.BlockFit(
        [3, 2],
        [[3, 3], [2, 0]],
        directed=True,
        weight_sums=[[1.5, -2], [1, 0]],
        weight_scatter=[[1, 2], [3, 0]],
        signed=True,
        mutual_pairs=1,
        ignored_weights="other",
        zero_edges=1,
        unmeasured_nodes=2,
        unlabelled_nodes=3,
    )
    drawn = s.generators.sbm_graph(
        4, [[1.0]], directed=True, weights=[[2.0]], distribution=lambda rng, x: x, seed=0
    )
    sizes = [s.generators.sbm_graph(n, 0.1 + 0.1 * np.eye(3), seed=n) for n in range(20, 26)]
    sizes += [s.generators.sbm_graph(n, 0.1 + 0.1 * np.eye(3), seed=n) for n in range(90, 96)]
    full = [nx.from_numpy_array(x.to_numpy() * (x.to_numpy() > 0.15)) for x in SCANS]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        s.sbm_two_sample_test(sizes[:6], sizes[6:], 3, n_resamples=99, seed=0)
        s.sbm_two_sample_test(full[:12], full[12:], 1, n_resamples=99, seed=0)
    kinds = [each.category for each in caught]
    return {
        "fit": s.fit_sbm(ARROWS[0], partition=ATLAS, **how).to_dict(),
        "communities": sorted(map(sorted, s.sbm_communities(ARROWS[0], 3, **how))),
        "own fit": [fit.weighted, fit.connectivity.tolist(), fit.to_dict()],
        "sbm": described(drawn),
        "warned": [s.SizeWarning in kinds, s.WeightWarning in kinds],
    }


def write_files(folder):
    (folder / "scans").mkdir()
    long = []
    for (who, visit), matrix in KEYED.items():
        matrix.to_csv(folder / "scans" / f"{who}_{visit}.csv")
        rows = [(who, a, b, matrix.loc[a, b]) for a in REGIONS for b in REGIONS if a < b]
        long += [(visit, *row) for row in rows]
    edges = pd.DataFrame(long, columns=["visit", "who", "here", "there", "weight"])
    edges.to_csv(folder / "long.csv", index=False)
    PEOPLE[::-1].to_csv(folder / "people.tsv", sep="\t", index=False)
    PEOPLE.to_excel(folder / "people.xlsx", index=False)
    pd.DataFrame({"region": ATLAS.keys(), "system": ATLAS.values()}).to_csv(folder / "atlas.csv")
    stacks = {"there": np.dstack(ARROWS[:6]), "back": np.dstack(ARROWS[6:])}
    scipy.io.savemat(folder / "arrows.mat", stacks)
    (folder / "gaps.csv").write_text(",a,b,c,d\na,0,1,,2\nb,1,0,3,1\nc,,3,0,1\nd,2,1,1,0\n")
    (folder / "links.sif").write_text("a pp b c\nd\n")
    (folder / "index.txt").write_text("0 1 2 3 0\n1 2 3 0 2\n")
    return edges


BLOCKS = "--partition atlas.csv:system --weight --transform fisher"
FIT = f"fit scans {BLOCKS} --output"
DESIGN = "--on id,visit --subject id --formula group+visit"
LONG = "--by who,visit --source here --target there --missing zero"


def files_and_flags(folder):
    edges = write_files(folder)
    split = s.read_graphs(edges, by=["who", "visit"], source="here", target="there")
    read = [
        split["sub-02", "ses-1"],
        *s.read_graphs(folder / "arrows.mat", variable="back", directed=True)[:1],
        *s.read_graphs(folder / "gaps.csv", missing="zero"),
        *s.read_graphs(folder / "links.sif"),
        *s.read_graphs(folder / "index.txt", format="edge-index"),
    ]
    answers = {"read": list(map(described, read))}
    for line in (f"{FIT} fits.jsonl", "demo --write study"):
        assert sbmts(line, folder)
    for line in (
        f"anova scans --data people.tsv {DESIGN} {BLOCKS} --table t.csv --plot x.png",
        f"anova fits.jsonl --data people.xlsx {DESIGN} --combine max --n-resamples 499",
        f"anova long.csv {LONG} --data people.tsv --on id,visit --formula age --strata site "
        "-k 3 --matching joint --weight --match-sizes --no-directed",
        f"test scans/*ses-1* scans/*ses-2* --paired --names pre post {BLOCKS} --report r.html "
        "--table t.xlsx",
        "test arrows.mat arrows.mat --variable there --directed --weight -k 1",
    ):
        answers[line] = brief(json.loads(sbmts(f"{line} --json", folder)))
    assert all((folder / name).stat().st_size for name in ("t.csv", "t.xlsx", "r.html", "x.png"))
    return answers


def stored():
    before, after, few = SCANS[::2], SCANS[1::2], {"n_resamples": 99, "seed": 0}
    design = {"on": ["id", "visit"], "subject": "id", "transform": "fisher"}
    study = s.sbm_anova(KEYED, "group + visit + age", PEOPLE, **ON_ATLAS | few | design)
    return {
        "BlockFit": s.fit_sbm(ARROWS[0], partition=ATLAS, weight=True, directed=True),
        "KChoice": s.choose_k(FIRST, k_max=2, n_replications=3, seed=0),
        "TwoSampleResult": s.sbm_two_sample_test(FIRST, SECOND, [1, 2], **few),
        "TwoSampleResult-bootstrap": s.sbm_two_sample_test(FIRST[:2], SECOND[:2], 2, **few),
        "TwoSampleResult-paired": s.sbm_two_sample_test(
            before, after, paired=True, names=["pre", "post"], **ON_ATLAS | few
        ),
        "AnovaResult": study,
        "AnovaResult-joint": s.sbm_anova(
            SCANS, "group", PEOPLE, [2, 3], matching="joint", weight=True, strata="site", **few
        ),
        "TermResult": study["age"],
    }


def contents(value):
    """Return all that a user can get out of something stored."""
    found = {"dict": json.loads(json.dumps(value.to_dict()))}
    for name in ("to_frame", "graph_frame"):
        if hasattr(value, name):
            found[name] = plain(getattr(value, name)()[:20])
    if isinstance(value, s.AnovaResult):
        found["pairwise"] = plain(value.pairwise("group"))
    if hasattr(value, "communities"):
        pooled = getattr(value, "matching", None) == "pooled"
        found["communities"] = blocks(value.communities(FIRST[0] if pooled else None))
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
