"""What shapes the past also holds in reference points, equilibria and projections."""

import numpy as np
import pytest
from scipy.optimize import brentq

import gmacs
import stock_by_hand as hand
from models import population

CHANGING = {"start": 0.9, "phase": 0, "blocks": [{"from_year": 2004, "start": 0.5}, {"from_year": 2007, "start": 0.7}]}


def beverton_holt(x, h):
    return 4 * h * x / (1 - h + (5 * h - 1) * x)


def projected(document, replicates=1, **plan):
    document["management"] |= {"projection": {"years": 5, "fishing": [0.8]} | plan}
    table = gmacs.project(gmacs.Model.from_dict(document), workers=1, replicates=replicates).table("projection")
    return {quantity: rows["mean"].to_numpy() for quantity, rows in table.groupby("quantity")}


@pytest.mark.parametrize(("years", "steepness"), [(None, 0.7), ([2002, 2005], 0.5)])
def test_the_future_has_the_steepness_of_the_curves_last_year(years, steepness):
    document = hand.document(recruitment={"stock_recruitment": {"steepness": CHANGING, "years": years}})
    found = gmacs.equilibrium(gmacs.Model.from_dict(document)).summary["points"]["spr_35"]
    level = brentq(lambda r: beverton_holt(0.35 * r, steepness) - r, 1e-3, 1)
    assert found["spawning_biomass"] == pytest.approx(level * 0.35 * hand.UNFISHED)
    course = projected(document)
    expected = hand.RECRUITS * beverton_holt(course["ssb"][:-1] / hand.UNFISHED, steepness)
    assert course["recruits"][1:] == pytest.approx(expected)


def test_steepness_given_for_future_years_acts_in_them():
    steepness = CHANGING | {"blocks": [*CHANGING["blocks"], {"years": [2011, 2012], "start": 0.3}]}
    document = hand.document(recruitment={"stock_recruitment": {"steepness": steepness}})
    course = projected(document)
    expected = beverton_holt(course["ssb"][:-1] / hand.UNFISHED, np.array([0.7, 0.3, 0.3, 0.7]))
    assert course["recruits"][1:] == pytest.approx(hand.RECRUITS * expected)
    document["management"]["conventions"] = "admb"
    with pytest.raises(gmacs.InputError, match=r"steepness\.blocks\[2011\]: future years change only"):
        projected(document)


@pytest.mark.parametrize("random", [False, True])
def test_a_projection_corrects_for_bias_only_where_a_ramp_does(random):
    def recruits(ramps):
        recruitment = {
            "stock_recruitment": {"steepness": 1},
            "deviations": {"sd": 0.6, "random": random},
            "bias_ramp": [{"where": {"area": area}, "years": [2001], "shares": [1]} for area in ramps],
        }
        document = hand.document(recruitment=recruitment) | {"population": population(areas=["north", "south"])}
        return projected(document, replicates=3)["recruits"]

    lowered = 1 if random else np.exp(-(0.6**2) / 2)
    assert recruits(["south"]) / recruits([]) == pytest.approx([(1 + lowered) / 2] * 5)


def test_spawning_part_way_through_the_season_of_fishing():
    document = hand.document() | {"spawning": {"season": "year", "timing": 0.4}}

    def spawners(numbers, rate, bycatch=hand.BYCATCH_F):
        killed = hand.SELECTED * (hand.RETAINED + (1 - hand.RETAINED) * hand.DISCARD_MORTALITY)
        return numbers * np.exp(-0.4 * (hand.M + rate * killed + bycatch)) @ (hand.WEIGHT * hand.MATURE)

    unfished = spawners(hand.settled(0, bycatch=0)[0], 0, 0)
    f_35 = brentq(lambda rate: spawners(hand.settled(rate)[0], rate) - 0.35 * unfished, 0, 20)
    found = gmacs.equilibrium(gmacs.Model.from_dict(document)).summary["points"]["spr_35"]
    assert (found["fishing_mortality"], found["spawning_biomass"]) == pytest.approx((f_35, 0.35 * unfished))
    assert projected(document)["ssb"][0] == pytest.approx(spawners(hand.history()[0][-1], 0.8))


def test_tier_4_weighs_mortality_by_the_spawners_at_the_time_of_spawning():
    mortality = np.linspace(0.8, 0.2, 6)
    document = hand.document({"tier": 4}) | {"natural_mortality": [*mortality], "spawning": {"timing": 0.5}}
    unfished = np.linalg.solve(np.eye(6) - (np.exp(-mortality)[:, None] * hand.GROWTH).T, hand.ARRIVALS)
    expected = np.average(mortality, weights=unfished * np.exp(-mortality / 2) * hand.WEIGHT * hand.MATURE)
    assert gmacs.Model.from_dict(document).evaluate()["reference_points"]["fmsy"] == pytest.approx(expected)
