"""Draws and quantile residuals of animals that are counted into bins.

The bins are taken in turn, each given those before it. The last is then fixed by the total, and has no residual
(Trijoulet and others, 2023). The distribution function of a count jumps at each whole number, so its residual is drawn
uniformly within that jump.
"""

from __future__ import annotations

import math

import numpy as np

from gmacs.core.inputs import Array

Random = np.random.Generator
# Probabilities are kept this far from 0 and 1, so that no residual is beyond 8 in size.
_EDGE = 1e-15


def normal_quantile(probability: Array) -> Array:
    from scipy import special

    return np.asarray(special.ndtri(np.clip(probability, _EDGE, 1 - _EDGE)))


def quantile_between(below: Array, up_to: Array, rng: Random) -> Array:
    return normal_quantile(below + rng.random(len(below)) * (up_to - below))


def remaining(x: Array) -> Array:
    """The sum of each element and all those after it."""
    return np.cumsum(x[::-1])[::-1]


def multinomial_shares(size: float, chances: Array, rng: Random) -> Array:
    """The proportions in a multinomial sample.

    A fractional `size` is rounded up or down at random, with the chances that give the variance of that size.
    """
    fewer = max(math.floor(size), 1)
    count = fewer + (rng.random() < (fewer + 1) * (1 - fewer / size)) if size > fewer else fewer
    return np.asarray(rng.multinomial(count, chances / chances.sum()) / count)


def dirichlet_shares(concentrations: Array, rng: Random) -> Array:
    return rng.dirichlet(np.maximum(concentrations, 1e-10))


def dirichlet_multinomial_size(count: float, prior_size: float) -> float:
    """The size of the multinomial sample that has the same variance."""
    return (1 + prior_size) / (1 + prior_size / count) if count else 0.0


def whole_counts(shares: Array, size: float) -> Array:
    """Counts that sum to the sample size. If they must be rounded, the largest remainders go up."""
    for total in (math.floor(size), math.ceil(size)):
        if total and np.abs(shares * total - np.round(shares * total)).max() < 1e-6:
            return np.round(shares * total)
    total = max(round(size), 1)
    counts = np.floor(shares * total + 1e-9)
    counts[np.argsort(counts - shares * total, kind="stable")[: total - int(counts.sum())]] += 1
    return counts


def pearson_of_shares(observed: Array, p: Array, size: float) -> Array:
    return np.asarray((observed - p) * np.sqrt(size / np.maximum(p * (1 - p), 1e-12)))


def quantiles_of_counts(counts: Array, p: Array, rng: Random, prior_size: float | None = None) -> Array:
    """Quantile residuals of multinomial counts or, given a `prior_size`, of Dirichlet-multinomial ones."""
    from scipy import special, stats

    p = np.maximum(p, 1e-300)
    left, own, rest = remaining(counts)[:-1].astype(int), p[:-1], remaining(p)[1:]
    ends = counts[:-1].astype(int) + np.array([[-1], [0]])
    if prior_size is None:
        below, up_to = np.where(ends < 0, 0, special.bdtr(np.maximum(ends, 0), left, own / (own + rest)))
    else:
        below, up_to = stats.betabinom.cdf(ends, left, prior_size * own, prior_size * rest)
    return np.append(quantile_between(below, up_to, rng), np.nan)
