"""Growth matrices against scipy's distributions and against quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gmacs import Model
from models import BREAKS, SIZES, bare, fished, population, state


def matrix(growth, year=0, category=0, **changes):
    result = state(bare(growth=growth, **changes))
    return result.transition(result.problem.life_cycle.molt(category, 0)[1][year])


def distribution(name, mean, sd):
    if name == "gamma":
        return stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    variance = np.log1p((sd / mean) ** 2)
    return stats.norm(mean, sd) if name == "normal" else stats.lognorm(variance**0.5, scale=mean / np.exp(variance / 2))


def expected_matrix(name, increments, sds, of="increment", tails="accumulated", classes=6):
    expected = np.eye(6)
    for i in range(classes - 1):
        origin = SIZES[i] if of == "increment" else 0
        below = distribution(name, SIZES[i] + increments[i] - origin, sds[i]).cdf(BREAKS[i : classes + 1] - origin)
        if tails == "accumulated":
            below[[0, -1]] = 0, 1
        expected[i, i:classes] = np.diff(below) / (below[-1] - below[0])
    return expected


@pytest.mark.parametrize("tails", ["accumulated", "truncated"])
@pytest.mark.parametrize("of", ["increment", "size"])
@pytest.mark.parametrize("name", ["gamma", "lognormal", "normal"])
def test_distribution(name, of, tails):
    growth = {
        "distribution": name,
        "of": of,
        "tails": tails,
        "increment": {"curve": "linear", "intercept": 20, "slope": -0.1},
        "sd": {"curve": "exp_polynomial", "coefficients": [1, 0.01]},
    }
    expected = expected_matrix(name, 20 - 0.1 * SIZES, np.exp(1 + 0.01 * SIZES), of, tails)
    assert_allclose(matrix(growth), expected, atol=1e-12)


def test_gamma_scale_and_a_largest_class():
    growth = {"distribution": "gamma", "increment": 12, "gamma_scale": 3, "classes": 4}
    assert_allclose(matrix(growth), expected_matrix("gamma", [12] * 6, [6] * 6, classes=4), atol=1e-12)


@pytest.mark.parametrize(
    "form",
    [
        {"distribution": "gamma", "sd": 3},
        {"distribution": "gamma", "gamma_scale": 1},
        {"distribution": "lognormal", "sd": 3},
    ],
)
def test_animals_past_the_asymptotic_size_stay_where_they_are(form):
    found = matrix(form | {"increment": {"curve": "von_bertalanffy", "asymptotic_size": 80, "rate": 0.5}})
    assert_allclose(found[3:], np.eye(6)[3:], atol=1e-8)
    assert found[0, 0] < 0.1


def test_the_rate_stays_a_parameter_on_the_tape_when_the_asymptotic_size_is_fixed():
    increment = {"curve": "von_bertalanffy", "asymptotic_size": 150, "rate": {"start": 0.2}}
    document = fished(growth={"distribution": "individual", "increment": increment, "rate_sd": 0.2})
    moved = state(document, {"growth.increment.rate": 0.25})
    assert_allclose(Model.from_dict(document).objective().fn(moved.x), moved.objective)


def test_a_spread_below_zero_gives_no_probability_below_zero():
    growth = {"distribution": "normal", "increment": 12}
    assert_allclose(matrix(growth | {"sd": -4}), matrix(growth | {"sd": 4}))


def test_a_given_matrix_by_year_and_shared():
    usual, stunted = expected_matrix("normal", [12] * 6, [4] * 6), np.eye(6)
    usual[5] = [0, 0, 0, 0, 0.1, 0.9]
    growth = [
        {"where": {"sex": "male"}, "matrix": usual.tolist(), "by_year": [{"years": 2003, "matrix": stunted.tolist()}]},
        {"where": {"sex": "female"}, "same_as": "growth[male]"},
    ]
    two_sexes = population(sexes=["male", "female"])
    assert_allclose(matrix(growth, 1, 1, population=two_sexes), usual)
    assert_allclose(matrix(growth, 2, 1, population=two_sexes), stunted)
    # The equilibrium allows for animals that shrink.
    numbers = state(bare(growth={"matrix": usual.tolist()})).numbers[:, 0, 0]
    assert_allclose(numbers[-1], numbers[0], rtol=1e-12)


@pytest.mark.parametrize(
    "spreads", [{"rate_sd": 0.3}, {"asymptotic_size_sd": 0.15}, {"rate_sd": 0.3, "asymptotic_size_sd": 0.15}]
)
def test_individual_growth_against_a_population_of_individuals(spreads):
    increment = {"curve": "von_bertalanffy", "asymptotic_size": 130, "rate": 0.25}
    found = matrix({"distribution": "individual", "increment": increment, **spreads})
    along, first, second = stats.qmc.Sobol(3, seed=1).random(2**16).T
    rate = 0.25 * np.exp(spreads.get("rate_sd", 0) * stats.norm.ppf(first))
    for i in range(5):
        size, limit = BREAKS[i] + 10 * along, 130
        if sd := spreads.get("asymptotic_size_sd"):
            limit = 130 * np.exp(sd * stats.norm.isf(second * stats.norm.sf(np.log(size / 130) / sd)))
        after = size + (limit - size) * (1 - np.exp(-rate))
        assert_allclose(found[i], np.histogram(after, [*BREAKS[:-1], np.inf])[0] / len(after), atol=2e-3)
