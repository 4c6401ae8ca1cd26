"""A specification together with where it came from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from gmacs.assembly.problem import Problem
from gmacs.errors import InputError, Key, Place, SpecError, dotted
from gmacs.formats.text import Inputs
from gmacs.spec.model import Spec

if TYPE_CHECKING:
    from gmacs.formats.admb.reader import Assessment

Locator = Callable[[Key], Place]


def located(error: SpecError, locate: Locator) -> str:
    """A row of data is known by its line, so only its column is named."""
    key = error.key[3:] if error.key[:1] == ("data",) and len(error.key) > 2 else error.key
    field_name = dotted(key)
    return locate(error.key).say(f"{field_name}: {error.message}" if field_name else error.message)


@dataclass
class Source:
    spec: Spec
    inputs: Inputs
    locate: Locator
    format: str
    warnings: list[str] = field(default_factory=list)
    admb: Assessment | None = None

    def changed(self, spec: Spec, notes: list[str]) -> Source:
        return replace(self, spec=spec, warnings=self.warnings + notes)

    def assemble(self) -> Problem:
        """Any fault is traced to its file and line."""
        try:
            return Problem(self.spec)
        except SpecError as error:
            raise InputError(located(error, self.locate)) from None
