"""Which data the true stock gives in future years. Each series goes on like its latest rows."""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from gmacs.assembly.problem import Problem
from gmacs.changes.rows import by_series
from gmacs.errors import SpecError, not_one_of
from gmacs.spec.data import CatchRow
from gmacs.spec.strategies import SCHEDULED, Mse

# A series goes on by default if it has a row in the last so many years; a fishery's, of those when it was open.
_RECENT = 3
# Its usual interval is found from its last so many years with data.
_YEARS_JUDGED = 6


@dataclass(frozen=True)
class Scheduled:
    """The `rows` that a series gets `every` so many years after its `latest`.

    If `early`, they are known before their own year's TAC is set. An `exact` catch is reported without error.
    """

    table: str
    series: str
    rows: tuple[Any, ...]
    latest: int
    every: int = 1
    early: bool = False
    exact: bool = False

    @property
    def name(self) -> str:
        return f"{self.table}.{self.series}"

    def is_due(self, year: int) -> bool:
        return year > self.latest and not (year - self.latest) % self.every


def future_seasons(problem: Problem) -> list[set[int]]:
    """For each fleet, the seasons in which it fishes in a projected year."""
    prospect = problem.prospects.get("projection") or problem.prospects["reference"]
    description, found = problem.description, [set[int]() for _ in problem.layout.fleets]
    for s, steps in enumerate(prospect.conditions.futures[0].year.seasons):
        for k in (k for step in steps for k in description.steps[step].mortality if k >= 0):
            for gear in description.mortalities[k].gears:
                found[gear.fleet].add(s)
    return found


