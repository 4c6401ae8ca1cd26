"""Likelihoods of one sample's proportions."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from gmacs.core.inputs import Array
from gmacs.observations.likelihoods import correlated, counts, log_ratios
from gmacs.observations.likelihoods.base import Likelihood, by_name
from gmacs.observations.likelihoods.counts import Random
from gmacs.spec.data import CompositionSeries


@dataclass(frozen=True)
class Proportions:
    """One sample, and all that decides its distribution."""

    options: CompositionSeries
    observed: Array
    predicted: Array
    count: float  # the input sample size times `sample_size_weight`
    multiplier: float
    floor: float
    correlation: float = 0  # between the errors of neighbouring bins
    part_starts: tuple[int, ...] = (0,)  # the first bin of each part

    @property
    def size(self) -> float:
        return self.count * self.multiplier

    def pooled(self, starts: list[int]) -> Proportions:
        """On wider bins, which begin at these positions. Each part begins one."""
        observed, predicted = (np.add.reduceat(each, starts) for each in (self.observed, self.predicted))
        return replace(
            self, observed=observed, predicted=predicted, part_starts=tuple(map(starts.index, self.part_starts))
        )


class CompositionLikelihood(Likelihood):
    # Whether the bins that `tail` empties stay in the sample. Most likelihoods are undefined for them.
    keeps_emptied_bins: ClassVar[bool] = False

    @abstractmethod
    def draw(self, sample: Proportions, rng: Random) -> Array:
        """New proportions."""

    @abstractmethod
    def quantiles(self, sample: Proportions, rng: Random) -> Array:
        """Independent standard normal residuals. One bin is determined by the others, and gets NaN."""

    @abstractmethod
    def pearson(self, sample: Proportions) -> Array:
        """Each bin's residual over its sd."""

    @abstractmethod
    def covariance(self, sample: Proportions) -> Array:
        """The covariance of the observed proportions."""

    @abstractmethod
    def draw_unpooled(self, sample: Proportions, starts: list[int], rng: Random) -> Array:
        """New proportions in every bin, which have this distribution once they are pooled from `starts`."""

    def has_emptied_bins(self, options: CompositionSeries) -> bool:
        return self.keeps_emptied_bins

    def default_floor(self, bins: int) -> float:
        return 0

    def caution(self, options: CompositionSeries, *, empty_bins: bool) -> str | None:
        """Why these options mislead, if benchmarks/composition_likelihoods.py shows that they do."""
        return None

    def reported_size(self, sample: Proportions) -> float:
        return sample.size


class ScalableVariance(CompositionLikelihood):
    """A normal likelihood, whose variance can be scaled to fit by `analytic_variance`."""

    own_options: ClassVar[tuple[str, ...]] = ("floor", "analytic_variance")

    @abstractmethod
    def squares(self, sample: Proportions) -> tuple[float, float]:
        """A weighted sum of squared residuals, and its mean over samples that `draw` gives."""


class WithMultinomialCovariance(CompositionLikelihood):
    """The multinomial and its Dirichlet relatives. Pooling bins keeps each of them in its family."""

    @abstractmethod
    def effective_size(self, sample: Proportions) -> float:
        """The size of the multinomial sample that has the same covariance."""

    def pearson(self, sample: Proportions) -> Array:
        return counts.pearson_of_shares(sample.observed, sample.predicted, self.effective_size(sample))

    def covariance(self, sample: Proportions) -> Array:
        p = sample.predicted
        return (np.diag(p) - np.outer(p, p)) / self.effective_size(sample)

    def draw_unpooled(self, sample: Proportions, starts: list[int], rng: Random) -> Array:
        return self.draw(sample, rng)


class OfMultinomialData(WithMultinomialCovariance):
    """The multinomial, and the likelihoods that approximate it without being densities of any data."""

    def effective_size(self, sample: Proportions) -> float:
        return sample.size

    def draw(self, sample: Proportions, rng: Random) -> Array:
        return counts.multinomial_shares(sample.size, sample.predicted, rng)

    def quantiles(self, sample: Proportions, rng: Random) -> Array:
        return counts.quantiles_of_counts(counts.whole_counts(sample.observed, sample.size), sample.predicted, rng)


class Multinomial(OfMultinomialData):
    name = "multinomial"
    keeps_emptied_bins = True


