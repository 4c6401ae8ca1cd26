"""Every named quantity of a model: in each of its years, and in projected ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gmacs.assembly.formula_names import FormulaNames, named_values
from gmacs.assembly.future.conditions import Prospect
from gmacs.assembly.quantities.measures import Measures
from gmacs.assembly.quantities.sums import Sums, When
from gmacs.assembly.sampling import Sampling
from gmacs.core.inputs import Array
from gmacs.core.records.quantities import Measure, MeasuredTerm, Quantities
from gmacs.core.records.schedules import NONE, FormulaSteps, Indices
from gmacs.spec.base import Selection
from gmacs.spec.quantities import YEARLY_RESULTS, NamedQuantity, in_year

_FEMALE = ("female", "females", "f")
_EVERYONE = NamedQuantity.model_construct()
_CATCHES = {
    "catch": NamedQuantity.model_construct(catch="dead"),
    "retained": NamedQuantity.model_construct(catch="retained"),
    "discarded": NamedQuantity.model_construct(catch="discarded"),
}
# A marker, recognised with `is`. The rate is not written as a formula, to save importing the formula language.
_EXPLOITATION_RATE = NamedQuantity.model_construct()


@dataclass(frozen=True)
class Named:
    """A quantity's `measures` are one for each of the model's years if it is `yearly`, and otherwise just one."""

    label: str
    units: str
    yearly: bool
    signed: bool
    measures: Indices


class NamedQuantities:
    def __init__(self, sampling: Sampling, reference: Prospect, projection: Prospect) -> None:
        self.spec, self.layout, self.parameters = sampling.spec, sampling.layout, sampling.curves.parameters
        self.measures = Measures(self.parameters.values)
        self.terms: list[MeasuredTerm] = []
        self.sums = Sums(sampling, self.measures)
        self._nodes = self.spec.quantities | {
            name: own for name, own in self._usual() if name not in self.spec.quantities
        }
        self._found: dict[tuple[str, When], int] = {}
        self._past = [When.past(t) for t in range(len(self.layout.years))]
        self._futures = {era: self.ahead(projection, era) for era in (None, *range(len(self.layout.eras)))}
        self.all = {name: self._named(name) for name in self._nodes}
        self.yearly = [name for name, each in self.all.items() if each.yearly]
        self.in_equilibrium = {name: self.measure(name, self.ahead(reference, None)) for name in self.yearly}

    def described(self) -> Quantities:
        reported = tuple(measure for each in self.all.values() for measure in each.measures)
        return Quantities(tuple(self.measures.entries), reported, tuple(self.terms))

    def split(self, reported: Array) -> dict[str, Array]:
        """Split an array whose last axis has all the reported measures into one array for each quantity."""
        ends = np.cumsum([len(each.measures) for each in self.all.values()])
        return dict(zip(self.all, np.split(reported, ends[:-1], axis=-1), strict=True))

    def projected(self, year: int) -> Indices:
        """The measure of each yearly quantity in a year after the last."""
        when = self._futures[self.layout.era_of(year)]
        return tuple(self._found[name, when] for name in self.yearly)

    def _usual(self) -> Iterator[tuple[str, NamedQuantity]]:
        yield "total_biomass", _EVERYONE
        if females := {each.sex for each in self.layout.categories if each.sex.lower() in _FEMALE}:
            yield (
                "female_biomass",
                NamedQuantity.model_construct(where=Selection.model_construct(sex="|".join(females))),
            )
        if any(self.sums.sampling.fleets.rows):
            yield "exploitation_rate", _EXPLOITATION_RATE

    def ahead(self, prospect: Prospect, era: int | None) -> When:
        """Where a projected year in this era finds its biology, parameters and selectivity.

        By ADMB's conventions, changes for future years apply to surveys but not to the stock or its fisheries.
        """
        years, in_era = prospect.years, self.layout.in_era
        of_stock = None if prospect.rule.follows_admb else era
        fisheries, surveys = (tuple(in_era(each, t) for t in years.selectivity) for each in (of_stock, era))
        return When(NONE, in_era(of_stock, years.growth[0]), in_era(era, years.growth[0]), fisheries, surveys)

    def _named(self, name: str) -> Named:
        node, units = self._nodes[name], self.spec.units
        past = tuple(self.measure(name, when) for when in self._past)
        every = {*past, *(self.measure(name, when) for when in self._futures.values())}
        is_sum = node.formula is None and node is not _EXPLOITATION_RATE
        return Named(
            label=node.label or name[0].upper() + name[1:].replace("_", " "),
            units=getattr(units, node.units) if is_sum and not node.catchability else "",
            yearly=len(every) > 1,
            signed=not self.measures.signed.isdisjoint(past),
            measures=past if len(every) > 1 else past[:1],
        )

    def measure(self, name: str, when: When) -> int:
        node = self._nodes.get(name)
        # A mean over years is the same number whenever it is asked for.
        key = name, self._past[0] if node and node.years else when
        if key not in self._found:
            if node is None:
                self._found[key] = self._result(name, when)
            else:
                with self.parameters.resolving(node):
                    self._found[key] = self._mean(node, *node.years) if node.years else self._in_one_year(node, when)
        return self._found[key]

    def _result(self, name: str, when: When) -> int:
        if name in _CATCHES:
            return self.sums.measure(_CATCHES[name], when)
        return self.measures.add(Measure("spawning_biomass" if name == "ssb" else name, when.year))

    def _mean(self, node: NamedQuantity, first: int, last: int) -> int:
        key = (*self.parameters.tree.key(node), "years")
        start, end = (self.layout.year(year, key, or_next=True) for year in (first, last))
        each_year = [self._in_one_year(node, When.past(t)) for t in range(start, end + 1)]
        if not self._can_be_known(each_year[-1]):
            raise self.parameters.tree.error(node, self._only_its_start(), "years")
        return self.measures.mean(each_year)

    def _in_one_year(self, node: NamedQuantity, when: When) -> int:
        if node is _EXPLOITATION_RATE:
            return self.measures.ratio(self.measure("catch", when), self.sums.measure(_EVERYONE, when))
        if node.formula is None:
            return self.sums.measure(node, when)
        names = FormulaNames(self.parameters, node)
        inputs = [[self._input(names, name, when)] for name in names.formula.names]
        return self.measures.formula(names.formula.steps(), inputs)

    def _input(self, names: FormulaNames, name: str, when: When) -> int:
        if self.is_named(names, name):
            return self._in_named_year(names, name) if in_year(name)[1] else self.measure(name, when)
        if name == "year" and when.year == NONE:
            return self.measures.add(Measure("year"))
        if name == "year" or name in self.parameters.covariates.names or names.parameter(name):
            return self.measures.value(names.values(name, [when.parameters])[0])
        value, *others = named_values(names, name, self.known)
        if others:
            raise names.error(name, "a quantity takes one of these deviations at a time: name it in brackets")
        return self.measures.value(value)

    @property
    def known(self) -> list[str]:
        return [*self._nodes, *YEARLY_RESULTS]

    def is_named(self, names: FormulaNames, name: str) -> bool:
        """Whether a name in a formula is that of a quantity, with or without a year."""
        stem = in_year(name)[0]
        if stem in names.own or stem not in self.known:
            return False
        if f"parameters.{stem}" in names.tree.nodes or stem in self.parameters.covariates.names:
            raise names.error(name, f'"{stem}" is both a quantity and a shared parameter or covariate: rename one')
        return True

    def is_list(self, name: str) -> bool:
        """In a prior, a yearly quantity without a year stands for all the model's years."""
        return name in YEARLY_RESULTS or name in self.yearly

    def in_prior(self, names: FormulaNames, name: str) -> list[int]:
        if in_year(name)[1]:
            return [self._in_named_year(names, name)]
        return [self.measure(name, when) for when in self._past[: None if self.is_list(name) else 1]]

    def add_term(self, term: int, steps: FormulaSteps, inputs: Sequence[Sequence[int]]) -> None:
        self.terms.append(MeasuredTerm(term, self.measures.formula(steps, inputs)))

    def _in_named_year(self, names: FormulaNames, name: str) -> int:
        (stem, label), years = in_year(name), self.layout.years
        if stem in self._nodes and self._nodes[stem].years:
            raise names.error(name, f'"{stem}" is one number, so it takes no year')
        places = {"first": 0, "last": len(years) - 1, "next": len(years)}
        t = (places | {str(years[0] + t): t for t in range(len(years) + 1)}).get(label)
        if t is None:
            raise names.error(name, f"expected a year from {years[0]} to {years[-1] + 1}, or first, last or next")
        if not self._can_be_known(measure := self.measure(stem, When.past(t))):
            raise names.error(name, self._only_its_start())
        return measure

    def _can_be_known(self, index: int) -> bool:
        """False if a measure needs more of the year after the last than the numbers at its start."""
        parts = (self.measures.entries[k] for k in self.measures.made_of([index]))
        coming = (each for each in parts if each.year == len(self._past))
        return all((each.kind, each.seasons, each.timing) == ("present", (0,), 0) for each in coming)

    def _only_its_start(self) -> str:
        return f"of {self.layout.years[-1] + 1}, only the animals present as its first season starts are known"
