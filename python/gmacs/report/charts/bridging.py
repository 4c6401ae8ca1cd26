"""The steps from one assessment to the next."""

from __future__ import annotations

import textwrap

import numpy as np

from gmacs.report.chart import Chart
from gmacs.report.panel import BLUE, INK, VERMILION, Panel, Style, floats, ramp
from gmacs.report.view import View, groups
from gmacs.report.wording import with_units
from gmacs.results.analysis import Analysis

_MOST_KEYS = 10


def bridge(view: View, analysis: Analysis) -> Chart:
    """Each step is a row, with a line from the value before it to its own."""
    steps, weight = analysis.table("steps"), view.units.weight
    names = [
        textwrap.shorten(f"{step}. {label}".replace("_", " "), 46, placeholder="...")
        for step, label in zip(steps["step"], steps["label"], strict=True)
    ]
    rows, converged = np.arange(len(steps)), steps["converged"].to_numpy(bool)
    outcomes = {"ofl": "OFL", "shared_ssb": f"Biomass in {analysis.summary['shared_year']}"}
    panels = []
    for column, title in outcomes.items():
        values = floats(steps[column].astype(float))
        if not np.isfinite(values).any():
            continue
        panel = Panel(title, with_units(title, weight), height=1 + 0.22 * len(steps), margin=2.7)
        panel.upright(values[0], "Old model")
        for k in rows[1:]:
            panel.line(values[k - 1 : k + 1], [k, k], color=BLUE, linewidth=2)
        panel.points(values[converged], rows[converged], markersize=4)
        if not converged.all():
            panel.points(
                values[~converged], rows[~converged], "Not converged", color=VERMILION, marker="x", markersize=6
            )
        panel.name_rows(names)
        panels.append(panel)
    caption = "Each row makes one more change to the model above it. Its line runs from the value before the change."
    return Chart("Bridge from the old model", caption, panels, columns=1)


def bridge_biomass(view: View, analysis: Analysis) -> Chart:
    steps, panel = analysis.table("steps").set_index("step"), Panel(y_label=view.biomass_label)
    last = len(steps) - 1
    for (step,), rows in groups(analysis.table("biomass"), ["step"]):
        ends: dict[int, tuple[str, Style]] = {
            0: ("Old model", {"color": VERMILION, "linestyle": "--", "zorder": 4}),
            last: ("New model", {"color": INK, "linewidth": 1.8, "zorder": 3}),
        }
        label, style = ends.get(step, (f"Step {step}" * (last < _MOST_KEYS), ramp(step, last) | {"linewidth": 0.8}))
        if not steps["converged"][step]:
            label, style = f"{label or f'Step {step}'}, not converged", style | {"linestyle": ":"}
        panel.line(rows["year"], rows["ssb"], label, **style)
    return Chart("Biomass along the bridge", "Each line is the fit of one step, from dark to light.", [panel])
