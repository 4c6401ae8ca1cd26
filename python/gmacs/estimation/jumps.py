"""Jumps from the best minimum to where others may be."""

from __future__ import annotations

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.basins import Basins
from gmacs.estimation.optimiser import Point, Tolerance
from gmacs.estimation.places import places_apart

# Rules of thumb.
_LEAST_SE = 0.1  # a deviation that is known better than this is not displaced
# A deviation jumps by 3 standard errors or, towards the other sign, 1.3 times its size; but by 6 at most, and by
# more than 1.5.
_JUMP_IN_SES = 3
_JUMP_IN_SIZES = 1.3
_SHORTEST_JUMP, _LONGEST_JUMP = 1.5, 6
_ASTRAY = 2  # from its group's median
_FAR = (0.4, 1, 2)  # strides, for other parameters
_ADAPTED = Tolerance(0.3)
_NEARLY_AS_GOOD = 3.5
_STEPS_BETWEEN_LOOKS = 2
_MOST_LOOKS = 15
_LOOKS_AHEAD = 3  # a descent ends if it would not be nearly as good after this many more at its present rate of gain
_SHAKES = (0.7, 1, 1.3)  # multiples of the usual size of a random jump
_MOST_FRUITLESS = 2
_MORE_FOR_EACH_MINIMUM = 2
_WORTH_MOVING = 1.8  # a place that differs by fewer standard errors would only slide back


def doubtful_deviations(basins: Basins) -> list[tuple[int, int]]:
    """Each with a direction, the likeliest first. Fishing ones are left out, as each year's catch pins its own."""
    x, se = basins.best.x, basins.se
    found = [k for group in basins.surface.groups if not group.fishing for k in group.positions.tolist()]
    ways = [(k, sign) for k in found if se[k] > _LEAST_SE for sign in (1, -1)]
    # Jumps towards the other sign find most, and most of all those of large or poorly known deviations.
    return sorted(ways, key=lambda way: (way[1] * x[way[0]] > 0, -_JUMP_IN_SES * se[way[0]] - abs(x[way[0]])))


def displace(basins: Basins, ways: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Hold each deviation far away while the other parameters adapt, and let it go if the fit there is nearly as good.

    Under a robust likelihood one minimum can fit a year class, and another treat it as an outlier. Returns the ways
    that were not affordable.
    """
    for done, (k, sign) in enumerate(ways):
        if not basins.affordable:
            return ways[done:]
        se, size = basins.se[k], -sign * basins.best.x[k]
        _hold(basins, k, sign * min(max(_SHORTEST_JUMP + se, _JUMP_IN_SES * se, _JUMP_IN_SIZES * size), _LONGEST_JUMP))
    return []


def without_strays(basins: Basins) -> Array | None:
    """The best minimum with its stray deviations back among the others; None if it has none.

    A deviation without a penalty can run to where it has no effect. Several may have to return at once to matter.
    """
    x, surface = basins.best.x.copy(), basins.surface
    lost = (x <= surface.lower) | (x >= surface.upper)
    lost |= np.abs(((surface.contrasts @ basins.covariance) * surface.contrasts).sum(axis=1)) > basins.stride**2
    for positions, fishing in surface.groups:
        middle = np.median(x[positions])
        if not fishing:
            x[positions[lost[positions] & (np.abs(x[positions] - middle) > _ASTRAY)]] = middle
    return x if (x != basins.best.x).any() else None


def far_jumps(basins: Basins) -> list[tuple[int, float]]:
    """For each parameter but the deviations, moves beyond what its standard error allows. The vaguest come first."""
    x, surface = basins.best.x, basins.surface
    deviations = {k for group in surface.groups for k in group.positions.tolist()}
    others = [k for k in np.argsort(-basins.se / basins.stride, kind="stable").tolist() if k not in deviations]
    return [
        (k, move)
        for k in others
        for strides in _FAR
        for move in (strides * basins.stride[k], -strides * basins.stride[k])
        if abs(move) > _JUMP_IN_SES * basins.se[k] and surface.lower[k] < x[k] + move < surface.upper[k]
    ]


def leap(basins: Basins, moves: list[tuple[int, float]]) -> None:
    for k, move in moves:
        if basins.affordable:
            _hold(basins, k, move)


def _hold(basins: Basins, k: int, move: float) -> None:
    along = np.zeros(len(basins.best.x))
    along[k] = 1
    point, settled = basins.at(basins.best.x + move * along), False
    inverse, tangent, variance = basins.holding(along)
    hope = basins.best.value + _NEARLY_AS_GOOD
    for _ in range(_MOST_LOOKS if point.finite else 0):
        before = point
        point, settled = basins.step(point, inverse, _ADAPTED, _STEPS_BETWEEN_LOOKS)
        if settled or point.value - _LOOKS_AHEAD * (before.value - point.value) > hope:
            break
    beyond_a_ridge = settled and point.gradient[k] * move < 0
    if point.value < hope or beyond_a_ridge:
        inverse.add(tangent, variance)
        basins.settle(point, inverse)


def shake(basins: Basins, rng: np.random.Generator) -> None:
    """Jump at random in all the poorly known directions at once, and keep what is better in each place.

    It goes on while it is affordable and jumps still lead to new minima.
    """
    fruitless = 0
    while basins.affordable and fruitless < _MOST_FRUITLESS + _MORE_FOR_EACH_MINIMUM * (len(basins.known) - 1):
        before, earlier = basins.best, list(basins.known)
        basins.try_from(before.x + rng.choice(_SHAKES) * (basins.vague @ rng.standard_normal(basins.vague.shape[1])))
        new = [each for each in basins.known if not any(each is one for one in earlier)]
        fruitless = 0 if new else fruitless + 1
        for each in new:
            recombine(basins, before if each is basins.best else each)


def recombine(basins: Basins, other: Point) -> None:
    """Try each place in which another minimum differs from the best one, since it may be better there alone."""
    for place in places_apart(basins.covariance, other.x - basins.best.x, basins.surface.contrasts):
        worth_it = max(place.apart) > _WORTH_MOVING and basins.affordable
        if worth_it and not basins.tried_before(place.drivers, other.x):
            basins.try_from(basins.best.x + place.move)
