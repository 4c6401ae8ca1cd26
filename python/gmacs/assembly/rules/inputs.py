"""The measures that give one harvest rule its inputs: in past years, in the coming year, and in projected ones."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gmacs.assembly.calendar import Calendar
from gmacs.assembly.future.conditions import Prospect
from gmacs.assembly.quantities.named import NamedQuantities
from gmacs.assembly.quantities.sums import When
from gmacs.assembly.rules.series import ObservedSeries
from gmacs.core.records.schedules import NONE, Indices
from gmacs.errors import InputError, SpecError, not_one_of
from gmacs.spec.harvest_rules import REFERENCE_POINTS, Reading, key_of
from gmacs.spec.quantities import in_year

if TYPE_CHECKING:
    from gmacs.formulas import Formula

# For each name, the measures that add up to its value.
Measured = dict[str, Indices]


class RuleInputs:
    """`fleets` are those whose landings count against the TAC.

    `fixed` has the quantities that are one number. `early` names the yearly quantities and surveys that are known for
    a year by the time that its TAC is set.
    """

    def __init__(
        self, name: str, calendar: Calendar, quantities: NamedQuantities, reference: Prospect, projection: Prospect
    ) -> None:
        self.name, self.key = name, ("management", "rules", name)
        self._calendar, self._layout, self._quantities = calendar, calendar.layout, quantities
        self._management, self._directed = reference.rule, reference.conditions.directed
        self.node = node = reference.rule.rules[name]
        self.needs = node.needs()
        self.year = self._layout.years[-1] + 1
        self.fleets = self._fleets()
        self.series: dict[str, ObservedSeries] = {}
        self.early: set[str] = set()
        self._coming = quantities.ahead(reference, self._layout.era_of(self.year))
        self._check_names()

        yearly = [each for each in self.needs.quantities if quantities.is_list(each)]
        past = [When.past(t) for t in range(len(self._layout.years))]
        self.past = {each: tuple(quantities.measure(each, when) for when in past) for each in yearly}
        self.fixed = {each: quantities.all[each].measures[0] for each in self.needs.quantities if each not in yearly}
        self.coming: Measured = {each: (quantities.measure(each, self._coming),) for each in yearly}
        self.refusal = next(filter(None, (each.refusal() for each in self.series.values())), None)
        eras = (None, *range(len(self._layout.eras)))
        self._projected = {era: self._measured(quantities.ahead(projection, era)) for era in eras}

    def projected(self, year: int) -> Measured:
        return self._projected[self._layout.era_of(year)]

    def _measured(self, when: When) -> Measured:
        found: Measured = {name: (self._quantities.measure(name, when),) for name in self.past}
        for name, series in () if self.refusal else self.series.items():
            try:
                found[name] = tuple(self._quantities.sums.measure(part, when) for part in series.expected())
            except SpecError as error:
                self.refusal = f"{name} has no future values: {error.message}"
        return found

    def _fleets(self) -> list[int]:
        layout, key = self._layout, (*self.key, "fleets")
        if self.node.fleets is None:
            return list(self._directed)
        named = [layout.fleets.index(each) for each in layout.among(self.node.fleets, layout.fleets, "fleet", key)]
        if set(named).isdisjoint(self._directed):
            raise SpecError(key, "needs a directed fleet, since only the directed fleets' fishing follows the TAC")
        return named

    def _check_names(self) -> None:
        known = self._quantities.known
        for year in self._management.past_tacs:
            if int(year) >= self.year:
                reason = f"expected a year up to {self.year - 1}: the rule gives the TAC of {self.year}"
                raise SpecError(("management", "past_tacs", year), reason)
        for name in ("tac", *REFERENCE_POINTS):
            if name in self._calendar.spec.quantities:
                raise SpecError(("quantities", name), "this name has another meaning in harvest rules: rename it")
        for step in self.node.steps:
            if step in known:
                raise SpecError((*self.key, "steps", step), "is also the name of a quantity: rename one")
        for name, formula in self.node.formulas().items():
            for reading in self.node.readings(formula):
                try:
                    self._check(reading)
                except InputError as error:
                    message = str(formula.error(reading.name, str(error)))
                    raise SpecError((*self.key, *key_of(name)), message) from None

    def _check(self, reading: Reading) -> None:
        source, years = reading.source, reading.years(self.year)
        if source in REFERENCE_POINTS and not self._management.reference_points:
            raise InputError(f'"{source}" needs management.reference_points, which is false')
        if not years or max(reading.first, reading.last) >= self.year:
            raise InputError(
                f"expected years up to {self.year - 1}; that of the TAC is written without brackets, or as 0"
            )
        if reading.is_observed:
            self.series[source] = series = self.series.get(source) or ObservedSeries(self._calendar.spec, source)
            if series.is_early:
                self.early.add(source)
        elif reading.is_quantity:
            self._check_quantity(reading, years)

    def _check_quantity(self, reading: Reading, years: range) -> None:
        source, quantities = reading.source, self._quantities
        if source not in quantities.known:
            known = [*self.node.steps, *quantities.known, *REFERENCE_POINTS, "tac", "year"]
            raise InputError(not_one_of(source, known, "name"))
        if frozen := self._frozen_name(source):
            raise InputError(
                f'"{source}" rests on {frozen}, which would not move on with the year of the TAC: '
                "give the year in the rule instead"
            )
        if not quantities.is_list(source):
            if reading.name != source:
                raise InputError(f'"{source}" is one number, so it takes no year')
        elif years[0] < self._layout.years[0]:
            raise InputError(f"{years[0]} is before the model's first year, {self._layout.years[0]}")
        elif reading.last == 0:
            if not self._comes_before_fishing(quantities.measure(source, self._coming)):
                hint = ", and projected_ssb is the coming year's after the OFL" * (source == "ssb")
                raise InputError(
                    f'"{source}" is not known before the directed fleets start to fish, when the TAC is set; '
                    f"{source}[-1] is that of the year before{hint}"
                )
            self.early.add(source)

    def _frozen_name(self, source: str) -> str | None:
        """A name with [last] or [next] that a quantity is computed from. Those stay at the assessment's last year."""
        nodes, waiting, seen = self._calendar.spec.quantities, [source], {source}
        while waiting:
            node = nodes.get(waiting.pop())
            formula: Formula | None = node.parsed_formula if node else None
            for name in formula.names if formula else ():
                stem, label = in_year(name)
                if label in ("last", "next"):
                    return name
                waiting += {stem} - seen
                seen.add(stem)
        return None

    def _comes_before_fishing(self, measure: int) -> bool:
        """Whether all that it counts in a future year is counted before any directed fleet can have fished."""
        calendar, measures = self._calendar, self._quantities.measures
        opening = min((s for f in self._directed for s in calendar.fleets.seasons_fished(f)), default=0)
        for part in (measures.entries[k] for k in measures.made_of([measure])):
            if part.year != NONE or part.kind in ("value", "formula", "year", "analytic_catchability"):
                continue
            if part.kind == "present":
                moment = part.seasons[0], part.timing
            elif part.kind == "spawning_biomass":
                moment = calendar.spawning_season, calendar.spawning_timing
            else:
                return False
            if moment > (opening, 0):
                return False
        return True
