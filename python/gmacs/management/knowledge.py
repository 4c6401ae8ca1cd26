"""What a harvest rule knows: from the data, from the assessment, and year by year through a projection."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from gmacs.core.inputs import Array
from gmacs.core.outlook import Outcome, Wanted
from gmacs.management.control_rule import ControlRule, Limit
from gmacs.management.harvest_rule import ByYear, Knowledge
from gmacs.management.roots import falling_root

if TYPE_CHECKING:
    from gmacs.assembly.rules.inputs import Measured, RuleInputs
    from gmacs.spec.model import Spec

# After poor recruitment, catching a limit needs a higher F than the rule expected. This caps the ratio.
# For a TAC, it caps the ratio to F_MSY.
MOST_EFFORT = 10


class YearAhead(NamedTuple):
    """A year after the last, with the numbers at its start and the recruits that are assumed or that come.

    `bycatch` multiplies each fleet's usual fishing. It is one for the directed fleets.
    """

    rule: ControlRule
    year: int
    numbers: Array
    recruits: Array
    bycatch: Array | float = 1

    @classmethod
    def first(cls, rule: ControlRule) -> YearAhead:
        outlook, year = rule.outlook, rule.problem.layout.years[-1] + 1
        return cls(rule, year, outlook.last_numbers(), outlook.mean_recruits(rule.conditions.coming))

    @property
    def future(self) -> int:
        return self.rule.prospect.future_in(self.rule.problem.layout.era_of(self.year))

    def multipliers(self, rate: float) -> Array:
        """With the directed fleets at this yearly F, and the others fishing as they did."""
        return self.rule.multipliers(rate, self.future) * self.bycatch

    def outcome(self, multipliers: Array, measures: list[int] | None = None) -> Outcome:
        wanted = Wanted(measures or (), self.year)
        return self.rule.outlook.next_year(self.future, self.numbers, multipliers, self.recruits, wanted)

    def measure(self, multipliers: Array, measured: Measured) -> dict[str, float]:
        if not measured:
            return {}
        values = iter(self.outcome(multipliers, [k for parts in measured.values() for k in parts]).quantities.tolist())
        return {name: sum(next(values) for _ in parts) for name, parts in measured.items()}

    def abc_landings(self, limit: Limit, fleets: list[int]) -> float:
        return self.landings_within(limit, self.rule.rule.abc_share, fleets)

    def landings_within(self, limit: Limit, share: float, fleets: list[int]) -> float:
        """What these fleets land when the directed fleets fish until all deaths come to this share of the OFL."""
        allowed = share * limit.ofl

        def left(rate: float) -> float:
            return float(1 - self.outcome(self.multipliers(rate)).dead.sum() / allowed)

        most = MOST_EFFORT * limit.rate
        rate = falling_root(left, limit.rate, most) if most and allowed and left(0) > 0 else 0
        return float(self.outcome(self.multipliers(most if rate is None else rate)).retained[fleets].sum())

    def rate_landing(self, tac: float, fleets: list[int], most: float) -> float | None:
        """The directed F at which these fleets land the TAC; None if that is above `most`."""

        def left(rate: float) -> float:
            return float(1 - self.outcome(self.multipliers(rate)).retained[fleets].sum() / tac)

        return falling_root(left, self.rule.targets.f_msy, most) if tac and left(0) > 0 else 0.0


def from_data(spec: Spec, inputs: RuleInputs) -> Knowledge:
    """For the year after the last: the observed series and the past TACs. An empirical rule needs no more."""
    past = spec.management.past_tacs if spec.management else {}
    return Knowledge(
        inputs.year,
        observations={name: series.values for name, series in inputs.series.items()},
        tacs={int(year): tac for year, tac in past.items()},
    )


def from_assessment(rule: ControlRule, inputs: RuleInputs) -> Knowledge:
    """For the year after the last: the data, and the model's quantities and reference points."""
    measures, years = rule.evaluation.measures, rule.problem.layout.years
    quantities: dict[str, ByYear | float] = {name: float(measures([k])[0]) for name, k in inputs.fixed.items()}
    quantities |= {name: dict(zip(years, measures(each).tolist(), strict=True)) for name, each in inputs.past.items()}
    known = replace(from_data(rule.problem.spec, inputs), quantities=quantities)
    limit = rule.now if inputs.needs.reference_points else None
    return before_fishing(known, inputs, YearAhead.first(rule), limit, inputs.coming)


def before_fishing(
    known: Knowledge, inputs: RuleInputs, ahead: YearAhead, limit: Limit | None, measured: Measured
) -> Knowledge:
    """With what is learnt in the year of the TAC before it is set: early quantities and surveys, and the limits."""
    early = {name: parts for name, parts in measured.items() if name in inputs.early}
    known = _with_values(known, ahead.measure(ahead.multipliers(0), early))
    if limit is None or not inputs.needs.reference_points:
        return known
    rule, biomass = ahead.rule, limit.outcome.spawning_biomass
    points = {
        "ofl": limit.ofl,
        "abc": rule.rule.abc_share * limit.ofl,
        "retained_ofl": float(limit.outcome.retained.sum()),
        "fofl": limit.rate,
        "fmsy": rule.targets.f_msy,
        "bmsy": rule.targets.b_msy,
        "b_over_bmsy": biomass / rule.targets.b_msy,
        "projected_ssb": biomass,
    }
    # These two take longer to find.
    if "unfished_ssb" in inputs.needs.reference_points:
        points["unfished_ssb"] = rule.reference.unfished
    if "abc_landings" in inputs.needs.reference_points:
        points["abc_landings"] = ahead.abc_landings(limit, inputs.fleets)
    return replace(known, reference_points=points)


def after_fishing(known: Knowledge, inputs: RuleInputs, ahead: YearAhead, multipliers: Array, tac: float) -> Knowledge:
    """Knowledge for the next year, once this one has been fished. A survey that was already made keeps its value."""
    made = {name for name, values in known.observations.items() if known.year in values}
    measured = {name: parts for name, parts in inputs.projected(known.year).items() if name not in made}
    known = _with_values(known, ahead.measure(multipliers, measured))
    return replace(known, year=known.year + 1, reference_points={}, tacs={**known.tacs, known.year: tac})


def _with_values(known: Knowledge, values: Mapping[str, float]) -> Knowledge:
    """With these values of quantities and series for its year."""
    quantities, observations = dict(known.quantities), dict(known.observations)
    for name, value in values.items():
        if name in observations:
            observations[name] = {**observations[name], known.year: value}
        elif isinstance(past := quantities[name], Mapping):
            quantities[name] = {**past, known.year: value}
    return replace(known, quantities=quantities, observations=observations)
