"""Time one competing package. It runs under the peers' own Python; see `make peers`."""

import contextlib
import json
import pickle
import sys
import time
from pathlib import Path
from typing import Any

import networkx as nx


def gtst(first: list[Any], second: list[Any]) -> float:
    import GTST

    for graph in first + second:
        nx.set_node_attributes(graph, {node: str(d) for node, d in graph.degree}, "label")
    kernel = [{"name": "weisfeiler_lehman", "n_iter": 2}, {"name": "vertex_histogram"}]
    start = time.perf_counter()
    GTST.MMD().fit(kernel, "MMD_u", G1=first, G2=second, node_label="label", B=999)
    return time.perf_counter() - start


def graspologic(first: list[Any], second: list[Any]) -> float:
    from graspologic.inference import latent_distribution_test

    latent_distribution_test(nx.karate_club_graph(), nx.karate_club_graph(), n_bootstraps=2)  # JIT
    start = time.perf_counter()
    latent_distribution_test(first[0], second[0], n_components=2, workers=1)
    return time.perf_counter() - start


if __name__ == "__main__":
    samples = pickle.loads(Path(sys.argv[2]).read_bytes())  # written a moment ago by speed.py
    with contextlib.redirect_stdout(sys.stderr):
        seconds = {"gtst": gtst, "graspologic": graspologic}[sys.argv[1]](*samples)
    print(json.dumps(seconds))
