"""model.toml and the tables that it names."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gmacs.errors import InputError, Key, Place, SpecError, not_one_of
from gmacs.formats.faults import Faults, Level, faulty_rows
from gmacs.formats.native.columns import headings_of
from gmacs.formats.native.names import Spellings
from gmacs.formats.native.rows import TableReader
from gmacs.formats.native.size_labels import are_midpoints
from gmacs.formats.native.tables import is_a_table, opened
from gmacs.formats.native.toml_file import key_lines, parsed
from gmacs.formats.source import Locator, Source, in_document, note_fault
from gmacs.formats.text import Inputs
from gmacs.spec.data import ROW_TYPES
from gmacs.spec.model import FORMAT_VERSION, Spec, faults_in, validated
from gmacs.writing import check_one_run


@dataclass
class _Places:
    """Where each key of a specification was written."""

    name: str
    lines: Mapping[Key, int]
    rows: dict[str, list[Place]] = field(default_factory=dict)

    def __call__(self, key: Key) -> Place:
        if key[:1] == ("data",) and len(key) > 2 and isinstance(key[2], int):
            rows = self.rows.get(str(key[1]), [])
            return rows[key[2]] if key[2] < len(rows) else in_document(self.name, key)
        # One entry of a list may have been written without the list.
        known: Key = ()
        for part in key:
            known = (*known, part) if (*known, part) in self.lines else known
        return Place(self.name, self.lines.get(known))


def read_native(path: Path) -> Source:
    check_one_run(path)
    inputs = Inputs(path.parent)
    text = inputs.read(path)
    return from_document(parsed(text, path.name), inputs, path.name, key_lines(text))


def from_document(document: Mapping[str, Any], inputs: Inputs, name: str, lines: Mapping[Key, int]) -> Source:
    """Each table of data is a file's name, a workbook's sheet, a data frame, or its rows."""
    place_of = _Places(name, lines)
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise place_of(("format_version",)).error(
            f"format version {version} is newer than this gmacs reads ({FORMAT_VERSION}); upgrade it"
        )
    data, faults = document.get("data", {}), Faults()
    readers: list[TableReader] = []
    if isinstance(data, dict):
        data = dict(data)
        for table, content in list(data.items()):
            asked = place_of(("data", table))
            try:
                if table not in ROW_TYPES:
                    hint = _if_misplaced(("data", table), lines)
                    raise asked.error(not_one_of(str(table), ROW_TYPES, "table") + hint)
                if is_a_table(content):
                    spellings = Spellings(document, table)
                    sheet = opened(content, table, headings_of(table), inputs, asked, spellings.knows)
                    readers.append(reader := TableReader(table, sheet.name, sheet, spellings, faults))
                    data[table], place_of.rows[table] = reader.rows, reader.places
            except InputError as error:
                faults.caught(Level.TABLE, asked, error)
                del data[table]
    unread = [note for reader in readers for note in reader.unread]
    if not faults:
        with contextlib.suppress(SpecError):
            spec = validated({**document, "data": data})
            warnings = [warning for reader in readers for warning in reader.warnings]
            warnings += _midpoints_as_edges(spec, place_of)
            return Source(spec, inputs, place_of, f"model.toml, format {FORMAT_VERSION}", warnings, unread=unread)
    _add_the_rest({**document, "data": data}, place_of, faults)
    raise faults.error(unread)


def _add_the_rest(document: dict[str, Any], place_of: _Places, faults: Faults) -> None:
    """The faults of the model and of each row; then those of the sound rows against the model."""
    positions: dict[str, list[int]] = {}
    for table, rows in document["data"].items() if isinstance(document["data"], dict) else ():
        if isinstance(rows, list | tuple):
            positions[table] = []
            for i, row in enumerate(rows):
                errors = faults_in(ROW_TYPES[table], row)
                positions[table] += [] if errors else [i]
                for each in errors:
                    note_fault(faults, SpecError(("data", table, i, *each.key), each.message), place_of)
            document["data"][table] = [rows[i] for i in positions[table]]
    try:
        spec = validated(document)
    except SpecError as error:
        hint = _if_misplaced(error.key, place_of.lines) if error.message.startswith("unknown key") else ""
        note_fault(faults, SpecError(error.key, error.message + hint), place_of)
        return
    for each in faulty_rows(spec):
        position = positions[str(each.key[1])][int(each.key[2])]
        note_fault(faults, SpecError((*each.key[:2], position, *each.key[3:]), each.message), place_of)


def _if_misplaced(key: Key, lines: Mapping[Key, int]) -> str:
    """In TOML a key belongs to the heading above it, however far above."""
    misplaced = lines and len(key) > 1 and key[-1] in Spec.model_fields
    return f" (the model's own {key[-1]} goes above the first [table])" if misplaced else ""


def _midpoints_as_edges(spec: Spec, place_of: Locator) -> Iterator[str]:
    """Bins may truly start there, so they are read as they stand."""
    first: dict[str, int] = {}
    for i, row in enumerate(spec.data.compositions):
        if are_midpoints(row.sizes, spec.population.size_breaks):
            first.setdefault(row.series, i)
    for i in list(first.values())[:1]:
        names = ", ".join(f'"{series}"' for series in first)
        yield place_of(("data", "compositions", i)).say(
            "size: these are the size classes' midpoints, but are read as the lower edges of bins, which makes the "
            f"animals of {names} half a class larger; if they are midpoints, head their column "
            f'"midpoint", or each as in "mid {spec.data.compositions[i].sizes[0]:g}"'
        )
