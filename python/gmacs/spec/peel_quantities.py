"""Named quantities, priors and penalties in a model that lacks its last years."""

from __future__ import annotations

import re

from gmacs.spec.formulas import WithFormula
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Block
from gmacs.spec.quantities import in_year
from gmacs.spec.tree import Tree, with_live_map

FORMULA_TABLES = ("quantities", "priors", "penalties")


def is_after(label: str, last: int) -> bool:
    """Whether a deviation's label starts with a later year."""
    found = re.match(r"-?\d+", label)
    return found is not None and int(found[0]) > last


def is_later_deviation(name: str, tree: Tree, last: int) -> bool:
    node, label = tree.deviation(name)
    return node is not None and not node.knots and tree.key(node)[0] != "initial" and is_after(label, last)


def _is_later(name: str, tree: Tree, last: int) -> bool:
    """Whether a name in a formula refers to a year after `last`. Numbers of size classes and entries do not count."""
    if tree.deviation(name)[0]:
        return is_later_deviation(name, tree, last)
    if node := tree.nodes.get(name):
        return isinstance(node, Block) and node.first_year > last
    label = in_year(name)[1]
    return label.isdecimal() and int(label) > last


def without_later_quantities(spec: Spec, last: int, whole: Spec) -> Spec:
    """Drop the quantities, priors and penalties that need a year after `last`, or a removed part of `whole`.

    Those that name a dropped one are dropped too. A mean over years is shortened to end at `last`.
    """
    indices = {None, *(row.series for row in spec.data.indices)}
    quantities = {
        name: node.model_copy(update={"years": (node.years[0], min(node.years[1], last))}) if node.years else node
        for name, node in spec.quantities.items()
        if not (node.years and node.years[0] > last) and node.catchability in indices
    }
    fished = any(row.value != 0 for row in spec.data.catch) or "exploitation_rate" in spec.quantities
    spec, tree = spec.model_copy(update={"quantities": quantities}), Tree(whole)

    def needs_more(node: WithFormula, lost: set[str]) -> bool:
        formula = node.parsed_formula
        for name in set(formula.names if formula else ()) - node.own_parameters().keys():
            stem = in_year(name)[0]
            if _is_later(name, tree, last) or lost & {name, stem, f"quantities.{stem}", name.rpartition("[")[0]}:
                return True
        return False

    while True:
        lost = (tree.nodes.keys() - Tree(spec).nodes.keys()) | (set() if fished else {"exploitation_rate"})
        kept = {
            table: {name: node for name, node in getattr(spec, table).items() if not needs_more(node, lost)}
            for table in FORMULA_TABLES
        }
        if all(len(nodes) == len(getattr(spec, table)) for table, nodes in kept.items()):
            return with_live_map(spec)
        spec = spec.model_copy(update=kept)
