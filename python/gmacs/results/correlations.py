"""What a fit's covariance says of its parameters: which go together, and which combinations the data do not inform."""

from __future__ import annotations

from collections import Counter

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.estimation.covariance import Covariance, among
from gmacs.estimation.joint import Positions
from gmacs.estimation.optimiser import stride_of
from gmacs.results.state import State
from gmacs.results.tables import Row, Table

# Rules of thumb.
_STRONG = 0.7
_MOST_PAIRS = 30
_UNINFORMED = 0.75  # strides of standard error; a stride is 2 on a log scale, or a quarter of the range of the bounds
_TAKES_PART = 0.5  # correlation with the least known parameter of a combination
_MOST_COMBINATIONS = 20
_MOST_NAMED = 4


def families(problem: Problem) -> list[str]:
    """For each parameter, its group of deviations, or its name without a final index."""
    found = [name.rpartition("[")[0] if name[-2:-1].isdigit() and name[-1] == "]" else name for name in problem.names]
    for group in problem.groups:
        for k in group.positions:
            found[k] = group.path
    return found


def _listed_among(problem: Problem, whole: Covariance) -> tuple[Positions, Array]:
    """The parameters that the tables cover, which leave out random effects by size; and their covariance."""
    shown = np.flatnonzero(~problem.by_size)
    return shown, among(whole, shown)


def strongest(problem: Problem, whole: Covariance) -> Table:
    """The strongest pair between each two families, on the scales of estimation, and how many such pairs are strong."""
    shown, covariance = _listed_among(problem, whole)
    se = np.sqrt(np.maximum(covariance.diagonal(), 0))
    with np.errstate(all="ignore"):
        correlation = np.triu(np.nan_to_num(covariance / np.outer(se, se), posinf=0, neginf=0), 1)
    first, second = np.nonzero(np.abs(correlation) >= _STRONG)
    order = np.argsort(-np.abs(correlation[first, second]), kind="stable")
    family = np.unique(np.array(families(problem))[shown], return_inverse=True)[1]
    pairs = np.sort([family[first[order]], family[second[order]]], axis=0)
    _, leading, counts = np.unique(pairs[0] * len(se) + pairs[1], return_index=True, return_counts=True)
    rows: list[Row] = []
    for lead, count in sorted(zip(leading.tolist(), counts.tolist(), strict=True))[:_MOST_PAIRS]:
        i, j = first[order[lead]], second[order[lead]]
        rows.append((problem.names[shown[i]], problem.names[shown[j]], float(correlation[i, j]), count))
    return Table(("parameter", "other", "correlation", "pairs_alike"), rows)


def uninformed(state: State, whole: Covariance) -> Table:
    """The least known parameter, with those that move with it; then the same given that one, and so on."""
    problem = state.problem
    shown, covariance = _listed_among(problem, whole)
    stride, random = stride_of(state.x, problem.lower, problem.upper)[shown], problem.random[shown]
    left, family = np.nan_to_num(covariance) / np.outer(stride, stride), families(problem)
    rows: list[Row] = []
    while len(rows) < _MOST_COMBINATIONS:
        se = np.sqrt(np.maximum(left.diagonal(), 0))
        lead = int(np.argmax(se * ~random))
        if se[lead] < _UNINFORMED or random[lead]:
            break
        with np.errstate(all="ignore"):
            correlation = np.zeros(len(state.x))
            correlation[shown] = np.nan_to_num(left[lead] / (se * se[lead]), posinf=0, neginf=0)
        rising, falling = (_named(problem, family, sign * correlation) for sign in (1, -1))
        rows.append((problem.names[shown[lead]], float(se[lead] * stride[lead]), _in_words(rising, falling)))
        left = left - np.outer(left[lead], left[lead]) / left[lead, lead]
    return Table(("parameter", "se", "description"), rows)


def _named(problem: Problem, family: list[str], correlation: Array) -> list[str]:
    """The parameters that take part, with several of one family named together."""
    members = [k for k in np.argsort(-correlation, kind="stable").tolist() if correlation[k] > _TAKES_PART]
    counts, sizes = Counter(family[k] for k in members), Counter(family)
    names = (
        problem.names[k]
        if counts[family[k]] < 3
        else f"{'all' if counts[family[k]] == sizes[family[k]] else counts[family[k]]} of {family[k]}"
        for k in members
    )
    return list(dict.fromkeys(names))


def _listed(names: list[str]) -> str:
    shown = names if len(names) <= _MOST_NAMED else [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, (", ".join(shown[:-1]), shown[-1])))


def _in_words(rising: list[str], falling: list[str]) -> str:
    if falling:
        return f"Raising {_listed(rising)} while lowering {_listed(falling)} hardly changes the fit."
    if len(rising) > 1:
        return f"Raising or lowering {_listed(rising)} together hardly changes the fit."
    return f"Raising or lowering {rising[0]} hardly changes the fit."
