"""Fits from scattered start values: is the optimum the best one?"""

from __future__ import annotations

from functools import partial

from gmacs.analyses.refits import (
    OUTLINE,
    POINTS,
    QUICK,
    Parcel,
    about,
    converged_by_optimum,
    fit_near,
    outline,
    outline_row,
    stream,
    troubles,
)
from gmacs.analyses.runner import Runner, Store
from gmacs.assembly.problem import Problem
from gmacs.estimation.basins import SAME_OPTIMUM
from gmacs.estimation.jittering import jittered_start
from gmacs.optima.search import searched
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record, run_fit, values_of
from gmacs.results.summary import Json
from gmacs.results.tables import Table


def _run(parcel: Parcel, own_start: list[float], sd: float, seed: int, search: bool, run: int) -> Json:
    problem, rng = parcel.open().started_at(own_start), stream(seed, run)
    problem = problem.started_at(jittered_start(problem, sd, rng))
    record = run_fit(problem, QUICK)
    if search:
        alone = Runner(Store(None, ""), workers=1)
        record = searched(
            record, problem, partial(run_fit, problem), QUICK, alone, int(rng.integers(2**63)), explain=False
        )
    return outline(record.summary) | {"values": values_of(record)}


def jitter(
    base: Record, problem: Problem, runner: Runner, runs: int, seed: int, sd: float, search: bool = False
) -> Analysis:
    job = partial(_run, Parcel.of(problem.spec), problem.start.tolist(), sd, seed, search)
    results = runner.run("jitter", {run: partial(job, run) for run in range(1, runs + 1)})
    optima, best, notes = converged_by_optimum(results.values()), base, troubles(results, "jittered fits")
    if optima and (
        not base.summary["converged"] or optima[0][0]["objective"] < base.summary["objective"] - SAME_OPTIMUM
    ):
        best = fit_near(problem, optima[0][0]["values"], standard_errors=True)
        best.summary["provenance"] = base.summary["provenance"]
        notes.append(
            f"the model's own start values do not lead to the best optimum: {best.summary['objective']:.3f} was found, "
            "and is saved; give it as --par to go on from it"
        )
    at_best = sum(each["objective"] <= best.summary["objective"] + SAME_OPTIMUM for group in optima for each in group)
    columns = ("optimum", "objective", "runs", "final_ssb", *POINTS)
    rows = [
        (k, group[0]["objective"], len(group), *(group[0][name] for name in columns[3:]))
        for k, group in enumerate(optima, 1)
    ]
    summary = about(best, notes) | {
        "fit": outline(base.summary),
        "best": outline(best.summary),
        "seed": seed,
        "sd": sd,
        "search": search,
        "runs": runs,
        "runs_converged": sum(map(len, optima)),
        "runs_failed": sum("error" in each for each in results.values()),
        "share_at_best": at_best / runs,
        "optima": [dict(zip(columns[1:], row[1:], strict=True)) for row in rows],
    }
    tables = {
        "optima": Table(columns, rows),
        "runs": Table(("run", *OUTLINE), [(run, *outline_row(result)) for run, result in results.items()]),
    }
    return Analysis("jitter", summary, tables, Fit(best))
