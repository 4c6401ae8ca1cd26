"""A series of indices or catches as a harvest rule sees it: one observed value for each year."""

from __future__ import annotations

from gmacs.errors import InputError, not_one_of
from gmacs.spec.base import Selection
from gmacs.spec.data import CatchRow, IndexRow
from gmacs.spec.model import Spec
from gmacs.spec.quantities import NamedQuantity

Rows = list[CatchRow | IndexRow]


def _rows_by_name(spec: Spec) -> dict[str, Rows]:
    """Each series as `indices.NAME` or `catch.NAME`, and its rows for one sex as `indices.NAME.SEX`."""
    whole: dict[str, Rows] = {}
    by_sex: dict[str, Rows] = {}
    for table in ("indices", "catch"):
        for row in getattr(spec.data, table):
            whole.setdefault(f"{table}.{row.series}", []).append(row)
            if row.sex in spec.population.sexes:
                by_sex.setdefault(f"{table}.{row.series}.{row.sex}", []).append(row)
    return by_sex | whole


def _part(row: CatchRow | IndexRow) -> tuple[object, ...]:
    """Which animals a row is of."""
    return (*row.selectors(), row.min_size, row.max_size, row.fleet, row.kind)


class ObservedSeries:
    """The rows of a year are added up. `is_early` says that a year's survey comes before that year's TAC is set."""

    def __init__(self, spec: Spec, name: str) -> None:
        known = _rows_by_name(spec)
        if name not in known:
            raise InputError(not_one_of(name, known, "series"))
        self.spec, self.name, self.rows = spec, name, known[name]
        self._by_year: dict[int, Rows] = {}
        for row in self.rows:
            self._by_year.setdefault(row.year, []).append(row)
        if len({row.units for row in self.rows}) > 1:
            raise InputError(f"{name} has both weights and numbers, which cannot be added")
        self.is_early = max(self._by_year) > spec.years[1]
        self.values = {
            year: sum(row.value or 0 for row in rows)
            for year, rows in self._by_year.items()
            if all(row.value is not None for row in rows)
        }
        if name.startswith("indices."):
            self._require_the_same_parts()
        else:
            self.values = dict.fromkeys(self._closed_years(), 0.0) | self.values

    def _require_the_same_parts(self) -> None:
        """Two surveys of the same animals do not add up, and a year that lacks a part would look like a decline."""
        latest = max(self._by_year)
        for year, rows in self._by_year.items():
            parts = {_part(row) for row in rows}
            if len(parts) < len(rows) or len({row.season for row in rows}) > 1:
                raise InputError(f"{self.name} has more than one survey in {year}, and a rule needs one value a year")
            if parts != {_part(row) for row in self._by_year[latest]}:
                raise InputError(f"the rows of {self.name} are of other animals or fleets in {year} than in {latest}")

    def _closed_years(self) -> list[int]:
        """Those in which its fleets did not fish. In any other year without a row, the catch is unknown."""
        fleets = {row.fleet for row in self.rows}
        fished = {row.year for row in self.spec.data.catch if row.fleet in fleets and row.value != 0}
        return [year for year in self.spec.year_range if year not in fished]

    def refusal(self) -> str | None:
        """Why the model cannot give its value in a future year, if it cannot."""
        options, row = self.spec.indices.get(self.rows[0].series), self._by_year[max(self._by_year)][0]
        if options and isinstance(row, IndexRow):
            if options.power:
                return f"{self.name} has no future values, as it has a power"
            if options.mortality_of_mature and row.timing:
                return f"{self.name} has no future values, as it has mortality_of_mature"
        return None

    def expected(self) -> list[NamedQuantity]:
        """Quantities that add up to its expected value in a future year. They are like its latest rows."""
        found = []
        for row in {_part(row): row for row in self._by_year[max(self._by_year)]}.values():
            animals = NamedQuantity.model_construct(
                where=Selection.model_construct(sex=row.sex, maturity=row.maturity, shell=row.shell, area=row.area),
                units=row.units,
                min_size=row.min_size,
                max_size=row.max_size,
                fleet=row.fleet,
            )
            if isinstance(row, IndexRow):
                seen = {"season": row.season, "timing": row.timing, "kind": row.kind, "catchability": row.series}
                found.append(animals.model_copy(update=seen))
                continue
            kinds = ("retained", "discarded") if row.kind == "total" else (row.kind,)
            found += [
                animals.model_copy(update={"catch": kind, "season": season})
                for kind in kinds
                for season in self._seasons(row.fleet)
            ]
        return found

    def _seasons(self, fleet: str) -> list[str | None]:
        """The seasons that it covers for a fleet. None, the whole year, if it covers all that were fished."""
        own = {row.season for row in self.rows if row.fleet == fleet}
        fished = {row.season for row in self.spec.data.catch if row.fleet == fleet and row.value != 0}
        return [None] if own >= fished else [*sorted(own)]
