"""A fitted model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gmacs.assembly.problem import Array, Problem
from gmacs.errors import InputError, not_one_of
from gmacs.estimation.fitting import estimate, timed
from gmacs.estimation.settings import Settings
from gmacs.results import fits_to_data, tables
from gmacs.results.derived import Quantity, derive
from gmacs.results.state import State
from gmacs.results.summary import Json, finite, fit_summary
from gmacs.results.tables import Table
from gmacs.spec.model import Spec

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclass
class Record:
    """Everything that a fit found, and all that is saved of it."""

    spec: Spec
    names: list[str]
    x: Array
    gradient: Array
    summary: Json
    series: dict[str, Quantity]
    points: dict[str, Quantity]
    covariance: Array | None = None
    precision: Array | None = None
    known_state: State | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"known_state": None}

    @property
    def state(self) -> State:
        if self.known_state is None:
            problem = Problem(self.spec)
            if problem.names != self.names:
                raise InputError("the saved parameters do not belong to the saved model")
            self.known_state = State(problem, self.x)
        return self.known_state

    def table_makers(self) -> dict[str, Callable[[], Table]]:
        state, data = self.state, self.spec.data
        makers: dict[str, tuple[object, Callable[[], Table]]] = {
            "parameters": (True, lambda: tables.parameters(state, self.gradient, self.covariance, self.summary)),
            "time_series": (True, lambda: tables.time_series(state, self.series)),
            "reference_points": (self.points, lambda: tables.reference_points(self.points)),
            "likelihood": (True, lambda: tables.likelihood(state)),
            "observations": (True, lambda: fits_to_data.pointwise(state)),
            "numbers": (True, lambda: tables.numbers(state)),
            "schedules": (True, lambda: tables.schedules(state)),
            "growth": (self.spec.growth, lambda: tables.growth(state)),
            "fishing_mortality": (data.catch, lambda: tables.fishing(state)),
            "removals": (data.catch, lambda: tables.removals(state)),
            "catch_fits": (data.catch, lambda: fits_to_data.amounts(state, "catch")),
            "index_fits": (data.indices, lambda: fits_to_data.amounts(state, "indices")),
            "mortality_fits": (data.mortality, lambda: fits_to_data.amounts(state, "mortality")),
            "composition_fits": (data.compositions, lambda: fits_to_data.compositions(state)),
            "increment_fits": (data.increments, lambda: fits_to_data.increments(state)),
            "size_tag_fits": (data.size_tags, lambda: fits_to_data.recaptures(state, "size_tags")),
            "area_tag_fits": (data.area_tags, lambda: fits_to_data.recaptures(state, "area_tags")),
        }
        return {name: make for name, (present, make) in makers.items() if present}


def run_fit(
    problem: Problem,
    settings: Settings,
    start: Array | None = None,
    warnings: Sequence[str] = (),
    provenance: Json | None = None,
) -> Record:
    try:
        optimum = estimate(problem, settings, start)
    except InputError as error:
        bad = State(problem, problem.start if start is None else start).not_finite()
        raise InputError(f"{error}: check {', '.join(bad[:4])}" if bad else str(error)) from None
    with timed(optimum.effort, "derived"), np.errstate(all="ignore"):
        state = State(problem, optimum.point.x)
        series, points = derive(state, optimum.covariance, optimum.skew, settings.threads)
    summary = fit_summary(state, optimum, series, points, warnings) | {"provenance": provenance or {}}
    if optimum.curvature:
        summary["log_determinant"] = optimum.curvature.log_determinant
    return Record(
        problem.spec,
        problem.names,
        optimum.point.x,
        optimum.point.gradient,
        finite(summary),
        series,
        points,
        optimum.covariance,
        optimum.precision,
        state,
    )


def frame(table: Table) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(table.rows), columns=list(table.columns))


class Fit:
    """What `Model.fit` returns and `gmacs.load_fit` reads."""

    def __init__(self, record: Record) -> None:
        self._record = record
        self._file: Path | None = None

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
        """Of fixed and random effects, on their estimation scales."""
        return self._labelled(self._record.covariance)

    @property
    def joint_precision(self) -> pd.DataFrame | None:
        return self._labelled(self._record.precision)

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
        from gmacs.formats.saved_fit import save_record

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
