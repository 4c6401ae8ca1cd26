"""A check of Laplace's approximation: over simulated data, a likelihood's gradient at the truth averages zero."""

from __future__ import annotations

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.estimation.joint import Joint
from gmacs.estimation.marginal import Marginal
from gmacs.estimation.optimiser import Mask
from gmacs.estimation.settings import Settings
from gmacs.results.simulation import simulated
from gmacs.results.state import State


def simulated_scores(state: State, random: Mask, rng: np.random.Generator, settings: Settings) -> tuple[Array, Array]:
    """The gradients of one new data set: with its random effects known, and with them integrated out."""
    spec, truth = simulated(state, rng)
    joint = Joint(_likelihood_alone(Problem(spec)), settings)
    return joint.evaluate(truth.x)[1], Marginal(joint, random).evaluate(truth.x)[1]


def _likelihood_alone(problem: Problem) -> Problem:
    """The problem without its priors and penalties, which are not simulated and so would bias the gradient."""
    drawn = {group.path for group in problem.groups if group.node.random}
    if "recruitment.deviations" in drawn:
        drawn.add("recruitment.penalty")
    nothing = problem.terms.values.zero
    weights = tuple(term.weight if term.table or term.name in drawn else nothing for term in problem.terms.all)
    return problem.reweighted(weights)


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
