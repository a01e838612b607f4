"""A user's program that calls every name, argument and flag that the third release added.

The answers, the fit file and the pickles in third/ were made by running this file at that release,
on the oldest libraries that it allows. Never edit what it calls, or make them again.
"""

import json
import pickle
import tempfile
import warnings
from pathlib import Path

import networkx as nx

import sbmts_plugin as s
import second_program as second
from program import FIRST, SECOND, graph, sbmts
from second_program import ARROWS, ATLAS, KEYED, ON_ATLAS, PEOPLE, SCANS, blocks, plain

HERE = Path(__file__).resolve().parent / "third"
BEFORE, AFTER = SCANS[::2], SCANS[1::2]
#: Graphs that vary far more than independent edges would.
VARIED = [graph(24 + 3 * i, 30 + i, 0.04 * (i * 7 % 5) - 0.08) for i in range(12)]
FEW = {"n_resamples": 499, "seed": 0}


def tables(result, kinds):
    return {what: plain(result.to_frame(what=what)[:15]) for what in kinds}


def brief(answer):
    """The tables are taken from `to_frame`."""
    for each in (answer, *answer.get("terms", {}).values()):
        if "tables" in each:
            each["tables"] = sorted(each["tables"])
    return second.brief(answer)


def kinds_of(result):
    tested = result.pvalue_by_aspect
    return ["blocks", *tested.keys() & {"measures"}, *["nodes", "edges"] * ("edges" in tested)]


def two_samples():
    atlas = ON_ATLAS | FEW
    cases = {
        "measures": (FIRST, SECOND, FEW | {"aspects": "measures"}),
        "all": (FIRST, SECOND, FEW | {"aspects": "all", "k": [1, 2]}),
        "functions": (FIRST, SECOND, FEW | {"aspects": ["blocks", nx.density], "k": 2}),
        "strengths": (FIRST, SECOND, FEW | {"aspects": ["measures"], "weight": "strength"}),
        "edges": (BEFORE, AFTER, atlas | {"aspects": "edges"}),
        "paired edges": (BEFORE, AFTER, atlas | {"aspects": "all", "paired": True}),
        "arrows": (ARROWS[:6], ARROWS[6:], atlas | {"aspects": "all", "directed": True}),
        "varied": (VARIED[:6], VARIED[6:], FEW | {"k": [2, 3]}),
        "varied weights": (VARIED[:6], VARIED[6:], FEW | {"k": 3, "weight": "strength"}),
        "varied and few": (VARIED[:3], VARIED[3:6], FEW | {"k": 3}),
    }
    answers = {}
    for name, (first, other, options) in cases.items():
        result = s.sbm_two_sample_test(first, other, **options)
        answers[name] = brief(result.to_dict()) | {"frames": tables(result, kinds_of(result))}
        assert result.joins == result.to_dict()["joins"]
    result = s.sbm_two_sample_test(SCANS[:16], SCANS[16:], aspects="all", **atlas)
    for by in ("pvalue_adjusted", "qvalue"):
        network = result.to_networkx(level=1, by=by)
        attributes = sorted(network.edges["front0", "front1"]), sorted(network.nodes["front0"])
        answers[by] = [len(network), network.size(), *(dict.fromkeys(x) for x in attributes)]
    draw(result)
    return answers


def draw(result):
    import matplotlib.pyplot as plt

    for kind in ("measures", "nodes", "edges"):
        figure, axes = plt.subplots()
        assert result.plot(kind, ax=axes) is figure
    plt.close("all")


def studies():
    gaps = PEOPLE.assign(age=PEOPLE["age"].mask(PEOPLE["id"] == "sub-03"))
    named = {"on": ["id", "visit"], "aspects": "all"}
    cases = {
        "dropped": ("group + age", gaps, named | {"incomplete": "drop"}),
        "subjects": ("group + visit", PEOPLE, named | {"subject": "id", "incomplete": "raise"}),
    }
    answers = {}
    for name, (formula, data, options) in cases.items():
        study = s.sbm_anova(KEYED, formula, data, **ON_ATLAS | FEW | options)
        answers[name] = brief(study.to_dict()) | {
            "table": plain(study.table),
            "frames": tables(study, ["blocks", "measures", "nodes", "edges"]),
            "pairwise": plain(study.pairwise("group")),
        }
        assert sorted(study.joins) == ["nodes", "rows"]
        assert len(study["group"].to_networkx()) == len(ATLAS)
    draw(study["group"])
    return answers


