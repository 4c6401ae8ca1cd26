"""The control file's first half: recruitment, initial numbers, weight, growth and natural mortality."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

from gmacs.errors import Place
from gmacs.formats.admb.data_file import DataFile
from gmacs.formats.admb.settings import (
    Reading,
    Setting,
    TimeStructure,
    Variation,
    Varying,
    read_setting,
    setting_from,
)
from gmacs.formats.admb.stream import Stream

SEXES = ("male", "female")
MATURITIES = ("mature", "immature")
SHELLS = ("new", "old")
UNFISHED, FISHED, FREE, SCALED, EMPTY = 0, 1, 2, 3, 5
BEFORE_MOLT = 2  # the terminal molt at which maturing depends on the size before it
LIMITED_GROWTH = (9, 10, 11, 12)


class GeneralControls:
    def __init__(self, stream: Stream, data: DataFile, count: int, peel: int, *, terminal_molt_late: bool) -> None:
        first = stream.integer("first year of recruitment deviations", 0, data.last_year) or data.first_year
        self.place = stream.place()
        stream.within(first, "first year of recruitment deviations", data.first_year)
        self.recruitment_years = (
            first,
            stream.integer("last year of recruitment deviations", first + peel, data.last_year) - peel,
        )
        if not terminal_molt_late:
            self._terminal_molt(stream, data)
        self.recruitment_phase = stream.integer("phase of recruitment deviations", -999, 999)
        self.sex_ratio_phase = stream.integer("phase of sex ratio deviations", -999, 999)
        self.sex_ratio = stream.number("initial sex ratio", *((1e-9, 1 - 1e-9) if data.sexes == 2 else (0, 1)))
        self.initial = stream.choice("initial conditions", (UNFISHED, FISHED, FREE, SCALED, EMPTY))
        cells = data.classes * data.sexes * data.maturities * data.shells
        self.reference_class = stream.integer(
            "reference size class", *((1, cells) if self.initial == SCALED else (0, 1000))
        )
        self.male_weight = stream.number("lambda (the males' share of spawning biomass)", -1e3, 1)
        self.lambda_place = stream.place()
        self.beverton_holt = stream.flag("stock-recruitment relationship")
        stream.flag("average sex ratio in reference points")  # ADMB reads it only on a path that then stops
        self.equilibrium_years = stream.integer("years to compute equilibria", 2)
        self.deviation_phase = stream.integer("phase of deviation parameters", -999, 999)
        self.bias_years = [stream.integer("year of the recruitment bias ramp") for _ in range(4)]
        if count < 19 and self.bias_years[3] <= 1 < self.bias_years[2]:
            stream.warn(f"the recruitment bias ramp ends in year {self.bias_years[3]}; is a general control missing?")
        self.tanner_recruit_sizes = count >= 18 and stream.flag("recruitment size distribution option")
        if terminal_molt_late:
            self._terminal_molt(stream, data)
        self.shared_growth = count >= 19 and stream.flag("females grow as males")

    def _terminal_molt(self, stream: Stream, data: DataFile) -> None:
        self.terminal_molt = stream.choice("terminal molt", (0, 1, BEFORE_MOLT))
        self.terminal_molt_place = stream.place()
        if self.terminal_molt and data.maturities == 1:
            raise stream.fail("terminal molt", "needs two maturity states")

    def bias(self, year: int) -> float:
        begin, full, end, none = self.bias_years
        if year <= begin:
            return 0
        if year <= full:
            return (year - begin) / (full - begin)
        return 1 if year <= end else max((none - year) / (none - end), 0) if year <= none else 0


def categories(data: DataFile) -> list[tuple[str, str, str]]:
    return list(itertools.product(SEXES[: data.sexes], MATURITIES[: data.maturities], SHELLS[: data.shells]))


def read_leading(
    time: TimeStructure, data: DataFile, general: GeneralControls, into: list[Setting], *, wide: bool, logs_blocks: bool
) -> list[Varying]:
    labels = ["Log(R0)", "Log(Rinitial)", "Log(Rbar)", "Recruitment_ra-males", "Recruitment_rb-males"]
    labels += ["Recruitment_ra-females", "Recruitment_rb-females"] * (data.sexes == 2)
    labels += ["log(SigmaR)", "Steepness", "Rho"]
    cells = [
        f"{sex}_mature_{state}_{shell}shell_class_{k + 1}"
        for sex, state, shell in categories(data)
        for k in range(data.classes)
    ]
    labels += {
        FISHED: [f"Initial_F_{fleet}" for fleet in data.fleets],
        FREE: [f"Initial_logN_for_sex_{cell}" for cell in cells],
        SCALED: [f"Scaled_logN_for_{cell}" for k, cell in enumerate(cells, 1) if k != general.reference_class],
    }.get(general.initial, [])

    stream, leading = time.stream, []
    for label in labels:
        row = stream.row(14 if wide else 7, label)
        if wide:
            leading.append(Varying(setting_from(stream, label, row), time.variation(label, row[7:])))
        else:
            leading.append(Varying(setting_from(stream, label, [*row[:3], *row[4:], row[3]])))
    into += [each.setting for each in leading]
    of_blocks: Reading = "logs_taken" if logs_blocks else "plain"
    for each in leading:
        into += time.read_extras(each.setting.label, each.variation, (of_blocks, "logs_taken"), 8)
        for block in each.variation.blocks:
            block.relative = bool(each.variation.block_function)
        time.declare_deviations(each.setting.label, each.variation)
    return leading


class Schedules:
    """Weight, maturity and legal size. Weights by year may go on for `projected` more years, which ADMB never uses."""

    def __init__(self, stream: Stream, data: DataFile, projected: int) -> None:
        self.weight_type = stream.choice("weight at size: input type", (1, 2, 3))
        self.place = stream.place()
        years = data.last_year - data.first_year + 2 if self.weight_type == 3 else 1
        width = 2 if self.weight_type == 1 else data.classes
        rows = years + projected * (self.weight_type == 3)
        self.weights = [
            [stream.row(width, "weight at size") for _ in range(rows)][:years]
            for _ in range(data.sexes * data.maturities)
        ]
        self.maturity, self.legal = (
            [[stream.within(x, what, 0, 1) for x in stream.row(data.classes, what)] for _ in range(data.sexes)]
            for what in ("proportion mature", "proportion legal")
        )
        self.recruit_classes = stream.integers(data.sexes, "last size class of recruits", 1, data.classes)
        self.functional_maturity = stream.flag("functional maturity")


@dataclass
class SizeProcess:
    """One sex's growth, molting or maturation. `given` has a table for each pattern of years."""

    place: Place
    kind: int
    block_group: int
    increment: int = 0
    parameters: list[Varying] = field(default_factory=list)
    given: list[list[list[float]]] = field(default_factory=list)


