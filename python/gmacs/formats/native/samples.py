"""Compositions: in a file they have a row or a column for each size, and in a model one entry each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gmacs.errors import Place
from gmacs.spec.base import PARTITIONS

Row = dict[str, Any]
Rows = list[tuple[int, Row]]  # with their lines
# A column of the file alone: any label, for samples of one series that are on different sizes.
BINS = "bins"


def group_of(row: Mapping[str, Any]) -> object:
    """Samples of one group are expected on the same sizes."""
    return row["series"], row.get(BINS), *(row.get(column, "all") for column in PARTITIONS)


def gathered(file: str, rows: Rows) -> Rows:
    """Rows that differ only in size and value are one sample."""
    parts: dict[object, tuple[int, Row, dict[float, float]]] = {}
    for line, row in rows:
        size, value = row.pop("size"), row.pop("value")
        key = tuple(item for item in row.items() if item[0] != "sample_size")
        first, described, values = parts.setdefault(key, (line, row, {}))
        if size in values:
            raise Place(file, line).error(
                f'size: {size:g} appears twice in the sample of line {first}; tell samples apart with a "sample" column'
            )
        if row["sample_size"] != described["sample_size"]:
            raise Place(file, line).error(f"sample_size: differs from line {first}, which is of the same sample")
        values[size] = value
    return [(line, with_values(row, values)) for line, row, values in parts.values()]


def with_values(row: Row, values: Mapping[float, float]) -> Row:
    return row | {"sizes": sorted(values), "values": [values[size] for size in sorted(values)]}


def check_sizes(file: str, samples: Rows) -> None:
    """A size left out for being empty would silently widen the bin below it."""
    sizes: dict[object, dict[float, int]] = {}
    for line, row in samples:
        for size in row["sizes"]:
            sizes.setdefault(group_of(row), {}).setdefault(size, line)
    for line, row in samples:
        known = sizes.get(group_of(row), {})
        if lacking := set(known) - set(row["sizes"]):
            raise Place(file, line).error(
                f"size: this sample lacks {min(lacking):g}, which the one on line {known[min(lacking)]} has; "
                f'list it with a zero, or label each set of sizes in a "{BINS}" column'
            )
