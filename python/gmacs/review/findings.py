"""What a review finds."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gmacs.errors import Key

_MOST_RUNS = 6


class Finding(NamedTuple):
    """About the setting or row at `key`, and the `others` rows of the same table."""

    key: Key
    message: str
    others: Sequence[int] = ()


def of_rows(table: str, positions: Iterable[int], message: str) -> Finding:
    first, *others = positions
    return Finding(("data", table, first), message, others)


def runs_of(years: Iterable[int]) -> list[range]:
    """Unbroken runs of years, in order."""
    groups = itertools.groupby(enumerate(sorted(set(years))), lambda pair: pair[1] - pair[0])
    return [range(run[0][1], run[-1][1] + 1) for run in (list(group) for _, group in groups)]


def in_words(years: Iterable[int]) -> str:
    """As in "1983, 1994 to 1996". The last run is always named."""
    runs = [str(run[0]) if len(run) == 1 else f"{run[0]} to {run[-1]}" for run in runs_of(years)]
    return ", ".join(runs if len(runs) <= _MOST_RUNS else [*runs[: _MOST_RUNS - 2], "...", runs[-1]])
