"""A search for better minima next to the one that was found.

Under a robust likelihood, a poorly known deviation can have two minima: one that fits a year class, and
one that treats it as an outlier. Each such deviation is moved towards the opposite sign, all parameters are
minimised again from there, and the result is kept if it is better.
"""

from __future__ import annotations

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.optimiser import InverseHessian, Mask, Minimiser, Point, Tolerance

# These are rules of thumb, which trade the time of the search against its chance of finding a better minimum.
NEAR = Tolerance(0.003)  # close enough to a minimum to compare others with it
_LEAST_SE = 0.3  # a deviation that is known better than this is not tried
_MOST_TRIED = 30  # in one pass, from the largest standard error down
_PASSES = 3
_STEPS = 40  # BFGS steps for each trial, which gets no Hessian of its own
_SETTLED = Tolerance(0.05)  # where a trial stops
_LEAST_GAIN = 0.01  # in the objective, for a trial to be kept
_GAIN_FOR_ANOTHER_PASS = 0.5
_ROUNDS_BETWEEN_PASSES = 2
# A deviation jumps by 4 standard errors or 1.5 times its size, whichever is more, but by 5 at most.
_JUMP_IN_SES = 4
_JUMP_IN_SIZES = 1.5
_LONGEST_JUMP = 5


def escape(minimiser: Minimiser, point: Point, deviations: Mask) -> Point:
    """The best minimum found from `point`, for which `minimiser.inverse` must be the inverse Hessian."""
    patience = minimiser.patience
    for _ in range(_PASSES):
        assert minimiser.inverse is not None
        covariance, before = minimiser.inverse.rows(slice(None)), point
        minimiser.patience = _STEPS
        point = _each_in_turn(minimiser, point, covariance, deviations)
        minimiser.patience, minimiser.inverse = patience, InverseHessian(covariance)
        if point.value > before.value - _GAIN_FOR_ANOTHER_PASS:
            break
        minimiser.inverse = None
        point = minimiser.minimise(point, NEAR, _ROUNDS_BETWEEN_PASSES)
        if minimiser.inverse is None:
            break
    return point


def _each_in_turn(minimiser: Minimiser, best: Point, covariance: Array, deviations: Mask) -> Point:
    se = np.sqrt(np.maximum(covariance.diagonal(), 0)) * deviations
    for k in np.argsort(-se, kind="stable")[: min(_MOST_TRIED, int((se > _LEAST_SE).sum()))]:
        jump = -np.copysign(min(max(_JUMP_IN_SES * se[k], _JUMP_IN_SIZES * abs(best.x[k])), _LONGEST_JUMP), best.x[k])
        # The other parameters move with it, each by its regression on this deviation.
        trial = minimiser.at(
            np.clip(best.x + jump * covariance[k] / covariance[k, k], minimiser.lower, minimiser.upper)
        )
        if trial.finite:
            minimiser.inverse = InverseHessian(covariance)
            trial, _ = minimiser.descend(trial, _SETTLED)
            best = trial if trial.value < best.value - _LEAST_GAIN else best
    return best
