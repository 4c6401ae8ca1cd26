"""Warnings that go with the reference points: where ADMB's conventions matter, and what was assumed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmacs.assembly.future.pattern import MeanPattern
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.equilibrium import NO_MEY, Equilibrium

# An alternative figure gets a warning only if it differs by more than this share.
_WORTH_SAYING = 0.01
# Warn if any category is fished at more than this many times the reported F_MSY.
_FAR_HEAVIER = 2
# The core's limit on the share that a season of exploitation takes.
_MOST_TAKEN = 0.95
_NAMES = {"ofl": "the OFL", "fmsy": "F_MSY", "bmsy": "B_MSY"}


class Caveats(NamedTuple):
    figures: dict[str, float]
    notes: list[str]


def _differ(first: float, second: float) -> bool:
    return not math.isclose(first, second, rel_tol=_WORTH_SAYING)


def _headline(rule: ControlRule) -> dict[str, float]:
    return {"ofl": rule.now.ofl, "fmsy": rule.targets.f_msy, "bmsy": rule.targets.b_msy}


def caveats(rule: ControlRule) -> Caveats:
    found, prospects = Caveats({}, []), rule.problem.prospects
    if "past_catch_equation" in prospects:
        _beside_past_catch_equation(rule, found)
    if "standard" in prospects:
        _beside_standard_conventions(rule, found)
    if rule.rule.economics:
        _at_maximum_economic_yield(rule, found)
    if not rule.rule.follows_admb:
        found.notes.extend((*_closures(rule), *_heavy_fishing(rule)))
    return found


def _closures(rule: ControlRule) -> Iterator[str]:
    fleets, idle = rule.problem.fleets, rule.prospect.pattern.idle
    names = fleets.layout.fleets
    if closed := [names[f] for f in sorted(idle) if fleets.rows[f]]:
        yield (
            f"the OFL has {', '.join(closed)} fishing in the seasons and proportions of the last years that the "
            "fishery was open, as it was closed in the averaging years"
        )
    silent = [f for f in rule.conditions.directed if not any(rule.conditions.fleet_rates[f])]
    landings = rule.evaluation.removals().retained.sum(axis=0) if silent else np.zeros(0)
    # A minor fleet that stopped long ago needs no mention, unless the model names it as one that will fish.
    for f in silent:
        if rule.rule.directed or fleets.all[f].seasons or landings[f] > landings.sum() / 2:
            yield (
                f'the OFL gives no part to "{names[f]}", which did not fish in the averaging years while other '
                "directed fleets did; management.directed or allocation says who is to fish"
            )


def _heavy_fishing(rule: ControlRule) -> Iterator[str]:
    """Warn if F_MSY, a rate on the spawning sex, means a far higher F on other animals, or an impossible share."""
    layout, pattern = rule.problem.layout, rule.prospect.pattern
    assert isinstance(pattern, MeanPattern)
    past, multipliers = rule.evaluation.fishing_rates(), rule.outlook.multipliers_at(rule.targets.f_msy)
    rates = np.zeros(past.shape[1:])  # by season, category and fleet
    for haul in filter(pattern.selects, pattern.elements):
        mean = pattern.rates[pattern.elements[haul]]
        recent = sum(each.weight * past[each.year, each.season, each.category, haul.fleet] for each in mean.past)
        rates[haul.season, haul.category, haul.fleet] = recent + rule.evaluation.value(mean.added)
    rates *= multipliers
    yearly = rates[:, :, list(rule.conditions.directed)].sum(axis=(0, 2))
    if yearly.max() > _FAR_HEAVIER * rule.targets.f_msy:
        yield (
            f"the OFL rests on an F_MSY of {rule.targets.f_msy:.3g} on the spawning sex, at which the directed fleets "
            f"fish {layout.label(int(yearly.argmax()))} at {yearly.max():.3g}; "
            "check spawning.sexes and management.directed"
        )
    for season, shares in zip(rule.problem.spec.seasons, rates.sum(axis=2), strict=True):
        if season.fishing == "exploitation" and shares.max() > _MOST_TAKEN:
            yield (
                f'the OFL rests on an F_MSY that asks for a share of {shares.max():.3g} in the season "{season.name}", '
                f"where no more than {_MOST_TAKEN} of any size can be taken"
            )


def _at_maximum_economic_yield(rule: ControlRule, found: Caveats) -> None:
    stock = Equilibrium(rule)
    rate = stock.rate_at_mey()
    found.notes.extend(_unpriced_landings(rule, rate or rule.targets.f_msy))
    found.notes.extend(_idle_costs(rule))
    if rate is None:
        found.notes.append(NO_MEY)
        return
    point = stock.at(rate)
    found.figures.update(fmey=rate, bmey=point["spawning_biomass"], mey=point["retained"], mey_profit=point["profit"])
    if not rate:
        found.notes.append("maximum economic yield is with no directed fishing, as none pays for itself")


def _unpriced_landings(rule: ControlRule, rate: float) -> Iterator[str]:
    layout = rule.problem.layout
    landings = rule.outlook.landings(rule.outlook.multipliers_at(rate), rule.recruits)
    if unpriced := [layout.label(c) for c in layout.everyone if c not in rule.prospect.prices and landings[c].any()]:
        yield (
            f"management.economics.price does not cover {'; '.join(unpriced)}, whose landings are valued at 0 in "
            "economic yield; give them a price, of 0 if that is meant"
        )


def _idle_costs(rule: ControlRule) -> Iterator[str]:
    economics, outlook = rule.prospect.rule.economics, rule.outlook
    rates = dict(zip(rule.problem.layout.fleets, outlook.yearly_rates(outlook.multipliers_at(1)).by_fleet, strict=True))
    if idle := [name for name, cost in (economics.cost if economics else {}).items() if cost and not rates[name]]:
        yield f"management.economics.cost has no effect for {', '.join(idle)}, which does not fish in equilibrium"


def _beside_past_catch_equation(rule: ControlRule, found: Caveats) -> None:
    found.figures["ofl_by_past_catch_equation"] = consistent = rule.under("past_catch_equation").now.ofl
    if _differ(consistent, rule.now.ofl):
        found.notes.append(
            f"the OFL of {rule.now.ofl:.5g} follows ADMB, which exchanges the continuous and instantaneous catch "
            f"equations in the coming year; with the equation that it fits to past catches the OFL is {consistent:.5g}"
        )


def _beside_standard_conventions(rule: ControlRule, found: Caveats) -> None:
    own = _headline(rule)
    opening = f"the OFL of {own['ofl']:.5g} follows ADMB's conventions for future fishing and Tier 4's M"
    try:
        standard = _headline(ControlRule(rule.problem, rule.evaluation, "standard"))
    except UnreachableError as error:
        found.notes.append(f"{opening}; by the standard ones there is none, as {error}")
        return
    found.figures.update({f"{name}_by_standard_conventions": value for name, value in standard.items()})
    differing = [name for name in own if _differ(own[name], standard[name])]
    exchange_explains = math.isclose(found.figures.get("ofl_by_past_catch_equation", 0), standard["ofl"], rel_tol=1e-3)
    if differing and not (differing == ["ofl"] and exchange_explains):
        others = "".join(
            f", and {_NAMES[name]} is {standard[name]:.5g} in place of {own[name]:.5g}"
            for name in differing
            if name != "ofl"
        )
        found.notes.append(f"{opening}; by the standard ones the OFL is {standard['ofl']:.5g}{others}")
