import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import gmacs
import stock_by_hand as hand
from stocks import EXAMPLES


def with_curve(curve, **slope):
    return hand.document(recruitment={"stock_recruitment": {"curve": curve, **slope}})


def long_run(rate, recruits_from):
    numbers, biomass = hand.settled(0)[:2]
    for _ in range(600):
        numbers, biomass, _, retained = hand.year(numbers, rate, hand.RECRUITS * recruits_from(biomass / hand.UNFISHED))
    return biomass, retained


def test_per_recruit_quantities_equal_a_long_projection():
    analysis = gmacs.equilibrium(gmacs.Model.from_dict(hand.document()), [0.35, 0.5], fishing=[0, 0.4, 3])
    for row in analysis.table("curves").to_dict("records"):
        wanted = hand.settled(row["fishing_mortality"], recruits=1)[1:]
        assert [row[f"{name}_per_recruit"] for name in ("spawning", "yield", "retained")] == pytest.approx(wanted)
    points = analysis.summary["points"]
    assert points["spr_35"]["fishing_mortality"] == pytest.approx(hand.F_35)
    assert points["spr_50"]["spawning_biomass"] == pytest.approx(0.5 * hand.UNFISHED)
    numbers = analysis.table("numbers_per_recruit").query("point == 'spr_35'")["numbers"]
    assert numbers.to_numpy() == pytest.approx(hand.settled(hand.F_35, recruits=1)[0])


@pytest.mark.parametrize(
    ("curve", "slope", "recruits_from"),
    [
        ("beverton_holt", {"compensation": 6}, lambda b: 6 * b / (1 + 5 * b)),
        ("beverton_holt", {"steepness": 0.5}, lambda b: 4 * b / (1 + 3 * b)),
        ("ricker", {"compensation": 4}, lambda b: b * 4 ** (1 - b)),
    ],
)
def test_msy_is_the_peak_of_long_projections(curve, slope, recruits_from):
    found = gmacs.equilibrium(gmacs.Model.from_dict(with_curve(curve, **slope))).summary["points"]["msy"]
    peak = minimize_scalar(lambda rate: -long_run(rate, recruits_from)[1], bounds=(0.05, 1.5), options={"xatol": 1e-7})
    assert found["fishing_mortality"] == pytest.approx(peak.x, rel=1e-5)
    assert (found["spawning_biomass"], found["retained"]) == pytest.approx(long_run(peak.x, recruits_from), rel=1e-5)


def test_fleets_share_fishing_as_allocated():
    document = hand.document()
    document["management"] = {"allocation": {"pot": 3, "trawl": 1}}
    analysis = gmacs.equilibrium(gmacs.Model.from_dict(document))
    rate = analysis.summary["points"]["spr_35"]["fishing_mortality"]
    assert hand.settled(0.75 * rate, bycatch=0.25 * rate)[1] == pytest.approx(0.35 * hand.UNFISHED)
    fleets = analysis.table("by_fleet").query("point == 'spr_35'")
    assert fleets["fleet_fishing_mortality"].tolist() == pytest.approx([0.75 * rate, 0.25 * rate])
    assert fleets["yield_per_recruit"].sum() == pytest.approx(hand.settled(0.75 * rate, 1, 0.25 * rate)[2])


def test_standard_errors_equal_those_of_the_control_rule():
    fit = gmacs.load(EXAMPLES / "king_crab").fit()
    errors = gmacs.equilibrium(fit).table("points").query("point == 'spr_35'").set_index("quantity")["se"]
    exact = fit.summary["standard_errors"]["reference_points"]
    assert [errors["fishing_mortality"], errors["spawning_biomass"]] == pytest.approx(
        [exact["fmsy"], exact["bmsy"]], rel=1e-3
    )


def test_life_history_alone_is_enough():
    summary = gmacs.equilibrium(EXAMPLES / "per_recruit").summary
    point = summary["points"]["spr_35"]
    assert point["recruits"] == pytest.approx(np.exp(9) * (8 - 1 / 0.35) / (8 - 1))
    assert summary["points"]["msy"]["retained"] > point["retained"]
