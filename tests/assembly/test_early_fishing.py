"""An initial F from the first years, where the catch is taken as known."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from gmacs import Model
from models import SIZES, bare, catch_rows, fished, index_rows, logistic, population, seasons, state, term

GROWTH = 0.4 * np.eye(6) + 0.6 * np.eye(6, k=1)
GROWTH[-1, -1] = 1
RECRUITS = np.array([700.0, 300, 0, 0, 0, 0])
POT = logistic(80, 95)
WEIGHT = 1e-6 * SIZES**3
SHORTFALL = "known catch not taken"


def one_fleet(method, catches, count):
    return bare(
        seasons=seasons(
            ("year", 1, "survival growth recruitment"), fishing="exploitation" if method == "pope" else "continuous"
        ),
        growth={"matrix": GROWTH.tolist()},
        recruitment={"log_mean": np.log(1000), "sizes": [*RECRUITS]},
        fleets={"pot": {"selectivity": [*POT], "fishing": {"method": method}}},
        data={"catch": catch_rows(catches)},
        initial={"fishing_years": count},
    )


def a_year(method, numbers, rate):
    """Next year's numbers, and the catch."""
    if method == "pope":
        left, caught = np.exp(-0.25) * (1 - rate * POT), np.exp(-0.125) * rate * POT
    else:
        left = np.exp(-0.25 - rate * POT)
        caught = rate * POT / (0.25 + rate * POT) * (1 - left)
    return (numbers * left) @ GROWTH + RECRUITS, numbers * caught @ WEIGHT


def settled(method, rate):
    numbers = RECRUITS
    for _ in range(150):
        numbers = a_year(method, numbers, rate)[0]
    return numbers


@pytest.mark.parametrize("method", ["hybrid", "pope"])
def test_against_roots_found_by_bisection(method):
    catches = [120, 0, 260, 150]

    def mean_rate(early):
        numbers, rates = settled(method, early), []
        for wanted in catches[:3]:
            rates.append(brentq(lambda rate, n=numbers, c=wanted: a_year(method, n, rate)[1] - c, 0, 0.9))
            numbers = a_year(method, numbers, rates[-1])[0]
        return np.mean(rates)

    early = brentq(lambda rate: mean_rate(rate) - rate, 0, 0.3)
    assert early > 1.2 * mean_rate(0)
    result = state(one_fleet(method, catches, 3))
    assert_allclose(result.numbers[0, 0, 0], settled(method, early), rtol=1e-8)
    assert term(result, SHORTFALL) < 1e-12


@pytest.mark.parametrize("rate", [0.01, 0.3, 0.8])
def test_a_steady_catch_gives_the_equilibrium_that_yields_it(rate):
    numbers = settled("hybrid", rate)
    result = state(one_fleet("hybrid", [a_year("hybrid", numbers, rate)[1]] * 8, 1))
    assert_allclose(result.numbers[:, 0, 0], [numbers] * 9, rtol=1e-6)


def test_a_catch_that_no_equilibrium_yields_is_penalised():
    assert max(a_year("hybrid", settled("hybrid", rate), rate)[1] for rate in (0.3, 0.6, 1, 2, 4, 6)) < 300
    result = state(one_fleet("hybrid", [400], 1))
    assert np.isfinite(result.objective)
    assert term(result, SHORTFALL) > 1


@pytest.mark.parametrize("method", ["hybrid", "pope"])
def test_derivatives_away_from_where_the_tape_was_recorded(method):
    document = one_fleet(method, [120, 200, 150], 2) | {"natural_mortality": {"start": 0.25}}
    document["recruitment"]["log_mean"] = {"start": 7.2}
    document["fleets"]["trawl"] = {}
    document["data"]["indices"] = index_rows()
    document["indices"] = {"survey": {"catchability": 1}}
    objective = Model.from_dict(document).objective()
    x = np.asarray(objective.par) * [0.96, 1.05]

    def slopes(function):
        return np.array([function(x + step) - function(x - step) for step in 1e-5 * np.eye(2)]) / 2e-5

    def untaped(at):
        return state(document, {"recruitment.log_mean": at[0], "natural_mortality.value": at[1]}).objective

    assert_allclose(objective.gr(x), slopes(untaped), rtol=1e-6)
    assert_allclose(objective.he(x), slopes(objective.gr), rtol=1e-6)


def test_catches_made_by_given_rates_give_those_rates_back():
    """Two areas, sexes and seasons, three fleets, and all that else shapes the first years."""
    females = [{"where": {"sex": "female"}, "log_offset": {"start": -0.7, "blocks": [{"from_year": 2002, "start": 0}]}}]
    places = {"pot": ("north", ["early", "late"]), "net": ("south", ["late"]), "trawl": ("all", ["late"])}
    rng = np.random.default_rng(1)
    document = bare(
        population=population(areas=["north", "south"], sexes=["male", "female"]),
        seasons=seasons(("early", 0.4, "survival movement"), ("late", 0.6, "survival growth recruitment")),
        movement=[{"source": "north", "destination": "south", "share": 0.1}],
        fleets={
            name: {
                "where": {"area": area},
                "selectivity": [*POT],
                "fishing": {
                    "log_mean": -2.3,
                    "deviations": {"start": [*rng.normal(0, 0.4, 8 * len(when))]},
                    "offsets": females * (name == "pot"),
                },
            }
            for name, (area, when) in places.items()
        },
        data={
            "catch": [
                row
                for name, (area, when) in places.items()
                for season in when
                for row in catch_rows(series=name, fleet=name, area=area, season=season)
            ]
        },
        initial={
            "fishing_years": 3,
            "early_recruitment": {"years": [1999, 2000], "start": [0.3, -0.4]},
            "deviations": {"start": 0.1},
        },
    )
    document["recruitment"] |= {"stock_recruitment": {"steepness": 0.6}, "deviations": {"start": 0.2}}
    given, known = state(document), copy.deepcopy(document)
    predicted = np.concatenate([given.series("catch")[name].predicted for name in places])
    for row, value in zip(known["data"]["catch"], predicted, strict=True):
        row["value"] = value
    for name in ("pot", "net"):
        offsets = known["fleets"][name]["fishing"]["offsets"]
        known["fleets"][name]["fishing"] = {"method": "hybrid", "iterations": 8, "offsets": offsets}
    assert_allclose(state(known).numbers, given.numbers, rtol=1e-7)


def test_a_fit_with_random_recruitment_from_a_stock_too_small_for_its_catch():
    document = fished(initial={"fishing_years": 2})
    document["fleets"]["pot"]["fishing"] = {"method": "hybrid"}
    document["recruitment"] |= {"log_mean": {"start": 6}, "deviations": {"sd": 0.5, "random": True}}
    assert term(state(document), SHORTFALL) > 1
    fit = Model.from_dict(document).fit()
    assert fit.converged
    assert fit.table("likelihood").set_index("term")["value"][SHORTFALL] < 1e-8
