"""Writing results so that a failure leaves the earlier ones whole, and the user's files are never lost."""

from __future__ import annotations

import contextlib
import csv
import errno
import io
import json
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from gmacs.authorship import Folder, needs_listing
from gmacs.errors import InputError

Files = Mapping[str, str | bytes]
# A spreadsheet takes a cell that starts with one of these for a formula.
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# Each of these is read together with the tables beside it.
_READ_WITH_OTHERS = ("summary.json", "model.toml")


def write_files(
    folder: Path,
    files: Files,
    inputs: Collection[Path] = (),
    stale: Iterable[str] = (),
    *,
    replacing: Collection[str] = (),
) -> None:
    """Write everything to the disk under other names first, then rename. `stale` files go unless rewritten.

    Nothing is written if that would replace an input, or a file that gmacs did not write or that has changed since.
    Such a file is never stale either. Only the names in `replacing` go whoever wrote them, and they are not listed.
    """
    drafts = {folder / name: (folder / name).with_name(f".{Path(name).name}.{os.getpid()}.part") for name in files}
    contents = {
        name: each.encode("utf-8", "replace") if isinstance(each, str) else each for name, each in files.items()
    }
    try:
        known = _Folders(folder)
        _check_targets(known, contents, inputs, replacing)
        protected = {_identity(path) for path in inputs} - {None}
        old = [folder / name for name in set(stale) - set(files) if name in replacing or known.is_ours(name)]
        old = [path for path in old if path.is_file() and _identity(path) not in protected]
        for path in old:
            _check_replaceable(path)
        for draft, content in zip(drafts.values(), contents.values(), strict=True):
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(content)
        known.note({name: content for name, content in contents.items() if name not in replacing})
        for draft in drafts.values():
            _force_to_disk(draft)
        signs = [_sign_of_renaming(path) for path in drafts if path.name in _READ_WITH_OTHERS and len(drafts) > 1]
        try:
            _put_in_place(drafts, old, signs)
        except KeyboardInterrupt:
            # Stopping here would leave some results of each run.
            _put_in_place({target: draft for target, draft in drafts.items() if draft.exists()}, old, signs)
            raise
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def check_targets(folder: Path, names: Iterable[str], inputs: Collection[Path] = ()) -> None:
    """Refuse now, before long work, what `write_files` would refuse after it."""
    try:
        _check_targets(_Folders(folder), dict.fromkeys(names), inputs, ())
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from None


class _Folders:
    """A folder and those inside it, each with its own list of what was written there."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self._opened: dict[Path, Folder] = {}

    def at(self, path: Path) -> Folder:
        if path not in self._opened:
            self._opened[path] = Folder(path)
        return self._opened[path]

    def is_ours(self, name: str) -> bool:
        path = self.root / name
        return self.at(path.parent).is_ours(path.name) or (path.name != name and self.at(self.root).is_ours(name))

    def note(self, contents: Mapping[str, bytes]) -> None:
        paths = {self.root / name: content for name, content in contents.items()}
        for parent in {path.parent for path in paths if needs_listing(path.name)}:
            self.at(parent).note({path.name: content for path, content in paths.items() if path.parent == parent})


def _check_targets(
    known: _Folders, contents: Mapping[str, bytes | None], inputs: Collection[Path], replacing: Collection[str]
) -> None:
    protected, foreign = {_identity(path) for path in inputs} - {None}, []
    for name, content in contents.items():
        path = known.root / name
        if _identity(path) in protected:
            raise InputError(f"{path} is an input of this run and would be overwritten; write to another folder")
        _check_replaceable(path)
        free = name in replacing or known.is_ours(name) or not os.path.lexists(path)
        if not (free or (path.is_file() and path.read_bytes() == content)):
            edited = known.at(path.parent).lists(path.name)
            foreign.append(
                f"{path} " + ("has changed since gmacs wrote it" if edited else "is not a file that gmacs wrote")
            )
    if foreign:
        them = "it" if len(foreign) == 1 else "them"
        raise InputError(f"{'; '.join(foreign)}. Nothing is overwritten: move {them}, or write to another folder")


def _identity(path: Path) -> tuple[int, int] | Path | None:
    """The same for every name of a file: through links, and in any letter case where that is ignored."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()


def _check_replaceable(path: Path) -> None:
    """On Windows, a table that is open in a spreadsheet would stop the renaming half way."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    try:
        if path.is_file():
            path.open("r+b").close()
    except PermissionError:
        raise InputError(f"cannot write {path}: it is read-only, or open in another program") from None


def _sign_of_renaming(path: Path) -> Path:
    return path.with_name(f".{path.name}.renaming")


def check_one_run(path: Path, remedy: str = "") -> None:
    """Refuse a summary or a model if the run that wrote it stopped with only some of its files in place."""
    if os.path.lexists(sign := _sign_of_renaming(path)):
        raise InputError(
            f"{path.parent} may hold files of two runs: one was stopped while putting its files in place, "
            f"and left {sign.name}. Repeat that run{remedy}"
        )


def _force_to_disk(path: Path) -> None:
    """A file's contents, or a folder's list of names. Windows cannot open a folder, and some file systems decline."""
    try:
        descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EBADF, errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            raise


def _put_in_place(drafts: Mapping[Path, Path], old: Iterable[Path], signs: Collection[Path]) -> None:
    """The signs are on the disk from before the first change until after the last."""
    for sign in signs:
        sign.touch()
        _force_to_disk(sign.parent)
    for path in old:
        path.unlink(missing_ok=True)
    for target, draft in drafts.items():
        draft.replace(target)
    for folder in {target.parent for target in drafts}:
        _force_to_disk(folder)
    for sign in signs:
        sign.unlink(missing_ok=True)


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
        cell: None if cell != cell else _inert(cell) for cell in set(column) if cell != cell or isinstance(cell, str)
    }
    return [changes.get(cell, cell) for cell in column] if changes else column


def _inert(text: str) -> str:
    # The csv module does not always quote a carriage return, which would start a new row.
    quote = "'" if text.lstrip("' ").startswith(FORMULA_STARTS) else ""
    return quote + text.replace("\r\n", "\n").replace("\r", "\n")
