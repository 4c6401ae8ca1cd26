"""Fits from scattered start values: is the optimum the best one?"""

from __future__ import annotations

from functools import partial
from typing import Literal

import numpy as np

from gmacs.analyses.refits import (
    OUTLINE,
    POINTS,
    QUICK,
    SAME_OPTIMUM,
    Parcel,
    about,
    fit_near,
    outline,
    outline_row,
    stream,
    troubles,
)
from gmacs.analyses.runner import Runner
from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.estimation.joint import Joint
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record, run_fit, values_of
from gmacs.results.summary import Json
from gmacs.results.tables import Table

Shape = Literal["normal", "uniform", "logit"]


def jittered_start(problem: Problem, sd: float, rng: np.random.Generator, shape: Shape = "normal") -> Array:
    """Start values moved at random, in one of ADMB GMACS's three ways, by amounts that scale with the bounds.

    A bound that is absent or far away counts as 10 times the start value away, or 10 if that is more. No value goes
    more than 99% of the way to a bound.
    """
    x = problem.start
    most = 10 * np.maximum(np.abs(x), 1)
    below, above = np.minimum(x - problem.lower, most), np.minimum(problem.upper - x, most)
    if shape == "uniform":
        step = sd * (below + above) * rng.uniform(-0.5, 0.5, len(x))
    elif shape == "logit":
        odds = below * np.exp(np.clip(sd * rng.standard_normal(len(x)), -30, 30))
        step = (below + above) * odds / (odds + above) - below
    else:
        noise = sd / 4 * rng.standard_normal(len(x))
        step = noise * np.where(noise > 0, above, below)
    return _with_a_slope(problem, x + np.clip(step, -0.99 * below, 0.99 * above))


def _with_a_slope(problem: Problem, x: Array) -> Array:
    """Move back towards its start any parameter that was jittered to where it has no effect.

    There, as with growth below zero, its gradient is all but zero, so the optimiser could never bring it back.
    """
    joint = Joint(problem, QUICK)
    usual = np.abs(joint.evaluate(problem.start)[1])
    for _ in range(10):
        lost = ~(np.abs(joint.evaluate(x)[1]) >= 1e-6 * usual)
        if not lost.any():
            break
        x = np.where(lost, (x + problem.start) / 2, x)
    return x


def _run(parcel: Parcel, own_start: list[float], sd: float, seed: int, run: int) -> Json:
    problem = parcel.open().started_at(own_start)
    record = run_fit(problem, QUICK, jittered_start(problem, sd, stream(seed, run)))
    return outline(record.summary) | {"values": values_of(record)}


def _optima(results: list[Json]) -> list[list[Json]]:
    """The converged runs, grouped by the optimum that they found, best first."""
    groups: list[list[Json]] = []
    for result in sorted((each for each in results if each.get("converged")), key=lambda each: each["objective"]):
        if not groups or result["objective"] - groups[-1][0]["objective"] > SAME_OPTIMUM:
            groups.append([])
        groups[-1].append(result)
    return groups


def jitter(base: Record, problem: Problem, runner: Runner, runs: int, seed: int, sd: float) -> Analysis:
    job = partial(_run, Parcel.of(problem.spec), problem.start.tolist(), sd, seed)
    results = runner.run("jitter", {run: partial(job, run) for run in range(1, runs + 1)})
    optima, best, notes = _optima(list(results.values())), base, troubles(results, "jittered fits")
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
