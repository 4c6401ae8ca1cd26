"""Named quantities in projections, and as the definition of spawning biomass."""

import numpy as np
import pytest

import gmacs
import stock_by_hand as by_hand
from gmacs import Model, figures
from models import SIZES, YEARS, fished, index_rows, logistic, seasons
from quantity_models import above, at_size, partitioned


def projected(analysis, name, strategy):
    table = analysis.table("projection")
    return table[(table["quantity"] == name) & (table["strategy"] == strategy)]["mean"].to_numpy()


def test_a_projection_has_them_under_each_strategy_with_future_blocks():
    document = by_hand.document()
    middle = {"start": 60, "phase": 0, "blocks": [{"from_year": 2011, "start": 70}]}
    q = {"start": 0.8, "phase": 0, "blocks": [{"years": [2012, 2012], "start": 0.4}]}
    limit = {"start": 80, "phase": 0, "blocks": [{"from_year": 2010, "start": 90}]}
    document["fleets"]["survey"] = {"selectivity": {"curve": "logistic", "size_50": middle, "size_95": 90}}
    document["data"]["indices"] = index_rows(fleet="survey")
    document["indices"] = {"survey": {"catchability": q}}
    document["quantities"] = {
        "legal": {"units": "numbers", "curve": {"formula": "size > limit", "limit": limit}},
        "seen": {"fleet": "survey", "catchability": "survey"},
        "relative": {"formula": "ssb / ssb[last] + year"},
        "once": {"years": 2003},
    }
    analysis = gmacs.project(Model.from_dict(document), years=5, fishing=[0, 0.4], workers=1)
    past, spawning = by_hand.history()
    for rate in (0, 0.4):
        numbers, expected = past[-1], []
        for year in range(2009, 2014):
            after, ssb, dead, _ = by_hand.year(numbers, rate)
            biomass = numbers * by_hand.WEIGHT
            expected.append(
                {
                    "legal": numbers @ ((80 if year < 2010 else 90) < SIZES),
                    "seen": (0.4 if year == 2012 else 0.8) * biomass @ logistic(60 if year < 2011 else 70, 90),
                    "relative": ssb / spawning[-1] + year,
                    "total_biomass": biomass.sum(),
                    "exploitation_rate": dead / biomass.sum(),
                }
            )
            numbers = after
        for name in expected[0]:
            found = projected(analysis, name, f"F = {rate}")
            assert found == pytest.approx([each[name] for each in expected], rel=1e-9), name
    assert "once" not in set(analysis.table("projection")["quantity"])
    assert len(figures.projected_quantities(analysis).axes) == 5


def test_a_projected_quantity_meets_the_same_limits_luck_and_future_biology_as_the_stock():
    document = partitioned(management={"tier": 4}, spawning={"season": "winter"})
    document["weight"]["coefficient"] = {"start": 1e-6, "phase": 0, "blocks": [{"from_year": 2010, "start": 2e-6}]}
    document["quantities"] |= {
        "spawners": {"where": {"sex": "male", "maturity": "mature"}, "season": "winter"},
        "deaths": {"catch": "dead"},
    }
    analysis = gmacs.project(Model.from_dict(document), years=3, replicates=3, workers=1)
    for strategy in ("ABC", "OFL"):
        for name, same in (("spawners", "ssb"), ("deaths", "catch")):
            assert projected(analysis, name, strategy) == pytest.approx(projected(analysis, same, strategy), rel=1e-12)
        assert projected(analysis, "deaths", strategy).min() > 0


@pytest.mark.parametrize("tier", [3, 4])
@pytest.mark.parametrize("unfished", ["seasonal", "yearly"])
def test_spawning_biomass_by_a_quantity_is_that_of_the_same_maturity_curve(tier, unfished):
    def model(**changes):
        state = {"reference_years": [2001, 2008], "legal": {"given": above(90).tolist()}}
        state |= {"rate": 0.1, "threshold": 0.2, "legal_rate": 0.25, "mature_weight": 0.7, "legal_weight": 0.9}
        relation = {"stock_recruitment": {"steepness": 0.7, "unfished_biomass": unfished}}
        document = by_hand.document({"tier": tier, "projection": {"state_harvest": state}}, relation)
        document["natural_mortality"] = {"given": np.linspace(0.4, 0.15, 6).tolist()}
        return Model.from_dict(document | changes).fit()

    big = {"big": {"min_size": 85, "season": "end", "label": "Males over 85 mm"}}
    named = model(quantities=big, spawning={"quantity": "big"})
    by_curve, other = model(maturity={"given": above(85).tolist()}), model()
    assert named.ssb.to_numpy() == pytest.approx(by_curve.ssb, rel=1e-12)
    points, expected = (each.table("reference_points")["estimate"].to_numpy() for each in (named, by_curve))
    assert points == pytest.approx(expected, rel=1e-9)
    assert named.reference_points["fmsy"] != pytest.approx(other.reference_points["fmsy"], rel=0.01)
    ours, theirs = (gmacs.project(each, years=4, workers=1) for each in (named, by_curve))
    for name in ("ssb", "catch", "recruits"):
        assert projected(ours, name, "ABC") == pytest.approx(projected(theirs, name, "ABC"), rel=1e-9)
    assert figures.spawning_biomass(named).axes[0].get_ylabel() == "Males over 85 mm (t)"


def test_spawning_biomass_can_count_immature_animals_of_one_area():
    big = {"where": {"sex": "female", "area": "south"}, "min_size": 75, "season": "winter"}
    fit = Model.from_dict(partitioned(quantities={"big": big}, spawning={"quantity": "big"})).fit(standard_errors=False)
    expected = at_size(fit, "winter", "female", "south") @ (by_hand.WEIGHT * above(75))
    assert fit.ssb.to_numpy() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("fishing", ["continuous", "instantaneous", "pulse"])
def test_spawning_within_a_season_is_at_the_quantitys_timing(fishing):
    year = seasons(("year", 1, "growth survival recruitment"), fishing=fishing)
    document = fished(seasons=year, quantities={"big": {"min_size": 80, "timing": 0.7}}, spawning={"quantity": "big"})
    found = Model.from_dict(document).evaluate()
    by_curve = fished(seasons=year, maturity={"given": above(80).tolist()}, spawning={"timing": 0.7})
    assert found["ssb"] == pytest.approx(Model.from_dict(by_curve).evaluate()["ssb"], rel=1e-12)
    assert found["ssb"] == pytest.approx(found["quantities"]["big"]["estimate"], rel=1e-12)


def test_a_model_whose_spawners_are_a_quantity_needs_no_maturity():
    document = fished(quantities={"big": {"min_size": 80}}, spawning={"quantity": "big"})
    del document["maturity"]
    found = Model.from_dict(document).evaluate()
    assert found["ssb"] == pytest.approx(found["quantities"]["big"]["estimate"])
    assert len(found["ssb"]) == len(YEARS)
