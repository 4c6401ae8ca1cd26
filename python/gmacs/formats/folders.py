"""Folders of results: summary.json beside tidy tables."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

from gmacs.authorship import Folder, written_with
from gmacs.errors import InputError, Place
from gmacs.fit_tables import FIT_TABLES, OF_A_SEARCH
from gmacs.formats.source import Source
from gmacs.formats.text import Inputs
from gmacs.results.analysis import Analysis
from gmacs.results.record import Record, tables_absent
from gmacs.results.saved_fit import FIT_FILE, record_bytes
from gmacs.results.summary import SUMMARY_VERSION
from gmacs.results.tables import Table
from gmacs.writing import check_one_run, check_targets, csv_text, json_text, write_files

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
# What every fit of ADMB's files writes.
_FOR_ADMB = ("gmacs.par", "gmacs.rep", "Gmacsall.out")
# What an earlier fit may have left, and would mislead beside a later one's results.
OPTIONAL_FILES = (
    REPORT_FILE,
    *_FOR_ADMB,
    *("gmacs.std", "gmacs.cor", "gmacs.rep1", "Gmacsall.std"),
    *(f"{name}.csv" for name in FIT_TABLES),
)
_TEXT_COLUMNS = (
    "assessment",
    "label",
    "description",
    "series",
    "fleet",
    "name",
    "term",
    "season",
    "sex",
    "parameter",
    "strategy",
    "error",
    "quantity",
)


def fit_tables(record: Record) -> dict[str, Table]:
    return {name: make() for name, make in record.table_makers().items()}


def fit_files(record: Record, tables: Mapping[str, Table] | None = None) -> dict[str, str | bytes]:
    """The summary comes last, so that it is the last to be renamed into place."""
    files: dict[str, str | bytes] = {
        f"{name}.csv": csv_text(*table) for name, table in (tables or fit_tables(record)).items()
    }
    return files | {FIT_FILE: record_bytes(record), SUMMARY_FILE: json_text(record.summary)}


def check_writable(folder: Path, names: Collection[str] = (), inputs: Collection[Path] = ()) -> None:
    """So that long work is not started only to be lost. `names` are those to be written beside the summary."""
    nearest = next(each for each in (folder.absolute(), *folder.absolute().parents) if os.path.exists(each))  # noqa: PTH110
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"cannot write to {folder}: {nearest} is {'read-only' if nearest.is_dir() else 'a file'}")
    check_targets(folder, (*names, SUMMARY_FILE), inputs)


def check_room_for_fit(folder: Path, source: Source, *, report: bool, search: bool = False) -> None:
    absent = tables_absent(source.spec, points=False) | set(() if search else OF_A_SEARCH)
    names = [*(f"{name}.csv" for name in FIT_TABLES if name not in absent), FIT_FILE, *[REPORT_FILE] * report]
    check_writable(folder, [*names, *(_FOR_ADMB if source.admb else ())], source.inputs.hashes)


def write_fit(record: Record, folder: Path, source: Source) -> dict[str, Table]:
    """Returns the tables that it wrote."""
    files = fit_files(record, tables := fit_tables(record))
    if source.admb:
        from gmacs.formats.admb.outputs import admb_files

        files = {**admb_files(source, record), **files}
    # In a folder that holds no earlier fit, files of those names are the user's own.
    write_files(folder, files, source.inputs.hashes, OPTIONAL_FILES if (folder / FIT_FILE).exists() else ())
    return tables


def write_model(source: Source, folder: Path, needs: Sequence[str] = (), *, keep_layout: bool = False) -> None:
    """`needs` go at the top of model.toml. With `keep_layout`, that is the source's own file, edited, if it has one."""
    from gmacs.formats.native.editing import TO_DO, edited
    from gmacs.formats.native.writer import MODEL_FILE, model_files

    remarks = [f"{TO_DO} {source.spec.years[1]}: {need}." for need in needs]
    files = model_files(source.spec, source.admb_version, remarks)
    for path in (path for path in source.inputs.hashes if keep_layout and path.suffix.lower() == ".toml"):
        with contextlib.suppress(InputError):
            files[MODEL_FILE] = edited(Inputs(path.parent).read(path), source.spec, remarks) or files[MODEL_FILE]
    with contextlib.suppress(InputError, OSError):
        _list_earlier_copy(folder, files, source)
    write_files(folder, files, source.inputs.hashes)


def _list_earlier_copy(folder: Path, files: Mapping[str, str], source: Source) -> None:
    """A model that was saved without a list of its files may be replaced by the same model, as nothing is lost."""
    from gmacs.formats.native.reader import read_native
    from gmacs.formats.native.writer import MODEL_FILE, model_files

    known, path = Folder(folder), folder / MODEL_FILE
    if known.lists(MODEL_FILE) or b"# A gmacs model. A bare number is fixed;" not in path.read_bytes()[:200]:
        return
    earlier = read_native(path)
    paths = [each for each in earlier.inputs.hashes if each.name in files and each.parent == folder.resolve()]
    untouched = all(written_with(each, path) and written_with(path, each) for each in paths)
    if untouched and model_files(earlier.spec, source.admb_version) == files:
        known.note({each.name: each.read_bytes() for each in paths})


def write_analysis(analysis: Analysis, folder: Path, inputs: Collection[Path] = ()) -> None:
    files = analysis._files | {f"{name}.csv": csv_text(*table) for name, table in analysis._tables.items()}
    if analysis.fit:
        files[FIT_FILE] = record_bytes(analysis.fit._record)
    write_files(folder, files | {SUMMARY_FILE: json_text(analysis.summary | {"tables": analysis.table_names})}, inputs)


def analysis_folders(folder: Path) -> dict[Path, Analysis]:
    """By where they are, those in a folder and in the folders directly inside it."""
    found, inputs = {}, Inputs(folder)
    for path in sorted(folder.glob(f"*/{SUMMARY_FILE}")) + sorted(folder.glob(SUMMARY_FILE)):
        try:
            summary = json.loads(inputs.read(path))
            if "analysis" in summary:
                check_one_run(path)
                if (version := summary["format_version"]) != SUMMARY_VERSION:
                    raise Place(str(path)).error(
                        f"has format version {version}; this gmacs reads version {SUMMARY_VERSION}, so upgrade it"
                    )
                tables = {name: _table(inputs.read(path.with_name(f"{name}.csv"))) for name in summary["tables"]}
                found[path.parent] = Analysis(summary["analysis"], summary, tables)
        except (json.JSONDecodeError, csv.Error, LookupError, TypeError, StopIteration):
            raise Place(str(path)).error("is not a summary of results, or is damaged") from None
    return found


def _table(text: str) -> Table:
    reader = csv.reader(io.StringIO(text))
    columns = next(reader)
    return Table(
        columns, [[_value(cell, column) for cell, column in zip(row, columns, strict=False)] for row in reader]
    )


def _value(cell: str, column: str) -> Any:
    if column not in _TEXT_COLUMNS:
        for kind in (int, float):
            try:
                return kind(cell)
            except ValueError:
                pass
    return {"": None, "True": True, "False": False}.get(cell, cell.removeprefix("'"))
