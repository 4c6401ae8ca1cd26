"""The conditions of reference points and projections."""

from __future__ import annotations

from typing import NamedTuple

from gmacs.core.records.calendar import Share, Year
from gmacs.core.records.schedules import NONE, Data, Indices

YearlyRate = tuple[Indices, ...]


class PastRate(NamedTuple):
    year: int
    season: int
    category: int
    weight: float


class PatternRate(NamedTuple):
    fleet: int
    past: tuple[PastRate, ...] = ()
    added: int = NONE


class FutureYear(NamedTuple):
    year: Year
    rate_factors: Indices = ()
    recruit_factors: Indices = ()


class Conditions(NamedTuple):
    equilibrium: Year
    futures: tuple[FutureYear, ...]
    coming: int
    pattern: tuple[PatternRate, ...]
    fleet_rates: tuple[YearlyRate, ...]
    directed_rate: YearlyRate
    directed: Indices
    allocation: Data
    recruitment_years: Indices
    sex_ratio_years: Indices
    stream_sexes: Indices
    spawner_mortality: tuple[Share, ...]
    first_class_mortality: int


class MeanFishing(NamedTuple):
    categories: Indices
    scale: float
