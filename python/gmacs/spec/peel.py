"""A model as it would have been some years ago."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from gmacs.spec.data import OBSERVED, Data, SizeTagSeries
from gmacs.spec.latent import last_surveyed, with_standards_fixed
from gmacs.spec.map import Map
from gmacs.spec.model import Spec
from gmacs.spec.open_ends import pinned
from gmacs.spec.parameters import Block, Deviations, Variation
from gmacs.spec.peel_quantities import is_after, is_later_deviation, without_later_quantities
from gmacs.spec.population import StockRecruitment
from gmacs.spec.tree import Tree, node_at, replaced, with_live_map


def peeled(spec: Spec, years: int, parameter_names: Sequence[str]) -> Spec:
    """The model without its last `years`, and their data and parameters.

    Reference points are dropped too, because their averaging years may be among those removed.
    """
    spec = pinned(spec)
    original, last, tree = spec, spec.years[1] - years, Tree(spec)
    data = _earlier_data(spec, years)
    surveyed = last_surveyed(spec.model_copy(update={"years": (spec.years[0], last), "data": data}))
    earlier = (each for each in tree.of_type(Block) if each.same_as and each.first_year <= surveyed)
    needed = {id(tree.origin(each)) for each in earlier}
    # Innermost nodes first, so that a change does not invalidate the keys of those still to be visited.
    for name, old in reversed(tree.nodes.items()):
        key = tree.key(old)
        node, update = node_at(spec, key), dict[str, Any]()
        if isinstance(node, Deviations) and key[0] != "initial":
            # Effects by size that reach a survey in the year after the last still do.
            ahead = node.by_size and any(end > original.years[1] for _, end in node.years or ())
            update = _earlier_deviations(
                node,
                surveyed if ahead else last,
                [each[len(name) + 1 :] for each in parameter_names if each.startswith(f"{name}[")],
            )
        elif isinstance(node, Variation) and node.varies:
            # Blocks of later years are fixed rather than dropped, in case something mirrors them.
            idle = [
                each.first_year > surveyed and not each.same_as and id(each) not in needed
                for each in node_at(original, key).blocks
            ]
            update["blocks"] = tuple(
                each.model_copy(update={"phase": 0}) if fixed else each
                for each, fixed in zip(node.blocks, idle, strict=True)
            )
            update["deviations"] = tuple(each for each in node.deviations if each.years != ())
        elif isinstance(node, StockRecruitment) and node.years and node.years[0] <= last:
            update["years"] = (node.years[0], min(node.years[1], last))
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
        "process_error": tuple(each for each in spec.process_error if each.years != ()),
        "management": None,
    }
    if spec.map:
        kept = {name: label for name, label in spec.map.labels.items() if not is_later_deviation(name, tree, last)}
        changes["map"] = Map.of(kept)
    return without_later_quantities(with_data(spec.model_copy(update=changes), data), last, original)


def with_data(spec: Spec, data: Data) -> Spec:
    """The model with other data. A series left without rows loses its options, unless another uses them."""
    spec = with_standards_fixed(spec)
    lenders = {row.extra_cv_from for row in data.indices} | {row.catchability_of for row in data.compositions}
    # Mirrors and formulas use a parameter's full name, so a search of the model's text finds any use of a series.
    text = str(spec.model_dump(exclude_unset=True, exclude={"data", "map"}))
    options: dict[str, Any] = {}
    for table in OBSERVED:
        present = {row.series for row in getattr(data, table)} | (lenders if table == "indices" else set())
        own = getattr(spec, table).items()
        # A latent covariate acts whether it has readings or not.
        present |= set(spec.readings) if table == "readings" else set()
        options[table] = {name: each for name, each in own if name in present or f"{table}.{name}." in text}
    return with_live_map(spec.model_copy(update=options | {"data": data}))


def _earlier_data(spec: Spec, years: int) -> Data:
    """The data without the last `years`. A survey that ran one year past the model's end still does in the peel."""
    tables = {}
    for table in OBSERVED:
        rows = getattr(spec.data, table)
        ahead = {
            (row.series, getattr(row, "season", None)) for row in rows if row.may_be_ahead and row.year > spec.years[1]
        }
        tables[table] = tuple(
            row
            for row in rows
            if (row.year or 0) <= spec.years[1] - years + ((row.series, getattr(row, "season", None)) in ahead)
        )
    return spec.data.model_copy(update=tables)


def _earlier_deviations(node: Deviations, last: int, labels: list[str]) -> dict[str, Any]:
    if node.knots:
        return {}
    update: dict[str, Any] = {}
    if node.years:
        update["years"] = tuple((first, min(end, last)) for first, end in node.years if first <= last)
    if isinstance(node.start, tuple):
        starts = zip(labels, node.start, strict=True)
        update["start"] = tuple(value for label, value in starts if not is_after(label, last))
    elif isinstance(node.start, dict):
        update["start"] = {label: value for label, value in node.start.items() if not is_after(label, last)}
    return update
