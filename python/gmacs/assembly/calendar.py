"""The steps of each year that the core runs: past years, and the average ones of equilibria and projections."""

from __future__ import annotations

import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from gmacs.assembly import process_error
from gmacs.assembly.life_cycle import LifeCycle, Routes
from gmacs.assembly.quantities.animals import counted, spawning_quantity
from gmacs.assembly.recruitment import Recruits
from gmacs.assembly.sampling import Sampling
from gmacs.assembly.values import Table
from gmacs.core.records.calendar import Gear, KnownCatch, Mortality, Step, Year
from gmacs.core.records.schedules import NONE
from gmacs.errors import SpecError


class Rate(NamedTuple):
    """A fishing mortality: the index of its value, and of the multiplier that the core scales it by."""

    value: int
    multiplier: int


@dataclass(frozen=True)
class Setting:
    """Which years a simulated year takes each process from. A list of years stands for their mean."""

    growth: int
    natural_mortality: Sequence[int]
    durations: Sequence[int]
    selectivity: Sequence[int]
    recruits: Sequence[int]
    rate: Callable[[int, int, int], Rate | None]  # of a fleet, in a season, on a category
    known_catches: bool = False
    exchanged_catch_rates: bool = False
    mean_retention: bool = False  # see `Fleets.effects`
    future: bool = False

    @classmethod
    def as_in(
        cls,
        t: int,
        recruits: Sequence[int],
        rate: Callable[[int, int, int], int | None],
        *,
        known_catches: bool = False,
    ) -> Setting:
        def by_fleet(f: int, s: int, c: int) -> Rate | None:
            return None if (value := rate(f, s, c)) is None else Rate(value, f)

        return cls(t, [t], [t], [t], recruits, by_fleet, known_catches)


