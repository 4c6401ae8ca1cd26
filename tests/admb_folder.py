"""A small made-up stock in ADMB GMACS 2.20.32b's files, with any option switched on.

It has two sexes, six size classes, eight years and four seasons. A pot fishery is instantaneous, a
trawl is continuous, and there is a survey. Its data come from formulas, not from any real stock.
"""

import math
import zlib
from dataclasses import dataclass, field, replace

import gmacs
from gmacs.formats.admb.assessment import Options
from gmacs.formats.admb.reader import read_admb

FIRST, LAST = 2001, 2008
YEARS = range(FIRST, LAST + 1)
BREAKS = [60, 70, 80, 90, 100, 110, 120]
SIZES = [65, 75, 85, 95, 105, 115]
FLEETS = ("pot", "trawl", "survey")
# Block groups, numbered from 1.
TWO_BLOCKS, MIDDLE, EVERY_YEAR, FOUR_YEARS, ONE_YEAR = 1, 2, 3, 4, 5
GROUPS = [
    [(2003, 2004), (2006, 2008)],
    [(2003, 2006)],
    [(FIRST, 0)],
    [(year, year) for year in range(2003, 2007)],
    [(2003, 2003)],
]
COVARIATES = [[round(2 + math.sin(k * year), 3) for year in YEARS] for k in (1, 2)]
WORDS = {
    "units": (None, "biomass", "abundance"),
    "kind": ("total", "retained", "discard"),
    "sex": ("undetermined", "male", "female"),
    "maturity": ("undetermined", "mature", "immature"),
    "shell": ("undetermined", "new_shell", "old_shell"),
}


def wobble(name):
    """A number in (-0.2, 0.2) that depends only on the name."""
    return round(0.2 * math.sin(zlib.crc32(name.encode()) % 1000), 4)


@dataclass(frozen=True)
class P:
    """A parameter's line. `extra` holds the lines of its blocks or covariates."""

    start: float
    lower: float = -20
    upper: float = 200
    prior: tuple = (0, 0, 0)
    phase: int = 1
    group: int = 0
    relative: int = 0
    link: int = 0
    treatment: int = 0
    walk: int = 0
    years: int = 0
    extra: tuple = ()

    def short(self):
        return [self.start, self.lower, self.upper, *self.prior, self.phase]

    def timing(self):
        return [self.group, self.relative, self.link, self.treatment, self.walk, self.years, 0.3]


def positive(start, **columns):
    return P(start, 1e-4, 500, **columns)


def held(start, **columns):
    return P(start, phase=-1, **columns)


@dataclass(frozen=True)
class Curve:
    """A selectivity or retention. `given` has a row for each year and one more."""

    kind: int
    lines: tuple = ()
    extra: int = 0
    largest_is_one: int = 0
    one_at: int = 0
    asymptote: int = 0
    retains: int = 1
    given: tuple = ()


def curve(kind, *starts, **options):
    return Curve(kind, tuple(each if isinstance(each, P) else positive(each) for each in starts), **options)


@dataclass(frozen=True)
class Process:
    """One sex's growth, molting or maturation."""

    kind: int
    lines: tuple = ()
    increment: int = 0
    group: int = 0
    given: tuple = ()


@dataclass(frozen=True)
class Mortality:
    """The first line's columns say how it varies. `breaks` and then `knots` take the later lines."""

    lines: tuple = ()
    relative_to: int = 0
    mirror: int = 0
    tracks: int = 0
    breaks: tuple = ()
    knots: int = 0


@dataclass(frozen=True)
class Series:
    """Catches, an index or size compositions."""

    fleet: int
    season: int
    sex: int = 1
    kind: int = 0
    maturity: int = 0
    shell: int = 0
    units: int = 1
    level: float = 100
    years: tuple = tuple(YEARS)
    weight: float = 1
    # Catches
    multiplier: float = 1
    effort_only: tuple = ()
    effort: float = 0
    averaged: tuple = ()
    handling: tuple = (0.2, 0.2)
    # Indices
    timing: float = 0
    analytic: int = 0
    lam: float = 1
    q: P | int = field(default_factory=lambda: P(0.9, 0, 5))
    cv: P | int = field(default_factory=lambda: positive(0.1))
    cv_of: int = 0
    # Compositions
    likelihood: int = 1
    tail: float = 0
    join: int = 0
    prediction: int = 1
    q_of: int = 0
    bins: int = 6
    size: float = 50
    vn: P = field(default_factory=lambda: positive(1.2))