_INCREMENTS = {
    1: ["Alpha", "Beta", "Gscale"],
    4: ["Alpha", "Beta", "Gscale"],
    5: ["Alpha0", "Alpha", "Beta0", "Beta", "Gscale"],
}
_INDIVIDUAL = {
    5: ["Linf", "Kappa", "SigmaKappa"],
    6: ["Linf", "Kappa", "SigmaLinf"],
    7: ["Linf", "Kappa", "SigmaLinf", "SigmaKappa"],
}


def year_patterns(time: TimeStructure, data: DataFile, group: int) -> list[int]:
    """For each year, which table it takes: they are numbered as they first appear."""
    blocks = time.groups[group - 1] if group else []
    raw = [
        max((k for k, (first, last) in enumerate(blocks, 1) if first <= year <= last), default=0)
        for year in range(data.first_year, max(data.last_year, time.open_end) + 2)
    ]
    order = {block: k for k, block in enumerate(dict.fromkeys(raw))}
    return [order[block] for block in raw]


class GrowthControls:
    def __init__(self, time: TimeStructure, data: DataFile, into: list[Setting]) -> None:
        self.time, self.data, self.stream = time, data, time.stream
        sexes = SEXES[: data.sexes]
        self.growth = [self._growth_line(sex) for sex in sexes]
        self.molting = [self._probability_line(f"{sex} molt probability") for sex in sexes]
        self.maturing = [self._probability_line(f"{sex} maturity probability") for sex in sexes * (data.maturities - 1)]
        by_class = [f"class_{k + 1}" for k in range(data.classes)]
        for sex, process in zip(sexes, self.growth, strict=True):
            names = _INCREMENTS.get(process.increment, [])
            if process.increment in (2, 3):
                names = [*(f"Molt_increment_{each}" for each in by_class), "Gscale"]
            self._read(process, [f"{name}_{sex}" for name in _INDIVIDUAL.get(process.kind, names)], into)
        for what, processes in (("Molt", self.molting), ("Mature", self.maturing)):
            for sex, process in zip(sexes, processes, strict=False):
                names = {2: ["mu", "CV"], 3: by_class}.get(process.kind, [])
                self._read(process, [f"{what}_probability_{name}_{sex}" for name in names], into)
        self._read_given()

    def _growth_line(self, sex: str) -> SizeProcess:
        stream, what = self.stream, f"{sex} growth"
        row = stream.row(3, what)
        kind = stream.option(row[0], f"{what}: transition type", range(1, 13))
        least = 1 if kind in (3, 4, 8, *LIMITED_GROWTH) else -9
        increment = stream.whole(row[1], f"{what}: increment type", least, 5)
        group = self.time.group(row[2], f"{what}: block group")
        return SizeProcess(stream.place(), kind, group, 0 if kind in _INDIVIDUAL else increment)

    def _probability_line(self, what: str) -> SizeProcess:
        stream = self.stream
        kind, group = stream.row(2, what)
        return SizeProcess(
            stream.place(),
            stream.code(kind, f"{what}: type", range(4)),
            self.time.group(group, f"{what}: block group"),
        )

    def _read(self, process: SizeProcess, labels: list[str], into: list[Setting]) -> None:
        readings: list[Reading] = [
            "logged" if process.increment == 4 and label.startswith("Gscale") else "plain" for label in labels
        ]
        process.parameters = self.time.read_group(labels, readings, into, (0, 1, 2, 3))

    def _read_given(self) -> None:
        for what, processes, kinds in (
            ("growth matrix", self.growth, (1, 2)),
            ("molt probability", self.molting, (0,)),
            ("maturity probability", self.maturing, (0,)),
        ):
            for sex, classes, process in zip(SEXES, self.data.classes_by_sex, processes, strict=False):
                if process.kind not in kinds:
                    continue
                label, rows = f"{sex} {what}", classes if processes is self.growth else 1
                for _ in set(year_patterns(self.time, self.data, process.block_group)):
                    process.given.append(
                        [
                            [self.stream.within(x, label, 0, 1.001) for x in self.stream.row(classes, label)]
                            for _ in range(rows)
                        ]
                    )


