"""What future recruitment takes from the model: its level, and the changes that future years bring."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from gmacs.assembly.future.factors import change_in_mean, unless_all_one
from gmacs.assembly.recruitment import Recruits, curve_years
from gmacs.assembly.stock_recruitment import steepness_schedule
from gmacs.spec.management import Management


class FutureRecruits:
    """Each number is an entry of the table of values. `years` are the recruitment years."""

    def __init__(self, recruits: Recruits, rule: Management, years: range, *, changing: bool) -> None:
        self._recruits, self._layout, self._values = recruits, recruits.layout, recruits.values
        self._streams = range(len(recruits.streams))
        eras = range(len(self._layout.eras) if changing else 0)
        first, last = rule.projection.recruitment.years or (0, -1)
        drawn_from = [t for t, year in enumerate(self._layout.years) if first <= year <= last] or years
        # By era, a factor for each stream: for the mean of the recruitment years, and for the years that are resampled.
        self.of_mean = {era: self._changes(era, years) for era in eras}
        self.of_drawn = {era: self._changes(era, drawn_from) for era in eras}
        # By recruitment year and stream: expected recruits at unfished spawning biomass.
        self.levels: list[Sequence[int]] = []
        self.steepness: dict[int, int] = {}
        if recruits.node.relation or (recruits.node.deviations and recruits.node.deviations.random):
            self.levels = self._levels(years)
        if relation := recruits.node.relation:
            schedule, t = steepness_schedule(relation, recruits.parameters), curve_years(relation, recruits.curves)[-1]
            by_era = {era: schedule[self._layout.in_era(era, t)] for era in eras}
            self.steepness = {era: value for era, value in by_era.items() if value != schedule[t]}

    def _changes(self, era: int, years: Sequence[int]) -> tuple[int, ...]:
        expected = self._recruits.expected
        factors = [change_in_mean(self._layout, self._values, era, years, partial(expected, k)) for k in self._streams]
        return unless_all_one(self._values, factors)

    def _levels(self, years: range) -> list[Sequence[int]]:
        recruits = self._recruits
        relation = recruits.node.relation
        if relation and relation.log_unfished:
            log_total = self._values.sum(recruits.parameters.steady(relation.log_unfished), recruits.log_sexes)
            return [recruits.steady(log_total)]
        return [[recruits.expected(k, t) for k in self._streams] for t in years]
