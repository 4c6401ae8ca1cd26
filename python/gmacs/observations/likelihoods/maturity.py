"""Likelihoods of the share of a sample that is mature."""

from __future__ import annotations

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from gmacs.core.inputs import Array
from gmacs.observations.likelihoods import counts
from gmacs.observations.likelihoods.base import Likelihood, by_name
from gmacs.observations.likelihoods.counts import Random


class Staged(NamedTuple):
    """Animals whose maturity was found: how many, and the shares that are mature."""

    size: float
    observed: float
    predicted: float


class MaturityLikelihood(Likelihood):
    # The core's likelihood of compositions that it is, on two bins.
    in_core: ClassVar[str]

    @abstractmethod
    def variance(self, sample: Staged) -> float:
        """Of the number that are mature."""

    @abstractmethod
    def draw(self, sample: Staged, rng: Random) -> float:
        """A new share."""

    @abstractmethod
    def quantile(self, sample: Staged, rng: Random) -> float:
        """A standard normal residual."""

    def pearson(self, sample: Staged) -> float:
        return sample.size * (sample.observed - sample.predicted) / math.sqrt(max(self.variance(sample), 1e-12))


def _both(share: float) -> Array:
    return np.clip([share, 1 - share], 0, 1)


class Binomial(MaturityLikelihood):
    name = "binomial"
    in_core = "multinomial_deviance"

    def variance(self, sample: Staged) -> float:
        return sample.size * sample.predicted * (1 - sample.predicted)

    def draw(self, sample: Staged, rng: Random) -> float:
        return float(counts.multinomial_shares(sample.size, _both(sample.predicted), rng)[0])

    def quantile(self, sample: Staged, rng: Random) -> float:
        whole = counts.whole_counts(_both(sample.observed), sample.size)
        return float(counts.quantiles_of_counts(whole, _both(sample.predicted), rng)[0])


LIKELIHOODS: dict[str, MaturityLikelihood] = by_name(Binomial())
