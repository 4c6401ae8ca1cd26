"""Units of weight. A model's unit is only a label, so one that is unknown or ambiguous, such as tons, has no size."""

from __future__ import annotations

import re

from gmacs.errors import InputError

_POUND = 0.45359237e-3
# The two units of the management tables, in tonnes.
REPORTED = {"1000 t": 1000.0, "million lb": 1e6 * _POUND}
_TONNES = {
    "t|mt|tonnes?|metric ?ton(?:ne)?s?": 1.0,
    "kt|kilotonnes?": 1000.0,
    "kgs?|kilograms?": 1e-3,
    "lbs?|pounds?": _POUND,
}
_MULTIPLES = {"": 1.0, "1,?000s?|thousands?": 1e3, "1,?000,?000|mil|millions?": 1e6}


def tonnes_in(unit: str) -> float | None:
    """The tonnes in one of this unit, if it is beyond doubt."""
    # Mt is a megatonne to some and a metric ton to others.
    words = " ".join(unit.replace("_", " ").split())
    for multiple, times in _MULTIPLES.items() if words != "Mt" else ():
        for name, tonnes in _TONNES.items():
            if re.fullmatch(rf"(?:{multiple})\.? ?(?:of )?(?:{name})\.?", words, re.IGNORECASE):
                return times * tonnes
    return None


def known_tonnes(unit: str, where: str) -> float:
    tonnes = tonnes_in(str(unit))
    if tonnes is None:
        raise InputError(f'{where}: expected a unit such as t, 1000 t, kg, lb, 1000 lb or million lb, found "{unit}"')
    return tonnes
