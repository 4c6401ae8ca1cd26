"""The animals: their categories, their year, and how they grow, move and recruit."""

from __future__ import annotations

import itertools
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, PlainSerializer, WrapValidator, model_validator

from gmacs.spec import limits
from gmacs.spec.base import EVERYWHERE, Name, Node, NonNegative, Selection, Share, Span, Where, as_list, selected
from gmacs.spec.curves import Curves, UnplacedCurve
from gmacs.spec.parameters import Deviations, ParameterLike, SizeClass
from gmacs.spec.years import Year, as_written, read_by_year

Names = Annotated[tuple[Name, ...], Field(min_length=1, max_length=limits.CATEGORIES)]
Matrix = tuple[tuple[NonNegative, ...], ...]
ProcessName = Literal["survival", "movement", "growth", "maturation", "recruitment"]


class Population(Node):
    size_breaks: Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=limits.SIZE_CLASSES + 1)]
    sexes: Annotated[tuple[Name, ...], Field(min_length=1, max_length=2)] = ("male",)
    maturity: bool = False
    shells: Names = ("any",)
    areas: Names = ("stock",)
    forbidden: tuple[Selection, ...] = ()
    terminal_molt: Selection | None = None
    matures_by: Literal["size_after_molt", "size_before_molt"] = "size_after_molt"

    @property
    def classes(self) -> int:
        return len(self.size_breaks) - 1

    @property
    def midpoints(self) -> list[float]:
        return [(a + b) / 2 for a, b in itertools.pairwise(self.size_breaks)]

    @property
    def partitions(self) -> tuple[tuple[str, ...], ...]:
        return self.sexes, ("mature", "immature") if self.maturity else ("any",), self.shells, self.areas

    def meant_by(self, partition: str, selector: str) -> tuple[str, ...]:
        """The names that a row of data picks, however it spells them. Data can be by maturity in any model."""
        names = {"sex": self.sexes, "maturity": ("mature", "immature"), "shell": self.shells, "area": self.areas}
        try:
            return tuple(selected(selector, names[partition], partition))
        except ValueError:  # refused where the row is used
            return (selector,)

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if any(a >= b for a, b in itertools.pairwise(self.size_breaks)):
            raise ValueError("size_breaks must increase")
        for names in self.partitions:
            if len(set(names)) < len(names) or any(name == "all" or "|" in name for name in names):
                raise ValueError(f'names must differ, and not be "all" or hold "|": {", ".join(names)}')
        return self


class Season(Node):
    name: Name
    processes: tuple[ProcessName, ...] = ("survival",)
    duration: Annotated[
        tuple[Share, ...],
        WrapValidator(read_by_year, json_schema_input_type=float | list[float] | dict[str, float]),
        PlainSerializer(as_written),
    ]
    fishing: Literal["continuous", "instantaneous", "exploitation", "pulse"] = "continuous"
    fishing_at: Share = 0.5
    future_deaths: Literal["mean", "from_means"] = "mean"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for once in ("survival", "recruitment"):
            if self.processes.count(once) > 1:
                raise ValueError(f"a season has {once} at most once: split it in two")
        if self.fishing not in ("exploitation", "pulse"):
            self.refuse('goes with fishing = "exploitation" or "pulse"', "fishing_at")
        if "survival" not in self.processes:
            self.refuse("is for a season with survival among its processes", "future_deaths")
        if any(self.duration) and "survival" not in self.processes:
            raise ValueError("a season with a duration needs survival among its processes")
        return self


class MatrixInYears(Node):
    years: Span
    matrix: Matrix


