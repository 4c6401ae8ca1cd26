"""Revenue and cost in equilibrium."""

from __future__ import annotations

import numpy as np

from gmacs.core.inputs import Array
from gmacs.management.control_rule import ControlRule
from gmacs.management.stock_recruitment import Curve, Relation
from gmacs.spec.management import Economics


class Market:
    """Prices by category and size, and each fleet's cost for a unit of its fishing mortality."""

    def __init__(self, rule: ControlRule, node: Economics) -> None:
        problem, layout, prospect = rule.problem, rule.problem.layout, rule.prospect
        self.rule = rule
        self.prices = np.zeros((len(layout.categories), layout.classes))
        for category, curve in prospect.prices.items():
            self.prices[category] = rule.evaluation.curve(curve)
        self.costs = np.array(
            [node.cost.get(name, 0) * prospect.pattern.times_a_year(f) for f, name in enumerate(problem.layout.fleets)]
        )

    def revenue(self, rate: float, recruits: Array) -> float:
        outlook = self.rule.outlook
        return float((self.prices * outlook.landings(outlook.multipliers_at(rate), recruits)).sum())

    def cost(self, rate: float) -> float:
        outlook = self.rule.outlook
        return float(self.costs @ outlook.yearly_rates(outlook.multipliers_at(rate)).by_fleet)


def assumed_curve(rule: ControlRule, node: Economics, fitted: Curve | None) -> Curve | None:
    """The model's own, unless another is named. That has mean recruitment when no fleet fishes."""
    if node.recruitment is None:
        return fitted
    if node.recruitment == "mean":
        return None
    steepness = node.steepness or (fitted.relation.steepness if fitted else np.nan)
    pools = np.ones((len(rule.recruits), len(rule.problem.layout.population.areas)))
    unfished = np.full(len(rule.recruits), rule.unfished)
    return Curve(Relation(node.recruitment, steepness), 1, rule.recruits, pools, unfished)
