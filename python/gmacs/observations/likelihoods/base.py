"""The properties that every likelihood has. The core computes its value and derivatives, under the same name."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, TypeVar


class Likelihood(ABC):
    # The options that only some likelihoods have. A series that sets one is refused by the others.
    own_options: ClassVar[tuple[str, ...]] = ()
    # False if the data are predicted, but add nothing to the objective.
    is_fitted: ClassVar[bool] = True
    # True if the optimiser should look beyond the first minimum that it finds.
    has_many_minima: ClassVar[bool] = False
    # False if it stands for no known distribution, and so has neither draws nor quantile residuals.
    has_distribution: ClassVar[bool] = True

    @property
    @abstractmethod
    def name(self) -> str:
        """As in a model file."""


L = TypeVar("L", bound=Likelihood)


def by_name(*likelihoods: L) -> dict[str, L]:
    return {each.name: each for each in likelihoods}
