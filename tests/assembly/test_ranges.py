import pytest

from gmacs.assembly.ranges import out_of_range
from models import bare, fished, population, seasons, state


def warnings(**changes):
    result = state(fished(**changes))
    return out_of_range(result.problem, result.core)


def test_a_sound_model_has_no_warning():
    assert warnings() == []


DIPPING = {"start": 0.7, "blocks": [{"years": 2004, "start": 0.1}]}


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (
            {"molting": {"start": 1, "blocks": [{"years": 2003, "start": 1.2}]}},
            "molting is 1.2 at size 55 (male, 2003); expected 0 to 1",
        ),
        ({"natural_mortality": [0.3, 0.3, -0.01, 0.3, 0.3, 0.3]}, "natural_mortality is -0.01 at size 75"),
        ({"recruitment": bare()["recruitment"] | {"stock_recruitment": {"steepness": 1.1}}}, "steepness is 1.1"),
        (
            {"recruitment": bare()["recruitment"] | {"stock_recruitment": {"steepness": DIPPING}}},
            "steepness runs from 0.1",
        ),
        (
            {
                "population": population(sexes=["male", "female"]),
                "recruitment": bare()["recruitment"] | {"first_sex_share": 50},
            },
            "recruitment.first_sex_share runs from 50",
        ),
        (
            {"indices": {"survey": {"catchability": 1, "extra_cv": {"formula": "0.1 * (2006 - year)"}}}},
            "indices.survey.extra_cv is -0.3 in 2009; expected 0 or more",
        ),
        (
            {"growth": {"distribution": "gamma", "increment": 12, "sd": {"formula": "9 - size / 10"}}},
            "growth.sd is -0.5 at size 95",
        ),
        (
            {"recruitment": {"log_mean": 7, "sizes": {"curve": "gamma", "mean": 60, "sd": {"formula": "2 - 8"}}}},
            "recruitment.sizes.sd is -6",
        ),
        ({"discard_mortality": 20}, 'discard mortality of "pot" is 4'),
        ({"retention": 1.5}, 'retention of "pot" is 1.478 at size 95'),
        ({"population": population(maturity=True), "maturation": 2}, "maturation is 2"),
        ({"initial": {"kind": "numbers", "numbers": [5, 4, 3, 2, 1, -1]}}, "initial.numbers is -1 at size 105"),
        (
            {
                "population": population(areas=["a", "b", "c"]),
                "seasons": seasons(("year", 1, "survival movement growth recruitment")),
                "movement": [{"source": "b", "destination": area, "share": 0.6} for area in "ac"],
            },
            "the share that stays in an area is -0.2 at size 55 (b, 2001)",
        ),
    ],
)
def test_a_curve_out_of_its_range_is_named(changes, warning):
    assert warnings(**changes)[0].startswith(warning)