class Calendar:
    def __init__(self, sampling: Sampling, life_cycle: LifeCycle, recruits: Recruits) -> None:
        self.sampling = sampling
        self.life_cycle = life_cycle
        self.recruits = recruits
        self.fleets = sampling.fleets
        self.spec = spec = sampling.spec
        self.layout = layout = sampling.layout
        self.table = sampling.table
        self.mortalities = Table[Mortality]()
        self.steps = Table[Step]()
        self._routed: dict[tuple[str, Routes], int] = {}
        self.natural = [
            [self._natural_mortality(c, s) for c in layout.everyone] if "survival" in season.processes else []
            for s, season in enumerate(spec.seasons)
        ]
        fished = [self.fleets.seasons_fished(f) | {s for _, s in events} for f, events in enumerate(self.fleets.rows)]
        self.fishers = [[f for f, seasons in enumerate(fished) if s in seasons] for s in range(len(spec.seasons))]
        self.durations = self._durations()
        self.process_error = process_error.multipliers(spec, sampling.curves)
        self._spawners = spawning_quantity(sampling)
        self._spawning_shares: dict[int, dict[int, int]] = {}
        # A quantity that defines spawning biomass also says when it is counted.
        spawning = self._spawners or spec.spawning
        key = sampling.curves.tree.key(self._spawners) if self._spawners else ("spawning",)
        self.spawning_season = layout.season(spawning.season, (*key, "season")) if spawning.season else 0
        self.spawning_timing = spawning.timing
        if spawning.timing and not all(self.durations[self.spawning_season]):
            message = f'is a share of the season, but "{layout.seasons[self.spawning_season]}" has a duration of zero'
            raise SpecError((*key, "timing"), message)
        self.spawner_weights = self._spawner_weights()
        sexes = {layout.categories[c].sex for c in layout.everyone if self.spawner_weights[c] > 0}
        self.of_spawning_sex = tuple(c for c in layout.everyone if layout.categories[c].sex in sexes)

    def _natural_mortality(self, category: int, season: int) -> Sequence[int]:
        curves = self.sampling.curves
        schedule = curves.required("natural_mortality", self.spec.natural_mortality, category, season)
        if self.spec.natural_mortality_multiplier is None:
            return schedule
        multipliers = curves.parameters.schedule(self.spec.natural_mortality_multiplier)
        return [self.table.sum([term]) for term in zip(multipliers, schedule, strict=True)]

    def _durations(self) -> list[Sequence[float]]:
        count = len(self.layout.years)
        durations: list[Sequence[float]] = []
        for s, season in enumerate(self.spec.seasons):
            if len(season.duration) not in (1, count):
                message = f"expected one value, or {count}: one for each year, or a table by year"
                raise SpecError(("seasons", s, "duration"), message)
            durations.append(season.duration * (count // len(season.duration)))
        for year, shares in zip(self.layout.years, zip(*durations, strict=True), strict=True):
            if abs(sum(shares) - 1) > 1e-3:
                raise SpecError(("seasons",), f"durations sum to {sum(shares):g} in {year}; expected 1")
        return durations

    def _spawner_weights(self) -> list[float]:
        if self._spawners:
            places, zero = range(self.layout.length), self.table.zero
            return [float(any(self.spawning_share(c, t) != zero for t in places)) for c in self.layout.everyone]
        spec, sexes = self.spec, self.spec.population.sexes
        weights = spec.spawning.sexes or {sexes[0]: 1.0}
        for sex in weights:
            self.layout.position(sex, sexes, "sex", ("spawning", "sexes"))
        if not (spec.maturity or spec.population.maturity):
            raise SpecError(("maturity",), "is missing: give the share mature at size, or make maturity a partition")
        return [0 if c.maturity == "immature" else weights.get(c.sex, 0) for c in self.layout.categories]

    def spawning_share(self, category: int, t: int) -> int:
        """The share at size that counts as spawners, before the category's weight in `spawner_weights`."""
        if self._spawners is None:
            return self.sampling.ogives[category][t]
        if t not in self._spawning_shares:
            self._spawning_shares[t] = counted(self.sampling, self._spawners, t)
        return self._spawning_shares[t].get(category, self.table.zero)

    def shares_of_year(self, seasons: Iterable[int], years: Sequence[int]) -> dict[int, float]:
        """How a yearly F is divided among some seasons: by duration, where one of none counts as all the others do."""
        durations = {s: statistics.fmean(self.durations[s][t] for t in years) for s in seasons}
        whole = sum(durations.values())
        count = bool(whole) + sum(not duration for duration in durations.values())
        return {s: (duration / whole if duration else 1) / count for s, duration in durations.items()}

    def historical(self, t: int) -> Year:
        rates = self.fleets.rates

        def rate(f: int, s: int, c: int) -> int | None:
            return rates[f][t, s].get(c) if (t, s) in rates[f] else None

        return self.with_error(self.year(Setting.as_in(t, self.recruits.amounts[t], rate, known_catches=True)), t)

    def with_error(self, year: Year, t: int) -> Year:
        """The year, ending in the process error of place `t` in a schedule."""
        if routes := process_error.routes(self.process_error, self.sampling.curves, t):
            *earlier, last = year.seasons
            return year._replace(seasons=(*earlier, (*last, self.by_routes("process_error", routes))))
        return year

    def year(self, setting: Setting) -> Year:
        seasons = [
            [step for process in season.processes if (step := self._step(process, setting, s)) != NONE]
            for s, season in enumerate(self.spec.seasons)
        ]
        year = self.with_spawners(seasons, self.spawning_season, setting.growth)
        return year._replace(spawning_timing=self.spawning_timing)

    def with_spawners(self, seasons: list[list[int]], spawning_season: int, t: int) -> Year:
        sampling, table = self.sampling, self.table
        spawners = [
            table.share(c, sampling.product(table.given([weight]), sampling.weights[c][t], self.spawning_share(c, t)))
            for c, weight in enumerate(self.spawner_weights)
            if weight
        ]
        weights = [schedule[t] for schedule in sampling.weights]
        return Year(tuple(map(tuple, seasons)), spawning_season, tuple(spawners), tuple(weights))

    def _step(self, process: str, setting: Setting, s: int) -> int:
        if process == "survival":
            return self._survival(setting, s)
        if process == "recruitment":
            return self.recruitment(setting.recruits, setting.growth, s)
        return self.by_routes(process, self.life_cycle.routes(process, setting.growth, s))

    def by_routes(self, process: str, routes: Routes) -> int:
        if (process, routes) not in self._routed:
            self._routed[process, routes] = self.steps.add(Step(process, routes=self.life_cycle.described(routes)))
        return self._routed[process, routes]

    def recruitment(self, amounts: Sequence[int], t: int, s: int) -> int:
        return self.steps.add(Step("recruitment", recruits=self.recruits.arrivals(amounts, t, s)))

    def mortality(
        self, s: int, natural: int, duration: float, gears: tuple[Gear, ...] = (), *, exchanged: bool = False
    ) -> int:
        if not duration and not gears:
            return NONE
        season = self.spec.seasons[s]
        exchanged = exchanged and season.future_deaths == "mean"
        return self.mortalities.add(Mortality(season.fishing, natural, duration, season.fishing_at, exchanged, gears))

    def _survival(self, setting: Setting, s: int) -> int:
        duration = statistics.fmean(self.durations[s][t] for t in setting.durations)
        effects = partial(
            self.fleets.effects,
            years=setting.selectivity,
            season=s,
            mean_retention=setting.mean_retention,
            future=setting.future,
        )
        mortality = []
        for c, schedule in enumerate(self.natural[s]):
            rates = ((f, setting.rate(f, s, c)) for f in self.fishers[s])
            gears = tuple(Gear(f, rate.value, *effects(f, c), rate.multiplier) for f, rate in rates if rate)
            years = setting.natural_mortality
            natural = schedule[years[0]] if len(years) == 1 else self.table.mean([schedule[t] for t in years])
            mortality.append(self.mortality(s, natural, duration, gears, exchanged=setting.exchanged_catch_rates))
        if set(mortality) == {NONE}:
            return NONE
        known = self.fleets.known_rows((setting.growth, s)) if setting.known_catches else []
        return self.steps.add(self._with_known_catches(Step("survival", tuple(mortality)), known, s))

    def _with_known_catches(self, step: Step, rows: list[int], s: int) -> Step:
        catches, iterations = [], 0
        for i in rows:
            row = self.spec.data.catch[i]
            fishing = self.spec.fleets[row.fleet].fishing
            assert fishing is not None and row.value is not None
            if (fishing.method == "pope") != (self.spec.seasons[s].fishing == "exploitation"):
                message = (
                    'the "pope" method goes with seasons whose fishing is "exploitation", and "hybrid" with the others'
                )
                raise SpecError(("fleets", row.fleet, "fishing", "method"), message)
            sample = self.sampling.amount(row, ("data", "catch", i))
            catches.append(KnownCatch(sample.fleet, row.value, sample.shares))
            iterations = max(iterations, fishing.iterations)
        return step._replace(known_catches=tuple(catches), iterations=iterations) if catches else step
