"""The four initial conditions of the 2012 paper, and the equilibrium with deviations of the 2015 paper."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gmacs import Model
from models import bare, catch_rows, logistic, population, seasons, state

GROWTH = 0.4 * np.eye(6) + 0.6 * np.eye(6, k=1)
GROWTH[-1, -1] = 1
RECRUITS = np.array([700.0, 300, 0, 0, 0, 0])
POT = logistic(80, 95)
RATES = np.array([0.1, 0.2, 0.6, 0.3, 0.3, 0.3, 0.3, 0.3])


def starting(initial, **changes):
    document = bare(
        growth={"matrix": GROWTH.tolist()},
        recruitment={"log_mean": np.log(1000), "sizes": [*RECRUITS]},
        fleets={"pot": {"selectivity": [*POT], "fishing": {"log_mean": 0, "deviations": {"start": [*np.log(RATES)]}}}},
        data={"catch": catch_rows()},
        initial=initial,
    )
    return state(document | changes).numbers[0, 0]


def projected(recruitments, rate=0.0):
    numbers = np.zeros(6)
    for strength in recruitments:
        numbers = (numbers * np.exp(-0.25 - rate * POT)) @ GROWTH + strength * RECRUITS
    return numbers


def test_numbers_from_a_size_function_with_a_scale_for_each_sex_and_a_total():
    numbers = [{"given": [*POT]}, {"value": 3, "where": {"sex": "female"}}]
    two_sexes = population(sexes=["male", "female"])
    assert_allclose(starting({"kind": "numbers", "numbers": numbers}, population=two_sexes), [POT, 3 * POT])
    found = starting({"kind": "numbers", "numbers": numbers, "log_total": np.log(400)}, population=two_sexes)
    assert_allclose(found, np.outer([100, 300], POT / POT.sum()))


@pytest.mark.parametrize(
    ("initial", "strength", "rate"),
    [
        ({}, 1, 0),
        ({"log_recruitment": np.log(2000)}, 2, 0),
        ({"fishing": {"pot": 0.45}}, 1, 0.45),
        ({"fishing_years": 3}, 1, 0.3),
    ],
)
def test_equilibrium(initial, strength, rate):
    assert_allclose(starting(initial)[0], projected([strength] * 200, rate), rtol=1e-12)


@pytest.mark.parametrize(("kind", "years_before"), [("equilibrium", 200), ("empty", 0)])
def test_recruitments_before_the_first_year(kind, years_before):
    early = {"years": [1998, 2000], "start": [0.3, -0.5, 0.1]}
    found = starting({"kind": kind, "early_recruitment": early, "fishing": {"pot": 0.2}})
    assert_allclose(found[0], projected([1] * years_before + [*np.exp([0.3, -0.5, 0.1])], 0.2), rtol=1e-12)


@pytest.mark.parametrize(("by", "rows"), [("size", 1), ("category", 2)])
def test_equilibrium_times_deviations_that_sum_to_zero(by, rows):
    raw = np.sin(np.arange(6.0 * rows)).reshape(rows, 6)
    initial = {"deviations": {"start": [*raw.flat], "centred": True}, "deviations_by": by}
    found = starting(initial, population=population(sexes=["male", "female"]))
    assert_allclose(found, np.outer([0.5, 0.5], projected([1] * 200)) * np.exp(raw - raw.mean()))


def test_the_linear_solve_equals_a_long_projection_with_every_partition():
    document = bare(
        years=[1801, 2000],
        population=population(
            sexes=["male", "female"],
            maturity=True,
            shells=["new", "old", "worn"],
            areas=["north", "south"],
            terminal_molt={"maturity": "mature"},
        ),
        seasons=seasons(("spring", 0.3, "growth survival movement"), ("autumn", 0.7, "recruitment survival growth")),
        molting=0.7,
        maturation={"curve": "logistic", "size_50": 80, "size_95": 100},
        movement=[
            {"source": "north", "destination": "south", "share": {"given": [*POT], "times": 0.4}},
            {"source": "south", "destination": "north", "share": 0.1},
        ],
    )
    solved = state(document | {"years": [2000, 2000]}).numbers[0, 0]
    assert_allclose(state(document | {"initial": {"kind": "empty"}}).numbers[-1, 0], solved, rtol=1e-11)


def test_an_initial_rate_that_acts_in_several_seasons_is_said_not_to_be_yearly():
    document = bare(
        seasons=seasons(("year", 0.5, "survival"), ("late", 0.5, "survival growth recruitment")),
        fleets={"pot": {"fishing": {"log_mean": -2}}},
        data={"catch": catch_rows() + catch_rows(season="late")},
        initial={"fishing": {"pot": 0.2}},
    )
    (note,) = Model.from_dict(document).warnings
    assert "initial.fishing.pot: is not a yearly rate" in note
    yearly = document | {"initial": {"fishing": {"pot": 0.4}, "fishing_per": "year"}}
    assert Model.from_dict(yearly).warnings == []
    assert_allclose(state(yearly).numbers[0, 0], state(document).numbers[0, 0])
