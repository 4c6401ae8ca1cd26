"""The headline results, as they go into summary.json."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from gmacs.assembly.ranges import out_of_range
from gmacs.core.inputs import Array
from gmacs.estimation.fitting import GRADIENT_TOLERANCE, Optimum
from gmacs.management.caveats import caveats
from gmacs.results.derived import Quantity
from gmacs.results.random_effects import add_random_effects
from gmacs.results.state import State

Json = dict[str, Any]
SUMMARY_VERSION = 1
SEVERAL_OPTIMA = (
    "the model has several optima, so other software or start values may end at another, with another OFL; "
    "gmacs fit --search looks for the best, and compares them"
)


def finite(value: Any) -> Any:
    """JSON has no infinities, so what is not a number becomes null."""
    if isinstance(value, dict):
        return {key: finite(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [finite(inner) for inner in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _by_year(state: State, values: Array | None) -> dict[str, float]:
    return {} if values is None else dict(zip(map(str, state.layout.years), values.tolist(), strict=True))


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def evaluation_summary(
    state: State, series: dict[str, Quantity], points: dict[str, Quantity], warnings: Sequence[str]
) -> Json:
    problem = state.problem
    references: Json = {name: float(quantity.estimate[0]) for name, quantity in points.items()}
    rule = state.control_rule
    notes = [*warnings, *state.notes, *out_of_range(problem, state.core)]
    if rule:
        references |= {"tier": rule.rule.tier, "status_level": rule.now.level}
        figures, remarks = caveats(rule)
        references |= figures
        notes += remarks
    tac: Json = {}
    if problem.rules:
        from gmacs.results.tac import tac_summary

        tac["tac"], remarks = tac_summary(state)
        notes += remarks
    if problem.shortfall >= 0 and state.terms[problem.shortfall].value > 0.01:
        notes.append(
            "a catch that is taken as known was not taken in full: "
            "the stock is too small for it, or more iterations are needed"
        )
    if bad := state.not_finite():
        notes.append(f"the objective is not finite, because of {_listed(bad)}")
    return {
        "format_version": SUMMARY_VERSION,
        "name": state.spec.name,
        "objective": state.objective,
        "components": dict(state.components),
        "n_parameters": int((~problem.random).sum()),
        "reference_points": references,
        **tac,
        "warnings": notes,
        "ssb": _by_year(state, series["ssb"].estimate),
        "recruits": _by_year(state, series["recruits"].estimate),
    }


def fit_summary(
    state: State,
    optimum: Optimum,
    series: dict[str, Quantity],
    points: dict[str, Quantity],
    warnings: Sequence[str],
    plain: State | None = None,
) -> Json:
    problem, x = state.problem, optimum.point.x
    summary = evaluation_summary(state, series, points, warnings)
    names = np.array(problem.names, dtype=object)
    at_bound = names[(x <= problem.lower) | (x >= problem.upper)].tolist()
    uninformed = names[optimum.varied][optimum.curvature.uninformed].tolist() if optimum.curvature else []
    attention = []
    if not optimum.converged:
        attention.append(f"NOT CONVERGED: {_why_not(optimum, problem.names)}")
    if optimum.effort.gained_by_search > 0.1:
        attention.append(SEVERAL_OPTIMA)
    if uninformed:
        attention.append(f"not identifiable, as the data do not inform them: {_listed(uninformed)}")
    if at_bound:
        attention.append(f"at a bound: {_listed(at_bound)}")
    summary = {"converged": optimum.converged, "max_gradient": optimum.max_gradient} | summary
    summary |= {"at_bound": at_bound, "not_identifiable": uninformed, "hessian_checked": optimum.curvature is not None}
    if optimum.integrated.any():
        attention += add_random_effects(summary, state, optimum, plain)
    if optimum.covariance is not None:
        summary["standard_errors"] = {
            "log_ssb": _by_year(state, series["ssb"].log_se()),
            "log_recruits": _by_year(state, series["recruits"].log_se()),
            "reference_points": {name: float(each.se[0]) for name, each in points.items() if each.se is not None},
        }
    if series["ssb"].corrected is not None:
        summary["bias_corrected"] = {name: _by_year(state, series[name].corrected) for name in ("ssb", "recruits")} | {
            "reference_points": {
                name: float(each.corrected[0]) for name, each in points.items() if each.corrected is not None
            }
        }
    return summary | {"warnings": attention + summary["warnings"], "effort": asdict(optimum.effort)}


def _why_not(optimum: Optimum, names: Sequence[str]) -> str:
    if not optimum.point.finite:
        return "the objective or its gradient is not finite, or the random effects have no mode"
    if optimum.max_gradient <= GRADIENT_TOLERANCE:
        return "the Hessian shows that this point is not a minimum"
    steepest = names[int(np.argmax(np.abs(optimum.point.gradient) * optimum.varied))]
    slope = f"the gradient for {steepest} is {optimum.max_gradient:.2g}, above {GRADIENT_TOLERANCE:g}"
    if (stop := optimum.stopped) is None:
        return slope
    name = names[stop.parameter]
    reasons = {
        "no step": f"no step lowers the objective, which may have a kink or an edge in {name}",
        "no progress": f"it was going nowhere: its last rounds gained {stop.gained:.2g}, and {name} moved most",
        "rounds": f"it was only creeping: its last rounds gained {stop.gained:.2g}, and {name} moved most",
    }
    return f"{slope}; the fit was stopped because {reasons[stop.reason]}"
