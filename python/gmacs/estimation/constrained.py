"""The minimum of an objective among the parameters at which some results have given values.

A result's gradient costs as much as hundreds of the objective's. So each round replaces the constraints by their
tangent planes, and minimises on those with the objective's gradient alone: the linearly constrained Lagrangian method.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.core.tape import ObjectiveTape
from gmacs.estimation.fitting import GRADIENT_TOLERANCE
from gmacs.estimation.marginal import laplace_of
from gmacs.estimation.optimiser import Minimiser, Point, Tolerance, held_at_bounds

# How far each result is from its wanted value, in about its standard errors; and a row of gradients for each.
Constraints = Callable[[Array], tuple[Array, Array]]

MISS_TOLERANCE = 1e-7
# These are rules of thumb that steer the path.
_STIFFNESS = 1000  # of the penalty that holds a round to its planes; the objective's own is about one
_LONGEST_MOVE = 3  # in one round, in standard errors
_MOST_MULTIPLIER = 3 * _STIFFNESS * _LONGEST_MOVE  # beyond this the wanted value is taken to be out of range
_MOST_ROUNDS, _MOST_HALVINGS, _HESSIANS_IN_A_ROUND = 40, 10, 12
_HESSIAN_COST = 200
_ROUGH, _PRECISE = Tolerance(1e-5), Tolerance(1e-10, GRADIENT_TOLERANCE / 5)
_NEAR = 0.01  # rounds are precise once they start from a miss this small


class Surface(Protocol):
    def evaluate(self, x: Array) -> tuple[float, Array]: ...

    def hessian(self, x: Array) -> Array:
        """It only guides the steps, and so may be approximate."""


class Penalised:
    """The objective of a model without random effects."""

    def __init__(self, problem: Problem) -> None:
        self.tape = ObjectiveTape(problem.core, problem.start)

    def evaluate(self, x: Array) -> tuple[float, Array]:
        return self.tape.slope(x)

    def hessian(self, x: Array) -> Array:
        return self.tape.hessian(x, range(len(x)))


class WithRandomEffects(Penalised):
    """The marginal objective, plus the rise in the joint objective as the random effects leave their mode.

    A result depends on the random effects, so they must be free to move with it. This has the same minimum as the
    marginal objective, and its Hessian there is the precision that the delta method uses.
    """

    def __init__(self, problem: Problem, fitted: Array, precision: Array | None) -> None:
        super().__init__(problem)
        self._random = problem.random
        self._laplace = laplace_of(problem, self.tape, problem.random)
        self._added = 0 if precision is None else np.nan_to_num(precision - super().hessian(fitted))

    def evaluate(self, x: Array) -> tuple[float, Array]:
        mode = self._laplace.mode(x)
        if mode is None:
            return np.inf, np.full(len(x), np.nan)
        of_marginal = self._laplace.gradient(x)
        here, at_mode = self.tape.slope(x), self.tape.slope(mode.x)
        gradient = here.gradient + np.where(self._random, 0, of_marginal - at_mode.gradient)
        return mode.value + here.value - at_mode.value, gradient

    def hessian(self, x: Array) -> Array:
        return super().hessian(x) + self._added


@dataclass(frozen=True)
class Solution:
    """`value` is the objective alone. `max_gradient` is the largest that is left along the constraints."""

    x: Array
    value: float
    misses: Array
    multipliers: Array
    max_gradient: float

    @property
    def met(self) -> bool:
        return bool(np.abs(self.misses).max() <= MISS_TOLERANCE)

    @property
    def converged(self) -> bool:
        return self.met and self.max_gradient <= GRADIENT_TOLERANCE


class _Round:
    """The augmented Lagrangian on the constraints' tangent planes at `start`.

    Each row of `bends` adds curvature along itself, for the constraints' own, which the planes leave out.
    """

    def __init__(
        self, surface: Surface, start: Array, misses: Array, slopes: Array, multipliers: Array, bends: Array
    ) -> None:
        self._surface, self._start, self._slopes, self._multipliers, self._bends = (
            surface,
            start,
            slopes,
            multipliers,
            bends,
        )
        self._misses = np.clip(misses, -_LONGEST_MOVE, _LONGEST_MOVE)

    def _off_planes(self, x: Array) -> Array:
        return self._misses + self._slopes @ (x - self._start)

    def multipliers(self, x: Array) -> Array:
        return self._multipliers + _STIFFNESS * self._off_planes(x)

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value, gradient = self._surface.evaluate(x)
        off, bent = self._off_planes(x), self._bends @ (x - self._start)
        added = (self._multipliers + _STIFFNESS / 2 * off) @ off + bent @ bent / 2
        return value + float(added), gradient + self.multipliers(x) @ self._slopes + bent @ self._bends

    def minimise(self, lower: Array, upper: Array, known: Array, tolerance: Tolerance) -> tuple[Array, Array]:
        """From a `known` Hessian of the objective. Returns the minimum, and the last Hessian."""
        hessians: list[Array] = []
        added = _STIFFNESS * self._slopes.T @ self._slopes + self._bends.T @ self._bends

        def hessian(x: Array) -> Array:
            hessians.append(self._surface.hessian(x) if hessians else known)
            return np.asarray(hessians[-1] + added)

        minimiser = Minimiser(self.evaluate, hessian, lower, upper, hessian_cost=_HESSIAN_COST)
        point = minimiser.minimise(minimiser.at(self._start), tolerance, _HESSIANS_IN_A_ROUND)
        return point.x, hessians[-1] if hessians else known


def _solution(
    surface: Surface, x: Array, misses: Array, slopes: Array, multipliers: Array, bounds: tuple[Array, Array]
) -> Solution:
    value, gradient = surface.evaluate(x)
    if not (np.isfinite(gradient).all() and np.isfinite(slopes).all()):
        return Solution(x, value, misses, multipliers, np.inf)
    free = ~held_at_bounds(Point(x, value, gradient + multipliers @ slopes), *bounds)
    best: Array = np.linalg.lstsq(slopes[:, free].T, gradient[free], rcond=None)[0].astype(float)
    return Solution(x, value, misses, -best, float(np.abs(gradient - best @ slopes)[free].max(initial=0)))


def minimise_subject_to(surface: Surface, constraints: Constraints, x: Array, lower: Array, upper: Array) -> Solution:
    misses, slopes = constraints(x)
    multipliers, bends, hessian = np.zeros(len(misses)), np.zeros((0, len(x))), surface.hessian(x)
    found = _solution(surface, x, misses, slopes, multipliers, (lower, upper))
    for _ in range(_MOST_ROUNDS):
        if not np.isfinite(misses.sum() + slopes.sum()) or np.abs(multipliers).max() > _MOST_MULTIPLIER:
            break
        flat = _Round(surface, x, misses, slopes, multipliers, bends)
        end, hessian = flat.minimise(lower, upper, hessian, _PRECISE if np.abs(misses).max() < _NEAR else _ROUGH)
        multipliers, step, before = flat.multipliers(end), end - x, slopes
        for _ in range(_MOST_HALVINGS):
            misses, slopes = constraints(end)
            if np.isfinite(misses.sum() + slopes.sum()):
                break
            step = step / 2
            end = x + step
        # A symmetric rank-one update, of upward curvature only. Left out, that can make the rounds swing ever wider;
        # downward curvature only slows them.
        unexplained = multipliers @ (slopes - before) - (bends @ step) @ bends
        if unexplained @ step > 1e-3 * np.abs(unexplained) @ np.abs(step):
            bends = np.vstack([bends, unexplained / np.sqrt(unexplained @ step)])
        x = end
        found = _solution(surface, x, misses, slopes, multipliers, (lower, upper))
        if found.converged:
            break
    return found
