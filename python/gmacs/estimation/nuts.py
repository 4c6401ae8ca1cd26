"""The No-U-Turn sampler, with multinomial choice along each trajectory and shorter steps where the density is steep.

A step that changes the energy too much is taken again in halves, as in the within-orbit adaptive sampler (WALNUTS) of
Bou-Rabee, Carpenter, Kleppe and Liu. So a cliff in one corner of the posterior does not set the step size everywhere.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.coordinates import Density

MOST_DOUBLINGS = 10
_ENERGY_ERROR = 2.0  # the most by which one step may change the energy
_MOST_HALVINGS = 6  # a step that fails even in 64 parts is a divergence


class Position(NamedTuple):
    """`acceleration` is the covariance times the gradient."""

    where: Array
    density: float
    gradient: Array
    acceleration: Array


class _Moving(NamedTuple):
    """`velocity` is the covariance times the momentum. Keeping both saves one product with that matrix in each step."""

    at: Position
    momentum: Array
    velocity: Array
    energy: float


class _Stretch(NamedTuple):
    """Part of a trajectory: its ends in the order they were made, its summed momentum, and the point chosen so far."""

    first: _Moving
    last: _Moving
    momentum: Array
    chosen: _Moving
    log_weight: float


class Statistics(NamedTuple):
    """Of one draw, by ArviZ's names. `n_steps` counts gradients."""

    diverging: bool
    energy: float
    depth: int
    n_steps: int
    step_size: float
    maxdepth_reached: bool
    acceptance_rate: float


def _turns(near: _Stretch, far: _Stretch) -> bool:
    """Whether the two, joined, double back: from end to end, or over either one and the next point of the other."""

    def back(one: _Moving, other: _Moving, momentum: Array) -> bool:
        return bool(one.velocity @ momentum <= 0 or other.velocity @ momentum <= 0)

    return back(near.first, far.last, near.momentum + far.momentum) or (
        near.first is not near.last
        and (
            back(near.first, far.first, near.momentum + far.first.momentum)
            or back(near.last, far.last, near.last.momentum + far.momentum)
        )
    )


class Sampler:
    """It mixes best if `covariance` is near that of the density, but is right for any.

    Elements beyond the covariance's are taken as independent, with a variance of one.
    """

    def __init__(self, density: Density, covariance: Array, rng: np.random.Generator) -> None:
        from scipy.linalg.blas import dsymv

        self._density, self._rng = density, rng
        self._symmetric_product, self._covariance = dsymv, np.asfortranarray(covariance)
        self._velocity_root = np.linalg.cholesky(covariance)
        self._momentum_root = np.linalg.inv(self._velocity_root).T
        self._gradients, self._diverged, self._chances = 0, False, list[float]()

    def at(self, where: Array) -> Position:
        density, gradient = self._density(where)
        self._gradients += 1
        size, acceleration = len(self._covariance), gradient.copy()
        acceleration[:size] = self._symmetric_product(1.0, self._covariance, gradient[:size])
        return Position(where, density, gradient, acceleration)

    def jump(self, at: Position, moves: Array) -> Position:
        """A Metropolis step by one of the rows of `moves`, which must hold the reverse of each too."""
        proposed = self.at(at.where + moves[self._rng.integers(len(moves))])
        return proposed if -self._rng.exponential() < proposed.density - at.density else at

    def draw(self, at: Position, step: float) -> tuple[Position, Statistics]:
        """Double a trajectory, forwards or backwards at random, until it turns back; and choose one of its points."""
        noise = self._rng.standard_normal(len(at.where))
        energy = float(noise @ noise) / 2 - at.density
        size, momentum, velocity = len(self._covariance), noise.copy(), noise.copy()
        momentum[:size], velocity[:size] = self._momentum_root @ noise[:size], self._velocity_root @ noise[:size]
        start = _Moving(at, momentum, velocity, energy)
        self._diverged, self._chances = False, []
        whole, depth, ended = _Stretch(start, start, start.momentum, start, 0.0), 0, False
        while depth < MOST_DOUBLINGS and not ended:
            if self._rng.random() < 0.5:
                whole, step = whole._replace(first=whole.last, last=whole.first), -step
            new = self._stretch(whole.last, step, depth, start.energy)
            if new is None:
                ended = True
            else:
                ended, depth = _turns(whole, new), depth + 1
                whole = self._joined(whole, new, favour_far=True)
        gradients, self._gradients = self._gradients, 0
        chance = sum(self._chances) / len(self._chances)
        return whole.chosen.at, Statistics(
            self._diverged, whole.chosen.energy, depth, gradients, abs(step), not ended, chance
        )

    def _joined(self, near: _Stretch, far: _Stretch, *, favour_far: bool) -> _Stretch:
        log_weight = float(np.logaddexp(near.log_weight, far.log_weight))
        moves = -self._rng.exponential() < far.log_weight - (near.log_weight if favour_far else log_weight)
        return _Stretch(near.first, far.last, near.momentum + far.momentum, (far if moves else near).chosen, log_weight)

    def _stretch(self, start: _Moving, step: float, depth: int, energy: float) -> _Stretch | None:
        """The next 2 ** depth points; None if they turn back, or if a step fails."""
        if depth == 0:
            end, halvings = self._step(start, step)
            # For tuning, a step that had to be halved counts as refused, so that few are.
            self._chances.append(math.exp(min(energy - end.energy, 0)) if end and not halvings else 0.0)
            return end and _Stretch(end, end, end.momentum, end, energy - end.energy)
        near = self._stretch(start, step, depth - 1, energy)
        far = near and self._stretch(near.last, step, depth - 1, energy)
        return self._joined(near, far, favour_far=False) if near and far and not _turns(near, far) else None

    def _step(self, start: _Moving, step: float) -> tuple[_Moving | None, int]:
        """One step, in the fewest parts that keep the energy; and how often it was halved.

        If the way back would take fewer parts, the step is not reversible, and the trajectory must end before it.
        """
        for halvings in range(_MOST_HALVINGS + 1):
            if end := self._leapfrog(start, step, 2**halvings):
                reversible = not any(self._leapfrog(end, -step, 2**fewer) for fewer in range(halvings))
                return end if reversible else None, halvings
        self._diverged = True
        return None, _MOST_HALVINGS

    def _leapfrog(self, start: _Moving, step: float, parts: int) -> _Moving | None:
        (at, momentum, velocity, _), half = start, step / parts / 2
        for _ in range(parts):
            momentum, velocity = momentum + half * at.gradient, velocity + half * at.acceleration
            at = self.at(at.where + 2 * half * velocity)
            if at.density == -math.inf:
                return None
            momentum += half * at.gradient
            velocity += half * at.acceleration
        energy = float(momentum @ velocity) / 2 - at.density
        return _Moving(at, momentum, velocity, energy) if abs(energy - start.energy) <= _ENERGY_ERROR else None


def tuned(step: float, chance: float, wanted: float, count: int) -> float:
    """The next step size, after a draw whose steps had this mean chance of acceptance: Robbins and Monro's method."""
    gain = 0.7 / math.sqrt(wanted * (1 - wanted)) / (count + 3) ** 0.6
    return step * math.exp(max(gain * (chance - wanted), -1))
