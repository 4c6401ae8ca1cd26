"""Years outside the model's own: before it starts, unfished, and under average conditions."""

from __future__ import annotations

from collections.abc import Sequence

from gmacs.assembly.calendar import Calendar, Setting
from gmacs.assembly.layout import BASE, Layout
from gmacs.assembly.values import NONE, Entry
from gmacs.errors import Key, SpecError
from gmacs.spec.base import years_of
from gmacs.spec.management import Averages, Management


def initial_state(calendar: Calendar) -> Entry:
    node, layout = calendar.spec.initial, calendar.layout
    curves, recruits = calendar.sampling.curves, calendar.recruits
    parameters, values = curves.parameters, curves.values
    state: Entry = {}
    if node.numbers:
        state["numbers"] = [curves.required("initial.numbers", node.numbers, c)[0] for c in layout.everyone]
    if node.log_total:
        state["total"] = values.exp(parameters.steady(node.log_total))
    if node.kind == "equilibrium" or node.early_recruitment:
        amounts = recruits.steady(parameters.schedule(node.log_recruitment)[0] if node.log_recruitment else None, 0)
        rates = _early_rates(calendar)

        def year(deviation: int) -> Entry:
            scaled = [values.product(amount, values.exp(deviation)) for amount in amounts]
            return calendar.year(Setting.as_in(0, scaled, lambda *place: rates.get(place)))

        if node.kind == "equilibrium":
            state["equilibrium"] = [year(values.zero)]
        if early := node.early_recruitment:
            years = range(min(early.years or ())[0], layout.years[0])
            if [year for span in early.years or () for year in years_of(span)] != list(years):
                raise SpecError(("initial", "early_recruitment", "years"), f"must run up to {layout.years[0] - 1}")
            state["lead_in"] = [year(deviation) for deviation in parameters.deviations(early, [years])]
    if node.deviations:
        runs = [[f"{layout.label(c)},{k + 1}" for k in range(layout.classes)] for c in layout.everyone]
        factors = [values.exp(deviation) for deviation in parameters.deviations(node.deviations, runs)]
        state["multipliers"] = [
            curves.table.add(kind="free", values=tuple(factors[c * layout.classes : (c + 1) * layout.classes]))
            for c in layout.everyone
        ]
    return state


def _early_rates(calendar: Calendar) -> dict[tuple[int, ...], int]:
    """Fishing mortality before the first year, by fleet, season and category."""
    node, fleets = calendar.spec.initial, calendar.fleets
    values = fleets.values
    rates: dict[tuple[int, ...], int] = {}
    for name, parameter in node.fishing.items():
        f = calendar.layout.fleet(name, ("initial", "fishing"))
        if not fleets.rows[f]:
            raise SpecError(("initial", "fishing", name), "this fleet never fishes, so it has no season to fish in")
        for s in fleets.seasons_fished(f, min(fleets.rows[f])[0]):
            for c in fleets.reach[f]:
                rates[f, s, c] = values.product(fleets.parameters.steady(parameter), fleets.relative_rate(f, c))
    for f, fleet in enumerate(fleets.all if node.fishing_years else ()):
        count = min(node.fishing_years or 1, len(calendar.layout.years))
        for (t, s), by_category in fleets.rates[f].items():
            if t < count and fleet.fishing and fleet.fishing.solved:
                raise SpecError(
                    ("initial", "fishing_years"), "needs fishing mortality that is estimated or from effort"
                )
            for c, rate in by_category.items() if t < count else ():
                rates[f, s, c] = values.linear([(1, rates.get((f, s, c), values.zero)), (1 / count, rate)])
    return rates


def stock_recruitment(calendar: Calendar) -> Entry:
    node = calendar.spec.recruitment
    relation = node.penalty.stock_recruitment if node.penalty else node.stock_recruitment
    if relation is None:
        return {}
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
    return {
        "curve": relation.curve,
        "steepness": steepness,
        "lag": relation.lag,
        "drives": not node.penalty,
        "unfished": unfished,
        "pools": pools,
    }


def _in_one_step(calendar: Calendar, amounts: Sequence[int]) -> Entry:
    """An unfished year without seasons, with spawning at its start."""
    s = next(s for s, natural in enumerate(calendar.natural) if natural)
    mortality = [calendar.mortality(s, schedule[0], 1.0) for schedule in calendar.natural[s]]
    survival = calendar.steps.keyed(("survival", *mortality, ()), {"process": "survival", "mortality": mortality})
    growth = [calendar.by_routes("growth", routes) for routes in calendar.life_cycle.yearly_growth()]
    steps = [*growth, survival] if len(calendar.spec.population.shells) == 1 else [survival, *growth]
    steps += [calendar.recruitment(amounts, 0, s) for s in sorted({s for _, s in calendar.recruits.streams})]
    return calendar.with_spawners([steps], 0, 0)


def averaged_years(layout: Layout, averages: Averages, key: Key) -> dict[str, range]:
    count = len(layout.years)
    last = range(count - 1, count)
    usual = {"recruitment": range(count), "sex_ratio": range(count), "fishing": range(max(count - 5, 0), count)}
    years = {
        name: layout.span(span, (*key, name)) if (span := getattr(averages, name)) else usual.get(name, last)
        for name in (*usual, "natural_mortality", "durations", "selectivity")
    }
    growth = averages.growth
    return years | {"growth": last if growth is None else layout.span((growth, growth), (*key, "growth"))}


def conditions(calendar: Calendar) -> list[Entry]:
    """For reference points; for projections; and for reference points with the catch equation of the past."""
    management = calendar.spec.management or Management()
    future = management.projection.averages
    exchanged = management.exchanged_catch_rates
    key = ("management", "averages")
    usual = _conditions(calendar, management, management.averages, key, exchanged=exchanged)
    return [
        usual,
        _conditions(calendar, management, future, ("management", "projection", "averages"), exchanged=exchanged)
        if future
        else usual,
        _conditions(calendar, management, management.averages, key, exchanged=False) if exchanged else usual,
    ]


def _conditions(calendar: Calendar, management: Management, averages: Averages, key: Key, *, exchanged: bool) -> Entry:
    layout, fleets, table = calendar.layout, calendar.fleets, calendar.table
    years = averaged_years(layout, averages, key)
    growth = years["growth"][0]

    def year(fished_in: int | None) -> Entry:
        seasons = [fleets.seasons_fished(f, fished_in) for f in range(len(fleets.all))]

        def rate(f: int, s: int, c: int) -> int | None:
            return fleets.relative_rate(f, c) if s in seasons[f] and c in fleets.reach[f] else None

        each = [table.values.one] * len(calendar.recruits.streams)
        return calendar.year(
            Setting(
                growth,
                years["natural_mortality"],
                years["durations"],
                years["selectivity"],
                each,
                rate,
                exchanged_catch_rates=exchanged,
            )
        )

    directed = [layout.fleet(name, ("management", "directed")) for name in management.directed or management.allocation]
    natural = next(filter(None, calendar.natural), [[table.zero]])[0][BASE]
    return {
        "equilibrium": year(growth if management.equilibrium_seasons == "growth_year" else None),
        "forecast": year(None),
        "recruitment_years": list(years["recruitment"]),
        "fishing_years": list(years["fishing"]),
        "directed": directed or [f for f in range(len(fleets.all)) if fleets.seasons_fished(f)],
        "allocation": list(management.allocation.values()),
        "proxy_mortality": table.product(table.given([management.gamma]), natural) if management.tier == 4 else NONE,
    }
