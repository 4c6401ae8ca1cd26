"""Which data there are, and the fits to catches, indices and mortality rates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from gmacs.observations.kinds import KINDS
from gmacs.observations.likelihoods.amounts import LIKELIHOODS
from gmacs.report.chart import Chart
from gmacs.report.panel import COLOURS, Panel, floats, nth
from gmacs.report.rows import Rows
from gmacs.report.view import View
from gmacs.report.wording import joined, readable, shortened, with_units
from gmacs.results.tables import Z_95
from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import OBSERVED

DATA_KINDS = {table: KINDS[table].kind.label for table in OBSERVED}
_ROWS_A_PANEL = 44


def data_coverage(view: View) -> Chart:
    lines = [
        (k, kind, series, np.sort(rows.take(~np.isnan(rows["year"])).firsts("year")["year"]))
        for k, (table, kind) in enumerate(DATA_KINDS.items())
        for (series,), rows in view.rows("observations", table=table).groups("series")
        if rows.has("year")
    ]
    panels = []
    for start in range(0, len(lines), _ROWS_A_PANEL):
        shown = lines[start : start + _ROWS_A_PANEL]
        names = [shortened(readable(series), 46) for _, _, series, _ in shown]
        panel = Panel(height=0.16 * len(shown) + 0.2, margin=max(0.25 + 0.062 * max(map(len, names)), 0.8))
        for row, (k, kind, _, years) in enumerate(shown):
            panel.points(
                years,
                np.full(len(years), row),
                kind,
                color=COLOURS[k % len(COLOURS)],
                marker="osD^vPX<>"[k],
                markersize=3.6,
            )
        panel.name_rows(names)
        panels.append(panel)
    return Chart("Data by year", "Each mark is a year in which a series has an observation.", panels, columns=1)


def _pieces(view: View, table: str, only: str | None) -> Iterator[tuple[str, Rows]]:
    """A series may hold several things a year, such as each sex; each gets a panel."""
    for series, rows in view.series(table, only):
        for name, part in rows.parts(("fleet", *PARTITIONS, "kind", "units")):
            for season, piece in part.parts(["season"] if len(part.firsts("year")) < len(part) else []):
                yield joined([series, name, season]), piece.sorted_by("year")


def _observed(panel: Panel, rows: Rows) -> None:
    years, observed, half_width = floats(rows["year"]), floats(rows["observed"]), Z_95 * floats(rows["sd"])
    if not LIKELIHOODS[rows["likelihood"][0]].on_logs:
        panel.whiskers(years, observed - half_width, observed + half_width)
    else:
        panel.whiskers(years, observed * np.exp(-half_width), observed * np.exp(half_width))
    inferred = rows["from_effort"].astype(bool)
    if not inferred.all():
        panel.points(years[~inferred], observed[~inferred], "Observed", markersize=2.6)
    if inferred.any():
        panel.points(years[inferred], observed[inferred], "Inferred from effort", markerfacecolor="white")


def _fits(views: Sequence[View], table: str, quantity: str, only: str | None) -> list[Panel]:
    """Models share a panel only where they have the same observations."""
    panels: dict[tuple[str, str, bytes], Panel] = {}
    tops: dict[tuple[str, str, bytes], float] = {}
    for k, view in enumerate(views):
        for title, rows in _pieces(view, table, only):
            units = getattr(view.units, rows["units"][0]) if "units" in rows else "per year"
            key = (title, units, rows.numbers("year", "observed").round(9).tobytes())
            if key not in panels:
                panels[key] = Panel(title, y_label=with_units(quantity, units))
                _observed(panels[key], rows)
            panels[key].yearly(rows["year"], rows["predicted"], view.key if len(views) > 1 else "Predicted", **nth(k))
            tops[key] = max(tops.get(key, 0), np.nan_to_num(rows.numbers("observed", "predicted")).max())
    for key, panel in panels.items():
        panel.ceiling(2 * tops[key])
    return list(panels.values())


def _caption(views: Sequence[View]) -> str:
    caption = "Bars span 1.96 standard deviations either side of each observation, with any extra variance"
    return caption + (", in the first model that has it." if len(views) > 1 else ".")


def catch(views: Sequence[View], series: str | None = None) -> Chart:
    return Chart("Fits to catch", _caption(views), _fits(views, "catch_fits", "Catch", series))


def indices(views: Sequence[View], series: str | None = None) -> Chart:
    return Chart("Fits to indices", _caption(views), _fits(views, "index_fits", "Index", series))


def observed_mortality(views: Sequence[View], series: str | None = None) -> Chart:
    return Chart("Fits to mortality rates", _caption(views), _fits(views, "mortality_fits", "Mortality", series))


def index_residuals(view: View, series: str | None = None) -> Chart:
    panels = []
    for title, rows in _pieces(view, "index_fits", series):
        panels.append(panel := Panel(title, y_label="Standardised residual", from_zero=False))
        panel.level(0, linestyle="-")
        for limit in (-Z_95, Z_95):
            panel.level(limit, linestyle=":")
        panel.whiskers(rows["year"], np.zeros(len(rows)), rows["residual"])
        panel.points(rows["year"], rows["residual"])
    caption = "Positive where the observation is above the prediction. About 95% should lie between the dotted lines."
    return Chart("Index residuals", caption, panels)
