"""The first screen: whether the fit converged, the stock's status, the OFL, and what needs attention."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from gmacs.estimation.basins import SAME_OPTIMUM
from gmacs.report.belonging import Note, mismatch, title_of
from gmacs.report.blocks import Card
from gmacs.report.charts.amounts import DATA_KINDS
from gmacs.report.harvest_rule import tac_cards
from gmacs.report.optima import range_cards
from gmacs.report.view import NOT_CONVERGED, View
from gmacs.report.wording import decimals, joined, number
from gmacs.results.analysis import Analysis

_NAMES_A_FILE = re.compile(r"\S+\.(dat|ctl|prj|pin|par|toml|csv)(, line \d+)?: ", re.IGNORECASE)
_LEVELS = {
    "a": "above Bmsy",
    "b": "below Bmsy, so Fofl is below Fmsy",
    "c": "so low that directed fishing is closed",
}
_USUAL_RHO = (-0.15, 0.2)  # the rule of thumb for a long-lived stock
UNRELIABLE = "From a fit that did not converge"


def cards(view: View) -> list[Card]:
    results = [_status(view), _limit(view), *tac_cards(view), _biomass(view), *range_cards(view)]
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
    biomass, target = (number(points[name]) for name in ("projected_ssb", "bmsy"))
    notes.append(f"B after the OFL is {biomass}, and Bmsy {target} {view.units.weight}".strip())
    notes += ["Below half of Bmsy"] * (ratio < 0.5) + _with_error(view, "b_over_bmsy", 2)
    tone = "bad" if ratio < 0.5 else "good" if points["status_level"] == "a" else "caution"
    return Card(f"Status in {view.year(1)}, B / Bmsy", decimals(ratio, 3), notes, tone)


def _limit(view: View) -> Card:
    points, units = view.points, view.units.weight
    if points.get("ofl") is None:
        return Card("OFL", "Not computed", ["There are no reference points"])
    notes = [f"ABC {number(points['abc'])}", f"Retained part {number(points['retained_ofl'])}"]
    title = f"OFL for {view.year(1)}"
    return Card(title, number(points["ofl"]), _with_error(view, "ofl", 3) + notes, units=units)


def _biomass(view: View) -> Card:
    rows = view.rows("time_series", quantity="ssb")
    last = {column: rows[column][-1] for column in ("estimate", "se", "lower", "upper")}
    notes = [f"95% interval {number(last['lower'])} to {number(last['upper'])}"] if last["se"] > 0 else []
    return Card(f"{view.biomass_name}, {view.year()}", number(last["estimate"]), notes, units=view.units.weight)


def _of_fits(views: Sequence[View]) -> list[Note]:
    """What several models have in common is said once."""
    models: dict[str, list[str]] = {}
    for view in views:
        notes = list(view.summary["warnings"])
        if "standard_errors" not in view.summary:
            unchecked = "" if view.summary["hessian_checked"] else ", and convergence rests on the gradient alone"
            notes.append(f"there are no standard errors{unchecked}")
        for note in dict.fromkeys(notes):
            models.setdefault(note, []).append(view.label)
    every = "Every model" if len(views) > 1 else ""
    return [(every if len(labels) == len(views) else joined(labels), note) for note, labels in models.items()]


def _of_analysis(analysis: Analysis, view: View) -> Iterator[str]:
    if reason := mismatch(analysis, view.fit, SAME_OPTIMUM):
        yield f"it started from another fit than this, one {reason}"
    yield from (note for note in analysis.summary["warnings"] if note not in view.summary["warnings"])
    rho = analysis.summary.get("mohns_rho", {}).get("ssb")
    if rho is not None and not _USUAL_RHO[0] <= rho <= _USUAL_RHO[1]:
        yield f"Mohn's rho for biomass is {rho:.2f}, outside {_USUAL_RHO[0]} to {_USUAL_RHO[1]}"


def _weighting(view: View) -> object:
    return {
        result.term.name: (each.likelihood.name, result.weight, getattr(each.options, "sample_size_weight", None))
        for each in view.state.problem.observations.series
        if each.rows and (result := view.state.terms[each.index])
    }


def _differences(views: Sequence[View]) -> Iterator[str]:
    def differ(aspect: Callable[[View], object]) -> bool:
        return any(aspect(view) != aspect(views[0]) for view in views[1:])

    if differ(lambda view: view.units):
        yield "the models have different units"
    if differ(lambda view: view.spec.years[1]):
        yield "the models have different last years, so their status and OFL are for different years"
    aspects: dict[str, Callable[[View], object]] = {
        "data": lambda view: [getattr(view.spec.data, table) for table in DATA_KINDS],
        "likelihoods or weights": _weighting,
        "methods": lambda view: view.summary.get("method"),
    }
    if what := next((what for what, aspect in aspects.items() if differ(aspect)), None):
        yield f"the models have different {what}, so their objectives cannot be compared"


def attention(views: Sequence[View], analyses: Mapping[str, Analysis], more: Sequence[Note] = ()) -> list[Note]:
    """Failures to converge come first, and remarks on the input files last."""
    notes = [("", note) for note in _differences(views)] + _of_fits(views) + list(more)
    for kind, analysis in analyses.items():
        notes += [(title_of(kind) or kind, note) for note in _of_analysis(analysis, views[0])]
    return sorted(notes, key=lambda note: (NOT_CONVERGED not in note[1], bool(_NAMES_A_FILE.match(note[1]))))
