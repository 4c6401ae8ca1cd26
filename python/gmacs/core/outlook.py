"""The stock beyond the assessment, as the core runs it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.core.loader import native

# The index of the future year that has average conditions, with no changes of its own.
AVERAGE = 0


class Outcome(NamedTuple):
    """One year. Catches are weights by fleet, and discards may be dead or alive."""

    spawners_by_area: Array
    dead: Array
    retained: Array
    discarded: Array
    numbers: Array  # at its end, by category and size
    quantities: Array  # those that were wanted

    @property
    def spawning_biomass(self) -> float:
        return float(self.spawners_by_area.sum())


class Wanted(NamedTuple):
    """Named quantities to compute in a year to come, and the calendar year that their formulas see."""

    measures: Sequence[int] = ()
    year: float = math.nan


NOTHING = Wanted()


class YearlyRates(NamedTuple):
    directed: float
    by_fleet: Array


class Outlook:
    """Fishing is given as a multiplier of each fleet's pattern, and recruits by stream."""

    def __init__(self, past: Evaluation, conditions: int) -> None:
        self._native = native.Future(past.native, conditions)

    def last_numbers(self) -> Array:
        return np.asarray(self._native.last_numbers())

    def mean_spawning_biomass(self) -> float:
        return float(self._native.mean_spawning_biomass())

    def mean_recruits(self, future: int = AVERAGE) -> Array:
        return np.asarray(self._native.mean_recruits(future))

    def mortality_proxy(self) -> float:
        return float(self._native.mortality_proxy())

    def multipliers_at(self, directed: float, future: int = AVERAGE) -> Array:
        """Each fleet's multiplier when the directed fleets' yearly F is `directed`, and the others fish as they did."""
        return np.asarray(self._native.multipliers_at(future, directed))

    def yearly_rates(self, multipliers: Array, future: int = AVERAGE) -> YearlyRates:
        return YearlyRates(**self._native.yearly_rates(future, multipliers.tolist()))

    def equilibrium(self, multipliers: Array, recruits: Array, wanted: Wanted = NOTHING) -> Outcome:
        return Outcome(**self._native.equilibrium(multipliers.tolist(), recruits.tolist(), *wanted))

    def landings(self, multipliers: Array, recruits: Array) -> Array:
        """The weight that all fleets land in equilibrium, by category and size."""
        return np.asarray(self._native.landings(multipliers.tolist(), recruits.tolist()))

    def next_year(
        self, future: int, numbers: Array, multipliers: Array, recruits: Array, wanted: Wanted = NOTHING
    ) -> Outcome:
        return Outcome(**self._native.next_year(future, numbers, multipliers.tolist(), recruits.tolist(), *wanted))


def split_by_sex(recruits: Array, like: Array, stream_sexes: Sequence[int]) -> Array:
    """The same total of recruits, split between the sexes as in `like`."""
    return np.array(native.split_by_sex(recruits.tolist(), like.tolist(), stream_sexes))


def relative_recruitment(curve: str, steepness: float, spawners: float) -> float:
    """Recruitment at this spawning biomass, both as shares of their unfished levels."""
    return float(native.relative_recruitment(curve, steepness, spawners))
