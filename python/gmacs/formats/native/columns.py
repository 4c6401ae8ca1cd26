"""What each column of a sheet is: one of the table's, a size, a row's name or a remark. None is passed over unsaid."""

from __future__ import annotations

import difflib
import re

from gmacs.errors import not_one_of
from gmacs.formats.native.names import Spellings
from gmacs.formats.native.samples import BINS
from gmacs.formats.native.sheets import Sheet, is_missing
from gmacs.formats.native.size_labels import Label, label_of, settled
from gmacs.formats.native.years import is_date
from gmacs.spec.data import ROW_TYPES

# In place of `size`, in a file alone.
MIDPOINT = "midpoint"
_IN_FILES = {"sizes": "size", "values": "value"}
# What R, readr and pandas call a column of row names.
_ROW_NAMES = re.compile(r"|x(_\d)?|_\d|v1|unnamed:_0(_\d)?|index|level_0|row(_?names?|_?id)?")
_NUMBER = re.compile(r"[-+<>\u2212]?[\d.,' \u00a0\u202f]*\d[\d.,]*([eE][-+]?\d+)?\s*%?")
_SET_ASIDE = "note_"


def columns_of(table: str) -> list[str]:
    names = [_IN_FILES.get(name, name) for name in ROW_TYPES[table].model_fields] + [BINS] * (table == "compositions")
    order = ("series", "name", "release_year", "release_season", "release_area", "year", "season", "fleet")
    return [name for name in order if name in names] + [name for name in names if name not in order]


def headings_of(table: str) -> list[str]:
    return columns_of(table) + [MIDPOINT] * (table == "compositions")


class Columns:
    """`used` and `sizes` are by position. `implied` are those left out, and `unread` has a note on each remark."""

    def __init__(self, table: str, sheet: Sheet, spellings: Spellings) -> None:
        self.table, self.sheet, self.spellings = table, sheet, spellings
        self.faults: list[str] = []
        self.unread: list[str] = []
        known = headings_of(table)
        self.of_midpoints = MIDPOINT in known and MIDPOINT in sheet.columns and "size" not in sheet.columns
        names = ["size" if self.of_midpoints and name == MIDPOINT else name for name in sheet.columns]
        self.used = {k: name for k, name in enumerate(names) if name in known and name != MIDPOINT}
        self._absent = [name for name in columns_of(table) if name not in names]
        others = [k for k in range(len(names)) if k not in self.used and not self._holds_row_names(k)]
        labels = {k: label_of(sheet.headings[k]) for k in others} if table == "compositions" else {}
        self.sizes = {k: sheet.headings[k] for k, label in labels.items() if label}
        self.labels: dict[str, Label] = settled({self.sizes[k]: label for k, label in labels.items() if label})
        for k in others:
            if k not in self.sizes and not names[k].startswith(_SET_ASIDE):
                self._judge(k)
        self.required = [
            _IN_FILES.get(name, name)
            for name, field in ROW_TYPES[table].model_fields.items()
            if field.is_required() and not (self.sizes and name in _IN_FILES)
        ]
        needed = self.required + ["value"] * (table == "catch" and "effort" in self._absent)
        self.implied = [name for name in needed if name in self._absent and name in spellings.choices]
        self.faults += [f'the column "{name}" is missing' for name in needed if name in self._lacking()]
        if self.sizes and ("size" in names or "value" in names):
            self.faults.append("expected either size and value columns, or a column for each size")

    def _lacking(self) -> list[str]:
        return [name for name in self._absent if name not in self.implied]

    def _cells(self, k: int) -> list[str]:
        return [cells[k] for _, cells in self.sheet.rows if not is_missing(cells[k])]

    def _holds_row_names(self, k: int) -> bool:
        if k > min(self.used, default=0) or not _ROW_NAMES.fullmatch(self.sheet.columns[k]):
            return False
        # R numbers the copies of a row 1.1, 1.2 and so on.
        cells = self._cells(k)
        return not self._meant_as(cells) and all(re.fullmatch(r"\d+(\.\d)?|.*[^\W\d].*", cell) for cell in cells)

    def _meant_as(self, cells: list[str]) -> str | None:
        """The column that is absent, and whose names these are."""
        spell, distinct = self.spellings, set(cells)
        named = [name for name in self._absent if spell.declared.get(name) and "season" not in name and distinct]
        return next((name for name in named if all(spell.knows(name, spell.known(name, c)) for c in distinct)), None)

    def _judge(self, k: int) -> None:
        name, heading, cells = self.sheet.columns[k], self.sheet.headings[k][:40], self._cells(k)
        called = f'the column "{heading}"' if name else f"column {k + 1}, which has no heading,"
        if near := difflib.get_close_matches(name, self._absent, n=1, cutoff=0.7):
            self.faults.append(not_one_of(name, near, "column"))
            self._absent.remove(near[0])
        elif meant := self._meant_as(cells):
            self.faults.append(f'{called} is not one of this table\'s; did you mean "{meant}"?')
            self._absent.remove(meant)
        elif cells and 2 * sum(bool(_NUMBER.fullmatch(cell[:60])) for cell in cells) >= len(cells):
            choices = ", ".join(self._absent) + " or a size" * (self.table == "compositions")
            hint = "; a spreadsheet has taken its heading for a date" if is_date(heading) else ""
            self.faults.append(
                f"{called} holds numbers but is not one of this table's{hint}. Head it as one of {choices}; "
                f'or start its heading with "{_SET_ASIDE}" to set it aside'
            )
        elif name or cells:
            self.unread.append(f"{called} is not one of this table's, and is not read")
