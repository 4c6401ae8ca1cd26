"""Years that are counted from the model's last, and values that hold from one year on.

Both become plain numbers as a model is read, so nothing downstream knows of them. They remember how they were
written, so that they are saved that way, and follow the last year when it changes.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any, Self

from pydantic import Field, PlainSerializer, WrapValidator

from gmacs.spec import limits

_RELATIVE = r"^ *(next|last(?: *([-+]) *([0-9]{1,4}))?) *$"
_model_years: ContextVar[range | None] = ContextVar("model_years", default=None)


class Relative(int):
    """A year written as "last", "next" or "last-4"."""

    offset: int

    def __new__(cls, year: int, last: int) -> Self:
        self = super().__new__(cls, year)
        self.offset = year - last
        return self

    def __getnewargs__(self) -> tuple[int, int]:  # type: ignore[override]
        return int(self), self - self.offset

    @property
    def text(self) -> str:
        return {0: "last", 1: "next"}.get(self.offset, f"last{self.offset:+}")

    def counted_from(self, last: int) -> Relative:
        return Relative(last + self.offset, last)


class ByYear(tuple[float, ...]):
    """A value for each of the model's `years`, from a table in which each holds until the next year that is given."""

    given: dict[int, float]
    years: range

    def __new__(cls, given: Mapping[int, float], years: range) -> Self:
        values = [given[max(year for year in given if year <= years[0])]]
        for year in years[1:]:
            values.append(given.get(year, values[-1]))
        self = super().__new__(cls, values)
        self.given, self.years = dict(sorted(given.items())), years
        return self

    def __getnewargs__(self) -> tuple[dict[int, float], range]:
        return self.given, self.years


@contextmanager
def counting_from(years: Any) -> Iterator[None]:
    """While a model is read. Its `years` are not validated yet, and a fault in them is reported at their own key."""
    try:
        first, last = map(int, years if isinstance(years, list | tuple) else (years, years))
        known = range(first, last + 1) if 0 <= last - first < 2 * limits.YEARS else None
    except (TypeError, ValueError, OverflowError):
        known = None
    token = _model_years.set(known)
    try:
        yield
    finally:
        _model_years.reset(token)


def _years_being_read() -> range:
    if (years := _model_years.get()) is None:
        raise ValueError("the model's own years must be numbers, as in years = [1990, 2024]")
    return years


def _read_year(value: Any, as_number: Callable[[Any], int]) -> int:
    value = as_written(value)
    if not isinstance(value, str) or not re.search("[a-zA-Z]", value):
        return as_number(value)
    if not (found := re.match(_RELATIVE, value)):
        raise ValueError(f'expected a year, or "last", "next" or such as "last-4"; found "{value}"')
    last = _years_being_read()[-1]
    return Relative(last + (int(found[2] + found[3]) if found[2] else found[1] == "next"), last)


def read_by_year(value: Any, as_numbers: Callable[[Any], tuple[float, ...]]) -> tuple[float, ...]:
    """One value, a list with one for each year, or a table by year."""
    value = as_written(value)
    if not isinstance(value, Mapping):
        return as_numbers(value if isinstance(value, list | tuple) else [value])
    for year in value:
        if not re.fullmatch(r"-?[0-9]{1,6}", str(year)):
            raise ValueError(f'expected a table by year, such as {{ 1990 = 0.3, 2005 = 0.4 }}; found "{year}"')
    given, years = dict(zip(map(int, value), as_numbers(list(value.values())), strict=True)), _years_being_read()
    if not any(year <= years[0] for year in given):
        raise ValueError(f"expected a value for the first year, {years[0]}")
    return ByYear(given, years)


def as_written(value: Any) -> Any:
    if isinstance(value, ByYear):
        return {str(year): each for year, each in value.given.items()}
    return value.text if isinstance(value, Relative) else value


WrittenYear = int | Annotated[str, Field(pattern=_RELATIVE)]
Year = Annotated[int, WrapValidator(_read_year, json_schema_input_type=WrittenYear), PlainSerializer(as_written)]
