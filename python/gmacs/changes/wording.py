"""Years and numbers as they are written in lists of changes."""

from __future__ import annotations

import itertools
from collections.abc import Iterable


def years_text(years: Iterable[int]) -> str:
    """As in "1990, 2001-2004"."""
    ordered = sorted(set(years))
    runs = [[year for _, year in run] for _, run in itertools.groupby(enumerate(ordered), lambda at: at[1] - at[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def value_text(value: object) -> str:
    """A long list is cut short."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(value_text, value[:6]))}{', ...' * (len(value) > 6)}]"
    if isinstance(value, dict):
        pairs = [f"{key} = {value_text(inner)}" for key, inner in value.items()]
        return f"{{{', '.join(pairs[:6])}{', ...' * (len(pairs) > 6)}}}"
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    return f"{value:.7g}" if isinstance(value, float) else str(value)


def counted(count: int, what: str) -> str:
    return f"{count} {what}{'s' * (count != 1)}"