class MultinomialDeviance(OfMultinomialData):
    name = "multinomial_deviance"
    own_options = ("floor",)
    keeps_emptied_bins = True

    def default_floor(self, bins: int) -> float:
        return 1e-8


class RobustMultinomial(OfMultinomialData):
    name = "robust_multinomial"
    keeps_emptied_bins = True
    has_many_minima = True

    def caution(self, options: CompositionSeries, *, empty_bins: bool) -> str:
        return (
            "robust_multinomial takes its variances from the observed proportions, which can bias estimates so that "
            "their intervals miss the truth; compare the fit with multinomial"
        )


class NotFitted(OfMultinomialData):
    name = "none"
    is_fitted = False


class FormulaOfProportions(OfMultinomialData):
    """The user's own. The residuals in the table of fits are those of the multinomial."""

    name = "formula"
    own_options = ("nll",)
    has_distribution = False


class BinomialNormal(OfMultinomialData, ScalableVariance):
    """Fournier's forms. Their floor limits the weight of rare bins in the fit, but is not used in simulation."""

    def default_floor(self, bins: int) -> float:
        return 0.01 / bins

    def squares(self, sample: Proportions) -> tuple[float, float]:
        binomial = sample.predicted * (1 - sample.predicted)
        weights = 1 / np.maximum(binomial + sample.floor, 1e-300)
        return sample.size * float(weights @ (sample.observed - sample.predicted) ** 2), float(weights @ binomial)


class Fournier(BinomialNormal):
    name = "fournier"

    def caution(self, options: CompositionSeries, *, empty_bins: bool) -> str | None:
        if options.floor:
            return None
        return (
            "with its default floor, fournier gives great weight to bins that happen to hold few animals, which biases "
            "estimates; set a floor such as 0.1, or use fournier_predicted or multinomial"
        )


class FournierPredicted(BinomialNormal):
    name = "fournier_predicted"


class Dirichlet(WithMultinomialCovariance):
    name = "dirichlet"
    # The likelihood adds this to each proportion, so it cannot tell a smaller one from zero.
    RESOLUTION = 1e-10

    def caution(self, options: CompositionSeries, *, empty_bins: bool) -> str | None:
        if not empty_bins:
            return None
        return (
            "the Dirichlet takes an empty bin for a proportion of 1e-10, which biases estimates; "
            "pool such bins, or use dirichlet_multinomial"
        )

    def effective_size(self, sample: Proportions) -> float:
        return sample.size + 1 if sample.size else 0.0

    def draw(self, sample: Proportions, rng: Random) -> Array:
        return counts.dirichlet_shares(sample.size * sample.predicted, rng)

    def quantiles(self, sample: Proportions, rng: Random) -> Array:
        """Each bin's share of what the earlier bins leave has a beta distribution.

        Where a bin, or all that follows it, is below `RESOLUTION`, the residual is drawn at random within that tail.
        """
        from scipy import special

        weights = sample.size * np.maximum(sample.predicted, 1e-300)
        own, rest = sample.observed[:-1], counts.remaining(sample.observed)[1:]
        least_own, least_rest = np.maximum(own, self.RESOLUTION), np.maximum(rest, self.RESOLUTION)
        probability = special.betainc(weights[:-1], counts.remaining(weights)[1:], least_own / (least_own + least_rest))
        below, up_to = np.where(own < least_own, 0, probability), np.where(rest < least_rest, 1, probability)
        return np.append(counts.quantile_between(below, up_to, rng), np.nan)


class DirichletMultinomial(WithMultinomialCovariance):
    """`count` animals are drawn, with chances that are Dirichlet with a prior sample size of `size`."""

    name = "dirichlet_multinomial"
    own_options = ("floor",)

    def has_emptied_bins(self, options: CompositionSeries) -> bool:
        """Bins that `tail` empties are kept only with a floor, which gives them a predicted share above zero."""
        return options.floor is not None

    def effective_size(self, sample: Proportions) -> float:
        return counts.dirichlet_multinomial_size(sample.count, sample.size)

    def reported_size(self, sample: Proportions) -> float:
        return self.effective_size(sample)

    def draw(self, sample: Proportions, rng: Random) -> Array:
        chances = counts.dirichlet_shares(sample.size * sample.predicted, rng)
        return counts.multinomial_shares(sample.count, chances, rng)

    def quantiles(self, sample: Proportions, rng: Random) -> Array:
        whole = counts.whole_counts(sample.observed, sample.count)
        return counts.quantiles_of_counts(whole, sample.predicted, rng, sample.size)


