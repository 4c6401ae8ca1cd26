"""Effort that does not set fishing mortality as its rows suggest."""

from __future__ import annotations

from collections.abc import Iterator

from gmacs.assembly.problem import Problem
from gmacs.review.findings import Finding, in_words, of_rows


class Effort:
    """The review of one fleet whose fishing mortality is estimated."""

    def __init__(self, problem: Problem, f: int) -> None:
        self.fleets, self.layout, self.f = problem.fleets, problem.layout, f
        self.catch, self.name = problem.spec.data.catch, problem.layout.fleets[f]
        self.events = problem.fleets.rows[f]

    def _finding(self, rows: list[int], before: str, after: str) -> Iterator[Finding]:
        if rows:
            yield of_rows("catch", rows, f"{before} in {in_words(self.catch[i].year for i in rows)}, {after}")

    def closed(self) -> Iterator[Finding]:
        """ADMB's files ask for a catch from effort with a 0, which in a native table closes the fishery."""
        rows = [
            i
            for i, row in enumerate(self.catch)
            if row.fleet == self.name and row.value == 0 and row.effort
            if (row.year - self.layout.years[0], self.layout.season(row.season, ())) not in self.events
        ]
        return self._finding(
            rows,
            f'"{self.name}" has effort and a catch of 0',
            "so it is taken not to have fished; if it did, leave the catch blank, and if not, leave the effort blank",
        )

    def at_the_mean(self, *, but_for_empty: bool) -> Iterator[Finding]:
        """Seasons with neither a deviation nor an F from effort. `but_for_empty` skips those without any catch."""
        rows = [
            i
            for own in self.events.values()
            if not self.fleets.has_deviation(self.f, own)
            if not any(self.catch[i].effort and not self.catch[i].value for i in own)
            if not but_for_empty or any(self.catch[i].value for i in own)
            for i in own
            if not self.catch[i].value
        ]
        return self._finding(
            rows,
            f'"{self.name}" has a row with neither catch nor effort',
            "so under effort extrapolation it fishes at its mean F then, with no deviation; give the row's effort, "
            "or leave the row out",
        )

    def averaged(self) -> Iterator[Finding]:
        """Rows that `effort_series` averages over, as ADMB does, and that `effort_years` would leave out."""
        if self.f not in self.fleets.by_series:
            return
        for series, own in self.fleets.by_series[self.f].averaged_rows().items():
            what = f'the F for a unit of effort of "{series}" is a mean over rows'
            advice = "take those years out of the mean"
            yield from self._finding(
                [i for event, i in own if not self.fleets.has_deviation(self.f, self.events[event])],
                f"{what} with no F of their own",
                f"for which the fleet's mean F is counted, whatever their effort; {advice}",
            )
            yield from self._finding(
                [i for _, i in own if self.catch[i].value and not self.catch[i].effort],
                f"{what} with no effort",
                f"whose F is counted all the same, which raises it; {advice}",
            )
