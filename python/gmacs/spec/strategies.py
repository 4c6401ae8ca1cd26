"""A test of harvest strategies in closed loop: the true stocks, the data to come, and the strategies."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from gmacs.spec import limits
from gmacs.spec.base import Name, Node, NonNegative, Positive, as_list
from gmacs.spec.management import FutureRecruitment
from gmacs.spec.years import Year

Interval = Annotated[int, Field(ge=0, le=limits.YEARS)]
# The tables of data that can have new rows each year.
SCHEDULED = ("catch", "indices", "compositions", "mortality", "maturity_at_size")


class Shift(Node):
    """From `from_year` on, what `of` names is multiplied by `factor`, and by 1 + `drift` once more each year."""

    of: Name
    factor: Positive = 1
    drift: Annotated[float, Field(ge=-0.5, le=1)] = 0
    from_year: Year | None = None

    def multiplier(self, year: int, first_future_year: int) -> float:
        since = year - (first_future_year if self.from_year is None else self.from_year)
        return self.factor * (1 + self.drift) ** (since + 1) if since >= 0 else 1.0


class OperatingModel(Node):
    """The true stock. With `update` or `random` it is another fit to the real data than the assessment's."""

    parameters: Literal["estimate", "normal", "posterior"] | None = None
    update: dict[Name, JsonValue] = Field(default_factory=dict)
    random: Annotated[tuple[Name, ...], BeforeValidator(as_list, json_schema_input_type=str | list[str])] = ()
    changes: Annotated[tuple[Shift, ...], BeforeValidator(as_list, json_schema_input_type=Shift | list[Shift])] = ()
    reference_points: Literal["initial", "current"] = "initial"
    recruitment: FutureRecruitment | None = None
    process_error: bool = True
    implementation_mean: Positive = 1
    implementation_cv: NonNegative = 0
    bycatch_cv: NonNegative = 0
    max_effort: Annotated[float, Field(gt=0, le=1000)] = 10


class Strategy(Node):
    """How the TAC is set: by a harvest `rule`, to meet a `limit`, or to give a level of `fishing`."""

    rule: Name | None = None
    limit: Literal["abc", "ofl"] | None = None
    fishing: NonNegative | None = None
    of_fmsy: bool = False
    knows: Literal["assessment", "data", "truth"] | None = None
    every: Annotated[int, Field(ge=1, le=limits.YEARS)] = 1
    fallback: Literal["last_tac", "close"] = "last_tac"

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(each is not None for each in (self.rule, self.limit, self.fishing)) != 1:
            raise ValueError("expected exactly one of: rule, limit, fishing")
        if self.fishing is None:
            self.refuse("goes with fishing", "of_fmsy")
        if self.knows == "data" and self.rule is None:
            raise ValueError('knows = "data" goes with an empirical rule')
        return self


class FutureAmounts(Node):
    """How often a series gets a new value, with 0 for never; and its cv."""

    every: Interval | None = None
    cv: Positive | None = None


class FutureCatches(FutureAmounts):
    every: Annotated[int, Field(ge=0, le=1)] | None = None


class FutureIndices(FutureAmounts):
    """An `early` survey is known before the TAC of its own year is set."""

    early: bool | None = None


class FutureSamples(Node):
    every: Interval | None = None
    sample_size: Positive | None = None
    early: bool | None = None


class Mse(Node):
    years: Annotated[int, Field(ge=1, le=limits.YEARS - 1)] = 20
    replicates: Annotated[int, Field(ge=1, le=limits.ROWS)] = 100
    operating_models: Annotated[dict[Name, OperatingModel], Field(max_length=limits.RULES)] = Field(
        default_factory=dict
    )
    strategies: Annotated[dict[Name, Strategy], Field(max_length=limits.RULES)] = Field(default_factory=dict)
    catch: dict[Name, FutureCatches] = Field(default_factory=dict)
    indices: dict[Name, FutureIndices] = Field(default_factory=dict)
    compositions: dict[Name, FutureSamples] = Field(default_factory=dict)
    mortality: dict[Name, FutureAmounts] = Field(default_factory=dict)
    maturity_at_size: dict[Name, FutureSamples] = Field(default_factory=dict)
