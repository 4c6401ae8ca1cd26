"""The true stock's random effects in future years, and its random numbers."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gmacs.analyses.refits import stream
from gmacs.assembly.deviations import Group
from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Evaluation
from gmacs.core.inputs import Array
from gmacs.errors import Key, SpecError
from gmacs.spec.parameters import Variation
from gmacs.spec.tree import node_at

# The settings of deviations that `drawn_on` allows for. Any other would make it draw from the wrong process.
_KNOWN = {
    *("years", "process", "sd", "correlation", "random", "group", "effect", "start", "bounds", "phase", "weight"),
    *("centred", "mean_penalty", "square_penalty", "smoothness"),
}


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
    found, layout = GoingOn([], {}), problem.layout
    for group in (each for each in problem.groups if each.node.random):
        place, labels = problem.tree.key(group.node), [each.label for each in group.members]
        of_fleet = place[0] == "fleets" and place[2:] == ("fishing", "deviations")
        f = layout.fleets.index(str(place[1])) if of_fleet else None
        of_recruits = place[0] == "recruitment" and place[1] != "sizes" and "stock_recruitment" not in place
        if place[0] == "initial" or of_recruits or f in problem.prospects["reference"].conditions.directed:
            continue
        of_parameter = isinstance(place[-1], int) and isinstance(node_at(problem.spec, place[:-2]), Variation)
        if (
            not (of_fleet or (of_parameter and "fishing" not in place))
            or not all(label.removeprefix("-").isdecimal() for label in labels)
            or {name for name, value in group.node if value != type(group.node).model_fields[name].default} - _KNOWN
            or (group.node.centred and len(group.positions) < len(labels))
        ):
            reason = f"the random deviations {group.path} cannot be drawn for future years; set process_error = false"
            raise SpecError(key, reason)
        if f is not None:
            found.of_fleets[f] = group
        elif int(labels[-1]) >= layout.years[-1]:
            found.of_parameters.append(group)
    return found


def past_values(group: Group, fitted: Evaluation) -> Array:
    """As they act, after any centring. A random walk's are its steps."""
    values = fitted.values([each.value for each in group.members])
    return np.asarray(values - values.mean() * group.node.centred)


def drawn_on(group: Group, fitted: Evaluation, luck: Luck, count: int) -> Array:
    """The next `count` deviations of its process, given the last. A random walk's are its steps."""
    last = group.members[-1]
    assert last.sd is not None
    sd, correlation = fitted.value(last.sd), 0.0 if group.correlation is None else fitted.value(group.correlation)
    values = [float(past_values(group, fitted)[-1])]
    for surprise in luck.normal(group.path, count):
        values.append(correlation * values[-1] + sd * math.sqrt(1 - correlation**2) * surprise)
    return np.array(values[1:])


def fishing_multipliers(group: Group, fitted: Evaluation, luck: Luck, averaged: range, years: range) -> Array:
    """A fleet's F in future years, over its mean in the `averaged` years in which it fished."""
    known = [int(each.label) for each in group.members]
    since = range(known[-1] + 1, years[-1] + 1)
    values = np.concatenate([past_values(group, fitted), drawn_on(group, fitted, luck, len(since))])
    if group.node.process == "random_walk":
        values = np.cumsum(values)
    level = dict(zip([*known, *since], np.exp(values).tolist(), strict=True))
    usual = [level[year] for year in known if year in averaged] or [1.0]
    return np.array([level[year] * len(usual) / sum(usual) for year in years])
