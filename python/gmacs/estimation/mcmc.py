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
from gmacs.spec.parameters import Estimate

STATISTICS = ("diverging", "energy", "depth", "n_steps", "step_size", "maxdepth_reached")


def require_sampler() -> None:
    if not all(map(importlib.util.find_spec, ("nutpie", "arviz", "h5netcdf"))):
        raise InputError('MCMC needs nutpie and ArviZ: install gmacs with its extra, as in pip install ".[mcmc]"')


def quietly(module: str) -> Any:
    """On being imported, ArviZ warns of changes to a version that is not the one used here."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return importlib.import_module(module)


class Bounds:
    """Takes the whole line to between a parameter's bounds: by a logistic, or an exponential if it has one."""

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
        """The parameters, their slopes, and the slopes of the logarithms of those."""
        x, slope, bend = y.copy(), np.ones(len(y)), np.zeros(len(y))
        odds = np.exp(-y[self.two])
        share = 1 / (1 + odds)
        x[self.two], slope[self.two] = self.lower + self.width * share, self.width * odds * share * share
        bend[self.two], bend[self.one] = 1 - 2 * share, 1
        slope[self.one] = self.side * np.exp(y[self.one])
        x[self.one] = self.edge + slope[self.one]
        return x, slope, bend


def _with_natural_priors(problem: Problem, scale: str) -> Mask:
    """Estimated on `scale`, with a prior on the value itself: that change of variable has a Jacobian too."""

    def is_natural(name: str) -> bool:
        nodes = (problem.tree.nodes.get(each) for each in (name, name.rpartition(".blocks")[0]))
        return not next(node.prior for node in nodes if isinstance(node, Estimate) and node.prior).on_estimation_scale

    return np.array([each.scale == scale and bool(each.prior) and is_natural(each.name) for each in problem.unknowns])


@dataclass(frozen=True)
class Mode:
    """What a fit knows of the posterior."""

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
        # A parameter on its bound has most of its posterior about this far inside.
        inside = np.minimum(
            1 / (np.abs(mode.gradient) + np.sqrt(np.abs(precision.diagonal())) + 1 / stride), (upper - lower) / 4
        )
        x = np.clip(mode.x, lower + inside, upper - inside)
        self.centre = self.bounds.unbounded(x)
        slope = self.bounds.bounded(self.centre)[1]
        least = np.where(np.isfinite(lower) | np.isfinite(upper), 0.4, 0.01 / stride**2)
        precision = precision * np.outer(slope, slope) + np.diag(least)
        scale = 1 / np.sqrt(np.abs(precision.diagonal()))
        values, vectors = np.linalg.eigh(precision * np.outer(scale, scale))
        # The symmetric root keeps each coordinate close to one parameter, so adapting their scales helps.
        self.root = scale[:, None] * (vectors / np.sqrt(np.maximum(np.abs(values), 1e-12))) @ vectors.T

    def parameters(self, z: Array) -> Array:
        return self.bounds.bounded(self.centre + self.root @ z)[0]

    def __call__(self, z: Array) -> tuple[float, Array]:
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
        warnings.filterwarnings("ignore", "More chains")  # of a chain that was interrupted
        target = Target(problem, mode)

        def start(own_seed: int) -> Array:
            """As far out as the approximation stays fair, so that R-hat means something."""
            z, top = np.random.default_rng(own_seed).standard_normal(size), target(np.zeros(size))[0]
            return next((z * 0.5**k for k in range(30) if target(z * 0.5**k)[0] > top - 2 * size), 0 * z)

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
        raise KeyboardInterrupt  # which nutpie takes for itself
    return trace.posterior["x"].to_numpy()[0], {
        name: trace.sample_stats[name].to_numpy()[0].tolist() for name in STATISTICS
    }
