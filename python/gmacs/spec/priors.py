"""Priors and penalties that the user writes, on any number of parameters."""

from __future__ import annotations

from typing import TYPE_CHECKING

from gmacs.spec.base import NonNegative
from gmacs.spec.formulas import NllText, WithFormula
from gmacs.spec.parameters import ParameterLike


class FormulaTerm(WithFormula):
    """A term of the objective: `weight` times the negative log density `nll`."""

    if not TYPE_CHECKING:
        __pydantic_extra__: dict[str, ParameterLike]
    formula_key = "nll"
    given_names = ()

    nll: NllText
    weight: NonNegative = 1
