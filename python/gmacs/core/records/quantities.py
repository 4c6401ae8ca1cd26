"""Named quantities. cpp/gmacs/model/quantities.hpp lists the kinds of measure."""

from __future__ import annotations

from typing import NamedTuple

from gmacs.core.records.calendar import Share
from gmacs.core.records.schedules import NONE, FormulaSteps, Indices


class Measure(NamedTuple):
    kind: str
    year: int = NONE
    seasons: Indices = ()
    timing: float = 0
    fleets: Indices = ()
    shares: tuple[Share, ...] = ()
    source: int = NONE
    inputs: tuple[Indices, ...] = ()
    formula: FormulaSteps = ()


class MeasuredTerm(NamedTuple):
    term: int
    measure: int


class Quantities(NamedTuple):
    measures: tuple[Measure, ...] = ()
    reported: Indices = ()
    terms: tuple[MeasuredTerm, ...] = ()
