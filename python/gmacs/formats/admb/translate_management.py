"""Reference points, projections and economic yield, from ADMB's controls to the native model's table."""

from __future__ import annotations

import itertools

from gmacs.formats.admb.projection_file import ProjectionFile
from gmacs.formats.admb.settings import Variation
from gmacs.formats.admb.starter import Starter
from gmacs.formats.admb.translation import PLACE, Table, Translation

# ADMB GMACS has a state harvest strategy for this stock alone, and finds it by this name.
_STATE_STRATEGY_STOCK = "St_Matthew_Island_blue_king_crab"


def management(t: Translation, starter: Starter, projection: ProjectionFile) -> Table:
    table: Table = projection.management | {
        PLACE: projection.place,
        "exchanged_catch_rates": t.equations.exchanges_catch_rates,
    }
    if projection.state_harvest and starter.stock == _STATE_STRATEGY_STOCK:
        table["projection"]["state_harvest"] = _state_harvest(t, projection)
    elif projection.state_harvest and table["projection"]["control_rule"]:
        t.warn(
            projection.state_place,
            f"no state harvest strategy is applied: ADMB has one only for {_STATE_STRATEGY_STOCK}; "
            "gmacs rules lists those that a converted model can use",
        )
    if starter.reference_points and not table["directed"]:
        raise projection.place.error("fleets whose F is fixed: reference points need at least one fleet that is not")
    table["projection"]["changing"] = _changing(t, projection)
    return table | ({"economics": _economics(t, projection)} if projection.economics else {})


def _state_harvest(t: Translation, projection: ProjectionFile) -> Table:
    if len(projection.state_parameters) < 2:
        raise projection.place.error(
            "state strategy parameters: expected the mean weights of mature and of legal animals"
        )
    return {
        "reference_years": [min(max(year, t.years[0]), t.years[1]) for year in (1982, 2012)],
        "mature_weight": projection.state_parameters[0],
        "legal_weight": projection.state_parameters[1],
        "legal": [{"given": row, "where": t.where(sex)} for sex, row in enumerate(t.control.schedules.legal, 1)],
    }


def _economics(t: Translation, projection: ProjectionFile) -> Table:
    table: Table = {**projection.economics, PLACE: projection.economics_place}
    if table["recruitment"] == "mean":
        return table
    if t.data.sexes == 2:
        message = "economic yield has both sexes' recruits here; ADMB shares the males' between them"
        t.warn(projection.economics_place, f"{message}, so its results will differ")
    # With a Beverton-Holt penalty the native model has ADMB's steepness already, and may estimate it.
    steepness = t.control.leading[4 + 2 * t.data.sexes].setting
    return table if t.control.general.beverton_holt else table | {"steepness": steepness.value}


def _changing(t: Translation, projection: ProjectionFile) -> list[str]:
    """The processes in which a projected year has its own blocks, covariates and deviations."""
    control, years = t.control, projection.management["projection"]["years"]
    future = range(t.years[1] + 1, t.years[1] + 1 + years)

    def block(group: int, year: int) -> int:
        spans = enumerate(control.time.groups[group - 1] if group else (), 1)
        return max((k for k, (first, last) in spans if first <= year <= last), default=0)

    for name, place in projection.own_years.items():
        averaged = projection.management["projection"]["averages"][name]
        usual = averaged if name == "growth" else averaged[0]
        variations, given = _through_time(t, name)
        # A future year that nothing names is like the averaging year here. In ADMB it has the base values.
        groups = [group for each in variations for group in (each.block_group, each.walk_group)]
        reverts = any(block(group, usual) and not block(group, year) for group in groups for year in future)
        if reverts or any(block(group, usual) != block(group, year) for group in given for year in future):
            message = f"{name} for projections: years that its blocks leave out are like {usual} here"
            t.warn(place, f"{message}; ADMB gives them other values, so its results will differ")
    mean = control.leading[2].variation
    named = [group for group in (mean.block_group, mean.walk_group) if any(block(group, year) for year in future[1:])]
    return [*projection.own_years, *["recruitment"] * bool(named and t.equations.open_blocks_span_projection)]


def _through_time(t: Translation, name: str) -> tuple[list[Variation], list[int]]:
    """How the parameters of a process vary, and the block groups of its given tables."""
    control = t.control
    if name == "natural_mortality":
        return [each.variation for each in control.mortality], []
    if name == "growth":
        processes = control.growth.growth + control.growth.molting + control.growth.maturing
        given = [each.block_group for each in processes if each.given]
        return [line.variation for each in processes for line in each.parameters], given
    curves = itertools.chain(*control.gear.selectivity, *control.gear.retention)
    return [line.variation for curve in curves for line in curve.parameters], []
