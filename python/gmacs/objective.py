"""The objective as users of TMB know it."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.curvature import invert
from gmacs.estimation.joint import Joint
from gmacs.estimation.marginal import Marginal
from gmacs.estimation.optimiser import Mask
from gmacs.estimation.settings import Settings, default_threads
from gmacs.observations.readings import Readings
from gmacs.read_only import ReadOnly
from gmacs.results.consistency import simulated_scores, zero_mean_p_value
from gmacs.results.fit import Fit
from gmacs.results.record import Record
from gmacs.results.simulation import simulated
from gmacs.results.state import State
from gmacs.spec.model import Spec

M = TypeVar("M")  # the kind of model that this is the objective of


class Objective(ReadOnly, Generic[M]):
    """A function of the fixed effects, each on its estimation scale, with random effects integrated out."""

    _instead = "change the model, and ask that for its objective"
    _assignable = ("par", "names", "lower", "upper")

    def __init__(
        self, problem: Problem, as_model: Callable[[Spec], M], fitted: Callable[[Settings, Array], Record]
    ) -> None:
        self._problem, self._as_model, self._fitted = problem, as_model, fitted
        self._fixed: Mask = ~problem.random
        self._joint = Joint(problem, Settings(default_threads()))
        self._marginal = Marginal(self._joint, problem.random) if problem.random.any() else None

        self.names = list(itertools.compress(problem.names, self._fixed))
        self.lower, self.upper = problem.lower[self._fixed], problem.upper[self._fixed]
        self.par: Array = np.clip(problem.start[self._fixed], self.lower, self.upper)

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
        return gradient[self._fixed]

    def he(self, x: ArrayLike | None = None) -> Array:
        """Exact without random effects; with them, from differences of the exact gradient."""
        whole, fixed = self._whole(x), self._fixed
        with np.errstate(all="ignore"):
            return (
                self._marginal.hessian(whole, fixed)[0]
                if self._marginal
                else self._joint.hessian(whole, np.flatnonzero(fixed))[fixed]
            )

    def report(self, x: ArrayLike | None = None) -> dict[str, Any]:
        """The model's state, with the random effects at their mode."""
        state = self._state(x)
        declared = self._problem.estimates.declared
        latent = {each.term.name: each.predicted(state.core) for each in self._problem.observations.of(Readings)}
        return {
            "parameters": {name: state.core.value(each.value) for name, each in declared.items() if each.unknown.phase},
            "components": state.components,
            "ssb": state.ssb,
            "recruits": state.core.recruits().sum(axis=1),
            "numbers": state.numbers[:-1],
            "fishing_mortality": state.fishing_rates,
            "predicted": {each.term.name: each.predicted for each in state.terms if each.term.table} | latent,
            "nll": {each.term.name: each.nll for each in state.terms if each.term.table},
        }

    def sdreport(self, x: ArrayLike | None = None, *, bias_correct: bool = False) -> Fit:
        """The fit at `x`, with standard errors. Nothing is optimised, so it has converged only if `x` is a minimum."""
        problem, whole = self._problem, self._whole(x)
        outside = ~((problem.lower <= whole) & (whole <= problem.upper) & np.isfinite(whole)) & self._fixed
        if outside.any():
            k = int(outside.argmax())
            bounds = f"{problem.lower[k]:g} to {problem.upper[k]:g}"
            raise InputError(f"{problem.names[k]}: {whole[k]:g} is outside its bounds, {bounds}")
        state = self._state(x)
        if not np.isfinite(state.objective):
            raise InputError(
                f"the objective is not finite at these parameters: check {', '.join(state.not_finite()[:4])}"
            )
        return Fit(self._fitted(Settings(default_threads(), bias_correct=bias_correct, optimise=False), state.x))

    def simulate(self, seed: int | None = None, x: ArrayLike | None = None) -> M:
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
            drawn = np.array([simulated_scores(state, ~fixed, rng, self._joint.settings) for _ in range(n)])
            usable = np.isfinite(drawn).all(axis=(1, 2))
            if usable.sum() < 2:
                raise InputError("the random effects of the simulated data have no mode at these parameters")
            joint, marginal = (drawn[usable, k][:, fixed][:, free] for k in (0, 1))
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
        whole[self._fixed] = own
        return whole