NONE_KEPT = Curve(5, retains=0)
POT, TRAWL, SURVEY = Series(1, 2), Series(2, 3, handling=(0.8, 0.8)), Series(3, 1, prediction=2)
GROWTH = tuple(Process(3, (P(alpha), P(0.05), P(1.5)), increment=1) for alpha in (16, 13))
MOLTING = tuple(Process(2, (P(size), P(0.1))) for size in (105, 95))
MATURING = tuple(Process(0, given=([0.02, 0.1 * k, 0.4, 0.7, 0.9, 1],)) for k in (1, 2))
BASE = {
    "sexes": 2, "shells": 1, "maturities": 1, "female_classes": 6, "headed": 0, "peel": 0, "last_phase": 10,
    "seasons": (4, 4, 4), "season_types": (1, 0, 1, 1), "durations": [(0.3, 0, 0.4, 0.3)],
    "catches": (replace(POT, kind=1), replace(POT, kind=2, level=60), replace(POT, sex=2, kind=2, level=20),
                replace(TRAWL, sex=0, level=15)),
    "indices": (replace(SURVEY, level=2500), replace(SURVEY, sex=2, level=2000)),
    "compositions": (replace(POT, kind=1), SURVEY, replace(SURVEY, sex=2)),
    "growth_type": 0, "growth_rows": (),
    "recruit_years": (FIRST, LAST), "terminal_molt": 0, "recruit_phase": 1, "sex_ratio_phase": 1, "sex_ratio": 0.5,
    "initial": 2, "reference_class": 1, "lam": 1, "beverton_holt": 0, "ramp": (1900, 1901, 1902, 1903),
    "tanner_sizes": 0, "shared_growth": 0,
    "r0": held(7.5), "r_initial": held(8.5), "r_mean": P(7), "recruit_mean": P(72), "recruit_scale": P(1.2),
    "sigma_r": held(-0.5), "steepness": held(0.75), "rho": held(0), "initial_lines": None,
    "weight_type": 2, "functional_maturity": 0, "recruit_classes": (3, 3),
    "growth": GROWTH, "molting": MOLTING, "maturing": MATURING, "mortality": None,
    "selectivity": ((curve(2, 92, 6), curve(2, 85, 9), curve(2, 70, 8)),
                    (curve(2, 88, 5), curve(2, 82, 7), curve(2, 68, 6))),
    "retention": ((curve(2, 100, 3), NONE_KEPT, NONE_KEPT), (NONE_KEPT,) * 3),
    "sex_specific": (1, 1, 1), "within": (0, 0, 0), "f_phases": (1, 1), "f_weights": (1, 1, 0, 0),
    "tag_weight": 1, "penalties": {1: 100, 6: 1, 7: 2, 8: 1.5, 9: 0.7, 10: 0.5, 13: 1.2},
    "directed": (1, 0, 0), "averages": {}, "spr": 0.35, "tier": 3, "rule": (0.1, 0.25, 1, 0.8),
    "name": "made_up", "strategy": 1, "future_recruitment": 1, "harvest_rules": 0,
    "extrapolates": 0, "maturity_rows": (), "economics": (), "projected_averages": {"growth": 2003},
    "version": 32.5,  # the layout: 2.20.32b, or 17 for 2.20.17, or 300 for 3.00.01
}  # fmt: skip


