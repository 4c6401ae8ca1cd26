"""An index with a detection limit, against SciPy's normal distribution."""

import numpy as np
import pytest
from scipy import stats

import gmacs
from gmacs.observations.amounts import Indices
from gmacs.observations.likelihoods import censored
from gmacs.results.fits_to_data import fits, point_of
from native_files import at_start
from stocks import EXAMPLES


@pytest.fixture(scope="module")
def crab():
    return gmacs.load(EXAMPLES / "king_crab")


def limited(crab, limit, **options):
    frame = crab.data["indices"]
    frame.loc[[3, 20], "value"] = 0
    changes = {f"indices.survey.{key}": value for key, value in (options | {"detection_limit": limit}).items()}
    return crab.update({"data.indices": frame, **changes})


@pytest.mark.parametrize("limit", [1e-3, 2000, 60_000])
def test_the_likelihood_and_residuals(crab, limit):
    model = limited(crab, limit)
    table = fits(at_start(model), Indices)
    observed, predicted, sd, residual, nll = (
        np.array([row[table.columns.index(name)] for row in table.rows])
        for name in ("observed", "predicted", "sd", "residual", "nll")
    )
    assert observed.tolist() == model.data["indices"]["value"].tolist()
    z, below = np.log(np.maximum(observed, limit) / predicted) / sd, observed < limit
    assert nll == pytest.approx(np.where(below, -stats.norm.logcdf(z), np.log(sd) - stats.norm.logpdf(z)), rel=1e-10)
    assert residual == pytest.approx(np.where(below, stats.truncnorm.mean(-np.inf, z), z), rel=1e-6)


@pytest.mark.parametrize("limit", [1e-3, 60_000])
def test_its_gradient(crab, limit):
    objective = limited(crab, limit).objective()
    x = np.array(objective.par, dtype=float)
    step = np.random.default_rng(1).normal(size=len(x)) * 1e-6
    slope = (objective.fn(x + step) - objective.fn(x - step)) / 2
    assert np.dot(objective.gr(x), step) == pytest.approx(slope, rel=1e-5)


def test_draws_below_the_limit_are_zero_as_often_as_they_should_be(crab):
    plain = at_start(crab).series("indices")["survey"]
    limit = float(np.median(plain.predicted))
    state, rng = at_start(limited(crab, limit)), np.random.default_rng(2)
    series = state.problem.observations.named(Indices, "survey")
    values = np.array([[row.value for (row,) in series.simulate(point_of(state), rng).values()] for _ in range(200)])
    assert values[values > 0].min() >= limit
    expected = stats.norm.cdf(np.log(limit / plain.predicted) / plain.sd).mean()
    assert (values == 0).mean() == pytest.approx(expected, abs=0.02)
    quantiles = np.concatenate([each.quantile for each in series.residuals(point_of(state), rng)])
    assert quantiles[3] < np.log(limit / plain.predicted[3]) / plain.sd[3]


def test_quantile_residuals_are_standard_normal():
    rng = np.random.default_rng(3)
    z, limits = rng.standard_normal((2, 4000))
    assert stats.kstest(np.where(z < limits, censored.drawn_below(limits, rng), z), "norm").pvalue > 0.01


@pytest.mark.parametrize(
    ("limit", "options", "message"),
    [
        (None, {}, "give the series a detection_limit"),
        (1, {"analytic_catchability": True}, "no analytic catchability"),
        (1, {"analytic_variance": True}, "no solution with a detection_limit"),
        (1, {"likelihood": "normal"}, "belongs to the lognormal likelihood"),
    ],
)
def test_refusals(crab, limit, options, message):
    with pytest.raises(gmacs.InputError, match=message):
        limited(crab, limit, **options) if limit else crab.update(
            {"data.indices": crab.data["indices"].assign(value=0)}
        )
