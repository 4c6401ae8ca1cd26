"""A model as a commented model.toml and its tables."""

from __future__ import annotations

import math
import re
import textwrap
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gmacs.errors import InputError
from gmacs.formats.native.columns import columns_of
from gmacs.formats.native.names import Spellings
from gmacs.formats.native.rows import TableReader
from gmacs.formats.native.samples import BINS, group_of
from gmacs.formats.native.shorthand import shortest
from gmacs.formats.native.toml_text import Layout, without_point
from gmacs.spec.data import ROW_TYPES, CompositionRow, Data
from gmacs.spec.model import Spec
from gmacs.spec.open_ends import open_ended
from gmacs.spec.years import Relative
from gmacs.writing import csv_text

MODEL_FILE = "model.toml"
_HEADING = [
    "# A gmacs model. A bare number is fixed; { start = ... } is estimated from its phase on (1 unless",
    "# given; 0 is never). A parameter's blocks inherit its bounds, phase, scale and prior.",
    '# In a span of years, "last" is the last of `years`, "next" the one after, and "last-4" four before.',
    "# `gmacs check` tells what was read, and `gmacs schema` lists every key.",
    "",
]
_COMMENTS = {
    "constant": "Added to the objective, so that it can be compared with that of other software.",
    "population": "Size classes, and the partitions that animals are divided by.",
    "seasons": "The year, in order. A duration is the season's share of the year's natural mortality.\n"
    "# If it is given by year, each value holds until the next.",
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
    "readings": "Covariates that are observed with error, in readings.csv. Each is its mean plus its deviations.",
    "quantities": "Named sums over numbers at size, and formulas of them.",
    "priors": "Priors written as formulas. Each nll is a negative log density.",
    "penalties": "Penalties written as formulas.",
    "management": "Reference points, the control rule and projections.",
    "mse": "Harvest strategies to test in closed loop, with gmacs mse.",
    "map": "Parameters that are held at their start values, or estimated as one.",
    "data": "Tidy tables, beside this file.",
}
_NOTES = {
    "no_discard_mortality_when_closed": "as in ADMB: in years without a row of catch",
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


def model_files(
    spec: Spec, admb_version: str | None = None, remarks: Sequence[str] = (), *, wide: bool = True
) -> dict[str, str]:
    """`remarks` become comments at the top of the model file.

    Compositions are `wide` for people to edit. Those among an analysis's results are tidy, for programs to read.
    """
    spec = open_ended(spec)
    data = {table: rows for table in ROW_TYPES if (rows := getattr(spec.data, table))}
    content: dict[str, Any] = {"format_version": spec.format_version, "name": spec.name}
    content |= shortest(spec.model_copy(update={"data": Data(), **_every_series(spec)}))
    if "weight" in spec.units.model_fields_set:
        # Weights are converted only from a unit that the model states, so it is kept even if it is the default.
        content["units"] = content.get("units", {}) | {"weight": spec.units.weight}
    content = _rounded(content, _shortened if admb_version else _without_noise)
    content["data"] = {table: f"{table}.csv" for table in data}
    named = ("parameters", "curves", "fleets", "quantities", "priors", "penalties", *ROW_TYPES)
    layout = Layout(named, _COMMENTS | _years_that_stay(spec), dict(_NOTES))
    origin = [f"# Converted from ADMB GMACS, with the equations of {admb_version}."] if admb_version else []
    files = {MODEL_FILE: "\n".join([*comments(remarks), *origin, *_HEADING, *layout.lines(content), ""])}
    return files | {f"{table}.csv": _table_text(table, rows, content, wide) for table, rows in data.items()}


def _years_that_stay(spec: Spec) -> dict[str, str]:
    """A comment on `years`, for whoever adds one by hand: the averaging years that are not counted from the last."""
    if spec.management is None:
        return {}
    averages, future = spec.management.averages, spec.management.projection
    spans = {f"averages.{name}": span for name, span in averages}
    spans |= {f"projection.averages.{name}": span for name, span in future.averages or ()}
    spans["projection.recruitment.years"] = future.recruitment.years
    ends = {name: span[1] if isinstance(span, tuple) else span for name, span in spans.items() if span}
    if not (fixed := [name for name, end in ends.items() if not isinstance(end, Relative)]):
        return {}
    text = f"If you add a year, look at these in [management], which do not follow it: {', '.join(fixed)}."
    return {"years": "\n# ".join(textwrap.wrap(text, 116))}


def comments(remarks: Sequence[str]) -> list[str]:
    lines = [f"# {line}" for remark in remarks for line in textwrap.wrap(re.sub(r"[\x00-\x1f\x7f]", " ", remark), 116)]
    return [*lines, ""] if lines else []


def _without_noise(value: Any) -> Any:
    """A short decimal as it was before arithmetic, such as 0.3 for 0.30000000000000004. Others keep every digit."""
    if isinstance(value, tuple):
        return tuple(map(_without_noise, value))
    if isinstance(value, float) and math.isclose(short := float(f"{value:.9g}"), value, rel_tol=1e-15):
        return short
    return value


def _shortened(value: Any) -> Any:
    """What was computed from ADMB's files, such as the logarithm of a start value, has digits that mean nothing."""
    return float(f"{value:.12g}") if isinstance(value, float) else value


def _rounded(value: Any, rounding: Callable[[Any], Any]) -> Any:
    if isinstance(value, dict):
        # A share on the logit scale may be as near to one as it likes, but not one.
        near_one = value.get("scale") == "logit" and rounding(value.get("start")) == 1
        return value if near_one else {key: _rounded(inner, rounding) for key, inner in value.items()}
    return [_rounded(inner, rounding) for inner in value] if isinstance(value, list) else rounding(value)


def _every_series(spec: Spec) -> dict[str, Any]:
    """Those with the usual options too, to show where options go."""
    return {
        table: getattr(spec, table)
        | {row.series: {} for row in getattr(spec.data, table) if row.series not in getattr(spec, table)}
        for table in ROW_TYPES
        if table in Spec.model_fields
    }


def _table_text(table: str, rows: Sequence[Any], document: Mapping[str, Any], may_be_wide: bool) -> str:
    """Wide compositions have a column for each size, unless only a row for each would read back the same."""
    rows = [
        row.model_copy(update={name: _without_noise(getattr(row, name)) for name in row.model_fields_set})
        for row in rows
    ]
    for wide in (True, False) if table == "compositions" and may_be_wide else (False,):
        columns, cells = table_cells(table, rows, wide=wide)
        text = csv_text(columns, [list(map(without_point, row)) for row in cells])
        if _reads_back(table, rows, text, Spellings(document, table)):
            return text
    raise InputError(
        f"{table}.csv would not read back the same: rename any sample or covariate whose name means "
        'a missing value, starts with "#", or differs from another only in case'
    )


def table_cells(
    table: str, rows: Sequence[Any], *, with_defaults: bool = False, wide: bool = False
) -> tuple[list[str], list[list[Any]]]:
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
        if wide:
            sizes = sorted({size for row in rows for size in row.sizes})
            by_size = (dict(zip(row.sizes, row.values, strict=True)) for row in rows)
            cells = [[*own, *map(values.get, sizes)] for own, values in zip(cells, by_size, strict=True)]
            return [*columns, *(str(without_point(size)) for size in sizes)], cells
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


def _reads_back(table: str, rows: Sequence[Any], text: str, spellings: Spellings) -> bool:
    """A name such as NA can mean something else in a CSV file."""
    try:
        read = TableReader(table, f"{table}.csv", text.removeprefix("\ufeff"), spellings).rows
        return list(map(ROW_TYPES[table].model_validate, read)) == list(rows)
    except ValueError:
        return False
