"""The parts of a figure. Each draws on one matplotlib axes."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._typing import Array
from ...analysis.family import Contrast
from ...checks.names import counted
from ...designs.terms import Term
from ...engine.inference.pvalues import LEVEL
from ..finding import Finding

# Viridis, purple to orange, and Okabe and Ito's colours stay apart under colour blindness.
SEQUENTIAL, DIVERGING = "viridis", "PuOr_r"
BLUE, VERMILION = "#0072B2", "#D55E00"
GROUP_COLOURS = (BLUE, "#E69F00", "#009E73", "#CC79A7", "#56B4E9", VERMILION, "#000000")
_MARKERS = "os^DvPX"
_MAX_K_WITH_NUMBERS = 6
_MOST_LINKS = 40  # beside those that differ
AS_IS: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' names are no formulas


def mean_matrix(axes: Any, finding: Finding, level: str) -> None:
    known = np.array(list(finding.means.values()))
    known = np.append(known[np.isfinite(known)], 0)
    scale = {"cmap": SEQUENTIAL, "vmin": known.min(), "vmax": known.max() if known.any() else 1}
    image = _matrix(axes, finding, finding.means[level], None, scale)
    groups, position = finding.term.groups, list(finding.means).index(level)
    count = len(finding.fits) if groups is None else int((groups == position).sum())
    graphs = counted(count, "graph")
    set_title(axes, f"Mean of {graphs}" if groups is None else f"{level} ({graphs})")
    colour_bar(
        axes, image, finding.unit + (", adjusted" if finding.run.plan.density_adjustment else "")
    )


def change_matrix(axes: Any, finding: Finding, contrast: Contrast) -> None:
    image = _matrix(
        axes, finding, contrast.estimate, finding.differs, _diverging(finding, contrast)
    )
    set_title(axes, *change_title(finding, contrast), f"* differs: adjusted p ≤ {LEVEL}")
    colour_bar(axes, image, change_scale(finding, contrast))


def network(axes: Any, finding: Finding, contrast: Contrast) -> None:
    """Draw the blocks on a circle. A block's own colour is the change within it."""
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.patheffects import withStroke

    k, names, scale = (
        finding.blocks.block_pairs.k,
        finding.block_names,
        _diverging(finding, contrast),
    )
    angles = np.pi / 2 - 2 * np.pi * (np.arange(k) + 0.5 * (k == 2)) / k
    places = np.column_stack([np.cos(angles), np.sin(angles)]) * (k > 1)
    shares = finding.blocks.proportions(np.arange(len(finding.fits)))
    areas = 25 + shares / (shares.max() or 1) * min(700, 4000 / k)
    own = finding.differs.diagonal()
    dots = axes.scatter(
        *places.T,
        s=areas,
        c=np.nan_to_num(contrast.estimate.diagonal()),
        edgecolors=np.where(own, "black", "0.6"),
        linewidths=np.where(own, 2.5, 0.8),
        zorder=3,
        **scale,
    )
    links = [(a, b) for a, b in finding.pairs() if a != b and np.isfinite(contrast.estimate[a, b])]
    links = links[: max(_MOST_LINKS, sum(finding.differs[pair] for pair in links))]
    directed = finding.blocks.block_pairs.directed
    for a, b in reversed(links):
        differs, steps = finding.differs[a, b], (b - a + k // 2) % k - k // 2
        # Links between near blocks bend inwards, clear of the blocks in between.
        bend = np.sign(steps) * (1 - 2 * abs(steps) / k) * 0.5 * (k > 6) + 0.12 * directed
        style = {
            "arrowstyle": "-|>" if directed else "-",
            "connectionstyle": f"arc3,rad={bend}",
            "mutation_scale": 13,
            "shrinkA": np.sqrt(areas[a]) / 2 + 1,
            "shrinkB": np.sqrt(areas[b]) / 2 + 2,
        }
        width, colour = (3 if differs else 1.2), dots.to_rgba(contrast.estimate[a, b])
        # An outline keeps the pale links in sight.
        outline = withStroke(linewidth=width + 0.7 + differs, foreground="k" if differs else "0.8")
        axes.add_patch(
            FancyArrowPatch(
                *places[[a, b]], color=colour, lw=width, path_effects=[outline], **style
            )
        )
    for name, angle, area, place in zip(names, angles, areas, places, strict=True):
        outward = np.array([np.cos(angle), np.sin(angle)])
        axes.annotate(
            shortened(name),
            place,
            outward * (np.sqrt(area) / 2 + 4),
            textcoords="offset points",
            ha=("right", "center", "left")[1 + int(np.sign(outward[0].round(1)))],
            va=("top", "center", "bottom")[1 + int(np.round(outward[1]))],
            fontsize=10 if k <= 10 else 8 if k <= 30 else 5,
            **AS_IS,
        )
    reach = 1.3 + min(max(map(len, names)), 22) * 0.07
    axes.set(xlim=(-reach, reach), ylim=(-1.45, 1.55), aspect="equal")
    axes.set_axis_off()
    set_title(axes, *change_title(finding, contrast), "outlined in black: differs")
    colour_bar(axes, dots, change_scale(finding, contrast))


def points(axes: Any, finding: Finding, pair: tuple[int, int]) -> None:
    """Draw each graph's value in one pair of blocks: by group, or against a number."""
    y = finding.values()[:, finding.blocks.block_pairs.cells[pair]]
    by_group(axes, finding.term, y, [mean[pair] for mean in finding.means.values()])
    axes.set_ylabel(finding.unit)
    set_title(
        axes, finding.pair_name(*pair), f"adjusted p = {finding.block_pvalues[pair]:.2g}", width=26
    )


def by_group(axes: Any, term: Term, y: Array, means: Sequence[float]) -> None:
    groups = np.zeros(y.size, dtype=int) if term.groups is None else term.groups
    subjects, crowded = term.design.subjects, y.size > 200
    if term.covariate:
        x = term.covariate[1]
        axes.set_xlabel(term.covariate[0], **AS_IS)
    else:
        # A subject keeps its offset, so that the slopes of its lines can be compared.
        ids = np.arange(y.size) if subjects is None else subjects
        x = groups + 0.4 * (ids * 0.618034 % 1 - 0.5)
        labels = [shortened(level) for level in term.levels or ["All graphs"]]
        slanted = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > 20 else {}
        axes.set_xticks(range(len(labels)), labels, **slanted, **AS_IS)
        axes.set_xlim(-0.6, len(labels) - 0.4)
    if subjects is not None:
        order = np.lexsort((x, subjects))
        breaks = np.flatnonzero(np.diff(subjects[order])) + 1
        lines = (np.insert(each[order], breaks, np.nan) for each in (x, y))
        axes.plot(*lines, color="0.6", lw=0.6, alpha=0.25 if crowded else 0.7, zorder=1)
    dots = []
    for i, mean in enumerate(means):
        style = {
            "color": GROUP_COLOURS[i % len(GROUP_COLOURS)],
            "marker": _MARKERS[i % len(_MARKERS)],
        }
        own, size = groups == i, 6 if crowded else 20
        dots.append(axes.scatter(x[own], y[own], s=size, alpha=0.75, lw=0, **style))
        if not term.covariate:
            axes.plot([i - 0.3, i + 0.3], [mean] * 2, color=axes.title.get_color(), lw=2)
    if term.covariate and term.levels:
        legend(axes, dots, term.levels)
    axes.spines[["top", "right"]].set_visible(False)


def legend(axes: Any, marks: Sequence[Any], labels: Sequence[str], **style: Any) -> None:
    """The labels are set afterwards, since matplotlib leaves out any that starts with "_"."""
    box = axes.legend(marks, [" "] * len(marks), fontsize=8, **style)
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=label, **AS_IS)


