"""The true stock's random effects in future years, and its random numbers."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmacs.analyses.advice import processes
from gmacs.analyses.refits import stream
from gmacs.assembly.deviations import Group
from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.core.records.schedules import NONE
from gmacs.errors import Key, SpecError
from gmacs.results.process_error import equally_correlated


@dataclass(frozen=True)
class Luck:
    """One replicate's random numbers. Each source has its own in each year, whatever else is or is not drawn."""

    seed: int
    replicate: int

    def of(self, source: str, t: int) -> np.random.Generator:
        return stream(self.seed, self.replicate, t, zlib.crc32(source.encode("utf-8", "replace")), 1)

    def normal(self, source: str, count: int) -> Array:
        return np.array([self.of(source, t).standard_normal() for t in range(count)])

    def lognormal(self, source: str, count: int, cv: float) -> Array:
        """Yearly multipliers with a mean of one."""
        sd = math.sqrt(math.log1p(cv * cv))
        return np.exp(sd * self.normal(source, count) - sd * sd / 2) if cv else np.ones(count)


class GoingOn(NamedTuple):
    """The random deviations of parameters and curves, and those of the F of fleets that are not directed."""

    of_parameters: list[Group]
    of_fleets: dict[int, Group]


def going_on(problem: Problem, key: Key) -> GoingOn:
    """The random groups that go on. Recruitment is drawn as in a projection, and the TAC sets the directed F."""
    found, layout = GoingOn(processes.going_on(problem), {}), problem.layout
    refused = [each for each in found.of_parameters if each.node.centred and len(each.positions) < len(each.members)]
    for group in (each for each in problem.groups if each.node.random):
        place = problem.tree.key(group.node)
        if place[0] == "fleets" and place[2] == "fishing":
            f = layout.fleets.index(str(place[1]))
            if f in problem.prospects["reference"].conditions.directed and place[3:] == ("deviations",):
                continue
            found.of_fleets[f] = group
            if place[3:] != ("deviations",) or any("," in each.label for each in group.members):
                refused.append(group)
    for each in problem.correlations:
        fishing = [group for group in each.groups if any(group is own for own in found.of_fleets.values())]
        refused += fishing if any(group is own for group in each.groups for own in found.of_parameters) else []
    if refused:
        reason = f"the random deviations {refused[0].path} cannot be drawn for future years; set process_error = false"
        raise SpecError(key, reason)
    return found


def past_values(group: Group, fitted: Evaluation) -> Array:
    """As they act, after any centring. A random walk's are its steps."""
    values = fitted.values([each.value for each in group.members])
    return np.asarray(values - values.mean() * group.node.centred)


def fishing_multipliers(
    groups: Mapping[int, Group], problem: Problem, fitted: Evaluation, luck: Luck, averaged: range, years: range
) -> Iterator[tuple[int, Array]]:
    """Each fleet's F in future years, over its mean in the `averaged` years in which it fished."""
    surprises = {each.path: luck.normal(each.path, years[-1] - processes.last_year(each)) for each in groups.values()}
    for correlation in problem.correlations:
        if paths := [group.path for group in correlation.groups if group.path in surprises]:
            count = min(len(years), *(len(surprises[path]) for path in paths))
            apart = np.array([surprises[path][-count:] for path in paths])
            for path, own in zip(paths, equally_correlated(apart, fitted.value(correlation.value)), strict=True):
                surprises[path][-count:] = own
    for f, group in groups.items():
        known, values = [int(each.label) for each in group.members], past_values(group, fitted).tolist()
        sd, kept = fitted.values([NONE if each is None else each for each in (group.members[-1].sd, group.correlation)])
        for surprise in surprises[group.path]:
            values.append(kept * values[-1] + sd * math.sqrt(1 - kept**2) * surprise)
        levels = np.exp(np.cumsum(values) if group.node.process == "random_walk" else values)
        level = dict(zip([*known, *range(known[-1] + 1, years[-1] + 1)], levels.tolist(), strict=True))
        usual = [level[year] for year in known if year in averaged] or [1.0]
        yield f, np.array([level[year] for year in years]) * len(usual) / sum(usual)
