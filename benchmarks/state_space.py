"""Random effects on the real stocks, and how their cost grows with the years.

    python benchmarks/state_space.py stocks [--peels 5] [--random GROUP ...] [STOCK ...]
    python benchmarks/state_space.py years

Each fit is a new process on one thread, with standard errors and without the report. Times are processor times.
"""

from __future__ import annotations

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from gradients import document
from measuring import GMACS, STOCKS, process_cost, show

import gmacs
from gmacs.analyses.diagnostics.retrospective import mohns_rho
from gmacs.assembly.problem import Problem
from gmacs.estimation.joint import Joint
from gmacs.estimation.marginal import Marginal
from gmacs.estimation.settings import Settings
from gmacs.results.record import run_fit
from gmacs.results.summary import Json
from gmacs.spec.peel import peeled

FIVE = ("smbkc", "nsrkc", "aigkc_east", "bbrkc", "snow")
GROUPS = ("numbers", "selectivity:ar1_by_size", "natural_mortality", "catchability", "fishing_mortality")
_FLAGS = {"absorbing misfit": "misfit", "move the scale": "scale", "estimated as zero": "zero", "not identif": "flat"}


def peeled_fits(fit: gmacs.Fit, peels: int) -> list[Json]:
    """The summaries of the peels that converge: those of `gmacs retro`, without its hindcasts."""
    record = fit._record
    problems = (Problem(peeled(record.spec, years, record.names)) for years in range(1, peels + 1))
    summaries = (run_fit(each, Settings(standard_errors=False)).summary for each in problems)
    return [each for each in summaries if each["converged"]]


def rho(fit: gmacs.Fit, peels: int) -> str:
    settled = peeled_fits(fit, peels)
    value = mohns_rho(fit.summary, settled, "ssb")
    return ("" if value is None else f"{value:.2f}") + f" ({len(settled)} of {peels})" * (len(settled) < peels)


def stocks(names: list[str], groups: list[str], peels: int) -> None:
    show("Stock", "Random", "Effects", "Seconds", "Times penalised", "MB", "sd", "AIC", "OFL", "Mohn's rho", "Said")
    for name in names:
        unit = 0.0
        for group in ("", *groups):
            with tempfile.TemporaryDirectory() as folder:
                command = [
                    GMACS,
                    "fit",
                    STOCKS / name,
                    "--no-report",
                    "--out",
                    folder,
                    *["--random", group] * bool(group),
                ]
                cost = process_cost(command, Path(folder), succeeds=False, GMACS_THREADS="1")
                summary, fit = json.loads(Path(folder, "summary.json").read_text()), gmacs.load_fit(folder)
            unit, warnings = unit or cost.cpu_seconds, " ".join(summary["warnings"])
            sds = sorted({f"{each['sd']:.2f}" for each in summary.get("random", {}).values()}, key=float)
            said = ["NOT CONVERGED"] * (not fit.converged) + [flag for text, flag in _FLAGS.items() if text in warnings]
            show(
                name,
                group or "penalised",
                summary.get("n_random", ""),
                cost.cpu_seconds,
                cost.cpu_seconds / unit,
                cost.megabytes,
                " to ".join(sds[:1] + sds[1:][-1:]),
                f"{summary.get('aic') or 2 * fit.objective + 2 * summary['n_parameters']:.1f}",
                fit.reference_points.get("ofl"),
                rho(fit, peels) if peels and fit.converged else "",
                ", ".join(said),
            )


def marginal_gradient(years: int) -> tuple[int, float]:
    """The count of effects, and the least seconds of a gradient at new fixed effects, with its search for the mode."""
    model = document(years, 20, 1) | {"process_error": {"sd": {"start": 0.15, "scale": "log"}}}
    problem = gmacs.Model.from_dict(model).objective().simulate(1)._problem
    marginal, times = Marginal(Joint(problem, Settings()), problem.random), []
    for step in range(6):
        start = time.process_time()
        assert np.isfinite(marginal.evaluate(problem.start + 1e-3 * step)[0])
        times.append(time.process_time() - start)
    return int(problem.random.sum()), min(times[1:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=("stocks", "years"))
    parser.add_argument("stocks", nargs="*", default=FIVE)
    parser.add_argument("--random", action="append")
    parser.add_argument("--peels", type=int, default=5)
    asked = parser.parse_intermixed_args()
    if asked.part == "stocks":
        stocks(asked.stocks, asked.random or GROUPS, asked.peels)
        return
    show("Years", "Effects", "Marginal gradient, seconds", "Times")
    found = {years: marginal_gradient(years) for years in (30, 300)}
    for years, (count, seconds) in found.items():
        show(years, count, seconds, seconds / found[30][1])


if __name__ == "__main__":
    main()
