"""The first screen: whether the fit converged, the stock's status, the OFL, and what needs attention."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gmacs.diagnostics.refits import SAME_OPTIMUM
from gmacs.report.analyses import KINDS
from gmacs.report.blocks import Card
from gmacs.report.view import NOT_CONVERGED, View
from gmacs.report.wording import decimals, joined, number
from gmacs.results.analysis import Analysis

_LEVELS = {
    "a": "above Bmsy",
    "b": "below Bmsy, so Fofl is below Fmsy",
    "c": "so low that directed fishing is closed",
}
_USUAL_RHO = (-0.15, 0.2)  # the rule of thumb for a long-lived stock
UNRELIABLE = "From a fit that did not converge"


def cards(view: View) -> list[Card]:
    results = [_status(view), _limit(view), _biomass(view)]
    if not view.fit.converged:
        results = [replace(card, notes=[UNRELIABLE, *card.notes], tone="bad") for card in results]
    return [_convergence(view), *results]


def _convergence(view: View) -> Card:
    summary = view.summary
    gradient = f"Largest gradient {number(summary['max_gradient'], 2)}"
    random = f"{summary['n_random']:,} random effects" if summary.get("n_random") else ""
    notes = [
        gradient,
        f"Objective {decimals(summary['objective'])}",
        joined([f"{summary['n_parameters']:,} parameters", random]),
    ]
    return Card("Fit", "Converged", notes, "good") if view.fit.converged else Card("Fit", NOT_CONVERGED, notes, "bad")


def _with_error(view: View, point: str, digits: int) -> list[str]:
    error = view.standard_error(point)
    return [] if error is None else [f"Standard error {number(error, digits)}"]


def _status(view: View) -> Card:
    points = view.points
    if (ratio := points.get("b_over_bmsy")) is None:
        return Card("Status", "Not computed", ["There are no reference points"])
    notes = [f"Tier {points['tier']}{points['status_level']}: {_LEVELS[points['status_level']]}"]
    notes += ["Below half of Bmsy"] * (ratio < 0.5) + _with_error(view, "b_over_bmsy", 2)
    tone = "bad" if ratio < 0.5 else "good" if points["status_level"] == "a" else "caution"
    return Card(f"Status in {view.spec.years[1] + 1}, B / Bmsy", decimals(ratio, 3), notes, tone)


def _limit(view: View) -> Card:
    points, units = view.points, view.units.weight
    if points.get("ofl") is None:
        return Card("OFL", "Not computed", ["There are no reference points"])
    notes = [f"ABC {number(points['abc'])}", f"Retained part {number(points['retained_ofl'])}"]
    title = f"OFL for {view.spec.years[1] + 1}"
    return Card(title, number(points["ofl"]), _with_error(view, "ofl", 3) + notes, units=units)


def _biomass(view: View) -> Card:
    last = view.rows("time_series", quantity="ssb").iloc[-1]
    notes = [f"95% interval {number(last['lower'])} to {number(last['upper'])}"] if last["se"] > 0 else []
    notes += [f"Bmsy {number(view.points['bmsy'])}"] if view.points.get("bmsy") else []
    return Card(f"{view.biomass_name}, {last['year']}", number(last["estimate"]), notes, units=view.units.weight)


def _rests_on(analysis: Analysis, view: View) -> bool:
    """A folder may hold an analysis from before the model was last changed."""
    objectives = [
        analysis.summary[fit]["objective"] for fit in ("fit", "best", "reweighted") if fit in analysis.summary
    ]
    known = [each for each in objectives if each is not None]
    return not known or any(abs(each - view.fit.objective) < SAME_OPTIMUM for each in known)


def attention(views: Sequence[View], analyses: Mapping[str, Analysis]) -> list[tuple[str, str]]:
    """Each note and what it is about, with failures to converge first."""
    notes = []
    for view in views:
        about = view.label if len(views) > 1 else ""
        notes += [(about, warning) for warning in view.summary["warnings"]]
        if "standard_errors" not in view.summary:
            unchecked = "" if view.summary["hessian_checked"] else ", and convergence rests on the gradient alone"
            notes.append((about, f"there are no standard errors{unchecked}"))
    said = {note for _, note in notes}
    for kind, analysis in analyses.items():
        about = KINDS[kind][0] if kind in KINDS else kind
        if not _rests_on(analysis, views[0]):
            other = decimals(analysis.summary["fit"]["objective"], 3)
            notes.append((about, f"it started from another fit than this, one with an objective of {other}"))
        notes += [(about, note) for note in analysis.summary["warnings"] if note not in said]
        rho = analysis.summary.get("mohns_rho", {}).get("ssb")
        if rho is not None and not _USUAL_RHO[0] <= rho <= _USUAL_RHO[1]:
            notes.append((about, f"Mohn's rho for biomass is {rho:.2f}, outside {_USUAL_RHO[0]} to {_USUAL_RHO[1]}"))
    for what, values in (
        ("units", [view.units for view in views]),
        ("last years, so their status and OFL are for different years", [view.spec.years[1] for view in views]),
        ("data, so their objectives cannot be compared", [view.spec.data for view in views]),
        ("methods, so their objectives cannot be compared", [view.summary.get("method") for view in views]),
    ):
        if any(value != values[0] for value in values[1:]):
            notes.insert(0, ("", f"the models have different {what}"))
    return sorted(notes, key=lambda note: NOT_CONVERGED not in note[1])
