"""Data drawn from a model: each term of the likelihood simulates its own.

A series' weight says how much it counts in a fit, and does not change what is drawn.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.assembly.series import options_of
from gmacs.core.inputs import Array
from gmacs.results.fits_to_data import FittedSample, recapture_groups, samples
from gmacs.results.process_error import redrawn
from gmacs.results.state import State, TermResult
from gmacs.spec.data import CompositionSeries, IndexSeries
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Parameter

Random = np.random.Generator
Results = dict[str, TermResult]
_AMOUNTS = ("catch", "indices", "mortality")
_SCALED = (*_AMOUNTS, "compositions")


def simulated(state: State, rng: Random, *, process_error: bool = False) -> tuple[Spec, State]:
    """The model with new data, and the truth behind them.

    Random effects are drawn anew; with `process_error`, so are penalised deviations that have a density.
    """
    truth = redrawn(state, rng, penalised=process_error)
    spec, expected = state.spec, _expectations(state, truth)
    tables: dict[str, Any] = {table: _amounts(spec, table, expected[table], rng) for table in _AMOUNTS}
    tables["compositions"] = _compositions(truth, expected["compositions"], rng)
    tables["increments"] = _increments(truth, rng)
    tables |= {table: _recaptures(truth, table, rng) for table in ("size_tags", "area_tags")}
    # Simulated parts of a sample are already in proportion to each other.
    joined = {name: options.model_copy(update={"join": "as_given"}) for name, options in spec.compositions.items()}
    return spec.model_copy(update={"data": spec.data.model_copy(update=tables), "compositions": joined}), truth


def _expectations(fitted: State, truth: State) -> dict[str, Results]:
    """Analytic catchabilities and variances stay as fitted: the old data say nothing of a new population."""
    expected = {table: truth.series(table) for table in _SCALED}
    plain = None if truth is fitted else _without_analytic_scales(fitted)
    if plain is None:
        return expected
    before, after = State(plain, fitted.x), State(plain, truth.x)
    for table, results in expected.items():
        for name, result in results.items():
            scaled, old, new = (state.series(table)[name] for state in (fitted, before, after))
            results[name] = replace(
                result,
                predicted=new.predicted * _ratio(scaled.predicted, old.predicted),
                sd=new.sd * _ratio(scaled.sd, old.sd),
                sample_size=new.sample_size * _ratio(scaled.sample_size, old.sample_size),
            )
    return expected


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(np.divide(above, below, out=np.ones(len(above)), where=below != 0))


def _without_analytic_scales(state: State) -> Problem | None:
    spec = state.spec
    changed: dict[str, dict[str, Any]] = {}
    for table in _SCALED:
        for name in state.series(table):
            options = options_of(spec, table, name)
            update: dict[str, Any] = {"analytic_variance": False} if options.analytic_variance else {}
            if isinstance(options, IndexSeries) and (options.analytic_catchability or not options.catchability):
                update["analytic_catchability"] = False
                update["catchability"] = options.catchability or (Parameter(start=1, phase=0),)
            if update:
                changed.setdefault(table, dict(getattr(spec, table)))[name] = options.model_copy(update=update)
    return Problem(spec.model_copy(update=changed)) if changed else None


def _amounts(spec: Spec, table: str, results: Results, rng: Random) -> tuple[Any, ...]:
    rows = list(getattr(spec.data, table))
    for name, result in results.items():
        options = options_of(spec, table, name)
        columns = (result.observed.tolist(), result.predicted.tolist(), result.sd.tolist())
        for (i,), seen, mean, sd in zip(result.term.rows, *columns, strict=True):
            row = rows[i]
            heavy = options.likelihood == "student_t"
            error = sd * (rng.standard_t(options.degrees_of_freedom) if heavy else rng.standard_normal())
            if options.likelihood == "normal":
                # The sd is kept as it was, and an amount cannot be below zero.
                value = max(mean + error, 1e-6 * mean)
                update = {"value": value, "cv": row.cv * row.value / value}
            else:
                value = mean * math.exp(min(max(error, -100), 100))
                # Where a catch is inferred from effort, the effort is what is observed.
                update = {"effort": row.effort * value / seen} if row.value is None else {"value": value}
            rows[i] = row.model_copy(update=update)
    return tuple(rows)


def _multinomial_shares(size: float, chances: Array, rng: Random) -> Array:
    """A fractional size is rounded up or down at random, so that the variance is that of the size itself."""
    fewer = max(math.floor(size), 1)
    count = fewer + (rng.random() < (fewer + 1) * (1 - fewer / size)) if size > fewer else fewer
    return np.asarray(rng.multinomial(count, chances / chances.sum()) / count)


def _proportions(options: CompositionSeries, sample: FittedSample, floor: float, rng: Random) -> Array:
    """The normal likelihoods on proportions approximate the multinomial, so that is what they draw."""
    p, kind = sample.predicted, options.likelihood
    if kind == "dirichlet":
        return rng.dirichlet(np.maximum(sample.size * p, 1e-10))
    if kind == "dirichlet_multinomial":
        chances = rng.dirichlet(np.maximum(sample.prior_size * p, 1e-10))
        return _multinomial_shares(sample.input_size * options.sample_size_weight, chances, rng)
    if kind in ("punt_kennedy", "multivariate_logistic"):
        # A bin that expects under one animal would vary enough to swamp the sample, so it is held at one.
        precision = np.maximum(sample.size * (p + floor), 1) if kind == "punt_kennedy" else sample.size
        raised = (p + floor) * np.exp(rng.standard_normal(len(p)) / np.sqrt(precision))
        drawn = np.maximum(raised * (1 + floor * len(p)) / raised.sum() - floor, 0)
        return np.asarray(drawn / drawn.sum())
    return _multinomial_shares(sample.size, p, rng)


def _compositions(state: State, results: Results, rng: Random) -> tuple[Any, ...]:
    rows = list(state.spec.data.compositions)
    for (name, result), described in zip(results.items(), state.problem.description.compositions, strict=True):
        options = options_of(state.spec, "compositions", name)
        floors = state.core.values([row.floor for row in described.rows])
        for sample, floor in zip(samples(state, name, result), floors, strict=True):
            if not sample.size:
                continue
            drawn = iter(_proportions(options, sample, floor, rng).tolist())
            for i, (row, bins) in zip(sample.positions, sample.parts, strict=True):
                values = tuple(next(drawn) if k in bins else 0.0 for k in range(len(row.values)))
                rows[i] = row.model_copy(update={"values": values})
    return tuple(rows)


def _increments(state: State, rng: Random) -> tuple[Any, ...]:
    rows = list(state.spec.data.increments)
    for name, result in state.series("increments").items():
        options = options_of(state.spec, "increments", name)
        seen = [rows[i].increment for (i,) in result.term.rows]
        outliers = state.core.values([state.problem.parameters.steady(options.outlier_share)])[0]
        for (i,), mean, sd in zip(result.term.rows, result.predicted.tolist(), result.sd.tolist(), strict=True):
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
            first, total = old[positions[0]], sum(counts)
            drawn = total * _multinomial_shares(total, np.maximum(shares, 0), rng) if total else np.zeros(len(places))
            found = zip(places, drawn.round(9).tolist(), strict=True)
            rows += [first.model_copy(update={field: place, "count": n}) for place, n in found if n] or [first]
    return tuple(rows)
