"""Catch limits that need no population model: a survey smoothed by a random walk, and the Tier 4 rule for it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gmacs.core.inputs import Array

# The search for the walk's standard deviation, on the log scale. At the lower end the biomass is constant.
_LOG_SDS = np.linspace(math.log(1e-4), math.log(10), 60)


class Smoothed(NamedTuple):
    """Log biomass in every year from the first survey, with its standard error."""

    log_biomass: Array
    log_se: Array
    process_sd: float
    constant: bool  # the surveys vary no more than their CVs explain


class _Walk:
    """log B[t] = log B[t-1] + N(0, sd²), seen as log survey[t] = log B[t] + N(0, log(1 + CV²))."""

    def __init__(self, steps: list[int], biomass: Array, cv: Array, count: int) -> None:
        self.seen, self.weights = np.zeros(count), np.zeros(count)
        self.seen[steps], self.weights[steps] = np.log(biomass), 1 / np.log1p(cv**2)
        differences = np.diff(np.eye(count), axis=0)
        self.roughness = differences.T @ differences

    def precision(self, log_sd: float) -> Array:
        return np.diag(self.weights) + self.roughness * math.exp(-2 * log_sd)

    def mode(self, log_sd: float) -> Array:
        # About the mean, so that a stiff walk loses no digits.
        level = np.average(self.seen, weights=self.weights)
        return np.asarray(level + np.linalg.solve(self.precision(log_sd), self.weights * (self.seen - level)))

    def objective(self, log_sd: float) -> float:
        """The negative log-likelihood with biomass integrated out, less a constant. The integral is exact."""
        path = self.mode(log_sd)
        squares = self.weights @ (self.seen - path) ** 2 + (np.diff(path) ** 2).sum() * math.exp(-2 * log_sd)
        return float(0.5 * squares + (len(path) - 1) * log_sd + 0.5 * np.linalg.slogdet(self.precision(log_sd))[1])


def smoothed(years: list[int], biomass: Array, cv: Array, last_year: int) -> Smoothed:
    """By maximum likelihood. Standard errors include that of the walk's own variance, as TMB's do."""
    from scipy.optimize import minimize_scalar

    walk = _Walk([year - min(years) for year in years], biomass, cv, last_year - min(years) + 1)
    values = np.array([walk.objective(each) for each in _LOG_SDS])
    best = int(values.argmin())
    if values[0] - values[best] < 1e-5:
        level, se = np.average(walk.seen, weights=walk.weights), walk.weights.sum() ** -0.5
        return Smoothed(np.full(len(walk.seen), level), np.full(len(walk.seen), se), 0.0, True)
    bounds = _LOG_SDS[best - 1], _LOG_SDS[min(best + 1, len(_LOG_SDS) - 1)]
    log_sd = float(minimize_scalar(walk.objective, bounds=bounds, options={"xatol": 1e-9}).x)
    step = 0.01
    curvature = (walk.objective(log_sd + step) - 2 * walk.objective(log_sd) + walk.objective(log_sd - step)) / step**2
    path, covariance = walk.mode(log_sd), np.linalg.inv(walk.precision(log_sd))
    slope = 2 * math.exp(-2 * log_sd) * covariance @ walk.roughness @ path  # of the path against log sd
    return Smoothed(path, np.sqrt(covariance.diagonal() + slope**2 / curvature), math.exp(log_sd), False)


def sloping_rule(status: float, f_msy: float, alpha: float, beta: float) -> tuple[str, float]:
    """The status level and F_OFL at this B / B_MSY."""
    if status > 1:
        return "a", f_msy
    return ("b", f_msy * (status - alpha) / (1 - alpha)) if status > beta else ("c", 0.0)
