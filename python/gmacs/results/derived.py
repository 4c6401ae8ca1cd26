"""Biomass, recruitment, reference points and named quantities, with standard errors by the delta method."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Function
from gmacs.core.inputs import Array
from gmacs.core.tape import Conditional, ResultsTape, summed
from gmacs.estimation.covariance import Covariance
from gmacs.results.analytic_catchability import variance_from_catchability
from gmacs.results.state import State

Arrays = dict[str, Array]


@dataclass
class Quantity:
    """One number or a series. `slopes` has each element's gradient, and is not saved."""

    estimate: Array
    se: Array | None = None
    corrected: Array | None = None
    slopes: Array | None = None

    def find_se(self, covariance: Covariance | None) -> None:
        if covariance is not None and self.slopes is not None:
            self.se = np.sqrt(np.maximum(((self.slopes @ covariance) * self.slopes).sum(axis=1), 0))

    def log_se(self) -> Array | None:
        """The standard error of the logarithm. What is certain has none, even a zero such as F in a closed year."""
        with np.errstate(all="ignore"):
            return None if self.se is None else np.where(self.se == 0, 0.0, self.se / self.estimate)


def _by_year(problem: Problem, results: Arrays) -> Arrays:
    """The core's series, or their slopes, with its streams of recruits summed in all and by sex."""
    layout, streams = problem.layout, problem.recruits.streams
    recruits = results["recruits"].reshape(len(layout.years), len(streams), *results["recruits"].shape[1:])
    by_sex = {
        f"recruits[{sex}]": recruits[:, [layout.categories[c].sex == sex for c, _ in streams]].sum(axis=1)
        for sex in problem.spec.population.sexes
    }
    return results | {"recruits": recruits.sum(axis=1)} | by_sex


def _estimated(
    state: State,
    function: Function,
    estimates: Arrays,
    arrange: Callable[[Arrays], Arrays],
    covariance: Covariance | None,
    skew: Conditional | None,
    threads: int,
) -> dict[str, Quantity]:
    """The `estimates` with standard errors if there is a `covariance`, and bias corrections over any `skew`.

    `arrange` puts the outputs of the core's function, or their gradients, in the same form as `estimates`.
    """
    found = {name: Quantity(estimate) for name, estimate in estimates.items()}
    if not len(state.x) or (covariance is None and skew is None):
        return found
    tape = ResultsTape(state.problem.core, function, state.x, threads)
    slopes = arrange(tape.gradients())
    for name, each in found.items():
        each.slopes = slopes[name]
        each.find_se(covariance)
    if skew is not None:
        # The epsilon method: the Laplace approximation to a quantity's mean over the random effects.
        shift = skew.mean_shift()
        for name, bent in arrange(summed(map(tape.curvature, skew.roots()))).items():
            found[name].corrected = estimates[name] + bent + slopes[name] @ shift
    return found


def derive_named(
    state: State, covariance: Covariance | None = None, skew: Conditional | None = None, threads: int = 1
) -> dict[str, Quantity]:
    """The model's named quantities."""
    problem = state.problem

    def by_name(results: Arrays) -> Arrays:
        return {name: each.T for name, each in problem.quantities.split(results["quantities"].T).items()}

    estimates = problem.quantities.split(state.core.measures(problem.description.quantities.reported))
    named = _estimated(state, "quantities", estimates, by_name, covariance, skew, threads)
    if covariance is not None:
        for name, added in problem.quantities.split(variance_from_catchability(state)).items():
            if (se := named[name].se) is not None:
                named[name].se = np.sqrt(se**2 + added)
    return named


def derive(
    state: State, covariance: Covariance | None = None, skew: Conditional | None = None, threads: int = 1
) -> tuple[dict[str, Quantity], dict[str, Quantity]]:
    """The yearly series, and the reference points."""
    by_year = partial(_by_year, state.problem)
    estimates = by_year(state.problem.core.compute("time_series", state.x))
    series = _estimated(state, "time_series", estimates, by_year, covariance, skew, threads)

    points: dict[str, Quantity] = {}
    if rule := state.control_rule:
        wants_slopes = (covariance is not None or skew is not None) and len(state.x)
        named, rows = rule.quantities(state.x, threads if wants_slopes else None)
        biases = rule.biases(state.x, skew, threads) if skew else {}
        for name, value in named.items():
            points[name] = Quantity(np.array([value]), slopes=None if rows is None else rows[name][None])
            points[name].find_se(covariance)
            points[name].corrected = np.array([value + biases[name]]) if biases else None
    return series, points
