"""The JSON Schema of model.toml, for editors."""

from __future__ import annotations

from typing import Any

from gmacs.spec.model import Spec

_SHEET = {
    "type": "object",
    "properties": {"file": {"type": "string"}, "sheet": {"type": "string"}},
    "required": ["file"],
    "additionalProperties": False,
}


def schema() -> dict[str, Any]:
    described = _plain(Spec.model_json_schema())
    tables = described["$defs"]["Data"]["properties"]
    for table, rows in tables.items():
        tables[table] = {"anyOf": [{"type": "string", "description": "A CSV file or a workbook."}, _SHEET, rows]}
    keys = described["properties"]
    # Pydantic spells these out at each of their many uses.
    shared = {
        "Curves": keys["weight"],
        "CurveLike": keys["curves"]["additionalProperties"],
        "ParameterLike": keys["parameters"]["additionalProperties"],
    }
    described = _referring(described, shared)
    described["$defs"] |= shared
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "gmacs model", **described}


def _plain(node: Any) -> Any:
    """Titles only repeat the keys, the defaults of whole tables are long, and TOML has no null."""
    if isinstance(node, list):
        return [_plain(inner) for inner in node if inner != {"type": "null"}]
    if not isinstance(node, dict):
        return node
    plain = {
        key: _plain(inner)
        for key, inner in node.items()
        if key != "title" and not (key == "default" and (inner is None or isinstance(inner, dict | list)))
    }
    return plain.pop("anyOf")[0] | plain if len(plain.get("anyOf", ())) == 1 else plain


def _referring(node: Any, shared: dict[str, Any]) -> Any:
    for name, definition in shared.items():
        if node == definition:
            return {"$ref": f"#/$defs/{name}"}
    if isinstance(node, list):
        return [_referring(inner, shared) for inner in node]
    return {key: _referring(inner, shared) for key, inner in node.items()} if isinstance(node, dict) else node
