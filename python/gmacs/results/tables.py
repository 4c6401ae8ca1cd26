"""Results as tidy tables: the population, its schedules, and the parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.records.schedules import NONE
from gmacs.estimation.covariance import Covariance
from gmacs.results.derived import Quantity
from gmacs.results.state import State
from gmacs.spec.base import PARTITIONS

Row = Sequence[Any]
DRAW_SUMMARY = ("mean", "lower", "median", "upper")
Z_95 = 1.959963984540054


class Table(NamedTuple):
    columns: Sequence[str]
    rows: Sequence[Row]


def summarise_draws(draws: Array) -> list[list[float]]:
    """For each column, what `DRAW_SUMMARY` names: its mean, and its median with a 95% interval."""
    return list(np.vstack([draws.mean(axis=0), np.quantile(draws, [0.025, 0.5, 0.975], axis=0)]).T.tolist())


def natural(value: float, scale: str) -> float:
    if scale == "natural":
        return value
    # The exponent is capped because exp overflows above about 709.
    return math.exp(min(value, 700)) if scale == "log" else 1 / (1 + math.exp(min(-value, 700)))


def parameters(state: State, gradient: Array, covariance: Covariance | None, summary: dict[str, Any]) -> Table:
    """The table of parameters: on the natural scale, except for the gradient, which is on the estimation scale."""
    problem, rows = state.problem, []
    flags = dict.fromkeys(summary["at_bound"], "at bound") | dict.fromkeys(
        summary["not_identifiable"], "not identifiable"
    )
    variances = np.zeros(len(state.x)) if covariance is None else covariance.diagonal()
    for k, (each, x) in enumerate(zip(problem.unknowns, state.x.tolist(), strict=True)):
        value, start, lower, upper = (natural(number, each.scale) for number in (x, each.start, each.lower, each.upper))
        slope = {"natural": 1, "log": value, "logit": value * (1 - value)}[each.scale]
        se = math.sqrt(variances[k]) * slope if variances[k] > 0 else None
        bounds = [bound if math.isfinite(own) else None for bound, own in ((lower, each.lower), (upper, each.upper))]
        kind = "random" if problem.random[k] else "estimated"
        rows.append(
            (
                each.name,
                kind,
                value,
                se,
                start,
                *bounds,
                each.phase,
                each.scale,
                each.prior,
                float(gradient[k]),
                flags.get(each.name, ""),
            )
        )
    for each in problem.estimates.fixed:
        value = natural(each.start, each.scale)
        rows.append((each.name, "fixed", value, None, value, None, None, 0, each.scale, "", None, ""))
    return Table(
        ("name", "kind", "estimate", "se", "start", "lower", "upper", "phase", "scale", "prior", "gradient", "flag"),
        rows,
    )


def time_series(state: State, series: dict[str, Quantity]) -> Table:
    """Intervals are 95%, and lognormal."""
    rows: list[Row] = []
    blank = np.full(len(state.layout.years), np.nan)
    for name, each in series.items():
        if name.startswith("recruits[") and len(state.spec.population.sexes) == 1:
            continue
        log_se = each.log_se()
        with np.errstate(all="ignore"):
            factor = blank if log_se is None else np.exp(Z_95 * log_se)
            columns = (each.estimate, each.se, each.estimate / factor, each.estimate * factor, each.corrected)
        rows += zip(
            itertools.repeat(name),
            state.layout.years,
            *((blank if column is None else column).tolist() for column in columns),
        )
    return Table(("quantity", "year", "estimate", "se", "lower", "upper", "bias_corrected"), rows)


def reference_points(points: dict[str, Quantity]) -> Table:
    rows = [
        (name, float(each.estimate[0]), None if each.se is None else float(each.se[0])) for name, each in points.items()
    ]
    return Table(("quantity", "estimate", "se"), rows)


def likelihood(state: State) -> Table:
    sums: dict[tuple[str, str, float], list[float]] = {}
    for each in state.terms:
        if len(each.nll):
            total = sums.setdefault((each.term.component, each.term.name, each.weight), [0.0, 0.0])
            total[0] += float(each.nll.sum())
            total[1] += each.value
    return Table(
        ("component", "term", "weight", "unweighted", "value"), [(*key, *total) for key, total in sums.items()]
    )


def numbers(state: State) -> Table:
    """Numbers at size at the start of each year."""
    layout = state.layout
    years = range(layout.years[0], layout.years[-1] + 2)
    places = itertools.product(years, layout.categories, layout.population.midpoints)
    rows = [
        (year, *category, size, value)
        for (year, category, size), value in zip(places, state.numbers[:, 0].ravel().tolist(), strict=True)
    ]
    return Table(("year", *PARTITIONS, "size", "numbers"), rows)


def fishing(state: State) -> Table:
    layout, rates = state.layout, state.fishing_rates
    rows = [
        (layout.fleets[f], layout.years[t], layout.seasons[s], *layout.categories[c], float(rates[t, s, c, f]))
        for f, t, s, c in np.argwhere(rates.transpose(3, 0, 1, 2)).tolist()
    ]
    return Table(("fleet", "year", "season", *PARTITIONS, "fishing_mortality"), rows)


def removals(state: State) -> Table:
    layout = state.layout
    rows = [
        (fleet, year, *(float(weights[t, f]) for weights in state.removals))
        for f, fleet in enumerate(layout.fleets)
        for t, year in enumerate(layout.years)
        if state.problem.fleets.rows[f]
    ]
    return Table(("fleet", "year", *state.removals._fields), rows)


def _stretches(state: State, schedule: Sequence[int]) -> Iterator[tuple[int, int, int]]:
    """Each run of years that shares one entry of a schedule."""
    for index, group in itertools.groupby(zip(state.layout.years, schedule, strict=False), key=lambda pair: pair[1]):
        years = [year for year, _ in group]
        yield years[0], years[-1], index


def _size_schedules(state: State) -> Iterator[tuple[str, str, int, Sequence[int]]]:
    """Each process, the fleet or season that it is of, its category and its schedule."""
    problem, layout = state.problem, state.layout
    life, fleets = problem.life_cycle, problem.fleets
    for c in layout.everyone:
        yield "weight", "", c, problem.sampling.weights[c]
        if state.spec.maturity:
            yield "maturity", "", c, problem.sampling.ogives[c]
        by_season = {
            tuple(natural[c]): layout.seasons[s] for s, natural in enumerate(problem.calendar.natural) if natural
        }
        for schedule, season in by_season.items():
            yield "natural_mortality", season if len(by_season) > 1 else "", c, schedule
        for s in life.growth_seasons:
            season = layout.seasons[s] if len(life.growth_seasons) > 1 else ""
            yield "molting", season, c, life.molt(c, s)[0]
        for s, each in enumerate(state.spec.seasons):
            if (
                layout.categories[c].maturity == "immature"
                and ("growth" if life.matures_at_molt else "maturation") in each.processes
            ):
                yield "maturation", layout.seasons[s], c, life.maturing(c, s)
            for move in state.spec.movement if "movement" in each.processes else ():
                if shares := life.leaving(move, c, s):
                    yield "movement", f"to {move.destination} in {layout.seasons[s]}", c, shares
        for f, fleet in enumerate(layout.fleets):
            curves = zip(
                ("selectivity", "retention", "discard_mortality"),
                fleets.schedules(f, c, fleets.usual_season(f)),
                strict=True,
            )
            for process, curve in itertools.islice(
                curves, (3 if fleets.seasons_fished(f) else 1) if c in fleets.categories[f] else 0
            ):
                yield process, fleet, c, curve
    for (c, s), sizes in zip(problem.recruits.streams, problem.recruits.sizes, strict=True):
        yield "recruit_sizes", layout.seasons[s], c, sizes


def schedules(state: State) -> Table:
    layout = state.layout
    sizes = layout.population.midpoints
    rows = [
        (process, of, *layout.categories[c], first, last, size, value)
        for process, of, c, schedule in _size_schedules(state)
        for first, last, index in _stretches(state, schedule)
        for size, value in zip(sizes, state.core.curve(index).tolist(), strict=True)
    ]
    return Table(("process", "of", *PARTITIONS, "first_year", "last_year", "size", "value"), rows)


def growth(state: State) -> Table:
    """The growth matrices, without probabilities under 1e-9."""
    layout, life = state.layout, state.problem.life_cycle
    sizes = layout.population.midpoints
    rows: list[Row] = []
    for c, s in itertools.product(layout.everyone, life.growth_seasons):
        for first, last, index in _stretches(state, life.molt(c, s)[1]):
            if index != NONE:
                matrix = state.transition(index)
                place = (*layout.categories[c], layout.seasons[s], first, last)
                rows += [
                    (*place, sizes[i], sizes[j], float(matrix[i, j])) for i, j in np.argwhere(matrix >= 1e-9).tolist()
                ]
    return Table((*PARTITIONS, "season", "first_year", "last_year", "size_before", "size_after", "probability"), rows)
