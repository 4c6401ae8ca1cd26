"""Pearson and one-step-ahead residuals, and whether they look like noise."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from gmacs.analyses.refits import about, stream
from gmacs.core.evaluation import CompiledModel
from gmacs.core.inputs import Array
from gmacs.core.tape import ObjectiveTape
from gmacs.errors import InputError
from gmacs.estimation.marginal import laplace_of
from gmacs.observations.kinds import AnySeries
from gmacs.observations.series import Point, Residuals
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.fits_to_data import observed_series, point_of, pointwise
from gmacs.results.record import Record
from gmacs.results.state import State
from gmacs.results.tables import Row, Table

# The step in a random effect, for the finite-difference slopes of the residuals.
_STEP = 1e-4


class Observation(NamedTuple):
    series: AnySeries
    number: int
    year: int | None
    residuals: Residuals


def conditional_residuals(state: State, seed: int, fit: Point | None = None) -> list[Observation]:
    """Each observation's residuals with all parameters and random effects taken as known, in order of year.

    The residuals of counts are randomised. One seed gives the same random numbers at any parameters, so that residuals
    can be differenced.
    """
    rng, point, found = np.random.default_rng(seed), point_of(state, fit), []
    with np.errstate(all="ignore"):
        for series in (each for each in observed_series(state) if each.likelihood.has_distribution):
            for number, (rows, own) in enumerate(zip(series.term.rows, series.residuals(point, rng), strict=True), 1):
                found.append(Observation(series, number, series.rows[rows[0]].year, own))
    return sorted(found, key=lambda each: each.year or 0)


def _quantiles(found: list[Observation]) -> Array:
    return np.concatenate([np.empty(0), *(each.residuals.quantile for each in found)])


def _prior(state: State, random: list[int]) -> tuple[Array, Array]:
    """The distribution of the random effects without any data: its mean less their current values; its covariance."""
    problem = state.problem
    weights = [problem.terms.values.zero if term.table else term.weight for term in problem.terms.all]
    tape = ObjectiveTape(CompiledModel(problem.description._replace(weights=tuple(weights))), state.x)
    covariance = np.asarray(np.linalg.pinv(tape.hessian(state.x, random)[random], hermitian=True), dtype=float)
    return -covariance @ tape.slope(state.x).gradient[random], covariance


def _drawn(state: State, seed: int) -> State:
    """With the random effects drawn from their distribution given the data and the fixed effects."""
    problem = state.problem
    laplace = laplace_of(problem, ObjectiveTape(problem.core, state.x), problem.random)
    if (mode := laplace.mode(state.x)) is None:
        raise InputError("there are no residuals, as the random effects of this fit have no mode")
    return State(problem, mode.x + laplace.given(mode.x).root_times(stream(seed, 1).standard_normal(laplace.count)))


def one_step_ahead(state: State, seed: int) -> tuple[list[Observation], Array]:
    """The observations, and the residual of each given only those before it.

    Without random effects these are the conditional residuals, which are independent already. With them, a Kalman
    filter takes the observations in turn, with the model linearised about the effects' mode. Effects by size are too
    many for that, so the residuals are conditional on one draw of all the effects, which makes them independent too.
    """
    found = conditional_residuals(state, seed)
    own = _quantiles(found)
    random = np.flatnonzero(state.problem.random).tolist()
    if not (random and found):
        return found, own
    fit = point_of(state)
    if state.problem.by_size.any():
        return found, _quantiles(conditional_residuals(_drawn(state, seed), seed, fit))
    slopes = np.empty((len(own), len(random)))
    for column, k in enumerate(random):
        x = state.x.copy()
        x[k] += _STEP
        moved = conditional_residuals(State(state.problem, x), seed, fit)
        slopes[:, column] = np.nan_to_num(_quantiles(moved) - own) / _STEP
    mean, covariance = _prior(state, random)
    fitted = [
        each.series.likelihood.is_fitted and state.terms[each.series.index].weight
        for each in found
        for _ in each.residuals.sizes
    ]
    ahead = own.copy()
    for i in np.flatnonzero(np.isfinite(own)):
        gain = covariance @ slopes[i]
        surprise, variance = own[i] + slopes[i] @ mean, 1 + max(slopes[i] @ gain, 0)
        ahead[i] = surprise / math.sqrt(variance)
        if fitted[i]:
            mean, covariance = mean - gain * surprise / variance, covariance - np.outer(gain, gain / variance)
    return found, ahead


def runs_test(residuals: Sequence[float]) -> tuple[int, float | None]:
    """The count of runs of one sign, and the exact chance of so few were the signs in random order."""
    signs = [each > 0 for each in residuals if each]
    runs, above = sum(1 for _ in itertools.groupby(signs)), sum(signs)
    below = len(signs) - above
    if not (above and below):
        return runs, None

    def ways(count: int) -> int:
        splits = ((count // 2, (count + 1) // 2), ((count + 1) // 2, count // 2))
        return sum(math.comb(above - 1, first - 1) * math.comb(below - 1, second - 1) for first, second in splits)

    return runs, sum(map(ways, range(2, runs + 1))) / math.comb(len(signs), above)


def residuals(base: Record, seed: int) -> Analysis:
    state = base.state
    found, ahead = one_step_ahead(state, seed)
    places = [
        (each.series.kind.table, each.series.name, each.number, each.year, *part)
        for each in found
        for part in zip(each.residuals.sizes, each.residuals.pearson.tolist(), strict=True)
    ]
    rows = sorted(
        ((*place, value) for place, value in zip(places, ahead.tolist(), strict=True)), key=lambda row: row[:2]
    )
    tests: list[Row] = []
    series, point = {(each.kind.table, each.name): each for each in observed_series(state)}, point_of(state)
    for (table, name), group in itertools.groupby(rows, key=lambda row: row[:2]):
        values = [row[-1] for row in group if math.isfinite(row[-1])]
        if len(values) > 1:
            runs, chance = runs_test(series[table, name].through_time(point, values))
            normal = float(stats.kstest(values, "norm").pvalue)
            tests.append(
                (
                    table,
                    name,
                    len(values),
                    float(np.mean(values)),
                    float(np.std(values, ddof=1)),
                    normal,
                    runs or None,
                    chance,
                )
            )
    columns = ("table", "series", "count", "mean", "sd", "normality_p", "runs", "runs_p")
    left_out = [
        f"{each.term.name} is left out: its formula is not one known density"
        for each in series.values()
        if not each.likelihood.has_distribution
    ]
    summary = about(base, left_out) | {
        "seed": seed,
        **({"method": "one draw of the random effects"} if state.problem.by_size.any() else {}),
        "series": {f"{row[0]}.{row[1]}": dict(zip(columns[2:], row[2:], strict=True)) for row in tests},
    }
    tables = {
        "tests": Table(columns, tests),
        "residuals": Table(("table", "series", "observation", "year", "size", "pearson", "one_step_ahead"), rows),
        "observations": pointwise(state),
    }
    return Analysis("residuals", summary, tables, Fit(base))
