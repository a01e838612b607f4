"""The parts of a figure. Each draws on one matplotlib axes."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._typing import Array
from ...aspects.family import Contrast
from ...aspects.panels import ADJUSTED, draw_values
from ...drawing import AS_IS, BLUE, VERMILION, legend, set_title, shortened
from ...engine.inference.pvalues import LEVEL
from ...names.text import counted
from ..finding import Finding

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Viridis, and purple to orange, stay apart under colour blindness.
SEQUENTIAL, DIVERGING = "viridis", "PuOr_r"
_MAX_K_WITH_NUMBERS = 6
_MOST_LINKS = 40  # beside those that differ


def mean_matrix(axes: "Axes", finding: Finding, level: str) -> None:
    """Draw one level's mean in each pair of blocks, on a scale that all levels share."""
    known = np.array(list(finding.means.values()))
    known = np.append(known[np.isfinite(known)], 0)
    scale = {"cmap": SEQUENTIAL, "vmin": known.min(), "vmax": known.max() if known.any() else 1}
    image = _matrix(axes, finding, finding.means[level], None, scale)
    groups = finding.term.groups
    position = list(finding.means).index(level)
    count = len(finding.fits) if groups is None else int((groups == position).sum())
    graphs = counted(count, "graph")
    set_title(axes, f"Mean of {graphs}" if groups is None else f"{level} ({graphs})")
    colour_bar(
        axes, image, finding.unit + (", adjusted" if finding.run.plan.density_adjustment else "")
    )


def change_matrix(axes: "Axes", finding: Finding, contrast: Contrast) -> None:
    """Draw the change in each pair of blocks, and star those that differ."""
    image = _matrix(
        axes, finding, contrast.estimate, finding.differs, _diverging(finding, contrast)
    )
    set_title(axes, *change_title(finding, contrast), f"* differs: adjusted p ≤ {LEVEL}")
    colour_bar(axes, image, change_scale(finding, contrast))


def network(axes: "Axes", finding: Finding, contrast: Contrast) -> None:
    """Draw the blocks on a circle. A block's own colour is the change within it."""
    from matplotlib.patches import FancyArrowPatch
    from matplotlib.patheffects import withStroke

    k = finding.blocks.block_pairs.k
    names = finding.block_names
    scale = _diverging(finding, contrast)
    turn = 0.5 if k == 2 else 0.0  # two blocks lie side by side
    radius = 1 if k > 1 else 0
    angles = np.pi / 2 - 2 * np.pi * (np.arange(k) + turn) / k
    places = np.column_stack([np.cos(angles), np.sin(angles)]) * radius
    shares = finding.blocks.proportions(np.arange(len(finding.fits)))
    areas = 25 + shares / (shares.max() or 1) * min(700, 4000 / k)
    own = finding.differs.diagonal()
    dots = axes.scatter(
        places[:, 0],
        places[:, 1],
        s=areas,
        c=np.nan_to_num(contrast.estimate.diagonal()),
        edgecolors=np.where(own, "black", "0.6").tolist(),
        linewidths=np.where(own, 2.5, 0.8).tolist(),
        zorder=3,
        **scale,
    )
    links = [(a, b) for a, b in finding.pairs() if a != b and np.isfinite(contrast.estimate[a, b])]
    links = links[: max(_MOST_LINKS, sum(finding.differs[pair] for pair in links))]
    directed = finding.blocks.block_pairs.directed
    for a, b in reversed(links):
        differs = finding.differs[a, b]
        steps = (b - a + k // 2) % k - k // 2
        # Links between near blocks bend inwards, clear of the blocks in between.
        bend = np.sign(steps) * (1 - 2 * abs(steps) / k) * 0.5 if k > 6 else 0.0
        if directed:
            bend += 0.12
        style = {
            "arrowstyle": "-|>" if directed else "-",
            "connectionstyle": f"arc3,rad={bend}",
            "mutation_scale": 13,
            "shrinkA": np.sqrt(areas[a]) / 2 + 1,
            "shrinkB": np.sqrt(areas[b]) / 2 + 2,
        }
        width = 3 if differs else 1.2
        colour = dots.to_rgba(contrast.estimate[a, b])
        # An outline keeps the pale links in sight.
        if differs:
            outline = withStroke(linewidth=width + 0.7 + 1, foreground="k")
        else:
            outline = withStroke(linewidth=width + 0.7, foreground="0.8")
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
            ha={-1: "right", 0: "center", 1: "left"}[int(np.sign(outward[0].round(1)))],
            va={-1: "top", 0: "center", 1: "bottom"}[int(np.round(outward[1]))],
            fontsize=font_size(k, {10: 10, 30: 8}, smallest=5),
            **AS_IS,
        )
    reach = 1.3 + min(max(map(len, names)), 22) * 0.07
    axes.set(xlim=(-reach, reach), ylim=(-1.45, 1.55), aspect="equal")
    axes.set_axis_off()
    set_title(axes, *change_title(finding, contrast), "outlined in black: differs")
    colour_bar(axes, dots, change_scale(finding, contrast))


