"""Partitions, seasons, molting, maturation and movement, against the same year worked in numpy."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from gmacs import Model
from models import SIZES, bare, catch_rows, composition_rows, fished, index_rows, logistic, population, seasons, state

GROWTH = 0.3 * np.eye(6) + 0.5 * np.eye(6, k=1) + 0.2 * np.eye(6, k=2)
GROWTH[:, -1] += 1 - GROWTH.sum(axis=1)
RECRUITS = np.array([0.7, 0.3, 0, 0, 0, 0])
MOLTING = 1 - logistic(90, 120)
MATURING = logistic(75, 90)
START = np.array([600.0, 500, 400, 300, 200, 100])


def simple(**changes):
    parts = {
        "growth": {"matrix": GROWTH.tolist()},
        "molting": MOLTING.tolist(),
        "recruitment": {"log_mean": np.log(1000), "sizes": RECRUITS.tolist()},
        "initial": {"kind": "numbers", "numbers": START.tolist()},
    }
    return bare(**parts | changes)


def molted(numbers):
    return (numbers * MOLTING) @ GROWTH


PROCESSES = {
    "survival": lambda n: n * np.exp(-0.25),
    "growth": lambda n: molted(n) + n * (1 - MOLTING),
    "recruitment": lambda n: n + 1000 * RECRUITS,
}


@pytest.mark.parametrize("order", [*itertools.permutations(PROCESSES), ("growth", "survival", "growth", "recruitment")])
def test_processes_run_in_the_order_given(order):
    expected = START
    for process in order:
        expected = PROCESSES[process](expected)
    assert_allclose(state(simple(seasons=seasons(("year", 1, " ".join(order))))).numbers[1, 0, 0], expected)


def test_two_molts_and_two_recruitments_a_year_with_durations_that_change():
    spring = [0.3, 0.6] * 4
    document = simple(
        seasons=seasons(
            ("spring", spring, "survival growth recruitment"),
            ("autumn", [1 - share for share in spring], "survival growth recruitment"),
        ),
        molting=[{"given": MOLTING.tolist()}, {"value": 0.5, "where": {"season": "autumn"}}],
        natural_mortality=[{"value": 0.25}, {"value": 2, "where": {"season": "autumn"}}],
        natural_mortality_multiplier={"start": 1, "phase": 0, "blocks": [{"years": 2002, "start": 3}]},
    )
    document["recruitment"]["parts"] = [{"where": {"season": "autumn"}, "log_offset": np.log(0.1)}]
    numbers, n = state(document).numbers[:, :, 0], START
    for t, multiplier in enumerate([1, 3, 1]):
        n = PROCESSES["growth"](n * np.exp(-0.25 * multiplier * spring[t])) + 1000 * RECRUITS
        assert_allclose(numbers[t, 1], n)
        n = n * np.exp(-0.5 * multiplier * (1 - spring[t]))
        n = molted(n / 2) + n * (1 - MOLTING / 2) + 100 * RECRUITS
        assert_allclose(numbers[t + 1, 0], n)


def after_a_year(**changes):
    """By the labels of the categories, with no deaths."""
    result = state(simple(natural_mortality=0, **changes))
    return {result.layout.label(c): numbers for c, numbers in enumerate(result.numbers[1, 0])}


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for label, numbers in expected.items():
        assert_allclose(found[label], numbers, atol=1e-10, err_msg=label)


def test_shells_age_until_a_molt_renews_them():
    stayed = START * (1 - MOLTING)
    found = after_a_year(population=population(shells=["new", "old", "very old"]))
    assert_same(found, {"new": 3 * molted(START) + 1000 * RECRUITS, "old": stayed, "very old": 2 * stayed})


def test_terminal_molt_by_shell():
    found = after_a_year(population=population(shells=["new", "old"], terminal_molt={"shell": "old"}))
    assert_same(found, {"new": molted(START) + 1000 * RECRUITS, "old": START * (2 - MOLTING)})


def test_terminal_molt_at_maturity_with_a_forbidden_category():
    partitions = population(
        maturity=True,
        shells=["new", "old"],
        terminal_molt={"maturity": "mature"},
        forbidden=[{"maturity": "immature", "shell": "old"}],
    )
    expected = {
        "immature new": molted(START) * (1 - MATURING) + START * (1 - MOLTING) + 1000 * RECRUITS,
        "mature new": molted(START) * MATURING,
        "mature old": 2 * START,
    }
    assert_same(after_a_year(population=partitions, maturation=MATURING.tolist()), expected)


def test_maturation_as_a_process_of_its_own():
    found = after_a_year(
        population=population(maturity=True),
        maturation=MATURING.tolist(),
        seasons=seasons(("year", 1, "survival maturation growth recruitment")),
    )
    grow = PROCESSES["growth"]
    assert_same(
        found, {"mature": grow(START * (1 + MATURING)), "immature": grow(START * (1 - MATURING)) + 1000 * RECRUITS}
    )


def test_spawning_biomass_weighs_the_sexes_in_its_own_season():
    document = simple(
        population=population(sexes=["male", "female"]),
        seasons=seasons(("before", 0.4, "survival"), ("after", 0.6, "survival growth recruitment")),
        weight=[{"given": SIZES.tolist()}, {"value": 0.5, "where": {"sex": "female"}}],
        spawning={"season": "after", "sexes": {"male": 0.25, "female": 0.75}},
    )
    assert_allclose(state(document).ssb[0], (0.25 + 0.75 / 2) * np.exp(-0.1) * (START * MATURING) @ SIZES)


def test_only_mature_categories_spawn():
    document = simple(population=population(maturity=True), maturation=0.3, maturity=[], weight=2)
    assert_allclose(state(document).ssb[0], 2 * START.sum())


def moving(**changes):
    document = simple(
        population=population(sexes=["male", "female"], areas=["north", "middle", "south"]),
        seasons=seasons(("move", 0, "movement"), ("rest", 1, "survival growth recruitment")),
    )
    return document | changes


def test_movement_by_size_category_and_year():
    later = {"start": 0.1, "phase": 0, "blocks": [{"from_year": 2002, "start": 0.2}]}
    movement = [
        {"source": "north", "destination": "middle", "share": {"given": MATURING.tolist(), "times": 0.5}},
        {"source": "north", "destination": "south", "share": later},
        {"source": "south", "destination": "north", "share": 0.3, "where": {"sex": "female"}},
    ]
    numbers = state(moving(movement=movement)).numbers.reshape(9, 2, 2, 3, 6)
    for (t, southward), (sex, back) in itertools.product(enumerate([0.1, 0.2]), enumerate([0, 0.3])):
        north, middle, south = numbers[t, 0, sex]
        expected = [
            north * (1 - MATURING / 2 - southward) + back * south,
            middle + north * MATURING / 2,
            south * (1 - back) + southward * north,
        ]
        assert_allclose(numbers[t, 1, sex], expected)


def test_movement_above_one_is_penalised():
    movement = [{"source": "north", "destination": area, "share": 0.6} for area in ("middle", "south")]
    assert_allclose(state(moving(movement=movement)).components["penalties"], 1e4 * 6 * 0.2**2)


def test_two_alike_areas_without_exchange_are_two_single_area_models():
    def stock(area, catches, seed):
        where = {"area": area} if area else {}
        fleets = fished()["fleets"]
        fleets["pot"]["fishing"] = {"method": "hybrid"}
        name = {"series": f"of {area}", **where}
        data = {
            "catch": catch_rows(catches, fleet=f"pot {area}", **name),
            "indices": index_rows(fleet=f"trawl {area}", **name),
            "compositions": composition_rows(seed=seed, fleet=f"trawl {area}", **name),
        }
        return {f"{fleet} {area}": table | {"where": where} for fleet, table in fleets.items()}, data

    histories = {"east": ([200, 300, 150, 400, 100, 250, 200, 300], 1), "west": ([50, 90, 500, 20, 70, 30, 10, 60], 2)}
    single = [state(bare(fleets=fleets, data=data)) for fleets, data in (stock("", *h) for h in histories.values())]
    (east, east_data), (west, west_data) = (stock(area, *history) for area, history in histories.items())
    data = {table: east_data[table] + west_data[table] for table in east_data}
    both = state(bare(population=population(areas=list(histories)), fleets=east | west, data=data))
    assert_allclose(both.objective, single[0].objective + single[1].objective, rtol=1e-12)
    assert_allclose(both.numbers, np.concatenate([each.numbers for each in single], axis=2), rtol=1e-12)
    assert_allclose(both.ssb, single[0].ssb + single[1].ssb, rtol=1e-12)


def test_an_entry_for_a_season_without_its_process_is_warned_of():
    calendar = seasons(("grow", 0.5, "survival growth recruitment"), ("rest", 0.5, "survival"))
    for season, count in (("grow", 0), ("rest", 1)):
        warnings = Model.from_dict(bare(seasons=calendar, molting={"value": 0.5, "where": {"season": season}})).warnings
        assert sum("has no effect" in each for each in warnings) == count
