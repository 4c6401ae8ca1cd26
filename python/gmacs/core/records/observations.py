"""What was observed."""

from __future__ import annotations

from typing import NamedTuple

from gmacs.core.records.calendar import Share
from gmacs.core.records.schedules import NONE, Arguments, Data, FormulaSteps, Indices


class Sample(NamedTuple):
    prediction: str
    year: int
    season: int = 0
    fleet: int = 0
    timing: float = 0
    shares: tuple[Share, ...] = ()


class Amount(NamedTuple):
    sample: Sample
    observed: float
    variance: float = 0
    effort: float = 0
    catchability: int = NONE
    power: int = NONE
    added_variance: int = NONE
    variance_multiplier: int = NONE
    inputs: Indices = ()


class AmountSeries(NamedTuple):
    term: int
    likelihood: str
    degrees_of_freedom: float
    normalised: bool
    analytic_catchability: bool
    analytic_variance: bool
    integrate_analytic: bool
    infer_from_effort: bool
    rows: tuple[Amount, ...]
    formula: FormulaSteps = ()


class Pooling(NamedTuple):
    sources: Indices = ()
    targets: Indices = ()
    shares: Data = ()


class CompositionPart(NamedTuple):
    sample: Sample
    scale: int = NONE
    bins: Pooling = Pooling()


class Composition(NamedTuple):
    parts: tuple[CompositionPart, ...]
    observed: Data
    sample_size: float
    multiplier: int
    floor: int
    sharpness: int
    inputs: Indices = ()
    correlation: int = NONE
    neighbours: Pooling = Pooling()


class CompositionSeries(NamedTuple):
    term: int
    likelihood: str
    analytic_variance: bool
    bias_correction: bool
    rows: tuple[Composition, ...]
    formula: FormulaSteps = ()


class IncrementSeries(NamedTuple):
    term: int
    floor_term: int
    likelihood: str
    observed: Data
    cv: Data
    elapsed: Data
    origins: Data
    range: float
    increment: int
    dispersion: int
    dispersion_is_scale: bool
    arguments: Arguments


class SizeRecaptures(NamedTuple):
    release_class: int
    molts: int
    molting: int
    transition: int
    selectivity: int
    counts: Data = ()


class SizeTagSeries(NamedTuple):
    term: int
    likelihood: str
    extra_variance: int
    rows: tuple[SizeRecaptures, ...]


class AreaRecaptures(NamedTuple):
    catches: tuple[tuple[Sample, ...], ...]
    counts: Data
    reported: int = NONE


class AreaRelease(NamedTuple):
    term: int
    likelihood: str
    extra_variance: int
    released: Sample
    rows: tuple[AreaRecaptures, ...]
