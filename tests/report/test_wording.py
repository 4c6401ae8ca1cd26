import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gmacs.report.wording import MISSING, decimals, number, shortened, tick


@pytest.mark.parametrize(
    ("given_value", "text"),
    [(5851.816, "5,852"), (124541.02, "124,541"), (0.40186, "0.4019"), (9.99996, "10.00"), (-2e-9, "-2.000e-09")],
)
def test_numbers_keep_four_digits_and_all_before_the_point(given_value, text):
    assert number(given_value) == text


@settings(derandomize=True, deadline=None, database=None)
@given(st.floats(-1e300, 1e300))
def test_a_number_reads_back_as_itself(value):
    assert float(number(value).replace(",", "")) == pytest.approx(value, rel=5.001e-4, abs=1e-320)


def test_what_is_not_a_number_is_never_shown_as_one():
    assert {number(None), number(math.nan), decimals(None), decimals(math.nan)} == {MISSING}
    assert number(math.inf) == decimals(math.inf) == "inf"
    assert decimals(-1e-9) == "0.00"


def test_ticks_are_short():
    texts = [tick(value).replace("\N{MULTIPLICATION SIGN}", "x") for value in (0, 0.1 + 0.2, 25e4, 2.5e7, 5e-5)]
    assert texts == ["0", "0.3", "250,000", "25x10⁶", "50x10⁻⁶"]


def test_a_long_name_keeps_both_ends():
    assert shortened("trawl_survey_1982_female", 13) == "trawl_…female"
    assert shortened("trawl", 5) == "trawl"
