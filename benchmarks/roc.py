"""Score testing problems under all four tests, and summarize the scores as ROC curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from common import PAPERS_TEST, quiet_test
from sklearn.metrics import roc_auc_score, roc_curve

from sbmts_plugin import BlockFit, fit_sbm
from sbmts_plugin.baselines import _ase_mmd, _nclm
from sbmts_plugin.graphs.clean import clean
from sbmts_plugin.graphs.options import Cleaning

TESTS = ("Paper's test", "Default", "NCLM", "ASE-MMD")
STYLES = (("#E69F00", "--"), ("#0072B2", "-"), ("#009E73", "-."), ("#CC79A7", ":"))
FALSE_ALARMS = np.linspace(0, 1, 201)


@dataclass(frozen=True)
class Summary:
    """What the tests keep of a graph, so that one graph can serve in many problems."""

    fit: BlockFit
    moments: np.ndarray
    kernel: np.ndarray


@dataclass(frozen=True)
class Outcome:
    """Each test's AUC, its standard error, and its true positive rates at `FALSE_ALARMS`."""

    auc: np.ndarray
    error: np.ndarray
    curves: np.ndarray

    def cells(self) -> list[str]:
        return [f"{a:.2f} ± {e:.2f}" for a, e in zip(self.auc, self.error, strict=True)]


def summarize(graph: Any, k: int, detector: str = "spectral") -> Summary:
    adjacency = clean(graph, "graph", Cleaning()).adjacency
    frequencies = np.random.default_rng(0).standard_normal((k, 500))
    return Summary(
        fit_sbm(adjacency, k, detector=detector, seed=0),
        _nclm.log_moments(adjacency, 20, seed=0),
        _ase_mmd.kernel_features(adjacency, frequencies),
    )


def statistics(first: Sequence[Summary], second: Sequence[Summary]) -> list[float]:
    fits, both = [[each.fit for each in sample] for sample in (first, second)], [*first, *second]
    across = np.s_[: len(first), len(first) :]
    return [
        quiet_test(*fits, **PAPERS_TEST).statistic,
        quiet_test(*fits, n_resamples=1, seed=0).statistic,
        _nclm.distances(np.array([each.moments for each in both]))[across].mean(),
        _ase_mmd.distances(np.array([each.kernel for each in both]))[across].mean(),
    ]


def from_pools(
    null: Sequence[Summary],
    other: Sequence[Summary],
    size: int,
    problems: int,
    rng: np.random.Generator,
) -> Outcome:
    """Draw null problems from one pool, and alternatives from both, without replacement."""
    scores = []
    for _ in range(problems):
        same = [null[i] for i in rng.permutation(len(null))[: 2 * size]]
        changed = [other[i] for i in rng.permutation(len(other))[:size]]
        scores += [statistics(same[:size], same[size:]), statistics(same[:size], changed)]
    truth, table = np.tile([0, 1], problems), np.array(scores).T
    auc = np.array([roc_auc_score(truth, row) for row in table])
    curves = [np.interp(FALSE_ALARMS, *roc_curve(truth, row)[:2]) for row in table]
    # Hanley and McNeil's error, counting only as many problems as share no graph.
    n = max(min(problems, len(null) // (2 * size), len(other) // size), 1)
    spread = auc * (1 - auc) + (n - 1) * (auc / (2 - auc) + 2 * auc**2 / (1 + auc) - 2 * auc**2)
    return Outcome(auc, np.sqrt(np.maximum(spread, 0)) / n, np.array(curves))


def mean_of(outcomes: Sequence[Outcome]) -> Outcome:
    aucs = np.array([each.auc for each in outcomes])
    error = aucs.std(axis=0, ddof=1) / np.sqrt(len(aucs))
    return Outcome(aucs.mean(axis=0), error, np.mean([each.curves for each in outcomes], axis=0))


def save_curves(outcomes: dict[str, Outcome], path: Path) -> None:
    from matplotlib.figure import Figure

    columns = len(outcomes) if len(outcomes) <= 4 else 3
    rows = -(-len(outcomes) // columns)
    figure = Figure(figsize=(max(2.9 * columns, 5.5), 2.9 * rows + 0.4), layout="constrained")
    for position, (title, outcome) in enumerate(outcomes.items(), 1):
        axes = figure.add_subplot(rows, columns, position)
        axes.plot([0, 1], [0, 1], color="0.85", linewidth=1)
        for name, curve, (colour, dash) in zip(TESTS, outcome.curves, STYLES, strict=True):
            width, layer = (3, 2) if name == "Default" else (1.8, 3)
            x, y = np.append(0, FALSE_ALARMS), np.append(0, curve)
            axes.plot(x, y, dash, color=colour, label=name, linewidth=width, zorder=layer)
        axes.set(xlabel="False positive rate", ylabel="True positive rate", aspect="equal")
        axes.set_title(title, fontsize=10)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=90)
