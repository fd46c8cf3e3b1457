"""Plots as images inside the page."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image as Bitmap

HALF, FULL_WIDTH = (4.8, 3.8), 9.6


class Image(NamedTuple):
    source: str
    caption: str
    is_wide: bool


def image(
    draw: Callable[[Any], object], caption: str, size: tuple[float, float] = HALF, *grid: int
) -> Image:
    figure = Figure(figsize=size, dpi=150, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    draw(figure.subplots(*grid))
    with warnings.catch_warnings():
        # A name in a script that the font lacks is drawn as boxes, and stands whole in the table.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        canvas.draw()
    pixels = canvas.get_width_height(), canvas.buffer_rgba()
    bitmap = Bitmap.frombuffer("RGBA", *pixels).convert("RGB")
    buffer = io.BytesIO()
    # A palette makes the file a third as large, which leaves the page room for rows.
    bitmap.quantize(256, Bitmap.Quantize.MAXCOVERAGE, dither=Bitmap.Dither.NONE).save(buffer, "png")
    source = "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
    return Image(source, caption, size[0] == FULL_WIDTH)
