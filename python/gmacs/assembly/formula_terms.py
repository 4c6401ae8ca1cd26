"""The user's own priors and penalties, as terms of the objective."""

from __future__ import annotations

from gmacs.assembly.formula_names import FormulaNames
from gmacs.assembly.layout import BASE
from gmacs.assembly.parameters import Parameters
from gmacs.core.records.priors import Prior
from gmacs.core.records.schedules import Argument
from gmacs.errors import InputError
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations


def add_formula_terms(spec: Spec, parameters: Parameters) -> None:
    """Once every parameter is declared, since a formula may name any of them."""
    terms, tree = parameters.terms, parameters.tree
    for component, nodes in (("priors", spec.priors), ("penalties", spec.penalties)):
        for node in nodes.values():
            names = FormulaNames(parameters, node)
            inputs = {name: _values(names, name) for name in names.formula.names}
            lists = [name for name in inputs if name not in names.own and isinstance(tree.nodes.get(name), Deviations)]
            for name in lists:
                if (count := len(inputs[name])) != (first := len(inputs[lists[0]])):
                    raise names.error(name, f"this has {count} deviations, and {lists[0]} has {first}")
            try:
                names.formula.require_one_number(lists)
            except InputError as error:
                raise tree.error(node, str(error), "nll") from None
            arguments = tuple(Argument(name, value) for name, values in inputs.items() for value in values)
            term = terms.add(tree.name(node), component, node.weight)
            terms.priors.append(Prior(term, "formula", arguments=arguments, formula=names.formula.steps()))


def _values(names: FormulaNames, name: str) -> list[int]:
    """One natural value, by its name in the table of parameters; or each of a set of deviations."""
    parameters, tree = names.parameters, names.tree
    estimates, years = parameters.estimates, parameters.layout.years
    if name in names.own:
        return [parameters.steady(names.own[name])]
    if parameter := names.parameter(name):
        return [parameters.schedule(parameter)[BASE]]
    if declared := estimates.declared.get(name):
        return [estimates.natural(declared.value, declared.unknown.scale)]
    if isinstance(node := tree.nodes.get(name), Deviations):
        members = [each.value for full, each in estimates.declared.items() if tree.deviation(full)[0] is node]
        if not members:
            raise names.error(name, "these deviations have no values of their own")
        return members
    stem, _, label = name.removesuffix("]").rpartition("[")
    if name.endswith("]") and label.isdecimal() and (parameter := names.parameter(stem)):
        if int(label) not in years:
            raise names.error(name, f"{label} is outside the model's years, {years[0]} to {years[-1]}")
        return [parameters.schedule(parameter)[years.index(int(label))]]
    raise names.unknown(name, [*estimates.declared, *map(tree.name, tree.of_type(Deviations))])
