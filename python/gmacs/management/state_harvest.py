"""A state's harvest strategy, which caps the retained catch."""

from __future__ import annotations

import numpy as np

from gmacs.core.inputs import Array
from gmacs.management.control_rule import ControlRule
from gmacs.spec.management import StateHarvest

_KEY = ("management", "projection")


class StateLimit:
    """The retained catch that a state harvest strategy allows, from numbers at the start of the year."""

    def __init__(self, rule: ControlRule, node: StateHarvest) -> None:
        problem, curve = rule.problem, rule.evaluation.curve
        everyone, last = problem.layout.everyone, len(problem.layout.years) - 1
        self.node = node
        counted = np.array(problem.calendar.spawner_weights, dtype=float)[:, None]
        self.mature = counted * [curve(problem.calendar.spawning_share(c, last)) for c in everyone]
        entries = [problem.curves.covering(node.legal, c) for c in everyone]
        # Immature animals of legal size count as legal, in the proportions in which their sex counts.
        by_sex = {
            category.sex: weight
            for category, weight in zip(problem.layout.categories, counted[:, 0], strict=True)
            if weight
        }
        self.legal = np.array(
            [
                by_sex.get(problem.layout.categories[c].sex, 0)
                * bool(entries[c])
                * np.prod(
                    [
                        np.ones(problem.layout.classes),
                        *(curve(problem.curves.schedule(each)[last]) for each in entries[c]),
                    ],
                    axis=0,
                )
                for c in everyone
            ]
        )
        years = problem.layout.span(node.reference_years, (*_KEY, "state_harvest", "reference_years"))
        self.reference = float((rule.evaluation.numbers()[years, 0].mean(axis=0) * self.mature).sum())

    def __call__(self, numbers: Array) -> float:
        node, mature = self.node, float((numbers * self.mature).sum())
        if not mature or mature < node.threshold * self.reference:
            return 0.0
        by_mature = node.rate * mature / max(self.reference, mature) * mature * node.mature_weight
        return min(by_mature, node.legal_rate * float((numbers * self.legal).sum()) * node.legal_weight)
