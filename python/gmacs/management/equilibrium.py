"""The stock in equilibrium at any fishing mortality: per recruit, and with its stock-recruitment curve."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

from gmacs.core.outlook import Outcome
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.economics import Market, assumed_curve
from gmacs.management.roots import falling_root
from gmacs.management.stock_recruitment import STEP, fitted_curve

CATCHES = {"yield": "dead", "retained": "retained", "discarded": "discarded"}
NO_MEY = "there is no maximum economic yield: profit rises with fishing mortality without end"
# The search for a peak gives up at this F.
_HIGHEST_F_MSY = 50


class Equilibrium:
    """Fishing mortality is the directed fleets' yearly total; the other fleets fish as they did."""

    def __init__(self, rule: ControlRule) -> None:
        self.rule = rule
        fitted, economics = fitted_curve(rule), rule.rule.economics
        self.market = Market(rule, economics) if economics else None
        if economics:
            fitted = assumed_curve(rule, economics, fitted)
        self.has_separate_pools = bool(fitted and not fitted.has_one_pool)
        self.curve = None if self.has_separate_pools else fitted
        recruits = self.curve.level if self.curve else rule.recruits
        self._level = float(recruits.sum())
        self._shares = recruits / self._level

    def per_recruit(self, rate: float | None) -> Outcome:
        """The equilibrium for one recruit at this directed F. With None, no fleet fishes at all."""
        return self.rule.in_equilibrium(rate, self._shares)

    @cached_property
    def unfished(self) -> float:
        """Spawning biomass per recruit without any fishing."""
        biomass = self.per_recruit(None).spawning_biomass
        if not 0 < biomass < math.inf:
            raise UnreachableError("the unfished stock has no spawning biomass, or no equilibrium")
        return biomass

    def recruits(self, spawning_per_recruit: float) -> float:
        if self.curve is None:
            return self._level
        return self._level * self.curve.relation.in_equilibrium(
            self._level * spawning_per_recruit / self.curve.unfished[0]
        )

    def at(self, rate: float) -> dict[str, float]:
        each = self.per_recruit(rate)
        biomass, recruits = each.spawning_biomass, self.recruits(each.spawning_biomass)
        catches = {name: float(getattr(each, field).sum()) for name, field in CATCHES.items()}
        return {
            "fishing_mortality": rate,
            "spr": biomass / self.unfished,
            "spawning_per_recruit": biomass,
            **{f"{name}_per_recruit": catch for name, catch in catches.items()},
            "recruits": recruits,
            "spawning_biomass": recruits * biomass,
            **{name: recruits * catch for name, catch in catches.items()},
            **self._accounts(rate, recruits),
        }

    def _accounts(self, rate: float, recruits: float) -> dict[str, float]:
        if self.market is None:
            return {}
        revenue, cost = recruits * self.market.revenue(rate, self._shares), self.market.cost(rate)
        return {"revenue": revenue, "cost": cost, "profit": revenue - cost}

    def rate_at_spr(self, target: float) -> float | None:
        return self.rule.rate_at_spr(target, self._shares)

    def rate_at_msy(self, guess: float = 0.1) -> float | None:
        """The F at the first peak in retained catch; None if that rises without end."""

        def rise(rate: float) -> float:
            middle = max(rate, 1e-6)
            below, above = (self.at(middle * (1 + step))["retained"] for step in (-STEP, STEP))
            return (above - below) / (above + below) / STEP if above > 0 else -1.0

        return falling_root(rise, guess, _HIGHEST_F_MSY)

    def rate_at_mey(self) -> float | None:
        """The F at the first peak in profit: zero if no fishing pays, and None if profit rises without end."""

        def rise(rate: float) -> float:
            middle = max(rate, 1e-6)
            below, above = (self.at(middle * (1 + step)) for step in (-STEP, STEP))
            if not above["revenue"] > 0:
                return -1.0
            return (above["profit"] - below["profit"]) / (above["revenue"] + below["revenue"]) / STEP

        return falling_root(rise, 0.1, _HIGHEST_F_MSY) if rise(0) > 0 else 0.0

    def points(self, targets: Sequence[float]) -> dict[str, dict[str, float]]:
        """The equilibria at each SPR target, MSY and MEY, where they exist. Without a curve, `max` replaces `msy`."""
        rates = {f"spr_{100 * target:g}": self.rate_at_spr(target) for target in targets}
        rates["msy" if self.curve else "max"] = self.rate_at_msy()
        if self.market:
            rates["mey"] = self.rate_at_mey()
        return {name: self.at(rate) for name, rate in rates.items() if rate is not None}
