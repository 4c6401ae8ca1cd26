"""Catches, indices of abundance and mortality rates: one number to a row."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from gmacs.assembly.parameters import Parameters
from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.core.records import observations as records
from gmacs.core.records.observations import Amount, Sample
from gmacs.core.records.schedules import NONE, Curve, FormulaSteps
from gmacs.errors import ChoiceWarning, Key, SpecError
from gmacs.observations.likelihoods import censored
from gmacs.observations.likelihoods.amounts import LIKELIHOODS, AmountLikelihood, ExpectedAmounts
from gmacs.observations.likelihoods.counts import Random
from gmacs.observations.series import Kind, Point, Residuals, Series, one_by_one
from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import AmountSeries, CatchRow, IndexRow, IndexSeries, MortalityRow
from gmacs.spec.parameters import Parameter

Options = TypeVar("Options", bound=AmountSeries)
AmountRow = TypeVar("AmountRow", bound=CatchRow | IndexRow | MortalityRow)

_OF_A_FLEET = ("year", "season", "fleet", *PARTITIONS, "kind", "units")
# `sd` is of the logarithm, unless the likelihood is normal. `residual` is in units of it.
_RESULTS = ("likelihood", "from_effort", "observed", "predicted", "sd", "residual", "nll", "catchability")


class Amounts(Series[Options, AmountRow, records.AmountSeries]):
    # The columns of its rows that the table of fits repeats.
    described_by: ClassVar[tuple[str, ...]]

    @abstractmethod
    def observation(self, row: AmountRow, key: Key) -> Amount | None:
        """The row as an observation for the core, or None if it is not fitted."""

    @property
    def likelihood(self) -> AmountLikelihood:
        return self.written.of_amounts if self.written else LIKELIHOODS[self.options.likelihood]

    @property
    def analytic_catchability(self) -> bool:
        return False

    def extra_cv(self, row: AmountRow, key: Key) -> Parameter | None:
        return self.options.extra_cv

    def formula_steps(self) -> FormulaSteps:
        """Its negative log-likelihood, if that is not one of the core's own."""
        return self.written.steps if self.written else ()

    def observed_and_residuals(self, point: Point) -> tuple[Array, Array]:
        """The residuals are in units of each row's sd."""
        result = point.core.term(self.index)
        return result.observed, self.likelihood.residuals(result.observed, result.predicted) / result.sd

    def assemble(self) -> Iterator[records.AmountSeries]:
        options, entries = self.options, []
        for i, row in self.rows.items():
            if entry := self.observation(row, self.key(i)):
                entries.append(self._with_variance(row, entry, self.key(i)))
                self.term.rows.append((i,))
        if options.likelihood == "normal" and options.extra_cv:
            message = "scales with the observed value under the normal likelihood, which biases the fit low"
            self.warn(SpecError((self.kind.table, self.name, "extra_cv"), f"{message}; the lognormal does not"))
        if options.integrate_analytic:
            self._check_integral(len(entries))
        self.parameters.terms.constant(
            f"{self.term.name} (constant)", self.term.component, options.constant, self.weight
        )
        yield records.AmountSeries(
            term=self.index,
            likelihood=options.likelihood,
            degrees_of_freedom=options.degrees_of_freedom,
            normalised=options.normalised,
            analytic_catchability=self.analytic_catchability,
            analytic_variance=options.analytic_variance,
            integrate_analytic=options.integrate_analytic,
            infer_from_effort=any(entry.effort for entry in entries),
            rows=tuple(entries),
            formula=self.formula_steps(),
        )

    def _check_integral(self, count: int) -> None:
        key, scales = (
            (self.kind.table, self.name, "integrate_analytic"),
            self.analytic_catchability + self.options.analytic_variance,
        )
        if not scales:
            raise SpecError(key, "needs an analytic catchability or analytic_variance to integrate")
        if 0 < count < scales:
            raise SpecError(key, "one observation cannot inform both a catchability and a variance")

    def _with_variance(self, row: AmountRow, entry: Amount, key: Key) -> Amount:
        parameters, t = self.parameters, entry.sample.year
        extra = self.extra_cv(row, key)
        if row.cv is None or not (row.cv or extra):
            raise SpecError((*key, "cv"), "expected a coefficient of variation above zero")
        entry = entry._replace(variance=self.likelihood.variance(entry.observed, row.cv))
        if self.written:
            entry = entry._replace(inputs=self.written.inputs(t, cv=row.cv))
        if extra:
            squared = parameters.values.product(*[parameters.schedule(extra)[t]] * 2)
            added = self.likelihood.added_variance(parameters.values, entry.observed, squared)
            entry = entry._replace(added_variance=added)
        if self.options.variance_multiplier:
            entry = entry._replace(variance_multiplier=parameters.schedule(self.options.variance_multiplier)[t])
        return entry

    def fits(self, point: Point) -> Iterator[Sequence[Any]]:
        result, (observed, residuals) = point.core.term(self.index), self.observed_and_residuals(point)
        columns = (observed, result.predicted, result.sd, residuals, result.nll, result.catchability)
        for (i,), *numbers in zip(self.term.rows, *(column.tolist() for column in columns), strict=True):
            row = self.rows[i]
            described = (getattr(row, field) for field in self.described_by)
            yield *described, self.likelihood.name, row.value is None, *numbers

    def simulate(self, point: Point, rng: Random) -> dict[int, list[AmountRow]]:
        return self._drawn(self._expected(point), rng)

    def analytic_scales(self, point: Point) -> Sequence[float]:
        return self._analytic_scales(point.core)

    def simulate_anew(self, point: Point, rng: Random, scales: Sequence[float]) -> dict[int, list[AmountRow]]:
        """A cv is of the predicted value. The core must not have found analytic scales from the stand-in values."""
        expected, (catchability, variance) = self._expected(point), scales or (1, 1)
        predicted = catchability * expected.predicted
        factor = variance if self.likelihood.on_logs else variance * (predicted / expected.observed) ** 2
        own, added = factor * expected.own_variance, factor * expected.added_variance
        anew = replace(expected, observed=predicted, predicted=predicted, own_variance=own, added_variance=added)
        return self._drawn(anew, rng)

    def _drawn(self, expected: ExpectedAmounts, rng: Random) -> dict[int, list[AmountRow]]:
        columns = (expected.observed, *self.likelihood.draw(expected, rng))
        return {
            i: [self.with_value(self.rows[i], *numbers)]
            for (i,), *numbers in zip(self.term.rows, *(column.tolist() for column in columns), strict=True)
        }

    def with_value(self, row: AmountRow, old: float, new: float, cv: float) -> AmountRow:
        return row.changed(value=new, cv=cv)  # type: ignore[return-value]

    def residuals(self, point: Point, rng: Random) -> Iterator[Residuals]:
        expected = self._expected(point)
        return one_by_one(self.likelihood.pearson(expected), self.likelihood.quantiles(expected))

    def through_time(self, point: Point, residuals: list[float]) -> list[float]:
        return residuals

    def _expected(self, point: Point) -> ExpectedAmounts:
        result = point.core.term(self.index)
        (catchability, variance), here = self._analytic_scales(point.fit.core), self._analytic_scales(point.core)
        own, added = self._variances(point.core)
        cv = np.array([self.rows[i].cv for (i,) in self.term.rows], dtype=float)
        predicted = result.predicted * (catchability / here[0])
        inputs = [point.core.values(each) for each in zip(*(row.inputs for row in self.records[0].rows), strict=True)]
        return ExpectedAmounts(self.options, result.observed, cv, predicted, variance * own, variance * added, inputs)

    def _variances(self, core: Evaluation) -> tuple[Array, Array]:
        """Each row's own variance and what is added to it, before any analytic scaling."""
        rows = self.records[0].rows
        multipliers = core.values([self._or_one(row.variance_multiplier) for row in rows])
        return multipliers * [row.variance for row in rows], core.values([row.added_variance for row in rows])

    def _analytic_scales(self, core: Evaluation) -> tuple[float, float]:
        """The analytic catchability and variance factor that the core found; each is one if it is not used."""
        result, first = core.term(self.index), self.records[0].rows[0]
        catchability = variance = 1.0
        if self.analytic_catchability:
            catchability = result.catchability[0] / core.value(self._or_one(first.catchability))
        if self.options.analytic_variance:
            own, added = self._variances(core)
            variance = result.sd[0] ** 2 / (own[0] + added[0])
        return catchability, variance

    def _or_one(self, value: int) -> int:
        return self.parameters.values.one if value == NONE else value


