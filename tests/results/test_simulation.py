"""Simulated data have the distribution that their likelihood assumes."""

import numpy as np
import pytest
from scipy import stats

from gmacs import Model, load
from gmacs.assembly.problem import Problem
from gmacs.results.simulation import simulated
from gmacs.results.state import State
from gmacs.spec.model import validated
from models import BREAKS, YEARS, bare, catch_rows, composition_rows, fished, index_rows, state
from random_models import random_model
from stocks import EXAMPLES

TRAWL = {"trawl": {"selectivity": {"curve": "logistic", "size_50": 60, "size_95": 75}}}


def drawn(at, times=1, seed=1, **options):
    rng = np.random.default_rng(seed)
    return [simulated(at, rng, **options) for _ in range(times)]


def column(draws, table, field):
    return np.array([[getattr(row, field) for row in getattr(spec.data, table)] for spec, _ in draws])


def follows(values, distribution):
    return stats.kstest(np.ravel(values), distribution.cdf).pvalue > 0.001


def surveyed(table, options, rows):
    return bare(fleets=TRAWL, data={table: rows}, **{table: {"survey": options}})


def log_sd(*cvs):
    return np.sqrt(np.log1p(np.square(cvs)).sum())


@pytest.mark.parametrize(
    ("options", "distribution"),
    [
        ({}, stats.norm(0, log_sd(0.8))),
        ({"weight": 4}, stats.norm(0, log_sd(0.8))),
        ({"extra_cv": 0.9}, stats.norm(0, log_sd(0.8, 0.9))),
        ({"variance_multiplier": 4}, stats.norm(0, 2 * log_sd(0.8))),
        ({"likelihood": "student_t", "degrees_of_freedom": 3}, stats.t(3, 0, log_sd(0.8))),
    ],
)
def test_log_errors_of_an_index(options, distribution):
    at = state(surveyed("indices", {"catchability": 0.5} | options, index_rows(cv=0.8) * 10))
    errors = np.log(column(drawn(at, 100), "indices", "value") / at.series("indices")["survey"].predicted)
    assert follows(errors, distribution)
    assert not follows(1.2 * errors, distribution)


def test_a_normal_index_keeps_its_standard_deviation():
    at = state(surveyed("indices", {"catchability": 1, "likelihood": "normal"}, index_rows(cv=0.1)))
    draws = drawn(at, 300)
    values, sds = column(draws, "indices", "value"), 0.1 * np.array([row["value"] for row in index_rows()])
    assert follows((values - at.series("indices")["survey"].predicted) / sds, stats.norm())
    assert np.allclose(values * column(draws, "indices", "cv"), sds)


def test_catches_and_mortality_rates():
    rates = [{"series": "z", "year": year, "value": 1, "cv": 0.3} for year in YEARS]
    at = state(fished(indices={}, data={"catch": catch_rows(), "mortality": rates}))
    draws = drawn(at, 200)
    for table, name, cv in (("catch", "landings", 0.05), ("mortality", "z", 0.3)):
        errors = np.log(column(draws, table, "value") / at.series(table)[name].predicted)
        assert follows(errors, stats.norm(0, log_sd(cv)))


def test_a_closed_season_stays_closed_and_effort_alone_is_drawn():
    at = state(fished(indices={}, data={"catch": catch_rows([200, 0, None, 190, 170], effort=30)}))
    draws = drawn(at, 150)
    assert set(column(draws, "catch", "value")[:, 1]) == {0}
    assert set(column(draws, "catch", "value")[:, 2]) == {None}
    fits = [State(Problem(spec), at.x).series("catch")["landings"] for spec, _ in draws]
    assert follows([np.log(fit.observed[1] / fit.predicted[1]) for fit in fits], stats.norm(0, log_sd(0.05)))


def test_a_known_catch_is_not_drawn():
    model = load(EXAMPLES / "lobster")
    before, after = model._source.spec.data, model.objective().simulate(1)._source.spec.data
    assert after.catch == before.catch
    assert after.indices != before.indices


