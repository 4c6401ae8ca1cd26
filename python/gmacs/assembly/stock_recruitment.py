"""The stock-recruitment curve, and the unfished year that gives it its scale."""

from __future__ import annotations

from collections.abc import Sequence

from gmacs.assembly.calendar import Calendar, Setting
from gmacs.assembly.parameters import Parameters, Schedule, each_year
from gmacs.assembly.recruitment import curve_years
from gmacs.core.records.calendar import Step, StockRecruitment, Year
from gmacs.core.records.schedules import NONE
from gmacs.errors import SpecError
from gmacs.spec import population


def stock_recruitment(calendar: Calendar) -> StockRecruitment:
    node = calendar.spec.recruitment
    relation = node.relation
    if relation is None:
        return StockRecruitment()
    recruits, layout, areas = calendar.recruits, calendar.layout, calendar.spec.population.areas
    parameters, values = recruits.parameters, recruits.values
    key = parameters.tree.key(relation)
    steepness = steepness_schedule(relation, parameters)
    years = curve_years(relation, recruits.curves)
    level = values.sum(parameters.steady(relation.log_unfished), recruits.log_sexes) if relation.log_unfished else None
    amounts = recruits.steady(level)
    if relation.unfished_biomass == "seasonal":
        unfished = calendar.year(Setting.as_in(0, amounts, lambda *_: None))
    else:
        unfished = _in_one_step(calendar, amounts)
    for area, sources in relation.pools.items():
        for name in (area, *sources):
            layout.position(name, areas, "area", (*key, "pools"))
    pools = [
        [relation.pools.get(area, dict.fromkeys(areas, 1.0)).get(source, 0.0) for source in areas] for area in areas
    ]
    if not all(map(any, pools)):
        raise SpecError((*key, "pools"), "an area's recruits need spawners from somewhere")
    yearly = tuple(steepness[t] if t in years and t >= relation.lag else NONE for t in range(len(layout.years)))
    return StockRecruitment(
        relation.curve, steepness[years[-1]], relation.lag, not node.penalty, unfished, tuple(map(tuple, pools)), yearly
    )


def steepness_schedule(relation: population.StockRecruitment, parameters: Parameters) -> Schedule:
    """Steepness in each year, by the year in which the recruits arrive."""
    if relation.steepness:
        return parameters.schedule(relation.steepness)
    values = parameters.values

    def from_compensation(ratio: int) -> int:
        """Steepness from the compensation ratio κ: κ / (κ + 4) for Beverton-Holt, and 0.2 κ^0.8 for Ricker."""
        if relation.curve == "beverton_holt":
            return values.ratio(ratio, values.linear([(1, ratio)], 4))
        return values.linear([(0.2, values.exp(values.linear([(0.8, values.log(ratio))])))])

    return each_year(from_compensation, parameters.schedule(relation.compensation))


def _in_one_step(calendar: Calendar, amounts: Sequence[int]) -> Year:
    """An unfished year without seasons, with spawning at its start."""
    s = next(s for s, natural in enumerate(calendar.natural) if natural)
    mortality = [calendar.mortality(s, schedule[0], 1.0) for schedule in calendar.natural[s]]
    survival = calendar.steps.add(Step("survival", tuple(mortality)))
    growth = [calendar.by_routes("growth", routes) for routes in calendar.life_cycle.yearly_growth()]
    steps = [*growth, survival] if len(calendar.spec.population.shells) == 1 else [survival, *growth]
    steps += [
        calendar.by_routes(process, calendar.life_cycle.routes(process, 0, k))
        for k, season in enumerate(calendar.spec.seasons)
        for process in season.processes
        if process in ("maturation", "movement")
    ]
    steps += [calendar.recruitment(amounts, 0, s) for s in sorted({s for _, s in calendar.recruits.streams})]
    return calendar.with_spawners([steps], 0, 0)
