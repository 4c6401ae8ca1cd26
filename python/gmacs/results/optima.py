"""The optima that a search met, as tables: their results, what separates them, and the data that prefer each."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from gmacs.core.inputs import Array
from gmacs.estimation.basins import bounded
from gmacs.estimation.covariance import Covariance, among
from gmacs.estimation.optimiser import stride_of
from gmacs.estimation.places import places_apart
from gmacs.estimation.surface import contrasts, groups_among
from gmacs.fit_tables import OF_A_SEARCH
from gmacs.results.fits_to_data import observed_series, pointwise
from gmacs.results.state import State
from gmacs.results.tables import Row, Table, natural

OUTCOMES = {"final_ssb": "final biomass", "b_over_bmsy": "B / Bmsy", "ofl": "OFL"}
WIDE_RANGE = 0.05  # of the best optimum's value
_LEAST_PREFERENCE = 0.1  # in the objective, for an observation to have a row of its own
_LEAST_APART = 1  # standard errors; a parameter that differs by less does not separate two optima
_WITHOUT_ERRORS = 0.1  # strides that stand for a standard error, in a fit that has none


class Optima:
    """`places` are the parameters at each, best first, and `search` is that part of the fit's summary."""

    def __init__(self, best: State, places: list[Array], search: dict[str, Any], covariance: Covariance | None) -> None:
        self._best, self._places, self._covariance = best, places, covariance
        self._described: list[dict[str, Any]] = search["optima"]
        self._near: int = search["near"]

    def table_makers(self) -> dict[str, Callable[[], Table]]:
        return dict(zip(OF_A_SEARCH, (self.results, self.biomass, self.parameters, self.observations), strict=True))

    @cached_property
    def _rivals(self) -> dict[int, State]:
        """The others near the best, by number."""
        return {k: State(self._best.problem, x) for k, x in enumerate(self._places[1 : self._near], 2)}

    def results(self) -> Table:
        columns = ("starts", "final_ssb", "bmsy", "b_over_bmsy", "ofl", "phase")
        rows = [
            (
                k,
                each["objective"],
                each["objective"] - self._described[0]["objective"],
                *(each.get(name) for name in columns),
                "unknown" if (needs := each.get("needs", ())) is None else "; ".join(needs),
            )
            for k, each in enumerate(self._described, 1)
        ]
        return Table(("optimum", "objective", "above_best", *columns, "needs"), rows)

    def biomass(self) -> Table:
        rows = [
            (k, year, ssb)
            for k, state in ({1: self._best} | self._rivals).items()
            for year, ssb in zip(state.layout.years, state.ssb.tolist(), strict=True)
        ]
        return Table(("optimum", "year", "ssb"), rows)

    def parameters(self) -> Table:
        """Those that drive each difference, on their natural scales. The others differ by following them."""
        problem, best = self._best.problem, self._best.x
        searched = np.flatnonzero(~problem.by_size)
        stride = stride_of(best, problem.lower, problem.upper)[searched]
        covariance = np.diag((_WITHOUT_ERRORS * stride) ** 2)
        if self._covariance is not None:
            # A parameter that is held at a bound has no standard error.
            known = among(self._covariance, searched)
            covariance = known + covariance * (known.diagonal() == 0)
        covariance = bounded(covariance, stride)
        weights = contrasts(groups_among(problem, searched), len(searched))
        rows: list[Row] = []
        for number, other in self._rivals.items():
            for which, place in enumerate(places_apart(covariance, (other.x - best)[searched], weights), 1):
                for k, apart in zip(searched[place.drivers], place.apart, strict=True):
                    values = (natural(float(x[k]), problem.unknowns[k].scale) for x in (best, other.x))
                    if apart >= _LEAST_APART:
                        rows.append((number, which, problem.names[k], *values, apart))
        return Table(("optimum", "place", "parameter", "at_best", "at_this", "errors_apart"), rows)

    def observations(self) -> Table:
        """What each observation, prior and penalty adds to the objective, beyond what it adds at the best optimum.

        One with a negative difference prefers this optimum. For each optimum the rows sum to its `above_best`.
        """
        at_best = _contributions(self._best)
        rows: list[Row] = []
        for number, other in self._rivals.items():
            above = self._described[number - 1]["objective"] - self._described[0]["objective"]
            differences = dict[tuple[Any, ...], float]()
            for key, value in _contributions(other).items():
                # Many slight preferences can add up to a strong one, so those of a series are kept together.
                own = key if abs(value - at_best[key]) >= _LEAST_PREFERENCE else (*key[:2], None, None, None)
                differences[own] = differences.get(own, 0) + value - at_best[key]
            if other.problem.random.any():
                differences["laplace", "laplace", None, None, None] = above - (other.objective - self._best.objective)
            shown = sorted(
                (each for each in differences.items() if abs(each[1]) >= _LEAST_PREFERENCE), key=lambda each: each[1]
            )
            rest = ("", "all the rest", None, None, None), above - sum(value for _, value in shown)
            rows += [(number, *key, value, "this" if value < 0 else "best") for key, value in (*shown, rest)]
        return Table(("optimum", "table", "series", "observation", "year", "fleet", "difference", "prefers"), rows)


def _contributions(state: State) -> dict[tuple[Any, ...], float]:
    found = {tuple(row[:5]): float(row[-1]) for row in pointwise(state).rows}
    of_data = {series.index for series in observed_series(state)}
    for k, each in enumerate(state.terms):
        if k not in of_data:
            key = (each.term.component, each.term.name, None, None, None)
            found[key] = found.get(key, 0) + each.value
    return found
