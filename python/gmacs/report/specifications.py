"""The tables and figures that open a crab assessment, from `gmacs.status` and `gmacs.fallback`."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from gmacs.analyses.specifications.history import WEIGHTS
from gmacs.core.inputs import Array
from gmacs.management.determinations import Determination, crab_year
from gmacs.management.weights import REPORTED, tonnes_in
from gmacs.report.blocks import Listing
from gmacs.report.chart import Chart
from gmacs.report.panel import INK, Panel, floats, nth, ramp
from gmacs.report.view import View, groups
from gmacs.report.wording import MISSING, decimals, number, readable, sentence, span, with_units
from gmacs.results.analysis import Analysis
from gmacs.results.tables import Z_95

_QUESTIONS = {
    "overfishing": "Did overfishing occur?",
    "overfished": "Is the stock overfished?",
    "approaching_overfished": "Is it approaching an overfished condition?",
}
_MOST_COLOURS, _RECENT_YEARS = 6, 10


def _determinations(analysis: Analysis) -> Listing:
    summary, rows = analysis.summary, []
    for name, found in summary["determinations"].items():
        answer = Determination(**found).word.capitalize()
        rows.append([_QUESTIONS[name], answer, sentence("because " * (found["answer"] is None) + found["reason"])])
    note = "The minimum stock size threshold (MSST) is half of this assessment's Bmsy."
    if summary["futures"]:
        note += f" The chance is from {summary['futures']:,} futures, each with its own parameters and recruits."
    marked = {k for k, row in enumerate(rows) if row[1] == "Yes"}
    return Listing("Status determinations", ["Question", "Answer", "Basis"], rows, note, (0, 1, 2), marked)


def _by_unit(analysis: Analysis, name: str, title: str, headings: Mapping[str, str], note: str) -> list[Listing]:
    """A table for each unit. A year that nothing is known of is left out."""
    listings = []
    for (unit,), table in groups(analysis.table(name), ["units"]):
        known = table.dropna(how="all", subset=list(headings))
        years = [crab_year(year, split=analysis.summary["split_years"]) for year in known["year"]]
        columns = [years, *(_column(known, each) for each in headings)]
        words = [0, *(k for k, each in enumerate(headings, 1) if each == "tier")]
        rows = list(zip(*columns, strict=True))
        listings.append(Listing(with_units(title, str(unit)), ["Year", *headings.values()], rows, note, words))
        note = ""
    return listings


def _column(table: pd.DataFrame, name: str) -> list[str]:
    if name in ("tier", "bmsy_years"):
        return [
            MISSING if pd.isna(each) else str(each).removesuffix(".0").replace("-", MISSING) for each in table[name]
        ]
    values = floats(table[name])
    if name in WEIGHTS:
        places = _places(floats(table["ofl" if "ofl" in table else "bmsy"]), 3)
    else:
        places = 2 if name == "b_over_bmsy" else _places(values, 2)
    # A figure that was specified as 0.975 rounds up, though the computer holds it as a little less.
    return [decimals(each * (1 + 1e-14), places) for each in values]


def _places(values: Array, digits: int) -> int:
    """Two decimals are the custom. There are more if the smallest value needs them to show so many digits."""
    smallest = min(values[values > 0], default=1)
    return 0 if smallest >= 1000 else min(max(2, digits - 1 - math.floor(math.log10(smallest))), 6)


def past_biomass(view: View, analysis: Analysis) -> Chart:
    title = "Biomass in this and past assessments"
    if "past_biomass" not in analysis.table_names:
        return Chart(title, "", [])
    table, years = analysis.table("past_biomass"), view.spec.year_range
    label = with_units(view.biomass_name, readable(analysis.summary["weight_unit"]))
    panels = [_assessments(view, table, table["year"].min(), Panel(y_label=label))]
    if len(years) > 2 * _RECENT_YEARS:
        recent = Panel(f"The last {_RECENT_YEARS} years", y_label=label, height=1.6, optional=True)
        panels.append(_assessments(view, table, years[-_RECENT_YEARS], recent))
    caption = "A point marks each past assessment's last year. Any shading is this assessment's 95% interval."
    return Chart(title, caption, panels, columns=1)


def _assessments(view: View, table: pd.DataFrame, first_year: int, panel: Panel) -> Panel:
    """This assessment is the table's first."""
    interval = view.rows("time_series", quantity="ssb")
    interval = interval.take(interval["year"] >= first_year)
    panel.band(interval["year"], interval["lower"], interval["upper"], INK, alpha=0.1)
    assessments = list(groups(table, ["assessment"]))
    for k, ((label,), rows) in enumerate(assessments, -1):
        shown, count = rows[rows["year"] >= first_year], len(assessments) - 1
        if k < 0:
            panel.line(shown["year"], shown["biomass"], label, color=INK, linewidth=1.8)
        else:
            style = nth(k) if count <= _MOST_COLOURS else ramp(k, count)
            panel.line(shown["year"], shown["biomass"], str(label), linewidth=1.1, **style)
            panel.points(shown["year"].iloc[-1:], shown["biomass"].iloc[-1:], color=style["color"], markersize=4)
    panel.ceiling(1.5 * np.nanmax(floats(table["biomass"])))
    return panel


