"""TOML as people type it, and where in the file each key is."""

from __future__ import annotations

import contextlib
import re
import tomllib
from typing import Any

from gmacs.errors import Key, Place

_PART = r"""\s*("(?:[^"\\]|\\.)*"|'[^']*'|[\w-]+)\s*"""
_KEY = re.compile(rf"\s*(\[\[?)?({_PART}(?:\.{_PART})*)(?(1)\]\]?\s*(?:#|$)|=)")
_HINTS = {
    "[\u201c\u201d\u2018\u2019]": "use straight quotes",
    r"=\s*-?\d+,\d": "use a decimal point",
    r"=\s*-?\.\d": "write a zero before the decimal point",
    r'"[^"]*\\': "write / in a path, not \\",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true or false",
    r"=\s*(?!true|false|inf)[^\W\d]": "put a name in quotes",
    r"\{[^}]*$": "{ ... } must be on one line",
}


def parsed(text: str, name: str) -> dict[str, Any]:
    with contextlib.suppress(ValueError, RecursionError):
        return tomllib.loads(text)
    # Text copied from a page brings no-break spaces, and from a manual its fences.
    text = re.sub(r"(?m)^```\w*$", "", text.replace("\N{NO-BREAK SPACE}", " "))
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise Place(name).error("tables are nested too deeply") from None
    except ValueError as error:
        fault, _, where = str(error).partition(" (at ")
    line = int(found[1]) if (found := re.match(r"line (\d+)", where)) else text.rstrip("\n").count("\n") + 1
    shown = text.split("\n")[line - 1].strip()[:200]
    hint = next((f"; {hint}" for pattern, hint in _HINTS.items() if re.search(pattern, shown)), "")
    raise Place(name, line).error(f"not valid TOML: {fault}: {shown[:60]}{hint}")


def key_lines(text: str) -> dict[Key, int]:
    """The line of each table and key, which the TOML parser does not tell."""
    lines: dict[Key, int] = {}
    counts: dict[Key, int] = {}
    table: Key = ()
    for number, line in enumerate(text.split("\n"), 1):
        if not (found := _KEY.match(line.strip()[:1000])):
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
