"""Years in which a series is not of what it usually is, and samples whose parts are on different scales."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from gmacs.review.findings import Finding, in_words, of_rows
from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import CompositionRow
from gmacs.spec.model import Spec

# What a series is of is settled once it has been the same in this many of its years.
_RUN = 3
_WHAT = ("fleet", "kind", "units")
# Proportions are rounded, so they sum to one within this.
_ROUNDING = 0.02
# Whole numbers that sum to this or more are counts.
_COUNTED = 10


def odd_years(spec: Spec) -> Iterator[Finding]:
    for table in ("catch", "indices", "compositions", "mortality"):
        rows = getattr(spec.data, table)
        by_series: dict[str, dict[int, list[int]]] = {}
        for i, row in enumerate(rows):
            by_series.setdefault(row.series, {}).setdefault(row.year, []).append(i)
        for by_year in by_series.values():
            years = [by_year[year] for year in sorted(by_year)]
            cells = [vars(rows[i]) for own in years for i in own]
            for column in (*_WHAT, *PARTITIONS):
                if len({each.get(column) for each in cells}) > 1:
                    yield from _odd_in(column, table, rows, years, spec)


def _odd_in(column: str, table: str, rows: tuple[Any, ...], years: list[list[int]], spec: Spec) -> Iterator[Finding]:
    """`years` has the positions of each year's rows. The animals sampled may vary, so just the last year is judged."""

    def meaning(i: int) -> object:
        cell = vars(rows[i]).get(column)
        return spec.population.meant_by(column, cell) if cell and column in PARTITIONS else cell

    def listed(positions: list[int]) -> str:
        return " and ".join(dict.fromkeys(f'"{getattr(rows[i], column)}"' for i in positions))

    found = [set(map(meaning, own)) for own in years]
    for k in range(_RUN, len(years)):
        row, usual = rows[years[k][0]], found[k - 1]
        newest = k == len(years) - 1 and row.year >= spec.years[1]
        alone = column in _WHAT and found[k + 1 : k + 2] == [usual]
        if found[k] == usual or not (newest or alone) or any(each != usual for each in found[k - _RUN : k]):
            continue
        # Catches that are left out have a review of their own.
        if strays := [i for i in years[k] if meaning(i) not in usual]:
            advice = "check it, or make it a series of its own"
        elif newest and table != "catch":
            advice = "is a row left out?"
        else:
            continue
        yield of_rows(
            table,
            strays or years[k],
            f'{column}: "{row.series}" has {listed(years[k])} in {row.year}, '
            f"but {listed(years[k - 1])} in the years before; {advice}",
        )


def parts_on_other_scales(spec: Spec) -> Iterator[Finding]:
    """The parts of a sample are scaled together, so their totals are data: on the sex ratio, for one."""
    rows = spec.data.compositions
    by_series: dict[str, dict[object, list[int]]] = {}
    for i, row in enumerate(rows):
        by_series.setdefault(row.series, {}).setdefault((row.year, row.sample or row.season), []).append(i)
    for series, samples in by_series.items():
        options = spec.compositions.get(series)
        mixed, even = [], []
        for parts in samples.values():
            shares = [i for i in parts if _is_proportions(rows[i])]
            if shares and any(_is_counts(rows[i]) for i in parts):
                mixed += shares
            elif shares == parts and len({rows[i].sample_size for i in parts}) > 1:
                even += parts
        if mixed:
            yield of_rows(
                "compositions",
                mixed,
                f'"{series}" has proportions in one part of a sample and counts in another, in '
                f"{in_words(rows[i].year for i in mixed)}; the parts are scaled together, so give them alike",
            )
        if even and (options is None or options.join == "as_given"):
            yield of_rows(
                "compositions",
                even,
                f'each part of "{series}" sums to 1 in {in_words(rows[i].year for i in even)}, so the parts are fitted '
                'as equally common, whatever their sample sizes; give counts, or join = "by_sample_size", '
                "or make each part a series",
            )


def _is_proportions(row: CompositionRow) -> bool:
    return math.isclose(sum(row.values), 1, abs_tol=_ROUNDING) and max(row.values) < 1


def _is_counts(row: CompositionRow) -> bool:
    return sum(row.values) >= _COUNTED and all(value % 1 == 0 for value in row.values)
