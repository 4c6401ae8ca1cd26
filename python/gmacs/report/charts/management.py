"""The stock against its control rule, and the curves behind its reference points."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gmacs.analyses.advice.per_recruit import curves_of
from gmacs.core.inputs import Array
from gmacs.report.chart import Chart
from gmacs.report.panel import BLUE, INK, VERMILION, Panel, floats
from gmacs.report.rows import Rows
from gmacs.report.view import View
from gmacs.report.wording import span, with_units
from gmacs.spec.management import Management

_RECENT_YEARS = 15


def _directed_rates(view: View) -> Array:
    """As the control rule counts them."""
    return floats(view.state.problem.prospects["reference"].pattern.past_directed_rates(view.state.fishing_rates))


def status(view: View) -> Chart:
    rule, title, years = view.spec.management, "Status against the control rule", view.spec.year_range
    if rule is None or not view.points.get("bmsy") or not view.points.get("fmsy"):
        return Chart(title, "", [])
    counts = [len(years), _RECENT_YEARS] if len(years) > _RECENT_YEARS + 5 else [len(years)]
    caption = (
        f"The Tier {rule.tier} rule with today's reference points, which are not those that applied in past years. "
        "The dotted line is half of Bmsy."
    )
    whole, *recent = (_path(view, rule, count) for count in counts)
    return Chart(title, caption, [whole, *(replace(panel, optional=True) for panel in recent)])


def _path(view: View, rule: Management, count: int) -> Panel:
    """Of the last so many years."""
    points, years = view.points, view.spec.year_range[-count:]
    ratios, rates = (
        floats(view.rows("time_series", quantity="ssb")["estimate"])[-count:] / points["bmsy"],
        _directed_rates(view)[-count:],
    )
    panel = Panel(span(years[0], years[-1]), f"{view.biomass_name} / Bmsy", "Directed fishing mortality", height=2.4)
    edge = 1.05 * max(np.nan_to_num(ratios).max(), points["b_over_bmsy"] or 0, 1.5)
    allowed = np.array([0, 0, (rule.beta - rule.alpha) / (1 - rule.alpha), 1, 1]) * points["fmsy"]
    panel.line([0, rule.beta, rule.beta, 1, edge], allowed, "Control rule", color=INK, linewidth=1.8)
    panel.line(ratios, rates, "Past years", linewidth=0.6, marker="o", markersize=2.6)
    panel.points(ratios[:1], rates[:1], "First shown", color=BLUE, marker="s", markersize=6, markerfacecolor="white")
    panel.points(ratios[-1:], rates[-1:], str(years[-1]), color=BLUE, markersize=7)
    coming = f"{years[-1] + 1} at the OFL"
    panel.points([points["b_over_bmsy"]], [points["fofl"]], coming, color=VERMILION, marker="D", markersize=6)
    panel.upright(0.5)
    panel.x_limits = (0, edge)
    return panel


def per_recruit(view: View) -> Chart:
    table = curves_of(view.state) if view.summary["objective"] is not None else None
    if table is None:
        return Chart("Per-recruit curves", "", [])
    curves, label = Rows.of(table), "Directed fishing mortality"
    rates = curves["fishing_mortality"]
    spawning = Panel(f"{view.biomass_name} per recruit", label, "Share of unfished")
    spawning.line(rates, curves["spr"], color=INK)
    yields = Panel("Yield per recruit", label, with_units("Yield", view.weight_each))
    yields.line(rates, curves["yield_per_recruit"], "All deaths from fishing")
    yields.line(rates, curves["retained_per_recruit"], "Retained", color=VERMILION, linestyle="--")
    for panel in (spawning, yields):
        panel.upright(view.points.get("fmsy"), "Fmsy")
    return Chart(
        "Per-recruit curves", "In equilibrium, under the conditions of the reference points.", [spawning, yields]
    )