class Growth(Node):
    """Size after a molt."""

    where: Where = EVERYWHERE
    same_as: Name | None = None
    matrix: Matrix = ()
    by_year: tuple[MatrixInYears, ...] = ()
    distribution: Literal["gamma", "lognormal", "normal", "individual"] | None = None
    of: Literal["increment", "size"] = "increment"
    increment: UnplacedCurve | None = None
    sd: UnplacedCurve | None = None
    gamma_scale: UnplacedCurve | None = None
    tails: Literal["accumulated", "truncated", "lower_truncated"] = "accumulated"
    most_classes: SizeClass | None = None
    beyond: Literal["accumulated", "truncated"] = "accumulated"
    by_density: bool = False
    shrinks: bool = False
    asymptotic_size_sd: ParameterLike | None = None
    rate_sd: ParameterLike | None = None
    classes: SizeClass | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if sum(map(bool, (self.same_as, self.matrix, self.distribution))) != 1:
            raise ValueError("expected one of: matrix, distribution, same_as")
        dispersions = sum(each is not None for each in (self.sd, self.gamma_scale))
        individual = self.asymptotic_size_sd or self.rate_sd
        if self.distribution == "individual":
            if not (self.increment and self.increment.curve == "von_bertalanffy" and individual) or dispersions:
                raise ValueError(
                    "individual growth takes a von_bertalanffy increment, and asymptotic_size_sd, rate_sd or both"
                )
        elif self.distribution and (self.increment is None or dispersions != 1 or individual):
            raise ValueError("expected an increment, and either sd or gamma_scale")
        if self.gamma_scale and self.distribution not in ("gamma", None):
            raise ValueError("gamma_scale belongs to the gamma distribution")
        if self.distribution in (None, "individual"):
            self.refuse(
                "belongs to the gamma, lognormal and normal distributions",
                "of",
                "tails",
                "by_density",
                "shrinks",
                "most_classes",
            )
        elif self.distribution != "normal" and self.of == "increment":
            reason = f'needs of = "size", or the normal distribution: a {self.distribution} increment is above zero'
            self.refuse(reason, "by_density", "shrinks")
        if not self.most_classes:
            self.refuse("goes with most_classes", "beyond")
        if self.by_density:
            self.refuse("is not for growth by_density, whose rows are scaled to sum to one", "tails")
        if not self.distribution:
            self.refuse("belongs to individual growth", "asymptotic_size_sd", "rate_sd")
            self.refuse("goes with a distribution", "classes")
        if self.same_as:
            self.refuse("is not for a mirror", "increment", "sd", "gamma_scale")
        if self.by_year and not self.matrix:
            raise ValueError("by_year goes with a matrix")
        return self


class Movement(Node):
    source: Name
    destination: Name
    where: Where = EVERYWHERE
    share: Curves

    @model_validator(mode="after")
    def _leaves(self) -> Self:
        if self.source == self.destination:
            raise ValueError("source and destination are the same: those that do not leave an area stay in it")
        return self


class StockRecruitment(Node):
    curve: Literal["beverton_holt", "ricker"] = "beverton_holt"
    steepness: ParameterLike | None = None
    compensation: ParameterLike | None = None
    lag: Annotated[int, Field(ge=1, le=limits.YEARS)] = 1
    years: Span | None = None
    pools: dict[Name, dict[Name, NonNegative]] = Field(default_factory=dict)
    log_unfished: ParameterLike | None = None
    unfished_biomass: Literal["seasonal", "yearly"] = "seasonal"

    @model_validator(mode="after")
    def _one_slope(self) -> Self:
        if (self.steepness is None) == (self.compensation is None):
            raise ValueError("expected either steepness or compensation")
        return self


class BiasRamp(Node):
    """The share of the lognormal bias that is removed: straight lines between these years."""

    where: Where = EVERYWHERE
    years: Annotated[tuple[Year, ...], Field(min_length=1)]
    shares: tuple[NonNegative, ...]

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.years) != len(self.shares) or list(self.years) != sorted(self.years):
            raise ValueError("expected years in increasing order, and a share for each")
        return self


def _as_ramps(value: object) -> object:
    return () if value is None else as_list(value)


class RecruitmentPenalty(Node):
    """A density on every year's log recruitment, in place of one on the deviations."""

    log_sd: ParameterLike
    correlation: ParameterLike | None = None
    stock_recruitment: StockRecruitment | None = None


