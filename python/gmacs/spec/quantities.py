"""Named quantities: sums over the population, and formulas of them."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from gmacs.spec.base import Name, NonNegative, Positive, Selection, Selector, Share, Span
from gmacs.spec.curves import Curves
from gmacs.spec.data import Kind, Units
from gmacs.spec.formulas import FormulaText, WithFormula
from gmacs.spec.parameters import ParameterLike

# What every model has in each year, for formulas to name. Catches are weights, and `catch` is all deaths from fishing.
YEARLY_RESULTS = ("ssb", "recruits", "catch", "retained", "discarded")
# Names that a quantity cannot have: words of the formula language, and built-in results in tables and MCMC draws.
TAKEN_NAMES = (
    *YEARLY_RESULTS, "year", "pi", "and", "or", "not", "if", "else", "TRUE", "True", "true", "FALSE", "False", "false",
    "dynamic_b0", "mean_f", "fishing_mortality", "final_ssb", "projected_ssb", "unfished_ssb", "bmsy", "b_over_bmsy",
    "fmsy", "fofl", "ofl", "abc", "objective", "parameter", "parameters", "estimation_scale", "chain", "draw",
)  # fmt: skip
_OF_A_SUM = ("units", "min_size", "max_size", "curve", "season", "timing", "fleet", "kind", "catchability", "catch")


def _usable(name: str) -> str:
    if not re.fullmatch(r"[^\W\d_]\w*", name):
        raise ValueError("expected a name of letters, digits and underscores that starts with a letter; label is free")
    if name in TAKEN_NAMES:
        raise ValueError(f'"{name}" already has a meaning, so the quantity needs another name')
    return name


QuantityName = Annotated[Name, AfterValidator(_usable)]


class NamedQuantity(WithFormula):
    """A sum over the animals that are present or caught, or a formula; in each year, or as a mean over `years`."""

    if not TYPE_CHECKING:
        __pydantic_extra__: dict[str, ParameterLike]

    label: Name | None = None
    formula: FormulaText | None = None

    where: Selection = Selection.model_construct()
    units: Units = "weight"
    min_size: NonNegative | None = None
    max_size: Positive | None = None
    curve: Curves = ()
    season: Name | None = None
    timing: Share = 0
    catch: Literal["dead", "retained", "discarded"] | None = None
    fleet: Selector | None = None
    kind: Kind = "total"
    catchability: Name | None = None

    years: Span | None = None

    @model_validator(mode="after")
    def _of_one_sort(self) -> Self:
        if self.formula is not None:
            self.refuse("belongs to a sum: give it to a quantity that the formula names", "where", *_OF_A_SUM)
        elif self.catch:
            self.refuse("is for animals that are present, not for a catch", "timing", "kind", "catchability")
        elif self.fleet is None:
            self.refuse("goes with a fleet, whose selectivity it is about", "kind", "catchability")
        return self


def in_year(name: str) -> tuple[str, str]:
    """The two parts of a name such as `ssb[2005]`. The second is empty if there are no brackets."""
    found = re.fullmatch(r"(.*)\[([^\[\]]+)\]", name)
    return (found[1], found[2].strip() or found[2]) if found else (name, "")
