"""What brings a second optimum: the first phase in which it can exist, and the parameters without which it cannot."""

from __future__ import annotations

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.estimation.joint import Joint
from gmacs.estimation.optimiser import Mask, Tolerance
from gmacs.estimation.phases import Run
from gmacs.estimation.places import places_apart
from gmacs.estimation.surface import contrasts, groups_among
from gmacs.optima.expeditions import Ground
from gmacs.results.correlations import families
from gmacs.results.summary import Json

# Rules of thumb.
_SETTLED = Tolerance(1e-6)
_ROUNDS = 4
_BACK_AT_THE_BEST = 0.02  # in the objective
_MOST_FAMILIES = 4


def cause(ground: Ground, best: Array, other: Array, covariance: Array) -> Json:
    """Some parameters are held at the best optimum's values, and the rest descend from the other's.

    If they arrive at the best optimum, the other needs the held ones to be free. A descent that cannot start, or does
    not settle, shows nothing: `phase` is None if it might be earlier, and `needs` if no group was shown to be needed.
    """
    with ground.joint() as joint:
        problem, free = joint.problem, ground.free
        precision = np.linalg.pinv(covariance / np.outer(*[np.sqrt(covariance.diagonal())] * 2), hermitian=True)

        def survives(moving: Mask) -> bool | None:
            own = moving[free]
            se = np.sqrt(covariance.diagonal())[own]
            given_the_held = np.linalg.pinv(precision[np.ix_(own, own)], hermitian=True) * np.outer(se, se)
            return bool(own.any()) and _stays_apart(joint, np.where(moving, other, best), best, moving, given_the_held)

        *earlier, last = sorted(set(problem.phases[free].tolist()))
        phase: int | None = last
        for number in earlier:
            if (exists := survives(free & (problem.phases <= number))) is not False:
                phase = number if exists else None
                break
        family = np.array(families(problem))
        suspects = _driving_families(problem, family, covariance, (other - best)[free], free)
        without = {name: survives(free & (family != name)) for name in suspects}
        needs = [name for name, exists in without.items() if exists is False]
        return {"phase": phase, "needs": None if not needs and None in without.values() else needs}


def _stays_apart(joint: Joint, start: Array, best: Array, moving: Mask, covariance: Array) -> bool | None:
    """Whether a descent settles above the best optimum; None if it neither does so nor comes down to it."""
    if not np.isfinite(joint.value(start)):
        return None
    run = Run(joint, start, moving, covariance)
    settled = run.stage(moving, _SETTLED, _ROUNDS)
    if joint.value(run.x) <= joint.value(best) + _BACK_AT_THE_BEST:
        return False
    return True if settled else None


def _driving_families(problem: Problem, family: Array, covariance: Array, difference: Array, free: Mask) -> list[str]:
    weights = contrasts(groups_among(problem, np.flatnonzero(free)), len(difference))
    drivers = [
        (-apart, str(family[free][k]))
        for place in places_apart(covariance, difference, weights)
        for k, apart in zip(place.drivers, place.apart, strict=True)
    ]
    return list(dict.fromkeys(name for _, name in sorted(drivers)))[:_MOST_FAMILIES]
