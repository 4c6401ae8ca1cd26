"""Start values taken from a fit, by name."""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Collection
from typing import NamedTuple

from gmacs.assembly.deviations import Group
from gmacs.assembly.problem import Problem
from gmacs.changes.nodes import Change, deviation_name, deviation_starts, listed, with_settings
from gmacs.core.inputs import Array
from gmacs.results.tables import natural
from gmacs.spec.parameters import to_scale

_FEW, _MOVED, _HELD = "few start values", "start values moved", "start values not held"


class Fitted(NamedTuple):
    """Another model, and the estimates of its parameters."""

    problem: Problem
    x: Array

    def values(self) -> dict[str, float]:
        """On the natural scale. A shared value stands for each parameter that has it."""
        return {
            name: natural(float(self.x[each.position]), each.unknown.scale)
            for name, each in self.problem.estimates.declared.items()
            if each.position is not None
        }


def started(problem: Problem, fitted: Fitted, only: Collection[str] | None = None) -> Change:
    """Each estimated parameter, or `only` those named, starts at its estimate in the fit if it has one there."""
    spec, tree, values = problem.spec, problem.tree, fitted.values()
    theirs = {group.path: group for group in fitted.problem.groups}
    for group in problem.groups:
        if group.path in theirs:
            values |= _recoded(group, theirs[group.path], fitted, values)
    estimated = {name: each for name, each in problem.estimates.declared.items() if each.position is not None}
    deviations, touched, moved = deviation_starts(problem), set[str](), []
    for name, each in estimated.items():
        if name not in values or (only is not None and name not in only):
            continue
        unknown, estimate = each.unknown, each.estimate
        lower, upper = (estimate.bounds or (-math.inf, math.inf)) if estimate else (unknown.lower, unknown.upper)
        value = min(max(values[name], lower), upper)
        possible = math.isfinite(to_scale(value, unknown.scale))
        if not (possible and math.isclose(value, values[name], rel_tol=1e-9, abs_tol=1e-12)):
            moved.append(name)
        if possible and estimate:
            spec = with_settings(spec, tree.key(tree.nodes[name]), {"start": value})
        elif possible:
            path, label = deviation_name(problem, name)
            deviations[path][label] = value
            touched.add(path)
    for path in touched:
        spec = with_settings(spec, tree.key(tree.nodes[path]), {"start": deviations[path]})
    if only is not None:
        return Change(spec, {})
    lacking = [name for name in estimated if name not in values]
    title = fitted.problem.spec.name
    doubtful = 2 * len(lacking) > len(estimated) or (lacking and title != spec.name)
    few = (
        f"the fit to start from, of {title}, has only {len(estimated) - len(lacking)} "
        f"of this model's {len(estimated)} parameters; these keep their own start values: {listed(lacking)}"
    )
    outside = f"the fit to start from is outside this model's bounds, so these start within them: {listed(moved)}"
    notes = {_FEW: few if doubtful else "", _MOVED: outside if moved else "", _HELD: _held_elsewhere(problem, values)}
    return Change(spec, notes)


def _held_elsewhere(problem: Problem, values: dict[str, float]) -> str:
    """A warning of the parameters that a map holds at other values than the fit's estimates."""
    differing = []
    for name, each in problem.estimates.declared.items():
        if each.position is None and each.unknown.phase and name in values:
            own = natural(each.unknown.start, each.unknown.scale)
            if not math.isclose(own, values[name], rel_tol=1e-6, abs_tol=1e-9):
                differing.append(f"{name} at {own:.4g} (not {values[name]:.4g})")
    note = "these are held at the model's own values, and not at those of the fit to start from"
    return f"{note}: {listed(differing)}; to choose a value, use fix" if differing else ""


def _recoded(ours: Group, theirs: Group, fitted: Fitted, values: dict[str, float]) -> dict[str, float]:
    """Values with the same effects, where one model has a walk's steps or centres its deviations and the other not."""
    walks, walked = (group.node.process == "random_walk" for group in (ours, theirs))
    if (walks, ours.node.centred) == (walked, theirs.node.centred):
        return {}
    own = deviation_starts(fitted.problem)[theirs.path]
    found = {label: values.get(f"{theirs.path}[{label}]", start) for label, start in own.items()}
    if theirs.node.centred:
        found = _centred(found)
    if walked and not walks:
        for stretch in theirs.stretches:
            labels = [each.label for each in stretch]
            found |= zip(labels, itertools.accumulate([found[label] for label in labels]), strict=True)
    elif walks and not walked:
        for stretch in ours.stretches:
            labels = [each.label for each in stretch if each.label in found]
            levels = itertools.pairwise([0.0, *(found[label] for label in labels)])
            found |= zip(labels, (after - before for before, after in levels), strict=True)
    found = {each.label: found[each.label] for each in ours.members if each.label in found}
    # Centred deviations with any other mean would start under a heavy penalty.
    found = _centred(found) if ours.node.centred and found else found
    return {f"{ours.path}[{label}]": value for label, value in found.items()}


def _centred(values: dict[str, float]) -> dict[str, float]:
    mean = statistics.fmean(values.values())
    return {label: value - mean for label, value in values.items()}


def new_or_random(before: Problem, after: Problem) -> set[str]:
    """The parameters that making groups random has added, freed or redefined."""
    was = {group.path: group.node for group in before.groups}
    redefined = (group for group in after.groups if group.node.random and was.get(group.path) != group.node)
    known = {name for name, each in before.estimates.declared.items() if each.position is not None}
    return (after.estimates.declared.keys() - known) | {
        f"{group.path}[{each.label}]" for group in redefined for each in group.members
    }
