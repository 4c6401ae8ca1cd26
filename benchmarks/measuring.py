"""What the benchmarks share. They need a Unix system, and a machine that is doing nothing else."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

STOCKS = Path(os.environ.get("GMACS_STOCKS", Path(__file__).resolve().parents[2] / "shared" / "stocks"))
SIX = ("smbkc", "nsrkc", "aigkc_east", "aigkc_two_area", "snow", "bbrkc")
GMACS = str(Path(sys.executable).with_name("gmacs"))


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float


def process_cost(command: Sequence[object], folder: Path, *, succeeds: bool = True, **environment: str) -> Cost:
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen(
        list(map(str, command)), cwd=folder, env=os.environ | environment, stdin=quiet, stdout=quiet, stderr=quiet
    )
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if succeeds and process.returncode:
        raise RuntimeError(f"{command} exited with {process.returncode}")
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)


def copy_inputs(source: Path, target: Path) -> Path:
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir(parents=True)
    for file in source.iterdir():
        if file.is_file():
            shutil.copyfile(file, target / file.name)
    return target


def milliseconds(call: Callable[[], object], seconds: float = 0.5) -> float:
    """The quickest of as many calls as fit in that time, and at least three."""
    times, end = [], time.perf_counter() + seconds
    while len(times) < 3 or time.perf_counter() < end:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return 1000 * min(times)


def show(*cells: object) -> None:
    """A row of a Markdown table."""
    texts = (
        f"{cell:.0f}"
        if isinstance(cell, float) and cell >= 100
        else f"{cell:.3g}"
        if isinstance(cell, float)
        else str(cell)
        for cell in cells
    )
    print(f"| {' | '.join(texts)} |", flush=True)
