"""Fits to growth increments and tag recaptures."""

from __future__ import annotations

from gmacs.report.chart import Chart
from gmacs.report.panel import BLUE, GREY, Panel, nth
from gmacs.report.view import View
from gmacs.report.wording import joined, with_units


def growth_increments(view: View, series: str | None = None) -> Chart:
    panels = []
    for name, rows in view.series("increment_fits", series):
        for sex, part in rows.sorted_by("size").parts(["sex"]):
            panels.append(
                panel := Panel(joined([name, sex]), view.size_label, with_units("Increment", view.units.size))
            )
            many = len(part) > 500
            panel.points(part["size"], part["observed"], "Observed", color=GREY, markersize=2.4, rasterized=many)
            if not part.varying(["years_at_liberty"]):
                panel.line(part["size"], part["predicted"], "Predicted")
            else:
                panel.points(part["size"], part["predicted"], "Predicted", color=BLUE, marker="+", rasterized=many)
    return Chart("Fits to growth increments", "Growth of each animal against its size beforehand.", panels)


def tag_recaptures(view: View) -> Chart:
    panels = []
    for name, rows in view.series("size_tag_fits", None):
        for sex, part in rows.parts(["sex"]):
            for (years,), at_liberty in part.sorted_by("years_at_liberty").groups("years_at_liberty"):
                title = joined([name, sex, f"{years} year{'s' * (years != 1)} at liberty"])
                panels.append(panel := Panel(title, with_units("Size at recapture", view.units.size), "Recaptures"))
                sums = at_liberty.sorted_by("recapture_size").totals(["recapture_size"], "observed", "predicted")
                panel.points(sums["recapture_size"], sums["observed"], "Observed")
                panel.line(sums["recapture_size"], sums["predicted"], "Predicted")
    areas = list(view.spec.population.areas)
    for name, rows in view.series("area_tag_fits", None):
        for (released,), part in rows.groups("release_area"):
            panels.append(panel := Panel(f"{name}, released in {released}", y_label="Recaptures"))
            for (area,), found in part.groups("area"):
                sums, style = found.sorted_by("year").totals(["year"], "observed", "predicted"), nth(areas.index(area))
                panel.points(sums["year"], sums["observed"], color=style["color"])
                panel.yearly(sums["year"], sums["predicted"], f"Recaptured in {area}", **style)
    caption = "Points are observed. Lines are the predicted shares of the animals that were recaptured."
    return Chart("Fits to tag recaptures", caption, panels)
