"""The pattern of future fishing: each fleet's mean fishing mortality by season and category."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gmacs.assembly.calendar import Calendar, Rate
from gmacs.assembly.future.factors import change_in_mean, unless_all_one
from gmacs.core.inputs import Array
from gmacs.core.records.future import PastRate, PatternRate, YearlyRate
from gmacs.errors import SpecError


class Haul(NamedTuple):
    fleet: int
    season: int
    category: int


class Years(NamedTuple):
    """The years that stand for the future, by their places among the model's."""

    recruitment: range
    sex_ratio: range
    fishing: range
    natural_mortality: range
    durations: range
    selectivity: range
    growth: range


class Pattern(ABC):
    """The fleets' mean F, as a list of `rates` called its elements.

    `idle` has the directed fleets that did not fish in the averaging years. Their pattern says when and what they would
    fish, but its level is not their recent F.
    """

    def __init__(self, calendar: Calendar, years: Years, directed: Sequence[int]) -> None:
        self.calendar, self.fleets, self.values = calendar, calendar.fleets, calendar.table.values
        self.years, self.directed = years, directed
        self.rates: list[PatternRate] = []
        self.idle: set[int] = set()

    @abstractmethod
    def fishing(self, haul: Haul, *, in_equilibrium: bool) -> Rate | None:
        """The F of one fleet, season and category, scaled by an element of the pattern; None if there is no fishing."""

    @abstractmethod
    def yearly(self, fleets: Sequence[int]) -> YearlyRate:
        """Groups of elements whose largest sum is these fleets' yearly F."""

    @abstractmethod
    def past_directed_rates(self, rates: Array) -> Array:
        """The directed fleets' yearly F in each past year, as `yearly` defines it, from `Evaluation.fishing_rates`."""

    def factors(self, era: int) -> tuple[int, ...]:
        """What a future era's blocks and covariates multiply each element by."""
        return ()

    def times_a_year(self, f: int) -> int:
        """How often a fleet fishes at what `yearly` calls its rate, in equilibrium."""
        return 1


