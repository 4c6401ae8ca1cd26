"""Years as people write them: 2019, or a fishing year such as 2019/20, which is known by its first."""

from __future__ import annotations

import re

_SPLIT = re.compile(r"(\d{4})\s*[/_\-\u2010-\u2015]\s*(\d{1,2}|\d{4})", re.ASCII)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"(\d+)[-/.](\d+)[-/.](\d+)(?:[ T][\d:.]+)?|(?:0?1[- ])?([a-z]{3})[- ](\d+)|\d+[- ]([a-z]{3})", re.I)


def is_date(cell: str) -> bool:
    found = _DATE.fullmatch(cell)
    return found is not None and (found[4] or found[6] or "jan").lower() in _MONTHS


def fishing_year(cell: str) -> int | None:
    """None if the cell is neither two years nor a date."""
    if found := _SPLIT.fullmatch(cell):
        first = int(found[1])
        if int(found[2]) != (first + 1) % 10 ** len(found[2]):
            raise ValueError(
                f'expected one year, or two in a row such as {first}/{(first + 1) % 100:02}, found "{cell}"'
            )
        return first
    if not is_date(cell):
        return None
    # A spreadsheet takes 2000/01 to 2011/12 for the first day of a month, and shows that in one of these ways.
    for month in range(1, 13):
        year, name = 1999 + month, _MONTHS[month - 1]
        parts = [int(part) if part.isdecimal() else part for part in re.findall(r"[a-z]{3}|\d+", cell.lower())[:3]]
        forms = [(each, rest) for each in (year, year % 100) for rest in ([month, 1], [1, month], [name], [1, name])]
        if parts == [year, month, 1] or any(parts == [*rest, each] for each, rest in forms):
            return year
    raise ValueError(f'expected a year, found the date "{cell}"; in a spreadsheet, format the column as text')
