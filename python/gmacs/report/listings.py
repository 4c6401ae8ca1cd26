"""The report's tables of results."""

from __future__ import annotations

import re
import shlex
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

import gmacs
from gmacs.observations.amounts import Amounts
from gmacs.observations.kinds import KINDS
from gmacs.report.blocks import Listing
from gmacs.report.charts.amounts import DATA_KINDS
from gmacs.report.panel import floats
from gmacs.report.rows import Rows
from gmacs.report.view import NOT_CONVERGED, View
from gmacs.report.wording import MISSING, column_of, decimals, number, span, with_units

if TYPE_CHECKING:
    import pandas as pd

# Each reference point's name, and whether it is a weight.
_POINTS = {
    "b_over_bmsy": ("B / Bmsy", False),
    "projected_ssb": ("B, in the coming year after the OFL", True),
    "bmsy": ("Bmsy, or its proxy", True),
    "unfished_ssb": ("Unfished B", True),
    "fmsy": ("Fmsy, or its proxy", False),
    "fofl": ("Fofl", False),
    "ofl": ("OFL, all deaths from fishing", True),
    "retained_ofl": ("Retained part of the OFL", True),
    "abc": ("ABC", True),
    "fmey": ("F at maximum economic yield", False),
    "bmey": ("B at maximum economic yield", True),
    "mey": ("Landings at maximum economic yield", True),
    "mey_profit": ("Profit at maximum economic yield", False),
    "ofl_by_past_catch_equation": ("OFL by the catch equation of past years", True),
    "ofl_by_standard_conventions": ("OFL by the standard conventions, not ADMB's", True),
    "fmsy_by_standard_conventions": ("Fmsy by the standard conventions", False),
    "bmsy_by_standard_conventions": ("Bmsy by the standard conventions", True),
}


def management(view: View) -> Listing:
    rule, rows = view.spec.management, []
    for point, (name, is_weight) in _POINTS.items():
        if point in view.points:
            label = with_units(name, view.units.weight * is_weight)
            rows.append([label, number(view.points[point]), number(view.standard_error(point), 3)])
    note = ""
    if rule and rows:
        years = span(*(rule.averages.recruitment or view.spec.years))
        basis = (
            f"Fmsy leaves {100 * rule.spr_target:g}% of unfished B per recruit, and Bmsy is that times the mean "
            f"recruitment of {years}"
            if rule.tier == 3
            else f"Fmsy is {rule.gamma:g} times natural mortality, and Bmsy is the mean B of {years}"
        )
        note = (
            f"B is {view.biomass_name.lower()}. Tier {rule.tier}: {basis}. The rule has alpha {rule.alpha:g} and "
            f"beta {rule.beta:g}. The ABC is {100 * rule.abc_share:g}% of the OFL."
        )
    return Listing("Management quantities", ["Quantity", "Estimate", "Standard error"], rows, note)


def limits_by_fleet(view: View) -> Listing:
    fleets = [fleet for fleet in view.spec.fleets if view.points.get(f"ofl[{fleet}]") is not None]
    fishing = {fleet for (fleet,), _ in view.rows("removals").groups("fleet")}
    shown = [fleet for fleet in fleets if fleet in fishing and len(fishing) > 1]
    columns = [column_of((view.points[f"{point}[{each}]"] for each in shown), 3) for point in ("fmsy", "fofl", "ofl")]
    rows = list(zip(shown, *columns, strict=True))
    return Listing("The OFL by fleet", ["Fleet", "Fmsy", "Fofl", with_units("OFL", view.units.weight)], rows)


def time_series(view: View) -> Listing:
    columns, values = ["Year"], [[str(year) for year in view.spec.year_range]]
    for quantity, label in (("ssb", view.biomass_label), ("recruits", with_units("Recruits", view.units.numbers))):
        rows = view.rows("time_series", quantity=quantity)
        columns += [label, "CV"]
        values += [
            column_of(rows["estimate"]),
            [decimals(cv) for cv in rows["se"] / rows["estimate"]],
        ]
    if len(removals := view.rows("removals")):
        totals = removals.totals(["year"], "retained", "dead")
        for column, label in (("retained", "Retained"), ("dead", "All deaths from fishing")):
            columns.append(with_units(label, view.units.weight))
            values.append(column_of(totals[column]))
    return Listing("Estimates by year", columns, list(zip(*values, strict=True)), folded=len(values[0]) > 100)


