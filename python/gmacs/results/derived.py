"""Biomass, recruitment and reference points, with standard errors by the delta method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.core.tape import ResultsTape
from gmacs.results.state import State


@dataclass
class Quantity:
    """One number or a series. `slopes` has each element's gradient, and is not saved."""

    estimate: Array
    se: Array | None = None
    corrected: Array | None = None
    slopes: Array | None = None

    def log_se(self) -> Array | None:
        with np.errstate(all="ignore"):
            return None if self.se is None else self.se / self.estimate


def _by_year(problem: Problem, results: dict[str, Array]) -> dict[str, Array]:
    """The core's series, or their slopes, with its streams of recruits summed in all and by sex."""
    layout, streams = problem.layout, problem.recruits.streams
    recruits = results["recruits"].reshape(len(layout.years), len(streams), *results["recruits"].shape[1:])
    by_sex = {
        f"recruits[{sex}]": recruits[:, [layout.categories[c].sex == sex for c, _ in streams]].sum(axis=1)
        for sex in problem.spec.population.sexes
    }
    return results | {"recruits": recruits.sum(axis=1)} | by_sex


def derive(
    state: State, covariance: Array | None = None, skew: tuple[Array, Array] | None = None, threads: int = 1
) -> tuple[dict[str, Quantity], dict[str, Quantity]]:
    """The yearly series, and the reference points."""
    problem = state.problem
    estimates = _by_year(problem, problem.core.compute("time_series", state.x))
    series = {name: Quantity(estimate) for name, estimate in estimates.items()}
    if len(state.x) and (covariance is not None or skew is not None):
        tape = ResultsTape(problem.core, "time_series", state.x, threads)
        slopes = _by_year(problem, tape.gradients())
        for name, each in series.items():
            each.slopes = slopes[name]
        if skew is not None:
            # The epsilon method: the Laplace approximation to a quantity's mean over the random effects.
            root, slope = skew
            for name, bent in _by_year(problem, tape.curvature(root)).items():
                series[name].corrected = estimates[name] + bent - slopes[name] @ (root @ (root.T @ slope))

    points: dict[str, Quantity] = {}
    if rule := state.control_rule:
        named, rows = rule.quantities(state.x, threads if covariance is not None and len(state.x) else None)
        for name, value in named.items():
            points[name] = Quantity(np.array([value]), slopes=None if rows is None else rows[name][None])
    for quantity in (*series.values(), *points.values()):
        if covariance is not None and quantity.slopes is not None:
            quantity.se = np.sqrt(np.maximum(((quantity.slopes @ covariance) * quantity.slopes).sum(axis=1), 0))
    return series, points
