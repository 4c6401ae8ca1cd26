"""Random effects by size as functions of nearly independent standard normal variables, for MCMC.

They are too many for the sampler to learn a covariance of. Given the other parameters p, they are about normal, with a
mode that moves by G and a covariance R R'. So

    effects = fitted + G (p - fitted p) + s R v.

The factor s is (sd / fitted sd)^a, where a is the share of an effect's variance that the data leave. One that they do
not inform then widens with its sd, as it should. None of this changes the posterior.
"""

from __future__ import annotations

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array, parameter_position
from gmacs.core.tape import ObjectiveTape
from gmacs.errors import InputError
from gmacs.estimation.marginal import laplace_of


class Standardised:
    """Its points have the other parameters first, and then v."""

    def __init__(self, problem: Problem, tape: ObjectiveTape, fitted: Array) -> None:
        laplace = laplace_of(problem, tape, problem.by_size)
        if (mode := laplace.mode(fitted)) is None:
            raise InputError("MCMC cannot start, as the effects by size have no mode")
        self.others, self._fitted, self._effects = np.flatnonzero(~problem.by_size), mode.x, laplace.given(mode.x)
        self._response = -self._effects.times(tape.hessian(mode.x, self.others))
        variances = (self._effects.directions() ** 2).sum(axis=1)
        # For each set whose sd is estimated on the log scale: that parameter, the effects, and their powers a.
        self._widening: list[tuple[int, list[int], Array]] = []
        entries = problem.terms.values.entries
        for group in (each for each in problem.groups if each.grids and each.node.random and len(each.sds) == 1):
            sd = entries[group.sds[0]]
            log_sd = entries[sd.inputs[0]] if sd.kind == "exp" else None
            if log_sd and log_sd.kind == "parameter" and (k := parameter_position(log_sd.inputs[0])) is not None:
                powers = np.clip(variances[group.positions] * np.exp(-2 * mode.x[k]), 0, 1)
                self._widening.append((k, group.positions, powers))

    def absorbed(self, columns: Array) -> Array:
        """What the effects take from the others' precision, given the Hessian's `columns` for those."""
        return -columns.T @ self._response

    def _parts(self, point: Array) -> tuple[Array, Array, Array]:
        """All the parameters; s R v; and log s."""
        others, x = point[: len(self.others)], self._fitted.copy()
        x[self.others] = others
        logs = np.zeros(len(x))
        for k, positions, powers in self._widening:
            logs[positions] = powers * (x[k] - self._fitted[k])
        errors = np.exp(logs) * self._effects.root_times(point[len(others) :])
        return x + self._response @ (others - self._fitted[self.others]) + errors, errors, logs

    def parameters(self, point: Array) -> Array:
        return self._parts(point)[0]

    def slope(self, tape: ObjectiveTape, point: Array) -> tuple[float, Array]:
        """The objective less the log of the Jacobian, and its gradient."""
        x, errors, logs = self._parts(point)
        value, gradient = tape.slope(x)
        for k, positions, powers in self._widening:
            gradient[k] += powers @ (gradient[positions] * errors[positions] - 1)
        of_others = gradient[self.others] + gradient @ self._response
        return value - logs.sum(), np.concatenate(
            [of_others, self._effects.transposed_root_times(np.exp(logs) * gradient)]
        )
