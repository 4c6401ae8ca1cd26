"""A rule's TAC from given values, each worked out by hand; and the rules that come with gmacs."""

import math
import re
import tomllib

import pytest

from gmacs.errors import SpecError
from gmacs.management.harvest_rule import Knowledge, Rule
from gmacs.resources import harvest_rules
from gmacs.spec.harvest_rules import HarvestRule
from gmacs.spec.model import validated_part
from stocks import ROOT

YEAR = 2025
SURVEY = {"indices.survey": {2019: 10, 2021: 20, 2022: 40, 2023: 80, 2024: 160, 2025: 320}}


def rule(tac, **keys):
    return validated_part(HarvestRule, {"tac": tac} | keys)


def decided(tac, known=None, **keys):
    return Rule(rule(tac, **keys)).decide(known or Knowledge(YEAR, observations=SURVEY))


def shipped(name, **steps):
    table = tomllib.loads(harvest_rules()[name].read_text(encoding="utf-8"))["management"]["rules"][name]
    return Rule(validated_part(HarvestRule, table | {"steps": table["steps"] | steps}))


def with_past(now, past, first, last):
    """Years outside the reference period are far off, so that a slip of a year shows."""
    return {year: past if first <= year <= last else 1e9 for year in range(1975, YEAR)} | {YEAR: now}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("indices.survey", 320),
        ("indices.survey[0]", 320),
        ("indices.survey[-1]", 160),
        ("indices.survey[2022]", 40),
        ("sum(indices.survey[-2:0])", 560),
        ("mean(indices.survey[2019:2021])", 15),
        ("mean(indices.survey[2023:-1]) / mean(indices.survey[2021:2022])", 4),
        ("mean(indices.survey[-1:-1])", 160),
        ("year + year[-1]", 4049),
        # The slope of a regression on year, for a survey that doubles each year.
        (
            "sum((year[-3:0] - mean(year[-3:0])) * log(indices.survey[-3:0])) / sum((year[-3:0] - mean(year[-3:0]))^2)",
            math.log(2),
        ),
        ("where(year > 2000, 7, indices.survey[2020])", 7),
        ("100 - indices.survey", 0),
    ],
)
def test_the_years_that_a_name_reads(text, expected):
    assert decided(text).tac == pytest.approx(expected)


def test_steps_may_come_in_any_order_and_are_reported_as_written():
    decision = decided("c + 1", steps={"c": "a * b", "b": "a + indices.survey[-3]", "a": 2})
    assert (decision.tac, list(decision.steps.items())) == (85, [("c", 84), ("b", 42), ("a", 2)])


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("indices.survey[-5]", "indices.survey has no value for 2020"),
        ("min(1, mean(indices.survey[2000:2005]))", "indices.survey has no value for 2000 to 2005"),
        ("where(tac[-1] > 5, 1, 2)", "management.past_tacs has no value for 2024"),
        ("sum(year[-6:-4] * indices.survey[-6:-4])", "do not have values for the same years"),
        ("1 / (year - 2025)", "its formula is not a finite number"),
    ],
)
def test_there_is_no_tac_without_what_it_needs(text, fault):
    decision = decided(text)
    assert math.isnan(decision.tac)
    assert fault in decision.fault


@pytest.mark.parametrize(
    ("wanted", "last", "expected"),
    [(200, 100, 120), (10, 100, 70), (90, 100, 90), (0, 100, 0), (200, 0, 200), (0, None, 0), (90, None, math.nan)],
)
def test_limits_on_change_hold_between_open_years(wanted, last, expected):
    known = Knowledge(YEAR, tacs={2023: 5} | ({} if last is None else {2024: last}))
    decision = decided(str(wanted), known, max_increase=0.2, max_decrease=0.3)
    assert (decision.tac, decision.by_formula) == pytest.approx((expected, wanted), nan_ok=True)


def test_a_rule_says_what_it_needs():
    needs = rule("min(a, abc) + tac[-1]", steps={"a": "legal * catch.pot[-1] + ssb[-1] + year"}).needs()
    assert (needs, needs.assessment) == ((("legal", "ssb"), ("abc",), ("catch.pot",), True), True)
    empirical = shipped("index").node.needs()
    assert (empirical, empirical.assessment) == (((), (), ("catch.landings", "indices.survey"), True), False)


