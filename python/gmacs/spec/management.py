"""Control rules and projections."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from gmacs.errors import not_one_of
from gmacs.spec import limits
from gmacs.spec.base import Name, Node, NonNegative, Positive, Selection, Selector, Share, Span
from gmacs.spec.curves import Curves
from gmacs.spec.formulas import fault_at
from gmacs.spec.harvest_rules import HarvestRule
from gmacs.spec.years import Year

Fraction = Annotated[float, Field(gt=0, lt=1)]
Changing = Literal["growth", "natural_mortality", "selectivity", "recruitment", "process_error"]


class Averages(Node):
    """The years that stand for the future: all for recruitment, the same as those for the sex ratio, the last
    five for fishing, and the last for the rest, unless given."""

    recruitment: Span | None = None
    sex_ratio: Span | None = None
    fishing: Span | None = None
    natural_mortality: Span | None = None
    durations: Span | None = None
    selectivity: Span | None = None
    growth: Year | None = None


class StateHarvest(Node):
    """A harvest rate on mature numbers that falls with them, capped by a share of legal numbers."""

    reference_years: Span
    threshold: Share = 0.5
    rate: Share = 0.1
    legal_rate: Share = 0.25
    mature_weight: Positive
    legal_weight: Positive
    legal: Curves


class FutureRecruitment(Node):
    """With no method: the model's stock-recruitment curve, or its random process, or past recruitments drawn again."""

    method: Literal["resample", "mean", "process", "stock_recruitment", "beverton_holt", "ricker"] | None = None
    years: Span | None = None
    mean: Positive | None = None
    lag: Annotated[int, Field(ge=1, le=limits.YEARS)] = 1
    steepness: Annotated[float, Field(gt=0.2)] | None = None
    sd: NonNegative | None = None
    correlation: Annotated[float, Field(gt=-1, lt=1)] | None = None
    first_deviation: float | None = None


class Projection(Node):
    years: Annotated[int, Field(ge=0, le=limits.YEARS)] = 10
    fishing: tuple[NonNegative, ...] = ()
    relative: bool = False
    of_fmsy: bool = False
    bycatch: bool = True
    control_rule: bool = False
    state_harvest: StateHarvest | None = None
    replicates: Annotated[int, Field(ge=0, le=limits.ROWS)] = 400
    most_draws: Annotated[int, Field(ge=1)] | None = None
    bmsy: Positive | None = None
    averages: Averages | None = None
    changing: tuple[Changing, ...] = ()
    recruitment: FutureRecruitment = FutureRecruitment.model_construct()

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        if self.relative:
            self.refuse("is instead of relative: the levels of fishing multiply one thing", "of_fmsy")
        return self


class Economics(Node):
    """`price` is of a unit of landed weight, and `cost` of a unit of each fleet's yearly fishing mortality."""

    price: Annotated[Curves, Field(min_length=1)]
    cost: dict[Name, NonNegative] = Field(default_factory=dict)
    recruitment: Literal["mean", "beverton_holt", "ricker"] | None = None
    steepness: Annotated[float, Field(gt=0.2)] | None = None

    @model_validator(mode="after")
    def _steepness_of_a_curve(self) -> Self:
        if self.recruitment in (None, "mean"):
            self.refuse('goes with recruitment = "beverton_holt" or "ricker"', "steepness")
        if self.recruitment == "beverton_holt" and (self.steepness or 0) > 1:
            raise ValueError("a Beverton-Holt steepness is at most 1")
        return self


class MinimumSize(Node):
    """From the year after the last, these fleets (by default the directed ones) keep no animal below `size`."""

    size: Positive
    fleets: Selector | None = None
    where: Selection = Selection.model_construct()


def _as_minimum_size(value: Any) -> Any:
    return {"size": value} if isinstance(value, int | float) and not isinstance(value, bool) else value


class Management(Node):
    tier: Literal[3, 4] = 3
    directed: tuple[Name, ...] = ()
    allocation: dict[Name, Positive] = Field(default_factory=dict)
    spr_target: Fraction = 0.35
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.1
    beta: Share = 0.25
    gamma: Positive = 1
    abc_share: Share = 0.75
    averages: Averages = Averages.model_construct()
    conventions: Literal["standard", "admb"] | None = None
    equilibrium_seasons: Literal["every_year", "growth_year"] = "every_year"
    exchanged_catch_rates: bool = False
    reference_points: bool = True
    projection: Projection = Projection.model_construct()
    economics: Economics | None = None
    minimum_size: Annotated[
        MinimumSize | None, BeforeValidator(_as_minimum_size, json_schema_input_type=float | MinimumSize | None)
    ] = None
    rule: Name | None = None
    past_tacs: dict[Name, NonNegative] = Field(default_factory=dict)
    rules: Annotated[dict[Name, HarvestRule], Field(max_length=limits.RULES)] = Field(default_factory=dict)

    @property
    def rule_in_force(self) -> str | None:
        return self.rule or next(iter(self.rules), None)

    @property
    def follows_admb(self) -> bool:
        """Models that version 0.1.0 converted have no `conventions`, and are known by ADMB's equilibrium seasons."""
        return self.conventions == "admb" or self.equilibrium_seasons == "growth_year"

    def by_standard_conventions(self) -> Self:
        standard = {"conventions": "standard", "equilibrium_seasons": "every_year", "exchanged_catch_rates": False}
        return self.model_copy(update=standard)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.conventions == "standard":
            self.refuse('goes with conventions = "admb": leave it out', "equilibrium_seasons")
        if self.projection.changing and not self.follows_admb:
            raise ValueError('projection.changing goes with conventions = "admb": by the standard ones all can change')
        if self.directed and self.allocation:
            raise ValueError("expected either directed or allocation, which names the directed fleets itself")
        if self.beta < self.alpha:
            raise ValueError(f"beta ({self.beta}) must not be below alpha ({self.alpha})")
        return self

    @model_validator(mode="after")
    def _one_rule_in_force(self) -> Self:
        if self.rule is not None and self.rule not in self.rules:
            fault_at("rule", not_one_of(self.rule, self.rules, "rule"))
        if self.rule is None and len(self.rules) > 1:
            fault_at(
                "rules", f"there are several, so management.rule must name the one in force: {', '.join(self.rules)}"
            )
        if self.rules and self.projection.state_harvest:
            fault_at(("projection", "state_harvest"), "is itself a harvest rule: give either it or management.rules")
        for year in self.past_tacs:
            if not (year.isascii() and year.isdecimal() and year == str(int(year))):
                fault_at(("past_tacs", year), "expected a year and its TAC, as in 2024 = 1500")
        return self
