"""model.toml and the tables that it names."""

from __future__ import annotations

import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gmacs.errors import InputError, Key, Place, SpecError, not_one_of
from gmacs.formats.native.rows import TableReader
from gmacs.formats.source import Source, located
from gmacs.formats.text import Inputs
from gmacs.spec.data import ROW_TYPES
from gmacs.spec.model import FORMAT_VERSION, validated

_PART = r"""\s*("(?:[^"\\]|\\.)*"|'[^']*'|[\w-]+)\s*"""
_KEY = re.compile(rf"\s*(\[\[?)?({_PART}(?:\.{_PART})*)(?(1)\]|=)")


def key_lines(text: str) -> dict[Key, int]:
    """The line of each table and key, which the TOML parser does not tell."""
    lines: dict[Key, int] = {}
    counts: dict[Key, int] = {}
    table: Key = ()
    for number, line in enumerate(text.split("\n"), 1):
        if not (found := _KEY.match(line[:1000])):
            continue
        key: Key = () if found[1] else table
        parts = [part.strip("\"'") for part in re.findall(_PART, found[2])]
        for k, part in enumerate(parts, 1):
            key = (*key, part)
            if found[1] == "[[" and k == len(parts):
                counts[key] = counts.get(key, -1) + 1
            lines.setdefault(key, number)
            key = (*key, counts[key]) if key in counts else key
            lines.setdefault(key, number)
        table = key if found[1] else table
    return lines


def read_native(path: Path) -> Source:
    inputs = Inputs(path.parent)
    text = inputs.read(path)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
        where = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
        line = int(where[1]) if where and where[1] else text.count("\n") + 1
        shown = text.split("\n")[line - 1].strip()[:60]
        hint = "; use straight quotes" if re.search("[\u201c\u201d\u2018\u2019]", shown) else ""
        raise Place(path.name, line).error(
            f"not valid TOML: {str(error).replace(where[0] if where else '', '')}: {shown}{hint}"
        ) from None
    return from_document(document, inputs, path.name, key_lines(text))


def from_document(document: Mapping[str, Any], inputs: Inputs, name: str, lines: Mapping[Key, int]) -> Source:
    """Each table of data is a file's name, a data frame, or its rows."""
    places: dict[str, list[Place]] = {}

    def place_of(key: Key) -> Place:
        if key[:1] == ("data",) and len(key) > 2 and key[1] in places:
            return places[str(key[1])][int(key[2])]
        # One entry of a list may have been written without the list.
        known: Key = ()
        for part in key:
            known = (*known, part) if (*known, part) in lines else known
        return Place(name, lines.get(known))

    version = document.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise place_of(("format_version",)).error(
            f"format version {version} is newer than this gmacs reads ({FORMAT_VERSION}); upgrade it"
        )
    data, warnings = document.get("data", {}), []
    if isinstance(data, dict):
        data = dict(data)
        for table, content in data.items():
            if table not in ROW_TYPES:
                raise place_of(("data", table)).error(not_one_of(table, ROW_TYPES, "table"))
            if isinstance(content, str) or hasattr(content, "to_csv"):
                asked = place_of(("data", table))
                file = (
                    inputs.named(content, f"data.{table}", asked)
                    if isinstance(content, str)
                    else (table, content.to_csv(index=False))
                )
                reader = TableReader(table, *file, _spellings(document))
                data[table], places[table] = reader.rows, reader.places
                warnings += reader.warnings
    try:
        spec = validated({**document, "data": data})
    except SpecError as error:
        raise InputError(located(error, place_of)) from None
    return Source(spec, inputs, place_of, f"model.toml, format {FORMAT_VERSION}", warnings)


def _spellings(document: Mapping[str, Any]) -> dict[str, str]:
    population = document.get("population")
    groups = [document.get(table) for table in ("fleets", *ROW_TYPES)]
    groups += [population.get(names) for names in ("sexes", "shells", "areas")] if isinstance(population, dict) else []
    seasons = document.get("seasons")
    groups += [[each.get("name") for each in seasons if isinstance(each, dict)]] if isinstance(seasons, list) else []
    names = {
        name for group in groups if isinstance(group, dict | list | tuple) for name in group if isinstance(name, str)
    }
    names |= {"all", "mature", "immature"}
    counts = Counter(name.casefold() for name in names)
    return {name.casefold(): name for name in names if counts[name.casefold()] == 1}
