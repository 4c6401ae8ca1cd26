"""The posterior density, and one leg of one Markov chain on it.

The parameters x, on their estimation scales, are functions of unbounded y, and those of the sampler's coordinates v.
"""

from __future__ import annotations

import importlib.util
import itertools
import math
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.core.tape import ObjectiveTape
from gmacs.errors import InputError
from gmacs.estimation.coordinates import Coordinates, Curves
from gmacs.estimation.nuts import Sampler, Statistics, tuned
from gmacs.estimation.optimiser import Mask, stride_of
from gmacs.estimation.standardised import Standardised

# These shape the sampler's coordinates and its start. They affect how well it mixes, but not the posterior, and
# are rules of thumb.
_INSIDE_DIVISOR = 4  # the centre is moved in from a bound by at most a quarter of the distance to the other
# Precision added for each parameter, so that one which the data do not inform still has a scale. A uniform
# distribution between two bounds has a precision of 0.3 on the logit scale, and a curvature of 0.5 at its middle.
_BOUNDED_PRECISION = 0.4
_UNBOUNDED_PRECISION = 0.01  # per squared stride: an sd of ten strides
_LEAST_EIGENVALUE = 1e-8  # keeps the root of a singular precision finite
# A standard normal draw lies about 0.5 for each parameter below the top log density. A start may lie this far.
_START_DROP = 2
_MOST_HALVINGS = 30


def require_sampler() -> None:
    if not all(map(importlib.util.find_spec, ("arviz", "h5netcdf"))):
        raise InputError('MCMC needs ArviZ: install gmacs with its extra, as in pip install ".[mcmc]"')


def quietly(module: str) -> Any:
    """Import a module without its FutureWarnings: ArviZ announces a later version, which gmacs does not use."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return importlib.import_module(module)


class Bounds:
    """Maps unbounded y to x within the bounds: by a logistic for two bounds, and by an exponential for one."""

    def __init__(self, lower: Array, upper: Array) -> None:
        below, above = np.isfinite(lower), np.isfinite(upper)
        self.two, self.one = np.flatnonzero(below & above), np.flatnonzero(below != above)
        self.lower, self.width = lower[self.two], upper[self.two] - lower[self.two]
        self.edge, self.side = np.where(below, lower, upper)[self.one], np.where(below, 1.0, -1.0)[self.one]

    def unbounded(self, x: Array) -> Array:
        y, share = x.copy(), (x[self.two] - self.lower) / self.width
        y[self.two], y[self.one] = np.log(share / (1 - share)), np.log(self.side * (x[self.one] - self.edge))
        return y

    def bounded(self, y: Array) -> tuple[Array, Array, Array]:
        """The parameters x; dx/dy, for the Jacobian; and the derivative of log |dx/dy|, for its gradient."""
        x, slope, bend = y.copy(), np.ones(len(y)), np.zeros(len(y))
        odds = np.exp(-y[self.two])
        share = 1 / (1 + odds)
        x[self.two], slope[self.two] = self.lower + self.width * share, self.width * odds * share * share
        bend[self.two], bend[self.one] = 1 - 2 * share, 1
        slope[self.one] = self.side * np.exp(y[self.one])
        x[self.one] = self.edge + slope[self.one]
        return x, slope, bend


def _with_natural_priors(problem: Problem, scale: str) -> Mask:
    """The parameters that are estimated on `scale` (log or logit) but have a prior on their natural value.

    Their density on the estimation scale needs the Jacobian of that transformation, which the objective leaves out.
    """
    found = np.zeros(len(problem.names), dtype=bool)
    for each in problem.estimates.declared.values():
        prior = each.estimate.prior if each.estimate else None
        if each.position is not None and prior and not prior.on_estimation_scale:
            found[each.position] = problem.unknowns[each.position].scale == scale
    return found


@dataclass(frozen=True)
class Mode:
    """The fitted parameters, the objective's gradient there, and the precision of all but any effects by size."""

    x: Array
    gradient: Array
    precision: Array


# The lower and upper bounds, and the fitted parameters.
Limits = tuple[Array, Array, Array | None]


