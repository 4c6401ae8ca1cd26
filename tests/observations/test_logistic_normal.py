"""The logistic-normal with AR(1) errors, against scipy's multivariate normal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

from gmacs import InputError, Model
from gmacs.assembly.problem import Problem
from gmacs.core.tape import ObjectiveTape
from gmacs.observations.compositions import Compositions
from gmacs.observations.likelihoods.correlated import CorrelatedErrors, ar1_within_parts
from gmacs.observations.likelihoods.log_ratios import Errors
from gmacs.results.simulation import simulated
from gmacs.results.state import State
from linear_stock import differences
from models import BREAKS, bare, composition_rows, population, state

FLOOR = 0.003
ESTIMATED = {"multiplier": {"start": 0.4, "scale": "log"}, "correlation": {"start": 0.6, "bounds": [-0.99, 0.99]}}


def document(rows=None, **options):
    """Males are in six bins, of which some are empty, and females in four of uneven width."""
    males = composition_rows(sex="male", values=[0, 3, 14, 20, 9, 0])[:2]
    females = composition_rows([50, 60, 80, 90], sex="female", values=[1, 12, 7, 5], sample_size=30)[:2]
    return bare(
        population=population(sexes=["male", "female"]),
        fleets={"trawl": {"selectivity": {"curve": "logistic", "size_50": {"start": 60}, "size_95": 75}}},
        compositions={"survey": {"likelihood": "logistic_normal", "floor": FLOOR} | options},
        data={"compositions": rows or males + females},
    )


def of_log_ratios(observed, predicted, size, correlation, lengths):
    """The density of the log-ratios to the last bin, and the constant by which gmacs' term is less."""
    errors = linalg.block_diag(*(linalg.toeplitz(correlation ** np.arange(n)) for n in lengths)) / size
    ratios = np.column_stack([np.eye(sum(lengths) - 1), -np.ones(sum(lengths) - 1)])
    density = stats.multivariate_normal(ratios @ np.log(predicted + FLOOR), ratios @ errors @ ratios.T)
    return -density.logpdf(ratios @ np.log(np.array(observed) / sum(observed) + FLOOR)) - np.log(sum(lengths)) / 2


@pytest.mark.parametrize("correlation", [-0.5, 0.0, 0.9])
@pytest.mark.parametrize(
    ("tail", "observed", "lengths"),
    [(None, [0, 3, 14, 20, 9, 0, 1, 12, 7, 5], (6, 4)), (0.1, [17, 20, 9, 13, 7, 5], (3, 3))],
)
def test_it_is_the_density_of_the_log_ratios_with_no_correlation_between_parts(correlation, tail, observed, lengths):
    by_year = {"start": correlation, "phase": 0, "blocks": [{"from_year": 2002, "start": 0.3}]}
    found = state(document(correlation=by_year, multiplier=0.4, tail=tail)).series("compositions")["survey"]
    expected = [
        of_log_ratios(observed, predicted, 0.4 * 80, own, lengths)
        for predicted, own in zip(found.predicted.reshape(2, -1), (correlation, 0.3), strict=True)
    ]
    assert_allclose(found.nll, expected, rtol=1e-11)


def test_without_correlation_it_is_the_multivariate_logistic():
    plain = state(document(likelihood="multivariate_logistic", multiplier=0.4))
    assert state(document(correlation=0, multiplier=0.4)).objective == pytest.approx(plain.objective, rel=1e-13)

    predicted, observed, variance = np.array([0.1, 0.2, 0.3, 0.4]), np.array([0.2, 0.1, 0.25, 0.45]), np.full(4, 0.05)
    one = Errors(predicted, 0.0, np.zeros(4), variance)
    other = CorrelatedErrors(predicted, 0.0, np.zeros(4), variance, np.eye(4))
    assert_allclose(other.quantiles(observed, None), one.quantiles(observed, None))
    assert_allclose(other.pearson(observed), one.pearson(observed))
    assert_allclose(other.squares(observed), one.squares(observed))


