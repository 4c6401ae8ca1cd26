"""The stock in equilibrium at any fishing mortality: per recruit, and with its stock-recruitment curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property

from gmacs.core.outlook import Outcome, Wanted
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.economics import Market, assumed_curve
from gmacs.management.roots import falling_root
from gmacs.management.stock_recruitment import STEP, fitted_curve

CATCHES = {"yield": "dead", "retained": "retained", "discarded": "discarded"}
NO_MEY = "there is no maximum economic yield: profit rises with fishing mortality without end"
# The search for a peak gives up at this F.
_HIGHEST_F_MSY = 50
# The step in F for the slope of a yield curve where it starts, and the share of that slope that defines F0.1.
_FIRST_STEP = 1e-5
_TENTH = 0.1
F_01 = "f_0.1"


class Equilibrium:
    """Fishing mortality is the directed fleets' yearly total; the other fleets fish as they did.

    `yields` are named quantities whose amounts per recruit are given too, each with its own F0.1 and peak.
    """

    def __init__(self, rule: ControlRule, yields: Sequence[str] = ()) -> None:
        self.rule, self.yields = rule, yields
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
            **{f"per_recruit[{name}]": value for name, value in self.quantities(rate, self.yields).items()},
        }

    def quantities(self, rate: float, names: Sequence[str], recruits: float = 1) -> dict[str, float]:
        """Yearly named quantities in equilibrium with this many recruits. To their formulas it is the coming year."""
        if not names:
            return {}
        problem, outlook = self.rule.problem, self.rule.outlook
        wanted = Wanted([problem.quantities.in_equilibrium[name] for name in names], problem.layout.years[-1] + 1)
        outcome = outlook.equilibrium(outlook.multipliers_at(rate), recruits * self._shares, wanted)
        return dict(zip(names, outcome.quantities.tolist(), strict=True))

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

    def tenth_and_peak_rates(self) -> dict[str, float | None]:
        """F0.1 for landings; and F0.1 and the first peak for each of `yields`. All are of amounts per recruit."""
        rates = {F_01: _rate_at_slope(lambda rate: float(self.per_recruit(rate).retained.sum()), _TENTH)}
        for name in self.yields:

            def amount(rate: float, name: str = name) -> float:
                return self.quantities(rate, [name])[name]

            rates |= {f"{F_01}[{name}]": _rate_at_slope(amount, _TENTH), f"max[{name}]": _rate_at_slope(amount, 0)}
        return rates

    def points(self, targets: Sequence[float], *, with_f_01: bool = False) -> dict[str, dict[str, float]]:
        """The equilibria at each SPR target, MSY and MEY, where they exist. Without a curve, `max` replaces `msy`."""
        rates = {f"spr_{100 * target:g}": self.rate_at_spr(target) for target in targets}
        rates["msy" if self.curve else "max"] = self.rate_at_msy()
        if self.market:
            rates["mey"] = self.rate_at_mey()
        if with_f_01:
            rates |= self.tenth_and_peak_rates()
        return {name: self.at(rate) for name, rate in rates.items() if rate is not None}


def _rate_at_slope(amount: Callable[[float], float], share: float) -> float | None:
    """The first F at which a curve's slope has fallen to this share of that at zero, if it starts by rising."""
    first = (4 * amount(_FIRST_STEP) - 3 * amount(0) - amount(2 * _FIRST_STEP)) / (2 * _FIRST_STEP)
    # A curve that is level may seem to rise, by rounding error.
    if not first > 1e-8 * abs(amount(0)):
        return None

    def excess(rate: float) -> float:
        if not rate:
            return 1 - share
        slope = (amount(rate * (1 + STEP)) - amount(rate * (1 - STEP))) / (2 * STEP * rate)
        # Zero within the error of the slope, which ends the search.
        return round(slope / first - share, 10)

    return falling_root(excess, 0.1, _HIGHEST_F_MSY)
