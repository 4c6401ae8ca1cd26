"""The projection file, read straight into the model's management table."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from gmacs.errors import Place
from gmacs.formats.admb.data_file import DataFile
from gmacs.formats.admb.stream import Stream

Table = dict[str, Any]
_FUTURE_RECRUITMENT = {1: "resample", 2: "ricker", 3: "beverton_holt", 4: "mean"}
_RELATIVE, _OF_FMSY = 2, 3


@dataclass(frozen=True)
class ProjectionLayout:
    economic_flag: bool
    prices_always: bool = False  # even where that flag is 0


class ProjectionFile:
    """`years` is the length of the projection, if gmacs.dat gives it.

    `own_years` has the processes whose negative year asks for each future year's own values.
    """

    def __init__(self, stream: Stream, layout: ProjectionLayout, data: DataFile, peel: int, years: int | None) -> None:
        self.stream, self.layout, self.data, self.peel = stream, layout, data, peel
        self.own_years: dict[str, Place] = {}
        tunes_steepness = stream.flag("calculate MSY")
        self.place = stream.place()
        if layout.economic_flag and data.fleet_count > 1 and stream.next_line_holds(data.fleet_count):
            raise stream.fail("calculate MEY", "expected one flag, found a value for each fleet", stream.position)
        self._wants_economics = layout.economic_flag and stream.flag("calculate MEY")
        self.economics_place = stream.place()
        self.has_prices = self._wants_economics or layout.prices_always
        fixed = stream.codes(data.fleet_count, "fleets whose F is fixed", (0, 1))
        self.management: Table = {
            "directed": [fleet for fleet, held in zip(data.fleets, fixed, strict=True) if not held],
            "averages": self._averages("reference points", data.last_year),
            "spr_target": stream.number("target spawning biomass per recruit", 1e-6, 1 - 1e-6),
            "tier": stream.choice("tier", (3, 4)),
            "alpha": stream.number("control rule: alpha", 0, 1),
            "beta": stream.number("control rule: beta", 0, 1),
            "gamma": stream.number("control rule: gamma", 0) or 1,
            "abc_share": stream.number("ABC as a share of the OFL", 0, 1),
            "conventions": "admb",
            "equilibrium_seasons": "growth_year",
        }
        if stream.flag("produce a yield curve") and tunes_steepness:
            stream.warn("the yield curve comes from `gmacs equilibrium`, not from the fit")
        self.management["projection"] = self._projection(years)
        stream.end()

    def _year(self, year: int, what: str, usual: int) -> int:
        if year == -1:
            return min(self.data.first_year + 1, self.data.last_year)
        return self.stream.whole(year or usual, what, self.data.first_year, self.data.last_year)

    def _peeled(self, year: int) -> int:
        return max(year - self.peel, self.data.first_year)

    def _has_own_years(self, what: str, year: int) -> bool:
        name = what.removesuffix(" for projections").removesuffix(" year")
        if year > -max(self.data.first_year, 2) or name not in ("natural_mortality", "growth", "selectivity"):
            return False
        self.own_years[name] = self.stream.place()
        return True

    def _span(self, what: str, usual_first: int) -> tuple[int, int]:
        first, last = self.stream.integers(2, f"years of {what}")
        if self._has_own_years(what, first):
            first = last = 0
            usual_first = self.data.last_year
        first = self._year(first, f"{what}: first year", usual_first)
        last = self._year(last, f"{what}: last year", self.data.last_year)
        if last < first:
            raise self.stream.fail(what, f"the last year, {last}, is before the first, {first}")
        return min(first, self._peeled(last)), self._peeled(last)

    def _averages(self, purpose: str, usual_first: int) -> Table:
        averages: Table = {
            name: self._span(f"{name} for {purpose}", self.data.first_year)
            for name in ("recruitment", "sex_ratio", "fishing")
        }
        averages |= {
            name: self._span(f"{name} for {purpose}", usual_first) for name in ("natural_mortality", "durations")
        }
        what = f"growth year for {purpose}"
        year = self.stream.integer(what)
        year = -year if self._has_own_years(what, year) else year
        averages["growth"] = self._peeled(self._year(year, what, self.data.last_year))
        return averages | {"selectivity": self._span(f"selectivity for {purpose}", usual_first)}

    def _projection(self, years: int | None) -> Table:
        stream, last = self.stream, self.data.last_year
        if years is None:
            years = stream.integer("last year of the projection", last, last + 1000) - last
        kind = stream.option(stream.number("projection type"), "projection type", (1, _RELATIVE, _OF_FMSY))
        self.type_place = stream.place()
        projection: Table = {"years": years, "relative": kind == _RELATIVE, "of_fmsy": kind == _OF_FMSY}
        levels = stream.row(stream.count("number of projection strategies", 1000), "F of each projection strategy")
        projection["fishing"] = [stream.within(level, "F of each projection strategy", 0) for level in levels]
        projection["bycatch"] = stream.flag("bycatch in projections")
        projection["replicates"] = stream.integer("projection replicates", 0, 1e6)
        bmsy = stream.number("fixed B_MSY")
        projection["bmsy"] = bmsy if bmsy > 0 else None
        projection["averages"] = self._averages("projections", self.data.first_year)
        projection["recruitment"] = self._recruitment()
        projection["control_rule"] = stream.flag("apply the control rule") and kind not in (_RELATIVE, _OF_FMSY)
        self.state_harvest = stream.flag("apply the state harvest strategy")
        self.state_place = stream.place()
        self.state_parameters = stream.numbers(
            stream.count("number of state strategy parameters", 1000), "state strategy parameters"
        )
        economics = self._economics() if self.has_prices else {}
        self.economics = economics if self._wants_economics else {}
        projection["most_draws"] = max(stream.integer("stop after this many draws"), 0) or None
        self.full_diagnostics = stream.flag("full projection diagnostics")
        return projection

    def _economics(self) -> Table:
        stream, data = self.stream, self.data
        prices, days, costs = (
            [stream.within(x, what, 0) for x in stream.row(count, what)]
            for what, count in (
                ("price of each size class", data.classes),
                ("days for each unit of F", data.fleet_count),
                ("cost of a day", data.fleet_count),
            )
        )
        method = _FUTURE_RECRUITMENT[stream.choice("recruitment option for MEY", _FUTURE_RECRUITMENT)]
        return {
            "price": [{"given": prices}],
            "cost": {fleet: each * cost for fleet, each, cost in zip(data.fleets, days, costs, strict=True)},
            "recruitment": "mean" if method == "resample" else method,
        }

    def _recruitment(self) -> Table:
        stream = self.stream
        method = _FUTURE_RECRUITMENT[stream.choice("future recruitment option", _FUTURE_RECRUITMENT)]
        lag = stream.integer("age at recruitment", 0, 1000)
        years = self._span("recruitment to draw from", self.data.first_year)
        mean, sd = stream.number("mean future recruitment", 0), stream.number("sd of future recruitment", 0)
        correlation, first = (
            stream.number("correlation of future recruitment", -0.999999, 0.999999),
            stream.number("first recruitment deviation"),
        )
        if method == "resample":
            return {"years": years}
        if method == "mean" and sd:
            stream.warn(
                "mean future recruitment varies with its sd here; ADMB holds it constant, so projections differ"
            )
        table = {
            "method": method,
            "sd": sd,
            "correlation": correlation,
            "first_deviation": None if first < -998 else first,
        }
        return table | ({"mean": mean} if method == "mean" else {"lag": max(lag, 1)})