def latest_quantities(view: View) -> Listing:
    rows = [
        [view.quantity_label(name), MISSING if np.isnan(year) else str(int(year)), *map(number, figures)]
        for (name,), own in view.rows("quantities").groups("quantity")
        for year, *figures in cells(own, "year", "estimate", "se", "lower", "upper")[-1:]
    ]
    note = "Each in the last year, unless it is a single number."
    return Listing("Latest named quantities", ["Quantity", "Year", "Estimate", "SE", "2.5%", "97.5%"], rows, note)


def fit_by_series(view: View) -> Listing:
    rms_residuals = {
        (table, series): float(np.sqrt(np.mean(floats(rows["residual"][~np.isnan(rows["residual"])]) ** 2)))
        for table, of_kind in KINDS.items()
        if issubclass(of_kind, Amounts)
        for series, rows in view.series(of_kind.kind.fits_table, None)
        if rows.has("residual")
    }
    lines = []
    for (table, series), rows in view.rows("observations").groups("table", "series"):
        years = rows["year"][~np.isnan(rows["year"])]
        lines.append(
            [
                DATA_KINDS[table],
                series,
                span(int(years.min()), int(years.max())) if len(years) else MISSING,
                f"{len(rows):,}",
                decimals(rms_residuals.get((table, series))),
                decimals(rows["weighted_nll"].sum()),
            ]
        )
    columns = ["Data", "Series", "Years", "Count", "RMS residual", "Objective"]
    note = "The root mean square (RMS) of standardised residuals is near one where the errors are as large as assumed."
    return Listing("Fit to each series", columns, lines, note, words=(0, 1, 2))


def components(views: Sequence[View]) -> Listing:
    names = dict.fromkeys(name for view in views for name, value in view.summary["components"].items() if value != 0)
    headings = [*map(str.capitalize, names), "Total"]
    values = [[*map(view.summary["components"].get, names), view.summary["objective"]] for view in views]
    if len(views) == 1:
        columns, rows = (
            ["Component", "Value"],
            [[name, decimals(each)] for name, each in zip(headings, values[0], strict=True)],
        )
    else:
        columns, rows = (
            ["Model", *headings],
            [[view.key, *map(decimals, row)] for view, row in zip(views, values, strict=True)],
        )
    return Listing("Components of the objective", columns, rows, "Weighted negative log-likelihoods.")


def terms(view: View) -> Listing:
    rows = [
        [component, term, f"{weight:g}", decimals(unweighted, 3), decimals(value, 3)]
        for component, term, weight, unweighted, value in cells(
            view.rows("likelihood"), "component", "term", "weight", "unweighted", "value"
        )
    ]
    columns = ["Component", "Term", "Weight", "Unweighted", "Weighted"]
    return Listing("Every term of the objective", columns, rows, words=(0, 1), folded=True)


def cells(table: Rows | pd.DataFrame, *columns: str) -> list[list[Any]]:
    return [list(row) for row in zip(*(table[column].tolist() for column in columns), strict=True)]


def parameters(view: View) -> list[Listing]:
    """Long runs of parameters are folded away, except any that are flagged."""
    table = view.parameters
    fixed, flagged = table["kind"] == "fixed", table["flag"] != ""
    stems = np.array([re.sub(r"\[[^\[]*\]$", "", name) for name in table["name"]], object)
    counts = Counter(stems[~fixed])
    in_a_run = np.array([counts[stem] > 6 for stem in stems], bool)
    main = table.take(np.concatenate([np.flatnonzero(flagged), np.flatnonzero(~fixed & ~flagged & ~in_a_run)]))
    constants = [[name, number(value)] for name, value in cells(table.take(fixed), "name", "estimate")]
    return [
        _estimates("Estimated parameters", main, folded=False),
        _estimates(
            "Deviations and other long runs of parameters", table.take(~fixed & ~flagged & in_a_run), folded=True
        ),
        Listing("Fixed parameters", ["Parameter", "Value"], constants, folded=True),
    ]


