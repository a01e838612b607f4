"""One p-value over several detectors."""

import json
import pickle
from functools import partial

import networkx as nx
import numpy as np
import pytest
from sklearn.cluster import KMeans

from helpers import assert_level
from sbmts_plugin import InputError, fit_sbm, sbm_anova, sbm_two_sample_test
from sbmts_plugin.cli.main import main
from sbmts_plugin.generators import sbm_graph

pytestmark = pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
BOTH = ["spectral", "likelihood"]


def group(between, seed, count=6, n=40):
    B, rng = [[0.6, between], [between, 0.4]], np.random.default_rng(seed)
    return [sbm_graph(n, B, seed=rng) for _ in range(count)]


FIRST, SECOND = group(0.1, 0), group(0.14, 1)


def halves(G, k):
    return [node % k for node in G]


@pytest.mark.parametrize(
    "options",
    [{}, {"aspects": "any"}, {"paired": True}, {"matching": "joint"}, {"matching": "shared"}],
    ids=str,
)
def test_each_detectors_pvalue_is_that_of_its_own_exact_test(options):
    detectors = ["spectral", halves, KMeans(n_init=2)]
    result = sbm_two_sample_test(FIRST, SECOND, [2, 3], detector=detectors, seed=0, **options)
    alone = [
        sbm_two_sample_test(FIRST, SECOND, [2, 3], detector=x, seed=0, **options) for x in detectors
    ]
    assert result.exact
    assert list(result.pvalue_by_detector.values()) == pytest.approx([x.pvalue for x in alone])
    by_k = [pvalue for own in alone for pvalue in own.pvalue_by_k.values()]
    assert result.to_frame("detectors")["pvalue"].tolist() == pytest.approx(by_k)
    assert result.to_frame().equals(alone[0].to_frame())
    assert result.communities(FIRST[0]) == alone[0].communities(FIRST[0])


def test_the_level_holds_over_all_detectors_and_k():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(100):
        graphs = [sbm_graph(20, [[0.3]], seed=rng) for _ in range(12)]
        options = {"detector": [*BOTH, halves], "n_resamples": 199, "seed": rng}
        pvalues.append(sbm_two_sample_test(graphs[:6], graphs[6:], [2, 3], **options).pvalue)
    assert_level(pvalues)


def test_a_stream_of_graphs_serves_all_detectors():
    result = sbm_two_sample_test(iter(FIRST), iter(SECOND), 2, detector=BOTH, seed=0, n_jobs=2)
    assert result.pvalue == sbm_two_sample_test(FIRST, SECOND, 2, detector=BOTH, seed=0).pvalue


def test_the_result_says_whether_they_agree():
    def planted(inside, between, first):
        return [
            nx.planted_partition_graph(2, 20, inside, between, seed=first + i) for i in range(8)
        ]

    groups = planted(0.6, 0.1, 0), planted(0.5, 0.195, 8)  # of one density
    assert "detectors agree: each" in str(sbm_two_sample_test(*groups, 2, detector=BOTH, seed=0))
    result = sbm_two_sample_test(*groups, 2, detector=[halves, "spectral"], seed=0)
    assert result.pvalue <= 0.05 < result.pvalue_by_detector["halves"]
    assert "The detectors disagree" in str(result)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)


def test_options_go_by_name_and_twins_are_numbered():
    options = {"spectral 2": {"deg_corr": True}}
    result = sbm_two_sample_test(
        FIRST, SECOND, 2, detector=["spectral"] * 2, detector_options=options, seed=0
    )
    assert list(result.pvalue_by_detector) == ["spectral 1", "spectral 2"]
    assert "spectral(deg_corr=True)" in str(result)


def test_a_formula_takes_them_too():
    table = {"arm": list("ab" * 6), "site": list("xxyyzz" * 2)}
    study = sbm_anova(FIRST + SECOND, "arm + site", table, 2, detector=BOTH, seed=0)
    assert len(study.to_frame("detectors")) == 4
    assert pickle.loads(pickle.dumps(study)).pairwise("site").equals(study.pairwise("site"))


def test_they_work_on_subsamples():
    options = {"detector": BOTH, "match_sizes": True, "n_resamples": 199, "seed": 0}
    assert sbm_two_sample_test(FIRST, group(0.25, 2, n=60), 2, **options).pvalue <= 0.05


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"detector": []}, "empty list"),
        ({"detector_options": {"n_init": 2}}, "maps a detector's name"),
        ({"method": "bootstrap"}, "a list of detectors is calibrated by permutation"),
        ({"aspects": "measures"}, "do not look at blocks"),
        ({"partition": "block"}, "no detector runs"),
    ],
)
def test_what_cannot_apply_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        sbm_two_sample_test(FIRST, SECOND, 2, **{"detector": BOTH, **options})


def test_fits_and_single_graphs_are_refused():
    with pytest.raises(InputError, match="is a fit"):
        sbm_two_sample_test([fit_sbm(G, 2) for G in FIRST], SECOND, 2, detector=BOTH)
    with pytest.raises(InputError, match="Pass one detector"):
        sbm_two_sample_test(FIRST[0], SECOND[0], 2, detector=BOTH)
    with pytest.raises(InputError, match="only the tests"):
        fit_sbm(FIRST[0], 2, detector=BOTH)


def test_the_command_line_takes_a_list(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, graphs in (("a.g6", FIRST), ("b.g6", SECOND)):
        (tmp_path / name).write_bytes(b"".join(nx.to_graph6_bytes(G, header=False) for G in graphs))
    flags = "--detector spectral,likelihood --detector-option likelihood:deg_corr=true"
    assert main(f"test a.g6 b.g6 -k 2 {flags} --json --table out.csv".split()) == 0
    assert list(json.loads(capsys.readouterr().out)["pvalue_by_detector"]) == BOTH
    assert (tmp_path / "out-detectors.csv").exists()


def test_the_advice_on_degrees_can_be_followed():
    hubs = [nx.barabasi_albert_graph(80, 3, seed=seed) for seed in range(12)]
    run = partial(sbm_two_sample_test, hubs[:6], hubs[6:], 2, detector=BOTH[::-1], seed=0)
    options = {"likelihood": {"deg_corr": True}}
    assert f"detector_options={options}" in " ".join(run().notes)
    assert "deg_corr" not in " ".join(run(detector_options=options).notes)
