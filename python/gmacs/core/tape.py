"""Derivatives with respect to the parameters, from a recording of one of the core's functions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gmacs.core.evaluation import CompiledModel, Function
from gmacs.core.inputs import FINAL_STAGE, Array, among_inputs, inputs_at, of_parameters, parameter_inputs
from gmacs.core.loader import native


class Slope(NamedTuple):
    value: float
    gradient: Array


class Mode(NamedTuple):
    """The marginal objective, and all the parameters with the random ones at their mode."""

    value: float
    x: Array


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

    def hessian_times(self, x: Array, direction: Array) -> Array:
        return of_parameters(self.native.hessian_times(self.inputs(x), among_inputs(direction)))


class Laplace:
    """The objective with the parameters at the positions `random` integrated out.

    `places` has a year and a set for each. They change no result, but let many effects be taken year by year.
    """

    def __init__(
        self, tape: ObjectiveTape, random: Iterable[int], threads: int = 1, places: Sequence[tuple[int, int]] = ()
    ) -> None:
        self.tape, self.threads = tape, threads
        inputs = parameter_inputs(random)
        self.count = len(inputs)
        years, sets = zip(*(places or [(0, 0)] * self.count), strict=True)
        self.native = native.Laplace(tape.native, inputs, years, sets)

    def mode(self, x: Array) -> Mode | None:
        found = self.native.mode(self.tape.inputs(x), self.threads)
        return None if found is None else Mode(found["value"], of_parameters(found["x"]).copy())

    def gradient(self, x: Array) -> Array:
        """The gradient of the marginal objective. Like `given`, it needs an `x` at which `mode` finds a mode."""
        return of_parameters(self.native.gradient(self.tape.inputs(x), self.threads))

    def given(self, x: Array) -> Conditional:
        return Conditional(self, x.copy())


class Conditional:
    """The random effects given the fixed effects in `x`: about normal, with a covariance R R'.

    R has a column for each random effect, and a row for every parameter, of zeros for one that is fixed.
    """

    _COLUMNS = 256  # of R at a time

    def __init__(self, laplace: Laplace, x: Array) -> None:
        self._laplace, self._x = laplace, x
        self._inputs, self._native, self._threads = laplace.tape.inputs(x), laplace.native, laplace.threads

    def root_times(self, noise: Array) -> Array:
        found = self._native.root_times(self._inputs, noise.reshape(len(noise), -1), self._threads)
        return of_parameters(found).reshape(-1, *noise.shape[1:])

    def transposed_root_times(self, by: Array) -> Array:
        found = self._native.transposed_root_times(self._inputs, among_inputs(by.reshape(len(by), -1)), self._threads)
        return np.asarray(found).reshape(-1, *by.shape[1:])

    def times(self, by: Array) -> Array:
        """The covariance times a vector or a matrix."""
        return self.root_times(self.transposed_root_times(by)) if by.size else np.zeros(by.shape)

    def roots(self) -> Iterator[Array]:
        """R, some columns at a time."""
        count = self._laplace.count
        for first in range(0, count, self._COLUMNS):
            yield self.root_times(np.eye(count, min(self._COLUMNS, count - first), -first))

    def directions(self) -> Array:
        """Few columns d whose d d' sum to the covariance on its diagonal, and wherever two effects meet in a term."""
        return of_parameters(self._native.directions(self._inputs, self._threads))

    def mean_shift(self) -> Array:
        """The effects' mean less their mode, from the slope of the log-determinant of their Hessian."""
        return -self.times(of_parameters(self._native.determinant_gradient(self._inputs, self._threads)))

    def hessian(self, columns: Iterable[int]) -> Array:
        """Columns of the joint objective's Hessian."""
        return self._laplace.tape.hessian(self._x, columns, self._threads)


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


def summed(parts: Iterable[dict[str, Array]]) -> dict[str, Array]:
    total: dict[str, Array] = {}
    for part in parts:
        total = {name: total.get(name, 0) + each for name, each in part.items()}
    return total
