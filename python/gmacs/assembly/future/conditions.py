"""The conditions for the future: means over the averaging years, with any changes given for future years."""

from __future__ import annotations

import itertools
import statistics
from dataclasses import dataclass
from typing import Literal, get_args

from gmacs.assembly.calendar import Calendar, Setting
from gmacs.assembly.future.pattern import AdmbPattern, Haul, MeanPattern, Pattern, Years
from gmacs.assembly.future.recruits import FutureRecruits
from gmacs.assembly.layout import BASE, Layout
from gmacs.core.outlook import AVERAGE
from gmacs.core.records.calendar import Share, Year
from gmacs.core.records.future import Conditions, FutureYear, MeanFishing
from gmacs.core.records.schedules import NONE
from gmacs.errors import Key, SpecError
from gmacs.spec.management import Averages, Changing, Management

# What a set of conditions is for. The last two give the alternative OFLs that are reported beside ADMB's.
Purpose = Literal["reference", "projection", "past_catch_equation", "standard"]
_RECENT_YEARS = 5
# The processes that a future year takes from past ones.
_AVERAGED = ("growth", "natural_mortality", "selectivity")


@dataclass(frozen=True)
class Prospect:
    """One set of conditions, which is at `index` among the core's."""

    index: int
    rule: Management
    years: Years
    pattern: Pattern
    conditions: Conditions
    changed: dict[int | None, int]
    recruits: FutureRecruits
    prices: dict[int, int]  # the curve of each category that has a price

    def future_in(self, era: int | None) -> int:
        """Which of the conditions' future years stands for an era, as `Layout.era_of` gives it."""
        return self.changed.get(era, AVERAGE)


def prospects(calendar: Calendar) -> dict[Purpose, Prospect]:
    """The conditions for reference points, and for each other purpose whose conditions differ from those."""
    _resolve_gears(calendar)
    rule = calendar.spec.management or Management()
    rules: dict[Purpose, Management] = {"reference": rule}
    if own := rule.projection.averages:
        # Checked here so that a fault is traced to its own key.
        _averaged_years(calendar.layout, own, ("management", "projection", "averages"))
        given = {name: years for name, years in own if years is not None}
        if (averages := rule.averages.model_copy(update=given)) != rule.averages:
            rules["projection"] = rule.model_copy(update={"averages": averages})
    if rule.projection.changing:
        rules.setdefault("projection", rule)
    if rule.exchanged_catch_rates and rule.reference_points:
        rules["past_catch_equation"] = rule.model_copy(update={"exchanged_catch_rates": False})
    if rule.follows_admb and rule.reference_points:
        rules["standard"] = rule.by_standard_conventions()
    return {purpose: _Builder(calendar, each, purpose).prospect(k) for k, (purpose, each) in enumerate(rules.items())}


def under_one_era(calendar: Calendar, era: int, index: int) -> Prospect:
    """The conditions for reference points, if the changes of one future era were to last."""
    builder = _Builder(calendar, calendar.spec.management or Management(), "projection")
    years, shift = builder.years, calendar.layout.in_era(era, 0)
    spans = {name: getattr(years, name) for name in builder.changing if name in _AVERAGED}
    builder.years = years._replace(**{name: range(own.start + shift, own.stop + shift) for name, own in spans.items()})
    builder.changing = ()
    return builder.prospect(index)


def _resolve_gears(calendar: Calendar) -> None:
    """Declare the parameters of all that could be fished, so that their order does not depend on `[management]`."""
    fleets = calendar.fleets
    seasons = [fleets.seasons_fished(f) for f in range(len(fleets.all))]
    for s, (fishers, natural) in enumerate(zip(calendar.fishers, calendar.natural, strict=True)):
        for c, f in itertools.product(range(len(natural)), fishers):
            if s in seasons[f] and c in fleets.categories[f]:
                fleets.relative_rate(f, c, 0)
                fleets.schedules(f, c, s)


def mean_fishing(calendar: Calendar) -> MeanFishing:
    """How `mean_f` is defined: summed over seasons on the spawning sex, or ADMB's mean on the first category."""
    if calendar.spec.management and calendar.spec.management.follows_admb:
        return MeanFishing((0,), 1 / len(calendar.layout.seasons))
    return MeanFishing(calendar.of_spawning_sex, 1)


def _averaged_years(layout: Layout, averages: Averages, key: Key) -> Years:
    count = len(layout.years)

    def span(name: str, usual: range = range(count - 1, count)) -> range:
        given = getattr(averages, name)
        if given is None:
            return usual
        return layout.span((given, given) if isinstance(given, int) else given, (*key, name))

    recruitment = span("recruitment", range(count))
    return Years(
        recruitment=recruitment,
        sex_ratio=span("sex_ratio", recruitment),
        fishing=span("fishing", range(max(count - _RECENT_YEARS, 0), count)),
        natural_mortality=span("natural_mortality"),
        durations=span("durations"),
        selectivity=span("selectivity"),
        growth=span("growth"),
    )


