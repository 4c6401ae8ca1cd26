"""Deviations drawn from their own densities."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gmacs.assembly.deviations import Deviation, Group
from gmacs.assembly.problem import Problem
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
    for group in by_sd:
        # An sd may have deviations of its own, which have just been drawn.
        known = State(problem, x.copy()) if len(group.sds) > 1 else state
        (_draw if len(group.positions) == len(group.members) else _draw_mapped)(group, known, x, rng)
        _constrain(group, state, x)
    # Last, because expected recruitment depends on everything else.
    for group in by_penalty:
        _draw_about_expected(group, problem, x, rng)
        _constrain(group, state, x)
    return State(problem, x) if by_sd or by_penalty else state


def _draw(group: Group, state: State, x: Array, rng: np.random.Generator) -> None:
    """Draw a set of deviations into `x`. A random walk's parameters are its steps, which are independent."""
    correlation = 0.0 if group.correlation is None else state.core.value(group.correlation)
    for stretch, run in zip(group.stretches, group.runs, strict=True):
        standard = rng.standard_normal(len(run))
        for k in range(1, len(run)):
            standard[k] = correlation * standard[k - 1] + math.sqrt(1 - correlation**2) * standard[k]
        x[run] = standard * _sds(stretch, state)


def _sds(stretch: Sequence[Deviation], state: State) -> Array:
    """The sd of each deviation."""
    return state.core.values([each.sd for each in stretch if each.sd is not None])


def _draw_mapped(group: Group, state: State, x: Array, rng: np.random.Generator) -> None:
    """Draw deviations of which the map holds or joins some, conditional on those constraints."""
    correlation = 0.0 if group.correlation is None else state.core.value(group.correlation)
    members, own = group.members, group.positions
    # Takes the deviations to independent standard normal variables.
    whitening = np.eye(len(members))
    follows = np.flatnonzero([k > 0 for stretch in group.stretches for k in range(len(stretch))])
    whitening[follows, follows - 1] = -correlation
    whitening[follows] /= math.sqrt(1 - correlation**2)
    whitening /= _sds(members, state)
    design = whitening @ np.array([[each.position == k for k in own] for each in members], dtype=float)
    noise = rng.standard_normal(len(members))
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
