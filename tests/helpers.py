"""Models and checks that several test files share."""

import subprocess
import sys
import textwrap
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.stats import binom

from sbmts_plugin import BlockFit, sbm_communities
from sbmts_plugin.engine.block_pairs import BlockPairs
from sbmts_plugin.generators import sbm_graph

ROOT = Path(__file__).resolve().parents[1]
DETECTORS = "spectral", "likelihood", "graph-tool"
FRIENDLY = np.array([[0.6, 0.2, 0.1], [0.2, 0.45, 0.15], [0.1, 0.15, 0.3]])
PAPER = {"matching": "spectral", "method": "chi2"}
#: For a test whose detector does not look at the edges.
with_arbitrary_labels = pytest.mark.filterwarnings("ignore:The detector .* in most graphs")


def planted(k):
    return 0.1 + 0.3 * np.eye(k)


def mirror(values):
    return np.triu(values) + np.triu(values, 1).T


def random_B(k, rng):
    return mirror(rng.uniform(0.2, 0.7, (k, k)))


def reorder(fit, order):
    return BlockFit(fit.sizes[order], fit.edge_counts[np.ix_(order, order)])


def draw_fits(count, n, B, rng, *, pi=None, shuffle=True):
    """Draw fits under the true labels, without the package's own generator."""
    k, fits = len(B), []
    for _ in range(count):
        sizes = rng.multinomial(n, np.full(k, 1 / k) if pi is None else pi)
        pairs = np.outer(sizes, sizes) - np.diag(sizes * (sizes + 1) // 2)
        fit = BlockFit(sizes, mirror(rng.binomial(pairs, B)))
        fits.append(reorder(fit, rng.permutation(k)) if shuffle else fit)
    return fits


def draw_graphs(count, n=40, B=FRIENDLY, seed=0, **options):
    rng = np.random.default_rng(seed)
    return [sbm_graph(n, B, seed=rng, **options) for _ in range(count)]


def fits_of(values, k):
    """Return weighted fits of equal weight, with these means in their cells."""
    cells, sizes = BlockPairs(k), np.full(k, 10)
    pairs = cells.to_matrix(cells.pair_counts(sizes))
    return [
        BlockFit(sizes, pairs, weight_sums=x * pairs, weight_scatter=pairs / 10)
        for x in cells.to_matrix(values)
    ]


def mislabelled(graph, k, **options):
    agreement = np.zeros((k, k))
    for block, nodes in enumerate(sbm_communities(graph, k, **options)):
        for node in nodes:
            agreement[block, graph.nodes[node]["block"]] += 1
    return 1 - agreement[linear_sum_assignment(agreement, maximize=True)].sum() / len(graph)


def assert_level(pvalues, level=0.05):
    """Fail if there are more alarms than a test of this level gives 999 times in 1,000."""
    assert len(pvalues) >= 100, "so few draws would pass three times the level"
    assert not exceeds_level(pvalues, level)


def exceeds_level(pvalues, level=0.05):
    return np.sum(np.array(pvalues) <= 0.05) > binom.ppf(0.999, len(pvalues), level)


def python(code, *, executable=sys.executable, **options):
    command = [executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == 0, done.stderr
    return done


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def scans(count, n=24, seed=0, effect=None):
    """Draw correlation matrices. ``effect`` is added within the first third of the nodes."""
    rng = np.random.default_rng(seed)
    systems = np.arange(n) * 3 // n
    stack = np.array(
        [
            np.corrcoef(rng.normal(size=(n, 80)) + 0.7 * rng.normal(size=(3, 80))[systems])
            for _ in range(count)
        ]
    )
    if effect is not None:
        stack[:, : n // 3, : n // 3] += np.broadcast_to(effect, count)[:, None, None]
    return stack


#: The options for those, on their atlas.
ON_ATLAS = {"partition": np.repeat(["front", "mid", "rear"], 8), "weight": True, "seed": 0}
