"""Covariates that are observed with error: their readings, and their latent values."""

from __future__ import annotations

from collections.abc import Sequence

from gmacs.core.evaluation import CompiledModel
from gmacs.core.inputs import Array
from gmacs.core.records.quantities import Measure
from gmacs.core.tape import ResultsTape
from gmacs.observations.readings import Readings
from gmacs.report.chart import Chart
from gmacs.report.panel import Panel, floats
from gmacs.report.view import View
from gmacs.report.wording import readable
from gmacs.results.derived import Quantity
from gmacs.results.tables import Z_95


def standard_errors(view: View, values: Sequence[int]) -> Array | None:
    """Of entries in the table of values, by the delta method. None if the fit has no covariance."""
    state, covariance = view.state, view.fit._record.covariance
    if covariance is None or not len(state.x):
        return None
    description = state.problem.description
    first = len(description.quantities.measures)
    quantities = description.quantities._replace(
        measures=(*description.quantities.measures, *(Measure("value", source=each) for each in values)),
        reported=tuple(range(first, first + len(values))),
    )
    tape = ResultsTape(CompiledModel(description._replace(quantities=quantities)), "quantities", state.x)
    found = Quantity(state.core.values(values), slopes=tape.gradients()["quantities"])
    found.find_se(covariance)
    return found.se


def latent_covariates(view: View, series: str | None = None) -> Chart:
    panels = []
    for name, rows in view.series("reading_fits", series):
        path = view.state.problem.observations.named(Readings, name).path
        years, latent = list(path), view.state.core.values(list(path.values()))
        panels.append(panel := Panel(y_label=readable(name), from_zero=False))
        if (se := standard_errors(view, list(path.values()))) is not None:
            panel.band(years, latent - Z_95 * se, latent + Z_95 * se)
        observed, half_width = floats(rows["observed"]), Z_95 * floats(rows["sd"])
        panel.whiskers(rows["year"], observed - half_width, observed + half_width)
        panel.points(rows["year"], observed, "Reading", markersize=2.6)
        panel.line(years, latent, "Latent value")
    caption = (
        "Bars span 1.96 standard deviations either side of each reading. "
        "Any shading is the 95% interval of the latent value, which is what acts on the stock."
    )
    return Chart("Covariates observed with error", caption, panels)
