"""Numbers and names as a reader sees them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

MISSING = "\N{EN DASH}"
_UNPRINTABLE = re.compile("[\0-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Rounded(str):
    """A number as it is shown. A workbook takes the `value`, which has all its digits."""

    value: float


def _rounded(value: float, layout: str) -> Rounded:
    text = Rounded(format(value, layout))
    text.value = float(value)
    return text


def number(value: float | None, digits: int = 4) -> str:
    """To so many significant digits, but with every digit before the point."""
    if value is None or math.isnan(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-4 <= abs(value) < 1e12:
        return _rounded(value, f".{digits - 1}e")
    magnitude = int(f"{value:.{digits - 1}e}".partition("e")[2])
    return _rounded(value, f",.{max(digits - 1 - magnitude, 0)}f")


def decimals(value: float | None, places: int = 2) -> str:
    """For likelihoods, whose differences count whatever their size."""
    if value is None or not abs(value) < 1e12:
        return number(value)
    return _rounded(value, f"z,.{places}f")


def column_of(values: Iterable[float | None], digits: int = 4) -> list[str]:
    """With the same decimals for all: those that give a typical value so many significant digits."""
    listed = list(values)
    sizes = sorted(abs(each) for each in listed if each and math.isfinite(each))
    typical = sizes[len(sizes) // 2] if sizes else 1.0
    if not 1e-4 <= typical < 1e12:
        return [number(each, digits) for each in listed]
    return [decimals(each, max(digits - 1 - math.floor(math.log10(typical)), 0)) for each in listed]


def sentence(text: str) -> str:
    """A first word that is a name, such as a file's, keeps its case."""
    capital = text[:1].upper() + text[1:] if re.match(r"[a-z']+,? ", text) else text
    return capital if capital.endswith(".") else f"{capital}."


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


def readable(name: str) -> str:
    """With spaces for the underscores between its words."""
    return re.sub(r"(?<=[^\s_])_+(?=[^\s_])", " ", name)


def printable(text: str) -> str:
    """On one line, and without the control characters that XML cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def shortened(text: str, most: int) -> str:
    """Names tend to differ at their ends, so the middle goes."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
