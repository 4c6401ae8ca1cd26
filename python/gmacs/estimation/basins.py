"""The minima that have been met near a fit, and quick descents to them from trial points.

A trial is descended by BFGS from the covariance at the best minimum, with no Hessian of its own. Most trials lead back
to a known minimum or nowhere, and are given up as soon as that is plain.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.optimiser import InverseHessian, Point, Tolerance, stride_of
from gmacs.estimation.surface import Surface

# Optima whose objectives are closer than this count as one.
SAME_OPTIMUM = 0.01
# Minima that are worse than the best by more than this are of no interest, unless a fit ends in one.
WORTH_KEEPING = 10

# Rules of thumb, which trade the time of a trial against its chance of finding a better minimum.
_LARGEST_SE = 2  # in strides, for a parameter that the data do not inform
_LEAST_VARIANCE = 1e-16
_LEAST_SHAKEN = 0.05  # in strides, for a direction that random jumps move
_SHAKE_IN_SES = 8  # but a stride at most
_SAME_PLACE = 1  # in standard errors, for every parameter
_STEPS_BETWEEN_LOOKS = 3  # at each look, a descent is checked for having arrived at a known minimum
_MOST_LOOKS = 25
# A descent is given up if it would still not be worth keeping after this many more looks at its present rate of gain.
_LOOKS_AHEAD = 6
_SETTLED = Tolerance(0.02)
_CLOSE_CALL = 0.5  # a minimum this near the best in objective is found closely, to see which is better
_CLOSELY = Tolerance(3e-4)
_CLOSE_STEPS = 60

_Fit = TypeVar("_Fit")


def by_optimum(fits: Iterable[_Fit], objective: Callable[[_Fit], float]) -> list[list[_Fit]]:
    """Fits grouped by the optimum at which they ended, best first. The first fit of a group stands for it."""
    groups: list[list[_Fit]] = []
    for fit in fits:
        same = next((each for each in groups if abs(objective(each[0]) - objective(fit)) <= SAME_OPTIMUM), None)
        if same is None:
            groups.append([fit])
        else:
            same.append(fit)
    return sorted(groups, key=lambda each: objective(each[0]))


def principal_directions(covariance: Array, stride: Array) -> tuple[Array, Array]:
    """The sd along each principal direction, in strides, and those directions as columns one stride long.

    No sd exceeds `_LARGEST_SE`, so that flat directions do not swamp the others.
    """
    variances, vectors = np.linalg.eigh(np.nan_to_num(covariance) / np.outer(stride, stride))
    variances = np.maximum(np.abs(variances), _LEAST_VARIANCE)
    return np.sqrt(variances / (1 + variances / _LARGEST_SE**2)), stride[:, None] * vectors


def bounded(covariance: Array, stride: Array) -> Array:
    sds, directions = principal_directions(covariance, stride)
    return (directions * sds**2) @ directions.T


class Basins:
    """`best` is the lowest minimum met, and `known` are all of them. Trials stop once `allowance` has been spent."""

    def __init__(self, surface: Surface, point: Point, covariance: Array, allowance: float) -> None:
        self.surface, self.minimiser = surface, surface.minimiser()
        self.best, self.known = point, [point]
        self.trials = 0
        self._tried: list[tuple[list[int], Array, Array]] = []
        self.allow(allowance)
        self.take_covariance(covariance)

    def allow(self, allowance: float) -> None:
        self._limit = self.surface.spent + allowance

    @property
    def affordable(self) -> bool:
        return self.surface.spent < self._limit

    def take_covariance(self, covariance: Array) -> None:
        self.stride = stride_of(self.best.x, self.surface.lower, self.surface.upper)
        sds, directions = principal_directions(covariance, self.stride)
        self.covariance: Array = (directions * sds**2) @ directions.T
        # The poorly known directions, each as long as the sd of a random jump along it.
        self.vague: Array = (directions * np.minimum(_SHAKE_IN_SES * sds, 1))[:, sds > _LEAST_SHAKEN]
        self.se: Array = np.sqrt(self.covariance.diagonal())

    def covariance_at(self, point: Point) -> Array:
        """From the exact Hessian."""
        self.minimiser.refresh(point)
        assert self.minimiser.inverse is not None
        return bounded(self.minimiser.inverse.rows(slice(None)), self.stride)

    def at(self, x: Array) -> Point:
        return self.minimiser.at(np.clip(x, self.surface.lower, self.surface.upper))

    def step(self, point: Point, inverse: InverseHessian, tolerance: Tolerance, steps: int) -> tuple[Point, bool]:
        self.minimiser.inverse, self.minimiser.patience = inverse, steps
        return self.minimiser.descend(point, tolerance)

    def holding(self, weights: Array, covariance: Array | None = None) -> tuple[InverseHessian, Array, float]:
        """An inverse Hessian under which no BFGS step changes weights x parameters.

        Also how the parameters follow a unit change in that sum, and its variance: `add` those to let it go.
        """
        covariance = self.covariance if covariance is None else covariance
        response = covariance @ weights
        variance = float(weights @ response)
        inverse = InverseHessian(covariance)
        inverse.add(response, -1 / variance)
        return inverse, response / variance, variance

    def try_from(self, x: Array) -> None:
        self.settle(self.at(x), InverseHessian(self.covariance))

    def settle(self, point: Point, inverse: InverseHessian) -> None:
        """Descend from a trial point, and keep the minimum if it is new."""
        self.trials += 1
        for look in range(_MOST_LOOKS):
            if not point.finite or self._is_known(point):
                return
            before = point
            point, settled = self.step(point, inverse, _SETTLED, _STEPS_BETWEEN_LOOKS)
            if settled or point is before:
                break
            if look and point.value - _LOOKS_AHEAD * (before.value - point.value) > self.best.value + WORTH_KEEPING:
                return
        if point.value < self.best.value + _CLOSE_CALL and not self._is_known(point):
            point, _ = self.step(point, inverse, _CLOSELY, _CLOSE_STEPS)
        if point.value < self.best.value - SAME_OPTIMUM:
            self.meet(point)
            self.take_covariance(inverse.rows(slice(None)))
        elif point.value < self.best.value + WORTH_KEEPING:
            self.meet(point)

    def meet(self, point: Point) -> None:
        if self._is_known(point):
            return
        self.known = [each for each in self.known if not self._beside(each, point)] + [point]
        if point.value < self.best.value:
            self.best = point

    def tried_before(self, drivers: list[int], x: Array) -> bool:
        """Whether these parameters have been moved to these values, from the values that they have at the best."""
        here = self.best.x
        for earlier, source, target in self._tried:
            near = np.abs([source - here, target - x])[:, drivers] < _SAME_PLACE * self.se[drivers]
            if set(drivers) <= set(earlier) and near.all():
                return True
        self._tried.append((drivers, here, x))
        return False

    def _beside(self, one: Point, other: Point) -> bool:
        return bool((np.abs(one.x - other.x) < _SAME_PLACE * self.se).all())

    def _is_known(self, point: Point) -> bool:
        return any(point.value > each.value - SAME_OPTIMUM and self._beside(each, point) for each in self.known)
