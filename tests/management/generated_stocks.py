"""Small simulated stocks, drawn from the whole space of what catch advice depends on.

A description is a model file in which `fished` stands for the table of catches: a row for each fleet, year and
season, with the true fishing mortality `f`. `document` writes the data that give those rates by each fleet's method.
"""

import copy
import itertools
from functools import cache

import numpy as np

from management.plain_model import Advice, Stock, span

FIRST, LAST = 2003, 2009
LONG_SAMPLE = 500
YEARS = range(FIRST, LAST + 1)
BREAKS = [50, 70, 90, 110, 130]
FORMS = ["continuous", "continuous", "instantaneous", "pulse", "exploitation"]


def fixed(value, **changes):
    return {"start": value, "phase": 0, **changes}


def constant(value, **more):
    return {"curve": "constant", "value": value, **more}


class Drawer:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.changes_ahead = self.chance(0.4)
        self.covariates = []
        self.sexes = self.some(["male", "female"], self.pick([1, 2, 2]))
        self.areas = ["east", "west", "north"][: self.pick([1, 1, 2, 3])]
        self.shells = ["new", "old"][: self.pick([1, 1, 2])]
        self.partition = self.chance(0.3)
        if self.partition and len(self.shells) > 1:  # Time goes with the number of categories.
            self.areas = self.areas[: 3 - len(self.sexes)]
        self.spawners = self.some(self.sexes, self.pick([1, 1, len(self.sexes)]))
        self.seasons = self.draw_seasons()
        self.season_names = [season["name"] for season in self.seasons]

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def between(self, low, high):
        return float(self.rng.uniform(low, high))

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def some(self, options, count=None):
        """At least one, in any order."""
        return [options[i] for i in self.rng.permutation(len(options))[: count or self.rng.integers(len(options)) + 1]]

    def maybe(self, probability, **keys):
        return {key: value for key, value in keys.items() if self.chance(probability)}

    def past_span(self):
        return sorted(self.pick(YEARS) for _ in range(2))

    def block_span(self):
        if self.changes_ahead and self.chance(0.5):
            return [self.pick([LAST - 1, LAST + 1, LAST + 2]), LAST + self.pick([2, 3])]
        return self.past_span()

    def selection(self, *keys):
        """Some of the animals or seasons, by one or two of these keys; or None if the stock has no such parts."""
        names = {"sex": self.sexes, "area": self.areas, "shell": self.shells, "season": self.season_names}
        names["maturity"] = ["immature", "mature"] if self.partition else []
        if keys := [key for key in keys if len(names[key]) > 1]:
            return {key: [self.pick(names[key])] for key in self.some(keys, self.pick([1, 1, 2]))}
        return None

    def parameter(self, low, high, varying=0.3, effect="exponential", size=0.2):
        """Between `low` and `high` but for covariates and deviations, which have that effect and about that size."""
        parameter = fixed(self.between(low, high))
        if self.chance(varying):
            spans = [self.block_span(), self.block_span()]
            spans = sorted(spans) if not set(span(spans[0])) & set(span(spans[1])) else spans[:1]
            when = [{"years": years} for years in spans]
            if self.chance(0.25):
                when = [{"from_year": years[0]} for years in spans]
            parameter["blocks"] = [each | fixed(self.between(low, high), effect="replace") for each in when]
        ahead = self.pick([0, 2]) if self.changes_ahead else 0
        if size and self.chance(varying / 3):
            name = f"covariate_{len(self.covariates)}"
            years = range(FIRST, LAST + 1 + ahead)
            self.covariates += [{"name": name, "year": year, "value": self.between(-1, 1)} for year in years]
            parameter |= {"covariates": [fixed(size * self.between(0.5, 1), name=name)], "covariate_effect": effect}
        if size and self.chance(varying / 3):
            years = [FIRST + 1, LAST + ahead]
            parameter["deviations"] = fixed(
                [self.between(-size, size) for _ in span(years)], years=years, effect=effect
            )
        return parameter

    def logistic(self, low, high, varying=0.3):
        size_50 = self.parameter(low, high, varying, size=0.03)
        return {"curve": "logistic", "size_50": size_50, "size_95": self.between(high + 12, high + 30)}

    def given(self, low, high):
        def values():
            return [self.between(low, high) for _ in BREAKS[1:]]

        return {"curve": "given", "given": values()} | self.maybe(
            0.3, by_year=[{"years": self.block_span(), "given": values()}]
        )

    def differences(self, low, high, *keys):
        """Perhaps an entry that multiplies a curve for some animals."""
        where = self.selection(*keys)
        return [constant(self.parameter(low, high, size=0), where=where)] if where and self.chance(0.6) else []

    def draw_seasons(self):
        count = self.pick([1, 2, 3, 4])
        lasting = np.array([self.chance(0.75) for _ in range(count)])
        lasting[self.rng.integers(count)] = True
        durations = self.rng.uniform(0.3, 1, (len(YEARS) if self.chance(0.3) else 1, count)) * lasting
        durations /= durations.sum(axis=1, keepdims=True)
        processes = [["survival"] for _ in range(count)]
        wanted = ["growth", "recruitment"] + ["movement"] * (len(self.areas) > 1)
        for process in wanted + ["maturation"] * (self.partition and self.chance(0.3)):
            for listed in self.some(processes, self.pick([1, 1, 2])):
                listed.append(process)
        seasons = []
        for s, listed in enumerate(processes):
            season = {"name": f"season_{s + 1}", "duration": durations[:, s].squeeze().tolist()}
            season |= {"processes": self.some(listed, len(listed)), "fishing": self.pick(FORMS)}
            if season["fishing"] in ("pulse", "exploitation"):
                season["fishing_at"] = self.between(0.1, 0.9)
            seasons.append(season)
        return seasons

    def biology(self):
        population = {"size_breaks": BREAKS, "sexes": self.sexes, "areas": self.areas, "shells": self.shells}
        weight = {"curve": "allometric", "coefficient": self.parameter(1e-6, 2e-6, 0.15), "exponent": 3}
        mortality = [constant(self.parameter(0.2, 0.4, 0.5))] + [self.given(0.7, 1.4)] * self.chance(0.4)
        mortality += self.differences(0.6, 1.6, "sex", "maturity") + self.differences(0.6, 1.6, "season", "area")
        growth = [{"distribution": "gamma", "increment": self.parameter(12, 22), "sd": self.between(4, 8)}]
        if (where := self.selection("sex", "area")) and self.chance(0.5):
            growth.append(growth[0] | {"where": where, "increment": self.parameter(10, 18)})
        biology = {"population": population, "natural_mortality": mortality, "growth": growth}
        biology["weight"] = [weight, *self.differences(0.6, 0.9, "sex")]
        biology |= self.maybe(0.6, molting=[self.given(0.5, 1)])
        if self.partition:
            population |= {"maturity": True} | self.maybe(0.7, terminal_molt={"maturity": ["mature"]})
            if len(self.shells) > 1:
                population |= self.maybe(0.5, forbidden=[{"maturity": "immature", "shell": "old"}])
            biology["maturation"] = [self.logistic(80, 100)]
        else:
            biology["maturity"] = [self.logistic(80, 100, 0.15)]
        if len(self.areas) > 1:
            biology["movement"] = [
                {"source": source, "destination": destination, "share": [self.given(0.05, 0.3)]}
                for source, destination in self.some(list(itertools.permutations(self.areas, 2)))
            ]
        if self.chance(0.45):  # A die-off, so that stocks are found at every status level.
            die_off = fixed(self.between(2, 9), years=[LAST - 1, LAST - 1], effect="replace")
            biology["natural_mortality_multiplier"] = fixed(1.0, blocks=[die_off])
        if self.chance(0.3):
            biology["initial"] = {"kind": "numbers", "numbers": [constant(self.between(100, 600))]}
        weights = {sex: self.pick([1, 0.5]) for sex in self.spawners}
        return biology | {"spawning": {"season": self.pick(self.season_names), "sexes": weights}}

    def recruitment(self):
        trend = self.pick([0, 0, -0.4])
        deviations = [self.between(-0.5, 0.5) + trend * (year - FIRST) for year in YEARS]
        recruitment = {"log_mean": self.parameter(6.5, 7.5, 0.2, "add"), "deviations": fixed(deviations, sd=0.5)}
        recruitment["sizes"] = [{"curve": "given", "given": [1, self.between(0, 0.6), self.between(0, 0.1), 0]}]
        if len(self.sexes) > 1:
            recruitment |= self.maybe(0.7, first_sex_share=self.parameter(0.3, 0.7, 0.7, size=0))
            recruitment |= self.maybe(0.2, per_sex=True)
        if (where := self.selection("area", "sex")) and self.chance(0.6):
            recruitment["parts"] = [{"where": where, "log_offset": self.parameter(-0.6, 0.6, 0.6, "add")}]
        if self.chance(0.35):
            curve = {"curve": self.pick(["beverton_holt", "ricker"]), "lag": self.pick([1, 2, 3])}
            curve["steepness"] = fixed(self.between(0.6, 0.9))
            if len(self.areas) > 1 and self.chance(0.5):
                curve["pools"] = {area: {self.pick(self.areas): 0.4, area: 1} for area in self.areas}
            recruitment["stock_recruitment"] = curve
        return recruitment

    def fleet(self, *, main):
        """The main fleet catches spawners, so that most stocks have an F_MSY."""
        fleet = {"selectivity": [self.logistic(65, 90), *self.differences(0.4, 1.2, "sex", "season", "shell")]}
        if self.chance(0.15):
            fleet["selectivity"][0]["blocks"] = [
                fixed(self.between(0.6, 0.9), years=self.block_span(), effect="multiply")
            ]
        if self.chance(0.6):
            fleet["retention"] = [self.logistic(70, 95)]
            fleet["discard_mortality"] = [constant(self.pick([0, self.parameter(0.2, 0.8, size=0)]))]
        key, names = self.pick([("sex", self.sexes), ("area", self.areas)])
        if len(names) > 1 and self.chance(0.6):
            spared = self.pick([name for name in names if not main or [name] != self.spawners])
            if self.chance(0.5):
                fleet["where"] = {key: [name for name in names if name != spared]}
            else:
                fleet["selectivity"].append(constant(0, where={key: [spared]}))
        elif len(self.sexes) > 1 and not main:
            fleet |= self.maybe(0.4, released={"sex": [self.pick(self.sexes)]})
        return fleet | self.maybe(0.2, seasons=self.some(self.season_names))

    def fishing(self, name, fleet, fishing_years, level):
        """Gives the fleet a method and offsets, and returns its rows of `fished`."""
        shares = [season["name"] for season in self.seasons if season["fishing"] == "exploitation"]
        allowed = {"estimated": self.season_names, "effort": self.season_names, "pope": shares}
        allowed["hybrid"] = [season for season in self.season_names if season not in shares]
        method = self.pick(["estimated", *(method for method, seasons in allowed.items() if seasons)])
        fleet["fishing"] = {"method": method}
        varying_offset = False
        if (where := self.selection("sex", "area", "maturity")) and self.chance(0.5):
            fleet["fishing"]["offsets"] = [{"where": where, "log_offset": self.parameter(-0.8, 0.5, 0.6, "add")}]
            whole = "where" not in fleet and all(each.get("value") != 0 for each in fleet["selectivity"])
            varying_offset = method == "estimated" and whole and self.chance(0.7)
        early, late = (self.some(allowed[method]) for _ in range(2))
        change = self.pick(YEARS) if self.chance(0.4) else FIRST
        years = self.some(YEARS, 4) if self.chance(0.4) else YEARS
        if self.chance(0.2):
            years = [year for year in years if year not in span(fishing_years)] or years
        rows = []
        for year in sorted(years):
            seasons = early if year < change else late
            for season in seasons:
                f = level * self.between(0.4, 1.6) / len(seasons) / (2 if season in shares else 1)
                rows.append({"fleet": name, "year": year, "season": season, "f": f})
                if varying_offset and self.chance(0.7):
                    rows[-1]["offset_deviation"] = self.between(-0.4, 0.4)
        return rows

    def management(self, names):
        spans = ("recruitment", "sex_ratio", "fishing", "natural_mortality", "durations", "selectivity")
        averages = self.maybe(0.4, growth=self.pick(YEARS), **{key: self.past_span() for key in spans})
        rules = {"tier": self.pick([3, 3, 4]), "averages": averages}
        rules |= self.maybe(
            0.4, alpha=self.between(0, 0.2), beta=self.between(0.2, 0.5), abc_share=self.between(0.6, 1)
        )
        rules |= self.maybe(
            0.4, **{3: {"spr_target": self.between(0.3, 0.55)}, 4: {"gamma": self.between(0.6, 1.3)}}[rules["tier"]]
        )
        directed = names[:1] + [name for name in names[1:] if self.chance(0.4)]
        allocation = {name: self.between(0.5, 2) for name in directed}
        rules |= self.pick([{}, {"directed": directed}, {"directed": directed}, {"allocation": allocation}])
        plan = {"years": 4} | self.maybe(0.3, bycatch=False)
        if self.chance(0.5):
            plan |= {"fishing": [self.between(0.1, 0.6)]} | self.maybe(0.4, relative=True, control_rule=True)
        return rules | {"projection": plan}

    def description(self):
        names = ["pot", "trawl", "longline"][: self.pick([1, 2, 2, 3, 3])]
        management, fleets, fished = self.management(names), {}, []
        fishing_years = management["averages"].get("fishing", [LAST - 4, LAST])
        for name in names:
            fleets[name] = self.fleet(main=name == names[0])
            if name in management.get("allocation", ()) and self.chance(0.15):  # A fishery that is yet to open.
                fleets[name]["seasons"] = self.some(self.season_names)
            else:
                fished += self.fishing(name, fleets[name], fishing_years, 0.3 if name == names[0] else 0.07)
        recruitment = self.recruitment()
        on_curve = "stock_recruitment" in recruitment and self.chance(0.75)
        management["projection"]["recruitment"] = (
            {"method": "stock_recruitment", "sd": 0} if on_curve else {"method": "mean"}
        )
        parts = {"seasons": self.seasons, "recruitment": recruitment, "fleets": fleets, "management": management}
        return {"years": [FIRST, LAST], **parts, **self.biology(), "fished": fished, "covariates": self.covariates}


