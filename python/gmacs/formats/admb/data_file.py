"""The data file: dimensions and observations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from gmacs.errors import Place
from gmacs.formats.admb.dimensions import Dimensions, increasing_sizes
from gmacs.formats.admb.stream import END_MARK, Stream
from gmacs.spec import limits

# Zero stands for all, and in a catch type for the total.
_SEXES = {"undetermined": 0, "male": 1, "males": 1, "female": 2, "females": 2}
_MATURITIES = {"undetermined": 0, "mature": 1, "immature": 2}
_SHELLS = {"undetermined": 0, "new_shell": 1, "old_shell": 2}
_KINDS = {"total": 0, "retained": 1, "discard": 2, "discarded": 2}
_UNITS = {"biomass": 1, "abundance": 2}


@dataclass(frozen=True)
class DataLayout:
    index_ids: bool = True
    index_mark: bool = True
    maturity_flag: bool = False
    effort_flag: bool = False  # and a column of headed catches, for the years to average effort over


class Who(NamedTuple):
    year: int
    season: int
    fleet: int
    sex: int
    maturity: int
    shell: int
    kind: int


class Catch(NamedTuple):
    place: Place
    who: Who
    value: float
    cv: float
    units: int
    multiplier: float
    effort: float
    discard_mortality: float
    averaged: bool = False  # in the mean effort of an extrapolation

    @property
    def observed(self) -> float:
        return self.value * self.multiplier


class Index(NamedTuple):
    place: Place
    who: Who
    series: int
    cv_series: int
    value: float
    cv: float
    units: int
    timing: float


class Sample(NamedTuple):
    place: Place
    who: Who
    size: float
    values: list[float]


class MaturitySample(NamedTuple):
    """New-shell males in one size bin."""

    place: Place
    who: Who
    sizes: list[float]
    sample_size: float
    mature: float
    # These two only label and scale the reports, as a share does not depend on them.
    size: float
    index_series: int


class DataFile(Dimensions):
    def __init__(self, stream: Stream, layout: DataLayout, dimensions: Dimensions | None = None) -> None:
        if dimensions:
            vars(self).update(vars(dimensions))
        else:
            super().__init__(stream, in_starter=False)
        self.stream = stream
        self.layout = layout
        self.index_ids: bool | None = None  # not shown by every format
        headed = stream.flag("catch data: format")
        self.extrapolates_effort = layout.effort_flag and stream.flag("effort extrapolation option")
        self.effort_place = stream.place()
        self.catches = self._catches(headed=headed)
        self.index_count, self.indices = self._indices()
        self.compositions = self._compositions()
        self._growth()
        self.maturity_weight = 0.0
        self.maturity_edges: list[float] = []
        self.maturity_samples = self._maturity() if layout.maturity_flag and stream.flag("male maturity data") else []
        self.covariates = self._covariates()
        stream.end()

    def _who(
        self,
        what: str,
        year: float,
        season: float,
        fleet: float,
        sex: float,
        maturity: float,
        shell: float,
        kind: float,
    ) -> Who:
        whole = self.stream.whole
        return Who(
            whole(year, f"{what}: year", 0, 9998),
            whole(season, f"{what}: season", 1, self.seasons),
            whole(fleet, f"{what}: fleet", 1, self.fleet_count),
            whole(sex, f"{what}: sex", 0, self.sexes),
            whole(maturity, f"{what}: maturity", 0, 2),
            whole(shell, f"{what}: shell", 0, self.shells),
            whole(kind, f"{what}: catch type", 0, 2),
        )

    def _header(self, what: str) -> tuple[int, int, int, int]:
        stream = self.stream
        fleet = stream.keyword(f"{what}: fleet", {name: k for k, name in enumerate(self.fleets, 1)})
        sex, maturity, shell = (
            stream.keyword(f"{what}: {part}", names)
            for part, names in (("sex", _SEXES), ("maturity", _MATURITIES), ("shell", _SHELLS))
        )
        return fleet, sex, maturity, shell

    def _catches(self, *, headed: bool) -> list[list[Catch]]:
        stream = self.stream
        count = stream.count("number of catch series", 10_000)
        lengths = [] if headed else stream.integers(count, "rows of each catch series", 0, limits.ROWS)
        series = []
        for k in range(count):
            what = f"catch series {k + 1}"
            if headed:
                units, kind = stream.keyword(f"{what}: units", _UNITS), stream.keyword(f"{what}: catch type", _KINDS)
                fleet, sex, maturity, shell = self._header(what)
            rows = []
            for _ in range(stream.count(f"{what}: rows", limits.ROWS) if headed else lengths[k]):
                if headed:
                    year, season, value, cv, *rest = stream.row(7 + self.layout.effort_flag, what)
                    averaged = self.layout.effort_flag and bool(rest.pop(2))
                    who = (year, season, fleet, sex, maturity, shell, kind)
                    rows.append(self._catch(what, who, [value, cv, units, *rest])._replace(averaged=averaged))
                else:
                    row = stream.row(11, what)
                    rows.append(self._catch(what, (*row[:4], 0, 0, row[6]), [*row[4:6], *row[7:]]))
            series.append(rows)
        return series

    def _catch(self, what: str, who: tuple[float, ...], numbers: list[float]) -> Catch:
        stream = self.stream
        value, cv, units, multiplier, effort, handling = numbers
        return Catch(
            stream.place(),
            self._who(what, *who),
            stream.within(value, f"{what}: catch", 0),
            stream.within(cv, f"{what}: CV", 1e-12),
            stream.code(units, f"{what}: units", (1, 2)),
            stream.within(multiplier, f"{what}: multiplier", 0),
            stream.within(effort, f"{what}: effort", 0),
            stream.within(handling, f"{what}: discard mortality", 0, 1),
        )

    def _indices(self) -> tuple[int, list[Index]]:
        stream = self.stream
        headed = stream.flag("index data: format")
        count = stream.count("number of index series", 10_000)
        rows = []
        if headed:
            for series in range(1, count + 1):
                what = f"index series {series}"
                stream.refuse_old(r"sel(\+ret)?", what, "its units are missing")
                stream.keyword(f"{what}: units", _UNITS)
                kind = stream.keyword(f"{what}: type", {"sel": 0, "sel+ret": 1})
                header = self._header(what)
                for _ in range(stream.count(f"{what}: rows", limits.ROWS)):
                    lender, year, season, *rest = stream.row(7, what)
                    rows.append(self._index(what, count, (year, season, *header, kind), [series, lender, *rest]))
            return count, rows
        kinds = stream.codes(count, "type of each index", (1, 2))
        self.index_ids = self.layout.index_ids
        for _ in range(stream.count("rows of index data", limits.ROWS)):
            row = stream.row(10 + self.index_ids, "index data")
            series = stream.whole(row[10 if self.index_ids else 0], "index data: series", 1, count)
            rows.append(
                self._index("index data", count, (*row[1:6], 0, kinds[series - 1] - 1), [series, row[0], *row[6:10]])
            )
        if self.layout.index_mark:
            stream.choice("mark after the index data", (999,))
        return count, rows

    def _index(self, what: str, count: int, who: tuple[float, ...], numbers: list[float]) -> Index:
        stream = self.stream
        series, lender, value, cv, units, timing = numbers
        return Index(
            stream.place(),
            self._who(what, *who),
            int(series),
            stream.whole(lender, f"{what}: catchability index", 1, count),
            stream.within(value, f"{what}: index", 0),
            stream.within(cv, f"{what}: CV", 0),
            stream.code(units, f"{what}: units", (1, 2)),
            stream.within(timing, f"{what}: timing", 0),
        )

    def _compositions(self) -> list[list[Sample]]:
        stream = self.stream
        headed = stream.flag("size compositions: format")
        count = stream.count("number of size composition series", 10_000)
        lengths = [] if headed else stream.integers(count, "rows of each size composition", 0, limits.ROWS)
        widths = [] if headed else stream.integers(count, "bins of each size composition", 1, self.classes)
        series = []
        for k in range(count):
            what = f"size composition {k + 1}"
            if headed:
                kind, header = stream.keyword(f"{what}: catch type", _KINDS), self._header(what)
                lengths.append(stream.count(f"{what}: rows", limits.ROWS))
                widths.append(stream.count(f"{what}: bins", 10_000, 1))
            rows = []
            for _ in range(lengths[k]):
                row = stream.row((3 if headed else 8) + widths[k], what)
                who = self._who(what, *((*row[:2], *header, kind) if headed else (*row[:4], row[6], row[5], row[4])))
                size, *values = row[-widths[k] - 1 :]
                stream.within(min(size, *values), f"{what}: sample size and values", 0)
                bins = self.classes_by_sex[who.sex - 1] if headed and who.sex else self.classes
                if any(values[bins:]):
                    stream.warn(f"{what}: the values past size class {bins} are dropped, as ADMB drops them")
                rows.append(Sample(stream.place(), who, size, values[:bins]))
            series.append(rows)
        return series

    def _growth(self) -> None:
        stream = self.stream
        self.growth_type = stream.option(stream.number(what := "type of growth data"), what, range(5))
        self.growth_rows: list[tuple[Place, list[float]]] = []
        for _ in range(stream.count("rows of growth data", limits.ROWS)):
            row = stream.row(4 if self.growth_type in (1, 4) else 8, "growth data")
            stream.whole(row[1], "growth data: sex", 1, self.sexes)
            if self.growth_type in (2, 3):
                stream.whole(row[3], "tagging data: years at liberty", 1, 100)
                stream.whole(row[4], "tagging data: growth matrix", 1)
                stream.whole(row[5], "tagging data: recapture fleet", 1, self.fleet_count)
                stream.whole(row[6], "tagging data: recapture year")
            for size in (row[0], row[2]) if self.growth_type == 3 else ():
                stream.whole(size, "tagging data: size class", 1, self.classes)
            self.growth_rows.append((stream.place(), row))

    def _maturity(self) -> list[MaturitySample]:
        """ADMB too makes no use of the columns of catchability and uncertainty."""
        stream, what = self.stream, "male maturity data"
        stream.keyword(f"{what}: likelihood", {"binomial": None})
        self.maturity_weight = stream.number(f"{what}: weight", 0)
        bins = stream.count(f"{what}: size bins", 10_000, 1)
        self.maturity_edges = edges = increasing_sizes(stream, bins + 1, f"{what}: cut points")
        samples = []
        for _ in range(stream.count(f"{what}: rows", limits.ROWS)):
            year, season, fleet, index, _, label, number, size, mature, _ = stream.row(10, what)
            k = stream.whole(number, f"{what}: size bin", 1, bins)
            samples.append(
                MaturitySample(
                    stream.place(),
                    self._who(what, year, season, fleet, 1, 0, 1, 0),
                    edges[k - 1 : k + 1],
                    stream.within(size, f"{what}: sample size", 0),
                    stream.within(mature, f"{what}: proportion mature", 0, 1),
                    label,
                    int(index),
                )
            )
        return samples

    def _covariates(self) -> list[dict[int, float]]:
        stream = self.stream
        if self.layout.effort_flag and str(END_MARK) in stream.tokens.words[stream.position : stream.position + 2]:
            problem = "a value is missing: the flag for male maturity data comes first, then the format and the count"
            stream.position += 1
            raise stream.fail("environmental data", problem, stream.position - 1)
        stream.refuse_old(str(END_MARK), "environmental data", "this section is missing")
        named = stream.flag("environmental data: format")
        stream.refuse_old(str(END_MARK), "environmental data", "its format or its number of series is missing")
        count = stream.count("number of environmental series", 1000)
        rows = 0
        for k in range(1, count + 1):
            what = f"environmental series {k}"
            first, last = [stream.integer(what) for _ in range(3)][1:] if named else stream.integers(2, what)
            rows += stream.whole(last, f"{what}: last year", first) - first + 1
            if named:
                stream.word(f"{what}: name")
        series: list[dict[int, float]] = [{} for _ in range(count)]
        for _ in range(rows):
            what = "environmental data"
            number, year, value = stream.numbers(3, what) if named else stream.row(3, what)
            values = series[stream.whole(number, f"{what}: series", 1, count) - 1]
            values[stream.whole(year, f"{what}: year", 0, 9998)] = value
            if named:
                stream.word("environmental data: name")
        return series
