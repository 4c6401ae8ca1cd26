"""The JSON Schema of model.toml, for editors."""

from __future__ import annotations

from typing import Any

from gmacs.spec.model import Spec


def schema() -> dict[str, Any]:
    described = Spec.model_json_schema()
    tables = described["$defs"]["Data"]["properties"]
    for table, rows in tables.items():
        tables[table] = {"anyOf": [{"type": "string", "description": "A CSV file."}, rows]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_untitled(described), "title": "gmacs model"}


def _untitled(node: Any) -> Any:
    """Titles only repeat the keys, and the defaults of whole tables are long."""
    if isinstance(node, list):
        return [_untitled(inner) for inner in node]
    if not isinstance(node, dict):
        return node
    return {
        key: _untitled(inner)
        for key, inner in node.items()
        if key != "title" and not (key == "default" and (inner is None or isinstance(inner, dict | list)))
    }
