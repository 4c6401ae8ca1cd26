"""What every change needs: a parameter's settings changed without touching its neighbours, and a map kept true."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from gmacs.assembly.problem import Problem
from gmacs.errors import Key, SpecError
from gmacs.spec.map import Map
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Block, Deviations, Parameter
from gmacs.spec.tree import node_at, replaced

Labels = dict[str, str | None]


class Change(NamedTuple):
    """`notes` are warnings by subject. One whose subject is a parameter is dropped when that is changed again."""

    spec: Spec
    notes: dict[str, str]


def listed(names: Collection[str]) -> str:
    return ", ".join(list(names)[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def with_settings(spec: Spec, key: Key, settings: Mapping[str, Any]) -> Spec:
    """Change one node. A parameter's blocks keep what they inherited from it."""
    old = node_at(spec, key)
    new = old.model_copy(update=settings)
    if isinstance(new, Parameter) and new.model_extra and not new.formula:
        # A formula's own parameters go with it.
        new.model_extra.clear()
    if isinstance(old, Parameter) and old.blocks:
        new = new.model_copy(update={"blocks": tuple(_as_before(block, old, new) for block in old.blocks)})
    changed: Spec = replaced(spec, key, new)
    return changed


def _as_before(block: Block, old: Parameter, new: Parameter) -> Block:
    """All but its scale, which must be that of the value that it replaces."""
    before, after = block.completed(old), block.completed(new)
    kept = {name: getattr(before, name) for name in ("start", "bounds", "phase", "prior")}
    kept = {name: value for name, value in kept.items() if value != getattr(after, name)}
    if kept.get("bounds", ()) is None:
        kept["bounds"] = (-math.inf, math.inf)
    return block.model_copy(update=kept)


def deviation_starts(problem: Problem) -> dict[str, dict[str, float]]:
    """For each set of deviations, the start value of each by its label."""
    found: dict[str, dict[str, float]] = {}
    for name, each in problem.estimates.declared.items():
        if each.estimate is None:
            path, label = deviation_name(problem, name)
            found.setdefault(path, {})[label] = each.unknown.start
    return found


def held_sets(problem: Problem) -> list[str]:
    """The sets of deviations that are not random, and whose every member is fixed or held by name."""
    held = problem.spec.map.held if problem.spec.map else ()
    random = {group.path for group in problem.groups if group.node.random}
    sets = deviation_starts(problem) if held else {}
    return [path for path, own in sets.items() if path not in random and {f"{path}[{x}]" for x in own} <= set(held)]


def centring_notes(problem: Problem, starts: Mapping[str, Mapping[str, float]], labels: Labels) -> dict[str, str]:
    """Warnings that deviations which are newly held, or at new values, act only after their mean is taken off."""
    notes, before, was = {}, deviation_starts(problem), labels_of(problem.spec)
    for path, own in starts.items():
        node, names = problem.tree.nodes[path], [f"{path}[{label}]" for label in own]
        held = [name for name in names if labels.get(name, name) is None]
        changed = own != before[path] or any(was.get(name, name) is not None for name in held)
        if not (isinstance(node, Deviations) and node.centred and changed):
            continue
        exact = len(held) == len(names) and abs(sum(own.values())) < 1e-6 * len(own)
        note = (
            f"{path} are centred, so the effect of a fixed one is its value less the mean of them all; "
            f'for the value itself, update "{path}.centred" to False'
        )
        notes[f"{path}.centred"] = "" if exact else note
    return notes


def deviation_name(problem: Problem, name: str) -> tuple[str, str]:
    """The name of a deviation's set, and its own label."""
    node, label = problem.tree.deviation(name)
    assert node is not None
    return problem.tree.name(node), label


def with_labelled_starts(problem: Problem) -> Spec:
    """A list of start values would no longer fit if years came or went, so each gets its label."""
    spec, tree = problem.spec, problem.tree
    for path, starts in deviation_starts(problem).items():
        node = tree.nodes[path]
        if isinstance(node, Deviations) and isinstance(node.start, tuple):
            spec = with_settings(spec, tree.key(node), {"start": starts})
    return spec


def labels_of(spec: Spec) -> Labels:
    return spec.map.labels if spec.map else {}


def with_labels(spec: Spec, labels: Labels) -> Spec:
    return spec.model_copy(update={"map": Map.of(labels)})


def unlabelled(labels: Labels, names: Collection[str]) -> Labels:
    """Without these parameters. A shared value that was named after one of them takes the name of the next."""
    rest = {name: label for name, label in labels.items() if name not in names}
    heirs = {label: name for name, label in reversed(rest.items()) if label in names}
    return {name: heirs.get(label, label) for name, label in rest.items()}


def with_map_in_step(before: Problem, spec: Spec) -> Change:
    """The map lets go of parameters that a change has removed, fixed or freed."""
    labels = labels_of(spec)
    try:
        declared = Problem(with_labels(spec, {})).estimates.declared if labels else {}
    except SpecError:
        # The fault is reported, with its place, when the model is made.
        return Change(spec, {})
    was = before.estimates.declared
    gone = [name for name in labels if name in was and name not in declared]
    switched = [
        name
        for name in labels
        if name in was and name in declared and bool(was[name].unknown.phase) != bool(declared[name].unknown.phase)
    ]
    note = f"these were held or shared, but the changed model has no parameters of those names: {listed(gone)}"
    return Change(with_labels(spec, unlabelled(labels, gone + switched)), {note: note} if gone else {})
