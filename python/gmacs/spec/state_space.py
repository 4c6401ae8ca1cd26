"""Process error on numbers at size, and correlation among sets of random effects."""

from __future__ import annotations

from typing import Annotated, Self

from pydantic import Field, model_validator

from gmacs.spec.base import Name, Node, Selection
from gmacs.spec.parameters import Deviations, ParameterLike


class ProcessError(Deviations):
    """Deviations of log numbers at the end of each year, for each category and size class."""

    where: Selection = Selection.model_construct()
    random: bool = True
    by_size: bool = True
    mean_of_one: bool = False

    @model_validator(mode="after")
    def _on_log_numbers(self) -> Self:
        self.refuse("is not for process error, which is always on the log of numbers at size", "by_size", "effect")
        return self


class Correlated(Node):
    """Sets of random effects whose innovations in one year, and size class, have one correlation with each other."""

    of: Annotated[tuple[Name, ...], Field(min_length=1)]
    correlation: ParameterLike
