"""Parameter lines of the control file, and the ways that they can vary through time."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

from gmacs.errors import Place
from gmacs.formats.admb.stream import Stream

Years = list[tuple[int, int]]
# How a line's numbers relate to what ADMB estimates, and that to the model:
# plain: all the same. positive: natural, estimated as a log. logged: a log throughout.
# logs_taken: ADMB takes the logs of the line's numbers and then treats them as plain.
Reading = Literal["plain", "positive", "logged", "logs_taken"]


NO_PRIOR = -1


def log_of(number: float) -> float:
    return math.log(number) if number > 0 else -math.inf


@dataclass(eq=False)
class Setting:
    """One of ADMB's parameters. `value` and the bounds are on ADMB's scale, as in gmacs.par."""

    label: str
    place: Place
    value: float
    lower: float
    upper: float
    phase: int
    prior: tuple[int, float, float] | None = None
    reading: Reading = "plain"
    relative: bool = False
    name: str | None = None  # in the native model

    @property
    def estimated(self) -> bool:
        return self.phase > 0

    def begin(self, stream: Stream | None) -> None:
        """ADMB starts a parameter midway between its bounds unless it is given strictly inside them."""
        if self.lower < self.value < self.upper:
            return
        given, self.value = self.value, (self.lower + self.upper) / 2
        if stream is None or given == self.value:
            return
        shown = [
            math.exp(x) if self.reading in ("positive", "logs_taken") else x
            for x in (given, self.lower, self.upper, self.value)
        ]
        if not math.isfinite(self.value):
            raise stream.fail(
                self.label,
                f"start value {shown[0]:g} must lie strictly between its bounds {shown[1]:g} and {shown[2]:g}",
            )
        side, bound = ("lower", shown[1]) if given <= self.lower else ("upper", shown[2])
        relation = "on" if shown[0] == bound else "below" if side == "lower" else "above"
        action = "starts from" if self.estimated else "is fixed at"
        stream.warn(
            f"{self.label}: start value {shown[0]:g} is {relation} its {side} bound {bound:g}; "
            f"as in ADMB, it {action} {shown[3]:g} instead",
            self.place,
        )


def setting_from(stream: Stream, label: str, row: list[float], reading: Reading = "plain") -> Setting:
    """From start, lower, upper, prior, its two numbers and phase."""
    start, lower, upper = (log_of(x) if reading in ("positive", "logs_taken") else x for x in row[:3])
    phase = stream.whole(row[6], f"{label}: phase", -1e6, 1000)
    what = f"{label}: prior type"
    prior = stream.option(row[3], what, range(NO_PRIOR, 5)) if phase > 0 else stream.whole(row[3], what)
    if lower > upper or (phase > 0 and lower == upper):
        raise stream.fail(label, f"lower bound {row[1]:g} is not below the upper bound {row[2]:g}")
    if reading != "plain" and max(start, lower) > 700:
        raise stream.fail(label, f"expected a logarithm, found {row[0]:g}")
    setting = Setting(label, stream.place(), start, lower, upper, phase, (prior, row[4], row[5]), reading)
    setting.begin(stream)
    return setting


def read_setting(stream: Stream, label: str, reading: Reading = "plain") -> Setting:
    return setting_from(stream, label, stream.row(7, label), reading)


@dataclass
class Variation:
    """The columns that ask for blocks, covariates and deviations, and the parameters that they add."""

    block_group: int = 0
    block_function: int = 0
    link: int = 0
    treatment: int = 0
    walk: int = 0
    walk_group: int = 0
    walk_sd: float = 0
    blocks: list[Setting] = field(default_factory=list)
    coefficients: list[Setting] = field(default_factory=list)
    deviations: list[Setting] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.block_group or self.link or self.walk)


@dataclass
class Varying:
    setting: Setting
    variation: Variation = field(default_factory=Variation)


@dataclass(frozen=True)
class Link:
    """One covariate's coefficient."""

    series: int
    power: int
    standardise: tuple[int, int] | None


