"""A check of Laplace's approximation: over simulated data, a likelihood's gradient at the truth averages zero."""

from __future__ import annotations

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.estimation.joint import Joint
from gmacs.estimation.marginal import Marginal
from gmacs.estimation.optimiser import Mask
from gmacs.estimation.settings import Settings
from gmacs.results.random_effects import densities, only
from gmacs.results.simulation import simulated
from gmacs.results.state import State


def simulated_scores(state: State, random: Mask, rng: np.random.Generator, settings: Settings) -> tuple[Array, Array]:
    """The gradients of one new data set: with its random effects known, and with them integrated out."""
    spec, truth = simulated(state, rng)
    problem = Problem(spec)
    # Priors and penalties are not simulated, and so would bias the gradient.
    joint = Joint(only(problem, densities(problem), data=True), settings)
    return joint.evaluate(truth.x)[1], Marginal(joint, random).evaluate(truth.x)[1]


def zero_mean_p_value(scores: Array) -> float:
    """The p-value that every column has mean zero, from a t test of each with Bonferroni's correction.

    Unlike Hotelling's test, this works with fewer simulations than parameters.
    """
    from scipy import stats

    # Leave out parameters that only a prior informs: their gradients are just rounding error.
    informed = scores[:, np.abs(scores).max(axis=0, initial=0) > 1e-7]
    if not informed.size:
        return 1.0
    count = len(informed)
    t = np.abs(informed.mean(axis=0)) / informed.std(axis=0, ddof=1) * np.sqrt(count)
    return min(1.0, float(2 * stats.t.sf(t.max(), count - 1) * informed.shape[1]))
