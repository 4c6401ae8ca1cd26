"""The population at the start of the first year."""

from __future__ import annotations

from gmacs.assembly.calendar import Calendar, Rate, Setting
from gmacs.core.records.calendar import EarlyRate, Initial, Year
from gmacs.errors import SpecError
from gmacs.spec import limits
from gmacs.spec.base import years_of

Place = tuple[int, ...]  # a fleet, a season and a category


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
        rates, solved = _mean_rates(calendar)
        rates |= {place: Rate(value, place[0]) for place, value in _given_rates(calendar).items()}
        if solved:
            state = state._replace(solved=solved, fishing_years=_first_years(calendar), iterations=node.iterations)

        def year(deviation: int) -> Year:
            scaled = [values.product(amount, values.exp(deviation)) for amount in amounts]
            return calendar.year(Setting(0, [0], [0], [0], scaled, lambda *place: rates.get(place)))

        if node.kind == "equilibrium":
            state = state._replace(equilibrium=(year(values.zero),))
        if early := node.early_recruitment:
            years = range(min(early.years or ())[0], layout.years[0])
            if [year for span in early.years or () for year in years_of(span)] != list(years):
                raise SpecError(("initial", "early_recruitment", "years"), f"must run up to {layout.years[0] - 1}")
            state = state._replace(lead_in=tuple(map(year, parameters.deviations(early, [years]))))
    if not state.solved and node.iterations != type(node).model_fields["iterations"].default:
        raise SpecError(("initial", "iterations"), "goes with fishing_years in which some catch is taken as known")
    if node.deviations:
        shared = node.deviations_by == "size"
        prefixes = [""] if shared else [f"{layout.label(c)}," for c in layout.everyone]
        runs = [[f"{prefix}{k + 1}" for k in range(layout.classes)] for prefix in prefixes]
        factors = [values.exp(deviation) for deviation in parameters.deviations(node.deviations, runs)]
        firsts = (0 if shared else c * layout.classes for c in layout.everyone)
        state = state._replace(multipliers=tuple(curves.table.free(factors[k : k + layout.classes]) for k in firsts))
    return state


def _given_rates(calendar: Calendar) -> dict[Place, int]:
    """Fishing mortality before the first year, from `initial.fishing`."""
    node, fleets = calendar.spec.initial, calendar.fleets
    values = fleets.values
    rates: dict[Place, int] = {}
    for name, parameter in node.fishing.items():
        f = calendar.layout.fleet(name, ("initial", "fishing"))
        if not fleets.rows[f]:
            raise SpecError(("initial", "fishing", name), "this fleet never fishes, so it has no season to fish in")
        seasons = fleets.seasons_fished(f, min(fleets.rows[f])[0])
        if len(seasons) > 1 and (parameter.start or parameter.phase) and not node.fishing_per:
            message = (
                f"is not a yearly rate: it acts in full in each of the fleet's {len(seasons)} seasons; "
                'say which is meant with fishing_per = "year" or "season"'
            )
            fleets.parameters.estimates.warnings.append(SpecError(("initial", "fishing", name), message))
        shares = calendar.shares_of_year(seasons, [0]) if node.fishing_per == "year" else dict.fromkeys(seasons, 1.0)
        for s, share in shares.items():
            for c in fleets.categories[f]:
                rate = values.product(fleets.parameters.steady(parameter), fleets.relative_rate(f, c))
                rates[f, s, c] = values.linear([(share, rate)])
    return rates


def _first_years(calendar: Calendar) -> int:
    return min(calendar.spec.initial.fishing_years or 0, len(calendar.layout.years))


def _mean_rates(calendar: Calendar) -> tuple[dict[Place, Rate], tuple[EarlyRate, ...]]:
    """Fishing mortality before the first year, as the mean over the first `initial.fishing_years`.

    Where catch is taken as known that mean depends on the initial numbers, so the core must solve for it. The second
    result lists those rates.
    """
    fleets, count = calendar.fleets, _first_years(calendar)
    values = fleets.values
    rates: dict[Place, Rate] = {}
    solved: dict[EarlyRate, int] = {}
    for f, (fleet, events) in enumerate(zip(fleets.all, fleets.rates, strict=True)):
        for s in sorted({s for t, s in events if t < count}):
            yearly = {c: [events[t, s][c] for t in range(count) if (t, s) in events] for c in fleets.categories[f]}
            for c, own in yearly.items():
                if not (fleet.fishing and fleet.fishing.solved):
                    rates[f, s, c] = Rate(values.linear((1 / count, rate) for rate in own), f)
                    continue
                # Categories whose rates are in a fixed ratio share one solved rate.
                like = next(k for k, other in yearly.items() if other == own or len({*other}) == len({*own}) == 1)
                relative = values.one if yearly[like] == own else values.ratio(own[0], yearly[like][0])
                rates[f, s, c] = Rate(relative, len(fleets.all) + solved.setdefault(EarlyRate(f, s, like), len(solved)))
    if len(solved) > limits.SOLVED_EARLY_RATES:
        message = (
            f"needs {len(solved)} rates solved together, one for each fleet and season of known catch; "
            f"the limit is {limits.SOLVED_EARLY_RATES}, so give initial.fishing instead"
        )
        raise SpecError(("initial", "fishing_years"), message)
    return rates, tuple(solved)