def proportions(options, size, times=400):
    at = state(surveyed("compositions", options, composition_rows(sample_size=size)))
    expected = at.series("compositions")["survey"].predicted[: len(BREAKS) - 1]
    return column(drawn(at, times), "compositions", "values").reshape(-1, len(expected)), expected


@pytest.mark.parametrize(
    ("options", "size", "effective"),
    [
        ({}, 50, 50),
        ({}, 1.5, 1.5),
        ({"multiplier": 0.5, "sample_size_weight": 0.4}, 100, 20),
        ({"likelihood": "multinomial_deviance"}, 50, 50),
        ({"likelihood": "robust_multinomial"}, 50, 50),
        ({"likelihood": "fournier"}, 50, 50),
        ({"likelihood": "fournier_predicted", "multiplier": 2}, 50, 100),
        ({"likelihood": "dirichlet", "multiplier": 0.1}, 50, 6),
        ({"likelihood": "dirichlet_multinomial", "multiplier": 0.25}, 40, 40 * (1 + 10) / (40 + 10)),
    ],
)
def test_proportions_have_the_covariance_of_their_effective_sample_size(options, size, effective):
    values, p = proportions(options, size)
    sds = np.sqrt(p * (1 - p) / effective)
    assert np.abs((values.mean(axis=0) - p) / sds).max() < 4 / np.sqrt(len(values))
    assert np.abs((np.cov(values.T) - (np.diag(p) - np.outer(p, p)) / effective) / np.outer(sds, sds)).max() < 0.12
    assert np.mean(((values - p) / sds) ** 2) == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("likelihood", ["multivariate_logistic", "punt_kennedy"])
def test_log_ratios_of_proportions(likelihood):
    values, p = proportions({"likelihood": likelihood, "floor": 0.02}, 400)
    residuals = np.log((values + 0.02) / (p + 0.02))
    variances = 1 / (400 * (p + 0.02 if likelihood == "punt_kennedy" else np.ones(len(p))))
    for k in range(1, len(p)):
        assert follows(residuals[:, k] - residuals[:, 0], stats.norm(0, np.sqrt(variances[k] + variances[0])))


@pytest.mark.parametrize("likelihood", ["dirichlet", "dirichlet_multinomial", "multivariate_logistic"])
def test_the_likelihood_recovers_the_multiplier_behind_the_data(likelihood):
    rows = [row for k in range(40) for row in composition_rows(sample_size=200, sample=k)]
    options = {"likelihood": likelihood, "multiplier": {"start": 0.3, "scale": "log"}}
    fit = Model.from_dict(surveyed("compositions", options, rows)).objective().simulate(1).fit()
    assert abs(fit._record.x[0] - np.log(0.3)) < 3 * np.sqrt(fit.covariance.iloc[0, 0]) < 0.15


def test_parts_joined_by_sample_size_are_fitted_as_they_were_drawn():
    rows = composition_rows(sex="male", sample_size=9e6) + composition_rows(sex="female", sample_size=1e6)
    document = surveyed("compositions", {"join": "by_sample_size", "tail": 0.1}, rows)
    document["population"]["sexes"] = ["male", "female"]
    at = state(document)
    again = State(Problem(drawn(at)[0][0]), at.x)
    observed = np.concatenate([sample.observed for sample in again.problem.description.compositions[0].rows])
    assert observed == pytest.approx(again.series("compositions")["survey"].predicted, abs=1e-3)


@pytest.mark.parametrize(
    ("options", "distribution"),
    [
        ({"likelihood": "gamma"}, stats.gamma(9, scale=16 / 12)),
        ({"likelihood": "lognormal"}, stats.lognorm(0.2, scale=12)),
        ({}, stats.norm(12, 4)),
        ({"error_mean": 1, "error_sd": 3}, stats.norm(13, 5)),
    ],
)
def test_increments(options, distribution):
    rows = [{"series": "survey", "size": 70, "increment": 10, "cv": 0.2}] * 50
    assert follows(
        column(drawn(state(surveyed("increments", options, rows)), 60), "increments", "increment"), distribution
    )


