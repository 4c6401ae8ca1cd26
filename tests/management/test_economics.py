"""Maximum economic yield, and projections at multiples of F_MSY, against the stock worked out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import gmacs
import stock_by_hand as by_hand
from gmacs import InputError, Model
from models import YEARS, population, seasons

PRICES = np.array([1, 1, 2, 3, 5, 8.0])
ECONOMICS = {"price": {"given": PRICES.tolist()}, "cost": {"pot": 900, "trawl": 500}}


def profit(rate, curve=None, steepness=0.7, prices=PRICES, cost=900):
    numbers, biomass, *_ = by_hand.settled(rate)
    spr = biomass / by_hand.UNFISHED
    recruits = {
        None: 1,
        "beverton_holt": (4 * steepness * spr - 1 + steepness) / ((5 * steepness - 1) * spr),
        "ricker": (1 + 0.8 * np.log(spr) / np.log(5 * steepness)) / spr,
    }[curve]
    landed = rate * by_hand.SELECTED * by_hand.RETAINED
    total = by_hand.M + by_hand.BYCATCH_F + landed + 0.2 * rate * by_hand.SELECTED * (1 - by_hand.RETAINED)
    landings = recruits * by_hand.WEIGHT * numbers * landed * (1 - np.exp(-total)) / total
    return landings @ prices - cost * rate - 500 * by_hand.BYCATCH_F, recruits * biomass, landings.sum()


def best(function):
    return minimize_scalar(lambda rate: -function(rate), bounds=(0, 2), options={"xatol": 1e-9}).x


def points(document):
    return Model.from_dict(document).evaluate()["reference_points"]


@pytest.mark.parametrize("curve", [None, "beverton_holt", "ricker"])
def test_profit_peaks_where_it_does_by_hand(curve):
    named = {"recruitment": curve, "steepness": 0.7} if curve else {}
    found = points(by_hand.document({"economics": ECONOMICS | named}))
    rate = best(lambda rate: profit(rate, curve)[0])
    assert 0.05 < rate < 1
    assert_allclose([found[name] for name in ("fmey", "mey_profit", "bmey", "mey")], [rate, *profit(rate, curve)], 1e-6)


def test_the_models_own_curve_is_the_default_and_can_be_set_aside():
    own = {"stock_recruitment": {"steepness": 0.7}}
    assert points(by_hand.document({"economics": ECONOMICS}, own))["fmey"] == pytest.approx(
        best(lambda rate: profit(rate, "beverton_holt")[0]), rel=1e-6
    )
    analysis = gmacs.equilibrium(
        Model.from_dict(by_hand.document({"economics": ECONOMICS | {"recruitment": "mean"}}, own))
    )
    assert analysis.summary["stock_recruitment"] is None


@pytest.mark.parametrize("conventions", ["standard", "admb"])
def test_prices_by_sex_and_area_with_fishing_in_two_seasons(conventions):
    """The halves of a year are alike, so they are as one season. Each category has a quarter of the recruits."""
    price = [
        ECONOMICS["price"] | {"where": {"sex": "male"}},
        {"where": {"sex": "male", "area": "west"}, "curve": "constant", "value": 3},
    ]
    document = by_hand.document({"economics": ECONOMICS | {"price": price}, "conventions": conventions})
    document["population"] = population(sexes=["male", "female"], areas=["east", "west"])
    document["seasons"] = seasons(
        ("year", 0.5, "survival"), ("late", 0.5, "survival"), ("end", 0, "growth recruitment")
    )
    document["data"]["catch"] += [row | {"season": "late"} for row in document["data"]["catch"]]
    document["recruitment"]["log_mean"] -= np.log(2)  # it is for each area
    for fleet in document["fleets"].values():
        fleet["fishing"]["log_mean"] -= np.log(2)
    found, rate = points(document), best(lambda rate: profit(rate)[0])
    # ADMB's F is that of each season.
    assert found["fmey"] == pytest.approx(rate / (1 + (conventions == "admb")), rel=1e-6)
    assert found["mey_profit"] == pytest.approx(profit(rate)[0], rel=1e-8)


def test_the_equilibrium_analysis_has_the_accounts_with_standard_errors():
    document = by_hand.document({"economics": ECONOMICS})
    document["recruitment"]["log_mean"] = {"start": 7, "prior": {"normal": [np.log(1000), 0.1]}}
    document["catch"] = {"landings": {"weight": 0}, "bycatch": {"weight": 0}}
    analysis = gmacs.equilibrium(Model.from_dict(document), fishing=[0.1, 0.4])
    assert_allclose(analysis.table("curves")["profit"], [profit(0.1)[0], profit(0.4)[0]], 1e-5)
    point = analysis.table("points").query("point == 'mey'").set_index("quantity")
    # At the peak, a change in F costs nothing: only revenue's share of the recruits is felt.
    assert point["se"]["profit"] == pytest.approx(0.1 * point["estimate"]["revenue"], rel=1e-2)


@pytest.mark.parametrize("cost", [0, 5])
def test_the_cost_of_a_fleet_that_does_not_fish_is_warned_of(cost):
    document = by_hand.document({"economics": ECONOMICS | {"cost": ECONOMICS["cost"] | {"divers": cost}}})
    document["fleets"]["divers"] = {}
    warnings = Model.from_dict(document).evaluate()["warnings"]
    assert ["for divers," in each for each in warnings if "economics.cost" in each] == [True] * bool(cost)


def test_a_fishery_that_never_pays_is_closed():
    summary = Model.from_dict(by_hand.document({"economics": ECONOMICS | {"cost": {"pot": 1e6}}})).evaluate()
    assert summary["reference_points"]["fmey"] == 0
    assert any("none pays for itself" in each for each in summary["warnings"])


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"economics": ECONOMICS | {"cost": {"pots": 1}}}, 'did you mean "pot"'),
        ({"economics": ECONOMICS | {"recruitment": "ricker"}}, "steepness: is missing"),
        ({"economics": ECONOMICS | {"steepness": 0.7}}, "goes with recruitment"),
        ({"projection": {"relative": True, "of_fmsy": True}}, "instead of relative"),
        ({"projection": {"changing": ["growth"]}}, "goes with conventions"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(rule, message):
    with pytest.raises(InputError, match=message):
        Model.from_dict(by_hand.document(rule))


@pytest.mark.parametrize("conventions", ["standard", "admb"])
def test_a_projection_at_a_multiple_of_f_msy(conventions):
    document = by_hand.document({"conventions": conventions})
    analysis = by_hand.projected(
        {"fishing": [9], "relative": True}, document, fishing=[0.75], of_fmsy=True, replicates=1
    )
    numbers, expected = by_hand.history()[0][-1], []
    for _ in range(6):
        numbers, biomass, *_ = by_hand.year(numbers, 0.75 * by_hand.F_35)
        expected.append(biomass)
    assert_allclose(by_hand.course(analysis, "ssb", "0.75 x Fmsy"), expected, 1e-7)


def test_by_admbs_conventions_only_the_processes_that_are_named_change():
    def course(conventions, **plan):
        document = by_hand.document({"conventions": conventions})
        block = {"from_year": YEARS[-1] + 3, "start": 0.6}
        document["natural_mortality"] = {
            "curve": "constant",
            "value": {"start": by_hand.M, "phase": 0, "blocks": [block]},
        }
        return by_hand.course(by_hand.projected({"fishing": [0.3]} | plan, document, replicates=1), "ssb")

    assert_allclose(course("admb", changing=["natural_mortality"]), course("standard"), 1e-7)
    with pytest.raises(InputError, match="future years change only"):
        course("admb", changing=["growth"])


def test_by_admbs_conventions_mean_recruitment_can_change():
    def course(conventions, **plan):
        block = {"from_year": YEARS[-1] + 2, "start": 5.0}
        log_mean = {"start": np.log(by_hand.RECRUITS), "phase": 0, "blocks": [block]}
        document = by_hand.document({"conventions": conventions}, {"log_mean": log_mean})
        return by_hand.course(by_hand.projected({"fishing": [0.3]} | plan, document, replicates=1), "ssb")

    assert_allclose(course("admb", changing=["recruitment"]), course("standard"), 1e-7)


@pytest.mark.parametrize(("sexes", "warned"), [(["male"], True), (["male", "female"], False)])
def test_landings_without_a_price_are_warned_of(sexes, warned):
    price = [ECONOMICS["price"] | {"where": {"sex": sex}} for sex in sexes]
    document = by_hand.document({"economics": ECONOMICS | {"price": price}})
    document["population"] = population(sexes=["male", "female"])
    assert any("does not cover female" in each for each in Model.from_dict(document).evaluate()["warnings"]) == warned


@pytest.mark.parametrize("key", ["relative", "of_fmsy"])
def test_levels_that_set_aside_the_models_scale_are_warned_of(key):
    model = Model.from_dict(by_hand.document({"projection": {key: True, "fishing": [0.5]}}))
    for asked, warned in (({"fishing": [0.5]}, True), ({}, False), ({"fishing": [0.5], "of_fmsy": True}, False)):
        summary = gmacs.project(model, years=1, replicates=2, workers=1, **asked).summary
        assert any("absolute values of F" in each for each in summary["warnings"]) == warned
