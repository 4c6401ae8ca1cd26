"""Charts as images: SVG inside the page, and PNG for documents."""

from __future__ import annotations

import base64
import contextlib
import gc
import io
import re
import threading
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import matplotlib
import numpy as np

from gmacs.report.blocks import Image, Plate
from gmacs.report.chart import Chart

_PIXELS_AN_INCH, _RASTER_DPI, _PRINT_DPI = 96, 150, 200
_SHAPE = re.compile(r"<(?:path|use) [^>]*>")
_FINER_THAN_PRINT = re.compile(r"(?<=\.\d\d)\d+| (?=\n)")
_SETTINGS_IN_USE = threading.Lock()


@contextlib.contextmanager
def report_style() -> Iterator[None]:
    """A report looks the same whatever the user's matplotlib settings, and leaves them as they were."""
    with _SETTINGS_IN_USE, matplotlib.rc_context(), warnings.catch_warnings(), np.errstate(all="ignore"):
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(
            {"svg.fonttype": "none", "svg.hashsalt": "gmacs", "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"]}
        )
        # The browser draws the text, so it does not matter that matplotlib's font lacks a script.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        # Figures are many small objects, and at the usual threshold collecting them is a sixth of the time.
        thresholds = gc.get_threshold()
        gc.set_threshold(max(thresholds[0], 200_000))
        try:
            yield
        finally:
            gc.set_threshold(*thresholds)


class Picture(NamedTuple):
    image: bytes
    width: float  # inches
    height: float


def picture(chart: Chart) -> Picture:
    figure, image = chart.figure(), io.BytesIO()
    figure.savefig(image, format="png", dpi=_PRINT_DPI, metadata={"Software": None})
    return Picture(image.getvalue(), *figure.get_size_inches())


def plate(chart: Chart) -> Plate:
    return Plate(chart.title, chart.caption, [_image(page) for page in chart.pages()])


def _image(chart: Chart) -> Image:
    figure, text = chart.figure(), io.StringIO()
    width, height = (round(inches * _PIXELS_AN_INCH) for inches in figure.get_size_inches())
    figure.savefig(text, format="svg", dpi=_RASTER_DPI, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = text.getvalue()
    svg = _SHAPE.sub(lambda tag: _FINER_THAN_PRINT.sub("", tag[0]), svg[svg.index("<svg") :])
    encoded = base64.b64encode(re.sub(r"\n +", "\n", svg).encode()).decode()
    return Image(f"data:image/svg+xml;base64,{encoded}", chart.description(), width, height)
