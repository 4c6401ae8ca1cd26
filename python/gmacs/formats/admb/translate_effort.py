"""Effort extrapolation by mean fishing mortality over mean effort: which seasons have a parameter, and which not."""

from __future__ import annotations

from collections.abc import Collection

from gmacs.formats.admb.control_fleets import FishingControl
from gmacs.formats.admb.data_file import Catch
from gmacs.formats.admb.translation import Table, Translation, runs

Span = tuple[int, int]
Event = tuple[int, int]  # year and season
_WHAT = "effort extrapolation"


def extrapolation(t: Translation, fleet: int, names: dict[int, str], averaged: Span) -> Table:
    """The keys of a fleet's `fishing` for seasons without a catch. `names` are those of the catch series."""
    if not t.data.extrapolates_effort:
        return {}
    series = {
        names[number]: own
        for number, rows in enumerate(t.data.catches, 1)
        if (own := [row for row in rows if row.who.fleet == fleet and t.years[0] <= row.who.year <= t.years[1]])
    }
    rows, control = [row for own in series.values() for row in own], t.control.fishing[fleet - 1]
    _warn_of_departures(t, [row for row in rows if _is_effort_alone(row)], averaged)
    if _is_in_step(rows, control):
        if set(control.with_deviations) == set(control.events):
            return {}
        if years := _common_years(list(series.values())):
            return {"effort_years": _spans(t, years)}
    return {"effort_series": [entry for name, own in series.items() for entry in _entries(t, name, own)]}


def _event(row: Catch) -> Event:
    return row.who.year, row.who.season


def _is_effort_alone(row: Catch) -> bool:
    return bool(row.effort) and not row.observed


def _is_in_step(rows: list[Catch], control: FishingControl) -> bool:
    """Whether each season that has a catch has its deviations, and takes no F from effort."""
    caught = {_event(row) for row in rows if row.observed}
    of_females = {_event(row) for row in rows if row.observed and row.who.sex == 2}
    deviating = set(control.with_deviations), set(control.female_events)
    return deviating == (caught, of_females) and caught.isdisjoint(map(_event, filter(_is_effort_alone, rows)))


def _common_years(series: list[list[Catch]]) -> set[int]:
    """The years of `effort_years`, where one list of whole years says what every series asks for; else none."""
    rows = [row for own in series for row in own]
    caught = {_event(row) for row in rows if row.observed}
    flagged = [[row for row in own if row.averaged] for own in series if any(map(_is_effort_alone, own))]
    if not flagged:
        # With nothing to extrapolate, the years only say that a season without a catch has no deviation.
        return {year for year, _ in caught}
    years = {row.who.year for row in flagged[0]}
    efforts = {(_event(row), row.effort) for row in rows if row.effort}
    usable = sorted(each for each in efforts if each[0] in caught and each[0][0] in years)
    alike = all(sorted((_event(row), row.effort) for row in own) == usable for own in flagged)
    return years if alike and len(efforts) == len(dict(efforts)) else set()


def _entries(t: Translation, name: str, rows: list[Catch]) -> list[Table]:
    """One series' entries of `effort_series`: one for each season that has rows to average over."""
    flagged = [row.who for row in rows if row.averaged]
    return [
        {"series": name, "seasons": str(s), "years": _spans(t, {who.year for who in flagged if who.season == s})}
        for s in sorted({who.season for who in flagged})
    ] or [{"series": name}]


def _spans(t: Translation, years: Collection[int]) -> list[Span]:
    chosen = [year in years for year in range(t.years[0], t.years[1] + 1)]
    return [span for span, used in runs(t.years[0], chosen) if used]


def _warn_of_departures(t: Translation, rows: list[Catch], averaged: Span) -> None:
    """`rows` have effort and no catch. In ADMB the last of them in a season sets the F of both sexes."""
    differs, lasts = "so its results will differ", {_event(row): row for row in rows}
    if row := next((row for row in lasts.values() if row.who.sex and t.data.sexes == 2), None):
        t.warn(row.place, f"{_WHAT} gives both sexes their F here; ADMB gives none to the other sex, {differs}")
    if row := next((row for row in rows if averaged[0] <= row.who.year <= averaged[1]), None):
        t.warn(row.place, f"this extrapolated F is in the future's mean here; ADMB takes the fleet's mean F, {differs}")
