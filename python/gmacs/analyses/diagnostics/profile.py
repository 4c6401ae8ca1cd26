"""The best fit at each of several values of one parameter: which data pull it which way?"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from gmacs.analyses.refits import OUTLINE, SAME_OPTIMUM, Parcel, about, fit_near, outline, outline_row, troubles
from gmacs.analyses.runner import Runner
from gmacs.assembly.problem import Problem
from gmacs.assembly.unknowns import Unknown
from gmacs.errors import InputError, not_one_of
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record, values_of
from gmacs.results.summary import Json
from gmacs.results.tables import Table, natural
from gmacs.spec.parameters import Estimate, Parameter, to_scale
from gmacs.spec.tree import replaced

# Half the 95% point of chi-square with one degree of freedom.
_RISE_95 = 1.920729410347062


def find_parameter(problem: Problem, name: str) -> Unknown:
    """The parameter with this name, or the only one whose name contains it.

    `natural_mortality` or `M` means the first parameter of natural mortality.
    """
    fixed = [each for each in problem.estimates.fixed if isinstance(problem.tree.nodes.get(each.name), Estimate)]
    known = {each.name: each for each in (*problem.unknowns, *fixed)}
    if name in known:
        return known[name]
    # Parameters that share a value are profiled together.
    known |= {member: known[label] for member, label in problem.estimates.labels.items() if label}
    if name in known:
        return known[name]
    if name in ("M", "natural_mortality"):
        for full, node in problem.tree.nodes.items():
            mirrored = getattr(node, "same_as", None) or ""
            is_level = (
                full.startswith("natural_mortality") and isinstance(node, Parameter) and ".deviations" not in full
            )
            for each in (full, mirrored, f"parameters.{mirrored}") if is_level else ():
                if each in known:
                    return known[each]
    partly = [full for full in known if name in full]
    if len(partly) > 1:
        raise InputError(f'"{name}" is part of {len(partly)} names; expected one, such as: {", ".join(partly[:5])}')
    if not partly:
        raise InputError(not_one_of(name, known, "parameter"))
    return known[partly[0]]


def _usual_values(base: Record, parameter: Unknown, steps: int) -> list[float]:
    """The default values to profile: three standard errors each side of the estimate, within the bounds.

    Without a standard error the half-width is a third of the value, or 1/3 on a log or logit scale. With one, it is at
    most 2.5 times that.
    """
    k = base.names.index(parameter.name) if parameter.phase else None
    centre = parameter.start if k is None else float(base.x[k])
    half_width = (abs(centre) or 1) / 3 if parameter.scale == "natural" else 1 / 3
    if k is not None and base.covariance is not None and base.covariance[k, k] > 0:
        half_width = min(3 * math.sqrt(base.covariance[k, k]), 2.5 * half_width)
    lower, upper = (parameter.lower, parameter.upper) if parameter.phase else (-math.inf, math.inf)
    return [
        natural(x, parameter.scale)
        for x in np.linspace(max(centre - half_width, lower), min(centre + half_width, upper), steps).tolist()
    ]


def _point(parcel: Parcel, values: Mapping[str, float], held: tuple[str, ...]) -> Json:
    """One point of the profile: the fit's outline, and its objective split by component, term and fleet."""
    record = fit_near(parcel.open(), values, held)
    state, parts = record.state, dict[tuple[str, str, str | None], float]()
    for result in state.terms:
        term = result.term
        if not term.table:
            parts[term.component, term.component, None] = (
                parts.get((term.component, term.component, None), 0) + result.value
            )
        for positions, nll in zip(term.rows, result.nll.tolist(), strict=False) if result.weight else ():
            key = term.component, term.name, getattr(getattr(state.spec.data, term.table)[positions[0]], "fleet", None)
            parts[key] = parts.get(key, 0) + result.weight * nll
    if "laplace" in record.summary["components"]:
        parts["laplace", "laplace", None] = record.summary["components"]["laplace"]
    return outline(record.summary) | {"parts": [(*key, nll) for key, nll in parts.items()]}


def _interval(values: Sequence[float], objectives: Sequence[float]) -> list[float | None]:
    """The 95% interval: where the objective is 1.92 above its minimum. None for an end that is not reached.

    The square root of the rise is interpolated, because it is nearly linear in the parameter.
    """
    if not values:
        return [None, None]
    values, objectives = zip(*sorted(zip(values, objectives, strict=True)), strict=True)
    roots, best = np.sqrt(np.array(objectives) - min(objectives)), int(np.argmin(objectives))
    ends: list[float | None] = []
    for side in (range(best, -1, -1), range(best, len(values))):
        k = next((k for k in side if roots[k] ** 2 >= _RISE_95), None)
        pair = [] if k is None else [k - side.step, k]
        ends.append(float(np.interp(math.sqrt(_RISE_95), roots[pair], np.array(values)[pair])) if pair else None)
    return ends


def profile(base: Record, runner: Runner, name: str, values: Sequence[float] | None, steps: int) -> Analysis:
    problem, near = base.state.problem, values_of(base)
    parameter = find_parameter(problem, name)
    name, values = parameter.name, sorted(set(values or _usual_values(base, parameter, steps)))
    jobs, parcel = {}, Parcel.of(base.spec)
    for k, value in enumerate(values, 1):
        x = to_scale(value, parameter.scale)
        slack = 1e-9 * (1 + abs(x))
        if not math.isfinite(x) or (parameter.phase and not parameter.lower - slack <= x <= parameter.upper + slack):
            bounds = " to ".join(f"{natural(each, parameter.scale):g}" for each in (parameter.lower, parameter.upper))
            raise InputError(f"{name}: cannot be profiled at {value:g}; its bounds are {bounds}")
        if parameter.phase:
            jobs[k] = partial(_point, parcel, near | {name: x}, (name,))
        else:
            spec = replaced(base.spec, (*problem.tree.key(problem.tree.nodes[name]), "start"), value)
            jobs[k] = partial(_point, Parcel.of(spec), near, ())
    results = runner.run("profile", jobs)
    estimate = natural(near.get(name, parameter.start), parameter.scale)
    settled = {values[k - 1]: result["objective"] for k, result in results.items() if result.get("converged")}
    notes = troubles(results, "points of the profile")
    if base.summary["converged"]:
        if parameter.phase and min(settled.values(), default=math.inf) < base.summary["objective"] - SAME_OPTIMUM:
            notes.append("a point of the profile is better than the fit, which is therefore a local optimum")
        settled[estimate] = base.summary["objective"]
    summary = about(base, notes) | {
        "parameter": name,
        "estimate": estimate,
        "interval": _interval(list(settled), list(settled.values())),
    }
    tables = {
        "profile": Table(("value", *OUTLINE), [(values[k - 1], *outline_row(result)) for k, result in results.items()]),
        "components": Table(
            ("value", "component", "term", "fleet", "nll", "converged"),
            [
                (values[k - 1], *part, result["converged"])
                for k, result in results.items()
                for part in result.get("parts", ())
            ],
        ),
    }
    return Analysis("profile", summary, tables, Fit(base))
