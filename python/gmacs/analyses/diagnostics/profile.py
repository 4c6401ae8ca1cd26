"""The best fit at each of several values of one parameter or result: which data pull it which way?"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from gmacs.analyses.diagnostics.profile_points import Axis, Held, HeldParameter, HeldResult, fitted
from gmacs.analyses.refits import OUTLINE, about, fit_near, outline, outline_row, troubles
from gmacs.analyses.runner import Job, Runner
from gmacs.assembly.problem import Problem
from gmacs.assembly.unknowns import Unknown
from gmacs.core.inputs import Array
from gmacs.errors import InputError, not_one_of
from gmacs.estimation.basins import SAME_OPTIMUM
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.profiled import find_result
from gmacs.results.record import Record
from gmacs.results.summary import Json
from gmacs.results.tables import Z_95, Table, natural
from gmacs.spec.parameters import Estimate, Parameter

STEPS = 11
_RISE_95 = Z_95**2 / 2
_GAIN = 1e-4  # a fit replaces a point's only if it is better by this much
_MOST_EXTENSIONS = 6  # on each side; each is twice as long as the last
_MOST_OPTIMA = 8
_SAME_PLACE = 1e-4  # in strides
# Gives the fit at the best optimum, with the others that a search met.
Search = Callable[[], Record] | None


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


class _Known(NamedTuple):
    """A converged fit that lies on the profile."""

    value: float
    objective: float
    x: Array


def _settled(result: Json) -> float:
    """The objective of a fit that converged; infinite for any other."""
    return float(result["objective"]) if result.get("converged") else math.inf


class _Curve:
    """The best fit found so far at each value, and the optima, which are fits with nothing held."""

    def __init__(self, base: Record, held: Held, runner: Runner) -> None:
        self._base, self._held, self._runner, self._rounds = base, held, runner, 0
        self.points: dict[float, Json] = {}
        self.optima: list[_Known] = []
        if base.summary["converged"]:
            self.optima.append(_Known(held.value_at(base.x), base.summary["objective"], base.x))
        # Every other optimum that is met, by the search or on freeing a dip.
        described = base.summary.get("search", {}).get("optima", ())
        self._met = [
            _Known(held.value_at(x), each["objective"], x)
            for each, x in zip(described[1:], base.optima[1:], strict=False)
            if held.estimated and each["objective"] < described[0]["objective"] + _RISE_95
        ]
        self._followed = set[float]()
        self._tried = set[tuple[float | None, bytes]]()
        # Those of the search's optima that are not the fit itself. With random effects, their heights are rough.
        objective = base.state.problem.core.objective
        heights = ((objective(x) - objective(base.x), x) for x in base.optima if not np.allclose(x, base.x, 0, 1e-3))
        self._others = list(itertools.islice(heights, _MOST_OPTIMA))

    def _run(self, jobs: list[Job]) -> list[Json]:
        self._rounds += 1
        label = "profile" if self._rounds == 1 else f"profile, round {self._rounds}"
        return list(self._runner.run(label, dict(enumerate(jobs, 1))).values())

    def known(self) -> list[_Known]:
        """The converged points and the best optimum, in order of value."""
        found = [
            _Known(value, each["objective"], np.array(each["x"]))
            for value, each in self.points.items()
            if each.get("converged")
        ]
        return sorted([*found, *self.optima[-1:]], key=lambda each: each.value)

    def _is_new(self, value: float | None, start: Array) -> bool:
        before = len(self._tried)
        self._tried.add((value, start.tobytes()))
        return len(self._tried) > before

    def _try(self, starts: list[tuple[float, Array]]) -> bool:
        """Fit at each value from its start, unless that has been tried. Returns whether any was new."""
        starts = [each for each in starts if self._is_new(*each)]
        results = self._run([self._held.job(*each) for each in starts]) if starts else []
        for (value, _), result in zip(starts, results, strict=True):
            kept = self.points.get(value)
            if kept is None or _settled(result) < _settled(kept) - _GAIN or ("error" in kept and "error" not in result):
                self.points[value] = result
        return bool(starts)

    def _others_below(self, value: float) -> list[tuple[float, Array]]:
        """Starts from the search's optima; but no fit near an optimum is lower than the optimum itself."""
        rise = _settled(self.points[value]) - (self._base.summary["objective"] or 0)
        return [(value, x) for height, x in self._others if height < rise or self._base.state.problem.random.any()]

    def _neighbours(self) -> list[tuple[float, Array]]:
        known, starts = self.known(), []
        for value in self.points:
            below, above = (
                [each for each in known if each.value < value],
                [each for each in known if each.value > value],
            )
            starts += [(value, each.x) for each in (*below[-1:], *above[:1])]
        return starts

    def _release(self) -> bool:
        """Free the held value wherever the profile dips away from the best optimum. Returns whether that was beaten."""
        known, best = self.known(), self.optima[-1].objective if self.optima else math.inf
        heights = [math.inf, *(each.objective for each in known), math.inf]
        dips = [
            each
            for k, each in enumerate(known)
            if each.objective <= min(heights[k], heights[k + 2])
            and abs(each.objective - best) > _GAIN
            and self._is_new(None, each.x)
        ]
        results = self._run([partial(fitted, self._held.parcel, each.x) for each in dips]) if dips else []
        ends = [(each["objective"], np.array(each["x"])) for each in results if each.get("converged")]
        found = [_Known(self._held.value_at(x), objective, x) for objective, x in ends]
        self._met += found
        lowest = min(found, key=lambda each: each.objective, default=None)
        if lowest is None or not lowest.objective < best - SAME_OPTIMUM:
            return False
        self.optima.append(lowest)
        return True

    def _limit(self) -> float:
        return min((each.objective for each in self.known()), default=-math.inf) + _RISE_95

    def plausible(self) -> list[_Known]:
        """The optima within the 95% limit, best first. The interval must hold their values, however far off."""
        limit = self._limit()
        within = (each for each in (*self.optima, *self._met) if each.objective < limit and self._held.estimated)
        return sorted(within, key=lambda each: each.objective)

    def add(self, values: Sequence[float], start: Array | None = None) -> None:
        """Fit at these values, from the fit unless there is another start. Then try each from the search's optima."""
        self._try([(value, self._base.x if start is None else start) for value in values])
        self._try([each for value in values for each in self._others_below(value)])

    def smooth(self) -> None:
        """Where there are several optima, a point may have found a poor one. Go on from neighbours until none gains."""
        while self._try(self._neighbours()) or (self._held.estimated and self._release()):
            pass

    def cover(self) -> None:
        """Extend the values until they hold the interval, with the branch of each optimum that lies in it."""
        axis = self._held.axis
        self._extend()
        while optimum := self._beyond():
            self._followed.add(optimum.value)
            around = {axis.value(axis.place(optimum.value) + k * axis.stride) for k in range(-2, 3)}
            self.add(sorted(around), optimum.x)
            self.smooth()
            self._extend()

    def _beyond(self) -> _Known | None:
        """A plausible optimum that lies outside all the points within the limit."""
        axis, limit = self._held.axis, self._limit()
        inside = [axis.place(each.value) for each in self.known() if each.objective < limit]
        for each in self.plausible():
            place, slack = axis.place(each.value), _SAME_PLACE * axis.stride
            is_held = min(inside) - slack <= place <= max(inside) + slack
            if not is_held and math.isfinite(place) and each.value not in self._followed:
                return each
        return None

    def _extend(self) -> None:
        """Add values beyond each end until it is outside the interval, is on a bound, or cannot be fitted."""
        axis = self._held.axis
        for k in range(_MOST_EXTENSIONS):
            known, count = self.known(), len(self.points)
            for side, pick in ((-1, min), (1, max)) if known else ():
                end = known[0 if side < 0 else -1]
                is_open = end.objective < min(each.objective for each in known) + _RISE_95
                place = axis.place(end.value)
                has_room = abs((axis.lower if side < 0 else axis.upper) - place) > 1e-9 * (1 + abs(place))
                if is_open and has_room and pick(end.value, *self.points) == end.value:
                    self.add([axis.value(place + side * axis.stride * 2**k)], end.x)
            if len(self.points) == count:
                return
            self.smooth()


