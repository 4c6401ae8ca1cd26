"""What only a fit can show: data that the model cannot come near, and an F_MSY that leaves almost nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gmacs.core.inputs import Array
from gmacs.observations.amounts import Amounts
from gmacs.observations.compositions import Compositions
from gmacs.observations.increments import Increments
from gmacs.observations.kinds import AnySeries
from gmacs.observations.maturity import MaturityAtSize
from gmacs.observations.readings import Readings
from gmacs.observations.series import Point
from gmacs.results.fits_to_data import observed_series, point_of
from gmacs.results.state import State
from gmacs.review.findings import Finding, in_words, of_rows

# A residual is odd if it is this many times its sd, and as many times its series' usual size. A catch has more room,
# as its CV is mostly a nominal weight.
_MANY_SDS, _MANY_FOR_A_CATCH = 5.0, 8.0
# A series is too wide if its usual residual is this many sds. Real surveys are often two or three times their CVs.
_TOO_WIDE = 4.0
_FEWEST = 4
# The median size of a standard normal residual.
_MEDIAN_SIZE = 0.6745
_NEARLY_ALL = 0.95


def _residuals(series: AnySeries, point: Point) -> tuple[Array, float] | None:
    """One for each observation, and their usual size, which is near one if the model is right."""
    if isinstance(series, Compositions):
        if not series.likelihood.has_distribution:
            return None
        # For each sample, the root of its squared errors over their expected sum.
        sizes = np.sqrt([
            ((each.observed - each.predicted) ** 2).sum() / max(np.trace(series.likelihood.covariance(each)), 1e-300)
            if entry.sample_size else 0.0
            for entry, each in zip(series.records[0].rows, series.proportions(point), strict=True)
        ])  # fmt: skip
        return sizes, float(np.median(sizes))
    if isinstance(series, Amounts):
        residuals = series.observed_and_residuals(point)[1]
    elif isinstance(series, Increments | Readings):
        residuals = series.pearson(point)
    elif isinstance(series, MaturityAtSize):
        column = series.kind.fits_columns.index("residual")
        residuals = np.array([row[column] for row in series.fits(point)], dtype=float)
    else:
        return None
    return residuals, float(np.median(np.abs(np.nan_to_num(residuals)))) / _MEDIAN_SIZE


def poor_fits(state: State) -> Iterator[Finding]:
    point = point_of(state)
    for series in observed_series(state):
        found = _residuals(series, point) if series.weight and series.likelihood.is_fitted else None
        if found is None:
            continue
        # A weight below one is a way of saying that the data are less precise than they claim.
        residuals, usual = (each * math.sqrt(min(series.weight, 1)) for each in found)
        table, rows = series.kind.table, series.term.rows
        enough, sizes = len(rows) >= _FEWEST, np.abs(np.nan_to_num(residuals))
        if enough and usual > _TOO_WIDE:
            cure = (
                "sample sizes"
                if table in ("compositions", "maturity_at_size")
                else "sds"
                if table == "readings"
                else "CVs"
            )
            yield of_rows(
                table,
                [rows[0][0]],
                f'the residuals of "{series.name}" are {usual:.1f} times as wide as its {cure} allow, so it has too '
                f"much weight or the model cannot fit it; check its units and {cure}",
            )
        least = (_MANY_FOR_A_CATCH if table == "catch" else _MANY_SDS) * max(usual * enough, 1)
        if odd := sorted(np.flatnonzero(sizes > least).tolist(), key=lambda k: -sizes[k]):
            positions = [rows[k][0] for k in odd]
            yield of_rows(
                table,
                positions,
                f'"{series.name}" is {"up to " * (len(odd) > 1)}{sizes[odd[0]]:.1f} standard deviations from its '
                f"prediction{_when(series, positions)}; check {'these rows' if odd[1:] else 'this row'}",
            )


def _when(series: AnySeries, positions: Sequence[int]) -> str:
    years = [year for i in positions if (year := series.rows[i].year) is not None]
    return f" in {in_words(years)}" if years else ""


def f_msy_takes_nearly_all(state: State) -> Iterator[str]:
    """At the size most open to being landed, by the last averaging year's selectivity and retention."""
    if (rule := state.control_rule) is None:
        return
    fleets, f_msy = state.problem.fleets, rule.targets.f_msy
    rates = rule.outlook.yearly_rates(rule.outlook.multipliers_at(f_msy)).by_fleet
    t, landed = (
        rule.prospect.pattern.years.selectivity[-1],
        np.zeros((len(state.layout.categories), state.layout.classes)),
    )
    as_share = True
    for f in rule.conditions.directed:
        seasons = fleets.seasons_fished(f) or {fleets.usual_season(f)}
        as_share &= len(seasons) == 1 and state.spec.seasons[min(seasons)].fishing == "exploitation"
        for c in fleets.categories[f]:
            curves = [[state.core.curve(each[t]) for each in fleets.schedules(f, c, s)[:2]] for s in seasons]
            landed[c] += rates[f] * np.max([selected * kept for selected, kept in curves], axis=0)
    # A share that is over the limit of an exploitation season has a warning of its own.
    share = float(landed.max()) if as_share else -math.expm1(-float(landed.max()))
    if (0.9 < share <= _NEARLY_ALL) if as_share else share > _NEARLY_ALL:
        yield (
            f"the OFL rests on an F_MSY of {f_msy:.3g}, which takes nearly every legal animal "
            f"({'over 99%' if share > 0.99 else f'{share:.0%}'} of those fully selected, in one year); this happens "
            "when most of the spawning biomass is too small to be landed, so check maturity, selectivity and retention"
        )
