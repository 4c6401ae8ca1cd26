"""Observations, as rows of tidy tables, and how each series of them is fitted."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from gmacs.spec.base import PARTITIONS, Name, Node, NonNegative, Positive, Selection, Selector, Share
from gmacs.spec.formulas import NllText, WithFormula
from gmacs.spec.parameters import Deviations, Parameter, ParameterLike, Parameters

Kind = Literal["total", "retained", "discarded"]
Units = Literal["weight", "numbers"]
Prediction = Literal["survey", "catch", "exposure"]


def require_correlation(correlation: Parameter | None, user: str) -> None:
    """At -1 and 1, and beyond them, there is no density."""
    example = "{ start = 0.5, bounds = [-0.99, 0.99] }"
    if correlation is None:
        raise ValueError(f"{user} needs a correlation, such as {example}")
    if correlation.start is None or correlation.offset_from or correlation.scale == "logit":
        return
    lower, upper = (correlation.bounds or (-1, 1)) if correlation.phase else (correlation.start,) * 2
    if not -1 < lower <= upper < 1:
        raise ValueError(f"expected a correlation that stays above -1 and below 1, such as {example}")


class Row(Selection):
    """An observation."""

    # Whether it can be made at the start of the year after the last, as a survey can.
    may_be_ahead: ClassVar[bool] = False

    series: Name

    def changed(self, **values: Any) -> Self:
        return self.model_copy(update=values)


class SizedRow(Row):
    min_size: NonNegative | None = None
    max_size: Positive | None = None


class CatchRow(SizedRow):
    year: int
    season: Name
    fleet: Name
    kind: Kind = "retained"
    units: Units = "weight"
    value: NonNegative | None = None
    cv: Positive | None = None
    effort: NonNegative | None = None


class IndexRow(SizedRow):
    may_be_ahead = True

    year: int
    season: Name
    fleet: Name
    kind: Kind = "total"
    units: Units = "weight"
    timing: NonNegative = 0
    value: NonNegative
    cv: NonNegative
    extra_cv_from: Name | None = None


class CompositionRow(Row):
    """One part of a sample: its values at the lower edges of its bins."""

    may_be_ahead = True

    year: int
    season: Name
    fleet: Name
    kind: Kind = "total"
    sample: Name | None = None
    sample_size: NonNegative
    prediction: Prediction | None = None
    catchability_of: Name | None = None
    tail: Share | None = None
    sizes: Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    values: tuple[NonNegative, ...]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.sizes) != len(self.values) or list(self.sizes) != sorted(set(self.sizes)):
            raise ValueError("expected one value for each size, and no size twice in a sample")
        return self


class MortalityRow(SizedRow):
    year: int
    kind: Literal["total", "fishing"] = "total"
    value: Positive
    cv: Positive


class IncrementRow(Row):
    size: Positive
    increment: float
    cv: Positive | None = None
    years_at_liberty: Positive = 1
    year: int | None = None


class SizeTagRow(Row):
    release_size: NonNegative
    recapture_size: NonNegative
    years_at_liberty: Annotated[int, Field(ge=1, le=100)]
    growth_year: int | None = None
    fleet: Name
    year: int
    count: NonNegative = 1


class AreaTagRow(SizedRow):
    """Recaptures in `area`; the other selectors and the sizes describe the release."""

    release_year: int
    release_season: Name
    release_area: Name
    released: Positive | None = None
    year: int
    season: Name
    fleet: Selector = "all"
    kind: Kind = "total"
    count: NonNegative = 1


class MaturityRow(SizedRow):
    """`value` is the share that is mature, of the animals between the two sizes."""

    may_be_ahead = True

    year: int
    season: Name
    fleet: Name
    kind: Kind = "total"
    timing: Share = 0
    sample_size: NonNegative
    value: Share

    @model_validator(mode="after")
    def _of_both_stages(self) -> Self:
        self.refuse("is what this row measures: leave it out", "maturity")
        return self


class ReadingRow(Row):
    """A covariate, observed with error. `series` is its name."""

    may_be_ahead = True

    year: int
    value: float
    sd: NonNegative | None = None

    @model_validator(mode="after")
    def _of_no_category(self) -> Self:
        self.refuse("has no meaning for a covariate: give each its own series", *PARTITIONS)
        return self


class CovariateRow(Node):
    name: Name
    year: int
    season: Name | None = None
    value: float


class Data(Node):
    catch: tuple[CatchRow, ...] = ()
    indices: tuple[IndexRow, ...] = ()
    compositions: tuple[CompositionRow, ...] = ()
    mortality: tuple[MortalityRow, ...] = ()
    increments: tuple[IncrementRow, ...] = ()
    size_tags: tuple[SizeTagRow, ...] = ()
    area_tags: tuple[AreaTagRow, ...] = ()
    maturity_at_size: tuple[MaturityRow, ...] = ()
    readings: tuple[ReadingRow, ...] = ()
    covariates: tuple[CovariateRow, ...] = ()


ROW_TYPES: dict[str, type[Node]] = {table: get_args(field.annotation)[0] for table, field in Data.model_fields.items()}
# The tables whose rows are observations. Each has a kind in `gmacs.observations`, and options in the model file.
OBSERVED = tuple(table for table, row_type in ROW_TYPES.items() if issubclass(row_type, Row))


class DataWeight(Node):
    """Multiplies the weight of every series that it selects."""

    data: Selector = "all"
    fleets: Selector = "all"  # may also be "fisheries" or "surveys"
    weight: NonNegative


class SeriesOptions(Node):
    """How one series is fitted. Its likelihood refuses the options that belong to others."""

    weight: NonNegative = 1

    def for_simulated_data(self) -> Self:
        return self


class WritableSeries(SeriesOptions, WithFormula):
    """A series whose likelihood may be the formula `nll`."""

    if not TYPE_CHECKING:
        __pydantic_extra__: dict[str, ParameterLike]
    formula_key = "nll"
    # The names that stand for a list, and for each name the options that act only through it.
    lists: ClassVar[tuple[str, ...]] = ()
    acting_through: ClassVar[dict[str, tuple[str, ...]]]

    likelihood: str
    nll: NllText | None = None

    @model_validator(mode="before")
    @classmethod
    def _nll_implies_a_formula(cls, table: Any) -> Any:
        return {"likelihood": "formula", **table} if isinstance(table, dict) and table.get("nll") else table

    @model_validator(mode="after")
    def _fits_its_formula(self) -> Self:
        if self.likelihood != "formula":
            return self
        if (formula := self.parsed_formula) is None:
            raise ValueError("the formula likelihood needs nll, a formula of observed and predicted")
        self.require_one_number(self.lists)
        for name, options in self.acting_through.items():
            if name not in formula.names:
                self.refuse(f"acts through {name}, which nll does not use", *options)
        unfit = [name for name in ("analytic_variance", "normalised") if name in type(self).model_fields]
        self.refuse("does not go with a formula", *unfit)
        return self


class AmountSeries(WritableSeries):
    given_names = ("observed", "predicted", "sd", "cv", "year")
    acting_through: ClassVar = {"sd": ("extra_cv", "variance_multiplier")}

    likelihood: Literal["lognormal", "normal", "student_t", "formula"] = "lognormal"
    degrees_of_freedom: Positive = 4
    extra_cv: ParameterLike | None = None
    variance_multiplier: ParameterLike | None = None
    analytic_variance: bool = False
    integrate_analytic: bool = False
    normalised: bool = True
    constant: float = 0


class IndexSeries(AmountSeries):
    """With no catchability given, the best one is found analytically."""

    catchability: Parameters = ()
    analytic_catchability: bool = False
    power: ParameterLike | None = None
    mortality_of_mature: bool = False
    detection_limit: Positive | None = None

    @model_validator(mode="after")
    def _limit_has_a_catchability(self) -> Self:
        if self.likelihood != "lognormal":
            self.refuse(f"belongs to the lognormal likelihood, not to {self.likelihood}", "detection_limit")
        if self.detection_limit:
            self.refuse("has no solution with a detection_limit", "analytic_variance", "integrate_analytic")
            if self.analytic_catchability or not self.catchability:
                raise ValueError(
                    "with a detection_limit there is no analytic catchability: "
                    'estimate one, as in catchability = { start = 1, scale = "log" }'
                )
        return self

    @model_validator(mode="after")
    def _formula_has_a_catchability(self) -> Self:
        if self.likelihood == "formula" and (self.analytic_catchability or not self.catchability):
            raise ValueError("a formula has no analytic solution, so it needs a catchability such as { start = 1 }")
        return self


class CompositionSeries(WritableSeries):
    given_names = ("observed", "predicted", "sample_size", "bins", "year")
    lists = ("observed", "predicted")
    acting_through: ClassVar = {"sample_size": ("sample_size_weight", "multiplier")}

    likelihood: Literal[
        "multinomial",
        "multinomial_deviance",
        "robust_multinomial",
        "dirichlet",
        "dirichlet_multinomial",
        "fournier",
        "fournier_predicted",
        "punt_kennedy",
        "multivariate_logistic",
        "logistic_normal",
        "formula",
        "none",
    ] = "multinomial"
    sample_size_weight: NonNegative = 1
    multiplier: ParameterLike | None = None
    floor: ParameterLike | None = None
    correlation: ParameterLike | None = None
    analytic_variance: bool = False
    bias_correction: bool = False
    prediction: Prediction | None = None
    timing: Share = 0
    measure: Literal["size", "weight"] = "size"
    weight_cv: NonNegative = 0
    upper_edge: Positive | None = None
    tail: Share | None = None
    join: Literal["as_given", "by_sample_size"] = "as_given"
    mortality_of_mature: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.analytic_variance and self.multiplier:
            raise ValueError("expected either a multiplier or analytic_variance")
        if self.measure != "weight":
            self.refuse('goes with measure = "weight"', "weight_cv")
        if self.likelihood == "logistic_normal":
            require_correlation(self.correlation, "the logistic_normal likelihood")
        return self

    def for_simulated_data(self) -> Self:
        """Simulated parts of a sample are already in proportion to each other."""
        return self.model_copy(update={"join": "as_given"})


class IncrementSeries(SeriesOptions):
    likelihood: Literal["lognormal", "gamma", "robust_normal"] = "robust_normal"
    variance_multiplier: ParameterLike | None = None
    extra_cv: ParameterLike | None = None
    error_mean: ParameterLike | None = None
    error_sd: ParameterLike | None = None
    outlier_share: ParameterLike | None = None
    time_power: ParameterLike | None = None


class MaturitySeries(SeriesOptions):
    likelihood: Literal["binomial"] = "binomial"


class ReadingSeries(SeriesOptions):
    """A covariate whose true value in each year is latent: `mean` plus `deviations`."""

    likelihood: Literal["normal"] = "normal"
    mean: ParameterLike | None = None
    deviations: Deviations | None = None
    extra_sd: ParameterLike | None = None

    @model_validator(mode="after")
    def _is_one_process(self) -> Self:
        if (node := self.deviations) is None:
            return self
        node.refuse("is not for a latent covariate", "by_size", "zero_mean_over")
        if node.sd is None:
            raise ValueError('its deviations need an sd, such as { start = 1, scale = "log" }')
        if node.knots or node.effect not in (None, "add"):
            raise ValueError("its deviations are yearly, and are added to the mean: leave out their knots and effect")
        if len(node.years or ()) > 1:
            raise ValueError("its deviations are one unbroken process: give their years as one span")
        if isinstance(node.start, tuple):
            raise ValueError("its deviations' years follow the readings: give their start by year, as { 1999 = 0.4 }")
        if node.process == "ar1":
            require_correlation(node.correlation, "an AR(1) process")
        return self


class SizeTagSeries(SeriesOptions):
    likelihood: Literal["multinomial", "dirichlet_multinomial"] = "multinomial"
    extra_variance: ParameterLike | None = None
    molting_year: int | None = None


class AreaTagSeries(SeriesOptions):
    likelihood: Literal["multinomial", "dirichlet_multinomial", "poisson", "negative_binomial"] = "multinomial"
    extra_variance: ParameterLike | None = None
    reporting_rate: ParameterLike | None = None
    tag_loss: ParameterLike | None = None