def _estimates(title: str, table: Rows, *, folded: bool) -> Listing:
    rows = [
        [
            name,
            number(value),
            number(se, 3),
            _bound(lower),
            _bound(upper),
            str(phase),
            prior,
            flag or "random" * (kind == "random"),
        ]
        for name, value, se, lower, upper, phase, prior, flag, kind in cells(
            table, "name", "estimate", "se", "lower", "upper", "phase", "prior", "flag", "kind"
        )
    ]
    columns = ["Parameter", "Estimate", "SE", "Lower", "Upper", "Phase", "Prior", "Flag"]
    marked = {k for k, flag in enumerate(table["flag"]) if flag}
    return Listing(title, columns, rows, "Lower and upper are the bounds.", (0, 6, 7), marked, folded)


def _bound(value: float | None) -> str:
    return MISSING if value is None or np.isnan(value) else f"{value:.4g}"


def random_groups(view: View) -> Listing:
    summary = view.summary
    rows = [
        [
            path,
            group["process"],
            str(group["count"]),
            number(group["sd"], 3),
            *(decimals(group.get(name)) for name in ("correlation", "size_correlation")),
            number(group.get("degrees_of_freedom"), 3),
        ]
        for path, group in summary.get("random", {}).items()
    ]
    note = f"Integrated out by Laplace's approximation: {summary.get('method')}."
    note += "".join(f" Correlation among {name}: {decimals(r)}." for name, r in summary.get("correlated", {}).items())
    if summary.get("conditional_aic") is not None:
        note += f" Marginal AIC {decimals(summary['aic'])}; conditional AIC {decimals(summary['conditional_aic'])}."
    columns = ["Group", "Process", "Count", "SD", "Correlation", "Over size", "Degrees of freedom"]
    return Listing("Random effects", columns, rows, note, (0, 1))


def comparison(views: Sequence[View]) -> Listing:
    """A row for each model, so that any number fit on the page."""
    columns: dict[str, Callable[[View], str]] = {
        "Model": lambda view: view.label,
        "Fit": lambda view: "Converged" if view.fit.converged else NOT_CONVERGED,
        "Year": lambda view: str(view.spec.years[1] + 1),
        "Tier": lambda view: f"{view.points.get('tier', MISSING)}{view.points.get('status_level', '')}",
        "B / Bmsy": lambda view: decimals(view.points.get("b_over_bmsy"), 3),
        "Bmsy": lambda view: number(view.points.get("bmsy")),
        "Fofl": lambda view: number(view.points.get("fofl"), 3),
        "OFL": lambda view: number(view.points.get("ofl")),
        "ABC": lambda view: number(view.points.get("abc")),
        "Units": lambda view: view.units.weight,
    }
    rows = [[cell(view) for cell in columns.values()] for view in views]
    marked = {k for k, view in enumerate(views) if not view.fit.converged}
    return Listing("Status and catch limits", list(columns), rows, words=(0, 1, len(columns) - 1), marked=marked)


def estimation(views: Sequence[View]) -> Listing:
    rows = [
        [
            view.key,
            decimals(view.summary["objective"]),
            number(view.summary["max_gradient"], 2),
            *(f"{view.summary.get(count, 0):,}" for count in ("n_parameters", "n_random")),
            str(len(view.summary["at_bound"])),
            decimals(view.summary.get("aic")),
        ]
        for view in views
    ]
    columns = ["Model", "Objective", "Largest gradient", "Parameters", "Random effects", "At a bound", "AIC"]
    return Listing("Estimation", columns, rows, "AIC is given only for a marginal likelihood.")


def provenance(view: View, *, named: bool) -> list[Listing]:
    record, of = view.summary.get("provenance", {}), f": {view.label}" * named
    units = view.spec.units
    facts = [
        ["Fitted by", f"gmacs {record.get('version', MISSING)}"],
        ["Reported by", f"gmacs {gmacs.__version__}"],
        ["Command", shlex.join(record.get("command", ())) or MISSING],
        ["Input format", str(record.get("format", MISSING))],
        ["Units, as the input names them", f"size: {units.size}; weight: {units.weight}; numbers: {units.numbers}"],
    ]
    inputs = [[str(path), str(digest)] for path, digest in record.get("inputs", {}).items()]
    return [
        Listing(f"The run{of}", ["Item", "Value"], facts, words=(0, 1)),
        Listing(f"Input files{of}", ["File", "SHA-256"], inputs, words=(0, 1)),
    ]
