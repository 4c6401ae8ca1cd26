"""Harvest strategies in closed loop: their courses, and what each gains and risks."""

from __future__ import annotations

from gmacs.management.determinations import MSST_SHARE
from gmacs.report.chart import Chart
from gmacs.report.panel import INK, MOST_BANDS, Panel, Style, floats, from_zero, nth
from gmacs.report.view import View, groups
from gmacs.report.wording import with_units
from gmacs.results.analysis import Analysis
from gmacs.results.tables import Z_95

_MARKERS = ("o", "s", "D")
_CHANCES = {"overfishing": "Chance of overfishing", "overfished": "Chance of being overfished"}


def _styles(analysis: Analysis) -> dict[str, Style]:
    return {strategy: nth(k) for k, strategy in enumerate(analysis.summary["strategies"])}


def strategy_trajectories(view: View, analysis: Analysis) -> Chart:
    styles, table = _styles(analysis), analysis.table("trajectories")
    labels = {
        "b_over_bmsy": "True B / Bmsy",
        "retained": with_units("Retained catch", view.units.weight),
        "fishing_mortality": "Directed fishing mortality",
        "ssb_error": "Error in assessed B",
        **_CHANCES,
    }
    panels = []
    for (model,), own in groups(table, ["operating_model"]):
        for quantity, label in labels.items():
            rows, is_chance = own[own["quantity"] == quantity], quantity in _CHANCES
            if rows.empty:
                continue
            panel = Panel(str(model), y_label=label, from_zero=quantity != "ssb_error")
            panel.y_limits = from_zero(1.02) if is_chance else None
            panel.level({"b_over_bmsy": 1, "ssb_error": 0}.get(quantity))
            panel.level(MSST_SHARE if quantity == "b_over_bmsy" else None, linestyle=":")
            for (strategy,), part in groups(rows, ["strategy"]):
                style = styles[str(strategy)]
                if len(styles) <= MOST_BANDS and not is_chance:
                    panel.band(part["year"], part["lower"], part["upper"], style["color"], alpha=0.13)
                panel.line(part["year"], part["mean" if is_chance else "median"], str(strategy), **style)
            panels.append(panel)
    caption = f"Medians and chances over {analysis.summary['replicates']:,} replicates of each operating model."
    caption += " Shading holds 95% of them." * (len(styles) <= MOST_BANDS) + " The dotted line is half of Bmsy."
    return Chart("Trajectories under each strategy", caption, panels)


def trade_offs(view: View, analysis: Analysis) -> Chart:
    styles, summary = _styles(analysis), analysis.summary
    against = {
        "b_over_bmsy": "Mean true B / Bmsy",
        "retained_variability": "Variability of catch",
        **_CHANCES,
    }
    panels = []
    for model, by_strategy in summary["performance"].items():
        for measure, label in against.items():
            panel = Panel(model, with_units("Mean retained catch", view.units.weight), label)
            panel.from_zero = measure != "b_over_bmsy"
            for k, (strategy, own) in enumerate(by_strategy.items()):
                errors, colour = summary["simulation_error"][model][strategy], styles[strategy].get("color", INK)
                x, y, wide, high = floats([each.get(name) for each in (own, errors) for name in ("retained", measure)])
                panel.whiskers([x], [max(y - Z_95 * high, 0)], [y + Z_95 * high], colour)
                panel.line([max(x - Z_95 * wide, 0), x + Z_95 * wide], [y, y], color=colour, linewidth=0.7)
                panel.points([x], [y], strategy, color=colour, marker=_MARKERS[k % len(_MARKERS)], markersize=6)
            panels.append(panel)
    caption = "Means over years and replicates. Bars are 95% intervals for the error that comes of so few replicates."
    return Chart("Trade-offs between strategies", caption, panels)
