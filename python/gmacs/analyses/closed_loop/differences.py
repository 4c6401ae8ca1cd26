"""The model of the true stock: a fitted one, with an operating model's changes and room for future deviations."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gmacs.analyses.advice.plans import PROCESSES
from gmacs.analyses.advice.processes import extended, heeding
from gmacs.assembly.problem import Problem
from gmacs.changes.next_year.labels import labelled
from gmacs.core.inputs import Array
from gmacs.errors import Key, SpecError, not_one_of
from gmacs.spec.data import IndexSeries
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations, Parameter, Variation
from gmacs.spec.strategies import SCHEDULED, OperatingModel, Shift
from gmacs.spec.tree import node_at, replaced

_MORTALITY: Key = ("natural_mortality_multiplier",)


class Differences(NamedTuple):
    """`recruits` multiplies each year's recruitment, and `fishing` each year's F of each fleet.

    `renamed` has the sets of deviations whose names change because a second set is put beside them.
    """

    spec: Spec
    recruits: Array
    fishing: Array
    renamed: dict[str, str]


def differences(fitted: Problem, node: OperatingModel, key: Key, going_on: list[Key], years: range) -> Differences:
    """`going_on` has the keys of the random deviations that get a value in each of the future `years`."""
    spec, layout = labelled(fitted.spec), fitted.layout
    for place in going_on:
        spec = replaced(spec, place, extended(node_at(spec, place), layout.years, years[-1]))
    recruits, fishing = np.ones(len(years)), np.ones((len(years), len(layout.fleets)))
    directed = fitted.prospects["reference"].conditions.directed
    others = {f"fleets.{name}.fishing": f for f, name in enumerate(layout.fleets) if f not in directed}
    others = {name: f for name, f in others.items() if fitted.fleets.seasons_fished(f)}
    by_place: dict[Key, Array] = {}
    for k, shift in enumerate(node.changes):
        multipliers = _multipliers(shift, years, (*key, "changes", k))
        if shift.of == "recruitment":
            recruits *= multipliers
        elif shift.of in others:
            fishing[:, others[shift.of]] *= multipliers
        else:
            place = _place(fitted, shift.of, (*key, "changes", k, "of"), list(others))
            by_place[place] = by_place.get(place, 1) * multipliers
    renamed = {}
    for place, multipliers in by_place.items():
        spec = _with_a_parameter_at(spec, place)
        owner: Variation = node_at(spec, place)
        if len(owner.deviations) == 1:
            path = fitted.tree.name(node_at(fitted.spec, place))
            renamed[f"{path}.deviations"] = f"{path}.deviations[1]"
        # Fixed deviations act on top of any block, which a new block would displace.
        shifts = Deviations(years=((years[0], years[-1]),), start=tuple(map(math.log, multipliers)), phase=0)
        spec = replaced(spec, (*place, "deviations"), (*owner.deviations, shifts))
    return Differences(heeding(spec, [*going_on, *by_place]), recruits, fishing, renamed)


def _multipliers(shift: Shift, years: range, key: Key) -> Array:
    if shift.from_year is not None and shift.from_year < years[0]:
        raise SpecError((*key, "from_year"), f"expected {years[0]} or later: the past is as it was fitted")
    return np.array([shift.multiplier(year, years[0]) for year in years])


def _changeable(problem: Problem) -> Iterator[tuple[str, Key]]:
    tree = problem.tree
    yield "natural_mortality", _MORTALITY
    for series in dict.fromkeys(row.series for row in problem.spec.data.indices):
        yield f"indices.{series}.catchability", ("indices", series, "catchability", 0)
    for node in tree.of_type(Variation):
        key = tree.key(node)
        acts = key[0] in (*PROCESSES, *SCHEDULED, "parameters") and not {
            "fishing",
            "deviations",
            "process_error",
        } & set(key)
        if acts and (key[0] != "recruitment" or key[1] == "sizes" or key[-1] in ("steepness", "compensation")):
            yield tree.name(node), key


def _place(problem: Problem, name: str, key: Key, fleets: list[str]) -> Key:
    known: dict[str, Key] = {}
    for each, place in _changeable(problem):
        known.setdefault(each, place)
    if name not in known:
        raise SpecError(key, not_one_of(name, ["recruitment", *fleets, *known], "thing to change"))
    return known[name]


def _with_a_parameter_at(spec: Spec, place: Key) -> Spec:
    """A model without a multiplier of M, or an index whose catchability is analytic, is given a factor of one."""
    one = Parameter(start=1, phase=0)
    if place == _MORTALITY and spec.natural_mortality_multiplier is None:
        return spec.model_copy(update={"natural_mortality_multiplier": one})
    if place[0] == "indices" and place[2:] == ("catchability", 0):
        options = spec.indices.get(str(place[1])) or IndexSeries()
        if not options.catchability:
            options = options.model_copy(update={"catchability": (one,), "analytic_catchability": True})
            return spec.model_copy(update={"indices": {**spec.indices, place[1]: options}})
    return spec
