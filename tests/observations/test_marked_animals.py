"""Growth increments, and tags recaptured by size class or by area."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from gmacs import Model
from models import bare, catch_rows, logistic, population, seasons, state, term

SIZE = np.array([52.0, 61, 77, 93])
GAINED = np.array([14.0, 30, 5, 9])
YEARS_OUT = np.array([0.5, 2, 1, 1.5])
LINEAR = {"curve": "linear", "intercept": 20, "slope": -0.1}
MEAN = 20 - 0.1 * SIZE
TWO_MOLTS = seasons(("spring", 0.5, "survival growth"), ("autumn", 0.5, "survival growth recruitment"))


def measured(options, growth, changes=None, **columns):
    columns = {"size": SIZE, "increment": GAINED} | columns
    rows = [{"series": "tags", **dict(zip(columns, row, strict=True))} for row in zip(*columns.values(), strict=True)]
    return bare(growth=growth, increments={"tags": options}, data={"increments": rows}) | (changes or {})


def test_lognormal_and_gamma_increments():
    growth = {"distribution": "gamma", "increment": LINEAR, "gamma_scale": 2}
    lognormal = state(measured({"likelihood": "lognormal"}, growth, cv=[0.2] * 4))
    assert_allclose(lognormal.objective, -stats.norm(np.log(MEAN), 0.2).logpdf(np.log(GAINED)).sum())
    gamma = state(measured({"likelihood": "gamma"}, growth))
    assert_allclose(gamma.objective, -stats.gamma(MEAN / 2, scale=2).logpdf(GAINED).sum())


@pytest.mark.parametrize(("changes", "molts"), [({}, 1), ({"seasons": TWO_MOLTS}, 2)])
def test_francis_likelihood_with_measurement_error_and_outliers(changes, molts):
    growth = {
        "distribution": "normal",
        "increment": {"curve": "von_bertalanffy", "asymptotic_size": 140, "rate": 0.2},
        "sd": {"curve": "linear", "intercept": 1, "slope": 0.03},
    }
    options = {"error_mean": 0.5, "error_sd": 1.5, "outlier_share": 0.03, "time_power": 0.7}
    # Outliers are spread over the range of the whole series, whatever the years of its rows.
    result = state(measured(options, growth, changes, years_at_liberty=YEARS_OUT, year=[2001, 2002, 2003, 2003]))
    time = molts * YEARS_OUT
    usual = stats.norm((140 - SIZE) * (1 - np.exp(-0.2 * time)) + 0.5, np.hypot((1 + 0.03 * SIZE) * time**0.7, 1.5))
    assert_allclose(result.objective, -np.log(0.97 * usual.pdf(GAINED) + 0.03 / 25).sum())


@pytest.mark.parametrize(("of", "variance"), [("increment", 0.002 * MEAN), ("size", 0.002 * (SIZE + MEAN))])
def test_increments_have_the_variance_of_gamma_growth_even_far_in_its_tail(of, variance):
    result = state(measured({}, {"distribution": "gamma", "of": of, "increment": LINEAR, "gamma_scale": 0.002}))
    assert_allclose(result.objective, -stats.norm(MEAN, np.sqrt(variance)).logpdf(GAINED).sum())


def test_francis_likelihood_recovers_simulated_growth_despite_outliers():
    rng = np.random.default_rng(3)
    size, years = rng.uniform(50, 100, 600), rng.uniform(0.5, 3, 600)
    gained = rng.normal((125 - size) * (1 - 0.8**years), 2 * np.sqrt(years))
    gained[:30] = rng.uniform(-20, 70, 30)
    increments = {"small_increment": {"start": 10}, "large_increment": {"start": 8}}
    growth = {
        "distribution": "normal",
        "increment": {"curve": "francis", "small": 55, "large": 95, "curvature": 1, **increments},
        "sd": {"start": 4, "scale": "log"},
    }
    options = {"outlier_share": {"start": 0.1, "scale": "logit"}}
    model = Model.from_dict(measured(options, growth, size=size, increment=gained, years_at_liberty=years))
    objective = model.objective()
    estimates = optimize.minimize(objective.fn, objective.par, jac=objective.gr).x
    errors = np.sqrt(np.diag(np.linalg.inv(objective.he(estimates))))
    assert (errors < 0.25).all()
    assert (abs(estimates - [14, 6, np.log(2), np.log(30 / 570)]) < 3 * errors).all()


@pytest.mark.parametrize(
    ("calendar", "molts"),
    [(bare()["seasons"], 2), (TWO_MOLTS, 4), (seasons(("year", 1, "growth survival growth recruitment")), 4)],
)
def test_tags_by_size_class(calendar, molts):
    growth = 0.4 * np.eye(6) + 0.6 * np.eye(6, k=1)
    growth[-1, -1] = 1
    row = {"series": "tags", "release_size": 61, "years_at_liberty": 2, "fleet": "pot", "year": 2004}
    document = bare(
        seasons=calendar,
        growth={"matrix": growth.tolist()},
        molting=0.7,
        fleets={"pot": {"selectivity": [*logistic(80, 95)]}},
        data={"size_tags": [row | {"recapture_size": size, "count": n} for size, n in ((65, 1), (72, 4), (88, 7))]},
    )
    expected = np.linalg.matrix_power(0.7 * growth + 0.3 * np.eye(6), molts)[1] * logistic(80, 95)
    assert_allclose(state(document).objective, -np.log(expected[1:4] / expected.sum() + 1e-5) @ [1, 4, 7])


def test_tags_between_areas_are_conditioned_on_recapture():
    rates = {"north": 0.5, "south": 0.1}
    row = {"series": "tags", "release_year": 2002, "release_season": "year", "release_area": "north", "season": "year"}
    counts = {2002: [30, 6], 2003: [11, 9], 2005: [2, 5]}
    document = bare(
        population=population(areas=list(rates)),
        seasons=seasons(("year", 1, "movement survival growth recruitment")),
        movement=[
            {"source": "north", "destination": "south", "share": 0.3},
            {"source": "south", "destination": "north", "share": 0.1},
        ],
        fleets={area: {"where": {"area": area}, "fishing": {"log_mean": np.log(f)}} for area, f in rates.items()},
        data={
            "catch": [each for area in rates for each in catch_rows(fleet=area, series=area)],
            "area_tags": [
                row | {"year": year, "area": area, "count": count}
                for year, pair in counts.items()
                for area, count in zip(rates, pair, strict=True)
            ],
        },
    )
    f, tagged, expected = np.array([0.5, 0.1]), np.array([1.0, 0]), 0
    for year in range(2002, 2006):
        tagged = tagged @ [[0.7, 0.3], [0.1, 0.9]]
        caught = tagged * f / (f + 0.25) * (1 - np.exp(-f - 0.25))
        expected -= np.log(caught / caught.sum()) @ counts.get(year, [0, 0])
        tagged = tagged * np.exp(-f - 0.25)
    assert_allclose(term(state(document), "area_tags.tags"), expected)


@pytest.mark.parametrize(
    ("years", "terminal", "count"), [(1, {"shell": "old"}, 0), (2, None, 0), (2, {"shell": "old"}, 1)]
)
def test_tags_at_liberty_through_a_terminal_molt_are_warned_of(years, terminal, count):
    row = {"series": "tags", "release_size": 61, "recapture_size": 75, "fleet": "pot", "year": 2004}
    document = bare(
        population=population(shells=["new", "old"], terminal_molt=terminal),
        fleets={"pot": {}},
        data={"size_tags": [row | {"years_at_liberty": years}]},
    )
    assert sum("several molts" in each for each in Model.from_dict(document).warnings) == count
