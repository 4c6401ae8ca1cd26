"""The `gmacs` command. Exit status: 0 done, 2 bad input, 3 finished without converging."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys

from gmacs.cli.status import BAD_INPUT, INTERRUPTED
from gmacs.errors import InputError
from gmacs.interpreter import restart_with_own_library


def main() -> None:
    restart_with_own_library()
    # Read when numpy is first imported; matrices this small gain nothing from more.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # pydantic would search every installed package for plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Start-up makes many objects and no garbage.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)  # saves collecting everything on the way out
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            status = _dispatch(sys.argv[1:])
        finally:
            sys.stdout.flush()
    except InputError as error:
        status = _fail(str(error), BAD_INPUT)
    except MemoryError:
        status = _fail("there is not enough memory for this model", BAD_INPUT)
    except KeyboardInterrupt:
        status = _fail("interrupted", INTERRUPTED)
    except OSError as error:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1 if isinstance(error, BrokenPipeError) else _fail(str(error), BAD_INPUT)
    sys.exit(status)


def _fail(message: str, status: int) -> int:
    from gmacs.cli.terminal import complain

    complain(message)
    return status


def _dispatch(arguments: list[str]) -> int:
    from pathlib import Path

    from gmacs.formats.text import locate

    first = arguments[0] if arguments else ""
    admb_flag = first.startswith("-") and not first.startswith("--") and first != "-h"
    if admb_flag or (not arguments and locate(Path(), "gmacs.dat")):
        from gmacs.cli.admb_mode import run

        return run(arguments)
    from gmacs.cli import commands, options

    # Preparing the other commands is a noticeable part of a small fit.
    if first != "fit":
        from gmacs.cli import analyses, rules, specifications, strategies, year  # noqa: F401

    commands.app(options.with_flags_repeated(arguments) or ["--help"], prog_name="gmacs")
    return 0
