"""A model in the core, and what it gives at some parameters."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from gmacs.core.inputs import FINAL_STAGE, Array, Stage, inputs_at
from gmacs.core.loader import native
from gmacs.core.records.model import Description

# The functions of the parameters that the core can compute and differentiate. Each gives named arrays.
Function = Literal["objective", "time_series", "quantities", "control_rule"]


class CompiledModel:
    def __init__(self, description: Description) -> None:
        self.description = description
        self.native = native.Model(description)

    def compute(self, function: Function, x: Array, stage: Stage = FINAL_STAGE) -> dict[str, Array]:
        return dict(self.native.compute(function, inputs_at(x, stage)))

    def objective(self, x: Array, stage: Stage = FINAL_STAGE) -> float:
        return float(self.compute("objective", x, stage)["objective"][0])


@dataclass(frozen=True)
class TermValues:
    """One term of the objective, by observation. What a term does not have is empty."""

    weight: float
    nll: Array
    predicted: Array
    observed: Array
    sd: Array
    sample_size: Array
    catchability: Array


class Removals(NamedTuple):
    """Weights by year and fleet. Discards may be dead or alive."""

    dead: Array
    retained: Array
    discarded: Array


class Evaluation:
    def __init__(self, model: CompiledModel, x: Array) -> None:
        self.native = native.Evaluation(model.native, inputs_at(x))

    def objective(self) -> float:
        return float(self.native.objective())

    def term(self, index: int) -> TermValues:
        return TermValues(**self.native.term(index))

    def values(self, indices: Sequence[int]) -> Array:
        """The numbers at these indices in the table of values; zero for an index that is `NONE`."""
        return np.asarray(self.native.values(indices))

    def value(self, index: int) -> float:
        return float(self.values([index])[0])

    def curve(self, index: int) -> Array:
        return np.asarray(self.native.curve(index))

    def transition(self, index: int) -> Array:
        """A growth matrix, flattened, with one row for each size class before the molt."""
        return np.asarray(self.native.transition(index))

    def numbers(self) -> Array:
        """By year (with the start of the one after the last), season, category and size."""
        return np.asarray(self.native.numbers())

    def fishing_rates(self) -> Array:
        """By year, season, category and fleet."""
        return np.asarray(self.native.fishing_rates()[:-1])

    def spawning_biomass(self) -> Array:
        """By year and area; any further columns are zero."""
        return np.asarray(self.native.spawning_biomass())

    def recruits(self) -> Array:
        """By year and stream."""
        return np.asarray(self.native.recruits())

    def unfished_spawners(self) -> Array:
        """By area: the spawning biomass that the stock-recruitment curve is relative to."""
        return np.asarray(self.native.unfished_spawners())

    def measures(self, wanted: Sequence[int]) -> Array:
        """The values of named quantities, by their places in the table of measures."""
        return np.asarray(self.native.measures(wanted))

    def removals(self) -> Removals:
        return Removals(**self.native.removals())
