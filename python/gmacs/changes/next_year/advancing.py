"""One more year. Nothing here reads or writes a file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gmacs.changes.next_year.data import NewRows, lacking_rows, with_covariates_carried, with_rows
from gmacs.changes.next_year.labels import labelled, with_labels_in_step
from gmacs.changes.next_year.notes import Notes
from gmacs.changes.next_year.spans import describe
from gmacs.changes.next_year.values import with_values
from gmacs.spec.model import Spec
from gmacs.spec.open_ends import ending_in, open_ended


def advanced(
    spec: Spec, rows: NewRows | None = None, values: Mapping[str, Any] | None = None, *, reopen: bool = True
) -> tuple[Spec, Notes]:
    """The model with another year, new `rows` by table, and new yearly `values` by name. It is not validated.

    With `reopen`, every span that has reached the end goes on. Without, only those already written as open do. A
    simulation of many years reopens in its first alone, so that a block for some future years ends when it says.
    """
    before, notes = labelled(open_ended(spec) if reopen else spec), Notes()
    last = before.years[1] + 1
    notes.changes.append(f"years: {before.years[0]}-{last - 1} becomes {before.years[0]}-{last}")
    moved = ending_in(before, last)
    given = Notes()
    after = with_values(moved, values or {}, given)
    describe(before, moved, after, notes)
    notes.changes += given.changes
    after = with_covariates_carried(before, with_rows(after, rows or {}, notes), notes)
    notes.needs[:0] = lacking_rows(before, after)
    return with_labels_in_step(before, after, notes), notes


def moved_on(spec: Spec, rows: NewRows) -> Spec:
    """As `advanced` without `reopen`, for a model that is already `labelled`. It is quicker, as it keeps no notes."""
    after = with_rows(ending_in(spec, spec.years[1] + 1), rows, Notes())
    return with_labels_in_step(spec, with_covariates_carried(spec, after, Notes()), Notes())