class Stock:
    def __init__(self, **changes):
        assert changes.keys() <= BASE.keys()
        self.__dict__ = BASE | changes
        if self.sexes == 1:
            for name in ("catches", "indices", "compositions"):
                setattr(self, name, [replace(each, sex=1) for each in getattr(self, name) if each.sex < 2])
        self.groups = self.sexes * self.maturities

    def write(self, folder):
        folder.mkdir(exist_ok=True)
        parts = {"gmacs.dat": self._starter, "a.dat": self._data, "a.ctl": self._control, "a.prj": self._projection}
        for name, rows in parts.items():
            lines = [" ".join(map(str, row)) if isinstance(row, list | tuple) else str(row) for row in [*rows(), 9999]]
            (folder / name).write_text("\n".join(lines) + "\n")
        return folder

    def load(self, folder):
        """With a par file, as deviations start at zero and would then hide their own faults."""
        self.write(folder)
        lines = []
        for vector in read_admb(folder / "gmacs.dat", Options()).admb.translation.control.vectors:
            values = [setting.value for setting in vector.settings]
            if "dev" in vector.name or "fdov" in vector.name or "prop" in vector.name:
                shifts = [wobble(f"{vector.name}{k}") for k in range(len(values))]
                centre = sum(shifts) / len(shifts) if "prop" in vector.name else 0
                values = [shift - centre for shift in shifts] if vector.settings[0].estimated else values
            lines.append(" ".join(map(repr, values)))
        (folder / "values.par").write_text("\n".join(lines) + "\n")
        return gmacs.load(folder, par=folder / "values.par")

    def _since(self, version, *values):
        return values if self.version >= version else ()

    def _starter(self):
        if self.version >= 300:
            yield from (self.name, "a.dat", "a.ctl", "a.prj", FIRST, LAST, 4, self.sexes, self.shells, self.maturities)
            yield from (6, BREAKS, (6, self.female_classes)[: self.sexes], 3, FLEETS, self.season_types)
            yield from (*self.seasons, 1, "tonnes", "thousands", self.last_phase, -1, 0, 0, self.peel, 3, 0, "none")
            yield from (0, 0, 0.1, 1, 1, 0, 0, 0, 0)
            return
        yield from ("a.dat", "a.ctl", "a.prj", "tonnes", "thousands", self.name)
        yield from ((0, 0, 0.1) if self.version >= 34 else (0, 0.1), (1, 0, 0, 0, 0))
        yield from (self.peel, self.last_phase, -1, 1, 0, 0)

    def _header(self, each):
        return [FLEETS[each.fleet - 1], *(WORDS[part][getattr(each, part)] for part in ("sex", "maturity", "shell"))]

    def _durations(self):
        return 1 + (len(self.durations) > 1), *self.durations

    def _data(self):
        if self.version < 300:
            yield from (FIRST, LAST, 4, 3, self.sexes, self.shells, self.maturities, 6, *self.seasons, 1)
            yield from ((6, self.female_classes)[: self.sexes], BREAKS, *self._durations(), FLEETS, self.season_types)
        yield from self._catches()
        yield from self._indices()
        yield from self._compositions()
        yield from (self.growth_type, len(self.growth_rows), *self.growth_rows)
        yield self._since(35.1, int(bool(self.maturity_rows)))
        if self.maturity_rows:
            yield from ("BINOMIAL", 2, 2, (75, 90, 115), len(self.maturity_rows), *self.maturity_rows)
        yield from (self.headed, 2)
        for k in (1, 2):
            yield (k, FIRST, LAST, f"x{k}") if self.headed else (FIRST, LAST)
        for k, values in enumerate(COVARIATES, 1):
            yield from ([k, year, x] + [f"x{k}"] * self.headed for year, x in zip(YEARS, values, strict=True))

    @staticmethod
    def observed(each, year):
        return round(each.level * (1 + 0.3 * math.sin(year + each.fleet + each.sex)), 2)

    def _catches(self):
        yield from (self.headed, self._since(35.2, self.extrapolates), len(self.catches))
        yield ([] if self.headed else [len(each.years) for each in self.catches])
        for each in self.catches:
            if self.headed:
                yield [WORDS["units"][each.units], WORDS["kind"][each.kind], *self._header(each), len(each.years)]
            for year in each.years:
                value = [0 if year in each.effort_only else self.observed(each, year), 0.2]
                rest = [each.multiplier, each.effort * (year - 1995), each.handling[year > 2004]]
                rest[2:2] = self._since(35.2, int(year in each.averaged)) * self.headed
                middle = value if self.headed else [each.fleet, each.sex, *value, each.kind, each.units]
                yield [year, each.season, *middle, *rest]

    def _indices(self):
        yield from (self.headed, len(self.indices))
        if not self.headed:
            yield from ([each.kind + 1 for each in self.indices], sum(len(each.years) for each in self.indices))
        for k, each in enumerate(self.indices, 1):
            if self.headed:
                yield [WORDS["units"][each.units], ("sel", "sel+ret")[each.kind], *self._header(each), len(each.years)]
            for year in each.years:
                row = [self.observed(each, year), 0.15 + 0.05 * (year % 2), each.units, each.timing]
                row = row if self.headed else [each.fleet, each.sex, each.maturity, *row, *self._since(27, k)]
                yield [each.cv_of or k, year, each.season, *row]
        yield [] if self.headed else self._since(29, 999)

    def _compositions(self):
        yield from (self.headed, len(self.compositions))
        if not self.headed:
            yield from ([len(each.years) for each in self.compositions], [each.bins for each in self.compositions])
        for each in self.compositions:
            if self.headed:
                yield [WORDS["kind"][each.kind], *self._header(each), len(each.years), each.bins]
            for year in each.years:
                peak = 85 + 20 * (each.kind == 1) + 5 * math.sin(year + each.sex)
                values = [round(0.01 + 0.3 * math.exp(-(((x - peak) / 18) ** 2)), 3) for x in SIZES[: each.bins]]
                who = [] if self.headed else [each.fleet, each.sex, each.kind, each.shell, each.maturity]
                yield [year, each.season, *who, each.size + year % 3, *values]

    def _control(self):
        yield from (len(GROUPS), [len(group) for group in GROUPS], *(block for group in GROUPS for block in group))
        yield from self._since(32, 2, (1, 2), (1, 1, FIRST, LAST), (1, 2, 2002, 2006), (2, 1, FIRST, LAST))
        yield from (*self.recruit_years, *[self.terminal_molt] * (self.version < 300))
        yield from (self.recruit_phase, self.sex_ratio_phase, self.sex_ratio)
        yield from (self.initial, self.reference_class, self.lam, self.beverton_holt, 1, 200, 1, *self.ramp)
        yield from self._since(29, self.tanner_sizes) + self._since(300, self.terminal_molt)
        yield from self._since(32.5, self.shared_growth)
        cells = 6 * self.groups * self.shells
        initial = {2: [P(6.5 - 0.3 * (k % 6) - 0.02 * k) for k in range(cells)]}
        initial[3] = [P(round(math.sin(k), 2), phase=1 if k else -1) for k in range(cells - 1)]
        leading = (
            [self.r0, self.r_initial, self.r_mean, self.recruit_mean, self.recruit_scale]
            + [P(-0.03), P(0.1)] * (self.sexes - 1)
            + [self.sigma_r, self.steepness, self.rho, *(self.initial_lines or initial.get(self.initial, []))]
        )
        narrow = ([each.start, each.lower, each.upper, each.phase, *each.prior] for each in leading)
        yield from _lines(leading) if self.version >= 32 else narrow
        yield from self._schedules()
        yield from self._growth()
        yield from self._mortality()
        yield from self._since(300, *self._durations())
        yield from self._gear()
        yield from self._index_controls()
        for target, phase in ((0.2, self.f_phases[0]), (0.02, 1), (0, -1)):
            female_phase = self.f_phases[1] if target == 0.2 and self.sexes == 2 else -1
            yield [target, 0.5, 0.5, 2, phase, female_phase, -12, 4, -10, 10, -10, 10]
        yield from self._composition_controls()
        yield from (self.tag_weight, [each.weight for each in self.catches], *[self.f_weights] * 2, (0, 0, 0, 0))
        yield from (self.penalties.get(k, 0) for k in range(1, 14))

    def _schedules(self):
        yield self.weight_type
        for group in range(self.groups):
            if self.weight_type == 1:
                yield (1e-6, 3 - 0.02 * group)
            for year in range({2: 1, 3: len(YEARS) + 1 + 3 * (self.version >= 300)}.get(self.weight_type, 0)):
                yield [round((x / 100) ** 3 * (1 - 0.1 * group + 0.01 * year), 4) for x in SIZES]
        yield from [(0, 0.1, 0.5, 0.9, 1, 1), (0.1, 0.5, 0.9, 1, 1, 1)][: self.sexes]
        yield from [(0, 0, 0, 0, 1, 1), (0,) * 6][: self.sexes]
        yield from (self.recruit_classes[: self.sexes], self.functional_maturity)

    def _growth(self):
        growth = self.growth[: self.sexes]
        others = self.molting[: self.sexes] + self.maturing[: self.sexes * (self.maturities - 1)]
        yield from ((each.kind, each.increment, each.group) for each in growth)
        yield from ((each.kind, each.group) for each in others)
        for each in growth + others:
            yield from _lines(each.lines)
        yield from (row for each in growth + others for row in each.given)

    def _mortality(self):
        groups = self.mortality or [Mortality((P(0.2 + 0.03 * k),)) for k in range(self.groups)]
        for each in groups:
            timing = (each.lines[0] if each.lines else P(0)).timing()
            yield [
                each.relative_to,
                int(each.knots > 0),
                each.knots,
                len(each.breaks),
                each.mirror,
                *timing,
                each.tracks,
            ]
        yield from (each.breaks for each in groups)
        for each in groups:
            yield from (line.short() for line in each.lines + (each.lines[0].extra if each.lines else ()))

    def _gear(self):
        selectivity, retention = self.selectivity[: self.sexes], self.retention[: self.sexes]

        def value(each, name):
            swapped = name == "kind" and each.kind in (5, 6) and self.version < 29
            return 11 - each.kind if swapped else getattr(each, name)

        def rows(by_sex, *names):
            return ([value(each, name) for each in curves] for name in names for curves in by_sex)

        specific = self.sex_specific if self.sexes == 2 else (0, 0, 0)
        yield from (specific, *rows(selectivity, "kind"), self.within)
        yield from rows(selectivity, "extra", "largest_is_one", "one_at")
        yield from ((self.sexes - 1, 0, 0), *rows(retention, "kind", "retains", "extra", "asymptote"))
        curves = [each for by_fleet in (*selectivity, *retention) for each in by_fleet]
        for each in curves:
            yield from _lines(each.lines)
        yield from (row for each in curves for row in each.given)

    def _index_controls(self):
        for part in ("q", "cv"):
            lines = [getattr(each, part) for each in self.indices]
            for each, line in zip(self.indices, lines, strict=True):
                mirror, (group, _, *timing) = (0, line.timing()) if isinstance(line, P) else (line, P(0).timing())
                yield [each.analytic, each.lam, each.weight] * (part == "q") + [mirror, group, *timing]
            yield from (each.short() for line in lines if isinstance(line, P) for each in (line, *line.extra))

    def _composition_controls(self):
        series = self.compositions
        joins = [each.join or k for k, each in enumerate(series, 1)]
        yield from ([each.likelihood for each in series], [int(each.tail > 0) for each in series])
        yield from (self._since(15, *(each.tail for each in series)), joins)
        yield from ([getattr(each, name) for each in series] for name in ("prediction", "lam", "weight"))
        yield self._since(15, *(each.q_of for each in series))
        yield from (each.vn.short() for _, each in sorted(dict(zip(joins, series, strict=True)).items()))

    def _projection(self):
        def averages(spans):
            names = ("recruitment", "sex_ratio", "fishing", "mortality", "durations", "growth", "selectivity")
            return (spans.get(name, 0 if name == "growth" else (0, 0)) for name in names)

        yield from (0, self._since(40, int(bool(self.economics))), [1 - each for each in self.directed])
        yield from (*averages(self.averages), self.spr, self.tier, *self.rule, 0, [LAST + 3] * (self.version < 300))
        yield from (self.strategy, 2, (0.2, 0.4), 0, 7, 1500, *averages(self.projected_averages))
        yield from (self.future_recruitment, 2, (2002, 2007), 1000, 0.5, 0.3, -999)
        yield from (self.harvest_rules, self.harvest_rules, 2, (1.1, 1.4), *self.economics, 100, 0)


def _lines(lines):
    yield from (line.short() + line.timing() for line in lines)
    yield from ([*each.short(), line.relative] for line in lines for each in line.extra)