def test_outlying_increments_spread_over_the_range_of_the_data():
    rows = [{"series": "survey", "size": 70, "increment": increment} for increment in (-20, 60)] * 25
    values = column(drawn(state(surveyed("increments", {"outlier_share": 0.3}, rows)), 60), "increments", "increment")
    mixed = stats.kstest(values.ravel(), lambda x: 0.7 * stats.norm.cdf(x, 12, 4) + 0.3 * stats.uniform.cdf(x, -20, 80))
    assert mixed.pvalue > 0.001


def test_tags_are_recaptured_at_the_sizes_that_growth_gives():
    matrix = np.triu(np.ones((6, 6))) / np.arange(6, 0, -1)[:, None]
    tag = {"series": "tags", "fleet": "trawl", "year": 2005, "release_size": 65, "recapture_size": 65}
    rows = [tag | {"years_at_liberty": 2, "count": 5000}, tag | {"years_at_liberty": 1, "count": 0.25}]
    document = bare(growth={"matrix": matrix.tolist()}, fleets={"trawl": {}}, data={"size_tags": rows})
    tags = drawn(state(document))[0][0].data.size_tags
    counts = [row.count for row in tags if row.years_at_liberty == 2]
    assert stats.chisquare(counts, 5000 * (matrix @ matrix)[1, 1:]).pvalue > 0.001
    assert sum(row.count for row in tags if row.years_at_liberty == 1) == 0.25


def test_tags_are_recaptured_in_the_areas_that_movement_gives():
    tag = {"series": "tags", "release_year": 2002, "release_season": "year", "release_area": "east", "season": "year"}
    document = bare(
        movement=[{"source": "east", "destination": "west", "share": 0.3}],
        fleets={"pot": {"fishing": {"log_mean": -2}}},
        data={"catch": catch_rows(), "area_tags": [tag | {"year": 2003, "area": "east", "count": 100}]},
    )
    document["population"]["areas"] = ["east", "west"]
    document["seasons"][0]["processes"].insert(0, "movement")
    counts = [{row.area: row.count for row in spec.data.area_tags} for spec, _ in drawn(state(document), 400)]
    assert {sum(each.values()) for each in counts} == {100}
    stayed = np.array([each["east"] for each in counts])
    assert stayed.mean() == pytest.approx(49, abs=1)
    assert stayed.var() == pytest.approx(100 * 0.49 * 0.51, rel=0.2)


def test_analytic_scales_stay_as_fitted_when_the_population_is_drawn_again():
    def model(analytic):
        document = surveyed("indices", {"analytic_variance": True} if analytic else scales, index_rows())
        document["recruitment"]["deviations"] = {"sd": 1, "random": True}
        return state(document)

    fitted = model(analytic=True).series("indices")["survey"]
    scales = {"catchability": fitted.catchability[0], "variance_multiplier": (fitted.sd[0] / log_sd(0.2)) ** 2}
    analytic, given = (column(drawn(model(analytic), 3), "indices", "value") for analytic in (True, False))
    assert analytic == pytest.approx(given, rel=1e-9)


def test_a_seed_gives_the_same_data_again():
    objective = Model.from_dict(fished()).objective("recruitment")
    first, again, other = (objective.simulate(seed)._source.spec.data for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("seed", range(20))
def test_a_model_of_any_options_gives_valid_data(seed):
    at = state(random_model(seed))
    ((spec, truth),) = drawn(at, process_error=True)
    again = Problem(validated(spec.model_dump(exclude_unset=True)))
    assert again.names == at.problem.names
    assert np.isfinite(State(again, truth.x).objective)
