"""Deviations drawn from their own densities."""

from __future__ import annotations

import math

import numpy as np

from gmacs.assembly.parameters import Group
from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.results.state import State
from gmacs.spec.tree import replaced


def redrawn(state: State, rng: np.random.Generator, *, penalised: bool) -> State:
    """With new random effects; with `penalised`, also the other deviations that have a density."""
    problem, x = state.problem, state.x.copy()
    recruitment = state.spec.recruitment
    chosen = [group for group in problem.groups if group.node.random or penalised]
    by_penalty = [group for group in chosen if recruitment.penalty and group.node is recruitment.deviations]
    by_sd = [group for group in chosen if group.sd is not None and group.node.weight and group not in by_penalty]
    for group in by_sd:
        _draw(group, state, x, rng)
        _constrain(group, problem, x)
    # Last, because expected recruitment depends on everything else.
    for group in by_penalty:
        _draw_about_expected(group, problem, x, rng)
        _constrain(group, problem, x)
    return State(problem, x) if by_sd or by_penalty else state


def _draw(group: Group, state: State, x: Array, rng: np.random.Generator) -> None:
    """The parameters of a random walk are its steps, so only AR(1) needs the one before."""
    sd, correlation = (0.0 if each is None else state.core.value(each) for each in (group.sd, group.correlation))
    for run in group.runs:
        x[run[0]] = sd * rng.standard_normal()
        for k in run[1:]:
            x[k] = correlation * x[k - 1] + sd * math.sqrt(1 - correlation**2) * rng.standard_normal()


def _draw_about_expected(group: Group, problem: Problem, x: Array, rng: np.random.Generator) -> None:
    """A year's expected recruitment depends on earlier years, so the deviations are set one by one."""
    if group.node.centred:
        # Otherwise each new value would shift those already drawn.
        problem = Problem(replaced(problem.spec, ("recruitment", "deviations", "centred"), False))
    (penalty,) = problem.description.recruitment_penalties
    for k, row in enumerate(penalty.rows):
        position = problem.position.get(f"{group.path}[{problem.layout.years[row.year]}]")
        if position is not None and row.log_recruits != row.log_expected:
            term = State(problem, x).core.term(penalty.term)
            x[position] += rng.normal(term.predicted[k], term.sd[k]) - term.observed[k]


def _constrain(group: Group, problem: Problem, x: Array) -> None:
    own = group.positions
    x[own] = np.clip(x[own] - x[own].mean() * group.node.centred, problem.lower[own], problem.upper[own])
