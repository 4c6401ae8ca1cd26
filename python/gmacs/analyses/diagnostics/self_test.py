"""Fits to data simulated from a fit: are the estimates unbiased, and do their intervals cover the truth?"""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from gmacs.analyses.refits import OUTLINE, POINTS, Parcel, about, outline, outline_row, stream, troubles
from gmacs.analyses.runner import Runner
from gmacs.assembly.problem import Problem
from gmacs.errors import InputError
from gmacs.estimation.settings import Settings
from gmacs.formats.native.writer import model_files
from gmacs.results.analysis import Analysis
from gmacs.results.derived import Quantity, derive
from gmacs.results.fit import Fit
from gmacs.results.record import Record, run_fit, start_at, values_of
from gmacs.results.simulation import simulated, with_simulated_data
from gmacs.results.state import State
from gmacs.results.summary import Json
from gmacs.results.tables import Z_95, Row, Table, natural
from gmacs.spec.data import OBSERVED
from gmacs.spec.model import Spec


@dataclass(frozen=True)
class Trial:
    """One run: simulate data from `truth` at `values`, and fit `estimator` to them, if there is one."""

    truth: Parcel
    values: Mapping[str, float]
    estimator: Parcel | None
    seed: int
    process_error: bool
    keep_data: bool

    def __call__(self, run: int) -> Json:
        problem = self.truth.open()
        state = State(problem, start_at(problem, self.values))
        spec, truth = simulated(state, stream(self.seed, run), process_error=self.process_error)
        result: Json = {}
        if self.keep_data:
            result["files"] = model_files(spec.model_copy(update={"name": f"{spec.name} (simulated)"}), wide=False)
        if self.estimator:
            record = run_fit(Problem(with_data_of(self.estimator.open().spec, spec)), Settings())
            result |= outline(record.summary) | {"estimates": list(_beside_truth(record, truth))}
        return result


def check_estimator(estimator: Spec, source: Spec) -> None:
    if estimator.years != source.years:
        raise InputError(
            f"the estimator's years are {list(estimator.years)}; expected the model's, {list(source.years)}"
        )
    for table in OBSERVED:
        lacking = _series_in(estimator, table) - _series_in(source, table)
        if lacking:
            raise InputError(
                f'the estimator has the series "{min(lacking)}" of {table}, which the model does not simulate'
            )


def with_data_of(estimator: Spec, source: Spec) -> Spec:
    """The estimator with the source's data for each series that the estimator has. It keeps its own covariates."""
    wanted = {table: _series_in(estimator, table) for table in OBSERVED}
    tables = {
        table: tuple(row for row in getattr(source.data, table) if row.series in names)
        for table, names in wanted.items()
    }
    return with_simulated_data(estimator, tables)


def _series_in(spec: Spec, table: str) -> set[str]:
    return {row.series for row in getattr(spec.data, table)}


def _beside_truth(record: Record, truth: State) -> Iterator[Row]:
    """Quantity, year, truth, estimate, and the ends of its 95% interval."""
    series, points = derive(truth)

    def lognormal(name: str, years: list[int | None], true: Quantity, own: Quantity) -> Iterator[Row]:
        log_se = own.log_se()
        with np.errstate(all="ignore"):
            factor = np.exp(Z_95 * (np.nan if log_se is None else log_se))
            columns = (true.estimate, own.estimate, own.estimate / factor, own.estimate * factor)
        return zip([name] * len(years), years, *(column.tolist() for column in columns), strict=True)

    for name in ("ssb", "recruits"):
        yield from lognormal(name, list(record.spec.year_range), series[name], record.series[name])
    for name in ("fmsy", *POINTS):
        if name in points and name in record.points:
            yield from lognormal(name, [None], points[name], record.points[name])
    problem = record.state.problem
    deviations = {position for group in problem.groups for position in group.positions}
    for k, each in enumerate(problem.unknowns):
        true = truth.problem.position.get(each.name)
        if true is not None and k not in deviations and record.covariance is not None:
            x, half_width = float(record.x[k]), Z_95 * math.sqrt(max(record.covariance.diagonal()[k], 0))
            ends = (natural(value, each.scale) for value in (x, x - half_width, x + half_width))
            yield each.name, None, natural(float(truth.x[true]), truth.problem.unknowns[true].scale), *ends


def _performance(estimates: list[Row]) -> list[Row]:
    """Bias, relative error and coverage for each quantity and year, over the fits that converged."""
    groups: dict[tuple[str, int | None], list[Row]] = {}
    for _, converged, name, year, *numbers in estimates:
        if converged:
            groups.setdefault((name, year), []).append(numbers)
    rows: list[Row] = []
    for key, group in groups.items():
        relative = [(estimate - true) / abs(true) for true, estimate, *_ in group if true] or [math.nan]
        bias = statistics.fmean(estimate - true for true, estimate, *_ in group)
        coverage = statistics.fmean(lower <= true <= upper for true, _, lower, upper in group)
        rmse = math.sqrt(statistics.fmean(error * error for error in relative))
        rows.append((*key, len(group), bias, statistics.fmean(relative), statistics.median(relative), rmse, coverage))
    return rows


def self_test(
    base: Record, runner: Runner, runs: int, estimator: Spec | None, *, seed: int, process_error: bool, keep_data: bool
) -> Analysis:
    trial = Trial(
        Parcel.of(base.spec),
        values_of(base),
        Parcel.of(estimator) if estimator else None,
        seed,
        process_error,
        keep_data,
    )
    results = runner.run("simulation", {run: partial(trial, run) for run in range(1, runs + 1)})
    estimates: list[Row] = [
        (run, each["converged"], *row) for run, each in results.items() for row in each.get("estimates", ())
    ]
    columns = (
        "quantity",
        "year",
        "runs",
        "bias",
        "relative_bias",
        "median_relative_error",
        "relative_rmse",
        "coverage",
    )
    performance = _performance(estimates)
    headline = {
        "final_ssb" if row[1] else row[0]: dict(zip(columns[3:], row[3:], strict=True))
        for row in performance
        if row[0] in POINTS or row[:2] == ("ssb", base.spec.years[1])
    }
    summary = about(base, troubles(results, "simulations")) | {
        "simulated": True,
        "test": None if estimator is None else "self" if estimator is base.spec else "cross",
        "seed": seed,
        "runs": runs,
        "runs_converged": sum(bool(each.get("converged")) for each in results.values()),
        "performance": headline,
    }
    if all("error" in each or each.get("converged") is False for each in results.values()):
        summary["converged"] = False
    tables = {
        "performance": Table(columns, performance),
        "estimates": Table(("run", "converged", "quantity", "year", "truth", "estimate", "lower", "upper"), estimates),
        "runs": Table(("run", *OUTLINE), [(run, *outline_row(each)) for run, each in results.items()]),
    }
    files = {
        f"simulated/{run:0{len(str(runs))}}/{name}": text
        for run, each in results.items()
        for name, text in each.get("files", {}).items()
    }
    return Analysis("simulate", summary, tables if estimator else {}, Fit(base), files)
