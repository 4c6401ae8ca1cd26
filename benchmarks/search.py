"""How often the search ends at the best known optimum from jittered starts, and what it costs.

    python benchmarks/search.py [--runs N] [--first K] [MODEL...]

A model is a folder, or the name of a real assessment. Each run jitters the start values, and the plain fit and the
search then know no others. Costs are processor time on one thread, as multiples of the plain fit's from the model's own
start values, standard errors included.
"""

from __future__ import annotations

import argparse
import time
from functools import partial

import numpy as np
from measuring import SIX, STOCKS, show

import gmacs
from gmacs.analyses.refits import stream
from gmacs.analyses.runner import Runner, Store
from gmacs.assembly.problem import Problem
from gmacs.estimation.basins import SAME_OPTIMUM
from gmacs.estimation.jittering import jittered_start
from gmacs.estimation.settings import Settings
from gmacs.optima.search import searched
from gmacs.results.record import run_fit

SD = 0.1


def one_run(problem: Problem, run: int) -> tuple[float, float, float]:
    """The objective after the plain fit and after the search, and the seconds that both took."""
    problem = problem.started_at(jittered_start(problem, SD, stream(1, run)))
    start = time.process_time()
    first = run_fit(problem, Settings())
    best = searched(first, problem, partial(run_fit, problem), Settings(), Runner(Store(None, ""), workers=1), run)
    plain, found = (each.summary["objective"] if each.summary["converged"] else np.inf for each in (first, best))
    seconds, search = time.process_time() - start, best.summary["search"]
    print(f"run {run}: {plain:.3f}, then {found:.3f} in {seconds:.1f} s; {search['verdict']}", flush=True)
    return plain, found, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=SIX)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--first", type=int, default=1, help="the number of the first run, which is its seed")
    asked = parser.parse_args()
    show("Model", "Best", "Plain fit, seconds", "Plain fits at the best", "Searches at the best", "Mean cost", "Most")
    for name in asked.models:
        model, start = gmacs.load(STOCKS / name), time.process_time()
        own = model.fit(threads=1).objective
        unit = time.process_time() - start
        runs = range(asked.first, asked.first + asked.runs)
        plain, found, seconds = np.array([one_run(model._problem, run) for run in runs]).T
        best = min(own, found.min())
        counts = (int((each <= best + SAME_OPTIMUM).sum()) for each in (plain, found))
        show(
            (STOCKS / name).name,
            f"{best:.3f}",
            unit,
            *counts,
            float(seconds.mean() / unit),
            float(seconds.max() / unit),
        )


if __name__ == "__main__":
    main()
