"""Tables and lists laid out as a person would write them in TOML."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import tomlkit

_WIDTH = 110
# One parameter to a line is easier to read down than a section for each.
_PARAMETER_WIDTH = 170
Path = tuple[str, ...]


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def inline(value: Any) -> str:
    if isinstance(value, dict):
        pairs = ", ".join(f"{_key(name)} = {inline(inner)}" for name, inner in value.items())
        return f"{{ {pairs} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    return str(tomlkit.item(without_point(value)).as_string())


def without_point(value: Any) -> Any:
    """A whole number as an integer."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _wrapped(items: list[Any]) -> str:
    """A table to a line, and numbers as many as fit."""
    lines, nested = [""], any(isinstance(item, dict | list) for item in items)
    for item in items:
        text = f"{inline(item)},"
        if lines[-1] and (nested or len(lines[-1]) + len(text) > _WIDTH):
            lines.append("")
        lines[-1] += f" {text}"
    return "[\n" + "".join(f" {line}\n" for line in lines) + "]"


def _is_section(value: Any, path: Path) -> bool:
    entries = value if isinstance(value, list) else [value]
    if not value or not all(isinstance(entry, dict) for entry in entries):
        return False
    if len(path) == 1:
        return True
    parameter_width = _PARAMETER_WIDTH if isinstance(value, list) else _WIDTH + 20
    return any(len(inline(entry)) > (parameter_width if "start" in entry else _WIDTH) for entry in entries)


@dataclass
class Layout:
    named: Collection[str]  # top-level tables whose keys are the user's own names
    comments: Mapping[str, str]  # above top-level keys
    notes: dict[str, str]  # after the first line that sets a key

    def lines(self, table: Mapping[str, Any], path: Path = ()) -> Iterator[str]:
        sections = {name: value for name, value in table.items() if _is_section(value, (*path, name))}
        if len(path) == 1 and path[0] in self.named and any(table.values()):
            # Their order matters, and a section would come after every plain key.
            tables = all(isinstance(value, dict) for value in table.values())
            sections = dict(table) if tables else {}
        for name, value in table.items():
            if name not in sections:
                yield from self._comment(name, path)
                yield self._pair(name, value)
        for name, value in sections.items():
            heading = ".".join(map(_key, (*path, name)))
            above = self._comment(name, path) or [""]
            for entry in value if isinstance(value, list) else [value]:
                body = list(self.lines(entry, (*path, name)))
                if isinstance(value, list) or not body or body[0]:
                    body = ["", f"[[{heading}]]" if isinstance(value, list) else f"[{heading}]", *body]
                yield from (*above, *body[1:])
                above = [""]

    def _comment(self, name: str, path: Path) -> list[str]:
        return ["", f"# {self.comments[name]}"] if not path and name in self.comments else []

    def _pair(self, name: str, value: Any) -> str:
        text = inline(value)
        line = f"{_key(name)} = {_wrapped(value) if isinstance(value, list) and len(text) > _WIDTH else text}"
        return f"{line}  # {self.notes.pop(name)}" if name in self.notes else line