def the_rest():
    fit = s.BlockFit([3, 2], [[3, 3], [3, 0]], measures={"nodes": 5, "own": None})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        s.fit_sbm(nx.path_graph(4), partition=["left", "Left", "right", "right"])
    fits = [s.fit_sbm(G, 2, aspects=["blocks", "measures"], seed=0) for G in FIRST + SECOND]
    return {
        "own fit": [fit.measures, fit.to_dict()],
        "fit": fits[0].to_dict(),
        "from fits": brief(
            s.sbm_two_sample_test(fits[:6], fits[6:], aspects="all", **FEW).to_dict()
        ),
        "warned": [each.category is s.InputWarning for each in caught],
        "is a warning": issubclass(s.InputWarning, s.SBMTestWarning),
    }


FIT = f"fit scans {second.BLOCKS} --aspects blocks,measures --output"
STUDY = f"--data people.tsv {second.DESIGN} --n-resamples 499"


def files_and_flags(folder):
    second.write_files(folder)
    assert sbmts(f"{FIT} fits.jsonl", folder)
    answers = {}
    for line in (
        f"anova fits.jsonl {STUDY} --aspects blocks measures --incomplete drop",
        f"test scans/*ses-1* scans/*ses-2* {second.BLOCKS} --aspects all --n-resamples 499 "
        "--table t.csv --report r.html",
    ):
        answers[line] = brief(json.loads(sbmts(f"{line} --json", folder)))
    for line in (f"anova scans {STUDY}", "test scans/*ses-1* scans/*ses-2* --paired"):
        dry = json.loads(sbmts(f"{line} {second.BLOCKS} --dry-run --json", folder))
        answers[line] = {"graphs": dry["graphs"][:2], "joins": sorted(dry["joins"])}
    beside = ["t.csv", *(f"t-{what}.csv" for what in ("measures", "nodes", "edges"))]
    assert all((folder / name).stat().st_size for name in beside)
    return answers


def stored():
    few = {"n_resamples": 99, "seed": 0}
    design = {"on": ["id", "visit"], "subject": "id", "aspects": "all"}
    study = s.sbm_anova(KEYED, "group + visit", PEOPLE, **ON_ATLAS | few | design)
    groups = {"group": list("abc") * 4}
    return {
        "BlockFit": s.fit_sbm(FIRST[0], 2, aspects="measures", weight="strength", seed=0),
        "KChoice": s.choose_k(FIRST, k_max=2, n_replications=3, seed=0),
        "TwoSampleResult": s.sbm_two_sample_test(FIRST, SECOND, [1, 2], aspects="all", **few),
        "TwoSampleResult-varied": s.sbm_two_sample_test(VARIED[:6], VARIED[6:], 3, **few),
        "TwoSampleResult-bootstrap": s.sbm_two_sample_test(FIRST[:1], SECOND[:1], 2, **few),
        "TwoSampleResult-edges": s.sbm_two_sample_test(
            SCANS[:16], SCANS[16:], aspects="all", **ON_ATLAS | few
        ),
        "AnovaResult": study,
        "AnovaResult-varied": s.sbm_anova(VARIED, "group", groups, [2, 3], aspects="all", **few),
        "AnovaResult-joint": s.sbm_anova(
            SCANS, "group", PEOPLE, [2, 3], matching="joint", weight=True, aspects="all", **few
        ),
        "TermResult": study["visit"],
    }


def contents(value):
    """Return all that a user can get out of something stored."""
    found = second.contents(value)
    for each in (found["dict"], *found["dict"].get("terms", {}).values()):
        each.pop("tables", None)
    if hasattr(value, "to_frame"):
        one = value["group"] if isinstance(value, s.AnovaResult) else value
        found["frames"] = tables(value, kinds_of(one))
        if "edges" in one.pvalue_by_aspect:
            found["network"] = sorted(map(list, one.to_networkx().edges))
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
