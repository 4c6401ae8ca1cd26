"""Projections over many futures, from the estimate or from draws, and the catch limits' uncertainty."""

from __future__ import annotations

import math
import statistics
from functools import partial

import numpy as np

from gmacs.analyses.refits import Parcel, about, stream
from gmacs.analyses.runner import Runner
from gmacs.core.inputs import Array
from gmacs.errors import InputError, SpecError
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.projection import Projector, Strategy
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record
from gmacs.results.state import State
from gmacs.results.summary import Json
from gmacs.results.tables import DRAW_SUMMARY, Row, Table, summarise_draws
from gmacs.spec.management import Projection

QUANTITIES = ("ssb", "b_over_bmsy", "catch", "retained", "fishing_mortality", "recruits")
_FUTURES_IN_A_JOB = 100
_SHARES = (0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975)


def normal_draws(base: Record, count: int, seed: int) -> Array:
    """From the fit's normal approximation. What is at a bound or not identifiable stays at its estimate."""
    if base.precision is None or not base.summary["converged"]:
        raise InputError("draws from the covariance need a converged fit with standard errors")
    problem, held = base.state.problem, {*base.summary["at_bound"], *base.summary["not_identifiable"]}
    free = np.array([name not in held for name in base.names], dtype=bool)
    precision = base.precision[np.ix_(free, free)]
    scale = 1 / np.sqrt(precision.diagonal())
    values, vectors = np.linalg.eigh(precision * np.outer(scale, scale))
    draws = np.tile(base.x, (count, 1))
    draws[:, free] += (
        stream(seed, 0).standard_normal((count, len(scale))) @ ((vectors / np.sqrt(np.abs(values))) @ vectors.T) * scale
    )
    return np.clip(draws, problem.lower, problem.upper)


def _project(parcel: Parcel, plan: Projection, seed: int, draws: dict[int, list[float]], replicates: range) -> Json:
    """Every strategy meets the same recruitments, so that they differ by strategy alone."""
    problem, found = parcel.open(), {}
    for draw, x in draws.items():
        try:
            rule = ControlRule(problem, State(problem, np.array(x)).core)
            projector = Projector(rule, plan)
        except UnreachableError:
            continue
        futures = [projector.recruitment.draw(stream(seed, draw, replicate)) for replicate in replicates]
        courses = [[projector.run(strategy, future) for strategy in projector.strategies] for future in futures]
        values = [
            [
                (
                    c.ssb,
                    c.ssb / projector.b_msy,
                    c.dead.sum(axis=1),
                    c.retained,
                    c.rates[:, projector.directed].sum(axis=1),
                    c.recruits,
                )
                for c in each
            ]
            for each in courses
        ]
        if np.isfinite(values).all():
            found[draw] = {"ofl": float(rule.now.outcome["dead"].sum()), "values": np.array(values).tolist()}
    return {"draws": found}


def _label(strategy: Strategy, plan: Projection) -> str:
    if isinstance(strategy, str):
        return strategy.upper()
    return (f"{strategy:g} x recent F" if plan.relative else f"F = {strategy:g}") + ", capped" * (
        plan.control_rule and strategy > 0
    )


def _limits(base: Record, rule: ControlRule, drawn: list[float], p_star: float | None) -> Json:
    """Without draws, the OFL is taken as lognormal about its estimate."""
    ofl = float(rule.now.outcome["dead"].sum())
    se = base.summary.get("standard_errors", {}).get("reference_points", {}).get("ofl")

    def quantile(share: float) -> float | None:
        if drawn:
            return float(np.quantile(drawn, share))
        return (
            ofl * math.exp(min(statistics.NormalDist().inv_cdf(share) * se / ofl, 700))
            if se is not None and ofl > 0
            else None
        )

    by_buffer = rule.rule.abc_share * ofl
    return {
        "ofl": {"estimate": ofl, "se": se, "quantiles": {f"{share:g}": quantile(share) for share in _SHARES}},
        "abc": {
            "by_buffer": by_buffer,
            "buffer": 1 - rule.rule.abc_share,
            "p_star": p_star,
            "by_p_star": p_star and quantile(p_star),
        },
    }


