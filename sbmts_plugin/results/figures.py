"""Lay the panels of a result out as figures. matplotlib is imported only when one is drawn."""

import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .._errors import InputError, MissingExtraError
from ..checks.names import suggestion
from . import aspect_panels, panels
from .family import Contrast
from .finding import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Panel: TypeAlias = Callable[[Any], None]

STRONGEST = 3  # pairs of blocks whose graphs are shown
_PANELS_IN_A_ROW = 4
_MOST_MATRICES = 6  # of each kind


def pyplot() -> Any:
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise MissingExtraError("plots need matplotlib: pip install matplotlib") from error
    return plt


def image_bytes(figure: "Figure", kind: str, dpi: int = 130) -> bytes:
    figure.savefig(content := io.BytesIO(), format=kind, dpi=dpi)
    return content.getvalue()


class Image(NamedTuple):
    png: bytes
    inches: float  # of its width
    title: str


def cropped_image(
    draw: Panel, size: tuple[float, float], dpi: int = 120, margin: float = 1.6
) -> Image:
    """Draw a panel on axes of so many inches, in wide margins, and cut off what stays blank.

    A layout engine would measure every label three times more, which is most of a report's time.
    """
    import PIL.Image
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    width, height = size
    whole = np.array([width + 2 * margin, height + 2 * margin])
    canvas: Any = FigureCanvasAgg(figure := Figure(figsize=tuple(whole), dpi=dpi, facecolor="w"))
    axes = figure.add_axes((*(margin / whole), *(size / whole)))
    draw(axes)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the tables have the names in full
        canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    inked = pixels.view(np.uint32)[..., 0] != 0xFFFFFFFF
    near_edge = inked[:8].any() or inked[-8:].any() or inked[:, :8].any() or inked[:, -8:].any()
    if near_edge and margin < 6:
        return cropped_image(draw, size, dpi, 2 * margin)
    rows, columns = np.flatnonzero(inked.any(axis=1)), np.flatnonzero(inked.any(axis=0))
    pixels = pixels[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1, :3]
    image = PIL.Image.fromarray(pixels).quantize(palette=_palette(), dither=PIL.Image.Dither.NONE)
    image.save(content := io.BytesIO(), "png")
    return Image(content.getvalue(), pixels.shape[1] / dpi, axes.get_title())


@cache
def _palette() -> Any:
    """Return the colours that panels use. With so few, an image takes a third of the bytes.

    A palette that is fitted to each image would merge the rare colours at the ends of a scale.
    """
    import PIL.Image
    from matplotlib import colormaps, colors

    scales = (panels.DIVERGING, 41), (panels.SEQUENTIAL, 64), ("gray", 16)
    parts = [colormaps[name](np.linspace(0, 1, count))[:, :3] for name, count in scales]
    groups = colors.to_rgba_array(panels.GROUP_COLOURS)[:, :3]
    parts += [1 - share * (1 - groups) for share in np.linspace(0.2, 1, 9)]
    palette = PIL.Image.new("P", (1, 1))
    palette.putpalette((255 * np.vstack(parts)).round().astype(np.uint8).tobytes())
    return palette


def mean_panels(finding: Finding) -> list[Panel]:
    levels = list(finding.means)[:_MOST_MATRICES]
    return [partial(panels.mean_matrix, finding=finding, level=level) for level in levels]


def change_panels(finding: Finding) -> list[Panel]:
    contrasts = finding.contrasts[:_MOST_MATRICES]
    return [partial(panels.change_matrix, finding=finding, contrast=each) for each in contrasts]


def network_panel(finding: Finding) -> Panel:
    return partial(panels.network, finding=finding, contrast=_strongest(finding))


def _strongest(finding: Finding) -> Contrast:
    return max(finding.contrasts, key=_strength)


def _strength(contrast: Contrast) -> float:
    return float(np.nansum(contrast.standardized**2))


