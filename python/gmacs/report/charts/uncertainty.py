"""Projections and posterior distributions."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gmacs.report.chart import Chart
from gmacs.report.panel import BLUE, GREY, INK, MOST_BANDS, VERMILION, Panel, floats, nth
from gmacs.report.view import View, groups
from gmacs.report.wording import with_units
from gmacs.results.analysis import Analysis


def _histogram(draws: pd.Series[float], label: str, estimate: float | None) -> list[Panel]:
    values = floats(draws)
    values = values[np.isfinite(values)]
    if not len(values) or np.ptp(values) <= 1e-9 * abs(values[0]):
        return []
    counts, edges = np.histogram(values, int(np.clip(np.sqrt(len(values)), 5, 40)))
    panel, steps = Panel("", label, "Share of draws"), edges.repeat(2)[1:-1]
    panel.band(steps, 0 * steps, (counts / len(values)).repeat(2), alpha=0.5)
    if estimate is not None:
        panel.line([estimate] * 2, [0, counts.max() / len(values)], "Best fit", color=INK, linestyle="--")
    return [panel]


def projection(view: View, analysis: Analysis) -> Chart:
    table, weight = analysis.table("projection"), view.units.weight
    labels = {
        "ssb": view.biomass_label,
        "b_over_bmsy": "B / Bmsy",
        "catch": with_units("All deaths from fishing", weight),
        "retained": with_units("Retained catch", weight),
        "fishing_mortality": "Directed fishing mortality",
    }
    styles = {strategy: nth(k) for k, ((strategy,), _) in enumerate(groups(table, ["strategy"]))}
    panels = []
    for (quantity,), rows in groups(table, ["quantity"]):
        if quantity in labels and rows["median"].notna().any():
            panels.append(panel := Panel(y_label=labels[quantity]))
            panel.level(1 if quantity == "b_over_bmsy" else None)
            for (strategy,), part in groups(rows, ["strategy"]):
                style = styles[strategy]
                if len(styles) <= MOST_BANDS:
                    panel.band(part["year"], part["lower"], part["upper"], style["color"], alpha=0.13)
                elif quantity in ("ssb", "b_over_bmsy"):
                    last = part.iloc[-1:]
                    shift = 0.1 * (1 + list(styles).index(strategy))
                    panel.whiskers(last["year"] + shift, last["lower"], last["upper"], style["color"])
                panel.line(part["year"], part["median"], str(strategy), **style)
    if len(rebuilding := analysis.table("rebuilding")):
        panels.append(panel := Panel(y_label="Chance above Bmsy", y_limits=(-0.02, 1.02)))
        for (strategy,), part in groups(rebuilding, ["strategy"]):
            panel.line(part["year"], part["probability"], str(strategy), **styles[strategy])
    if len(draws := analysis.table("ofl_draws")):
        panels += _histogram(draws["ofl"], with_units("OFL", weight), view.points.get("ofl"))
    shown_as = "shading is the" if len(styles) <= MOST_BANDS else "bars beside the last year are the"
    futures = analysis.summary["futures"]
    caption = f"Lines are medians of {futures:,} futures under each strategy; {shown_as} 95% interval."
    if error := analysis.summary.get("simulation_error", {}).get("probability"):
        caption += f" The chances have simulation errors of up to {error:.3f}."
    if not analysis.summary["draws"]:
        caption += " Parameters are at their estimates, so the intervals leave out their uncertainty."
    return Chart("Projections", caption if futures > 1 else "One future, with no uncertainty.", panels)


def posterior(view: View, analysis: Analysis) -> Chart:
    draws, biomass, weight = analysis.table("draws"), analysis.table("ssb"), view.units.weight
    series = Panel("Median and 95% interval", y_label=view.biomass_label)
    series.band(biomass["year"], biomass["lower"], biomass["upper"])
    series.line(biomass["year"], biomass["median"], "Posterior", color=BLUE)
    series.line(view.spec.year_range, view.fit.ssb, "Best fit", color=INK, linestyle="--", linewidth=1)
    trace = Panel("Each chain in its own colour", "Draw", "Objective", from_zero=False)
    for k, (_, chain) in enumerate(groups(draws, ["chain"])):
        trace.line(chain["draw"], chain["objective"], color=nth(k)["color"], linewidth=0.4, alpha=0.7, rasterized=True)
    if len(divergent := draws[draws["divergent"].to_numpy(bool)]):
        trace.points(divergent["draw"], divergent["objective"], "Divergent", marker="x", rasterized=True)
    panels = [series, trace]
    for column, label in (("b_over_bmsy", "B / Bmsy"), ("ofl", with_units("OFL", weight))):
        panels += _histogram(draws[column], label, view.points.get(column)) if column in draws else []
    parameters = analysis.table("parameters")
    if parameters["r_hat"].notna().any():
        panels.append(mixing := Panel("Each parameter", "Effective sample size", "R-hat", from_zero=False))
        poor = floats(parameters["r_hat"]) > 1.01
        mixing.points(parameters["ess"][~poor], parameters["r_hat"][~poor], color=GREY, markersize=2.4)
        mixing.points(parameters["ess"][poor], parameters["r_hat"][poor], color=VERMILION, markersize=2.4)
        mixing.level(1.01)
    return Chart("Posterior distribution", "Chains that have mixed overlap, and have R-hat below about 1.01.", panels)
