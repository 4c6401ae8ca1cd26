"""One way in which two models differ."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from gmacs.spec.model import Spec

# Names of units, and constants in the objective, have no effect on a fit.
Kind = Literal["revised data", "years", "new data", "removed data", "setting", "start values", "no effect"]
# What keeps two objectives from being compared: other data, or another measure of the fit to them, or other priors.
Obstacle = Literal["data", "likelihoods", "priors"]


@dataclass(frozen=True, eq=False)
class Difference:
    """`key` names it as in the model file, and `apply` makes the change in a model that lacks it.

    `definition` is set for a fleet, parameter, curve or covariate that only one model has: alone, nothing uses it.
    """

    kind: Kind
    key: str
    subject: str
    description: str
    apply: Callable[[Spec], Spec]
    obstacle: Obstacle | None = None
    definition: Literal["added", "removed"] | None = None

    @property
    def text(self) -> str:
        return f"{self.subject}: {self.description}"
