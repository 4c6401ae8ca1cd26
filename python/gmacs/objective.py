"""The objective as users of TMB know it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError, not_one_of
from gmacs.estimation.curvature import invert
from gmacs.estimation.joint import Joint
from gmacs.estimation.marginal import Marginal
from gmacs.estimation.optimiser import Mask
from gmacs.estimation.settings import Settings, default_threads
from gmacs.results.consistency import simulated_scores, zero_mean_p_value
from gmacs.results.simulation import simulated
from gmacs.results.state import State
from gmacs.spec.model import Spec

if TYPE_CHECKING:
    from gmacs.model import Model


class Objective:
    """A function of the fixed effects, each on its estimation scale, with random effects integrated out.

    `map` takes names of parameters, or the start of names, to None to hold them at their start
    values, or to a label: those with one label are one parameter.
    """

    def __init__(self, problem: Problem, map: Mapping[str, Any], as_model: Callable[[Spec], Model]) -> None:
        self._problem, self._as_model = problem, as_model
        labels: list[Any] = [(k,) for k in range(len(problem.names))]
        for prefix, label in map.items():
            chosen = [
                k
                for k, name in enumerate(problem.names)
                if name == prefix or name.startswith((f"{prefix}.", f"{prefix}["))
            ]
            if not chosen:
                raise InputError(f"map: {not_one_of(prefix, problem.names, 'parameter')}")
            if label is not None and problem.random[chosen].any():
                raise InputError(f'map: "{prefix}" has random effects, which can be held but not joined')
            for k in chosen:
                labels[k] = None if label is None else str(label)
        random = problem.random & np.array([label is not None for label in labels], dtype=bool)
        members: dict[Any, list[int]] = {}
        for k, label in enumerate(labels):
            if label is not None and not random[k]:
                members.setdefault(label, []).append(k)
        # Takes this function's parameters to the model's.
        self._spread = np.zeros((len(labels), len(members)))
        for column, rows in enumerate(members.values()):
            self._spread[rows, column] = 1
        self._fixed: Mask = self._spread.sum(axis=1) > 0
        self._joint = Joint(problem, Settings(default_threads()))
        self._random = random
        self._marginal = Marginal(self._joint, random) if random.any() else None

        self.names = [label if isinstance(label, str) else problem.names[label[0]] for label in members]
        self.lower = np.array([problem.lower[rows].max() for rows in members.values()])
        self.upper = np.array([problem.upper[rows].min() for rows in members.values()])
        if (self.lower > self.upper).any():
            label = self.names[int(np.argmax(self.lower > self.upper))]
            raise InputError(f'map: no value is within the bounds of every parameter labelled "{label}"')
        self.par: Array = np.clip([problem.start[rows].mean() for rows in members.values()], self.lower, self.upper)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """As scipy.optimize takes them."""
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    def fn(self, x: ArrayLike | None = None) -> float:
        """Infinite where the model has no meaning."""
        whole = self._whole(x)
        value = self._marginal.mode(whole)[0] if self._marginal else self._joint.value(whole)
        return value if np.isfinite(value) else np.inf

    def gr(self, x: ArrayLike | None = None) -> Array:
        gradient = (self._marginal or self._joint).evaluate(self._whole(x))[1]
        return gradient[self._fixed] @ self._spread[self._fixed]

    def he(self, x: ArrayLike | None = None) -> Array:
        """Exact without random effects; with them, from differences of the exact gradient."""
        whole, fixed = self._whole(x), self._fixed
        with np.errstate(all="ignore"):
            hessian = (
                self._marginal.hessian(whole, fixed)[0]
                if self._marginal
                else self._joint.hessian(whole, np.flatnonzero(fixed))[fixed]
            )
        return self._spread[fixed].T @ hessian @ self._spread[fixed]

    def report(self, x: ArrayLike | None = None) -> dict[str, Any]:
        """The model's state, with the random effects at their mode."""
        state = self._state(x)
        return {
            "parameters": dict(zip(self._problem.names, state.x.tolist(), strict=True)),
            "components": state.components,
            "ssb": state.ssb,
            "recruits": state.core.recruits().sum(axis=1),
            "numbers": state.numbers[:-1],
            "fishing_mortality": state.fishing_rates,
            "predicted": {each.term.name: each.predicted for each in state.terms if each.term.table},
            "nll": {each.term.name: each.nll for each in state.terms if each.term.table},
        }

    def simulate(self, seed: int | None = None, x: ArrayLike | None = None) -> Model:
        """The same model with simulated data, after drawing new random effects."""
        return self._as_model(simulated(self._state(x), np.random.default_rng(seed))[0])

    def check_consistency(self, x: ArrayLike | None = None, *, n: int = 100, seed: int | None = 0) -> dict[str, Any]:
        """Check Laplace's approximation at the estimates `x` on `n` simulated data sets, as TMB's checkConsistency.

        A small `joint_p_value` says that the data are not simulated as the likelihood has them; failing
        that, a small `marginal_p_value` says that the approximation is biased. `parameters` has that bias.
        """
        import pandas as pd

        if self._marginal is None:
            raise InputError("there is no approximation to check without random effects")
        if not isinstance(n, int | np.integer) or n < 2:
            raise InputError(f"n: expected two or more simulations, found {n!r}")
        state, rng, fixed = self._state(x), np.random.default_rng(seed), self._fixed
        own = self.par if x is None else np.asarray(x, dtype=float)
        free = (own > self.lower) & (own < self.upper)
        with np.errstate(all="ignore"):
            drawn = np.array([simulated_scores(state, self._random, rng, self._joint.settings) for _ in range(n)])
            usable = np.isfinite(drawn).all(axis=(1, 2))
            if usable.sum() < 2:
                raise InputError("the random effects of the simulated data have no mode at these parameters")
            joint, marginal = (drawn[usable, k][:, fixed] @ self._spread[fixed][:, free] for k in (0, 1))
            covariance = invert(
                self.he(x)[np.ix_(free, free)], own[free], self.lower[free], self.upper[free]
            ).covariance
            # A Newton step from the truth is what each data set would do to the estimates.
            shifts = -marginal @ covariance
            columns = {
                "bias": shifts.mean(axis=0),
                "bias_se": shifts.std(axis=0, ddof=1) / np.sqrt(len(shifts)),
                "se": np.sqrt(covariance.diagonal()),
            }
            return {
                "joint_p_value": zero_mean_p_value(joint),
                "marginal_p_value": zero_mean_p_value(marginal),
                "failed": int(n - usable.sum()),
                "parameters": pd.DataFrame(columns, pd.Index(self.names, name="name")[free]),
            }

    def _state(self, x: ArrayLike | None) -> State:
        whole = self._whole(x)
        if self._marginal:
            value, whole = self._marginal.mode(whole)
            if not np.isfinite(value):
                raise InputError("the random effects have no mode at these parameters")
        return State(self._problem, whole)

    def _whole(self, x: ArrayLike | None) -> Array:
        own = self.par if x is None else np.asarray(x, dtype=float)
        if own.shape != (len(self.names),):
            raise InputError(f"expected {len(self.names)} parameters, found an array of shape {own.shape}")
        whole = self._problem.start.copy()
        whole[self._fixed] = own[self._spread[self._fixed].argmax(axis=1)] if len(own) else []
        return whole
