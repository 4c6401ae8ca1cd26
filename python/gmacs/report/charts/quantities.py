"""Named quantities: as estimated, as projected, and in the posterior."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gmacs.errors import InputError, not_one_of
from gmacs.report.chart import Chart
from gmacs.report.panel import BLUE, INK, MOST_BANDS, Panel, floats, nth
from gmacs.report.view import View, groups
from gmacs.results.analysis import Analysis


def quantities(views: Sequence[View], only: str | None = None) -> Chart:
    """Models share a panel where a quantity has the same name, label and units."""
    known = dict.fromkeys(name for view in views for name in view.yearly_quantities)
    if only is not None and only not in known:
        raise InputError(not_one_of(only, known, "yearly quantity"))
    panels: dict[tuple[str, str], Panel] = {}
    tops: dict[tuple[str, str], list[float]] = {}
    kinds: set[str] = set()
    for k, view in enumerate(views):
        for name in (name for name in view.yearly_quantities if only in (None, name)):
            rows, label = view.rows("quantities", quantity=name), view.quantity_label(name)
            panel = panels.setdefault((name, label), Panel(y_label=label))
            if k == 0 or len(views) <= MOST_BANDS:
                panel.band(rows["year"], rows["lower"], rows["upper"], nth(k)["color"])
                kinds |= set(rows["interval"]) - {""}
            panel.line(rows["year"], rows["estimate"], view.key if len(views) > 1 else "", **nth(k))
            if len(views) == 1 and rows.has("bias_corrected"):
                panel.line(rows["year"], rows["bias_corrected"], "Bias-corrected", **nth(1))
            tops.setdefault((name, label), []).extend(np.nan_to_num(floats(rows["estimate"])))
    for key, estimates in tops.items():
        panels[key].ceiling(2.5 * max(estimates) if min(estimates) >= 0 else 0)
    caption = f"Shading is the 95% interval{'' if len(views) <= MOST_BANDS else ' of the first model'}"
    caption += ": normal for what is ever zero or could be negative, else" if "normal" in kinds else ","
    return Chart("Named quantities", f"{caption} lognormal." if kinds else "", list(panels.values()))


def projected_quantities(view: View, analysis: Analysis) -> Chart:
    table, panels = analysis.table("projection"), []
    for name in view.yearly_quantities:
        strategies = list(groups(table[table["quantity"] == name], ["strategy"]))
        if strategies:
            panels.append(panel := Panel(y_label=view.quantity_label(name)))
        for k, ((strategy,), rows) in enumerate(strategies):
            if len(strategies) <= MOST_BANDS:
                panel.band(rows["year"], rows["lower"], rows["upper"], nth(k)["color"], alpha=0.13)
            panel.line(rows["year"], rows["median"], str(strategy), **nth(k))
    return Chart("Projected quantities", "Medians under each strategy; any shading is the 95% interval.", panels)


def posterior_quantities(view: View, analysis: Analysis) -> Chart:
    panels = []
    for name in view.yearly_quantities if "quantities" in analysis.table_names else ():
        rows, best = analysis.table("quantities"), view.rows("quantities", quantity=name)
        if len(rows := rows[rows["quantity"] == name]):
            panels.append(panel := Panel(y_label=view.quantity_label(name)))
            panel.band(rows["year"], rows["lower"], rows["upper"])
            panel.line(rows["year"], rows["median"], "Posterior", color=BLUE)
            panel.line(best["year"], best["estimate"], "Best fit", color=INK, linestyle="--", linewidth=1)
    return Chart("Posterior of named quantities", "Medians, with 95% intervals.", panels)
