"""Changes to any key or table of a model, given by dotted names or as nested tables."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gmacs.assembly.problem import Problem
from gmacs.changes.document import Table, plain, with_rows_as_they_are
from gmacs.changes.dropping import series_in
from gmacs.errors import InputError, not_one_of
from gmacs.spec.base import Node, Selection
from gmacs.spec.curves import Curve, as_curve
from gmacs.spec.data import OBSERVED, Data, WritableSeries
from gmacs.spec.model import Spec
from gmacs.spec.parameters import (
    DISTRIBUTIONS,
    Block,
    Covariate,
    Deviations,
    Estimate,
    Mirroring,
    Parameter,
    Prior,
    Variation,
)
from gmacs.spec.tree import labels_in

# What is left of a dotted name, and the new value. With nothing left, the value is for the thing itself.
Edit = tuple[str, Any]
_PLACING = ("where", "fleets")
# The key that makes a whole new entry of each of these tables.
_DEFINING = {"priors": "nll", "penalties": "nll", "quantities": "formula"}


def updated_document(spec: Spec, changes: Mapping[str, Any]) -> Table:
    """What model.toml would hold after the changes. It is not yet validated."""
    document: Table = _Update(spec).changed(spec, [("", plain(changes))], "")
    return document


def touches(changes: Mapping[str, Any], *keys: str) -> bool:
    return any(_split(str(name))[0] in keys for name in changes)


def _split(path: str, known: Iterable[str] = ()) -> tuple[str, str]:
    """The first key of a dotted name, and the rest. A key that is known may itself hold dots."""
    fitting = [key for key in known if path == key or path.startswith((f"{key}.", f"{key}["))]
    first = max(fitting, key=len) if fitting else re.split(r"[.\[]", path, maxsplit=1)[0]
    return first, path[len(first) :].removeprefix(".")


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, tuple) and bool(value) and isinstance(value[0], Node)


def _merges(old: Any, new: Any) -> bool:
    """Whether a table changes some keys of the old one, rather than describing a whole new thing."""
    if not isinstance(new, dict) or isinstance(old, Selection):
        return False
    if _is_list_of_tables(old) and "file" in new:  # a sheet of a workbook, in place of a table's rows
        return False
    if isinstance(old, Prior):
        return not new.keys() & DISTRIBUTIONS
    if isinstance(old, Curve):
        if new.keys() & {"curve", "use", "formula"} or ("given" in new and not old.given):
            return False
        return old.curve == "constant" or not new.keys() & {"start", "same_as"}
    if isinstance(old, Parameter) and not old.phase and old.model_fields_set <= {"start", "phase"}:
        # A table with a start in the place of a bare number is estimated, as in the model file.
        return "start" not in new
    return isinstance(old, Node | dict) or _is_list_of_tables(old)


class _Update:
    def __init__(self, spec: Spec) -> None:
        self.spec = spec

    def changed(self, old: Any, edits: Sequence[Edit], name: str) -> Any:
        """The new content of what is called `name`; None to remove it."""
        whole = [value for path, value in edits if not path and not _merges(old, value)]
        if whole and len(edits) > 1:
            raise InputError(f"update: {name} is given anew, so no other name can change a part of it in the same call")
        if whole:
            return self._replacement(old, whole[0])
        if _is_list_of_tables(old):
            return self._entries(old, edits, name)
        if isinstance(old, Curve):
            edits = _for_a_level(old, edits)
        inner: list[Edit] = []
        for path, value in edits:
            inner += [(path, value)] if path else [(str(key), each) for key, each in value.items()]
        return self._table(old, inner, name)

    @staticmethod
    def _replacement(old: Any, new: Any) -> Any:
        """A new curve is for the animals and fleets that the old one was for, unless it says otherwise."""
        if not (isinstance(old, Curve) and old.placed) or new is None:
            return new
        curve = as_curve(new)
        return (
            {key: value for key, value in plain(old).items() if key in _PLACING} | curve
            if isinstance(curve, dict)
            else new
        )

    def _table(self, old: Any, edits: Sequence[Edit], name: str) -> Table:
        parts = dict(old) if isinstance(old, Node | dict) else {}
        known = series_in(self.spec, name) if name in OBSERVED else list(parts)
        by_key: dict[str, list[Edit]] = {}
        for path, value in edits:
            key, rest = _split(path, known)
            if not key:
                raise InputError(self._no_entry(old, name, path))
            may_be_new = name in OBSERVED or any(each == f"{key}.{_DEFINING.get(name)}" for each, _ in edits)
            if isinstance(old, dict) and key not in known and (value is None or (rest and not may_be_new)):
                raise InputError(f"update: {name}: {not_one_of(key, known, 'name')}")
            by_key.setdefault(key, []).append((rest, value))
        table = _content(old)
        if isinstance(old, Mirroring):
            for key in _displaced(old, {key for key, own in by_key.items() if own[-1][1] is not None}):
                table.pop(key, None)
        if isinstance(old, WritableSeries):
            for key in _displaced_likelihood(old, {key: own[-1][1] for key, own in by_key.items()}):
                table.pop(key, None)
        for key, own in by_key.items():
            new = self.changed(parts.get(key), own, f"{name}.{key}" if name else key)
            if new is None and isinstance(old, Block) and key == "prior":
                table[key] = False
            elif new is None and (key in parts or key in known):
                table.pop(key, None)
            else:
                table[key] = new
        return table

    def _entries(self, old: tuple[Node, ...], edits: Sequence[Edit], name: str) -> list[Any]:
        """An entry is named as in the results, or by its number from 1."""
        labels = [] if name.startswith("data.") else labels_in(name.rpartition(".")[2], old)
        places = {f"[{i + 1}]": i for i in range(len(old))} | {label: i for i, label in enumerate(labels) if label}
        alone = len(old) == 1 and labels and not isinstance(old[0], Block | Covariate)
        usual = labels.index("") if "" in labels else 0 if alone else None
        by_place: dict[int, list[Edit]] = {}
        for path, value in edits:
            label, rest = _split(path, places) if path.startswith("[") else ("", path)
            place = places.get(label) if path.startswith("[") else usual
            if place is None:
                raise InputError(self._no_entry(old[0], name, path, labels or [f"[1] to [{len(old)}]"]))
            by_place.setdefault(place, []).append((rest, value))
        entries = [
            self.changed(entry, by_place[i], name + (labels[i] if labels else f"[{i + 1}]"))
            if i in by_place
            else plain(entry)
            for i, entry in enumerate(old)
        ]
        # Bare numbers in a list of curves would be read as one curve's values at size.
        return [as_curve(each) if isinstance(old[0], Curve) else each for each in entries if each is not None]

    @staticmethod
    def _no_entry(old: Any, name: str, path: str, labels: Sequence[str] = ()) -> str:
        asked = name + path[: path.find("]") + 1]
        names = [name + label for label in labels]
        if not path.startswith("["):
            return f"update: {name} is a list: give it whole, or name one of {', '.join(names[:12])}"
        if isinstance(old, Deviations) and not any(labels):
            return f"update: {asked} is one deviation: use fix or free, or update {name}.start"
        return f"update: {not_one_of(asked, names, 'entry')} (to add an entry, give the whole list)"


def _displaced(old: Mirroring, given: set[str]) -> list[str]:
    """A start value, a mirror and a formula each take the place of the others, and of what goes with those."""
    sources = {
        "start": [*Estimate.model_fields, "offset_from"],
        "same_as": ["same_as"],
        "formula": ["formula", *(old.model_extra or {})],
    }
    return [key for source, keys in sources.items() if given & sources.keys() and source not in given for key in keys]


def _displaced_likelihood(old: WritableSeries, given: Mapping[str, Any]) -> list[str]:
    """An `nll` and a named likelihood each take the place of the other. A formula's own parameters go with it."""
    if given.get("nll") is not None:
        return ["likelihood"]
    if old.nll and ("nll" in given or given.get("likelihood", "formula") != "formula"):
        return ["likelihood", "nll", *(old.model_extra or {})]
    return []


