"""The next year of a model that was read from files, with new rows that are read from more."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from gmacs.changes import document
from gmacs.changes.next_year.advancing import advanced
from gmacs.changes.next_year.notes import Notes
from gmacs.errors import InputError, Key, Place, SpecError
from gmacs.formats.native.additions import read_additions
from gmacs.formats.source import Source, in_document, located
from gmacs.formats.text import Inputs
from gmacs.spec.open_ends import ending_in, open_ended
from gmacs.spec.tree import node_at


def advanced_source(source: Source, data: object, values: Mapping[str, Any] | None) -> tuple[Source, Notes]:
    """A fault in a new row is traced to its own file and line."""
    if not isinstance(values, Mapping | None):
        raise InputError(f"values: expected a dictionary, found {type(values).__name__}")
    inputs = Inputs(Path.cwd(), dict(source.inputs.hashes))
    # The rows are read against the new years, so that a list of their faults does not count the year as one.
    later = ending_in(open_ended(source.spec), source.spec.years[1] + 1)
    new = read_additions(later, () if data is None else data, inputs)
    spec, notes = advanced(source.spec, new.rows, document.plain(values or {}))
    notes.changes += new.assumed

    def place_of(key: Key) -> Place:
        row = node_at(spec, key[:3]) if key[:1] == ("data",) and len(key) > 2 else None
        return new.places.get(id(row)) or in_document("advanced model", key)

    try:
        checked = document.checked(spec)
    except SpecError as error:
        raise InputError(located(error, place_of)) from None
    return replace(source.changed(checked, place_of), inputs=inputs, warnings=source.warnings + new.warnings), notes
