"""Observations, from ADMB's data file to the native model's rows and series."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gmacs.errors import Place
from gmacs.formats.admb.control_biology import MATURITIES, year_patterns
from gmacs.formats.admb.control_fleets import IndexParameter
from gmacs.formats.admb.data_file import Sample, Who
from gmacs.formats.admb.translation import LOG_ROOT_TWO_PI, Table, Translation

KINDS = ("total", "retained", "discarded")
_UNITS = {1: "weight", 2: "numbers"}
_LIKELIHOODS = {
    0: "none",
    1: "multinomial",
    2: "robust_multinomial",
    5: "dirichlet",
    6: "dirichlet_multinomial",
    7: "multinomial_deviance",
}


class Observations:
    """`names` has the native name of each of ADMB's series, and `origins` the ADMB row behind each row."""

    def __init__(self, t: Translation) -> None:
        self.t = t
        tables = ("catch", "indices", "compositions", "increments", "size_tags", "maturity_at_size")
        self.series: dict[str, Table] = {table: {} for table in tables}
        self.names: dict[str, dict[int, str]] = {table: {} for table in tables}
        self.rows: dict[str, list[Table]] = {table: [] for table in tables}
        self.places: dict[str, list[Place]] = {table: [] for table in tables}
        self.origins: dict[str, list[object]] = {table: [] for table in tables}
        self._catches()
        self._indices()
        self._compositions()
        self._growth()
        self._maturity()

    def _name(self, table: str, number: int, who: Sequence[Who]) -> str:
        t, words = self.t, []
        if who:
            common = [
                values.pop() if len(values := {getattr(each, part) for each in who}) == 1 else 0
                for part in ("sex", "maturity", "shell")
            ]
            caught = table == "catch" or (who[0].kind > 0 and bool(t.control.fishing[who[0].fleet - 1].events))
            words = [
                t.data.fleets[who[0].fleet - 1],
                *t.where(*common).values(),
                *[KINDS[who[0].kind]] * caught,
            ]
        name = "_".join(words) or f"series_{number}"
        self.names[table][number] = name if name not in self.names[table].values() else f"{name}_{number}"
        return self.names[table][number]

    def _add(self, table: str, place: Place, origin: object, row: Table) -> None:
        self.rows[table].append(row)
        self.places[table].append(place)
        self.origins[table].append(origin)

    def _common(self, who: Who) -> Table:
        t = self.t
        return {
            "year": who.year,
            "season": str(who.season),
            "fleet": t.data.fleets[who.fleet - 1],
            "kind": KINDS[who.kind],
            **t.where(who.sex, who.maturity, who.shell),
        }

    def _inside(self, place: Place, who: Who, what: str, *, next_year: bool) -> bool:
        """A year that only a retrospective peel takes out is no mistake."""
        t, extra = self.t, next_year and who.season == 1
        if not t.years[0] <= who.year <= t.data.last_year + extra:
            t.warn(place, f"{what}: year {who.year} is outside the model, so this row is not fitted")
        return t.years[0] <= who.year <= t.years[1] + extra

    def _catches(self) -> None:
        t = self.t
        for number, (rows, weight) in enumerate(zip(t.data.catches, t.control.emphasis.catches, strict=True), 1):
            name, constant = self._name("catch", number, [row.who for row in rows]), 0.0
            for row in rows:
                value = row.observed
                inside = self._inside(row.place, row.who, f"catch series {number}", next_year=False)
                if inside:
                    fields = {
                        "series": name,
                        "units": _UNITS[row.units],
                        "value": value or None,
                        "cv": row.cv,
                        "effort": row.effort or None,
                    }
                    self._add("catch", row.place, row, self._common(row.who) | fields)
                if t.equations.counts_unused_catches and not (inside and (value or row.effort)):
                    # ADMB counts a perfect fit for each row that it does not use.
                    constant += LOG_ROOT_TWO_PI + 0.5 * math.log(math.log1p(row.cv**2))
            self.series["catch"][name] = {"weight": weight, "constant": constant}

    def _indices(self) -> None:
        t, control = self.t, self.t.control.indices
        numbers = range(1, t.data.index_count + 1)
        names = [self._name("indices", k, [row.who for row in t.data.indices if row.series == k]) for k in numbers]

        def parameter(each: IndexParameter, field: str) -> object:
            return t.parameter(each.own) if each.own else f"indices.{names[each.mirror - 1]}.{field}"

        for k, name in enumerate(names):
            scale = control.variance_weights[k]
            self.series["indices"][name] = {
                "weight": control.weights[k] if scale else 0,
                "catchability": [parameter(control.catchability[k], "catchability")],
                "analytic_catchability": control.analytic[k],
                "extra_cv": parameter(control.extra_cv[k], "extra_cv"),
                "variance_multiplier": None if scale in (0, 1) else 1 / scale,
                "normalised": False,
                "mortality_of_mature": t.data.maturities == 2,
            }
        for row in t.data.indices:
            if self._inside(row.place, row.who, f"index {row.series}", next_year=True):
                fields = {
                    "series": names[row.series - 1],
                    "maturity": MATURITIES[row.who.maturity - 1] if row.who.maturity else "all",
                    "units": _UNITS[row.units],
                    "timing": row.timing if row.who.year <= t.years[1] else 0,
                    "value": row.value,
                    "cv": row.cv,
                    "extra_cv_from": None if row.cv_series == row.series else names[row.cv_series - 1],
                }
                self._add("indices", row.place, row, self._common(row.who) | fields)

    def _compositions(self) -> None:
        t, control = self.t, self.t.control.compositions
        for number, multiplier in enumerate(control.multipliers, 1):
            parts = [k for k, join in enumerate(control.joins) if join == number]
            if not parts:
                continue
            last, series = parts[-1], [t.data.compositions[k] for k in parts]
            if len({(control.likelihoods[k], len(t.data.compositions[k])) for k in parts}) > 1:
                raise control.place.error(
                    f"size compositions joined as number {number} must have the same likelihood and number of rows"
                )
            name = self._name("compositions", number, [row.who for rows in series for row in rows])
            by_size = {k for k in parts if len(parts) > 1 and control.predictions[k] > 0}
            scaled = len(by_size) == len(parts) and t.control.layout.tail_shares
            # Where only some parts are scaled by their sample sizes, that is done here.
            by_size = by_size if len(by_size) < len(parts) else set()
            floors = {6: t.equations.dirichlet_multinomial_floor, 7: t.equations.deviance_floor}
            usual = self._part_options(last, parts)
            self.series["compositions"][name] = {
                "likelihood": _LIKELIHOODS[control.likelihoods[last]],
                "weight": control.weights[last],
                "sample_size_weight": control.sample_size_weights[last],
                "multiplier": t.estimate(multiplier),
                "floor": floors.get(control.likelihoods[last]),
                "prediction": usual["prediction"],
                "join": "by_sample_size" if scaled else "as_given",
                "mortality_of_mature": t.data.maturities == 2,
            }
            samples = list(zip(*series, strict=True))
            plain = len({(rows[0].who.year, row.who.season) for rows in samples for row in rows}) == len(samples)
            for i, rows in enumerate(samples, 1):
                if self._usable(number, rows, scaled=scaled):
                    for k, row in zip(parts, rows, strict=True):
                        own = {
                            key: value
                            for key, value in self._part_options(k, parts).items()
                            if key != "prediction" or value != usual[key]
                        }
                        fields = {
                            "series": name,
                            "sample": None if plain else str(i),
                            "sample_size": row.size,
                            "values": [row.size * x for x in row.values] if k in by_size else row.values,
                        }
                        self._add(
                            "compositions",
                            row.place,
                            (k, row),
                            self._common(row.who) | fields | own | {"sizes": t.data.size_breaks[: len(row.values)]},
                        )

    def _part_options(self, k: int, parts: list[int]) -> Table:
        control = self.t.control.compositions
        differ = len({control.indices[part] for part in parts}) > 1
        of_fishery = "catch" if self.t.equations.weighs_compositions_by_fishing else "exposure"
        return {
            "prediction": of_fishery if abs(control.predictions[k]) == 1 else "survey",
            "tail": control.tails[k] if control.compressed[k] else None,
            "catchability_of": self.names["indices"][control.indices[k]] if differ and control.indices[k] else None,
        }

    def _usable(self, number: int, rows: Sequence[Sample], *, scaled: bool) -> bool:
        what = f"size composition {number}"
        for row in rows:
            if row.who.year != rows[0].who.year:
                raise row.place.error(f"{what}: year {row.who.year} is joined to a row of {rows[0].who.year}")
            if not any(row.values):
                self.t.warn(row.place, f"{what}: every value of this row is zero")
            elif scaled and not row.size:
                self.t.warn(
                    row.place,
                    f"{what}: a sample size of zero makes this part of the joined sample all zeros, as in ADMB",
                )
        inside = self._inside(rows[0].place, rows[0].who, what, next_year=True)
        return inside and any(any(row.values) and (row.size or not scaled) for row in rows)

    def _growth(self) -> None:
        t, data = self.t, self.t.data
        table = "increments" if data.growth_type in (1, 4) else "size_tags"
        for place, row in data.growth_rows if data.growth_type else ():
            sex = int(row[1])
            name = self.names[table].setdefault(sex, t.sexes[sex - 1])
            fields = {"series": name, **t.where(sex)}
            if table == "increments":
                self.series[table][name] = {"likelihood": "lognormal" if data.growth_type == 1 else "gamma"}
                self._add(table, place, row, fields | {"size": row[0], "increment": row[2], "cv": row[3] or None})
                continue
            self.series[table][name] = {"weight": t.control.emphasis.tags, "molting_year": t.years[0]}
            release, recapture = (
                data.size_breaks[int(x) - 1] if data.growth_type == 3 else x for x in (row[0], row[2])
            )
            year = min(max(int(row[6]), t.years[0]), t.years[1] + 1)
            if not t.years[0] <= row[6] <= data.last_year + 1:
                t.warn(place, f"tagging data: year {row[6]:g} is outside the model; the selectivity of {year} is used")
            fields |= {
                "release_size": release,
                "recapture_size": recapture,
                "years_at_liberty": int(row[3]),
                "count": row[7],
            }
            fields |= {
                "fleet": data.fleets[int(row[5]) - 1],
                "year": year,
                "growth_year": self._growth_year(place, sex, int(row[4])),
            }
            self._add(table, place, row, fields)

    def _maturity(self) -> None:
        t, table, what = self.t, "maturity_at_size", "male maturity data"
        for row in t.data.maturity_samples:
            if t.data.maturities == 1:
                raise row.place.error(f"{what}: need two maturity states")
            if self._inside(row.place, row.who, what, next_year=True):
                name = self.names[table].setdefault(row.who.fleet, f"{t.data.fleets[row.who.fleet - 1]}_maturity")
                self.series[table][name] = {"weight": t.data.maturity_weight}
                fields = {
                    "series": name,
                    "min_size": row.sizes[0],
                    "max_size": row.sizes[1],
                    "sample_size": row.sample_size,
                    "value": row.mature,
                }
                self._add(table, row.place, row, self._common(row.who) | fields)

    def _growth_year(self, place: Place, sex: int, matrix: int) -> int:
        firsts = [self.t.years[0]] if matrix == 1 else growth_matrix_years(self.t, sex)
        if matrix > len(firsts):
            raise place.error(f"tagging data: growth matrix: expected 1 to {len(firsts)}, found {matrix}")
        return firsts[matrix - 1]

    def covariates(self, projected: int) -> list[Table]:
        """With values for so many years after the last. ADMB takes a year that a series lacks as zero."""
        t = self.t
        future = range(t.years[1] + 1, t.years[1] + 1 + projected)
        return [
            {"name": f"covariate_{k + 1}", "year": year, "value": t.data.covariates[k].get(year, 0.0)}
            for k, years in sorted(t.covariate_years.items())
            for year in sorted(years.union(future))
        ]


def growth_matrix_years(t: Translation, sex: int) -> list[int]:
    """The first year of each of a sex's growth matrices, as ADMB numbers them."""
    time, process = t.control.time, t.control.growth.growth[sex - 1]
    years = range(t.years[0], t.years[1] + 1)
    groups = [process.block_group] if process.given else [each.variation.block_group for each in process.parameters]
    yearly = [
        span
        for each in process.parameters
        if each.variation.walk_group
        for span in time.groups[each.variation.walk_group - 1]
    ]
    patterns = [year_patterns(time, t.data, group) for group in set(groups)]
    firsts: dict[object, int] = {}
    for k, year in enumerate(years):
        firsts.setdefault(
            year if any(a <= year <= b for a, b in yearly) else tuple(pattern[k] for pattern in patterns), year
        )
    return list(firsts.values())
