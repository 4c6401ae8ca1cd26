import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq

import gmacs
import stock_by_hand as hand
from stock_by_hand import course, projected
from stocks import EXAMPLES


def by_hand(rate_at, years=6, **conditions):
    numbers, rows = hand.history()[0][-1], []
    for _ in range(years):
        numbers, *outcome = hand.year(numbers, rate_at(numbers), **conditions)
        rows.append(outcome)
    return np.array(rows).T


def rate_catching(numbers, which, catch, most):
    def over(rate):
        return hand.year(numbers, rate)[which] - catch

    return most if over(most) <= 0 else brentq(over, 0, most) if over(0) < 0 else 0


@pytest.mark.parametrize(
    ("plan", "rate", "conditions"),
    [
        ({"fishing": [0.7]}, 0.7, {}),
        ({"fishing": [2], "relative": True}, 2 * hand.PAST_F, {}),
        ({"fishing": [0.7], "bycatch": False}, 0.7, {"bycatch": 0}),
        ({"fishing": [0.7], "recruitment": {"method": "mean", "mean": 400}}, 0.7, {"recruits": 400}),
    ],
)
def test_fixed_fishing(plan, rate, conditions):
    analysis = projected(plan, replicates=2)
    found = [course(analysis, quantity) for quantity in ("ssb", "catch", "retained")]
    assert np.array(found) == pytest.approx(by_hand(lambda _: rate, **conditions), rel=1e-8)


def test_the_control_rule_caps_catch_at_the_abc():
    def rate_at(numbers):
        return rate_catching(numbers, 2, 0.75 * hand.year(numbers, hand.f_ofl(numbers))[2], 5)

    assert course(projected({"fishing": [5], "control_rule": True}, replicates=1), "ssb") == pytest.approx(
        by_hand(rate_at)[0]
    )
    usual = projected({}, replicates=1)
    assert course(usual, "ssb", "ABC") == pytest.approx(by_hand(rate_at)[0])
    assert course(usual, "catch", "OFL") == pytest.approx(by_hand(hand.f_ofl)[1])


@pytest.mark.parametrize(("threshold", "legal_rate"), [(0.5, 0.25), (0.5, 0.03), (0.99, 0.25)])
def test_a_state_harvest_strategy(threshold, legal_rate):
    legal, reference = np.array([0, 0, 0, 1, 1, 1]), np.mean(hand.history()[0][:3], axis=0) @ hand.MATURE

    def rate_at(numbers):
        mature = numbers @ hand.MATURE
        allowed = min(0.1 * min(mature / reference, 1) * mature * 0.6, legal_rate * (numbers @ legal) * 0.9)
        return rate_catching(numbers, 3, allowed * (mature >= threshold * reference), 1)

    state = {
        "reference_years": [2001, 2003],
        "mature_weight": 0.6,
        "legal_weight": 0.9,
        "legal": {"given": legal.tolist()},
    }
    plan = {
        "fishing": [1],
        "control_rule": True,
        "state_harvest": state | {"threshold": threshold, "legal_rate": legal_rate},
    }
    assert course(projected(plan, replicates=1), "retained") == pytest.approx(by_hand(rate_at)[2], abs=1e-6)


@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
def test_a_tuned_curve_has_its_msy_at_f_msy(curve):
    levels = [hand.F_35 * factor for factor in (0.97, 1, 1.03)]
    analysis = projected({"years": 300, "fishing": levels, "recruitment": {"method": curve, "lag": 2}})
    last = analysis.table("projection").query("year == 2308").set_index("quantity")["mean"]
    below, at, above = last["retained"]
    assert last["b_over_bmsy"].iloc[1] == pytest.approx(1, rel=1e-5)
    assert at > max(below, above)


def test_recruits_follow_the_spawners_of_lag_years_before():
    analysis = projected({"fishing": [1], "recruitment": {"method": "beverton_holt", "steepness": 0.5, "lag": 3}})
    parents = np.array([*hand.history()[1][-3:], *course(analysis, "ssb")[:3]]) / hand.UNFISHED
    assert course(analysis, "recruits") == pytest.approx(hand.RECRUITS * 4 * parents / (1 + 3 * parents))


def test_noise_is_lognormal_and_autocorrelated():
    noise = {"method": "mean", "mean": 1000, "sd": 0.5, "correlation": 0.8, "first_deviation": 2}
    analysis = projected({"years": 3, "fishing": [0], "recruitment": noise}, replicates=2000)
    centre, sd = 2 * 0.8 ** np.arange(3), np.sqrt(1 - 0.64 ** np.arange(3))
    for column, z in (("median", 0), ("upper", 1.96)):
        assert course(analysis, "recruits", column=column) == pytest.approx(
            1000 * np.exp(0.5 * (centre + z * sd) - 0.125), rel=0.06
        )


def test_rebuilding_probability_is_the_chance_of_a_good_year():
    starts = [np.log(6)] * 2 + [0] * 6
    document = hand.document(recruitment={"deviations": {"start": starts, "phase": 0}})
    usual, good = (
        course(projected({"years": 2, "fishing": [0], "recruitment": {"years": years}}, document), "ssb")[1]
        for years in (2008, 2001)
    )
    analysis = projected({"years": 2, "fishing": [0], "bmsy": (usual + good) / 2}, document, replicates=1000)
    assert analysis.table("rebuilding")["probability"][1] == pytest.approx(0.25, abs=0.045)


def test_the_distribution_of_the_ofl():
    fit = gmacs.load(EXAMPLES / "king_crab").fit()
    ofl, se = fit.reference_points["ofl"], fit.summary["standard_errors"]["reference_points"]["ofl"]
    plain = gmacs.project(fit, years=1, replicates=1, p_star=0.3).summary["abc"]
    assert plain["by_p_star"] == pytest.approx(stats.lognorm.ppf(0.3, se / ofl, scale=ofl))
    assert plain["by_buffer"] == pytest.approx(fit.reference_points["abc"])
    drawn = gmacs.project(fit, years=1, fishing=[0], draws=300, p_star=0.3, workers=1)
    values = drawn.table("ofl_draws")["ofl"]
    assert values.std() == pytest.approx(se, rel=0.15)
    assert (values < drawn.summary["abc"]["by_p_star"]).mean() == pytest.approx(0.3, abs=0.005)
