"""Minimisation within bounds: BFGS, started and refreshed from the exact Hessian.

A Hessian costs as much as hundreds of gradients, and saves thousands.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Unless a comment gives a derivation, these values are rules of thumb. They steer the path to a minimum;
# a `Tolerance` says when it has been found.

# A stride is 2 (a factor of 7 on the log scale) or a quarter of the parameter's size, whichever is more,
# but at most a quarter of the distance between its bounds.
_LEAST_STRIDE = 2
_STRIDE_DIVISOR = 4

# Making a Hessian positive definite. Adding _DAMPING |gradient| / stride to its diagonal limits the Newton
# step of a parameter that has no curvature to about three strides.
_DAMPING = 0.3
_LEAST_CURVATURE = 1e-9  # per squared stride, for a parameter that has no gradient either
_RIDGE = 1e-10  # added once the diagonal is scaled to ones, so that a singular matrix can be factored
_LARGEST_EIGENVALUE_FLOOR = 1e-2

# A new Hessian is computed once the steps since the last have cost this share of one, but no sooner than this.
_PATIENCE_SHARE = 0.6
_LEAST_PATIENCE = 20
_MOST_BOUND_PASSES = 10
# A minimisation is going nowhere if this many rounds gain less than this, and do not divide the gradient by this.
_ROUNDS_JUDGED = 4
_LEAST_PROGRESS = 0.01
_LEAST_EASING = 3

# The line search. The first two are the usual constants of Wolfe's conditions for BFGS.
_SUFFICIENT_DECREASE = 1e-4  # a step must gain this share of what the slope predicts
_SLOPE_SHARE = 0.9  # and is long enough once the slope has eased to this share of what it was
_MOST_TRIALS = 30
_LENGTHENING = 4
_LEAST_SHORTENED, _MOST_SHORTENED = 0.1, 0.5  # the next length, as a share of one that failed
_ON_BOUND = 1e-9  # a step that falls short of a bound by only this share goes all the way
# Objectives closer than _NOISE (|objective| + _TYPICAL_TERMS) count as equal. That is far above a double's last
# digit, because an objective can be a small sum of large terms, such as a Dirichlet-multinomial's log-gammas.
_NOISE = 1e-9
_TYPICAL_TERMS = 1000


@dataclass(frozen=True)
class Tolerance:
    """When to stop: once a Newton step is expected to gain at most `decrease`, and no slope exceeds `gradient`.

    Parameters held at their bounds are left out of both.
    """

    decrease: float
    gradient: float = math.inf


class Stop(NamedTuple):
    """Why a minimisation ended early, and what its last rounds gained.

    With no step, `parameter` is the steepest. Otherwise it is the one that moved most in those rounds.
    """

    reason: Literal["no step", "no progress", "rounds"]
    parameter: int
    gained: float

    def among(self, positions: NDArray[np.intp]) -> Stop:
        return self._replace(parameter=int(positions[self.parameter]))


@dataclass
class Point:
    x: Array
    value: float
    gradient: Array

    @property
    def finite(self) -> bool:
        return math.isfinite(self.value) and math.isfinite(self.gradient @ self.gradient)


def held_at_bounds(point: Point, lower: Array, upper: Array) -> Mask:
    """The parameters that are on a bound, and that going downhill would take beyond it."""
    return ((point.x <= lower) & (point.gradient >= 0)) | ((point.x >= upper) & (point.gradient <= 0))


def stride_of(x: Array, lower: Array, upper: Array) -> Array:
    """How far each parameter may go in one step."""
    return np.minimum(np.maximum(_LEAST_STRIDE, np.abs(x) / _STRIDE_DIVISOR), (upper - lower) / _STRIDE_DIVISOR)


def inverse_root(hessian: Array, stride: Array, gradient: Array) -> Array:
    """R such that R R' is the inverse of a positive definite matrix close to the Hessian."""
    hessian = np.nan_to_num(hessian, nan=0, posinf=0, neginf=0)
    hessian = hessian + np.diag(np.abs(gradient) / stride * _DAMPING + _LEAST_CURVATURE / stride**2)
    scale = 1 / np.sqrt(np.maximum(np.abs(hessian.diagonal()), _LEAST_CURVATURE / stride**2))
    scaled = hessian * np.outer(scale, scale)
    try:
        root = np.linalg.inv(np.linalg.cholesky(scaled + _RIDGE * np.eye(len(scaled)))).T
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(scaled)
        # Negative curvature is taken as positive, so that the step goes downhill. Small eigenvalues are raised to
        # the size of the most negative one, up to a limit, so that nearly flat directions do not dominate the step.
        root = vectors / np.sqrt(np.maximum(np.abs(values), min(abs(values[0]), _LARGEST_EIGENVALUE_FLOOR) + _RIDGE))
    return root * scale[:, None]


