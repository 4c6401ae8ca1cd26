"""The objective as a function of some of the parameters, the others staying where they are."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.estimation.joint import Joint, Positions
from gmacs.estimation.optimiser import Mask, Minimiser


class OutOfEvaluationsError(Exception):
    pass


class Deviations(NamedTuple):
    """Where a group's deviations are among the moving parameters. `fishing` ones are pinned by a year's catch."""

    positions: Positions
    fishing: bool


def groups_among(problem: Problem, chosen: Positions) -> list[Deviations]:
    found = [
        Deviations(np.flatnonzero(np.isin(chosen, group.positions)), group.name.startswith("fishing"))
        for group in problem.groups
    ]
    return [group for group in found if len(group.positions) > 2]


def contrasts(groups: list[Deviations], size: int) -> Array:
    """A row of weights for each parameter, which gives its value; or, for a deviation, that less its group's mean.

    A whole group can often shift against its mean parameter at no cost, which would hide how well each is known.
    """
    weights = np.eye(size)
    for positions, _ in groups:
        weights[np.ix_(positions, positions)] = np.eye(len(positions)) - 1 / len(positions)
    return weights


class Surface:
    """It takes and gives only the `moving` parameters; `whole` puts them among the others."""

    def __init__(self, joint: Joint, x: Array, moving: Mask) -> None:
        self.joint, self._x, self.chosen = joint, x.copy(), np.flatnonzero(moving)
        self.lower, self.upper = joint.problem.lower[moving], joint.problem.upper[moving]
        settings, used = joint.settings, joint.effort.gradients
        self._allowed = min(
            math.inf if settings.evaluations is None else settings.evaluations - 1,
            math.inf if settings.evaluations_per_phase is None else used + settings.evaluations_per_phase,
        )
        # The lowest point so far, for a fit whose evaluations run out.
        self.lowest = math.inf, x[moving]

    @property
    def spent(self) -> int:
        return self.joint.effort.spent

    @cached_property
    def groups(self) -> list[Deviations]:
        return groups_among(self.joint.problem, self.chosen)

    @cached_property
    def contrasts(self) -> Array:
        return contrasts(self.groups, len(self.chosen))

    def whole(self, own: Array) -> Array:
        x = self._x.copy()
        x[self.chosen] = own
        return x

    def evaluate(self, own: Array) -> tuple[float, Array]:
        if self.joint.effort.gradients >= self._allowed:
            raise OutOfEvaluationsError
        value, gradient = self.joint.evaluate(self.whole(own))
        if value < self.lowest[0]:
            self.lowest = value, own
        return value, gradient[self.chosen]

    def hessian(self, own: Array, wanted: Mask | slice = slice(None)) -> Array:
        return self.joint.hessian(self.whole(own), self.chosen[wanted])[self.chosen]

    def sharpen(self, sharpness: float) -> None:
        self.joint.set_stage(last_phase=True, sharpness=sharpness)

    def minimiser(self) -> Minimiser:
        return Minimiser(self.evaluate, self.hessian, self.lower, self.upper, hessian_cost=len(self.chosen))
