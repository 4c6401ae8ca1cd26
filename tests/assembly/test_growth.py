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


def expected_matrix(name, increments, sds, of="increment", tails="accumulated", classes=6, *, shrinks=False):
    expected = np.eye(6)
    for i in range(classes):
        origin, low = SIZES[i] if of == "increment" else 0, 0 if shrinks else i
        below = distribution(name, SIZES[i] + increments[i] - origin, sds[i]).cdf(BREAKS[low : classes + 1] - origin)
        if tails == "accumulated":
            below[[0, -1]] = 0, 1
        expected[i, low:classes] = np.diff(below) / (below[-1] - below[0])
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


SHRINKABLE = [("normal", "increment"), ("normal", "size"), ("gamma", "size"), ("lognormal", "size")]


@pytest.mark.parametrize("tails", ["accumulated", "truncated"])
@pytest.mark.parametrize(("name", "of"), SHRINKABLE)
def test_animals_that_shrink(name, of, tails):
    growth = {"distribution": name, "of": of, "tails": tails, "increment": 3, "sd": 9, "shrinks": True, "classes": 5}
    expected = expected_matrix(name, [3] * 6, [9] * 6, of, tails, 5, shrinks=True)
    assert expected[4, 3] > 0.1
    assert_allclose(matrix(growth), expected, atol=1e-12)
    # The dynamics, and the equilibrium that they start from, use the whole of it.
    assert_allclose(state(bare(growth=growth)).numbers, state(bare(growth={"matrix": expected.tolist()})).numbers)


@pytest.mark.parametrize("shrinks", [False, True])
@pytest.mark.parametrize(("name", "of"), SHRINKABLE)
def test_shares_by_the_density_at_the_midpoints(name, of, shrinks):
    growth = {"distribution": name, "of": of, "increment": 7, "sd": 9, "by_density": True, "shrinks": shrinks}
    densities = np.array([distribution(name, size + 7, 9).pdf(SIZES) for size in SIZES])
    densities = densities if shrinks else np.triu(densities)
    assert_allclose(matrix(growth), densities / densities.sum(axis=1, keepdims=True), atol=1e-14)


def test_by_density_an_sd_that_vanishes_at_the_asymptotic_size_leaves_animals_where_they_are():
    increment = {"curve": "von_bertalanffy", "asymptotic_size": {"start": SIZES[4]}, "rate": 0.3}
    sd = {"use": "growth.increment", "times": 0.02}
    growth = {"distribution": "normal", "increment": increment, "sd": sd, "by_density": True, "shrinks": True}
    assert_allclose(matrix(growth), np.eye(6)[[1, 2, 3, 3, 4, 5]], atol=1e-12)
    objective = Model.from_dict(fished(growth=growth)).objective()
    assert np.isfinite(objective.he(objective.par)).all()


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
