"""How two models' data differ, series by series."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from gmacs.changes.differences.difference import Difference, Kind
from gmacs.changes.differences.subjects import series_words
from gmacs.changes.rows import by_observation, by_series, dated, revision, series_of, when
from gmacs.changes.wording import counted
from gmacs.spec.data import OBSERVED, ROW_TYPES
from gmacs.spec.model import Spec

_MOST_LISTED = 3


def data_differences(old: Spec, new: Spec) -> Iterator[Difference]:
    for table in ROW_TYPES:
        before, after = (by_series(getattr(spec.data, table)) for spec in (old, new))
        for series in before | after:
            yield from _of_series(table, series, before.get(series, []), after.get(series, []), old, new)


def _of_series(
    table: str, series: str, before: Sequence[Any], after: Sequence[Any], old: Spec, new: Spec
) -> Iterator[Difference]:
    """Rows after a series' old last year are new years. Any other change to its rows is a revision."""

    def difference(kind: Kind, description: str, part: Callable[[Any], bool]) -> Difference:
        apply = partial(_with_rows, new=new, table=table, series=series, part=part, whole=not (before and after))
        found = Difference(kind, f"data.{table}.{series}", series_words(table, series), description, apply, "data")
        if table in OBSERVED:
            return found
        return replace(found, obstacle=None, definition=None if before and after else "added" if after else "removed")

    if not (before and after):
        rows = f"{counted(len(before or after), 'row')}{when(before or after)}"
        yield (
            difference("new data", f"a new series, of {rows}", lambda _: True)
            if after
            else difference("removed data", f"left out, with its {rows}", lambda _: True)
        )
        return
    end = max(row.year or 0 for row in before)

    def later(row: Any) -> bool:
        return bool((row.year or 0) > end)

    was, now = by_observation(before, old), by_observation((row for row in after if not later(row)), new)
    revised = [(now[key], how) for key in was if key in now and (how := revision(was[key], now[key]))]
    parts = [f"revised {dated(rows[0])}: {how}" for rows, how in revised]
    if len(revised) > _MOST_LISTED:
        parts = [f"revised {counted(len(revised), 'row')}{when(rows[0] for rows, _ in revised)}"]
    for verb, ours, theirs in (("added", now, was), ("removed", was, now)):
        if own := [row for key in ours if key not in theirs for row in ours[key]]:
            parts.append(f"{verb} {counted(len(own), 'row')}{when(own)}")
    if parts:
        yield difference("revised data", "; ".join(parts), lambda row: not later(row))
    if added := [row for row in after if later(row)]:
        yield difference("new data", f"added {counted(len(added), 'row')}{when(added)}", later)


def _with_rows(spec: Spec, *, new: Spec, table: str, series: str, part: Callable[[Any], bool], whole: bool) -> Spec:
    """With the new model's rows in that `part` of a series. A `whole` series comes or goes with its options."""

    def replaced(row: Any) -> bool:
        return series_of(row) == series and part(row)

    kept = [row for row in getattr(spec.data, table) if not replaced(row)]
    rows = (*kept, *filter(replaced, getattr(new.data, table)))
    update: dict[str, Any] = {"data": spec.data.model_copy(update={table: rows})}
    if whole and table in OBSERVED:
        options = {name: each for name, each in getattr(spec, table).items() if name != series}
        update[table] = options | {name: each for name, each in getattr(new, table).items() if name == series}
    return spec.model_copy(update=update)
