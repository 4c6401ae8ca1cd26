"""Random variation in future recruitment: with a projection's own settings, or continuing the fitted deviations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gmacs.core.inputs import Array
from gmacs.management.control_rule import ControlRule
from gmacs.spec.management import FutureRecruitment
from gmacs.spec.parameters import Parameter


@dataclass(frozen=True)
class Noise:
    """Log recruitment is off its expectation by sd x u - `corrected` x sd^2 / 2, where u is a standard AR(1) process.

    In a random walk, sd x u are the steps from `walk_from`.
    """

    sds: Array  # by year
    correlation: float = 0
    corrected: float | Array = 1  # for all streams, or for each
    before: float | None = None  # u in the model's last year, where that is known
    first: float | None = None  # u in the projection's first year, where that is given
    walk_from: float | None = None

    def draw(self, rng: np.random.Generator) -> Array:
        """Multipliers of expected recruitment, by year and stream; one column if the streams are alike."""
        standard, fresh = rng.standard_normal(len(self.sds)), math.sqrt(1 - self.correlation**2)
        if self.first is not None:
            standard[:1] = self.first
        elif self.before is not None:
            standard[:1] = self.correlation * self.before + fresh * standard[:1]
        for t in range(1, len(standard)):
            standard[t] = self.correlation * standard[t - 1] + fresh * standard[t]
        errors = self.sds * standard if self.walk_from is None else self.walk_from + np.cumsum(self.sds * standard)
        return np.asarray(np.exp(errors[:, None] - self.corrected * self.sds[:, None] ** 2 / 2))


def asked_for(node: FutureRecruitment, sds: Array) -> Noise:
    """The variation that a projection's settings ask for, with a mean of one. `sds` are used if they give no sd."""
    own = sds if node.sd is None else np.full(len(sds), node.sd)
    return Noise(own, node.correlation or 0, first=node.first_deviation)


def _from_the_last_year(rule: ControlRule, parameter: Parameter, count: int) -> Array:
    """A parameter's value in the model's last year, and then in each of `count` projected years."""
    layout = rule.problem.layout
    schedule, last = rule.problem.parameters.schedule(parameter), len(layout.years) - 1
    years = range(layout.years[-1], layout.years[-1] + count + 1)
    places = [layout.in_era(None if rule.rule.follows_admb else layout.era_of(year), last) for year in years]
    return rule.evaluation.values([schedule[t] for t in places])


def _corrected(rule: ControlRule) -> Array:
    """For each stream of recruits, 1 if sd^2 / 2 is to be subtracted from its log deviations, and otherwise 0.

    It is subtracted where a bias ramp acts, as the model's curve then gives mean recruitment and not the median.
    """
    node = rule.problem.recruits.node
    never = node.deviations and node.deviations.random and not node.penalty
    return np.array([float(any(shares) and not never) for shares in rule.problem.recruits.bias])


def as_fitted(rule: ControlRule, count: int) -> Noise:
    """The process of `recruitment.deviations`, continued from the last year.

    If the model gives them no sd, the sd of the estimated deviations is used.
    """
    recruits, evaluation = rule.problem.recruits, rule.evaluation
    node, last = recruits.node.deviations, len(rule.problem.layout.years) - 1
    if recruits.node.penalty:
        return _of_penalty(rule, count)
    if node is None:
        return Noise(np.zeros(count))
    latest = evaluation.value(recruits.deviations.get(last, recruits.values.zero))
    past = evaluation.values([value for t, value in recruits.deviations.items() if t <= last])
    walking = node.process == "random_walk"
    seen = np.diff(past, prepend=0) if walking else past
    sds = _from_the_last_year(rule, node.sd, count) if node.sd else np.full(count + 1, seen.std() if len(seen) else 0)
    if walking:
        return Noise(sds[1:], corrected=_corrected(rule), walk_from=latest)
    correlation = evaluation.value(rule.problem.parameters.steady(node.correlation))
    return Noise(sds[1:], correlation, _corrected(rule), before=latest / sds[0] if sds[0] else 0)


def _of_penalty(rule: ControlRule, count: int) -> Noise:
    """The AR(1) process that ADMB's recruitment penalty implies, continued from the last year.

    The penalty's sd is that of each year's innovation, so it is converted to the sd of the process. The model's
    deviations are from mean recruitment, so the last year's deviation from the curve is worked out here.
    """
    node, evaluation = rule.problem.recruits.node, rule.evaluation
    assert node.penalty is not None
    penalty = rule.problem.description.recruitment_penalties[-1]
    correlation = float(np.clip(evaluation.value(penalty.correlation), -0.999, 0.999))
    if node.deviations and node.deviations.random and node.deviations.sd:
        surprises = _from_the_last_year(rule, node.deviations.sd, count)
    else:
        surprises = np.exp(_from_the_last_year(rule, node.penalty.log_sd, count))
    # Subtracting half the innovation variance each year accumulates to (1 + correlation) x half the process variance.
    sds, corrected = surprises / math.sqrt(1 - correlation**2), _corrected(rule)[0] * (1 + correlation)
    latest = 0.0
    if penalty.rows and (row := penalty.rows[-1]).year == len(rule.problem.layout.years) - 1 and row.from_spawners:
        term = evaluation.term(penalty.term)
        unbiased = term.predicted[-1] + row.bias_adjustment * surprises[0] ** 2 / 2
        on_curve = (unbiased - correlation * evaluation.value(row.log_previous)) / (1 - correlation)
        latest = term.observed[-1] - on_curve + corrected * sds[0] ** 2 / 2
    return Noise(sds[1:], correlation, corrected, before=latest / sds[0])
