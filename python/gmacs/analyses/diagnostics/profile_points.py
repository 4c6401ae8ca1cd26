"""What a profile holds still, a parameter or a result, and the best fit with it held at one value."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from gmacs.analyses.refits import POINTS, Parcel, fit_near, outline
from gmacs.analyses.runner import Job
from gmacs.assembly.unknowns import Unknown
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.constrained import Penalised, Solution, WithRandomEffects, minimise_subject_to
from gmacs.estimation.settings import one_blas_thread
from gmacs.results.profiled import STATUS, Result, reference_points
from gmacs.results.record import Record
from gmacs.results.state import State
from gmacs.results.summary import Json
from gmacs.results.tables import natural
from gmacs.spec.parameters import Scale, to_scale
from gmacs.spec.tree import replaced

_STATUS_SE = 0.1  # about; it only sets the units of a constraint
_ACROSS = 1e-5  # in those units, a step to just one side of B_MSY


@dataclass(frozen=True)
class Axis:
    """Where a profile runs. `centre`, `se` and the bounds are on the `scale`; an se may be unknown."""

    scale: Scale
    centre: float
    se: float | None
    lower: float = -math.inf
    upper: float = math.inf

    @property
    def stride(self) -> float:
        """A standard error, unless that is unknown or huge."""
        most = max(abs(self.centre), 1) if self.scale == "natural" else 1 / 3
        return min(self.se, most) if self.se else self.half_width / 3

    @property
    def half_width(self) -> float:
        """Of a parameter's default values: three standard errors.

        Without one it is a third of the value, or 1/3 on a log or logit scale. With one, it is at most 2.5 times that.
        """
        usual = (abs(self.centre) or 1) / 3 if self.scale == "natural" else 1 / 3
        return min(3 * self.se, 2.5 * usual) if self.se else usual

    def place(self, value: float) -> float:
        return to_scale(value, self.scale)

    def value(self, place: float) -> float:
        return natural(min(max(place, self.lower), self.upper), self.scale)


def _parts(state: State, objective: float) -> list[tuple[str, str, str | None, float]]:
    """The objective split by component, term and fleet."""
    parts = dict[tuple[str, str, str | None], float]()
    for result in state.terms:
        term = result.term
        if not term.table:
            whole = term.component, term.component, None
            parts[whole] = parts.get(whole, 0) + result.value
        for positions, nll in zip(term.rows, result.nll.tolist(), strict=False) if result.weight else ():
            key = term.component, term.name, getattr(getattr(state.spec.data, term.table)[positions[0]], "fleet", None)
            parts[key] = parts.get(key, 0) + result.weight * nll
    if state.problem.random.any():
        parts["laplace", "laplace", None] = objective - state.objective
    return [(*key, nll) for key, nll in parts.items()]


def fitted(parcel: Parcel, start: Array, held: tuple[str, ...] = ()) -> Json:
    problem = parcel.open()
    record = fit_near(problem, dict(zip(problem.names, start.tolist(), strict=True)), held)
    objective = math.nan if record.summary["objective"] is None else record.summary["objective"]
    return outline(record.summary) | {"parts": _parts(record.state, objective), "x": record.x.tolist()}


class HeldParameter:
    """One that the model fixes is not `estimated`: the fit is then not the lowest point of its profile."""

    def __init__(self, base: Record, parameter: Unknown) -> None:
        self._problem, self.name, self.estimated = base.state.problem, parameter.name, bool(parameter.phase)
        self.parcel = Parcel.holding(self._problem)
        self.described: Json = {"parameter": parameter.name}
        self.notes: list[str] = []
        if self.estimated:
            self._position = k = base.names.index(parameter.name)
            se = (math.sqrt(max(base.covariance.diagonal()[k], 0)) or None) if base.covariance is not None else None
            self.axis = Axis(parameter.scale, float(base.x[k]), se, parameter.lower, parameter.upper)
        else:
            self.axis = Axis(parameter.scale, parameter.start, None)
        self.half_width = self.axis.half_width

    def value_at(self, x: Array) -> float:
        return self.axis.value(float(x[self._position]) if self.estimated else self.axis.centre)

    def job(self, value: float, start: Array) -> Job:
        if not self.estimated:
            tree = self._problem.tree
            spec = replaced(self._problem.spec, (*tree.key(tree.nodes[self.name]), "start"), value)
            return partial(fitted, Parcel.of(spec), start)
        start = start.copy()
        start[self._position] = self.axis.place(value)
        return partial(fitted, self.parcel, start, (self.name,))


@dataclass(frozen=True)
class _Constrained:
    """All that a worker needs to hold a result. The fit's estimates and precision serve only with random effects."""

    parcel: Parcel
    result: Result
    axis: Axis
    estimates: Array
    precision: Array | None

    def _miss(self, value: float, found: float, gradient: Array) -> tuple[float, Array]:
        unit = self.axis.stride
        if self.axis.scale == "log":
            return float(np.log(found / value)) / unit, gradient / found / unit
        return (found - value) / unit, gradient / unit

    def _alone(self, value: float, x: Array) -> tuple[Array, Array]:
        miss, gradient = self._miss(value, *self.result.at(self.parcel.open(), x))
        return np.array([miss]), gradient[None]

    def _with_status(self, value: float, x: Array) -> tuple[Array, Array, float]:
        """The constraints of a reference point at its value with B at B_MSY; and how the first changes with the second.

        That change differs on the two sides of B_MSY, so it is taken out of the first, which leaves both smooth.
        """
        points, none = reference_points(State(self.parcel.open(), x)), (math.nan, np.full(len(x), math.nan))
        miss, gradient = self._miss(value, *points.get(self.result.name, none))
        status, slope = points.get(STATUS, none)
        above, slope = (status - 1) / _STATUS_SE, slope / _STATUS_SE
        change = float(gradient @ slope / (slope @ slope))
        return np.array([miss - change * above, above]), np.array([gradient - change * slope, slope]), change

    def _on_corner(self, surface: Penalised, value: float, start: Array) -> Solution | None:
        """The control rule has a corner at B_MSY. A minimum may lie on it, and then has no zero gradient."""
        problem = self.parcel.open()
        found = minimise_subject_to(
            surface, lambda x: self._with_status(value, x)[:2], start, problem.lower, problem.upper
        )
        if not found.converged:
            return None
        slope, (of_result, of_status) = self._with_status(value, found.x)[1][1], found.multipliers
        across = _ACROSS * slope / (slope @ slope)
        below, above = (of_result * self._with_status(value, found.x + side * across)[2] for side in (-1, 1))
        # It is a minimum if the objective rises on leaving the corner to either side.
        return found if below <= of_status <= above else None

    def solve(self, value: float, start: Array) -> Solution:
        problem = self.parcel.open()
        surface = (
            WithRandomEffects(problem, self.estimates, self.precision) if problem.random.any() else Penalised(problem)
        )
        found = minimise_subject_to(surface, partial(self._alone, value), start, problem.lower, problem.upper)
        if found.converged or self.result.places or not abs(self._with_status(value, found.x)[0][1]) < 1:
            return found
        return self._on_corner(surface, value, found.x) or found

    def __call__(self, value: float, start: Array) -> Json:
        with np.errstate(all="ignore"), one_blas_thread():
            found = self.solve(value, start)
            if not (found.met and math.isfinite(found.value)):
                raise InputError(f"no parameters were found at which {self.result.name} is {value:g}")
            state = State(self.parcel.open(), found.x)
            points = state.control_rule.quantities(found.x)[0] if state.control_rule else {}
        return {name: points.get(name) for name in POINTS} | {
            "converged": found.converged,
            "objective": found.value,
            "max_gradient": found.max_gradient,
            "final_ssb": float(state.ssb[-1]),
            "parts": _parts(state, found.value),
            "x": found.x.tolist(),
        }