class InverseHessian:
    """The approximate inverse Hessian: matrix + left' right.

    Each BFGS update adds two rows to `left` and `right`. They are added into the matrix many at a time,
    because one matrix product is much quicker than a pass over the whole matrix at every step.
    """

    _KEPT = 32  # rows, so 16 updates

    def __init__(self, matrix: Array) -> None:
        self._matrix = matrix
        self._left = np.empty((self._KEPT, len(matrix)))
        self._right = np.empty_like(self._left)
        self._count = 0

    def times(self, vector: Array) -> Array:
        return self._matrix @ vector + (self._right[: self._count] @ vector) @ self._left[: self._count]

    def rows(self, chosen: Mask | slice) -> Array:
        return self._matrix[chosen] + self._left[: self._count, chosen].T @ self._right[: self._count]

    def update(self, step: Array, change: Array) -> None:
        """BFGS, from a step and the gradient's change. Skipped if it would not stay positive definite."""
        curvature = step @ change
        if not curvature > 0:
            return
        predicted = self.times(change)
        self._add_products(step, ((1 + change @ predicted / curvature) / 2 * step - predicted) / curvature)

    def add(self, vector: Array, weight: float) -> None:
        """Add weight x vector vector'."""
        self._add_products(vector, weight / 2 * vector)

    def _add_products(self, one: Array, other: Array) -> None:
        if self._count == self._KEPT:
            self._matrix, self._count = self.rows(slice(None)), 0
        self._left[self._count : self._count + 2] = one, other
        self._right[self._count : self._count + 2] = other, one
        self._count += 2


