"""Proportions whose errors, on the logarithms, are AR(1) along the bins. They make a sample as in `log_ratios`."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gmacs.core.inputs import Array
from gmacs.observations.likelihoods.counts import Random
from gmacs.observations.likelihoods.log_ratios import Errors

# How many times the errors of a sample's empty bins are each drawn again, given the others.
_SWEEPS = 30
# How many samples are simulated to find what empty bins take off the mean sum of squares.
_SAMPLES = 200


def ar1_within_parts(correlation: float, part_starts: tuple[int, ...], bins: int) -> Array:
    """The correlation matrix: r to the power of how many bins apart two are, and zero between parts."""
    places = np.arange(bins)
    parts = np.searchsorted(part_starts, places, side="right")
    return np.asarray(correlation ** np.abs(places[:, None] - places) * (parts[:, None] == parts), dtype=float)


@dataclass(frozen=True)
class CorrelatedErrors(Errors):
    correlations: Array

    @property
    def matrix(self) -> Array:
        sd = np.sqrt(self.variance)
        return np.asarray(self.correlations * np.outer(sd, sd))

    def draw(self, rng: Random) -> Array:
        return self.proportions(self._drawn_errors(rng, 1)[0])

    def pearson(self, observed: Array) -> Array:
        """Each residual less their plain mean, over the sd of that."""
        matrix, residuals = self.matrix, self._residuals(observed)
        left = self.variance - 2 * matrix.mean(axis=1) + matrix.mean()
        return np.asarray((residuals - residuals.mean()) / np.sqrt(np.maximum(left, 1e-300)))

    def quantiles(self, observed: Array, rng: Random) -> Array:
        """One-step-ahead residuals: each bin's log-ratio to the first, given those before it, standardised."""
        return np.append(np.nan, self._whitening() @ self._with_empty_bins_drawn(observed, rng))

    def squares(self, observed: Array) -> tuple[float, float]:
        """The mean is K - 1 if no bin can be empty. What empty bins take off that is found by simulation."""
        whitening, errors = self._whitening(), self._drawn_errors(np.random.default_rng(0), _SAMPLES)
        found, seen, whole = (
            float(np.square((residuals - self.mean) @ whitening.T).sum())
            for residuals in (self._log_ratios(observed), self._log_ratios(self.proportions(errors)), errors)
        )
        return found, len(whitening) * seen / whole if whole else 0.0

    def _drawn_errors(self, rng: Random, samples: int) -> Array:
        standard = rng.standard_normal((samples, len(self.mean)))
        return np.asarray(self.mean + standard @ np.linalg.cholesky(self.matrix).T)

    def _whitening(self) -> Array:
        """The matrix that takes K residuals to K - 1 independent standard normals, whatever shift they share."""
        each = np.eye(len(self.mean))
        ratios = each[1:] - each[0]
        return np.asarray(np.linalg.solve(np.linalg.cholesky(ratios @ self.matrix @ ratios.T), ratios), dtype=float)

    def _with_empty_bins_drawn(self, observed: Array, rng: Random) -> Array:
        """Given the other bins, the residuals of the empty ones are multivariate normal, each cut off at its level.

        They are drawn in turn given those before, and Gibbs sampling then makes each allow for the later ones too.
        """
        from scipy import special

        def below(level: float, mean: float, sd: float, log_uniform: float) -> float:
            return float(mean + sd * special.ndtri_exp(special.log_ndtr((level - mean) / sd) + log_uniform))

        residuals, empty = self._residuals(observed), observed <= 0
        if not (empty.any() and self.floor > 0):
            return residuals
        whitening = self._whitening()
        precision = whitening[:, empty].T @ whitening[:, empty]
        covariance = np.linalg.inv(precision)
        means = -covariance @ whitening[:, empty].T @ whitening[:, ~empty] @ residuals[~empty]
        levels, (first, *later) = residuals[empty] - means, np.log1p(-rng.random((1 + _SWEEPS, len(means))))
        root, standard = np.linalg.cholesky(covariance), np.zeros(len(means))
        for k, log_uniform in enumerate(first):
            standard[k] = below((levels[k] - root[k] @ standard) / root[k, k], 0, 1, log_uniform)
        drawn, sds = root @ standard, precision.diagonal() ** -0.5
        from_others = np.eye(len(means)) - precision / precision.diagonal()[:, None]
        for sweep in later:
            for k, log_uniform in enumerate(sweep):
                drawn[k] = below(levels[k], from_others[k] @ drawn, sds[k], log_uniform)
        residuals[empty] = means + drawn
        return residuals
