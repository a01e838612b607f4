"""Node attributes among the measures."""

import pickle

import networkx as nx
import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests

from helpers import assert_level
from sbmts_plugin import InputError, fit_sbm, sbm_anova, sbm_two_sample_test
from sbmts_plugin.engine.noise import weights_by_size


def molecules(count, oxygen=0.2, seed=0):
    rng, graphs = np.random.default_rng(seed), []
    for _ in range(count):
        graph = nx.gnp_random_graph(int(rng.integers(25, 40)), 0.12, seed=int(rng.integers(2**30)))
        atoms = rng.choice(list("CNO"), len(graph), p=[0.8 - oxygen, 0.2, oxygen])
        for node, atom in zip(graph, atoms.tolist(), strict=True):
            graph.add_node(node, atom=atom, charge=rng.normal(), code="CNO".index(atom))
        graphs.append(graph)
    return graphs


FIRST, SECOND = molecules(12), molecules(12, 0.45, seed=1)


def compare(first=FIRST, second=SECOND, **options):
    return sbm_two_sample_test(first, second, **{"aspects": "measures", "seed": 0} | options)


def test_the_tables_agree_with_networkx():
    result = compare(node_attr=["atom", "charge"])
    measures = result.to_frame("measures").set_index("measure")
    assert measures["pvalue_adjusted"]["atom_composition"] < 0.01
    for name, of in {
        "atom_assortativity": lambda G: nx.attribute_assortativity_coefficient(G, "atom"),
        "charge_assortativity": lambda G: nx.numeric_assortativity_coefficient(G, "charge"),
        "charge_mean": lambda G: np.mean([x for _, x in G.nodes(data="charge")]),
        "charge_spread": lambda G: np.std([x for _, x in G.nodes(data="charge")]),
    }.items():
        assert measures["mean_Sample 1"][name] == pytest.approx(np.mean(list(map(of, FIRST))))
    labels = result.to_frame("labels").fillna({"label_b": ""}).set_index(["label_a", "label_b"])
    mixing = [nx.attribute_mixing_dict(G, "atom", normalized=True) for G in SECOND]
    expected = np.mean([2 * each["C"].get("O", 0) for each in mixing])
    assert labels["mean_Sample 2"]["C", "O"] == pytest.approx(expected)
    assert labels["pvalue_adjusted"]["O", ""] < 0.01 < labels["pvalue_adjusted"]["N", ""]
    assert "atom: edges of O with O" in str(result)
    assert "Which labels" in pickle.loads(pickle.dumps(result)).to_html()


def test_codes_and_fits_give_what_names_and_graphs_give():
    expected, coded = compare(node_attr="atom"), compare(node_attr="code")
    assert coded.pvalue_by_aspect == expected.pvalue_by_aspect
    assert "taken as labels" in " ".join(coded.notes)
    fits = [[fit_sbm(G, aspects="measures", node_attr="atom") for G in x] for x in (FIRST, SECOND)]
    assert compare(*fits, node_attr="atom").statistic == pytest.approx(expected.statistic)
    assert compare(*fits).pvalue == compare().pvalue


def test_with_other_options():
    assert compare(aspects="blocks", k=1, node_attr="atom", match_sizes=True).pvalue < 0.05
    assert compare(paired=True, node_attr="atom").pvalue < 0.05
    data = {"group": [0] * 12 + [1] * 12, "batch": ["x", "y"] * 12}
    study = sbm_anova(
        FIRST + SECOND, "C(group) + batch", data, aspects="measures", node_attr="atom"
    )
    assert study["C(group)"].pvalue < 0.05
    assert set(study.to_frame("labels")["term"]) == set(study)


