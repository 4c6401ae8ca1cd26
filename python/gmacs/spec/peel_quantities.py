"""Named quantities, and the priors on them, in a model that lacks its last years."""

from __future__ import annotations

from gmacs.spec.formulas import WithFormula
from gmacs.spec.model import Spec
from gmacs.spec.quantities import USUAL_QUANTITIES, YEARLY_RESULTS, in_year
from gmacs.spec.tree import with_live_map


def without_later_quantities(spec: Spec, last: int) -> Spec:
    """A mean keeps its years up to `last`. What needs a later year or a lost index goes, with all that names it."""
    measured = {*spec.quantities, *USUAL_QUANTITIES, *YEARLY_RESULTS}
    indices = {None, *(row.series for row in spec.data.indices)}
    lost = {
        name
        for name, node in spec.quantities.items()
        if (node.years and node.years[0] > last) or node.catchability not in indices
    }
    if not any(row.value != 0 for row in spec.data.catch):
        lost |= {"exploitation_rate"} - spec.quantities.keys()

    def needs_more(node: WithFormula, *, of_quantities_only: bool) -> bool:
        formula = node.parsed_formula
        for stem, label in (in_year(name) for name in (formula.names if formula else ())):
            later = label.isdecimal() and int(label) > last and (stem in measured or not of_quantities_only)
            if stem not in node.own_parameters() and (stem in lost or later):
                return True
        return False

    while more := {name for name, node in spec.quantities.items() if needs_more(node, of_quantities_only=False)} - lost:
        lost |= more
    quantities = {
        name: node.model_copy(update={"years": (node.years[0], min(node.years[1], last))}) if node.years else node
        for name, node in spec.quantities.items()
        if name not in lost
    }
    terms = {
        table: {name: node for name, node in nodes.items() if not needs_more(node, of_quantities_only=True)}
        for table, nodes in (("priors", spec.priors), ("penalties", spec.penalties))
    }
    return with_live_map(spec.model_copy(update={"quantities": quantities, **terms}))
