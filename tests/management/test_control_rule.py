import numpy as np
import pytest

import gmacs
import stock_by_hand as hand
from gmacs.results.derived import derive
from gmacs.results.state import State
from stocks import EXAMPLES


def points(management=None, past_rate=hand.PAST_F):
    document = hand.document(management)
    document["fleets"]["pot"]["fishing"]["log_mean"] = np.log(past_rate)
    return gmacs.Model.from_dict(document).evaluate()["reference_points"]


@pytest.mark.parametrize(("past_rate", "beta", "level"), [(0.05, 0.25, "a"), (2.0, 0.25, "b"), (8.0, 0.95, "c")])
def test_tier_3(past_rate, beta, level):
    found, numbers = points({"beta": beta, "abc_share": 0.8}, past_rate), hand.history(past_rate)[0][-1]
    rate = hand.f_ofl(numbers, beta=beta)
    _, biomass, dead, retained = hand.year(numbers, rate)
    wanted = {"fmsy": hand.F_35, "bmsy": 0.35 * hand.UNFISHED, "fofl": rate, "ofl": dead, "abc": 0.8 * dead}
    wanted |= {"retained_ofl": retained, "b_over_bmsy": biomass / wanted["bmsy"]}
    assert found["status_level"] == level
    assert {name: found[name] for name in wanted} == pytest.approx(wanted, rel=1e-7, abs=1e-9)


def test_tier_4():
    found, (numbers, biomass) = points({"tier": 4, "gamma": 0.8}), hand.history()
    rate = hand.f_ofl(numbers[-1], 0.8 * hand.M, np.mean(biomass))
    wanted = [0.8 * hand.M, np.mean(biomass), rate, hand.year(numbers[-1], rate)[2]]
    assert [found[name] for name in ("fmsy", "bmsy", "fofl", "ofl")] == pytest.approx(wanted, rel=1e-7)


def test_a_target_out_of_reach_is_said_to_be():
    summary = gmacs.Model.from_dict(hand.document({"spr_target": 0.99})).evaluate()
    assert summary["reference_points"] == {}
    assert any("no reference points" in warning for warning in summary["warnings"])


def test_a_survey_has_no_fishing_mortality():
    assert gmacs.load(EXAMPLES / "king_crab").evaluate()["reference_points"]["fmsy[survey]"] == 0


@pytest.mark.parametrize("tier", [3, 4])
@pytest.mark.parametrize("past_rate", [0.05, 2.0])
def test_implicit_gradients_equal_differences(tier, past_rate):
    document = hand.document({"tier": tier}, {"log_mean": {"start": 7}})
    document["natural_mortality"] = {"start": 0.25}
    document["fleets"]["pot"] |= {
        "fishing": {"log_mean": {"start": np.log(past_rate)}},
        "discard_mortality": {"start": 0.2},
    }
    problem = gmacs.Model.from_dict(document)._problem
    steps = 1e-6 * np.eye(len(problem.names))
    for name, quantity in derive(State(problem, problem.start), np.eye(len(steps)))[1].items():
        above, below = (
            [derive(State(problem, problem.start + sign * step))[1][name].estimate[0] for step in steps]
            for sign in (1, -1)
        )
        assert quantity.slopes[0] == pytest.approx((np.array(above) - below) / 2e-6, rel=1e-5, abs=1e-5), name
