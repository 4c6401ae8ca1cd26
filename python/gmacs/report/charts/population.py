"""The stock through time."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gmacs.report.chart import Chart
from gmacs.report.panel import COLOURS, GREY, INK, MOST_BANDS, Panel, floats, nth
from gmacs.report.view import View
from gmacs.report.wording import joined, tick, with_units
from gmacs.results.tables import Z_95
from gmacs.spec.base import PARTITIONS

_ALIKE = "All animals alike"


def _trajectory(panel: Panel, view: View, quantity: str, label: str, k: int, *, shaded: bool) -> float:
    """Returns the highest estimate."""
    rows = view.rows("time_series", quantity=quantity)
    if shaded:
        panel.band(rows["year"], rows["lower"], rows["upper"], nth(k)["color"])
    panel.line(rows["year"], rows["estimate"], label, **nth(k))
    return float(np.nan_to_num(floats(rows["estimate"])).max())


def _series(views: Sequence[View], quantity: str, labels: Sequence[str]) -> list[Panel]:
    """Models share a panel only where they share its units."""
    panels = {label: Panel(y_label=label) for label in labels}
    tops = dict.fromkeys(labels, 0.0)
    for k, (view, label) in enumerate(zip(views, labels, strict=True)):
        key = view.key if len(views) > 1 else ""
        top = _trajectory(panels[label], view, quantity, key, k, shaded=k == 0 or len(views) <= MOST_BANDS)
        tops[label] = max(tops[label], top)
    rows = views[0].rows("time_series", quantity=quantity)
    if len(views) == 1 and rows.has("bias_corrected"):
        panels[labels[0]].line(rows["year"], rows["bias_corrected"], "Bias-corrected", **nth(1))
    for label, panel in panels.items():
        panel.ceiling(2.5 * tops[label])
    return list(panels.values())


def _intervals(views: Sequence[View]) -> str:
    few = len(views) <= MOST_BANDS
    if any("standard_errors" in view.summary for view in (views if few else views[:1])):
        return f"Shading is the 95% interval{'' if few else ' of the first model'}, lognormal by the delta method."
    return "There are no standard errors, so no intervals." if few else ""


def spawning_biomass(views: Sequence[View]) -> Chart:
    panels = _series(views, "ssb", [view.biomass_label for view in views])
    view = views[0]
    if len(views) == 1 and (target := view.points.get("bmsy")):
        panels[0].level(target, "Bmsy")
        panels[0].level(target / 2, "Half of Bmsy", ":")
        coming = view.spec.years[1] + 1
        panels[0].points([coming], [view.points["projected_ssb"]], f"{coming}, after the OFL", marker="D", markersize=4)
    if len(views) == 1 and len(view.spec.population.areas) > 1:
        panels.append(by_area := Panel("By area", y_label=view.biomass_label, height=1.5, optional=True))
        biomass = view.state.core.spawning_biomass()  # a column for each area, then zeros
        for k, area in enumerate(view.spec.population.areas):
            by_area.line(view.spec.year_range, biomass[:, k], area, **nth(k + 1))
    names = {view.biomass_name for view in views}
    return Chart(names.pop() if len(names) == 1 else "Spawning biomass", _intervals(views), panels, columns=1)


def recruitment(views: Sequence[View]) -> Chart:
    panels = _series(views, "recruits", [with_units("Recruits", view.units.numbers) for view in views])
    view = views[0]
    if len(views) == 1 and len(view.spec.population.sexes) > 1:
        panels.append(by_sex := Panel("By sex", y_label=panels[0].y_label, height=1.5, optional=True))
        for k, sex in enumerate(view.spec.population.sexes):
            rows = view.rows("time_series", quantity=f"recruits[{sex}]")
            by_sex.line(rows["year"], rows["estimate"], sex, **nth(k))
    return Chart("Recruitment", _intervals(views), panels, columns=1, own_keys=len(views) == 1)


def fishing_mortality(views: Sequence[View]) -> Chart:
    """One fit has a line for each kind of animal; several have a line each, for the kind that is fished hardest."""
    panels: dict[str, Panel] = {}
    styles: dict[str, int] = {}
    for view in views:
        for (fleet,), rows in view.rows("fishing_mortality").groups("fleet"):
            panel = panels.setdefault(fleet, Panel(fleet, y_label="Fishing mortality"))
            yearly = rows.totals([*PARTITIONS, "year"], "fishing_mortality")
            shown = [] if len(views) > 1 else yearly.telling(yearly["fishing_mortality"], ["year"])
            for name, part in yearly.parts(shown):
                rates = np.zeros(len(view.spec.year_range))
                np.maximum.at(rates, part["year"] - view.spec.years[0], part["fishing_mortality"])
                label = view.key if len(views) > 1 else name or _ALIKE
                panel.line(
                    view.spec.year_range,
                    rates,
                    label,
                    **(nth(styles.setdefault(label, len(styles))) if name or len(views) > 1 else {"color": INK}),
                )
    if all(list(panel.keys) == [_ALIKE] for panel in panels.values()):
        for panel in panels.values():
            panel.keys.clear()
    caption = "Fully selected, summed over the seasons of each year"
    caption += ", for the animals that each fleet fishes hardest." if len(views) > 1 else "."
    return Chart("Fishing mortality", caption, list(panels.values()))


def removals(view: View) -> Chart:
    table, label = view.rows("removals"), with_units("Removals", view.units.weight)
    if not len(table):
        return Chart("Removals", "", [])
    totals = table.totals(["year"], "dead", "retained")
    panels = [Panel("All fleets", y_label=label), Panel("Deaths other than retained catch", y_label=label)]
    panels[0].line(totals["year"], totals["dead"], "All deaths from fishing", color=INK)
    panels[0].line(totals["year"], totals["retained"], "Retained", color=GREY, linestyle="--")
    unkept = {fleet: np.maximum(rows["dead"] - rows["retained"], 0) for (fleet,), rows in table.groups("fleet")}
    named = sorted(unkept, key=lambda fleet: -np.nansum(unkept[fleet]))[: len(COLOURS) - 1]
    for k, fleet in enumerate(fleet for fleet in unkept if fleet in named):
        panels[1].line(totals["year"], unkept[fleet], fleet, **nth(k))
    if others := [fleet for fleet in unkept if fleet not in named]:
        label = others[0] if len(others) == 1 else f"{len(others)} other fleets"
        panels[1].line(totals["year"], sum(unkept[fleet] for fleet in others), label, color=INK, linestyle=":")
    return Chart("Removals", "As the model predicts them, with the discards that die.", panels)


def numbers_at_size(view: View) -> Chart:
    panels = []
    for name, rows in view.rows("numbers").parts(("sex", "maturity", "area")):
        cells = rows.totals(["year", "size"], "numbers")  # by year, and within each by size
        values = floats(cells["numbers"]).reshape(-1, view.spec.population.classes).T
        title = joined([name, f"up to {tick(float(f'{np.nan_to_num(values).max():.2g}'))}"])
        panels.append(panel := Panel(title, y_label=view.size_label, height=1.8))
        years = floats(cells.firsts("year")["year"])
        panel.shades(np.append(years, years[-1] + 1) - 0.5, view.spec.population.size_breaks, np.sqrt(values))
    counted = with_units("Numbers", view.units.numbers)
    caption = f"{counted} at the start of each year. Darker is more, by the square root, on each panel's own scale."
    return Chart("Numbers at size", caption, panels)


def random_effects(view: View) -> Chart:
    rows, panels = view.parameters.where(kind="random"), []
    groups = np.array([name.rpartition("[")[0] for name in rows["name"]], object)
    for group in dict.fromkeys(groups):
        part = rows.take(groups == group)
        places = [name.rpartition("[")[2].removesuffix("]") for name in part["name"]]
        numbered = all(place.isdecimal() for place in places)
        x = floats(places) if numbered else np.arange(1.0, len(part) + 1)
        yearly = numbered and x[0] >= view.spec.years[0] - len(x)
        panels.append(panel := Panel(group, "Year" if yearly else "Position", "Deviation", from_zero=False))
        estimate, half_width = floats(part["estimate"]), Z_95 * floats(part["se"])
        panel.level(0, linestyle="-")
        panel.whiskers(x, estimate - half_width, estimate + half_width)
        panel.points(x, estimate)
    return Chart("Random effects", "Modes, with 95% intervals where there are standard errors.", panels)
