"""TMB's map, as a change of the model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from gmacs.assembly.problem import Problem
from gmacs.changes.document import plain
from gmacs.changes.fixing import by_element, elements, under
from gmacs.changes.nodes import Change, Labels, centring_notes, deviation_starts, labels_of, unlabelled, with_labels
from gmacs.errors import InputError, not_one_of


def mapped(problem: Problem, request: Mapping[str, Any]) -> Change:
    """A key names a parameter or the start of names. It is given None, a label, or one of them for each element."""
    if not isinstance(request, Mapping):
        raise InputError(f"map: expected a dictionary by name, found {type(request).__name__}")
    entries = {str(key): plain(value) for key, value in request.items()}
    floats = Counter(value for value in entries.values() if isinstance(value, float))
    asked: Labels = {}
    alone: set[str] = set()
    for (key, value), given in zip(entries.items(), request.values(), strict=True):
        if isinstance(value, list):
            own, single = _by_element(problem, key, given)
        else:
            # R has no other whole numbers than these, but one on its own is more likely meant as a value.
            label = _label(key, value, whole_floats=isinstance(value, float) and floats[value] > 1)
            own, single = dict.fromkeys(_estimated(problem, key), None if label is None else str(label)), set()
        asked |= own
        alone = alone - own.keys() | single
    counts = Counter(asked.values())
    for name, label in asked.items():
        position = problem.estimates.declared[name].position
        if label is not None and counts[label] == 1 and position is not None and problem.random[position]:
            alone.add(name)
    labels = unlabelled(labels_of(problem.spec), asked) | {name: asked[name] for name in asked if name not in alone}
    return Change(with_labels(problem.spec, labels), centring_notes(problem, deviation_starts(problem), labels))


def _label(key: str, value: Any, *, whole_floats: bool) -> object:
    """None for every kind of missing value."""
    if value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and value != value):
        return None
    if isinstance(value, bool | dict | list | set) or value == "":
        raise InputError(f'map: "{key}": expected None, a label, or one of them for each element; found {value!r}')
    if isinstance(value, float) and not (whole_floats and value.is_integer()):
        raise InputError(f'map: "{key}": {value!r} is not a label; to hold a parameter at a value, use model.fix')
    return value


def _named(problem: Problem, key: str) -> list[str]:
    declared, shared = problem.estimates.declared, problem.spec.map.shared if problem.spec.map else {}
    names = list(shared.get(key, ())) or under(key, declared)
    if not names:
        raise InputError(
            f"map: {not_one_of(key, (*problem.names, *(each.path for each in problem.groups)), 'parameter')}"
        )
    return names


def _among_estimated(problem: Problem, names: Iterable[str]) -> list[str]:
    return [name for name in names if problem.estimates.declared[name].position is not None]


def _estimated(problem: Problem, key: str) -> list[str]:
    names = _among_estimated(problem, _named(problem, key))
    if not names:
        raise InputError(f'map: "{key}" is fixed already')
    return names


def _by_element(problem: Problem, key: str, given: Any) -> tuple[Labels, set[str]]:
    """The labels, and the elements whose number no other has. As in TMB, numbers join only within one sequence."""
    names = elements(key, _named(problem, key)) or _estimated(problem, key)
    estimated = _among_estimated(problem, names)
    values = plain(given)
    if (labelled := by_element(key, given, names)) is not None:
        names = [name for name in names if name in labelled]
        values = [labelled[name] for name in names]
    if len(values) not in (len(names), len(estimated)):
        raise InputError(f'map: "{key}" has {len(names)} elements, from {names[0]}; found {len(values)} entries')
    labels: Labels = {}
    firsts: dict[object, str] = {}
    for name, value in zip(names if len(values) == len(names) else estimated, values, strict=True):
        label = _label(key, value, whole_floats=True)
        if name in estimated:
            labels[name] = label if label is None or isinstance(label, str) else firsts.setdefault(label, name)
        elif label is not None:
            raise InputError(f'map: "{name}" is fixed, so its entry must be None; or free it first')
    counts = Counter(labels.values())
    return labels, {name for name in firsts.values() if counts[name] == 1}
