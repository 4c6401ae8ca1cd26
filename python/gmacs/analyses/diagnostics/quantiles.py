"""Each observation as a standard normal quantile of its distribution, given all the parameters.

A composition's bins are taken in turn, each given those before it, and the last has no freedom left
(Trijoulet and others, 2023). Counts are spread at random over their steps of probability.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from gmacs.assembly.series import options_of
from gmacs.core.inputs import Array
from gmacs.results.fits_to_data import FittedSample, recapture_groups, samples
from gmacs.results.state import State, TermResult

_EDGE = 1e-15


@dataclass(frozen=True)
class Residuals:
    """Of one observation, composition or group of tags. What has no distribution is not a number."""

    table: str
    series: str
    observation: int
    year: int | None
    fitted: bool
    sizes: Sequence[float | None]
    pearson: Array
    quantile: Array


def _normal(probability: Array) -> Array:
    return np.asarray(special.ndtri(np.clip(probability, _EDGE, 1 - _EDGE)))


def _remaining(x: Array) -> Array:
    return np.cumsum(x[::-1])[::-1]


def whole_counts(shares: Array, size: float) -> Array:
    """Rounded so that they still sum to the sample size: the largest remainders go up."""
    total = max(round(size), 1)
    counts = np.floor(shares * total + 1e-9)
    counts[np.argsort(counts - shares * total, kind="stable")[: total - int(counts.sum())]] += 1
    return counts


def of_counts(counts: Array, p: Array, rng: np.random.Generator, prior_size: float | None = None) -> Array:
    """Multinomial, or Dirichlet-multinomial with that prior size."""
    p = np.maximum(p, 1e-300)
    left, own, rest = _remaining(counts)[:-1].astype(int), p[:-1], _remaining(p)[1:]
    ends = counts[:-1].astype(int) + np.array([[-1], [0]])
    if prior_size is None:
        below, upto = np.where(ends < 0, 0, special.bdtr(np.maximum(ends, 0), left, own / (own + rest)))
    else:
        below, upto = stats.betabinom.cdf(ends, left, prior_size * own, prior_size * rest)
    return np.append(_normal(below + rng.random(len(own)) * (upto - below)), np.nan)


def _summing_to_zero(residual: Array, variance: Array) -> Array:
    """Independent normals of which only the differences are seen: each from the mean of those before."""
    weights = np.cumsum(1 / variance)[:-1]
    before = np.cumsum(residual / variance)[:-1] / weights
    return np.append(np.nan, (residual[1:] - before) / np.sqrt(variance[1:] + 1 / weights))


def _of_composition(sample: FittedSample, likelihood: str, count: float, rng: np.random.Generator) -> Array:
    observed, p = sample.observed, np.maximum(sample.predicted, 1e-300)
    if likelihood == "dirichlet":
        left = _remaining(observed)[:-1]
        share = np.divide(observed[:-1], left, out=np.full(len(left), np.nan), where=left > 0)
        return np.append(_normal(special.betainc(sample.size * p[:-1], sample.size * _remaining(p)[1:], share)), np.nan)
    if likelihood in ("punt_kennedy", "multivariate_logistic"):
        variance = 1 / (sample.size * (np.maximum(p, 1e-3) if likelihood == "punt_kennedy" else np.ones(len(p))))
        return _summing_to_zero(np.log((observed + 1e-4) / (p + 1e-4)), variance)
    if likelihood == "dirichlet_multinomial":
        return of_counts(whole_counts(observed, count), p, rng, sample.prior_size)
    # The robust and normal forms stand in for a multinomial.
    return of_counts(whole_counts(observed, sample.size), p, rng)


def _of_numbers(state: State, table: str, name: str, result: TermResult) -> tuple[Array, Array]:
    options, mean, sd = options_of(state.spec, table, name), result.predicted, result.sd
    rows = [getattr(state.spec.data, table)[i] for (i,) in result.term.rows]
    observed = np.array([row.increment if table == "increments" else row.value for row in rows], dtype=float)
    logged = options.likelihood in ("lognormal", "student_t")
    pearson = (np.log(observed / mean) if logged else observed - mean) / sd
    pearson[~np.isfinite(pearson)] = np.nan
    if options.likelihood == "student_t":
        return pearson, _normal(special.stdtr(options.degrees_of_freedom, pearson))
    if options.likelihood == "gamma":
        return pearson, _normal(special.gammainc((mean / sd) ** 2, observed * np.abs(mean) / sd**2))
    if options.likelihood == "robust_normal" and options.outlier_share:
        share = state.core.values([state.problem.parameters.steady(options.outlier_share)])[0]
        flat = (observed - observed.min()) / max(np.ptp(observed), 1)
        return pearson, _normal((1 - share) * special.ndtr(pearson) + share * flat)
    return pearson, pearson


def _by_observation(
    state: State, result: TermResult, rng: np.random.Generator
) -> Iterator[tuple[Sequence[float | None], Array, Array]]:
    table = result.term.table
    name = result.term.name.removeprefix(f"{table}.")
    if table == "compositions":
        options = options_of(state.spec, table, name)
        for sample in samples(state, name, result):
            count, unknown = sample.input_size * options.sample_size_weight, np.full(len(sample.observed), np.nan)
            quantile = _of_composition(sample, options.likelihood, count, rng) if sample.size else unknown
            yield sample.sizes(state, options.measure), sample.pearson if sample.size else unknown, quantile
    elif table.endswith("_tags"):
        for _, listed, p in recapture_groups(result):
            counts, total = np.array(listed), sum(listed)
            sizes: list[float | None] = (
                list(state.spec.population.midpoints) if table == "size_tags" else [None] * len(p)
            )
            pearson = (counts - total * p) / np.sqrt(np.maximum(total * p * (1 - p), 1e-12))
            yield sizes, pearson, of_counts(whole_counts(counts / total, total), p, rng) if total else np.nan * p
    else:
        pearson, quantile = _of_numbers(state, table, name, result)
        yield from (([None], pearson[k : k + 1], quantile[k : k + 1]) for k in range(len(pearson)))


def conditional_residuals(state: State, seed: int) -> list[Residuals]:
    """In order of year. One seed gives each count the same place on its step, whatever the parameters."""
    rng, found = np.random.default_rng(seed), []
    with np.errstate(all="ignore"):
        for result in (each for each in state.terms if each.term.table and each.term.rows):
            table = result.term.table
            for number, (positions, parts) in enumerate(
                zip(result.term.rows, _by_observation(state, result, rng), strict=True), 1
            ):
                row = getattr(state.spec.data, table)[positions[0]]
                fitted = (
                    bool(result.weight)
                    and getattr(options_of(state.spec, table, row.series), "likelihood", "") != "none"
                )
                found.append(Residuals(table, row.series, number, row.year, fitted, *parts))
    return sorted(found, key=lambda each: each.year or 0)
