"""The sections for diagnostics, projections and other analyses."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from gmacs.report import specifications, strategies
from gmacs.report.blocks import Items, Listing
from gmacs.report.charts import bridging, diagnostics, uncertainty
from gmacs.report.charts.quantities import posterior_quantities, projected_quantities
from gmacs.report.listings import cells
from gmacs.report.view import NOT_CONVERGED, View
from gmacs.report.wording import decimals, number, with_units
from gmacs.results.analysis import Analysis

_QUANTILES = {"median": "Median", "lower": "2.5%", "upper": "97.5%"}
_MIXING = {"r_hat": "R-hat", "ess": "Effective draws"}
_IN_DECIMALS = ("objective", "r_hat", "normality_p", "runs_p", "probability")


def _listing(title: str, table: pd.DataFrame, headings: dict[str, str], note: str = "") -> Listing:
    """Of those columns that hold anything."""
    shown = [column for column in headings if column in table and table[column].notna().any()]
    rows = [[_cell(*pair) for pair in zip(shown, row, strict=True)] for row in cells(table, *shown)]
    words = [k for k, column in enumerate(shown) if pd.api.types.is_string_dtype(table[column])]
    return Listing(title, [headings[column] for column in shown], rows, note, words, folded=True)


def _cell(column: str, value: object) -> str:
    if isinstance(value, float) or value is None:
        return decimals(value, 3) if column in _IN_DECIMALS else number(value)
    return ("yes" if value else "NO") if isinstance(value, bool) else str(value)


def _outcomes(view: View) -> dict[str, str]:
    weight = view.units.weight
    return {
        "objective": "Objective",
        "final_ssb": with_units(f"B in {view.spec.years[1]}", weight),
        "bmsy": with_units("Bmsy", weight),
        "b_over_bmsy": "B / Bmsy",
        "ofl": with_units("OFL", weight),
    }


def _by_quantity(view: View, quantities: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    names = _outcomes(view)
    return pd.DataFrame([{"quantity": names.get(name, name), **each} for name, each in quantities.items()])


def _bridge(view: View, analysis: Analysis) -> Items:
    steps = analysis.table("steps")
    for column in ("ssb_change", "ofl_change"):
        steps[column] = [None if pd.isna(change) else f"{change:+.1%}" for change in steps[column]]
    headings = {"step": "Step", "label": "Change", "converged": "Converged"}
    headings["shared_ssb"] = with_units(f"B in {analysis.summary['shared_year']}", view.units.weight)
    headings |= {"ssb_change": "Change in B", "ofl": _outcomes(view)["ofl"], "ofl_change": "Change in OFL"}
    what = {"step": "Step", "subject": "Of", "description": "Difference"}
    differences = analysis.table("differences")
    return [
        bridging.bridge(view, analysis),
        bridging.bridge_biomass(view, analysis),
        _listing("Steps from the old model", steps, headings, "Each change is from the step before."),
        *([_listing("What each step changes", differences, what)] if len(differences) else []),
    ]


def _retro(view: View, analysis: Analysis) -> Items:
    headings = {"peel": "Years left out", "converged": "Converged", "max_gradient": "Largest gradient"}
    headings["final_ssb"] = with_units("B in its last year", view.units.weight)
    peels = _listing("Peels", analysis.table("peels"), headings)
    return [diagnostics.retrospective(view, analysis), peels, diagnostics.hindcasts(view, analysis)]


def _jitter(view: View, analysis: Analysis) -> Items:
    headings = {"optimum": "Optimum", "runs": "Runs"} | _outcomes(view)
    return [diagnostics.jitter(view, analysis), _listing("Distinct optima", analysis.table("optima"), headings)]


def _profile(view: View, analysis: Analysis) -> Items:
    headings = {"value": "Value", "converged": "Converged"} | _outcomes(view)
    lower, upper = (
        "beyond these values" if end is None else f"at {number(end)}" for end in analysis.summary["interval"]
    )
    note = f"The 95% interval has its lower end {lower} and its upper end {upper}."
    runs = _listing("Fits along the profile", analysis.table("profile"), headings, note)
    return [diagnostics.profile(view, analysis), runs]


def _project(view: View, analysis: Analysis) -> Items:
    table, summary = analysis.table("projection"), analysis.summary
    year = table["year"].max()
    last = table[(table["year"] == year) & (table["quantity"] == "b_over_bmsy")]
    last = last.merge(analysis.table("rebuilding"), on=["strategy", "year"])
    last["rebuilt"] = [str(summary["rebuilt_by"].get(strategy) or "not reached") for strategy in last["strategy"]]
    headings = {"strategy": "Strategy"} | _QUANTILES | {"probability": "Chance above Bmsy", "rebuilt": "Even chance by"}
    note = ""
    if (limit := summary["abc"]["by_p_star"]) is not None:
        note = f"At P* = {summary['abc']['p_star']:g} the ABC is {number(limit)} {view.units.weight}."
    status = _listing(f"B / Bmsy in {year}", last, headings, note)
    return [uncertainty.projection(view, analysis), status, projected_quantities(view, analysis)]


def _mcmc(view: View, analysis: Analysis) -> Items:
    summary = analysis.summary
    note = f"{summary['chains']} chains of {summary['draws']:,} draws, of which {summary['divergences']} diverged."
    if summary.get("thin", 1) > 1:
        note += f" One draw in {summary['thin']} was kept."
    if "target" in summary:
        note += f" The target is {summary['target']}."
    named = {
        view.quantity_label(name) + f" in {view.spec.years[1]}" * (name in view.yearly_quantities): each
        for name, each in summary.get("named_quantities", {}).items()
        if name in view.state.problem.quantities.all
    }
    quantities = _by_quantity(view, summary["quantities"] | named)
    of_each = {"name": "Parameter"} | _QUANTILES | {"sd": "SD"} | _MIXING | {"tail_ess": "In the tails"}
    return [
        uncertainty.posterior(view, analysis),
        _listing("Posterior of the results", quantities, {"quantity": "Quantity"} | _QUANTILES | _MIXING, note),
        posterior_quantities(view, analysis),
        _listing("Posterior of each parameter", analysis.table("parameters"), of_each),
    ]


def _residuals(_view: View, analysis: Analysis) -> Items:
    headings = {"table": "Data", "series": "Series", "count": "Count", "mean": "Mean", "sd": "SD"}
    headings |= {"normality_p": "Normality, p", "runs_p": "Runs, p"}
    note = (
        "Under the model they are independent and standard normal; a small p is evidence against that. A catch with "
        "its own fishing mortality each year is fitted almost exactly, so the tests say little of it."
    )
    return [_listing("One-step-ahead residuals", analysis.table("tests"), headings, note)]


def _simulate(view: View, analysis: Analysis) -> Items:
    summary = analysis.summary
    headings = {"quantity": "Quantity", "relative_bias": "Relative bias", "relative_rmse": "Relative RMSE"}
    headings |= {"coverage": "Coverage of 95% intervals"}
    note = f"Of the {summary['runs_converged']} fits that converged, to {summary['runs']} simulated sets of data."
    return [_listing("Recovery of the truth", _by_quantity(view, summary["performance"]), headings, note)]


def _reweight(_view: View, analysis: Analysis) -> Items:
    summary = analysis.summary
    rows = [[series, number(weight, 3)] for series, weight in summary["sample_size_weights"].items()]
    note = f"By the {summary['method'].title()} method, after {summary['iterations']} iterations."
    return [Listing("Weights on sample sizes", ["Series", "Weight"], rows, note)]


def _equilibrium(view: View, analysis: Analysis) -> Items:
    table = pd.DataFrame([{"point": name, **point} for name, point in analysis.summary["points"].items()])
    weights = {"spawning_biomass": "B", "yield": "All deaths from fishing", "retained": "Retained"}
    headings = {"point": "Point", "fishing_mortality": "Directed F", "spr": "SPR"}
    headings |= {column: with_units(name, view.units.weight) for column, name in weights.items()}
    return [_listing("Equilibrium points", table, headings)]


KINDS: dict[str, tuple[str, Callable[[View, Analysis], Items]]] = {
    "status": ("Management performance", specifications.status),
    "fallback": ("Fallback tiers", specifications.fallback),
    "bridge": ("Bridging", _bridge),
    "residuals": ("Residuals", _residuals),
    "reweight": ("Reweighting", _reweight),
    "retro": ("Retrospective", _retro),
    "jitter": ("Jitter", _jitter),
    "profile": ("Profile", _profile),
    "simulate": ("Simulation", _simulate),
    "equilibrium": ("Equilibrium", _equilibrium),
    "project": ("Projections", _project),
    "mse": ("Harvest strategies", strategies.section),
    "mcmc": ("Posterior", _mcmc),
}


def warning_about(analysis: Analysis) -> str:
    return "" if analysis.converged else NOT_CONVERGED


def sections(view: View, analyses: Mapping[str, Analysis]) -> Iterator[tuple[str, Items]]:
    """One that could not be run has no tables, and only its warning on the first screen."""
    for kind, (title, make) in KINDS.items():
        if (analysis := analyses.get(kind)) and analysis.table_names:
            yield title, [replace(item, warning=warning_about(analysis)) for item in make(view, analysis)]