class _Builder:
    def __init__(self, calendar: Calendar, rule: Management, purpose: Purpose) -> None:
        self.calendar, self.rule = calendar, rule
        # The processes in which changes for future years act. By ADMB's conventions, only those that are asked for.
        self.changing: tuple[Changing, ...] = get_args(Changing)
        if rule.follows_admb:
            self.changing = rule.projection.changing if purpose == "projection" else ()
        self.layout = layout = calendar.layout
        self.table = calendar.table
        self.years = years = _averaged_years(layout, rule.averages, ("management", "averages"))
        named = [layout.fleet(name, ("management", "directed")) for name in rule.directed or rule.allocation]
        self.directed = tuple(
            dict.fromkeys(named or [f for f in range(len(layout.fleets)) if calendar.fleets.seasons_fished(f)])
        )
        self.pattern = (
            AdmbPattern(calendar, years, self.directed, growth_year_seasons=rule.equilibrium_seasons == "growth_year")
            if rule.follows_admb
            else MeanPattern(calendar, years, self.directed, allocated=bool(rule.allocation))
        )

    def prospect(self, index: int) -> Prospect:
        layout, rule, years, pattern = self.layout, self.rule, self.years, self.pattern
        recruits = FutureRecruits(
            self.calendar.recruits, rule, years.recruitment, changing="recruitment" in self.changing
        )
        of_mean = recruits.of_mean
        futures = {FutureYear(self._year(None)): AVERAGE}
        changed: dict[int | None, int] = {
            k: futures.setdefault(FutureYear(self._year(k), pattern.factors(k), of_mean.get(k, ())), len(futures))
            for k in range(len(layout.eras) if self.changing else 0)
        }
        equilibrium, sexes = self._year(None, in_equilibrium=True), layout.population.sexes
        by_proxy = rule.tier == 4
        conditions = Conditions(
            equilibrium=equilibrium,
            futures=tuple(futures),
            coming=changed.get(layout.era_of(layout.years[-1] + 1), AVERAGE),
            pattern=tuple(pattern.rates),
            fleet_rates=tuple(pattern.yearly([f]) for f in range(len(layout.fleets))),
            directed_rate=pattern.yearly(self.directed),
            directed=self.directed,
            allocation=tuple(rule.allocation.values()),
            recruitment_years=tuple(years.recruitment),
            sex_ratio_years=tuple(years.recruitment if rule.follows_admb else years.sex_ratio),
            stream_sexes=tuple(sexes.index(layout.categories[c].sex) for c, _ in self.calendar.recruits.streams),
            spawner_mortality=self._spawner_mortality(equilibrium) if by_proxy and not rule.follows_admb else (),
            first_class_mortality=self._first_mortality() if by_proxy and rule.follows_admb else NONE,
        )
        return Prospect(index, rule, years, pattern, conditions, changed, recruits, self._prices())

    def _prices(self) -> dict[int, int]:
        """Each category's curve of price at size, in the year of `averages.growth`, which also gives the weights."""
        economics, curves, key = self.rule.economics, self.calendar.sampling.curves, ("management", "economics")
        if economics is None:
            return {}
        for name in economics.cost:
            self.layout.fleet(name, (*key, "cost"))
        own = self.calendar.recruits.node.relation
        if economics.recruitment not in (None, "mean") and not (economics.steepness or own):
            raise SpecError((*key, "steepness"), "is missing, and the model has no stock-recruitment curve to give it")
        priced = {c: curves.covering(economics.price, c) for c in self.layout.everyone}
        return {c: curves.product(entries)[self.years.growth[0]] for c, entries in priced.items() if entries}

    def _year(self, era: int | None, *, in_equilibrium: bool = False) -> Year:
        """A future year with recruits and F all set to one, for the core to scale by those that it is given."""
        years = self.years

        def places(process: Literal["growth", "natural_mortality", "selectivity"]) -> list[int]:
            own = era if process in self.changing else None
            return [self.layout.in_era(own, t) for t in getattr(years, process)]

        year = self.calendar.year(
            Setting(
                growth=places("growth")[0],
                natural_mortality=places("natural_mortality"),
                durations=years.durations,
                selectivity=places("selectivity"),
                recruits=[self.table.values.one] * len(self.calendar.recruits.streams),
                rate=lambda *haul: self.pattern.fishing(Haul(*haul), in_equilibrium=in_equilibrium),
                exchanged_catch_rates=self.rule.exchanged_catch_rates,
                mean_retention=self.rule.follows_admb,
                future=True,
            )
        )
        has_error = era is not None and "process_error" in self.changing and not in_equilibrium
        return self.calendar.with_error(year, self.layout.in_era(era, 0)) if has_error else year

    def _spawner_mortality(self, year: Year) -> tuple[Share, ...]:
        calendar, table, years = self.calendar, self.table, self.years
        weights = {
            s: table.values.constant(self.rule.gamma * statistics.fmean(durations[t] for t in years.durations))
            for s, durations in enumerate(calendar.durations)
            if calendar.natural[s]
        }

        def yearly(c: int) -> int:
            means = (table.mean([calendar.natural[s][c][t] for t in years.natural_mortality]) for s in weights)
            return table.sum(list(zip(weights.values(), means, strict=True)))

        return tuple(
            Share(each.category, table.product(table.one if each.curve == NONE else each.curve, yearly(each.category)))
            for each in year.spawners
        )

    def _first_mortality(self) -> int:
        """ADMB's Tier 4 F_MSY: gamma times the first category's M, before any block, covariate or deviation."""
        natural = next(filter(None, self.calendar.natural), [[self.table.zero]])[0][BASE]
        spec, curves = self.calendar.spec, self.calendar.sampling.curves
        season = next((s for s, each in enumerate(self.calendar.natural) if each), None)
        if season is not None:
            sources = [*curves.covering(spec.natural_mortality, 0, season), spec.natural_mortality_multiplier]
            curves.parameters.base_values.used(sources, "the natural mortality of ADMB's Tier 4 rule")
        return self.table.product(self.table.given([self.rule.gamma]), natural)
