"""F_MSY and B_MSY by their Tier 3 or Tier 4 proxies, and the overfishing limit that follows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from gmacs.assembly.future.conditions import Prospect, Purpose
from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.core.outlook import AVERAGE, Outcome, Outlook
from gmacs.core.tape import Conditional, ResultsTape, summed
from gmacs.management.roots import falling_root

# The search for an F gives up here, and its target is taken to be unreachable.
HIGHEST_F = 1e4
# Where the search for F at an SPR target starts: near most stocks' value, so that it takes few steps.
_USUAL_F = 0.3

Named = dict[str, Array]


class UnreachableError(Exception):
    """No fishing mortality gives what was asked for."""


@dataclass(frozen=True)
class Limit:
    """The directed fleets' F_OFL, the status level (a, b or c), and the outcome of a year's fishing at that rate."""

    rate: float
    level: str
    outcome: Outcome

    @property
    def ofl(self) -> float:
        return float(self.outcome.dead.sum())


@dataclass(frozen=True)
class Targets:
    f_msy: float
    b_msy: float


class ControlRule:
    """Reference points and catch limits under the future conditions of one `purpose`, such as projections.

    If `targets` are given, they are used as F_MSY and B_MSY, which are then not computed. `bycatch` multiplies each
    fleet's usual fishing in an operating model, and is one for the directed fleets.
    """

    def __init__(
        self,
        problem: Problem,
        evaluation: Evaluation,
        purpose: Purpose | Prospect = "reference",
        targets: Targets | None = None,
        bycatch: Array | float = 1,
    ) -> None:
        self.problem, self.evaluation, self.bycatch = problem, evaluation, bycatch
        own = purpose if isinstance(purpose, Prospect) else problem.prospects.get(purpose)
        self.prospect = own or problem.prospects["reference"]
        self.rule, self.conditions = self.prospect.rule, self.prospect.conditions
        self._targets = targets
        self._reference: ControlRule | None = None
        if not any(self.conditions.directed_rate):
            raise UnreachableError("no directed fleet fishes")
        for f in self.conditions.directed if self.rule.allocation else ():
            if not any(self.conditions.fleet_rates[f]):
                raise UnreachableError(f'"{problem.layout.fleets[f]}" has an allocation, but no season to fish in')
        self.outlook = Outlook(evaluation, self.prospect.index)
        self.recruits = self.outlook.mean_recruits()

    def under(self, purpose: Purpose) -> ControlRule:
        """The same F_MSY and B_MSY, with another purpose's conditions."""
        if purpose not in self.problem.prospects:
            return self
        return self.guiding(self.evaluation, purpose)

    def guiding(self, evaluation: Evaluation, purpose: Purpose | Prospect, bycatch: Array | float = 1) -> ControlRule:
        """A rule for other conditions, which takes its F_MSY, B_MSY and unfished biomass from this one."""
        other = ControlRule(self.problem, evaluation, purpose, self.targets, bycatch)
        other._reference = self
        return other

    def multipliers(self, rate: float, future: int = AVERAGE) -> Array:
        """Of each fleet's pattern, with the directed fleets at this yearly F and the others at their usual one."""
        return self.outlook.multipliers_at(rate, future) * self.bycatch

    def in_equilibrium(self, rate: float | None, recruits: Array | None = None) -> Outcome:
        """The equilibrium with the directed fleets at `rate` and the others at their usual F. None is no fishing."""
        multipliers = np.zeros(len(self.problem.layout.fleets)) if rate is None else self.multipliers(rate)
        return self.outlook.equilibrium(multipliers, self.recruits if recruits is None else recruits)

    @cached_property
    def unfished(self) -> float:
        return self.in_equilibrium(None).spawning_biomass

    @property
    def reference(self) -> ControlRule:
        """The one whose conditions gave its F_MSY and B_MSY."""
        return self._reference or self

    def rate_at_spr(self, target: float, recruits: Array | None = None) -> float | None:
        """The directed rate that leaves this share of unfished spawning biomass per recruit, if any does."""
        unfished = self.unfished if recruits is None else self.in_equilibrium(None, recruits).spawning_biomass

        def excess(rate: float) -> float:
            share = self.in_equilibrium(rate, recruits).spawning_biomass / unfished
            return math.log(share / target) if share > 0 else -math.inf

        return falling_root(excess, _USUAL_F, HIGHEST_F) if unfished > 0 else None

    @cached_property
    def targets(self) -> Targets:
        """F_MSY and B_MSY: at the SPR target in Tier 3; from M and mean spawning biomass in Tier 4."""
        if self._targets:
            return self._targets
        if self.rule.tier == 4:
            found = Targets(self.outlook.mortality_proxy(), self.outlook.mean_spawning_biomass())
        elif (rate := self.rate_at_spr(target := self.rule.spr_target)) is not None:
            found = Targets(rate, target * self.unfished)
        else:
            raise UnreachableError(
                f"no fishing mortality of the directed fleets gives {target:.0%} of unfished spawning biomass"
            )
        if not found.b_msy > 0:
            raise UnreachableError("B_MSY is not above zero")
        if not found.f_msy >= 0:
            raise UnreachableError("the unfished stock has no spawners to take a natural mortality from")
        return found

    def limit(self, numbers: Array, future: int, recruits: Array) -> Limit:
        """F_OFL for a year that starts with these numbers.

        The rule sets F from the spawning biomass left after that year's fishing, so the two are solved together.
        """
        rule, f_msy, b_msy = self.rule, self.targets.f_msy, self.targets.b_msy

        @cache
        def year(rate: float) -> Outcome:
            return self.outlook.next_year(future, numbers, self.multipliers(rate, future), recruits)

        if year(f_msy).spawning_biomass > b_msy:
            return Limit(f_msy, "a", year(f_msy))
        if year(0.0).spawning_biomass <= rule.beta * b_msy:
            return Limit(0, "c", year(0.0))

        def allowed_over_taken(rate: float) -> float:
            return f_msy * (year(rate).spawning_biomass / b_msy - rule.alpha) / (1 - rule.alpha) - rate

        rate = falling_root(allowed_over_taken, f_msy, f_msy) or 0.0
        return Limit(rate, "b", year(rate))

    @cached_property
    def now(self) -> Limit:
        """The limit for the year after the assessment's last."""
        coming = self.conditions.coming
        return self.limit(self.outlook.last_numbers(), coming, self.outlook.mean_recruits(coming))

    def quantities(self, x: Array, threads: int | None = None) -> tuple[dict[str, float], Named | None]:
        """The reference points by name, and their gradients unless `threads` is None."""
        core, inputs = self.problem.core, np.array([*x, self.targets.f_msy, self.now.rate])
        tape = None if threads is None else ResultsTape(core, "control_rule", inputs, threads)
        parts = tape.values() if tape else core.compute("control_rule", inputs)
        points = {name: float(value) for name, value in self._points(parts).items()}
        points["b_over_bmsy"] = status = points["projected_ssb"] / points["bmsy"]
        if tape is None:
            return points, None
        slopes = self._points(self._total_slopes(status, tape.gradients()))
        slopes["b_over_bmsy"] = (slopes["projected_ssb"] - status * slopes["bmsy"]) / points["bmsy"]
        return points, slopes

    def biases(self, x: Array, effects: Conditional, threads: int) -> dict[str, float]:
        """Each reference point's mean over the random effects less its value at their mode, to second order.

        The status level is taken to stay as it is.
        """
        inputs = np.array([*x, self.targets.f_msy, self.now.rate])
        tape = ResultsTape(self.problem.core, "control_rule", inputs, threads)
        values, partial = self._points(tape.values()), tape.gradients()
        b_msy, status = values["bmsy"], float(values["projected_ssb"] / values["bmsy"])
        slopes = self._points(self._total_slopes(status, partial))
        of_status = (slopes["projected_ssb"] - status * slopes["bmsy"]) / b_msy
        with_status = effects.times(of_status)
        # The two rates move along each direction as they do to first order. Their second order is then solved for.
        rates = np.array([slopes["fmsy"], slopes["fofl"]])
        bends = summed(tape.curvature(np.vstack([root, rates @ root])) for root in effects.roots())
        of_ratio = -float(slopes["bmsy"] @ with_status / b_msy)
        of_rule = (float(slopes["fmsy"] @ with_status) + self.targets.f_msy * of_ratio) / (1 - self.rule.alpha)
        shift = effects.mean_shift()
        changes = {
            name: np.column_stack([bends[name] + rows[:, :-2] @ shift, rows[:, -2:]]) for name, rows in partial.items()
        }
        found = {
            name: float(each[0]) for name, each in self._points(self._total_slopes(status, changes, of_rule)).items()
        }
        return found | {"b_over_bmsy": (found["projected_ssb"] - status * found["bmsy"]) / float(b_msy) + of_ratio}

    def _points(self, parts: Named) -> Named:
        """The reference points from the core's outputs. Each is linear in them, so this converts gradients too."""
        layout, ofl = self.problem.layout, parts["ofl_by_fleet"].sum(axis=0)
        points = {name: parts[name][0] for name in ("bmsy", "projected_ssb")}
        points |= {"ofl": ofl, "abc": self.rule.abc_share * ofl}
        points |= {name: parts[name][0] for name in ("retained_ofl", "fmsy", "fofl", "unfished_ssb")}
        for k, sex in enumerate(layout.population.sexes):
            own = np.equal(self.conditions.stream_sexes, k)
            points[f"mean_recruits[{sex}]"] = parts["recruits_by_stream"][own].sum(axis=0)
        for name in ("fmsy", "fofl", "ofl"):
            points |= {f"{name}[{fleet}]": parts[f"{name}_by_fleet"][f] for f, fleet in enumerate(layout.fleets)}
        return points

    def _total_slopes(self, status: float, partial: Named, of_rule: float = 0) -> Named:
        """Gradients that allow for F_MSY and F_OFL changing with the parameters.

        `partial` has the derivatives with those two rates held, as the last two inputs. Their own gradients come from
        differentiating the equations that define them. `of_rule` is added to the sloping part of the control rule.
        """
        rule, f_msy, b_msy = self.rule, self.targets.f_msy, self.targets.b_msy
        slopes = {name: rows[:, :-2] for name, rows in partial.items()}
        by_msy, by_ofl = ({name: rows[:, k] for name, rows in partial.items()} for k in (-2, -1))
        if rule.tier == 4:
            of_msy = slopes["mortality_proxy"][0]
        else:
            # Biomass in equilibrium at F_MSY stays at its share of the unfished.
            of_msy = (rule.spr_target * slopes["unfished_ssb"][0] - slopes["bmsy"][0]) / by_msy["bmsy"][0]
        slopes = {name: rows + np.outer(by_msy[name], of_msy) for name, rows in slopes.items()}
        of_ofl = of_msy * (self.now.level == "a")
        if self.now.level == "b":
            # F_OFL stays at F_MSY (B / B_MSY - alpha) / (1 - alpha), where B itself falls as F_OFL rises.
            gain = f_msy / ((1 - rule.alpha) * b_msy)
            of_status = gain * (slopes["projected_ssb"][0] - status * slopes["bmsy"][0])
            of_ofl = of_msy * (status - rule.alpha) / (1 - rule.alpha) + of_status + of_rule
            of_ofl /= 1 - gain * by_ofl["projected_ssb"][0]
        return {name: rows + np.outer(by_ofl[name], of_ofl) for name, rows in slopes.items()}