class HeldResult:
    estimated = True

    def __init__(self, base: Record, result: Result) -> None:
        if base.summary.get("method") == "REML":
            raise InputError(f"{result.name}: cannot be profiled in a REML fit; fit by marginal likelihood instead")
        self._problem, self._result, self.name = base.state.problem, result, result.name
        with np.errstate(all="ignore"), one_blas_thread():
            estimate, gradient = result.at(self._problem, base.x) if len(base.x) else (0.0, base.x)
            variance = math.nan if base.covariance is None else float(gradient @ base.covariance @ gradient)
        if not (np.isfinite(estimate + gradient.sum()) and gradient.any()):
            raise InputError(
                f"{result.name}: cannot be profiled, as at the fit it is not a number that changes with the parameters"
            )
        se = math.sqrt(variance) if variance > 0 else None
        if result.signed or estimate <= 0:
            self.axis = Axis("natural", estimate, se)
        else:
            self.axis = Axis("log", math.log(estimate), se and se / estimate)
        self.half_width = 3 * self.axis.stride
        self.parcel = Parcel.holding(self._problem)
        self._constrained = _Constrained(
            self.parcel, result, self.axis, base.x, base.joint_precision() if self._problem.random.any() else None
        )
        self.described: Json = {"quantity": result.name, "year": result.year, "se": se}
        self.notes: list[str] = []
        if named := self._problem.quantities.all.get(result.name):
            measures = self._problem.quantities.measures
            if any(measures.entries[k].kind == "analytic_catchability" for k in measures.made_of(named.measures)):
                self.notes.append(
                    f"{result.name} has an analytic catchability, whose own error the profile leaves out; "
                    "estimate it for a full interval"
                )

    def value_at(self, x: Array) -> float:
        with np.errstate(all="ignore"):
            return self._result.at(self._problem, x)[0]

    def job(self, value: float, start: Array) -> Job:
        return partial(self._constrained, value, start)


Held = HeldParameter | HeldResult
