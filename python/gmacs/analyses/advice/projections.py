"""Projections over many futures, from the estimate or from draws."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from gmacs.analyses.advice.limits import catch_limits
from gmacs.analyses.advice.plans import FEW_FUTURES, remarks
from gmacs.analyses.advice.processes import going_on, processes_of
from gmacs.analyses.advice.simulation_error import error_of_mean
from gmacs.analyses.refits import Parcel, about, stream
from gmacs.analyses.runner import Runner
from gmacs.core.inputs import Array
from gmacs.errors import InputError, SpecError
from gmacs.estimation.covariance import FactoredCovariance
from gmacs.estimation.optimiser import Mask
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.knowledge import MOST_EFFORT
from gmacs.management.projection import NoTacError, ProjectedYear, Projector, Strategy
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record
from gmacs.results.state import State
from gmacs.results.summary import Json
from gmacs.results.tables import DRAW_SUMMARY, Row, Table, summarise_draws
from gmacs.spec.management import Projection

QUANTITIES = ("ssb", "b_over_bmsy", "catch", "retained", "fishing_mortality", "recruits")
_FUTURES_IN_A_JOB = 100


def normal_draws(base: Record, count: int, seed: int) -> Array:
    """From the fit's normal approximation. What is at a bound or not identifiable stays at its estimate."""
    known, covariance, rng = base.precision, base.covariance, stream(seed, 0)
    if (known is None and not isinstance(covariance, FactoredCovariance)) or not base.summary["converged"]:
        raise InputError("draws from the covariance need a converged fit with standard errors")
    problem, held = base.state.problem, {*base.summary["at_bound"], *base.summary["not_identifiable"]}
    free = np.array([name not in held for name in base.names], dtype=bool)
    if isinstance(covariance, FactoredCovariance):
        draws = covariance.draws(_errors(covariance.hessian, free[covariance.varied], count, rng), rng)
    else:
        assert known is not None
        draws = base.x + _errors(known, free, count, rng)
    return np.clip(draws, problem.lower, problem.upper)


def _errors(precision: Array, free: Mask, count: int, rng: np.random.Generator) -> Array:
    own, errors = precision[np.ix_(free, free)], np.zeros((count, len(free)))
    scale = 1 / np.sqrt(own.diagonal())
    values, vectors = np.linalg.eigh(own * np.outer(scale, scale))
    errors[:, free] = (
        rng.standard_normal((count, len(scale))) @ ((vectors / np.sqrt(np.abs(values))) @ vectors.T) * scale
    )
    return errors


def _quantities(projector: Projector, year: ProjectedYear) -> list[float]:
    """In the order of `QUANTITIES`, then the model's named quantities, and then the TAC if there is a harvest rule."""
    outcome = year.outcome
    biomass, catches = outcome.spawning_biomass, (outcome.dead.sum(), outcome.retained.sum())
    named = [*outcome.quantities, year.tac] if projector.harvest else outcome.quantities
    return [biomass, biomass / projector.b_msy, *catches, year.fishing_mortality, year.recruits, *named]


def _run(projector: Projector, luck: Array) -> tuple[list[list[list[float]]], bool]:
    """One future's values by strategy, year and quantity, and whether a TAC could not be landed in it."""
    courses = [projector.run(each, luck) for each in projector.strategies]
    short = bool(projector.harvest) and any(map(projector.falls_short, courses[-1]))
    return [[_quantities(projector, year) for year in course] for course in courses], short


def _project(parcel: Parcel, plan: Projection, seed: int, draws: dict[int, list[float]], replicates: range) -> Json:
    """One job's futures. All strategies get the same random recruitment, so that they differ by strategy alone."""
    problem, found = parcel.open(), {}
    processes = processes_of(problem, plan.years)
    for draw, x in draws.items():
        try:
            rule = ControlRule(problem, State(problem, np.array(x)).core)
            projector = Projector(rule, plan)
        except UnreachableError:
            continue
        runs = []
        try:
            for replicate in replicates:
                if processes:
                    projector = Projector(processes.rule(rule, np.array(x), stream(seed, draw, replicate, 1)), plan)
                runs.append(_run(projector, projector.recruitment.draw(stream(seed, draw, replicate))))
        except UnreachableError:
            continue
        except NoTacError as error:
            # Leaving out just the futures in which the rule fails would bias the rest.
            return {"refused": str(error)}
        values, short = np.array([each for each, _ in runs]), sum(short for _, short in runs)
        # A user's formula that is not a number in some future does not make that future a failure.
        if np.isfinite(values[..., : len(QUANTITIES)]).all():
            found[draw] = {"ofl": rule.now.ofl, "values": values.swapaxes(2, 3).tolist(), "short": short}
    return {"draws": found}


def _label(strategy: Strategy, plan: Projection) -> str:
    if isinstance(strategy, str):
        return strategy.upper() + ", capped" * (plan.control_rule and strategy == "tac")
    scale = "Fmsy" if plan.of_fmsy else "recent F" if plan.relative else None
    label = f"{strategy:g} x {scale}" if scale else f"F = {strategy:g}"
    return label + ", capped" * (plan.control_rule and strategy > 0)