class Catches(Amounts[AmountSeries, CatchRow]):
    described_by = _OF_A_FLEET
    kind = Kind("catch", "Catch", "catch", "catch_fits", described_by + _RESULTS, AmountSeries, LIKELIHOODS)

    def assemble(self) -> Iterator[records.AmountSeries]:
        yield from super().assemble()
        if not self.term.rows and any(map(self._is_known, self.rows.values())):
            self._check_idle_options()

    def _is_known(self, row: CatchRow) -> bool:
        fishing = self.spec.fleets[row.fleet].fishing
        return fishing is not None and bool(fishing.solved) and fishing.series in (None, row.series)

    def _check_idle_options(self) -> None:
        key = (self.kind.table, self.name)
        reason = "this catch is taken as known, so it has no likelihood; to fit it, estimate the fleet's fishing"
        if self.options.nll:
            raise SpecError((*key, "nll"), reason)
        fields = AmountSeries.model_fields.items()
        if given := [name for name, field in fields if getattr(self.options, name) != field.default]:
            self.parameters.estimates.warnings.append(ChoiceWarning(key, f"no effect of {', '.join(given)}: {reason}"))

    def observation(self, row: CatchRow, key: Key) -> Amount | None:
        """None for a row that only says that the fleet fished, or that it did not, or whose catch is known."""
        fishing = self.spec.fleets[row.fleet].fishing
        assert fishing is not None
        extrapolates = fishing.effort_years or fishing.effort_series
        effort = (row.effort or 0.0) if fishing.method == "estimated" and not extrapolates else 0.0
        if self._is_known(row) or row.value == 0 or not (row.value or effort):
            return None
        sample = self.sampling.amount(row, key)
        if (sample.year, sample.season) not in self.sampling.fleets.rows[sample.fleet]:
            raise SpecError(key, "the fleet has no effort or known catch in this season, so it catches nothing")
        if row.value is None and not self.likelihood.on_logs:
            raise SpecError((*key, "value"), "a catch inferred from effort needs a lognormal likelihood")
        return Amount(sample, row.value or 0.0, effort=effort)

    def with_value(self, row: CatchRow, old: float, new: float, cv: float) -> CatchRow:
        """The row with a simulated catch. Where the catch is inferred from effort, the effort is scaled instead."""
        if row.value is None and row.effort:
            return row.changed(effort=row.effort * new / old)
        return super().with_value(row, old, new, cv)