def _with_vertex(objectives: Mapping[float, float]) -> dict[float, float]:
    """These objectives by place, with the minimum of the parabola through the lowest and its neighbours."""
    places = sorted(objectives)
    k = min(range(len(places)), key=lambda k: objectives[places[k]])
    if not 0 < k < len(places) - 1:
        return dict(objectives)
    near = places[k - 1 : k + 2]
    parabola = np.polynomial.Polynomial.fit(near, [objectives[each] for each in near], 2)
    vertex = parabola.deriv().roots()
    return {**objectives, float(vertex[0]): float(parabola(vertex[0]))} if len(vertex) else dict(objectives)


def _interval(objectives: Mapping[float, float], axis: Axis) -> tuple[list[float | None], bool]:
    """From the objective at each place: the outermost values at which it is 1.92 above its minimum, or None for an end
    that is not passed; and whether it rises above that between them.

    The signed root of the deviance is interpolated, because it is nearly linear.
    """
    from scipy.interpolate import PchipInterpolator

    if len(objectives) < 2:
        return [None, None], False
    places, heights = np.array(sorted(objectives.items())).T
    roots = np.sqrt(2 * (heights - heights.min())) * np.sign(places - places[heights.argmin()])
    curve, inside = PchipInterpolator(places, roots, extrapolate=False), np.flatnonzero(np.abs(roots) < Z_95)
    ends = [
        axis.value(float(curve.solve(-Z_95).min())) if inside[0] > 0 else None,
        axis.value(float(curve.solve(Z_95).max())) if inside[-1] < len(places) - 1 else None,
    ]
    return ends, bool((np.diff(inside) > 1).any())


