"""ADMB's figures, and the standard ones beside them."""

import pytest

import gmacs
import stock_by_hand as hand
from models import catch_rows
from stocks import stock


def in_two_seasons(**management):
    """Fished half as hard in each half of the year, which changes nothing."""
    document = hand.document({"tier": 4, **management})
    document["seasons"][:1] = [{"name": name, "duration": 0.5} for name in ("year", "late")]
    for fleet in document["fleets"].values():
        fleet["fishing"]["log_mean"] -= 0.6931471805599453
    document["data"]["catch"] += catch_rows(season="late")
    document["data"]["catch"] += catch_rows(season="late", series="bycatch", fleet="trawl", kind="discarded")
    return gmacs.Model.from_dict(document).evaluate()


@pytest.mark.parametrize("marks", [{"conventions": "admb"}, {"equilibrium_seasons": "growth_year"}])
def test_admbs_figure_comes_with_the_standard_one(marks):
    numbers, biomass = hand.history()
    right = hand.year(numbers[-1], hand.f_ofl(numbers[-1], hand.M, sum(biomass) / 8))[2]
    twice = hand.year(numbers[-1], hand.f_ofl(numbers[-1], 2 * hand.M, sum(biomass) / 8))[2]
    assert in_two_seasons()["reference_points"]["ofl"] == pytest.approx(right)
    summary = in_two_seasons(**marks)
    points = summary["reference_points"]
    assert (points["ofl"], points["ofl_by_standard_conventions"]) == pytest.approx((twice, right))
    (note,) = summary["warnings"]
    assert f"{twice:.5g}" in note
    assert f"{right:.5g}" in note


def test_figures_that_agree_get_no_warning():
    summary = gmacs.Model.from_dict(hand.document({"conventions": "admb"})).evaluate()
    assert summary["reference_points"]["ofl_by_standard_conventions"] == pytest.approx(
        summary["reference_points"]["ofl"]
    )
    assert summary["warnings"] == []


def test_admbs_seasons_are_refused_under_the_standard_conventions():
    with pytest.raises(gmacs.InputError, match="equilibrium_seasons goes with"):
        in_two_seasons(conventions="standard", equilibrium_seasons="growth_year")


def test_admbs_counts_are_not_those_of_a_projection():
    plan = {"years": 1, "fishing": [0], "replicates": 2, "recruitment": {"method": "mean", "sd": 0.5}}
    assert hand.projected(plan, hand.document({"conventions": "admb"})).summary["futures"] == 400
    own = hand.projected(plan).summary
    assert own["futures"] == 2
    assert any("from 2 futures are rough" in note for note in own["warnings"])


def test_bbrkc_settles_at_b_msy():
    folder = stock("bbrkc")
    document = gmacs.load(folder, par=folder / "reference" / "optimum.par")._source.spec.model_dump(exclude_unset=True)
    points = gmacs.Model.from_dict(document).evaluate()["reference_points"]
    document["management"]["projection"] = {
        "years": 150,
        "fishing": [points["fmsy"]],
        "recruitment": {"method": "mean"},
    }
    analysis = gmacs.project(gmacs.Model.from_dict(document), workers=1)
    assert hand.course(analysis, "b_over_bmsy")[-1] == pytest.approx(1, rel=1e-5)
