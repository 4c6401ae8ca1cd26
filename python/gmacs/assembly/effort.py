"""Fishing mortality from effort, where each series of a fleet's catches has its own F for a unit of effort."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from gmacs.assembly.curves import Curves
from gmacs.errors import SpecError
from gmacs.spec.base import years_of
from gmacs.spec.data import CatchRow
from gmacs.spec.fleets import EffortSeries

Event = tuple[int, int]  # year and season
Rates = dict[Event, dict[int, int]]  # F in each event, by category


class EffortBySeries:
    """One fleet's `effort_series`. `rows` has the positions in `catch` of the fleet's rows in each event."""

    def __init__(
        self,
        curves: Curves,
        entries: Sequence[EffortSeries],
        catch: Sequence[CatchRow],
        rows: Mapping[Event, list[int]],
    ) -> None:
        self._layout, self._values, self._catch, self._rows = curves.layout, curves.values, catch, rows
        names = list(dict.fromkeys(catch[i].series for own in rows.values() for i in own))
        self._order = list(dict.fromkeys([*(entry.series for entry in entries), *names]))
        # For each series, the events that its F for a unit of effort is a mean over.
        self._averaged: dict[str, set[Event]] = {name: set() for name in self._order}
        for entry in entries:
            key, layout = curves.tree.key(entry), self._layout
            if entry.series not in names:
                # No error, since a retrospective peel may leave a series without rows.
                message = f'has no effect: the fleet has no catches of a series "{entry.series}"'
                curves.parameters.estimates.warnings.append(SpecError((*key, "series"), message))
            years = {year for span in entry.years or () for year in years_of(span)}
            seasons = layout.among(entry.seasons, layout.seasons, "season", (*key, "seasons"))
            self._averaged[entry.series] |= {
                (t, s) for t, s in rows if layout.years[t] in years and layout.seasons[s] in seasons
            }

    def _in_order(self, rows: Iterable[int]) -> list[int]:
        return sorted(rows, key=lambda i: self._order.index(self._catch[i].series))

    def have_deviation(self, rows: Iterable[int]) -> bool:
        """Whether these rows of one event give it a deviation, which the first series among them decides."""
        return any(self._catch[i].value for i in self._in_order(rows)[:1])

    def extrapolated(self, rates: Rates) -> Rates:
        """F in the events that have a row with effort and no catch, from the `rates` that the parameters give."""
        found: Rates = {}
        for event, rows in self._rows.items():
            alone = [i for i in self._in_order(rows) if self._catch[i].effort and not self._catch[i].value]
            if alone:
                found[event] = {c: self._rate(self._deciding(alone, c), c, rates) for c in rates[event]}
        return found

    def averaged_rows(self) -> dict[str, list[tuple[Event, int]]]:
        """The rows that are averaged over, with their events, of each series that has effort to extrapolate."""
        rows = (self._catch[i] for own in self._rows.values() for i in own)
        names = dict.fromkeys(row.series for row in rows if row.effort and not row.value)
        return {name: self._averaged_in(name) for name in names}

    def _averaged_in(self, series: str) -> list[tuple[Event, int]]:
        events = sorted(self._averaged[series])
        return [(event, i) for event in events for i in self._rows[event] if self._catch[i].series == series]

    def _deciding(self, rows: list[int], category: int) -> int:
        """The last of the rows that is of this category's sex; if none is, the last of all."""
        sexes, own = self._layout.population.sexes, self._layout.categories[category].sex
        of_sex = [i for i in rows if own in self._layout.among(self._catch[i].sex, sexes, "sex", ("data", "catch", i))]
        return (of_sex or rows)[-1]

    def _rate(self, position: int, category: int, rates: Rates) -> int:
        """The row's effort x total F / total effort, over the rows of its series that are averaged."""
        row = self._catch[position]
        known = [(event, self._catch[i].effort or 0) for event, i in self._averaged_in(row.series)]
        if not (total := sum(effort for _, effort in known)):
            message = f'effort extrapolation: expected years to average over, with effort, in series "{row.series}"'
            if not self._averaged[row.series]:
                message += "; none is named (by `years` in effort_series, or in ADMB's files by the column of flags)"
            raise SpecError(("data", "catch", position), message)
        per_effort = self._values.linear((1 / total, rates[event][category]) for event, _ in known)
        return self._values.linear([(row.effort or 0, per_effort)])
