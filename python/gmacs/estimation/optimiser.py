"""Minimisation within bounds: BFGS, started and refreshed from the exact Hessian.

A Hessian costs as much as hundreds of gradients, and saves thousands.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Tolerance:
    """`decrease` is what a Newton step is expected to gain."""

    decrease: float
    gradient: float = math.inf


@dataclass
class Point:
    x: Array
    value: float
    gradient: Array

    @property
    def finite(self) -> bool:
        return math.isfinite(self.value) and math.isfinite(self.gradient @ self.gradient)


def held_at_bounds(point: Point, lower: Array, upper: Array) -> Mask:
    return ((point.x <= lower) & (point.gradient >= 0)) | ((point.x >= upper) & (point.gradient <= 0))


def stride_of(x: Array, lower: Array, upper: Array) -> Array:
    """How far each parameter may go in one step."""
    return np.minimum(np.maximum(2, np.abs(x) / 4), (upper - lower) / 4)


def inverse_root(hessian: Array, stride: Array, gradient: Array) -> Array:
    """R such that R R' is the inverse of a positive definite matrix close to the Hessian."""
    hessian = np.nan_to_num(hessian, nan=0, posinf=0, neginf=0)
    # Where there is no curvature, this much keeps a step within a parameter's stride.
    hessian = hessian + np.diag(np.abs(gradient) / stride * 0.3 + 1e-9 / stride**2)
    scale = 1 / np.sqrt(np.maximum(np.abs(hessian.diagonal()), 1e-9 / stride**2))
    scaled = hessian * np.outer(scale, scale)
    try:
        root = np.linalg.inv(np.linalg.cholesky(scaled + 1e-10 * np.eye(len(scaled)))).T
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(scaled)
        root = vectors / np.sqrt(np.maximum(np.abs(values), min(abs(values[0]), 1e-2) + 1e-10))
    return root * scale[:, None]


class InverseHessian:
    """A dense matrix plus recent BFGS updates, which are cheaper to keep apart for a while."""

    _KEPT = 32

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
        curvature = step @ change
        if not curvature > 0:
            return
        if self._count == self._KEPT:
            self._matrix, self._count = self.rows(slice(None)), 0
        predicted = self.times(change)
        other = ((1 + change @ predicted / curvature) / 2 * step - predicted) / curvature
        self._left[self._count : self._count + 2] = step, other
        self._right[self._count : self._count + 2] = other, step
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
        """`hessian_cost` is in evaluations."""
        self._evaluate = evaluate
        self._hessian = hessian
        self.lower = lower
        self.upper = upper
        self.patience = max(int(hessian_cost * 0.6), 20)
        self.inverse: InverseHessian | None = None

    def at(self, x: Array) -> Point:
        return Point(x, *self._evaluate(x))

    def stride(self, x: Array) -> Array:
        return stride_of(x, self.lower, self.upper)

    def refresh(self, point: Point) -> None:
        hessian = self._hessian(point.x)
        held = held_at_bounds(point, self.lower, self.upper)
        apart = np.where(held[:, None] | held, np.diag(np.abs(hessian.diagonal())), hessian)
        root = inverse_root(apart, self.stride(point.x), point.gradient)
        self.inverse = InverseHessian(root @ root.T)

    def extend(self, point: Point, known: Array, new: Mask, columns: Array) -> None:
        """Keep what is `known` of the old parameters, given the Hessian's columns for the new ones."""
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
        for _ in range(rounds):
            fresh = self.inverse is None
            if fresh:
                self.refresh(point)
            before = point
            point, finished = self.descend(point, tolerance)
            if finished or (fresh and point is before):
                break
            self.inverse = None
        return point

    def descend(self, point: Point, tolerance: Tolerance) -> tuple[Point, bool]:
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
        """The Newton step with those parameters kept still that a bound holds or would stop."""
        assert self.inverse is not None
        free = direction = -self.inverse.times(gradient)
        for _ in range(10):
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
        slope = point.gradient @ direction
        if not slope < 0:
            return None
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(direction > 0, self.upper - point.x, self.lower - point.x) / direction
        longest = min(1 / np.abs(direction / self.stride(point.x)).max(), np.where(direction != 0, room, np.inf).min())
        # Far above the last digit, as terms such as large log-gammas cancel.
        rounding = 1e-9 * (abs(point.value) + 1000)
        length, best = min(1.0, longest), None
        for _ in range(30):
            x = point.x + length * direction
            # A parameter that reaches its bound lands exactly on it.
            x = np.where(
                (direction != 0) & (room <= length * (1 + 1e-9)), np.where(direction > 0, self.upper, self.lower), x
            )
            trial = self.at(x)
            new_slope = trial.gradient @ direction if trial.finite else math.inf
            # Near the optimum the gain is lost in rounding, and the slope is the better guide.
            gained = trial.value <= point.value + 1e-4 * length * slope or (
                trial.value <= point.value + rounding and new_slope < -0.9 * slope
            )
            if trial.finite and gained and (best is None or trial.value <= best.value + rounding):
                if new_slope >= 0.9 * slope or length >= longest:
                    return trial
                best, length = trial, min(4 * length, longest)
            elif best is not None:
                break
            else:
                excess = trial.value - point.value - length * slope if trial.finite else math.inf
                length *= min(max(-slope * length / (2 * excess), 0.1), 0.5) if excess > 0 else 0.5
                longest = length
        return best
