"""New rows for a model that already has data, from files or data frames."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from gmacs.errors import InputError, Place, not_one_of
from gmacs.formats.native.columns import columns_of
from gmacs.formats.native.reader import from_document
from gmacs.formats.native.sheets import Sheet
from gmacs.formats.native.size_labels import are_midpoints
from gmacs.formats.native.tables import opened, path_and_sheet, sheet_in, sheets_in
from gmacs.formats.text import Inputs
from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import OBSERVED, ROW_TYPES
from gmacs.spec.model import Spec

_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_HEADINGS = tuple(dict.fromkeys(column for table in ROW_TYPES for column in columns_of(table)))
# What a table may leave out and still be recognised.
_IMPLIED = ("series", "season", "fleet", "sizes", "values", *PARTITIONS)
# A column of these that a series' new rows lack or leave blank is as in its latest rows, not at its default.
_INHERITED = (
    "kind", "units", "timing", "min_size", "max_size", "extra_cv_from", "prediction", "catchability_of", "tail",
    *PARTITIONS,
)  # fmt: skip


@dataclass
class Additions:
    """`places` has where each of the `rows` came from, by its `id`. `assumed` says what was filled in."""

    rows: dict[str, list[Any]] = field(default_factory=dict)
    places: dict[int, Place] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)


def read_additions(spec: Spec, data: object, inputs: Inputs) -> Additions:
    """`data` is a file, a folder or a data frame, a list of them, or a dictionary of either by table."""
    document = spec.model_dump(exclude_unset=True, exclude={"data"})
    for table in OBSERVED:
        document[table] = {row.series: {} for row in getattr(spec.data, table)} | document.get(table, {})
    found = Additions()
    for table, content in _tables(spec, data, inputs, found.warnings):
        read = from_document(document | {"data": {table: content}}, inputs, "new data", {})
        rows = _respelt(table, _completed(table, getattr(read.spec.data, table), spec, found.assumed), spec)
        found.places |= {id(row): read.locate(("data", table, i)) for i, row in enumerate(rows)}
        if table == "compositions":
            _check_sizes(rows, spec, found)
        found.rows.setdefault(table, []).extend(rows)
        found.warnings += read.warnings
    return found


def _tables(
    spec: Spec, data: object, inputs: Inputs, warnings: list[str], table: str | None = None
) -> Iterator[tuple[str, object]]:
    """Each table's name, and its content as the model file would give it."""
    if isinstance(data, Mapping) and table is None:
        for name, each in data.items():
            if name not in ROW_TYPES:
                raise InputError(f"data: {not_one_of(str(name), ROW_TYPES, 'table')}")
            yield from _tables(spec, each, inputs, warnings, name)
    elif isinstance(data, list | tuple) and table and data and all(isinstance(row, Mapping) for row in data):
        yield table, data
    elif isinstance(data, list | tuple):
        for each in data:
            yield from _tables(spec, each, inputs, warnings, table)
    elif hasattr(data, "to_csv"):
        yield (
            table or _recognised(spec, "", partial(opened, data, "a data frame", _HEADINGS, inputs, Place("data"))),
            data,
        )
    elif isinstance(data, str | PathLike) and Path(data).is_dir():
        files = [path for path in sorted(Path(data).iterdir()) if path.suffix.lower() in _SUFFIXES]
        # A spreadsheet keeps a hidden file beside a workbook that is open.
        if not (files := [path for path in files if not path.name.startswith((".", "~$"))]):
            raise Place(str(data)).error("holds no CSV file or workbook")
        yield from _tables(spec, files, inputs, warnings, table)
    elif isinstance(data, str | PathLike):
        yield from _in_file(spec, str(data), inputs, warnings, table)
    else:
        raise InputError(f"data: expected files or data frames, found {type(data).__name__}")


def _in_file(
    spec: Spec, name: str, inputs: Inputs, warnings: list[str], table: str | None
) -> Iterator[tuple[str, object]]:
    """Unless a sheet or a table is named, every sheet of a workbook is read. One that holds no table gets a warning."""
    file, named = path_and_sheet(name)
    path = Path(file)
    sheets: Sequence[str | None] = [] if named or table else sheets_in(path, inputs)
    for sheet in sheets or [named]:
        title = sheet if sheet and (named or len(sheets) > 1 or _plain(sheet) in ROW_TYPES) else path.stem
        read = partial(sheet_in, path, sheet, "data", _HEADINGS, inputs)
        if len(sheets) > 1 and _plain(title) not in ROW_TYPES and not _looks_like_a_table(read):
            warnings.append(Place(path.name).say(f'the sheet "{sheet}" holds no table of data, and is not read'))
            continue
        content = {"file": str(path.absolute())} | ({"sheet": sheet} if sheet else {})
        yield table or _recognised(spec, title, read), content


def _plain(title: str) -> str:
    return re.sub(r"[\W_]+", "_", title.casefold())


def _looks_like_a_table(read: Callable[[], Sheet]) -> bool:
    try:
        sheet = read()
    except InputError:
        return False
    return any(_has_columns_of(table, sheet) for table in ROW_TYPES)