def forecast(
    base: Record, runner: Runner, plan: Projection, draws: Array | None, seed: int, p_star: float | None
) -> Analysis:
    try:
        rule = ControlRule(base.state.problem, base.state.core)
        projector = Projector(rule, plan)
    except (UnreachableError, SpecError) as error:
        raise InputError(f"there is no projection: {error}") from None
    sets = dict(enumerate([base.x.tolist()] if draws is None else draws[: plan.most_draws].tolist(), 1))
    replicates = 1 if projector.recruitment.is_certain else max(plan.replicates, 1)
    width, parcel = max(_FUTURES_IN_A_JOB // replicates, 1), Parcel.of(base.spec)
    jobs = [
        partial(
            _project,
            parcel,
            plan,
            seed,
            {k: sets[k] for k in list(sets)[first : first + width]},
            range(replicates)[start : start + _FUTURES_IN_A_JOB],
        )
        for first in range(0, len(sets), width)
        for start in range(0, replicates, _FUTURES_IN_A_JOB)
    ]
    results = list(runner.run("projection", dict(enumerate(jobs, 1))).values())
    found = [(int(draw), each) for result in results for draw, each in result.get("draws", {}).items()]
    failure = next(
        (result["error"] for result in results if "error" in result), "they have no reference points, or are not finite"
    )
    if not found:
        raise InputError(f"every projection failed: {failure}")
    values = np.concatenate([each["values"] for _, each in found])  # by future, strategy, quantity and year
    ofls = {} if draws is None else {draw: each["ofl"] for draw, each in found}
    notes = (
        [f"{lost} of {len(sets) * replicates} futures are left out: {failure}"]
        if (lost := len(sets) * replicates - len(values))
        else []
    )
    if plan.state_harvest and plan.fishing and not plan.control_rule:
        notes.append("the state harvest strategy limits catches only together with the control rule, which is off")
    notes += [note for note in base.summary["warnings"] if note.startswith("the OFL")]

    years = range(base.spec.years[1] + 1, base.spec.years[1] + 1 + plan.years)
    labels = [_label(strategy, plan) for strategy in projector.strategies]
    rows: list[Row] = [
        (label, year, quantity, *spread)
        for s, label in enumerate(labels)
        for q, quantity in enumerate(QUANTITIES)
        for year, spread in zip(years, summarise_draws(values[:, s, q]), strict=True)
    ]
    above = values[:, :, QUANTITIES.index("b_over_bmsy")] >= 1
    now, by_then = above.mean(axis=0), np.maximum.accumulate(above, axis=2).mean(axis=0)
    rebuilding: list[Row] = [
        (label, *row)
        for s, label in enumerate(labels)
        for row in zip(years, now[s].tolist(), by_then[s].tolist(), strict=True)
    ]
    relation = projector.recruitment.relation
    summary = about(base, notes) | {
        "seed": seed,
        "draws": len(ofls),
        "futures": len(values),
        "bmsy": projector.b_msy,
        "recruitment": {"method": plan.recruitment.method, "steepness": relation and relation.steepness},
        **_limits(base, rule, list(ofls.values()), p_star),
        "rebuilt_by": {
            label: next((year for year, chance in zip(years, now[s], strict=True) if chance >= 0.5), None)
            for s, label in enumerate(labels)
        },
    }
    tables = {
        "projection": Table(("strategy", "year", "quantity", *DRAW_SUMMARY), rows),
        "rebuilding": Table(("strategy", "year", "probability", "probability_by_then"), rebuilding),
        "ofl_draws": Table(("draw", "ofl"), list(ofls.items())),
    }
    return Analysis("project", summary, tables, Fit(base))