def test_missing_and_rare_labels():
    graphs = [G.copy() for G in FIRST + SECOND]
    for i, graph in enumerate(graphs):
        nx.set_node_attributes(graph, {x: f"rare {i} {x}" for x in range(1, 4)}, "atom")
        del graph.nodes[0]["atom"]
    labels = compare(graphs[:12], graphs[12:], node_attr="atom").to_frame("labels")
    single = labels[labels["label_b"].isna()]
    assert len(single) == 31
    assert {"(none)", "(other)"} < set(single["label_a"])
    assert single["mean_Sample 1"].sum() == pytest.approx(1)
    with pytest.raises(InputError, match=r"G_list2\[0\].*no node has the attribute 'atom'"):
        compare(FIRST, [nx.path_graph(4), *SECOND], node_attr="atom")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
def test_the_level_holds_in_an_unbalanced_design():
    options = {"node_attr": ["atom", "charge"], "n_resamples": 199}
    results = [
        compare(molecules(5, seed=2 * i), molecules(15, seed=2 * i + 1), **options)
        for i in range(200)
    ]
    assert_level([each.pvalue for each in results])
    assert_level([each.to_frame("labels")["pvalue_adjusted"].min() for each in results])


def test_the_type_of_the_values_makes_no_difference_in_silence():
    def marked(convert):
        graphs = [G.copy() for G in FIRST]
        for graph in graphs:
            nx.set_node_attributes(graph, {x: convert(x) for x in graph}, "mark")
        return graphs

    whole = marked(lambda x: x % 2)
    assert compare(whole, marked(lambda x: x % 2 * 1.0), node_attr="mark").to_frame("labels").size
    with pytest.raises(InputError, match="one type"):
        compare(whole, marked(lambda x: x % 2 == 1), node_attr="mark")
    gaps = marked(lambda x: x / 7 if x else "NA")
    assert "mark_missing" in set(
        compare(gaps, gaps, node_attr="mark").to_frame("measures")["measure"]
    )


def with_values(count, nodes, degree, draw, rng):
    graphs = [nx.gnm_random_graph(nodes, nodes * degree // 2, seed=rng) for _ in range(count)]
    for graph in graphs:
        nx.set_node_attributes(graph, dict(enumerate(draw(rng, nodes).tolist())), "x")
    return graphs


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sbmts_plugin.SBMTestWarning")
@pytest.mark.parametrize(
    ("first", "second", "draw"),
    [
        ((20, 4), (60, 4), lambda rng, n: rng.choice(list("abcdefghij"), n)),
        ((40, 2), (40, 14), lambda rng, n: rng.choice(list("abcdefghij"), n)),
        ((8, 3), (40, 3), lambda rng, n: rng.choice(list("ab"), n)),
        ((8, 3), (40, 3), lambda rng, n: rng.normal(size=n)),
    ],
    ids=["sizes", "densities", "assortativity", "spread"],
)
def test_values_drawn_alike_do_not_differ_by_size_or_density(first, second, draw):
    rng, overall, local = np.random.default_rng(0), [], []
    for _ in range(120):
        samples = (with_values(20, *each, draw, rng) for each in (first, second))
        result = sbm_two_sample_test(*samples, 1, node_attr="x", n_resamples=199, seed=rng)
        overall.append(result.pvalue_by_aspect["measures"])
        what = "labels" if "labels" in result.to_dict()["tables"] else "measures"
        local.append(result.to_frame(what)["pvalue_adjusted"].min())
    assert_level(overall)
    assert_level(local)


def test_graphs_are_weighed_by_the_noise_of_their_size():
    rng, nodes = np.random.default_rng(0), np.repeat([20, 80], 300)
    values = rng.normal(size=(600, 5)) / np.sqrt(nodes)[:, None]
    weights = weights_by_size(values, nodes[:, None])
    assert weights[-1] / weights[0] == pytest.approx(4, rel=0.15)
    assert weights_by_size(rng.normal(size=(600, 5)), nodes[:, None]) == pytest.approx(1, abs=0.1)


def test_a_marked_label_passes_welchs_test_for_the_whole_table():
    frame = sbm_two_sample_test(FIRST, SECOND, 1, node_attr="atom", seed=0).to_frame("labels")
    holm = multipletests(frame["pvalue"], method="holm")[1]
    assert (frame["pvalue_adjusted"] >= holm - 1e-12).all()
    assert np.isclose(frame["pvalue_adjusted"], holm).any()
