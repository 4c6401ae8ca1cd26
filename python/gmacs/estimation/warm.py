"""A fit that starts from that of a like model, such as last year's: from its estimates, and its inverse Hessian."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.estimation.fitting import Optimum, estimate
from gmacs.estimation.joint import Joint
from gmacs.estimation.optimiser import Mask, Point, held_at_bounds
from gmacs.estimation.phases import PRECISE, ROUGH, Run
from gmacs.estimation.settings import Settings
from gmacs.spec import limits

# A start that needs more Hessians than this was not near.
_ROUNDS = 6


class Warm(NamedTuple):
    """Estimates, and the optimiser's approximate inverse Hessian there if it is known."""

    names: list[str]
    x: Array
    inverse_hessian: Array | None = None


def fit_again(problem: Problem, last: Warm, *, reml: bool = False) -> Warm | None:
    """Without phases or standard errors; failing that, from the model's own start. None if neither converges."""
    was = {name: k for k, name in enumerate(last.names)}
    old = np.array([name in was for name in problem.names], dtype=bool)
    places = [was[name] for name in problem.names if name in was]
    start = problem.start.copy()
    start[old] = last.x[places]
    start = _fishing_as_before(problem, start, old)
    near, inverse = Settings(standard_errors=False, reml=reml, first_phase=limits.PHASES), None
    if problem.random.any() or not len(start):
        optimum = estimate(problem, near, start)
    else:
        joint, every = Joint(problem, near), np.ones(len(start), dtype=bool)
        known = None if last.inverse_hessian is None else last.inverse_hessian[np.ix_(places, places)]
        run = Run(joint, start, old, known)
        if np.isfinite(joint.value(start)):
            if not old.all():
                # The new parameters are far out, and steps from there would spoil what is known of the curvature.
                alone = Run(joint, start)
                alone.stage(~old, ROUGH, _ROUNDS)
                run.x = _balanced(problem, alone.x)
            run.stage(every, PRECISE, _ROUNDS)
        point, inverse = Point(run.x, *joint.evaluate(run.x)), run.covariance
        optimum = Optimum(point, ~held_at_bounds(point, problem.lower, problem.upper), ~every, joint.effort)
    if not optimum.converged:
        optimum, inverse = estimate(problem, Settings(standard_errors=False, reml=reml)), None
    return Warm(problem.names, optimum.point.x, inverse) if optimum.converged else None


def _fishing_as_before(problem: Problem, x: Array, old: Mask) -> Array:
    """A fleet's new F starts at its last, which may be far from its mean."""
    for group in problem.groups:
        if group.name.startswith("fishing") and group.node.process != "random_walk":
            for before, own in itertools.pairwise(group.positions):
                x[own] = x[own] if old[own] else x[before]
    return _balanced(problem, x)


def _balanced(problem: Problem, x: Array) -> Array:
    """Where a penalty holds the mean of a fleet's deviations at zero, that mean is moved into the fleet's own level."""
    for group in problem.groups:
        names = (
            group.path.removesuffix("deviations") + each for each in ("log_mean", "log_offset", "log_catchability")
        )
        level = next((problem.position[name] for name in names if name in problem.position), None)
        if level is not None and group.positions and (group.node.mean_penalty or group.node.centred):
            mean = x[group.positions].mean()
            x[group.positions] -= mean
            x[level] += mean
    return np.clip(x, problem.lower, problem.upper)
