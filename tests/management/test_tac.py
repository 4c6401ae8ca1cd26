"""The TAC of a model's rule, this year and in projections, against stocks that are worked out in plain numpy."""

import json
import re
import shutil
import tomllib

import numpy as np
import pytest
from scipy.optimize import brentq

import gmacs
import stock_by_hand as hand
from gmacs import InputError, Model
from gmacs.cli import _dispatch
from gmacs.report.harvest_rule import tac_cards, tac_working
from gmacs.report.names import Names
from gmacs.report.view import View
from gmacs.resources import harvest_rules
from management.generated_stocks import LAST, YEARS, document, draw
from management.plain_model import Advice, Stock, root, weighed
from models import catch_rows, index_rows
from quantity_models import partitioned
from stock_by_hand import course
from stocks import EXAMPLES, stock

BIG = np.array([0, 0, 0, 1, 1, 1]) * hand.WEIGHT
STARTS = hand.history()[0]
CLOSE = {"rel": 1e-8, "abs": 1e-9}


def with_rule(tac, rule=None, management=None, surveys=None, **changes):
    """The survey sees half of all the weight, at the start of the year."""
    model = hand.document({"rules": {"state": {"tac": tac} | (rule or {})}} | (management or {}))
    model["fleets"]["survey"] = {}
    model["data"]["indices"] = surveys or index_rows(fleet="survey")
    return model | {"quantities": {"big": {"min_size": 80}}, "indices": {"survey": {"catchability": 0.5}}} | changes


def evaluated(*arguments, **changes):
    return Model.from_dict(with_rule(*arguments, **changes)).evaluate()


def projected(model, **plan):
    return hand.projected({"years": 4} | plan, model, replicates=1)


def rate_at(numbers, which, catch):
    return brentq(lambda rate: hand.year(numbers, rate)[which] - catch, 0, 50, xtol=1e-13)


def test_each_name_is_of_its_own_year_and_moment():
    steps = {"now": "big", "before": "big[-1]", "spawners": "ssb[-1]", "usual": "mean(big[2002:2004])", "when": "year"}
    steps |= {"landed": "retained[-1]", "reported": "catch.landings[-2]", "seen": "indices.survey[-1]"}
    steps |= {"limit": "ofl", "status": "b_over_bmsy", "virgin": "unfished_ssb", "within": "abc_landings"}
    tac = evaluated("0.1 * now", {"steps": steps})["tac"]
    _, biomass, ofl, ofl_landings = hand.year(STARTS[-1], hand.f_ofl(STARTS[-1]))
    abc_landings = hand.year(STARTS[-1], rate_at(STARTS[-1], 2, 0.75 * ofl))[3]
    expected = {"now": STARTS[-1] @ BIG, "before": STARTS[-2] @ BIG, "spawners": hand.history()[1][-1], "when": 2009}
    expected |= {"usual": np.mean(STARTS[1:4], axis=0) @ BIG, "landed": hand.year(STARTS[-2], hand.PAST_F)[3]}
    expected |= {"reported": 230, "seen": 1600, "limit": ofl, "status": biomass / (0.35 * hand.UNFISHED)}
    assert tac["steps"] == pytest.approx(expected | {"virgin": hand.UNFISHED, "within": abc_landings}, **CLOSE)
    rate = rate_at(STARTS[-1], 3, 0.1 * STARTS[-1] @ BIG)
    found = [tac[key] for key in ("year", "value", "fishing_mortality", "dead", "abc_landings", "ofl_landings")]
    dead = hand.year(STARTS[-1], rate)[2]
    assert found == pytest.approx([2009, 0.1 * STARTS[-1] @ BIG, rate, dead, abc_landings, ofl_landings], **CLOSE)
    assert (tac["fleets"], tac["inputs"]["indices.survey[-1]"]) == (["pot"], {"2008": 1600})


@pytest.mark.parametrize(
    ("tac", "said"),
    [
        ("abc_landings", []),
        ("1.001 * abc_landings", ["that the ABC of"]),
        ("1.001 * retained_ofl", ["that the OFL of"]),
        ("1e6", ["cannot be landed", "that the OFL of"]),
        ("mean(indices.survey[-1:0]) / 100", ["without a value of indices.survey[-1:0] for 2009"]),
        ("indices.survey", ['no TAC for 2009 by the rule "state": indices.survey has no value for 2009']),
    ],
)
def test_warnings(tac, said):
    warnings = [each for each in evaluated(tac)["warnings"] if "TAC" in each]
    assert all(words in warning for words, warning in zip(said, warnings, strict=True))