def test_parts_of_one_bin_have_no_neighbours():
    rows = [composition_rows([50], sex=sex, values=[count])[0] for sex, count in (("male", 3), ("female", 5))]
    found = state(document(rows, correlation=0.8, multiplier=0.4)).series("compositions")["survey"]
    assert found.value == pytest.approx(of_log_ratios([3, 5], found.predicted, 40, 0.8, (1, 1)))


def test_the_analytic_variance_is_the_best():
    def objective(log_multiplier):
        return state(document(correlation=0.7, multiplier=float(np.exp(log_multiplier)))).objective

    analytic = state(document(correlation=0.7, analytic_variance=True)).objective
    assert analytic == pytest.approx(optimize.minimize_scalar(objective, bounds=(-8, 2)).fun)


def test_the_tape_has_its_gradient_and_hessian():
    problem = state(document(**ESTIMATED)).problem
    tape, x = ObjectiveTape(problem.core, problem.start), problem.start * 1.1
    assert_allclose(tape.slope(x).gradient, differences(lambda x: State(problem, x).objective, x), rtol=1e-6)
    assert_allclose(tape.hessian(x, [0, 1, 2]), differences(lambda x: tape.slope(x).gradient, x), rtol=1e-5)


def test_the_sd_and_correlation_of_simulated_samples_are_recovered():
    rows = [row | {"sample": k} for k in range(15) for sex in ("male", "female") for row in composition_rows(sex=sex)]
    truth = state(document(rows, floor=1e-6, **ESTIMATED))
    spec, _ = simulated(truth, np.random.default_rng(3))
    problem = Problem(spec)
    assert len(problem.observations.named(Compositions, "survey").samples) == 120
    tape = ObjectiveTape(problem.core, truth.x)
    # One Newton step from the truth, in standard errors.
    covariance = np.linalg.inv(tape.hessian(truth.x, [0, 1, 2]))
    se = np.sqrt(covariance.diagonal())
    assert se[problem.position["compositions.survey.correlation"]] < 0.04
    assert np.abs(covariance @ tape.slope(truth.x).gradient / se).max() < 3


def correlated(predicted, floor, sd, correlation=0.8):
    bins = len(predicted)
    matrix = ar1_within_parts(correlation, (0, bins // 2), bins)
    return CorrelatedErrors(np.array(predicted) / sum(predicted), floor, np.zeros(bins), np.full(bins, sd**2), matrix)


def test_the_covariance_and_pearson_residuals_are_those_of_its_draws():
    errors, rng = correlated(np.diff(BREAKS**2), 0.01, 0.03), np.random.default_rng(1)
    draws = np.array([errors.draw(rng) for _ in range(3000)])
    covariance = errors.covariance()
    assert_allclose(np.cov(draws.T), covariance, atol=0.06 * covariance.max())
    assert_allclose(np.std([errors.pearson(each) for each in draws], axis=0), 1, atol=0.05)


def test_with_many_empty_bins_residuals_are_standard_normal_and_squares_have_their_mean():
    errors, rng = correlated([1, 1, 60, 300, 200, 2, 1, 1], 0.03, 0.7), np.random.default_rng(2)
    draws = np.array([errors.draw(rng) for _ in range(500)])
    assert (draws == 0).mean() > 0.25
    residuals = np.array([errors.quantiles(each, rng)[1:] for each in draws])
    assert_allclose(residuals.mean(axis=0), 0, atol=0.15)
    assert_allclose(np.cov(residuals.T), np.eye(7), atol=0.2)
    found, expected = np.mean([errors.squares(each) for each in draws], axis=0)
    assert expected < 6.5
    assert found == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a correlation"),
        ({"correlation": 1}, "stays above -1 and below 1"),
        ({"correlation": {"start": 0.5}}, "stays above -1 and below 1"),
        (
            {"correlation": 0.5, "likelihood": "multinomial", "floor": None},
            "correlation belongs to the logistic_normal",
        ),
    ],
)
def test_a_correlation_that_is_missing_impossible_or_unused_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        Model.from_dict(document(**options))


def test_a_variance_that_is_left_at_its_default_gets_a_warning():
    def warnings(**options):
        return " ".join(map(str, state(document(correlation=0.5, **options)).problem.warnings))

    assert "1 / sample_size" in warnings()
    assert not warnings(multiplier=0.2)
