"""What simulated compositions and their residuals do with tails, floors and analytic variances."""

import numpy as np
import pytest
from scipy.linalg import helmert

from gmacs.analyses.diagnostics.residuals import conditional_residuals
from gmacs.analyses.diagnostics.reweighting import METHODS
from gmacs.assembly.problem import Problem
from gmacs.observations.compositions import Compositions
from gmacs.results.fits_to_data import fits, point_of
from gmacs.results.simulation import simulated
from gmacs.results.state import State
from models import bare, composition_rows, logistic, state

TRAWL = {"trawl": {"selectivity": {"curve": "logistic", "size_50": 60, "size_95": 75}}}


def surveyed(options, samples, size):
    rows = [row for k in range(samples // 8) for row in composition_rows(sample_size=size, sample=k)]
    return state(bare(fleets=TRAWL, compositions={"survey": options}, data={"compositions": rows}))


def redrawn(truth, **options):
    spec = simulated(truth, np.random.default_rng(1))[0]
    series = {"survey": spec.compositions["survey"].model_copy(update=options)}
    return State(Problem(spec.model_copy(update={"compositions": series})), truth.x)


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet", "fournier", "multivariate_logistic"])
def test_simulated_samples_keep_the_bins_that_a_tail_pools(likelihood):
    truth = surveyed({"likelihood": likelihood, "tail": 0.3}, 8, 1e6)
    expected = truth.numbers[0, 0, 0] * logistic(60, 75)
    assert expected[:2].sum() < 0.3 * expected.sum()
    for row in redrawn(truth).spec.data.compositions:
        assert row.values == pytest.approx(expected / expected.sum(), rel=0.02)


def test_residuals_of_log_ratios_with_a_floor_are_helmert_contrasts():
    result = surveyed({"likelihood": "multivariate_logistic", "floor": 0.05, "multiplier": 2}, 8, 30)
    observed, predicted = result.spec.data.compositions[0].values, result.series("compositions")["survey"].predicted[:6]
    expected = -helmert(6) @ np.log((np.array(observed) + 0.05) / (predicted + 0.05)) * np.sqrt(60)
    assert conditional_residuals(result, 1)[0].residuals.quantile[1:] == pytest.approx(expected)


@pytest.mark.parametrize("likelihood", ["dirichlet", "dirichlet_multinomial", "punt_kennedy", "multivariate_logistic"])
def test_pearson_residuals_and_reweighting_see_nothing_wrong_with_a_likelihoods_own_data(likelihood):
    options = {"likelihood": likelihood} | ({"multiplier": 0.05} if "dirichlet" in likelihood else {"floor": 0.05})
    result = redrawn(surveyed(options, 400, 100))
    assert np.std([row[-1] for row in fits(result, Compositions).rows]) == pytest.approx(1, abs=0.06)
    (series,) = result.problem.observations.of(Compositions)
    for method in METHODS.values():
        assert method(series, point_of(result)) == pytest.approx(1, abs=0.22)


@pytest.mark.parametrize("likelihood", ["fournier", "fournier_predicted", "punt_kennedy", "multivariate_logistic"])
def test_under_an_analytic_variance_new_samples_scatter_as_the_old_ones_did(likelihood):
    old = redrawn(surveyed({"likelihood": likelihood, "floor": 0.1}, 400, 200), analytic_variance=True)
    before, after = (
        np.var([row.values for row in each.spec.data.compositions], axis=0) for each in (old, redrawn(old))
    )
    assert after.sum() / before.sum() == pytest.approx(1, abs=0.14)