def status(view: View, analysis: Analysis) -> list[Chart | Listing]:
    summary = analysis.summary
    last, coming = (crab_year(summary["year"] - k, split=summary["split_years"]) for k in (1, 0))
    males = view.biomass_name == "Mature male biomass"
    when = "at mating" if view.spec.spawning.season or view.spec.spawning.timing else "at the start of the year"
    short, meaning = (
        ("MMB", f"MMB is mature male biomass {when}") if males else ("B", f"B is {view.biomass_name.lower()}")
    )
    performance = {"msst": "MSST", "biomass": f"Biomass ({short})", "tac": "TAC", "retained_catch": "Retained catch"}
    performance |= {"total_catch": "Total catch", "ofl": "OFL", "abc": "ABC"}
    of_performance = (
        f"{meaning}. The MSST and biomass of {last} are this assessment's estimates, and the biomass of {coming} is "
        "projected with the OFL caught. All else before that year is as it was specified or reported at the time. "
        f"The model's weights are in {readable(summary['weight_unit'])}."
    )
    basis = {"tier": "Tier", "bmsy": "Bmsy", "projected_biomass": f"Projected {short}", "b_over_bmsy": "B / Bmsy"}
    basis |= {"fofl": "Fofl", "bmsy_years": "Years for Bmsy", "natural_mortality": "Natural mortality"}
    of_basis = (
        "Each row is from the assessment that set that year's OFL, with biomass projected as if it were caught. "
        f"The years for the Bmsy of {coming} are numbered as in the model."
    )
    return [
        _determinations(analysis),
        *_by_unit(analysis, "performance", "Management performance", performance, of_performance),
        *_by_unit(analysis, "basis", "Basis of the OFL", basis, of_basis),
        past_biomass(view, analysis),
    ]


def smoothed_survey(analysis: Analysis) -> Chart:
    title = "Survey biomass, smoothed by a random walk"
    if "tier_4" not in analysis.summary:
        return Chart(title, "", [])
    table, limit = analysis.table("smoothed"), analysis.summary["tier_4"]
    panel = Panel(y_label=with_units("Survey biomass", limit["units"]))
    years, observed = table["year"], floats(table["observed"])
    factor = np.exp(Z_95 * np.sqrt(np.log1p(floats(table["cv"]) ** 2)))
    panel.band(years, table["lower"], table["upper"])
    panel.whiskers(years, observed / factor, observed * factor)
    panel.points(years, observed, "Survey")
    panel.line(years, table["estimate"], "Smoothed")
    panel.level(limit["bmsy"], "Bmsy")
    panel.ceiling(2 * np.nanmax(observed))
    caption = (
        f"Bars and shading are 95% intervals. The walk's yearly SD is {number(analysis.summary['process_sd'], 3)}."
    )
    return Chart(title, caption, [panel], columns=1)


def fallback(_view: View, analysis: Analysis) -> list[Chart | Listing]:
    summary, rows = analysis.summary, []
    for limit in (summary[tier] for tier in ("tier_4", "tier_5") if tier in summary):
        tonnes = tonnes_in(limit["units"])
        units = (
            {name: tonnes / size for name, size in REPORTED.items()} if tonnes else {limit["units"] or "not named": 1}
        )
        for unit, factor in units.items():
            weights = [
                None if limit[name] is None else factor * limit[name] for name in ("bmsy", "biomass", "ofl", "abc")
            ]
            places = _places(np.array(weights, dtype=float), 3)
            b_msy, biomass, ofl, abc = (decimals(each, places) for each in weights)
            years = [str(limit["year"] or MISSING), span(limit["first_year"], limit["last_year"])]
            rates = [decimals(limit["b_over_bmsy"]), decimals(limit["natural_mortality"]), decimals(limit["fofl"], 3)]
            rows.append([limit["tier"], unit, *years, b_msy, biomass, *rates, ofl, abc])
    columns = ["Tier", "Units", "Year", "Years averaged", "Bmsy", "B", "B / Bmsy", "M", "Fofl", "OFL", "ABC"]
    note = "In Tier 4, B is smoothed survey biomass, Bmsy is its mean, and the OFL is Fofl times B. " * (
        "tier_4" in summary
    )
    note += "In Tier 5, the OFL is the mean catch. " * ("tier_5" in summary)
    note += f"The ABC is {100 * summary['abc_share']:g}% of the OFL."
    return [Listing("Catch limits without the model", columns, rows, note, range(4)), smoothed_survey(analysis)]