def catchability(parameters: Parameters, options: IndexSeries, t: int) -> int:
    return parameters.values.product(parameters.values.one, *(parameters.schedule(q)[t] for q in options.catchability))


class Indices(Amounts[IndexSeries, IndexRow]):
    described_by = _OF_A_FLEET
    kind = Kind("indices", "Index", "index", "index_fits", described_by + _RESULTS, IndexSeries, LIKELIHOODS)

    @property
    def analytic_catchability(self) -> bool:
        return self.options.analytic_catchability or not self.options.catchability

    def observation(self, row: IndexRow, key: Key) -> Amount:
        options = self.options
        if not (row.value or options.detection_limit):
            raise SpecError(
                (*key, "value"),
                "expected an index above zero; leave the row out if there was no survey, "
                "or give the series a detection_limit if the survey caught nothing",
            )
        sample = self.sampling.amount(row, key, mortality_of_mature=options.mortality_of_mature)
        value = max(row.value, options.detection_limit or 0)
        entry = Amount(sample, value, catchability=catchability(self.parameters, options, sample.year))
        if options.detection_limit:
            entry = entry._replace(inputs=(self.parameters.values.constant(float(row.value < value)),))
        return entry._replace(power=self.parameters.schedule(options.power)[sample.year]) if options.power else entry

    def formula_steps(self) -> FormulaSteps:
        return (
            censored.steps(normalised=self.options.normalised)
            if self.options.detection_limit
            else super().formula_steps()
        )

    def _undetected(self) -> NDArray[np.bool_]:
        return np.array([self.rows[i].value < (self.options.detection_limit or 0) for (i,) in self.term.rows], bool)

    def observed_and_residuals(self, point: Point) -> tuple[Array, Array]:
        observed, residuals = super().observed_and_residuals(point)
        if not self.options.detection_limit:
            return observed, residuals
        values = np.array([self.rows[i].value for (i,) in self.term.rows])
        return values, np.where(self._undetected(), censored.mean_below(residuals), residuals)

    def with_value(self, row: IndexRow, old: float, new: float, cv: float) -> IndexRow:
        return super().with_value(row, old, 0.0 if new < (self.options.detection_limit or 0) else new, cv)

    def residuals(self, point: Point, rng: Random) -> Iterator[Residuals]:
        if not self.options.detection_limit:
            return super().residuals(point, rng)
        z, below = self.likelihood.pearson(self._expected(point)), self._undetected()
        return one_by_one(np.where(below, censored.mean_below(z), z), np.where(below, censored.drawn_below(z, rng), z))

    def extra_cv(self, row: IndexRow, key: Key) -> Parameter | None:
        if not row.extra_cv_from:
            return self.options.extra_cv
        self.layout.position(row.extra_cv_from, list(self.spec.indices), "index", (*key, "extra_cv_from"))
        return self.spec.indices[row.extra_cv_from].extra_cv


class MortalityRates(Amounts[AmountSeries, MortalityRow]):
    described_by = ("year", *PARTITIONS, "kind")
    kind = Kind(
        "mortality", "Mortality", "mortality", "mortality_fits", described_by + _RESULTS, AmountSeries, LIKELIHOODS
    )

    def observation(self, row: MortalityRow, key: Key) -> Amount:
        """A rate is predicted by the unweighted mean over the chosen categories and sizes."""
        sampling = self.sampling
        t = self.layout.year(row.year, (*key, "year"))
        sampling.size_limits(row, key)
        sizes = self.layout.overlap(row.min_size or 0, row.max_size or math.inf)
        who = self.layout.pick(row, key)
        shares = tuple(share / (sum(sizes) * max(len(who), 1)) for share in sizes)
        weights = sampling.table.add(Curve("given", data=shares))
        sample = Sample(f"{row.kind}_mortality", t, shares=sampling.shares([(c, weights) for c in who], key))
        return Amount(sample, row.value)
