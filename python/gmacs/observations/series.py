"""What every kind of data must be able to do. A kind is a class, and each of a model's series is an instance."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar, cast

from gmacs.assembly.life_cycle import LifeCycle
from gmacs.assembly.sampling import Sampling
from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.errors import Key, SpecError
from gmacs.observations.likelihoods.base import Likelihood
from gmacs.observations.likelihoods.counts import Random
from gmacs.spec.data import OBSERVED, Row, SeriesOptions, WritableSeries
from gmacs.spec.model import Spec

if TYPE_CHECKING:
    from gmacs.observations.likelihoods.formulas import WrittenFormula


class Kind(NamedTuple):
    table: str  # its key in a model file, and under [data]
    label: str  # in the report
    component: str  # of the objective
    fits_table: str  # the table of results that has its observations beside their predictions
    fits_columns: tuple[str, ...]  # of that table, after "series"
    options: type[SeriesOptions]
    likelihoods: Mapping[str, Likelihood]


class Point:
    """A model at some parameters.

    Analytic catchabilities and variances, and the pooling of tails, are those at `fit`. They belong to the
    data that were fitted, so they stay as they are when random effects are moved or drawn anew.
    """

    def __init__(self, core: Evaluation, unpooled: Callable[[], Evaluation], fit: Point | None = None) -> None:
        self.core = core
        self._unpooled = unpooled
        self._fit = fit

    @property
    def fit(self) -> Point:
        return self._fit or self

    @cached_property
    def unpooled(self) -> Evaluation:
        """Predicts every bin of each composition, whatever its `tail`."""
        return self._unpooled()


@dataclass(frozen=True)
class Residuals:
    """The residuals of one observation, composition or group of tags; NaN where there is none."""

    sizes: Sequence[float | None]
    pearson: Array
    quantile: Array  # independent and standard normal, if the model is right


def one_by_one(pearson: Array, quantile: Array) -> Iterator[Residuals]:
    return (Residuals([None], pearson[k : k + 1], quantile[k : k + 1]) for k in range(len(pearson)))


Options = TypeVar("Options", bound=SeriesOptions)
DataRow = TypeVar("DataRow", bound=Row)
Record = TypeVar("Record")


class Series(ABC, Generic[Options, DataRow, Record]):
    """One term of the objective. `rows` are its own, by their positions in the model's table."""

    kind: ClassVar[Kind]

    def __init__(self, name: str, rows: dict[int, DataRow], sampling: Sampling, life_cycle: LifeCycle) -> None:
        self.name = name
        self.rows = rows
        self.sampling = sampling
        self.life_cycle = life_cycle
        self.spec = sampling.spec
        self.layout = sampling.layout
        self.parameters = sampling.curves.parameters
        self.options: Options = self.options_in(self.spec, name)
        self._refuse_options_of_other_likelihoods()
        if not rows:
            self.warn(SpecError((self.kind.table, name), "no row of data belongs to this series"))
        self.weighted_by = [k for k in range(len(self.spec.data_weights)) if self._is_weighted_by(k)]
        self.weight = self.options.weight * math.prod(self.spec.data_weights[k].weight for k in self.weighted_by)
        terms = self.parameters.terms
        self.index = terms.add(f"{self.kind.table}.{name}", self.kind.component, self.weight, self.kind.table)
        self.term = terms.all[self.index]
        self.records = tuple(self.assemble())

    @classmethod
    def options_in(cls, spec: Spec, name: str) -> Options:
        """A series that the model file does not mention has the defaults."""
        return cast(Options, getattr(spec, cls.kind.table).get(name) or cls.kind.options())

    @property
    @abstractmethod
    def likelihood(self) -> Likelihood:
        """The one that the options name."""

    @abstractmethod
    def assemble(self) -> Iterator[Record]:
        """The series as records for the core. Lists the rows behind each observation in `term.rows`."""

    @abstractmethod
    def fits(self, point: Point) -> Iterator[Sequence[Any]]:
        """Rows with the kind's `fits_columns`."""

    @abstractmethod
    def simulate(self, point: Point, rng: Random) -> Mapping[int, Sequence[DataRow]]:
        """New rows, by the position of the row that they replace. The series' weight plays no part."""

    @abstractmethod
    def residuals(self, point: Point, rng: Random) -> Iterator[Residuals]:
        """The residuals of each of `term.rows`, under the distribution that `simulate` draws from.

        They must use as many random numbers at any parameters, so that they can be differenced.
        """

    @abstractmethod
    def through_time(self, point: Point, residuals: list[float]) -> list[float]:
        """The values for a runs test, from the residuals in order of year. Empty if the data are no time series."""

    def analytic_scales(self, point: Point) -> Sequence[float]:
        """What the fit found from the series' own data without a parameter, such as an analytic catchability."""
        return ()

    def simulate_anew(self, point: Point, rng: Random, scales: Sequence[float]) -> Mapping[int, Sequence[DataRow]]:
        """As `simulate`, for rows that only stand in for future data. `scales` are those of the real series, if any.

        The new rows are to join the real ones, under the same options.
        """
        return self.simulate(point, rng)

    @cached_property
    def written(self) -> WrittenFormula | None:
        """Its likelihood's formula, if the user wrote one. Only then is the language imported."""
        if not (isinstance(self.options, WritableSeries) and self.options.likelihood == "formula"):
            return None
        from gmacs.observations.likelihoods.formulas import WrittenFormula

        return WrittenFormula(self.parameters, self.options)

    def key(self, position: int) -> Key:
        return "data", self.kind.table, position

    def warn(self, warning: SpecError) -> None:
        self.parameters.estimates.warnings.append(warning)

    def caution(self) -> str | None:
        """A warning, if the series' options are known to give misleading fits."""
        return None

    def fleet_names(self) -> set[str]:
        """The fleets that gave the data."""
        return {fleet for row in self.rows.values() if (fleet := getattr(row, "fleet", None))}

    def _is_weighted_by(self, k: int) -> bool:
        entry, fleets, key = self.spec.data_weights[k], self.spec.fleets, ("data_weights", k)
        if entry.fleets in ("fisheries", "surveys") and entry.fleets not in fleets:
            chosen = {name for name, fleet in fleets.items() if bool(fleet.fishing) == (entry.fleets == "fisheries")}
        else:
            chosen = set(self.layout.among(entry.fleets, list(fleets), "fleet", (*key, "fleets")))
        if self.kind.table not in self.layout.among(entry.data, OBSERVED, "table of data", (*key, "data")):
            return False
        if entry.fleets == "all":
            return True
        own = self.fleet_names()
        if own & chosen and own - chosen:
            message = f"selects only some of the fleets of {self.kind.table}.{self.name}, which has one weight"
            raise SpecError((*key, "fleets"), message)
        return bool(own & chosen)

    def _refuse_options_of_other_likelihoods(self) -> None:
        options, likelihoods = self.options, self.kind.likelihoods.values()
        for option, field in type(options).model_fields.items():
            owners = [each.name for each in likelihoods if option in each.own_options]
            if owners and self.likelihood.name not in owners and getattr(options, option) != field.default:
                message = f"{option} belongs to the {' or '.join(owners)} likelihood, not to {self.likelihood.name}"
                raise SpecError((self.kind.table, self.name), message)
