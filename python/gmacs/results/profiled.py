"""A result that can be profiled: its name, and its value and gradient at any parameters."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.core.tape import ResultsTape
from gmacs.errors import InputError, not_one_of
from gmacs.results.record import Record
from gmacs.results.state import State

RECENT_YEARS = 10
STATUS = "b_over_bmsy"
_ALSO_CALLED = {"status": STATUS, "final_biomass": "final_ssb"}
_SERIES = {"ssb": "ssb", "recruits": "recruits", "final_ssb": "ssb", "recent_recruits": "recruits"}


def reference_points(state: State) -> dict[str, tuple[float, Array]]:
    """Each with its gradient. There are none if the model has no control rule at these parameters."""
    if not state.control_rule:
        return {}
    values, slopes = state.control_rule.quantities(state.x, 1)
    assert slopes is not None
    points = {name: (value, slopes[name]) for name, value in values.items()}
    by_sex = [each for name, each in points.items() if name.startswith("mean_recruits[")]
    return points | {"mean_recruits": (sum(value for value, _ in by_sex), np.sum([row for _, row in by_sex], axis=0))}


@dataclass(frozen=True)
class Result:
    """`places` are those of the years that it is the mean over. A reference point has none."""

    name: str
    year: int | None
    places: tuple[int, ...]
    signed: bool = False

    def at(self, problem: Problem, x: Array) -> tuple[float, Array]:
        """Not a number where it does not exist."""
        if not self.places:
            return reference_points(State(problem, x)).get(self.name, (math.nan, np.full(len(x), math.nan)))
        if self.name in problem.quantities.all:
            tape = ResultsTape(problem.core, "quantities", x)
            values = problem.quantities.split(tape.values()["quantities"])[self.name]
            slopes = problem.quantities.split(tape.gradients()["quantities"].T)[self.name].T
        else:
            tape, series, years = (
                ResultsTape(problem.core, "time_series", x),
                _SERIES[self.name],
                len(problem.layout.years),
            )
            values = tape.values()[series].reshape(years, -1).sum(axis=1)
            slopes = tape.gradients()[series].reshape(years, -1, len(x)).sum(axis=1)
        return float(values[list(self.places)].mean()), slopes[list(self.places)].mean(axis=0)


def find_result(base: Record, name: str, year: int | None) -> Result:
    """The result of this name; for one that changes from year to year, in this `year` or else the last."""
    named, years = base.state.problem.quantities.all, list(base.state.problem.layout.years)
    name = name if name in named else _ALSO_CALLED.get(name, name)
    signed = name in named and named[name].signed
    if named[name].yearly if name in named else name in ("ssb", "recruits"):
        year = years[-1] if year is None else year
        if year not in years:
            raise InputError(f"year: expected one from {years[0]} to {years[-1]}, found {year!r}")
        return Result(name, year, (years.index(year),), signed)
    points = [*base.points, "mean_recruits"] if base.points else []
    if name not in (known := [*named, *_SERIES, *points]):
        if not points and name in ("ofl", "abc", "bmsy", "fmsy", "fofl", "mean_recruits", STATUS):
            raise InputError(f"{name}: cannot be profiled, as the fit has no reference points")
        raise InputError(not_one_of(name, [*known, *_ALSO_CALLED], "quantity"))
    if year is not None:
        raise InputError(f"year: {name} is one number, so it takes no year")
    every = tuple(range(len(years)))
    places = {"final_ssb": every[-1:], "recent_recruits": every[-RECENT_YEARS:]}
    return Result(name, None, (0,) if name in named else places.get(name, ()), signed)
