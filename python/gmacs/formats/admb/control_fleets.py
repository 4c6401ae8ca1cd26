"""The control file's second half: selectivity, catchability, fishing mortality and compositions."""

from __future__ import annotations

from dataclasses import dataclass, field

from gmacs.errors import Place
from gmacs.formats.admb.control_biology import SEXES
from gmacs.formats.admb.data_file import Catch, DataFile
from gmacs.formats.admb.settings import Reading, Setting, TimeStructure, Varying, log_of, read_setting
from gmacs.formats.admb.stream import Stream

BY_CLASS, COEFFICIENTS, DECLINING, GIVEN, PLATEAU = 0, 1, 8, 11, 15
FLAT = (5, 6)
SPLINES = (9, 12)
# The curves with a fixed list of parameters, by their native names.
CURVES = {
    2: "logistic_spread", 3: "logistic", 4: "dome", 7: "flat_dome", 8: "inverse_logistic_slope",
    10: "anchored_logistic", 13: "stacked_logistic", 14: "ascending_normal", PLATEAU: "plateau_dome",
}  # fmt: skip
_COUNTS = {2: 2, 3: 2, 4: 3, 7: 4, 8: 2, 10: 1, 13: 5, 14: 2, PLATEAU: 5}
_PENALTIES = 13


@dataclass
class GearCurve:
    """One sex's selectivity or retention in one fleet."""

    place: Place
    kind: int
    own: bool  # otherwise females take the males' parameters
    extra: int = 0
    one_at_class: int = 0
    has_asymptote: bool = False
    retains: bool = True
    parameters: list[Varying] = field(default_factory=list)
    given: list[list[float]] = field(default_factory=list)


class GearControls:
    """`selectivity` and `retention` are by sex and then fleet."""

    def __init__(self, time: TimeStructure, data: DataFile, into: list[Setting], logged_plateau: int) -> None:
        self.time, self.data, self.stream = time, data, time.stream
        self.selectivity = self._kinds("selectivity")
        self.within = self.stream.integers(data.fleet_count, "selectivity within another gear", 0, data.fleet_count)
        self._set(self.selectivity, "extra", "selectivity: extra parameters", data.classes)
        self._set(self.selectivity, "one_at_class", "selectivity: maximum forced to one", 1)
        for sex, curves in zip(SEXES, self.selectivity, strict=False):
            classes = self.stream.integers(data.fleet_count, f"{sex} selectivity: size class forced to one", 0)
            for curve, size_class in zip(curves, classes, strict=True):
                what = f"{sex} selectivity: size class forced to one"
                curve.one_at_class = (
                    data.classes if curve.one_at_class else self.stream.whole(size_class, what, 0, data.classes)
                )
        self.retention = self._kinds("retention")
        self._set(self.retention, "retains", "retention flag", 1)
        self._set(self.retention, "extra", "retention: extra parameters", data.classes)
        self._set(self.retention, "has_asymptote", "retention: estimate its maximum", 1)

        listed = [
            (f"{prefix}_{fleet}_{sex}", curve)
            for prefix, by_sex in (("Sel", self.selectivity), ("Ret", self.retention))
            for sex, curves in zip(SEXES, by_sex, strict=False)
            for fleet, curve in zip(data.fleets, curves, strict=True)
        ]
        for label, curve in listed:
            labels = [f"{label}_base_par_{k + 1}" for k in range(self._count(label, curve))]
            plain = range(logged_plateau, _COUNTS[PLATEAU]) if curve.kind == PLATEAU else ()
            readings: list[Reading] = ["plain" if k in plain else "positive" for k in range(len(labels))]
            curve.parameters = time.read_group(labels, readings, into, (0, 1, 2))
        for label, curve in listed:
            for year in range(data.first_year, data.last_year + 2) if curve.kind == GIVEN else ():
                curve.given.append(self.stream.row(data.classes, f"{label} in {year}"))

    def _kinds(self, what: str) -> list[list[GearCurve]]:
        stream, fleets = self.stream, self.data.fleet_count
        by_sex = stream.codes(fleets, f"{what}: is it sex-specific", (0, 1))
        curves = []
        for sex in SEXES[: self.data.sexes]:
            label = f"{sex} {what} type"
            kinds = stream.integers(fleets, label, -fleets)
            stream.option(max(*kinds, 0), label, range(PLATEAU + 1))
            curves.append(
                [
                    GearCurve(stream.place(), kind, sex == "male" or bool(own))
                    for kind, own in zip(kinds, by_sex, strict=True)
                ]
            )
        return curves

    def _set(self, by_sex: list[list[GearCurve]], name: str, what: str, most: int) -> None:
        for sex, curves in zip(SEXES, by_sex, strict=False):
            for curve, value in zip(curves, self.stream.integers(len(curves), f"{sex} {what}", 0, most), strict=True):
                setattr(curve, name, value)

    def _count(self, label: str, curve: GearCurve) -> int:
        if not curve.own:
            return 0
        if curve.extra < {COEFFICIENTS: 1, **dict.fromkeys(SPLINES, 2)}.get(curve.kind, 0):
            raise self.stream.fail(label, f"type {curve.kind} needs more extra parameters than {curve.extra}")
        counts = _COUNTS | {BY_CLASS: self.data.classes, COEFFICIENTS: curve.extra, DECLINING: 2 + curve.extra}
        return (counts | dict.fromkeys(SPLINES, 2 * curve.extra)).get(curve.kind, 0) + curve.has_asymptote


