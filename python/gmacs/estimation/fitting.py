"""A whole fit: the optimum, and how well it is known."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.core.tape import Conditional
from gmacs.errors import InputError
from gmacs.estimation.covariance import Covariance, FactoredCovariance, Given, Parts, dense
from gmacs.estimation.curvature import Curvature, invert
from gmacs.estimation.joint import Effort, Joint
from gmacs.estimation.marginal import Marginal, variance_parameters
from gmacs.estimation.optimiser import Mask, Point, Stop, held_at_bounds
from gmacs.estimation.phases import minimise_in_phases, polish
from gmacs.estimation.settings import Settings, one_blas_thread

GRADIENT_TOLERANCE = 1e-4
# With more random effects than this, or any by size, the covariance is kept in factors.
_MOST_DENSE = 1000


@dataclass
class Optimum:
    """Where a fit ended.

    `varied` marks the estimated fixed effects that are not held at a bound, and `integrated` the parameters that were
    integrated out.
    """

    point: Point
    varied: Mask
    integrated: Mask
    effort: Effort
    stopped: Stop | None = None
    curvature: Curvature | None = None
    covariance: Covariance | None = None
    precision: Array | None = None
    effects: Conditional | None = None
    # The parameters of the penalised fit that a mixed one started from.
    penalised: Array | None = None

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.point.gradient[self.varied]).max(initial=0))

    @property
    def converged(self) -> bool:
        return (
            self.point.finite
            and self.max_gradient <= GRADIENT_TOLERANCE
            and (self.curvature is None or self.curvature.minimum)
        )


@contextmanager
def timed(effort: Effort, part: str) -> Iterator[None]:
    start = time.perf_counter()
    yield
    effort.seconds[part] = effort.seconds.get(part, 0) + time.perf_counter() - start


def estimate(problem: Problem, settings: Settings, start: Array | None = None) -> Optimum:
    joint = Joint(problem, settings)
    start = np.clip(problem.start if start is None else start, problem.lower, problem.upper)
    free = np.array([name not in settings.held for name in problem.names], dtype=bool)
    with np.errstate(all="ignore"), one_blas_thread():
        if (problem.random & free).any():
            return _mixed(joint, start, free)
        if settings.reml or settings.bias_correct:
            raise InputError("REML and bias correction need random effects")
        return _penalised(joint, start, free)


def rough_fit(problem: Problem, settings: Settings) -> Array:
    """Near the penalised estimates, with any random effects' sds as they start."""
    free = ~variance_parameters(problem) & ~problem.by_size
    with one_blas_thread():
        return minimise_in_phases(Joint(problem, Settings(settings.threads)), problem.start, free, precise=False)


def _penalised(joint: Joint, start: Array, free: Mask) -> Optimum:
    """A fit without random effects: penalised likelihood by phases, and then the Hessian."""
    problem, settings = joint.problem, joint.settings

    def at(x: Array) -> Optimum:
        point = Point(x, *joint.evaluate(x))
        varied = free & ~held_at_bounds(point, problem.lower, problem.upper)
        return Optimum(point, varied, np.zeros_like(free), joint.effort, joint.stopped)

    with timed(joint.effort, "optimisation"):
        optimum = at(minimise_in_phases(joint, start, free) if settings.optimise else start)
    if not (settings.standard_errors and len(start)):
        return optimum
    joint.label = "standard errors"
    with timed(joint.effort, "hessian"):
        hessian = joint.hessian(optimum.point.x, np.arange(len(start)))
        if optimum.converged and settings.optimise:
            polished = at(polish(joint, optimum.point.x, free, hessian))
            if polished.max_gradient < optimum.max_gradient:
                # The Hessian is computed again only if polishing lowered the objective noticeably.
                if optimum.point.value - polished.point.value > 1e-6:
                    hessian = joint.hessian(polished.point.x, np.arange(len(start)))
                optimum = polished
        block = np.ix_(optimum.varied, optimum.varied)
        optimum.curvature = _curvature(problem, optimum, hessian[block])
        optimum.covariance, optimum.precision = np.zeros_like(hessian), hessian
        optimum.covariance[block] = optimum.curvature.covariance
    return optimum


def _curvature(problem: Problem, optimum: Optimum, hessian: Array) -> Curvature:
    return invert(hessian, *(each[optimum.varied] for each in (optimum.point.x, problem.lower, problem.upper)))


def _mixed(joint: Joint, start: Array, free: Mask) -> Optimum:
    """A fit with random effects: a rough penalised fit, then marginal likelihood, then any REML.

    The penalised fit holds the sds and correlations, and the effects by size, which are too many for its Hessian.
    """
    problem, settings = joint.problem, joint.settings
    variances, random = variance_parameters(problem) & free, problem.random & free
    with timed(joint.effort, "optimisation"):
        first = free & ~variances & ~problem.by_size
        x = minimise_in_phases(joint, start, first, precise=False) if settings.optimise else start
    optimum = _integrated(joint, x, random, free & ~random, standard_errors=settings.standard_errors or settings.reml)
    optimum.penalised = x if settings.optimise and settings.first_phase <= 1 else None
    if not (settings.reml and optimum.curvature):
        return optimum
    # A fixed effect that is flat, or meets a bound, cannot be integrated out, so it is still estimated.
    informed = optimum.varied.copy()
    informed[optimum.varied] = ~optimum.curvature.uninformed
    integrated = random | (informed & ~variances)
    while True:
        restricted = _integrated(
            joint, optimum.point.x, integrated, free & ~integrated, standard_errors=settings.standard_errors
        )
        outside = (restricted.point.x < problem.lower) | (restricted.point.x > problem.upper)
        if not outside.any():
            restricted.penalised = optimum.penalised
            return restricted
        integrated = integrated & ~outside


def _integrated(joint: Joint, x: Array, random: Mask, fixed: Mask, *, standard_errors: bool) -> Optimum:
    problem, marginal = joint.problem, Marginal(joint, random)
    joint.label = "Laplace approximation"
    with timed(joint.effort, "optimisation"):
        x = marginal.minimise(x, fixed) if joint.settings.optimise else marginal.mode(x).x
        point = Point(x, *marginal.evaluate(x))
    varied = fixed & ~held_at_bounds(point, problem.lower, problem.upper)
    optimum = Optimum(point, varied, random, joint.effort, joint.stopped)
    if not math.isfinite(point.value):
        return optimum
    optimum.effects = marginal.given(x)
    if standard_errors:
        joint.label = "standard errors"
        with timed(joint.effort, "hessian"):
            hessian, columns = marginal.hessian(x, optimum.varied)
            optimum.curvature = _curvature(problem, optimum, hessian)
            covariance = FactoredCovariance(
                problem.spec, x, Parts(varied, random, optimum.curvature.covariance, hessian)
            )
            optimum.covariance = covariance.knowing(Given(optimum.effects, columns))
            if (problem.random & random).sum() <= _MOST_DENSE and not problem.by_size.any():
                optimum.covariance, optimum.precision = dense(covariance), covariance.precision()
    return optimum
