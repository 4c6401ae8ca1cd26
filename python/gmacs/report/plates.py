"""Charts as pictures, for documents."""

from __future__ import annotations

import contextlib
import gc
import io
import threading
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import matplotlib
import numpy as np

from gmacs.report.chart import Chart
from gmacs.report.drawing import figure_of

_PRINT_DPI = 200
_SETTINGS_IN_USE = threading.Lock()


@contextlib.contextmanager
def report_style() -> Iterator[None]:
    """A document looks the same whatever the user's matplotlib settings, and leaves them as they were."""
    with _SETTINGS_IN_USE, matplotlib.rc_context(), warnings.catch_warnings(), np.errstate(all="ignore"):
        matplotlib.rcdefaults()
        matplotlib.rcParams["font.sans-serif"] = ["DejaVu Sans", "Helvetica", "Arial"]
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
    figure, image = figure_of(chart), io.BytesIO()
    figure.savefig(image, format="png", dpi=_PRINT_DPI, metadata={"Software": None})
    return Picture(image.getvalue(), *figure.get_size_inches())
