"""A specification as a tree: each node's name and key, and copies with one node changed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeVar

from gmacs.errors import Key, SpecError, not_one_of
from gmacs.spec.base import Node, Selection
from gmacs.spec.map import Map
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Block, Covariate, Deviations, Estimate, Mirroring, Parameter, Variation
from gmacs.spec.size_functions import LISTS

N = TypeVar("N", bound=Node)


class Tree:
    """Names such as `fleets.pot.selectivity[female].size_50`, by which nodes refer to each other."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self.nodes: dict[str, Node] = {}
        self._places: dict[int, tuple[str, Key]] = {}
        self._visit(spec, "", ())

    def name(self, node: Node) -> str:
        return self._places[id(node)][0]

    def key(self, node: Node) -> Key:
        return self._places.get(id(node), ("", ()))[1]

    def error(self, node: Node, message: str, *below: str | int) -> SpecError:
        return SpecError((*self.key(node), *below), message)

    def of_type(self, kind: type[N]) -> Iterator[N]:
        return (node for node in self.nodes.values() if isinstance(node, kind))

    def find(self, name: str, kind: type[N], asker: Node | None = None) -> N:
        """The node with this name. For shared parameters and curves, `parameters.` or `curves.` may be left off."""
        for full in (f"parameters.{name}", f"curves.{name}", name, f"{name}.value"):
            if isinstance(node := self.nodes.get(full), kind):
                return node
        known = [self.name(node).removeprefix("parameters.").removeprefix("curves.") for node in self.of_type(kind)]
        what = "parameter" if kind is Mirroring else kind.__name__.lower()
        raise SpecError(self.key(asker) if asker else (), not_one_of(name, known, what))

    def owner(self, node: Block | Covariate) -> Variation:
        """The parameter or curve that a block or a covariate changes."""
        found: Variation = node_at(self._spec, self.key(node)[:-2])
        return found

    def mirrored(self, node: Mirroring) -> Mirroring:
        """What `same_as` names. A block may name another of its own list by that block's first year."""
        name = node.same_as or ""
        if isinstance(node, Block) and name.removeprefix("-").isdecimal():
            name = f"{self.name(self.owner(node))}.blocks[{name}]"
        return self.find(name, Parameter if isinstance(node, Parameter) else Mirroring, node)

    def origin(self, node: Mirroring) -> Mirroring:
        """The parameter at the end of a chain of `same_as`. Assembly has already refused circular chains."""
        while node.same_as:
            node = self.mirrored(node)
        return node

    def completed(self, node: Estimate) -> Estimate:
        """A block with what it inherits; anything else as it is."""
        return node.completed(self.owner(node)) if isinstance(node, Block) else node

    def deviation(self, name: str) -> tuple[Deviations | None, str]:
        """The set and the label of a name such as `recruitment.deviations[1999]`."""
        path, _, label = name.rpartition("[")
        node = self.nodes.get(path)
        if isinstance(node, Deviations) and label.endswith("]") and name not in self.nodes:
            return node, label[:-1]
        return None, ""

    def _visit(self, node: Node, name: str, key: Key) -> None:
        self.nodes.setdefault(name, node)
        self._places.setdefault(id(node), (name, key))
        for field, value in (node.__dict__ | (node.model_extra or {})).items():
            if not value or isinstance(value, Selection) or (field == "data" and not key):
                continue
            here = f"{name}.{field}" if name else field
            if isinstance(value, Node):
                self._visit(value, here, (*key, field))
            elif isinstance(value, dict):
                for label, inner in value.items():
                    if isinstance(inner, Node):
                        self._visit(inner, f"{here}.{label}", (*key, field, label))
            elif isinstance(value, tuple) and isinstance(value[0], Node):
                for i, label in enumerate(labels_in(field, value)):
                    self._visit(value[i], here + label, (*key, field, i))


def labels_in(field: str, items: tuple[Node, ...]) -> list[str]:
    labels = [_label(item) for item in items]
    if labels == [""] and field not in (*LISTS, "first_values"):
        return labels
    # An entry that applies everywhere has no label, so adding a special case beside it does not rename it.
    return [
        f"[{i + 1}]"
        if labels.count(label) > 1 or field in LISTS or field == "first_values"
        else f"[{label}]"
        if label
        else ""
        for i, label in enumerate(labels)
    ]


def _label(item: Node) -> str:
    if isinstance(item, Block):
        return str(item.first_year)
    if isinstance(item, Covariate):
        powered = item.name + (f"^{item.power}" if item.power > 1 else "")
        return ",".join(filter(None, [powered, item.season, f"lag{item.lag}" if item.lag else None]))
    where = item.__dict__.get("where")
    return ",".join(part for part in where.__dict__.values() if part != "all") if where else ""


def with_live_map(spec: Spec) -> Spec:
    """The spec, with its map cleared of parameters that are gone, and of shared ones that have become fixed."""
    if spec.map is None:
        return spec
    tree = Tree(spec)

    def is_live(name: str, label: str | None) -> bool:
        node = tree.deviation(name)[0] or tree.nodes.get(name)
        if isinstance(node, Estimate) and not getattr(node, "same_as", None):
            return label is None or bool(tree.completed(node).phase)
        return isinstance(node, Deviations) and (label is None or bool(node.phase))

    live = {name: label for name, label in spec.map.labels.items() if is_live(name, label)}
    return spec.model_copy(update={"map": Map.of(live)})


def node_at(root: Any, key: Key) -> Any:
    for part in key:
        root = getattr(root, str(part)) if isinstance(root, Node) else root[part]
    return root


def replaced(root: Any, key: Key, new: Any) -> Any:
    """A copy of `root` with `new` at `key`."""
    if not key:
        return new
    part = key[0]
    inner = replaced(node_at(root, (part,)) if len(key) > 1 else None, key[1:], new)
    if isinstance(root, Node):
        return root.model_copy(update={str(part): inner})
    if isinstance(root, dict):
        return {**root, part: inner}
    return tuple(inner if i == part else item for i, item in enumerate(root))
