"""A fit's parameters in ADMB's order and on its scales."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.covariance import Covariance, among
from gmacs.formats.admb.assessment import Assessment
from gmacs.formats.admb.reader import read_admb
from gmacs.formats.admb.settings import Setting
from gmacs.results.state import State


@dataclass(frozen=True)
class Estimated:
    """`vector` is its name in gmacs.std, and `position` its place among the native parameters."""

    setting: Setting
    vector: str
    position: int


class Parameters:
    """Random effects add parameters that ADMB lacks; these are listed in `added`."""

    def __init__(self, assessment: Assessment, problem: Problem) -> None:
        self.problem = self.original = problem
        if problem.random.any():
            # Making a group random changes the model, so ADMB's names are found in the one that was read.
            self.original = read_admb(assessment.path, assessment.options).assemble()
        assessment.name_settings(self.original)
        self.control = assessment.translation.control
        self.estimated = [
            Estimated(setting, vector.name, problem.position[setting.name])
            for vector in self.control.vectors
            for setting in vector.settings
            if setting.name and setting.name in problem.position
        ]
        self.positions = np.array([each.position for each in self.estimated], dtype=int)
        self.added = sorted(set(range(len(problem.names))) - set(self.positions.tolist()))
        # Random effects by size are too many for the lists of standard errors and correlations.
        self.listed = np.flatnonzero(~problem.by_size)

    @cached_property
    def _recodings(self) -> list[tuple[list[int], Array]]:
        """ADMB reports centred deviations as centred, and a walk's steps only where it has a walk too."""
        own = {group.path: group.node.process for group in self.original.groups}
        recodings = []
        for group in self.problem.groups:
            walks, walked = group.node.process == "random_walk", own.get(group.path) == "random_walk"
            if group.node.centred:
                recodings.append((group.positions, np.eye(len(group.positions)) - 1 / len(group.positions)))
            elif walks != walked and group.path in own:
                for run in group.runs:
                    change = np.tri(len(run)) if walks else np.eye(len(run)) - np.eye(len(run), k=-1)
                    recodings.append((list(run), change))
        return recodings

    def recoded(self, native: Array) -> Array:
        """Values, or the rows of a covariance, as ADMB defines each parameter; the order is still native."""
        result = native.copy() if self._recodings else native
        for positions, change in self._recodings:
            result[positions] = change @ native[positions]
        return result

    def covariance_of(self, covariance: Covariance) -> Array:
        """Among the parameters that are `listed`, as ADMB defines each."""
        own = among(covariance, self.listed)
        for _ in range(2):
            native = np.zeros((len(covariance), len(own)))
            native[self.listed] = own
            own = self.recoded(native)[self.listed].T
        return own

    def values(self, x: Array) -> dict[Setting, float]:
        fitted = self.recoded(x)[self.positions].tolist()
        return {setting: setting.value for setting in self.control.settings} | {
            each.setting: value for each, value in zip(self.estimated, fitted, strict=True)
        }

    def describe_fully(self, state: State) -> bool:
        """Whether ADMB's parameters alone give this population and these predictions."""
        if self.original is self.problem:
            return True
        values, x = self.values(state.x), self.original.start.copy()
        for setting, value in values.items():
            if setting.name in self.original.position:
                x[self.original.position[setting.name]] = value
            elif value != setting.value:
                return False
        if ((x < self.original.lower) | (x > self.original.upper)).any():
            return False
        try:
            mine, theirs = (_outcomes(each) for each in (state, State(self.original, x)))
        except InputError:
            return False
        return mine.shape == theirs.shape and bool(np.allclose(mine, theirs, rtol=1e-8, atol=0))


def _outcomes(state: State) -> Array:
    return np.concatenate([state.numbers.ravel(), *(each.predicted for each in state.terms if each.term.table)])