@dataclass
class IndexParameter:
    """An index's catchability or additional CV: its own, or that of the index numbered `mirror`."""

    mirror: int
    own: Varying | None = None


class IndexControls:
    def __init__(self, time: TimeStructure, data: DataFile, catchabilities: list[Setting], cvs: list[Setting]) -> None:
        self.time, self.count = time, data.index_count
        stream = time.stream
        self.analytic, self.variance_weights, self.weights = [], [], []
        rows = []
        for k in range(1, self.count + 1):
            row = stream.row(10, f"controls of index {k}")
            self.analytic.append(bool(stream.code(row[0], f"index {k}: analytic catchability", (0, 1))))
            self.variance_weights.append(stream.within(row[1], f"index {k}: lambda", 0))
            self.weights.append(stream.within(row[2], f"index {k}: emphasis", 0))
            rows.append(self._columns(f"catchability of index {k}", row[3:]))
        self.catchability = self._parameters("Survey_q_survey", rows, "plain", catchabilities)
        for analytic, each in zip(self.analytic, self.catchability, strict=True):
            if analytic and each.own:
                each.own.setting.phase = -1
        rows = [
            self._columns(f"additional CV of index {k + 1}", stream.row(7, f"additional CV of index {k + 1}"))
            for k in range(self.count)
        ]
        self.extra_cv = self._parameters("Log_add_cvt_survey", rows, "positive", cvs)

    def _columns(self, what: str, row: list[float]) -> tuple[int, Varying]:
        mirror = self.time.stream.whole(row[0], f"{what}: mirror", 0, self.count)
        variation = self.time.variation(what, [0] * 7 if mirror else [row[1], 0, *row[2:]])
        return mirror, Varying(Setting("", self.time.stream.place(), 0, 0, 0, 0), variation)

    def _parameters(
        self, prefix: str, rows: list[tuple[int, Varying]], reading: Reading, into: list[Setting]
    ) -> list[IndexParameter]:
        for k, (mirror, own) in enumerate(rows, 1):
            if not mirror:
                own.setting = read_setting(self.time.stream, f"{prefix}_{k}", reading)
                into += [own.setting, *self.time.read_extras(own.setting.label, own.variation, (reading, "plain"), 7)]
                self.time.declare_deviations(own.setting.label, own.variation)
        return [IndexParameter(mirror, None if mirror else own) for mirror, own in rows]


