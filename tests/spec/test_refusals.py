"""A setting that would have no effect, or no meaning, is refused by name."""

import pytest

from gmacs import InputError, Model
from models import BREAKS, bare, catch_rows, composition_rows, fished, population, seasons

GAMMA = bare()["growth"]
STAY = [[float(i == j) for j in BREAKS[1:]] for i in BREAKS[1:]]
INCREMENT = {"series": "tags", "size": 60, "increment": 10}
RAMP = {"years": [2001], "shares": [1]}
TWO_MOLTS = seasons(("year", 0.5, "survival growth"), ("later", 0.5, "survival growth recruitment"))


def fishing(**table):
    fleets = fished()["fleets"]
    fleets["pot"]["fishing"] = table
    return {"fleets": fleets}


def recruitment(**table):
    return {"recruitment": bare()["recruitment"] | table}


CASES = {
    "classes goes with a distribution": {"growth": {"matrix": STAY, "classes": 3}},
    "weight is of the deviations' density": recruitment(deviations={"weight": 2}),
    "fishing_at goes with": {"seasons": seasons(("year", 1, "survival growth recruitment"), fishing_at=0.2)},
    "durations sum to 0.8": {"seasons": seasons(("year", 0.8, "survival growth recruitment"))},
    'no season has "growth"': {"seasons": seasons(("year", 1, "survival recruitment"))},
    'no season has "growth" or "maturation"': {
        "seasons": seasons(("year", 1, "survival recruitment")),
        "population": population(maturity=True),
        "maturation": 0.2,
        "growth": [],
    },
    "would enter a forbidden category": {
        "population": population(
            maturity=True, shells=["new", "old"], forbidden=[{"maturity": "mature", "shell": "new"}]
        ),
        "maturation": 0.2,
    },
    "no entry covers the category: female": {
        "population": population(sexes=["male", "female"]),
        "natural_mortality": {"value": 0.2, "where": {"sex": "male"}},
    },
    "source and destination are the same": {"movement": [{"source": "stock", "destination": "stock", "share": 0.1}]},
    "iterations belongs to": fishing(log_mean=-1, iterations=9),
    "leave out their effect": fishing(log_mean=-1, deviations={"effect": "multiply"}),
    '"pope" method goes with': fishing(method="pope"),
    "needs every catch": fishing(method="hybrid") | {"data": {"catch": catch_rows([None])}},
    "a second catch": fishing(method="hybrid") | {"data": {"catch": catch_rows() + catch_rows(series="more")}},
    "some catch is taken as known": {"initial": {"fishing_years": 2, "iterations": 3}},
    "shrinks needs of": {"growth": GAMMA | {"shrinks": True}},
    "by_density needs of": {"growth": GAMMA | {"by_density": True}},
    "by_density belongs to": {"growth": {"matrix": STAY, "by_density": True}},
    "tails is not for": {"growth": GAMMA | {"of": "size", "by_density": True, "tails": "truncated"}},
    "duration of zero": {
        "seasons": seasons(("spawn", 0, "growth recruitment"), ("year", 1, "survival")),
        "spawning": {"timing": 0.5},
    },
    "2010 is outside": recruitment(stock_recruitment={"steepness": 0.7, "years": [2003, 2010]}),
    "spawned before the model": recruitment(stock_recruitment={"steepness": 0.7, "lag": 3, "years": [2001, 2003]}),
    "that a later ramp does not": recruitment(deviations={"sd": 1}, bias_ramp=[RAMP, RAMP | {"shares": [0.5]}]),
    "takes one bias_ramp": recruitment(penalty={"log_sd": 0}, bias_ramp=RAMP | {"where": {"season": "year"}}),
    "these recruits have none": {"population": population(areas=["north", "south"])}
    | recruitment(
        parts=[{"where": {"area": "north"}, "log_offset": {"start": 0, "deviations": {"sd": 1}}}],
        bias_ramp=RAMP | {"where": {"area": "south"}},
    ),
    "added to a logarithm": recruitment(deviations={"effect": "multiply"}),
    "bias ramp needs": recruitment(bias_ramp=RAMP),
    "years are not for deviations by size": {"initial": {"deviations": {"years": 2001}}},
    "deviations_by goes with": {"initial": {"deviations_by": "size"}},
    "tails belongs to": {"growth": {"matrix": STAY, "tails": "truncated"}},
    "rate_sd belongs to": {"growth": {"matrix": STAY, "rate_sd": 0.1}},
    "sd is not for a mirror": {"growth": [GAMMA, {"same_as": "growth[1]", "sd": 2}]},
    "give them to the entry that uses it": {"curves": {"shared": {"value": 1, "fleets": "pot"}}},
    "has no where or fleets": {"growth": GAMMA | {"sd": {"value": 3, "where": {"sex": "male"}}}},
    "a part of another curve": {"molting": {"curve": "product", "of": {"value": 1, "where": {"sex": "male"}}}},
    "cannot differ by fleet": {"molting": {"value": 1, "fleets": "pot"}},
    "cannot differ by season": {"weight": {"value": 1, "where": {"season": "year"}}},
    "beyond goes with classes": {"molting": {"value": 1, "beyond": "accumulated"}},
    "knots in increasing order": {"molting": {"curve": "broken_stick", "knots": [90, 60], "values": [1, 0.5]}},
    "size range cannot be estimated": {"molting": {"curve": "size_range", "min_size": {"start": 60}, "max_size": 90}},
    "covariate_years goes with": {"parameters": {"it": {"start": 1, "covariate_years": 2003}}},
    "refers back to itself": {"parameters": {"one": "other", "other": "one"}},
    "no beta distribution": {
        "parameters": {"it": {"start": 0.5, "bounds": [0, 1], "prior": {"bounded_beta": [0.5, 1]}}}
    },
    "degrees_of_freedom belongs to": {"indices": {"survey": {"degrees_of_freedom": 9}}},
    "no catchability parameter to lend": {
        "indices": {"survey": {}},
        "data": {"compositions": composition_rows(catchability_of="survey")},
    },
    "bin 2 lies outside": {"data": {"compositions": composition_rows([50, 120])}},
    "timing belongs to samples of a survey": {
        "compositions": {"survey": {"timing": 0.5}},
        "data": {"catch": catch_rows(), "compositions": composition_rows(fleet="pot")},
    },
    "is for one molt": {
        "increments": {"tags": {"likelihood": "gamma"}},
        "data": {"increments": [INCREMENT | {"years_at_liberty": 2}]},
    },
    "needs growth with an sd": {
        "growth": {"distribution": "gamma", "increment": 12, "gamma_scale": 1},
        "increments": {"tags": {"time_power": 1}},
        "data": {"increments": [INCREMENT]},
    },
    "same growth at every molt": {
        "seasons": TWO_MOLTS,
        "growth": [GAMMA, GAMMA | {"increment": 5, "where": {"season": "later"}}],
        "data": {"increments": [INCREMENT]},
    },
}


@pytest.mark.parametrize("message", CASES)
def test_refused(message):
    with pytest.raises(InputError, match=message):
        Model.from_dict(fished(**CASES[message]))