def points(axes: "Axes", finding: Finding, pair: tuple[int, int]) -> None:
    """Draw each graph's value in one pair of blocks: by group, or against a number."""
    y = finding.values()[:, finding.blocks.block_pairs.cells[pair]]
    family, term = finding.families["blocks"], finding.term
    draw_values(axes, family, term, y, [mean[pair] for mean in finding.means.values()])
    axes.set_ylabel(finding.unit)
    lines = [finding.pair_name(*pair), f"adjusted p = {finding.block_pvalues[pair]:.2g}"]
    if family.is_drawn_adjusted(term):
        lines.append(ADJUSTED)
    set_title(axes, *lines, width=26)


def null(axes: "Axes", finding: Finding, df: int) -> None:
    """Draw the statistic's distribution if there were no effect, and its observed value."""
    statistic, resampled = finding.evidence.statistic, finding.evidence.null
    if resampled is not None:
        span = (0, max(resampled.max(), 1e-9))
        name: str = finding.run.plan.method
        bars: Any = axes.hist(resampled, bins=40, range=span, density=True, color=BLUE)[2]
        area = bars[0]
        edge = span[1]
    else:
        from scipy.stats import chi2

        law = chi2(max(df, 1))
        edge = law.ppf(0.9999)
        x = np.linspace(law.ppf(0.02 if df < 3 else 1e-6), edge, 300)
        area = axes.fill_between(x, law.pdf(x), color=BLUE)
        name = f"chi-squared, {df} df"
        if finding.run.plan.method == "jackknife":  # its law is F, which is near this
            name = f"about {name}"
    # A far-off observed value would squeeze the distribution into a line.
    beyond = statistic > 4 * edge
    label = f"observed: {statistic:.4g}" + ("\n(off the scale)" if beyond else "")
    line = axes.axvline(1.5 * edge if beyond else statistic, color=VERMILION, ls="--")
    axes.set(xlabel="Statistic", yticks=[])
    set_title(axes, "The statistic", "if there were no effect")
    axes.set_ylim(top=1.3 * axes.get_ylim()[1])
    legend(axes, [area, line], [name, label], loc="upper right", framealpha=1)


def _matrix(
    axes: "Axes", finding: Finding, values: Array, marked: Array | None, scale: dict[str, Any]
) -> Any:
    k = len(values)
    names, across = finding.axis_names
    image = axes.imshow(values, **scale)
    axes.patch.set(hatch="///", edgecolor="0.75")  # shows through where there is no value
    ticks = range(0, k, -(-k // (12 if all(map(str.isdigit, names)) else 30)))
    labels = [shortened(across[i]) for i in ticks]
    style = {"fontsize": font_size(k, {10: 10, 20: 8}, smallest=6), **AS_IS}
    upright = max(map(len, labels)) * len(labels) > 30 and not labels[-1].isdigit()
    axes.set_xticks(ticks, labels, rotation=90 if upright else 0, **style)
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
    """Return the lines of the title of a panel that shows a change."""
    if finding.term.is_samples and finding.run.plan.adjust_for:
        return [contrast.label, f"adjusted for {' and '.join(finding.run.plan.adjust_for)}"]
    if finding.term.design.basis.shape[1] > 1:
        return [contrast.label, "with the other terms held equal"]
    return [contrast.label]


def change_scale(finding: Finding, contrast: Contrast) -> str:
    """Return the label of a change's colour bar."""
    meaning = textwrap.fill(f"orange: {contrast.signs[0]}", 40, max_lines=2)
    return f"Change in {_lower(finding.unit)}\n{meaning}"


def _diverging(finding: Finding, contrast: Contrast) -> dict[str, Any]:
    """A factor's levels are in one unit, and share a scale."""
    alike = finding.contrasts if finding.term.is_factor else [contrast]
    reach = np.abs(np.nan_to_num([other.estimate for other in alike])).max() or 1
    return {"cmap": DIVERGING, "vmin": -reach, "vmax": reach}


def colour_bar(axes: "Axes", colours: Any, label: str) -> None:
    """Add a labelled colour bar to the right of the axes."""
    bar = axes.inset_axes((1.04, 0.08, 0.045, 0.84))
    axes.figure.colorbar(colours, cax=bar).set_label(label, **AS_IS)
    bar.locator_params(nbins=5)
    bar.set_title("", y=1)


def font_size(labels: int, sizes: Mapping[int, int], smallest: int) -> int:
    """Return the font size for so many labels. ``sizes`` maps the most that fit to each size."""
    for most, size in sizes.items():
        if labels <= most:
            return size
    return smallest


def _lower(text: str) -> str:
    return text[0].lower() + text[1:]
