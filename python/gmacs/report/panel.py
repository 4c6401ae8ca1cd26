"""One pair of axes, described before anything is drawn."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from gmacs.core.inputs import Array

Style = dict[str, Any]

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness, without their yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION = COLOURS[:2]
INK, GREY = "#222222", "#777777"
MOST_BANDS = 3  # more than this hide one another
_DASHES = ("-", "--", "-.", ":")


def nth(k: int) -> Style:
    """Colour and dashes both change, so that lines differ in a grey print too."""
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}


def ramp(k: int, count: int) -> Style:
    """For lines that have an order: dark to light."""
    return {"color": colormaps["viridis"](0.88 * k / max(count - 1, 1))}


def floats(values: ArrayLike) -> Array:
    """What is missing, infinite or too large to draw leaves a gap."""
    array = np.asarray(values, dtype=float)
    return np.where(np.abs(array) < 1e100, array, np.nan)


def from_zero(top: float) -> tuple[float, float]:
    """Limits that leave a line at zero clear of the axis."""
    return -0.02 * top, top


@dataclass
class Panel:
    title: str = ""
    x_label: str = "Year"
    y_label: str = ""
    from_zero: bool = True
    height: float | None = None  # inches
    margin: float = 0.8  # inches to the left of the axes
    optional: bool = False  # left out when the chart is drawn in one pair of axes
    marks: list[Callable[[Axes], object]] = field(default_factory=list)
    keys: dict[str, Style] = field(default_factory=dict)

    def line(self, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> None:
        style = {"color": BLUE, "linewidth": 1.4, "markersize": 3, **style}
        if np.size(x) == 1:
            style.setdefault("marker", "o")
        self.marks.append(lambda axes: axes.plot(floats(x), floats(y), **style))
        if label:
            self.keys[label] = style

    def yearly(self, years: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> None:
        """A line that stops where years are missing; a year on its own is a dash."""
        x = floats(years)
        gaps = np.flatnonzero(np.diff(x) > 1) + 1
        runs = zip(np.split(x, gaps), np.split(floats(y), gaps), strict=True)
        pieces = [(t + np.array([-0.4, 0.4]), v.repeat(2)) if len(t) == 1 else (t, v) for t, v in runs]
        x, y = (np.concatenate([np.append(piece[k], np.nan) for piece in pieces]) for k in (0, 1))
        self.line(x, y, label, **style)

    def points(self, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> None:
        self.line(x, y, label, **({"color": INK, "marker": "o"} | style | {"linestyle": "none"}))

    def whiskers(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, color: Any = GREY) -> None:
        ends = np.column_stack([floats(lower), floats(upper), np.full(np.size(x), np.nan)])
        self.line(floats(x).repeat(3), ends.ravel(), color=color, linewidth=0.7, zorder=1.5)

    def band(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, color: Any = BLUE, **style: Any) -> None:
        style = {"color": color, "alpha": 0.18, "linewidth": 0} | style
        if np.isfinite(floats(upper)).any():
            self.marks.append(lambda axes: axes.fill_between(floats(x), floats(lower), floats(upper), **style))

    def level(self, y: float | None, label: str = "", linestyle: str = "--") -> None:
        self._guide(Axes.axhline, y, label, linestyle)

    def upright(self, x: float | None, label: str = "") -> None:
        self._guide(Axes.axvline, x, label, ":")

    def _guide(self, draw: Callable[..., object], place: float | None, label: str, linestyle: str) -> None:
        if place is not None and np.isfinite(place):
            style: Style = {"color": GREY, "linewidth": 0.9, "linestyle": linestyle}
            self.marks.append(lambda axes: draw(axes, place, **style))
            if label:
                self.keys[label] = style

    def bubbles(self, x: ArrayLike, y: ArrayLike, areas: ArrayLike, **style: Any) -> None:
        """Areas are in square points. Thousands of circles are far smaller as an image."""
        sizes = np.nan_to_num(floats(areas))
        style = {"linewidths": 0, "rasterized": len(sizes) > 100} | style
        self.marks.append(lambda axes: axes.scatter(floats(x), floats(y), sizes, **style))

    def shades(self, x_edges: ArrayLike, y_edges: ArrayLike, values: Array) -> None:
        """Rows of `values` run up the panel; dark is large."""
        self.from_zero = False
        self.marks.append(lambda axes: axes.grid(False))
        self.marks.append(
            lambda axes: axes.pcolormesh(x_edges, y_edges, floats(values), cmap="Blues", vmin=0, rasterized=True)
        )

    def ceiling(self, top: float) -> None:
        """Keep one wild interval from flattening everything else."""
        if top > 0:
            self.marks.append(lambda axes: axes.set_ylim(from_zero(top)) if axes.dataLim.y1 > top else None)

    def name_rows(self, names: Sequence[str]) -> None:
        """Row 0 is at the top."""
        self.from_zero = False
        self.marks.append(lambda axes: axes.set_yticks(range(len(names)), names))
        self.marks.append(lambda axes: axes.set_ylim(len(names) - 0.4, -0.6))
