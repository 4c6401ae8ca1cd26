"""What a reader of the reference points should know: where ADMB's ways matter, and what was assumed."""

from __future__ import annotations

import math
from typing import NamedTuple

from gmacs.management.control_rule import ControlRule, UnreachableError

# Figures that differ by less than this share are not both worth a reader's time.
_WORTH_SAYING = 0.01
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
    fleets = rule.problem.fleets
    if closed := [fleets.layout.fleets[f] for f in sorted(rule.prospect.pattern.idle) if fleets.rows[f]]:
        found.notes.append(
            f"the OFL has {', '.join(closed)} fishing in the seasons and proportions of the last years that the "
            "fishery was open, as it was closed in the averaging years"
        )
    return found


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
