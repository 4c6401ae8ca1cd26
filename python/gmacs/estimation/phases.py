"""Penalised likelihood, freeing the parameters phase by phase."""

from __future__ import annotations

import math

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation import climbs, jumps
from gmacs.estimation.basins import SAME_OPTIMUM, Basins
from gmacs.estimation.joint import Joint
from gmacs.estimation.optimiser import InverseHessian, Mask, Minimiser, Tolerance
from gmacs.estimation.surface import OutOfEvaluationsError, Surface
from gmacs.estimation.tether import descend_tethered

# These values are rules of thumb, not derived.
ROUGH = Tolerance(0.03)  # for an early phase, which only gives the next its start
NEAR = Tolerance(0.003)  # close enough to a minimum to compare others with it
PRECISE = Tolerance(1e-10, 1e-5)
_POLISHED = Tolerance(1e-14, 1e-7)  # near the limit of rounding; a polish that falls short of it is no failure
_POLISHING_STEPS = 5
# The most rounds of a minimisation. Each has a Hessian and then BFGS steps.
_ROUGH_ROUNDS = 3
_PRECISE_ROUNDS = 40
# If a phase's new parameters are under this share of all, only their columns of the Hessian are computed.
_FEW_NEW = 0.3
# Robust likelihoods have many minima, which differ in the observations that they treat as outliers. With a
# sharpness below one, a residual must be larger to count as an outlier. Fitting every phase so, and only then the
# true likelihood, leads different starts to the same, and better, minima.
EARLY_SHARPNESS = 0.6
# What a fit spends on looking for a better minimum nearby, as shares of what it took to find the first.
_LOOKING = 0.3
_LOOKING_AMONG_MANY = 1.7
_CLEARLY_WORSE = 0.25  # two such minima, or a gain of so much, show that there are many
_TRIED_AGAIN = 20
_LEAST_CLIMBED = 0.3  # strides of standard error; a search climbs along better known parameters too
_USUAL_COST = 8  # gradients for each parameter; a fit that took more does not look for longer


def has_many_minima(problem: Problem) -> bool:
    return any(series.likelihood.has_many_minima for series in problem.observations.series)


def minimise_in_phases(joint: Joint, start: Array, free: Mask, *, precise: bool = True) -> Array:
    """The parameters at the minimum over the `free` ones. Unless `precise`, the last phase too stops roughly.

    If a phase does not settle, the values that later ones hold are too far out, and the fit starts again on a tether.
    """
    problem, settings = joint.problem, joint.settings
    at_start = joint.value(start)
    if not math.isfinite(at_start):
        raise InputError("the objective is not finite at the start values")
    # A fit that is told where to begin, or when to stop, takes only the steps that it was asked for.
    thorough = settings.first_phase <= 1 and settings.evaluations is None and settings.evaluations_per_phase is None
    sharpness = EARLY_SHARPNESS if thorough and has_many_minima(problem) else 1
    run, phases = Run(joint, start), np.maximum(problem.phases, settings.first_phase)
    numbers = sorted(set(phases[free].tolist()))
    for number in numbers:
        last = number == numbers[-1]
        joint.label = f"phase {number} of {numbers[-1]}"
        joint.set_stage(last_phase=last, sharpness=sharpness)
        if last and precise and not thorough:
            run.stage(free, PRECISE, _PRECISE_ROUNDS)
        elif not run.stage(free & (phases <= number), ROUGH, _ROUGH_ROUNDS - (thorough and not last)) and thorough:
            run = Run.on_a_tether(joint, start, free)
            break
    joint.set_stage(last_phase=True, sharpness=1)
    if not (thorough and numbers):
        return run.x
    tolerance = ROUGH if not precise else NEAR if sharpness < 1 else PRECISE
    rounds = _PRECISE_ROUNDS if tolerance is PRECISE else _ROUGH_ROUNDS
    run.stage(free, tolerance, rounds)
    if joint.value(run.x) > at_start + SAME_OPTIMUM:
        # The start was an earlier fit's better minimum, which the early phases left.
        run = Run(joint, start)
        run.stage(free, tolerance, rounds)
    if precise and (run.look_around() or tolerance is not PRECISE):
        run.finish()
    return run.x


def polish(joint: Joint, x: Array, free: Mask, hessian: Array) -> Array:
    """Newton steps with a Hessian that is already known."""
    surface = Surface(joint, x, free)
    known = hessian[np.ix_(free, free)]
    minimiser = Minimiser(surface.evaluate, lambda _: known, surface.lower, surface.upper, hessian_cost=0)
    minimiser.patience = _POLISHING_STEPS
    try:
        return surface.whole(minimiser.minimise(minimiser.at(x[free]), _POLISHED, 1).x)
    except OutOfEvaluationsError:
        return surface.whole(surface.lowest[1])


