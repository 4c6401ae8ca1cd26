"""A search for better minima next to the one that was found.

Under a robust likelihood, a poorly known deviation can have two homes: one that fits a year class, and
one that gives it up as an outlier. Each is tried on its other side, and the rest is left to settle.
"""

from __future__ import annotations

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.optimiser import InverseHessian, Mask, Minimiser, Point, Tolerance

NEAR = Tolerance(0.003)
_LEAST_SE = 0.3
_MOST_TRIED = 30
_PASSES = 3
_STEPS = 40
_SETTLED = Tolerance(0.05)


def escape(minimiser: Minimiser, point: Point, deviations: Mask) -> Point:
    """The minimiser must know the curvature at the point."""
    patience = minimiser.patience
    for _ in range(_PASSES):
        assert minimiser.inverse is not None
        covariance, before = minimiser.inverse.rows(slice(None)), point
        minimiser.patience = _STEPS
        point = _each_in_turn(minimiser, point, covariance, deviations)
        minimiser.patience, minimiser.inverse = patience, InverseHessian(covariance)
        if point.value > before.value - 0.5:
            break
        minimiser.inverse = None
        point = minimiser.minimise(point, NEAR, 2)
        if minimiser.inverse is None:
            break
    return point


def _each_in_turn(minimiser: Minimiser, best: Point, covariance: Array, deviations: Mask) -> Point:
    se = np.sqrt(np.maximum(covariance.diagonal(), 0)) * deviations
    for k in np.argsort(-se, kind="stable")[: min(_MOST_TRIED, int((se > _LEAST_SE).sum()))]:
        jump = -np.copysign(min(max(4 * se[k], 1.5 * abs(best.x[k])), 5), best.x[k])
        trial = minimiser.at(
            np.clip(best.x + jump * covariance[k] / covariance[k, k], minimiser.lower, minimiser.upper)
        )
        if trial.finite:
            minimiser.inverse = InverseHessian(covariance)
            trial, _ = minimiser.descend(trial, _SETTLED)
            best = trial if trial.value < best.value - 0.01 else best
    return best
