"""A model as it would have been some years ago."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from gmacs.spec.data import ROW_TYPES, Data, SizeTagSeries
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Block, Deviations, Variation
from gmacs.spec.tree import Tree, node_at, replaced


def peeled(spec: Spec, years: int, parameter_names: Sequence[str]) -> Spec:
    """Without its last years, their data and parameters, or reference points, whose years are fixed."""
    last, tree = spec.years[1] - years, Tree(spec)
    data = _earlier_data(spec, years)
    surveyed = max([last, *(row.year for row in data.indices), *(row.year for row in data.compositions)])
    # Innermost first, so that the keys of those to come still hold.
    for name, old in reversed(tree.nodes.items()):
        key = tree.key(old)
        node, update = node_at(spec, key), dict[str, Any]()
        if isinstance(node, Deviations) and key[0] != "initial":
            update = _earlier_deviations(
                node, last, [each[len(name) + 1 :] for each in parameter_names if each.startswith(f"{name}[")]
            )
        elif isinstance(node, Variation) and node.varies:
            # Blocks of later years are fixed rather than dropped, in case something mirrors them.
            update["blocks"] = tuple(
                each.model_copy(update={"phase": 0}) if _first_year(each) > surveyed else each for each in node.blocks
            )
            update["deviations"] = tuple(each for each in node.deviations if each.years != ())
        elif isinstance(node, SizeTagSeries) and node.molting_year:
            update["molting_year"] = min(node.molting_year, last)
        spec = replaced(spec, key, node.model_copy(update=update)) if update else spec
    fishing, fished = {row.fleet for row in data.catch}, {row.fleet for row in spec.data.catch}
    changes: dict[str, Any] = {
        "years": (spec.years[0], last),
        "seasons": tuple(
            each.model_copy(update={"duration": each.duration[: last - spec.years[0] + 1]}) for each in spec.seasons
        ),
        "fleets": {
            name: fleet.model_copy(update={"fishing": None}) if name in fished - fishing else fleet
            for name, fleet in spec.fleets.items()
        },
        "management": None,
    }
    return with_data(spec.model_copy(update=changes), data)


def with_data(spec: Spec, data: Data) -> Spec:
    """Series that are left without rows lose their options too."""
    options = {
        table: {
            name: each
            for name, each in getattr(spec, table).items()
            if name in {row.series for row in getattr(data, table)}
        }
        for table in ROW_TYPES
        if table != "covariates"
    }
    return spec.model_copy(update=options | {"data": data})


def _first_year(block: Block) -> int:
    return block.years[0] if block.years else block.from_year or 0


def _earlier_data(spec: Spec, years: int) -> Data:
    """A survey at the start of the year after the last stays as far ahead."""
    tables = {}
    for table in set(ROW_TYPES) - {"covariates"}:
        rows = getattr(spec.data, table)
        ahead = {
            (row.series, row.season)
            for row in rows
            if table in ("indices", "compositions") and row.year > spec.years[1]
        }
        tables[table] = tuple(
            row
            for row in rows
            if (row.year or 0) <= spec.years[1] - years + ((row.series, getattr(row, "season", None)) in ahead)
        )
    return spec.data.model_copy(update=dict(sorted(tables.items())))


def _earlier_deviations(node: Deviations, last: int, labels: list[str]) -> dict[str, Any]:
    if node.knots:
        return {}
    update: dict[str, Any] = {}
    if node.years:
        update["years"] = tuple((first, min(end, last)) for first, end in node.years if first <= last)
    if isinstance(node.start, tuple):
        dates = [int(found[0]) if (found := re.match(r"-?\d+", label)) else last for label in labels]
        update["start"] = tuple(value for value, year in zip(node.start, dates, strict=True) if year <= last)
    return update
