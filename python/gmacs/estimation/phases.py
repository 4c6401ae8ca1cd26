"""Penalised likelihood, freeing the parameters phase by phase."""

from __future__ import annotations

import math

import numpy as np

from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.escape import NEAR, escape
from gmacs.estimation.joint import Joint
from gmacs.estimation.optimiser import Mask, Minimiser, Tolerance

ROUGH = Tolerance(0.03)
PRECISE = Tolerance(1e-10, 1e-5)
# Robust likelihoods have many minima, which differ in what they give up on as outliers. Giving up
# later until every parameter is free leads different starts to the same, and better, ones.
EARLY_SHARPNESS = 0.6


class _OutOfEvaluationsError(Exception):
    pass


def minimise_in_phases(joint: Joint, start: Array, free: Mask, *, precise: bool = True) -> Array:
    problem, settings = joint.problem, joint.settings
    run = _Run(joint, start)
    if not math.isfinite(joint.value(start)):
        raise InputError("the objective is not finite at the start values")
    phases = np.maximum(problem.phases, settings.first_phase)
    numbers = sorted(set(phases[free].tolist()))
    robust = any(series.likelihood == "robust_multinomial" for series in problem.description.compositions)
    softened = robust and settings.first_phase <= 1 and settings.evaluations is None
    for number in numbers:
        last = number == numbers[-1]
        joint.label = f"phase {number} of {numbers[-1]}"
        joint.set_stage(last_phase=last, sharpness=EARLY_SHARPNESS if softened else 1)
        run.stage(free & (phases <= number), PRECISE if last and precise and not softened else ROUGH)
    joint.set_stage(last_phase=True, sharpness=1)
    if softened and numbers:
        # Fishing mortality is tied to its catch, however loosely its mean is.
        loose = [k for group in problem.groups if not group.name.startswith("fishing") for k in group.positions]
        run.stage(free, PRECISE if precise else ROUGH, tried=np.isin(np.arange(len(start)), loose) if precise else None)
    return run.x


def polish(joint: Joint, x: Array, free: Mask, hessian: Array) -> Array:
    """Newton steps with a Hessian that is already known."""
    run = _Run(joint, x)
    run.stage(free, Tolerance(1e-14, 1e-7), hessian)
    return run.x


class _Run:
    def __init__(self, joint: Joint, start: Array) -> None:
        self.joint = joint
        self.x = start.copy()
        self._active = np.zeros(len(start), dtype=bool)
        self._known: Array | None = None

    def stage(
        self, active: Mask, tolerance: Tolerance, hessian: Array | None = None, tried: Mask | None = None
    ) -> None:
        """`tried` are the deviations that may have a better minimum nearby."""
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
            if self._known is not None and new.sum() < 0.3 * len(chosen):
                minimiser.extend(point, self._known, new, columns(point.x, new))
            if hessian is not None:
                minimiser.patience = 5
            if tried is not None:
                first = minimiser.minimise(point, NEAR, 3)
                point = escape(minimiser, first, tried[chosen]) if minimiser.inverse else first
                effort.gained_by_search = first.value - point.value
            x[chosen] = minimiser.minimise(
                point, tolerance, 1 if hessian is not None else 60 if tolerance is PRECISE else 3
            ).x
        except _OutOfEvaluationsError:
            x[chosen] = best[1]
        self._active = active
        self._known = minimiser.inverse.rows(slice(None)) if minimiser.inverse else None
