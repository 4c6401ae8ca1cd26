"""Numbers and names as a reader sees them."""

from __future__ import annotations

import math
from collections.abc import Iterable

MISSING = "\N{EN DASH}"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, but with every digit before the point."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    magnitude = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def decimals(value: float | None, places: int = 2) -> str:
    """For likelihoods, whose differences count whatever their size."""
    if value is None or not abs(value) < 1e12:
        return number(value)
    return f"{round(value, places) + 0.0:,.{places}f}"


def tick(value: float, _position: int | None = None) -> str:
    """Short enough for a fixed margin."""
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return f"{value:,.6g}"
    power = 3 * math.floor(math.log10(abs(value)) / 3)
    return f"{value / 10.0**power:.4g}\N{MULTIPLICATION SIGN}10{str(power).translate(_RAISED)}"


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}\N{EN DASH}{last}"


def joined(parts: Iterable[object], separator: str = ", ") -> str:
    return separator.join(str(part) for part in parts if part != "")


def with_units(quantity: str, units: str) -> str:
    return f"{quantity} ({units})" if units else quantity


def shortened(text: str, most: int) -> str:
    """Names tend to differ at their ends, so the middle goes."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
