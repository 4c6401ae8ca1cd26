import numpy as np
import pytest
from scipy.optimize import minimize
from threadpoolctl import threadpool_info, threadpool_limits

import gmacs
from gmacs.estimation.optimiser import Minimiser, Tolerance
from gmacs.estimation.settings import Settings, one_blas_thread
from models import bare, fished, index_rows
from stocks import EXAMPLES

SE = np.sqrt(np.log(1.04) / 8)


def surveyed(log_mean, catchability=1):
    document = bare(
        fleets={"trawl": {}}, indices={"survey": {"catchability": catchability}}, data={"indices": index_rows()}
    )
    document["recruitment"]["log_mean"] = log_mean
    return gmacs.Model.from_dict(document)


def test_estimate_and_standard_errors_equal_the_closed_form():
    model = surveyed({"start": 7})
    misses = np.log([row["value"] for row in index_rows()] / model.objective().report()["predicted"]["indices.survey"])
    fit = model.fit()
    assert fit.parameters.loc["recruitment.log_mean", ["estimate", "se"]].tolist() == pytest.approx(
        [7 + misses.mean(), SE]
    )
    assert list(fit.summary["standard_errors"]["log_ssb"].values()) == pytest.approx([SE] * 8)


def test_the_optimum_is_scipys():
    model = gmacs.Model.from_dict(fished())
    objective = model.objective()
    found = minimize(
        objective.fn, objective.par, jac=objective.gr, bounds=objective.bounds, options={"ftol": 1e-15, "maxcor": 50}
    )
    assert model.fit().objective == pytest.approx(found.fun, abs=1e-6)


def test_a_parameter_at_a_bound_is_named():
    summary = surveyed({"start": 3, "bounds": [2, 4]}).fit().summary
    assert (summary["converged"], summary["at_bound"], summary["max_gradient"]) == (True, ["recruitment.log_mean"], 0)


def test_confounded_parameters_are_named():
    summary = surveyed({"start": 7}, {"start": 1, "scale": "log"}).fit().summary
    assert summary["not_identifiable"] == ["recruitment.log_mean", "indices.survey.catchability"]


def test_a_fit_that_stops_early_says_so():
    fit = gmacs.Fit(gmacs.Model.from_dict(fished())._fit(Settings(evaluations=3)))
    assert not fit.converged
    assert all("NOT CONVERGED" in text for text in (fit.summary["warnings"][0], repr(fit), fit._repr_html_()))
    analysis = gmacs.residuals(fit)
    assert not analysis.converged
    assert "NOT CONVERGED" in analysis.summary["warnings"][0]


def test_threads_change_nothing():
    one, two = (gmacs.load(EXAMPLES / "king_crab").fit(threads=threads) for threads in (1, 2))
    assert one.parameters.equals(two.parameters)
    assert one.summary["standard_errors"] == two.summary["standard_errors"]


def test_noise_in_the_objectives_last_digits_does_not_stop_the_search():
    def noisy(x):
        return float(np.cosh(x).sum() + 1e-7 * np.sin(1e9 * x).sum()), np.sinh(x)

    bounds = np.full(5, -9.0), np.full(5, 9.0)
    for seed in range(5):
        minimiser = Minimiser(noisy, lambda x: np.diag(3 * np.cosh(x)), *bounds, hessian_cost=5)
        start = minimiser.at(np.random.default_rng(seed).normal(0, 1e-4, 5))
        assert np.abs(minimiser.minimise(start, Tolerance(1e-20, 1e-9), 3).gradient).max() < 1e-8


def test_a_fit_that_ends_leaves_another_its_one_blas_thread(monkeypatch):
    def counts():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, "blas"):
        first.__enter__()
        with second:
            first.__exit__(None, None, None)
            assert counts() == {1}
        assert counts() == {2}
