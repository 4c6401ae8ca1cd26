"""Analyses of many fits.

python benchmarks/workflow.py jitter|assessment|mcmc
"""

from __future__ import annotations

import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

from measuring import GMACS, SIX, STOCKS, process_cost, show


def run(command: str, stock: str, *arguments: object) -> tuple[float, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        cost = process_cost([GMACS, command, STOCKS / stock, "--out", folder, *arguments], Path(folder), succeeds=False)
        return cost.seconds, json.loads(Path(folder, "summary.json").read_text())


def jitter() -> None:
    show("Stock", "sd", "Converged of 20", "At the best", "Best", "Own start, above the best", "Seconds")
    for stock in SIX:
        for sd in (0.1, 0.5):
            seconds, found = run("jitter", stock, "--runs", 20, "--sd", sd)
            best, own = found["best"]["objective"], found["fit"]["objective"]
            show(
                stock,
                sd,
                found["runs_converged"],
                round(20 * found["share_at_best"]),
                f"{best:.2f}",
                f"{own - best:.2f}",
                seconds,
            )


def assessment() -> None:
    steps = (("fit", "--no-report"), ("retro", "--peels", 10), ("jitter", "--runs", 50))
    results = [run(command, "bbrkc", *arguments) for command, *arguments in steps]
    for step, (seconds, found) in zip(steps, results, strict=True):
        show(" ".join(map(str, step)), seconds, found["converged"], "; ".join(found["warnings"])[:200])
    show("Together", sum(seconds for seconds, _ in results))


def mcmc() -> None:
    of_worst = "Worst R-hat", "Fewest effective draws", "In the tails"
    show("Stock", "Processor seconds", "Gradients", "Thinning", *of_worst, "Of final biomass", "Divergent")
    for stock in ("smbkc", "bbrkc"):
        before = sum(os.times()[2:4])
        _, found = run("mcmc", stock)
        cost = sum(os.times()[2:4]) - before, found["gradients"] + found["warmup_gradients"], found["thin"]
        worst = f"{found['max_r_hat']:.4f}", found["min_ess"], found["min_tail_ess"]
        show(stock, *cost, *worst, found["quantities"]["final_ssb"]["ess"], f"{found['divergent_share']:.2%}")


if __name__ == "__main__":
    chosen = {"jitter": jitter, "assessment": assessment, "mcmc": mcmc}.get("".join(sys.argv[1:]))
    sys.exit(chosen() if chosen else __doc__)