def null(axes: Any, finding: Finding, df: int) -> None:
    statistic, resampled = finding.evidence.statistic, finding.evidence.null
    if resampled is not None:
        span = (0, max(resampled.max(), 1e-9))
        name = finding.run.plan.method
        area = axes.hist(resampled, bins=40, range=span, density=True, color=BLUE)[2][0]
        edge = span[1]
    else:
        from scipy.stats import chi2

        law = chi2(max(df, 1))
        edge = law.ppf(0.9999)
        x = np.linspace(law.ppf(0.02 if df < 3 else 1e-6), edge, 300)
        area, name = axes.fill_between(x, law.pdf(x), color=BLUE), f"chi-squared, {df} df"
    # A far-off observed value would squeeze the distribution into a line.
    beyond = statistic > 4 * edge
    label = f"observed: {statistic:.4g}" + ("\n(off the scale)" if beyond else "")
    line = axes.axvline(1.5 * edge if beyond else statistic, color=VERMILION, ls="--")
    axes.set(xlabel="Statistic", yticks=[])
    set_title(axes, "The statistic", "if there were no effect")
    axes.set_ylim(top=1.3 * axes.get_ylim()[1])
    legend(axes, [area, line], [name, label], loc="upper right", framealpha=1)


def _matrix(
    axes: Any, finding: Finding, values: Array, marked: Array | None, scale: dict[str, Any]
) -> Any:
    k, (names, across) = len(values), finding.axis_names
    image = axes.imshow(values, **scale)
    axes.patch.set(hatch="///", edgecolor="0.75")  # shows through where there is no value
    ticks = range(0, k, -(-k // (12 if all(map(str.isdigit, names)) else 30)))
    labels = [shortened(across[i]) for i in ticks]
    style = {"fontsize": 10 if k <= 10 else 8 if k <= 20 else 6, **AS_IS}
    upright = max(map(len, labels)) * len(labels) > 30 and not labels[-1].isdigit()
    axes.set_xticks(ticks, labels, rotation=90 * upright, **style)
    axes.set_yticks(ticks, [shortened(names[i]) for i in ticks], **style)
    directed = finding.blocks.block_pairs.directed
    axes.set(
        xlabel="To block" if directed else "Block", ylabel="From block" if directed else "Block"
    )
    with_numbers = k <= _MAX_K_WITH_NUMBERS
    if marked is not None and np.isnan(values[marked]).any():
        rows, columns = np.nonzero(marked & np.isnan(values))
        axes.plot(
            columns, rows, ls="", marker=(6, 2, 0), color="black", markersize=min(10, 130 / k)
        )
    for a, b in np.argwhere(np.isfinite(values)):
        starred = marked is not None and marked[a, b]
        if with_numbers or starred:
            dark = np.dot(image.to_rgba(values[a, b])[:3], (0.3, 0.59, 0.11)) < 0.5
            colour = "white" if dark else "black"
            if with_numbers:
                text = _number(values[a, b], np.nanmax(np.abs(values))) + ("*" if starred else "")
                size = 11 if k <= 3 else 36 / k + 0.5
                axes.text(b, a, text, ha="center", va="center", color=colour, fontsize=size)
            else:
                axes.plot(b, a, marker=(6, 2, 0), color=colour, markersize=min(10, 130 / k))
    return image


def _number(value: float, largest: float) -> str:
    power = int(np.floor(np.log10(largest or 1)))
    digits = 3 if -2 < power < 2 else 2  # more would not fit into a cell
    return f"{round(value, digits - 1 - power) + 0.0:.3g}"


def change_title(finding: Finding, contrast: Contrast) -> list[str]:
    if finding.term.design.basis.shape[1] > 1:
        return [contrast.label, "with the other terms held equal"]
    return [contrast.label]


def change_scale(finding: Finding, contrast: Contrast) -> str:
    meaning = textwrap.fill(f"orange: {contrast.signs[0]}", 40, max_lines=2)
    return f"Change in {_lower(finding.unit)}\n{meaning}"


def _diverging(finding: Finding, contrast: Contrast) -> dict[str, Any]:
    """A factor's levels are in one unit, and share a scale."""
    alike = finding.contrasts if finding.term.is_factor else [contrast]
    reach = np.abs(np.nan_to_num([each.estimate for each in alike])).max() or 1
    return {"cmap": DIVERGING, "vmin": -reach, "vmax": reach}


def colour_bar(axes: Any, colours: Any, label: str) -> None:
    bar = axes.inset_axes([1.04, 0.08, 0.045, 0.84])
    axes.figure.colorbar(colours, cax=bar).set_label(label, **AS_IS)
    bar.locator_params(nbins=5)
    bar.set_title("", y=1)


def set_title(axes: Any, *lines: str, width: int = 42) -> None:
    wrapped: Sequence[str] = [textwrap.fill(line, width, max_lines=2) for line in lines]
    # Given its height, matplotlib does not measure all labels to find one.
    axes.set_title("\n".join(wrapped), fontsize=11, y=1, **AS_IS)


def shortened(name: str) -> str:
    """Shorten in the middle, since long names tend to differ at their ends."""
    return name if len(name) <= 22 else f"{name[:12]}…{name[-9:]}"


def _lower(text: str) -> str:
    return text[0].lower() + text[1:]
