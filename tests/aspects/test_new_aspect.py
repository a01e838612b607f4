"""An aspect is one class and one line in a list."""

import json
import pickle

import numpy as np
import pytest

from helpers import draw_graphs, planted
from sbmts_plugin import InputError, fit_sbm, sbm_anova, sbm_two_sample_test
from sbmts_plugin.aspects import registry
from sbmts_plugin.aspects.base import FamilyLabels
from sbmts_plugin.aspects.table_aspect import TableAspect
from sbmts_plugin.graphs.measure_list import built_in_measures

SPARSE, DENSE = draw_graphs(8, 30, planted(2)), draw_graphs(8, 30, 1.8 * planted(2), seed=1)


class Extremes(TableAspect):
    name = "extremes"
    noun = "extreme degrees"
    description = "The least and the greatest degree"
    families = {"extremes": FamilyLabels("Degree", "Degrees", "Which extremes", "Edges of a node")}  # noqa: RUF012

    @classmethod
    def of_graph(cls, graph):
        degrees = np.diff(graph.adjacency.indptr)
        return {"least": degrees.min(), "greatest": degrees.max()}


@pytest.fixture
def _listed(monkeypatch):
    monkeypatch.setattr(registry, "ASPECTS", [*registry.ASPECTS, Extremes])


@pytest.mark.usefixtures("_listed")
@pytest.mark.parametrize("aspects", ["extremes", ["all", "extremes"]])
def test_it_is_tested_printed_plotted_pickled_and_reported(aspects):
    result = sbm_two_sample_test(SPARSE, DENSE, 2, aspects=aspects, seed=0)
    assert result.pvalue_by_aspect["extremes"] < 0.01
    table = result.to_frame("extremes").set_index("degree")
    greatest = [max(degree for _, degree in graph.degree) for graph in SPARSE]
    assert table.loc["greatest", "mean_Sample 1"] == np.mean(greatest)
    assert "extreme degrees" in str(result).splitlines()[0]
    assert [axes.get_title().split()[0] for axes in result.plot("extremes").axes] == list(
        table.index
    )
    assert any("greatest" in axes.get_title() for axes in result.plot().axes)
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert len(json.loads(json.dumps(result.to_dict()))["tables"]["extremes"]) == 2
    page = result.to_html()
    assert "Which extremes" in page
    assert 'alt="greatest' in page


@pytest.mark.usefixtures("_listed")
def test_it_serves_a_formula_and_fits():
    fits = [fit_sbm(graph, 2, aspects="extremes", seed=0) for graph in SPARSE + DENSE]
    study = sbm_anova(
        fits, "group", {"group": list("aaaabbbbcccccccc")}, aspects="extremes", seed=0
    )
    assert pickle.loads(pickle.dumps(study)).pairwise("group").equals(study.pairwise("group"))
    assert "Which extremes" in study.to_html()
    with pytest.raises(InputError, match="without the aspect 'extremes'"):
        sbm_two_sample_test([fit_sbm(SPARSE[0], 2), *fits[1:8]], fits[8:], aspects="extremes")


def test_it_changes_no_released_result(request):
    before = sbm_two_sample_test(SPARSE, DENSE, 2, aspects="all", seed=0)
    request.getfixturevalue("_listed")
    fits = [fit_sbm(G, 2, aspects=["all", "extremes"], seed=0) for G in SPARSE + DENSE]
    for samples in ((SPARSE, DENSE), (fits[:8], fits[8:])):
        after = sbm_two_sample_test(*samples, 2, aspects="all", seed=0)
        assert np.array_equal(after.null_distribution, before.null_distribution)


def test_the_built_in_measures_are_a_closed_list():
    assert [measure.name for measure in built_in_measures(fit_sbm(SPARSE[0], 1))] == [
        *("nodes", "mean_degree", "degree_spread", "transitivity", "assortativity"),
        *("path_length", "degree_distribution"),
    ]
