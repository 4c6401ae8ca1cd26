"""Parameters, their priors, and the ways in which they vary through time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, AllowInfNan, BeforeValidator, Field, WithJsonSchema, model_validator

from gmacs.spec import limits
from gmacs.spec.base import Name, Node, NonNegative, Phase, Positive, Span, Spans, as_list
from gmacs.spec.formulas import FormulaText, NllText, WithFormula, of_value

Scale = Literal["natural", "log", "logit"]
Effect = Literal["add", "multiply", "exponential"]
Process = Literal["independent", "random_walk", "ar1"]
SizeClass = Annotated[int, Field(ge=1)]
Bound = Annotated[float, AllowInfNan(True)]

DISTRIBUTIONS = ("normal", "lognormal", "gamma", "beta", "bounded_beta", "uniform", "nll")


def to_scale(value: float, scale: Scale) -> float:
    """A value on the scale on which it is estimated."""
    if scale == "natural":
        return value
    if value <= 0:
        return -math.inf
    if scale == "log":
        return math.log(value)
    return math.inf if value >= 1 else math.log(value / (1 - value))


class Prior(Node):
    """One distribution. It counts only while its parameter is estimated."""

    normal: tuple[float, Positive] | None = None
    lognormal: tuple[Positive, Positive] | None = None
    gamma: tuple[Positive, Positive] | None = None
    beta: tuple[Positive, Positive] | None = None
    bounded_beta: tuple[float, Positive] | None = None
    uniform: bool = False
    nll: Annotated[NllText, AfterValidator(of_value)] | None = None
    on_estimation_scale: bool = False
    early_weight: NonNegative = 1

    @property
    def distribution(self) -> str:
        return next(name for name in DISTRIBUTIONS if getattr(self, name))

    def label(self, scale: Scale) -> str:
        """As in "normal(0.9, 0.03)", for a parameter that is estimated on `scale`."""
        name = self.distribution
        arguments = (
            "" if self.uniform else f" = {self.nll}" if self.nll else "({:g}, {:g})".format(*getattr(self, name))
        )
        return name + arguments + (f" on the {scale} scale" if self.on_estimation_scale and scale != "natural" else "")

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        if sum(bool(getattr(self, name)) for name in DISTRIBUTIONS) != 1:
            raise ValueError(f"expected exactly one of: {', '.join(DISTRIBUTIONS)}")
        return self


class Estimate(Node):
    """One number to estimate, from `phase` on; phase 0 holds it at `start`."""

    start: float | None = None
    bounds: tuple[Bound, Bound] | None = None
    phase: Phase = 1
    scale: Scale = "natural"
    prior: Prior | None = None
    square_penalty: NonNegative = 0

    @model_validator(mode="after")
    def _within_bounds(self) -> Self:
        if self.start is not None and not math.isfinite(to_scale(self.start, self.scale)):
            raise ValueError(f"start value {self.start} is impossible on the {self.scale} scale")
        if self.bounds and self.phase:
            lower, upper = self.bounds
            if not lower < upper:
                raise ValueError(f"lower bound {lower} is not below the upper bound {upper}")
        return self


class Mirroring(Estimate):
    """An estimate that may take its value from another."""

    same_as: Name | None = None

    @model_validator(mode="after")
    def _nothing_of_its_own(self) -> Self:
        own = {"bounds", "phase", "scale", "prior", "square_penalty", "offset_from"} & self.model_fields_set
        if self.same_as and self.start is not None:
            raise ValueError("expected either a start value or same_as")
        if self.same_as and own:
            raise ValueError(f"a mirror has no {min(own)} of its own")
        return self


def _false_is_none(value: Any) -> Any:
    return None if value is False else value


class Block(Mirroring):
    """Years in which a value is replaced or changed. What is left out is as for the value itself."""

    years: Span | None = None
    from_year: int | None = None
    effect: Effect | Literal["replace"] = "replace"
    # A year names the block of the same list that starts then.
    same_as: Annotated[Name | None, WithJsonSchema({"type": ["string", "integer"]})] = None
    # false: without the prior that it would inherit.
    prior: Annotated[Prior | None, BeforeValidator(_false_is_none, json_schema_input_type=Prior | Literal[False])] = (
        None
    )

    @property
    def first_year(self) -> int:
        return self.years[0] if self.years else self.from_year or 0

    def inherited(self, owner: Variation) -> dict[str, Any]:
        """The settings that it takes if it does not give them."""
        if self.same_as:
            return {}
        usual: dict[str, Any] = {"start": 1.0 if self.effect == "multiply" else 0.0}
        if isinstance(owner, Parameter) and not (owner.same_as or owner.formula):
            fields = ("start", "bounds", "phase", "scale", "prior") if self.effect == "replace" else ("phase",)
            usual |= {name: getattr(owner, name) for name in fields}
        return usual

    def completed(self, owner: Variation) -> Block:
        """The block, with the settings that it leaves out taken from the parameter that it changes."""
        return self.model_copy(
            update={k: v for k, v in self.inherited(owner).items() if k not in self.model_fields_set}
        )

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if (self.years is None) == (self.from_year is None):
            raise ValueError("expected either years = [first, last] or from_year")
        return self


class Covariate(Mirroring):
    """The coefficient of a covariate."""

    name: Name
    season: Name | None = None
    power: Literal[1, 2, 3, 4, 5, 6] = 1
    lag: Annotated[int, Field(ge=0, le=limits.LAG)] = 0
    standardise: Span | None = None
    centre: float = 0
    divisor: Positive = 1

    @model_validator(mode="after")
    def _standardised_one_way(self) -> Self:
        if self.standardise:
            self.refuse("is found by standardise: give one or the other", "centre", "divisor")
        return self


class Deviations(Node):
    """One parameter for each year, fishing season or size class; or, `by_size`, for each year and size class."""

    years: Spans | None = None
    process: Process = "independent"
    sd: ParameterLike | None = None
    correlation: ParameterLike | None = None
    random: bool = False
    group: Name | None = None
    effect: Effect | Literal["odds"] | None = None
    by_size: bool = False
    size_correlation: ParameterLike | None = None
    classes: tuple[SizeClass, SizeClass] | None = None
    shape_only: bool = False
    zero_mean_over: Span | None = None
    start: float | tuple[float, ...] | dict[Name, float] = 0
    bounds: tuple[Bound, Bound] | None = None
    phase: Phase = 1
    weight: NonNegative = 1
    centred: bool = False
    mean_penalty: NonNegative = 0
    square_penalty: NonNegative = 0
    smoothness: NonNegative = 0
    knots: tuple[float, ...] = ()
    values: tuple[Estimate, ...] = ()

    def refuse_by_size(self) -> None:
        self.refuse("is for the deviations of a curve, and not those of one number", "by_size")

    def refuse_effect(self) -> None:
        self.refuse_by_size()
        self.refuse("is for the deviations of a parameter or a curve", "zero_mean_over")
        if self.effect not in (None, "add"):
            raise ValueError("these deviations are added to a logarithm: leave out their effect")

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        if self.knots:
            self.refuse("is not for a spline", "zero_mean_over")
        if not self.by_size:
            self.refuse("goes with by_size = true", "size_correlation", "classes", "shape_only")
            if self.effect == "odds":
                raise ValueError('effect = "odds" goes with by_size = true')
            return self
        devices = ("centred", "mean_penalty", "square_penalty", "smoothness", "knots", "zero_mean_over")
        self.refuse("is not for deviations by size", *devices)
        if self.process == "random_walk" or self.effect == "multiply":
            raise ValueError('deviations by size are "independent" or "ar1", and are "exponential", "odds" or "add"')
        if self.sd is None:
            raise ValueError("deviations by size need an sd")
        if self.classes and self.classes[0] > self.classes[1]:
            raise ValueError(f"expected [first class, last class], found {list(self.classes)}")
        return self

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.random or self.process == "ar1") and self.sd is None:
            raise ValueError("random or AR(1) deviations need an sd")
        if (self.process == "ar1") != (self.correlation is not None):
            raise ValueError('a correlation goes with process = "ar1", and only with it')
        if self.sd is None:
            self.refuse("is of the deviations' density, so it needs an sd", "weight")
        if self.random and not self.phase:
            raise ValueError("random deviations cannot be fixed: give them a phase")
        if self.random and self.knots:
            raise ValueError("a spline's knots cannot be random: use yearly deviations")
        if len(self.knots) == 1 or list(self.knots) != sorted(set(self.knots)):
            raise ValueError("expected two or more knots, in increasing order")
        if self.values and len(self.values) != len(self.knots):
            raise ValueError(f"expected a value for each of the {len(self.knots)} knots")
        if self.bounds and not self.bounds[0] < self.bounds[1]:
            raise ValueError("the lower bound is not below the upper bound")
        return self


def _as_block(value: Any) -> Any:
    return {"from_year": value} if isinstance(value, int) else value


class Variation(Node):
    """Changes through time, applied in the order: splines, blocks, covariates, deviations."""

    blocks: tuple[Annotated[Block, BeforeValidator(_as_block, json_schema_input_type=int | Block)], ...] = ()
    covariates: tuple[Covariate, ...] = ()
    covariate_effect: Effect | None = None
    covariate_years: Spans | None = None
    deviations: Annotated[
        tuple[Deviations, ...],
        BeforeValidator(as_list, json_schema_input_type=Deviations | list[Deviations]),
    ] = ()

    @property
    def varies(self) -> bool:
        return bool(self.blocks or self.covariates or self.deviations)

    @model_validator(mode="after")
    def _has_covariates(self) -> Self:
        if not self.covariates:
            self.refuse("goes with covariates", "covariate_effect", "covariate_years")
        return self


class Parameter(Variation, Mirroring, WithFormula):
    """A number that is fixed, estimated, a mirror of another or a formula of others. It may vary through time."""

    if not TYPE_CHECKING:
        __pydantic_extra__: dict[str, ParameterLike]

    offset_from: Name | None = None
    formula: FormulaText | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        for deviations in self.deviations:
            deviations.refuse_by_size()
        if self.formula:
            reason = "does not go with a formula: give it to one of the formula's parameters"
            self.refuse(reason, *Mirroring.model_fields, "offset_from")
        elif self.start is None and self.same_as is None:
            raise ValueError("expected either a start value or same_as, or a formula")
        return self


def as_parameter(value: Any) -> Any:
    if isinstance(value, str):
        return {"same_as": value}
    if isinstance(value, int | float) and not isinstance(value, bool):
        return {"start": value, "phase": 0}
    return value


ParameterLike = Annotated[Parameter, BeforeValidator(as_parameter, json_schema_input_type=float | str | Parameter)]
Parameters = Annotated[
    tuple[ParameterLike, ...],
    BeforeValidator(as_list, json_schema_input_type=ParameterLike | list[ParameterLike]),
]
