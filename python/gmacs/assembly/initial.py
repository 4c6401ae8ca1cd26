"""The population at the start of the first year."""

from __future__ import annotations

from gmacs.assembly.calendar import Calendar, Setting
from gmacs.core.records.calendar import Initial, Year
from gmacs.errors import SpecError
from gmacs.spec.base import years_of


def initial_state(calendar: Calendar) -> Initial:
    node, layout = calendar.spec.initial, calendar.layout
    curves, recruits = calendar.sampling.curves, calendar.recruits
    parameters, values = curves.parameters, curves.values
    state = Initial()
    if node.numbers:
        state = state._replace(
            numbers=tuple(curves.required("initial.numbers", node.numbers, c)[0] for c in layout.everyone)
        )
    if node.log_total:
        state = state._replace(total=values.exp(parameters.steady(node.log_total)))
    if node.kind == "equilibrium" or node.early_recruitment:
        amounts = recruits.steady(parameters.schedule(node.log_recruitment)[0] if node.log_recruitment else None, 0)
        rates = _early_rates(calendar)

        def year(deviation: int) -> Year:
            scaled = [values.product(amount, values.exp(deviation)) for amount in amounts]
            return calendar.year(Setting.as_in(0, scaled, lambda *place: rates.get(place)))

        if node.kind == "equilibrium":
            state = state._replace(equilibrium=(year(values.zero),))
        if early := node.early_recruitment:
            years = range(min(early.years or ())[0], layout.years[0])
            if [year for span in early.years or () for year in years_of(span)] != list(years):
                raise SpecError(("initial", "early_recruitment", "years"), f"must run up to {layout.years[0] - 1}")
            state = state._replace(lead_in=tuple(map(year, parameters.deviations(early, [years]))))
    if node.deviations:
        shared = node.deviations_by == "size"
        prefixes = [""] if shared else [f"{layout.label(c)}," for c in layout.everyone]
        runs = [[f"{prefix}{k + 1}" for k in range(layout.classes)] for prefix in prefixes]
        factors = [values.exp(deviation) for deviation in parameters.deviations(node.deviations, runs)]
        firsts = (0 if shared else c * layout.classes for c in layout.everyone)
        state = state._replace(multipliers=tuple(curves.table.free(factors[k : k + layout.classes]) for k in firsts))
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
            for c in fleets.categories[f]:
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
