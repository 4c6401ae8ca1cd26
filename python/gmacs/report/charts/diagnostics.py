"""Retrospective patterns, jittered starts and likelihood profiles."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gmacs.report.chart import Chart
from gmacs.report.panel import BLUE, INK, VERMILION, Panel, Style, floats, nth, ramp
from gmacs.report.view import View, groups
from gmacs.report.wording import decimals, joined, with_units
from gmacs.results.analysis import Analysis
from gmacs.results.summary import Json
from gmacs.results.tables import Z_95

_FAILED: Style = {"color": VERMILION, "marker": "x", "markersize": 5}


def retrospective(view: View, analysis: Analysis) -> Chart:
    table, panels = analysis.table("series"), []
    labels = {"ssb": view.biomass_label, "recruits": with_units("Recruits", view.units.numbers)}
    for (quantity,), rows in groups(table, ["quantity"]):
        rho = analysis.summary.get("mohns_rho", {}).get(quantity)
        levels = Panel(f"Mohn's rho {decimals(rho, 3)}", y_label=labels[quantity])
        changes = Panel("Against the full model", y_label="Difference (%)", from_zero=False)
        full = rows[rows["peel"] == 0].set_index("year")["estimate"]
        levels.line(full.index, full, "All years", color=INK, linewidth=1.8, zorder=3)
        changes.level(0, linestyle="-")
        peels = list(groups(rows[rows["peel"] > 0], ["peel"]))
        for k, (_, peel) in enumerate(peels):
            years, estimates, converged = floats(peel["year"]), floats(peel["estimate"]), peel["converged"].all()
            style: Style = ramp(k + 1, len(peels) + 1) | {"linewidth": 1, "marker": "o", "markevery": [-1]}
            if not converged:
                style |= {"linestyle": ":", "marker": "x"}
            levels.line(
                years, estimates, joined([f"To {years[-1]:.0f}", "" if converged else "not converged"]), **style
            )
            changes.line(years, 100 * (estimates / floats(full.reindex(peel["year"])) - 1), **style)
        panels += [levels, changes]
    return Chart("Retrospective pattern", "Each line is a fit without the later years of data.", panels)


def hindcasts(_view: View, analysis: Analysis) -> Chart:
    panels = []
    for (series,), rows in groups(analysis.table("hindcasts"), ["series"]):
        mase = analysis.summary.get("mase", {}).get(series)
        panels.append(panel := Panel(f"{series}: MASE {decimals(mase)}", y_label="Index"))
        panel.whiskers(rows["year"], rows["observed"], rows["predicted"])
        panel.points(rows["year"], rows["observed"], "Observed", markersize=4)
        panel.points(rows["year"], rows["predicted"], "Forecast", color=BLUE, marker="D", markersize=4)
        panel.points(rows["year"], rows["naive"], "Previous observation", color=VERMILION, marker="_", markersize=7)
    caption = (
        "Forecasts of observations that were left out. A mean absolute scaled error (MASE) below one beats repeating "
        "the previous observation."
    )
    return Chart("Hindcasts", caption, panels)


def _by_convergence(panel: Panel, x: pd.Series[float], y: pd.Series[float], converged: pd.Series[bool]) -> None:
    good = converged.to_numpy(bool)
    if good.any():
        panel.points(x[good], y[good], "Converged", color=BLUE, markersize=4)
    if not good.all():
        panel.points(x[~good], y[~good], "Not converged", **_FAILED)


def _outcomes(view: View, runs: pd.DataFrame) -> dict[str, str]:
    labels = {
        "final_ssb": with_units(f"B in {view.spec.years[1]}", view.units.weight),
        "b_over_bmsy": "B / Bmsy",
        "ofl": with_units("OFL", view.units.weight),
    }
    return {column: label for column, label in labels.items() if column in runs and runs[column].notna().any()}


def jitter(view: View, analysis: Analysis) -> Chart:
    runs = analysis.table("runs")
    good = runs["converged"].to_numpy(bool)
    objectives = runs["objective"].astype(float)
    excess = (objectives - (objectives[good] if good.any() else objectives).min()).round(3)
    panels = [Panel("", "Run", "Objective above the best")]
    _by_convergence(panels[0], runs["run"], excess, runs["converged"])
    for column, label in _outcomes(view, runs).items():
        panels.append(Panel("", "Run", label))
        _by_convergence(panels[-1], runs["run"], runs[column], runs["converged"])
    return Chart(
        "Jittered starts", "Fits from random start values. Runs that found the same optimum lie level.", panels
    )


def profile(view: View, analysis: Analysis) -> Chart:
    runs, summary = analysis.table("profile").sort_values("value"), analysis.summary
    subject, x_label = (summary["parameter"], "Value") if "parameter" in summary else (_profiled(view, summary),) * 2
    good = runs[runs["converged"].to_numpy(bool)]
    objectives = runs["objective"].astype(float)
    best = np.fmin.reduce(floats([*good["objective"], summary["best" if "best" in summary else "fit"]["objective"]]))
    total = Panel("Total", x_label, "Change in objective")
    total.line(good["value"], good["objective"] - best, color=INK)
    total.level(Z_95**2 / 2, "95% limit")
    total.upright(summary["estimate"], "Value in the fit")
    _by_convergence(total, runs["value"], objectives - best, runs["converged"])
    total.keys.pop("Converged", None)
    panels = [total]
    terms = analysis.table("components")
    if len(terms) and len(good):
        terms = terms[terms["value"].isin(good["value"])]
        panels.append(_changes("By component", x_label, terms, "component"))
        for (component,), rows in groups(terms[terms["fleet"].fillna("") != ""], ["component"]):
            if rows["fleet"].nunique() > 1:
                panels.append(_changes(f"{component.capitalize()}, by fleet", x_label, rows, "fleet"))
    for column, label in _outcomes(view, good).items():
        if column != summary.get("quantity"):
            panels.append(Panel("", x_label, label))
            panels[-1].line(good["value"], good[column], marker="o")
    estimated = "Every other parameter is estimated" if "parameter" in summary else "The best fit is found"
    caption = f"{estimated} at each value. Each component is measured from its own lowest point."
    return Chart(f"Likelihood profile of {subject}", caption, panels, own_keys=True)


def _profiled(view: View, summary: Json) -> str:
    name, year = summary["quantity"], summary["year"]
    labels = {
        "ofl": with_units("OFL", view.units.weight),
        "b_over_bmsy": "B / Bmsy",
        "final_ssb": with_units(f"B in {view.spec.years[1]}", view.units.weight),
        "ssb": view.biomass_label,
        "recruits": with_units("Recruits", view.units.numbers),
        "recent_recruits": with_units("Mean recent recruits", view.units.numbers),
    }
    label = view.quantity_label(name) if name in view.state.problem.quantities.all else labels.get(name, name)
    return f"{label}{'' if year is None else f' in {year}'}"


def _changes(title: str, x_label: str, terms: pd.DataFrame, by: str) -> Panel:
    panel = Panel(title, x_label, "Change in objective")
    for (name,), rows in groups(terms, [by]):
        sums = rows.groupby("value")["nll"].sum()
        if np.ptp(floats(sums)) > 1e-3:
            panel.line(sums.index, sums - sums.min(), name, **nth(len(panel.keys)))
    return panel