def draw(seed):
    return Drawer(seed).description()


@cache
def status_level(seed):
    advice = Advice(Stock(draw(seed)))
    return None if np.isnan(advice.fmsy) else advice.reference_points()["status_level"]


def seeds_at(tier, level):
    """Those of the long sample, by the plain model."""
    return (
        seed for seed in range(LONG_SAMPLE) if draw(seed)["management"]["tier"] == tier and status_level(seed) == level
    )


def catch_of(stock, row, where=None):
    """A row of catch, as the true fishing mortality took it."""
    name, year, s = row["fleet"], row["year"], stock.season_names.index(row["season"])
    f, now = list(stock.fleets).index(name), stock.conditions(year)
    kind = "total" if "released" in stock.fleets[name] else "retained"
    fishing = stock.fishing(year)[..., None]
    exposed = stock.history[0][stock.years.index(year)].exposed[s]
    if stock.fleets[name]["fishing"]["method"] == "pope":  # Pope's F is the share taken before any cap.
        exposed = exposed * (1 + ((fishing * now.killed)[:, s].sum(axis=0) / 0.95) ** 32) ** (1 / 32)
    taken = (fishing * (now.caught if kind == "total" else now.landed))[f, s] * exposed * now.weight[s]
    series = {"series": f"{name}_part" if where else name, "fleet": name, "year": year, "season": row["season"]}
    selectors = {key: "|".join(names) for key, names in (where or {}).items()}
    return series | selectors | {"kind": kind, "value": taken[stock.selected(where)[s]].sum(), "cv": 0.1}


