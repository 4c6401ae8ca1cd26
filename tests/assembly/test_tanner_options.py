"""The options that Tanner crab's assessment brought, each worked out by hand among sexes, areas and seasons."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stock_by_hand as by_hand
from gmacs import InputError, Model
from models import BREAKS, SIZES, YEARS, bare, catch_rows, fished, index_rows, logistic, population, seasons, state

SEXES, AREAS = ["male", "female"], ["east", "west"]


def blocked(before, after):
    return {"start": before, "phase": 0, "blocks": [{"from_year": 2005, "start": after}]}


@pytest.mark.parametrize("beyond", ["accumulated", "truncated"])
@pytest.mark.parametrize("tails", ["accumulated", "truncated", "lower_truncated"])
@pytest.mark.parametrize(("of", "classes"), [("increment", 6), ("size", 6), ("size", 5)])
def test_growth_by_at_most_some_classes(of, classes, tails, beyond):
    growth = {"distribution": "gamma", "increment": {"curve": "constant", "value": blocked(14, 22)}, "sd": 9}
    growth |= {"of": of, "tails": tails, "classes": classes, "most_classes": 2, "beyond": beyond}
    result = state(bare(growth=growth))
    for t, increment in ((0, 14), (6, 22)):
        expected = np.eye(6)
        for i in range(classes - 1):
            origin = SIZES[i] if of == "increment" else 0
            mean = SIZES[i] + increment - origin
            below = stats.gamma((mean / 9) ** 2, scale=81 / mean).cdf(BREAKS[i : classes + 1] - origin)
            below[0] = 0 if tails == "accumulated" else below[0]
            below[-1] = below[-1] if tails == "truncated" else 1
            shares = np.diff(below)
            kept = shares[:3] + np.eye(len(shares[:3]))[-1] * shares[3:].sum() * (beyond == "accumulated")
            expected[i] = 0
            expected[i, i : i + len(kept)] = kept / kept.sum()
        assert_allclose(result.transition(result.problem.life_cycle.molt(0, 0)[1][t]), expected, atol=1e-9)


@pytest.mark.parametrize("by", ["size_before_molt", "size_after_molt"])
def test_maturing_goes_by_the_size_before_or_after_the_molt(by):
    partitions = population(sexes=SEXES, areas=AREAS, maturity=True, shells=["new", "old"])
    document = bare(
        population=partitions | {"terminal_molt": {"maturity": "mature"}, "matures_by": by},
        seasons=seasons(("molt", 0, "growth"), ("rest", 1, "survival movement recruitment")),
        movement=[{"source": "east", "destination": "west", "share": 0.2}],
        growth={"matrix": by_hand.GROWTH.tolist()},
        molting=0.8,
        maturation=[
            {"where": {"sex": "male"}, "curve": "logistic", "size_50": blocked(85, 75), "size_95": 105},
            {"where": {"sex": "female"}, "curve": "logistic", "size_50": 65, "size_95": 90},
        ],
    )
    del document["maturity"]
    result = state(document)
    index = {tuple(category): c for category, c in result.layout.index.items()}
    for t, sex, area in itertools.product((1, 6), SEXES, AREAS):
        before, after = result.numbers[t, :2]
        molting = 0.8 * sum(before[index[sex, "immature", shell, area]] for shell in ("new", "old"))
        chance = logistic(65, 90) if sex == "female" else logistic(85 if t < 4 else 75, 105)
        grown = molting @ by_hand.GROWTH
        matured = (molting * chance) @ by_hand.GROWTH if by == "size_before_molt" else grown * chance
        assert matured.sum() > 1
        assert_allclose(after[index[sex, "mature", "new", area]], matured)
        assert_allclose(after[index[sex, "immature", "new", area]], grown - matured, atol=1e-10)
        assert after.sum() == pytest.approx(before.sum())


def test_maturing_before_the_molt_needs_a_maturity_partition():
    with pytest.raises(InputError, match=r"matures_by: needs animals that mature as they molt"):
        Model.from_dict(bare(population=population(matures_by="size_before_molt")))


EFFORT = dict(zip(YEARS, [30, 50, 20, 60, 45, 80, 35, 70], strict=True))
UNOBSERVED = (2001, 2002, 2006)


def extrapolated(**fishing):
    """The pot fishes in two seasons. In some years only its effort is known, and in 2003 not even that in spring."""
    rows = [
        row
        | {"effort": share * EFFORT[row["year"]], "sex": sex}
        | ({"value": None} if row["year"] in UNOBSERVED else {})
        for (season, share), sex in itertools.product((("spring", 1), ("autumn", 0.5)), SEXES)
        for row in catch_rows([30] * 8, season=season, series=sex, kind="total")
    ]
    for row in rows:
        if (row["year"], row["season"]) == (2003, "spring"):
            row.update(value=None, effort=None)
    females = {"where": {"sex": "female"}, "log_offset": -0.7, "deviations": {"sd": 0.3}}
    west = {"where": {"area": "west"}, "log_offset": 0.4}
    own = {"log_mean": blocked(-2.5, -2), "deviations": {"sd": 0.4}, "offsets": [females, west]}
    document = fished(
        population=population(sexes=SEXES, areas=AREAS),
        seasons=seasons(("spring", 0.4, "survival"), ("autumn", 0.6, "survival growth recruitment")),
        data={"catch": rows, "indices": index_rows(season="spring")},
    )
    document["fleets"]["pot"]["fishing"] = own | {"effort_years": [[2002, 2005]]} | fishing
    return document


def test_effort_alone_is_fished_at_mean_rate_over_mean_effort():
    names = [name for name in Model.from_dict(extrapolated())._problem.names if "pot" in name]
    assert len(names) == 2 * 9
    assert not [name for name in names for year in (*UNOBSERVED, "2003,spring") if str(year) in name]
    result = state(extrapolated(), dict(zip(names, np.random.default_rng(1).normal(0, 0.3, 18), strict=True)))
    rates = result.fishing_rates[..., 0]
    effort = np.outer(list(EFFORT.values()), [1, 0.5])
    known = ([2, 3, 3, 4, 4], [1, 0, 1, 0, 1])
    per_effort = rates[known].sum(axis=0) / effort[known].sum()
    assert len(set(per_effort.round(12))) == 4
    for t in (year - YEARS[0] for year in UNOBSERVED):
        assert_allclose(rates[t], np.outer(effort[t], per_effort))
    assert rates[2, 0, 0] == pytest.approx(np.exp(-2.5))
    assert [len(each.nll) for each in result.series("catch").values()] == [9, 9]


def test_extrapolated_effort_has_exact_gradients_with_random_deviations():
    objective = Model.from_dict(extrapolated(deviations={"sd": 0.4, "random": True})).objective()
    x, step = np.array(objective.par), np.random.default_rng(2).normal(0, 1e-5, len(objective.par))
    assert (objective.fn(x + step) - objective.fn(x - step)) / 2 == pytest.approx(objective.gr(x) @ step, rel=1e-4)


def effort_warnings(document):
    return [each for each in Model.from_dict(document).check() if "effort" in each]


def by_series(*years):
    document = extrapolated()
    fishing = document["fleets"]["pot"]["fishing"]
    del fishing["effort_years"]
    fishing["effort_series"] = [{"series": sex, "years": [span]} for sex in SEXES for span in years]
    return document


def test_a_season_with_neither_catch_nor_effort_is_warned_of():
    (warning,) = effort_warnings(extrapolated())
    assert "neither catch nor effort in 2003, so under effort extrapolation it fishes at its mean F" in warning


def test_effort_beside_a_catch_of_zero_is_warned_of():
    document = extrapolated()
    for row in document["data"]["catch"]:
        if row["year"] == 2006:
            row["value"] = 0
    assert any("effort and a catch of 0 in 2006, so it is taken not" in each for each in effort_warnings(document))


def test_a_mean_over_rows_without_a_catch_or_without_effort_is_warned_of():
    assert len(effort_warnings(by_series([2004, 2005]))) == 1
    assert sum("no F of their own in 2006," in each for each in effort_warnings(by_series([2004, 2007]))) == 2
    document = by_series([2004, 2005])
    next(row for row in document["data"]["catch"] if row["year"] == 2004)["effort"] = None
    assert any('"male" is a mean over rows with no effort in 2004,' in each for each in effort_warnings(document))


def test_the_entries_of_one_series_add_up():
    whole, parts = by_series([2004, 2005]), by_series([2004, 2004], [2005, 2005])
    assert_allclose(state(parts).fishing_rates, state(whole).fishing_rates)
    del whole["fleets"]["pot"]["fishing"]["effort_series"][0]["years"]
    with pytest.raises(InputError, match="none is named"):
        Model.from_dict(whole)


def test_effort_years_need_a_catch_and_effort():
    with pytest.raises(InputError, match="effort_years: none of these years has both a catch and effort"):
        Model.from_dict(extrapolated(effort_years=[[2001, 2002]]))


@pytest.mark.parametrize("exchanged", [False, True])
def test_future_deaths_from_the_means_of_selectivity_retention_and_discard_mortality(exchanged):
    rule = {"averages": {"selectivity": [2003, 2006]}, "conventions": "admb"}
    varying, level = by_hand.document(rule | {"exchanged_catch_rates": exchanged}), by_hand.document(rule)
    for key, before, after in (("selectivity", 1, 0.5), ("retention", 0.2, 1), ("discard_mortality", 0.1, 0.7)):
        given = np.broadcast_to(getattr(by_hand, {"selectivity": "SELECTED", "retention": "RETAINED"}.get(key, "M")), 6)
        varying["fleets"]["pot"][key] = {"given": given.tolist(), "times": blocked(before, after)}
        level["fleets"]["pot"][key] = {"given": (given * (before + after) / 2).tolist()}

    def equilibrium(document):
        outcome = state(document).control_rule.in_equilibrium(0.6)
        return [outcome.spawning_biomass, *outcome.dead, *outcome.retained]

    assert equilibrium(varying) != pytest.approx(equilibrium(level), rel=1e-3)
    varying["seasons"][0]["future_deaths"] = "from_means"
    assert equilibrium(varying) == pytest.approx(equilibrium(level), rel=1e-10)
