"""Which files gmacs wrote and nobody has changed since. Only those may be replaced.

Each folder has a hidden list of the checksums of what was written to it. Results that have no such list, being older
or copied without it, are known by the summary.json that they were written with.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path

from gmacs.fit_tables import FIT_TABLES

LIST_FILE = ".gmacs-written"
_SUMMARY, _FIT = "summary.json", "fit.gmacs"
_FOR_ADMB = ("gmacs.par", "gmacs.std", "gmacs.cor", "gmacs.rep", "gmacs.rep1", "Gmacsall.out", "Gmacsall.std")
_PAGE_MARKS = (
    b"<!DOCTYPE html>",
    b'<meta http-equiv="Content-Security-Policy"',
    b'<div class="scroll">\n<table aria-l',
)
# In seconds: the longest that writing or copying one run's files takes, and one file.
_ONE_RUN, _ONE_FILE = 5.0, 0.015
_LONGEST_LIST = 2000


def checksum(content: bytes) -> str:
    """Whatever the line ends, which version control may change."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


class Folder:
    """What is known of the files in one folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._listed: dict[str, set[str]] = {}
        with contextlib.suppress(OSError):
            for line in (path / LIST_FILE).read_text("utf-8", "surrogateescape").splitlines():
                digest, _, name = line.partition("  ")
                self._listed.setdefault(name, set()).add(digest)
        self._summary = self._read_summary()
        self._unlisted = self._find_unlisted()

    def lists(self, name: str) -> bool:
        return name in self._listed

    def is_ours(self, name: str) -> bool:
        path = self.path / name
        if not path.is_file():
            return False
        content = path.read_bytes()
        if not content or checksum(content) in self._listed.get(name, ()) or name in self._unlisted:
            return True
        if name.lower().endswith((".html", ".htm")):
            return not self.lists(name) and all(mark in content.replace(b"\r\n", b"\n") for mark in _PAGE_MARKS)
        if name == _SUMMARY and self._summary:
            return not self.lists(name) or written_with(path, self.path / _FIT)
        return _is_saved_fit(path)

    def note(self, contents: Mapping[str, bytes]) -> None:
        """List these before they are put in place, so that a run which is killed leaves none unlisted.

        Lines are only added, so that runs which share a folder do not lose each other's.
        """
        found = {name: (self.path / name).read_bytes() for name in self._unlisted}
        pairs = {(name, checksum(content)) for each in (found, contents) for name, content in each.items()}
        new = {(name, digest) for name, digest in pairs if digest not in self._listed.get(name, ())}
        mode = "a"
        if sum(map(len, self._listed.values())) > _LONGEST_LIST:
            there = {name: checksum(path.read_bytes()) for name in self._listed if (path := self.path / name).is_file()}
            mode, new = "w", pairs | {(name, digest) for name, digest in there.items() if digest in self._listed[name]}
        with (self.path / LIST_FILE).open(mode, encoding="utf-8", errors="surrogateescape") as file:
            file.write("".join(f"{digest}  {name}\n" for name, digest in sorted(new)))

    def _read_summary(self) -> dict[str, object]:
        """Empty unless it is that of a fit or an analysis."""
        with contextlib.suppress(OSError, ValueError, RecursionError):
            found = json.loads((self.path / _SUMMARY).read_bytes())
            if isinstance(found, dict) and found.keys() >= {"format_version", "converged", "warnings"}:
                return found
        return {}

    def _find_unlisted(self) -> set[str]:
        """The results of a run that kept no list, unless they were changed after it."""
        summary, path = self._summary, self.path / _SUMMARY
        if not summary or checksum(path.read_bytes()) in self._listed.get(_SUMMARY, ()):
            return set()
        if isinstance(tables := summary.get("tables"), list):
            names = [*(f"{table}.csv" for table in tables), "posterior.nc"]
            # These two analyses write models in folders of their own.
            for model in (
                self.path.glob("*/**/model.toml") if summary.get("analysis") in ("reweight", "simulate") else ()
            ):
                names += [each.relative_to(self.path).as_posix() for each in (model, *model.parent.glob("*.csv"))]
        else:
            names = [*(f"{table}.csv" for table in FIT_TABLES), *_FOR_ADMB]
        provenance = summary.get("provenance")
        inputs = provenance.get("inputs", ()) if isinstance(provenance, dict) else ()
        return {
            name
            for name in names
            if written_with(self.path / name, path) and str((self.path / name).resolve()) not in inputs
        }


def written_with(path: Path, last: Path) -> bool:
    """Whether a file is as old as the last of a run's files.

    In a copy it may be a little newer, but then not newer than the folder, which changes as each file is made.
    """
    try:
        own, other, folder = (each.stat().st_mtime for each in (path, last, path.parent))
    except (OSError, ValueError):
        return False
    return path.is_file() and abs(own - other) <= _ONE_RUN and own <= max(other, folder + _ONE_FILE)


def _is_saved_fit(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return {"fit.json", "model.json"} <= set(archive.namelist())
    except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
        return False


def needs_listing(name: str) -> bool:
    """A saved fit and a summary are known by what is in them, so writing only those leaves no list."""
    return name != _SUMMARY and not name.endswith(".gmacs")
