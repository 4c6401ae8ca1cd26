"""The limits and ticks of a panel's axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, assert_never

import numpy as np

from gmacs.core.inputs import Array
from gmacs.report.marks import Band, Bubbles, Guide, Line, Mark, Shades, Shapes, Words
from gmacs.report.panel import Limits, Panel, from_zero
from gmacs.report.wording import tick

_MARGIN = 0.05  # of the data's range, at each end


class Ruler(NamedTuple):
    """How an axis chooses and labels its ticks."""

    most: int  # intervals
    steps: Sequence[float] = (1, 2, 2.5, 5, 10)
    whole: bool = False

    def places(self, one_end: float, other_end: float) -> list[float]:
        low, high = sorted((one_end, other_end))
        return round_ticks(low, high, self.most, self.steps, whole=self.whole)

    def label(self, value: float, _position: int | None = None) -> str:
        return f"{value:.0f}" if self.whole else tick(value)


Y_RULER = Ruler(5)


def x_ruler(panel: Panel, wide: float) -> Ruler:
    return Ruler(round(wide * 1.3) + 3, (1, 2, 5, 10), panel.x_label in ("Year", "Run"))


def round_ticks(
    low: float, high: float, most: int, steps: Sequence[float] = (1, 2, 5, 10), *, whole: bool = False
) -> list[float]:
    """The multiples of a round step that lie between the limits, with at most so many intervals.

    A smaller step is taken if that would leave fewer than two ticks. Whole numbers may have only one.
    """
    if not 1e-300 < high - low < math.inf:
        return []
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    choices = [step * scale for scale in (power / 10, power) for step in steps]
    first = next((k for k, step in enumerate(choices) if step >= least * (1 - 1e-9)), len(choices) - 1)
    for choice in choices[first::-1]:
        step = max(choice, 1) if whole else choice
        multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        if len(multiples) >= 2 - whole:
            break
    return [k * step for k in multiples]


def chosen_limits(panel: Panel, x: Limits, y: Limits) -> tuple[Limits | None, Limits | None]:
    """From the data's least and greatest x and y, the limits that are not simply those with a margin."""
    x_limits, y_limits = panel.x_limits, panel.y_limits
    if x_limits is None and x_ruler(panel, 0).whole and 0 <= x[1] - x[0] < 2:
        x_limits = (x[0] - 1, x[1] + 1)
    if y_limits is None and y[1] > panel.top:
        y_limits = from_zero(panel.top)
    elif y_limits is None and panel.from_zero and 0 <= y[0] <= y[1]:
        y_limits = from_zero(1.06 * y[1] or 1)
    return x_limits, y_limits


def limits(panel: Panel) -> tuple[Limits, Limits]:
    """As matplotlib has them in `drawing`."""
    if panel.x_limits and panel.y_limits:
        return panel.x_limits, panel.y_limits
    places = [_places(mark) for mark in panel.marks]
    x, y = (_extent([each[axis] for each in places]) for axis in (0, 1))
    x_limits, y_limits = chosen_limits(panel, x, y)
    grids = [mark for mark in panel.marks if isinstance(mark, Shades)]
    return (
        x_limits or _with_margins(x, _extent([each.x_edges for each in grids])),
        y_limits or _with_margins(y, _extent([each.y_edges for each in grids])),
    )


def _places(mark: Mark) -> tuple[Array, Array]:
    """The x and the y that the axes must take in."""
    nothing = np.empty(0)
    match mark:
        case Line() | Bubbles():
            drawn = np.isfinite(mark.x + mark.y)
            return mark.x[drawn], mark.y[drawn]
        case Band():
            drawn = np.isfinite(mark.x + mark.lower + mark.upper)
            return mark.x[drawn], np.concatenate([mark.lower[drawn], mark.upper[drawn]])
        case Guide():
            return (np.array([mark.place]), nothing) if mark.upright else (nothing, np.array([mark.place]))
        case Shades():
            return mark.x_edges, mark.y_edges
        case Shapes():
            corners = np.concatenate([np.empty((0, 2)), *mark.corners])
            x, y = corners[np.isfinite(corners).all(axis=1)].T
            return x, y
        case Words():
            return nothing, nothing
        case _:
            assert_never(mark)


def _extent(parts: Sequence[Array]) -> Limits:
    values = np.concatenate([np.empty(0), *parts])
    return float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))


def _with_margins(data: Limits, cells: Limits) -> Limits:
    """A grid of cells meets the axes, with no margin."""
    low, high = data if data[0] <= data[1] else (0.0, 0.0)
    size = max(abs(low), abs(high))
    if size < 1e-280:
        low, high = -_MARGIN, _MARGIN
    elif high - low <= 1e-13 * size:
        low, high = low - _MARGIN * abs(low), high + _MARGIN * abs(high)
    margin = _MARGIN * (high - low)
    return low if low == cells[0] else low - margin, high if high == cells[1] else high + margin
