"""Climbing out of a minimum along the profiles of poorly known parameters.

A profile is a parabola unless something else is near. One that bends over has another minimum behind it, and one that
is flat is a plateau that may end in a drop. So each profile is probed once, and those that bend most go first.
"""

from __future__ import annotations

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.basins import Basins
from gmacs.estimation.optimiser import InverseHessian, Point, Tolerance

# Rules of thumb.
_LEAST_SE = 0.1  # in strides: a parameter that is known better is not tried, unless it is an outlying deviation
_OUTLYING = 4  # sds from its group's median, the sd being found from the median absolute deviation; and a stride
_FIRST_STEP = 2  # in standard errors, but a stride at most
_RISE_WANTED = 3  # from one step to the next
_MOST_STEPS = 10
_OVERSHOT = 30  # a step whose prediction rises by more than this is halved
_MOST_HALVINGS = 3
_HIGHEST = 15  # above the minimum; a higher ridge is not crossed
_FLAT = 0.25  # a profile that has risen by less than this is on a plateau
_ON_PROFILE = Tolerance(0.2)
_CORRECTIONS = 3  # BFGS steps back to the profile, for a probe
_PATIENT_CORRECTIONS = 20  # and for a climb that is being followed
_HARD = 60  # gradients
_EXACTLY = Tolerance(0.02)
_EXACT_CORRECTIONS = 60
_STRAYED = 1  # from the profile, in the objective
# Bend is half the power of the distance by which the objective rises: 1 on a parabola and 0 on a ridge.
_BENDING = 0.88  # a climb with less is followed before any more are probed


class Way(NamedTuple):
    """A climb raises `weights` x parameters. One that is `promising` is followed however it begins."""

    weights: Array
    promising: bool

    @property
    def of_deviation(self) -> bool:
        return bool(np.count_nonzero(self.weights) > 1)


@dataclass
class _Climb:
    """`path` begins at the minimum, where its direction is `tangent`; `length` is that of the next step."""

    weights: Array
    tangent: Array
    variance: float
    length: float
    inverse: InverseHessian
    path: list[Point]
    bend: float = 1
    least_bend: float = 1

    def gone(self, point: Point) -> float:
        return float(self.weights @ (point.x - self.path[0].x))

    def rise(self, point: Point) -> float:
        return point.value - self.path[0].value

    def direction(self, back: int) -> Array:
        """Of the step that ended `back` points from the end, for each unit gone."""
        if back >= len(self.path):
            return self.tangent
        before, after = self.path[-back - 1], self.path[-back]
        return (after.x - before.x) / (self.gone(after) - self.gone(before))


def poorly_known(basins: Basins, least_se: float = _LEAST_SE) -> list[Way]:
    """What is worth climbing along, the likeliest first.

    Outlying deviations come first, and go inwards. Other fishing deviations only go up, since a year of heavy fishing
    can explain a decline, and less fishing than the catch explains nothing.
    """
    x, surface = basins.best.x, basins.surface
    weights, inwards = surface.contrasts, np.zeros(len(x))
    up, down = x < surface.upper, x > surface.lower
    for positions, fishing in surface.groups:
        apart = x[positions] - np.median(x[positions])
        far = np.abs(apart) > np.maximum(_OUTLYING * 1.48 * np.median(np.abs(apart)), basins.stride[positions])
        inwards[positions] = -np.sign(apart) * far * ((apart > 0) | (not fishing))
        down[positions] &= (inwards[positions] < 0) | (not fishing)
    vagueness = np.sqrt(np.abs(((weights @ _given_group_means(basins)) * weights).sum(axis=1))) / basins.stride
    ways = [
        (vagueness[k] + (sign == inwards[k]), Way(sign * weights[k], sign == inwards[k]))
        for sign, allowed in ((1, up), (-1, down))
        for k in np.flatnonzero(allowed & (vagueness > np.where(inwards == sign, _LEAST_SE / 2, least_se)))
    ]
    return [way for _, way in sorted(ways, key=lambda each: -each[0])]


def _given_group_means(basins: Basins) -> Array:
    """The covariance, without the freedom of a mean parameter to shift against its deviations."""
    covariance = basins.covariance
    for positions, _ in basins.surface.groups:
        response = covariance[positions].sum(axis=0)
        covariance = covariance - np.outer(response, response / max(response[positions].sum(), np.finfo(float).tiny))
    return covariance


def climb_likeliest(basins: Basins, ways: list[Way]) -> None:
    """Probe each way, and follow those that bend most, while that is affordable."""
    waiting = ways[::-1]
    probed: list[tuple[float, int, _Climb]] = []
    while basins.affordable and (waiting or probed):
        if probed and (probed[0][0] < _BENDING or not waiting):
            _follow(basins, heapq.heappop(probed)[2], give_up=_BENDING if waiting else 1)
            continue
        way, before = waiting.pop(), basins.surface.spent
        one = _begun(basins, way.weights)
        if way.promising:
            _follow(basins, one, give_up=1)
            continue
        going = _step(basins, one, _CORRECTIONS)
        # A step that needed no correction has not yet changed anything that matters, and another is cheap.
        if going and one.bend > 0 and basins.surface.spent == before + 1:
            going = _step(basins, one, 2 * _CORRECTIONS)
        if one.bend <= 0:
            _release(basins, one)
        elif going and one.bend < 1:
            heapq.heappush(probed, (one.bend, basins.surface.spent, one))


