"""A changed model written into its author's own model.toml, so that their comments and layout stay."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from gmacs.errors import InputError, SpecError
from gmacs.formats.native.shorthand import shortest, written_key
from gmacs.formats.native.toml_text import inline
from gmacs.formats.native.writer import comments
from gmacs.spec.base import Node
from gmacs.spec.data import ROW_TYPES, Data
from gmacs.spec.model import Spec, validated

TO_DO = "To do for"


def edited(text: str, spec: Spec, remarks: Sequence[str]) -> str | None:
    """`text` with only the keys changed that must be; None if it would not then read back as `spec`.

    The `remarks` take the place of an earlier year's at its top.
    """
    text = re.sub(rf"\A(#:.*\n)?# {TO_DO} .*\n(?:#.*\n)*\n", r"\1", text)
    wanted = spec.model_copy(update={"data": Data()})
    try:
        document = tomlkit.parse(text)
        _edit(document, _settings(text), wanted)
        for table in ROW_TYPES:
            if getattr(spec.data, table):
                document.setdefault("data", tomlkit.table())[table] = f"{table}.csv"
            elif table in document.get("data", ()):
                del document["data"][table]
        text = tomlkit.dumps(document)
        same = shortest(_settings(text)) == shortest(wanted)
    except (TOMLKitError, tomllib.TOMLDecodeError, InputError, SpecError, LookupError, TypeError, ValueError):
        return None
    # An editor looks for the schema's address in the first line.
    first, line_end, rest = text.partition("\n")
    lines = "".join(f"{line}\n" for line in comments(remarks))
    return (first + line_end + lines + rest if first.startswith("#:") else lines + text) if same else None


def _settings(text: str) -> Spec:
    return validated(tomllib.loads(text) | {"data": {}})


def _edit(written: Any, old: Any, new: Any) -> bool:
    """Change what is `written` for `old` in place; False if it has to be written anew."""
    if shortest(old) == shortest(new):
        return True
    if isinstance(old, tuple) and isinstance(new, tuple) and len(old) == len(new) and isinstance(old[0], Node):
        entries = written if isinstance(written, list) else [written]
        return len(entries) == len(old) and all(map(_edit, entries, old, new))
    if not isinstance(written, MutableMapping):
        return False
    by_name = isinstance(old, Mapping) and isinstance(new, Mapping) and all(isinstance(v, Node) for v in new.values())
    if not (by_name or (isinstance(old, Node) and isinstance(new, Node))):
        return False
    was = dict(old)
    for key, value in dict(new).items():
        # A curve that is the same at every size may be written as its one parameter.
        own = written if key == "value" and key not in written else written.get(key)
        if not _edit(own, was.get(key), value):
            if own is written:
                return False
            short = written_key(new, key) if isinstance(new, Node) else shortest(value)
            written[key] = tomlkit.value(inline(short))
    return True