def _recognised(spec: Spec, title: str, read: Callable[[], Sheet]) -> str:
    """By its title; or by its columns, and among tables of the same columns by its series."""
    if (title := _plain(title)) in ROW_TYPES:
        return title
    sheet = read()
    # Any table with a year and a value has the columns of readings.
    possible = [
        table for table in ROW_TYPES if _has_columns_of(table, sheet) and (table != "readings" or spec.readings)
    ]
    scores: tuple[Callable[[str], int], ...] = (
        lambda table: len(set(sheet.columns) & set(columns_of(table))),
        lambda table: _known_rows(sheet, spec, table, ("series",)),
        lambda table: _known_rows(sheet, spec, table, ("series", "season", "fleet", "kind", "units")),
        lambda table: f"_{table}_" in f"_{title}_",
    )
    for score in scores:
        best = max(map(score, possible), default=0)
        possible = [table for table in possible if score(table) == best]
    if len(possible) != 1:
        problem = f"could be {' or '.join(possible)}" if possible else "has the columns of no table of data"
        raise Place(sheet.name).error(f"{problem}: name it after its table, as in {(possible or ['catch'])[0]}.csv")
    return possible[0]


def _has_columns_of(table: str, sheet: Sheet) -> bool:
    needed = {name for name, own in ROW_TYPES[table].model_fields.items() if own.is_required() and name not in _IMPLIED}
    if table == "compositions" and not any(
        column in ("size", "midpoint") or re.search(r"\d", column) for column in sheet.columns
    ):
        return False
    return needed <= set(sheet.columns) and (table != "catch" or bool({"value", "effort"} & set(sheet.columns)))


def _known_rows(sheet: Sheet, spec: Spec, table: str, columns: Sequence[str]) -> int:
    """How many of the sheet's rows have, in those of these columns that it has, what one of the table's rows has."""
    places = {column: sheet.columns.index(column) for column in columns if column in sheet.columns}
    known = {tuple(getattr(row, column, "").casefold() for column in places) for row in getattr(spec.data, table)}
    return sum(tuple(cells[k].casefold() for k in places.values()) in known for _, cells in sheet.rows) * bool(places)


def _check_sizes(rows: Sequence[Any], spec: Spec, found: Additions) -> None:
    """A size that is left out for being empty would silently widen the bin below it."""
    known: dict[object, list[tuple[float, ...]]] = {}
    for row in spec.data.compositions:
        known.setdefault((row.series, row.selectors()), []).append(row.sizes)
    for row in rows:
        usual = known.get((row.series, row.selectors()), [row.sizes])
        if row.sizes in usual:
            continue
        if set(row.sizes) < set(usual[-1]):
            lacking = ", ".join(f"{size:g}" for size in usual[-1] if size not in row.sizes)
            raise found.places[id(row)].error(f"this sample lacks the sizes {lacking} of its series; give them a zero")
        edges = usual[-1]
        if len(edges) > 1 and are_midpoints(row.sizes, (*edges, 2 * edges[-1] - edges[-2])):
            raise found.places[id(row)].error(
                "size: these are the midpoints of this series' bins, and would be read as lower edges; "
                f'give the edges, or head their column "midpoint", or each as in "mid {row.sizes[0]:g}"'
            )
        found.warnings.append(found.places[id(row)].say("this sample has other sizes than the rest of its series"))


def _completed(table: str, rows: Sequence[Any], spec: Spec, assumed: list[str]) -> list[Any]:
    """Landings in numbers must not become landings in weight for want of a column."""
    fields = ROW_TYPES[table].model_fields
    inherited = [column for column in _INHERITED if column in fields]
    filled: dict[str, dict[str, Any]] = {}
    for series in dict.fromkeys(row.series for row in rows) if inherited else ():
        given = {column for row in rows if row.series == series for column in row.model_fields_set}
        old = [row for row in getattr(spec.data, table) if row.series == series]
        latest = max((row.year or 0 for row in old), default=0)
        own = filled[series] = {}
        for column in (column for column in inherited if column not in given):
            usual = {getattr(row, column) for row in old if (row.year or 0) == latest}
            if len(usual) > 1:
                raise InputError(
                    f'{table}.{series}: the new rows need a column "{column}", as its old rows differ in it'
                )
            if usual - {fields[column].default}:
                own[column] = usual.pop()
        if own:
            listed = ", ".join(f"{column} = {value}" for column, value in own.items())
            assumed.append(f"{table}.{series}: the new rows have {listed}, as its latest do")
    return [row.model_copy(update=filled[row.series]) for row in rows] if filled else list(rows)


def _respelt(table: str, rows: list[Any], spec: Spec) -> list[Any]:
    """With their series' own words for the same animals, so that "all" and "east|west" are not two observations."""
    if table not in OBSERVED:
        return rows

    def animals(row: Any) -> object:
        return row.series, *map(spec.population.meant_by, PARTITIONS, row.selectors())

    spelt = {(animals(row), row.year): row.selectors() for row in getattr(spec.data, table)}
    latest = {key: own for (key, _), own in sorted(spelt.items(), key=lambda item: item[0][1] or 0)}
    own = (spelt.get((animals(row), row.year)) or latest.get(animals(row), row.selectors()) for row in rows)
    return [row.changed(**dict(zip(PARTITIONS, each, strict=True))) for row, each in zip(rows, own, strict=True)]