class Target:
    """The log posterior of y, within bounds that may be narrower than the model's.

    If there are random effects by size, y has the other parameters and then those effects `Standardised` about the
    `fitted` ones. Only the others have the sampler's coordinates.
    """

    def __init__(self, problem: Problem, lower: Array, upper: Array, fitted: Array | None = None) -> None:
        self._tape, own = ObjectiveTape(problem.core, problem.start), ~problem.by_size
        self.limits, self.effects = (lower, upper, fitted), None
        if fitted is not None and not own.all():
            self.effects = Standardised(problem, self._tape, fitted)
        self.size, self._own = len(lower), own
        self.lower, self.upper, self.bounds = lower[own], upper[own], Bounds(lower[own], upper[own])
        self._logs, self._logits = (
            np.flatnonzero(_with_natural_priors(problem, each)[own]) for each in ("log", "logit")
        )

    def parameters(self, y: Array) -> Array:
        x = self.bounds.bounded(y)[0]
        return self.effects.parameters(x) if self.effects else x

    def __call__(self, y: Array) -> tuple[float, Array]:
        """The log density, with its Jacobians, and its gradient."""
        x, slope, bend = self.bounds.bounded(y)
        value, gradient = self.effects.slope(self._tape, x) if self.effects else self._tape.slope(x)
        density = np.log(np.abs(slope)).sum() + x[self._logs].sum() - value
        gradient[self._logs] -= 1
        if len(self._logits):
            share = 1 / (1 + np.exp(-x[self._logits]))
            density += np.log(share * (1 - share)).sum()
            gradient[self._logits] -= 1 - 2 * share
        return float(density), bend - slope * gradient

    def centre(self, mode: Mode, x: Array) -> Array:
        """The y of an optimum `x`, whose posterior is about as wide as that at the `mode`.

        A bound is infinitely far away in y, so a parameter on one is put inside it, by about the width of its
        posterior: the least of 1 / |gradient|, its conditional sd and its stride.
        """
        x = x[self._own]
        curvature, stride = np.abs(np.nan_to_num(mode.precision.diagonal())), stride_of(x, self.lower, self.upper)
        inside = np.minimum(
            1 / (np.abs(mode.gradient[self._own]) + np.sqrt(curvature) + 1 / stride),
            (self.upper - self.lower) / _INSIDE_DIVISOR,
        )
        return self.bounds.unbounded(np.clip(x, self.lower + inside, self.upper - inside))

    def normal_approximation(self, mode: Mode) -> Coordinates:
        """The coordinates that warm-up begins in."""
        centre, stride = self.centre(mode, mode.x), stride_of(mode.x[self._own], self.lower, self.upper)
        slope, bounded = self.bounds.bounded(centre)[1], np.isfinite(self.lower) | np.isfinite(self.upper)
        precision = np.nan_to_num((mode.precision + mode.precision.T) / 2) * np.outer(slope, slope)
        precision += np.diag(np.where(bounded, _BOUNDED_PRECISION, _UNBOUNDED_PRECISION / stride**2))
        scale = 1 / np.sqrt(np.abs(precision.diagonal()))
        values, vectors = np.linalg.eigh(precision * np.outer(scale, scale))
        root = scale[:, None] * vectors / np.sqrt(np.maximum(np.abs(values), _LEAST_EIGENVALUE))
        sd = np.linalg.norm(root, axis=1)
        root /= sd[:, None]
        return Coordinates(Curves.straight(centre, sd), root @ root.T)

    def start_near(self, centre: Array, coordinates: Coordinates, rng: np.random.Generator) -> Array:
        """A normal draw about `centre`, halved until the posterior there is not far below the centre's.

        Chains must start apart for R-hat to show whether they have mixed.
        """
        v = coordinates.to_v(np.pad(centre, (0, self.size - len(centre))))
        move = rng.standard_normal(len(v))
        move[: len(centre)] = np.linalg.cholesky(coordinates.covariance) @ move[: len(centre)]
        least = coordinates.density(self, v)[0] - _START_DROP * len(v)
        starts = (v + move * 0.5**k for k in range(_MOST_HALVINGS))
        return coordinates.to_y(next((each for each in starts if coordinates.density(self, each)[0] > least), v))


@dataclass(frozen=True)
class Leg:
    """What every chain does next. With an `acceptance`, it tunes its step size to that. `optima` are values of y."""

    coordinates: Coordinates
    step: float
    draws: int
    acceptance: float | None
    optima: list[Array]


class Draw(NamedTuple):
    y: Array
    statistics: Statistics


def run_leg(target: Target, leg: Leg, start: Array, rng: np.random.Generator) -> list[Draw]:
    coordinates, step, draws = leg.coordinates, leg.step, []
    sampler = Sampler(partial(coordinates.density, target), coordinates.covariance, rng)
    at = sampler.at(coordinates.to_v(start))
    if at.density == -math.inf:
        raise InputError("the objective or its gradient is not finite where the chain starts")
    # A trajectory seldom crosses the ridge between two optima, so jumps by the difference between them are tried too.
    jumps = np.array([one - other for one, other in itertools.permutations(map(coordinates.to_v, leg.optima), 2)])
    jumps = np.pad(jumps, ((0, 0), (0, len(start) - jumps.shape[1]))) if len(jumps) else jumps
    for count in range(leg.draws):
        for _ in leg.optima[1:]:
            at = sampler.jump(at, jumps)
        at, statistics = sampler.draw(at, step)
        draws.append(Draw(coordinates.to_y(at.where), statistics))
        if leg.acceptance:
            step = tuned(step, statistics.acceptance_rate, leg.acceptance, count)
    return draws