class MeanPattern(Pattern):
    def __init__(self, calendar: Calendar, years: Years, directed: Sequence[int], *, allocated: bool) -> None:
        super().__init__(calendar, years, directed)
        self.elements: dict[Haul, int] = {}
        self._windows: dict[int, range] = {}
        for f in range(len(self.fleets.all)):
            # Directed fleets keep their proportions to each other, so they are averaged over the same years.
            window = years.fishing if f not in directed else self._last_fished([f] if allocated else directed)
            if window != years.fishing:
                self.idle.add(f)
            self._windows[f] = window or years.fishing
            for haul, rate in self._rates(f, window):
                self.elements[haul] = len(self.rates)
                self.rates.append(rate)

    def _last_fished(self, fleets: Sequence[int]) -> range | None:
        """The averaging years; or if the fishery was closed then, as many years that end when it was last open."""
        wanted, fished = self.years.fishing, {t for f in fleets for t, _ in self.fleets.rows[f]}
        if not fished:
            return None
        if not fished.isdisjoint(wanted):
            return wanted
        last = max((t for t in fished if t < wanted.start), default=max(fished))
        return range(max(last + 1 - len(wanted), 0), last + 1)

    def _rates(self, f: int, window: range | None) -> Iterable[tuple[Haul, PatternRate]]:
        fleets = self.fleets
        events = [(t, s) for t, s in fleets.rows[f] if window and t in window]
        named = self._named_seasons(f)
        for s in sorted(named or {s for _, s in events}):
            for c in fleets.categories[f]:
                if window is None:
                    yield (
                        Haul(f, s, c),
                        PatternRate(f, added=self.values.linear([(named[s], fleets.relative_rate(f, c))])),
                    )
                elif events:
                    weight = named.get(s, 1) / len(window)
                    past = tuple(PastRate(t, when, c, weight) for t, when in events if named or when == s)
                    yield Haul(f, s, c), PatternRate(f, past)

    def _named_seasons(self, f: int) -> dict[int, float]:
        """The share of a fleet's yearly F in each of its `seasons`.

        Each season of no duration gets one equal part. Those with a duration share one more part, by their durations.
        """
        fleet, seasons = self.fleets.all[f], self.calendar.spec.seasons
        if not fleet.seasons:
            return {}
        named = [s for s in self.fleets.seasons_fished(f) if "survival" in seasons[s].processes]
        if not named:
            raise SpecError((*self.fleets.tree.key(fleet), "seasons"), "names no season that has survival to fish in")
        return self.calendar.shares_of_year(named, self.years.durations)

    def fishing(self, haul: Haul, *, in_equilibrium: bool) -> Rate | None:
        return Rate(self.values.one, self.elements[haul]) if haul in self.elements else None

    def selects(self, haul: Haul) -> bool:
        selectivity = self.fleets.schedules(haul.fleet, haul.category, haul.season)[0]
        return any(selectivity[t] != self.calendar.table.zero for t in self.years.selectivity)

    def _counted(self, hauls: Iterable[Haul]) -> list[Haul]:
        """The hauls that count towards yearly F: those of the spawning sex or, if there are none, of any animals."""
        catching, spawning = list(filter(self.selects, hauls)), self.calendar.of_spawning_sex
        return [haul for haul in catching if haul.category in spawning] or catching

    def yearly(self, fleets: Sequence[int]) -> YearlyRate:
        groups: dict[int, list[int]] = {}
        for haul in self._counted(haul for haul in self.elements if haul.fleet in fleets):
            groups.setdefault(haul.category, []).append(self.elements[haul])
        return tuple(map(tuple, groups.values()))

    def past_directed_rates(self, rates: Array) -> Array:
        counted = np.zeros(rates.shape[1:])
        seasons = {f: {s for _, s in self.fleets.rows[f]} for f in self.directed}
        hauls = [Haul(f, s, c) for f in self.directed for s in seasons[f] for c in self.fleets.categories[f]]
        for haul in self._counted(hauls):
            counted[haul.season, haul.category, haul.fleet] = 1
        return np.asarray((rates * counted).sum(axis=(1, 3)).max(axis=1))

    def factors(self, era: int) -> tuple[int, ...]:
        factors = [
            change_in_mean(self.calendar.layout, self.values, era, self._windows[f], partial(self.fleets.level, f, c))
            for f, _, c in self.elements
        ]
        return unless_all_one(self.values, factors)


class AdmbPattern(Pattern):
    """ADMB's: one rate for each fleet, which it applies in full in every season that the fleet ever fished.

    That rate is the mean of those on the fleet's first category in the last season of each year that it fished.
    """

    def __init__(self, calendar: Calendar, years: Years, directed: Sequence[int], *, growth_year_seasons: bool) -> None:
        super().__init__(calendar, years, directed)
        fleets, count = self.fleets, len(years.fishing)
        everyone = range(len(fleets.all))
        self._seasons = [fleets.seasons_fished(f) for f in everyone]
        self._equilibrium_seasons = [
            fleets.seasons_fished(f, years.growth[0] if growth_year_seasons else None) for f in everyone
        ]
        for f in everyone:
            last_seasons = dict(event for event in fleets.rows[f] if event[0] in years.fishing)
            past = [PastRate(t, s, c, 1 / count) for t, s in last_seasons.items() for c in fleets.categories[f][:1]]
            # A closed fishery keeps a trace of fishing, so that it can still be scaled up to a target.
            self.rates.append(PatternRate(f, tuple(past), self.values.constant(1e-10 / count)))

    def fishing(self, haul: Haul, *, in_equilibrium: bool) -> Rate | None:
        f, s, c = haul
        seasons = self._equilibrium_seasons if in_equilibrium else self._seasons
        return Rate(self.fleets.relative_rate(f, c), f) if s in seasons[f] and c in self.fleets.categories[f] else None

    def yearly(self, fleets: Sequence[int]) -> YearlyRate:
        return (tuple(f for f in fleets if self._seasons[f]),)

    def times_a_year(self, f: int) -> int:
        return len(self._equilibrium_seasons[f])

    def past_directed_rates(self, rates: Array) -> Array:
        total = np.zeros(len(rates))
        for f in self.directed:
            for t, s in dict(iter(self.fleets.rows[f])).items():
                total[t] += rates[t, s, self.fleets.categories[f][0], f]
        return total
