"""Fits with effects by size, and all that is done with them."""

import pickle
import zipfile
from functools import partial

import numpy as np
import pytest
from scipy import stats

import gmacs
from gmacs.analyses.advice.processes import Processes
from gmacs.analyses.advice.projections import normal_draws
from gmacs.core.tape import ObjectiveTape
from gmacs.estimation.marginal import laplace_of
from gmacs.estimation.mcmc import Target
from gmacs.results.state import State
from linear_stock import ERROR_VARIANCE, differences, linear_stock, log_indices, process_covariance
from state_space_models import BY_SIZE, CLASSES, LOG_SD, SEPARABLE, YEARS, M, ar1, cohorts, effects_on, stock, with_data
from stocks import stock as real_stock


@pytest.fixture(scope="module")
def fit():
    document = stock(14, process_error={"sd": LOG_SD, "size_correlation": 0.5})
    document["management"] |= {"spr_target": 0.7}
    effects_on(document, "fleets", "pot", "selectivity", **BY_SIZE, process="ar1", correlation=0.6, classes=[3, 6])
    found = with_data(document).fit(bias_correct=True)
    assert found.converged
    return found


def dense_covariance(record):
    """TMB's formula, from the joint Hessian and finite differences of the marginal gradient."""
    problem, random = record.state.problem, record.state.problem.random
    objective = gmacs.Model._of_record(record).objective()
    of_fixed = np.linalg.inv(differences(objective.gr, record.x[~random], 1e-4))
    joint = ObjectiveTape(problem.core, record.x, fused=False).hessian(record.x, range(len(random)))
    inner = np.linalg.inv(joint[np.ix_(random, random)])
    response = np.eye(len(random))[:, ~random]
    response[random] = -inner @ joint[np.ix_(random, ~random)]
    whole = response @ of_fixed @ response.T
    whole[np.ix_(random, random)] += inner
    return whole


