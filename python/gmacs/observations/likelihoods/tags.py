"""Likelihoods of one group of recaptures, which are counted by size class or by area."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from gmacs.core.inputs import Array
from gmacs.observations.likelihoods import counts
from gmacs.observations.likelihoods.base import Likelihood, by_name
from gmacs.observations.likelihoods.counts import Random


@dataclass(frozen=True)
class Recaptures:
    observed: Array
    predicted: Array  # shares of the recaptures

    @property
    def total(self) -> float:
        return float(self.observed.sum())


class TagLikelihood(Likelihood):
    @abstractmethod
    def mean(self, group: Recaptures) -> Array:
        """The expected counts."""

    @abstractmethod
    def draw(self, group: Recaptures, rng: Random) -> Array:
        """New counts."""

    @abstractmethod
    def pearson(self, group: Recaptures) -> Array:
        """Each count's residual over its sd."""

    @abstractmethod
    def quantiles(self, group: Recaptures, rng: Random) -> Array:
        """Independent standard normal residuals. A count that has no freedom is not a number."""


class Multinomial(TagLikelihood):
    """As many are recaptured as were; only where they are is random."""

    name = "multinomial"

    def mean(self, group: Recaptures) -> Array:
        return group.total * group.predicted

    def draw(self, group: Recaptures, rng: Random) -> Array:
        if not group.total:
            return group.observed
        return group.total * counts.multinomial_shares(group.total, np.maximum(group.predicted, 0), rng)

    def pearson(self, group: Recaptures) -> Array:
        return counts.pearson_of_shares(group.observed / (group.total or 1), group.predicted, group.total)

    def quantiles(self, group: Recaptures, rng: Random) -> Array:
        if not group.total:
            return np.full(len(group.observed), np.nan)
        whole = counts.whole_counts(group.observed / group.total, group.total)
        return counts.quantiles_of_counts(whole, group.predicted, rng)


LIKELIHOODS: dict[str, TagLikelihood] = by_name(Multinomial())
