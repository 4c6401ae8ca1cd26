"""Compositions: in a file they have a row or a column for each size, and in a model one entry each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from gmacs.formats.native.names import Spellings
from gmacs.formats.native.size_labels import Label, doubts, lower_edges
from gmacs.spec.base import PARTITIONS

Row = dict[str, Any]
Rows = list[tuple[int, Row]]  # with their lines
Note = Callable[[int, str], None]  # about a line
# A column of the file alone: any label, for samples of one series that are on different sizes.
BINS = "bins"


def group_of(row: Mapping[str, Any]) -> object:
    """Samples of one group are expected on the same sizes."""
    return row["series"], row.get(BINS), *(row.get(column, "all") for column in PARTITIONS)


class Samples:
    """Makes an entry of each sample. `labels` has every size that the file names, by its text."""

    def __init__(self, labels: Mapping[str, Label], spellings: Spellings, fault: Note, warn: Note, unit: str) -> None:
        self.labels, self.spellings, self.fault, self.warn, self.unit = labels, spellings, fault, warn, unit

    def from_rows(self, rows: Rows, *, whole: bool) -> Rows:
        """Rows that differ only in size and value are one sample. Unless the table is `whole`, some are lost."""
        parts: dict[object, tuple[int, Row]] = {}
        for line, row in rows:
            size, value = row.pop("size"), row.pop("value")
            key = tuple(item for item in row.items() if item[0] != "sample_size")
            first, sample = parts.setdefault(key, (line, row | {"values": {}}))
            if size in sample["values"]:
                advice = 'tell samples apart with a "sample" column'
                self.fault(line, f"size: {size} appears twice in the sample of {self.unit} {first}; {advice}")
                whole = False
            elif row["sample_size"] != sample["sample_size"]:
                self.fault(line, f"sample_size: differs from {self.unit} {first}, which is of the same sample")
            sample["values"][size] = value
        for group in _groups(parts.values()):
            if whole:
                self._check_sizes(group)
            self._give_edges(group, {size for _, row in group for size in row["values"]}, group[0][0])
        return [(line, row) for line, row in parts.values() if "sizes" in row]

    def _check_sizes(self, group: Rows) -> None:
        """A size left out for being empty would silently widen the bin below it."""
        lines = {size: line for line, row in reversed(group) for size in row["values"]}
        counts = Counter(size for _, row in group for size in row["values"])
        # A size that one sample alone has is the fault of that one, not of all the others.
        lone = {size for size in lines if counts[size] == 1 and len(group) > 3}
        for line, row in group:
            own = row["values"].keys()
            if lacking := lines.keys() - own - lone:
                size = min(lacking, key=lambda text: self.labels[text].size)
                fault = f"this sample lacks {size}, which the one on {self.unit} {lines[size]} has; list it with a zero"
            elif own & lone:
                fault = f"no other sample of this series has {min(own & lone)}; list it in each, with zeros"
            else:
                continue
            self.fault(line, f'size: {fault}, or label each set of sizes in a "{BINS}" column')

    def from_columns(self, rows: Rows, header: int) -> Rows:
        """A blank is no animals. But series may share the columns, each leaving blank just those that it lacks."""
        groups = _groups(rows)
        filled = [
            [{size for size, value in row["values"].items() if value is not None} for _, row in g] for g in groups
        ]
        ragged = [any(own != each[0] for own in each) for each in filled]
        for group, each, blanks_are_zeros in zip(groups, filled, ragged, strict=True):
            used = set[str]().union(*each)
            ends = [self.labels[size].size for size in used]
            between = {size for size, label in self.labels.items() if min(ends) < label.size < max(ends)} - used
            if any(self.labels[size].shape == "range" for size in used):
                # A range has its own upper edge, so it cannot take in the blank bin above it.
                used, between = used | between, set()
            doubtful = blanks_are_zeros or ((any(ragged) or between) and BINS not in group[0][1])
            if doubtful and (unused := [size for size in self.labels if size not in used]):
                meaning = (
                    "no animals, like its other blanks; if they are not among its bins, write 0 in the others"
                    if blanks_are_zeros
                    else f'not among its bins; write 0 for no animals, or label its set of sizes in a "{BINS}" column'
                )
                self.warn(group[0][0], f"every sample like this one is blank at {', '.join(unused)}, read as {meaning}")
            self._give_edges(group, self.labels.keys() if blanks_are_zeros else used, header)
        return [(line, row) for line, row in rows if "sizes" in row]

    def _give_edges(self, group: Rows, sizes: Collection[str], line: int) -> None:
        labels = {size: label for size, label in self.labels.items() if size in sizes}
        breaks = self.spellings.breaks_for(group[0][1]["series"])
        try:
            edges = lower_edges(labels, breaks)
        except ValueError as error:
            self.fault(line, f"size: {error}")
            return
        for doubt in doubts(labels, edges, breaks, closed=self.spellings.has_upper_edge(group[0][1]["series"])):
            self.warn(line, f"size: {doubt}")
        for _, row in group:
            values = row.pop("values")
            row |= {"sizes": list(edges.values()), "values": [values.get(size) or 0.0 for size in edges]}


def _groups(samples: Iterable[tuple[int, Row]]) -> list[Rows]:
    groups: dict[object, Rows] = {}
    for line, row in samples:
        groups.setdefault(group_of(row), []).append((line, row))
    return list(groups.values())
