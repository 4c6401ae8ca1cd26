"""The objective with every parameter held apart, and its derivatives: one tape for a whole fit."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gmacs._native import core
from gmacs.assembly.problem import Array, Problem
from gmacs.assembly.values import STAGE_INPUTS
from gmacs.estimation.settings import Settings

Positions = NDArray[np.intp]


@dataclass
class Effort:
    """What a fit cost."""

    gradients: int = 0
    hessian_columns: int = 0
    marginal_gradients: int = 0
    gained_by_search: float = 0  # by which another minimum was better than the first
    seconds: dict[str, float] = field(default_factory=dict)


class Joint:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = settings
        self.effort = Effort()
        self.label = ""
        self._inputs = np.array(problem.inputs(problem.start))
        self.tape = core.Tape(problem.core, "objective", self._inputs, range(len(self._inputs)), True)

    def set_stage(self, *, last_phase: bool, sharpness: float) -> None:
        self._inputs[:STAGE_INPUTS] = last_phase, sharpness

    def inputs(self, x: Array) -> Array:
        inputs = self._inputs.copy()
        inputs[STAGE_INPUTS:] = x
        return inputs

    def value(self, x: Array) -> float:
        return float(self.tape.values(self.inputs(x))[0])

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value, gradient = self.tape.gradient(self.inputs(x))
        self.effort.gradients += 1
        self.report(value)
        return value, gradient[STAGE_INPUTS:]

    def report(self, value: float) -> None:
        if self.settings.progress:
            self.settings.progress(self.label, self.effort.gradients + self.effort.marginal_gradients, value)

    def hessian(self, x: Array, columns: Positions) -> Array:
        self.effort.hessian_columns += len(columns)
        whole: Array = self.tape.hessian(self.inputs(x), (columns + STAGE_INPUTS).tolist(), self.settings.threads)
        return whole[STAGE_INPUTS:]
