"""F0.1, named quantities per recruit, and a minimum size, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

import gmacs
import stock_by_hand as hand
from gmacs import InputError, Model
from gmacs.results.state import State
from models import SIZES

M = hand.M
LANDED = {"crabs": {"catch": "retained", "units": "numbers"}, "value": {"formula": "3 * retained"}}


def equilibrium(model, **options):
    return gmacs.equilibrium(Model.from_dict(model), workers=1, **options)


@pytest.fixture(scope="module")
def uniform():
    """Every animal has the same weight and is fully selected, so F / (F + M) of the recruits are landed."""
    model = hand.document(recruitment={"stock_recruitment": {"steepness": 0.9}}) | {"weight": 2, "quantities": LANDED}
    model["fleets"] = {"pot": {"fishing": {"log_mean": -2}}}
    model["data"]["catch"] = model["data"]["catch"][:8]
    return equilibrium(model, yields=["crabs", "total_biomass"], fishing=[0.1])


def test_f_01_is_where_the_slope_is_a_tenth_of_the_first(uniform):
    points = uniform.summary["points"]
    for name in ("f_0.1", "f_0.1[crabs]"):
        assert points[name]["fishing_mortality"] == pytest.approx(M * (np.sqrt(10) - 1), rel=1e-7)
    assert points["f_0.1"]["per_recruit[crabs]"] == pytest.approx(1 - np.sqrt(0.1), rel=1e-7)
    missing = [each.split(":")[0] for each in uniform.summary["warnings"] if "per recruit" in each]
    assert missing == [f"there is no {each}" for each in ("max[crabs]", "f_0.1[total_biomass]", "max[total_biomass]")]


def test_named_quantities_per_recruit_and_in_all(uniform):
    table = uniform.table("quantities").query("fishing_mortality == 0.1").set_index("quantity")
    expected = {"crabs": 0.1 / (0.1 + M), "value": 0.6 / (0.1 + M), "total_biomass": 2 / -np.expm1(-0.1 - M)}
    assert table["per_recruit"][list(expected)].to_dict() == pytest.approx(expected)
    assert table["total"]["crabs"] == pytest.approx(expected["crabs"] * uniform.table("curves")["recruits"][0])


def test_f_01_and_the_peak_with_growth_discards_and_bycatch():
    def slope(rate):
        return (hand.settled(rate + 1e-5)[3] - hand.settled(rate - 1e-5)[3]) / 2e-5

    points = equilibrium(hand.document() | {"quantities": LANDED}, yields="value").summary["points"]
    for name, share in (("f_0.1", 0.1), ("f_0.1[value]", 0.1), ("max[value]", 0)):
        expected = brentq(lambda rate, share=share: slope(rate) - share * slope(0), 0.01, 10)
        assert points[name]["fishing_mortality"] == pytest.approx(expected, rel=1e-6)
    with pytest.raises(InputError, match='unknown yearly quantity "valu"'):
        equilibrium(hand.document() | {"quantities": LANDED}, yields="valu")


@pytest.mark.parametrize(
    ("fitted", "size", "future"),
    [
        (hand.RETAINED, 95, [0, 0, 0, 0, 0.5, 1]),
        (hand.RETAINED, 60, [0, 1, 1, 1, 1, 1]),
        ([0, 0, 0.3, 0.8, 0.6, 0], 62, [0, 0.64, 0.8, 0.8, 0.6, 0]),  # an upper limit, and legal animals discarded
        ([0.9] * 6, 80, [0, 0, 0, 0.9, 0.9, 0.9]),
    ],
)
def test_a_minimum_size_changes_future_retention_and_discards_but_not_the_past(fitted, size, future, monkeypatch):
    model = hand.document({"minimum_size": size})
    model["fleets"]["pot"]["retention"] = {"given": list(map(float, fitted))}
    model["quantities"] = {"keepers": {"fleet": "pot", "kind": "retained", "units": "numbers"}}
    monkeypatch.setattr(hand, "RETAINED", np.array(fitted))
    starts, biomass = hand.history()
    assert list(Model.from_dict(model).evaluate()["ssb"].values()) == pytest.approx(biomass)
    monkeypatch.setattr(hand, "RETAINED", np.array(future))
    steady = equilibrium(model, fishing=[0.4]).table("curves").iloc[0]
    assert list(steady[["spawning_biomass", "yield", "retained"]]) == pytest.approx(hand.settled(0.4)[1:])
    # Of the pot's discards a fifth die, and all of the trawl's.
    numbers, z = hand.settled(0.4)[0], M + 0.02 + 0.4 * hand.SELECTED * (0.2 + 0.8 * hand.RETAINED)
    discarded = hand.WEIGHT * numbers * -np.expm1(-z) / z @ (0.4 * hand.SELECTED * (1 - hand.RETAINED) + 0.02)
    assert steady["discarded"] == pytest.approx(discarded)
    analysis = hand.projected({"fishing": [0.4], "years": 1}, model, replicates=1)
    found = [hand.course(analysis, name)[0] for name in ("ssb", "catch", "retained", "keepers")]
    assert found == pytest.approx([*hand.year(starts[-1], 0.4)[1:], starts[-1] @ (hand.SELECTED * hand.RETAINED)])


def test_the_ofl_under_a_minimum_size_has_the_slope_of_finite_differences():
    def rule_at(kept):
        model = hand.document({"minimum_size": 85})
        curve = {"formula": "kept / (1 + exp((80 - size) / 5))", "kept": {"start": kept}}
        model["fleets"]["pot"]["retention"] = curve
        problem = Model.from_dict(model)._problem
        return State(problem, problem.start).control_rule, problem.start

    rule, x = rule_at(0.8)
    expected = (rule_at(0.8001)[0].now.ofl - rule_at(0.7999)[0].now.ofl) / 0.0002
    assert rule.quantities(x, threads=1)[1]["ofl"] == pytest.approx([expected], rel=1e-5)


def test_a_minimum_size_that_cannot_act_as_meant_is_reported():
    def warnings(limit, **pot):
        model = hand.document({"minimum_size": limit})
        model["fleets"]["pot"] |= pot
        return " ".join(Model.from_dict(model).evaluate()["warnings"])

    assert "minimum_size" not in warnings(80)
    assert "minimum_size: has no effect" in warnings({"size": 80, "fleets": "trawl"})
    assert "all the undersized animals that it catches die" in warnings(80, discard_mortality=[])
    with pytest.raises(InputError, match="expected a size below 110"):
        warnings(SIZES[-1] + 5)
