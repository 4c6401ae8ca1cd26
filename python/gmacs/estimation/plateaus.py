"""Parameters that can run off to infinity at no cost, which leaves a model without a proper posterior.

The usual case is a Dirichlet-multinomial's multiplier with no bound or prior: as it grows, the likelihood levels off at
the multinomial's. A chain then drifts on until rounding error swamps the objective, and stalls there.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.core.tape import ObjectiveTape
from gmacs.estimation.optimiser import stride_of

_MOST_STRIDES = 10
_LEVEL = 0.01  # the objective is level once it changes by less than this in each of two strides
_UNVISITED = 30  # a plateau this far above the fit is never found by a chain
_DOUBLINGS = 20  # of the distance, in the search for a very wide prior


class Plateau(NamedTuple):
    """The objective is level from `start` outwards, and chains are stopped at `limit`. Both are on x's scale."""

    position: int
    start: float
    limit: float


def _level_from(rise: Callable[[float], float]) -> int | None:
    """After how many strides the objective levels off for good, if it does."""
    rises = [0.0]
    for strides in range(1, _MOST_STRIDES + 1):
        rises.append(rise(strides))
        if not rises[-1] < _UNVISITED:
            return None
        if strides >= 2 and np.abs(np.diff(rises[-3:])).max() < _LEVEL:
            # A very wide prior looks level here, but rises steadily further out, as rounding error does not.
            far = np.array([rise(strides * 2**k) for k in range(1, _DOUBLINGS + 1)])
            held_in = np.isfinite(far).all() and (np.diff(far) > -_LEVEL).all() and far[-1] > rises[-1] + _UNVISITED
            return None if held_in else strides - 2
    return None


def find_plateaus(problem: Problem, x: Array) -> list[Plateau]:
    """Move each parameter that has no prior of its own, alone, from the fit towards any bound that is infinite."""
    tape, stride = ObjectiveTape(problem.core, x), stride_of(x, problem.lower, problem.upper)
    best, found = tape.value(x), []

    def rise(k: int, side: int, strides: float) -> float:
        moved = x.copy()
        moved[k] += side * strides * stride[k]
        return tape.value(moved) - best

    for k, each in itertools.compress(enumerate(problem.unknowns), ~problem.by_size):
        for side, bound in ((-1, each.lower), (1, each.upper)):
            if np.isinf(bound) and not each.prior and (strides := _level_from(partial(rise, k, side))) is not None:
                found.append(Plateau(k, *(float(x[k] + side * n * stride[k]) for n in (strides, strides + 2))))
    return found


def limited(problem: Problem, plateaus: list[Plateau]) -> tuple[Array, Array]:
    """The lower and upper bounds, with the limits of the plateaus."""
    lower, upper = problem.lower.copy(), problem.upper.copy()
    for each in plateaus:
        (upper if each.limit > each.start else lower)[each.position] = each.limit
    return lower, upper
