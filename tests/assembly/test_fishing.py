"""The forms of fishing mortality, and the four ways of finding it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from gmacs import Model
from gmacs.core.inputs import Stage
from models import SIZES, bare, catch_rows, fished, index_rows, logistic, population, seasons, state, term

START = np.array([600.0, 500, 400, 300, 200, 100])
WEIGHT = 1e-6 * SIZES**3
POT, TRAWL, KEPT = logistic(80, 95), logistic(60, 75), logistic(85, 92)
HANDLING = np.linspace(0.5, 0.1, 6)
FORMS = ["continuous", "instantaneous", "exploitation", "pulse"]


def fishery(form, pot, trawl, catch, **changes):
    """Two fleets in a season of 0.6 years, whose end is the start of the next."""
    timing = {"fishing_at": 0.25} if form in ("exploitation", "pulse") else {}
    document = bare(
        seasons=seasons(
            ("year", 0.6, "survival"), ("rest", 0.4, "survival growth recruitment"), fishing=form, **timing
        ),
        initial={"kind": "numbers", "numbers": START.tolist()},
        fleets={
            "pot": {"selectivity": [*POT], "retention": [*KEPT], "discard_mortality": [*HANDLING], "fishing": pot},
            "trawl": {"selectivity": [*TRAWL], "retention": 0, "discard_mortality": 0.8, "fishing": trawl},
        },
        data={"catch": catch},
    )
    return document | changes


def by_the_papers(form, pot, trawl):
    """Survival, and the share of the animals that a unit of selected fishing mortality catches."""
    m = 0.25 * 0.6
    deaths = pot * POT * (KEPT + (1 - KEPT) * HANDLING) + trawl * TRAWL * 0.8
    if form == "continuous":
        return np.exp(-m - deaths), (1 - np.exp(-m - deaths)) / (m + deaths)
    if form == "instantaneous":
        met = m + pot * POT + trawl * TRAWL
        return 1 - (m + deaths) / met * (1 - np.exp(-met)), (1 - np.exp(-met)) / met
    if form == "exploitation":
        return np.exp(-m) * (1 - deaths), np.exp(-m / 4)
    return np.exp(-m - deaths), np.exp(-m / 4) * (1 - np.exp(-deaths)) / deaths


def first_catches(pot=100, trawl=100):
    return catch_rows([pot]) + catch_rows([trawl], series="bycatch", fleet="trawl", kind="discarded", units="numbers")


@pytest.mark.parametrize("form", FORMS)
def test_survival_and_catch(form):
    catch = first_catches() + catch_rows([1], series="all", kind="total", min_size=75, max_size=100)
    result = state(fishery(form, {"log_mean": np.log(0.3)}, {"log_mean": np.log(0.1)}, catch))
    survival, exposure = by_the_papers(form, 0.3, 0.1)
    assert_allclose(result.numbers[0, 1, 0], START * survival, rtol=1e-12)
    caught = 0.3 * POT * START * exposure
    found = [each.predicted[0] for each in result.series("catch").values()]
    expected = [caught * KEPT @ WEIGHT, 0.1 * TRAWL * exposure @ START, caught * WEIGHT @ [0, 0, 0.5, 1, 1, 0]]
    assert_allclose(found, expected, rtol=1e-12)
    dead, retained, discarded = (weights[0, 0] for weights in result.removals)
    assert_allclose([retained, discarded], [expected[0], caught * (1 - KEPT) @ WEIGHT])
    assert_allclose(dead, retained + caught * (1 - KEPT) * HANDLING @ WEIGHT)


@pytest.mark.parametrize("rate", [0.01, 0.4, 0.9, 5])
@pytest.mark.parametrize("form", FORMS)
def test_deaths_and_survivors_are_the_numbers_before(form, rate):
    document = fishery(
        form, {"log_mean": np.log(rate)}, {"log_mean": -2}, first_catches(), natural_mortality=0, weight=1
    )
    result = state(document)
    assert (result.numbers[0, 1] > 0).all()
    assert_allclose(result.numbers[0, 1].sum() + result.removals.dead[0].sum(), START.sum(), rtol=1e-12)


@pytest.mark.parametrize("form", ["continuous", "pulse", "exploitation"])
def test_a_survey_within_the_season(form):
    document = fishery(form, {"log_mean": np.log(0.3)}, {"log_mean": np.log(0.1)}, first_catches())
    document["data"]["indices"] = [
        *index_rows([1], timing=0.2, units="numbers"),
        *index_rows([1], timing=0.7, units="numbers"),
    ]
    document["indices"] = {"survey": {"catchability": 1}}
    survival, _ = by_the_papers(form, 0.3, 0.1)
    alive = [survival**0.2, survival**0.7] if form == "continuous" else [np.exp(-0.03), survival * np.exp(0.045)]
    expected = [share * TRAWL @ START for share in alive]
    assert_allclose(state(document).series("indices")["survey"].predicted, expected)


def test_fishing_mortality_from_effort_with_deviations():
    efforts = [10, 0, 30, 25]
    catch = [row | {"effort": effort} for row, effort in zip(catch_rows([50, 0, None, 80]), efforts, strict=True)]
    fishing = {
        "method": "effort",
        "log_catchability": np.log(0.01),
        "deviations": {"start": [0.1, -0.2, 0.3], "sd": 0.5},
    }
    result = state(fishery("continuous", fishing, None, catch))
    assert_allclose(result.fishing_rates[:5, 0, 0, 0], 0.01 * np.array([*efforts, 0]) * np.exp([0.1, 0, -0.2, 0.3, 0]))
    assert_allclose(term(result, "fleets.pot.fishing.deviations"), -stats.norm(0, 0.5).logpdf([0.1, -0.2, 0.3]).sum())


def test_effort_with_free_deviations_fits_as_free_fishing_mortality_does():
    free = fished()
    free["fleets"]["pot"]["fishing"] = {"log_mean": -1.6, "deviations": {}}
    by_effort = fished()
    by_effort["fleets"]["pot"]["fishing"] = {"method": "effort", "log_catchability": -4, "deviations": {}}
    for k, row in enumerate(by_effort["data"]["catch"]):
        row["effort"] = 10 + k
    first, second = (Model.from_dict(each).fit(standard_errors=False) for each in (free, by_effort))
    assert_allclose(first.ssb, second.ssb, rtol=1e-6)


def test_a_missing_catch_is_inferred_from_effort():
    catch = [row | {"effort": effort} for row, effort in zip(catch_rows([50, 60, None]), [10, 20, 40], strict=True)]
    rates = np.array([0.1, 0.3, 0.2])
    fishing = {"log_mean": 0, "deviations": {"start": [*np.log(rates)]}}
    landings = state(fishery("continuous", fishing, None, catch)).series("catch")["landings"]
    per_effort = stats.gmean(rates[:2] / [10, 20])
    assert_allclose(landings.observed, [50, 60, landings.predicted[2] * per_effort * 40 / 0.2])


@pytest.mark.parametrize("partition", [{"sex": "female"}, {"maturity": "immature"}])
def test_an_offset_has_deviations_where_its_animals_have_a_catch(partition):
    offset = {"where": partition, "log_offset": -1, "deviations": {"start": [0.5]}}
    catch = catch_rows([50, 60]) + catch_rows([5], series="apart", **partition)
    document = fishery("continuous", {"log_mean": -2, "offsets": [offset]}, None, catch, maturation=0.3)
    document["population"] = population(sexes=["male", "female"], maturity=True)
    result = state(document)
    apart = np.array([partition.items() <= each._asdict().items() for each in result.layout.categories])
    assert_allclose(np.log(result.fishing_rates[:2, 0, :, 0]), [-2 - 0.5 * apart, -2 - 1.0 * apart])


def test_released_categories_die_only_as_discards():
    document = fishery("continuous", {"log_mean": np.log(0.3)}, None, catch_rows([1], sex="male"))
    document["population"] = population(sexes=["male", "female"])
    document["fleets"]["pot"]["released"] = {"sex": "female"}
    assert_allclose(state(document).numbers[0, 1, 1], START * np.exp(-0.15 - 0.3 * POT * HANDLING))


def test_the_mean_penalty_is_relaxed_in_the_last_phase():
    penalty = {"target": 0.1, "early_sd": 0.05, "sd": 2}
    document = fishery("continuous", {"log_mean": np.log(0.4), "mean_penalties": [penalty]}, None, catch_rows([1] * 4))
    problem = state(document | {"catch": {"landings": {"weight": 0}}}).problem
    found = [problem.core.objective(problem.start, Stage(last_phase=last)) for last in (0, 1)]
    assert_allclose(found, -stats.norm(np.log(0.1), [0.05, 2]).logpdf(np.log(0.4 * 4 / 8)))


def true_catches(form, pot, trawl):
    _, exposure = by_the_papers(form, pot, trawl)
    return first_catches(pot * POT * KEPT * START * exposure @ WEIGHT, trawl * TRAWL * exposure @ START)


def test_pope_takes_the_catch_exactly():
    result = state(
        fishery("exploitation", {"method": "pope"}, {"method": "pope"}, true_catches("exploitation", 0.3, 0.1))
    )
    assert_allclose(result.fishing_rates[0, 0, 0], [0.3, 0.1], rtol=1e-12)
    assert result.objective < 1e-20


def test_pope_limits_the_share_taken_and_not_the_fully_selected_rate():
    document = fishery(
        "exploitation", {"method": "pope"}, None, true_catches("exploitation", 0.4, 0)[:1], selectivity=0.1
    )
    result = state(document)
    assert_allclose(result.fishing_rates[0, 0, 0, 0], 4)
    assert result.objective < 1e-20


@pytest.mark.parametrize(("form", "method"), [("exploitation", "pope"), ("continuous", "hybrid"), ("pulse", "hybrid")])
def test_a_catch_larger_than_the_stock_is_penalised_and_leaves_animals(form, method):
    result = state(fishery(form, {"method": method}, None, catch_rows([5000])))
    taken = result.removals.retained[0, 0]
    assert taken < START @ WEIGHT and (result.numbers[:-1] > 0).all()
    assert_allclose(result.objective, 1000 * np.log(5000 / taken) ** 2)


@pytest.mark.parametrize("rate", [0.05, 0.5, 2.5])
@pytest.mark.parametrize("form", ["continuous", "instantaneous", "pulse"])
def test_the_hybrid_method_solves_the_catch_equation(form, rate):
    result = state(fishery(form, {"method": "hybrid"}, {"log_mean": np.log(0.1)}, true_catches(form, rate, 0.1)))
    assert_allclose(result.fishing_rates[0, 0, 0, 0], rate, rtol=1e-8)


def test_the_error_for_two_fleets_falls_with_the_iterations():
    errors = []
    for iterations in (1, 3, 5, 20):
        hybrid = {"method": "hybrid", "iterations": iterations}
        result = state(fishery("continuous", hybrid, hybrid, true_catches("continuous", 0.8, 0.3)))
        errors.append(abs(result.fishing_rates[0, 0, 0] / [0.8, 0.3] - 1).max())
    assert errors == sorted(errors, reverse=True) and errors[2] < 1e-4 and errors[3] < 1e-12


def test_a_known_series_leaves_the_fleet_s_other_catches_to_be_fitted():
    catch = true_catches("continuous", 0.3, 0)[:1] + catch_rows([10], series="discards", kind="discarded")
    result = state(fishery("continuous", {"method": "hybrid", "series": "landings"}, None, catch))
    expected = 0.3 * POT * (1 - KEPT) * START * by_the_papers("continuous", 0.3, 0)[1] @ WEIGHT
    assert_allclose(result.series("catch")["discards"].predicted, [expected])


def test_the_hybrid_method_agrees_with_estimated_fishing_mortality_when_catch_is_precise():
    estimated, hybrid = fished(), fished()
    estimated["data"]["catch"] = catch_rows(cv=1e-3)
    hybrid["fleets"]["pot"]["fishing"] = {"method": "hybrid"}
    first, second = (Model.from_dict(each).fit(standard_errors=False) for each in (estimated, hybrid))
    assert first.converged and second.converged
    assert_allclose(first.ssb, second.ssb, rtol=1e-5)
