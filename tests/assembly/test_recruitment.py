"""Recruits by area, sex and year, the stock-recruitment curves, and the penalty."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from gmacs.spec.peel import peeled
from models import BREAKS, SIZES, YEARS, bare, catch_rows, fished, logistic, population, seasons, state, term

SHARED = np.array([0.1, -0.2, 0.3, 0.05, -0.1, 0.2, 0, 0.15])
OWN = SHARED[::-1] / 2


def recruiting(document=None, **settings):
    document = document or bare()
    document["recruitment"] = bare()["recruitment"] | settings
    return document


def test_areas_with_shared_and_own_deviations_covariates_and_the_bias_ramp():
    cold = np.arange(8.0)
    covariates = [{"name": "cold", "year": year, "value": value} for year, value in zip(YEARS, cold, strict=True)]
    south = {"start": -1, "deviations": {"start": [*OWN], "sd": 0.3}, "covariates": [{"name": "cold", "start": 0.02}]}
    document = recruiting(
        bare(population=population(areas=["north", "south"]), data={"covariates": covariates}),
        log_mean={"start": 7, "covariates": [{"name": "cold", "start": 0.1}]},
        deviations={"start": [*SHARED], "sd": 0.5},
        parts=[{"where": {"area": "south"}, "log_offset": south}],
        bias_ramp={"years": [2002, 2004, 2006, 2008], "shares": [0, 0.8, 0.8, 0]},
    )
    result, ramp = state(document), np.array([0, 0, 0.4, 0.8, 0.8, 0.8, 0.4, 0])
    north = 7 + 0.1 * cold + SHARED - ramp * 0.25 / 2
    assert_allclose(np.log(result.core.recruits().T), [north, north - 1 + 0.02 * cold + OWN - ramp * 0.09 / 2])
    expected = -stats.norm(0, 0.5).logpdf(SHARED).sum() - stats.norm(0, 0.3).logpdf(OWN).sum()
    assert_allclose(result.components["recruitment"], expected)


@pytest.mark.parametrize("random", [False, True])
def test_a_bias_ramp_for_each_area_and_season(random):
    document = recruiting(
        bare(
            population=population(areas=["north", "south"]),
            seasons=seasons(("spring", 0.5, "recruitment survival"), ("autumn", 0.5, "recruitment survival growth")),
        ),
        deviations={"start": [*SHARED], "sd": 0.5, "random": random},
        parts=[{"where": {"season": "autumn"}, "log_offset": {"start": 0, "deviations": {"start": [*OWN], "sd": 0.3}}}],
        bias_ramp=[
            {"where": {"area": "south"}, "years": [2001, 2008], "shares": [0, 0.7]},
            {"where": {"season": "autumn"}, "years": [2001], "shares": [0.9]},
            {"where": {"area": "north", "season": "autumn"}, "years": [2004, 2005], "shares": [1, 0.2]},
        ],
    )
    shared = 0 if random else 0.25
    expected = [
        np.zeros(8),
        -np.arange(8) / 10 * shared / 2,
        OWN - np.repeat([1, 0.2], 4) * (shared + 0.09) / 2,
        OWN - 0.9 * (shared + 0.09) / 2,
    ]
    assert_allclose(np.log(state(document).core.recruits().T), 7 + SHARED + np.array(expected))


def test_the_bias_ramp_takes_each_years_sd():
    sd = {"start": 0.5, "phase": 0, "blocks": [{"from_year": 2005, "start": 0.9}]}
    result = state(recruiting(deviations={"sd": sd}, bias_ramp={"years": [2001], "shares": [1]}))
    assert_allclose(np.log(result.core.recruits()[:, 0]), 7 - np.repeat([0.5, 0.9], 4) ** 2 / 2)


@pytest.mark.parametrize("per_sex", [False, True])
def test_the_sex_ratio_and_its_penalty(per_sex):
    share = {"start": 0.5, "phase": 0, "scale": "logit", "deviations": {"start": [*SHARED]}}
    document = bare(population=population(sexes=["male", "female"]))
    result = state(recruiting(document, first_sex_share=share, sex_ratio_penalty=3, per_sex=per_sex))
    male = expit(SHARED)
    assert_allclose(result.core.recruits().T, (1 + per_sex) * np.exp(7) * np.array([male, 1 - male]))
    assert_allclose(result.objective, 3 * np.log(male.sum() / (1 - male).sum()) ** 2)


NORMAL = stats.norm(56, 8)


@pytest.mark.parametrize(
    ("sizes", "shape"),
    [
        ({"curve": "normal", "mean": 56, "sd": 8, "bins": "truncated"}, np.diff(NORMAL.cdf(BREAKS))),
        ({"curve": "normal", "mean": 56, "sd": 8, "bins": "accumulated"}, np.diff([0, *NORMAL.cdf(BREAKS[1:-1]), 1])),
        ({"curve": "normal", "mean": 56, "sd": 8}, NORMAL.pdf(BREAKS[:-1] + 5)),
        ({"curve": "free", "values": [3, 1], "classes": 2}, [3, 1, 0, 0, 0, 0]),
        (1, np.ones(6)),
    ],
)
def test_every_recruit_enters_some_size_class(sizes, shape):
    document = bare(seasons=seasons(("arrive", 0, "recruitment"), ("rest", 1, "growth survival")))
    numbers = state(recruiting(document, sizes=sizes)).numbers
    assert_allclose(numbers[0, 1, 0] - numbers[0, 0, 0], np.exp(7) * np.array(shape) / np.sum(shape), atol=1e-9)


def beverton_holt(x, h=0.6):
    return 4 * h * x / (1 - h + (5 * h - 1) * x)


@pytest.mark.parametrize(
    ("relation", "curve"),
    [
        ({"steepness": 0.6}, beverton_holt),
        ({"compensation": 3}, lambda x: 3 * x / (1 + 2 * x)),
        ({"curve": "ricker", "steepness": 0.6}, lambda x: x * 3 ** (1.25 * (1 - x))),
        ({"curve": "ricker", "compensation": 3}, lambda x: x * 3 ** (1 - x)),
    ],
)
def test_stock_recruitment_with_a_lag(relation, curve):
    result = state(recruiting(fished(), stock_recruitment=relation | {"lag": 3}, deviations={"start": [*SHARED]}))
    depletion = result.ssb / state(bare()).ssb[0]
    assert depletion[4] < 0.9
    assert_allclose(result.core.recruits()[:, 0], np.exp(7 + SHARED) * [1, 1, 1, *curve(depletion[:5])])


BLOCK = np.repeat([0.6, 0.3], 4)
WALK = expit(np.log(0.6 / 0.4) + np.cumsum([0, *SHARED[1:]]))
WALKING = {"process": "random_walk", "start": [*SHARED[1:]], "sd": 0.2, "random": True}


@pytest.mark.parametrize(
    ("relation", "curve"),
    [
        (
            {"steepness": {"start": 0.6, "blocks": [{"from_year": 2005, "start": 0.3}]}},
            lambda x: beverton_holt(x, BLOCK[2:, None]),
        ),
        (
            {"steepness": {"start": 0.6, "scale": "logit", "deviations": WALKING}},
            lambda x: beverton_holt(x, WALK[2:, None]),
        ),
        (
            {"curve": "ricker", "compensation": {"start": 3, "deviations": {"start": [*SHARED]}}},
            lambda x: x * (3 * np.exp(SHARED[2:, None])) ** (1 - x),
        ),
    ],
)
def test_steepness_through_time_in_two_areas_and_seasons(relation, curve):
    changes = {
        "population": population(areas=["north", "south"]),
        "seasons": seasons(("year", 0.5, "survival recruitment"), ("late", 0.5, "survival growth recruitment")),
    }
    document = fished(**changes)
    document["fleets"]["pot"]["where"] = {"area": "north"}
    document["data"]["catch"] = catch_rows(area="north")
    result = state(recruiting(document, stock_recruitment=relation | {"lag": 2, "pools": {"north": {"north": 1}}}))
    depletion = result.core.spawning_biomass()[:6, :2] / (state(bare(**changes)).ssb[0] / 2)
    assert depletion[-1, 0] < 0.9
    effect = curve(depletion @ np.array([[1, 0.5], [0, 0.5]]))
    assert_allclose(result.core.recruits(), np.exp(7) * np.tile([[1, 1], [1, 1], *effect], 2))


def test_a_curve_for_some_years_and_its_peels():
    relation = {"steepness": 0.6, "years": [2004, 2007]}
    result = state(recruiting(fished(), stock_recruitment=relation, deviations={"start": [*SHARED]}))
    effect = beverton_holt(result.ssb[2:6] / state(bare()).ssb[0])
    assert effect.max() < 0.99
    assert_allclose(result.core.recruits()[:, 0], np.exp(7 + SHARED) * [1, 1, 1, *effect, 1])
    assert peeled(result.spec, 3, result.problem.names).recruitment.stock_recruitment.years == (2004, 2005)


@pytest.mark.parametrize("random", [False, True])
def test_a_changing_curve_in_the_penalty_of_some_years(random):
    steepness = {"start": 0.6, "phase": 0, "blocks": [{"from_year": 2005, "start": 0.3}]}
    relation = {"steepness": steepness, "log_unfished": 7.5, "years": [2003, 2006]}
    deviations = {"start": [*SHARED]} | ({"random": True, "sd": 0.5} if random else {})
    penalty = {"log_sd": np.log(0.5), "stock_recruitment": relation}
    result = state(recruiting(fished(), deviations=deviations, penalty=penalty))
    expected = np.full(8, 7.0)
    expected[2:6] = 7.5 + np.log(beverton_holt(result.ssb[1:5] / state(bare()).ssb[0] / np.exp(0.5), BLOCK[2:6]))
    assert_allclose(term(result, "recruitment.penalty"), -stats.norm(expected, 0.5).logpdf(7 + SHARED).sum())


@pytest.mark.parametrize("form", ["continuous", "pulse"])
def test_spawning_part_way_through_a_fished_season(form):
    parts = seasons(
        (
            "year",
            0.6,
            "recruitment survival",
        ),
        ("late", 0.4, "survival growth"),
        fishing=form,
    )
    document = fished(seasons=parts, spawning={"timing": 0.7}, population=population(areas=["north", "south"]))
    document["fleets"]["pot"] |= {"retention": 1, "where": {"area": "north"}}
    document["data"]["catch"] = catch_rows(area="north")
    result = state(recruiting(document, stock_recruitment={"steepness": 0.6}))
    # Counted back from the end of the season. A pulse, at its middle, is over by then.
    rates = np.outer([1, 0], np.exp(-1.6) * logistic(80, 95)) * (form == "continuous")
    spawners = result.numbers[:-1, 1] * np.exp(0.3 * (0.6 * 0.25 + rates))
    assert_allclose(result.core.spawning_biomass()[:, :2], spawners @ (1e-6 * SIZES**3 * logistic(75, 90)))
    unfished = state(bare(seasons=parts, spawning={"season": "late"})).ssb[0] * 2 * np.exp(0.3 * 0.6 * 0.25)
    assert_allclose(result.core.recruits()[1:, 0], np.exp(7) * beverton_holt(result.ssb[:-1] / unfished))


def test_spawners_are_pooled_over_areas():
    document = fished(population=population(areas=["north", "south", "east"]))
    document["fleets"]["pot"]["where"] = {"area": "north"}
    document["data"]["catch"] = catch_rows(area="north")
    pools = {"north": {"north": 1}, "south": {"north": 0.25, "south": 1}}
    result = state(recruiting(document, stock_recruitment={"steepness": 0.6, "pools": pools}))
    depletion = result.core.spawning_biomass()[:-1, :3] / state(bare()).ssb[0]
    pooled = depletion @ np.array([[1, 0, 0], [0.2, 0.8, 0], [1 / 3] * 3]).T
    assert_allclose(result.core.recruits()[1:], np.exp(7) * beverton_holt(pooled))


@pytest.mark.parametrize("unfished_biomass", ["seasonal", "yearly"])
def test_an_unfished_stock_that_matures_and_moves_keeps_its_unfished_recruitment(unfished_biomass):
    document = bare(
        population=population(areas=["north", "south"], maturity=True, shells=["new", "old"]),
        seasons=seasons(("year", 1, "survival growth maturation movement recruitment")),
        maturation=0.3,
        movement=[{"source": "north", "destination": "south", "share": 0.2}],
    )
    relation = {"steepness": 0.6, "pools": {"north": {"north": 1}}, "unfished_biomass": unfished_biomass}
    assert_allclose(state(recruiting(document, stock_recruitment=relation)).core.recruits(), np.exp(7))


def test_the_penalty_on_log_recruitment():
    penalty = {"log_sd": np.log(0.5), "correlation": 0.3}
    ramp = {"years": [2001], "shares": [1]}
    result = state(recruiting(deviations={"start": [*SHARED]}, penalty=penalty, bias_ramp=ramp))
    assert_allclose(np.log(result.core.recruits()[:, 0]), 7 + SHARED)
    expected = -stats.norm(0.3 * np.array([0, *SHARED[:-1]]) - 0.125, 0.5).logpdf(SHARED).sum()
    assert_allclose(term(result, "recruitment.penalty"), expected)


def test_a_stock_recruitment_curve_in_the_penalty_does_not_drive_recruitment():
    penalty = {"log_sd": np.log(0.5), "stock_recruitment": {"steepness": 0.6, "log_unfished": 7.5}}
    result = state(recruiting(fished(), deviations={"start": [*SHARED]}, penalty=penalty))
    assert_allclose(np.log(result.core.recruits()[:, 0]), 7 + SHARED)
    expected = 7.5 + np.log(beverton_holt(result.ssb[:-1] / state(bare()).ssb[0] / np.exp(0.5)))
    residuals = [0, *(7 + SHARED[1:] - expected)]
    assert_allclose(term(result, "recruitment.penalty"), -stats.norm(0, 0.5).logpdf(residuals).sum())