class RecruitmentPart(Node):
    """What sets some areas, sexes or seasons apart from the rest."""

    where: Where
    log_offset: ParameterLike


class Recruitment(Node):
    log_mean: ParameterLike
    per_sex: bool = False
    deviations: Deviations | None = None
    bias_ramp: Annotated[
        tuple[BiasRamp, ...], BeforeValidator(_as_ramps, json_schema_input_type=BiasRamp | list[BiasRamp] | None)
    ] = ()
    parts: tuple[RecruitmentPart, ...] = ()
    first_sex_share: ParameterLike | None = None
    sex_ratio_penalty: NonNegative = 0
    sizes: Curves
    stock_recruitment: StockRecruitment | None = None
    penalty: RecruitmentPenalty | None = None

    @property
    def relation(self) -> StockRecruitment | None:
        """The stock-recruitment curve, whether it drives recruitment or is in the penalty."""
        return self.penalty.stock_recruitment if self.penalty else self.stock_recruitment

    @model_validator(mode="after")
    def _one_density(self) -> Self:
        if self.penalty and (self.stock_recruitment or self.parts):
            raise ValueError("a penalty takes the place of stock_recruitment, and allows no parts")
        own = self.deviations
        if own:
            own.refuse_effect()
        if self.penalty and own and ((own.sd and not own.random) or (own.random and own.process == "random_walk")):
            raise ValueError("a penalty takes the place of the deviations' own sd, and of a random walk")
        varying = [own, *(each for part in self.parts for each in part.log_offset.deviations)]
        if self.bias_ramp and not (self.penalty or any(each and each.sd for each in varying)):
            raise ValueError("a bias ramp needs deviations with an sd")
        if self.penalty and [ramp.where.label() for ramp in self.bias_ramp] not in ([], [""]):
            raise ValueError("a penalty is on the whole year's recruits, so it takes one bias_ramp, with no where")
        if self.stock_recruitment and self.stock_recruitment.log_unfished:
            raise ValueError("log_mean is the unfished recruitment here: leave out log_unfished")
        return self


class Spawning(Node):
    season: Name | None = None
    timing: Share = 0
    sexes: dict[Name, float] = Field(default_factory=dict)
    quantity: Name | None = None

    @model_validator(mode="after")
    def _one_definition(self) -> Self:
        if self.quantity and self.sexes:
            raise ValueError("expected either sexes or a quantity, whose where says which sexes count")
        return self


class Initial(Node):
    kind: Literal["equilibrium", "numbers", "empty"] = "equilibrium"
    numbers: Curves = ()
    log_total: ParameterLike | None = None
    log_recruitment: ParameterLike | None = None
    fishing: dict[Name, ParameterLike] = Field(default_factory=dict)
    fishing_per: Literal["season", "year"] | None = None
    fishing_years: Annotated[int, Field(ge=1, le=limits.YEARS)] | None = None
    iterations: Annotated[int, Field(ge=1, le=50)] = 8
    early_recruitment: Deviations | None = None
    deviations: Deviations | None = None
    deviations_by: Literal["category", "size"] = "category"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for deviations in filter(None, (self.early_recruitment, self.deviations)):
            deviations.refuse_effect()
        if self.deviations:
            self.deviations.refuse("are not for deviations by size class", "years")
        else:
            self.refuse("goes with deviations", "deviations_by")
        if (self.kind == "numbers") != bool(self.numbers) or (self.log_total and not self.numbers):
            raise ValueError('numbers and log_total go with kind = "numbers", which needs numbers')
        if not self.fishing:
            self.refuse("goes with fishing", "fishing_per")
        if self.fishing and self.fishing_years:
            raise ValueError("expected either fishing or fishing_years")
        runs = self.kind == "equilibrium" or self.early_recruitment
        if (self.fishing or self.fishing_years or self.log_recruitment) and not runs:
            raise ValueError("fishing and log_recruitment need an equilibrium or early_recruitment")
        if self.early_recruitment and not self.early_recruitment.years:
            raise ValueError("early_recruitment needs its years")
        return self
