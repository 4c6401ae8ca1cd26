"""Laplace's approximation where the answer is known: exactly for a linear Gaussian model, else by quadrature."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import gmacs
from gmacs.core.tape import Laplace, ObjectiveTape
from linear_stock import (
    CORRELATION,
    ERROR_VARIANCE,
    MEAN,
    SD,
    differences,
    linear_stock,
    log_indices,
    process_covariance,
)
from stocks import EXAMPLES, stock

PROCESSES = ["independent", "random_walk", "ar1"]


def closed_form(process, logs):
    def nll(x):
        covariance = process_covariance(process, len(logs), np.exp(x[1]), *x[2:]) + ERROR_VARIANCE * np.eye(len(logs))
        return -stats.multivariate_normal(np.full(len(logs), x[0]), covariance).logpdf(logs)

    return nll


def is_by_years(objective):
    inputs = objective._joint.tape.inputs(objective._problem.start)
    return objective._marginal._laplace.native.mode(inputs, 1)["by_years"]


@pytest.mark.parametrize("years", [4, 40])
@pytest.mark.parametrize("process", PROCESSES)
def test_value_and_gradient_equal_the_closed_form_with_either_factor(process, years):
    logs = log_indices(process, years)
    objective, exact = linear_stock(np.exp(logs), process=process).objective(), closed_form(process, logs)
    assert objective.names == [MEAN, SD, CORRELATION][: 2 + (process == "ar1")]
    assert is_by_years(objective) == (years == 40 and process != "random_walk")
    for x in (objective.par, objective.par - 0.7):
        assert objective.fn(x) == pytest.approx(exact(x), rel=1e-11)
        np.testing.assert_allclose(objective.gr(x), differences(exact, x), rtol=1e-6)


@pytest.mark.parametrize("process", PROCESSES)
def test_estimates_errors_and_aic_equal_the_closed_form(process):
    logs = log_indices(process, 40)
    fit, exact = linear_stock(np.exp(logs), process=process).fit(), closed_form(process, logs)
    names = [MEAN, SD, CORRELATION][: 2 + (process == "ar1")]
    best = optimize.minimize(exact, [2, -0.5, 0.3][: len(names)], method="Nelder-Mead", tol=1e-9)
    ours = dict(zip(fit._record.names, fit._record.x, strict=True))
    assert fit.converged
    np.testing.assert_allclose([ours[name] for name in names], best.x, atol=1e-5)
    assert fit.summary["aic"] == pytest.approx(2 * best.fun + 2 * len(names))
    assert sum(fit.summary["components"].values()) == pytest.approx(best.fun)
    hessian = differences(lambda x: differences(exact, x, 1e-3), best.x, 1e-3)
    np.testing.assert_allclose(fit.covariance.loc[names, names], np.linalg.inv(hessian), rtol=2e-3, atol=1e-5)
    np.testing.assert_allclose(fit.joint_precision @ fit.covariance, np.eye(len(ours)), atol=1e-8)


def test_random_effects_and_their_errors_are_those_of_kriging():
    logs = log_indices("ar1", 40)
    fit = linear_stock(np.exp(logs), process="ar1", sd=0.6, correlation=0.6).fit()
    prior, ones = process_covariance("ar1", 40, 0.6, 0.6), np.ones(40)
    precision = np.linalg.inv(prior + ERROR_VARIANCE * np.eye(40))
    gain, mean_variance = prior @ precision, 1 / precision.sum()
    mean = mean_variance * ones @ precision @ logs
    random = fit.parameters.query("kind == 'random'")
    np.testing.assert_allclose(random["estimate"], gain @ (logs - mean), atol=1e-6)
    variance = (prior - gain @ prior).diagonal() + mean_variance * (gain @ ones) ** 2
    np.testing.assert_allclose(random["se"], np.sqrt(variance), rtol=1e-5)


def test_reml_gives_the_unbiased_sample_variance():
    logs = log_indices("independent", 12)
    model = linear_stock(np.exp(logs))
    for reml in (False, True):
        fit = model.fit(reml=reml)
        assert fit.converged
        assert fit.parameters.loc[SD, "estimate"] ** 2 + ERROR_VARIANCE == pytest.approx(logs.var(ddof=reml), rel=1e-5)
        assert fit.parameters.loc[MEAN, "se"] ** 2 == pytest.approx(logs.var(ddof=reml) / 12, rel=1e-3)
        assert (fit.summary["aic"] is None) == reml == (fit.summary["method"] == "REML")


def test_reml_keeps_a_fixed_effect_within_its_bounds():
    # With errors on the natural scale, the mean's mode among the random effects is above its estimate.
    options = {"series": {"likelihood": "normal"}, "cv": 0.5}
    indices = np.exp(log_indices("independent", 12))
    free = [linear_stock(indices, **options).fit(reml=reml).parameters.loc[MEAN, "estimate"] for reml in (False, True)]
    assert free[1] - free[0] > 0.02
    bound = float(np.mean(free))
    fit = linear_stock(indices, mean={"start": 1, "bounds": [0, bound]}, **options).fit(reml=True)
    assert fit.converged
    assert fit.parameters.loc[MEAN, "estimate"] <= bound


def test_bias_correction_is_the_lognormal_mean_to_first_order():
    fit = linear_stock(np.exp(log_indices("independent", 12)), sd=0.6).fit(bias_correct=True)
    variance = 1 / (1 / 0.6**2 + 1 / ERROR_VARIANCE)
    corrected = list(fit.summary["bias_corrected"]["recruits"].values())
    np.testing.assert_allclose(corrected[:12], fit.recruits.iloc[:12] * (1 + variance / 2), rtol=1e-9)


@pytest.mark.parametrize("option", ["reml", "bias_correct"])
def test_options_of_random_effects_are_refused_without_any(option):
    with pytest.raises(gmacs.InputError, match="need random effects"):
        linear_stock([5, 9], random=False, sd=0.5).fit(**{option: True})


def by_hand(nll, bounds):
    """Laplace's approximation in one dimension."""
    mode = optimize.minimize_scalar(nll, bounds=bounds, options={"xatol": 1e-10}).x
    curvature = (nll(mode + 1e-4) - 2 * nll(mode) + nll(mode - 1e-4)) / 1e-8
    return nll(mode) + np.log(curvature / (2 * np.pi)) / 2


