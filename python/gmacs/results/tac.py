"""The coming year's TAC by each harvest rule, for the summary."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from gmacs.assembly.rules.inputs import RuleInputs
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.harvest_rule import Decision, Rule
from gmacs.management.knowledge import MOST_EFFORT, YearAhead, from_assessment, from_data
from gmacs.results.state import State

Json = dict[str, Any]
# A TAC that a rule sets at a limit is not above it, despite rounding error.
_ROUNDING = 1 + 1e-9


def tac_summary(state: State) -> tuple[Json, list[str]]:
    """The TAC by the rule in force, with its working, and the warnings that go with it."""
    rules, management = state.problem.rules, state.spec.management
    assert management is not None and management.rule_in_force is not None
    decisions = {name: _decision(state, inputs) for name, inputs in rules.items()}
    inputs = rules[management.rule_in_force]
    decision = decisions.pop(inputs.name)
    found = {
        "rule": inputs.name,
        "year": inputs.year,
        "value": decision.tac,
        "fleets": [state.layout.fleets[f] for f in inputs.fleets],
        "units": state.spec.units.weight,
        "needs_assessment": inputs.needs.assessment,
        "inputs": {
            each.name: {str(year): value for year, value in values.items()} for each, values in decision.inputs.items()
        },
        "steps": decision.steps,
        "by_formula": decision.by_formula,
        "other_rules": {name: each.tac for name, each in decisions.items()},
    }
    notes = [
        f'there is no TAC for {inputs.year} by the rule "{name}": {each.fault}'
        for name, each in {inputs.name: decision, **decisions}.items()
        if each.fault
    ]
    if not decision.fault:
        notes += _gaps(inputs, decision)
        if rule := state.control_rule:
            found |= _against_limits(rule, inputs, decision.tac)
            notes += _excesses(rule, found)
    return found, notes


def _decision(state: State, inputs: RuleInputs) -> Decision:
    if not inputs.needs.assessment:
        return Rule(inputs.node).decide(from_data(state.spec, inputs))
    try:
        if not math.isfinite(state.objective):
            raise UnreachableError("the objective is not finite")
        known = from_assessment(state.control_rule or ControlRule(state.problem, state.core), inputs)
    except UnreachableError as error:
        return Decision(math.nan, math.nan, {}, {}, str(error))
    return Rule(inputs.node).decide(known)


def _gaps(inputs: RuleInputs, decision: Decision) -> Iterator[str]:
    """A run of recent years that lacks one is worth a warning. A reference period with a missed survey is not."""
    for reading, values in decision.inputs.items():
        missing = [str(year) for year in reading.years(inputs.year) if year not in values]
        if missing and reading.first <= 0:
            yield f"the TAC is set without a value of {reading.name} for {', '.join(missing)}"


def _against_limits(rule: ControlRule, inputs: RuleInputs, tac: float) -> Json:
    """The F that lands the TAC, all the deaths that come with it, and the landings that the ABC and OFL allow."""
    ahead, fleets = YearAhead.first(rule), inputs.fleets
    rate = ahead.rate_landing(tac, fleets, MOST_EFFORT * rule.targets.f_msy)
    return {
        "fishing_mortality": math.nan if rate is None else rate,
        "dead": math.nan if rate is None else float(ahead.outcome(ahead.multipliers(rate)).dead.sum()),
        "abc_landings": ahead.abc_landings(rule.now, fleets),
        "ofl_landings": float(rule.now.outcome.retained[fleets].sum()),
    }


def _excesses(rule: ControlRule, found: Json) -> Iterator[str]:
    opening, ofl = f"the TAC of {found['value']:.5g}", rule.now.ofl
    if math.isnan(found["fishing_mortality"]):
        yield f"{opening} cannot be landed at {MOST_EFFORT} times F_MSY: check the rule's units"
    for name, limit in (("ofl", ofl), ("abc", rule.rule.abc_share * ofl)):
        if found["value"] > _ROUNDING * (allowed := found[f"{name}_landings"]):
            yield (
                f"{opening} exceeds the {allowed:.5g} of landings that the {name.upper()} of {limit:.5g} allows, "
                "once dead discards and bycatch are counted"
            )
            return
