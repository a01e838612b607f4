"""Reach matplotlib, which is imported only when something is drawn, and save what it draws."""

import base64
import io
import warnings
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._errors import MissingExtraError
from ...drawing import (
    GROUP_COLOURS,
    Panel,
)
from . import graph_panels, panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def pyplot() -> Any:
    """Return the module ``matplotlib.pyplot``, or raise an error that says how to install it."""
    try:
        import matplotlib.pyplot as plt
    except ImportError as error:
        raise MissingExtraError("plots need matplotlib: pip install matplotlib") from error
    return plt


def own_style() -> AbstractContextManager[Any]:
    """Return a context in which the user's matplotlib settings do not reach a file of ours."""
    import matplotlib.style

    return matplotlib.style.context("default")


def shown_once(figure: "Figure") -> "Figure":
    """Return the figure, set to close once a notebook has shown it.

    A notebook shows a cell's value and then each open figure, so it would show this one twice.
    """
    vars(figure)["_repr_html_"] = partial(_close_if_inline, figure)
    return figure


def _close_if_inline(figure: "Figure") -> Any:
    if "inline" in pyplot().get_backend():
        pyplot().close(figure)
    return type(figure)._repr_html_(figure)


def image_bytes(figure: "Figure", kind: str, dpi: int = 130) -> bytes:
    """Return the content of an image file of this kind, such as "png"."""
    figure.savefig(content := io.BytesIO(), format=kind, dpi=dpi)
    return content.getvalue()


class Image(NamedTuple):
    png: bytes
    inches: float  # of its width
    title: str

    @property
    def base64(self) -> str:
        """The PNG as text, for a web page."""
        return base64.b64encode(self.png).decode()


def cropped_image(
    draw: Panel, size: tuple[float, float], dpi: int = 120, margin: float = 1.6
) -> Image:
    """Return the image of a panel on axes of so many inches, with its blank margins cut off.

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
    groups = colors.to_rgba_array(GROUP_COLOURS)[:, :3]
    parts += [1 - share * (1 - groups) for share in np.linspace(0.2, 1, 9)]
    parts += [graph_panels.block_colours(k)[:, :3] for k in (len(graph_panels.BLOCK_COLOURS), 20)]
    palette = PIL.Image.new("P", (1, 1))
    palette.putpalette((255 * np.vstack(parts)).round().astype(np.uint8).tobytes())
    return palette
