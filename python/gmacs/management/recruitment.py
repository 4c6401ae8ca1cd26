"""Recruits in the years of a projection."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.outlook import split_by_sex
from gmacs.errors import InputError
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.stock_recruitment import Curve, Relation, fitted_curve, peaking_at_f_msy
from gmacs.spec.management import FutureRecruitment, Projection

_NOISE = ("sd", "correlation", "first_deviation")
_SETTINGS = {
    "resample": ("years",),
    "mean": ("years", "mean", *_NOISE),
    "stock_recruitment": _NOISE,
    "beverton_holt": ("years", "mean", "lag", "steepness", *_NOISE),
    "ricker": ("years", "mean", "lag", "steepness", *_NOISE),
}


@dataclass(frozen=True)
class Noise:
    """Log recruitment is off its expectation by e - `bias`, where e = `persistence` x last year's e + `step` x z."""

    step: float = 0
    persistence: float = 0
    bias: float | Array = 0  # for all streams, or for each
    first_mean: float = 0
    first_sd: float = 0

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Multipliers of expected recruitment, by year and stream; one column if the streams are alike."""
        errors = rng.standard_normal(count)
        errors[:1] = self.first_mean + self.first_sd * errors[:1]
        for t in range(1, count):
            errors[t] = self.persistence * errors[t - 1] + self.step * errors[t]
        return np.exp(errors[:, None] - self.bias)


def _asked_for(node: FutureRecruitment, sd: float) -> Noise:
    """An AR(1) process with a mean multiplier of one."""
    correlation, first = node.correlation or 0, node.first_deviation
    step = sd * math.sqrt(1 - correlation**2)
    return Noise(step, correlation, sd**2 / 2, sd * (first or 0), sd if first is None else 0)


def _fitted_noise(rule: ControlRule) -> tuple[Noise, float]:
    """The model's own process, going on from its last year; and the noise's sd, of steps if it is a walk."""
    problem, evaluation = rule.problem, rule.evaluation
    recruits, last = problem.recruits, len(problem.layout.years) - 1
    node = recruits.node.deviations
    if recruits.node.penalty:
        return _noise_of_penalty(rule)
    if node is None:
        return Noise(), 0
    latest = evaluation.value(recruits.deviations.get(last, recruits.values.zero))
    past = evaluation.values([value for t, value in recruits.deviations.items() if t <= last])
    if node.process == "random_walk":
        sd = evaluation.value(problem.parameters.schedule(node.sd)[last]) if node.sd else float(np.diff(past).std())
        return Noise(sd, 1, _bias(rule, sd), latest, sd), sd
    sd = evaluation.value(problem.parameters.schedule(node.sd)[last]) if node.sd else float(past.std())
    correlation = evaluation.value(problem.parameters.schedule(node.correlation)[last])
    step = sd * math.sqrt(1 - correlation**2)
    return Noise(step, correlation, _bias(rule, sd), correlation * latest, step), sd


def _noise_of_penalty(rule: ControlRule) -> tuple[Noise, float]:
    """Its deviations are from the mean, so the last one from the curve is worked back from its prediction."""
    evaluation, penalty = rule.evaluation, rule.problem.description.recruitment_penalties[-1]
    sd, correlation = evaluation.value(penalty.sd), evaluation.value(penalty.correlation)
    bias, latest = float(_bias(rule, sd)[0]) / (1 - correlation), 0.0
    if penalty.rows and (row := penalty.rows[-1]).year == len(rule.problem.layout.years) - 1 and row.from_spawners:
        term = evaluation.term(penalty.term)
        mixed = term.predicted[-1] + row.bias_adjustment * sd**2 / 2 - correlation * evaluation.value(row.log_previous)
        latest = term.observed[-1] - mixed / (1 - correlation) + bias
    return Noise(sd, correlation, bias, correlation * latest, sd), sd


def _bias(rule: ControlRule, sd: float) -> Array:
    """By stream. Where a bias ramp acts, the model's curve gives mean recruitment; elsewhere, the median."""
    recruits = rule.problem.recruits
    node = recruits.node
    uncorrected = node.deviations and node.deviations.random and not node.penalty
    return np.array([sd**2 / 2 if any(shares) and not uncorrected else 0 for shares in recruits.bias])


