"""The report's account of the optima that a search met, and of what the data do not tell apart."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from gmacs.estimation.basins import WORTH_KEEPING
from gmacs.report.blocks import Card, Listing
from gmacs.report.chart import Chart
from gmacs.report.listings import cells
from gmacs.report.panel import BLUE, INK, Panel, floats
from gmacs.report.view import View, groups
from gmacs.report.wording import MISSING, decimals, joined, number, with_units
from gmacs.results.optima import OUTCOMES, WIDE_RANGE

if TYPE_CHECKING:
    import pandas as pd

_EXPLAINED = 5  # optima after the best; the tables of results have all
_ROWS_EACH = 4


def _labels(view: View) -> dict[str, str]:
    weight = view.units.weight
    return {
        "final_ssb": with_units(f"B in {view.spec.years[1]}", weight),
        "b_over_bmsy": "B / Bmsy",
        "ofl": with_units("OFL", weight),
    }


def range_cards(view: View) -> list[Card]:
    """Only where the optima near the best give different advice."""
    search = view.summary.get("search", {})
    ranges = search.get("range", {})
    if not any(each["share"] > WIDE_RANGE for each in ranges.values()):
        return []
    labels = _labels(view)
    notes = [f"{labels[name]}: {number(each['least'])} to {number(each['most'])}" for name, each in ranges.items()]
    return [Card(f"Optima within {WORTH_KEEPING} of the best", str(search["near"]), notes, "caution")]


def optima(view: View) -> list[Chart | Listing]:
    if not len(view.rows("optima")):
        return []
    table = view.table("optima")
    labels = {name: label for name, label in _labels(view).items() if table[name].notna().any()}
    rows = [
        [str(k), decimals(objective, 3), decimals(above, 3), str(starts), *map(number, results)]
        for k, objective, above, starts, *results in cells(
            table, "optimum", "objective", "above_best", "starts", *labels
        )
    ]
    columns = ["Optimum", "Objective", "Above the best", "Fits from afar", *labels.values()]
    note = (
        f"{view.summary['search']['verdict']}. A fit from afar begins at the model's start values, or at jittered "
        "ones. A trial begins a jump away from the best optimum so far."
    )
    met = Listing("Optima that the search met", columns, rows, note, folded=True)
    if view.summary["search"]["near"] < 2:
        return [met]
    return [_chart(view, table, labels), met, _parameters(view), _observations(view), _causes(view)]


def _chart(view: View, table: pd.DataFrame, labels: dict[str, str]) -> Chart:
    near = table.head(view.summary["search"]["near"])
    biomass = Panel(y_label=view.biomass_label)
    apart = Panel(y_label="Difference (%)", from_zero=False)
    by_optimum = [rows for _, rows in groups(view.table("optima_biomass"), ["optimum"])]
    best = floats(by_optimum[0]["ssb"])
    biomass.line(by_optimum[0]["year"], best, "The best", color=INK, linewidth=1.8, zorder=3)
    for rows in by_optimum[1:]:
        biomass.line(rows["year"], rows["ssb"], "Others", color=BLUE, linewidth=0.8)
        apart.line(rows["year"], 100 * (floats(rows["ssb"]) / best - 1), color=BLUE, linewidth=0.8)
    panels, guide = [biomass, apart], f"{WIDE_RANGE:.0%} from the best"
    for side in (-1, 1):
        apart.level(100 * side * WIDE_RANGE, guide)
    for name, label in labels.items():
        panels.append(panel := Panel(x_label="Objective above the best", y_label=label, from_zero=False))
        values = floats(near[name])
        panel.points(floats(near["above_best"])[1:], values[1:], color=BLUE, markersize=4)
        panel.points([0], values[:1], color=INK, markersize=5)
        # These also keep the axis from magnifying differences that do not matter.
        for side in (-1, 1):
            panel.level(values[0] * (1 + side * WIDE_RANGE), guide)
    ranges = view.summary["search"]["range"]
    spans = joined(f"{each['share']:.2%} in {OUTCOMES[name]}" for name, each in ranges.items())
    caption = f"{len(near)} optima lie within {WORTH_KEEPING} of the best objective. They differ by up to {spans}."
    return Chart("Optima near the best", caption, panels)


def _explained(view: View, name: str) -> list[pd.DataFrame]:
    return [rows for (k,), rows in groups(view.table(name), ["optimum"]) if k <= _EXPLAINED + 1]


def _parameters(view: View) -> Listing:
    rows = [
        [str(k), name, number(best), number(this), decimals(apart, 1)]
        for each in _explained(view, "optima_parameters")
        for k, name, best, this, apart in cells(
            each.nlargest(_ROWS_EACH, "errors_apart"), "optimum", "parameter", "at_best", "at_this", "errors_apart"
        )
    ]
    columns = ["Optimum", "Parameter", "At the best", "At this optimum", "Standard errors apart"]
    note = "The parameters that drive each difference. Others differ by following them."
    return Listing("What separates the optima", columns, rows, note, words=(1,), verbatim=True)


def _observations(view: View) -> Listing:
    rows = []
    for each in _explained(view, "optima_observations"):
        named = each[each["table"] != ""]
        for prefers, most in (("this", named.nsmallest), ("best", named.nlargest)):
            chosen = most(_ROWS_EACH - 1, "difference")
            for k, table, series, year, by in cells(
                chosen[chosen["prefers"] == prefers], "optimum", "table", "series", "year", "difference"
            ):
                preferred = f"Optimum {k}" if prefers == "this" else "The best"
                when = MISSING if year is None or math.isnan(year) else str(int(year))
                rows.append([str(k), joined([table, series], ": "), when, preferred, decimals(abs(by))])
    note = (
        "The observations, priors and penalties that most prefer an optimum to the best one, and the reverse. "
        "Each adds so much less to the objective at the one that it prefers."
    )
    return Listing("What prefers each optimum", ["Optimum", "Data", "Year", "Prefers", "By"], rows, note, words=(1, 3))


def _causes(view: View) -> Listing:
    def groups_needed(needs: list[str] | None) -> str:
        return "unknown" if needs is None else "; ".join(needs) or "none alone"

    rows = [
        [str(k), "unknown" if each["phase"] is None else str(each["phase"]), groups_needed(each["needs"])]
        for k, each in enumerate(view.summary["search"]["optima"], 1)
        if "phase" in each
    ]
    note = (
        "With later phases' parameters held at the best optimum's values, the other optimum first appears in this "
        "phase. Holding any one of the groups at those values removes it."
    )
    columns = ["Optimum", "First phase", "Groups that it needs"]
    return Listing("What brings a second optimum", columns, rows, note, words=(2,), verbatim=True)


def confounding(view: View) -> list[Listing]:
    if "correlations" not in view.fit.table_names:
        return []
    pairs = cells(view.rows("correlations"), "parameter", "other", "correlation", "pairs_alike")[:10]
    rows = [[one, other, decimals(correlation, 3), str(count)] for one, other, correlation, count in pairs]
    note = "The strongest pair between each two groups of parameters, and how many of their pairs exceed 0.7."
    vague = [[text] for text in view.rows("uninformed")["description"]]
    columns = ["Between", "And", "Correlation", "Pairs alike"]
    return [
        Listing("The strongest correlations", columns, rows, note, words=(0, 1), verbatim=True),
        Listing("What the data do not inform", ["Combination"], vague, verbatim=True),
    ]