@dataclass
class MortalityControl:
    place: Place
    relative: int
    knot_count: int
    break_count: int
    mirror: int
    variation: Variation
    tracks: int
    breaks: list[int] = field(default_factory=list)
    levels: list[Setting] = field(default_factory=list)
    knots: list[Setting] = field(default_factory=list)
    heights: list[Setting] = field(default_factory=list)


def read_mortality(time: TimeStructure, data: DataFile, into: list[Setting]) -> list[MortalityControl]:
    stream = time.stream
    names = [f"{sex}_{state}" for sex in SEXES[: data.sexes] for state in MATURITIES[: data.maturities]]
    controls = []
    for earlier, name in enumerate(names):
        what = f"natural mortality of {name}"
        row = stream.row(13, what)
        mirror = stream.whole(row[4], f"{what}: mirror", 0, earlier)
        spline = stream.code(row[1], f"{what}: type", (0, 1))
        controls.append(
            MortalityControl(
                stream.place(),
                stream.whole(row[0], f"{what}: relative", 0, earlier),
                stream.whole(row[2], f"{what}: spline knots", 2, 1000) if spline else 0,
                stream.whole(row[3], f"{what}: size breaks", 0, data.classes - 1),
                mirror,
                Variation() if mirror else time.variation(what, row[5:12]),
                stream.whole(row[12], f"{what}: mirror of changes through time", 0, earlier),
            )
        )
        time.declare_deviations(f"M_{name}", controls[-1].variation)
    for name, control in zip(names, controls, strict=True):
        control.breaks = stream.integers(
            control.break_count, f"size breaks of natural mortality of {name}", 1, data.classes
        )
    for name, control in zip(names, controls, strict=True):
        if control.mirror:
            continue
        reading: Reading = "logged" if control.relative else "plain"
        labels = [f"M_base_{name}", *(f"M_{name}_from_class_{k}" for k in control.breaks)]
        control.levels = [read_setting(stream, label, reading) for label in labels]
        control.knots, control.heights = (
            [read_setting(stream, f"M_{name}_spline_{part}_{k + 1}") for k in range(control.knot_count)]
            for part in ("knot", "value")
        )
        into += control.levels + control.knots + control.heights
        into += time.read_extras(f"M_{name}", control.variation, ("plain", "plain"), 7)
    return controls