class Run:
    """Carries the parameters, and the inverse Hessian of those that were free, from one phase to the next."""

    def __init__(self, joint: Joint, start: Array, active: Mask | None = None, covariance: Array | None = None) -> None:
        self.joint, self.x, self.covariance = joint, start.copy(), covariance
        self._active = np.zeros(len(start), dtype=bool) if active is None else active

    @classmethod
    def on_a_tether(cls, joint: Joint, start: Array, free: Mask) -> Run:
        joint.label = "all parameters, held near their starts"
        surface = Surface(joint, start, free)
        surface.sharpen(EARLY_SHARPNESS if has_many_minima(joint.problem) else 1)
        x, inverse = descend_tethered(surface, start[free])
        surface.sharpen(1)
        return cls(joint, surface.whole(x), free, inverse.rows(slice(None)))

    def stage(self, active: Mask, tolerance: Tolerance, rounds: int) -> bool:
        """Minimise over the `active` parameters, and say whether they settled.

        If the evaluations run out, the best point is kept.
        """
        surface = Surface(self.joint, self.x, active)
        minimiser, new = surface.minimiser(), ~self._active[active]
        try:
            point = minimiser.at(self.x[active])
            if self.covariance is not None and not new.any():
                minimiser.inverse = InverseHessian(self.covariance)
            elif self.covariance is not None and new.sum() < _FEW_NEW * len(new):
                minimiser.extend(point, self.covariance, new, surface.hessian(point.x, new))
            self.x = surface.whole(minimiser.minimise(point, tolerance, rounds).x)
        except OutOfEvaluationsError:
            self.x = surface.whole(surface.lowest[1])
        self.joint.stopped = minimiser.stopped and minimiser.stopped.among(surface.chosen)
        self._active = active
        self.covariance = minimiser.inverse.rows(slice(None)) if minimiser.inverse else None
        return minimiser.inverse is not None and not minimiser.stopped

    def basins(self, allowance: float) -> Basins:
        """The present point as the first minimum of a search."""
        surface = Surface(self.joint, self.x, self._active)
        minimiser = surface.minimiser()
        point = minimiser.at(self.x[self._active])
        if self.covariance is None:
            minimiser.refresh(point)
        covariance = minimiser.inverse.rows(slice(None)) if minimiser.inverse else self.covariance
        assert covariance is not None
        return Basins(surface, point, covariance, allowance)

    def look_around(self) -> bool:
        """Move to a better minimum if a short search finds one, and say whether it did."""
        effort = self.joint.effort
        self.joint.label = "looking for a better optimum"
        spent = min(effort.spent, _USUAL_COST * len(self.x))
        basins = self.basins(_LOOKING * spent)
        first = basins.best
        if not first.finite:
            return False
        if (returned := jumps.without_strays(basins)) is not None and basins.at(returned).finite:
            other, stopped = Run(self.joint, basins.surface.whole(returned), self._active), self.joint.stopped
            other.stage(self._active, NEAR, _ROUGH_ROUNDS)
            self.joint.stopped = stopped  # a trial's reason for stopping is not the fit's
            basins.meet(basins.at(other.x[self._active]))
            if basins.best is not first and other.covariance is not None:
                basins.take_covariance(other.covariance)
            basins.allow(_LOOKING * spent)
        robust = has_many_minima(self.joint.problem)
        left = jumps.displace(basins, jumps.doubtful_deviations(basins)) if robust else []
        worse = [each for each in basins.known if each.value > basins.best.value + _CLEARLY_WORSE]
        if len(worse) > 1 or any(each is first for each in worse):
            basins.allow((_LOOKING_AMONG_MANY - _LOOKING) * spent)
            jumps.displace(basins, [(k, sign) for k, sign in left if sign * first.x[k] <= 0])
            if basins.best is not first:
                # What was no better before may be so now.
                jumps.displace(basins, jumps.doubtful_deviations(basins)[:_TRIED_AGAIN])
            # The seed is fixed, so that a fit is repeatable.
            jumps.shake(basins, np.random.default_rng(0))
        climbs.climb_likeliest(basins, climbs.poorly_known(basins, _LEAST_CLIMBED))
        effort.gained_by_search = first.value - basins.best.value
        if basins.best is not first:
            self.x, self.covariance = basins.surface.whole(basins.best.x), basins.covariance
        return basins.best is not first

    def finish(self) -> None:
        self.joint.label = "converging"
        self.stage(self._active, PRECISE, _PRECISE_ROUNDS)
