"""Stock-recruitment curves for equilibria and projections. The core computes the equation of each curve."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.outlook import relative_recruitment, split_by_sex
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.roots import falling_root

# The relative step of a central difference in fishing mortality.
STEP = 1e-4
# At this steepness, recruitment is in proportion to spawning biomass.
_LEAST_STEEPNESS = 0.2
_STEEPEST = {"beverton_holt": 1.0, "ricker": 1e3}
# Bounds on equilibrium recruitment, over its unfished level. Below the first, the stock has collapsed.
_FEWEST, _MOST = 1e-12, 1e6


@dataclass(frozen=True)
class Relation:
    """A stock-recruitment curve, with recruitment and spawning biomass both as shares of their unfished levels."""

    curve: str
    steepness: float

    def recruits(self, spawners: float) -> float:
        return relative_recruitment(self.curve, self.steepness, spawners) if spawners > 0 else 0.0

    def in_equilibrium(self, spr: float) -> float:
        """The recruitment r that replaces itself, r = recruits(r spr), where each recruit gives `spr` spawners."""

        def replacement(recruits: float) -> float:
            born = self.recruits((recruits + _FEWEST) * spr)
            return math.log(born / (recruits + _FEWEST)) if born > 0 else -math.inf

        return falling_root(replacement, 1, _MOST) or 0.0


@dataclass(frozen=True)
class Curve:
    """Recruits by stream, from spawning biomass by area `lag` years before."""

    relation: Relation
    lag: int
    level: Array  # by stream, where spawning biomass is at `unfished`
    pools: Array  # for each stream, the weight of each area's spawners
    unfished: Array  # for each stream, the spawning biomass of its pool
    changed: dict[int | None, Relation] = field(default_factory=dict)  # in the eras that have another steepness

    @property
    def has_one_pool(self) -> bool:
        return bool((self.pools == 1).all())

    def recruits(self, spawners_by_area: Array, era: int | None) -> Array:
        relation = self.changed.get(era, self.relation)
        spawners = self.pools @ spawners_by_area[: self.pools.shape[1]] / self.unfished
        return np.asarray(self.level * [relation.recruits(each) for each in spawners.tolist()])


def fitted_curve(rule: ControlRule) -> Curve | None:
    """The model's own stock-recruitment curve, if any, at its mean level over the averaging years of recruitment."""
    problem, evaluation = rule.problem, rule.evaluation
    described = problem.description.stock_recruitment
    if not described.curve:
        return None
    level = np.mean([evaluation.values(year) for year in rule.prospect.recruits.levels], axis=0)
    pools = np.array(described.pools)[list(problem.description.stream_areas)]
    return Curve(
        Relation(described.curve, evaluation.value(described.steepness)),
        described.lag,
        split_by_sex(level, rule.recruits, rule.conditions.stream_sexes),
        pools,
        pools @ evaluation.unfished_spawners()[: pools.shape[1]],
        {era: Relation(described.curve, evaluation.value(h)) for era, h in rule.prospect.recruits.steepness.items()},
    )


def peaking_at_f_msy(rule: ControlRule, curve: str) -> Relation:
    """The curve under which the control rule's F_MSY gives the largest retained catch."""
    below, above = (rule.in_equilibrium(rule.targets.f_msy * (1 + step)) for step in (-STEP, STEP))
    if not (above.retained.sum() > 0 and below.spawning_biomass > above.spawning_biomass):
        raise UnreachableError("steepness cannot be tuned to F_MSY, which lands nothing or costs no spawning biomass")

    def fall_in_catch(extra_steepness: float) -> float:
        relation = Relation(curve, _LEAST_STEEPNESS + extra_steepness)
        before, after = (
            each.retained.sum() * relation.in_equilibrium(each.spawning_biomass / rule.unfished)
            for each in (below, above)
        )
        return float((before - after) / (before + after) / STEP) if after > 0 else 1 / STEP

    extra = falling_root(fall_in_catch, 0.5, _STEEPEST[curve] - _LEAST_STEEPNESS)
    if extra is None:
        raise UnreachableError(f"no {curve} curve peaks at F_MSY, as catch per recruit is already falling there")
    return Relation(curve, _LEAST_STEEPNESS + extra)
