"""The section on harvest strategies in closed loop."""

from __future__ import annotations

from gmacs.report.blocks import Items, Listing
from gmacs.report.charts.strategies import strategy_trajectories, trade_offs
from gmacs.report.view import View
from gmacs.report.wording import number, span, with_units
from gmacs.results.analysis import Analysis

_MEASURES = {
    "retained_variability": "Yearly change in retained catch, as a share",
    "closed": "Share of years closed",
    "b_over_bmsy": "Mean true B / Bmsy",
    "final_b_over_bmsy": "True B / Bmsy in the last year",
    "overfished": "Chance of being overfished in a year",
    "assessed_overfished": "Chance of being assessed as overfished",
    "ever_overfished": "Chance of ever being overfished",
    "overfishing": "Chance of overfishing in a year",
    "assessed_overfishing": "Chance of overfishing as assessed",
    "rebuilt": "Chance of reaching Bmsy",
    "years_to_rebuild": "Years to Bmsy, where it is reached",
    "ssb_error": "Relative bias of assessed B",
    "ssb_absolute_error": "Mean size of its relative error",
    "ofl_error": "Relative bias of the OFL",
}
_COUNTS = {
    "fits": "Assessments run",
    "failed_fit": "Assessments that failed",
    "fallback": "Years without advice",
    "tac_not_landed": "TACs that could not be landed",
}


def _with_error(value: float | None, error: float | None) -> str:
    return "" if value is None else number(value, 3) + (f" ± {number(error, 2)}" if error else "")


def _performance(view: View, analysis: Analysis, model: str) -> Listing:
    values, errors, counts = (analysis.summary[part][model] for part in ("performance", "simulation_error", "counts"))
    weights = {"retained": "Mean retained catch", "catch": "Mean deaths from fishing"}
    labels = {name: with_units(label, view.units.weight) for name, label in weights.items()} | _MEASURES
    rows = [
        [label, *(_with_error(own.get(name), errors[strategy].get(name)) for strategy, own in values.items())]
        for name, label in labels.items()
        if any(own.get(name) is not None for own in values.values())
    ]
    rows += [[label, *(f"{own[name]:,}" for own in counts.values())] for name, label in _COUNTS.items()]
    note = f"Over {span(*analysis.summary['years'])}, each with its simulation error, as one standard error."
    return Listing(f"Performance in the operating model {model}", ["Measure", *values], rows, note)


def section(view: View, analysis: Analysis) -> Items:
    listings = [_performance(view, analysis, model) for model in analysis.summary["performance"]]
    return [trade_offs(view, analysis), *listings, strategy_trajectories(view, analysis)]
