"""One partition for all graphs."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from helpers import ON_ATLAS, scans
from sbmts_plugin import InputError
from sbmts_plugin import sbm_two_sample_test as two_samples

STACK, LABELS = scans(12), ON_ATLAS["partition"]
SYSTEMS = {name: set(np.flatnonzero(name == LABELS).tolist()) for name in ("front", "mid", "rear")}


@pytest.mark.parametrize(
    "partition",
    [
        LABELS,
        list(LABELS),
        tuple(LABELS),
        dict(enumerate(LABELS)),
        pd.Series(LABELS)[::-1],
        list(SYSTEMS.values()),
        SYSTEMS,
    ],
    ids=lambda partition: type(partition).__name__,
)
def test_every_form_of_one_partition(partition):
    result = two_samples(STACK[:6], map(nx.Graph, STACK[6:]), partition=partition, weight=True)
    assert (result.matching, list(result.communities().values())) == (
        "shared",
        list(SYSTEMS.values()),
    )
    assert result.connectivity1[0, 1] == pytest.approx(STACK[:6, :8, 8:16].mean())


def test_nodes_without_a_label_or_a_measurement_are_left_out():
    labels, stack = [None, np.nan, *LABELS[2:]], STACK.copy()
    stack[0, 9] = stack[0, :, 9] = np.nan
    result = two_samples(stack[:6], stack[6:], partition=labels, weight=True)
    assert [fit.sizes.tolist() for fit in result.fits1[:2]] == [[6, 7, 8], [6, 8, 8]]
    assert "row is missing: 1, in 1 graph" in result.notes[-2]
    assert "no label in the partition: 24, in 12 graphs" in result.notes[-1]


def test_a_partition_that_does_not_fit_is_refused():
    named = nx.relabel_nodes(nx.Graph(STACK[0]), "r{}".format)
    turned = nx.compose(nx.empty_graph(list(named)[::-1]), named)
    for graphs, partition, message in [
        (STACK, LABELS[1:], "23 labels, and the graph has 24 nodes"),
        ([named], {f"r{i}": 0 for i in range(22)}, "without a label: 'r22', 'r23'"),
        ([named, turned], LABELS, "another order"),
        (STACK, [{0, 1}, {1, 2}], "node 1 more than once"),
    ]:
        with pytest.raises(InputError, match=message):
            two_samples(graphs, graphs, partition=partition, weight=True)
