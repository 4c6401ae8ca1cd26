"""The pieces that every part of a specification uses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from gmacs.errors import not_one_of
from gmacs.spec import limits
from gmacs.spec.years import WrittenYear, Year


class Node(BaseModel):
    # Validators are built when first needed. A default is made by `model_construct`, which needs none.
    model_config = ConfigDict(
        frozen=True, extra="forbid", defer_build=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def refuse(self, reason: str, *settings: str) -> None:
        """Raise an error if any of these settings was changed, since here it would silently have no effect."""
        for setting in settings:
            if getattr(self, setting) != type(self).model_fields[setting].default:
                raise ValueError(f"{setting} {reason}")


def _ordered(span: tuple[int, int]) -> tuple[int, int]:
    if not 0 <= span[1] - span[0] < 2 * limits.YEARS:
        raise ValueError(f"expected [first year, last year], found {list(span)}")
    return span


def _as_span(value: Any) -> Any:
    return (value, value) if isinstance(value, int | str) else value


def _as_spans(value: Any) -> Any:
    single = isinstance(value, int | str) or (
        isinstance(value, list | tuple) and len(value) == 2 and all(isinstance(v, int | str) for v in value)
    )
    return [value] if single else value


def _as_selector(value: Any) -> Any:
    return "|".join(map(str, value)) if isinstance(value, list | tuple) else value


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
Phase = Annotated[int, Field(ge=0, le=limits.PHASES)]
Span = Annotated[
    tuple[Year, Year],
    BeforeValidator(_as_span, json_schema_input_type=WrittenYear | tuple[WrittenYear, WrittenYear]),
    AfterValidator(_ordered),
]
Spans = Annotated[
    tuple[Span, ...],
    BeforeValidator(
        _as_spans, json_schema_input_type=WrittenYear | list[WrittenYear | tuple[WrittenYear, WrittenYear]]
    ),
]
# "all", one name, "this|that", or "all except this|that".
Selector = Annotated[str, BeforeValidator(_as_selector, json_schema_input_type=str | int | list[str])]

PARTITIONS = ("sex", "maturity", "shell", "area")


class Selection(Node):
    """Some of the population's categories."""

    sex: Selector = "all"
    maturity: Selector = "all"
    shell: Selector = "all"
    area: Selector = "all"

    def selectors(self) -> tuple[str, str, str, str]:
        return self.sex, self.maturity, self.shell, self.area


class Where(Selection):
    """Some categories, in some seasons."""

    season: Selector = "all"

    def label(self) -> str:
        return ",".join(part for part in (*self.selectors(), self.season) if part != "all")


EVERYWHERE = Where.model_construct()


def selected(selector: str, names: Sequence[str], what: str) -> list[str]:
    """The names that a selector picks, in their own order."""
    if selector in names:
        return [selector]
    if selector == "all":
        return list(names)
    excluding = selector.startswith("all except ")
    listed = [name.strip() for name in selector.removeprefix("all except ").split("|")]
    for name in listed:
        if name not in names:
            raise ValueError(not_one_of(name, names, what))
    return [name for name in names if (name in listed) != excluding]


def years_of(span: tuple[int, int]) -> range:
    return range(span[0], span[1] + 1)
