"""The report's cards and tables. Every string is plain text, which each format must keep as text."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from gmacs.report.chart import Chart


@dataclass(frozen=True)
class Card:
    title: str
    value: str
    notes: Sequence[str]
    tone: str = ""  # good, caution or bad
    units: str = ""


@dataclass(frozen=True)
class Listing:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: Collection[int] = (0,)  # the columns that are not numbers
    marked: Collection[int] = ()  # the rows that need attention
    folded: bool = False  # if it is long
    warning: str = ""
    verbatim: bool = False  # its rows hold formulas, whose names must stay as they are written


Items = Sequence[Chart | Listing]
