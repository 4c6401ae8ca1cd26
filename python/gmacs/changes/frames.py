"""A model's parameters and data as data frames."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NoReturn

from gmacs.assembly.problem import Problem
from gmacs.changes.fixing import formula_of, mirrors, start_of
from gmacs.errors import not_one_of
from gmacs.formats.native.writer import table_cells
from gmacs.results.fit import frame
from gmacs.results.tables import Row, Table, natural
from gmacs.spec.data import ROW_TYPES, Data

if TYPE_CHECKING:
    import pandas as pd


def parameter_frame(problem: Problem) -> pd.DataFrame:
    """On the natural scale: those estimated, those fixed, and those that take their value from another."""
    declared, labels, tree = problem.estimates.declared, problem.estimates.labels, problem.tree
    rows: list[Row] = []
    for k, each in enumerate(problem.unknowns):
        own = None if each.name in labels else declared.get(each.name)
        start = start_of(problem, each.name) if own else natural(each.start, each.scale)
        given = own.estimate.bounds if own and own.estimate else None
        ends = given or [natural(end, each.scale) if math.isfinite(end) else end for end in (each.lower, each.upper)]
        bounds = [end if math.isfinite(end) else math.nan for end in ends]
        kind = "random" if problem.random[k] else "estimated"
        rows.append((each.name, kind, start, *bounds, each.phase, each.scale, each.prior, ""))
    nothing = math.nan, math.nan, 0
    rows += [
        (each.name, "fixed", start_of(problem, each.name), *nothing, each.scale, "", "")
        for each in problem.estimates.fixed
    ]
    for name, node in mirrors(problem).items():
        kind, source = ("mirror", tree.name(tree.mirrored(node))) if node.same_as else ("formula", formula_of(node))
        rows.append((name, kind, math.nan, *nothing, "", "", source))
    shared = {name: label for name, label in labels.items() if label and label != name}
    rows += [(name, "mirror", math.nan, *nothing, "", "", label) for name, label in shared.items()]
    columns = ("name", "kind", "start", "lower", "upper", "phase", "scale", "prior", "same_as")
    return frame(Table(columns, rows)).set_index("name")


class DataFrames(Mapping[str, "pd.DataFrame"]):
    """The tables that have rows, by name, with the columns of their CSV files. Each is a new copy."""

    def __init__(self, data: Data) -> None:
        self._tables = {table: rows for table in ROW_TYPES if (rows := getattr(data, table))}

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self._tables:
            raise KeyError(not_one_of(str(table), self._tables, "table"))
        return frame(Table(*table_cells(table, self._tables[table], with_defaults=True)))

    def __setitem__(self, table: str, _: object) -> NoReturn:
        raise TypeError(f'a model cannot be changed in place: use model.update({{"data.{table}": frame}})')

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return f"<Tables of data: {', '.join(self._tables)}>"
