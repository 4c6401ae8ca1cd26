"""The size of a model's unit of weight, and checks that other tables are in the units that they name."""

from __future__ import annotations

from typing import NamedTuple

from gmacs.errors import InputError
from gmacs.management.weights import known_tonnes, tonnes_in
from gmacs.results.record import Record

# In tonnes. No crab stock comes near it, so a model whose biomass is above it has the wrong label.
_LARGEST_STOCK = 2e6
# Between assessments, estimates differ by less than the first factor; tonnes and 1000 lb differ by 2.2.
_DOUBTFUL, _IMPOSSIBLE = 1.8, 100


class Scale(NamedTuple):
    """`doubt` says why `tonnes` is None."""

    unit: str
    tonnes: float | None
    doubt: str = ""

    def from_unit(self, unit: str, where: str) -> float:
        """The factor that takes a weight in another unit to the model's."""
        tonnes = known_tonnes(unit, where)
        if self.tonnes is None:
            raise InputError(f"{where}: cannot be set beside the model's weights, because {self.doubt}")
        return tonnes / self.tonnes


def scale_of(base: Record, stated: str | None) -> Scale:
    if stated is not None:
        return Scale(stated, known_tonnes(stated, "weight_unit"))
    label, remedy = base.spec.units.weight, "state the unit with gmacs status --weight-unit"
    tonnes, largest = tonnes_in(label), max(each or 0 for each in base.summary["ssb"].values())
    if "weight" not in base.spec.units.model_fields_set:
        return Scale("model units", None, f"the model names no unit of weight; {remedy}")
    if tonnes is None:
        return Scale(label, None, f'the model\'s unit of weight, "{label}", is unknown or ambiguous; {remedy}')
    if largest * tonnes > _LARGEST_STOCK:
        doubt = f'in the model\'s unit of weight, "{label}", its biomass would reach {largest * tonnes:,.0f} t'
        return Scale("model units", None, f"{doubt}, which is not credible; {remedy}")
    return Scale(label, tonnes)


def doubtful(ratio: float) -> bool:
    """Whether two figures for one weight are so far apart as to suggest a wrong unit."""
    return not 1 / _DOUBTFUL < ratio < _DOUBTFUL


def out_of_line(what: str, ratio: float) -> list[str]:
    """A warning, or an error, if another assessment's estimate over this one's suggests a wrong unit."""
    message = f"{what} is {ratio:.3g} times this assessment's; check the units of both"
    if not 1 / _IMPOSSIBLE < ratio < _IMPOSSIBLE:
        raise InputError(message)
    return [message] if doubtful(ratio) else []
