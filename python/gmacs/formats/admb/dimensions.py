"""Years, seasons, sizes and fleets. They open the data file, or from GMACS 3.00.01 are in gmacs.dat."""

from __future__ import annotations

import itertools

from gmacs.formats.admb.stream import Stream
from gmacs.spec import limits
from gmacs.spec.model import check_size

# Continuous, but in the future a unit of F kills by the means of selectivity, retention and discard mortality.
FROM_MEANS = 3


class Dimensions:
    """`durations` has each season's share of natural mortality, for all years or for each."""

    def __init__(self, stream: Stream, *, in_starter: bool) -> None:
        self.durations: list[list[float]] = []
        self._years(stream)
        if in_starter:
            self._categories(stream)
            self._size_breaks(stream)
            self._classes_by_sex(stream)
            self._fleet_count(stream)
            self._check_size(stream)
            self._fleets_and_fishing(stream)
            self._timing(stream)
        else:
            self._fleet_count(stream)
            self._categories(stream)
            self._check_size(stream)
            self._timing(stream)
            self._classes_by_sex(stream)
            self._size_breaks(stream)
            self.durations = self.read_durations(stream)
            self._fleets_and_fishing(stream)

    def _years(self, stream: Stream) -> None:
        self.first_year = stream.integer("first year", 0, 9000)
        self.last_year = stream.integer("last year", self.first_year, self.first_year + limits.YEARS - 1)
        self.seasons = stream.integer("number of seasons", 1, limits.SEASONS)

    def _fleet_count(self, stream: Stream) -> None:
        self.fleet_count = stream.integer("number of fleets", 1, limits.FLEETS)

    def _categories(self, stream: Stream) -> None:
        self.sexes, self.shells, self.maturities = (
            stream.integer(f"number of {what}", 1, 2) for what in ("sexes", "shell conditions", "maturity states")
        )
        self.classes = stream.integer("number of size classes", 1, limits.SIZE_CLASSES)

    def _check_size(self, stream: Stream) -> None:
        try:
            years = self.last_year - self.first_year + 1
            check_size(years, self.seasons, self.sexes * self.shells * self.maturities, self.classes, self.fleet_count)
        except ValueError as error:
            raise stream.fail("dimensions", str(error)) from None

    def _timing(self, stream: Stream) -> None:
        self.recruitment_season, self.growth_season, self.spawning_season, self.numbers_season = (
            stream.integer(f"season of {what}", 1, self.seasons)
            for what in ("recruitment", "growth", "spawning", "reported numbers")
        )

    def _classes_by_sex(self, stream: Stream) -> None:
        self.classes_by_sex = stream.integers(self.sexes, "size classes of each sex", 1, self.classes)
        if max(self.classes_by_sex) != self.classes:
            raise stream.fail("size classes of each sex", f"one sex must have all {self.classes}")

    def _size_breaks(self, stream: Stream) -> None:
        self.size_breaks = increasing_sizes(stream, self.classes + 1, "size breaks")

    def read_durations(self, stream: Stream) -> list[list[float]]:
        by_year = stream.choice("natural mortality by season: input type", (1, 2)) == 2
        durations = []
        for year in range(self.first_year, (self.last_year if by_year else self.first_year) + 1):
            what = f"share of natural mortality by season{f' in {year}' if by_year else ''}"
            durations.append([stream.within(share, what, 0, 1) for share in stream.row(self.seasons, what)])
            if abs(sum(durations[-1]) - 1) > 1e-5:
                raise stream.fail(what, f"expected a sum of 1, found {sum(durations[-1]):g}")
        return durations

    def _fleets_and_fishing(self, stream: Stream) -> None:
        self.fleets = stream.words(self.fleet_count, "fleet names")
        if self.fleets[-1].isdecimal() and not self.fleets[0].isdecimal():
            named = sum(not name.isdecimal() for name in self.fleets)
            raise stream.fail(
                "fleet names", f"found {named}, expected {self.fleet_count}", stream.position - len(self.fleets)
            )
        if not stream.next_is_number():
            problem = f"found more than {self.fleet_count}; a name cannot have a space"
            raise stream.fail("fleet names", problem, stream.position)
        if len(set(self.fleets)) < self.fleet_count:
            raise stream.fail("fleet names", "two fleets have the same name")
        what = "type of fishing in each season"
        self.season_types = [stream.option(x, what, range(FROM_MEANS + 1)) for x in stream.row(self.seasons, what)]
        self.season_types_place = stream.place()


def increasing_sizes(stream: Stream, count: int, what: str) -> list[float]:
    sizes = stream.row(count, what)
    if sizes[0] < 0 or any(a >= b for a, b in itertools.pairwise(sizes)):
        raise stream.fail(what, "expected sizes that increase")
    return sizes
