"""The fallback tiers, against a Kalman filter and hand calculation. The surveys are made up."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import gmacs
from gmacs import InputError

SURVEY = pd.DataFrame(
    {
        "year": [2010, 2011, 2013, 2014, 2017, 2018, 2020],
        "biomass": [900.0, 1200, 1500, 1100, 600, 450, 520],
        "cv": [0.2, 0.15, 0.3, 0.2, 0.25, 0.1, 0.2],
    }
)
CATCH = pd.DataFrame({"year": ["2001/02", "2002/03", "2003/04", "2004/05"], "catch": [10, 0, 50, 400], "units": "t"})


def kalman(log_sd):
    """The likelihood given the first survey, and the smoothed means and variances of log biomass."""
    seen = {row.year: (math.log(row.biomass), math.log(1 + row.cv**2)) for row in SURVEY.itertuples()}
    step, nll, filtered = math.exp(2 * log_sd), 0.0, [seen[2010]]
    for year in range(2011, 2021):
        mean, variance = filtered[-1][0], filtered[-1][1] + step
        if year in seen:
            miss, total = seen[year][0] - mean, variance + seen[year][1]
            nll += 0.5 * (math.log(total) + miss**2 / total)
            mean, variance = mean + variance / total * miss, variance - variance**2 / total
        filtered.append((mean, variance))
    smooth = [filtered[-1]]
    for mean, variance in filtered[-2::-1]:
        gain, (later, its_variance) = variance / (variance + step), smooth[0]
        smooth.insert(0, (mean + gain * (later - mean), variance + gain**2 * (its_variance - variance - step)))
    return nll, *np.array(smooth).T


def test_the_walk_is_the_kalman_smoother_with_the_error_of_its_variance():
    found = gmacs.fallback(SURVEY, natural_mortality=0.2)
    best, h = optimize.brent(lambda each: kalman(each)[0], brack=(-3, -1), tol=1e-10), 1e-3
    (below, low, _), (at, mean, variance), (above, high, _) = (kalman(best + k * h) for k in (-1, 0, 1))
    variance = variance + ((high - low) / (2 * h)) ** 2 / ((below - 2 * at + above) / h**2)
    table = found.table("smoothed")
    assert found.summary["process_sd"] == pytest.approx(math.exp(best), rel=1e-5)
    assert list(table.year) == list(range(2010, 2021))
    assert list(table.estimate) == pytest.approx(np.exp(mean), rel=1e-6)
    assert list(table.log_se) == pytest.approx(np.sqrt(variance), rel=1e-5)
    assert list(table.upper) == pytest.approx(np.exp(mean + 1.959964 * np.sqrt(variance)), rel=1e-5)


@pytest.mark.parametrize(
    ("last", "tier", "status", "fofl"), [(300, "4a", 1.5, 0.2), (110, "4b", 0.55, 0.1), (40, "4c", 0.2, 0)]
)
def test_tier_4_by_hand(last, tier, status, fofl):
    # Surveys this exact are not smoothed, and a year between two is their geometric mean, 200.
    survey = pd.DataFrame({"year": [2000, 2002, 2003, 2004], "biomass": [400, 100, 100, last], "cv": 1e-4})
    found = gmacs.fallback(survey, natural_mortality=0.2, bmsy_years=(2000, 2003), abc_share=0.8).summary["tier_4"]
    assert (found["tier"], found["year"]) == (tier, 2004)
    assert [found[name] for name in ("bmsy", "b_over_bmsy", "fofl", "ofl", "abc")] == pytest.approx(
        [200, status, fofl, fofl * last, 0.8 * fofl * last], rel=1e-6
    )


def test_beyond_the_last_survey_biomass_stays_and_its_error_grows():
    table = gmacs.fallback(SURVEY, natural_mortality=0.2, year=2022).table("smoothed").set_index("year")
    assert table.estimate[2022] == pytest.approx(table.estimate[2020])
    assert table.log_se[2022] > table.log_se[2021] > table.log_se[2020]


def test_surveys_with_no_trend_and_zeros_are_warned_of():
    survey = pd.DataFrame({"year": range(2000, 2005), "biomass": [100, 101, 0, 99, 100], "cv": 0.3})
    summary = gmacs.fallback(survey, natural_mortality=0.2).summary
    assert summary["tier_4"]["ofl"] == pytest.approx(0.2 * (100 * 101 * 99 * 100) ** 0.25)
    assert "row 3: a biomass of zero" in summary["warnings"][0]
    assert "biomass is constant" in summary["warnings"][1]


def test_tier_5_is_the_mean_catch_of_its_years():
    found = gmacs.fallback(catch=CATCH, catch_years=(2001, 2003)).summary["tier_5"]
    assert (found["ofl"], found["abc"], found["units"]) == (20, 15, "t")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "expected a survey"),
        ({"survey": SURVEY}, "natural_mortality: is missing"),
        ({"survey": SURVEY.assign(cv=20), "natural_mortality": 0.2}, "row 1: cv: expected a proportion"),
        ({"survey": SURVEY.assign(year=2010), "natural_mortality": 0.2}, "row 2: the year 2010 is also on row 1"),
        ({"survey": SURVEY, "natural_mortality": 0.2, "bmsy_years": (2005, 2020)}, "bmsy_years: .* from 2010"),
        ({"catch": CATCH.drop(index=1)}, "no catch for 2002"),
        ({"catch": CATCH.assign(units=["t", "t", "lb", "t"])}, 'row 3: units: expected "t"'),
        ({"catch": CATCH, "natural_mortality": 0.2}, "no meaning without a survey"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        gmacs.fallback(**arguments)


def test_a_later_year_does_not_move_bmsy():
    usual, later = (gmacs.fallback(SURVEY, natural_mortality=0.2, year=year).summary["tier_4"] for year in (None, 2030))
    assert later == pytest.approx(usual | {"year": 2030})


def test_a_blank_last_row_is_not_dropped_in_silence():
    survey, catch = SURVEY.assign(biomass=[*SURVEY.biomass[:-1], None]), CATCH.assign(catch=[10, 0, 50, None])
    found = gmacs.fallback(survey, catch, natural_mortality=0.2).summary
    assert found["tier_5"]["ofl"] == 20
    assert found["warnings"] == [
        "survey: has no biomass for 2020, so the OFL is for 2018",
        "catch: has no catch for 2004, which the mean leaves out",
    ]
