"""The part of a quantity's variance that comes from an analytic catchability.

Such a catchability is not a parameter, so the delta method covers only how it changes with the parameters. It also has
sampling error, being a mean over the index's observations, and that is added here.
"""

from __future__ import annotations

import math

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.formula import evaluate_steps
from gmacs.core.inputs import Array
from gmacs.core.records.schedules import NONE
from gmacs.results.state import State

# In log catchability, for central differences.
_STEP = 1e-5


def analytic_at_start(problem: Problem) -> dict[str, float]:
    """Each index's analytic catchability at the start values, over that which the model gives it."""
    state, found = State(problem, problem.start), {}
    for record in problem.description.amounts:
        term = state.terms[record.term]
        if record.analytic_catchability and record.rows:
            given = record.rows[0].catchability
            ratio = float(term.catchability[0]) / (1 if given == NONE else state.core.value(given))
            found[term.term.name.removeprefix("indices.")] = ratio if 0 < ratio < math.inf else 1
    return found


def variance_from_catchability(state: State) -> Array:
    """The variance to add to each reported measure: (its slope in log q)² / (the information on log q)."""
    measures, reported = state.problem.quantities.measures, state.problem.description.quantities.reported
    parts = sorted(measures.made_of(reported))
    variance = np.zeros(len(reported))
    for catchability in (k for k in parts if measures.entries[k].kind == "analytic_catchability"):
        above, below = (_with_factor(state, parts, catchability, math.exp(step)) for step in (_STEP, -_STEP))
        slopes = np.array([above[k] - below[k] for k in reported]) / (2 * _STEP)
        variance += slopes**2 / _information(state, measures.entries[catchability].source)
    return variance


def _with_factor(state: State, parts: list[int], changed: int, factor: float) -> dict[int, float]:
    """The measures, with one multiplied by a factor. A formula's inputs come before it."""
    values: dict[int, float] = dict(zip(parts, state.core.measures(parts).tolist(), strict=True))
    values[changed] *= factor
    for k in parts:
        if (measure := state.problem.quantities.measures.entries[k]).formula:
            inputs = [[values[each] for each in listed] for listed in measure.inputs]
            values[k] = float(evaluate_steps(measure.formula, inputs)[0])
    return values


def _information(state: State, term: int) -> float:
    """The information on log catchability: the second derivative of the index's negative log-likelihood.

    An index with a weight of zero counts with a weight of one, as its catchability is still found from its data.
    """
    result, series = state.terms[term], next(each for each in state.problem.description.amounts if each.term == term)
    if series.likelihood == "student_t":
        freedom, squares = series.degrees_of_freedom, np.log(result.observed / result.predicted) ** 2
        width = freedom * result.sd**2
        precision = (freedom + 1) * (width - squares) / (width + squares) ** 2
    else:
        precision = (result.predicted if series.likelihood == "normal" else 1) ** 2 / result.sd**2
    return (result.weight or 1) * float(precision.sum())
