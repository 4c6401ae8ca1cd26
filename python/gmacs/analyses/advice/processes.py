"""Random effects carried on into the years of a projection, each as its own process."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import get_args

import numpy as np

from gmacs.analyses.advice.plans import PROCESSES
from gmacs.assembly.deviations import Group
from gmacs.assembly.problem import Problem
from gmacs.changes.next_year.labels import labelled
from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.errors import InputError, Key, SpecError
from gmacs.management.control_rule import ControlRule
from gmacs.results.process_error import correlate, draw
from gmacs.spec.management import Changing, Management
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations
from gmacs.spec.strategies import SCHEDULED
from gmacs.spec.tree import node_at, replaced


def going_on(problem: Problem) -> list[Group]:
    """The random sets that reach the last year. Recruits are drawn by their own method, and the strategy sets F."""

    def goes_on(group: Group) -> bool:
        key = problem.tree.key(group.node)
        of_recruits = key[0] == "recruitment" and key[1] != "sizes" and "stock_recruitment" not in key
        if of_recruits or key[0] == "initial" or "fishing" in key[2:3]:
            return False
        # A covariate that acts with a lag may need no value for the last year.
        return key[0] == "readings" or last_year(group) >= problem.layout.years[-1]

    return [group for group in problem.groups if group.node.random and group.positions and goes_on(group)]


def last_year(group: Group) -> int:
    return max(each.year or 0 for each in group.members)


def extended(node: Deviations, past: range, end: int) -> Deviations:
    """With a deviation in each year up to `end`. Centring would let those move the past ones, so it is dropped."""
    spans = sorted(node.years or ((past[0] + (node.process == "random_walk"), past[-1]),))
    years = tuple((span[0], max(int(span[1]), end)) if span == spans[-1] else span for span in node.years or spans)
    return node.model_copy(update={"years": years, "centred": False})


def heeding(spec: Spec, places: list[Key]) -> Spec:
    """By ADMB's conventions, a change in future years acts only in the processes that are listed."""
    management = spec.management or Management()
    if not management.follows_admb:
        return spec
    changing = set(management.projection.changing)
    for place in places:
        if place[0] in PROCESSES:
            changing.add("growth" if place[:2] == ("recruitment", "sizes") else PROCESSES[str(place[0])])
        if place[0] in ("parameters", "curves") or place[0] not in (*PROCESSES, *SCHEDULED):
            # It may serve any process.
            changing |= set(get_args(Changing))
    changed: Spec = replaced(spec, ("management", "projection", "changing"), tuple(sorted(changing)))
    return changed


def draw_future(problem: Problem, x: Array, lasts: Mapping[str, int], noise: Callable[[str, int, int], Array]) -> None:
    """Put into `x` the deviations of each named set after its last fitted year.

    `noise` gives standard normal numbers for a set, a count of years ahead, and how many are wanted.
    """
    groups = [group for group in problem.groups if group.path in lasts]
    known, innovations = Evaluation(problem.core, x), np.zeros(len(x))
    for group in groups:
        by_year: dict[int, list[int]] = {}
        for each in group.members:
            if (ahead := (each.year or 0) - lasts[group.path] - 1) >= 0:
                by_year.setdefault(ahead, []).append(each.position or 0)
        for ahead, places in by_year.items():
            innovations[places] = noise(group.path, ahead, len(places))
    correlate(problem, known, innovations)
    for group in groups:
        # An sd may have deviations of its own, which have just been drawn.
        known = Evaluation(problem.core, x) if len(group.sds) > 1 else known
        draw(group, known, x, innovations, lasts[group.path])


class Processes:
    """A model whose random effects have future years. Each future is a draw of those, given the past ones."""

    def __init__(self, fitted: Problem, years: int) -> None:
        groups, spec, past = going_on(fitted), labelled(fitted.spec), fitted.layout.years
        places = [fitted.tree.key(group.node) for group in groups]
        for place in places:
            spec = replaced(spec, place, extended(node_at(spec, place), past, past[-1] + years))
        try:
            self.problem = problem = Problem(heeding(spec, places))
        except SpecError as error:
            raise InputError(f"the random effects cannot go on into future years: {error}") from None
        self._lasts = {group.path: last_year(group) for group in groups}
        self._known = [problem.position[name] for name in fitted.names]

    def parameters(self, fitted: Array, rng: np.random.Generator) -> Array:
        x = self.problem.start.copy()
        x[self._known] = fitted
        draw_future(self.problem, x, self._lasts, lambda _path, _ahead, count: rng.standard_normal(count))
        return x

    def rule(self, fitted: ControlRule, x: Array, rng: np.random.Generator) -> ControlRule:
        """One future's dynamics, with the fit's reference points and its limit for the first year."""
        rule = ControlRule(self.problem, Evaluation(self.problem.core, self.parameters(x, rng)), targets=fitted.targets)
        rule.now = fitted.now
        return rule


@lru_cache(maxsize=1)
def processes_of(problem: Problem, years: int) -> Processes | None:
    return Processes(problem, years) if years and going_on(problem) else None