def test_a_non_linear_model_is_close_to_quadrature():
    indices, cv = [5.0, 9.0, 14.0, 7.0], 0.05
    objective = linear_stock(indices, series={"likelihood": "normal"}, cv=cv).objective()
    joints = [
        lambda u, seen=seen: -stats.norm.logpdf(seen, np.exp(2 + u), cv * seen) - stats.norm.logpdf(u, 0, 0.5)
        for seen in indices
    ]
    exact = -sum(np.log(integrate.quad(lambda u, nll=nll: np.exp(-nll(u)), -1.5, 1.5)[0]) for nll in joints)
    assert objective.fn() == pytest.approx(sum(by_hand(nll, (-1, 1)) for nll in joints), abs=1e-6)
    # The approximation's own error is of the order of cv squared for each effect.
    assert 1e-4 < abs(objective.fn() - exact) < 2 * len(indices) * cv**2


def heavy_tailed(logs):
    scale = np.sqrt(np.log1p(0.05**2))
    model = linear_stock([np.exp(logs)], series={"likelihood": "student_t"}, cv=0.05, sd={"start": 3, "scale": "log"})
    return model.objective(), lambda u: -stats.t.logpdf(logs, 4, 2 + u, scale).sum() - stats.norm.logpdf(u, 0, 3)


@pytest.mark.parametrize("logs", [[3.5], [1.0, 3.0]], ids=["in the tail", "on a maximum"])
def test_the_inner_search_survives_an_indefinite_hessian(logs):
    objective, nll = heavy_tailed(np.array(logs))
    problem = objective._problem
    assert objective._joint.hessian(problem.start, np.flatnonzero(problem.random))[problem.random, 0] < 0
    assert objective.fn() == pytest.approx(by_hand(nll, (0.5, 2)), abs=1e-5)


@pytest.mark.parametrize("years", [4, 40])
def test_the_gradient_of_a_non_linear_model_is_exact_with_either_factor(years):
    indices = np.exp(log_indices("ar1", years))
    objective = linear_stock(indices, process="ar1", series={"likelihood": "normal"}).objective()
    assert is_by_years(objective) == (years == 40)
    np.testing.assert_allclose(objective.gr(), differences(objective.fn, objective.par), rtol=1e-6)


@pytest.mark.parametrize("process", PROCESSES)
@pytest.mark.parametrize(
    "sd", [None, {"start": 0.5, "scale": "log"}, {"start": 0.5, "bounds": [0, 3]}, {"start": 0.5}], ids=str
)
def test_a_variance_that_goes_to_zero_is_reported(sd, process):
    indices = np.exp(2 + 0.05 * np.random.default_rng(0).standard_normal(20))
    model = linear_stock(indices, sd=sd, random=False) if sd is None else linear_stock(indices, sd=sd, process=process)
    fit = model.fit([] if sd else [f"recruitment:{process}"])
    assert fit.converged
    assert fit.summary["random"]["recruitment.deviations"]["variance_is_zero"]
    assert any("estimated as zero" in warning for warning in fit.summary["warnings"])
    assert fit.parameters.loc[MEAN, "se"] == pytest.approx(np.sqrt(ERROR_VARIANCE / 20), rel=0.01)


def test_one_thread_and_two_give_the_same_digits():
    one, two = (gmacs.load(EXAMPLES / "tmb" / "twin").fit(threads=threads, bias_correct=True) for threads in (1, 2))
    assert one.converged
    assert one.objective == two.objective
    assert one.summary["bias_corrected"] == two.summary["bias_corrected"]
    np.testing.assert_array_equal(one._record.x, two._record.x)
    np.testing.assert_array_equal(one.covariance, two.covariance)


def test_a_rate_of_zero_does_not_hide_its_deviations_from_the_gradient():
    """At a mean of zero the deviations have no effect, but their curvature still changes with the mean."""
    walk = {"random": True, "sd": 0.5, "effect": "exponential", "years": [[1, 6]]}
    mean = {"start": 0, "deviations": walk}
    problem = linear_stock(np.exp(log_indices("independent", 6)), mean=mean)._problem
    tapes = (ObjectiveTape(problem.core, problem.start, fused=fused) for fused in (True, False))
    fused, plain = (Laplace(tape, np.flatnonzero(problem.random)).gradient(problem.start) for tape in tapes)
    np.testing.assert_allclose(fused, plain, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "groups"),
    [
        ("smbkc", ["recruitment"]),
        ("nsrkc", ["recruitment"]),
        ("aigkc_east", ["recruitment"]),
        ("snow", ["recruitment"]),
        ("smbkc", ["recruitment", "natural_mortality:random_walk"]),
    ],
    ids=str,
)
def test_real_stocks_converge(name, groups):
    fit = gmacs.load(stock(name)).fit(groups, standard_errors=name == "smbkc")
    assert fit.converged
    assert {each["group"] for each in fit.summary["random"].values()} == {group.split(":")[0] for group in groups}
