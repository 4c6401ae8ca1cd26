"""Monte Carlo standard errors: the error in a result that comes from simulating only so many futures."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gmacs.core.inputs import Array

# 50 batches estimate the error to about 10%, and leave each long enough to span a chain's autocorrelation.
_BATCHES = 50


def error_of_mean(outcomes: Array, draws: NDArray[np.int_] | None = None) -> Array:
    """The standard error of the mean over the first axis. `draws` says which parameter draw gave each outcome.

    Futures of one draw are correlated, and so are neighbouring draws of a chain, so the error is found from the means
    of batches of draws.
    """
    if draws is not None:
        distinct, order = np.unique(draws, return_inverse=True)
        count = min(len(distinct), _BATCHES)
        batches = order * count // len(distinct)
        outcomes = np.array([outcomes[batches == k].mean(axis=0) for k in range(count)])
    if len(outcomes) < 2:
        return np.full(outcomes.shape[1:], math.nan)
    return np.asarray(outcomes.std(axis=0, ddof=1) / math.sqrt(len(outcomes)))


def error_of_quantile(drawn: Array, share: float) -> float:
    """The standard error of a quantile: half the gap between the quantiles at `share` ± the error of that share."""
    below = (drawn <= np.quantile(drawn, share)).astype(float)
    error = float(error_of_mean(below, np.arange(len(drawn))))
    if math.isnan(error):
        return math.nan
    lower, upper = np.quantile(drawn, [max(share - error, 0), min(share + error, 1)])
    return float(upper - lower) / 2
