"""Folders of results: summary.json beside tidy tables."""

from __future__ import annotations

import csv
import io
import json
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from gmacs.errors import InputError, Place
from gmacs.formats.source import Source
from gmacs.formats.text import Inputs
from gmacs.observations.kinds import KINDS
from gmacs.results.analysis import Analysis
from gmacs.results.record import Record
from gmacs.results.saved_fit import FIT_FILE, record_bytes
from gmacs.results.tables import Table
from gmacs.writing import csv_text, json_text, write_files

SUMMARY_FILE = "summary.json"
REPORT_FILE = "report.html"
# What an earlier fit may have left, and would mislead beside a later one's results.
OPTIONAL_FILES = (
    REPORT_FILE,
    *(f"gmacs.{suffix}" for suffix in ("par", "std", "cor", "rep", "rep1")),
    *(f"Gmacsall.{suffix}" for suffix in ("out", "std")),
    *(f"{name}.csv" for name in ("reference_points", "growth", "fishing_mortality", "removals")),
    *(f"{each.kind.fits_table}.csv" for each in KINDS.values()),
)
_TEXT_COLUMNS = ("series", "fleet", "name", "term", "season", "sex", "parameter", "strategy", "error", "quantity")


def fit_files(record: Record) -> dict[str, str | bytes]:
    """The summary comes last, so that it is the last to be renamed into place."""
    files: dict[str, str | bytes] = {f"{name}.csv": csv_text(*make()) for name, make in record.table_makers().items()}
    return files | {FIT_FILE: record_bytes(record), SUMMARY_FILE: json_text(record.summary)}


def check_writable(folder: Path) -> None:
    """So that long work is not started only to be lost."""
    nearest = next(each for each in (folder.absolute(), *folder.absolute().parents) if os.path.exists(each))  # noqa: PTH110
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"cannot write to {folder}: {nearest} is {'read-only' if nearest.is_dir() else 'a file'}")


def write_fit(record: Record, folder: Path, source: Source) -> None:
    files = fit_files(record)
    if source.admb:
        from gmacs.formats.admb.outputs import admb_files

        files = {**admb_files(source, record), **files}
    # In a folder that holds no earlier fit, files of those names are the user's own.
    write_files(folder, files, source.inputs.hashes, OPTIONAL_FILES if (folder / FIT_FILE).exists() else ())


def write_analysis(analysis: Analysis, folder: Path, inputs: Collection[Path] = ()) -> None:
    files = analysis._files | {f"{name}.csv": csv_text(*table) for name, table in analysis._tables.items()}
    if analysis.fit:
        files[FIT_FILE] = record_bytes(analysis.fit._record)
    write_files(folder, files | {SUMMARY_FILE: json_text(analysis.summary | {"tables": analysis.table_names})}, inputs)


def analyses_in(folder: Path) -> dict[str, Analysis]:
    """By kind, those in a folder and in the folders directly inside it."""
    found, inputs = {}, Inputs(folder)
    for path in sorted(folder.glob(f"*/{SUMMARY_FILE}")) + sorted(folder.glob(SUMMARY_FILE)):
        try:
            summary = json.loads(inputs.read(path))
            if "analysis" in summary:
                tables = {name: _table(inputs.read(path.with_name(f"{name}.csv"))) for name in summary["tables"]}
                found[summary["analysis"]] = Analysis(summary["analysis"], summary, tables)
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
