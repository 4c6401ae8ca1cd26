"""What must hold for any valid model. GMACS_MODELS sets how many are drawn."""

import importlib
import os

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gmacs.core.evaluation import CompiledModel
from gmacs.core.loader import native
from gmacs.core.tape import ObjectiveTape
from gmacs.results.state import State
from models import state
from random_models import random_model

SEEDS = range(int(os.environ.get("GMACS_MODELS", "60")))


def tape(problem, *, fused):
    return ObjectiveTape(CompiledModel(problem.description), problem.start, fused=fused)


def away_from_the_start(problem, rng):
    """Another point, and a direction, each in proportion to the parameters' sizes."""
    scales = np.where(problem.start == 0, 0.003, abs(problem.start).clip(max=3))
    return problem.start + 0.02 * scales * rng.uniform(-1, 1, len(scales)), scales * rng.normal(size=len(scales))


def derivative(function, x, direction, step=1e-5):
    """By five points: some growth curves bend too sharply for three."""
    near, far = (function(x + h * direction) - function(x - h * direction) for h in (step, 2 * step))
    return (8 * near - far) / (12 * step)


def assert_close(found, expected, tolerance):
    assert np.isfinite(expected).all()
    assert_allclose(found, expected, rtol=tolerance, atol=tolerance * np.max(abs(expected)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_objective_and_its_derivatives_away_from_where_the_tape_was_recorded(seed):
    problem = state(random_model(seed)).problem
    x, direction = away_from_the_start(problem, np.random.default_rng(seed))
    fused, plain = tape(problem, fused=True), tape(problem, fused=False)
    value, gradient = fused.slope(x)
    hessian = fused.hessian(x, range(len(x)), 1)

    assert_close(value, State(problem, x).objective, 1e-10)
    slope = derivative(lambda at: State(problem, at).objective, x, direction)
    assert abs(gradient @ direction - slope) < 1e-6 * abs(gradient) @ abs(direction)
    assert_close(hessian @ direction, derivative(lambda at: fused.slope(at)[1], x, direction), 1e-5)
    assert_close(hessian, hessian.T, 1e-10)

    assert_close(plain.slope(x)[0], value, 1e-10)
    assert_close(plain.slope(x)[1], gradient, 1e-9)
    columns = range(0, len(x), 8)
    assert_close(plain.hessian(x, columns, 1), hessian[:, columns], 1e-8)


@pytest.mark.parametrize("seed", SEEDS)
def test_numbers_change_only_by_recruitment_and_deaths(seed):
    document = random_model(seed)
    # With a weight of one and no natural deaths, the fleets' dead catch accounts for every loss.
    document |= {"natural_mortality": 0, "weight": 1, "initial": {"kind": "numbers", "numbers": 500}}
    document["recruitment"] = {key: document["recruitment"][key] for key in ("log_mean", "sizes", "deviations")}
    document["data"]["compositions"] = []
    result = state(document)
    assert (result.numbers >= 0).all()
    gained = result.core.recruits().sum(axis=1) - result.removals.dead.sum(axis=1)
    totals = result.numbers[:, 0].sum(axis=(1, 2))
    assert_allclose(totals[:-1] + gained, totals[1:], rtol=1e-12)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_portable_module_gives_what_the_avx2_one_does(seed, monkeypatch):
    portable = importlib.import_module("gmacs._core")
    if portable is native:
        pytest.skip("only the portable module is in use")
    problem = state(random_model(seed)).problem
    x, _ = away_from_the_start(problem, np.random.default_rng(seed))
    second = tape(problem, fused=True)
    for module in ("evaluation", "tape"):
        monkeypatch.setattr(f"gmacs.core.{module}.native", portable)
    first = tape(problem, fused=True)
    assert_close(first.slope(x)[0], second.slope(x)[0], 1e-11)
    assert_close(first.slope(x)[1], second.slope(x)[1], 1e-9)
    assert_close(first.hessian(x, range(len(x)), 1), second.hessian(x, range(len(x)), 1), 1e-8)