class OnLogRatios(ScalableVariance):
    """Normal errors on the logarithm of each proportion plus the floor."""

    @abstractmethod
    def errors(self, sample: Proportions) -> log_ratios.Errors:
        """The means and variances of the errors."""

    def default_floor(self, bins: int) -> float:
        return 1e-4

    def caution(self, options: CompositionSeries, *, empty_bins: bool) -> str | None:
        if options.floor or not empty_bins:
            return None
        return (
            f"with its default floor, {self.name} takes an empty bin for a very large error, which biases estimates; "
            "set a floor of at least one animal's share of a sample, or use multinomial"
        )

    def draw(self, sample: Proportions, rng: Random) -> Array:
        return self.errors(sample).draw(rng)

    def quantiles(self, sample: Proportions, rng: Random) -> Array:
        return self.errors(sample).quantiles(sample.observed, rng)

    def pearson(self, sample: Proportions) -> Array:
        return self.errors(sample).pearson(sample.observed)

    def covariance(self, sample: Proportions) -> Array:
        return self.errors(sample).covariance()

    def squares(self, sample: Proportions) -> tuple[float, float]:
        return self.errors(sample).squares(sample.observed)

    def draw_unpooled(self, sample: Proportions, starts: list[int], rng: Random) -> Array:
        """A sum of lognormals is not lognormal. So the wide bins are drawn, and a second draw divides them."""
        wide = self.draw(sample.pooled(starts), rng)
        if len(wide) == len(sample.predicted):
            return wide
        narrow = self.draw(sample, rng) * (sample.predicted > 0) + 1e-12 * sample.predicted
        totals = np.add.reduceat(narrow, starts)
        scales = np.divide(wide, totals, out=np.zeros(len(wide)), where=totals > 0)
        return np.asarray(narrow * np.repeat(scales, np.diff([*starts, len(narrow)])))


class PuntKennedy(OnLogRatios):
    name = "punt_kennedy"
    own_options = (*ScalableVariance.own_options, "bias_correction")

    def errors(self, sample: Proportions) -> log_ratios.Errors:
        # The variance is capped at one. A bin that expects under one animal would otherwise swamp the sample.
        variance = 1 / np.maximum(sample.size * (sample.predicted + sample.floor), 1)
        mean = -variance / 2 if sample.options.bias_correction else np.zeros(len(variance))
        return log_ratios.Errors(sample.predicted, sample.floor, mean, variance)


class MultivariateLogistic(OnLogRatios):
    name = "multivariate_logistic"

    def errors(self, sample: Proportions) -> log_ratios.Errors:
        variance = np.full(len(sample.predicted), 1 / sample.size if sample.size else math.inf)
        return log_ratios.Errors(sample.predicted, sample.floor, np.zeros(len(variance)), variance)


class LogisticNormal(MultivariateLogistic):
    """Francis' logistic-normal: the multivariate logistic, with errors that are AR(1) along each part's bins."""

    name = "logistic_normal"
    own_options = (*ScalableVariance.own_options, "correlation")

    def errors(self, sample: Proportions) -> log_ratios.Errors:
        own = super().errors(sample)
        correlations = correlated.ar1_within_parts(sample.correlation, sample.part_starts, len(sample.predicted))
        return correlated.CorrelatedErrors(own.predicted, own.floor, own.mean, own.variance, correlations)

    def caution(self, options: CompositionSeries, *, empty_bins: bool) -> str | None:
        cautions = [super().caution(options, empty_bins=empty_bins)]
        if not (options.multiplier or options.analytic_variance):
            cautions.append(
                "logistic_normal takes the variance of a log proportion as 1 / sample_size, which is seldom enough; "
                'estimate it with multiplier = { start = 0.1, scale = "log" }'
            )
        return "; and ".join(filter(None, cautions)) or None


LIKELIHOODS: dict[str, CompositionLikelihood] = by_name(
    Multinomial(),
    MultinomialDeviance(),
    RobustMultinomial(),
    Dirichlet(),
    DirichletMultinomial(),
    Fournier(),
    FournierPredicted(),
    PuntKennedy(),
    MultivariateLogistic(),
    LogisticNormal(),
    FormulaOfProportions(),
    NotFitted(),
)
