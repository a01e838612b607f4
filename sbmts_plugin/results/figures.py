"""Lay the panels of a result out as figures. matplotlib is imported only when one is drawn."""

import io
import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np

from .._errors import InputError, MissingExtraError
from ..checks.names import suggestion
from . import panels
from .finding import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Panel: TypeAlias = Callable[[Any], None]

STRONGEST = 3  # pairs of blocks whose graphs are shown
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
    PIL.Image.fromarray(pixels).save(content := io.BytesIO(), "png", compress_level=2)
    return Image(content.getvalue(), pixels.shape[1] / dpi, axes.get_title())


def mean_panels(finding: Finding) -> list[Panel]:
    levels = list(finding.means)[:_MOST_MATRICES]
    return [partial(panels.mean_matrix, finding=finding, level=level) for level in levels]


def change_panels(finding: Finding) -> list[Panel]:
    contrasts = finding.contrasts[:_MOST_MATRICES]
    return [partial(panels.change_matrix, finding=finding, contrast=each) for each in contrasts]


def network_panel(finding: Finding) -> Panel:
    """Draw the contrast with the largest standardized effects."""
    strongest = max(finding.contrasts, key=lambda each: np.nansum(each.standardized**2))
    return partial(panels.network, finding=finding, contrast=strongest)


def point_panels(finding: Finding, count: int = STRONGEST) -> list[Panel]:
    return [partial(panels.points, finding=finding, pair=pair) for pair in finding.pairs()[:count]]


def plot(finding: Finding, verdict: str, df: int, kind: str | None, ax: Any, pair: Any) -> "Figure":
    if kind is None and ax is None and pair is None:
        return _overview(finding, verdict, df)
    kind = kind or ("difference" if pair is None else "graphs")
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
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f"there is no figure {kind!r}. {suggestion(kind, kinds)}")
    chosen = kinds[kind]
    if pair is not None:
        if kind != "graphs":
            raise InputError("pair goes with kind='graphs'. Leave one of them out.")
        chosen = [partial(panels.points, finding=finding, pair=_pair(finding, pair))]
    if given is None:
        count, side = max(len(chosen), 1), side_of(finding) * (0.7 if kind == "graphs" else 1)
        figure = pyplot().figure(figsize=(1.15 * side * count, max(side, 4)), layout="constrained")
        given = list(figure.subplots(1, count, squeeze=False)[0])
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
    matrices, side = mean_panels(finding) + change_panels(finding), side_of(finding)
    rows = -(-len(matrices) // 3)
    size = 3.15 * side, (0.9 * rows + 0.85) * side + 0.5
    figure: Figure = pyplot().figure(figsize=size, layout="constrained")
    halves = figure.add_gridspec(2, 1, height_ratios=[rows, 0.95])
    grid = halves[0].subgridspec(rows, min(len(matrices), 3))
    for i, draw in enumerate(matrices):
        draw(figure.add_subplot(grid[i]))
    pairs = point_panels(finding)
    grid = halves[1].subgridspec(1, len(pairs) + 2, width_ratios=[2] + [1] * (len(pairs) + 1))
    panels.null(figure.add_subplot(grid[-1]), finding, df)
    for i, draw in enumerate([network_panel(finding), *pairs]):
        draw(figure.add_subplot(grid[i]))
    figure.suptitle(textwrap.fill(verdict, 110), fontweight="bold", fontsize=14, parse_math=False)
    return figure
