"""Catches that are missing, and zeros that the model does not take for zeros."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Evaluation
from gmacs.review.findings import Finding, in_words, of_rows, runs_of
from gmacs.spec.data import OBSERVED, CatchRow

# A catch is missed if it follows a run of this many years, and the gap to the model's end is no longer.
_RUN = 3
# Closures are common, so a gap earlier on is doubted only if it is of one year, between longer runs. ADMB's files have
# no way of saying that it is meant, so in them it must also be recent.
_LONG_RUN, _RECENT = 5, 10


def last_year_of_data(problem: Problem) -> int | None:
    of_the_stock = (getattr(problem.spec.data, table) for table in OBSERVED if table != "readings")
    years = {row.__dict__.get("year") for rows in of_the_stock for row in rows}
    return max(filter(None, years), default=None)


def years_past_the_data(last: int | None, end: int) -> Iterator[Finding]:
    if last is not None and last < end:
        yield Finding(
            ("years",),
            f"the data end in {last}, so in {in_words(range(last + 1, end + 1))} nothing is caught or observed, "
            "and the advice is for the year after that",
        )


class Catches:
    """The review of one fleet's catches."""

    def __init__(self, problem: Problem, f: int, *, from_admb: bool) -> None:
        self.problem, self.f, self.from_admb = problem, f, from_admb
        self.layout, self.name = problem.layout, problem.layout.fleets[f]
        self.rows = {i: row for i, row in enumerate(problem.spec.data.catch) if row.fleet == self.name}
        self.events = problem.fleets.rows[f]
        self.fished = {self.layout.years[t] for t, _ in self.events}
        self.listed = {row.year for row in self.rows.values()}

    def missing(self, end: int) -> Iterator[Finding]:
        """`end` is the last of the model's years that has any data."""
        named: set[int] = set()
        for table in ("compositions", "indices", "maturity_at_size"):
            own = {i: row for i, row in enumerate(getattr(self.problem.spec.data, table)) if row.fleet == self.name}
            lone = {i: row.year for i, row in own.items() if row.year <= end and row.year not in self.fished | named}
            if lone and self.fished:
                named |= set(lone.values())
                what = f'"{self.name}" has no catch in {in_words(lone.values())}, but has these data, so it is taken'
                yield of_rows(table, lone, f"{what} not to have fished; add the catch, or take these out")
        if gaps := [year for year in self._gaps(self.fished, self.listed, end) if year not in named]:
            what = f'"{self.name}" has no catch in {in_words(gaps)}, after a run of catches, so it is taken'
            advice = "add the catch" + (" if it did" if self.from_admb else ", or a row with 0 if there was no fishing")
            yield self._before(gaps[0], self.rows, f"{what} not to have fished; {advice}")
        for series in dict.fromkeys(row.series for row in self.rows.values()):
            yield from self._missing_from(series, end)

    def _missing_from(self, series: str, end: int) -> Iterator[Finding]:
        """Years in which the fleet fishes, but this series has no row, or in the last year fewer than usual."""
        rows = {i: row for i, row in self.rows.items() if row.series == series}
        counts = Counter(row.year for row in rows.values())
        landed = any(row.kind == "retained" for row in rows.values())
        if landed and (gaps := [year for year in self._gaps(set(counts), set(counts), end) if year in self.fished]):
            yield self._before(
                gaps[0],
                rows,
                f'"{series}" has no row for {in_words(gaps)}, though "{self.name}" fishes then, so the model lands '
                "whatever its other catches imply; add the row, with a blank value if it is not known",
            )
        usual = {counts[end - k] for k in range(1, _RUN + 1)}
        if len(usual) == 1 and counts[end] < min(usual) and (counts[end] or (end in self.fished and not landed)):
            what = f'"{series}" has {counts[end] or "no"} row{"s" * (counts[end] != 1)} for {end}'
            yield self._before(end + 1, rows, f"{what}, and {min(usual)} in each of the years before; is one left out?")

    def _gaps(self, caught: set[int], listed: set[int], end: int) -> Iterator[int]:
        """Years with no row after a run of catches: the last few, or one between two runs."""
        runs = runs_of(caught)
        for run, after in zip(runs, [*runs[1:], None], strict=False):
            gap = range(run.stop, after.start if after else end + 1)
            if after is None:
                doubted = len(gap) <= _RUN <= len(run)
            else:
                settled = len(run) >= _LONG_RUN and (len(after) >= _LONG_RUN or end in after)
                doubted = settled and len(gap) == 1 and not (self.from_admb and end - gap.start > _RECENT)
            if doubted and run.stop not in listed:
                yield from (year for year in gap if year not in listed)

    @staticmethod
    def _before(year: int, rows: dict[int, CatchRow], message: str) -> Finding:
        """At the last row before a year."""
        return of_rows("catch", [max((row.year, i) for i, row in rows.items() if row.year < year)[1]], message)

    def unfitted(self) -> Iterator[Finding]:
        """Seasons in which the fleet fishes, though no row gives it a catch or effort. In ADMB's files, 0 is that."""
        seasons = [
            own for own in self.events.values() if not any(self.rows[i].value or self.rows[i].effort for i in own)
        ]
        if idle := [i for own in seasons for i in own]:
            yield of_rows(
                "catch",
                idle,
                f'"{self.name}" has no catch or effort in {in_words(self.rows[i].year for i in idle)}, but the model '
                "still fishes then, with nothing to fit; leave the row out if there was no fishing",
            )

    def zeros(self) -> Iterator[Finding]:
        """Zeros in seasons that are fished all the same, for another row's catch or for effort."""
        found: dict[tuple[str, str], list[int]] = {}
        for i, row in self.rows.items():
            if row.value == 0 or (self.from_admb and row.kind == "retained" and not (row.value or row.effort)):
                event = row.year - self.layout.years[0], self.layout.season(row.season, ())
                causes = [self.rows[k] for k in self.events.get(event, ())]
                if any(each.value or each.effort for each in causes) and self._is_caught(row, *event):
                    found.setdefault((row.series, row.kind), []).append(i)
        for (series, kind), own in found.items():
            what, advice = (
                ("lands animals", "give its retention a block of 0 in those years")
                if kind == "retained"
                else ("takes this catch", "give a small value, or leave it blank if it is not known")
            )
            yield of_rows(
                "catch",
                own,
                f'"{series}" is 0 in {in_words(self.rows[i].year for i in own)}, which is not fitted: "{self.name}" '
                f"is still fishing then, for its other catches or its effort, and the model {what}; {advice}",
            )

    @cached_property
    def _at_start(self) -> Evaluation:
        return Evaluation(self.problem.core, self.problem.start)

    def _is_caught(self, row: CatchRow, t: int, season: int) -> bool:
        fleets, maturity = self.problem.fleets, row.maturity if self.layout.population.maturity else "all"
        for c in set(self.layout.picked((row.sex, maturity, row.shell, row.area), ())) & set(fleets.categories[self.f]):
            selected, kept = (self._at_start.curve(each[t]) for each in fleets.schedules(self.f, c, season)[:2])
            landed = selected * kept
            if {"retained": landed, "discarded": selected - landed, "total": selected}[row.kind].max() > 1e-3:
                return True
        return False