def _opened(interval: list[float | None], optima: list[_Known], name: str) -> tuple[list[float | None], list[str]]:
    """The interval without any end that would leave out one of these plausible optima; and a warning for each."""
    ends, notes = list(interval), []
    for each in optima:
        for k, (side, which) in enumerate(((-1, "lower"), (1, "upper"))):
            if (end := ends[k]) is not None and side * (each.value - end) > 0:
                ends[k] = None
                notes.append(
                    f"the interval's {which} end is unknown: the profile passes the 95% limit at {end:.4g}, but "
                    f"another optimum, where {name} is {each.value:.4g}, is only "
                    f"{each.objective - optima[0].objective:.2f} above the best. Give values at it and beyond it"
                )
    return ends, notes


def _checked(held: Held, values: Sequence[float]) -> list[float]:
    axis = held.axis
    for value in values:
        place = axis.place(value)
        slack = 1e-9 * (1 + abs(place))
        if not (math.isfinite(place) and axis.lower - slack <= place <= axis.upper + slack):
            upper = math.inf if axis.upper == math.inf and axis.scale == "log" else natural(axis.upper, axis.scale)
            bounds = f"{natural(axis.lower, axis.scale):g} to {upper:g}"
            raise InputError(f"{held.name}: cannot be profiled at {value:g}; its bounds are {bounds}")
    return sorted(set(values))


def _profile(
    given: Record,
    runner: Runner,
    holding: Callable[[Record], Held],
    values: Sequence[float] | None,
    steps: int | None,
    search: Search,
    *,
    extend: bool,
) -> Analysis:
    base, held = given, holding(given)
    # Bad input is refused before the search is paid for.
    _checked(held, values or ())
    if search:
        base = search()
        held = held if base.x is given.x else holding(base)
    axis, curve = held.axis, _Curve(base, held, runner)
    usual = np.linspace(
        max(axis.centre - held.half_width, axis.lower), min(axis.centre + held.half_width, axis.upper), steps or STEPS
    )
    curve.add(_checked(held, values or [axis.value(each) for each in usual.tolist()]))
    curve.smooth()
    if extend and not values:
        curve.cover()

    points, best = dict(sorted(curve.points.items())), base
    notes = [*held.notes, *troubles(dict(enumerate(points.values())), "points of the profile")]
    if values and steps:
        notes.append("steps is not used, as values are given")
    if curve.optima and curve.optima[-1].x is not base.x:
        better = dict(zip(base.names, curve.optima[-1].x.tolist(), strict=True))
        best = fit_near(base.state.problem, better, standard_errors=True)
        best.summary["provenance"] = base.summary["provenance"]
    if best.x is not given.x:
        notes.append(
            f"the profile found a better optimum than the fit: {best.summary['objective']:.3f}, where {held.name} is "
            f"{held.value_at(best.x):.4g}. It is saved, and the interval is measured from it; "
            "give it as --par to go on from it"
        )
    if (
        held.estimated
        and curve.optima
        and min(map(_settled, points.values())) < curve.optima[-1].objective - SAME_OPTIMUM
    ):
        notes.append("a point of the profile is better than the fit, which is therefore a local optimum")
    # Of two fits at all but the same place, such as the fit and the middle point, the lower stands.
    objectives: dict[float, float] = {}
    for each in sorted(curve.known(), key=lambda each: each.objective):
        if all(abs(axis.place(each.value) - other) > _SAME_PLACE * axis.stride for other in objectives):
            objectives[axis.place(each.value)] = each.objective
    interval, has_gap = _interval(objectives if held.estimated or not objectives else _with_vertex(objectives), axis)
    interval, left_open = _opened(interval, curve.plausible(), held.name)
    notes += left_open
    if has_gap:
        notes.append(
            "the profile rises above the 95% limit between optima, so not every value in the interval is plausible"
        )
    summary = (
        about(best, notes)
        | held.described
        | {
            "fit": outline(given.summary),
            "best": outline(best.summary) | {"value": held.value_at(best.x)},
            "estimate": held.value_at(given.x),
            "interval": interval,
        }
    )
    tables = {
        "profile": Table(("value", *OUTLINE), [(value, *outline_row(result)) for value, result in points.items()]),
        "components": Table(
            ("value", "component", "term", "fleet", "nll", "converged"),
            [
                (value, *part, result["converged"])
                for value, result in points.items()
                for part in result.get("parts", ())
            ],
        ),
    }
    return Analysis("profile", summary, tables, Fit(best))


def profile(
    base: Record, runner: Runner, name: str, values: Sequence[float] | None, steps: int | None, search: Search = None
) -> Analysis:
    """Of a parameter. If it is estimated and `steps` is not given, the values extend until they hold the interval."""
    parameter = find_parameter(base.state.problem, name)
    holding, extend = partial(HeldParameter, parameter=parameter), bool(parameter.phase) and steps is None
    return _profile(base, runner, holding, values, steps, search, extend=extend)


def profile_result(
    base: Record,
    runner: Runner,
    name: str,
    year: int | None,
    values: Sequence[float] | None,
    steps: int | None,
    search: Search = None,
) -> Analysis:
    holding = partial(HeldResult, result=find_result(base, name, year))
    return _profile(base, runner, holding, values, steps, search, extend=True)