def test_the_factored_covariance_is_the_dense_one_after_saving_or_pickling(fit, tmp_path):
    expected = dense_covariance(fit._record)
    scale = np.outer(*[np.sqrt(expected.diagonal())] * 2)
    fit.save(tmp_path / "fit.gmacs")
    with zipfile.ZipFile(tmp_path / "fit.gmacs") as archive:
        assert max(each.file_size for each in archive.infolist() if each.filename.endswith(".f64")) == 8 * 5**2
    for each in (fit, gmacs.load_fit(tmp_path / "fit.gmacs"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_allclose(each.covariance / scale, expected / scale, atol=0.01)
        np.testing.assert_allclose(
            each.parameters.query("kind == 'random'")["se"],
            np.sqrt(expected.diagonal())[fit._record.state.problem.random],
            rtol=0.01,
        )
    np.testing.assert_allclose(fit.joint_precision @ fit.covariance, np.eye(len(expected)), atol=1e-6)


def test_normal_draws_have_that_covariance(fit):
    errors = normal_draws(fit._record, 4000, 1) - fit._record.x
    whitened = np.linalg.solve(np.linalg.cholesky(fit.covariance), errors.T)
    np.testing.assert_allclose(np.cov(whitened), np.eye(len(whitened)), atol=0.1)


def test_bias_corrected_reference_points_are_their_second_order_means(fit):
    record = fit._record
    problem = record.state.problem
    given = laplace_of(problem, ObjectiveTape(problem.core, record.x), problem.random).given(record.x)

    def points(x):
        rule = State(problem, x).control_rule
        assert rule.now.level == "b"
        return np.array(
            [rule.now.ofl, rule.now.rate, rule.targets.f_msy, rule.now.outcome.spawning_biomass / rule.targets.b_msy]
        )

    at_mode, step = points(record.x), 0.02
    bends = (
        points(record.x + step * axis) + points(record.x - step * axis) - 2 * at_mode
        for root in given.roots()
        for axis in root.T
    )
    shift = differences(lambda t: points(record.x + t * given.mean_shift()), np.zeros(1), step)[0]
    found = [fit.summary["bias_corrected"]["reference_points"][name] for name in ("ofl", "fofl", "fmsy", "b_over_bmsy")]
    np.testing.assert_allclose(found - at_mode, sum(bends) / (2 * step**2) + shift, rtol=2e-3)


def test_conditional_aic_of_a_linear_model_counts_the_trace_of_its_smoother():
    logs = log_indices("ar1", 40)
    summary = linear_stock(np.exp(logs), mean=2.3, process="ar1", sd=0.6, correlation=0.6).fit().summary
    prior = process_covariance("ar1", 40, 0.6, 0.6)
    smoother = prior @ np.linalg.inv(prior + ERROR_VARIANCE * np.eye(40))
    nll = -stats.norm(2.3 + smoother @ (logs - 2.3), np.sqrt(ERROR_VARIANCE)).logpdf(logs).sum()
    assert summary["random"]["recruitment.deviations"]["degrees_of_freedom"] == pytest.approx(np.trace(smoother))
    assert summary["conditional_aic"] == pytest.approx(2 * nll + 2 * np.trace(smoother))


def test_peels_residuals_tables_and_the_report(fit, tmp_path):
    peels = gmacs.retro(fit, peels=2).summary
    assert peels["converged"]
    assert not peels["warnings"]
    residuals = gmacs.residuals(fit).table("residuals")["one_step_ahead"].dropna()
    assert residuals.std() == pytest.approx(1, abs=0.15)
    effects = fit.table("size_effects").set_index(["group", "year", "size"]).loc["selectivity", 2005, 85.0]
    assert list(effects[["estimate", "se"]]) == list(
        fit.parameters.loc["fleets.pot.selectivity.deviations[2005,4]", ["estimate", "se"]]
    )
    gmacs.write_report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(title in page for title in ("Effects by size and year", "Animals added by process error"))
    assert "process_error[2005,4]" not in page


def test_future_effects_go_on_from_the_last_years(fit):
    record = fit._record
    processes, rng = Processes(record.state.problem, 2), np.random.default_rng(1)
    draws = np.array([processes.parameters(record.x, rng) for _ in range(600)])
    own, sds = partial(np.take, draws, axis=1), {path: each["sd"] for path, each in fit.summary["random"].items()}
    path, place = "fleets.pot.selectivity.deviations", processes.problem.position
    last = np.array([record.x[record.names.index(f"{path}[2014,{k}]")] for k in range(3, 7)])
    later = own([place[f"{path}[2016,{k}]"] for k in range(3, 7)])
    standard = (later - 0.6**2 * last) / (sds[path] * np.sqrt(1 - 0.6**4))
    np.testing.assert_allclose([standard.mean(axis=0), standard.std(axis=0) - 1], 0, atol=0.13)
    errors = own([place[f"process_error[2015,{k}]"] for k in range(1, 7)]) / sds["process_error"]
    np.testing.assert_allclose(np.cov(errors.T), ar1(6, 0.5), atol=0.17)


@pytest.mark.parametrize("conventions", ["standard", "admb"])
def test_a_projection_has_the_variance_of_its_process_error(conventions):
    """Error that is the same at every size multiplies next year's biomass by one lognormal number."""
    document = stock(6, process_error={"sd": 0.3, "size_correlation": 1 - 1e-6})
    document["management"] |= {"conventions": conventions}
    found = gmacs.project(with_data(document).fit(), years=2, fishing=[0], replicates=300)
    ssb = found.table("projection").query("quantity == 'ssb'").set_index("year")
    assert ssb.loc[2007, "lower"] == pytest.approx(ssb.loc[2007, "upper"])
    assert np.log(ssb.loc[2008, "upper"] / ssb.loc[2008, "lower"]) == pytest.approx(2 * 1.96 * 0.3, rel=0.15)
    assert found.summary["processes"] == ["process_error"]


def test_random_recruitment_is_projected_as_its_process():
    document = effects_on(stock(12), "recruitment", random=True, sd=0.5, process="ar1", correlation=0.8)
    fit = with_data(document).fit()
    found = gmacs.project(fit, years=1, fishing=[0], replicates=500)
    recruits = found.table("projection").set_index("quantity").loc["recruits"]
    mean, last = fit.parameters["estimate"][["recruitment.log_mean", "recruitment.deviations[2012]"]]
    assert np.log(recruits["median"]) == pytest.approx(mean + 0.8 * last, abs=0.05)
    assert np.log(recruits["upper"] / recruits["lower"]) == pytest.approx(2 * 1.96 * 0.5 * 0.6, rel=0.12)


def test_the_samplers_density_is_the_posterior_with_its_jacobian(fit):
    problem, x = fit._record.state.problem, fit._record.x
    target = Target(problem, np.full(len(x), -np.inf), np.full(len(x), np.inf), x)
    y = np.concatenate([x[~problem.by_size], np.zeros(problem.by_size.sum())])
    np.testing.assert_allclose(target.parameters(y), x, atol=1e-6)

    def exact(y):
        return np.linalg.slogdet(differences(target.parameters, y))[1] - problem.core.objective(target.parameters(y))

    move = np.random.default_rng(1).normal(0, 0.02, len(y))
    assert target(y + move)[0] - target(y)[0] == pytest.approx(exact(y + move) - exact(y), abs=1e-6)
    assert target(y + move)[1] @ move == pytest.approx(differences(lambda t: target(y + t * move)[0], np.ones(1))[0])


def test_mcmc_of_linear_states_gives_the_marginal_posterior_of_their_sd():
    pytest.importorskip("arviz")
    logs = 3 - M * np.arange(CLASSES) + np.random.default_rng(1).normal(0, 0.4, (YEARS, CLASSES))
    model = cohorts(logs, sd=LOG_SD | {"bounds": [0.05, 2]}).fix(["recruitment.log_mean", "natural_mortality.value"])
    objective, grid = model.objective(), np.linspace(np.log(0.05), np.log(2), 80)
    weights = np.exp(-np.array([objective.fn([each]) for each in grid]))
    mean = np.average(grid, weights=weights)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
    posterior = gmacs.mcmc(model.fit(), draws=250, chains=2, warmup=100).posterior.posterior
    drawn = posterior["estimation_scale"].sel(parameter="process_error.sd").to_numpy()
    assert drawn.mean() == pytest.approx(mean, abs=0.25 * sd)
    assert drawn.std() == pytest.approx(sd, rel=0.2)


def test_the_closed_loop_has_the_process_error_in_its_true_stock():
    document = stock(6, process_error={"sd": 0.3} | SEPARABLE | {"correlation": 0.0, "size_correlation": 1 - 1e-6})
    document["management"] |= {"rules": {"none": {"tac": "0"}}}
    document["mse"] = {"strategies": {"closed": {"rule": "none", "knows": "truth"}}}
    found = gmacs.mse(with_data(document).fit(), years=2, replicates=100)
    ssb = found.table("trajectories").query("quantity == 'ssb' and year == 2008")
    assert np.log(ssb["upper"] / ssb["lower"]).item() == pytest.approx(2 * 1.96 * 0.3, rel=0.25)


def test_smbkc_is_told_when_its_effects_absorb_misfit_or_move_its_scale():
    model = gmacs.load(real_stock("smbkc"))
    warnings = " ".join(model.fit("catchability").summary["warnings"])
    assert "random catchability may be absorbing misfit" in warnings
    assert "move the scale of the stock" in warnings
