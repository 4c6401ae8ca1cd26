"""A specification as plain tables and lists, in the shortest form that reads back the same."""

from __future__ import annotations

from typing import Any

from gmacs.spec.base import Node
from gmacs.spec.curves import Curve
from gmacs.spec.parameters import Parameter

# Lists that may be written as their one entry.
_ONE_OR_MORE = {
    "weight", "maturity", "natural_mortality", "molting", "growth", "maturation", "sizes", "numbers",
    "selectivity", "retention", "discard_mortality", "deviations", "catchability", "share", "legal",
}  # fmt: skip


def document(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: document(inner) for key, inner in value.items()}
    if isinstance(value, tuple):
        return [document(inner) for inner in value]
    if not isinstance(value, Node):
        return value
    table = {}
    for name, field in type(value).model_fields.items():
        inner = getattr(value, name)
        if inner == {} or (not field.is_required() and inner == field.default and not _spelt_out(value, name)):
            continue
        single = isinstance(inner, tuple) and len(inner) == 1
        if single and (name == "duration" or (name in _ONE_OR_MORE and isinstance(inner[0], Node))):
            inner = inner[0]
        table[name] = document(inner)
    return _shortened(value, table)


def _spelt_out(node: Node, name: str) -> bool:
    """A block inherits what it leaves out, so there even a default value carries meaning."""
    return hasattr(node, "from_year") and name in node.model_fields_set and getattr(node, name) is not None


def _shortened(node: Node, table: dict[str, Any]) -> Any:
    if isinstance(node, Parameter):
        if set(table) == {"same_as"}:
            return node.same_as
        if set(table) == {"start", "phase"} and not node.phase:
            return node.start
    if isinstance(node, Curve) and set(table) == {"use"}:
        return node.use
    first = ("where", "curve", "years", "name", "series", "start", "bounds", "phase", "scale")
    return {key: table[key] for key in ("format_version", *first) if key in table} | table
