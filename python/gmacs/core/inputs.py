"""The core's inputs: the stage of the fit, and then the parameters. No other module knows this order.

The stage is an input so that one tape serves a whole fit. It is two numbers, each one at the end of a fit: whether
this is the last phase, and how readily a robust likelihood sees an outlier.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class Stage(NamedTuple):
    last_phase: float = 1
    sharpness: float = 1


FINAL_STAGE = Stage()
STAGE_INPUTS = len(FINAL_STAGE)


def inputs_at(x: Array, stage: Stage = FINAL_STAGE) -> Array:
    return np.concatenate([stage, x])


def stage_input(name: str) -> int:
    return Stage._fields.index(name)


def parameter_input(position: int) -> int:
    return position + STAGE_INPUTS


def parameter_inputs(positions: Iterable[int]) -> list[int]:
    return [int(position) + STAGE_INPUTS for position in positions]


def parameter_position(index: int) -> int | None:
    """Which parameter an input is; None for those of the stage."""
    return index - STAGE_INPUTS if index >= STAGE_INPUTS else None


def among_inputs(by_parameter: Array) -> Array:
    """With rows of zeros for the stage."""
    return np.concatenate([np.zeros((STAGE_INPUTS, *by_parameter.shape[1:])), by_parameter])


def of_parameters(by_input: Array) -> Array:
    """The rows that belong to the parameters."""
    return by_input[STAGE_INPUTS:]
