"""One pair of axes, described before anything is drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gmacs.core.inputs import Array
from gmacs.report.colours import BLUE as BLUE
from gmacs.report.colours import COLOURS as COLOURS
from gmacs.report.colours import DIVERGING, LIGHT_TO_DARK, VIRIDIS, levels
from gmacs.report.colours import GREY as GREY
from gmacs.report.colours import INK as INK
from gmacs.report.colours import VERMILION as VERMILION
from gmacs.report.marks import Band, Bubbles, Guide, Line, Look, Mark, Shades, Words

Style = dict[str, Any]  # some of the fields of a `Look`
Limits = tuple[float, float]
Ticks = tuple[Sequence[float], Sequence[str]]  # places, and their labels

MOST_BANDS = 3  # more than this hide one another
_DASHES = ("-", "--", "-.", ":")


def nth(k: int) -> Style:
    """Colour and dashes both change, so that lines differ in a grey print too."""
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": _DASHES[k % len(_DASHES)]}


def ramp(k: int, count: int) -> Style:
    """For lines that have an order: dark to light."""
    colours = levels(VIRIDIS)
    return {"color": colours[min(int(0.88 * k / max(count - 1, 1) * len(colours)), len(colours) - 1)]}


def floats(values: ArrayLike) -> Array:
    """What is missing, infinite or too large to draw leaves a gap."""
    array = np.asarray(values, dtype=float)
    return np.where(np.abs(array) < 1e100, array, np.nan)


def from_zero(top: float) -> Limits:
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
    marks: list[Mark] = field(default_factory=list)
    keys: dict[str, Style] = field(default_factory=dict)
    # Limits and ticks follow the marks unless they are given.
    x_limits: Limits | None = None
    y_limits: Limits | None = None
    x_ticks: Ticks | None = None
    y_ticks: Ticks | None = None
    top: float = np.inf  # the upper limit, if any mark goes above it
    grid: bool = True
    of_cells: bool = False  # it holds many small plots, so its ticks are smaller and no line runs along the bottom

    @property
    def colour_key(self) -> Shades | None:
        return next((mark for mark in self.marks if isinstance(mark, Shades) and mark.key is not None), None)

    def line(self, x: ArrayLike, y: ArrayLike, label: str = "", **style: Any) -> None:
        if np.size(x) == 1:
            style.setdefault("marker", "o")
        self.marks.append(Line(floats(x).ravel(), floats(y).ravel(), Look(**style)))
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

    def whiskers(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, color: str = GREY) -> None:
        ends = np.column_stack([floats(lower), floats(upper), np.full(np.size(x), np.nan)])
        self.line(floats(x).repeat(3), ends.ravel(), color=color, linewidth=0.7, zorder=1.5)

    def band(
        self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, color: str = BLUE, *, label: str = "", **style: float
    ) -> None:
        if np.isfinite(floats(upper)).any():
            along, low, high = np.broadcast_arrays(floats(x), floats(lower), floats(upper))
            self.marks.append(band := Band(along, low, high, color, **style))
            if label:
                self.keys[label] = {"color": color, "alpha": band.alpha, "linewidth": 6}

    def level(self, y: float | None, label: str = "", linestyle: str = "--") -> None:
        self._guide(y, label, linestyle, upright=False)

    def upright(self, x: float | None, label: str = "") -> None:
        self._guide(x, label, ":", upright=True)

    def _guide(self, place: float | None, label: str, linestyle: str, *, upright: bool) -> None:
        if place is not None and np.isfinite(floats(place)):
            style: Style = {"color": GREY, "linewidth": 0.9, "linestyle": linestyle}
            self.marks.append(Guide(upright, float(place), Look(**style)))
            if label:
                self.keys[label] = style

    def bubbles(self, x: ArrayLike, y: ArrayLike, areas: ArrayLike, color: str = BLUE, **style: Any) -> None:
        """Areas are in square points."""
        style = {"facecolors": color, "edgecolors": color} | style
        self.marks.append(Bubbles(floats(x), floats(y), np.nan_to_num(floats(areas)), **style))

    def shades(self, x_edges: ArrayLike, y_edges: ArrayLike, values: ArrayLike, key: str | None = None) -> None:
        """Rows of `values` run up the panel; dark is large. `key` labels a bar of the colours, and asks for one."""
        largest = float(np.nan_to_num(floats(values)).max(initial=0)) or 1.0
        self._cells(Shades(floats(x_edges), floats(y_edges), floats(values), LIGHT_TO_DARK, 0.0, largest, key))

    def heat_map(
        self, x_edges: ArrayLike, y_edges: ArrayLike, values: ArrayLike, key: str = "", limit: float | None = None
    ) -> None:
        """Blue above zero and vermilion below, with a bar of the colours that `key` labels. Rows run up the panel.

        The colours are darkest at plus and minus `limit`, which is by default the largest value of either sign.
        """
        limit = limit or float(np.nan_to_num(np.abs(floats(values))).max(initial=0)) or 1.0
        self._cells(Shades(floats(x_edges), floats(y_edges), floats(values), DIVERGING, -limit, limit, key))

    def _cells(self, shades: Shades) -> None:
        if shades.values.shape != (len(shades.y_edges) - 1, len(shades.x_edges) - 1):
            raise ValueError("expected a row of values between each two y edges, and a column between each two x edges")
        self.from_zero = self.grid = False
        self.marks.append(shades)

    def words(self, x: float, y: float, text: str, size: float = 6.5, color: str = INK) -> None:
        self.marks.append(Words(x, y, text, size, color))

    def ceiling(self, top: float) -> None:
        """Keep one wild interval from flattening everything else."""
        if top > 0:
            self.top = top

    def name_rows(self, names: Sequence[str]) -> None:
        """Row 0 is at the top."""
        self.y_ticks, self.y_limits = (range(len(names)), names), (len(names) - 0.4, -0.6)