def _jobs(base: Record, plan: Projection, seed: int, sets: Array, replicates: int) -> dict[int, partial[Json]]:
    width, parcel = max(_FUTURES_IN_A_JOB // replicates, 1), Parcel.holding(base.state.problem)
    jobs = [
        partial(
            _project,
            parcel,
            plan,
            seed,
            dict(enumerate(sets[first : first + width].tolist(), first + 1)),
            range(replicates)[start : start + _FUTURES_IN_A_JOB],
        )
        for first in range(0, len(sets), width)
        for start in range(0, replicates, _FUTURES_IN_A_JOB)
    ]
    return dict(enumerate(jobs, 1))


def forecast(
    base: Record, runner: Runner, plan: Projection, draws: Array | None, seed: int, p_star: float | None
) -> Analysis:
    try:
        rule = ControlRule(base.state.problem, base.state.core)
        projector = Projector(rule, plan)
    except (UnreachableError, SpecError, NoTacError) as error:
        raise InputError(f"there is no projection: {error}") from None
    notes = remarks(base, rule, projector)
    sets = base.x[None] if draws is None else draws
    has_no_luck = projector.recruitment.is_certain and not processes_of(rule.problem, plan.years)
    replicates = 1 if has_no_luck else max(plan.replicates, 1)
    results = list(runner.run("projection", _jobs(base, plan, seed, sets, replicates)).values())
    if refusal := next((result["refused"] for result in results if "refused" in result), None):
        raise InputError(f"there is no projection: {refusal}")
    found = [(int(draw), each) for result in results for draw, each in result.get("draws", {}).items()]
    failure = next(
        (result["error"] for result in results if "error" in result), "they have no reference points, or are not finite"
    )
    if not found:
        raise InputError(f"every projection failed: {failure}")
    values = np.concatenate([each["values"] for _, each in found])  # by future, strategy, quantity and year
    ofls = {} if draws is None else {draw: each["ofl"] for draw, each in found}
    if lost := len(sets) * replicates - len(values):
        notes.append(f"{lost} of {len(sets) * replicates} futures are left out: {failure}")
    certain = draws is None and has_no_luck
    if not certain and (count := len(ofls) or len(values)) < FEW_FUTURES:
        notes.append(
            f"chances and intervals from {count} {'draws' if ofls else 'futures'} are rough: "
            f"ask for {FEW_FUTURES} or more with {'--draws' if ofls else '--replicates'}"
        )

    if short := sum(each.get("short", 0) for _, each in found):
        notes.append(
            f"in {short} of {len(values)} futures, some year's TAC cannot be landed at {MOST_EFFORT} times F_MSY"
        )

    quantities = (*QUANTITIES, *base.state.problem.quantities.yearly, *["tac"] * bool(projector.harvest))
    if undefined := [name for q, name in enumerate(quantities) if not np.isfinite(values[:, :, q]).all()]:
        notes.append(f"not a finite number in some futures: {', '.join(undefined)}")
        values[~np.isfinite(values)] = math.nan

    owners = np.array([draw for draw, each in found for _ in each["values"]]) if ofls else None

    def errors(outcomes: Array) -> Array:
        return np.zeros(outcomes.shape[1:]) if certain else error_of_mean(outcomes, owners)

    years = range(base.spec.years[1] + 1, base.spec.years[1] + 1 + plan.years)
    labels = [_label(strategy, plan) for strategy in projector.strategies]
    rows: list[Row] = [
        (label, year, quantity, *summarised, error)
        for s, label in enumerate(labels)
        for q, quantity in enumerate(quantities)
        for year, summarised, error in zip(
            years, summarise_draws(values[:, s, q]), errors(values[:, s, q]).tolist(), strict=True
        )
    ]
    # The tolerance lets a stock that has settled at B_MSY count as rebuilt despite rounding error.
    above = (values[:, :, QUANTITIES.index("b_over_bmsy")] >= 1 - 1e-9).astype(float)
    reached = np.maximum.accumulate(above, axis=2)
    chances = np.array([above.mean(axis=0), reached.mean(axis=0), errors(above), errors(reached)])
    rebuilding: list[Row] = [
        (label, year, *chances[:, s, t].tolist()) for s, label in enumerate(labels) for t, year in enumerate(years)
    ]
    limits = catch_limits(base, rule, np.array(list(ofls.values())), p_star, notes)
    curve = projector.recruitment.curve
    summary = about(base, notes) | {
        "seed": seed,
        "draws": len(ofls),
        "futures": len(values),
        "simulation_error": {"probability": float(chances[2:].max(initial=0)) if chances.size else math.nan},
        "bmsy": projector.b_msy,
        "recruitment": {"method": projector.recruitment.method, "steepness": curve and curve.relation.steepness},
        "processes": [group.path for group in going_on(rule.problem)],
        **limits,
        "rebuilt_by": {
            label: next((year for year, chance in zip(years, chances[0, s], strict=True) if chance >= 0.5), None)
            for s, label in enumerate(labels)
        },
    }
    of_chances = ("probability", "probability_by_then", "simulation_error", "simulation_error_by_then")
    tables = {
        "projection": Table(("strategy", "year", "quantity", *DRAW_SUMMARY, "simulation_error"), rows),
        "rebuilding": Table(("strategy", "year", *of_chances), rebuilding),
        "ofl_draws": Table(("draw", "ofl"), list(ofls.items())),
    }
    return Analysis("project", summary, tables, Fit(base))
