"""A projection's settings, and the errors and warnings for those that cannot act."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from gmacs.assembly.future_years import spans_of
from gmacs.assembly.rules.inputs import RuleInputs
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.management.caveats import caveats
from gmacs.management.control_rule import ControlRule
from gmacs.management.projection import Projector
from gmacs.management.recruitment import is_random
from gmacs.results.record import Record
from gmacs.spec.data import ROW_TYPES
from gmacs.spec.management import Changing, Management, Projection
from gmacs.spec.model import Spec

# With fewer futures than this, a probability near 0.5 has a standard error above 0.05.
FEW_FUTURES = 100
# The name in `projection.changing` of each table of a model.
PROCESSES: dict[str, Changing] = {
    **dict.fromkeys(("growth", "molting", "maturation", "movement", "weight", "maturity"), "growth"),
    **dict.fromkeys(("fleets", "curves", "selectivity", "retention", "discard_mortality"), "selectivity"),
    **dict.fromkeys(("natural_mortality", "natural_mortality_multiplier"), "natural_mortality"),
    "recruitment": "recruitment",
    "process_error": "process_error",
}


def planned(spec: Spec, **changes: Any) -> Projection:
    """The model's own plan, with the changes that are not None."""
    rule, usual = spec.management or Management(), Projection()
    # An ADMB file that asks for no projection says so by zeros.
    own: dict[str, Any] = {
        name: getattr(rule.projection, name) or getattr(usual, name) for name in ("years", "replicates")
    }
    if rule.follows_admb:
        # ADMB's counts are meant for -mceval, where each of thousands of draws needs only a future or two.
        own |= {"replicates": max(own["replicates"], usual.replicates), "most_draws": None}
    return rule.projection.model_copy(
        update=own | {name: value for name, value in changes.items() if value is not None}
    )


def thinned(draws: Array, most: int | None) -> Array:
    """At most `most` draws, chosen at random: the first few are correlated, and every k-th could be of one chain."""
    if most is None or most >= len(draws):
        return draws
    return np.take(draws, np.sort(np.random.default_rng(0).choice(len(draws), most, replace=False)), axis=0)


def cautions(rule: ControlRule) -> list[str]:
    """Those that hold for any future of this fit."""
    return caveats(rule).notes + _unheeded_changes(rule)


def remarks(base: Record, rule: ControlRule, projector: Projector) -> list[str]:
    plan, recruitment = projector.plan, projector.recruitment
    notes = cautions(rule) + outdated(base, rule)
    if recruitment.unused:
        notes.append(
            f"management.projection.recruitment: {', '.join(recruitment.unused)} "
            f'has no effect with the method "{recruitment.method}" as it is set'
        )
    if is_random(rule) and recruitment.method not in ("process", "stock_recruitment"):
        fitted = "stock_recruitment" if rule.problem.description.stock_recruitment.curve else "process"
        notes.append(
            f'recruitment is random, but future recruits are by "{recruitment.method}"; '
            f'management.projection.recruitment.method = "{fitted}" goes on with the fitted process'
        )
    if plan.state_harvest and plan.fishing and not plan.control_rule:
        notes.append("the state harvest strategy limits catches only together with the control rule, which is off")
    if projector.harvest:
        notes += _seen_by_the_rule(projector.harvest, base.spec)
    if (plan.relative or plan.of_fmsy) and not plan.fishing:
        key = "relative" if plan.relative else "of_fmsy"
        notes.append(f"management.projection: {key} has no effect without levels of fishing")
    own = (base.spec.management or Management()).projection
    if (own.relative or own.of_fmsy) and not (plan.relative or plan.of_fmsy):
        notes.append(
            "the levels of fishing that were asked for are absolute values of F, though the model's own are "
            + ("multiples of F_MSY; --of-fmsy makes these so too" if own.of_fmsy else "multiples of recent F")
        )
    deviations = rule.problem.spec.recruitment.deviations
    if deviations and any(last > base.spec.years[1] for _, last in deviations.years or ()):
        notes.append("recruitment.deviations has no effect in future years: their recruits are drawn anew")
    return notes


def _seen_by_the_rule(harvest: RuleInputs, spec: Spec) -> Iterator[str]:
    if series := ", ".join(harvest.series):
        yield f"in future years the harvest rule sees {series} as the model expects, without sampling error"
    for name in harvest.fixed:
        if name in spec.quantities and (years := spec.quantities[name].years) and years[1] >= spec.years[1]:
            yield f"{name} is one number, so for the harvest rule it stays that of {years[0]} to {years[1]}"


def outdated(base: Record, rule: ControlRule) -> list[str]:
    """A warning if the fit was saved with another OFL than this version computes from it."""
    saved = base.summary["reference_points"].get("ofl")
    if saved is None or math.isclose(saved, rule.now.ofl, rel_tol=1e-6):
        return []
    return [f"this fit was saved with an OFL of {saved:.5g}; this version finds {rule.now.ofl:.5g}, so fit it again"]


def _unheeded_changes(rule: ControlRule) -> list[str]:
    """Refuse, or warn of, blocks and covariates for future years that ADMB's conventions would ignore."""
    problem, notes = rule.problem, []
    last = problem.spec.years[1]
    surveys = {name for f, name in enumerate(problem.layout.fleets) if not problem.fleets.seasons_fished(f)}
    for name, node in problem.tree.nodes.items() if rule.rule.follows_admb else ():
        key = problem.tree.key(node)
        ends = [end for first, end in spans_of(node, problem.spec) if first > last]
        if not ends or key[0] in ROW_TYPES or (key[0] == "fleets" and key[1] in surveys):
            continue
        if PROCESSES.get(str(key[0])) in rule.rule.projection.changing and "fishing" not in key[:3]:
            continue
        message = f'{name}: future years change only with management.conventions = "standard"'
        # ADMB's files often give a value for the year after the last, for a survey at its start.
        if max(ends) > last + 1:
            raise InputError(f"{message}; by ADMB's they are like the averaging years")
        notes.append(f"{message}, so its value for {last + 1} has no effect here")
    return notes
