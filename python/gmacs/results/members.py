"""The members of a saved fit, each read only if it is no larger than it can need to be."""

from __future__ import annotations

import json
import zipfile
from typing import Any

import numpy as np

from gmacs.core.inputs import Array
from gmacs.errors import InputError

# Results are mostly digits, which pack to about half. A model's rows of data may repeat, and pack far smaller.
_MOST_PACKING = 50
_ALWAYS_ALLOWED = {"fit.json": 4_000_000, "model.json": 32_000_000}  # bytes


def json_in(archive: zipfile.ZipFile, name: str) -> Any:
    # No member lies beyond the archive's directory, whatever size it claims.
    packed = min(archive.getinfo(name).compress_size, archive.start_dir)
    return json.loads(_read(archive, name, max(_ALWAYS_ALLOWED[name], _MOST_PACKING * packed)))


def matrix_in(archive: zipfile.ZipFile, name: str, rows: int) -> Array:
    """A square one."""
    return np.frombuffer(_read(archive, name, 8 * rows**2), "<f8").reshape(rows, rows).astype(float)


def _read(archive: zipfile.ZipFile, name: str, most: int) -> bytes:
    member = archive.getinfo(name)
    # Python unpacks the other methods without any limit on memory.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"is not a saved fit: {name} is packed by a method that gmacs does not use")
    if member.file_size > most:
        raise InputError(f"is damaged: {name} unpacks to {member.file_size:,} bytes; expected at most {most:,}")
    with archive.open(member) as file:
        # Asked for all of it, Python would unpack a member that understates its size before noticing.
        return file.read(member.file_size + 1)