class FishingControl:
    """One fleet's line, and the parameters that its catches call for."""

    def __init__(self, stream: Stream, data: DataFile, fleet: int, last_year: int) -> None:
        name = data.fleets[fleet - 1]
        what = f"fishing mortality of {name}"
        row = stream.row(12, what)
        place = stream.place()
        self.target, self.female_target = (stream.within(x, f"{what}: mean", 0) for x in row[:2])
        self.early_sd, self.sd = row[2:4]
        phase, female_phase = (stream.whole(x, f"{what}: phase", -999, 999) for x in row[4:6])
        for lower, upper in (row[6:8], row[8:10], row[10:12]):
            if not lower < upper:
                raise stream.fail(what, f"lower bound {lower:g} is not below the upper bound {upper:g}")
        rows = [
            c
            for series in data.catches
            for c in series
            if c.who.fleet == fleet and data.first_year <= c.who.year <= last_year
        ]
        self.events = sorted({(row.who.year, row.who.season) for row in rows})
        self.with_deviations = _with_deviations(data, rows)
        self.female_events = _with_deviations(data, [row for row in rows if row.who.sex == 2])

        def deviations(
            prefix: str, events: list[tuple[int, int]], lower: float, upper: float, phase: int
        ) -> list[Setting]:
            labels = [f"{prefix}_{name}_year_{year}_season_{season}" for year, season in events] or [
                f"{prefix}_{name}_unused"
            ]
            return [Setting(label, place, (lower + upper) / 2, lower, upper, phase) for label in labels]

        self.mean = Setting(f"Log_fbar_{name}", place, log_of(self.target + 1e-14), row[6], row[7], phase)
        self.offset = Setting(
            f"Log_foff_{name}", place, log_of(self.female_target + 1e-14), row[10], row[11], female_phase
        )
        self.mean.begin(stream if self.events and self.target else None)
        self.offset.begin(stream if self.events and self.female_target and data.sexes == 2 else None)
        self.deviations = deviations("Log_fdev", self.with_deviations, row[8], row[9], phase)
        self.female_deviations = deviations(
            "Log_fdov", self.female_events, -10, 10, female_phase if len(self.female_events) > 1 else -1
        )


def _with_deviations(data: DataFile, rows: list[Catch]) -> list[tuple[int, int]]:
    """Years and seasons. Where effort is extrapolated, only those whose first row has a catch."""
    firsts = {(row.who.year, row.who.season): row for row in reversed(rows)}
    return sorted(event for event, row in firsts.items() if row.observed or not data.extrapolates_effort)


class CompositionControls:
    """Each list has an entry for each series of the data file, which `joins` numbers into samples."""

    def __init__(
        self, stream: Stream, data: DataFile, into: list[Setting], *, tail_shares: bool, catchabilities: bool
    ) -> None:
        count = len(data.compositions)
        what = "size compositions: likelihood"
        self.likelihoods = [stream.option(x, what, (0, 1, 2, 5, 6, 7)) for x in stream.row(count, what)]
        self.place = stream.place()
        self.compressed = stream.codes(count, "size compositions: tail compression", (0, 1))
        what = "size compositions: tail proportion"
        self.tails = (
            [stream.within(x, what, 0, 0.999) for x in stream.row(count, what)] if tail_shares else [0.0] * count
        )
        self.joins = stream.integers(count, "size compositions: aggregator", 1, 10_000)
        self.predictions = stream.codes(count, "size compositions: catch or survey prediction", (1, 2, -1, -2))
        self.lambda_positions = range(stream.position, stream.position + count)
        self.sample_size_weights, self.weights = (
            [stream.within(x, what, 0) for x in stream.row(count, what)]
            for what in ("size compositions: lambda", "size compositions: emphasis")
        )
        what = "size compositions: index for catchability"
        self.indices = stream.integers(count, what, 0, data.index_count) if catchabilities else [0] * count
        self.multipliers = [
            read_setting(stream, f"Log_vn_size_comp_{k + 1}", "positive") for k in range(max(self.joins, default=0))
        ]
        into += self.multipliers


class Emphasis:
    def __init__(self, stream: Stream, data: DataFile) -> None:
        self.tags = stream.number("emphasis on tagging data", 0)
        self.catches = [
            stream.within(x, "emphasis on catches", 0) for x in stream.row(len(data.catches), "emphasis on catches")
        ]
        what = "emphasis on fishing mortality deviations"
        self.fishing = [[stream.within(x, what, 0) for x in stream.row(4, what)] for _ in data.fleets]
        self.penalties = {k: stream.number(f"emphasis on penalty {k}", 0) for k in range(1, _PENALTIES + 1)}
