"""The parameters, and what a model's map does to them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from gmacs.errors import SpecError, not_one_of
from gmacs.spec.map import Map
from gmacs.spec.parameters import Estimate, Scale


@dataclass(frozen=True)
class Unknown:
    """One parameter, on the scale on which it is estimated."""

    name: str
    start: float
    lower: float
    upper: float
    phase: int
    scale: Scale = "natural"
    prior: str = ""


class Declared(NamedTuple):
    """A parameter as the model file has it, before the map holds it or joins it to others.

    `position` is its place among those estimated, if it has one. `estimate` is None for a deviation.
    """

    unknown: Unknown
    value: int
    position: int | None
    estimate: Estimate | None


def joined(label: str, members: Sequence[Unknown]) -> Unknown:
    """The one parameter that replaces several with the same label in the map.

    It keeps within all their bounds, starts at the mean of their starts, and has the earliest of their phases.
    """
    lower, upper = max(each.lower for each in members), min(each.upper for each in members)
    if lower > upper:
        raise SpecError(("map",), f'no value is within the bounds of every parameter labelled "{label}"')
    scales, starts = {each.scale for each in members}, [each.start for each in members]
    return Unknown(
        label,
        min(max(fmean(starts) if len(set(starts)) > 1 else starts[0], lower), upper),
        lower,
        upper,
        min(each.phase for each in members),
        scales.pop() if len(scales) == 1 else "natural",
        "; ".join(each.prior for each in members if each.prior),
    )


def check_map(node: Map, declared: Mapping[str, Declared]) -> None:
    """Refuse a map that names an unknown parameter, shares a fixed one, or uses another's name as a label."""
    for name, label in node.labels.items():
        key = ("map", "held") if label is None else ("map", "shared", label)
        if name not in declared:
            raise SpecError(key, not_one_of(name, declared, "parameter"))
        if label is not None and not declared[name].unknown.phase:
            raise SpecError(key, f'"{name}" is fixed, so it cannot be shared; free it first')
        if label is not None and label in declared and label not in node.shared[label]:
            raise SpecError(key, "this label is the name of another parameter")
