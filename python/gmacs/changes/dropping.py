"""A model without some series of data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.changes.fixing import fixed
from gmacs.changes.nodes import Change, listed, with_labelled_starts, with_labels, with_map_in_step
from gmacs.core.tape import ObjectiveTape
from gmacs.errors import InputError, SpecError, not_one_of
from gmacs.spec.curves import Curve
from gmacs.spec.data import OBSERVED, AmountSeries
from gmacs.spec.formulas import WithFormula
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Parameter
from gmacs.spec.tree import node_at, replaced

Series = tuple[str, str]  # a table, and a name in it
# A slope that has shrunk by this factor is only rounding error.
_VANISHED = 1e-10


def series_in(spec: Spec, table: str) -> list[str]:
    return list(dict.fromkeys([*getattr(spec, table), *(row.series for row in getattr(spec.data, table))]))


def without(problem: Problem, names: Sequence[str]) -> Change:
    """A name drops that series from every table that has it; `table.name` from one."""
    dropped = list(dict.fromkeys(series for name in names for series in _named(problem.spec, name)))
    _keep_fishing(problem, {name for table, name in dropped if table == "catch"})
    spec = with_labelled_starts(problem)
    rows = {
        table: tuple(row for row in getattr(spec.data, table) if (table, row.series) not in dropped)
        for table, _ in dropped
    }
    spec = _without_options(spec.model_copy(update={"data": spec.data.model_copy(update=rows)}), dropped)
    spec, notes = with_map_in_step(problem, spec)
    smaller = Problem(spec)
    flat, by_priors = _uninformed(problem, smaller)
    about = f"without {', '.join(names)}, no data inform"
    if by_priors:
        notes[about] = f"{about} these, which rest on their priors or penalties alone: {listed(by_priors)}"
    if flat:
        notes[flat[0]] = f"{about} these, so they are fixed at their start values: {listed(flat)}"
    return Change(fixed(smaller, flat).spec, notes)


def _named(spec: Spec, name: object) -> list[Series]:
    known = [(table, series) for table in OBSERVED for series in series_in(spec, table)]
    found = [each for each in known if each[1] == name] or [each for each in known if ".".join(each) == name]
    if not found:
        qualified = str(name).partition(".")[0] in OBSERVED
        choices = dict.fromkeys(".".join(each) if qualified else each[1] for each in known)
        raise InputError(not_one_of(str(name), choices, "series"))
    return found


def _keep_fishing(problem: Problem, names: set[str]) -> None:
    """A fleet fishes when it has a catch, and as hard as that catch says."""
    catch = problem.spec.data.catch
    for events in problem.fleets.rows:
        for positions in events.values():
            rows = [catch[i] for i in positions]
            lost = next((row for row in rows if row.series in names), None)
            if lost and not any(row.value or row.effort for row in rows if row.series not in names):
                others = [
                    table for table in OBSERVED if table != "catch" and lost.series in series_in(problem.spec, table)
                ]
                raise InputError(
                    f'the catch series "{lost.series}" alone says how hard {lost.fleet} fished in {lost.year}, so '
                    "dropping it would drop that fishing too. If that is meant, update data.catch; to make it count "
                    f'for less, update "catch.{lost.series}.weight"'
                    + "".join(f'; to drop its {table} alone, name "{table}.{lost.series}"' for table in others)
                )


def _without_options(spec: Spec, dropped: Sequence[Series]) -> Spec:
    """A series keeps its options if others borrow from them, such as its catchability or extra CV."""

    def without_these(series: Sequence[Series]) -> Spec:
        tables = {table: dict(getattr(spec, table)) for table, _ in dropped}
        for table, name in dropped:
            if (table, name) in series:
                tables[table].pop(name, None)
            elif isinstance(options := tables[table].get(name), AmountSeries):
                tables[table][name] = options.model_copy(update={"constant": 0.0})
        return spec.model_copy(update=tables)

    def is_whole(candidate: Spec) -> bool:
        try:
            Problem(with_labels(candidate, {}))
        except SpecError:
            return False
        return True

    if is_whole(bare := without_these(dropped)):
        return bare
    unneeded: list[Series] = []
    # Twice, since one of them may be borrowed from only by another.
    for series in [*dropped, *dropped]:
        if series not in unneeded and is_whole(without_these([*unneeded, series])):
            unneeded.append(series)
    return without_these(unneeded)


def _following_every_name(problem: Problem) -> Problem:
    """With each formula given a slight slope in all that it names, whichever of its branches is taken."""
    spec, tree = problem.spec, problem.tree
    # Innermost first, so that a formula's own parameters are changed before it is copied.
    for node in reversed(list(tree.of_type(WithFormula))):
        if (formula := node.parsed_formula) is None:
            continue
        names = [
            f"`{name}`"
            for name in formula.names
            if name in node.own_parameters()
            or name.endswith("]")
            or any(isinstance(tree.nodes.get(at + name), Parameter | Curve) for at in ("", "parameters.", "curves."))
        ]
        if names:
            # A share stays between 0 and 1.
            slight = f"sin({' + '.join(names)})^2"
            text = f"({formula.text}\n) * (1 - 1e-3 * {slight}) + 1e-5 * {slight}"
            spec = replaced(
                spec, tree.key(node), node_at(spec, tree.key(node)).model_copy(update={node.formula_key: text})
            )
    return problem if spec is problem.spec else Problem(spec)


def _uninformed(before: Problem, after: Problem) -> tuple[list[str], list[str]]:
    """The parameters that data have stopped informing: those that nothing informs, and those with a prior."""
    before, after = _following_every_name(before), _following_every_name(after)
    # A little off the start values, where a slope can be zero by symmetry.
    steps = np.random.default_rng(0).uniform(-0.01, 0.01, len(before.start)) * np.abs(before.start).clip(0.1, 1)
    at = dict(zip(before.names, np.clip(before.start + steps, before.lower, before.upper).tolist(), strict=True))

    def slopes(problem: Problem, *, of_data: bool) -> dict[str, float]:
        if of_data:
            zero = problem.terms.values.zero
            problem = problem.reweighted(tuple(term.weight if term.table else zero for term in problem.terms.all))
        x = np.array([at.get(name, own) for name, own in zip(problem.names, problem.start.tolist(), strict=True)])
        return dict(zip(problem.names, np.abs(ObjectiveTape(problem.core, x).slope(x).gradient).tolist(), strict=True))

    old, new = slopes(before, of_data=True), slopes(after, of_data=True)
    lost = [name for name, slope in new.items() if slope < _VANISHED * old.get(name, 0)]
    whole = slopes(after, of_data=False) if lost else {}
    flat = [name for name in lost if whole[name] < _VANISHED * old[name]]
    return flat, [name for name in lost if name not in flat]