def document(stock):
    """What `Model.from_dict` takes."""
    result = copy.deepcopy(stock.description)
    fished, catch = result.pop("fished"), []
    for row in fished:
        fishing = result["fleets"][row["fleet"]]["fishing"]
        catch.append(catch_of(stock, row) | ({"effort": 100 * row["f"]} if fishing["method"] == "effort" else {}))
        if "offset_deviation" in row:
            catch.append(catch_of(stock, row, fishing["offsets"][0]["where"]))
    fished.sort(key=lambda row: (row["year"], stock.season_names.index(row["season"])))
    for name, fleet in result["fleets"].items():
        fishing, rows = fleet.get("fishing", {}), [row for row in fished if row["fleet"] == name]
        match fishing.get("method"):
            case "estimated":
                fishing |= {"log_mean": fixed(-2.0), "deviations": fixed([np.log(row["f"]) + 2 for row in rows], sd=1)}
            case "effort":
                fishing["log_catchability"] = fixed(np.log(0.01))
            case "hybrid":
                fishing["iterations"] = 15
        if deviations := [row["offset_deviation"] for row in rows if "offset_deviation" in row]:
            fishing["offsets"][0]["deviations"] = fixed(deviations, sd=1)
    tables = {"catch": catch, "covariates": result.pop("covariates")}
    return result | {"data": {name: rows for name, rows in tables.items() if rows}}
