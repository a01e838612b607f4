"""Pictures of results. matplotlib is imported only when one is drawn."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import MissingExtraError
from .._typing import Array
from .report import LEVEL, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..api.choose_k import KChoice
    from .two_sample import TwoSampleResult

# Viridis, purple to orange, and blue with vermilion stay apart under each kind of colour blindness.
_SCALE, _DIVERGING, _BLUE, _VERMILION = "viridis", "PuOr_r", "#0072B2", "#D55E00"
_MAX_K_WITH_NUMBERS = 6


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise MissingExtraError("plots need matplotlib: pip install matplotlib") from error
    return plt


def plot_result(result: "TwoSampleResult") -> "Figure":
    figure: Figure = pyplot().figure(figsize=(9, 7.6), layout="constrained")
    axes = figure.subplots(2, 2)
    names, difference = result.block_names, result.difference
    top = np.nan_to_num([result.connectivity1, result.connectivity2]).max() or 1
    samples = (result.connectivity1, result.fits1), (result.connectivity2, result.fits2)
    for i, (matrix, fits) in enumerate(samples):
        image = _matrix(axes[0, i], matrix, names, cmap=_SCALE, vmin=0, vmax=top)
        axes[0, i].set_title(f"Sample {i + 1} ({len(fits):,} graph{'s' * (len(fits) > 1)})")
    adjusted = ", adjusted" * result.density_adjustment
    figure.colorbar(image, ax=axes[0, 1], label=f"Edge density{adjusted}", shrink=0.85)

    reach = np.abs(np.nan_to_num(difference)).max() or 1
    marked = result.block_pvalues <= LEVEL
    image = _matrix(axes[1, 0], difference, names, marked, cmap=_DIVERGING, vmin=-reach, vmax=reach)
    axes[1, 0].set_title(f"Sample 1 minus sample 2\n(* differs: adjusted p ≤ {LEVEL})")
    figure.colorbar(image, ax=axes[1, 0], shrink=0.85)
    _null(axes[1, 1], result)
    figure.suptitle(textwrap.fill(verdict(result), 80), fontweight="bold")
    return figure


def plot_choice(choice: "KChoice") -> "Figure":
    figure: Figure = pyplot().figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    ks = list(choice.auc)
    errors = list(choice.standard_error.values())
    axes.errorbar(ks, list(choice.auc.values()), errors, fmt="o-", color=_BLUE, capsize=3)
    axes.plot(choice.k, choice.auc[choice.k], "s", color=_VERMILION, markersize=10, zorder=3)
    axes.axhline(0.5, color="gray", linestyle=":")
    axes.set(xticks=ks, xlabel="Number of blocks, k", ylabel="AUC, with one standard error")
    axes.set_title(f"k = {choice.k} best detects a small change (0.5 is chance)")
    return figure


def _matrix(
    axes: Any, values: Array, names: Sequence[str], marked: Array | None = None, **scale: Any
) -> Any:
    k = len(values)
    image = axes.imshow(values, **scale)
    axes.patch.set(hatch="///", edgecolor="0.75")  # shows through where there is no value
    ticks = range(0, k, -(-k // (12 if all(map(str.isdigit, names)) else 24)))
    labels = [names[i] if len(names[i]) <= 16 else names[i][:15] + "…" for i in ticks]
    style = {"fontsize": 10 if k <= 10 else 7, "parse_math": False}
    upright = max(map(len, labels)) * len(labels) > 30 and not labels[-1].isdigit()
    axes.set_xticks(ticks, labels, rotation=90 * upright, **style)
    axes.set_yticks(ticks, labels, **style)
    axes.set(xlabel="Block", ylabel="Block")
    with_numbers = k <= _MAX_K_WITH_NUMBERS
    for a, b in np.argwhere(np.isfinite(values)):
        starred = marked is not None and marked[a, b]
        if with_numbers or starred:
            dark = np.dot(image.to_rgba(values[a, b])[:3], (0.3, 0.59, 0.11)) < 0.5
            colour = "white" if dark else "black"
            if with_numbers:
                text = f"{values[a, b]:.2g}" + "*" * bool(starred)
                size = 11 if k <= 3 else 36 / k + 0.5
                axes.text(b, a, text, ha="center", va="center", color=colour, fontsize=size)
            else:
                axes.plot(b, a, marker=(6, 2, 0), color=colour, markersize=min(10, 130 / k))
    return image


def _null(axes: Any, result: "TwoSampleResult") -> None:
    if result.null_distribution is not None:
        null = result.null_distribution
        span = (0, max(null.max(), 1e-9))
        axes.hist(null, bins=40, range=span, density=True, color=_BLUE, label=result.method)
        edge = span[1]
    else:
        from scipy.stats import chi2

        law = chi2(max(result.df, 1))
        edge = law.ppf(0.9999)
        x = np.linspace(law.ppf(0.02 if result.df < 3 else 1e-6), edge, 300)
        axes.fill_between(x, law.pdf(x), color=_BLUE, label=f"chi-squared, {result.df} df")
    # A far-off observed value would squeeze the distribution into a line.
    beyond = result.statistic > 4 * edge
    label = f"observed: {result.statistic:.4g}" + " (off the scale)" * bool(beyond)
    axes.axvline(1.5 * edge if beyond else result.statistic, color=_VERMILION, ls="--", label=label)
    axes.set(title="The statistic if the samples were alike", xlabel="Statistic", yticks=[])
    axes.set_ylim(top=1.25 * axes.get_ylim()[1])
    axes.legend(loc="upper right", framealpha=1)
