"""Likelihoods of one number: a catch, an index of abundance or a mortality rate."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gmacs.assembly.values import Values
from gmacs.core.inputs import Array
from gmacs.observations.likelihoods.base import Likelihood, by_name
from gmacs.observations.likelihoods.counts import Random, normal_quantile
from gmacs.spec.data import AmountSeries


@dataclass(frozen=True)
class ExpectedAmounts:
    """A series' observations and their distribution. The variances are of the likelihood's `residuals`."""

    options: AmountSeries
    observed: Array
    cv: Array
    predicted: Array
    own_variance: Array  # from each row's cv
    added_variance: Array  # from the extra cv
    inputs: Sequence[Array] = ()  # the other values that a formula reads

    @property
    def sd(self) -> Array:
        return np.sqrt(self.own_variance + self.added_variance)


class AmountLikelihood(Likelihood):
    on_logs: ClassVar[bool]

    @abstractmethod
    def variance(self, value: float, cv: float) -> float:
        """The variance of one row's residual from its cv, before any multiplier."""

    @abstractmethod
    def added_variance(self, values: Values, value: float, extra_cv_squared: int) -> int:
        """The variance that the extra cv adds, as an index in `values`."""

    @abstractmethod
    def residuals(self, observed: Array, predicted: Array) -> Array:
        """The raw residuals, not yet divided by their sd."""

    @abstractmethod
    def draw(self, expected: ExpectedAmounts, rng: Random) -> tuple[Array, Array]:
        """New values, and their cvs."""

    @abstractmethod
    def quantiles(self, expected: ExpectedAmounts) -> Array:
        """Each observation as a standard normal quantile of its distribution."""

    def pearson(self, expected: ExpectedAmounts) -> Array:
        return self.residuals(expected.observed, expected.predicted) / expected.sd


class OnLogarithms(AmountLikelihood):
    on_logs = True

    @abstractmethod
    def errors(self, expected: ExpectedAmounts, rng: Random) -> Array:
        """Draws of the Pearson residuals."""

    def variance(self, value: float, cv: float) -> float:
        return math.log1p(cv * cv)

    def added_variance(self, values: Values, value: float, extra_cv_squared: int) -> int:
        return values.log(values.sum(values.one, extra_cv_squared))

    def residuals(self, observed: Array, predicted: Array) -> Array:
        return np.log(observed / predicted)

    def draw(self, expected: ExpectedAmounts, rng: Random) -> tuple[Array, Array]:
        # A heavy tail must not take a value to zero or infinity.
        errors = np.clip(expected.sd * self.errors(expected, rng), -100, 100)
        return expected.predicted * np.exp(errors), expected.cv


class Lognormal(OnLogarithms):
    name = "lognormal"
    own_options = ("integrate_analytic",)

    def errors(self, expected: ExpectedAmounts, rng: Random) -> Array:
        return rng.standard_normal(len(expected.predicted))

    def quantiles(self, expected: ExpectedAmounts) -> Array:
        return self.pearson(expected)


class StudentT(OnLogarithms):
    name = "student_t"
    own_options = ("degrees_of_freedom",)

    def errors(self, expected: ExpectedAmounts, rng: Random) -> Array:
        return rng.standard_t(expected.options.degrees_of_freedom, len(expected.predicted))

    def quantiles(self, expected: ExpectedAmounts) -> Array:
        from scipy import special

        return normal_quantile(special.stdtr(expected.options.degrees_of_freedom, self.pearson(expected)))


class Normal(AmountLikelihood):
    """Normal errors. The row's cv and the extra cv are both relative to the observed value, not the predicted."""

    name = "normal"
    on_logs = False

    def variance(self, value: float, cv: float) -> float:
        return cv * cv * value * value

    def added_variance(self, values: Values, value: float, extra_cv_squared: int) -> int:
        return values.linear([(value * value, extra_cv_squared)])

    def residuals(self, observed: Array, predicted: Array) -> Array:
        return observed - predicted

    def draw(self, expected: ExpectedAmounts, rng: Random) -> tuple[Array, Array]:
        """New values y, with cvs changed so that each row keeps its own variance v.

        The extra cv, c, is relative to the new value. So y solves (y - mean) / sqrt(v + c² y²) = z for a standard
        normal z, which has a solution only if |z| is under 1 / c.
        """
        mean, own = expected.predicted, expected.own_variance
        extra = np.sqrt(expected.added_variance) / expected.observed
        limit = 0.99 / np.maximum(extra, 1e-12)
        z = np.clip(rng.standard_normal(len(mean)), -limit, limit)
        slack = 1 - (z * extra) ** 2
        values = (mean + z * np.sqrt(own * slack + (extra * mean) ** 2)) / slack
        values = np.maximum(values, 1e-6 * mean)  # an amount cannot be below zero
        return values, expected.cv * expected.observed / values

    def quantiles(self, expected: ExpectedAmounts) -> Array:
        return self.pearson(expected)


class FormulaOfAmounts(Lognormal):
    """The user's own. Its `sd`, and the residuals in the table of fits, are those of the lognormal."""

    name = "formula"
    own_options = ("nll",)
    has_distribution = False


LIKELIHOODS: dict[str, AmountLikelihood] = by_name(Lognormal(), Normal(), StudentT(), FormulaOfAmounts())
