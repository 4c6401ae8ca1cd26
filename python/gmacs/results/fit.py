"""A fitted model."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gmacs.core.inputs import Array
from gmacs.errors import InputError, Place, not_one_of
from gmacs.estimation.covariance import dense
from gmacs.read_only import ReadOnly
from gmacs.results.quantities import quantity_table
from gmacs.results.record import Record
from gmacs.results.saved_fit import fit_file, record_from, save_record
from gmacs.results.summary import Json
from gmacs.results.tables import Table
from gmacs.writing import check_one_run

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def frame(table: Table) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(table.rows), columns=list(table.columns))


class Fit(ReadOnly):
    """What `Model.fit` returns and `gmacs.load_fit` reads."""

    _instead = "a fit is a result; change fit.model, and fit that"

    def __init__(self, record: Record) -> None:
        self._record = record
        self._file: Path | None = None

    @cached_property
    def model(self) -> Any:
        """The `Model` that was fitted, with its random groups, its map and its start values."""
        # gmacs.model imports this module, so it is imported here only when needed, to avoid a cycle.
        return importlib.import_module("gmacs.model").Model._of_record(self._record)

    @property
    def summary(self) -> Json:
        """As in summary.json."""
        return self._record.summary

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def objective(self) -> float:
        return float(np.nan if self.summary["objective"] is None else self.summary["objective"])

    @property
    def reference_points(self) -> Json:
        return dict(self.summary["reference_points"])

    @property
    def ssb(self) -> pd.Series[float]:
        """Spawning biomass by year."""
        return self._yearly("ssb")

    @property
    def recruits(self) -> pd.Series[float]:
        return self._yearly("recruits")

    def quantity(self, name: str) -> pd.DataFrame:
        """A named quantity by year, with its standard error and interval. One that is a single number has one row."""
        if name not in self._record.quantities:
            raise InputError(not_one_of(name, self._record.quantities, "quantity"))
        table = quantity_table(self._record.state.problem, {name: self._record.quantities[name]})
        return frame(table).drop(columns="quantity").set_index("year")

    @cached_property
    def parameters(self) -> pd.DataFrame:
        return self.table("parameters").set_index("name")

    @property
    def table_names(self) -> list[str]:
        return list(self._record.table_makers())

    def table(self, name: str) -> pd.DataFrame:
        """One of the tidy tables that `gmacs fit` writes."""
        makers = self._record.table_makers()
        if name not in makers:
            raise InputError(not_one_of(name, makers, "table"))
        return frame(makers[name]())

    @property
    def covariance(self) -> pd.DataFrame | None:
        """The covariance of fixed and random effects, on their estimation scales; None without standard errors."""
        return self._labelled(None if self._record.covariance is None else dense(self._record.covariance))

    @property
    def joint_precision(self) -> pd.DataFrame | None:
        return self._labelled(self._record.joint_precision())

    @property
    def numbers(self) -> xr.DataArray:
        """Numbers at the start of each season."""
        import xarray as xr

        state = self._record.state
        layout = state.layout
        coordinates: dict[str, Sequence[Any]] = {
            "year": layout.years,
            "season": layout.seasons,
            "category": [layout.label(c) for c in layout.everyone],
            "size": layout.population.midpoints,
        }
        return xr.DataArray(
            state.numbers[:-1], coordinates, list(coordinates), "numbers", {"units": state.spec.units.numbers}
        )

    def save(self, path: str | PathLike[str]) -> None:
        save_record(self._record, path)

    def _yearly(self, name: str) -> pd.Series[float]:
        import pandas as pd

        return pd.Series(
            self._record.series[name].estimate, pd.Index(self._record.spec.year_range, name="year"), name=name
        )

    def _labelled(self, matrix: Array | None) -> pd.DataFrame | None:
        import pandas as pd

        return None if matrix is None else pd.DataFrame(matrix, self._record.names, self._record.names)

    def __repr__(self) -> str:
        verdict = "converged" if self.converged else "NOT CONVERGED"
        name, count = self.summary["name"], self.summary["n_parameters"]
        return f"<Fit of {name}: {verdict}, objective {self.objective:.4f}, {count} parameters>"

    def _repr_html_(self) -> str:
        from html import escape

        notes = "".join(f"<li>{escape(note)}</li>" for note in self.summary["warnings"])
        points = self.table("reference_points").head(8).to_html(index=False) if self._record.points else ""
        return f"<p><b>{escape(repr(self)[1:-1])}</b></p><ul>{notes}</ul>{points}"


def load_fit(path: str | PathLike[str]) -> Fit:
    """A saved fit, or the one in a folder of results."""
    file = fit_file(path)
    check_one_run(Path(path) / "summary.json", f", or name its {file.name}, which is whole")
    fit = Fit(record_from(file, Place(str(file))))
    fit._file = file.resolve()
    return fit
