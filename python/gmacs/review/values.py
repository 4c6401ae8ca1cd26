"""Numbers that look to be in other units than their series."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator
from typing import Any

from gmacs.review.findings import Finding, in_words, of_rows
from gmacs.spec.data import Data

# A CV above the first is suspect anywhere. One from the second up is, for landings or among far smaller CVs.
_HUGE_CV, _LARGE_CV = 2.5, 1.0
# A value is out of line if it differs from the median of its neighbours in time by more than this many of the series'
# robust standard deviations, and by more than a factor that depends on what it is.
_NEIGHBOURS, _SDS = 6, 5
# By table and column: the factors above and below.
_FACTORS = {
    ("catch", "value"): (7, 300),
    ("catch", "effort"): (7, math.inf),
    ("indices", "value"): (6, 8),
    ("mortality", "value"): (6, 8),
    ("compositions", "sample_size"): (20, math.inf),
    ("maturity_at_size", "sample_size"): (50, math.inf),
}
_MEASURED_ALIKE = ("series", "fleet", "sex", "maturity", "shell", "area", "kind", "units", "min_size", "max_size")
# A fishery that is all but closed has a tiny catch, and a token one stands for none. So a small one is doubted only if
# it is about a thousandth of those around it, and is of landings or of a series whose logarithms have a small sd.
_TOKEN, _STEADY = 5000, 0.5
_MAD_TO_SD = 1.4826


def cvs_in_per_cent(data: Data) -> Iterator[Finding]:
    for table in ("catch", "indices", "mortality", "increments"):
        rows = getattr(data, table)
        by_series: dict[str, dict[int, float]] = {}
        for i, row in enumerate(rows):
            if row.cv and vars(row).get("value", True):
                by_series.setdefault(row.series, {})[i] = row.cv
        for series, cvs in by_series.items():
            usual = statistics.median(cvs.values())
            suspect = [
                i
                for i, cv in cvs.items()
                if cv > _HUGE_CV
                or (cv >= _LARGE_CV and (cv > 20 * usual or (table == "catch" and rows[i].kind == "retained")))
            ]
            if suspect:
                cv, years = cvs[suspect[0]], [year for i in suspect if (year := rows[i].year)]
                yield of_rows(
                    table,
                    suspect,
                    f'cv: {cv:g} in "{series}"{f" ({in_words(years)})" * bool(years)} is {100 * cv:g}%, which gives it '
                    f"little weight; if it is in per cent write {cv / 100:g}, and if an sd divide it by the value",
                )


def _departures(values: list[float]) -> tuple[list[float], float]:
    """How far each value is from the median of its neighbours, and the robust sd of that."""
    starts = [max(min(k - _NEIGHBOURS // 2, len(values) - _NEIGHBOURS - 1), 0) for k in range(len(values))]
    away = [
        value - statistics.median(values[start:k] + values[k + 1 : start + _NEIGHBOURS + 1])
        for (k, value), start in zip(enumerate(values), starts, strict=True)
    ]
    return away, _MAD_TO_SD * statistics.median(map(abs, away))


def _in_time(rows: tuple[Any, ...], column: str, alike: tuple[str, ...]) -> Iterator[list[int]]:
    """The positions of each run of like measurements, in order of year. Seasons are apart if a year has several."""
    groups: dict[object, list[int]] = {}
    for i, row in enumerate(rows):
        if getattr(row, column):
            groups.setdefault(tuple(map(row.__dict__.get, alike)), []).append(i)
    for group in groups.values():
        seasonal = len({rows[i].year for i in group}) < len(group)
        parts: dict[object, list[int]] = {}
        for i in sorted(group, key=lambda i: rows[i].year):
            parts.setdefault(seasonal and getattr(rows[i], "season", None), []).append(i)
        yield from (part for part in parts.values() if len(part) > 3)


def values_out_of_line(data: Data) -> Iterator[Finding]:
    for (table, column), (above, below) in _FACTORS.items():
        rows = getattr(data, table)
        for own in _in_time(rows, column, _MEASURED_ALIKE):
            logs = [math.log(getattr(rows[i], column)) for i in own]
            if max(logs) - min(logs) < math.log(min(above, below)):
                continue
            away, sd = _departures(logs)
            # However much a series varies, a slip of a thousandfold stands out if it is also far above all the rest.
            top = sorted(logs)[-2] + math.log(50)
            least = math.inf
            if table == "catch":
                least = math.log(_TOKEN) if sd < _STEADY or rows[own[0]].kind == "retained" else 0
            odd = {
                i: each
                for i, each, log in zip(own, away, logs, strict=True)
                if each > max(math.log(above), _SDS * sd)
                or least > -each > max(math.log(below), _SDS * sd)
                or log > top
            }
            if changes := list(_change_of_units(table, column, [rows[i] for i in own], own, logs, sd)):
                yield from changes
            elif odd:
                first = max(odd, key=lambda i: abs(odd[i]))
                row, ratio = rows[first], math.exp(min(abs(odd[first]), 700))
                yield of_rows(
                    table,
                    [first, *(i for i in odd if i != first)],
                    f'{column}: "{row.series}" is far out of line in {in_words(rows[i].year for i in odd)}: '
                    f"{getattr(row, column):.6g} is {'1/' * (odd[first] < 0)}{ratio:,.0f}"
                    f"{' of' if odd[first] < 0 else ' times'} the values around it; check its units",
                )
    yield from _odd_covariates(data, "covariates", "name")
    yield from _odd_covariates(data, "readings", "series")


def _change_of_units(
    table: str, column: str, rows: list[Any], positions: list[int], logs: list[float], sd: float
) -> Iterator[Finding]:
    """A series that jumps a hundredfold from one year to the next, and never comes near its earlier values again."""
    for k in range(1, len(logs)):
        step = logs[k] - logs[k - 1]
        if abs(step) > max(math.log(100), _SDS * sd) and min(k, len(logs) - k) > 2:
            lower, upper = (logs[:k], logs[k:]) if step > 0 else (logs[k:], logs[:k])
            if min(upper) - max(lower) > math.log(30):
                yield of_rows(
                    table,
                    [positions[k]],
                    f'{column}: "{rows[k].series}" {"rises" if step > 0 else "falls"} '
                    f"{math.exp(min(abs(step), 700)):,.0f}-fold in "
                    f"{rows[k].year}, and stays there; check that its units do not change",
                )


def _odd_covariates(data: Data, table: str, named_by: str) -> Iterator[Finding]:
    """Such as -999 for a missing value. A covariate that marks a few years has no range to judge by."""
    rows = getattr(data, table)
    for own in _in_time(rows, "value", (named_by,)):
        low, *_, high = statistics.quantiles([rows[i].value for i in own], n=8, method="inclusive")
        margin = 10 * (high - low)
        if margin and (odd := [i for i in own if not low - margin < rows[i].value < high + margin]):
            name, years = getattr(rows[odd[0]], named_by), in_words(rows[i].year for i in odd)
            yield of_rows(table, odd, f'value: "{name}" is far out of line in {years}; check it')
