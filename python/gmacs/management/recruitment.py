"""Recruits in the years of a projection."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.outlook import split_by_sex
from gmacs.errors import InputError
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.noise import Noise, as_fitted, asked_for
from gmacs.management.stock_recruitment import Curve, Relation, fitted_curve, peaking_at_f_msy
from gmacs.spec.management import FutureRecruitment, Projection

_NOISE = ("sd", "correlation", "first_deviation")
_SETTINGS = {
    "resample": ("years",),
    "mean": ("years", "mean", *_NOISE),
    "process": _NOISE,
    "stock_recruitment": _NOISE,
    "beverton_holt": ("years", "mean", "lag", "steepness", *_NOISE),
    "ricker": ("years", "mean", "lag", "steepness", *_NOISE),
}


def method_of(rule: ControlRule, node: FutureRecruitment) -> str:
    if node.method or node.mean:
        return node.method or "mean"
    has_curve = bool(rule.problem.description.stock_recruitment.curve)
    if has_curve:
        return "resample" if node.years or rule.rule.follows_admb else "stock_recruitment"
    return "process" if is_random(rule) and not node.years else "resample"


def is_random(rule: ControlRule) -> bool:
    deviations = rule.problem.recruits.node.deviations
    return bool(deviations and deviations.random)


def _has_other_deviations(rule: ControlRule) -> bool:
    """Whether recruitment's `log_mean`, sex ratio or parts have deviations of their own."""
    node = rule.problem.recruits.node
    parameters = (node.log_mean, node.first_sex_share, *(part.log_offset for part in node.parts))
    return any(each and each.deviations for each in parameters)


class Recruitment:
    """Expected and random recruitment in a projection.

    `rule` has the projection's conditions, and `reference` those of the reference points. With `as_admb`, recruits are
    split between the sexes by the mean of the yearly shares, as in ADMB's own projections.
    """

    def __init__(self, reference: ControlRule, rule: ControlRule, plan: Projection, *, as_admb: bool = False) -> None:
        node, self._count = plan.recruitment, plan.years
        self._layout = rule.problem.layout
        self.method = method_of(rule, node)
        layout, past, sexes = rule.problem.layout, rule.evaluation.recruits(), rule.conditions.stream_sexes
        key = ("management", "projection", "recruitment", "years")
        pool = past[layout.span(node.years, key) if node.years else rule.prospect.years.recruitment]
        mean = pool.mean(axis=0)
        if as_admb:
            shares = (past / past.sum(axis=1, keepdims=True))[rule.prospect.years.sex_ratio].mean(axis=0)
        else:
            wanted = split_by_sex(mean, rule.recruits, sexes)
            pool = pool * np.divide(wanted, mean, out=np.ones(len(mean)), where=mean > 0)
            shares = wanted / wanted.sum()
        self._mean: Array = (node.mean or mean.sum()) * shares
        self._noise = asked_for(node, np.zeros(plan.years))
        # Multipliers by stream, of which each future year draws one row.
        self._past_luck = np.ones((1, len(mean)))
        self.curve: Curve | None = None
        changes = rule.prospect.recruits.of_drawn
        if self.method == "resample":
            self._past_luck = np.divide(pool, self._mean, out=np.zeros(pool.shape), where=self._mean > 0)
            self._noise = Noise(np.zeros(plan.years))
        elif self.method in ("stock_recruitment", "process"):
            self.curve, changes = fitted_curve(rule), rule.prospect.recruits.of_mean
            levels = np.array([rule.evaluation.values(year) for year in rule.prospect.recruits.levels])
            if self.method == "process":
                if self.curve or not is_random(rule):
                    raise InputError('future recruitment by "process" needs random deviations about a mean')
                self._mean = split_by_sex(levels.mean(axis=0), rule.recruits, sexes)
            elif self.curve is None:
                raise InputError('future recruitment by "stock_recruitment" needs a model that has such a curve')
            self._noise = as_fitted(rule, plan.years)
            if any(getattr(node, name) is not None for name in _NOISE):
                self._noise = asked_for(node, self._noise.sds)
            if node.sd is None and _has_other_deviations(rule):
                self._past_luck = levels / np.maximum(levels.mean(axis=0), 1e-300)
        elif self.method in ("beverton_holt", "ricker"):
            self.curve = self._stated_curve(reference, rule, node)
        self._changes: dict[int | None, Array] = {
            era: rule.evaluation.values(factors) for era, factors in changes.items() if factors
        }
        used = set(_SETTINGS[self.method]) - (set() if self._noise.sds.any() else {"correlation", "first_deviation"})
        self.unused = [
            name
            for name, value in node
            if name not in ("method", *used) and value != type(node).model_fields[name].default
        ]
        if self.curve and self.curve.lag > len(past) and self.method != "stock_recruitment":
            raise InputError(f"the lag of future recruitment, {self.curve.lag}, is longer than the model's years")

    def _stated_curve(self, reference: ControlRule, rule: ControlRule, node: FutureRecruitment) -> Curve:
        relation = Relation(self.method, node.steepness) if node.steepness else peaking_at_f_msy(reference, self.method)
        level = self._mean
        unfished, fished = (rule.in_equilibrium(rate, level).spawning_biomass for rate in (None, rule.targets.f_msy))
        if not (node.steepness or node.mean):
            # Scale the curve so that fishing at F_MSY leads to B_MSY.
            sustained = fished * relation.in_equilibrium(fished / unfished)
            if not sustained > 0:
                raise UnreachableError("under the projection's conditions the stock cannot sustain F_MSY")
            level, unfished = level * rule.targets.b_msy / sustained, unfished * rule.targets.b_msy / sustained
        areas = len(rule.problem.layout.population.areas)
        return Curve(relation, node.lag, level, np.ones((len(level), areas)), np.full(len(level), unfished))

    @property
    def is_certain(self) -> bool:
        return not self._noise.sds.any() and np.allclose(self._past_luck, self._past_luck[0], rtol=1e-12, atol=0)

    def expected(self, spawners: Sequence[Array]) -> Array:
        """Expected recruits by stream in the next year. `spawners` has the biomass by area in every year so far."""
        era = self._layout.era_of(self._layout.years[0] + len(spawners))
        change = self._changes.get(era, 1)
        if self.curve is None:
            return self._mean * change
        # As in the fit, parents from before the model's first year are taken to be unfished.
        if self.curve.lag > len(spawners):
            return self.curve.level * change
        return self.curve.recruits(spawners[-self.curve.lag], era) * change

    def draw(self, rng: np.random.Generator) -> Array:
        """Random multipliers of expected recruitment for one future, by year and stream."""
        chosen = self._past_luck[rng.integers(len(self._past_luck), size=self._count)]
        return np.asarray(chosen * self._noise.draw(rng))
