"""Start values moved at random."""

from __future__ import annotations

from typing import Literal

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.estimation.joint import Joint
from gmacs.estimation.settings import Settings

Shape = Literal["normal", "uniform", "logit"]


def jittered_start(problem: Problem, sd: float, rng: np.random.Generator, shape: Shape = "normal") -> Array:
    """Start values moved at random, in one of ADMB GMACS's three ways, by amounts that scale with the bounds.

    A bound that is absent or far away counts as 10 times the start value away, or 10 if that is more. No value goes
    more than 99% of the way to a bound.
    """
    x = problem.start
    most = 10 * np.maximum(np.abs(x), 1)
    below, above = np.minimum(x - problem.lower, most), np.minimum(problem.upper - x, most)
    if shape == "uniform":
        step = sd * (below + above) * rng.uniform(-0.5, 0.5, len(x))
    elif shape == "logit":
        odds = below * np.exp(np.clip(sd * rng.standard_normal(len(x)), -30, 30))
        step = (below + above) * odds / (odds + above) - below
    else:
        noise = sd / 4 * rng.standard_normal(len(x))
        step = noise * np.where(noise > 0, above, below)
    return _with_a_slope(problem, x + np.clip(step, -0.99 * below, 0.99 * above))


def _with_a_slope(problem: Problem, x: Array) -> Array:
    """Move back towards its start any parameter that was jittered to where it has no effect.

    There, as with growth below zero, its gradient is all but zero, so the optimiser could never bring it back.
    """
    joint = Joint(problem, Settings())
    usual = np.abs(joint.evaluate(problem.start)[1])
    for _ in range(10):
        lost = ~(np.abs(joint.evaluate(x)[1]) >= 1e-6 * usual)
        if not lost.any():
            break
        x = np.where(lost, (x + problem.start) / 2, x)
    return x
