"""Each simulated example is what its script makes, and a fit finds the truth behind it."""

import runpy
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gmacs
from stocks import EXAMPLES

SIMULATED = ["king_crab", "two_area", "snow_crab", "lobster", "strategies"]


def truth_of(name):
    return pd.read_csv(EXAMPLES / name / "truth.csv", index_col="name")["value"]


@cache
def fitted(name):
    """The objective at the start values, and the fit."""
    model = gmacs.load(EXAMPLES / name)
    return model.objective(), model.fit()


def true_ssb(name):
    return truth_of(name).filter(regex=r"^ssb\[").to_numpy()


@pytest.mark.parametrize("name", [*SIMULATED, "state_space"])
def test_the_script_makes_the_committed_data(name, tmp_path, monkeypatch):
    script = str(EXAMPLES / name / "simulate.py")
    monkeypatch.setattr(sys, "argv", [script, str(tmp_path)])
    monkeypatch.setattr(sys, "path", sys.path.copy())
    runpy.run_path(script)
    committed = sorted(path.name for path in (EXAMPLES / name).glob("*.csv"))
    assert sorted(path.name for path in tmp_path.iterdir()) == committed
    for file in committed:
        # One in the last of the four figures that are written.
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / file), pd.read_csv(EXAMPLES / name / file), rtol=1e-3)


@pytest.mark.parametrize("name", SIMULATED)
def test_a_fit_recovers_the_truth(name):
    objective, fit = fitted(name)
    assert fit.converged
    assert not fit.summary["warnings"]
    assert 0 < fit.reference_points["abc"] < fit.reference_points["ofl"]

    truth = truth_of(name)[objective.names].to_numpy()
    covariance = fit.covariance.to_numpy()
    errors, standard_errors = fit._record.x - truth, np.sqrt(np.diag(covariance))
    assert np.abs(errors / standard_errors).max() < 4
    assert 0.001 < stats.chi2.cdf(errors @ np.linalg.solve(covariance, errors), len(truth)) < 0.999
    assert fit.ssb.to_numpy() == pytest.approx(true_ssb(name), rel=0.1)
    # The start values are no help.
    assert objective.fn() > fit.objective + 500


def test_the_state_space_fit_recovers_the_processes():
    objective, fit = fitted("state_space")
    assert fit.converged
    assert not fit.summary["warnings"]
    errors = fit._record.x[~fit._record.state.problem.random] - truth_of("state_space")[objective.names].to_numpy()
    covariance = fit.covariance.loc[objective.names, objective.names]
    assert 0.001 < stats.chi2.cdf(errors @ np.linalg.solve(covariance, errors), len(errors)) < 0.999


@pytest.mark.parametrize(
    ("name", "parameter", "within"),
    [
        ("king_crab", "natural_mortality.value", 0.1),
        ("king_crab", "growth[male].increment.value", 1),
        ("two_area", "movement[1].share.times", 0.2),
        ("two_area", "movement[2].share.value", 0.2),
        ("snow_crab", "maturation.size_50", 2),
        ("snow_crab", "indices.trawl_survey.catchability", 0.15),
        ("lobster", "molting[summer].size_50", 3),
        ("lobster", "molting[autumn].size_50", 3),
    ],
)
def test_what_the_example_is_about_is_well_estimated(name, parameter, within):
    (objective, fit), truth = fitted(name), truth_of(name)[parameter]
    position = objective.names.index(parameter)
    assert abs(fit._record.x[position] - truth) < within < abs(objective.par[position] - truth)


def test_king_crab_with_random_recruitment():
    fit = gmacs.load(EXAMPLES / "king_crab").fit(random="recruitment")
    assert fit.converged
    assert not fit.summary["warnings"]
    assert fit.ssb.to_numpy() == pytest.approx(true_ssb("king_crab"), rel=0.1)
    sd = np.exp(fit._record.x[fit._record.names.index("recruitment.deviations.sd")])
    assert sd == pytest.approx(truth_of("king_crab").filter(like="recruitment.deviations").std(), rel=0.15)


def test_per_recruit_needs_no_data():
    summary = gmacs.load(EXAMPLES / "per_recruit").evaluate()
    points = summary["reference_points"]
    assert (summary["n_parameters"], summary["warnings"]) == (0, [])
    assert points["bmsy"] == pytest.approx(0.35 * points["unfished_ssb"])
    assert points["fmsy[pot]"] == pytest.approx(19 * points["fmsy[trawl]"])
