"""What formulas take for covariates and `year` where no year is meant, and warnings where a result rests on it."""

from __future__ import annotations

from collections.abc import Iterable

from gmacs.errors import SpecError
from gmacs.spec.base import Node
from gmacs.spec.tree import Tree


class BaseValues:
    """`resolving` holds the identities of the nodes whose schedules are being made."""

    def __init__(self, tree: Tree, resolving: set[int], warnings: list[SpecError]) -> None:
        self._tree, self._resolving, self._warnings = tree, resolving, warnings
        # For each node, the formulas that it follows from, and what each takes.
        self._taken: dict[int, dict[tuple[str, str], None]] = {}
        self._said: set[tuple[str, str, str]] = set()

    def take(self, owner: Node, what: str) -> None:
        for each in self._resolving:
            self._taken.setdefault(each, {})[self._tree.name(owner), what] = None

    def pass_on(self, node: Node) -> None:
        """The schedules that are being made have read this node's."""
        if taken := self._taken.get(id(node)):
            for each in self._resolving:
                self._taken.setdefault(each, {}).update(taken)

    def used(self, nodes: Iterable[Node | None], purpose: str) -> None:
        for name, what in (each for node in nodes for each in self._taken.get(id(node), ())):
            if (name, what, purpose) not in self._said:
                self._said.add((name, what, purpose))
                message = f"{purpose} is of no year in particular, so for it this formula takes {what}"
                self._warnings.append(self._tree.error(self._tree.nodes[name], message))