@pytest.mark.parametrize(
    ("tac", "steps", "message"),
    [
        ("tac", {}, "tac: line 1, column 1 of the formula: this is not known when the TAC is set"),
        ("mean(catch.pot[-2:0])", {}, "catch.pot[-1] is that of the year before"),
        ("a", {"a": "2 * x[last]"}, "steps.a: line 1, column 5 of the formula: expected a year"),
        ("mean(x[-1:-3])", {}, "expected the earlier year first"),
        ("mean(x[-3:2010])", {}, "expected the earlier year first"),
        ("x[-3:-1]", {}, "is a list"),
        ("mean(x)", {}, "mean needs a list"),
        ("ofl[-1]", {}, "takes no year"),
        ("a[-1]", {"a": 1}, 'the step "a" is one number'),
        ("a", {"a": "b", "b": "a + 1"}, "these steps depend on each other"),
        ("abc", {"abc": 1}, "already has a meaning"),
        ("a", {"a": True}, "expected a number, or a formula"),
        ("a", {"a": math.nan}, "expected a number, or a formula"),
        ("a", {"a": "open(1)"}, 'unknown function "open"'),
    ],
)
def test_a_malformed_rule_is_refused(tac, steps, message):
    with pytest.raises(SpecError, match=re.escape(message)):
        rule(tac, steps=steps)


@pytest.mark.parametrize(
    ("females", "matings", "pounds", "legal", "crabs"),
    [
        (8.3e6, 20e6, 60e6, 8e6, 0),
        (8.4e6, 20e6, 14.4e6, 8e6, 0),
        (8.4e6, 20e6, 14.5e6, 8e6, 1e6),
        (10e6, 20e6, 34.75e6, 8e6, 1.25e6),
        (10e6, 20e6, 55e6, 8e6, 1.5e6),
        (40e6, 20e6, 60e6, 8e6, 1e6),  # half of the females are mated, so ESB is 30 million pounds
        (10e6, 20e6, 60e6, 2e6, 1e6),
    ],
)
def test_red_king_crab(females, matings, pounds, legal, crabs):
    values = {"mature_males": 10e6, "legal_males": legal, "mature_females": females, "possible_matings": matings}
    values |= {"mature_female_biomass": pounds, "all_legal_males": 9e6, "all_legal_biomass": 54e6}
    assert shipped("red_king_crab", pounds_per_unit=1).decide(Knowledge(YEAR, values)).tac == pytest.approx(6 * crabs)


@pytest.mark.parametrize(
    ("mature", "legal", "crabs"),
    [(240, 200, 0), (250, 200, 9.375), (800, 500, 96), (2000, 1500, 300), (2000, 600, 150)],
)
def test_golden_king_crab(mature, legal, crabs):
    values = {"mature_males": with_past(mature, 1000, 1985, 2017), "legal_males": legal, "legal_biomass": 2 * legal}
    assert shipped("golden_king_crab").decide(Knowledge(YEAR, values)).tac == pytest.approx(2 * crabs)


@pytest.mark.parametrize(
    ("males", "females", "preferred", "tac"),
    [
        (24, 10, 100, 0),
        (25, 10, 100, 1.25),
        (200, 2, 100, 10),
        (62.5, 6.25, 100, 5.46875),  # both halfway up their ramps: 0.05 + 0.15 / 4
        (62.5, 30, 100, 7.8125),
        (200, 6.25, 100, 25),
        (150, 30, 100, 30),
        (150, 30, 40, 14),
    ],
)
def test_tanner_crab(males, females, preferred, tac):
    values = {"mature_male_biomass": with_past(males, 100, 1982, 2018), "preferred_biomass": preferred}
    values |= {"mature_female_biomass": with_past(females, 10, 1982, 2018)}
    assert shipped("tanner_crab", old_shell_share=0.5).decide(Knowledge(YEAR, values)).tac == pytest.approx(tac)


@pytest.mark.parametrize(
    ("mature", "preferred", "tac"), [(99, 100, 0), (100, 100, 8), (250, 100, 13.004), (400, 100, 18), (900, 20, 8.12)]
)
def test_snow_crab(mature, preferred, tac):
    values = {"mature_biomass": with_past(mature, 400, 1983, 2024), "mature_male_biomass": 80}
    known = Knowledge(YEAR, values | {"preferred_biomass": preferred})
    assert shipped("snow_crab", old_shell_share=0.4).decide(known).tac == pytest.approx(tac)


@pytest.mark.parametrize(("recent", "last", "tac"), [(2, 50, 0), (9, 50, 45), (30, 55, 60), (5, 50, 40), (11, 40, 48)])
def test_the_index_rule(recent, last, tac):
    survey = with_past(1e9, 10, 2005, 2020) | {2022: recent - 1, 2023: recent, 2024: recent + 1}
    seen = {"indices.survey": survey, "catch.landings": with_past(1e9, 50, 2005, 2020)}
    assert shipped("index").decide(Knowledge(YEAR, observations=seen, tacs={2024: last})).tac == pytest.approx(tac)


def test_the_manual_shows_each_rule_as_it_is_installed():
    page = (ROOT / "docs" / "harvest-rules.md").read_text(encoding="utf-8")
    texts = [path.read_text(encoding="utf-8") for path in harvest_rules().values()]
    assert [text in page for text in texts] == [True] * 5
