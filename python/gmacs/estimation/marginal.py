"""The objective with random effects integrated out by Laplace's approximation."""

from __future__ import annotations

import math

import numpy as np

from gmacs._native import core
from gmacs.assembly.problem import Array, Problem
from gmacs.assembly.values import STAGE_INPUTS
from gmacs.estimation.joint import Joint
from gmacs.estimation.optimiser import Mask, Minimiser, inverse_root, reach_of
from gmacs.estimation.phases import PRECISE

# In standard errors: the step of a difference, and how much curvature may go unmeasured. The
# second bounds the relative error of any variance.
_STEP = 1e-3
_UNMEASURED = 0.005


def spread_parameters(problem: Problem) -> Mask:
    """The standard deviations and correlations of the random groups."""
    entries, found = problem.terms.values.entries, np.zeros(len(problem.names), dtype=bool)
    waiting = [
        value
        for group in problem.groups
        if group.node.random
        for value in (group.sd, group.correlation)
        if value is not None
    ]
    while waiting:
        entry = entries[waiting.pop()]
        if entry["kind"] == "parameter":
            found[entry["inputs"][0] - STAGE_INPUTS] = True
        else:
            waiting += entry.get("inputs", ())
    return found


class Marginal:
    """A function of the whole parameter vector, whose `random` elements are only a first guess."""

    def __init__(self, joint: Joint, random: Mask) -> None:
        self.joint = joint
        self.random = np.flatnonzero(random)
        self._laplace = core.Laplace(joint.tape, (self.random + STAGE_INPUTS).tolist())
        self._threads = joint.settings.threads

    def mode(self, x: Array) -> tuple[float, Array]:
        """The value, and `x` with the random effects at their mode; infinite if there is none."""
        found = self._laplace.mode(self.joint.inputs(x), self._threads)
        return (found[0], found[1][STAGE_INPUTS:].copy()) if found else (math.inf, x)

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value, _ = self.mode(x)
        self.joint.effort.marginal_gradients += 1
        self.joint.report(value)
        if not math.isfinite(value):
            return math.inf, np.full(len(x), math.nan)
        return value, self._laplace.gradient(self.joint.inputs(x), self._threads)[STAGE_INPUTS:]

    def skew(self, x: Array) -> tuple[Array, Array]:
        """A root of the random effects' covariance, and the gradient of half the log-determinant."""
        root, gradient = self._laplace.skew(self.joint.inputs(x), self._threads)
        return root[STAGE_INPUTS:], gradient[STAGE_INPUTS:]

    def _determinant_slope(self, x: Array) -> Array:
        """The part of the gradient that the log-determinant adds."""
        value, gradient = self.evaluate(x)
        return gradient - self.joint.evaluate(self.mode(x)[1])[1] if math.isfinite(value) else gradient

    def profile_hessian(self, x: Array, fixed: Mask) -> tuple[Array, Array]:
        """The Hessian without the log-determinant's part, and the joint Hessian that it comes from."""
        joint = self.joint.hessian(self.mode(x)[1], np.arange(len(x)))
        cross = joint[np.ix_(self.random, fixed)]
        return joint[np.ix_(fixed, fixed)] - cross.T @ np.linalg.solve(
            joint[np.ix_(self.random, self.random)], cross
        ), joint

    def _bend(self, x: Array, fixed: Mask, direction: Array, slope: Array) -> Array:
        """The log-determinant's curvature times a direction, by a difference of exact gradients."""
        moved = x.copy()
        moved[fixed] += _STEP * direction
        return (self._determinant_slope(moved) - slope)[fixed] / _STEP

    def rough_hessian(self, x: Array, fixed: Mask) -> Array:
        """For the optimiser: the log-determinant matters most to the spread parameters."""
        hessian, _ = self.profile_hessian(x, fixed)
        slope, spread = self._determinant_slope(x), np.flatnonzero(spread_parameters(self.joint.problem)[fixed])
        added = np.zeros_like(hessian)
        for k in spread:
            added[:, k] = added[k] = self._bend(x, fixed, np.eye(len(hessian))[k], slope)
        return hessian + added

    def hessian(self, x: Array, fixed: Mask) -> tuple[Array, Array]:
        """The Hessian, and the joint one.

        Next to the rest, the log-determinant curves in few directions. They are found by Lanczos'
        method, until random probes show that what remains is negligible.
        """
        problem = self.joint.problem
        hessian, joint = self.profile_hessian(x, fixed)
        size = len(hessian)
        reach = reach_of(x, problem.lower, problem.upper)[fixed]
        root = inverse_root(hessian + np.diag(0.01 / reach**2), reach, np.zeros(size))
        slope = self._determinant_slope(x)
        rng = np.random.default_rng(0)
        basis, images = np.empty((size, 0)), np.empty((size, 0))
        lead, quiet = rng.standard_normal(size), 0
        probing = True
        while basis.shape[1] < size and quiet < 2:
            for _ in range(2):
                lead -= basis @ (basis.T @ lead)
            lead /= np.linalg.norm(lead)
            image = root.T @ self._bend(x, fixed, root @ lead, slope)
            basis, images = np.column_stack([basis, lead]), np.column_stack([images, image])
            lead = image - basis @ (basis.T @ image)
            # Lanczos' own directions feel the largest curvature left; a random one feels the average.
            left = np.linalg.norm(lead) * (math.sqrt(size - basis.shape[1]) / 3 if probing else 1)
            if not math.isfinite(left):
                return np.full_like(hessian, math.nan), joint
            settled = left < _UNMEASURED / (1 if probing else 3)
            quiet = quiet + 1 if settled and probing else quiet * probing
            lead, probing = (rng.standard_normal(size), True) if settled else (lead, False)
        inner = basis.T @ images
        whitened = images @ basis.T + basis @ images.T - basis @ ((inner + inner.T) / 2) @ basis.T
        back = np.linalg.inv(root)
        return hessian + back.T @ whitened @ back, joint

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
            lambda own: self.rough_hessian(whole(own), fixed),
            problem.lower[fixed],
            problem.upper[fixed],
            hessian_cost=0,
        )
        point = minimiser.at(x[fixed])
        if point.finite and fixed.any():
            point = minimiser.minimise(point, PRECISE, 15)
        return self.mode(whole(point.x))[1]