def climb_all(basins: Basins, ways: list[Way]) -> None:
    """Follow each way to its end.

    A climb that needed many corrections has gone round a bend, where the minimum's covariance is a poor guide and the
    path may have strayed from the profile. So its end is found again from the exact Hessian.
    """
    for way in ways:
        if not basins.affordable:
            return
        one, before = _begun(basins, way.weights), basins.surface.spent
        _follow(basins, one, give_up=math.inf)
        end = one.path[-1]
        if basins.surface.spent - before > _HARD and basins.best is one.path[0] and one.rise(end) > _STRAYED:
            inverse, tangent, variance = basins.holding(way.weights, basins.covariance_at(end))
            point, _ = basins.step(end, inverse, _EXACTLY, _EXACT_CORRECTIONS)
            if point.value < end.value - _STRAYED:
                inverse.add(tangent, variance)
                basins.settle(point, inverse)


def _follow(basins: Basins, one: _Climb, give_up: float) -> None:
    """Climb while it bends, and descend from the end: on the way, other parameters may have left their minimum."""
    while _step(basins, one, _PATIENT_CORRECTIONS) and 0 < one.bend < (give_up if len(one.path) > 2 else math.inf):
        pass
    if len(one.path) > 1 and one.least_bend < _BENDING:
        _release(basins, one)


def _begun(basins: Basins, weights: Array) -> _Climb:
    inverse, tangent, variance = basins.holding(weights)
    return _Climb(weights, tangent, variance, _FIRST_STEP * math.sqrt(variance), inverse, [basins.best])


def _step(basins: Basins, one: _Climb, corrections: int) -> bool:
    """Go on along the profile, and say whether it can be followed further."""
    before = one.path[-1]
    one.length = min(one.length, 1 / np.abs(one.direction(1) / basins.stride).max())
    point = _predicted(basins, one, patiently=corrections == _PATIENT_CORRECTIONS)
    if point is None:
        return False
    point, on_profile = basins.step(point, one.inverse, _ON_PROFILE, corrections)
    if not one.gone(point) > one.gone(before):
        return False
    one.path.append(point)
    if point.value < before.value - _FLAT:
        one.bend = 0
    elif on_profile:
        one.bend = _bend(one)
    one.least_bend = min(one.least_bend, one.bend) if len(one.path) > 2 else one.bend
    if len(one.path) > 2:
        one.length *= np.clip(_RISE_WANTED / max(point.value - before.value, _FLAT), 0.6, 1.5)
    return one.rise(point) < _HIGHEST and len(one.path) <= _MOST_STEPS


def _predicted(basins: Basins, one: _Climb, *, patiently: bool) -> Point | None:
    """The next point, by carrying the path straight on or, if that is better, round its curve. None at a bound."""
    last, lower, upper = one.path[-1], basins.surface.lower, basins.surface.upper
    for _ in range(_MOST_HALVINGS + 1):
        straight = np.clip(last.x + one.length * one.direction(1), lower, upper)
        if one.weights @ (straight - last.x) < one.length / 10:
            return None
        point = basins.at(straight)
        if patiently and len(one.path) > 1 and not point.value < last.value + 2 * _RISE_WANTED:
            step, two_steps = (one.gone(last) - one.gone(one.path[max(len(one.path) - k, 0)]) for k in (2, 3))
            curve = (one.direction(1) - one.direction(2)) / two_steps
            curved = basins.at(straight + curve * one.length * (one.length + step))
            point = curved if curved.finite and not point.value < curved.value else point
        if point.finite and (point.value < last.value + _OVERSHOT or not patiently):
            return point
        one.length /= 2
    return point if point.finite else None


def _bend(one: _Climb) -> float:
    """From the slope here, or from the rise since the last step if that shows more bending."""
    rise, risen = (one.rise(each) for each in (one.path[-1], one.path[-2]))
    gone, went = (one.gone(each) for each in (one.path[-1], one.path[-2]))
    if rise < _FLAT:
        return _FLAT
    by_slope = float(one.path[-1].gradient @ one.direction(1)) * gone / (2 * rise)
    by_rise = math.log(rise / risen) / math.log(gone / went) / 2 if risen > _FLAT else math.inf
    return max(min(by_slope, by_rise), _FLAT / 2)


def _release(basins: Basins, one: _Climb) -> None:
    one.inverse.add(one.direction(1), one.variance)
    basins.settle(one.path[-1], one.inverse)