class TimeStructure:
    """Block groups and environmental treatments, and the deviations that are declared with them.

    A block whose last year is 0 is open, and ends in `open_end`.
    """

    def __init__(self, stream: Stream, open_end: int, covariates: int, *, treatments: bool) -> None:
        self.stream = stream
        self.open_end = open_end
        self.uses_open_block = False
        self._open_groups: set[int] = set()
        self.deviations: list[Setting] = []
        self.deviation_phase = 0
        count = stream.count("number of block groups", 1000)
        if count:
            stream.refuse_old(r"(19|20)\d\d", "blocks in each group", "their numbers are missing")
        sizes = stream.integers(count, "blocks in each group", 0, 1000)
        self.groups: list[Years] = [[self._block(g) for _ in range(size)] for g, size in enumerate(sizes, 1)]
        self.treatments = (
            self._treatments(covariates) if treatments else [[Link(k, 1, None)] for k in range(covariates)]
        )

    def _block(self, group: int) -> tuple[int, int]:
        first, last = self.stream.integers(2, f"block group {group}: first and last year", 0, 9000)
        self.stream.within(last, f"block group {group}: last year", 0, first + 1999)
        if last and last < first:
            raise self.stream.fail(f"block group {group}", f"a block ends in {last}, before it starts in {first}")
        if not last:
            self._open_groups.add(group)
        return first, last or max(self.open_end, first)

    def group(self, number: float, what: str, least: int = 0) -> int:
        """The number of a block group that something uses."""
        group = self.stream.whole(number, what, least, len(self.groups))
        self.uses_open_block |= group in self._open_groups
        return group

    def _treatments(self, covariates: int) -> list[list[Link]]:
        stream = self.stream
        count = stream.count("number of environmental treatments", 100)
        sizes = stream.integers(count, "covariates in each environmental treatment", 1, 100)
        treatments = []
        for k, size in enumerate(sizes, 1):
            what, links = f"environmental treatment {k}", []
            for _ in range(size):
                series, power, first, last = stream.integers(4, what, 0, 9000)
                stream.within(series, f"{what}: series", 1, covariates)
                stream.within(power, f"{what}: power", 1, 6)
                stream.within(last, f"{what}: last year to standardise over", first, first + 1999)
                # One year twice means that the series is used as it is.
                links += [
                    Link(series - 1, each, (first, last) if first < last else None) for each in range(1, power + 1)
                ]
            treatments.append(links)
        return treatments

    def variation(
        self, what: str, columns: list[float], walks: tuple[int, ...] = (0, 1, 2, 3, 11, 12, 13)
    ) -> Variation:
        """From block, block function, link, variable, walk, its block group and its sd."""
        stream = self.stream
        link, walk = (
            stream.code(columns[2], f"{what}: environmental link", range(4)),
            stream.code(columns[4], f"{what}: random walk", walks),
        )
        return Variation(
            self.group(columns[0], f"{what}: block group"),
            stream.code(columns[1], f"{what}: block function", (0, 1)),
            link,
            stream.whole(columns[3], f"{what}: environmental variable", 1, len(self.treatments)) if link else 0,
            walk,
            self.group(columns[5], f"{what}: block group of its covariates or walk", 1) if link or walk else 0,
            stream.within(columns[6], f"{what}: random walk sd", 1e-12) if walk else 0,
        )

    def read_extras(
        self, label: str, variation: Variation, readings: tuple[Reading, Reading], columns: int
    ) -> list[Setting]:
        """The lines for its blocks and then its covariates; an eighth column marks a block as relative."""
        stream = self.stream

        def read(name: str, reading: Reading) -> Setting:
            row = stream.row(columns, name)
            relative = (
                bool(stream.code(row[7], f"{name}: relative", (0, 1)))
                if columns == 8
                else bool(variation.block_function)
            )
            setting = setting_from(stream, name, row, "plain" if relative and reading == "logged" else reading)
            setting.relative = relative
            return setting

        group = variation.block_group
        count = len(self.groups[group - 1]) if group else 0
        variation.blocks = [read(f"{label}_block_group_{group}_block_{k + 1}", readings[0]) for k in range(count)]
        count = len(self.treatments[variation.treatment - 1]) if variation.link else 0
        variation.coefficients = [read(f"{label}_env_link_par_{k + 1}", readings[1]) for k in range(count)]
        return variation.blocks + variation.coefficients

    def declare_deviations(self, label: str, variation: Variation) -> None:
        if variation.walk:
            years = [year for first, last in self.groups[variation.walk_group - 1] for year in range(first, last + 1)]
            if len(self.deviations) + len(years) > 100_000:
                raise self.stream.fail(label, "too many deviations")
            place = self.stream.place()
            variation.deviations = [
                Setting(f"{label}_dev_for_year_{year}", place, 0, -12, 12, self.deviation_phase) for year in years
            ]
            self.deviations += variation.deviations

    def read_group(
        self, labels: list[str], readings: list[Reading], into: list[Setting], walks: tuple[int, ...]
    ) -> list[Varying]:
        """Lines of 14 columns, and then the extra lines of each in turn."""
        group = []
        for label, reading in zip(labels, readings, strict=True):
            row = self.stream.row(14, label)
            group.append(Varying(setting_from(self.stream, label, row, reading), self.variation(label, row[7:], walks)))
        into += [each.setting for each in group]
        for each in group:
            label, reading = each.setting.label, each.setting.reading
            into += self.read_extras(label, each.variation, (reading, "plain"), 8)
            self.declare_deviations(label, each.variation)
        return group
