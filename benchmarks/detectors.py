"""The detectors on hard graphs: the nodes that they place rightly, the test's power, and k."""

import argparse
import time
import warnings

import numpy as np
import scipy.sparse as sp
from sklearn.metrics import adjusted_rand_score

from sbmts_plugin import estimate_k, fit_sbm, sbm_communities, sbm_two_sample_test

DETECTORS = [
    (name, options)
    for name in ("spectral", "likelihood", "graph-tool")
    for options in ({}, {"deg_corr": True})
] + [("louvain", {}), ("greedy-modularity", {})]
# The mean degree, the ratio of densities between and within blocks, their shares, and hubs.
CASES = {
    "Sparse": (4, 0.12, [0.5, 0.5], False),
    "Near the limit": (12, 0.45, [0.5, 0.5], False),
    "Unbalanced": (12, 0.15, [0.85, 0.15], False),
    "Hubs": (12, 0.25, [0.5, 0.5], True),
    "Disassortative": (8, 5, [0.5, 0.5], False),
}


def draw(rng, n, degree, ratio, shares, hubs):
    blocks = np.repeat(
        np.arange(len(shares)), np.diff(np.round(np.cumsum([0, *shares]) * n)).astype(int)
    )
    activity = 1 + rng.pareto(2, n) if hubs else np.ones(n)
    chances = np.where(blocks == blocks[:, None], 1, ratio) * np.outer(activity, activity)
    upper = np.triu(rng.random((n, n)) < chances * degree / chances.sum(axis=1).mean(), 1)
    return sp.csr_array((upper | upper.T) * 1.0), blocks


def title(name, options):
    return f"`{name}`" + ", `deg_corr`" * bool(options)


def accuracy(draws):
    print(f"| Detector | {' | '.join(CASES)} |\n|{'---|' * (len(CASES) + 1)}")
    for name, options in DETECTORS:
        row = []
        for case in CASES.values():
            rng, scores = np.random.default_rng(0), []
            for _ in range(draws):
                graph, truth = draw(rng, 400, *case)
                found = sbm_communities(graph, 2, detector=name, detector_options=options, seed=0)
                scores.append(adjusted_rand_score(truth, [x in found[0] for x in range(400)]))
            row.append(f"{np.mean(scores):.2f}")
        print(f"| {title(name, options)} | {' | '.join(row)} |", flush=True)


def power(draws):
    print("| Detector | Power with hubs |\n|---|---|")
    for name, options in DETECTORS[:6]:
        rng, found = np.random.default_rng(0), []
        for _ in range(draws):
            samples = [
                [draw(rng, 150, 12, ratio, [0.5, 0.5], True)[0] for _ in range(8)]
                for ratio in (0.2, 0.25)
            ]
            test = {"detector": name, "detector_options": options, "n_resamples": 199, "seed": 0}
            found.append(sbm_two_sample_test(*samples, 2, **test).pvalue <= 0.05)
        print(f"| {title(name, options)} | {np.mean(found):.2f} |", flush=True)


def counts(draws):
    print(f"| Right k | {' | '.join(map(str, range(1, 7)))} |\n|{'---|' * 7}")
    for degree, hubs in ((20, False), (20, True), (50, False), (50, True)):
        rng = np.random.default_rng(0)
        shares = [
            np.mean(
                [
                    estimate_k(draw(rng, 360, degree, 0.08, [1 / k] * k, hubs)[0]) == k
                    for _ in range(draws)
                ]
            )
            for k in range(1, 7)
        ]
        print(f"| Degree {degree}{', hubs' * hubs} | {' | '.join(f'{x:.0%}' for x in shares)} |")
    for n in (60, 200, 300, 1000, 6000):
        graph = draw(np.random.default_rng(0), n, 20, 0.08, [1 / 3] * 3, False)[0]
        times = [_seconds(estimate_k, graph), _seconds(fit_sbm, graph, 3)]
        print(f"{n:,} nodes: {times[0] / times[1]:.1f} times a spectral fit")


def _seconds(function, *arguments):
    times = []
    for _ in range(7):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


if __name__ == "__main__":
    parts = {each.__name__: each for each in (accuracy, power, counts)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--replications", type=int, default=30)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for part in arguments.only:
        parts[part](arguments.replications)
