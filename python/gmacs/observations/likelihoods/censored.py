"""A lognormal index with a detection limit. Of a value below the limit, such as zero, only that is known.

Such a row has the limit as its observation, so z = log(limit / predicted) / sd, and its likelihood is Φ(z).
"""

from __future__ import annotations

import numpy as np

from gmacs.core.formula import evaluate_steps
from gmacs.core.inputs import Array
from gmacs.core.records.schedules import FormulaSteps
from gmacs.observations.likelihoods.counts import Random

# -log Φ(z). Far below zero, where Φ underflows, it is the density divided by -z, times an asymptotic series.
_BELOW = (
    "where({z} > -20, -log(pnorm(max({z}, -21))),"
    " {z}^2 / 2 + log(2 * pi) / 2 + log({far})"
    " - log1p(-(1 - (3 - (15 - 105 / {far}^2) / {far}^2) / {far}^2) / {far}^2))"
)


def _below(z: str) -> str:
    return _BELOW.format(z=z, far=f"max(-{z}, 19)")


def steps(*, normalised: bool) -> FormulaSteps:
    """A row's negative log-likelihood, for the core. Its one input is 1 if it is below the limit, and else 0."""
    from gmacs.formulas import parse

    z = "(log(observed / predicted) / sd)"
    detected = f"{z}^2 / 2 + log(sd)" + " + log(2 * pi) / 2" * normalised
    return parse(f"where(below > 0, {_below(z)}, {detected})").steps(["observed", "predicted", "sd", "below"])


def _log_cdf(z: Array) -> Array:
    from gmacs.formulas import parse

    return -evaluate_steps(parse(_below("z")).steps(), [z]) if len(z) else z


def mean_below(z: Array) -> Array:
    """The mean of a standard normal residual that is known to be below z: -φ(z) / Φ(z)."""
    return np.asarray(-np.exp(-z * z / 2 - _log_cdf(z)) / np.sqrt(2 * np.pi))


def drawn_below(z: Array, rng: Random) -> Array:
    """A draw of that residual, which makes the quantile residuals standard normal."""
    from scipy import special

    return np.asarray(special.ndtri_exp(_log_cdf(z) + np.log1p(-rng.random(len(z)))))
