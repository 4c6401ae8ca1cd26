"""The projection file, read straight into the model's management table."""

from __future__ import annotations

from typing import Any

from gmacs.formats.admb.data_file import DataFile
from gmacs.formats.admb.stream import Stream

Table = dict[str, Any]
_FUTURE_RECRUITMENT = {1: "resample", 2: "ricker", 3: "beverton_holt", 4: "mean"}


class ProjectionFile:
    def __init__(self, stream: Stream, data: DataFile, peel: int) -> None:
        self.stream, self.data, self.peel = stream, data, peel
        tunes_steepness = stream.flag("calculate MSY")
        self.place = stream.place()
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
            "exchanged_catch_rates": True,
        }
        if stream.flag("produce a yield curve") and tunes_steepness:
            stream.warn("the yield curve comes from `gmacs equilibrium`, not from the fit")
        self.management["projection"] = self._projection()
        stream.end()

    def _year(self, year: int, what: str, usual: int) -> int:
        if year == -1:
            return min(self.data.first_year + 1, self.data.last_year)
        return self.stream.whole(year or usual, what, self.data.first_year, self.data.last_year)

    def _peeled(self, year: int) -> int:
        return max(year - self.peel, self.data.first_year)

    def _span(self, what: str, usual_first: int) -> tuple[int, int]:
        first, last = self.stream.integers(2, f"years of {what}")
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
        averages["growth"] = self._peeled(self._year(self.stream.integer(what), what, self.data.last_year))
        return averages | {"selectivity": self._span(f"selectivity for {purpose}", usual_first)}

    def _projection(self) -> Table:
        stream, last = self.stream, self.data.last_year
        projection: Table = {"years": stream.integer("last year of the projection", last, last + 1000) - last}
        projection["relative"] = stream.choice("projection type", (1, 2)) == 2
        levels = stream.row(stream.count("number of projection strategies", 1000), "F of each projection strategy")
        projection["fishing"] = [stream.within(level, "F of each projection strategy", 0) for level in levels]
        projection["bycatch"] = stream.flag("bycatch in projections")
        projection["replicates"] = stream.integer("projection replicates", 0, 1e6)
        bmsy = stream.number("fixed B_MSY")
        projection["bmsy"] = bmsy if bmsy > 0 else None
        projection["averages"] = self._averages("projections", self.data.first_year)
        projection["recruitment"] = self._recruitment()
        projection["control_rule"] = stream.flag("apply the control rule") and not projection["relative"]
        self.state_harvest = stream.flag("apply the state harvest strategy")
        self.state_place = stream.place()
        self.state_parameters = stream.numbers(
            stream.count("number of state strategy parameters", 1000), "state strategy parameters"
        )
        projection["most_draws"] = max(stream.integer("stop after this many draws"), 0) or None
        stream.flag("full projection diagnostics")
        return projection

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
