"""Stock-recruitment curves beyond the assessment's years."""

from __future__ import annotations

import math
from dataclasses import dataclass

from gmacs.management.control_rule import ControlRule, UnreachableError

_STEP = 1e-4


@dataclass(frozen=True)
class Relation:
    """Recruitment and spawning biomass are both relative to their unfished levels."""

    curve: str
    steepness: float

    def recruits(self, spawners: float) -> float:
        h = self.steepness
        if self.curve == "ricker":
            return spawners * math.exp(1.25 * math.log(5 * h) * (1 - spawners))
        return 4 * h * spawners / (1 - h + (5 * h - 1) * spawners) if spawners > 0 else 0.0

    def in_equilibrium(self, spr: float) -> float:
        """Recruitment where each recruit gives this share of its unfished spawning biomass."""
        h = self.steepness
        if spr <= 0 or h <= 0.2:
            return 0.0
        if self.curve == "ricker":
            return max(1 + math.log(spr) / (1.25 * math.log(5 * h)), 0) / spr
        return max(4 * h * spr - (1 - h), 0) / ((5 * h - 1) * spr)


def peaking_at_f_msy(rule: ControlRule, curve: str) -> Relation:
    """The curve under which the control rule's F_MSY gives the largest retained catch."""
    below, at, above = (
        rule.in_equilibrium(rule.evaluation.rates_at(rule.f_msy * (1 + step))) for step in (-_STEP, 0, _STEP)
    )
    spr, lost = at["spawning_biomass"] / rule.unfished, math.log(below["spawning_biomass"] / above["spawning_biomass"])
    if not (at["retained"].sum() > 0 and lost > 0):
        raise UnreachableError("steepness cannot be tuned to F_MSY, which lands nothing or costs no spawning biomass")
    # At the peak, recruitment falls as fast as catch per recruit rises.
    elasticity = math.log(above["retained"].sum() / below["retained"].sum()) / lost
    if elasticity <= (-1 if curve == "ricker" else 0):
        raise UnreachableError(f"no {curve} curve peaks at F_MSY, as catch per recruit is already falling there")
    if curve == "ricker":
        return Relation(curve, math.exp(0.8 * (1 / (1 + elasticity) - math.log(spr))) / 5)
    return Relation(curve, 1 / (1 + 4 * elasticity * spr / (1 + elasticity)))
