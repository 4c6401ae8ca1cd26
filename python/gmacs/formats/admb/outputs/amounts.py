"""Catches, indices and growth increments beside their predictions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gmacs.core.inputs import Array
from gmacs.formats.admb.data_file import Catch
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import KIND_NAMES, MATURITY_NAMES, SEX_NAMES
from gmacs.results.state import TermResult


class Words(NamedTuple):
    """What a file calls each code of sex, kind of catch and unit."""

    sexes: tuple[str, ...]
    kinds: tuple[str, ...]
    units: tuple[str, ...]


PLAIN = Words(SEX_NAMES, KIND_NAMES, ("", "biommass", "numbers"))  # ADMB's spelling
CAPITALS = Words(("Both", "Male", "Female"), ("All", "Retained", "Discarded"), ("", "Mass", "Numbers"))
_CATCH_ROW = "%d %d %s %d %s %.10g %.10g %s %s %.10g %.10g %.10g %.10g %.10g"
_INDEX_ROW = "%d %d %d %s %d %s %s %.10g %.10g %.10g %s %.10g %.10g %.10g"
_INCREMENT_ROW = "%d %.10g %.10g %.10g %.10g"


def fitted_rows(run: Run, table: str) -> Iterator[tuple[int, Any, TermResult, int]]:
    """In the order of the data file: each row's position, ADMB's row, its term and its place in that."""
    origins = run.assessment.observations.origins[table]
    found = {i: (result, k) for result in run.state.series(table).values() for k, (i,) in enumerate(result.term.rows)}
    return ((i, origins[i], *found[i]) for i in sorted(found))


def catch_rows(run: Run, words: Words) -> list[str]:
    fitted = {id(row): (result.predicted[k], result.observed[k]) for _, row, result, k in fitted_rows(run, "catch")}
    years, lines = run.population.years, []
    for number, series in enumerate(run.data.catches, 1):
        for row in series:
            who = row.who
            if years[0] <= who.year <= years[-1]:
                predicted, observed = fitted.get(id(row)) or (_unfitted_catch(run, row),) * 2
                residual = np.log(observed / predicted) if observed != predicted else 0
                lines.append(
                    _CATCH_ROW
                    % (
                        *(number, who.year, run.data.fleets[who.fleet - 1], who.season, words.sexes[who.sex]),
                        *(row.value, row.cv, words.kinds[who.kind], words.units[row.units], row.multiplier),
                        *(row.effort, row.discard_mortality, predicted, residual),
                    )
                )
    return lines


def _unfitted_catch(run: Run, row: Catch) -> float:
    """A row with neither catch nor effort is in no likelihood, so the core does not predict it."""
    population, who = run.population, row.who
    t, f = who.year - population.years[0], who.fleet - 1
    selectivity, retention, _ = population.gear[:, t, :, f]
    share = (
        selectivity * (1, retention, 1 - retention)[who.kind] * population.fishing_rates[:, f, t, who.season - 1, None]
    )
    caught = population.exposed(who.season)[..., t, :] * share[:, None, None]
    if row.units == 1:
        caught *= population.weights[:, :, None, t]
    maturity = who.maturity if run.data.maturities > 1 else 0
    return float(
        caught[tuple(slice(code - 1, code) if code else slice(None) for code in (who.sex, maturity, who.shell))].sum()
    )


def log_effort_catchabilities(run: Run) -> list[float]:
    results, names = run.state.series("catch"), run.assessment.observations.names["catch"]
    return [
        float(np.log(results[name].catchability[0])) if name in results and len(results[name].catchability) else 0.0
        for name in names.values()
    ]


class IndexFits:
    """`residuals` are of the logarithm, in units of its standard deviation."""

    def __init__(self, run: Run) -> None:
        self.lines: list[str] = []
        self.residuals: list[float] = []
        self._series: list[int] = []
        self._count = run.data.index_count
        for _, row, result, k in fitted_rows(run, "indices"):
            who, sd = row.who, float(result.sd[k])
            self.lines.append(
                _INDEX_ROW
                % (
                    *(row.series, row.cv_series, who.year, run.data.fleets[who.fleet - 1], who.season),
                    *(SEX_NAMES[who.sex], MATURITY_NAMES[who.maturity], row.value, row.cv, _reported_cv(run, row, sd)),
                    *(PLAIN.units[row.units], result.catchability[k], row.timing, result.predicted[k]),
                )
            )
            self.residuals.append(float(np.log(result.observed[k] / result.predicted[k])) / sd)
            self._series.append(row.series)

    def residual_summaries(self) -> list[tuple[float, float]]:
        residuals, series = np.array(self.residuals), np.array(self._series)
        return [sdnr_and_mar(residuals[series == k]) for k in range(1, self._count + 1)]


def _reported_cv(run: Run, row: Any, sd: float) -> float:
    """ADMB reports the sum of the two CVs, though its likelihood adds their variances."""
    scale, variance = run.control.indices.variance_weights[row.series - 1], math.log1p(row.cv**2)
    if scale in (0, 1):
        return float(row.cv + np.sqrt(np.expm1(max(sd * sd - variance, 0))))
    return float(np.sqrt(np.expm1(sd * sd)))


def sdnr_and_mar(residuals: Array) -> tuple[float, float]:
    """The standard deviation of normalised residuals (SDNR), and their lower median absolute value (MAR)."""
    if not len(residuals):
        return 0, 0
    middle = (len(residuals) - 1) // 2
    return float(residuals.std()), float(np.partition(np.abs(residuals), middle)[middle])


def increment_rows(run: Run) -> list[str]:
    return [
        _INCREMENT_ROW % (row[1], row[0], row[0] + row[2], row[0] + result.predicted[k], result.nll[k])
        for _, row, result, k in fitted_rows(run, "increments")
    ]