class Schedule:
    def __init__(self, problem: Problem, plan: Mse) -> None:
        self._problem, self._plan, self._layout = problem, plan, problem.layout
        self._last = problem.spec.years[1]
        self.seasons = future_seasons(problem)
        self.entries: list[Scheduled] = []
        for table in SCHEDULED:
            known = by_series(getattr(problem.spec.data, table))
            for name in getattr(plan, table).keys() - known.keys():
                raise SpecError(("mse", table, name), not_one_of(name, known, "series"))
            chosen = {name: rows for name, rows in known.items() if self._goes_on(table, name, rows)}
            if table == "catch":
                self.entries += self._catches(chosen)
            else:
                self.entries += [each for name, rows in chosen.items() for each in self._samples(table, name, rows)]

    def _asked(self, table: str, series: str, setting: str) -> Any:
        return getattr(getattr(self._plan, table).get(series), setting, None)

    def _open_years(self, fleet: str | None) -> list[int]:
        """Those in which a fleet landed anything, or failing that caught anything. None if it fishes no more."""
        if fleet is None or not self.seasons[self._layout.fleet(fleet, ())]:
            return []
        rows = [row for row in self._problem.spec.data.catch if row.fleet == fleet and row.value != 0]
        return sorted({row.year for row in rows if row.kind == "retained"} or {row.year for row in rows})

    def _goes_on(self, table: str, series: str, rows: list[Any]) -> bool:
        if (every := self._asked(table, series, "every")) is not None:
            return bool(every)
        if series in getattr(self._plan, table):
            return True
        return any(
            row.year >= (self._open_years(fleet) or self._layout.years)[-_RECENT:][0]
            for fleet, row in {getattr(row, "fleet", None): row for row in sorted(rows, key=_year)}.items()
        )

    def _season(self, row: Any) -> int:
        return self._layout.season(row.season, ())

    def _catches(self, chosen: dict[str, list[CatchRow]]) -> Iterator[Scheduled]:
        """Every season of a fleet's fishing needs a row, or the assessment would not know that it fished."""
        wanted: dict[str, list[CatchRow]] = {name: [] for name in chosen}
        for fleet, seasons in zip(self._layout.fleets, self.seasons, strict=True):
            own = [row for rows in chosen.values() for row in rows if row.fleet == fleet and row.value != 0]
            for s in sorted(seasons):
                for name, rows in by_series([row for row in own if self._season(row) == s] or own).items():
                    latest = max((row.year, self._season(row)) for row in rows)
                    like = (row for row in rows if (row.year, self._season(row)) == latest)
                    wanted[name] += [row.changed(season=self._layout.seasons[s]) for row in like]
        for name, rows in wanted.items():
            if rows:
                cv = self._asked("catch", name, "cv")
                known = not self._problem.observations.named_in("catch", name).term.rows
                stand_ins = (row.changed(cv=cv or self._cv(row), value=row.value or 1.0, effort=None) for row in rows)
                yield Scheduled("catch", name, tuple(stand_ins), self._last, exact=known and cv is None)

    def _cv(self, row: CatchRow) -> float:
        """A row may have none if its catch is known, or if it gives only effort."""
        fishing = self._problem.spec.fleets[row.fleet].fishing
        return row.cv or (1e-9 if fishing and fishing.solved else 1.0)

    def _at_start(self, table: str, row: Any) -> bool:
        options = getattr(self._problem.spec, table).get(row.series)
        timing = getattr(row, "timing", 0) or getattr(options, "timing", 0)
        return bool(row.may_be_ahead and self._season(row) == 0 and not timing)

    def _samples(self, table: str, series: str, rows: list[Any]) -> Iterator[Scheduled]:
        """A series with a survey at the start of the year and another later has an entry for each."""
        asked_early = self._asked(table, series, "early")
        early = any(row.year > self._last for row in rows) if asked_early is None else asked_early
        first, later = [row for row in rows if self._at_start(table, row)], []
        if early and not first:
            reason = "only a survey at the very start of the first season can be known before its year's TAC"
            raise SpecError(("mse", table, series, "early"), reason)
        if early or any(row.year > self._last for row in first):
            later = [row for row in rows if not self._at_start(table, row) and row.year > self._last - _RECENT]
        else:
            first = rows
        for own, is_early in ((first, early), (later, False)):
            if own:
                latest = max(map(_year, own))
                like = self._as_precise_as_asked(table, series, [row for row in own if row.year == latest])
                entry = Scheduled(table, series, like, latest, early=is_early)
                yield replace(entry, every=self._asked(table, series, "every") or self._usual_interval(own))

    def _usual_interval(self, rows: list[Any]) -> int:
        """A fishery is sampled whenever it is open."""
        years = sorted(set(map(_year, rows)))[-_YEARS_JUDGED:]
        gaps = [later - earlier for earlier, later in itertools.pairwise(years)]
        return statistics.median_low(gaps) if gaps and not self._open_years(getattr(rows[-1], "fleet", None)) else 1

    def _as_precise_as_asked(self, table: str, series: str, rows: list[Any]) -> tuple[Any, ...]:
        if cv := self._asked(table, series, "cv"):
            return tuple(row.changed(cv=cv) for row in rows)
        if size := self._asked(table, series, "sample_size"):
            # The parts of one composition keep their shares of its size.
            samples = [(row.sample or row.season) if table == "compositions" else k for k, row in enumerate(rows)]
            parts = [[row for row, other in zip(rows, samples, strict=True) if other == own] for own in samples]
            totals = [sum(row.sample_size for row in each) for each in parts]
            return tuple(
                row.changed(sample_size=size * row.sample_size / total if total else size / len(each))
                for row, total, each in zip(rows, totals, parts, strict=True)
            )
        return tuple(rows)

    def unreported(self) -> list[str]:
        """The fleets that fish in future years, but whose catch no series reports."""
        reported = {row.fleet for each in self.entries if each.table == "catch" for row in each.rows}
        fishing = (name for name, seasons in zip(self._layout.fleets, self.seasons, strict=True) if seasons)
        return [name for name in fishing if name not in reported]


def _year(row: Any) -> int:
    return int(row.year)
