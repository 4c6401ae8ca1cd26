"""The joint objective, in which random effects are parameters like any other. One tape serves a whole fit."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array, Stage
from gmacs.core.tape import ObjectiveTape
from gmacs.estimation.optimiser import Stop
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

    @property
    def spent(self) -> int:
        """In gradients, counting a column of the Hessian as one. Unlike seconds, it is the same in every run."""
        return self.gradients + self.hessian_columns


class Joint:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.problem = problem
        self.settings = settings
        self.effort = Effort()
        self.label = ""
        self.stopped: Stop | None = None  # why the latest minimisation ended early, if it did
        self.tape = ObjectiveTape(problem.core, problem.start)

    def set_stage(self, *, last_phase: bool, sharpness: float) -> None:
        self.tape.stage = Stage(float(last_phase), sharpness)

    def value(self, x: Array) -> float:
        return self.tape.value(x)

    def evaluate(self, x: Array) -> tuple[float, Array]:
        value, gradient = self.tape.slope(x)
        self.effort.gradients += 1
        self.report(value)
        return value, gradient

    def report(self, value: float) -> None:
        if self.settings.progress:
            self.settings.progress(self.label, self.effort.gradients + self.effort.marginal_gradients, value)

    def hessian(self, x: Array, columns: Positions) -> Array:
        self.effort.hessian_columns += len(columns)
        return self.tape.hessian(x, columns, self.settings.threads)
