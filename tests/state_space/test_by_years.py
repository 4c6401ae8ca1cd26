"""Laplace's approximation taken year by year, against a Kalman filter and against dense linear algebra."""

import numpy as np
import pytest
from scipy import stats

import gmacs
from gmacs.core.tape import Laplace, ObjectiveTape
from gmacs.estimation.marginal import laplace_of
from linear_stock import differences
from state_space_models import (
    BY_SIZE,
    CLASSES,
    CV,
    LOG_SD,
    SEPARABLE,
    YEARS,
    M,
    ar1,
    cohorts,
    effects_on,
    stock,
    with_data,
)


def kalman_filter(logs, recruits, mortality, sd, by_year=0.0, by_size=0.0):
    """The negative log-likelihood. The state is the log numbers, and then the error that last acted on them."""
    ageing, same, none = np.eye(CLASSES, k=-1), np.eye(CLASSES), np.zeros((CLASSES, CLASSES))
    step = np.block([[ageing, by_year * same], [none, by_year * same]])
    gain = np.array([recruits, -mortality, -mortality, 0, 0, 0])
    stationary = sd**2 * ar1(CLASSES, by_size)
    mean = np.array([*(recruits - mortality * np.arange(CLASSES)), 0, 0, 0])
    variance, nll = np.block([[none, none], [none, stationary]]), 0
    for seen in logs:
        k = np.flatnonzero(np.isfinite(seen))
        if len(k):
            expected = variance[np.ix_(k, k)] + np.log1p(CV**2) * np.eye(len(k))
            nll -= stats.multivariate_normal(mean[k], expected).logpdf(seen[k])
            weights = variance[:, k] @ np.linalg.inv(expected)
            mean, variance = mean + weights @ (seen[k] - mean[k]), variance - weights @ variance[k]
        mean = step @ mean + gain
        variance = step @ variance @ step.T + np.kron(np.ones((2, 2)), (1 - by_year**2) * stationary)
    return nll


def is_by_years(laplace, x):
    return laplace.native.mode(laplace.tape.inputs(x), 1)["by_years"]


@pytest.mark.parametrize("error", [{}, SEPARABLE], ids=["independent", "separable"])
def test_the_marginal_likelihood_of_linear_states_equals_a_kalman_filters(error):
    rng = np.random.default_rng(1)
    logs = 3 - M * np.arange(CLASSES) + rng.normal(0, 0.4, (YEARS, CLASSES))
    logs[5], logs[8, 1] = np.nan, np.nan
    objective = cohorts(logs, **error).objective()

    def exact(x):
        named = dict(zip(objective.names, x, strict=True))
        correlations = [named.get(f"process_error.{name}", 0) for name in ("correlation", "size_correlation")]
        sd = np.exp(named["process_error.sd"])
        return kalman_filter(logs, named["recruitment.log_mean"], named["natural_mortality.value"], sd, *correlations)

    for x in (objective.par, objective.par + 0.2):
        assert objective.fn(x) == pytest.approx(exact(x), rel=1e-10)
        np.testing.assert_allclose(objective.gr(x), differences(exact, x), rtol=1e-6)
    assert is_by_years(objective._marginal._laplace, objective._problem.start)


def numbers():
    return stock(process_error={"sd": LOG_SD})


def two_sexes_and_areas():
    correlated = {"numbers": {"of": ["process_error"], "correlation": {"start": 0.3}}}
    error = {"sd": LOG_SD | {"blocks": [{"from_year": 2007, "start": 0.1}]}, "mean_of_one": True} | SEPARABLE
    return stock(12, ("male", "female"), ("north", "south"), process_error=error, correlated=correlated)


def fishery_selectivity_alone():
    return effects_on(stock(), "fleets", "pot", "selectivity", **BY_SIZE, **SEPARABLE)


def survey_selectivity_alone():
    return effects_on(stock(), "fleets", "trawl", "selectivity", **BY_SIZE, **SEPARABLE)


def retention_and_mortality():
    document = effects_on(stock(), "fleets", "pot", "retention", **BY_SIZE, classes=[2, 5])
    return effects_on(document, "natural_mortality", **BY_SIZE, **SEPARABLE, years=[[2001, 2008], [2011, 2020]])


