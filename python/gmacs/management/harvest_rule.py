"""A harvest rule's TAC, from what is known in one year. Nothing here depends on a model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from gmacs.spec.harvest_rules import HarvestRule, Reading

ByYear = Mapping[int, float]
_LAST_TAC = Reading("tac[-1]", "tac", -1, -1)


@dataclass(frozen=True)
class Knowledge:
    """What is known when the TAC for `year` is set. It need hold only what the rule's `needs` name.

    A quantity is by year, or one number. `observations` are series of data, such as `indices.survey`.
    """

    year: int
    quantities: Mapping[str, ByYear | float] = field(default_factory=dict)
    reference_points: Mapping[str, float] = field(default_factory=dict)
    observations: Mapping[str, ByYear] = field(default_factory=dict)
    tacs: ByYear = field(default_factory=dict)

    def read(self, reading: Reading) -> dict[int, float]:
        """The values that a name stands for, by year. Years without one are left out."""
        source, years = reading.source, reading.years(self.year)
        if source == "year":
            return {year: float(year) for year in years}
        if source == "tac":
            known: ByYear | float = self.tacs
        elif reading.is_observed:
            known = self.observations.get(source, {})
        else:
            known = (self.quantities if reading.is_quantity else self.reference_points).get(source, {})
        if not isinstance(known, Mapping):
            return {self.year: known}
        return {year: known[year] for year in years if year in known}


@dataclass(frozen=True)
class Decision:
    """A TAC and its working. If there is none, `tac` is not a number and `fault` says why.

    `by_formula` is the formula's value, before it is held at or above zero and within any limits on change.
    """

    tac: float
    by_formula: float
    inputs: dict[Reading, dict[int, float]]
    steps: dict[str, float]
    fault: str | None


class Rule:
    """A rule made ready to apply, to any year."""

    def __init__(self, node: HarvestRule) -> None:
        self.node = node
        formulas = node.formulas()
        self._formulas = {name: formulas[name] for name in node.order()}
        self._constants = {name: value for name, value in node.steps.items() if not isinstance(value, str)}
        self._readings = {each.name: each for formula in formulas.values() for each in node.readings(formula)}
        if node.limits_change:
            self._readings[_LAST_TAC.name] = _LAST_TAC
        lists = [name for name, each in self._readings.items() if each.is_list]
        self._paired = [names for each in formulas.values() for names in each.summed_together(lists)]

    def decide(self, known: Knowledge) -> Decision:
        inputs = {each: known.read(each) for each in self._readings.values()}
        # A missing value is not a number, so it matters only if the TAC depends on it.
        values = {each.name: list(found.values()) or [math.nan] for each, found in inputs.items()}
        values |= {name: [value] for name, value in self._constants.items()}
        if fault := self._unpaired(inputs):
            return Decision(math.nan, math.nan, inputs, {}, fault)
        for name, formula in self._formulas.items():
            values[name] = formula.evaluate(values).tolist()
        steps, by_formula = {name: values[name][0] for name in self.node.steps}, values["tac"][0]
        tac = max(by_formula, 0) if math.isfinite(by_formula) else math.nan
        if self.node.limits_change and tac > 0:
            tac = self._within_limits(tac, values[_LAST_TAC.name][0])
        fault = self._why_none(known.year, inputs, steps) if math.isnan(tac) else None
        return Decision(tac, by_formula, inputs, steps, fault)

    def _within_limits(self, tac: float, last: float) -> float:
        """The limits on change hold between two open years: they neither delay a closure nor prevent a reopening."""
        if not last > 0:
            return tac if last == 0 else math.nan
        if self.node.max_increase is not None:
            tac = min(tac, last * (1 + self.node.max_increase))
        if self.node.max_decrease is not None:
            tac = max(tac, last * (1 - self.node.max_decrease))
        return tac

    def _unpaired(self, inputs: dict[Reading, dict[int, float]]) -> str | None:
        """Lists inside one sum or mean are combined year by year, so they must have the same years."""
        for first, *others in self._paired:
            for other in others:
                if inputs[self._readings[first]].keys() != inputs[self._readings[other]].keys():
                    return f"{first} and {other} are in one sum or mean, but do not have values for the same years"
        return None

    @staticmethod
    def _why_none(year: int, inputs: dict[Reading, dict[int, float]], steps: dict[str, float]) -> str:
        for reading, found in inputs.items():
            if not found:
                years = reading.years(year)
                when = f"{years.start} to {years.stop - 1}" if reading.is_list else years.start
                source = "management.past_tacs" if reading.source == "tac" else reading.source
                return f"{source} has no value for {when}"
        undefined = [each.name for each, found in inputs.items() if not all(map(math.isfinite, found.values()))]
        undefined += [name for name, value in steps.items() if not math.isfinite(value)]
        return f"{undefined[0] if undefined else 'its formula'} is not a finite number"