def method_of(rule: ControlRule, node: FutureRecruitment) -> str:
    if node.method or node.mean:
        return node.method or "mean"
    has_curve = bool(rule.problem.description.stock_recruitment.curve)
    return "stock_recruitment" if has_curve and not (node.years or rule.rule.follows_admb) else "resample"


class Recruitment:
    """`rule` has the projection's conditions, and `reference` those of the reference points.

    ADMB's own projections split recruits between the sexes by the mean of yearly shares: `as_admb` does too.
    """

    def __init__(self, reference: ControlRule, rule: ControlRule, plan: Projection, *, as_admb: bool = False) -> None:
        node, self._count = plan.recruitment, plan.years
        self._first_year = rule.problem.layout.years[0]
        self.method = method_of(rule, node)
        self.unused = [
            name
            for name, value in node
            if name not in ("method", *_SETTINGS[self.method]) and value != type(node).model_fields[name].default
        ]
        layout, past, sexes = rule.problem.layout, rule.evaluation.recruits(), rule.conditions.stream_sexes
        key = ("management", "projection", "recruitment", "years")
        self._pool = past[layout.span(node.years, key) if node.years else rule.prospect.years.recruitment]
        mean = self._pool.mean(axis=0)
        if as_admb:
            shares = (past / past.sum(axis=1, keepdims=True))[rule.prospect.years.sex_ratio].mean(axis=0)
        else:
            wanted = split_by_sex(mean, rule.recruits, sexes)
            self._pool = self._pool * np.divide(wanted, mean, out=np.ones(len(mean)), where=mean > 0)
            shares = wanted / wanted.sum()
        self._mean: Array = (node.mean or mean.sum()) * shares
        self._noise = _asked_for(node, node.sd or 0)
        self.curve: Curve | None = None
        if self.method == "stock_recruitment":
            self.curve = fitted_curve(rule)
            if self.curve is None:
                raise InputError('future recruitment by "stock_recruitment" needs a model that has such a curve')
            self._noise, own_sd = _fitted_noise(rule)
            if any(getattr(node, name) is not None for name in _NOISE):
                self._noise = _asked_for(node, own_sd if node.sd is None else node.sd)
        elif self.method in ("beverton_holt", "ricker"):
            self.curve = self._stated_curve(reference, rule, node)
        if self.curve and self.curve.lag > len(past) and self.method != "stock_recruitment":
            raise InputError(f"the lag of future recruitment, {self.curve.lag}, is longer than the model's years")

    def _stated_curve(self, reference: ControlRule, rule: ControlRule, node: FutureRecruitment) -> Curve:
        relation = Relation(self.method, node.steepness) if node.steepness else peaking_at_f_msy(reference, self.method)
        level = self._mean
        unfished, fished = (rule.in_equilibrium(rate, level).spawning_biomass for rate in (None, rule.targets.f_msy))
        if not (node.steepness or node.mean):
            # So that fishing at F_MSY leads to B_MSY.
            sustained = fished * relation.in_equilibrium(fished / unfished)
            if not sustained > 0:
                raise UnreachableError("under the projection's conditions the stock cannot sustain F_MSY")
            level, unfished = level * rule.targets.b_msy / sustained, unfished * rule.targets.b_msy / sustained
        areas = len(rule.problem.layout.population.areas)
        return Curve(relation, node.lag, level, np.ones((len(level), areas)), np.full(len(level), unfished))

    @property
    def is_certain(self) -> bool:
        if self.method == "resample":
            return bool(np.allclose(self._pool, self._pool[0], rtol=1e-12, atol=0))
        return not self._noise.step

    def expected(self, spawners: Sequence[Array]) -> Array:
        """By stream, after spawning biomass by area in every year so far."""
        if self.curve is None:
            return self._mean
        # As in the fit, parents from before the model's first year are taken to be unfished.
        if self.curve.lag > len(spawners):
            return self.curve.level
        return self.curve.recruits(spawners[-self.curve.lag], self._first_year + len(spawners))

    def draw(self, rng: np.random.Generator) -> Array:
        """One future's luck: multipliers of expected recruitment, by year and stream."""
        if self.method == "resample":
            chosen = self._pool[rng.integers(len(self._pool), size=self._count)]
            return np.asarray(np.divide(chosen, self._mean, out=np.zeros(chosen.shape), where=self._mean > 0))
        return self._noise.draw(rng, self._count) * np.ones(len(self._mean))
