"""Places on the drawing, and the paths and text that go there.

Places are whole tenths of a point from the top left, which is finer than a printer and keeps the page small.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gmacs.core.inputs import Array
from gmacs.report.markup import Markup, element
from gmacs.report.panel import Limits
from gmacs.report.wording import printable

POINT = 10
INCH = 72 * POINT
TO_MIDDLE = 0.36  # from a line of text's base to its middle, as a share of its size
_FAR = 1e6  # a browser drops a shape that goes very far outside the drawing


class Canvas(NamedTuple):
    """The inside of a pair of axes."""

    x_limits: Limits
    y_limits: Limits
    wide: int
    tall: int

    def x(self, values: ArrayLike) -> Array:
        return _scaled(values, *self.x_limits, self.wide)

    def y(self, values: ArrayLike) -> Array:
        return _scaled(values, *self.y_limits[::-1], self.tall)

    def points(self, x: ArrayLike, y: ArrayLike) -> Array:
        return np.column_stack([self.x(x), self.y(y)])


def _scaled(values: ArrayLike, start: float, end: float, length: int) -> Array:
    places: Array = np.rint((np.asarray(values, float) - start) / (end - start) * length)
    return places.clip(-_FAR, _FAR)


def runs(points: Array) -> list[slice]:
    """Each stretch in which no point is missing."""
    drawn = np.isfinite(points.sum(axis=1))
    changes = np.flatnonzero(np.diff(drawn, prepend=False, append=False)).tolist()
    return list(map(slice, changes[::2], changes[1::2]))


def path_through(points: Array, closing: str = "") -> str:
    """Straight lines between the points, with a gap wherever one is missing. Each step is from the point before."""
    places = np.where(np.isfinite(points), points, 0).astype(int)
    x, y = places.T
    steps = list(map(str, np.diff(places, axis=0).ravel().tolist()))
    return "".join(
        f"M{x[run.start]} {y[run.start]}l{' '.join(steps[2 * run.start : 2 * run.stop - 2])}{closing}"
        for run in runs(points)
        if run.stop - run.start > 1
    ).replace(" -", "-")


def text(words: str, x: float, y: float, *, turned: bool = False, **attributes: str | float | None) -> Markup:
    """`turned` text reads upwards."""
    if turned:
        x, y, attributes["transform"] = -y, x, "rotate(-90)"
    return element("text", printable(words), x=round(x), y=round(y), **attributes) if words else Markup()


def width_of(words: str) -> float:
    """Roughly, as a multiple of the font's size. The browser chooses the font, so this allows for a wide one."""
    return sum(
        0.34 if letter in " fijlrtI.,:;'()[]/-" else 1.0 if letter in "mwMW%@…" or letter >= "\u2e80" else 0.65
        for letter in words
    )
