"""Deviations are drawn from the process that their density describes."""

import numpy as np
import pytest
from scipy import stats

from gmacs.results.process_error import redrawn
from models import YEARS, bare, state

LAGS = np.abs(np.subtract.outer(YEARS, YEARS))
STEPS = np.arange(len(YEARS))
CENTRING = np.eye(len(YEARS)) - 1 / len(YEARS)


def recruiting(**recruitment):
    document = bare()
    document["recruitment"] |= recruitment
    return state(document)


def draws(at, times, *, penalised):
    rng = np.random.default_rng(1)
    return [redrawn(at, rng, penalised=penalised) for _ in range(times)]


def log_deviations(states):
    return np.log([each.core.recruits().sum(axis=1) for each in states]) - 7


def assert_normal(values, covariance):
    """Whitened by the covariance, they are independent standard normals."""
    variances, axes = np.linalg.eigh(covariance)
    varying = variances > 1e-9
    assert np.abs(values @ axes[:, ~varying]).max(initial=0) < 1e-9
    white = values @ axes[:, varying] / np.sqrt(variances[varying])
    assert np.abs(white.T @ white / len(white) - np.eye(varying.sum())).max() < 5 / np.sqrt(len(white))
    assert stats.kstest(white.ravel(), "norm").pvalue > 0.001


@pytest.mark.parametrize(
    ("deviations", "shape"),
    [
        ({"random": True}, LAGS == 0),
        ({"random": True, "process": "ar1", "correlation": 0.7}, 0.7**LAGS),
        ({"random": True, "process": "random_walk"}, np.minimum.outer(STEPS, STEPS)),
        (
            {"random": True, "process": "ar1", "correlation": -0.6, "years": [[2001, 2004], [2005, 2008]]},
            (-0.6) ** LAGS * np.equal.outer(STEPS // 4, STEPS // 4),
        ),
        ({"centred": True}, CENTRING),
    ],
)
def test_deviations_have_the_covariance_of_their_process(deviations, shape):
    at = recruiting(deviations={"sd": 0.4} | deviations)
    assert_normal(log_deviations(draws(at, 1000, penalised="random" not in deviations)), 0.4**2 * shape)


def test_penalised_deviations_stay_unless_asked_for_and_given_a_density():
    for deviations, penalised in (({"sd": 0.4}, False), ({}, True), ({"sd": 0.4, "weight": 0}, True)):
        at = recruiting(deviations=deviations)
        assert draws(at, 1, penalised=penalised) == [at]


def test_penalised_deviations_stay_within_their_bounds():
    at = recruiting(deviations={"sd": 2, "bounds": [-1, 1]})
    assert np.abs(log_deviations(draws(at, 5, penalised=True))).max() == pytest.approx(1)


@pytest.mark.parametrize("centred", [False, True])
def test_a_recruitment_penalty_gives_its_autocorrelation(centred):
    at = recruiting(deviations={"centred": centred}, penalty={"log_sd": np.log(0.4), "correlation": 0.6})
    carried = np.tril(0.6**LAGS)
    carried = CENTRING @ carried if centred else carried
    assert_normal(log_deviations(draws(at, 150, penalised=True)), 0.4**2 * carried @ carried.T)


def test_recruits_scatter_about_the_curve_at_the_new_spawning_biomass():
    penalty = {"log_sd": 0, "stock_recruitment": {"steepness": 0.3}}
    at = recruiting(deviations={"sd": 0.8, "random": True}, penalty=penalty)
    states = draws(at, 300, penalised=False)
    depletion = np.array([each.ssb[:-1] for each in states]) / at.ssb[0]
    expected = np.log(4 * 0.3 * depletion / (1 - 0.3 + (5 * 0.3 - 1) * depletion))
    residuals = log_deviations(states)[:, 1:] - expected
    assert_normal(residuals, 0.8**2 * np.eye(len(YEARS) - 1))
    assert abs(stats.linregress(expected.ravel(), residuals.ravel()).slope) < 0.25
