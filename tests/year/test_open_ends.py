"""Years that are counted from the last, and the rule that each dated key has."""

import pickle
import re
import tomllib
from typing import get_args, get_origin

import pytest
from pydantic import BaseModel

import gmacs
from gmacs import InputError, Model
from gmacs.spec.base import Year
from gmacs.spec.data import ROW_TYPES
from gmacs.spec.model import Spec
from gmacs.spec.open_ends import RULES
from gmacs.spec.peel import peeled
from models import assert_same_model, bare, fished, seasons

# Keys that look dated, but hold a count or a choice. The model's own years are what the others follow.
UNDATED = {
    "Spec.years",
    "Projection.years",
    "Mse.years",
    "Initial.fishing_years",
    "Curve.knots",
    "Curve.by_year",
    "Growth.by_year",
}
UNDATED |= {"Spawning.sexes", "StockRecruitment.pools", "Management.allocation", "Economics.cost", "HarvestRule.steps"}


def parts(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from parts(inner)


def test_every_key_that_names_a_year_has_a_rule_for_the_next():
    tables, waiting, dated = set(), [Spec], set()
    while waiting:
        (table := waiting.pop()).model_rebuild()
        tables.add(table)
        for name, field in table.model_fields.items():
            inner = list(parts(field.annotation))
            nodes = [each for each in inner if isinstance(each, type) and issubclass(each, BaseModel)]
            waiting += [each for each in nodes if each not in (*tables, *waiting, *ROW_TYPES.values())]
            # A table of numbers by name may be one by year.
            by_name = get_origin(field.annotation) is dict and float in inner and not nodes
            if Year in inner or by_name or re.search(r"years?$|^knots$|^duration$", name):
                dated.add((table, name))
    ruled = {(table, name) for table, name in dated for kind, key in RULES if issubclass(table, kind) and key == name}
    assert {f"{table.__name__}.{name}" for table, name in dated - ruled} == UNDATED
    assert {name for _, name in ruled} == {name for _, name in RULES}


def with_years(block, window, duration):
    return fished(
        natural_mortality={"start": 0.25, "blocks": [{"years": block}]},
        seasons=seasons(("year", duration[0], "survival"), ("rest", duration[1], "survival growth recruitment")),
        management={"averages": {"fishing": window}},
    )


OPEN = with_years([2005, "next"], ["last-2", "last"], [{"1990": 0.4, "2007": 0.3}, {2001: 0.6, 2007: 0.7}])


def test_they_mean_the_plain_years_and_follow_a_change_of_the_last():
    model = Model.from_dict(OPEN)
    plain = with_years([2005, 2009], [2006, 2008], [[0.4] * 6 + [0.3] * 2, [0.6] * 6 + [0.7] * 2])
    assert_same_model(model, Model.from_dict(plain))
    later = model.update({"years": [2001, 2010]})._source.spec
    assert later.management.averages.fishing == (2008, 2010)
    assert later.seasons[0].duration == (0.4,) * 6 + (0.3,) * 4


def test_they_are_kept_as_written(tmp_path):
    model = Model.from_dict(OPEN)
    model.fit(standard_errors=False).save(tmp_path / "fit.gmacs")
    gmacs.load_fit(tmp_path).model.save(tmp_path / "saved")
    saved = tomllib.loads((tmp_path / "saved" / "model.toml").read_text())
    assert saved["management"]["averages"]["fishing"] == ["last-2", "last"]
    assert saved["seasons"][0]["duration"] == {"1990": 0.4, "2007": 0.3}
    assert pickle.loads(pickle.dumps(model._source.spec)).model_dump() == model._source.spec.model_dump()


def test_a_peel_may_end_before_an_open_block_starts():
    problem = Model.from_dict(OPEN)._problem
    peel = peeled(problem.spec, 5, list(problem.estimates.declared))
    assert (
        "natural_mortality.value.blocks[2005]"
        not in Model.from_dict(peel.model_dump(exclude_unset=True))._problem.names
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": [2001, "last"]}, "years.*must be numbers"),
        ({"management": {"averages": {"growth": "latest"}}}, 'growth: expected a year, or "last"'),
        ({"management": {"averages": {"fishing": [2009, "last"]}}}, r"expected \[first year, last year\]"),
        ({"seasons": seasons(("year", {"2003": 1}, "survival"))}, "a value for the first year, 2001"),
        ({"seasons": seasons(("year", {"spring": 1}, "survival"))}, "expected a table by year"),
        ({"seasons": seasons(("year", {"2001": 2}, "survival"))}, "less than or equal to 1"),
    ],
)
def test_faults(changes, message):
    with pytest.raises(InputError, match=message):
        Model.from_dict(bare(**changes))
