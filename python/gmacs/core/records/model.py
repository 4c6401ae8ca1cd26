"""A whole model."""

from __future__ import annotations

from typing import NamedTuple

from gmacs.core.records.calendar import Initial, Mortality, Step, StockRecruitment, Year
from gmacs.core.records.future import Conditions, MeanFishing
from gmacs.core.records.observations import AmountSeries, AreaRelease, CompositionSeries, IncrementSeries, SizeTagSeries
from gmacs.core.records.priors import Prior, RecruitmentPenalty
from gmacs.core.records.quantities import Quantities
from gmacs.core.records.schedules import Curve, Data, Indices, Transition, Value


class Description(NamedTuple):
    """Everything about a model except the values of its parameters."""

    size_breaks: Data
    areas: Indices
    stream_areas: Indices
    fleets: int

    values: tuple[Value, ...]
    curves: tuple[Curve, ...]
    transitions: tuple[Transition, ...]

    mortalities: tuple[Mortality, ...]
    steps: tuple[Step, ...]
    years: tuple[Year, ...]
    initial: Initial
    stock_recruitment: StockRecruitment
    conditions: tuple[Conditions, ...]
    mean_fishing: MeanFishing

    weights: Indices
    shortfall_term: int
    amounts: tuple[AmountSeries, ...]
    compositions: tuple[CompositionSeries, ...]
    increments: tuple[IncrementSeries, ...]
    size_tags: tuple[SizeTagSeries, ...]
    area_tags: tuple[AreaRelease, ...]
    recruitment_penalties: tuple[RecruitmentPenalty, ...]
    priors: tuple[Prior, ...]
    quantities: Quantities
