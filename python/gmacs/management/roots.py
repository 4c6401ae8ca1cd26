"""Roots of decreasing functions. Importing SciPy's would take longer than a small fit does."""

from __future__ import annotations

import math
from collections.abc import Callable


def falling_root(function: Callable[[float], float], guess: float, highest: float) -> float | None:
    """Where a function that is positive at zero falls to zero, or None if it has not by `highest`."""
    low, above = 0.0, function(0.0)
    if not above > 0:
        return 0.0 if above == 0 else None
    high = min(guess, highest)
    while (below := function(high)) > 0:
        if high >= highest:
            return None
        low, above, high = high, below, min(high * 3, highest)
    kept = 0
    for _ in range(200):
        # False position. An end that stays twice running has its value halved, for speed (the Illinois method).
        x = (low * below - high * above) / (below - above) if math.isfinite(below) else (low + high) / 2
        value = function(x)
        if value == 0 or high - low < 1e-13 * high or abs(value) < 1e-14:
            return x
        if value > 0:
            low, above, below, kept = x, value, below / 2 if kept > 0 else below, 1
        else:
            high, below, above, kept = x, value, above / 2 if kept < 0 else above, -1
    return x
