"""Biomass, recruitment and reference points, with standard errors by the delta method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmacs._native import core
from gmacs.assembly.problem import Array, Problem
from gmacs.assembly.values import STAGE_INPUTS
from gmacs.results.state import State

_YEARLY = ("ssb", "dynamic_b0", "mean_f")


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


def _series_weights(problem: Problem) -> dict[str, Array]:
    """Each series as a sum of the core's columns."""
    streams, sexes = problem.recruits.streams, problem.spec.population.sexes
    unit = np.eye(len(_YEARLY) + len(streams))
    recruits = unit[len(_YEARLY) :]
    weights = dict(zip(_YEARLY, unit, strict=False)) | {"recruits": recruits.sum(axis=0)}
    for sex in sexes:
        weights[f"recruits[{sex}]"] = recruits[[problem.layout.categories[c].sex == sex for c, _ in streams]].sum(
            axis=0
        )
    return weights


def derive(
    state: State, covariance: Array | None = None, skew: tuple[Array, Array] | None = None, threads: int = 1
) -> tuple[dict[str, Quantity], dict[str, Quantity]]:
    """The yearly series, and the reference points."""
    problem, years = state.problem, len(state.layout.years)
    inputs = problem.inputs(state.x)
    columns = problem.core.compute("time_series", inputs).reshape(years, -1)
    weights = _series_weights(problem)
    series = {name: Quantity(columns @ row) for name, row in weights.items()}
    if len(state.x) and (covariance is not None or skew is not None):
        tape = core.Tape(problem.core, "time_series", inputs, range(STAGE_INPUTS, len(inputs)), True)
        slopes = tape.gradients(state.x, threads).reshape(len(state.x), years, -1)
        for name, row in weights.items():
            series[name].slopes = (slopes @ row).T
        if skew is not None:
            # The epsilon method: the Laplace approximation to a quantity's mean over the random effects.
            root, slope = skew
            bent = tape.curvature(state.x, root, threads).reshape(years, -1)
            for name, row in weights.items():
                series[name].corrected = (
                    series[name].estimate + bent @ row - (slopes @ row).T @ (root @ (root.T @ slope))
                )

    points: dict[str, Quantity] = {}
    if rule := state.control_rule:
        named, rows = rule.quantities(state.x, threads if covariance is not None and len(state.x) else None)
        for k, (name, value) in enumerate(named.items()):
            points[name] = Quantity(np.array([value]), slopes=None if rows is None else rows[k : k + 1])
    for quantity in (*series.values(), *points.values()):
        if covariance is not None and quantity.slopes is not None:
            quantity.se = np.sqrt(np.maximum(((quantity.slopes @ covariance) * quantity.slopes).sum(axis=1), 0))
    return series, points
