"""A whole model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from gmacs.errors import Key, SpecError, not_one_of
from gmacs.spec import limits
from gmacs.spec.base import Name, Node, Span, as_list, years_of
from gmacs.spec.curves import Curves, UnplacedCurve
from gmacs.spec.data import (
    AmountSeries,
    AreaTagSeries,
    CompositionSeries,
    Data,
    DataWeight,
    IncrementSeries,
    IndexSeries,
    MaturitySeries,
    ReadingSeries,
    SizeTagSeries,
)
from gmacs.spec.fleets import Fleet
from gmacs.spec.formulas import WithFormula
from gmacs.spec.management import Management
from gmacs.spec.map import Map
from gmacs.spec.parameters import Parameter, ParameterLike
from gmacs.spec.population import Growth, Initial, Movement, Population, Recruitment, Season, Spawning
from gmacs.spec.priors import FormulaTerm
from gmacs.spec.quantities import NamedQuantity, QuantityName
from gmacs.spec.state_space import Correlated, ProcessError
from gmacs.spec.strategies import Mse
from gmacs.spec.years import counting_from

FORMAT_VERSION = 1
N = TypeVar("N", bound=Node)


class Units(Node):
    size: str = "mm"
    weight: str = "t"
    numbers: str = "animals"


class Spec(Node):
    """A size-structured stock assessment model."""

    format_version: Literal[1]
    name: str = "stock"
    units: Units = Units.model_construct()
    years: Span
    constant: float = 0
    population: Population
    seasons: Annotated[tuple[Season, ...], Field(min_length=1, max_length=limits.SEASONS)]
    parameters: dict[Name, ParameterLike] = Field(default_factory=dict)
    curves: dict[Name, UnplacedCurve] = Field(default_factory=dict)

    weight: Curves
    maturity: Curves = ()
    spawning: Spawning = Spawning.model_construct()
    natural_mortality: Curves
    natural_mortality_multiplier: ParameterLike | None = None
    molting: Curves = ()
    growth: Annotated[tuple[Growth, ...], BeforeValidator(as_list, json_schema_input_type=Growth | list[Growth])] = ()
    maturation: Curves = ()
    movement: tuple[Movement, ...] = ()
    recruitment: Recruitment
    initial: Initial = Initial.model_construct()
    process_error: Annotated[
        tuple[ProcessError, ...], BeforeValidator(as_list, json_schema_input_type=ProcessError | list[ProcessError])
    ] = ()
    correlated: dict[Name, Correlated] = Field(default_factory=dict)

    selectivity: Curves = ()
    retention: Curves = ()
    discard_mortality: Curves = ()
    fleets: Annotated[dict[Name, Fleet], Field(max_length=limits.FLEETS)] = Field(default_factory=dict)

    catch: dict[Name, AmountSeries] = Field(default_factory=dict)
    indices: dict[Name, IndexSeries] = Field(default_factory=dict)
    compositions: dict[Name, CompositionSeries] = Field(default_factory=dict)
    mortality: dict[Name, AmountSeries] = Field(default_factory=dict)
    increments: dict[Name, IncrementSeries] = Field(default_factory=dict)
    size_tags: dict[Name, SizeTagSeries] = Field(default_factory=dict)
    area_tags: dict[Name, AreaTagSeries] = Field(default_factory=dict)
    maturity_at_size: dict[Name, MaturitySeries] = Field(default_factory=dict)
    readings: dict[Name, ReadingSeries] = Field(default_factory=dict)
    data_weights: tuple[DataWeight, ...] = ()
    quantities: Annotated[dict[QuantityName, NamedQuantity], Field(max_length=limits.QUANTITIES)] = Field(
        default_factory=dict
    )
    priors: dict[Name, FormulaTerm] = Field(default_factory=dict)
    penalties: dict[Name, FormulaTerm] = Field(default_factory=dict)
    management: Management | None = None
    mse: Mse | None = None
    map: Map | None = None
    data: Data = Data.model_construct()

    @property
    def year_range(self) -> range:
        return years_of(self.years)

    @model_validator(mode="wrap")
    @classmethod
    def _knowing_its_years(cls, document: Any, read: Callable[[Any], Self]) -> Self:
        with counting_from(document.get("years") if isinstance(document, Mapping) else None):
            return read(document)

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        categories = math.prod(map(len, self.population.partitions))
        check_size(len(self.year_range), len(self.seasons), categories, self.population.classes, len(self.fleets))
        return self


def check_size(years: int, seasons: int, categories: int, classes: int, fleets: int) -> None:
    for what, count, most in (
        ("years", years, limits.YEARS),
        ("categories", categories, limits.CATEGORIES),
        ("categories x size classes", categories * classes, limits.STATE),
        ("years x seasons x categories x size classes", years * seasons * categories * classes, limits.CELLS),
        ("years x seasons x categories x fleets", years * seasons * categories * fleets, limits.EXPOSURES),
    ):
        if count > most:
            raise ValueError(f"the model has {count:,} {what}; the limit is {most:,}")


def validated(document: dict[str, Any]) -> Spec:
    """The specification that a document describes, or its first fault."""
    return validated_part(Spec, document)


def validated_part(kind: type[N], table: dict[str, Any]) -> N:
    try:
        return kind.model_validate(table)
    except RecursionError:
        raise SpecError((), "tables are nested too deeply") from None
    except ValidationError as failure:
        # A misspelt key also makes the right one missing; the spelling is the fault to report.
        errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    raise _fault(kind, errors[0])


def faults_in(kind: type[Node], table: object) -> list[SpecError]:
    """Every fault of a flat table, such as a row of data."""
    try:
        kind.model_validate(table)
    except ValidationError as failure:
        misspelt = [error for error in failure.errors() if error["type"] == "extra_forbidden"]
        return [_fault(kind, error) for error in misspelt or failure.errors()]
    return []


def _fault(kind: type[Node], error: ErrorDetails) -> SpecError:
    key: Key = tuple(error["loc"])
    if error["type"] == "extra_forbidden":
        return SpecError(key, not_one_of(str(key[-1]), _keys_at(kind, key[:-1]), "key"))
    message = error["msg"].removeprefix("Value error, ").replace("Input should be", "expected")
    if error["type"] == "missing":
        message = "is missing"
    elif error["type"] != "value_error" and not isinstance(error["input"], dict | list | tuple):
        message += f", found {error['input']!r}"
    return SpecError(key, message)


def _keys_at(node: type[BaseModel], key: Key) -> list[str]:
    """The keys that the table at `key` may hold."""
    for part in key:
        node.model_rebuild()
        if part not in node.model_fields and part in Parameter.model_fields and issubclass(node, WithFormula):
            node = Parameter  # one of a formula's own
        if part in node.model_fields:
            node = next(_nodes_in(node.model_fields[str(part)].annotation), node)
    return list(node.model_fields)


def _nodes_in(annotation: Any) -> Any:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in getattr(annotation, "__args__", ()):
        yield from _nodes_in(inner)
