"""`projection.state_harvest`, ADMB's one state harvest strategy, as a harvest rule and the counts that it reads."""

from __future__ import annotations

import numpy as np

from gmacs.core.inputs import Array
from gmacs.management.control_rule import ControlRule
from gmacs.management.harvest_rule import Knowledge
from gmacs.spec.harvest_rules import HarvestRule
from gmacs.spec.management import StateHarvest

_KEY = ("management", "projection", "state_harvest")


def as_rule(node: StateHarvest) -> HarvestRule:
    constants = node.model_dump(exclude={"reference_years", "legal"})
    return HarvestRule(
        tac="where(mature > 0 and mature >= threshold * usual_mature, min(by_mature, by_legal), 0)",
        steps=constants
        | {
            "by_mature": "rate * mature / max(usual_mature, mature) * mature * mature_weight",
            "by_legal": "legal_rate * legal * legal_weight",
        },
    )


class StateCounts:
    """Mature and legal numbers at the start of a year, by the curves of the assessment's last year."""

    def __init__(self, rule: ControlRule, node: StateHarvest) -> None:
        problem, curve = rule.problem, rule.evaluation.curve
        layout, weights, last = problem.layout, problem.calendar.spawner_weights, len(problem.layout.years) - 1
        self._mature = np.array([weights[c] * curve(problem.calendar.spawning_share(c, last)) for c in layout.everyone])
        # Immature animals of legal size count as legal, in the proportions in which their sex counts.
        by_sex = {category.sex: weight for category, weight in zip(layout.categories, weights, strict=True) if weight}
        self._legal = np.zeros(self._mature.shape)
        for c, category in enumerate(layout.categories):
            if entries := problem.curves.covering(node.legal, c):
                shares = np.prod([curve(problem.curves.schedule(each)[last]) for each in entries], axis=0)
                self._legal[c] = by_sex.get(category.sex, 0) * shares
        years = layout.span(node.reference_years, (*_KEY, "reference_years"))
        self._usual = float((rule.evaluation.numbers()[years, 0].mean(axis=0) * self._mature).sum())

    def known(self, year: int, numbers: Array) -> Knowledge:
        mature, legal = (float((numbers * shares).sum()) for shares in (self._mature, self._legal))
        return Knowledge(year, {"mature": mature, "legal": legal, "usual_mature": self._usual})
