"""The sampler's coordinates, which straighten a posterior's skews and curved ridges.

Data see the sum of neighbouring year classes, not of their logarithms, so a log recruitment has a cliff on one side and
a long tail on the other. So each parameter y has its own rising curve u(y). And a fleet's mean F must rise as its
selectivity moves to larger sizes, but not at all once every size is selected. So a few parameters are leaders, and the
u of the others is measured from a ridge that bends with them: v = u - shift(leaders).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gmacs.core.inputs import Array

# A log density and its gradient.
Density = Callable[[Array], tuple[float, Array]]

_CELLS_PER_SD, _HALF_RANGE = 16, 5  # a curve is tabulated this finely, to this many sds each way, and is then straight
KNOTS = np.linspace(-_HALF_RANGE, _HALF_RANGE, 2 * _HALF_RANGE * _CELLS_PER_SD + 1)


class Curves:
    """Each y as a rising function of its u: a chain of parabolas, with the given `slopes` dy/du at the knots."""

    def __init__(self, centre: Array, slopes: Array) -> None:
        rises = (slopes[:, 1:] + slopes[:, :-1]) / (2 * _CELLS_PER_SD)
        heights = np.pad(rises.cumsum(axis=1), ((0, 0), (1, 0)))
        self._heights = heights + (centre - heights[:, len(KNOTS) // 2])[:, None]
        # Cell 0 is the straight part below the first knot, and the last cell is that above the last knot.
        starts = np.maximum(np.arange(len(KNOTS) + 1) - 1, 0)
        bends = np.pad(np.diff(slopes) * _CELLS_PER_SD, ((0, 0), (1, 1)))
        columns = np.broadcast_arrays(KNOTS[starts], self._heights[:, starts], slopes[:, starts], bends)
        self._cells = np.stack(columns, axis=2).reshape(-1, 4)
        self._first_cells = np.arange(len(centre)) * len(starts)

    @classmethod
    def straight(cls, centre: Array, sd: Array) -> Curves:
        return cls(centre, np.outer(sd, np.ones(len(KNOTS))))

    def at(self, u: Array) -> tuple[Array, Array, Array]:
        """y; dy/du, for the Jacobian; and the derivative of log dy/du, for its gradient."""
        place = np.fmin(np.fmax((u + _HALF_RANGE) * _CELLS_PER_SD + 1, 0), len(KNOTS))
        knot, height, start, bend = self._cells.take(self._first_cells + place.astype(np.intp), axis=0).T
        along = u - knot
        slope = start + bend * along
        return height + along * (start + slope) / 2, slope, bend / slope

    def inverse(self, y: Array) -> Array:
        place = (self._heights <= y[:, None]).sum(axis=1)
        knot, height, start, bend = self._cells[self._first_cells + place].T
        return np.asarray(knot + 2 * (y - height) / (start + np.sqrt(start**2 + 2 * bend * (y - height))))


def ramps(beyond: Array) -> tuple[Array, Array]:
    """log(1 + exp(x)), which is level on the left and rises on the right; and its slope."""
    height = np.logaddexp(0, beyond)
    return height, np.exp(beyond - height)


@dataclass(frozen=True)
class Ridges:
    """The shift of each u: a weighted sum of ramps in the y of the leaders, which are not shifted themselves."""

    leaders: NDArray[np.intp]
    curves: Curves  # the leaders' own
    corners: Array  # by leader and ramp
    widths: Array  # by leader, as a column
    weights: Array  # by parameter, then leader and ramp together
    offset: Array

    def at(self, u: Array) -> tuple[Array, Array]:
        """The shift, and the slope of each ramp in its leader's u."""
        y, slope, _ = self.curves.at(u[self.leaders])
        heights, slopes = ramps((y[:, None] - self.corners) / self.widths)
        return self.weights @ heights.ravel() - self.offset, slopes * (slope[:, None] / self.widths)


@dataclass(frozen=True)
class Coordinates:
    """The map between y and v; and the covariance of v. Elements beyond the covariance's are left as they are."""

    curves: Curves
    covariance: Array
    ridges: Ridges | None = None

    def to_y(self, v: Array) -> Array:
        v, rest = np.split(v, [len(self.covariance)])
        return np.concatenate([self.curves.at(v + self.ridges.at(v)[0] if self.ridges else v)[0], rest])

    def to_v(self, y: Array) -> Array:
        y, rest = np.split(y, [len(self.covariance)])
        u = self.curves.inverse(y)
        return np.concatenate([u - self.ridges.at(u)[0] if self.ridges else u, rest])

    def density(self, of_y: Density, v: Array) -> tuple[float, Array]:
        """The log density of v and its gradient; minus infinity if either is not finite. A shift has no Jacobian."""
        size = len(self.covariance)
        v, rest = v[:size], v[size:]
        shift, slopes = self.ridges.at(v) if self.ridges else (0, v)
        y, slope, bend = self.curves.at(v + shift)
        density, whole = of_y(np.concatenate([y, rest]))
        density, gradient = density + np.log(slope).sum(), whole[:size] * slope + bend
        if self.ridges:
            by_ramp = (gradient @ self.ridges.weights).reshape(slopes.shape)
            gradient[self.ridges.leaders] += (by_ramp * slopes).sum(axis=1)
        whole = np.concatenate([gradient, whole[size:]])
        return (float(density), whole) if np.isfinite(density + whole.sum()) else (-np.inf, np.zeros(len(whole)))