def _content(old: Any) -> Table:
    if isinstance(old, Spec):
        return with_rows_as_they_are(old)
    if isinstance(old, Data):
        return {table: rows for table, rows in old if rows}
    return dict(plain(old)) if isinstance(old, Node | dict) else {}


def _for_a_level(curve: Curve, edits: Sequence[Edit]) -> Sequence[Edit]:
    """A curve that is the same at every size may be written as its one parameter, and so be changed as that."""
    if curve.curve != "constant":
        return edits
    keys = Parameter.model_fields.keys() - {"formula"} - (Variation.model_fields.keys() if curve.varies else set())
    moved: list[Edit] = []
    for path, value in edits:
        if path:
            moved.append((f"value.{path}" if _split(path)[0] in keys else path, value))
        else:
            own = {key: each for key, each in value.items() if _split(str(key))[0] in keys}
            moved += [("", {key: each for key, each in value.items() if key not in own}), *[("value", own)] * bool(own)]
    return moved


def check_new_names(before: Spec, after: Spec) -> None:
    """A new series or fleet that no row of data names is a slip in typing another's name."""
    for table in OBSERVED:
        with_rows = dict.fromkeys(row.series for row in getattr(after.data, table))
        for name in getattr(after, table).keys() - getattr(before, table).keys() - with_rows.keys():
            raise InputError(f"update: {table}: {not_one_of(name, with_rows, 'series')}")
    for name in after.fleets.keys() - before.fleets.keys():
        used = any(getattr(row, "fleet", None) == name for table in OBSERVED for row in getattr(after.data, table))
        if not used and difflib.get_close_matches(name.casefold(), map(str.casefold, before.fleets), cutoff=0.8):
            raise InputError(f"update: fleets: {not_one_of(name, before.fleets, 'fleet')}")


def idle_settings(before: Problem, after: Problem) -> dict[str, str]:
    """Warnings of what was just given to a fixed parameter, and can have no effect until that is freed."""
    notes = {}
    for name, each in after.estimates.declared.items():
        new, was = each.estimate, before.estimates.declared.get(name)
        old = was.estimate if was else None
        if new is None or each.position is not None:
            continue
        keys = ("prior", "bounds", "phase") if new.phase else ("prior", "bounds")
        given = [key for key in keys if old and getattr(new, key) not in (None, getattr(old, key))]
        node = after.tree.nodes.get(name)
        if given:
            notes[name] = f"{name} is fixed, so the change to its {' and '.join(given)} has no effect until it is freed"
        elif not was and isinstance(node, Block) and node.start is None:
            notes[name] = f"{name} is fixed at the value that it changes, so it has no effect until it is freed"
    return notes
