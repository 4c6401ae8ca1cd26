"""A specification as plain tables and lists, in the shortest form that reads back as the same model."""

from __future__ import annotations

import math
from typing import Any, get_args

from gmacs.spec.base import Node, Span
from gmacs.spec.curves import Curve
from gmacs.spec.parameters import Block, Deviations, Estimate, Parameter, Variation
from gmacs.spec.years import ByYear, as_written

Table = dict[str, Any]
_FIRST = (
    "format_version",
    "where",
    "fleets",
    "curve",
    "use",
    "name",
    "years",
    "from_year",
    "effect",
    "same_as",
    "formula",
)
_SPAN = get_args(Span)[0]
# Lists that may be written as their one entry; so may any list of curves.
_ONE_OR_MORE = ("duration", "growth", "deviations", "catchability", "bias_ramp")


def shortest(value: Any) -> Any:
    value = as_written(value)
    if isinstance(value, dict):
        return {key: shortest(inner) for key, inner in value.items()}
    if isinstance(value, tuple):
        # Several bare numbers would read as one curve.
        return [_curve(inner, bare=False) if isinstance(inner, Curve) else shortest(inner) for inner in value]
    if isinstance(value, Curve):
        return _curve(value, bare=True)
    if isinstance(value, Parameter):
        return _parameter(value)
    return _table(value) if isinstance(value, Node) else value


def _table(node: Node) -> Table:
    """Without defaults. What a thing is comes first, and how it changes through time last."""
    table = {}
    for name, field in type(node).model_fields.items():
        value = getattr(node, name)
        if field.is_required() or value != field.get_default(call_default_factory=True):
            table[name] = written_key(node, name)
    table |= shortest(node.model_extra or {})
    if isinstance(node, Estimate) and not node.phase:
        table.pop("square_penalty", None)
    if not isinstance(node, Variation | Estimate | Deviations):
        return table
    first = (*_FIRST, *(node.signature if isinstance(node, Curve) else ()))
    last = Variation.model_fields
    return {key: table[key] for key in (*first, *(key for key in table if key not in last), *last) if key in table}


def written_key(node: Node, name: str) -> Any:
    """One key of a table, in its shortest form."""
    if name == "blocks" and isinstance(node, Variation):
        return [_block(block, node) for block in node.blocks]
    field = type(node).model_fields.get(name)
    return _field(name, field.annotation if field else None, getattr(node, name))


def _holds_spans(annotation: Any) -> bool:
    return annotation == _SPAN or any(map(_holds_spans, get_args(annotation)))


def _field(name: str, annotation: Any, value: Any) -> Any:
    if isinstance(value, tuple) and len(value) == 1 and not isinstance(value, ByYear):
        (only,) = value
        if name in _ONE_OR_MORE or isinstance(only, Curve) or _holds_spans(annotation):
            value = only
    written = shortest(value)
    one_year = isinstance(written, list) and _holds_spans(annotation) and written == written[:1] * 2
    return written[0] if one_year else written


def _block(block: Block, owner: Variation) -> Table:
    """Only what differs from the value that it changes."""
    inherited = block.inherited(owner)
    own = {name: getattr(block, name) if name in block.model_fields_set else usual for name, usual in inherited.items()}
    table = {key: value for key, value in _table(block).items() if key not in inherited}
    # TOML has no null.
    absent: Table = {"start": 0, "bounds": [-math.inf, math.inf], "prior": False}
    for name, value in own.items():
        if value is None and value != inherited[name] and (name == "start" or own.get("phase")):
            table[name] = absent[name]
        elif value is not None and (value != inherited[name] or name == "start"):
            table[name] = shortest(value)
    return {key: table[key] for key in (*_FIRST, *Block.model_fields) if key in table}


def _parameter(parameter: Parameter) -> Any:
    table = _table(parameter)
    blocks = table.get("blocks", [])
    replaced_by_numbers = all(set(block) <= {"years", "from_year", "start"} for block in blocks)
    if not (parameter.phase or parameter.covariates or parameter.deviations) and replaced_by_numbers:
        # Nothing is estimated or added on this scale. A logit is kept, for deviations made random later.
        table = {key: value for key, value in table.items() if (key, value) != ("scale", "log")}
    if set(table) == {"same_as"}:
        return parameter.same_as
    return parameter.start if set(table) == {"start", "phase"} and not parameter.phase else table


def _curve(curve: Curve, *, bare: bool) -> Any:
    table = _table(curve)
    if curve.curve == "constant" or curve.given:
        del table["curve"]
    if bare and set(table) in ({"use"}, {"given"}):
        return next(iter(table.values()))
    value = table.get("value")
    if curve.curve != "constant" or set(table) - {"where", "fleets", "value"} or isinstance(value, str):
        return table
    if isinstance(value, dict) and "formula" in value:  # alone, it would read as a curve's formula
        return table
    del table["value"]
    if isinstance(value, dict):
        return table | value
    return value if bare and not table else table | {"value": value}
