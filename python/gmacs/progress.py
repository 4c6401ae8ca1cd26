"""Progress of long work, on standard error."""

from __future__ import annotations

import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """One line that is rewritten in place. Where no terminal is watching, a line every half minute."""
    live = sys.stderr.isatty()
    pause, width = (0.1, shutil.get_terminal_size().columns - 1) if live else (30, 0)
    due = time.monotonic() + (0 if live else pause)

    def show(text: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + pause
            print(f"\r{text[:width]:<{width}}" if live else f"{text}\n", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if live:
            print(f"\r{'':<{width}}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def fit_progress() -> Iterator[Callable[[str, int, float], None]]:
    with status_line() as show:
        yield lambda stage, count, value: show(f"{stage}: {count} evaluations, objective {value:.4f}")
