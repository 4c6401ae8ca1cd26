"""F_MSY and B_MSY by their Tier 3 or Tier 4 proxies, and the overfishing limit that follows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.core.tape import ResultsTape
from gmacs.management.roots import falling_root
from gmacs.spec.management import Management

# The core's sets of average conditions.
REFERENCE, PROJECTION, PAST_CATCH_EQUATION = 0, 1, 2
HIGHEST_F = 1e4
# The first of the core's parts of the control rule.
_UNFISHED, _AT_MSY, _PAST, _PROXY, _PROJECTED, _RETAINED, _LISTS = range(7)


class UnreachableError(Exception):
    """No fishing mortality gives what was asked for."""


@dataclass(frozen=True)
class Limit:
    """The directed fleets' F_OFL, which side of the rule it is on, and the year that it gives."""

    rate: float
    level: str
    outcome: dict[str, Any]


class ControlRule:
    def __init__(self, problem: Problem, evaluation: Any) -> None:
        self.problem = problem
        self.evaluation = evaluation = evaluation.native
        self.rule = problem.spec.management or Management()
        self.conditions = problem.description.conditions[REFERENCE]
        self.baseline = evaluation.baseline()
        self.recruits = self.baseline["recruits"]
        if not list(self.conditions.directed):
            raise UnreachableError("no fleet fishes")

    def in_equilibrium(self, rates: Array) -> dict[str, Any]:
        return dict(self.evaluation.equilibrium(REFERENCE, rates, self.recruits))

    @cached_property
    def unfished(self) -> float:
        return float(self.in_equilibrium(0 * self.baseline["rates"])["spawning_biomass"])

    def rate_at_spr(self, target: float) -> float:
        def excess(rate: float) -> float:
            share = self.in_equilibrium(self.evaluation.rates_at(rate))["spawning_biomass"] / self.unfished
            return float(np.log(share / target)) if share > 0 else -np.inf

        rate = falling_root(excess, 0.3, HIGHEST_F) if self.unfished > 0 else None
        if rate is None:
            raise UnreachableError(
                f"no fishing mortality of the directed fleets gives {target:.0%} of unfished spawning biomass"
            )
        return rate

    @cached_property
    def f_msy(self) -> float:
        if self.rule.tier == 4:
            return float(self.evaluation.curve(self.conditions.proxy_mortality)[0])
        return self.rate_at_spr(self.rule.spr_target)

    @cached_property
    def b_msy(self) -> float:
        biomass = (
            float(self.baseline["spawning_biomass"]) if self.rule.tier == 4 else self.rule.spr_target * self.unfished
        )
        if not biomass > 0:
            raise UnreachableError("B_MSY is not above zero")
        return biomass

    def limit(self, numbers: Array, conditions: int = REFERENCE, b_msy: float | None = None) -> Limit:
        """The rule looks at biomass after the year's fishing, so the two are solved together."""
        rule, target = self.rule, b_msy or self.b_msy

        def year(rate: float) -> dict[str, Any]:
            return dict(self.evaluation.next_year(conditions, numbers, self.evaluation.rates_at(rate), self.recruits))

        if (full := year(self.f_msy))["spawning_biomass"] > target:
            return Limit(self.f_msy, "a", full)
        if (closed := year(0))["spawning_biomass"] <= rule.beta * target:
            return Limit(0, "c", closed)

        def allowed_over_taken(rate: float) -> float:
            return float(self.f_msy * (year(rate)["spawning_biomass"] / target - rule.alpha) / (1 - rule.alpha) - rate)

        rate = falling_root(allowed_over_taken, self.f_msy, self.f_msy) or 0.0
        return Limit(rate, "b", year(rate))

    @cached_property
    def now(self) -> Limit:
        return self.limit(self.baseline["numbers"])

    def ofl_by_past_catch_equation(self) -> float:
        return float(self.limit(self.baseline["numbers"], PAST_CATCH_EQUATION).outcome["dead"].sum())

    def quantities(self, x: Array, threads: int | None = None) -> tuple[dict[str, float], Array | None]:
        """Named quantities and, given threads to work with, their gradients as rows."""
        problem = self.problem
        inputs = np.array([*x, self.f_msy, self.now.rate])
        if threads is None:
            parts, slopes = problem.core.compute("control_rule", inputs)["parts"], None
        else:
            tape = ResultsTape(problem.core, "control_rule", inputs, threads)
            parts = tape.values()["parts"]
            slopes = self._total_slopes(parts, tape.gradients()["parts"])

        weights = self._weights(len(parts))
        named = {name: float(row @ parts) for name, row in weights.items()}
        status = named["projected_ssb"] / named["bmsy"]
        weights["b_over_bmsy"] = (weights["projected_ssb"] - status * weights["bmsy"]) / named["bmsy"]
        return named | {"b_over_bmsy": status}, None if slopes is None else np.array(list(weights.values())) @ slopes

    def _weights(self, count: int) -> dict[str, Array]:
        """Each quantity as a sum of the core's parts."""
        problem, unit = self.problem, np.eye(count)
        layout, streams, fleets = problem.layout, problem.recruits.streams, len(problem.layout.fleets)
        recruits, f_msy, f_ofl, dead = np.split(unit[_LISTS:], len(streams) + fleets * np.arange(3))
        directed = list(self.conditions.directed)
        weights = {
            "bmsy": unit[_PAST if self.rule.tier == 4 else _AT_MSY],
            "projected_ssb": unit[_PROJECTED],
            "ofl": dead.sum(axis=0),
            "abc": self.rule.abc_share * dead.sum(axis=0),
            "retained_ofl": unit[_RETAINED],
            "fmsy": f_msy[directed].sum(axis=0),
            "fofl": f_ofl[directed].sum(axis=0),
            "unfished_ssb": unit[_UNFISHED],
        }
        for sex in problem.spec.population.sexes:
            weights[f"mean_recruits[{sex}]"] = recruits[[layout.categories[c].sex == sex for c, _ in streams]].sum(
                axis=0
            )
        fishes = [bool(problem.fleets.seasons_fished(f)) for f in range(fleets)]
        for name, rows in (("fmsy", f_msy), ("fofl", f_ofl), ("ofl", dead)):
            weights |= {f"{name}[{fleet}]": rows[f] * fishes[f] for f, fleet in enumerate(layout.fleets)}
        return weights

    def _total_slopes(self, parts: Array, partial: Array) -> Array:
        """Add how the parts change as the two fishing mortalities follow the equations that they solve."""
        rule = self.rule
        slopes, by_msy, by_ofl = partial[:, :-2], partial[:, -2], partial[:, -1]
        of_msy = (
            slopes[_PROXY]
            if rule.tier == 4
            else (rule.spr_target * slopes[_UNFISHED] - slopes[_AT_MSY]) / by_msy[_AT_MSY]
        )
        slopes = slopes + np.outer(by_msy, of_msy)
        of_ofl = of_msy * (self.now.level == "a")
        if self.now.level == "b":
            target = _PAST if rule.tier == 4 else _AT_MSY
            status, gain = parts[_PROJECTED] / parts[target], self.f_msy / ((1 - rule.alpha) * parts[target])
            pushed = of_msy * (status - rule.alpha) / (1 - rule.alpha) + gain * (
                slopes[_PROJECTED] - status * slopes[target]
            )
            of_ofl = pushed / (1 - gain * by_ofl[_PROJECTED])
        return np.asarray(slopes + np.outer(by_ofl, of_ofl))
