"""Against TMB: on our own template, and on one that shares no code with it."""

import os
import runpy

import numpy as np
import pytest

import gmacs
from gmacs.estimation.joint import Joint
from gmacs.estimation.marginal import Marginal
from gmacs.estimation.settings import Settings
from stocks import stock
from tmb_templates import TMB, Templates, comparison

export = runpy.run_path(str(TMB / "export.py"))["export"]

# In the order of twin.cpp.
MEANS = [
    "natural_mortality.value",
    "growth.increment.value",
    "recruitment.log_mean",
    "fleets.pot.fishing.log_mean",
    "fleets.pot.selectivity.size_50",
    "fleets.survey.selectivity.size_50",
]
SPREADS = ["recruitment.deviations.sd", "recruitment.deviations.correlation", "fleets.pot.fishing.deviations.sd"]
DEVIATIONS = [f"{path}.deviations[{y}]" for path in ("recruitment", "fleets.pot.fishing") for y in range(1991, 2021)]


@pytest.fixture(scope="module")
def templates(tmp_path_factory):
    if reason := comparison.why_unavailable():
        pytest.skip(reason)
    return Templates(tmp_path_factory.mktemp("templates"))


def assert_same_likelihood(problem, start, fixed, theirs):
    value, gradient = Marginal(Joint(problem, Settings()), problem.random).evaluate(start)
    # Tighter than the gradient, since a constant makes up most of the value.
    assert value == pytest.approx(theirs["start_value"][0], rel=1e-10)
    assert np.linalg.norm(gradient[fixed] - theirs["start_gradient"]) < 1e-6 * np.linalg.norm(gradient[fixed])


def assert_same_fit(fit, fixed, random, theirs):
    record = fit._record
    assert fit.converged
    assert theirs["max_gradient"][0] < 1e-4
    assert fit.objective == pytest.approx(theirs["value"][0], abs=1e-6)
    errors = np.sqrt(record.covariance.diagonal())
    for kind, positions in (("fixed", fixed), ("random", random)):
        np.testing.assert_allclose(record.x[positions], theirs[kind], atol=1e-4, rtol=0)
        np.testing.assert_allclose(errors[positions], theirs[f"{kind}_se"], rtol=0.01)
    np.testing.assert_allclose(record.series["ssb"].estimate, theirs["ssb"], rtol=1e-4)
    np.testing.assert_allclose(record.series["ssb"].se, theirs["ssb_se"], rtol=0.01)


def fit_twin(templates, tmp_path, *options):
    fit = gmacs.load(TMB / "twin").fit(**dict.fromkeys(options, True))
    problem = fit._record.state.problem
    theirs = templates.fit("twin", TMB / "twin" / "data.R", tmp_path, *options)
    return fit, lambda names: [problem.position[name] for name in names], theirs


def test_independent_template(templates, tmp_path):
    fit, places, theirs = fit_twin(templates, tmp_path, "bias_correct")
    problem, ssb = fit._record.state.problem, fit._record.series["ssb"]
    assert_same_likelihood(problem, problem.start, places(MEANS + SPREADS), theirs)
    assert_same_fit(fit, places(MEANS + SPREADS), places(DEVIATIONS), theirs)
    correction = theirs["ssb_corrected"] - theirs["ssb"]
    assert np.abs(correction).max() > 1
    np.testing.assert_allclose(ssb.corrected - ssb.estimate, correction, rtol=1e-4, atol=1e-4)


def test_independent_template_by_reml(templates, tmp_path):
    fit, places, theirs = fit_twin(templates, tmp_path, "reml")
    assert_same_fit(fit, places(SPREADS), places(MEANS + DEVIATIONS), theirs)


# With "near", TMB takes its Hessian at the start, and that of bbrkc changes by 4% in 0.003 standard errors.
# Even so, its whole fit takes TMB minutes.
@pytest.mark.parametrize(
    ("name", "distance", "options"),
    [("smbkc", 0.5, ()), ("bbrkc", 0.0005, ("near" if os.environ.get("GMACS_LONG") else "start",))],
)
def test_random_recruitment_in_a_real_stock(request, tmp_path, name, distance, options):
    fit = gmacs.load(stock(name)).fit("recruitment")
    record, problem = fit._record, fit._record.state.problem
    # So many standard errors from our estimates, along a direction that the data leave open.
    away = np.random.default_rng(1).multivariate_normal(0 * record.x, record.covariance, check_valid="ignore")
    start = np.clip(record.x + distance * away * (record.covariance.diagonal() > 0), problem.lower, problem.upper)
    assert np.abs(start - record.x)[~problem.random].max() > 5e-4, "TMB would agree without moving"
    export(problem, start, tmp_path / "data.R")
    theirs = request.getfixturevalue("templates").fit("assessment", tmp_path / "data.R", tmp_path, *options)
    assert_same_likelihood(problem, start, ~problem.random, theirs)
    if "start" not in options:
        assert_same_fit(fit, ~problem.random, problem.random, theirs)


def test_formulas(templates, tmp_path):
    """Each use of a formula, with a branch that is not a number where it is not taken, and random effects."""
    middle = "fleets.pot.selectivity.middle"
    changes = {
        "fleets.pot.selectivity": {
            "formula": "where(size > 65, 1 / (1 + ((middle - 65) / (size - 65))^steepness), 0) + 1e-3 * tanh(size)",
            "middle": {"start": 105, "bounds": [80, 130]},
            "steepness": {"start": 5, "bounds": [1, 30]},
        },
        "natural_mortality.value": {"formula": "m * (1 + sin(year) / 50)", "m": {"start": 0.25, "scale": "log"}},
        "indices.survey.nll": "-dgamma(observed, cv^-2, scale = predicted * cv^2, log = TRUE)",
        "compositions.survey": {
            "likelihood": "formula",
            "nll": "-dmultinom(sample_size * observed, prob = predicted, log = TRUE)",
        },
        "priors.middle": {"nll": f"where({middle} < 200, -log(pnorm({middle}, 90, 10)), log({middle} - 200))"},
        "penalties.small": {"nll": "sum(max(recruitment.deviations, -9)^4 + pgamma(2, exp(recruitment.deviations)))"},
    }
    fit = gmacs.load(TMB / "twin").update(changes).fit()
    problem = fit._record.state.problem
    export(problem, problem.start, tmp_path / "data.R")
    theirs = templates.fit("assessment", tmp_path / "data.R", tmp_path)
    assert_same_likelihood(problem, problem.start, ~problem.random, theirs)
    assert_same_fit(fit, ~problem.random, problem.random, theirs)
