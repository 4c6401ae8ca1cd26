"""The covariance of fixed and random effects together, as TMB's sdreport has it, without forming that matrix."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.core.tape import Conditional, ObjectiveTape
from gmacs.errors import InputError
from gmacs.estimation.joint import Positions
from gmacs.estimation.marginal import laplace_of
from gmacs.estimation.optimiser import Mask
from gmacs.spec import limits
from gmacs.spec.model import Spec


class Given(NamedTuple):
    """The random effects given the fixed ones; and the joint Hessian's columns for the fixed ones that vary."""

    effects: Conditional
    columns: Array


class Parts(NamedTuple):
    """The matrices are among the `varied` parameters."""

    varied: Mask
    integrated: Mask
    covariance: Array
    hessian: Array


class FactoredCovariance:
    """G C G' + R R'. C is the covariance of the `varied` fixed effects, G is how every parameter moves with those, and
    R R' is the inverse of the Hessian in the `integrated` ones.

    Only C, the marginal objective's Hessian and the diagonal are stored. G and R are made again from the model when
    they are needed.
    """

    __array_ufunc__ = None  # so that `array @ covariance` comes here

    def __init__(self, spec: Spec, x: Array, parts: Parts, variances: Array | None = None) -> None:
        self.spec, self.x, self.parts, self._variances = spec, x, parts, variances
        self.varied, self.integrated, self.of_fixed, self.hessian = parts

    def knowing(self, given: Given) -> FactoredCovariance:
        vars(self)["_given"] = given
        self.diagonal()
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if name not in ("_given", "response")}

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def _given(self) -> Given:
        problem = Problem(self.spec)
        tape = ObjectiveTape(problem.core, self.x)
        laplace = laplace_of(problem, tape, self.integrated)
        if laplace.mode(self.x) is None:
            raise InputError("the random effects of this fit have no mode")
        return Given(laplace.given(self.x), tape.hessian(self.x, np.flatnonzero(self.varied)))

    @property
    def effects(self) -> Conditional:
        return self._given.effects

    @cached_property
    def response(self) -> Array:
        """G, with a column for each varied fixed effect."""
        response = -self.effects.times(self._given.columns)
        response[self.varied] = np.eye(len(self.of_fixed))
        return response

    def diagonal(self) -> Array:
        if self._variances is None:
            from_fixed = ((self.response @ self.of_fixed) * self.response).sum(axis=1)
            self._variances = from_fixed + (self.effects.directions() ** 2).sum(axis=1)
        return self._variances

    def __matmul__(self, other: Array) -> Array:
        return self.response @ (self.of_fixed @ (self.response.T @ other)) + self.effects.times(other)

    def __rmatmul__(self, other: Array) -> Array:
        return (self @ other.T).T

    def precision(self, positions: Positions | None = None) -> Array:
        """The joint precision's columns for some parameters, which include all the varied ones. By default, for all."""
        if positions is None:
            require_dense(len(self), "the joint precision")
            positions = np.arange(len(self))
        varied, precision = self.varied[positions], np.empty((len(self), len(positions)))
        precision[:, varied], precision[:, ~varied] = self._given.columns, self.effects.hessian(positions[~varied])
        absorbed = -self._given.columns[self.integrated].T @ self.response[self.integrated]
        precision[np.ix_(self.varied, varied)] = self.hessian + absorbed
        return precision

    def draws(self, fixed_errors: Array, rng: np.random.Generator) -> Array:
        """Rows of normal draws, given a row of errors in the varied fixed effects for each."""
        noise = rng.standard_normal((len(fixed_errors), int(self.integrated.sum())))
        return self.x + fixed_errors @ self.response.T + self.effects.root_times(noise.T).T


Covariance = Array | FactoredCovariance


def require_dense(size: int, what: str) -> None:
    if size > limits.PARAMETERS:
        raise InputError(f"{what} would have {size:,} rows and columns; the limit is {limits.PARAMETERS:,}")


def among(covariance: Covariance, positions: Positions) -> Array:
    """The rows and columns of some parameters."""
    if isinstance(covariance, np.ndarray):
        return covariance[np.ix_(positions, positions)]
    if not covariance.integrated[positions].any():
        block, varied = np.zeros((len(positions), len(positions))), covariance.varied[positions]
        own = (np.cumsum(covariance.varied) - 1)[positions[varied]]
        block[np.ix_(varied, varied)] = covariance.of_fixed[np.ix_(own, own)]
        return block
    chosen = np.zeros((len(covariance), len(positions)))
    chosen[positions, np.arange(len(positions))] = 1
    block = (covariance @ chosen)[positions]
    return (block + block.T) / 2


def dense(covariance: Covariance) -> Array:
    if isinstance(covariance, np.ndarray):
        return covariance
    require_dense(len(covariance), "the covariance")
    return among(covariance, np.arange(len(covariance)))


def axes(covariance: Covariance) -> Iterator[Array]:
    """Vectors whose outer products sum to the covariance."""
    if isinstance(covariance, FactoredCovariance):
        yield from (covariance.response @ axis for axis in axes(covariance.of_fixed))
        yield from (axis for root in covariance.effects.roots() for axis in root.T)
        return
    scale = np.sqrt(covariance.diagonal())
    values, vectors = np.linalg.eigh(covariance / np.outer(*[np.where(scale > 0, scale, 1)] * 2))
    yield from (scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))).T[values > 1e-12]
