"""All that is wrong with a model's tables, found in one run and listed with causes before their consequences."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum

from gmacs.assembly.layout import Layout
from gmacs.assembly.problem import Problem
from gmacs.errors import InputError, Key, Place, SpecError
from gmacs.spec.base import PARTITIONS
from gmacs.spec.data import OBSERVED, ROW_TYPES
from gmacs.spec.model import Spec
from gmacs.spec.tree import Tree

_MOST_FOR_A_FILE, _MOST_LINES = 20, 8
# How often a model is assembled again without its faulty rows, to find the next fault.
_MOST_PASSES = 12
_OF_A_FLEET = ("catch", "indices", "compositions", "maturity_at_size")


class Level(IntEnum):
    """A fault at one level may cause those at the later ones."""

    MODEL = 0
    TABLE = 1
    ROW = 2


class Faults:
    """The same fault in several rows of a file is listed once."""

    def __init__(self) -> None:
        self._places: dict[tuple[Level, str, str], list[Place]] = {}

    def __bool__(self) -> bool:
        return bool(self._places)

    def add(self, level: Level, place: Place, message: str) -> None:
        self._places.setdefault((level, place.file, message), []).append(place)

    def caught(self, level: Level, place: Place, error: InputError) -> None:
        """An error that already says where it is."""
        own = str(error).removeprefix(place.say(""))
        self.add(level, place if own != str(error) else Place(""), own)

    def extend(self, other: Faults) -> None:
        for key, places in other._places.items():
            self._places.setdefault(key, []).extend(places)

    def error(self, unread: Sequence[tuple[Place, str]] = ()) -> InputError:
        """A column that was not read is no fault, but is listed if its file has one: it may be the cause."""
        for place, note in unread:
            if any(file == place.file for _, file, _ in self._places):
                self.add(Level.TABLE, place, note)
        files = {file: k for k, file in enumerate(dict.fromkeys(file for _, file, _ in self._places))}

        def order(key: tuple[Level, str, str]) -> tuple[int, int, int]:
            return key[0], files[key[1]], (self._places[key][0].line or 0) * (key[0] == Level.ROW)

        lines, counts = [], dict.fromkeys(files, 0)
        for key in sorted(self._places, key=order):
            _, file, message = key
            counts[file] += 1
            if counts[file] <= _MOST_FOR_A_FILE:
                first, *others = self._places[key]
                lines.append((first.say(message) if file else message) + also(first, others))
        lines += [f"{file}: and {n - _MOST_FOR_A_FILE} more" for file, n in counts.items() if n > _MOST_FOR_A_FILE]
        return InputError("\n".join(lines))


def also(first: Place, others: Iterable[Place]) -> str:
    """The other lines of the same file that a message holds for."""
    lines = sorted({each.line for each in others if each.line and each.file == first.file and each != first})
    if not lines:
        return ""
    more = f" and {len(lines) - _MOST_LINES} more" if len(lines) > _MOST_LINES else ""
    return f" (also {first.unit}{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:_MOST_LINES]))}{more})"


def is_of_a_row(key: Key) -> bool:
    return key[:1] == ("data",) and len(key) > 2 and isinstance(key[2], int)


def faulty_rows(spec: Spec, first: SpecError | None = None) -> Iterator[SpecError]:
    """The rows that do not fit the model. Faults elsewhere are passed over: they may come of the rows left out.

    `first` is what stopped its assembly, if that was tried.
    """
    try:
        layout = Layout(spec, Tree(spec))
    except SpecError:
        return
    kept = {table: dict(enumerate(getattr(spec.data, table))) for table in ROW_TYPES}
    for error in _unknown_names(spec, layout):
        kept[str(error.key[1])].pop(int(error.key[2]), None)
        first = None
        yield error
    if first and not is_of_a_row(first.key):
        return
    for _ in range(_MOST_PASSES):
        data = spec.data.model_copy(update={table: tuple(rows.values()) for table, rows in kept.items()})
        try:
            Problem(spec.model_copy(update={"data": data}))
            return
        except SpecError as error:
            key, message = error.key, error.message
        if not is_of_a_row(key):
            return
        rows = kept[str(key[1])]
        position = list(rows)[int(key[2])]
        # The rows that differ from it only in their years and measurements would fail in the same way.
        free = {"year", "value", "values", "cv", "sd", "effort", "sample_size"} - set(key[3:])
        like = rows[position].model_dump(exclude=free)
        for i in [i for i, row in rows.items() if i == position or (key[3:] and row.model_dump(exclude=free) == like)]:
            del rows[i]
            yield SpecError((*key[:2], i, *key[3:]), message)


def _unknown_names(spec: Spec, layout: Layout) -> Iterator[SpecError]:
    found: list[SpecError] = []

    @contextlib.contextmanager
    def noted() -> Iterator[None]:
        try:
            yield
        except SpecError as error:
            found.append(error)

    for table in OBSERVED:
        for i, row in enumerate(getattr(spec.data, table)):
            key = ("data", table, i)
            if table in (*_OF_A_FLEET, "size_tags"):
                with noted():
                    layout.fleet(row.fleet, (*key, "fleet"))
            if table in (*_OF_A_FLEET, "area_tags"):
                with noted():
                    layout.season(row.season, (*key, "season"))
            if table in (*_OF_A_FLEET, "mortality"):
                with noted():
                    layout.year(row.year, (*key, "year"), or_next=row.may_be_ahead)
            for partition, names in zip(PARTITIONS, spec.population.partitions, strict=True):
                if partition != "maturity" or row.maturity not in ("mature", "immature"):
                    with noted():
                        layout.among(getattr(row, partition), names, partition, (*key, partition))
    return iter(found)