def point_panels(finding: Finding, count: int = STRONGEST) -> list[Panel]:
    return [partial(panels.points, finding=finding, pair=pair) for pair in finding.pairs()[:count]]


def measure_panels(finding: Finding) -> list[Panel]:
    items = np.flatnonzero(finding.family("measures").is_tested).tolist()
    return [partial(aspect_panels.measure, finding=finding, item=item) for item in items]


def aspect_figures(finding: Finding, kind: str) -> list[Panel]:
    if kind == "measures":
        return measure_panels(finding)
    contrasts = finding.family(kind).contrasts[:_MOST_MATRICES]
    if kind == "nodes":
        return [partial(aspect_panels.nodes, finding=finding)]
    draw = partial(aspect_panels.edges, finding=finding)
    return [partial(draw, contrast=each) for each in contrasts] or [partial(draw, contrast=None)]


def plot(finding: Finding, verdict: str, df: int, kind: str | None, ax: Any, pair: Any) -> "Figure":
    if kind is None and ax is None and pair is None:
        return _overview(finding, verdict, df)
    first = "difference" if "blocks" in finding.shown else finding.shown[0]
    kind = kind or (first if pair is None else "graphs")
    given = None if ax is None else list(np.ravel(ax))
    kinds: dict[str, Sequence[Panel]] = {
        **{x: [partial(panels.mean_matrix, finding=finding, level=x)] for x in finding.means},
        **{
            x.name: [partial(panels.change_matrix, finding=finding, contrast=x)]
            for x in finding.contrasts
        },
        "means": mean_panels(finding),
        "difference": change_panels(finding),
        "network": [network_panel(finding)],
        "graphs": point_panels(finding, len(given) if given else STRONGEST),
        "null": [partial(panels.null, finding=finding, df=df)],
    }
    if kind in ("measures", "nodes", "edges") and (kind in finding.families or kind not in kinds):
        kinds[kind] = aspect_figures(finding, kind)
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(
            f"there is no figure {kind!r}. "
            f"{suggestion(kind, [*kinds, *(set(finding.shown) - {'blocks'})])}"
        )
    chosen = kinds[kind]
    if pair is not None:
        if kind != "graphs":
            raise InputError("pair goes with kind='graphs'. Leave one of them out.")
        chosen = [partial(panels.points, finding=finding, pair=_pair(finding, pair))]
    if given is None:
        sides = {"graphs": 0.7 * side_of(finding), "measures": 3.0, "nodes": 5.0, "edges": 6.5}
        side, count = sides.get(kind, side_of(finding)), max(len(chosen), 1)
        across = min(count, _PANELS_IN_A_ROW) if kind == "measures" else count
        rows = -(-count // across)
        size = 1.15 * side * across, max(side * rows, 4)
        figure = pyplot().figure(figsize=size, layout="constrained")
        given = [figure.add_subplot(rows, across, i + 1) for i in range(count)]
        _mark_warnings(figure, finding)
    for draw, axes in zip(chosen, given, strict=False):
        draw(axes)
    whole: Figure = given[0].figure.figure
    return whole


def side_of(finding: Finding) -> float:
    """Return the inches that a matrix needs, with its labels."""
    longest = min(max(map(len, finding.block_names)), 22)
    return 4.2 + 0.6 * (finding.blocks.block_pairs.k > 10) + 0.06 * longest


def _pair(finding: Finding, pair: Any) -> tuple[int, int]:
    names = finding.block_names
    if isinstance(pair, str) or np.shape(pair) != (2,):
        raise InputError(f"pair must be the names of two blocks; got {pair!r}.")
    for name in (str(name) for name in pair if str(name) not in names):
        raise InputError(f"there is no block {name!r}. {suggestion(name, names)}")
    return names.index(str(pair[0])), names.index(str(pair[1]))


def _overview(finding: Finding, verdict: str, df: int) -> "Figure":
    """Each row is a list of panels, and of their relative widths."""
    rows: list[list[tuple[Panel, float]]] = []
    matrices = mean_panels(finding) + change_panels(finding) if "blocks" in finding.shown else []
    rows += [[(x, 1) for x in matrices[i : i + 3]] for i in range(0, len(matrices), 3)]
    small: list[Panel] = [partial(panels.null, finding=finding, df=df)]
    if matrices:
        rows.append([(network_panel(finding), 2), *((x, 1) for x in point_panels(finding) + small)])
        small = []
    if "measures" in finding.shown:
        small = measure_panels(finding) + small
    across = 4 if 5 < len(small) <= 8 else 5
    rows += [[(x, 1) for x in small[i : i + across]] for i in range(0, len(small), across)]
    if "edges" in finding.shown:
        rows.append([(x, 1) for kind in ("nodes", "edges") for x in aspect_figures(finding, kind)])
    side = side_of(finding)
    heights = [{2: 1.15, 3: 0.9}.get(len(row), 0.75) * side for row in rows]
    figure: Figure = pyplot().figure(
        figsize=(3.15 * side, sum(heights) + 0.7), layout="constrained"
    )
    grid = figure.add_gridspec(len(rows), 1, height_ratios=heights)
    for i, row in enumerate(rows):
        own = grid[i].subgridspec(1, len(row), width_ratios=[width for _, width in row])
        # The null distribution stays the fourth axes, where programs have found it.
        for j, (draw, _) in sorted(
            enumerate(row), key=lambda x: getattr(x[1][0], "func", None) is not panels.null
        ):
            draw(figure.add_subplot(own[j]))
    figure.suptitle(_title(verdict, finding), fontweight="bold", fontsize=14, parse_math=False)
    _mark_warnings(figure, finding)
    return figure


def study_overview(findings: Sequence[Finding], verdicts: Sequence[str]) -> "Figure":
    rows = [_strongest_panels(finding) for finding in findings]
    side = side_of(findings[0])
    size = 1.15 * side * max(2, *map(len, rows)), side * len(rows)
    figure: Figure = pyplot().figure(figsize=size, layout="constrained")
    parts = figure.subfigures(len(rows), 1, squeeze=False)[:, 0]
    for part, row, finding, verdict in zip(parts, rows, findings, verdicts, strict=True):
        part.suptitle(_title(verdict, finding), fontweight="bold", fontsize=13, parse_math=False)
        for i, draw in enumerate(row):
            draw(part.add_subplot(1, len(row), i + 1))
    _mark_warnings(figure, findings[0])
    return figure


def _strongest_panels(finding: Finding) -> list[Panel]:
    found: list[Panel] = []
    if "blocks" in finding.shown:
        found.append(partial(panels.change_matrix, finding=finding, contrast=_strongest(finding)))
        found += point_panels(finding, 1)
    if "measures" in finding.shown:
        items = finding.families["measures"].ranking()[:1].tolist()
        found += [partial(aspect_panels.measure, finding=finding, item=item) for item in items]
    if "edges" in finding.shown:
        contrast = max(finding.families["edges"].contrasts, key=_strength, default=None)
        found.append(partial(aspect_panels.edges, finding=finding, contrast=contrast))
    return found


def _title(verdict: str, finding: Finding) -> str:
    mark = " See the warning below." if finding.run.warnings else ""
    return textwrap.fill(verdict.replace("p = ", "p\0=\0") + mark, 115).replace("\0", " ")


def _mark_warnings(figure: Any, finding: Finding) -> None:
    """A figure travels without its report, so it carries the warnings' first sentences."""
    if found := [
        f"Warning: {text.partition('. ')[0].rstrip('.')}." for text in finding.run.warnings
    ]:
        width = int(13 * figure.get_figwidth())
        lines = [textwrap.fill(text, width, max_lines=3) for text in found[:3]]
        lines += [f"The report has {len(found) - 3} more."] if found[3:] else []
        figure.supxlabel("\n".join(lines), color=panels.VERMILION, fontsize=9, parse_math=False)
