"""The stock-recruitment curve, and the unfished year that gives it its scale."""

from __future__ import annotations

from collections.abc import Sequence

from gmacs.assembly.calendar import Calendar, Setting
from gmacs.core.records.calendar import Step, StockRecruitment, Year
from gmacs.errors import SpecError


def stock_recruitment(calendar: Calendar) -> StockRecruitment:
    node = calendar.spec.recruitment
    relation = node.penalty.stock_recruitment if node.penalty else node.stock_recruitment
    if relation is None:
        return StockRecruitment()
    recruits, layout, areas = calendar.recruits, calendar.layout, calendar.spec.population.areas
    parameters, values = recruits.parameters, recruits.values
    key = parameters.tree.key(relation)
    if relation.steepness:
        steepness = parameters.steady(relation.steepness)
    else:
        ratio = parameters.steady(relation.compensation)
        steepness = (
            values.ratio(ratio, values.linear([(1, ratio)], 4))
            if relation.curve == "beverton_holt"
            else values.linear([(0.2, values.exp(values.linear([(0.8, values.log(ratio))])))])
        )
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
    return StockRecruitment(
        relation.curve, steepness, relation.lag, not node.penalty, unfished, tuple(map(tuple, pools))
    )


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
