"""Fixing parameters and freeing them, by name."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from numbers import Real
from typing import Any

from gmacs.assembly.problem import Problem
from gmacs.changes.document import by_index, plain
from gmacs.changes.nodes import (
    Change,
    centring_notes,
    deviation_name,
    deviation_starts,
    labels_of,
    listed,
    unlabelled,
    with_labels,
    with_settings,
)
from gmacs.errors import InputError, SpecError, not_one_of
from gmacs.results.tables import natural
from gmacs.spec.model import validated_part
from gmacs.spec.parameters import Deviations, Estimate, Mirroring, Parameter
from gmacs.spec.tree import node_at

# A name, several, or names with a value for each.
Request = str | Iterable[str] | Mapping[str, Any]
_OWN = ("start", "bounds", "phase", "scale", "prior", "square_penalty")


def mirrors(problem: Problem) -> dict[str, Mirroring]:
    """The parameters, blocks and covariates that take their value from another, or from a formula."""
    nodes = problem.tree.nodes.items()
    return {name: node for name, node in nodes if isinstance(node, Mirroring) and (node.same_as or formula_of(node))}


def formula_of(node: Mirroring) -> str | None:
    return node.formula if isinstance(node, Parameter) else None


def under(prefix: str, names: Iterable[str]) -> list[str]:
    return [name for name in names if name == prefix or name.startswith((f"{prefix}.", f"{prefix}["))]


def elements(prefix: str, names: Iterable[str]) -> list[str]:
    """Those of a set of deviations or a list of parameters, in order."""
    return [name for name in names if name.startswith(f"{prefix}[") and name.find("]", len(prefix)) == len(name) - 1]


def by_element(key: str, given: Any, names: Collection[str]) -> dict[str, Any] | None:
    """The values of a pandas Series by full name. Its index has full names, or what stands in their brackets."""
    if (labelled := by_index(key, given)) is None:
        return None
    known = {name.removesuffix("]").rpartition("[")[2]: name for name in names} | {name: name for name in names}
    for label in labelled:
        if label not in known:
            raise InputError(
                f'{key}: the index of the series has "{label}", which is none of {listed(names)}; '
                "to go by position, give a list"
            )
    return {known[label]: value for label, value in labelled.items()}


def start_of(problem: Problem, name: str) -> float:
    """On the natural scale."""
    each = problem.estimates.declared[name]
    if each.position is not None and problem.start[each.position] != each.unknown.start:
        return natural(float(problem.start[each.position]), each.unknown.scale)
    return each.unknown.start if each.estimate is None else each.estimate.start or 0.0


def _number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name}: expected a finite number, found {value!r}")
    return float(value)


class _Editor:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.tree, self.spec = problem, problem.tree, problem.spec
        self.declared, self.mirrors = problem.estimates.declared, mirrors(problem)
        self.labels = labels_of(problem.spec)
        self.starts = deviation_starts(problem)
        self.notes: dict[str, str] = {}
        self.replaced: list[str] = []

    def requests(self, request: Request) -> Iterator[tuple[str, Any]]:
        """Each parameter that is asked for, with its value."""
        if not isinstance(request, Iterable):
            raise InputError(f"expected names of parameters, or a dictionary by name; found {request!r}")
        asked = (
            request.items()
            if hasattr(request, "items")
            else dict.fromkeys([request] if isinstance(request, str) else request).items()
        )
        for name, given in asked:
            value = plain(given)
            names = self._named(str(name), whole_branch=value is None)
            if (labelled := by_element(str(name), given, names)) is not None:
                yield from labelled.items()
                continue
            if isinstance(value, list) and len(value) != len(names):
                raise InputError(f"{name}: expected one number, or {len(names)} of them; found {len(value)}")
            yield from zip(names, value if isinstance(value, list) else [value] * len(names), strict=True)

    def _named(self, name: str, *, whole_branch: bool) -> list[str]:
        """Without a value to give them, the start of a name stands for every parameter below it."""
        known = self.declared.keys() | self.mirrors.keys()
        if self.spec.map and name in self.spec.map.shared and name not in known:
            return list(self.spec.map.shared[name])
        for full in (name, f"parameters.{name}"):
            if full in known:
                return [full]
        below = under(name, self.declared)
        if name in self.starts or not (whole_branch and below):
            if found := [f"{name}.value"] if f"{name}.value" in known else elements(name, self.declared):
                return found
            if below:
                raise InputError(f'"{name}" has several parameters; give a value to one of: {listed(below)}')
            raise InputError(not_one_of(name, (*self.declared, *self.mirrors, *self.starts), "parameter"))
        return below

    def set(self, name: str, settings: Mapping[str, Any]) -> None:
        if inner := [each for each in self.replaced if name.startswith(f"{each}.")]:
            raise InputError(f"{name} is a part of the formula of {inner[0]}, which is being replaced")
        if name in self.mirrors and formula_of(self.mirrors[name]):
            self.replaced.append(name)
            settings = {**settings, "formula": None}
        self.spec = with_settings(self.spec, self.tree.key(self.tree.nodes[name]), settings)

    def deviations(self, path: str) -> Deviations:
        node: Deviations = node_at(self.spec, self.tree.key(self.tree.nodes[path]))
        return node

    def start_deviation(self, name: str, value: float) -> None:
        path, label = deviation_name(self.problem, name)
        if value != self.starts[path][label]:
            self.starts[path] = self.starts[path] | {label: value}
            self.set(path, {"start": self.starts[path]})

    def origin(self, name: str, *, has_value: bool) -> str | None:
        """The parameter whose value a mirror has; None if that is not one number."""
        other = self.mirrors[name]
        if formula_of(other) and not has_value:
            raise InputError(f"{name} is a formula; give it a value in its place, or name one of its parameters")
        if formula_of(other):
            return None
        while other.same_as:
            other = self.tree.mirrored(other)
            if isinstance(other, Parameter) and (other.varies or other.offset_from or other.formula):
                about = f"{self.tree.name(other)}, which changes through time or is computed from others"
                if not has_value:
                    raise InputError(f"{name} mirrors {about}; give it a value, or describe it anew with update")
                self.notes[name] = f"{name} has stopped following {about}"
                return None
        return self.tree.name(other)

    def own_settings(self, name: str, *, has_value: bool) -> dict[str, Any]:
        """Those with which a mirror becomes a parameter of its own: the settings of what it mirrors."""
        origin = self.origin(name, has_value=has_value)
        node, whole = self.mirrors[name], self.declared[origin].estimate if origin else None
        if origin is None or whole is None:
            return {"same_as": None}
        settings = {field: getattr(whole, field) for field in _OWN if field in whole.model_fields_set}
        if not isinstance(node, Parameter) or node.varies:
            # Its scale is settled by the value that it replaces, or by its own changes through time.
            settings.pop("scale", None)
            if whole.scale != "natural" and whole.prior and whole.prior.on_estimation_scale:
                raise InputError(f"{name}: its prior would be on another scale; describe it anew with update")
        return settings | {"same_as": None, "start": start_of(self.problem, origin)}

    def change(self) -> Change:
        return Change(with_labels(self.spec, self.labels), self.notes)


def fixed(problem: Problem, request: Request) -> Change:
    """Each at the value given, or at its start. Only what is named is fixed, and not its blocks or deviations."""
    editor = _Editor(problem)
    for name, given in editor.requests(request):
        value = None if given is None else _number(name, given)
        editor.labels = unlabelled(editor.labels, [name]) if name in editor.labels else editor.labels
        if name in editor.mirrors:
            origin = editor.origin(name, has_value=value is not None)
            start = start_of(problem, origin) if origin and value is None else value
            editor.set(name, {"same_as": None, "start": start, "phase": 0})
        elif editor.declared[name].estimate is None:
            editor.start_deviation(name, start_of(problem, name) if value is None else value)
            # Held by name, as making its group random overrides a phase of 0.
            editor.labels[name] = None
        else:
            editor.set(name, {"start": start_of(problem, name) if value is None else value, "phase": 0})
        if name.endswith(".sd") and name.removesuffix(".sd") in editor.starts:
            # Otherwise making the group random would estimate it again.
            editor.labels[name] = None
    for path in editor.starts:
        _fix_whole_set(editor, path)
    editor.notes |= centring_notes(problem, editor.starts, editor.labels)
    return editor.change()


def _fix_whole_set(editor: _Editor, path: str) -> None:
    """Once every deviation of a set is fixed, nothing is left to estimate their sd and correlation from."""
    names = [f"{path}[{label}]" for label in editor.starts[path]]
    newly = any(editor.declared[name].position is not None for name in names)
    if not newly or any(editor.labels.get(name, name) is not None for name in names):
        return
    node = editor.deviations(path)
    if not node.random:
        editor.set(path, {"phase": 0})
    for field in ("sd", "correlation"):
        name, own = f"{path}.{field}", getattr(node, field)
        if own and own.phase and not own.same_as and name not in editor.labels:
            editor.set(name, {"phase": 0})
            editor.notes[name] = f"{name} is fixed at its start, as all of those deviations are fixed"


def freed(problem: Problem, request: Request) -> Change:
    """Each from its present value, or from a start or a table of settings that is given. It joins the last phase."""
    editor, phase = _Editor(problem), int(problem.phases.max(initial=1))
    unbounded = []
    for name, given in editor.requests(request):
        settings = _settings(name, given)
        if name in editor.declared and editor.declared[name].estimate is None:
            _free_deviation(editor, name, settings, phase)
        else:
            own = (
                editor.own_settings(name, has_value="start" in settings)
                if name in editor.mirrors
                else {"start": start_of(problem, name)}
            )
            was = editor.mirrors.get(name) or editor.declared[name].estimate
            assert was is not None
            now = was.model_copy(update=own | settings)
            editor.set(name, own | {"phase": now.phase or phase} | settings)
            if not (name in problem.position or now.bounds or now.prior or now.scale != "natural"):
                unbounded.append(name)
        editor.labels = unlabelled(editor.labels, [name]) if name in editor.labels else editor.labels
    if unbounded:
        note = f"freed without bounds or a prior, so any value is allowed, even one below zero: {listed(unbounded)}"
        editor.notes.setdefault(unbounded[0], note)
    return editor.change()


def _settings(name: str, given: Any) -> dict[str, Any]:
    if not isinstance(given, dict):
        return {} if given is None else {"start": _number(name, given)}
    for key in given.keys() - _OWN:
        raise InputError(f"{name}: {not_one_of(str(key), _OWN, 'setting')}")
    if given.get("phase", 1) == 0:
        raise InputError(f"{name}: phase 0 would fix it")
    try:
        read = validated_part(Estimate, given)
    except SpecError as error:
        raise InputError(f"{name}: {error}") from None
    return {key: getattr(read, key) for key in given}


def _free_deviation(editor: _Editor, name: str, settings: Mapping[str, Any], phase: int) -> None:
    path, _ = deviation_name(editor.problem, name)
    if settings.keys() - {"start"}:
        raise InputError(f"{name}: a deviation has only a start value of its own; use update for the rest of {path}")
    editor.start_deviation(name, settings.get("start", start_of(editor.problem, name)))
    if not editor.deviations(path).phase:
        editor.set(path, {"phase": phase})
        editor.labels |= {f"{path}[{label}]": None for label in editor.starts[path]}
