"""One chain of the No-U-Turn sampler, in coordinates in which the posterior is near a standard normal."""

from __future__ import annotations

import importlib.util
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.joint import Joint
from gmacs.estimation.optimiser import Mask, stride_of
from gmacs.estimation.settings import Settings, one_blas_thread

STATISTICS = ("diverging", "energy", "depth", "n_steps", "step_size", "maxdepth_reached")

# These shape the sampler's coordinates and its start. They affect how well it mixes, but not the posterior, and
# are rules of thumb.
_INSIDE_DIVISOR = 4  # the centre is moved in from a bound by at most a quarter of the distance to the other
# Precision added for each parameter, so that one which the data do not inform still has a scale. A uniform
# distribution between two bounds has a precision of 0.3 on the logit scale, and a curvature of 0.5 at its middle.
_BOUNDED_PRECISION = 0.4
_UNBOUNDED_PRECISION = 0.01  # per squared stride: an sd of ten strides
_LEAST_EIGENVALUE = 1e-12  # keeps the root of a singular precision finite
# A standard normal draw lies about 0.5 for each parameter below the top log density. A start may lie this far.
_START_DROP = 2
_MOST_HALVINGS = 30


def require_sampler() -> None:
    if not all(map(importlib.util.find_spec, ("nutpie", "arviz", "h5netcdf"))):
        raise InputError('MCMC needs nutpie and ArviZ: install gmacs with its extra, as in pip install ".[mcmc]"')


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
    """The fitted parameters, with the objective's gradient and the precision matrix there."""

    x: Array
    gradient: Array
    precision: Array


class Target:
    """The log posterior of z, where the unbounded parameters are centre + root z."""

    def __init__(self, problem: Problem, mode: Mode) -> None:
        self.joint = Joint(problem, Settings())
        self.bounds = Bounds(problem.lower, problem.upper)
        self.logs, self.logits = (np.flatnonzero(_with_natural_priors(problem, scale)) for scale in ("log", "logit"))
        lower, upper, stride = problem.lower, problem.upper, stride_of(mode.x, problem.lower, problem.upper)
        precision = np.nan_to_num((mode.precision + mode.precision.T) / 2)
        # A bound is infinitely far away on the unbounded scale, so a parameter on one is centred inside it, by about
        # the width of its posterior: the least of 1 / |gradient|, its conditional sd and its stride.
        inside = np.minimum(
            1 / (np.abs(mode.gradient) + np.sqrt(np.abs(precision.diagonal())) + 1 / stride),
            (upper - lower) / _INSIDE_DIVISOR,
        )
        x = np.clip(mode.x, lower + inside, upper - inside)
        self.centre = self.bounds.unbounded(x)
        slope = self.bounds.bounded(self.centre)[1]
        least = np.where(np.isfinite(lower) | np.isfinite(upper), _BOUNDED_PRECISION, _UNBOUNDED_PRECISION / stride**2)
        precision = precision * np.outer(slope, slope) + np.diag(least)
        scale = 1 / np.sqrt(np.abs(precision.diagonal()))
        values, vectors = np.linalg.eigh(precision * np.outer(scale, scale))
        # The symmetric square root, unlike Cholesky's, keeps each z close to one parameter. The sampler tunes one
        # scale for each z, and so can correct a parameter whose variance the normal approximation has wrong.
        self.root = scale[:, None] * (vectors / np.sqrt(np.maximum(np.abs(values), _LEAST_EIGENVALUE))) @ vectors.T

    def parameters(self, z: Array) -> Array:
        return self.bounds.bounded(self.centre + self.root @ z)[0]

    def __call__(self, z: Array) -> tuple[float, Array]:
        """The log density, with its Jacobians, and its gradient. Minus infinity if either is not finite."""
        with np.errstate(all="ignore"):
            x, slope, bend = self.bounds.bounded(self.centre + self.root @ z)
            value, gradient = self.joint.evaluate(x)
            share = 1 / (1 + np.exp(-x[self.logits]))
            gradient[self.logs] -= 1
            gradient[self.logits] -= 1 - 2 * share
            density = np.log(np.abs(slope)).sum() + x[self.logs].sum() + np.log(share * (1 - share)).sum() - value
            pull = (bend - slope * gradient) @ self.root
        return (float(density), pull) if np.isfinite(density + pull.sum()) else (-np.inf, np.zeros(len(z)))


def run_chain(
    problem: Problem, mode: Mode, draws: int, warmup: int, seed: int, acceptance: float
) -> tuple[Array, dict[str, Any]]:
    """The draws on the parameters' estimation scales, and the sampler's statistics for each."""
    nutpie = quietly("nutpie")
    size = len(mode.x)
    with one_blas_thread(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "More chains")  # ArviZ's, if an interrupted chain has no draws
        target = Target(problem, mode)

        def start(own_seed: int) -> Array:
            """A draw from the normal approximation, halved until the posterior there is not far below the centre's.

            Chains must start apart for R-hat to show whether they have mixed.
            """
            z, top = np.random.default_rng(own_seed).standard_normal(size), target(np.zeros(size))[0]
            return next(
                (z * 0.5**k for k in range(_MOST_HALVINGS) if target(z * 0.5**k)[0] > top - _START_DROP * size), 0 * z
            )

        compiled = quietly("nutpie.compiled_pyfunc").from_pyfunc(
            size,
            lambda: target,
            lambda *_: lambda z: {"x": target.parameters(z)},
            [np.dtype("float64")],
            [(size,)],
            ["x"],
            make_initial_point_fn=start,
        )
        trace = nutpie.sample(
            compiled,
            draws=draws,
            tune=warmup,
            chains=1,
            cores=1,
            seed=seed,
            target_accept=acceptance,
            save_warmup=False,
            progress_bar=False,
        )
    if trace.posterior.sizes["draw"] < draws:
        raise KeyboardInterrupt  # nutpie catches Ctrl-C and returns a short chain
    return trace.posterior["x"].to_numpy()[0], {
        name: trace.sample_stats[name].to_numpy()[0].tolist() for name in STATISTICS
    }
