"""How a strategy did: by year, and in a few measures. Each comes with its simulation error."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gmacs.analyses.advice.simulation_error import error_of_mean
from gmacs.analyses.closed_loop.replicate import YearResult
from gmacs.core.inputs import Array
from gmacs.management.determinations import MSST_SHARE
from gmacs.results.tables import DRAW_SUMMARY, Row, Table, summarise_draws

# A catch at its limit is not above it, nor a stock at B_MSY below it, despite rounding error.
_ROUNDING = 1e-9
COUNTED = ("tac_not_landed", "fallback", "failed_fit")
# By name, and then by replicate and year.
Yearly = dict[str, Array]


class Case(NamedTuple):
    """One strategy in one operating model. `in_chain` has each replicate's place in a chain of posterior draws."""

    operating_model: str
    strategy: str
    replicates: list[int]
    yearly: Yearly
    in_chain: NDArray[np.int_] | None

    def summarised(self, values: Array) -> tuple[float, float]:
        """The mean over the replicates that have a value, and its simulation error."""
        known = np.isfinite(values)
        if not known.any():
            return math.nan, math.nan
        draws = None if self.in_chain is None else self.in_chain[known]
        return float(values[known].mean()), float(error_of_mean(values[known], draws))


def _whether(happened: Array, *known: Array) -> Array:
    return np.where(np.isfinite(sum(known)), happened, math.nan)


def by_year(values: Array, named: Sequence[str]) -> Yearly:
    """From a course's values by replicate and year, with what follows from them."""
    count, columns = len(YearResult._fields), values.transpose(2, 0, 1)
    found = dict(zip(YearResult._fields, columns, strict=False))
    status, assessed = found["ssb"] / found["bmsy"], found["assessed_ssb"] / found["assessed_bmsy"]
    catch, ofl = found["assessed_catch"], found["assessed_ofl"]
    found |= {
        "b_over_bmsy": status,
        "assessed_b_over_bmsy": assessed,
        "closed": found["tac"] == 0,
        "overfished": status <= MSST_SHARE,
        "overfishing": found["catch"] > found["ofl"] * (1 + _ROUNDING),
        "rebuilt": np.maximum.accumulate(status >= 1 - _ROUNDING, axis=1),
        "assessed_overfished": _whether(assessed <= MSST_SHARE, assessed),
        # With the directed fishery closed, the OFL is itself only a forecast of the bycatch.
        "assessed_overfishing": _whether(catch > ofl * (1 + _ROUNDING), catch, ofl),
        "ssb_error": found["assessed_ssb"] / found["ssb"] - 1,
        "ofl_error": np.divide(ofl, found["ofl"], out=np.full(ofl.shape, math.nan), where=found["ofl"] > 0) - 1,
    }
    found |= {name: each for name, each in zip(named, columns[count:], strict=True) if name not in found}
    return {name: each.astype(float) for name, each in found.items()}


def _mean(values: Array) -> Array:
    """For each replicate, over the years that have a value."""
    known = np.isfinite(values)
    return _ratio(np.where(known, values, 0).sum(axis=1), known.sum(axis=1))


def _ratio(above: Array, below: Array) -> Array:
    return np.asarray(np.divide(above, below, out=np.full(len(above), math.nan), where=below > 0))


def measures(yearly: Yearly) -> dict[str, Array]:
    """One value of each for each replicate."""
    retained, status, rebuilt = yearly["retained"], yearly["b_over_bmsy"], yearly["rebuilt"]
    changes, pairs = np.abs(np.diff(retained)).sum(axis=1), (retained[:, 1:] + retained[:, :-1]).sum(axis=1) / 2
    means = (
        *("retained", "catch", "closed", "b_over_bmsy", "overfished", "assessed_overfished"),
        *("overfishing", "assessed_overfishing", "ssb_error", "ofl_error", *COUNTED),
    )
    return {name: _mean(yearly[name]) for name in means} | {
        "retained_variability": _ratio(changes, pairs),
        "final_b_over_bmsy": status[:, -1],
        "lowest_b_over_bmsy": status.min(axis=1),
        "ever_overfished": yearly["overfished"].max(axis=1),
        "rebuilt": rebuilt[:, -1],
        "years_to_rebuild": np.where(rebuilt[:, -1] > 0, rebuilt.argmax(axis=1) + 1, math.nan),
        "ssb_absolute_error": _mean(np.abs(yearly["ssb_error"])),
        "ofl_absolute_error": _mean(np.abs(yearly["ofl_error"])),
    }


def performance(cases: Sequence[Case]) -> Table:
    """Strategies meet the same luck, so the difference from the first is known better than either's own value."""
    rows: list[Row] = []
    firsts: dict[str, dict[str, Array]] = {}
    for case in cases:
        own = measures(case.yearly)
        first = firsts.setdefault(case.operating_model, own)
        for name, values in own.items():
            if (count := int(np.isfinite(values).sum())) or name == "years_to_rebuild":
                found = (*case.summarised(values), count, *case.summarised(values - first[name]))
                rows.append((case.operating_model, case.strategy, name, *found))
    columns = ("value", "simulation_error", "replicates", "difference", "difference_error")
    return Table(("operating_model", "strategy", "measure", *columns), rows)


def trajectories(cases: Sequence[Case], years: range) -> Table:
    def rows(case: Case) -> Iterator[Row]:
        for name, values in case.yearly.items():
            for year, own in zip(years, values.T, strict=True):
                if (known := np.isfinite(own)).any():
                    (summary,) = summarise_draws(own[known, None])
                    yield case.operating_model, case.strategy, year, name, *summary, case.summarised(own)[1]

    columns = ("operating_model", "strategy", "year", "quantity", *DRAW_SUMMARY, "simulation_error")
    return Table(columns, [row for case in cases for row in rows(case)])


def every_replicate(cases: Sequence[Case], years: range) -> Table:
    rows: list[Row] = []
    for case in cases:
        values = np.stack([case.yearly[name] for name in YearResult._fields], axis=2)
        for number, own in zip(case.replicates, values, strict=True):
            labels = case.operating_model, case.strategy, number + 1
            rows += [(*labels, year, *each) for year, each in zip(years, own.tolist(), strict=True)]
    return Table(("operating_model", "strategy", "replicate", "year", *YearResult._fields), rows)
