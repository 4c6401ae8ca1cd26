"""A year's growth that is applied more than once a year."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Evaluation
from gmacs.review.findings import Finding
from gmacs.spec.curves import Curve
from gmacs.spec.population import Growth
from gmacs.spec.size_functions import GROW_THROUGH_TIME

# Animals may molt this often in a year, on average, before it is worth saying.
_ONCE = 1.1


def _is_yearly(curve: Curve, problem: Problem) -> bool:
    """Whether it gives the increment over a time, which at a molt is one year. A curve with `times` is scaled."""
    if curve.times:
        return False
    if curve.use:
        return _is_yearly(problem.tree.find(curve.use, Curve), problem)
    return curve.curve in GROW_THROUGH_TIME or bool(curve.parsed_formula and "elapsed" in curve.parsed_formula.names)


def _is_fitted_to_molts(curve: Curve, problem: Problem) -> bool:
    """Data on growth count the molts in their time at liberty, so a rate that they estimate is for one molt."""
    if curve.use:
        return _is_fitted_to_molts(problem.tree.find(curve.use, Curve), problem)
    own = [problem.tree.origin(each) for name, each in curve.named_arguments() if name != "asymptotic_size"]
    return bool(problem.spec.data.increments or problem.spec.data.size_tags) and any(each.phase for each in own)


def yearly_growth_at_each_molt(problem: Problem) -> Iterator[Finding]:
    life_cycle, seasons = problem.life_cycle, problem.spec.seasons
    molts = [s for s in life_cycle.growth_seasons for _ in range(seasons[s].processes.count("growth"))]
    if len(molts) < 2:
        return
    at_start, said = Evaluation(problem.core, problem.start), set()
    for c in (c for c in problem.layout.everyone if c not in life_cycle.terminal):
        by_curve: dict[int, list[tuple[int, Growth]]] = {}
        for s in molts:
            curve = (growth := life_cycle.growth_of(c, s)).increment
            if curve and _is_yearly(curve, problem) and not _is_fitted_to_molts(curve, problem):
                by_curve.setdefault(problem.curves.schedule(curve)[0], []).append((s, growth))
        for uses in by_curve.values():
            count = float(np.sum([at_start.curve(life_cycle.molt(c, s)[0][0]) for s, _ in uses], axis=0).max())
            if count > _ONCE and (key := problem.tree.key(uses[0][1])) not in said:
                said.add(key)
                yield Finding(
                    (*key, "increment"),
                    f"is a year's growth, but is applied in full at each of {len(uses)} molts "
                    f"({', '.join(seasons[s].name for s, _ in uses)}), so animals grow up to {count:.2g} years' worth "
                    "in a year, unless its rate is for one molt; scale it with times, or give each season its own",
                )
