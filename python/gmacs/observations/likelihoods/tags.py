"""Likelihoods of one group of recaptures, which are counted by size class or by area."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gmacs.core.inputs import Array
from gmacs.observations.likelihoods import counts
from gmacs.observations.likelihoods.base import Likelihood, by_name
from gmacs.observations.likelihoods.counts import Random


@dataclass(frozen=True)
class Recaptures:
    observed: Array
    predicted: Array  # shares of the recaptures, or numbers for a likelihood that `counts_recaptures`
    extra_variance: float

    @property
    def total(self) -> float:
        return float(self.observed.sum())


class TagLikelihood(Likelihood):
    # True if the number recaptured is fitted too, which informs mortality and so abundance.
    counts_recaptures: ClassVar[bool]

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
        """Independent standard normal residuals. A count that the others and the total determine gets NaN."""


class Multinomial(TagLikelihood):
    """The total recaptured is taken as given, and only its split among size classes or areas is random."""

    name = "multinomial"
    counts_recaptures = False

    def prior_size(self, group: Recaptures) -> float | None:
        return None

    def mean(self, group: Recaptures) -> Array:
        return group.total * group.predicted

    def draw(self, group: Recaptures, rng: Random) -> Array:
        if not group.total:
            return group.observed
        chances = np.maximum(group.predicted, 0)
        if prior_size := self.prior_size(group):
            chances = counts.dirichlet_shares(prior_size * chances, rng) * (chances > 0)
        return group.total * counts.multinomial_shares(group.total, chances, rng)

    def pearson(self, group: Recaptures) -> Array:
        prior_size = self.prior_size(group)
        size = counts.dirichlet_multinomial_size(group.total, prior_size) if prior_size else group.total
        return counts.pearson_of_shares(group.observed / (group.total or 1), group.predicted, size)

    def quantiles(self, group: Recaptures, rng: Random) -> Array:
        if not group.total:
            return np.full(len(group.observed), np.nan)
        whole = counts.whole_counts(group.observed / group.total, group.total)
        return counts.quantiles_of_counts(whole, group.predicted, rng, self.prior_size(group))


class DirichletMultinomial(Multinomial):
    name = "dirichlet_multinomial"
    own_options = ("extra_variance",)

    def prior_size(self, group: Recaptures) -> float:
        return group.total / group.extra_variance


class IndependentCounts(TagLikelihood):
    """Each count has the predicted mean, and 1 + `extra_variance` times that variance."""

    own_options: ClassVar[tuple[str, ...]] = ("reporting_rate", "tag_loss")
    counts_recaptures = True

    @abstractmethod
    def probability_up_to(self, whole: Array, group: Recaptures) -> Array:
        """The distribution function."""

    def mean(self, group: Recaptures) -> Array:
        return np.maximum(group.predicted, 0)

    def pearson(self, group: Recaptures) -> Array:
        mean = self.mean(group)
        return (group.observed - mean) / np.sqrt(np.maximum(mean * (1 + group.extra_variance), 1e-12))

    def quantiles(self, group: Recaptures, rng: Random) -> Array:
        whole = group.observed.round()
        below = np.where(whole > 0, self.probability_up_to(np.maximum(whole - 1, 0), group), 0)
        return counts.quantile_between(below, self.probability_up_to(whole, group), rng)


class Poisson(IndependentCounts):
    name = "poisson"

    def draw(self, group: Recaptures, rng: Random) -> Array:
        return rng.poisson(self.mean(group)).astype(float)

    def probability_up_to(self, whole: Array, group: Recaptures) -> Array:
        from scipy import special

        return np.asarray(special.pdtr(whole, self.mean(group)))


class NegativeBinomial(IndependentCounts):
    name = "negative_binomial"
    own_options = (*IndependentCounts.own_options, "extra_variance")

    def draw(self, group: Recaptures, rng: Random) -> Array:
        return rng.poisson(rng.gamma(self.mean(group) / group.extra_variance, group.extra_variance)).astype(float)

    def probability_up_to(self, whole: Array, group: Recaptures) -> Array:
        from scipy import special

        shape = np.maximum(self.mean(group) / group.extra_variance, 1e-300)
        return np.asarray(special.betainc(shape, whole + 1, 1 / (1 + group.extra_variance)))


GIVEN_RECAPTURE: dict[str, TagLikelihood] = by_name(Multinomial(), DirichletMultinomial())
LIKELIHOODS: dict[str, TagLikelihood] = GIVEN_RECAPTURE | by_name(Poisson(), NegativeBinomial())
