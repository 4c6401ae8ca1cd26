"""The user's own priors and penalties, as terms of the objective."""

from __future__ import annotations

from gmacs.assembly.formula_names import FormulaNames, named_values
from gmacs.assembly.parameters import Parameters
from gmacs.assembly.quantities.named import NamedQuantities
from gmacs.core.records.priors import Prior
from gmacs.core.records.schedules import Argument
from gmacs.errors import InputError
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations


def add_formula_terms(spec: Spec, parameters: Parameters, quantities: NamedQuantities) -> None:
    """Add the `priors` and `penalties`. Call this once every parameter is declared, as a formula may name any."""
    terms, tree = parameters.terms, parameters.tree
    for component, nodes in (("priors", spec.priors), ("penalties", spec.penalties)):
        for node in nodes.values():
            names = FormulaNames(parameters, node)
            measured = [name for name in names.formula.names if quantities.is_named(names, name)]
            inputs = {
                name: quantities.in_prior(names, name)
                if name in measured
                else named_values(names, name, quantities.known)
                for name in names.formula.names
            }
            lists = [name for name in inputs if name not in names.own and isinstance(tree.nodes.get(name), Deviations)]
            lists += filter(quantities.is_list, measured)
            for name in lists:
                if (count := len(inputs[name])) != (first := len(inputs[lists[0]])):
                    what = "years" if name in measured else "deviations"
                    raise names.error(name, f"this has {count} {what}, and {lists[0]} has {first}")
            try:
                names.formula.require_one_number(lists)
            except InputError as error:
                raise tree.error(node, str(error), "nll") from None
            term = terms.add(tree.name(node), component, node.weight)
            if measured:
                as_measures = quantities.measures.value
                each = [own if name in measured else list(map(as_measures, own)) for name, own in inputs.items()]
                quantities.add_term(term, names.formula.steps(), each)
                continue
            arguments = tuple(Argument(name, value) for name, values in inputs.items() for value in values)
            terms.priors.append(Prior(term, "formula", arguments=arguments, formula=names.formula.steps()))
