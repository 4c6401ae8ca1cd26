"""Proportions with independent normal errors on their logarithms.

With floor f and errors e, a sample is max(s (p + f) exp(e) - f, 0), where s makes it sum to one. So only the
differences between errors are seen, and an empty bin says only that its error was below some level.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmacs.core.inputs import Array
from gmacs.observations.likelihoods.counts import Random

_erf = np.vectorize(math.erf, otypes=[float])


def normal_cdf(x: Array) -> Array:
    """The standard normal distribution function, without SciPy, which a plain fit does not import."""
    return np.asarray((1 + _erf(x / math.sqrt(2))) / 2)


def normal_density(x: Array) -> Array:
    return np.asarray(np.exp(-x * x / 2) / math.sqrt(2 * math.pi))


@dataclass(frozen=True)
class Errors:
    predicted: Array
    floor: float
    mean: Array
    variance: Array

    @property
    def matrix(self) -> Array:
        """The covariance of the errors."""
        return np.diag(self.variance)

    def draw(self, rng: Random) -> Array:
        return self.proportions(self.mean + np.sqrt(self.variance) * rng.standard_normal(len(self.mean)))

    def proportions(self, errors: Array) -> Array:
        """The sample that these errors give, or one for each row of errors."""
        raised = (self.predicted + self.floor) * np.exp(errors - errors.max(axis=-1, keepdims=True))
        # If the k largest bins are above zero, s is (1 + k f) / their sum. The right k gives the smallest s.
        sums = np.cumsum(np.sort(raised)[..., ::-1], axis=-1)
        scale = ((1 + self.floor * np.arange(1, len(self.mean) + 1)) / sums).min(axis=-1, keepdims=True)
        return np.asarray(np.maximum(scale * raised - self.floor, 0))

    def pearson(self, observed: Array) -> Array:
        left = self.variance - 1 / (1 / self.variance).sum()
        return np.asarray(self._centred(observed) / np.sqrt(np.maximum(left, 1e-300)))

    def quantiles(self, observed: Array, rng: Random) -> Array:
        """One-step-ahead residuals: each bin's error less the weighted mean of those before it, standardised."""
        residuals = self._with_empty_bins_drawn(observed, rng)
        weights = np.cumsum(1 / self.variance)[:-1]
        before = np.cumsum(residuals / self.variance)[:-1] / weights
        return np.append(np.nan, (residuals[1:] - before) / np.sqrt(self.variance[1:] + 1 / weights))

    def covariance(self) -> Array:
        """The covariance of the proportions, to first order in the errors."""
        raised = self.predicted + self.floor
        slopes = np.diag(raised) - np.outer(raised, raised) / raised.sum()
        return np.asarray(slopes @ self.matrix @ slopes.T)

    def squares(self, observed: Array) -> tuple[float, float]:
        """The sum of squared standardised errors, and its mean given that no bin can fall below zero."""
        sd = np.sqrt(self.variance)
        empty = np.maximum(self._residuals(np.zeros(len(sd))) / sd, -40)
        # The first two moments of max(z, empty), for a standard normal z.
        chance, density = normal_cdf(empty), normal_density(empty)
        first, second = empty * chance + density, 1 - chance + empty * density + empty**2 * chance
        of_mean = ((second - first**2) / self.variance).sum() + (first / sd).sum() ** 2
        expected = second.sum() - of_mean / (1 / self.variance).sum()
        return float((self._centred(observed) ** 2 / self.variance).sum()), float(expected)

    def _log_ratios(self, observed: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.asarray(np.log((observed + self.floor) / (self.predicted + self.floor)))

    def _residuals(self, observed: Array) -> Array:
        return self._log_ratios(observed) - self.mean

    def _centred(self, observed: Array) -> Array:
        residuals = self._residuals(observed)
        return np.asarray(residuals - (residuals / self.variance).sum() / (1 / self.variance).sum())

    def _with_empty_bins_drawn(self, observed: Array, rng: Random) -> Array:
        """The residuals, with those of empty bins drawn at random.

        An empty bin shows only that its error is below some level, so one is drawn below that, given the other bins.
        """
        from scipy import special

        residuals, empty = self._residuals(observed), observed <= 0
        if not (empty.any() and self.floor > 0):
            return residuals
        levels, sd, weights = residuals[empty], np.sqrt(self.variance[empty]), 1 / self.variance[~empty]
        # All residuals share the shift ln s. Its density comes from the other bins, and the chance of these levels.
        centre, width = weights @ residuals[~empty] / weights.sum(), 1 / math.sqrt(weights.sum())
        lowest = centre + np.minimum(levels - centre, 0) @ sd**-2 / (weights.sum() + (levels < centre) @ sd**-2)
        shifts = np.linspace(lowest - 8 * width, centre + 6 * width, 400)
        log_density = -(((shifts - centre) / width) ** 2) / 2 + special.log_ndtr((levels - shifts[:, None]) / sd).sum(1)
        density = np.exp(log_density - log_density.max())
        shift = np.interp(rng.random(), (np.cumsum(density) - density / 2) / density.sum(), shifts)
        log_chances = special.log_ndtr((levels - shift) / sd) + np.log1p(-rng.random(len(sd)))
        residuals[empty] = shift + sd * special.ndtri_exp(log_chances)
        return residuals
