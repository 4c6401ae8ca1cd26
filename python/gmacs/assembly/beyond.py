"""Years beyond the last, under average conditions: for reference points and projections."""

from __future__ import annotations

from gmacs.assembly.calendar import Calendar, Setting
from gmacs.assembly.layout import BASE, Layout
from gmacs.core.records.calendar import Year
from gmacs.core.records.future import Conditions
from gmacs.core.records.schedules import NONE
from gmacs.errors import Key
from gmacs.spec.management import Averages, Management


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


def conditions(calendar: Calendar) -> list[Conditions]:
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


def _conditions(
    calendar: Calendar, management: Management, averages: Averages, key: Key, *, exchanged: bool
) -> Conditions:
    layout, fleets, table = calendar.layout, calendar.fleets, calendar.table
    years = averaged_years(layout, averages, key)
    growth = years["growth"][0]

    def year(fished_in: int | None) -> Year:
        seasons = [fleets.seasons_fished(f, fished_in) for f in range(len(fleets.all))]

        def rate(f: int, s: int, c: int) -> int | None:
            return fleets.relative_rate(f, c) if s in seasons[f] and c in fleets.categories[f] else None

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
    return Conditions(
        year(growth if management.equilibrium_seasons == "growth_year" else None),
        year(None),
        tuple(years["recruitment"]),
        tuple(years["fishing"]),
        tuple(directed or [f for f in range(len(fleets.all)) if fleets.seasons_fished(f)]),
        tuple(management.allocation.values()),
        table.product(table.given([management.gamma]), natural) if management.tier == 4 else NONE,
    )
