"""Programs named gmacs.exe and gmacs that start this installation, for scripts that run the one in a model's folder."""

from __future__ import annotations

import itertools
import os
import shlex
import sys
import sysconfig
from importlib import metadata
from pathlib import Path

from gmacs.errors import InputError
from gmacs.writing import write_files

_SCRIPT_START = b"#!/bin/sh\n# Starts gmacs. Written by `gmacs launcher`.\n"
_WINDOWS = os.name == "nt"


def install_launchers(folder: Path) -> list[Path]:
    """The names under which the programs that were there are kept."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder")
    script = _script()
    launchers = {"gmacs.exe": _windows_launcher() if _WINDOWS else script, "gmacs": script}
    for name in launchers:
        if (folder / name).is_dir():
            raise InputError(f"cannot write {folder / name}: it is a folder")
    drafts = {name: f".{name}.{os.getpid()}.new" for name in launchers}
    write_files(folder, {drafts[name]: content for name, content in launchers.items()}, replacing=drafts.values())
    kept = []
    try:
        for name, content in launchers.items():
            target, draft = folder / name, folder / drafts[name]
            draft.chmod(0o755)
            if os.path.lexists(target) and not _is_launcher(target, content):
                kept.append(target.rename(_unused_name(target)))
            draft.replace(target)
    finally:
        for draft_name in drafts.values():
            (folder / draft_name).unlink(missing_ok=True)
    return kept


def _script() -> bytes:
    lines = []
    if sys.platform == "linux" and sysconfig.get_config_var("Py_ENABLE_SHARED"):
        # R puts the system's libraries first, so Python would load the system's libpython in place of its own.
        own = shlex.quote(sysconfig.get_config_var("LIBDIR"))
        lines.append(f'[ -z "$LD_LIBRARY_PATH" ] || export LD_LIBRARY_PATH={own}:"$LD_LIBRARY_PATH"')
    # -P keeps any Python files in the model's folder from being imported.
    lines.append(f'exec {shlex.quote(sys.executable)} -P -m gmacs "$@"\n')
    return _SCRIPT_START + os.fsencode("\n".join(lines))


def _windows_launcher() -> bytes:
    """Windows runs only a real program as an .exe. The one that pip made names its Python, so a copy works anywhere."""
    for file in next((each.files or [] for each in metadata.distributions(name="gmacs")), []):
        if file.name.casefold() == "gmacs.exe":
            return file.read_binary()
    raise InputError("this installation has no gmacs.exe to copy; install gmacs with pip")


def _is_launcher(path: Path, launcher: bytes) -> bool:
    content = path.read_bytes() if path.is_file() else b""
    return content == launcher or content.startswith(_SCRIPT_START)


def _unused_name(program: Path) -> Path:
    suffixes = itertools.chain([".old"], (f".old.{k}" for k in itertools.count(2)))
    return next(path for each in suffixes if not os.path.lexists(path := program.with_name(program.name + each)))
