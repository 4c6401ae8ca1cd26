"""The population and its schedules, as arrays by ADMB's sexes and maturity states."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gmacs.core.inputs import Array
from gmacs.formats.admb.control_biology import MATURITIES, SEXES, SHELLS
from gmacs.formats.admb.data_file import DataFile
from gmacs.results.state import State


class Population:
    def __init__(self, state: State, data: DataFile) -> None:
        self.state, self.data = state, data
        self.problem = state.problem
        self.years = list(state.layout.years)
        self.sexes, self.maturities = SEXES[: data.sexes], MATURITIES[: data.maturities]
        self.shells = SHELLS[: data.shells]
        self.sizes = np.array(state.layout.population.midpoints)
        # The native category of each sex, maturity state and shell condition.
        self.categories = np.zeros((data.sexes, data.maturities, data.shells), dtype=int)
        for c, each in enumerate(state.layout.categories):
            self.categories[SEXES.index(each.sex), int(each.maturity == "immature"), int(each.shell == "old")] = c
        # After a terminal molt only the immature grow.
        self.growing: list[int] = self.categories[:, -1, 0].tolist()

    def _by_sex_and_maturity(self, schedules: Sequence[Sequence[int]], years: int | None = None) -> Array:
        return np.array([[self.state.curves(schedules[c], years) for c in sex] for sex in self.categories[:, :, 0]])

    @cached_property
    def weights(self) -> Array:
        """By sex, maturity, year (with the one after the last) and size."""
        return self._by_sex_and_maturity(self.problem.sampling.weights, len(self.years) + 1)

    @cached_property
    def natural_mortality(self) -> Array:
        """By sex, maturity, year and size."""
        return self._by_sex_and_maturity(self.problem.calendar.natural[0])

    @cached_property
    def durations(self) -> Array:
        """By year and season."""
        return np.array(self.problem.calendar.durations).T

    @cached_property
    def gear(self) -> Array:
        """Selectivity, retention and discard mortality; each by year (with the next), sex, fleet and size."""
        fleets, years = self.problem.fleets, len(self.years) + 1
        curves = [
            [
                [self.state.curves(each, years) for each in fleets.schedules(f, c, fleets.usual_season(f))]
                for f in range(self.data.fleet_count)
            ]
            for c in self.growing
        ]
        return np.array(curves).transpose(2, 3, 0, 1, 4)

    @cached_property
    def fishing_rates(self) -> Array:
        """By sex, fleet, year and season."""
        return self.state.fishing_rates[:, :, self.growing].transpose(2, 3, 0, 1)

    @cached_property
    def fishing_at_size(self) -> tuple[Array, Array]:
        """The rates of death and of capture, by sex, year, season and size."""
        selectivity, retention, handling = self.gear[:, :-1]
        keeps = [
            [
                not (fleet.released and c in self.state.layout.pick(fleet.released, ()))
                for fleet in self.problem.fleets.all
            ]
            for c in self.growing
        ]
        kept = retention * np.array(keeps)[:, :, None]
        rates = self.fishing_rates.transpose(0, 2, 3, 1)
        killed = selectivity * (kept + (1 - kept) * handling)
        return rates @ killed.transpose(1, 0, 2, 3), rates @ selectivity.transpose(1, 0, 2, 3)

    @cached_property
    def total_mortality(self) -> tuple[Array, Array]:
        """With deaths, and with captures, in the fisheries; by sex, maturity, year, season and size."""
        natural = self.natural_mortality[:, :, :, None] * self.durations[:, :, None]
        return natural + self.fishing_at_size[0][:, None], natural + self.fishing_at_size[1][:, None]

    def numbers(self, season: int) -> Array:
        """By sex, maturity, shell, year and size. The year after the last has its first season alone."""
        years = len(self.years) + (season == 1)
        return np.asarray(self.state.numbers[:years, season - 1].transpose(1, 0, 2)[self.categories])

    def exposed(self, season: int) -> Array:
        """What a fishing mortality of one would catch with full selection; as `numbers`, without the next year."""
        numbers = self.numbers(season)[..., : len(self.years), :]
        form = self.data.season_types[season - 1]
        if form == 2:
            return numbers
        total = self.total_mortality[form == 0][:, :, None, :, season - 1]
        return np.asarray(numbers * np.where(total > 0, -np.expm1(-total) / total, 1))

    @cached_property
    def spawners(self) -> Array:
        """The numbers that make up each year's spawning biomass."""
        calendar = self.problem.calendar
        numbers = self.state.numbers[:-1, calendar.spawning_season]
        shares = [
            weight * self.state.curves([calendar.spawning_share(c, t) for t in range(len(numbers))])
            for c, weight in enumerate(calendar.spawner_weights)
        ]
        return np.asarray((numbers * np.array(shares).transpose(1, 0, 2)).sum(axis=(1, 2)))

    @cached_property
    def recruits(self) -> Array:
        """By sex and year."""
        return np.asarray(self.state.core.recruits().T)

    def molt(self, part: int) -> list[Sequence[int]]:
        """For each sex, the schedule of molting (0), of growth (1) or of maturing (2)."""
        return [self.problem.life_cycle.molt(c, self.data.growth_season - 1)[part] for c in self.growing]

    @cached_property
    def molting(self) -> Array:
        """By sex, year and size."""
        return np.array([self.state.curves(schedule) for schedule in self.molt(0)])

    @cached_property
    def maturing(self) -> Array:
        return np.array([self.state.curves(schedule) for schedule in self.molt(2)])
