"""Warnings for results that use a formula of covariates or `year` outside any particular year.

An equilibrium, for example, uses a parameter's base value, before its changes through time. A formula has no such
value, so one is assumed for each covariate and for `year`, and the user is told which.
"""

from __future__ import annotations

from collections.abc import Iterable

from gmacs.errors import SpecError
from gmacs.spec.base import Node
from gmacs.spec.tree import Tree


class BaseValues:
    """`resolving` holds the identities of the nodes whose schedules are being made."""

    def __init__(self, tree: Tree, resolving: set[int], warnings: list[SpecError]) -> None:
        self._tree, self._resolving, self._warnings = tree, resolving, warnings
        # For each node, the formulas that it depends on, and the value that each assumed.
        self._taken: dict[int, dict[tuple[str, str], None]] = {}
        self._said: set[tuple[str, str, str]] = set()

    def take(self, owner: Node, what: str) -> None:
        """Note that `owner`'s formula assumed `what`, for every node whose schedule is being made."""
        for each in self._resolving:
            self._taken.setdefault(each, {})[self._tree.name(owner), what] = None

    def pass_on(self, node: Node) -> None:
        """Give this node's assumptions to the nodes whose schedules are being made, which depend on it."""
        if taken := self._taken.get(id(node)):
            for each in self._resolving:
                self._taken.setdefault(each, {}).update(taken)

    def used(self, nodes: Iterable[Node | None], purpose: str) -> None:
        """Warn, once each, of the assumptions behind these nodes' base values, which `purpose` uses."""
        for name, what in (each for node in nodes for each in self._taken.get(id(node), ())):
            if (name, what, purpose) not in self._said:
                self._said.add((name, what, purpose))
                message = f"{purpose} is of no year in particular, so for it this formula takes {what}"
                self._warnings.append(self._tree.error(self._tree.nodes[name], message))
