"""What happens to the animals in a year."""

from __future__ import annotations

from typing import NamedTuple

from gmacs.core.records.schedules import NONE, Data, Indices


class Share(NamedTuple):
    category: int
    curve: int = NONE
    mortality_of: int = NONE


class Gear(NamedTuple):
    fleet: int
    rate: int
    encountered: int
    killed: int
    retained: int
    discarded: int
    multiplier: int


class Mortality(NamedTuple):
    form: str
    natural: int
    duration: float
    before: float
    exchanged_catch_rates: bool
    gears: tuple[Gear, ...]


class KnownCatch(NamedTuple):
    fleet: int
    amount: float
    shares: tuple[Share, ...]


class Route(NamedTuple):
    sources: tuple[Share, ...]
    transition: int
    targets: tuple[Share, ...]


class Arrival(NamedTuple):
    stream: int
    category: int
    amount: int
    sizes: int


class Step(NamedTuple):
    process: str
    mortality: Indices = ()
    known_catches: tuple[KnownCatch, ...] = ()
    iterations: int = 0
    routes: tuple[Route, ...] = ()
    recruits: tuple[Arrival, ...] = ()


class Year(NamedTuple):
    seasons: tuple[Indices, ...] = ()
    spawning_season: int = 0
    spawners: tuple[Share, ...] = ()
    weights: Indices = ()
    spawning_timing: float = 0


class EarlyRate(NamedTuple):
    fleet: int
    season: int
    category: int


class Initial(NamedTuple):
    numbers: Indices = ()
    equilibrium: tuple[Year, ...] = ()
    total: int = NONE
    lead_in: tuple[Year, ...] = ()
    multipliers: Indices = ()
    solved: tuple[EarlyRate, ...] = ()
    fishing_years: int = 0
    iterations: int = 0


class StockRecruitment(NamedTuple):
    curve: str = ""
    steepness: int = 0
    lag: int = 1
    drives: bool = True
    unfished: Year = Year()
    pools: tuple[Data, ...] = ()
    yearly_steepness: Indices = ()
