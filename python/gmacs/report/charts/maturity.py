"""Fits to the share of animals that are mature at each size."""

from __future__ import annotations

import numpy as np

from gmacs.report.chart import Chart
from gmacs.report.panel import Panel, floats
from gmacs.report.view import View
from gmacs.report.wording import joined

_Z_95 = 1.96


def maturity_at_size(view: View, series: str | None = None) -> Chart:
    panels = []
    for name, rows in view.series("maturity_fits", series):
        sampled = rows.take(rows["sample_size"] > 0).sorted_by("year", "size")
        for who, part in sampled.parts(["fleet", "season", "sex", "shell", "area"]):
            for (year,), own in part.groups("year"):
                panels.append(panel := Panel(joined([name, who, str(year)]), view.size_label, "Share mature"))
                predicted = floats(own["predicted"])
                half_width = _Z_95 * np.sqrt(predicted * (1 - predicted) / floats(own["sample_size"]))
                panel.band(own["size"], np.maximum(predicted - half_width, 0), np.minimum(predicted + half_width, 1))
                panel.points(own["size"], own["observed"], "Observed")
                panel.line(own["size"], predicted, "Predicted")
    caption = "The share of each year's sample that is mature. The band is 1.96 binomial sds about the prediction."
    return Chart("Fits to maturity at size", caption, panels)
