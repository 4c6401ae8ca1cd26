"""Maps of the effects by size and year, and the animals that process error adds or removes."""

from __future__ import annotations

import numpy as np

from gmacs.report.chart import Chart
from gmacs.report.panel import Panel, floats, nth
from gmacs.report.view import View
from gmacs.report.wording import joined


def size_effects(view: View) -> Chart:
    """The sets of one group share a scale of colour, so that they can be compared."""
    rows, panels = view.rows("size_effects"), []
    breaks, sizes = view.spec.population.size_breaks, view.spec.population.midpoints
    for (group,), whole in rows.groups("group"):
        limit = float(np.nan_to_num(np.abs(floats(whole["estimate"]))).max())
        for (path, category), own in whole.groups("set", "category"):
            years, classes = floats(own["year"]).astype(int), np.searchsorted(sizes, floats(own["size"]))
            values = np.full((np.ptp(classes) + 1, np.ptp(years) + 1), np.nan)
            values[classes - classes.min(), years - years.min()] = floats(own["estimate"])
            named = category if len(view.state.layout.categories) > 1 else ""
            title = joined([path.removeprefix("fleets.").removesuffix(".deviations"), named])
            panels.append(panel := Panel(title, "Year", view.size_label))
            edges = np.arange(years.min(), years.max() + 2) - 0.5, breaks[classes.min() : classes.max() + 2]
            panel.heat_map(*edges, values, f"Effect on {group.replace('_', ' ')}", limit)
    caption = "Modes, on the scale on which they act: the log, or for a share the log of its odds."
    return Chart("Effects by size and year", caption, panels)


def process_error(view: View) -> Chart:
    rows, panels = view.rows("process_error"), []
    for column, label in (("added", "Share of numbers added"), ("weight_added", f"Weight added ({view.units.weight})")):
        panel = Panel("", "Year", label, from_zero=False)
        panel.level(0, linestyle="-")
        for k, ((category,), own) in enumerate(rows.groups("category")):
            years, place = np.unique(floats(own["year"]), return_inverse=True)
            added, before = (np.bincount(place, floats(own[each])) for each in (column, "before"))
            share = np.divide(added, before, out=0 * added, where=before > 0)
            panel.yearly(years, share if column == "added" else added, category, **nth(k))
        panels += [panel] if len(rows) else []
    caption = "What process error adds at the end of each year, over all sizes. Below zero it removes animals."
    return Chart("Animals added by process error", caption, panels)
