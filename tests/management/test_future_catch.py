"""Landings and limits in the coming years, where a closed form says what they must be."""

import pytest

import gmacs
from gmacs.management.control_rule import ControlRule
from gmacs.results.state import State
from models import bare, catch_rows


def with_fleets(management, **fleets):
    rows = [row for name in fleets for row in catch_rows(series=name, fleet=name)]
    fleets = {name: fleet | {"fishing": {"log_mean": -2.5}} for name, fleet in fleets.items()}
    return gmacs.Model.from_dict(bare(fleets=fleets, data={"catch": rows}, management=management))


def changing(early, late):
    return {"start": early, "phase": 0, "blocks": [{"from_year": 2005, "start": late}]}


@pytest.mark.parametrize(("conventions", "landed"), [("standard", 1), ("admb", 0.6 * 0.6 / 0.2)])
def test_landings_when_selectivity_and_retention_changed_together(conventions, landed):
    """Discards all live, so the landings are the deaths: 0.2 of a unit of F. ADMB's are the product of the means."""
    pot = {"selectivity": changing(1, 0.2), "retention": changing(0.2, 1), "discard_mortality": 0}
    rules = {"conventions": conventions, "averages": {"selectivity": [2001, 2008]}}
    points = with_fleets(rules, pot=pot).evaluate()["reference_points"]
    assert points["retained_ofl"] == pytest.approx(landed * points["ofl"])


def test_the_control_rule_leaves_the_part_of_an_idle_fleet_uncaught():
    plan = {"years": 1, "fishing": [5], "control_rule": True, "bycatch": False}
    model = with_fleets({"directed": ["pot"], "projection": plan}, pot={}, trawl={})
    table = gmacs.project(model, replicates=1, workers=1).table("projection").set_index("quantity")
    assert table.loc["catch", "mean"] == pytest.approx(0.75 * model.evaluate()["reference_points"]["ofl[pot]"])


def test_the_standard_figures_of_an_admb_model_have_the_standard_landings():
    pot = {"selectivity": changing(1, 0.2), "retention": changing(0.2, 1), "discard_mortality": 0}
    problem = with_fleets({"conventions": "admb", "averages": {"selectivity": [2001, 2008]}}, pot=pot)._problem
    year = ControlRule(problem, State(problem, problem.start).core, "standard").now.outcome
    assert year.retained == pytest.approx(year.dead)
