"""Harvest strategies in closed loop, with a refit each year: a year's cost beside a fit's, and the peak memory.

python benchmarks/closed_loop.py [smbkc|bbrkc]
"""

from __future__ import annotations

import json
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

from measuring import GMACS, STOCKS, process_cost, show

os.environ |= {"GMACS_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
# Replicates and years.
RUNS = {"smbkc": (100, 20), "bbrkc": (20, 10)}
PLAN = 'mse.strategies.abc.limit = "abc"\n'


def fit_seconds(stock: str) -> float:
    """Of one fit from the start values, in a running process and once the files are read."""
    import gmacs

    model, times = gmacs.load(STOCKS / stock), []
    for _ in range(3):
        start = time.process_time()
        model.fit()
        times.append(time.process_time() - start)
    return statistics.median(times)


def loop(stock: str, replicates: int, years: int) -> tuple[float, float, dict[str, int]]:
    """The whole command's processor seconds and peak megabytes, and its counts."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "plan.toml").write_text(PLAN)
        options = ("--strategies", "plan.toml", "--workers", 1, "--no-report", "--out", "out")
        cost = process_cost(
            [GMACS, "mse", STOCKS / stock, "--replicates", replicates, "--years", years, *options], folder
        )
        counts = json.loads((folder / "out" / "summary.json").read_text())["counts"]["fitted"]["abc"]
    return cost.cpu_seconds, cost.megabytes, counts


if __name__ == "__main__":
    costs = "Processor seconds", "A year", "A fit", "Year / fit"
    show("Stock", "Replicates", "Years", "Refits", "Failed", *costs, "Peak MB", "With 2 replicates")
    for stock in sys.argv[1:] or RUNS:
        replicates, years = RUNS[stock]
        before, (_, few, _) = fit_seconds(stock), loop(stock, 2, years)
        seconds, megabytes, counts = loop(stock, replicates, years)
        year, fit = seconds / (replicates * years), (before + fit_seconds(stock)) / 2
        show(
            stock,
            replicates,
            years,
            counts["fits"],
            counts["failed_fit"],
            seconds,
            year,
            fit,
            year / fit,
            megabytes,
            few,
        )
