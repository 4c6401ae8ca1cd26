"""Which rows of data are the same observation, and whether they say the same of it."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from gmacs.changes.wording import value_text, years_text
from gmacs.spec.data import IncrementRow
from gmacs.spec.model import Spec

# The columns that say what was found. The others say what was observed, and when.
MEASURED = ("value", "cv", "sd", "effort", "sample_size", "sizes", "values", "count", "released")
# These say how it was measured or is fitted, so a row that differs only in them is still the same observation.
_HOW = ("units", "timing", "extra_cv_from", "prediction", "catchability_of", "tail")
# Converted models are rounded to 12 digits.
_SAME = 1e-10


def series_of(row: Any) -> str:
    """A covariate has a name in place of a series."""
    return str(row.__dict__.get("series") or row.name)


def by_series(rows: Iterable[Any]) -> dict[str, list[Any]]:
    found: dict[str, list[Any]] = {}
    for row in rows:
        found.setdefault(series_of(row), []).append(row)
    return found


def by_observation(rows: Iterable[Any], spec: Spec) -> dict[Hashable, list[Any]]:
    """One animal's growth has nothing to be known by but its measurements."""
    seasons = {str(k): season.name for k, season in enumerate(spec.seasons, 1)}
    seasons |= {season.name: season.name for season in spec.seasons}
    found: dict[Hashable, list[Any]] = {}
    for row in rows:
        key = tuple(
            seasons.get(cell, cell) if column.endswith("season") else cell
            for column, cell in row.__dict__.items()
            if isinstance(row, IncrementRow) or column not in (*MEASURED, *_HOW)
        )
        found.setdefault(key, []).append(row)
    return found


def alike(a: Any, b: Any) -> bool:
    """Equal but for rounding, through any tables and lists."""
    if a == b:
        return True
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(alike(a[key], b[key]) for key in a)
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(alike, a, b))
    return isinstance(a, int | float) and isinstance(b, int | float) and math.isclose(a, b, rel_tol=_SAME)


def revision(old: Sequence[Any], new: Sequence[Any]) -> str:
    """How the rows of one observation differ; empty if they do not."""
    if len(old) != len(new):
        return f"{len(old)} rows to {len(new)}"
    return ", ".join(
        f"{column} changed" if isinstance(was, tuple) else f"{column} {value_text(was)} to {value_text(now)}"
        for a, b in zip(old, new, strict=True)
        for column in (*MEASURED, *_HOW)
        if not alike(was := a.__dict__.get(column), now := b.__dict__.get(column))
    )


def when(rows: Iterable[Any]) -> str:
    """As in " for 2023-2024"; empty for rows without years."""
    years = years_text(row.year for row in rows if row.year is not None)
    return f" for {years}" if years else ""


def dated(row: Any) -> str:
    """Its year, and the animals that it is of."""
    animals = (row.__dict__.get(column, "all") for column in ("sex", "maturity", "shell", "area"))
    return " ".join([str(row.year), *(name for name in animals if name != "all")])
