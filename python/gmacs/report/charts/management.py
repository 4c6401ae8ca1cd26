"""The stock against its control rule, and the curves behind its reference points."""

from __future__ import annotations

import numpy as np

from gmacs.management.control_rule import REFERENCE
from gmacs.report.chart import Chart
from gmacs.report.panel import BLUE, GREY, INK, VERMILION, Panel, floats
from gmacs.report.view import View
from gmacs.report.wording import with_units
from gmacs.results.fit import frame


def status(view: View) -> Chart:
    rule, points, title = view.spec.management, view.points, "Status against the control rule"
    if rule is None or not points.get("bmsy") or not points.get("fmsy"):
        return Chart(title, "", [])
    directed = view.state.problem.description["conditions"][REFERENCE]["directed"]
    rates = floats(view.state.fishing_rates[:, :, :, directed].sum(axis=1).max(axis=1).sum(axis=1))
    ratios, (first, last) = floats(view.fit.ssb) / points["bmsy"], view.spec.years
    panel = Panel("", f"{view.biomass_name} / Bmsy", "Directed fishing mortality", height=3.0)
    edge = 1.05 * max(np.nan_to_num(ratios).max(), points["b_over_bmsy"] or 0, 1.5)
    allowed = np.array([0, 0, (rule.beta - rule.alpha) / (1 - rule.alpha), 1, 1]) * points["fmsy"]
    panel.line([0, rule.beta, rule.beta, 1, edge], allowed, "Control rule", color=INK, linewidth=1.8)
    panel.line(ratios, rates, "Past years", color=BLUE, linewidth=0.6, marker="o", markersize=2.6)
    panel.points(ratios[:1], rates[:1], str(first), color=BLUE, marker="s", markersize=6, markerfacecolor="white")
    panel.points(ratios[-1:], rates[-1:], str(last), color=BLUE, markersize=7)
    coming = f"{last + 1} at the OFL"
    panel.points([points["b_over_bmsy"]], [points["fofl"]], coming, color=VERMILION, marker="D", markersize=6)
    panel.marks.append(lambda axes: axes.axvline(0.5, color=GREY, linewidth=0.9, linestyle=":"))
    panel.marks.append(lambda axes: axes.set_xlim(0, edge))
    caption = (
        f"The Tier {rule.tier} rule with today's reference points, which are not those that applied in past years. "
        "The dotted line is half of Bmsy."
    )
    return Chart(title, caption, [panel])


def per_recruit(view: View) -> Chart:
    try:
        from gmacs.management.equilibrium import curves_of
    except ModuleNotFoundError:
        return Chart("Per-recruit curves", "", [])
    table = curves_of(view.state) if view.summary["objective"] is not None else None
    if table is None:
        return Chart("Per-recruit curves", "", [])
    curves, label = frame(table), "Directed fishing mortality"
    rates = curves["fishing_mortality"]
    spawning = Panel(f"{view.biomass_name} per recruit", label, "Share of unfished")
    spawning.line(rates, curves["spr"], color=INK)
    yields = Panel("Yield per recruit", label, with_units("Yield", view.units.weight))
    yields.line(rates, curves["yield_per_recruit"], "All deaths from fishing")
    yields.line(rates, curves["retained_per_recruit"], "Retained", color=VERMILION, linestyle="--")
    if limit := view.points.get("fmsy"):
        for panel in (spawning, yields):
            panel.marks.append(lambda axes: axes.axvline(limit, color=GREY, linewidth=0.9, linestyle=":"))
        yields.keys["Fmsy"] = {"color": GREY, "linewidth": 0.9, "linestyle": ":"}
    return Chart(
        "Per-recruit curves", "In equilibrium, under the conditions of the reference points.", [spawning, yields]
    )
