"""Deviations drawn from their own densities."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gmacs.assembly.deviations import Deviation, Group
from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.results.state import State
from gmacs.spec.tree import replaced


def redrawn(state: State, rng: np.random.Generator, *, penalised: bool) -> State:
    """The state with its random effects drawn anew; with `penalised`, other deviations that have a density too."""
    problem, x = state.problem, state.x.copy()
    recruitment = state.spec.recruitment
    chosen = [group for group in problem.groups if group.positions and (group.node.random or penalised)]
    by_penalty = [group for group in chosen if recruitment.penalty and group.node is recruitment.deviations]
    by_sd = [group for group in chosen if group.sd is not None and group.node.weight and group not in by_penalty]
    noise = [rng.standard_normal(len(group.members)) for group in by_sd]
    innovations = np.zeros(len(x))
    for group, own in zip(by_sd, noise, strict=True):
        innovations[group.positions] = own[: len(group.positions)]
    correlate(problem, state.core, innovations)
    for group, own in zip(by_sd, noise, strict=True):
        # An sd may have deviations of its own, which have just been drawn.
        known = State(problem, x.copy()) if len(group.sds) > 1 else state
        if len(group.positions) == len(group.members):
            draw(group, known.core, x, innovations)
        else:
            _draw_mapped(group, known, x, own)
        _constrain(group, state, x)
    # Last, because expected recruitment depends on everything else.
    for group in by_penalty:
        _draw_about_expected(group, problem, x, rng)
        _constrain(group, state, x)
    return State(problem, x) if by_sd or by_penalty else state


def equally_correlated(noise: Array, correlation: float) -> Array:
    """Independent standard normal rows, given one correlation with each other."""
    own = math.sqrt(1 - correlation)
    return np.asarray(own * noise + (math.sqrt(1 + (len(noise) - 1) * correlation) - own) * noise.mean(axis=0))


def correlate(problem: Problem, known: Evaluation, innovations: Array) -> None:
    """Give independent `innovations`, one for each parameter, the model's correlations among sets."""
    for correlation in problem.correlations:
        shared = known.value(correlation.value)
        for together in correlation.together:
            places = [each.position or 0 for each in together]
            innovations[places] = equally_correlated(innovations[places], shared)


def draw(group: Group, known: Evaluation, x: Array, innovations: Array, after: float = -math.inf) -> None:
    """Put into `x` a set's deviations for the years `after`, from their innovations and the `known` earlier ones.

    A random walk's parameters are its steps, which are independent.
    """
    by_year, by_size = (
        0.0 if each is None else known.value(each) for each in (group.correlation, group.size_correlation)
    )
    tables = [grid.rows for grid in group.grids] or [tuple(zip(stretch)) for stretch in group.stretches]
    for rows in tables:
        places = np.array([[-1 if each.position is None else each.position for each in row] for row in rows])
        past = sum(row[0].year is not None and row[0].year <= after for row in rows)
        fresh = innovations[places[past:]]
        for k in range(1, fresh.shape[1]):
            fresh[:, k] = by_size * fresh[:, k - 1] + math.sqrt(1 - by_size**2) * fresh[:, k]
        sds = _sds([row[0] for row in rows], known)
        before = known.values([each.value for each in rows[past - 1]]) / sds[past - 1] if past else None
        for t, own in enumerate(fresh, past):
            before = own if before is None else by_year * before + math.sqrt(1 - by_year**2) * own
            x[places[t]] = before * sds[t]


def _sds(stretch: Sequence[Deviation], known: Evaluation) -> Array:
    """The sd of each deviation."""
    return known.values([each.sd for each in stretch if each.sd is not None])


def _draw_mapped(group: Group, state: State, x: Array, noise: Array) -> None:
    """Draw deviations of which the map holds or joins some, conditional on those constraints."""
    correlation = 0.0 if group.correlation is None else state.core.value(group.correlation)
    members, own = group.members, group.positions
    # Takes the deviations to independent standard normal variables.
    whitening = np.eye(len(members))
    follows = np.flatnonzero([k > 0 for stretch in group.stretches for k in range(len(stretch))])
    whitening[follows, follows - 1] = -correlation
    whitening[follows] /= math.sqrt(1 - correlation**2)
    whitening /= _sds(members, state.core)
    design = whitening @ np.array([[each.position == k for k in own] for each in members], dtype=float)
    x[own] = np.linalg.lstsq(design, noise - whitening @ _held_values(group, state))[0]


def _held_values(group: Group, state: State) -> Array:
    """The value of each held deviation, and zero for each that is estimated."""
    return np.array([state.core.value(each.value) if each.position is None else 0.0 for each in group.members])


def _draw_about_expected(group: Group, problem: Problem, x: Array, rng: np.random.Generator) -> None:
    """A year's expected recruitment depends on earlier years, so the deviations are set one by one."""
    if group.node.centred:
        # Otherwise each new value would shift those already drawn.
        problem = Problem(replaced(problem.spec, ("recruitment", "deviations", "centred"), False))
    rows = {
        row.year: (each.term, k, row)
        for each in problem.description.recruitment_penalties
        for k, row in enumerate(each.rows)
    }
    positions = {each.label: each.position for each in group.members}
    for t, (index, k, row) in sorted(rows.items()):
        position = positions.get(str(problem.layout.years[t]))
        if position is not None and row.log_recruits != row.log_expected:
            term = State(problem, x).core.term(index)
            x[position] += rng.normal(term.predicted[k], term.sd[k]) - term.observed[k]


def _constrain(group: Group, state: State, x: Array) -> None:
    """Centre the new deviations if the model does, and keep them within their bounds."""
    problem, own = state.problem, group.positions
    if group.node.centred:
        estimated = [position for run in group.runs for position in run]
        x[own] -= (x[estimated].sum() + _held_values(group, state).sum()) / len(estimated)
    x[own] = np.clip(x[own], problem.lower[own], problem.upper[own])
