"""Effort extrapolation by mean fishing mortality over mean effort: which seasons have a parameter, and which not."""

from __future__ import annotations

from gmacs.formats.admb.control_fleets import FishingControl
from gmacs.formats.admb.data_file import Catch
from gmacs.formats.admb.translation import Translation, runs

Span = tuple[int, int]
_WHAT = "effort extrapolation"


def effort_years(t: Translation, fleet: int, control: FishingControl, averaged: Span) -> list[Span] | None:
    """The years that give a fleet's fishing mortality for each unit of effort, if it has seasons without a catch."""
    if not t.data.extrapolates_effort:
        return None
    series = [
        [row for row in rows if row.who.fleet == fleet and t.years[0] <= row.who.year <= t.years[1]]
        for rows in t.data.catches
    ]
    rows = [row for own in series for row in own]
    caught = {_event(row) for row in rows if row.observed}
    for row in rows:
        if not row.observed and _event(row) in caught and (row.effort or _event(row) not in control.with_deviations):
            raise row.place.error(f"{_WHAT}: a row without a catch is not supported in a season that has one")
    if all(row.observed or _event(row) in caught for row in rows):
        return None
    extrapolated = [own for own in series if any(row.effort and not row.observed for row in own)]
    flagged = {frozenset(_event(row) for row in own if row.averaged) for own in extrapolated}
    if len(flagged) > 1 or frozenset() in flagged:
        raise extrapolated[-1][0].place.error(
            f"{_WHAT}: expected years to average over, and the same in each of this fleet's series that lacks catches"
        )
    # With nothing to extrapolate, the years only say that a season without a catch has no deviation.
    events = flagged.pop() if flagged else caught
    years = {year for year, _ in events}
    if extrapolated:
        usable = {_event(row) for row in rows if row.effort and _event(row) in caught and row.who.year in years}
        if usable != events:
            raise extrapolated[0][0].place.error(
                f"{_WHAT}: the rows to average over must be all those of their years that have both catch and effort"
            )
        _warn_of_departures(t, [row for own in extrapolated for row in own if not row.observed], averaged)
    chosen = [year in years for year in range(t.years[0], t.years[1] + 1)]
    return [span for span, used in runs(t.years[0], chosen) if used]


def _event(row: Catch) -> tuple[int, int]:
    return row.who.year, row.who.season


def _warn_of_departures(t: Translation, rows: list[Catch], averaged: Span) -> None:
    differs = "so its results will differ"
    if row := next((row for row in rows if row.effort and row.who.sex and t.data.sexes == 2), None):
        t.warn(row.place, f"{_WHAT} gives both sexes their F here; ADMB gives none to the other sex, {differs}")
    if row := next((row for row in rows if row.effort and averaged[0] <= row.who.year <= averaged[1]), None):
        t.warn(row.place, f"this extrapolated F is in the future's mean here; ADMB takes the fleet's mean F, {differs}")