def with_a_walk_and_lagged_spawners():
    document = stock(30, process_error={"sd": LOG_SD})
    document["recruitment"] |= {"stock_recruitment": {"steepness": {"start": 0.7}, "lag": 3}}
    effects_on(document, "recruitment", random=True, sd=LOG_SD)
    return effects_on(document, "fleets", "pot", "fishing", random=True, process="random_walk", sd=0.1)


def recruitment_alone():
    return effects_on(stock(40), "recruitment", random=True, sd=LOG_SD)


def catch_taken_as_known():
    document = with_data(numbers())._source.spec.model_dump(exclude_unset=True)
    document["fleets"]["pot"]["fishing"] = {"method": "hybrid"}
    return document


MODELS = (
    numbers,
    two_sexes_and_areas,
    fishery_selectivity_alone,
    survey_selectivity_alone,
    retention_and_mortality,
    with_a_walk_and_lagged_spawners,
    recruitment_alone,
    catch_taken_as_known,
)


@pytest.mark.parametrize("make", MODELS)
def test_it_equals_dense_algebra_on_a_tape_of_plain_numbers(make):
    problem = (gmacs.Model.from_dict if make is catch_taken_as_known else with_data)(make())._problem
    random = np.flatnonzero(problem.random)
    laplace = laplace_of(problem, ObjectiveTape(problem.core, problem.start), problem.random)
    value, x = laplace.mode(problem.start)
    assert is_by_years(laplace, x)
    plain = ObjectiveTape(problem.core, problem.start, fused=False)
    hessian = plain.hessian(x, random)[random]
    assert np.abs(plain.slope(x).gradient[random]).max() < 1e-5
    assert value == pytest.approx(plain.value(x) + np.linalg.slogdet(hessian / (2 * np.pi))[1] / 2, rel=1e-10)

    inverse, given = np.linalg.inv(hessian), laplace.given(x)
    root = np.hstack(list(given.roots()))[random]
    np.testing.assert_allclose(root @ root.T, inverse, atol=1e-10)
    np.testing.assert_allclose(given.times(x)[random], inverse @ x[random], atol=1e-10)
    np.testing.assert_allclose((given.directions()[random] ** 2).sum(axis=1), inverse.diagonal(), rtol=1e-8)

    fixed, gradient = ~problem.random, laplace.gradient(x)
    direction = fixed * np.random.default_rng(0).standard_normal(len(x))
    slope = differences(lambda step: laplace.mode(x + step * direction).value, np.zeros(1))[0]
    assert gradient @ direction == pytest.approx(slope, rel=1e-5)
    whole = Laplace(ObjectiveTape(problem.core, problem.start), random)
    assert not is_by_years(whole, x)
    np.testing.assert_allclose(gradient[fixed], whole.gradient(x)[fixed], rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(given.mean_shift(), whole.given(x).mean_shift(), atol=1e-9)


def test_threads_change_no_digit():
    problem = with_data(two_sexes_and_areas())._problem
    one, two = (
        laplace_of(problem, ObjectiveTape(problem.core, problem.start), problem.random, threads) for threads in (1, 2)
    )
    assert one.mode(problem.start).value == two.mode(problem.start).value
    np.testing.assert_array_equal(one.gradient(problem.start), two.gradient(problem.start))


def test_a_coupling_that_appears_only_later_is_found():
    """The penalty joins the first and last years, but is zero, with all its derivatives, where the search starts."""
    document = effects_on(stock(40), "recruitment", random=True, sd=LOG_SD)
    document["parameters"] = {"switch": {"start": -1}}
    ends = "recruitment.deviations[2001] - recruitment.deviations[2040]"
    document["penalties"] = {"ends": {"nll": f"where(switch > 0, 20 * ({ends})^2, 0)"}}
    problem = with_data(document)._problem
    tape, x = ObjectiveTape(problem.core, problem.start), problem.start.copy()
    laplace = laplace_of(problem, tape, problem.random)
    laplace.mode(x)
    x[problem.position["parameters.switch"]] = 1
    whole = Laplace(tape, np.flatnonzero(problem.random))
    assert laplace.mode(x).value == pytest.approx(whole.mode(x).value, rel=1e-10)
    assert is_by_years(laplace, x)
