"""Sets of deviations, and their densities."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from gmacs.assembly.terms import Terms
from gmacs.core.records.schedules import named
from gmacs.spec.parameters import Deviations


class Deviation(NamedTuple):
    """One deviation. `position` is its place among the estimated parameters, or None if it is held.

    `value` and `sd` are indices in the table of values.
    """

    label: str
    position: int | None
    value: int
    sd: int | None
    year: int | None


@dataclass(frozen=True, eq=False)
class Grid:
    """Effects by size over an unbroken run of years, with a row for each year. A curve's have no `category`."""

    category: int | None
    classes: range
    rows: tuple[tuple[Deviation, ...], ...]

    @property
    def years(self) -> list[int]:
        return [row[0].year or 0 for row in self.rows]


@dataclass(frozen=True)
class Group:
    """One set of deviations. Each of its `stretches` is a run, as of years, over which the process is unbroken.

    `sd` is the index of their sd before any change through time. Effects by size have a stretch for each class.
    """

    name: str
    path: str
    node: Deviations
    stretches: tuple[tuple[Deviation, ...], ...]
    sd: int | None
    correlation: int | None
    size_correlation: int | None = None
    grids: tuple[Grid, ...] = ()

    @cached_property
    def members(self) -> list[Deviation]:
        return [each for stretch in self.stretches for each in stretch]

    @property
    def runs(self) -> list[list[int]]:
        """The positions of those that are estimated, stretch by stretch."""
        return [[each.position for each in stretch if each.position is not None] for stretch in self.stretches]

    @cached_property
    def positions(self) -> list[int]:
        return list(dict.fromkeys(position for run in self.runs for position in run))

    @property
    def sds(self) -> list[int]:
        """Each distinct sd that the deviations have."""
        return list(dict.fromkeys(each.sd for each in self.members if each.sd is not None))


def add_density(
    terms: Terms,
    name: str,
    component: str,
    weight: float,
    run: Sequence[int],
    sds: Sequence[int],
    correlation: int | None,
) -> None:
    """The normal density of an unbroken run of deviations, each with its own sd.

    Where the sd changes, it is the deviations divided by their sds that are independent or AR(1), with an sd of one.
    """
    values, sd = terms.values, sds[0]
    if len(set(sds)) > 1:
        terms.prior(name, component, "value", [values.log(each) for each in sds], weight=weight)
        run, sd = [values.ratio(each, own) for each, own in zip(run, sds, strict=True)], values.one
    if correlation is None:
        terms.prior(name, component, "normal", run, named(mean=values.zero, sd=sd), weight)
    else:
        terms.prior(name, component, "ar1", run, named(sd=sd, correlation=correlation), weight)
