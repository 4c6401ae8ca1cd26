"""Fits to growth increments and tag recaptures."""

from __future__ import annotations

import numpy as np

from gmacs.report.chart import Chart
from gmacs.report.panel import BLUE, GREY, Panel, nth
from gmacs.report.view import View, groups, parts
from gmacs.report.wording import joined, with_units


def growth_increments(view: View, series: str | None = None) -> Chart:
    panels = []
    for name, rows in view.series("increment_fits", series):
        for sex, part in parts(rows.sort_values("size", kind="stable"), ["sex"]):
            panels.append(
                panel := Panel(joined([name, sex]), view.size_label, with_units("Increment", view.units.size))
            )
            many = len(part) > 500
            panel.points(part["size"], part["observed"], "Observed", color=GREY, markersize=2.4, rasterized=many)
            if part["years_at_liberty"].nunique() == 1:
                panel.line(part["size"], part["predicted"], "Predicted")
            else:
                panel.points(part["size"], part["predicted"], "Predicted", color=BLUE, marker="+", rasterized=many)
    return Chart("Fits to growth increments", "Growth of each animal against its size beforehand.", panels)


def tag_recaptures(view: View) -> Chart:
    panels = []
    for name, rows in view.series("size_tag_fits", None):
        for sex, part in parts(rows, ["sex"]):
            for (years,), at_liberty in groups(part.sort_values("years_at_liberty"), ["years_at_liberty"]):
                title = joined([name, sex, f"{years} year{'s' * (years != 1)} at liberty"])
                panels.append(panel := Panel(title, with_units("Size at recapture", view.units.size), "Recaptures"))
                sums = at_liberty.groupby("recapture_size")[["observed", "predicted"]].sum()
                panel.points(sums.index, sums["observed"], "Observed")
                panel.line(sums.index, sums["predicted"], "Predicted")
    areas = list(view.spec.population.areas)
    for name, rows in view.series("area_tag_fits", None):
        for (released,), part in groups(rows, ["release_area"]):
            panels.append(panel := Panel(f"{name}, released in {released}", y_label="Recaptures"))
            for (area,), found in groups(part, ["area"]):
                sums, style = found.groupby("year")[["observed", "predicted"]].sum(), nth(areas.index(area))
                panel.points(sums.index, sums["observed"], color=style["color"])
                panel.yearly(np.asarray(sums.index), sums["predicted"], f"Recaptured in {area}", **style)
    caption = "Points are observed. Lines are the predicted shares of the animals that were recaptured."
    return Chart("Fits to tag recaptures", caption, panels)
