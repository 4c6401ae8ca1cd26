"""A formula's value at plain numbers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.loader import native
from gmacs.core.records.schedules import FormulaSteps


def evaluate_steps(steps: FormulaSteps, inputs: Sequence[Array | Sequence[float]]) -> Array:
    """Each input has one number, or one for every element."""
    return np.asarray(native.evaluate_formula(steps, inputs))
