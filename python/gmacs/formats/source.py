"""A specification together with where it came from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from gmacs.assembly.problem import Problem
from gmacs.errors import Key, Place, SpecError, dotted
from gmacs.formats.faults import Faults, Level, also, faulty_rows, is_of_a_row
from gmacs.formats.text import Inputs
from gmacs.review.findings import Finding
from gmacs.spec.model import Spec
from gmacs.spec.tree import node_at

if TYPE_CHECKING:
    from gmacs.formats.admb.assessment import Assessment

Locator = Callable[[Key], Place]
# What a message names in place of a file, for a part of a model that was changed after it was read.
CHANGED = "changed model"


def described(error: SpecError) -> str:
    """A row of data is known by its line, so only its column is named."""
    field_name = dotted(error.key[3:] if is_of_a_row(error.key) else error.key)
    return f"{field_name}: {error.message}" if field_name else error.message


def located(error: SpecError, locate: Locator) -> str:
    return locate(error.key).say(described(error))


def note_fault(faults: Faults, error: SpecError, locate: Locator) -> None:
    faults.add(Level.ROW if is_of_a_row(error.key) else Level.MODEL, locate(error.key), described(error))


def in_document(name: str, key: Key) -> Place:
    """The place of a key in a model that has no file: a row of data is known by its number."""
    return Place(f"{name}, {dotted(key[:3])}" if key[:1] == ("data",) and len(key) > 2 else name)


@dataclass(frozen=True)
class _AfterChange:
    """A file's line is cited only for what still stands as it was read there."""

    before: Spec
    after: Spec
    old: Locator
    new: Locator

    def __call__(self, key: Key) -> Place:
        # A key is judged together with the table or the row that it is in.
        whole = key[:3] if key[:1] == ("data",) else key[:-1] if key[1:] and isinstance(key[-1], str) else key
        was, now = (_found(spec, whole) for spec in (self.before, self.after))
        return self.old(key) if now is not None and was == now else self.new(key)


def _found(spec: Spec, key: Key) -> Any:
    try:
        return node_at(spec, key)
    except (LookupError, AttributeError, TypeError):
        return None


@dataclass
class Source:
    spec: Spec
    inputs: Inputs
    locate: Locator
    format: str
    warnings: list[str] = field(default_factory=list)
    admb: Assessment | None = None
    admb_version: str | None = None  # whose equations ADMB's files were read with
    unread: Sequence[tuple[Place, str]] = ()  # columns that were not read, which may explain a fault

    def restated(self, spec: Spec, notes: list[str]) -> Source:
        """With other start values or random groups, which ADMB's files and outputs can still stand for."""
        return replace(self, spec=spec, warnings=self.warnings + notes)

    def changed(self, spec: Spec, locate: Locator | None = None) -> Source:
        """Another model, which is never taken for the one in ADMB's files. `locate` places what is new in it."""
        places = _AfterChange(self.spec, spec, self.locate, locate or partial(in_document, CHANGED))
        origin = self.format.removesuffix(", changed") + ", changed"
        return replace(self, spec=spec, locate=places, format=origin, admb=None)

    def say(self, finding: Finding) -> str:
        place, others = self.locate(finding.key), (self.locate((*finding.key[:2], i)) for i in finding.others)
        return place.say(described(SpecError(finding.key, finding.message))) + also(place, others)

    def assemble(self) -> Problem:
        """Any fault is traced to its file and line, and listed with those of every other row."""
        try:
            return Problem(self.spec)
        except SpecError as error:
            first = error
        faults = Faults()
        for each in (first, *faulty_rows(self.spec, first)):
            note_fault(faults, each, self.locate)
        raise faults.error(self.unread)