def test_one_of_several_rules_is_in_force_and_needs_no_reference_points():
    rules = {"flat": {"tac": "50"}, "sized": {"tac": "big / 10"}, "empirical": {"tac": "catch.landings[-1] / 2"}}
    tac = evaluated("0", management={"rules": rules, "rule": "empirical", "reference_points": False})["tac"]
    assert (tac["value"], tac["needs_assessment"]) == (110, False)
    assert tac["other_rules"] == pytest.approx({"flat": 50, "sized": STARTS[-1] @ BIG / 10})


def test_a_closed_year_has_no_catch_but_an_unobserved_one_is_unknown():
    model = with_rule("catch.landings[-1] + 1", {"steps": {"discards": "catch.discards[2004]"}})
    model["data"]["catch"] = catch_rows([200] * 7) + catch_rows([9] * 3, series="discards", kind="discarded")
    model["fleets"].pop("trawl")
    tac = Model.from_dict(model).evaluate()["tac"]
    assert (tac["value"], tac["steps"]) == (1, {"discards": None})


@pytest.mark.parametrize(
    ("tac", "changes", "message"),
    [
        ("bigg", {}, 'management.rules.state.tac: line 1, column 1 of the formula: unknown name "bigg"; did you mean'),
        ("ssb", {}, '"ssb" is not known before the directed fleets start to fish'),
        ("exploitation_rate", {}, "is not known before"),
        ("big", {"quantities": {"big": {"timing": 0.5}}}, "is not known before"),
        ("big[2009]", {}, "expected years up to 2008"),
        ("mean(big[-9:-1])", {}, "2000 is before the model's first year"),
        (
            "x",
            {"quantities": {"x": {"formula": "2 * y"}, "y": {"formula": "total_biomass[next]"}}},
            "would not move on",
        ),
        ("x[-1]", {"quantities": {"x": {"years": [2001, 2003]}}}, '"x" is one number'),
        ("indices.surveys[-1]", {}, 'did you mean "indices.survey"'),
        ("indices.survey[-1]", {"surveys": index_rows(fleet="survey") * 2}, "more than one survey in 2001"),
        (
            "indices.survey[-1]",
            {"surveys": index_rows(fleet="survey", max_size=80) + index_rows([5], fleet="survey", min_size=80)},
            "of other animals or fleets in 2001 than in 2008",
        ),
        ("1", {"rule": {"steps": {"big": 1}}}, "is also the name of a quantity"),
        ("1", {"rule": {"fleets": "trawl"}}, "needs a directed fleet"),
        ("1", {"quantities": {"tac": {}}}, "another meaning in harvest rules"),
        ("abc", {"management": {"reference_points": False}}, "needs management.reference_points"),
        ("1", {"management": {"rule": "stat"}}, 'management.rule: unknown rule "stat"'),
        ("1", {"management": {"rules": {"a": {"tac": "1"}, "b": {"tac": "2"}}}}, "must name the one in force"),
        ("1", {"management": {"past_tacs": {2009: 5}}}, "expected a year up to 2008"),
        ("1", {"management": {"past_tacs": {"2007/08": 5}}}, "expected a year and its TAC"),
    ],
)
def test_what_a_rule_cannot_know_is_refused(tac, changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        evaluated(tac, **changes)


@pytest.mark.parametrize("early", [False, True])
def test_an_empirical_rule_sees_future_surveys_as_late_as_past_ones(early):
    rows = index_rows(fleet="survey")
    rows += [rows[-1] | {"year": 2009, "value": 900}] * early
    model = with_rule(
        "0.05 * mean(indices.survey[-1:0]) + 0.2 * catch.landings[-1] + catch.bycatch[-1] / 9", surveys=rows
    )
    numbers, surveys, landed, bycatch, expected = STARTS[-1], {row["year"]: row["value"] for row in rows}, 220, 220, []
    for year in range(2009, 2013):
        surveys.setdefault(year, 0.5 * numbers @ hand.WEIGHT)
        landed = 0.05 * np.mean([surveys[year - 1], surveys[year - 1 + early]]) + 0.2 * landed + bycatch / 9
        expected.append(landed)
        rate = rate_at(numbers, 3, landed)
        z = hand.M + hand.BYCATCH_F + rate * hand.SELECTED * (0.2 + 0.8 * hand.RETAINED)
        bycatch = hand.BYCATCH_F * hand.WEIGHT * numbers @ (-np.expm1(-z) / z)
        numbers = hand.year(numbers, rate)[0]
    analysis = projected(model)
    for quantity in ("tac", "retained"):
        assert course(analysis, quantity, "TAC") == pytest.approx(expected, **CLOSE)
    assert any("without sampling error" in each for each in analysis.summary["warnings"])


@pytest.mark.parametrize("share", [0.05, 0.9])
def test_with_the_control_rule_both_the_tac_and_the_abc_cap_fishing(share):
    numbers, expected = STARTS[-1], []
    for _ in range(4):
        by_abc = rate_at(numbers, 2, 0.75 * hand.year(numbers, hand.f_ofl(numbers))[2])
        expected.append(min(by_abc, rate_at(numbers, 3, share * numbers @ BIG)))
        numbers = hand.year(numbers, expected[-1])[0]
    analysis = projected(with_rule(f"{share} * big"), fishing=[0.01, 5], control_rule=True)
    assert course(analysis, "fishing_mortality", "F = 0.01, capped") == pytest.approx([0.01] * 4)
    for strategy in ("F = 5, capped", "TAC, capped"):
        assert course(analysis, "fishing_mortality", strategy) == pytest.approx(expected, **CLOSE)


def test_a_mean_of_the_latest_years_stays_behind_and_a_warning_says_so():
    analysis = projected(with_rule("recent / 20", quantities={"recent": {"min_size": 80, "years": [2007, 2008]}}))
    assert course(analysis, "tac", "TAC") == pytest.approx([np.mean(STARTS[6:8], axis=0) @ BIG / 20] * 4)
    assert any("stays that of 2007 to 2008" in each for each in analysis.summary["warnings"])


def test_the_report_shows_the_working():
    fit = Model.from_dict(with_rule("2 * a", {"steps": {"a": "max(total_biomass, 5000)"}})).fit()
    (card,), (listing,) = tac_cards(View(fit)), tac_working(View(fit))
    assert (card.title, card.value, card.notes[-1]) == ("TAC for 2009", "10,000", "More than the OFL allows")
    assert ["a", "max(total_biomass, 5000)", "5,000"] in Names([View(fit)]).in_listing(listing).rows


def test_a_tac_that_cannot_be_landed_is_reported():
    analysis = projected(with_rule("1e5"))
    assert course(analysis, "fishing_mortality", "TAC") == pytest.approx([10 * hand.F_35] * 4)
    assert any("in 1 of 1 futures, some year's TAC cannot be landed" in each for each in analysis.summary["warnings"])


@pytest.mark.parametrize(
    ("tac", "changes", "message"),
    [
        ("indices.survey[-1]", {"indices": {"survey": {"catchability": 0.5, "power": 0.8}}}, "as it has a power"),
        ("indices.survey", {}, "gives no TAC for 2009"),
        ("sqrt(2010.5 - year)", {}, "gives no TAC for 2011"),
    ],
)
def test_a_projection_without_a_tac_is_refused(tac, changes, message):
    with pytest.raises(InputError, match=message):
        projected(with_rule(tac, **changes))


@pytest.mark.parametrize("seed", range(1, 7))
def test_the_plain_model_has_the_same_tacs_under_a_minimum_size(seed):
    """These stocks have sexes, areas, seasons, blocks and changes for future years."""
    description = draw(seed)
    description["management"] |= {"minimum_size": 97, "projection": {"years": 4, "recruitment": {"method": "mean"}}}
    plain, index = Advice(Stock(description)), {year: 100.0 + year % 7 for year in YEARS}
    past, model = plain.stock, document(plain.stock)
    row = {"series": "cpue", "fleet": next(iter(past.fleets)), "season": past.season_names[0], "units": "numbers"}
    model["data"]["indices"] = [row | {"year": year, "value": value, "cv": 0.2} for year, value in index.items()]
    model |= {"indices": {"cpue": {"catchability": 0.5}}, "quantities": {"big": {"min_size": 90}}}
    text = "0.002 * (big + ssb[-2]) * (indices.cpue[-1] / mean(indices.cpue[-3:-1]))^0.3 + 0.1 * retained_ofl"
    model["management"] |= {"rules": {"a": {"tac": text + " + 0.2 * tac[-1]"}}, "past_tacs": {LAST: 3}}
    model = Model.from_dict(model)
    summary, points = model.evaluate(), plain.reference_points()
    assert summary["reference_points"]["status_level"] == points.pop("status_level")
    assert {key: summary["reference_points"][key] for key in points} == pytest.approx(points, **CLOSE)

    outcomes, tacs, rates = list(past.history[0]), [3], []
    for year in range(LAST + 1, LAST + 5):
        coming, numbers = plain.under(year), outcomes[-1].numbers

        def at(rate, coming=coming, numbers=numbers):
            return coming.year(numbers, rate, coming.recruits)

        def left(rate, coming=coming):
            landed = weighed(at(rate)["outcome"], coming.now, coming.fishing(rate), coming.now.landed)
            return tacs[-1] - landed[plain.directed].sum()

        biomass = (numbers * coming.now.weight[0])[:, 2:].sum() + outcomes[-2].spawners.sum()
        trend = index[year - 1] / np.mean([index[year - lag] for lag in (1, 2, 3)])
        limit = at(plain.control_rule(numbers, coming, coming.recruits)[1])
        tacs.append(0.002 * biomass * trend**0.3 + 0.1 * limit["retained"] + 0.2 * tacs[-1])
        rates.append(root(left, 10 * plain.fmsy) if left(10 * plain.fmsy) < 0 else 10 * plain.fmsy)
        index[year] = 0.5 * (numbers * coming.now.caught[0, 0]).sum()
        outcomes.append(at(rates[-1])["outcome"])
    analysis = gmacs.project(model, replicates=1, workers=1)
    assert summary["tac"]["value"] == pytest.approx(tacs[1], **CLOSE)
    assert course(analysis, "tac", "TAC") == pytest.approx(tacs[1:], **CLOSE)
    assert course(analysis, "fishing_mortality", "TAC") == pytest.approx(rates, **CLOSE)
    assert course(analysis, "ssb", "TAC") == pytest.approx([each.spawners.sum() for each in outcomes[-4:]], **CLOSE)


def test_a_fit_with_random_effects_keeps_its_rule_and_tac(tmp_path):
    """The fishery is in the winter, so the rule may look at the animals as that season starts."""
    where = {"sex": "male", "area": "south"}
    quantities = {"summer": {"where": where}, "winter": {"where": where, "season": "winter"}}
    quantities |= {"coming": {"formula": "summer[next]"}}
    rule = {"tac": "rate * winter", "max_increase": 9, "steps": {"rate": 0.02, "start": "summer", "last": "winter[-1]"}}
    management = {"rules": {"state": rule}, "past_tacs": {2008: 50}, "minimum_size": 88}
    model = partitioned(quantities=quantities, management=management)
    model["recruitment"]["deviations"] = {"sd": 0.4, "random": True}
    fit = Model.from_dict(model).fit()
    tac, named = fit.summary["tac"], fit.summary["quantities"]
    assert fit.summary["n_random"]
    assert tac["steps"]["start"] == pytest.approx(named["coming"]["estimate"], **CLOSE)
    assert tac["steps"]["last"] == pytest.approx(named["winter"]["estimate"]["2008"], **CLOSE)
    future = gmacs.project(fit, years=3, replicates=3, workers=1)
    assert course(future, "tac", "TAC") == pytest.approx(0.02 * course(future, "winter", "TAC"), **CLOSE)
    assert course(future, "retained", "TAC")[0] == pytest.approx(tac["value"], **CLOSE)
    Model.from_dict(model).save(tmp_path / "model")
    assert gmacs.load(tmp_path / "model").evaluate()["tac"] == Model.from_dict(model).evaluate()["tac"]


def test_a_year_later_the_rule_moves_on_and_needs_the_tac_that_was_set():
    model = with_rule("tac[-1] + a", {"steps": {"a": "big[2008] - big[-2]"}}, {"past_tacs": {2008: 7}})
    later = Model.from_dict(model).advance()
    assert any("its formula names 2008" in each for each in later.needs)
    assert later.evaluate()["tac"]["value"] is None
    tac = later.update({"management.past_tacs.2009": 9}).evaluate()["tac"]
    assert (tac["year"], tac["value"]) == (2010, 9)


def test_a_printed_rule_works_when_added_to_an_example(tmp_path, capsys):
    folder = shutil.copytree(EXAMPLES / "king_crab", tmp_path / "crab")
    with pytest.raises(SystemExit, match="0"):
        _dispatch(["rules", "index"])
    with (folder / "model.toml").open("a", encoding="utf-8") as file:
        file.write(capsys.readouterr().out + "[management.past_tacs]\n2024 = 1000\n")
    with pytest.raises(SystemExit, match="0"):
        _dispatch(["fit", str(folder), "--out", str(tmp_path / "out"), "--no-report"])
    assert json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))["tac"]["value"] == 1200
    assert re.search(r"TAC for 2025 +1200, by the rule index\n +threshold +0.25", capsys.readouterr().out)


def test_the_red_king_crab_rule_sees_what_the_survey_is_predicted_to():
    changes = tomllib.loads(harvest_rules()["red_king_crab"].read_text(encoding="utf-8"))
    changes["quantities"]["at_next"] = {"formula": "mature_males[next]"}
    summary = gmacs.load(stock("bbrkc")).update(changes).evaluate()
    assert summary["tac"]["inputs"]["mature_males"] == {
        "2025": pytest.approx(summary["quantities"]["at_next"]["estimate"])
    }
    assert summary["tac"]["value"] > 0
