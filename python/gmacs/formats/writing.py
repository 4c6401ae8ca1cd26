"""Writing results so that a failure leaves the earlier ones whole, and inputs are never lost."""

from __future__ import annotations

import contextlib
import csv
import io
import json
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gmacs.errors import InputError

Files = Mapping[str, str | bytes]
# A spreadsheet takes a cell that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_files(folder: Path, files: Files, inputs: Collection[Path] = (), stale: Iterable[str] = ()) -> None:
    """Write everything under other names first, then rename. `stale` files go unless rewritten."""
    for name in files:
        if (folder / name).resolve() in inputs:
            raise InputError(
                f"{folder / name} is an input of this run and would be overwritten; write to another folder"
            )
        if (folder / name).is_dir():
            raise InputError(f"cannot write {folder / name}: it is a folder")
    drafts = {folder / name: (folder / name).with_name(f".{Path(name).name}.{os.getpid()}.part") for name in files}
    try:
        for draft, content in zip(drafts.values(), files.values(), strict=True):
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content.encode("utf-8", "replace") if isinstance(content, str) else content)
        for name in set(stale) - set(files):
            if (folder / name).resolve() not in inputs:
                (folder / name).unlink(missing_ok=True)
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def json_text(value: Any) -> str:
    return json.dumps(value, indent=1, allow_nan=False) + "\n"


def csv_text(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """What is missing is blank, and an apostrophe keeps text from being run as a formula."""
    by_column = [_cells(column) for column in zip(*rows, strict=True)]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_cells(columns))
    writer.writerows(zip(*by_column, strict=True))
    body = text.getvalue()
    # Without a byte-order mark, Excel reads UTF-8 as a Windows code page.
    return body if body.isascii() else f"\ufeff{body}"


def _cells(column: Sequence[Any]) -> Sequence[Any]:
    changes = {
        cell: None if cell != cell else f"'{cell}"
        for cell in set(column)
        if cell != cell or (isinstance(cell, str) and cell.lstrip("' ").startswith(FORMULA_STARTS))
    }
    return [changes.get(cell, cell) for cell in column] if changes else column
