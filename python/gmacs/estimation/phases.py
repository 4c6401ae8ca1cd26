"""Penalised likelihood, freeing the parameters phase by phase."""

from __future__ import annotations

import math

import numpy as np

from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.escape import NEAR, escape
from gmacs.estimation.joint import Joint
from gmacs.estimation.optimiser import Mask, Minimiser, Tolerance

# These values are rules of thumb, not derived.
ROUGH = Tolerance(0.03)  # for an early phase, which only gives the next its start
PRECISE = Tolerance(1e-10, 1e-5)
_POLISHED = Tolerance(1e-14, 1e-7)  # near the limit of rounding; a polish that falls short of it is no failure
_POLISHING_STEPS = 5
# The most rounds of a minimisation. Each has a Hessian and then BFGS steps.
_ROUGH_ROUNDS = 3
_PRECISE_ROUNDS = 60
# If a phase's new parameters are under this share of all, only their columns of the Hessian are computed.
_FEW_NEW = 0.3
# Robust likelihoods have many minima, which differ in the observations that they treat as outliers. With a
# sharpness below one, a residual must be larger to count as an outlier. Fitting every phase so, and only then the
# true likelihood, leads different starts to the same, and better, minima.
EARLY_SHARPNESS = 0.6


class _OutOfEvaluationsError(Exception):
    pass


def minimise_in_phases(joint: Joint, start: Array, free: Mask, *, precise: bool = True) -> Array:
    """The parameters at the minimum over the `free` ones. Unless `precise`, the last phase too stops roughly."""
    problem, settings = joint.problem, joint.settings
    run = _Run(joint, start)
    if not math.isfinite(joint.value(start)):
        raise InputError("the objective is not finite at the start values")
    phases = np.maximum(problem.phases, settings.first_phase)
    numbers = sorted(set(phases[free].tolist()))
    robust = any(series.likelihood.has_many_minima for series in problem.observations.series)
    softened = robust and settings.first_phase <= 1 and settings.evaluations is None
    for number in numbers:
        last = number == numbers[-1]
        joint.label = f"phase {number} of {numbers[-1]}"
        joint.set_stage(last_phase=last, sharpness=EARLY_SHARPNESS if softened else 1)
        run.stage(free & (phases <= number), PRECISE if last and precise and not softened else ROUGH)
    joint.set_stage(last_phase=True, sharpness=1)
    if softened and numbers:
        # Fishing deviations are not searched for other minima. The catch fixes each year's fishing mortality, even
        # where an uncertain mean gives its deviation a large standard error.
        loose = [k for group in problem.groups if not group.name.startswith("fishing") for k in group.positions]
        run.stage(free, PRECISE if precise else ROUGH, tried=np.isin(np.arange(len(start)), loose) if precise else None)
    return run.x


def polish(joint: Joint, x: Array, free: Mask, hessian: Array) -> Array:
    """Newton steps with a Hessian that is already known."""
    run = _Run(joint, x)
    run.stage(free, _POLISHED, hessian)
    return run.x


class _Run:
    """Carries the parameters, and the inverse Hessian of those that were free, from one phase to the next."""

    def __init__(self, joint: Joint, start: Array) -> None:
        self.joint = joint
        self.x = start.copy()
        self._active = np.zeros(len(start), dtype=bool)
        self._known: Array | None = None

    def stage(
        self, active: Mask, tolerance: Tolerance, hessian: Array | None = None, tried: Mask | None = None
    ) -> None:
        """Minimise over the `active` parameters, keeping the best point if the evaluations run out.

        A given `hessian` is used in place of new ones. `tried` are the deviations to search for a better minimum.
        """
        joint, x, settings = self.joint, self.x, self.joint.settings
        chosen = np.flatnonzero(active)
        effort = joint.effort
        allowed = min(
            math.inf if settings.evaluations is None else settings.evaluations - 1,
            math.inf if settings.evaluations_per_phase is None else effort.gradients + settings.evaluations_per_phase,
        )
        best = math.inf, x[chosen]

        def evaluate(own: Array) -> tuple[float, Array]:
            nonlocal best
            if effort.gradients >= allowed:
                raise _OutOfEvaluationsError
            x[chosen] = own
            value, gradient = joint.evaluate(x)
            best = (value, own) if value < best[0] else best
            return value, gradient[chosen]

        def columns(own: Array, wanted: Mask | None = None) -> Array:
            x[chosen] = own
            return (
                joint.hessian(x, chosen if wanted is None else chosen[wanted])[chosen] if hessian is None else hessian
            )

        minimiser = Minimiser(
            evaluate, columns, joint.problem.lower[chosen], joint.problem.upper[chosen], hessian_cost=len(chosen)
        )
        try:
            point = minimiser.at(x[chosen])
            new = ~self._active[chosen]
            if self._known is not None and new.sum() < _FEW_NEW * len(chosen):
                minimiser.extend(point, self._known, new, columns(point.x, new))
            if hessian is not None:
                minimiser.patience = _POLISHING_STEPS
            if tried is not None:
                first = minimiser.minimise(point, NEAR, _ROUGH_ROUNDS)
                point = escape(minimiser, first, tried[chosen]) if minimiser.inverse else first
                effort.gained_by_search = first.value - point.value
            x[chosen] = minimiser.minimise(
                point,
                tolerance,
                1 if hessian is not None else _PRECISE_ROUNDS if tolerance is PRECISE else _ROUGH_ROUNDS,
            ).x
        except _OutOfEvaluationsError:
            x[chosen] = best[1]
        self._active = active
        self._known = minimiser.inverse.rows(slice(None)) if minimiser.inverse else None
