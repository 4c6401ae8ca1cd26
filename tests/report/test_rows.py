"""The report's own tables against pandas."""

import numpy as np
import pytest

from gmacs.report.rows import Rows
from gmacs.results.fit import frame
from gmacs.results.tables import Table

_RANDOM = np.random.default_rng(1)
TABLE = Table(
    ("sex", "shell", "year", "value"),
    [
        (("male", "female")[sex], ("old", "new")[shell], (2003, 2001, None)[year], float(_RANDOM.normal()))
        for sex, shell, year in _RANDOM.integers(0, (2, 2, 3), (60, 3))
    ],
)


@pytest.mark.parametrize("by", [["sex"], ["year", "sex"], ["shell", "year", "sex"]])
def test_groups_come_in_the_tables_order_and_keep_missing_values(by):
    rows, theirs = Rows.of(TABLE).take(slice(5, None)), frame(TABLE)[5:].groupby(by, sort=False, dropna=False)
    assert [part["value"].tolist() for _, part in rows.groups(*by)] == [part["value"].tolist() for _, part in theirs]
    assert rows.totals(by, "value")["value"] == pytest.approx(theirs["value"].sum().to_numpy())
    assert rows.firsts(*by)["value"].tolist() == theirs["value"].first().tolist()


def test_choosing_and_sorting():
    theirs = frame(TABLE).query("sex == 'male' and shell == 'new'").sort_values(["year", "value"])
    ours = Rows.of(TABLE).where(sex="male", shell="new").sorted_by("year", "value")
    assert ours["value"].tolist() == theirs["value"].tolist()
    assert ours.varying(["sex", "year", "area"]) == ["year"]
    assert not list(Rows.of(Table((), ())).where(sex="male").groups("year"))


def test_only_the_partitions_that_a_value_depends_on_are_telling():
    rows = Rows.of(TABLE)
    assert rows.telling(np.nan_to_num(rows["year"]) * (rows["shell"] == "old"), ["year"]) == ["shell"]
    assert rows.telling(rows["value"], ["year"]) == ["sex", "shell"]
