"""The jobs of a search. Each returns the points where its fits ended, and what it spent."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from gmacs.analyses.refits import QUICK, Parcel, stream
from gmacs.core.inputs import Array
from gmacs.estimation import climbs, jumps
from gmacs.estimation.basins import SAME_OPTIMUM, WORTH_KEEPING, Basins
from gmacs.estimation.fitting import GRADIENT_TOLERANCE
from gmacs.estimation.jittering import jittered_start
from gmacs.estimation.joint import Joint
from gmacs.estimation.optimiser import Mask, Point, held_at_bounds
from gmacs.estimation.phases import PRECISE, Run, has_many_minima
from gmacs.estimation.settings import one_blas_thread
from gmacs.results.summary import Json

# Rules of thumb. Allowances are in gradients for each parameter, a small model counting as one of this size.
_LEAST_SIZE = 150
_CLIMBING, _PROBING, _SHAKING, _RECOMBINING = 3, 0.5, 1.5, 1
_JITTER_SDS = (0.3, 0.1, 0.2, 0.1, 0.5)  # in turn
_MOST_CONVERGED = 4  # of the new minima that one job meets
_CONVERGING_ROUNDS = 6


@dataclass(frozen=True)
class Ground:
    """What is searched: the `free` parameters of a model, the others staying as in `start`."""

    parcel: Parcel
    start: Array
    free: Mask
    seed: int

    @contextmanager
    def joint(self) -> Iterator[Joint]:
        with np.errstate(all="ignore"), one_blas_thread():
            yield Joint(self.parcel.open().started_at(self.start), QUICK)

    @property
    def size(self) -> int:
        return max(int(self.free.sum()), _LEAST_SIZE)


def from_afar(ground: Ground, number: int) -> Json:
    """A fit on a tether: the first from the model's own start values, and the others from jittered ones."""
    with ground.joint() as joint:
        start = np.clip(ground.start, joint.problem.lower, joint.problem.upper)
        if number > 1:
            moved = jittered_start(
                joint.problem, _JITTER_SDS[(number - 2) % len(_JITTER_SDS)], stream(ground.seed, 0, number)
            )
            # Deviations that start far apart can be what leads every fit astray, so half the fits start them level.
            for group in joint.problem.groups if number % 2 == 0 else ():
                moved[group.positions] = np.median(start[group.positions]) if group.positions else 0
            start = np.clip(np.where(ground.free, moved, start), joint.problem.lower, joint.problem.upper)
        if not np.isfinite(joint.value(start)):
            return {"ends": [], "spent": 0, "trials": 0}
        run = Run.on_a_tether(joint, start, ground.free)
        run.stage(ground.free, PRECISE, _CONVERGING_ROUNDS)
        return {"ends": [_end(run, ground.free)], "spent": joint.effort.spent, "trials": 0}


def from_the_best(ground: Ground, known: list[Array], covariance: Array, round: int, part: int, parts: int) -> Json:
    """One part of a round of trials. `known` are the optima so far, best first, and `covariance` is at the best."""
    with ground.joint() as joint:
        basins = Run(joint, known[0], ground.free, covariance).basins(_RECOMBINING * ground.size)
        for x in known[1:]:
            basins.meet(basins.at(x[ground.free]))
        earlier = list(basins.known)
        for other in earlier[1:][part::parts]:
            jumps.recombine(basins, other)
        ways = climbs.poorly_known(basins)
        basins.allow(_PROBING * ground.size)
        climbs.climb_likeliest(basins, [way for way in ways if way.of_deviation][part::parts])
        # Where robust likelihoods give many minima, random jumps find them sooner than climbs.
        rugged = has_many_minima(joint.problem) and len(basins.known) > 2
        basins.allow((_PROBING if rugged else _CLIMBING) * ground.size)
        climbs.climb_all(basins, [way for way in ways if not way.of_deviation][part::parts])
        basins.allow(_PROBING * ground.size)
        jumps.leap(basins, jumps.far_jumps(basins)[part::parts])
        basins.allow((_SHAKING + _CLIMBING * rugged) * ground.size)
        if rugged:
            jumps.displace(basins, jumps.doubtful_deviations(basins)[part::parts])
        jumps.shake(basins, stream(ground.seed, round, part))
        # A minimum among many is much like the best. One in a smooth objective may have quite other curvature.
        similar = basins.covariance if rugged else None
        ends = [_converged(basins, point, earlier[0], ground.free, similar) for point in _new(basins, earlier)]
        return {"ends": [end for end in ends if end], "spent": joint.effort.spent, "trials": basins.trials}


def _new(basins: Basins, earlier: list[Point]) -> list[Point]:
    new = [
        point
        for point in basins.known
        if point.value < basins.best.value + WORTH_KEEPING
        and all(abs(point.value - each.value) > SAME_OPTIMUM for each in earlier)
    ]
    return sorted(new, key=lambda point: point.value)[:_MOST_CONVERGED]


def _converged(basins: Basins, point: Point, home: Point, free: Mask, covariance: Array | None) -> Json | None:
    """The end of a fit from a new minimum, or None if it is not worth finishing."""
    joint, whole = basins.surface.joint, basins.surface.whole
    run = Run(joint, whole(point.x), free, covariance)
    if run.stage(free, PRECISE, 2 if covariance is not None else 1):
        return _end(run, free)
    # Most such points lie on the floor of a curved valley, and would only creep along it to a known minimum.
    if joint.value(run.x) > home.value + SAME_OPTIMUM:
        return None
    # What hardly differs from the known optimum is put back, as it may have slid into a corner where nothing converges.
    x = run.x[free]
    hardly = (np.abs(x - home.x) < basins.se) & (basins.surface.contrasts.diagonal() == 1)
    for start in (np.where(hardly, home.x, x), x):
        run = Run(joint, whole(start), free)
        if run.stage(free, PRECISE, _CONVERGING_ROUNDS) and joint.value(run.x) < basins.at(x).value + SAME_OPTIMUM:
            break
    return _end(run, free)


def _end(run: Run, free: Mask) -> Json:
    point, problem = Point(run.x, *run.joint.evaluate(run.x)), run.joint.problem
    slopes = point.gradient[free & ~held_at_bounds(point, problem.lower, problem.upper)]
    converged = bool(point.finite and np.abs(slopes).max(initial=0) <= GRADIENT_TOLERANCE)
    return {"objective": point.value, "converged": converged, "x": run.x.tolist()}
