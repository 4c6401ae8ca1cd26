"""A specification as plain tables and lists, in the long form that reads back as exactly the same."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from gmacs.errors import InputError
from gmacs.spec.base import Node
from gmacs.spec.data import ROW_TYPES
from gmacs.spec.model import Spec, validated
from gmacs.spec.parameters import Block

Table = dict[str, Any]


def plain(value: Any) -> Any:
    """A deep copy in dictionaries, lists and Python's own numbers. A data frame is left as it is."""
    if isinstance(value, Node):
        return _without_nulls(value.model_dump(exclude_unset=True), is_block=isinstance(value, Block))
    if isinstance(value, Mapping):
        return {key: _entry(str(key), inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(inner) for inner in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _entry(key: str, value: Any) -> Any:
    labelled = by_index(key, value) if key.rpartition(".")[2] == "start" else None
    return plain(value) if labelled is None else labelled


def by_index(name: str, value: Any) -> Table | None:
    """A pandas Series by its labels. None for anything else, and for one that is only numbered from 0."""
    if not (hasattr(value, "to_frame") and hasattr(value, "index")) or list(value.index) == list(range(len(value))):
        return None
    parts = (label if isinstance(label, tuple) else (label,) for label in value.index)
    labels = [",".join(f"{each:g}" if isinstance(each, float) else str(each) for each in own) for own in parts]
    if len(set(labels)) < len(labels):
        raise InputError(f"{name}: the index of the series has a label twice")
    return dict(zip(labels, value.tolist(), strict=True))


def _without_nulls(value: Any, *, is_block: bool = False) -> Any:
    """TOML has no null. A block that is to inherit nothing says so in other ways."""
    if isinstance(value, list | tuple):
        return [_without_nulls(inner, is_block=is_block) for inner in value]
    if not isinstance(value, dict):
        return plain(value)
    nothing = {"start": 0.0, "bounds": [-math.inf, math.inf], "prior": False} if is_block else {}
    if value.get("same_as"):
        nothing = {}
    return {
        key: nothing[key] if inner is None else _without_nulls(inner, is_block=key == "blocks")
        for key, inner in value.items()
        if inner is not None or key in nothing
    }


def with_rows_as_they_are(spec: Spec) -> Table:
    """The document, without the cost of copying the data and checking them again."""
    document: Table = _without_nulls(spec.model_dump(exclude_unset=True, exclude={"data"}))
    return document | {"data": {table: rows for table in ROW_TYPES if (rows := getattr(spec.data, table))}}


def checked(spec: Spec) -> Spec:
    """Copies of nodes are not validated as they are made, so a changed specification is read again."""
    return validated(with_rows_as_they_are(spec))
