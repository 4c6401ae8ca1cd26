"""A model as a commented model.toml and its tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import tomlkit

from gmacs.formats.native.rows import columns_of
from gmacs.formats.writing import csv_text
from gmacs.spec.data import ROW_TYPES, Data
from gmacs.spec.document import document
from gmacs.spec.model import Spec

MODEL_FILE = "model.toml"
_WIDTH = 110
_COMMENTS = {
    "constant": "Added to the objective, so that it can be compared with that of other software.",
    "population": "Size classes, and the partitions that animals are divided by.",
    "seasons": "The year, in order. A duration is the season's share of the year's natural mortality.",
    "parameters": "Parameters that others refer to by name.",
    "curves": "Size functions that several fleets or processes use.",
    "weight": "Mean weight at size.",
    "maturity": "Share mature at size.",
    "spawning": "When spawning biomass is counted, and the weight of each sex in it.",
    "natural_mortality": "Yearly rates. A parameter is estimated from its phase on; a bare number is fixed.",
    "molting": "Probability of molting at size.",
    "growth": "Size after a molt.",
    "maturation": "Probability of maturing at a molt, by the new size.",
    "movement": "Share that moves between areas.",
    "recruitment": "How many recruit, and at which sizes.",
    "initial": "The population at the start of the first year.",
    "fleets": "Fisheries and surveys. Entries that apply to the same animals multiply.",
    "catch": "How each series of catch.csv is fitted.",
    "indices": "How each series of indices.csv is fitted.",
    "compositions": "How each series of compositions.csv is fitted.",
    "management": "Reference points, the control rule and projections.",
    "data": "Tidy tables, beside this file.",
}


def model_files(spec: Spec) -> dict[str, str]:
    tables = {table: _table_text(table, rows) for table in ROW_TYPES if (rows := getattr(spec.data, table))}
    content = document(spec.model_copy(update={"data": Data()}))
    content = (
        {"format_version": spec.format_version, "name": spec.name}
        | content
        | {"data": {table: f"{table}.csv" for table in tables}}
    )
    return {
        MODEL_FILE: "\n".join(_lines(content, ())) + "\n",
        **{f"{table}.csv": text for table, text in tables.items()},
    }


def _table_text(table: str, rows: tuple[Any, ...]) -> str:
    """Columns that say nothing are left out."""
    fields = ROW_TYPES[table].model_fields
    columns = [
        name
        for name in columns_of(table)
        if name not in fields or any(getattr(row, name) != fields[name].default for row in rows)
    ]
    if table != "compositions":
        return csv_text(columns, [[getattr(row, name) for name in columns] for row in rows])
    long = [
        [*(getattr(row, name) for name in columns[:-2]), *pair]
        for row in rows
        for pair in zip(row.sizes, row.values, strict=True)
    ]
    return csv_text(columns, long)


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{_key(name)} = {_inline(inner)}" for name, inner in value.items()) + " }"
            if value
            else "{}"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return str(tomlkit.item(int(value) if whole else value).as_string())


def _wrapped(items: list[Any]) -> str:
    """A table to a line, and numbers as many as fit."""
    lines = [""]
    for item in items:
        text = f"{_inline(item)},"
        if lines[-1] and (isinstance(item, dict | list) or len(lines[-1]) + len(text) > _WIDTH):
            lines.append("")
        lines[-1] += f" {text}"
    return "[\n" + "".join(f" {line}\n" for line in lines) + "]"


def _is_section(value: Any, path: tuple[str, ...]) -> bool:
    entries = value if isinstance(value, list) else [value]
    if not entries or not all(isinstance(entry, dict) for entry in entries):
        return False
    named = len(path) == 2 and path[0] in ("fleets", *ROW_TYPES)
    return len(path) == 1 or named or any(len(_inline(entry)) > _WIDTH + 30 * ("start" in entry) for entry in entries)


def _lines(table: dict[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    sections = {name: value for name, value in table.items() if _is_section(value, (*path, name))}
    for name, value in table.items():
        if name not in sections:
            if not path and name in _COMMENTS:
                yield f"# {_COMMENTS[name]}"
            text = _inline(value)
            yield f"{_key(name)} = {_wrapped(value) if isinstance(value, list) and len(text) > _WIDTH else text}"
    for name, value in sections.items():
        heading = ".".join(map(_key, (*path, name)))
        comment = [f"# {_COMMENTS[name]}"] if not path and name in _COMMENTS else []
        for entry in value if isinstance(value, list) else [value]:
            body = list(_lines(entry, (*path, name)))
            if isinstance(value, list) or not body or body[0]:
                body = ["", f"[[{heading}]]" if isinstance(value, list) else f"[{heading}]", *body]
            yield from ("", *comment, *body[1:])
            comment = []
