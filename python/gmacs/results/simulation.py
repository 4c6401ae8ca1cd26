"""Data drawn from a model: each term of the likelihood simulates its own."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gmacs.assembly.problem import Array
from gmacs.assembly.series import options_of
from gmacs.results.fits_to_data import FittedSample, recapture_groups, samples
from gmacs.results.state import State
from gmacs.spec.data import CompositionSeries
from gmacs.spec.model import Spec

Random = np.random.Generator


def simulated(state: State, rng: Random, *, process_error: bool = False) -> tuple[Spec, State]:
    """The model with new data, and the truth behind them.

    Random effects are drawn anew; with `process_error`, so are penalised deviations that have a density.
    """
    truth = _redrawn(state, rng, process_error=process_error)
    spec = state.spec
    tables: dict[str, Any] = {table: _amounts(truth, table, rng) for table in ("catch", "indices", "mortality")}
    tables |= {"compositions": _compositions(truth, rng), "increments": _increments(truth, rng)}
    tables |= {table: _recaptures(truth, table, rng) for table in ("size_tags", "area_tags")}
    # Simulated parts of a sample are already in proportion to each other.
    joined = {name: options.model_copy(update={"join": "as_given"}) for name, options in spec.compositions.items()}
    return spec.model_copy(update={"data": spec.data.model_copy(update=tables), "compositions": joined}), truth


def _redrawn(state: State, rng: Random, *, process_error: bool) -> State:
    problem, x = state.problem, state.x.copy()
    recruitment = state.spec.recruitment
    chosen = [group for group in problem.groups if group.node.random or process_error]
    for group in chosen:
        if group.sd is None or (recruitment.penalty and group.node is recruitment.deviations):
            continue
        sd, correlation = state.core.values([group.sd, -1 if group.correlation is None else group.correlation])
        for run in group.runs:
            x[run[0]] = sd * rng.standard_normal()
            for k in run[1:]:
                x[k] = correlation * x[k - 1] + sd * math.sqrt(1 - correlation**2) * rng.standard_normal()
        x[group.positions] -= x[group.positions].mean() * group.node.centred
    state = State(problem, x) if chosen else state
    if recruitment.penalty and any(group.node is recruitment.deviations for group in chosen):
        return _with_drawn_residuals(state, rng)
    return state


def _with_drawn_residuals(state: State, rng: Random) -> State:
    """A year's expected recruitment depends on earlier years, so the deviations are set one by one."""
    problem, x = state.problem, state.x.copy()
    (penalty,) = problem.description["recruitment_penalties"]
    for k, row in enumerate(penalty["rows"]):
        position = problem.position.get(f"recruitment.deviations[{problem.layout.years[row['year']]}]")
        if position is not None and row["log_recruits"] != row["log_expected"]:
            term = state.core.term(penalty["term"])
            x[position] += term["predicted"][k] + term["spread"][k] * rng.standard_normal() - term["observed"][k]
            state = State(problem, x.copy())
    return state


def _amounts(state: State, table: str, rng: Random) -> tuple[Any, ...]:
    rows = list(getattr(state.spec.data, table))
    for name, result in state.series(table).items():
        options = options_of(state.spec, table, name)
        for (i,), mean, sd in zip(result.term.rows, result.predicted.tolist(), result.spread.tolist(), strict=True):
            row = rows[i]
            if row.value is None:
                continue
            if options.likelihood == "normal":
                # The sd is kept as it was, and an amount cannot be below zero.
                value = max(mean + sd * rng.standard_normal(), 1e-6 * mean)
                rows[i] = row.model_copy(update={"value": value, "cv": row.cv * row.value / value})
            else:
                error = (
                    rng.standard_t(options.degrees_of_freedom)
                    if options.likelihood == "student_t"
                    else rng.standard_normal()
                )
                rows[i] = row.model_copy(update={"value": mean * math.exp(min(sd * error, 100))})
    return tuple(rows)


def _proportions(options: CompositionSeries, sample: FittedSample, rng: Random) -> Array:
    p, kind = sample.predicted / sample.predicted.sum(), options.likelihood
    if kind == "dirichlet":
        return rng.dirichlet(np.maximum(sample.size * p, 1e-10))
    if kind in ("punt_kennedy", "multivariate_logistic"):
        sd = 1 / np.sqrt(sample.size * (np.maximum(p, 1e-3) if kind == "punt_kennedy" else 1))
        return np.asarray(p * np.exp(sd * rng.standard_normal(len(p))))
    count = sample.size
    if kind == "dirichlet_multinomial":
        count = sample.input_size * options.sample_size_weight
        p = rng.dirichlet(np.maximum(sample.prior_size * p, 1e-10))
    return rng.multinomial(max(round(count), 1), p).astype(float)


def _compositions(state: State, rng: Random) -> tuple[Any, ...]:
    rows = list(state.spec.data.compositions)
    for name, result in state.series("compositions").items():
        options = options_of(state.spec, "compositions", name)
        for sample in samples(state, name, result):
            if not sample.size:
                continue
            drawn = _proportions(options, sample, rng)
            rest = iter((drawn / drawn.sum()).tolist())
            for i, (row, bins) in zip(sample.positions, sample.parts, strict=True):
                rows[i] = row.model_copy(
                    update={"values": tuple(next(rest) if k in bins else 0.0 for k in range(len(row.values)))}
                )
    return tuple(rows)


def _increments(state: State, rng: Random) -> tuple[Any, ...]:
    rows = list(state.spec.data.increments)
    for name, result in state.series("increments").items():
        options = options_of(state.spec, "increments", name)
        seen = [rows[i].increment for (i,) in result.term.rows]
        outliers = state.core.values([state.problem.parameters.steady(options.outlier_share)])[0]
        for (i,), mean, sd in zip(result.term.rows, result.predicted.tolist(), result.spread.tolist(), strict=True):
            if options.likelihood == "lognormal":
                value = mean * math.exp(sd * rng.standard_normal())
            elif options.likelihood == "gamma":
                value = max(rng.gamma((mean / sd) ** 2, sd**2 / abs(mean)), 1e-9)
            else:
                value = rng.uniform(min(seen), max(seen)) if rng.random() < outliers else rng.normal(mean, sd)
            rows[i] = rows[i].model_copy(update={"increment": float(value)})
    return tuple(rows)


def _recaptures(state: State, table: str, rng: Random) -> tuple[Any, ...]:
    """As many are recaptured as were; where they are is drawn."""
    population = state.spec.population
    field, places = ("recapture_size", population.midpoints) if table == "size_tags" else ("area", population.areas)
    old, rows = getattr(state.spec.data, table), []
    for result in state.series(table).values():
        for positions, counts, shares in recapture_groups(result):
            chances = np.maximum(shares, 0)
            drawn = rng.multinomial(round(sum(counts)), chances / chances.sum()).tolist()
            rows += [
                old[positions[0]].model_copy(update={field: place, "count": float(n)})
                for place, n in zip(places, drawn, strict=True)
                if n
            ]
    return tuple(rows)
