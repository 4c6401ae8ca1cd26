"""Fisheries and surveys."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from gmacs.spec.base import Name, Node, NonNegative, Positive, Selection, Selector, Spans
from gmacs.spec.curves import Curves
from gmacs.spec.parameters import Deviations, ParameterLike


class FishingOffset(Node):
    """Some categories' fishing mortality, relative to the fleet's."""

    where: Selection
    log_offset: ParameterLike
    deviations: Deviations | None = None

    @model_validator(mode="after")
    def _on_logs(self) -> Self:
        if self.deviations:
            self.deviations.refuse_effect()
        return self


class MeanFishingPenalty(Node):
    """Holds mean fishing mortality near a target, firmly until the last phase."""

    where: Selection = Selection.model_construct()
    target: Positive
    early_sd: Positive
    sd: Positive
    weight: NonNegative = 1


class EffortSeries(Node):
    """A series of catches, and the rows of it that give its fishing mortality for a unit of effort."""

    series: Name
    years: Spans | None = None
    seasons: Selector = "all"


class Fishing(Node):
    method: Literal["estimated", "effort", "pope", "hybrid"] = "estimated"
    log_mean: ParameterLike | None = None
    log_catchability: ParameterLike | None = None
    deviations: Deviations | None = None
    offsets: tuple[FishingOffset, ...] = ()
    mean_penalties: tuple[MeanFishingPenalty, ...] = ()
    effort_years: Spans | None = None
    effort_series: tuple[EffortSeries, ...] = ()
    series: Name | None = None
    iterations: Annotated[int, Field(ge=1, le=50)] = 5

    @property
    def solved(self) -> bool:
        return self.method in ("pope", "hybrid")

    @model_validator(mode="after")
    def _fits_its_method(self) -> Self:
        needs = {"estimated": "log_mean", "effort": "log_catchability"}.get(self.method)
        if needs and getattr(self, needs) is None:
            raise ValueError(f'the "{self.method}" method needs {needs}')
        allowed = {needs, "deviations", "mean_penalties"} if needs else {"series"}
        for name in ("log_mean", "log_catchability", "deviations", "mean_penalties", "series"):
            if getattr(self, name) and name not in allowed:
                raise ValueError(f'the "{self.method}" method takes no {name}')
        if self.method != "estimated":
            self.refuse('belongs to the "estimated" method', "effort_years", "effort_series")
        if self.effort_years:
            self.refuse("is instead of effort_years", "effort_series")
        if self.method != "hybrid":
            self.refuse('belongs to the "hybrid" method', "iterations")
        if self.deviations:
            self.deviations.refuse_effect()
        return self


class Fleet(Node):
    where: Selection = Selection.model_construct()
    selectivity: Curves = ()
    retention: Curves = ()
    discard_mortality: Curves = ()
    no_discard_mortality_when_closed: bool = False
    seasons: Selector | None = None
    released: Selection | None = None
    fishing: Fishing | None = None
