"""Likelihoods of one animal's measured growth."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gmacs.core.inputs import Array
from gmacs.observations.likelihoods.base import Likelihood, by_name
from gmacs.observations.likelihoods.counts import Random, normal_quantile


@dataclass(frozen=True)
class ExpectedIncrements:
    observed: Array
    predicted: Array
    sd: Array
    outlier_share: float


class IncrementLikelihood(Likelihood):
    # True if each increment is that of a single molt, and so above zero.
    for_one_molt: ClassVar[bool]
    # True if the variance comes from each row's cv, and not from the model's growth.
    uses_cv: ClassVar[bool]

    @abstractmethod
    def draw(self, expected: ExpectedIncrements, rng: Random) -> Array:
        """New increments."""

    @abstractmethod
    def quantiles(self, expected: ExpectedIncrements) -> Array:
        """Each observation as a standard normal quantile of its distribution."""

    def pearson(self, expected: ExpectedIncrements) -> Array:
        return (expected.observed - expected.predicted) / expected.sd


class Lognormal(IncrementLikelihood):
    name = "lognormal"
    own_options = ("extra_cv",)
    for_one_molt = True
    uses_cv = True

    def draw(self, expected: ExpectedIncrements, rng: Random) -> Array:
        return expected.predicted * np.exp(expected.sd * rng.standard_normal(len(expected.sd)))

    def pearson(self, expected: ExpectedIncrements) -> Array:
        return np.log(expected.observed / expected.predicted) / expected.sd

    def quantiles(self, expected: ExpectedIncrements) -> Array:
        return self.pearson(expected)


class Gamma(IncrementLikelihood):
    name = "gamma"
    for_one_molt = True
    uses_cv = False

    def draw(self, expected: ExpectedIncrements, rng: Random) -> Array:
        return np.maximum(rng.gamma(*self._shape_and_scale(expected)), 1e-9)

    def quantiles(self, expected: ExpectedIncrements) -> Array:
        from scipy import special

        shape, scale = self._shape_and_scale(expected)
        return normal_quantile(special.gammainc(shape, expected.observed / scale))

    @staticmethod
    def _shape_and_scale(expected: ExpectedIncrements) -> tuple[Array, Array]:
        return (expected.predicted / expected.sd) ** 2, expected.sd**2 / np.abs(expected.predicted)


class RobustNormal(IncrementLikelihood):
    """Francis' mixture of a normal, and outliers that are uniform over the range of the data."""

    name = "robust_normal"
    own_options = ("error_mean", "error_sd", "outlier_share", "time_power")
    for_one_molt = False
    uses_cv = False

    def draw(self, expected: ExpectedIncrements, rng: Random) -> Array:
        mixed = [
            (rng.random() < expected.outlier_share, rng.normal(mean, sd))
            for mean, sd in zip(expected.predicted, expected.sd, strict=True)
        ]
        outlying, values = (np.array(column) for column in zip(*mixed, strict=True))
        # The range is that of the old data, widened to hold the new.
        both = np.concatenate([expected.observed, values])
        values[outlying] = rng.uniform(both.min(), both.max(), outlying.sum())
        return values

    def quantiles(self, expected: ExpectedIncrements) -> Array:
        from scipy import special

        share, observed = expected.outlier_share, expected.observed
        if not share:
            return self.pearson(expected)
        # The observed range understates that of the outliers, so it is widened by their mean spacing at each end.
        width = max(np.ptp(observed), 1)
        gap = width / max(share * len(observed) - 1, 1)
        flat = (observed - observed.min() + gap) / (width + 2 * gap)
        return normal_quantile((1 - share) * special.ndtr(self.pearson(expected)) + share * flat)


LIKELIHOODS: dict[str, IncrementLikelihood] = by_name(Lognormal(), Gamma(), RobustNormal())
