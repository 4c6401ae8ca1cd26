"""How far a result of simulation may be from that of endlessly many runs, as a standard error."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gmacs.core.inputs import Array

# Enough to give the error itself to a tenth, and few enough that each is longer than a chain's memory.
_BATCHES = 50


def error_of_mean(outcomes: Array, draws: NDArray[np.int_] | None = None) -> Array:
    """Of the mean over the first axis. `draws` says which draw of the parameters each outcome comes from.

    Futures of one draw are alike, and so are neighbouring draws of a chain, so those are taken in batches.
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
    """The error of the share of draws below the quantile, taken back to the draws' own scale."""
    below = (drawn <= np.quantile(drawn, share)).astype(float)
    error = float(error_of_mean(below, np.arange(len(drawn))))
    if math.isnan(error):
        return math.nan
    lower, upper = np.quantile(drawn, [max(share - error, 0), min(share + error, 1)])
    return float(upper - lower) / 2
