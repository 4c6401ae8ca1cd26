"""New yearly values: a season's duration, a given curve, a growth matrix, a parameter or a TAC."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gmacs.changes.next_year.notes import Notes
from gmacs.changes.wording import value_text
from gmacs.errors import InputError, SpecError, not_one_of
from gmacs.spec.base import Node
from gmacs.spec.curves import Curve, GivenInYears
from gmacs.spec.management import Management
from gmacs.spec.model import Spec, validated_part
from gmacs.spec.parameters import Block, Parameter
from gmacs.spec.population import Growth, MatrixInYears, Season
from gmacs.spec.tree import Tree, replaced
from gmacs.spec.years import ByYear, Relative


def with_values(spec: Spec, values: Mapping[str, Any], notes: Notes) -> Spec:
    """Each value is for the last year, or is a table by year. The latest holds from then on."""
    last = spec.years[1]
    for name, given in values.items():
        for year, value in _by_year(name, given, last):
            tree = Tree(spec)
            node = _found(name, tree)
            try:
                spec = replaced(spec, tree.key(node), node.model_copy(update=_set(node, year, value, spec.year_range)))
            except SpecError as error:
                raise InputError(f"values: {name}: {error.message}") from None
            notes.changes.append(f"{name}: {value_text(value)} for {year}")
    return spec


def _by_year(name: str, given: Any, last: int) -> list[tuple[int, Any]]:
    table = {str(year): value for year, value in given.items()} if isinstance(given, Mapping) else {str(last): given}
    for year in table.keys() - {str(last), str(last + 1)}:
        raise InputError(f"values: {name}: expected values for {last}, or for a survey in {last + 1}; found {year}")
    return [(int(year), table[year]) for year in sorted(table, key=int)]


def _found(name: str, tree: Tree) -> Node:
    known: dict[str, Node] = {}
    for own, node in tree.nodes.items():
        if isinstance(node, Season):
            known |= {f"{own}.duration": node, f"seasons.{node.name}.duration": node}
        elif (isinstance(node, Curve) and node.given) or (isinstance(node, Growth) and node.matrix):
            known[own] = node
        elif isinstance(node, Management):
            known[f"{own}.past_tacs"] = node
        elif isinstance(node, Parameter):
            known |= {own: node, own.removesuffix(".value").removeprefix("parameters."): node}
    if name not in known:
        raise InputError(f"values: {not_one_of(str(name), known, 'yearly value')}")
    return known[name]


def _set(node: Node, year: int, value: Any, years: range) -> dict[str, Any]:
    if isinstance(node, Season):
        if isinstance(value, list | tuple | Mapping):
            raise SpecError((), "expected one number")
        (share,) = validated_part(Season, {"name": node.name, "duration": value}).duration
        given = node.duration.given if isinstance(node.duration, ByYear) else {years[0]: node.duration[0]}
        return {"duration": ByYear(given | {year: share}, years)}
    if isinstance(node, Management):
        return {"past_tacs": node.past_tacs | validated_part(Management, {"past_tacs": {str(year): value}}).past_tacs}
    if isinstance(node, Parameter):
        block = validated_part(Block, {"years": year, "start": value, "phase": 0, "scale": node.scale, "prior": False})
        if block.start is None:
            raise SpecError((), "expected a number")

        def same(old: Block) -> bool:
            return old.effect == "replace" and old.start == block.start and not old.completed(node).phase

        return {"blocks": _from_then_on(node.blocks, block, year, years[-1], same)}
    assert isinstance(node, Curve | Growth)
    kind, field = (GivenInYears, "given") if isinstance(node, Curve) else (MatrixInYears, "matrix")
    entry = validated_part(kind, {"years": year, field: value})
    by_year = _from_then_on(
        node.by_year, entry, year, years[-1], lambda old: getattr(old, field) == getattr(entry, field)
    )
    return {"by_year": by_year}


def _from_then_on(
    entries: Sequence[Any], new: Node, year: int, last: int, same: Callable[[Any], bool]
) -> tuple[Any, ...]:
    """The entries that were carried into `year` end before it, and the new one goes on as far as they did."""
    carried = [
        each
        for each in entries
        if each.years and each.years[0] <= year and isinstance(each.years[1], Relative) and each.years[1] >= last
        if getattr(each, "effect", "replace") == "replace"
    ]
    if carried and carried[-1] is entries[-1] and carried[-1].years[1] >= year and same(carried[-1]):
        return tuple(entries)
    end = Relative(max([year, *(each.years[1] for each in carried)]), last)
    kept = [
        each.model_copy(update={"years": (each.years[0], year - 1)}) if each in carried else each
        for each in entries
        if not (each in carried and each.years[0] == year)
    ]
    return (*kept, new.model_copy(update={"years": (year, end)}))
