"""Catches, indices and mortality rates, against scipy's densities and a numerical minimiser."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from gmacs import InputError, Model
from models import SIZES, YEARS, catch_rows, fished, index_rows, logistic, population, state, term

WEIGHT, TRAWL = 1e-6 * SIZES**3, logistic(60, 75)
OBSERVED = np.array([2500, 2100, 2200, 1700, 6000, 1500, 1750, 1600.0])
CV = np.linspace(0.1, 0.3, 8)


def surveyed(options, **fields):
    document = fished(indices={"survey": options})
    document["data"]["indices"] = [row | {"cv": cv} for row, cv in zip(index_rows(OBSERVED, **fields), CV, strict=True)]
    return state(document)


@pytest.fixture(scope="module")
def biomass():
    return state(fished()).numbers[:8, 0, 0] @ (TRAWL * WEIGHT)


def nll(likelihood, predicted, multiplier=1, extra=0):
    if likelihood == "normal":
        return -stats.norm(predicted, OBSERVED * np.sqrt(multiplier * CV**2 + extra**2)).logpdf(OBSERVED).sum()
    sd = np.sqrt(multiplier * np.log1p(CV**2) + np.log1p(extra**2))
    family = stats.norm if likelihood == "lognormal" else lambda *place: stats.t(4, *place)
    return -family(np.log(predicted), sd).logpdf(np.log(OBSERVED)).sum()


LIKELIHOODS = ["lognormal", "normal", "student_t"]


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_index_with_a_power_two_catchabilities_and_variance_terms(likelihood, biomass):
    options = {"likelihood": likelihood, "catchability": [0.5, 8], "power": 0.8, "weight": 2}
    result = surveyed(options | {"extra_cv": 0.15, "variance_multiplier": 1.7})
    assert_allclose(result.components["index"], 2 * nll(likelihood, 4 * biomass**0.8, 1.7, 0.15))


@pytest.mark.parametrize("variance", [False, True])
@pytest.mark.parametrize("likelihood", LIKELIHOODS)
def test_the_analytic_catchability_and_variance_are_the_best(likelihood, variance, biomass):
    def loss(x):
        return nll(likelihood, np.exp(x[0]) * biomass, np.exp(x[1]) if variance else 1)

    best = optimize.minimize(loss, [0, 0])
    result = surveyed({"likelihood": likelihood, "analytic_variance": variance})
    assert_allclose(result.components["index"], best.fun, rtol=1e-9)
    assert_allclose(result.series("indices")["survey"].catchability, np.exp(best.x[0]), rtol=1e-5)


def test_an_analytic_catchability_scales_a_given_one_that_changes(biomass):
    changing = {"start": 1, "phase": 0, "blocks": [{"from_year": 2005, "start": 2}]}
    found = surveyed({"catchability": changing, "analytic_catchability": True}).series("indices")["survey"]
    shape = biomass * np.repeat([1, 2], 4)
    assert_allclose(found.predicted, shape * stats.gmean(OBSERVED / shape, weights=1 / np.log1p(CV**2)))


def test_degrees_of_freedom_and_constants(biomass):
    options = {
        "catchability": 1,
        "likelihood": "student_t",
        "degrees_of_freedom": 7,
        "normalised": False,
        "constant": 3,
    }
    density = stats.t(7, np.log(biomass), np.sqrt(np.log1p(CV**2))).logpdf(np.log(OBSERVED)).sum()
    assert_allclose(surveyed(options).components["index"], 3 - density - 4 * np.log(2 * np.pi))


def test_a_row_borrows_the_extra_cv_of_another_index(biomass):
    document = fished(indices={"survey": {"catchability": 1}, "other": {"extra_cv": 0.3}})
    document["data"]["indices"] = index_rows(extra_cv_from="other") + index_rows(series="other")
    assert_allclose(state(document).series("indices")["survey"].sd ** 2, np.log(1.04 * 1.09))


def test_an_index_of_some_animals_and_sizes_in_numbers_and_in_the_year_after_the_last():
    document = fished(population=population(sexes=["male", "female"], shells=["new", "old"]), molting=0.6)
    row = {"year": 2009, "units": "numbers", "sex": "female", "maturity": "mature", "min_size": 72, "kind": "retained"}
    document["data"]["indices"] = index_rows([1], fleet="pot", **row)
    result = state(document)
    counted = logistic(80, 95) * logistic(85, 92) * logistic(75, 90) * [0, 0, 0.8, 1, 1, 1]
    assert_allclose(result.series("indices")["survey"].predicted, result.numbers[8, 0, 2:].sum(axis=0) @ counted)


def test_a_survey_can_give_immature_animals_the_mortality_of_mature_ones():
    document = fished(
        population=population(maturity=True),
        maturation=0.3,
        natural_mortality=[{"value": 0.2}, {"value": 3, "where": {"maturity": "immature"}}],
        indices={"survey": {"catchability": 1, "mortality_of_mature": True}},
        data={"indices": index_rows([1], timing=0.5, maturity="immature", units="numbers")},
    )
    result = state(document)
    assert_allclose(result.series("indices")["survey"].predicted, result.numbers[0, 0, 1] @ TRAWL * np.exp(-0.1))


@pytest.mark.parametrize("likelihood", ["lognormal", "normal"])
def test_catch(likelihood):
    result = state(fished(catch={"landings": {"likelihood": likelihood}}))
    seen, predicted = np.array([row["value"] for row in catch_rows()]), result.removals.retained[:, 0]
    if likelihood == "normal":
        expected = stats.norm(predicted, 0.05 * seen).logpdf(seen)
    else:
        expected = stats.norm(np.log(predicted), np.sqrt(np.log1p(0.05**2))).logpdf(np.log(seen))
    assert_allclose(result.components["catch"], -expected.sum())


@pytest.mark.parametrize(("kind", "natural"), [("total", 0.25), ("fishing", 0)])
def test_mortality_rates(kind, natural):
    document = fished()
    row = {"series": "curve", "year": YEARS[2], "kind": kind, "value": 0.4, "cv": 0.2, "min_size": 90}
    document["data"]["mortality"] = [row]
    fishing = np.exp(-1.6) * logistic(80, 95) * (0.2 + 0.8 * logistic(85, 92))
    expected = -stats.norm(np.log(natural + fishing[4:].mean()), np.sqrt(np.log(1.04))).logpdf(np.log(0.4))
    assert_allclose(term(state(document), "mortality.curve"), expected)


@pytest.mark.parametrize(("catchability", "variance"), [(True, False), (False, True), (True, True)])
def test_integrated_analytic_scales_equal_a_numerical_integral(catchability, variance, biomass):
    """Under flat priors on log catchability and the log of the variances' multiplier."""
    options = {
        "catchability": 0.9,
        "extra_cv": 0.1,
        "analytic_catchability": catchability,
        "analytic_variance": variance,
    }
    result = surveyed(options | {"integrate_analytic": True})
    step = 0.04
    log_q = np.arange(-12, 12, step)[:, None, None] if catchability else np.zeros((1, 1, 1))
    log_scale = np.arange(-3, 9, step)[None, :, None] if variance else np.zeros((1, 1, 1))
    sd = np.sqrt(np.exp(log_scale) * (np.log1p(CV**2) + np.log1p(0.01)))
    density = stats.norm.pdf(np.log(OBSERVED), log_q + np.log(0.9 * biomass), sd).prod(axis=2)
    assert_allclose(result.components["index"], -np.log(density.sum() * step ** (catchability + variance)), rtol=1e-7)


def test_an_integrated_catchability_takes_a_degree_of_freedom_from_the_variance(biomass):
    rows = {"indices": index_rows(OBSERVED)}
    document = fished(indices={"survey": {"analytic_variance": True, "integrate_analytic": True}})
    document["data"] |= rows
    assert_allclose(state(document).series("indices")["survey"].sd, np.log(OBSERVED / biomass).std(ddof=1))


def test_only_analytic_scales_can_be_integrated():
    with pytest.raises(InputError, match="integrate_analytic: needs an analytic"):
        surveyed({"catchability": 1, "integrate_analytic": True})


def test_an_extra_cv_on_a_normal_series_is_said_to_bias_it():
    (note,) = Model.from_dict(fished(indices={"survey": {"likelihood": "normal", "extra_cv": 0.3}})).warnings
    assert "indices.survey.extra_cv: scales with the observed value" in note
