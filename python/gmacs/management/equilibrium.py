"""The stock in equilibrium at any fishing mortality: per recruit, and with its stock-recruitment curve."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gmacs.management.control_rule import REFERENCE, ControlRule, UnreachableError
from gmacs.management.roots import falling_root
from gmacs.management.stock_recruitment import Relation

CATCHES = {"yield": "dead", "retained": "retained", "discarded": "discarded"}
_HIGHEST_F_MSY = 50
_STEP = 1e-4


class Equilibrium:
    """Fishing mortality is the directed fleets' total; the other fleets fish as they did."""

    def __init__(self, rule: ControlRule) -> None:
        self.rule = rule
        self.relation: Relation | None = None
        recruits = rule.recruits
        description = rule.problem.description
        node = rule.problem.spec.recruitment
        stated = node.penalty.stock_recruitment if node.penalty else node.stock_recruitment
        self.has_separate_pools = bool(stated and stated.pools)
        if stated and not self.has_separate_pools:
            curve = description.stock_recruitment
            self.relation = Relation(stated.curve, float(rule.evaluation.values([curve.steepness])[0]))
            steps = (description.steps[step] for season in curve.unfished.seasons for step in season)
            amounts = {each.stream: each.amount for step in steps for each in step.recruits}
            recruits = rule.evaluation.values([amounts[stream] for stream in sorted(amounts)])
        self.recruits = float(recruits.sum())
        self._shares = recruits / self.recruits

    def per_recruit(self, rate: float | None) -> dict[str, Any]:
        """With no rate, no fleet fishes at all."""
        rates = 0 * self.rule.baseline["rates"] if rate is None else self.rule.evaluation.rates_at(rate)
        return dict(self.rule.evaluation.equilibrium(REFERENCE, rates, self._shares))

    @cached_property
    def unfished(self) -> float:
        biomass = float(self.per_recruit(None)["spawning_biomass"])
        if not 0 < biomass < np.inf:
            raise UnreachableError("the unfished stock has no spawning biomass, or no equilibrium")
        return biomass

    def at(self, rate: float) -> dict[str, float]:
        each = self.per_recruit(rate)
        biomass = float(each["spawning_biomass"])
        spr = biomass / self.unfished
        recruits = self.recruits * (self.relation.in_equilibrium(spr) if self.relation else 1)
        catches = {name: float(each[field].sum()) for name, field in CATCHES.items()}
        return {
            "fishing_mortality": rate,
            "spr": spr,
            "spawning_per_recruit": biomass,
            **{f"{name}_per_recruit": catch for name, catch in catches.items()},
            "recruits": recruits,
            "spawning_biomass": recruits * biomass,
            **{name: recruits * catch for name, catch in catches.items()},
        }

    def rate_at_spr(self, target: float) -> float | None:
        return falling_root(lambda rate: self.at(rate)["spr"] - target, 0.3, 1e4)

    def rate_at_msy(self, guess: float = 0.1) -> float | None:
        """Of the first peak in retained catch; None where it rises without end."""

        def rise(rate: float) -> float:
            middle = max(rate, 1e-6)
            below, above = (self.at(middle * (1 + step))["retained"] for step in (-_STEP, _STEP))
            return (above - below) / (above + below) / _STEP if above > 0 else -1.0

        return falling_root(rise, guess, _HIGHEST_F_MSY)

    def points(self, targets: Sequence[float]) -> dict[str, dict[str, float]]:
        """Those that exist. With constant recruitment, the peak is of catch per recruit."""
        rates = {f"spr_{100 * target:g}": self.rate_at_spr(target) for target in targets}
        rates["msy" if self.relation else "max"] = self.rate_at_msy()
        return {name: self.at(rate) for name, rate in rates.items() if rate is not None}
