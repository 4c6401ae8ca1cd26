"""Derivatives with respect to the parameters, from a recording of one of the core's functions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gmacs.core.evaluation import CompiledModel, Function
from gmacs.core.inputs import FINAL_STAGE, Array, inputs_at, of_parameters, parameter_inputs
from gmacs.core.loader import native


class Slope(NamedTuple):
    value: float
    gradient: Array


class Mode(NamedTuple):
    """The marginal objective, and all the parameters with the random ones at their mode."""

    value: float
    x: Array


class Skew(NamedTuple):
    """What bias correction needs.

    `root` times its transpose is the covariance of the random effects. `gradient` is that of half the log-determinant
    of their Hessian.
    """

    root: Array
    gradient: Array


class ObjectiveTape:
    """The objective, recorded once and replayed for its value and derivatives at any parameters.

    With `fused=False` each size class is recorded separately. That is slower, and serves to test the vector steps.
    """

    def __init__(self, model: CompiledModel, x: Array, *, fused: bool = True) -> None:
        self.stage = FINAL_STAGE
        inputs = inputs_at(x)
        self.native = native.Tape(model.native, "objective", inputs, range(len(inputs)), fused)

    def inputs(self, x: Array) -> Array:
        return inputs_at(x, self.stage)

    def value(self, x: Array) -> float:
        return float(self.native.values(self.inputs(x))[0])

    def slope(self, x: Array) -> Slope:
        found = self.native.gradient(self.inputs(x))
        return Slope(found["value"], of_parameters(found["gradient"]))

    def hessian(self, x: Array, columns: Iterable[int], threads: int = 1) -> Array:
        return of_parameters(self.native.hessian(self.inputs(x), parameter_inputs(columns), threads))


class Laplace:
    """The objective with the parameters at the positions `random` integrated out."""

    def __init__(self, tape: ObjectiveTape, random: Iterable[int], threads: int = 1) -> None:
        self._tape, self._threads = tape, threads
        self._native = native.Laplace(tape.native, parameter_inputs(random))

    def mode(self, x: Array) -> Mode | None:
        found = self._native.mode(self._tape.inputs(x), self._threads)
        return None if found is None else Mode(found["value"], of_parameters(found["x"]).copy())

    def gradient(self, x: Array) -> Array:
        """The gradient of the marginal objective. Like `skew`, it needs an `x` at which `mode` finds a mode."""
        return of_parameters(self._native.gradient(self._tape.inputs(x), self._threads))

    def skew(self, x: Array) -> Skew:
        found = self._native.skew(self._tape.inputs(x), self._threads)
        return Skew(of_parameters(found["root"]), of_parameters(found["gradient"]))


class ResultsTape:
    """A recording of results such as biomass, for their derivatives at the parameters `x` and no others."""

    def __init__(self, model: CompiledModel, function: Function, x: Array, threads: int = 1) -> None:
        self._x, self._threads = x, threads
        self._native = native.Tape(model.native, function, inputs_at(x), parameter_inputs(range(len(x))), True)

    def _named(self, outputs: Array) -> dict[str, Array]:
        lengths: dict[str, int] = self._native.lengths()
        return dict(zip(lengths, np.split(outputs, np.cumsum(list(lengths.values()))[:-1]), strict=True))

    def values(self) -> dict[str, Array]:
        return self._named(self._native.values(self._x))

    def gradients(self) -> dict[str, Array]:
        """A row for each element, and a column for each parameter."""
        return self._named(self._native.gradients(self._x, self._threads).T)

    def curvature(self, directions: Array) -> dict[str, Array]:
        """For each element, half its second derivative along each column of `directions`, summed."""
        return self._named(self._native.curvature(self._x, directions, self._threads))
