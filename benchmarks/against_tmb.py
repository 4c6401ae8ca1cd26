"""Time a fit with random recruitment, standard errors included, against TMB on the same template.

    python benchmarks/against_tmb.py MODEL [MODEL ...]

Both start from the penalised estimates, since TMB has no phases, and stop at a gradient of 1e-5.
Each run is a new process, timed from having the data to having the standard errors: recording
the tapes counts, and compiling does not. Peak memory is read from Linux's /proc.
"""

import argparse
import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import gmacs
from gmacs.core.inputs import Array
from gmacs.estimation.joint import Joint
from gmacs.estimation.marginal import variance_parameters
from gmacs.estimation.phases import minimise_in_phases
from gmacs.estimation.settings import Settings

TMB = Path(__file__).resolve().parents[1] / "examples" / "tmb"
sys.path.insert(0, str(TMB))

import comparison  # noqa: E402
from export import export  # noqa: E402

Run = dict[str, Array]  # named as fit.R names them


def mixed(path: Path) -> gmacs.Model:
    return gmacs.load(path)._with_random("recruitment")


def ours(path: Path, start: Array | None, threads: int) -> Run:
    model = mixed(path)
    settings = Settings(threads, first_phase=1 if start is None else int(model._problem.phases.max()))
    wall, cpu = time.perf_counter(), time.process_time()
    record = model._fit(settings, start)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    assert record.covariance is not None
    fixed = ~model._problem.random
    results = {
        "seconds": wall,
        "cpu_seconds": cpu,
        "peak_kb": float(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]),
        "value": record.summary["objective"],
        "max_gradient": record.summary["max_gradient"],
        "fixed": record.x[fixed],
        "fixed_se": np.sqrt(record.covariance.diagonal())[fixed],
    }
    return {name: np.atleast_1d(value) for name, value in results.items()}


def in_new_process(path: Path, start: Array | None, threads: int) -> Run:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(ours, path, start, threads).result()


def quickest(run: Callable[[], Run]) -> Run:
    """Of three runs, or of one that is long."""
    first = run()
    return first if first["seconds"][0] > 30 else min(first, run(), run(), key=lambda each: each["seconds"][0])


def compare(path: Path, template: Path) -> None:
    problem = mixed(path)._problem
    with np.errstate(all="ignore"):
        start = minimise_in_phases(Joint(problem, Settings()), problem.start, ~variance_parameters(problem))
    data = template.with_name("data.R")
    export(problem, start, data)
    runs = {
        "TMB": partial(comparison.fit_with_tmb, template, data, template.with_name("results.txt")),
        "gmacs, 1 thread": partial(in_new_process, path, start, 1),
        "gmacs, 2 threads": partial(in_new_process, path, start, 2),
        "gmacs, 1 thread, from the files' start values": partial(in_new_process, path, None, 1),
    }
    results = {label: quickest(run) for label, run in runs.items()}
    theirs = results["TMB"]
    free = theirs["fixed_se"] > 0
    for label, run in results.items():
        cells = (
            f"{run['seconds'][0]:.2f}",
            f"{run['cpu_seconds'][0]:.2f}",
            f"{theirs['seconds'][0] / run['seconds'][0]:.1f}",
            f"{run['peak_kb'][0] / 1024:.0f}",
            f"{run['value'][0]:.6f}",
            f"{run['max_gradient'][0]:.0e}",
            f"{np.abs(run['fixed'] - theirs['fixed']).max():.0e}",
            f"{np.abs(run['fixed_se'][free] / theirs['fixed_se'][free] - 1).max():.2%}",
        )
        print(f"| {path.name} | {label} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("models", nargs="+", type=Path)
    parser.add_argument("--compiled", type=Path, help="a copy of assessment.cpp that compile.R has already built")
    arguments = parser.parse_args()
    if reason := comparison.why_unavailable():
        sys.exit(reason)
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        template = arguments.compiled or comparison.compiled(TMB / "assessment.cpp", Path(folder))
        columns = ("Stock", "Fit", "Seconds", "CPU seconds", "Times quicker", "Peak MB", "Objective", "Gradient")
        print(f"| {' | '.join(columns)} | Estimates differ by | Errors differ by |\n{'|---' * 10}|")
        for path in arguments.models:
            compare(path, template)


if __name__ == "__main__":
    main()
