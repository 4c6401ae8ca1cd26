"""How blocks and covariates for future years change mean recruitment and mean fishing."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from gmacs.assembly.layout import Layout
from gmacs.assembly.values import Values


def change_in_mean(layout: Layout, values: Values, era: int, years: Sequence[int], at: Callable[[int], int]) -> int:
    """The factor by which a future era's blocks and covariates change a value's mean over some past `years`.

    It is the mean with the era's changes made in each year, divided by the mean without them.
    """
    changed, as_they_were = [at(layout.in_era(era, t)) for t in years], [at(t) for t in years]
    return values.one if changed == as_they_were else values.ratio(values.sum(*changed), values.sum(*as_they_were))


def unless_all_one(values: Values, factors: Sequence[int]) -> tuple[int, ...]:
    return tuple(factors) if set(factors) - {values.one} else ()
