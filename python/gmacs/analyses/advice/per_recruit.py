"""The equilibrium analysis: curves against fishing mortality, and the points on them."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from gmacs.analyses.refits import about
from gmacs.core.inputs import Array
from gmacs.errors import InputError, not_one_of
from gmacs.estimation.covariance import axes
from gmacs.estimation.optimiser import stride_of
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.equilibrium import CATCHES, F_01, NO_MEY, Equilibrium
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record
from gmacs.results.state import State
from gmacs.results.tables import Row, Table
from gmacs.spec.base import PARTITIONS

Points = dict[str, dict[str, float]]


def _equilibrium(state: State, yields: Sequence[str] = ()) -> Equilibrium:
    return Equilibrium(ControlRule(state.problem, state.core), yields)


def _curves(stock: Equilibrium, rates: Array) -> Table:
    rows = [stock.at(rate) for rate in rates.tolist()]
    return Table(list(rows[0]), [list(row.values()) for row in rows])


def _grid(points: Points) -> Array:
    """61 fishing mortalities, from zero to three times the lowest positive one at an SPR target, MSY or MEY."""
    rates = (each["fishing_mortality"] for name, each in points.items() if not name.startswith((F_01, "max[")))
    return np.linspace(0, 3 * min(filter(None, rates), default=0.5), 61)


def _quantities(stock: Equilibrium, rates: Sequence[tuple[str | None, float]]) -> Table:
    """Each yearly named quantity, for one recruit and for the recruits of that equilibrium."""
    names, rows = stock.rule.problem.quantities.yearly, list[Row]()
    for point, rate in rates:
        recruits = stock.recruits(stock.per_recruit(rate).spawning_biomass)
        each, total = stock.quantities(rate, names), stock.quantities(rate, names, recruits)
        rows += [(point, rate, name, each[name], total[name]) for name in names]
    return Table(("point", "fishing_mortality", "quantity", "per_recruit", "total"), rows)


def curves_of(state: State) -> Table | None:
    """None where nothing fishes, or there is no equilibrium."""
    try:
        stock = _equilibrium(state)
        return _curves(stock, _grid(stock.points([stock.rule.rule.spr_target])))
    except UnreachableError:
        return None


def _standard_errors(base: Record, points: Points, targets: Sequence[float], yields: Sequence[str]) -> Points:
    """The points' standard errors by the delta method, with finite differences along the covariance's axes."""
    problem, covariance = base.state.problem, base.covariance
    if covariance is None or not np.isfinite(covariance.diagonal()).all():
        return {}
    stride = stride_of(base.x, problem.lower, problem.upper)
    variances = {name: dict.fromkeys(point, 0.0) for name, point in points.items()}
    for axis in axes(covariance):
        step = 1e-3 / max(np.abs(axis / stride).max(), 1)
        moved = _equilibrium(State(problem, base.x + step * axis), yields).points(targets, with_f_01=True)
        for name, point in points.items():
            for quantity, value in point.items():
                variances[name][quantity] += ((moved.get(name, {}).get(quantity, np.nan) - value) / step) ** 2
    return {
        name: {quantity: variance**0.5 for quantity, variance in point.items()} for name, point in variances.items()
    }


def per_recruit(
    base: Record, targets: Sequence[float] | None, rates: Sequence[float] | None, yields: Sequence[str] = ()
) -> Analysis:
    layout, yearly = base.state.layout, base.state.problem.quantities.yearly
    for name in yields:
        if name not in yearly:
            raise InputError(f"yields: {not_one_of(name, yearly, 'yearly quantity')}")
    try:
        stock = _equilibrium(base.state, yields)
        targets = targets or [stock.rule.rule.spr_target]
        points = stock.points(targets, with_f_01=True)
        errors = _standard_errors(base, points, targets, yields)
    except UnreachableError as error:
        raise InputError(f"there is no equilibrium analysis: {error}") from None
    notes = [
        f"no fishing of the directed fleets gives an SPR of {each:g}"
        for each in targets
        if f"spr_{100 * each:g}" not in points
    ]
    if stock.curve and "msy" not in points:
        notes.append("there is no MSY: retained catch rises with fishing mortality without end")
    notes += [
        f"there is no {point}: per recruit, {name} does not rise with fishing mortality and then level off"
        for name in yields
        for point in (f"{F_01}[{name}]", f"max[{name}]")
        if point not in points
    ]
    if stock.market and "mey" not in points:
        notes.append(NO_MEY)
    if stock.has_separate_pools:
        notes.append("recruitment is held at its mean, and there is no MSY: the areas have separate pools of spawners")
    grid = np.array(sorted(rates)) if rates else _grid(points)
    named = {name: point["fishing_mortality"] for name, point in points.items()}
    by_fleet: list[Row] = []
    every_rate = [*named.items(), *((None, rate) for rate in grid.tolist())]
    for label, rate in every_rate:
        each, outlook = stock.per_recruit(rate), stock.rule.outlook
        own = outlook.yearly_rates(outlook.multipliers_at(rate)).by_fleet
        catches = (getattr(each, field).tolist() for field in CATCHES.values())
        columns = zip(layout.fleets, own.tolist(), *catches, strict=True)
        by_fleet += [
            (label, rate, *row) for f, row in enumerate(columns) if base.state.problem.fleets.seasons_fished(f)
        ]
    places = list(itertools.product(layout.categories, layout.population.midpoints))
    numbers = [
        (name, *category, size, value)
        for name, rate in {"unfished": None, **named}.items()
        for (category, size), value in zip(places, stock.per_recruit(rate).numbers.ravel().tolist(), strict=True)
    ]
    summary = about(base, notes) | {
        "stock_recruitment": stock.curve and asdict(stock.curve.relation),
        "unfished": {
            "spawning_per_recruit": stock.unfished,
            "recruits": stock.recruits(stock.unfished),
            "spawning_biomass": stock.recruits(stock.unfished) * stock.unfished,
        },
        "points": points,
    }
    listed = [
        (name, quantity, value, errors.get(name, {}).get(quantity))
        for name, point in points.items()
        for quantity, value in point.items()
    ]
    tables = {
        "points": Table(("point", "quantity", "estimate", "se"), listed),
        "curves": _curves(stock, grid),
        "by_fleet": Table(
            (
                "point",
                "fishing_mortality",
                "fleet",
                "fleet_fishing_mortality",
                *(f"{name}_per_recruit" for name in CATCHES),
            ),
            by_fleet,
        ),
        "quantities": _quantities(stock, every_rate),
        "numbers_per_recruit": Table(("point", *PARTITIONS, "size", "numbers"), numbers),
    }
    return Analysis("equilibrium", summary, tables, Fit(base))
