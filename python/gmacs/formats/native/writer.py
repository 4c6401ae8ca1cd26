"""A model as a commented model.toml and its tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any

from gmacs.errors import InputError
from gmacs.formats.native.names import Spellings
from gmacs.formats.native.rows import TableReader, columns_of
from gmacs.formats.native.samples import BINS, group_of
from gmacs.formats.native.shorthand import shortest
from gmacs.formats.native.toml_text import Layout, without_point
from gmacs.spec.data import ROW_TYPES, CompositionRow, Data
from gmacs.spec.model import Spec
from gmacs.writing import csv_text

MODEL_FILE = "model.toml"
_HEADING = [
    "# A gmacs model. A bare number is fixed; { start = ... } is estimated from its phase on (1 unless",
    "# given; 0 is never). A parameter's blocks inherit its bounds, phase, scale and prior.",
    "# `gmacs check` tells what was read, and `gmacs schema` lists every key.",
    "",
]
_COMMENTS = {
    "constant": "Added to the objective, so that it can be compared with that of other software.",
    "population": "Size classes, and the partitions that animals are divided by.",
    "seasons": "The year, in order. A duration is the season's share of the year's natural mortality.",
    "parameters": "Parameters that others refer to by name.",
    "curves": "Size functions that several fleets or processes use.",
    "weight": "Mean weight at size.",
    "maturity": "Share mature at size.",
    "spawning": "When spawning biomass is counted, and the weight of each sex in it.",
    "natural_mortality": "Natural mortality, for a whole year.",
    "molting": "Probability of molting at size.",
    "growth": "Size after a molt.",
    "maturation": "Probability of maturing at a molt, by the new size.",
    "movement": "Share that moves between areas.",
    "recruitment": "How many recruit, and at which sizes.",
    "initial": "The population at the start of the first year.",
    "fleets": "Fisheries and surveys. Entries that apply to the same animals multiply.",
    **{table: f"How each series of {table}.csv is fitted." for table in ROW_TYPES},
    "quantities": "Named sums over numbers at size, and formulas of them.",
    "priors": "Priors written as formulas. Each nll is a negative log density.",
    "penalties": "Penalties written as formulas.",
    "management": "Reference points, the control rule and projections.",
    "map": "Parameters that are held at their start values, or estimated as one.",
    "data": "Tidy tables, beside this file.",
}
_NOTES = {
    "per_sex": "log_mean is for each sex",
    "bias_ramp": "the share of the lognormal bias removed",
    "one_at_class": "scaled to one in this size class",
    "classes": "only the first size classes",
    "relative_to": "multiplied by that curve's base value",
    "tracks": "and changes through time as that one does",
    "normalised": "without the normal density's constant",
    "multiplier": "of the sample sizes",
    "join": "how the parts of one sample are weighted",
    "conventions": "ADMB's ways of future fishing and of Tier 4's M",
    "equilibrium_seasons": "fleets fish only in the seasons that they did in that year",
    "exchanged_catch_rates": "ADMB's catch equation for reference points",
}


def model_files(spec: Spec, admb_version: str | None = None) -> dict[str, str]:
    data = {table: rows for table in ROW_TYPES if (rows := getattr(spec.data, table))}
    content: dict[str, Any] = {"format_version": spec.format_version, "name": spec.name}
    content |= shortest(spec.model_copy(update={"data": Data(), **_every_series(spec)}))
    content["data"] = {table: f"{table}.csv" for table in data}
    layout = Layout(
        ("parameters", "curves", "fleets", "quantities", "priors", "penalties", *ROW_TYPES), _COMMENTS, dict(_NOTES)
    )
    origin = [f"# Converted from ADMB GMACS, with the equations of {admb_version}."] if admb_version else []
    files = {MODEL_FILE: "\n".join([*origin, *_HEADING, *layout.lines(content), ""])}
    for table, rows in data.items():
        files[f"{table}.csv"] = text = _table_text(table, rows)
        _check_reads_back(table, rows, text, Spellings(content, table))
    return files


def _every_series(spec: Spec) -> dict[str, Any]:
    """Those with the usual options too, to show where options go."""
    return {
        table: getattr(spec, table)
        | {row.series: {} for row in getattr(spec.data, table) if row.series not in getattr(spec, table)}
        for table in ROW_TYPES
        if table in Spec.model_fields
    }


def _table_text(table: str, rows: Sequence[Any]) -> str:
    columns, cells = table_cells(table, rows)
    return csv_text(columns, [list(map(without_point, row)) for row in cells])


def table_cells(table: str, rows: Sequence[Any], *, with_defaults: bool = False) -> tuple[list[str], list[list[Any]]]:
    """The columns and cells of its file. Empty columns are left out, and unless asked for, those of only defaults."""
    fields = ROW_TYPES[table].model_fields
    unsaid = {name: None if with_defaults else field.default for name, field in fields.items()}
    columns = [
        name
        for name in columns_of(table)
        if name in fields and (name == "value" or any(getattr(row, name) != unsaid[name] for row in rows))
    ]
    cells = [[getattr(row, name) for name in columns] for row in rows]
    if table == "compositions":
        if len(set(labels := _bin_labels(rows))) > 1:
            columns, cells = [*columns, BINS], [[*own, label] for own, label in zip(cells, labels, strict=True)]
        columns += ["size", "value"]
        cells = [
            [*own, *pair]
            for own, row in zip(cells, rows, strict=True)
            for pair in zip(row.sizes, row.values, strict=True)
        ]
    return columns, cells


def _bin_labels(rows: Sequence[CompositionRow]) -> list[int]:
    """Tell apart the rows that the reader would take for one, or expect on the same sizes."""
    repeats: Counter[object] = Counter()
    kinds: dict[object, dict[object, int]] = {}
    labels = []
    for row in rows:
        described = row.model_dump(exclude={"sample_size", "values"})
        repeats[key := tuple(described.values())] += 1
        known = kinds.setdefault(group_of(described), {})
        labels.append(known.setdefault((row.sizes, repeats[key]), len(known) + 1))
    return labels


def _check_reads_back(table: str, rows: Sequence[Any], text: str, spellings: Spellings) -> None:
    """A name such as NA can mean something else in a CSV file."""
    try:
        read = TableReader(table, f"{table}.csv", text.removeprefix("\ufeff"), spellings).rows
        same = list(map(ROW_TYPES[table].model_validate, read)) == list(rows)
    except ValueError:
        same = False
    if not same:
        raise InputError(
            f"{table}.csv would not read back the same: rename any sample or covariate whose name means "
            'a missing value, starts with "#", or differs from another only in case'
        )
