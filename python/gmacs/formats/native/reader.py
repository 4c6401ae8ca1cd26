"""model.toml and the tables that it names."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gmacs.errors import InputError, Key, Place, SpecError, not_one_of
from gmacs.formats.native.names import Spellings
from gmacs.formats.native.rows import TableReader
from gmacs.formats.native.toml_file import key_lines, parsed
from gmacs.formats.source import Locator, Source, in_document, located
from gmacs.formats.text import Inputs
from gmacs.spec.data import ROW_TYPES
from gmacs.spec.model import FORMAT_VERSION, Spec, validated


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
    inputs = Inputs(path.parent)
    text = inputs.read(path)
    return from_document(parsed(text, path.name), inputs, path.name, key_lines(text))


def from_document(document: Mapping[str, Any], inputs: Inputs, name: str, lines: Mapping[Key, int]) -> Source:
    """Each table of data is a file's name, a data frame, or its rows."""
    place_of = _Places(name, lines)
    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise place_of(("format_version",)).error(
            f"format version {version} is newer than this gmacs reads ({FORMAT_VERSION}); upgrade it"
        )
    data, warnings = document.get("data", {}), []
    if isinstance(data, dict):
        data = dict(data)
        for table, content in data.items():
            asked = place_of(("data", table))
            if table not in ROW_TYPES:
                raise asked.error(not_one_of(str(table), ROW_TYPES, "table") + _if_misplaced(("data", table), lines))
            if isinstance(content, str):
                file, text = inputs.named(content, f"data.{table}", asked)
            elif hasattr(content, "to_csv"):
                file, text = table, content.to_csv(index=False, lineterminator="\n")
            else:
                continue
            reader = TableReader(table, file, text, Spellings(document, table))
            data[table], place_of.rows[table] = reader.rows, reader.places
            warnings += reader.warnings
    try:
        spec = validated({**document, "data": data})
    except SpecError as error:
        hint = _if_misplaced(error.key, lines) if error.message.startswith("unknown key") else ""
        raise InputError(located(error, place_of) + hint) from None
    warnings += _midpoints_as_edges(spec, place_of)
    return Source(spec, inputs, place_of, f"model.toml, format {FORMAT_VERSION}", warnings)


def _if_misplaced(key: Key, lines: Mapping[Key, int]) -> str:
    """In TOML a key belongs to the heading above it, however far above."""
    misplaced = lines and len(key) > 1 and key[-1] in Spec.model_fields
    return f" (the model's own {key[-1]} goes above the first [table])" if misplaced else ""


def _midpoints_as_edges(spec: Spec, place_of: Locator) -> Iterator[str]:
    midpoints = set(spec.population.midpoints)
    for i, row in enumerate(spec.data.compositions):
        if len(row.sizes) > 1 and midpoints.issuperset(row.sizes):
            message = "size: these are the size classes' midpoints, but are read as the lower edges of bins"
            yield place_of(("data", "compositions", i)).say(message)
            return
