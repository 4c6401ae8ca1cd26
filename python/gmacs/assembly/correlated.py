"""Correlation among sets of random effects, such as those of several fleets, sexes or areas.

Each set keeps its own density. In each year and size class, the standardised innovations u of the g sets that have one
are given one correlation r with each other. That adds to the objective

    r / (1 - r) (sum(u^2) - sum(u)^2 / (1 + (g - 1) r)) / 2 + ((g - 1) log(1 - r) + log(1 + (g - 1) r)) / 2.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from gmacs.assembly.curves import Curves
from gmacs.assembly.deviations import Deviation, Group
from gmacs.assembly.values import Values
from gmacs.errors import SpecError, not_one_of
from gmacs.spec.model import Spec


class Correlation(NamedTuple):
    """`value` is an index in the table of values. Each of `together` lists deviations that are correlated."""

    path: str
    value: int
    groups: tuple[Group, ...]
    together: tuple[tuple[Deviation, ...], ...]


def correlations(spec: Spec, curves: Curves) -> list[Correlation]:
    parameters, found = curves.parameters, list[Correlation]()
    known = {group.path: group for group in parameters.groups}
    for name, node in spec.correlated.items():
        key = ("correlated", name, "of")
        groups: list[Group] = []
        for path in node.of:
            group = known.get(path) or known.get(f"{path}.deviations")
            if group is None:
                raise SpecError(key, not_one_of(path, known, "set of deviations"))
            if any(group is other for other in (*groups, *(each for one in found for each in one.groups))):
                raise SpecError(key, f"{group.path} can be in one correlated set only, and once")
            if fault := _unfit(spec, group):
                raise SpecError(key, f"{group.path} {fault}")
            groups.append(group)
        if len({bool(group.grids) for group in groups}) > 1:
            raise SpecError(key, "expected sets that are all by size, or none")
        together = tuple(tuple(each) for each in _by_moment(groups).values() if len(each) > 1)
        if not together:
            raise SpecError(key, "no two of these have an effect in the same year, so nothing can be correlated")
        found.append(Correlation(f"correlated.{name}", parameters.steady(node.correlation), tuple(groups), together))
        (_add_by_size if groups[0].grids else _add_by_year)(found[-1], curves)
        values, value = curves.values, found[-1].value
        determinants = [
            term
            for size, count in Counter(map(len, together)).items()
            for term in (
                (count * (size - 1) / 2, values.log(values.complement(value))),
                (count / 2, values.log(values.linear([(size - 1, value)], 1))),
            )
        ]
        parameters.terms.prior(found[-1].path, "penalties", "value", [values.linear(determinants)])
    return found


def _unfit(spec: Spec, group: Group) -> str:
    if not group.node.random:
        return "is not random"
    if len(group.positions) < len(group.members):
        return "has deviations that the map holds"
    if group.node is spec.recruitment.deviations and spec.recruitment.penalty:
        return "has its density from recruitment.penalty"
    return "is by size class and not by year" if group.members[0].year is None else ""


def _by_moment(groups: list[Group]) -> dict[tuple[int | None, int], list[Deviation]]:
    """The deviations of each year and size class; or of each year's first season with one, its second, and so on."""
    found = defaultdict(list)
    for group in groups:
        for grid in group.grids:
            for k, each in (pair for row in grid.rows for pair in zip(grid.classes, row, strict=True)):
                found[each.year, k].append(each)
        earlier = Counter[int | None]()
        for each in () if group.grids else group.members:
            found[each.year, earlier[each.year]].append(each)
            earlier[each.year] += 1
    return found


def _weights(values: Values, correlation: int, count: int) -> tuple[int, int]:
    """Those of the sum of squares and of the squared sum."""
    odds = values.linear([(0.5, values.ratio(correlation, values.complement(correlation)))])
    return odds, values.linear([(-1, values.ratio(odds, values.linear([(count - 1, correlation)], 1)))])


def _innovations(group: Group, values: Values) -> Iterator[tuple[Deviation, int]]:
    correlation = values.zero if group.correlation is None else group.correlation
    for stretch in group.stretches:
        standard = [values.ratio(each.value, each.sd or values.zero) for each in stretch]
        yield stretch[0], standard[0]
        for each, own, before in zip(stretch[1:], standard[1:], standard, strict=False):
            surprise = values.linear([(1, own), (-1, values.product(correlation, before))])
            yield each, values.ratio(surprise, values.root_of_rest(correlation))


def _add_by_year(correlation: Correlation, curves: Curves) -> None:
    values, parts = curves.values, []
    innovations = {each: own for group in correlation.groups for each, own in _innovations(group, values)}
    for members in correlation.together:
        own = [innovations[each] for each in members]
        of_squares, of_sum = _weights(values, correlation.value, len(own))
        parts.append(values.product(of_squares, values.sum(*(values.product(each, each) for each in own))))
        parts.append(values.product(of_sum, values.sum(*own), values.sum(*own)))
    curves.parameters.terms.prior(correlation.path, "penalties", "value", parts)


def _add_by_size(correlation: Correlation, curves: Curves) -> None:
    values, table, pairs = curves.values, curves.table, []
    by_year = defaultdict(list)
    for grid in (grid for group in correlation.groups for grid in group.grids):
        for year, innovation in zip(grid.years, curves.size_effects.innovations[grid], strict=True):
            by_year[year].append((grid.classes, innovation))
    for members in (each for each in by_year.values() if len(each) > 1):
        # Where a class has only one set, the two terms cancel.
        counts = [max(sum(k in classes for classes, _ in members), 1) for k in range(curves.layout.classes)]
        of_squares, of_sum = zip(*(_weights(values, correlation.value, count) for count in counts), strict=True)
        summed = table.sum([(values.one, innovation) for _, innovation in members])
        pairs.append((table.free(of_squares), table.products([(each, each) for _, each in members])))
        pairs.append((table.free(of_sum), table.products([(summed, summed)])))
    curves.parameters.terms.prior(correlation.path, "penalties", "total", curve=table.products(pairs))
