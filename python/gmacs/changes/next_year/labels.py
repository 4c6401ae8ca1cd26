"""Deviations that a model names one by one: in their start values, and in its map."""

from __future__ import annotations

from gmacs.assembly.problem import Problem
from gmacs.changes.next_year.notes import Notes
from gmacs.changes.nodes import deviation_starts, labels_of, with_labelled_starts, with_labels, with_settings
from gmacs.errors import SpecError
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Deviations
from gmacs.spec.tree import Tree


def labelled(spec: Spec) -> Spec:
    """A list of start values would be one short in the next year, so each gets its label."""
    tree = Tree(spec)
    in_lists = any(
        isinstance(node.start, tuple) and tree.key(node)[0] != "initial" for node in tree.of_type(Deviations)
    )
    return with_labelled_starts(Problem(spec)) if in_lists else spec


def with_labels_in_step(before: Spec, after: Spec, notes: Notes) -> Spec:
    """A new deviation is held or shared as the last year's was, and those that are renamed keep what they had.

    A fleet's deviations are named by year, until it first fishes in two seasons of one year.
    """
    tree, labels = Tree(after), dict(labels_of(after))
    fished = {(row.fleet, row.year, row.season) for row in after.data.catch}
    twice = len(fished) > len({event[:2] for event in fished})
    started = any(isinstance(node.start, dict) and "fishing" in tree.key(node) for node in tree.of_type(Deviations))
    if not (any(tree.deviation(name)[0] for name in labels) or (twice and started)):
        return after
    try:
        old_sets, new_sets = (deviation_starts(Problem(with_labels(spec, {}))) for spec in (before, after))
    except SpecError:
        # The fault is reported, with its place, when the model is made.
        return after
    for path in old_sets.keys() & new_sets.keys():
        node, old, new = tree.nodes[path], list(old_sets[path]), list(new_sets[path])
        assert isinstance(node, Deviations)
        renamed = {own.partition(",")[0]: own for own in reversed(new) if own not in old}
        renamed = {label: renamed[label] for label in old if label not in new and label in renamed}
        if renamed and isinstance(node.start, dict):
            starts = {renamed.get(label, label): value for label, value in node.start.items()}
            after = with_settings(after, tree.key(node), {"start": starts})
        names = {f"{path}[{was}]": f"{path}[{now}]" for was, now in renamed.items()}
        labels = {names.get(name, name): label for name, label in labels.items()}
        latest = f"{path}[{renamed.get(old[-1], old[-1])}]"
        if latest in labels:
            for name in (f"{path}[{own}]" for own in new if own not in (*old, *renamed.values())):
                labels[name] = labels[latest]
                how = "held" if labels[latest] is None else f'shared as "{labels[latest]}"'
                notes.needs.append(f"map: {name} is {how}, as {latest} is: check that both still should be")
    return with_labels(after, labels)
