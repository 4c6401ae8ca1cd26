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
from gmacs.errors import InputError
from gmacs.estimation.curvature import Curvature, invert, with_random_effects
from gmacs.estimation.joint import Effort, Joint
from gmacs.estimation.marginal import Marginal, variance_parameters
from gmacs.estimation.optimiser import Mask, Point, Stop, held_at_bounds
from gmacs.estimation.phases import minimise_in_phases, polish
from gmacs.estimation.settings import Settings, one_blas_thread

GRADIENT_TOLERANCE = 1e-4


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
    covariance: Array | None = None
    precision: Array | None = None
    # For bias correction: a root of the random effects' covariance, and the log-determinant's slope.
    skew: tuple[Array, Array] | None = None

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
    """A fit with random effects: a rough penalised fit with their sds held, then marginal likelihood, then any REML."""
    problem, settings = joint.problem, joint.settings
    variances, random = variance_parameters(problem) & free, problem.random & free
    with timed(joint.effort, "optimisation"):
        x = minimise_in_phases(joint, start, free & ~variances, precise=False) if settings.optimise else start
    optimum = _integrated(joint, x, random, free & ~random, standard_errors=settings.standard_errors or settings.reml)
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
    if joint.settings.bias_correct:
        optimum.skew = marginal.skew(x)
    if standard_errors:
        joint.label = "standard errors"
        with timed(joint.effort, "hessian"):
            hessian, precision = marginal.hessian(x, optimum.varied)
            optimum.curvature = _curvature(problem, optimum, hessian)
            optimum.covariance, absorbed = with_random_effects(
                optimum.curvature.covariance, precision, optimum.varied, random
            )
            precision[np.ix_(optimum.varied, optimum.varied)] = hessian + absorbed
            optimum.precision = precision
    return optimum
