"""The few places in which two minima differ."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gmacs.core.inputs import Array

# Rules of thumb.
_APART = 1.2  # standard errors by which a parameter differs, beyond what others explain, if it drives a difference
_MOST_DRIVERS = 25
_LINKED = 0.2  # drivers with at least this correlation are of one place


class Place(NamedTuple):
    """`apart` is how far each of its `drivers` differs, in standard errors, and `move` its part of the difference."""

    drivers: list[int]
    apart: list[float]
    move: Array


def places_apart(covariance: Array, difference: Array, contrasts: Array) -> list[Place]:
    """A difference between two minima as parts that are nearly independent, the largest first.

    Most parameters differ only because they are correlated with a few that drive the difference. Those are picked
    one at a time, each the furthest from what the earlier ones predict, and are grouped by their correlations.
    """
    with_contrasts = covariance @ contrasts.T
    se = np.sqrt(np.maximum((contrasts * with_contrasts.T).sum(axis=1), np.finfo(float).tiny))
    left = apart = contrasts @ difference / se
    drivers: list[int] = []
    correlation: Array = np.empty((len(se), 0))
    inverse: np.ndarray = np.empty((0, 0))
    while len(drivers) < _MOST_DRIVERS and np.abs(left).max() > _APART:
        drivers.append(k := int(np.abs(left).argmax()))
        correlation = np.column_stack([correlation, contrasts @ with_contrasts[:, k] / (se * se[k])])
        inverse = np.linalg.pinv(correlation[drivers], hermitian=True)
        left = apart - correlation @ (inverse @ apart[drivers])
        left[drivers] = 0
    groups: list[list[int]] = []
    for column, k in enumerate(drivers):
        linked = [group for group in groups if np.abs(correlation[group, column]).max() > _LINKED]
        groups = [*(group for group in groups if group not in linked), [*(i for each in linked for i in each), k]]
    response = with_contrasts[:, drivers] / se[drivers] @ inverse
    places = [
        Place(group, np.abs(apart[group]).tolist(), response @ (apart[drivers] * np.isin(drivers, group)))
        for group in groups
    ]
    return sorted(places, key=lambda place: -max(place.apart))
