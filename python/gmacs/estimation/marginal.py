"""The objective with random effects integrated out by Laplace's approximation."""

from __future__ import annotations

import math

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array, parameter_position
from gmacs.core.tape import Conditional, Laplace, Mode, ObjectiveTape
from gmacs.estimation.curvature import from_products
from gmacs.estimation.joint import Joint
from gmacs.estimation.optimiser import Mask, Minimiser, inverse_root, stride_of
from gmacs.estimation.phases import PRECISE

# Both are in units of standard errors. _STEP is the step for finite differences of the gradient. _UNMEASURED is
# how much curvature may be neglected, and so about the largest relative error left in a standard error.
_STEP = 1e-3
_UNMEASURED = 0.005
_UNMEASURED_BY_SIZE = 0.02  # with effects by size there are many more directions to measure, and each costs more
_BEFORE_ALL = -1_000_000


def variance_parameters(problem: Problem) -> Mask:
    """The standard deviations and correlations of the random groups."""
    entries, found = problem.terms.values.entries, np.zeros(len(problem.names), dtype=bool)
    waiting = [
        value
        for group in problem.groups
        if group.node.random
        for value in (*group.sds, group.correlation, group.size_correlation)
        if value is not None
    ]
    waiting += [each.value for each in problem.correlations] + problem.parameters.covariates.latent.extra_sds
    while waiting:
        entry = entries[waiting.pop()]
        if entry.kind != "parameter":
            waiting += entry.inputs
        elif (k := parameter_position(entry.inputs[0])) is not None:
            found[k] = True
    return found


def laplace_of(problem: Problem, tape: ObjectiveTape, random: Mask, threads: int = 1) -> Laplace:
    """Deviations are placed in their years. Any other parameter may act in every year, so it is placed before all."""
    places, first = dict[int | None, tuple[int, int]](), problem.layout.years[0]
    sets = (grid.rows for group in problem.groups for grid in group.grids)
    others = (group.stretches for group in problem.groups if not group.grids)
    for number, rows in enumerate((*sets, *others)):
        places |= {each.position: (each.year - first, number) for row in rows for each in row if each.year is not None}
    positions = np.flatnonzero(random).tolist()
    return Laplace(tape, positions, threads, [places.get(k, (_BEFORE_ALL, 0)) for k in positions])


class Marginal:
    """The marginal objective. It takes all the parameters; the `random` ones only start the search for their mode."""

    def __init__(self, joint: Joint, random: Mask) -> None:
        self.joint = joint
        self._laplace = laplace_of(joint.problem, joint.tape, random, joint.settings.threads)
        self._variances = variance_parameters(joint.problem)

    def mode(self, x: Array) -> Mode:
        """The value, and `x` with the random effects at their mode; infinite if there is none."""
        return self._laplace.mode(x) or Mode(math.inf, x)

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value, _ = self.mode(x)
        self.joint.effort.marginal_gradients += 1
        self.joint.report(value)
        if not math.isfinite(value):
            return math.inf, np.full(len(x), math.nan)
        return value, self._laplace.gradient(x)

    def given(self, x: Array) -> Conditional:
        return self._laplace.given(self.mode(x).x)

    def _determinant_slope(self, x: Array) -> Array:
        """The part of the gradient that the log-determinant adds."""
        value, gradient = self.evaluate(x)
        if math.isfinite(value):
            gradient -= self.joint.tape.slope(self.mode(x).x).gradient
        return gradient

    def rough_hessian(self, x: Array, fixed: Mask) -> tuple[Array, Array]:
        """An approximate Hessian of the marginal objective, and the joint one's exact columns for the `fixed`.

        The first leaves out the curvature of Laplace's log-determinant, except for the sds and correlations.
        """
        joint = self.joint.hessian(self.mode(x).x, np.flatnonzero(fixed))
        absorbed = self.given(x).transposed_root_times(joint) if fixed.any() else joint
        hessian = joint[fixed] - absorbed.T @ absorbed
        # For sds and correlations the joint and log-determinant parts nearly cancel, so their sum is found directly, by
        # central differences of the marginal gradient.
        for k in np.flatnonzero(self._variances[fixed]):
            position = np.flatnonzero(fixed)[k]
            move = np.zeros(len(x))
            move[position] = step = _STEP / math.sqrt(max(abs(joint[position, k]), 1))
            hessian[:, k] = hessian[k] = (self.evaluate(x + move)[1] - self.evaluate(x - move)[1])[fixed] / (2 * step)
        return hessian, joint

    def hessian(self, x: Array, fixed: Mask) -> tuple[Array, Array]:
        """As `rough_hessian`, with the curvature that it omits."""
        if not math.isfinite(self.mode(x).value):
            return np.full((fixed.sum(), fixed.sum()), math.nan), np.full((len(x), fixed.sum()), math.nan)
        problem, slope = self.joint.problem, self._determinant_slope(x)
        hessian, joint = self.rough_hessian(x, fixed)
        others = fixed & ~self._variances
        block = np.ix_(others[fixed], others[fixed])
        stride = stride_of(x, problem.lower, problem.upper)[others]
        root = inverse_root(hessian[block] + np.diag(0.01 / stride**2), stride, np.zeros(len(stride)))

        def bend(direction: Array) -> Array:
            """The log-determinant's curvature times a direction, both in standard errors."""
            moved = x.copy()
            moved[others] += _STEP * root @ direction
            return root.T @ (self._determinant_slope(moved) - slope)[others] / _STEP

        back = np.linalg.inv(root)
        negligible = _UNMEASURED_BY_SIZE if problem.by_size.any() else _UNMEASURED
        hessian[block] += back.T @ from_products(bend, len(stride), negligible) @ back
        return hessian, joint

    def minimise(self, x: Array, fixed: Mask) -> Array:
        problem, x = self.joint.problem, x.copy()

        def whole(own: Array) -> Array:
            x[fixed] = own
            return x

        def evaluate(own: Array) -> tuple[float, Array]:
            value, gradient = self.evaluate(whole(own))
            return value, gradient[fixed]

        minimiser = Minimiser(
            evaluate,
            lambda own: self.rough_hessian(whole(own), fixed)[0],
            problem.lower[fixed],
            problem.upper[fixed],
            hessian_cost=0,
        )
        point = minimiser.at(x[fixed])
        if point.finite and fixed.any():
            point = minimiser.minimise(point, PRECISE, 15)
        self.joint.stopped = minimiser.stopped and minimiser.stopped.among(np.flatnonzero(fixed))
        return self.mode(whole(point.x)).x
