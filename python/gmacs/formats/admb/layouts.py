"""Which version's layout a file has, found by reading it each way: version comments are often stale."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import TypeVar

from gmacs.formats.admb.control_file import ControlFile, ControlLayout
from gmacs.formats.admb.control_fleets import FLAT
from gmacs.formats.admb.data_file import DataFile, DataLayout
from gmacs.formats.admb.newer import extra_line
from gmacs.formats.admb.projection_file import ProjectionFile, ProjectionLayout
from gmacs.formats.admb.starter import Starter
from gmacs.formats.admb.stream import Misread, Stream, Tokens
from gmacs.formats.admb.versions import Equations, version

File = TypeVar("File", DataFile, ControlFile, ProjectionFile)
Layout = TypeVar("Layout")

_DATA_LAYOUTS = [
    DataLayout(*index_columns, *flags)
    for flags in ((False, False), (True, True))
    for index_columns in ((True, True), (False, False), (True, False))
]
_NEWEST_DATA = DataLayout(maturity_flag=True, effort_flag=True)
_CONTROL_LAYOUTS = [
    ControlLayout(treatments, count, wide, *rows)
    for (treatments, wide), count, rows in itertools.product(
        ((True, True), (False, False), (True, False), (False, True)),
        (19, 18, 17),
        ((True, True), (False, False), (True, False)),
    )
]
_LAYOUTS_RETRIED = 4
LAST_WITH_SWAPPED_CODES = version("2.20.28")


def read_data(tokens: Tokens, starter: Starter) -> DataFile:
    layouts = [_NEWEST_DATA] if starter.dimensions else [*_DATA_LAYOUTS, DataLayout(maturity_flag=True)]
    try:
        return _read_as_any(
            tokens, layouts, lambda stream, layout: DataFile(stream, layout, starter.dimensions), [_NEWEST_DATA]
        )
    except Misread as failure:
        # What an older layout opens with fails by the end of the first row of shares of M.
        if starter.dimensions and 0 < failure.progress <= 1 + starter.dimensions.seasons:
            hint = (
                "with the dimensions in gmacs.dat, this file starts at the catch data's format and the effort "
                "extrapolation option, and the seasons' shares of M follow the control file's parameters of M"
            )
            raise Misread(f"{failure}; {hint}", failure.progress, failure.place) from None
        raise


def read_projection(tokens: Tokens, starter: Starter, data: DataFile, peel: int) -> ProjectionFile:
    newest = ProjectionLayout(economic_flag=True)
    with_prices = replace(newest, prices_always=True)
    layouts = [newest] if starter.dimensions else [ProjectionLayout(economic_flag=False), newest, with_prices]

    def read(stream: Stream, layout: ProjectionLayout) -> ProjectionFile:
        return ProjectionFile(stream, layout, data, peel, starter.projection_years)

    try:
        return _read_as_any(tokens, layouts, read, [newest] * data.layout.effort_flag)
    except Misread as failure:
        try:
            place = read(Stream(tokens), with_prices).economics_place
        except Misread:
            raise failure from None
        problem = "calculate MEY: is 0, but the file has its prices and costs; set it to 1, or take them out"
        raise Misread(place.say(problem), place=place) from None


def read_control(
    tokens: Tokens, starter: Starter, data: DataFile, projection: ProjectionFile, equations: Equations
) -> ControlFile:
    newest = replace(_CONTROL_LAYOUTS[0], with_durations=starter.dimensions is not None)
    layouts = [newest] if starter.dimensions else list(_CONTROL_LAYOUTS)
    if equations.open_blocks_span_projection:
        layouts.insert(1, replace(newest, projected_weights=True))
    projected = projection.management["projection"]["years"]
    return _read_as_any(
        tokens,
        layouts,
        lambda stream, layout: ControlFile(stream, layout, data, equations, peel=projection.peel, projected=projected),
        [newest] * data.layout.effort_flag,
    )


def _read_as_any(
    tokens: Tokens, layouts: Iterable[Layout], read: Callable[[Stream, Layout], File], newest: Iterable[Layout]
) -> File:
    """The first reading whose rows all fill their lines, else the one that does so for longest.

    A file that none fits may have a line more than the `newest`, or than one of those that read furthest.
    """
    ragged: list[tuple[int, File]] = []
    failures: dict[Layout, Misread] = {}
    for layout in layouts:
        stream = Stream(tokens)
        try:
            file = read(stream, layout)
        except Misread as failure:
            failures[layout] = failure
            continue
        if stream.ragged is None:
            return file
        ragged.append((stream.ragged[0], file))
    if ragged:
        return max(ragged, key=lambda reading: reading[0])[1]
    likeliest: list[Layout] = sorted(failures, key=lambda each: -failures[each].progress)[:_LAYOUTS_RETRIED]
    for layout in dict.fromkeys([*newest, *likeliest]):
        if extra := extra_line(tokens, failures[layout], partial(_read_with, read, layout)):
            raise extra
    raise failures[likeliest[0]]


def _read_with(read: Callable[[Stream, Layout], File], layout: Layout, stream: Stream) -> File:
    return read(stream, layout)


def version_of(data: DataFile, control: ControlFile) -> str:
    """The versions that had this layout, up to 2.20.34."""
    layout = control.layout
    if layout.general_controls == 19:
        return "2.20.32b to 2.20.34"
    if layout.wide_leading or layout.treatments:
        return "2.20.32"
    if layout.general_controls == 18:
        return "2.20.29 to 2.20.31"
    if not layout.tail_shares:
        return "2.20.14"
    return {True: "2.20.27 to 2.20.28", False: "2.20.15 to 2.20.26", None: "2.20.15 to 2.20.28"}[data.index_ids]


def flat_codes_swapped(control: ControlFile, stated: str | None, warnings: list[str]) -> bool:
    """Whether selectivity type 5 means one and 6 zero, as they did until 2.20.28."""
    swapped = control.layout.general_controls < 18
    # A fleet that lands nothing has zero retention, and one with a catch does not have zero selectivity.
    gear = control.gear
    zeros = [curve for curves in gear.retention for curve in curves if curve.kind in FLAT and not curve.retains]
    ones = [curve for curve, fleet in zip(gear.selectivity[0], control.fishing, strict=True) if fleet.events]
    hints = [(curve, curve.kind == 6) for curve in zeros]
    hints += [(curve, curve.kind == 5) for curve in ones if curve.kind in FLAT]
    in_doubt = {hint for _, hint in hints} == {not swapped}
    if stated:
        asked = version(stated, "--layout") <= LAST_WITH_SWAPPED_CODES
        has_flat = any(curve.kind in FLAT for curve in itertools.chain(*gear.selectivity, *gear.retention))
        if not in_doubt and (asked == swapped or not has_flat):
            warnings.append(
                f"--layout {stated} has no effect on these files: it only says what selectivity types 5 and 6 mean. "
                "--admb-version chooses a version's equations"
            )
        return asked
    if in_doubt:
        problem = (
            "selectivity types 5 and 6 swapped meanings in GMACS 2.20.29, and this file has the "
            f"{'older layout but seems to use the newer' if swapped else 'newer layout but seems to use the older'}; "
            "pass --layout 2.20.28 if 5 is one and 6 zero, or --layout 2.20.29 if 5 is zero and 6 one"
        )
        # Today's ADMB runs the newer layout, so that is followed; nothing says which version ran the older.
        if swapped:
            raise hints[0][0].place.error(problem)
        warnings.append(hints[0][0].place.say(problem))
    return swapped
