"""Text files, however they were saved."""

from __future__ import annotations

import codecs
import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path

from gmacs.errors import Place
from gmacs.spec import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# From the stand-ins that Python gives bytes which are not UTF-8.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(raw: bytes, name: str) -> str:
    """Text with plain newlines. Without a mark it is UTF-8, and any byte that cannot be is Windows-1252."""
    encoding = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), "utf-8")
    head = raw[:400]
    if encoding == "utf-8" and head.count(0) * 4 > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if not encoding.startswith("utf-8"):
            raise Place(name).error(f"is not whole {encoding.upper()} text") from None
        text = raw.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
    if "\0" in text.rstrip("\0"):
        raise Place(name).error("is not a text file; save a spreadsheet as CSV")
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    # Matching only from the first of a run of carriage returns keeps the time linear.
    return re.sub(r"\r(?<!\r\r)\r*\n", "\n", text).replace("\r", "\n")


def locate(folder: Path, name: str) -> Path | None:
    """The file of that name in any letter case, as Windows would find it."""
    path = folder
    try:
        for part in Path(name.replace("\\", "/")).parts:
            if (path / part).exists():
                path = path / part
                continue
            alike = [each for each in path.iterdir() if each.name.casefold() == part.casefold()]
            if len(alike) != 1:
                return None
            path = alike[0]
        return path if path.is_file() else None
    except (OSError, ValueError):
        return None


@dataclass
class Inputs:
    """The files that a model was read from."""

    folder: Path
    hashes: dict[Path, str] = field(default_factory=dict)

    def read(self, path: Path) -> str:
        return decode(self.read_bytes(path), path.name)

    def read_bytes(self, path: Path) -> bytes:
        if "\0" in str(path):
            raise Place(repr(str(path))).error("is not the name of a file")
        try:
            if path.stat().st_size > limits.FILE_BYTES:
                raise Place(path.name).error(f"is larger than the limit, {limits.FILE_BYTES:,} bytes")
            if not path.is_file():
                raise Place(str(path)).error("is not a file")
            raw = path.read_bytes()
        except OSError as error:
            raise Place(str(path)).error(f"cannot be read: {error.strerror}") from None
        self.hashes[path.resolve()] = hashlib.sha256(raw).hexdigest()
        return raw

    def named(self, name: str, what: str, asked_at: Place) -> tuple[str, str]:
        """The name and text of a file that another file names."""
        path = self.found(name, what, asked_at)
        return path.name, self.read(path)

    def found(self, name: str, what: str, asked_at: Place) -> Path:
        path = locate(self.folder, name)
        if path is None:
            raise asked_at.error(f'{what}: there is no file "{name}" in {self.folder}')
        return path