class Minimiser:
    def __init__(
        self,
        evaluate: Callable[[Array], tuple[float, Array]],
        hessian: Callable[[Array], Array],
        lower: Array,
        upper: Array,
        *,
        hessian_cost: int,
    ) -> None:
        """`hessian_cost` is how many calls of `evaluate` take as long as one of `hessian`."""
        self._evaluate = evaluate
        self._hessian = hessian
        self.lower = lower
        self.upper = upper
        self.patience = max(int(hessian_cost * _PATIENCE_SHARE), _LEAST_PATIENCE)  # steps between Hessians
        self.inverse: InverseHessian | None = None
        self.stopped: Stop | None = None

    def at(self, x: Array) -> Point:
        return Point(x, *self._evaluate(x))

    def stride(self, x: Array) -> Array:
        return stride_of(x, self.lower, self.upper)

    def refresh(self, point: Point) -> None:
        """Start again from the exact Hessian, with parameters held at bounds uncoupled from the others."""
        hessian = self._hessian(point.x)
        held = held_at_bounds(point, self.lower, self.upper)
        apart = np.where(held[:, None] | held, np.diag(np.abs(hessian.diagonal())), hessian)
        root = inverse_root(apart, self.stride(point.x), point.gradient)
        self.inverse = InverseHessian(root @ root.T)

    def extend(self, point: Point, known: Array, new: Mask, columns: Array) -> None:
        """Grow the inverse Hessian to take in `new` parameters, by block inversion, without a whole Hessian.

        `known` is the inverse for the old parameters, and `columns` are the Hessian's for the new ones.
        """
        response = known @ columns[~new]
        root = np.zeros((len(new), new.sum()))
        root[new] = inverse_root(
            columns[new] - columns[~new].T @ response, self.stride(point.x)[new], point.gradient[new]
        )
        root[~new] = -response @ root[new]
        matrix = root @ root.T
        matrix[np.ix_(~new, ~new)] += known
        self.inverse = InverseHessian(matrix)

    def minimise(self, point: Point, tolerance: Tolerance, rounds: int) -> Point:
        """Descend up to `rounds` times, with a new Hessian for each but the first.

        If it ends short of the tolerance, `stopped` says why.
        """
        ends, self.stopped = [point], None
        for _ in range(rounds):
            fresh = self.inverse is None
            if fresh:
                self.refresh(point)
            point, finished = self.descend(point, tolerance)
            if finished:
                return point
            if fresh and point is ends[-1]:
                self.stopped = Stop("no step", int(np.argmax(self._slopes(point))), 0)
                return point
            self.inverse = None
            ends.append(point)
            if len(ends) > _ROUNDS_JUDGED and self._going_nowhere(ends[-1 - _ROUNDS_JUDGED :]):
                break
        earlier = ends[-1 - _ROUNDS_JUDGED :][0]
        wanderer = int(np.argmax(np.abs(point.x - earlier.x) / self.stride(earlier.x)))
        self.stopped = Stop("rounds" if len(ends) > rounds else "no progress", wanderer, earlier.value - point.value)
        return point

    def _slopes(self, point: Point) -> Array:
        return np.where(held_at_bounds(point, self.lower, self.upper), 0, np.abs(point.gradient))

    def _going_nowhere(self, ends: list[Point]) -> bool:
        """Whether these rounds have neither lowered the objective nor eased the gradient."""
        first, *later = (self._slopes(each).max() for each in ends)
        return bool(ends[0].value - ends[-1].value < _LEAST_PROGRESS and min(later) > first / _LEAST_EASING)

    def descend(self, point: Point, tolerance: Tolerance) -> tuple[Point, bool]:
        """Take up to `patience` BFGS steps. Returns the last point, and whether it meets the tolerance."""
        assert self.inverse is not None
        for _ in range(self.patience):
            held = held_at_bounds(point, self.lower, self.upper)
            gradient = np.where(held, 0, point.gradient)
            direction = self._direction(point.x, gradient, held)
            if 0 <= -(gradient @ direction) / 2 <= tolerance.decrease and np.abs(gradient).max() <= tolerance.gradient:
                return point, True
            after = self._search(point, direction)
            if after is None:
                break
            self.inverse.update(after.x - point.x, after.gradient - point.gradient)
            point = after
        return point, False

    def _direction(self, x: Array, gradient: Array, held: Mask) -> Array:
        """The Newton step with the `held` parameters kept still.

        If it would push another parameter beyond the bound that it is on, that is held too and the step found again.
        """
        assert self.inverse is not None
        free = direction = -self.inverse.times(gradient)
        for _ in range(_MOST_BOUND_PASSES):
            if held.any():
                rows = self.inverse.rows(held)
                try:
                    direction = free - np.linalg.solve(rows[:, held], free[held]) @ rows
                except np.linalg.LinAlgError:
                    direction = free.copy()
                direction[held] = 0
            stopped = ((x <= self.lower) & (direction < 0)) | ((x >= self.upper) & (direction > 0))
            if not stopped.any():
                break
            held = held | stopped
        return direction

    def _search(self, point: Point, direction: Array) -> Point | None:
        """A better point along the direction, within the bounds and one stride; None if none is found."""
        slope = point.gradient @ direction
        if not slope < 0:
            return None
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(direction > 0, self.upper - point.x, self.lower - point.x) / direction
        longest = min(1 / np.abs(direction / self.stride(point.x)).max(), np.where(direction != 0, room, np.inf).min())
        rounding = _NOISE * (abs(point.value) + _TYPICAL_TERMS)
        length, best = min(1.0, longest), None
        for _ in range(_MOST_TRIALS):
            x = point.x + length * direction
            # A parameter that reaches its bound lands exactly on it.
            x = np.where(
                (direction != 0) & (room <= length * (1 + _ON_BOUND)),
                np.where(direction > 0, self.upper, self.lower),
                x,
            )
            trial = self.at(x)
            new_slope = trial.gradient @ direction if trial.finite else math.inf
            # Near the optimum the gain is smaller than the objective's noise. A step then counts as a gain if the
            # objective is no worse, and the slope shows that it has not gone far past the minimum.
            gained = trial.value <= point.value + _SUFFICIENT_DECREASE * length * slope or (
                trial.value <= point.value + rounding and new_slope < -_SLOPE_SHARE * slope
            )
            if trial.finite and gained and (best is None or trial.value <= best.value + rounding):
                if new_slope >= _SLOPE_SHARE * slope or length >= longest:
                    return trial
                best, length = trial, min(_LENGTHENING * length, longest)
            elif best is not None:
                break
            else:
                # Shorten to the minimum of the parabola that has this slope and passes through the trial.
                excess = trial.value - point.value - length * slope if trial.finite else math.inf
                length *= (
                    min(max(-slope * length / (2 * excess), _LEAST_SHORTENED), _MOST_SHORTENED)
                    if excess > 0
                    else _MOST_SHORTENED
                )
                longest = length
        return best
