"""A stock and its catch advice in plain numpy, from the manual alone. It shares no code with gmacs.

It reads what `generated_stocks` writes: a model file in which the table of catches is replaced by `fished`, each
fleet's true fishing mortality. Arrays are by [fleet,] season, category and size.

`future` is a year after the last. A year's value "in" it is that value with the changes that name the future year.
"""

import copy
import itertools
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc

EFFECTS = {
    "replace": lambda _, x: x,
    "add": lambda value, x: value + x,
    "multiply": lambda value, x: value * x,
    "exponential": lambda value, x: value * np.exp(x),
}


def span(years):
    return range(years[0], years[1] + 1)


def mean(function, years):
    return np.mean([function(year) for year in years], axis=0)


def root(function, upper):
    return brentq(function, 0, upper, xtol=1e-14)


def survival(season, m, deaths, encounters):
    """The share that survives a season, and the catch for each animal and unit of F."""

    def average_left(z):
        return -np.expm1(-z - 1e-300) / (z + 1e-300)

    before = np.exp(-season.get("fishing_at", 0.5) * m)
    match season.get("fishing", "continuous"):
        case "continuous":
            return np.exp(-m - deaths), average_left(m + deaths)
        case "instantaneous":
            return 1 - (m + deaths) * average_left(m + encounters), average_left(m + encounters)
        case "pulse":
            return np.exp(-m - deaths), before * average_left(deaths)
    cap = (1 + (deaths / 0.95) ** 32) ** (-1 / 32)
    return np.exp(-m) * (1 - deaths * cap), before * cap


@dataclass
class Conditions:
    """All that a year holds but fishing mortality and the number of recruits."""

    m: np.ndarray
    caught: np.ndarray  # by a unit of F; so are the next two
    landed: np.ndarray
    killed: np.ndarray
    weight: np.ndarray
    spawning: np.ndarray  # the spawning biomass of one animal
    recruit_sizes: np.ndarray
    moves: dict  # (season, process): a matrix from each category and size to each other


@dataclass
class Outcome:
    numbers: np.ndarray  # at the end of the year
    spawners: np.ndarray  # biomass, by category and size
    exposed: np.ndarray  # a fleet catches F times selectivity times this


class Stock:
    def __init__(self, description):
        self.description, population = description, description["population"]
        self.years, self.seasons, self.fleets = (
            span(description["years"]),
            description["seasons"],
            description["fleets"],
        )
        self.breaks = np.array(population["size_breaks"], float)
        self.sizes = (self.breaks[1:] + self.breaks[:-1]) / 2
        self.names = {
            "sex": population.get("sexes", ["male"]),
            "maturity": ["immature", "mature"] if population.get("maturity") else ["any"],
            "shell": population.get("shells", ["any"]),
            "area": population.get("areas", ["stock"]),
        }
        every = [dict(zip(self.names, each, strict=True)) for each in itertools.product(*self.names.values())]
        forbidden = population.get("forbidden", [])
        self.categories = [each for each in every if not any(no.items() <= each.items() for no in forbidden)]
        self.shape = (len(self.seasons), len(self.categories), len(self.sizes))
        self.season_names = [season["name"] for season in self.seasons]
        spawning = description.get("spawning", {})
        self.spawning_season = self.season_names.index(spawning.get("season", self.season_names[0]))
        weights = spawning.get("sexes", {self.names["sex"][0]: 1})
        self.sex_weights = np.array([weights.get(each["sex"], 0) for each in self.categories])
        rows = description.get("covariates", [])
        self.covariates = {(row["name"], row["year"]): row["value"] for row in rows}
        self.curve_of_recruits = description["recruitment"].get("stock_recruitment")
        self.masks, self.known = {}, {}

    # Reading the description.

    def selected(self, where):
        """Whether a selection covers each season and category. Each of its keys has a list of names."""
        if (key := str(where)) not in self.masks:
            cells = [[each | {"season": name} for each in self.categories] for name in self.season_names]
            self.masks[key] = np.array([[all(c[k] in where[k] for k in where or {}) for c in row] for row in cells])
        return self.masks[key]

    def covering(self, blocks, year):
        latest = max((each["from_year"] for each in blocks if each.get("from_year", np.inf) <= year), default=None)
        return [
            each for each in blocks if (year in span(each["years"]) if "years" in each else each["from_year"] == latest)
        ]

    def changed(self, value, owner, year, future):
        if blocks := owner.get("blocks"):
            ahead = self.covering(blocks, future) if future else []
            named = any("years" in each or each["from_year"] > self.years[-1] for each in ahead)
            for block in ahead if named else self.covering(blocks, year):
                value = EFFECTS[block["effect"]](value, block["start"])
        for each in owner.get("covariates", []):
            z = self.covariates.get((each["name"], future), self.covariates[each["name"], year])
            value = EFFECTS[owner["covariate_effect"]](value, each["start"] * z)
        if deviations := owner.get("deviations"):
            by_year = dict(zip(span(deviations["years"]), deviations["start"], strict=True))
            value = EFFECTS[deviations["effect"]](value, by_year.get(future, by_year.get(year, 0)))
        return value

    def value(self, parameter, year, future=None):
        """With no year, before any change through time."""
        if not isinstance(parameter, dict):
            return parameter
        return self.changed(parameter["start"], parameter, year, future) if year else parameter["start"]

    def curve(self, entry, year, future):
        def of(key):
            return self.value(entry[key], year, future)

        match entry["curve"]:
            case "constant":
                values = np.full(len(self.sizes), of("value"))
            case "logistic":
                values = 1 / (1 + 19.0 ** ((of("size_50") - self.sizes) / (of("size_95") - of("size_50"))))
            case "allometric":
                values = of("coefficient") * self.sizes ** of("exponent")
            case "given":
                listed = {y: each["given"] for each in entry.get("by_year", []) for y in span(each["years"])}
                values = np.array(listed.get(future, listed.get(year, entry["given"])))
        return self.changed(values, entry, year, future)

    def curves(self, owner, key, year, future=None):
        product = np.ones(self.shape)
        for entry in owner.get(key, []):
            product[self.selected(entry.get("where"))] *= self.curve(entry, year, future)
        return product

    # One year's conditions.

    def mortality(self, year, future=None):
        multiplier = self.value(self.description.get("natural_mortality_multiplier", 1), year, future)
        return multiplier * self.curves(self.description, "natural_mortality", year, future)

    def durations(self, year):
        by_year = [np.broadcast_to(season["duration"], len(self.years)) for season in self.seasons]
        return np.array(by_year)[:, self.years.index(year), None, None]

    def gear(self, year, future=None, minimum_sizes=None):
        """The shares that a unit of F catches, lands and kills."""
        shares = []
        for f, fleet in enumerate(self.fleets.values()):
            caught = self.curves(fleet, "selectivity", year, future) * self.selected(fleet.get("where"))[..., None]
            kept = self.curves(fleet, "retention", year, future)
            if "released" in fleet:
                kept[self.selected(fleet["released"])] = 0
            if minimum_sizes is not None and minimum_sizes[f]:
                legal = np.clip((self.breaks[1:] - minimum_sizes[f]) / np.diff(self.breaks), 0, 1)
                kept = legal * np.maximum.accumulate(kept[..., ::-1], axis=-1)[..., ::-1]
            dying = self.curves(fleet, "discard_mortality", year, future)
            shares.append([caught, caught * kept, caught * (kept + (1 - kept) * dying)])
        return np.swapaxes(shares, 0, 1)

    def growth(self, entry, year, future):
        increment, sd = self.value(entry["increment"], year, future), entry["sd"]
        gains = np.maximum(self.breaks[1:] - self.sizes[:, None], 0)
        below = gammainc((increment / sd) ** 2, gains * increment / sd**2)
        below[:, -1] = 1
        return np.diff(below, prepend=0)

    def moves(self, year, future):
        model, (_, count, classes) = self.description, self.shape
        molting, maturing = (self.curves(model, key, year, future) for key in ("molting", "maturation"))
        if terminal := model["population"].get("terminal_molt"):
            molting[self.selected(terminal)] = 0
        maturing *= self.selected({"maturity": ["immature"]})[..., None]
        at_molt = not any("maturation" in season["processes"] for season in self.seasons)
        growths = [(self.selected(each.get("where")), self.growth(each, year, future)) for each in model["growth"]]
        routes = [(each, self.curves(each, "share", year, future)) for each in model.get("movement", [])]
        shells, moves = self.names["shell"], {}

        def send(matrix, c, share, **change):
            """Where there is no such category, they stay in their own."""
            target = self.categories[c] | change
            matrix[c, :, self.categories.index(target) if target in self.categories else c] += share

        for s, season in enumerate(self.seasons):
            for process in {"growth", "maturation", "movement"} & set(season["processes"]):
                matrix = np.zeros((count, classes, count, classes))
                for c, category in enumerate(self.categories):
                    if process == "growth":
                        grown = molting[s, c, :, None] * [each for covers, each in growths if covers[s, c]][-1]
                        send(matrix, c, grown * (1 - at_molt * maturing[s, c]), shell=shells[0])
                        send(matrix, c, grown * at_molt * maturing[s, c], shell=shells[0], maturity="mature")
                        older = [*shells, None][shells.index(category["shell"]) + 1]
                        send(matrix, c, np.diag(1 - molting[s, c]), shell=older)
                        continue
                    leaving = [(maturing[s, c], {"maturity": "mature"})] if process == "maturation" else [
                        (share[s, c], {"area": each["destination"]})
                        for each, share in routes
                        if each["source"] == category["area"] and self.selected(each.get("where"))[s, c]
                    ]  # fmt: skip
                    send(matrix, c, np.eye(classes))
                    for share, change in leaving:
                        send(matrix, c, -np.diag(share))
                        send(matrix, c, np.diag(share), **change)
                moves[s, process] = matrix.reshape(count * classes, -1)
        return moves

    def conditions(self, year, future=None):
        if (year, future) not in self.known:
            weight, mature = (self.curves(self.description, key, year, future) for key in ("weight", "maturity"))
            mature *= ~self.selected({"maturity": ["immature"]})[..., None]
            sizes = self.curves(self.description["recruitment"], "sizes", year, future)
            self.known[year, future] = Conditions(
                self.mortality(year, future) * self.durations(year),
                *self.gear(year, future),
                weight,
                (weight * mature)[self.spawning_season] * self.sex_weights[:, None],
                sizes / sizes.sum(axis=2, keepdims=True),
                self.moves(year, future),
            )
        return self.known[year, future]

    def offsets(self, fleet, year, future=None):
        entries = self.fleets[fleet].get("fishing", {}).get("offsets", [])
        logs = [self.selected(each["where"]) * self.value(each["log_offset"], year, future) for each in entries]
        return np.exp(sum(logs, np.zeros(self.shape[:2])))

    def fishing(self, year):
        rates = np.zeros((len(self.fleets), *self.shape[:2]))
        for row in self.description["fished"]:
            if row["year"] == year:
                name, s = row["fleet"], self.season_names.index(row["season"])
                rate = row["f"] * self.offsets(name, year)[s]
                if "offset_deviation" in row:
                    rate[self.selected(self.fleets[name]["fishing"]["offsets"][0]["where"])[s]] *= np.exp(
                        row["offset_deviation"]
                    )
                rates[list(self.fleets).index(name), s] = rate
        return rates

    def expected_recruits(self, year, future=None, *, share_year=None):
        """By season and category, before the yearly deviation and the stock-recruitment curve."""
        recruitment, sexes = self.description["recruitment"], self.names["sex"]
        logs = np.full(self.shape[:2], self.value(recruitment["log_mean"], year, future), float)
        for part in recruitment.get("parts", []):
            logs += self.selected(part["where"]) * self.value(part["log_offset"], year, future)
        first = self.value(recruitment.get("first_sex_share", 1 / len(sexes)), share_year or year, future)
        shares = np.where(self.selected({"sex": sexes[:1]}), first, 1 - first)
        seasons = [season["name"] for season in self.seasons if "recruitment" in season["processes"]]
        entering = {"season": seasons, "maturity": self.names["maturity"][:1], "shell": self.names["shell"][:1]}
        return np.exp(logs) * shares * self.selected(entering) * (len(sexes) if recruitment.get("per_sex") else 1)

    # The dynamics.

    def year(self, numbers, now, fishing, recruits):
        """`numbers` may have a leading axis, to run many populations at once."""
        deaths, encounters = ((fishing[..., None] * share).sum(axis=0) for share in (now.killed, now.caught))
        exposed = []
        for s, season in enumerate(self.seasons):
            if s == self.spawning_season:
                spawners = numbers * now.spawning
            for process in season["processes"]:
                if process == "survival":
                    surviving, exposure = survival(season, now.m[s], deaths[s], encounters[s])
                    exposed.append(numbers * exposure)
                    numbers = numbers * surviving
                elif process == "recruitment":
                    numbers = numbers + recruits[s, :, None] * now.recruit_sizes[s]
                else:
                    numbers = (numbers.reshape(-1, now.spawning.size) @ now.moves[s, process]).reshape(numbers.shape)
        return Outcome(numbers, spawners, np.array(exposed))

    def steady(self, now, fishing, recruits):
        """The year that ends with the numbers that it began with."""
        identity = np.eye(now.spawning.size)
        carried = self.year(identity.reshape(-1, *self.shape[1:]), now, fishing, 0 * recruits).numbers
        added = self.year(np.zeros(self.shape[1:]), now, fishing, recruits).numbers
        numbers = np.linalg.solve(identity - carried.reshape(identity.shape).T, added.ravel())
        return self.year(numbers.reshape(self.shape[1:]), now, fishing, recruits)

    def unfished(self, share_year=None):
        first = self.years[0]
        recruits = self.expected_recruits(None, share_year=share_year)
        return self.steady(self.conditions(first), 0 * self.fishing(first), recruits)

    @cached_property
    def virgin(self):
        return self.unfished()

    def on_the_curve(self, spawners):
        """Each category's recruits, as a share of those of the unfished stock."""
        curve, areas = self.curve_of_recruits, [each["area"] for each in self.categories]
        pools = curve.get("pools")
        weights = np.array([[pools[to].get(source, 0) if pools else 1 for source in areas] for to in areas])
        x, h = (weights @ spawners.sum(axis=1)) / (weights @ self.virgin.spawners.sum(axis=1)), curve["steepness"]
        h = self.value(h, self.years[0])
        if curve["curve"] == "ricker":
            return x * (5 * h) ** (1.25 * (1 - x))
        return 4 * h * x / (1 - h + (5 * h - 1) * x)

    def from_spawners(self, earlier):
        curve = self.curve_of_recruits
        return self.on_the_curve(earlier[-curve["lag"]].spawners) if curve and len(earlier) >= curve["lag"] else 1

    @cached_property
    def history(self):
        """Each year's outcome, and its recruits."""
        initial, outcomes, recruits = self.description.get("initial"), [], []
        numbers = self.curves(initial, "numbers", self.years[0])[0] if initial else self.unfished(self.years[0]).numbers
        deviations = self.description["recruitment"].get("deviations", {"start": [0] * len(self.years)})["start"]
        for year, deviation in zip(self.years, deviations, strict=True):
            recruits.append(self.expected_recruits(year) * np.exp(deviation) * self.from_spawners(outcomes))
            outcomes.append(self.year(numbers, self.conditions(year), self.fishing(year), recruits[-1]))
            numbers = outcomes[-1].numbers
        return outcomes, dict(zip(self.years, recruits, strict=True))


def weighed(outcome, now, fishing, share):
    """The weight of a share of the catch, by fleet."""
    return (fishing[..., None] * share * outcome.exposed * now.weight).sum(axis=(1, 2, 3))


class Advice:
    def __init__(self, stock):
        self.stock, self.rules = stock, stock.description["management"]
        given, last = self.rules.get("averages", {}), stock.years[-1]
        self.averaged = {
            key: span(given.get(key, [last, last])) for key in ("natural_mortality", "durations", "selectivity")
        }
        self.averaged["fishing"] = span(given.get("fishing", [last - 4, last]))
        self.averaged["recruitment"] = span(given.get("recruitment", stock.description["years"]))
        self.averaged["sex_ratio"] = span(given["sex_ratio"]) if "sex_ratio" in given else self.averaged["recruitment"]
        self.growth_year = given.get("growth", last)
        named = self.rules.get("allocation") or self.rules.get("directed") or stock.fleets
        self.directed = np.array([name in named for name in stock.fleets])
        self.past = {year: stock.fishing(year) for year in stock.years}
        self.known = {}
        self.usual = self.under(None)

    # The future.

    def under(self, future):
        """The conditions, the fleets' patterns and the mean recruits, of a future year or (None) of equilibrium."""
        if future not in self.known:
            stock, years = self.stock, self.averaged
            m = mean(lambda y: stock.mortality(y, future), years["natural_mortality"])
            minimum_sizes = self.directed * self.rules.get("minimum_size", 0)
            caught, landed, killed = mean(lambda y: stock.gear(y, future, minimum_sizes), years["selectivity"])
            now = stock.conditions(self.growth_year, future)
            now = replace(
                now, m=m * mean(stock.durations, years["durations"]), caught=caught, landed=landed, killed=killed
            )
            self.known[future] = Future(self, now, future)
        return self.known[future]

    def recruits(self, by_year, future):
        """The mean of some recruits, with the sexes in the ratio of those that the stock had."""
        stock, years = self.stock, self.averaged["recruitment"]
        recruits, ratio = mean(by_year, years), mean(stock.history[1].get, self.averaged["sex_ratio"])
        total = recruits.sum()
        for sex in stock.names["sex"]:
            chosen = stock.selected({"sex": [sex]})
            recruits[chosen] *= total * ratio[chosen].sum() / ratio.sum() / recruits[chosen].sum()
        if future:
            then, usual = (mean(lambda y, f=f: stock.expected_recruits(y, f), years) for f in (future, None))
            recruits *= np.divide(then, usual, out=np.ones_like(then), where=usual > 0)
        return recruits

    def pattern(self, f, now, future, *, reopened):
        """A fleet's mean F by season and category. `reopened` looks further back for a closed directed fishery."""
        stock, years = self.stock, self.averaged["fishing"]
        name, fleet = list(stock.fleets.items())[f]
        if reopened and self.directed[f]:
            together = [f] if "allocation" in self.rules else self.directed
            fished = [year for year in stock.years if self.past[year][together].any()]
            if fished and not set(fished) & set(years):
                last = max((year for year in fished if year < years[0]), default=fished[-1])
                years = range(max(last - len(years) + 1, stock.years[0]), last + 1)
        pattern = mean(lambda y: self.past[y][f], years)
        pattern *= mean(lambda y: stock.offsets(name, y, future), years) / mean(lambda y: stock.offsets(name, y), years)
        if "seasons" in fleet:
            yearly = (
                pattern.sum(axis=0) if "fishing" in fleet else np.full(stock.shape[1], reopened and self.directed[f])
            )
            chosen = np.isin(stock.season_names, fleet["seasons"])
            lengths = mean(stock.durations, self.averaged["durations"]).ravel() * chosen
            shares = np.where(chosen & (lengths == 0), lengths.sum() or 1, lengths)
            pattern = np.outer(shares / shares.sum(), yearly)
        return pattern * now.caught[f].any(axis=2)

    def yearly(self, fishing):
        """The F of some fleets together."""
        by_category = fishing.sum(axis=(0, 1))
        return by_category[self.stock.sex_weights > 0].max() or by_category.max()

    # Reference points.

    def steady(self, rate, recruits=None):
        usual = self.usual
        return self.stock.steady(usual.now, usual.fishing(rate), usual.recruits if recruits is None else recruits)

    @cached_property
    def unfished(self):
        return self.stock.steady(self.usual.now, 0 * self.usual.recent, self.usual.recruits).spawners

    def spr(self, rate):
        return self.steady(rate).spawners.sum() / self.unfished.sum()

    @cached_property
    def fmsy(self):
        """Not a number if no fishing by the directed fleets leaves the target."""
        if self.rules.get("tier") == 4:
            m = self.usual.now.m.sum(axis=0)
            return self.rules.get("gamma", 1) * np.average(m, weights=self.unfished)
        target = self.rules.get("spr_target", 0.35)
        enough = next((rate for rate in (2, 1e4) if self.spr(rate) < target), None)
        return root(lambda rate: self.spr(rate) - target, enough) if enough and self.spr(0) > target else np.nan

    @cached_property
    def bmsy(self):
        if self.rules.get("tier") == 4:
            outcomes = dict(zip(self.stock.years, self.stock.history[0], strict=True))
            return mean(lambda year: outcomes[year].spawners.sum(), self.averaged["recruitment"])
        return self.rules.get("spr_target", 0.35) * self.unfished.sum()

    def control_rule(self, numbers, coming, recruits):
        """The status level and F_OFL."""
        alpha, beta = self.rules.get("alpha", 0.1), self.rules.get("beta", 0.25)

        def status(rate):
            return coming.year(numbers, rate, recruits)["ssb"] / self.bmsy

        if status(self.fmsy) > 1:
            return "a", self.fmsy
        if status(0) <= beta:
            return "c", 0
        return "b", root(lambda rate: rate - self.fmsy * (status(rate) - alpha) / (1 - alpha), self.fmsy * (1 + 1e-12))

    def reference_points(self):
        stock = self.stock
        numbers, coming = stock.history[0][-1].numbers, self.under(stock.years[-1] + 1)
        level, fofl = self.control_rule(numbers, coming, coming.recruits)
        year = coming.year(numbers, fofl, coming.recruits)
        points = {"fmsy": self.fmsy, "bmsy": self.bmsy, "unfished_ssb": self.unfished.sum(), "fofl": fofl}
        points |= {"projected_ssb": year["ssb"], "b_over_bmsy": year["ssb"] / self.bmsy, "status_level": level}
        points |= {"ofl": year["catch"], "retained_ofl": year["retained"]}
        points["abc"] = self.rules.get("abc_share", 0.75) * year["catch"]
        for sex in stock.names["sex"]:
            points[f"mean_recruits[{sex}]"] = self.usual.recruits[stock.selected({"sex": [sex]})].sum()
        for f, name in enumerate(stock.fleets):
            points[f"fmsy[{name}]"] = self.yearly(self.usual.fishing(self.fmsy)[[f]])
            points[f"fofl[{name}]"] = self.yearly(coming.fishing(fofl)[[f]])
            points[f"ofl[{name}]"] = year["by_fleet"][f]
        return points

    def equilibrium(self, rate, *, on_curve):
        stock, usual = self.stock, self.usual
        recruits = usual.recruits
        if on_curve:
            # Spawners are linear in each area's recruits, so the generations can be followed without the years.
            areas = [stock.selected({"area": [area]}) for area in stock.names["area"]]
            spawners = np.array([self.steady(rate, usual.unfished_recruits * area).spawners for area in areas])
            shares, first = np.ones(len(areas)), [area[0].argmax() for area in areas]
            for _ in range(20_000):
                step = stock.on_the_curve(np.tensordot(shares, spawners, 1))[first] - shares
                shares += step / 2
                if abs(step).max() < 1e-12:
                    break
            recruits = usual.unfished_recruits * np.tensordot(shares, areas, 1)
        year = usual.year(self.steady(rate, recruits).numbers, rate, recruits)
        return {
            "spawning_biomass": year["ssb"],
            "yield": year["catch"],
            "retained": year["retained"],
            "recruits": recruits.sum(),
        }

    # Projections.

    def project(self, plan, strategy):
        """A strategy is "ABC", "OFL" or a value of the plan's `fishing`. Recruitment has no deviations."""
        stock, outcomes, rows = self.stock, list(self.stock.history[0]), []
        for future in range(stock.years[-1] + 1, stock.years[-1] + 1 + plan["years"]):
            coming = self.under(future)
            recruits = coming.recruits
            if plan["recruitment"]["method"] == "stock_recruitment":
                recruits = coming.unfished_recruits * stock.from_spawners(outcomes)
            numbers, bycatch = outcomes[-1].numbers, plan.get("bycatch", True)
            if strategy in ("ABC", "OFL") or plan.get("control_rule"):
                assumed = recruits if rows else coming.recruits
                _, fofl = self.control_rule(numbers, coming, assumed)
                limit = coming.year(numbers, fofl, assumed)["by_fleet"][self.directed | bycatch].sum()
                limit *= 1 if strategy == "OFL" else self.rules.get("abc_share", 0.75)
            if strategy in ("ABC", "OFL"):
                rate = coming.rate_catching(limit, 10 * fofl, numbers, recruits, bycatch)
            else:
                rate = strategy
                if plan.get("relative"):
                    recent, coming = coming.recent - coming.bycatch, copy.copy(coming)
                    coming.unit, rate = recent / (self.yearly(recent) or 1), strategy * self.yearly(recent)
                if plan.get("control_rule"):
                    rate = coming.rate_catching(limit, rate, numbers, recruits, bycatch)
            year = coming.year(numbers, rate, recruits, bycatch)
            outcomes.append(year["outcome"])
            rows.append(
                year | {"b_over_bmsy": year["ssb"] / self.bmsy, "fishing_mortality": rate, "recruits": recruits.sum()}
            )
        quantities = ("ssb", "b_over_bmsy", "catch", "retained", "fishing_mortality", "recruits")
        return {quantity: np.array([row[quantity] for row in rows]) for quantity in quantities}


class Future:
    """One year under the means."""

    def __init__(self, advice, now, future):
        stock, fleets = advice.stock, range(len(advice.directed))
        self.stock, self.now = stock, now
        self.recruits = advice.recruits(stock.history[1].get, future)
        self.unfished_recruits = advice.recruits(stock.expected_recruits, future)
        self.recent = np.array([advice.pattern(f, now, future, reopened=False) for f in fleets])
        self.bycatch = self.recent * ~advice.directed[:, None, None]
        unit = np.array([advice.pattern(f, now, future, reopened=True) * advice.directed[f] for f in fleets])
        for name, share in advice.rules.get("allocation", {}).items():
            f = list(stock.fleets).index(name)
            unit[f] *= share / advice.yearly(unit[[f]])
        self.unit = unit / advice.yearly(unit)

    def fishing(self, rate, bycatch=True):
        return rate * self.unit + bycatch * self.bycatch

    def year(self, numbers, rate, recruits, bycatch=True):
        now, fishing = self.now, self.fishing(rate, bycatch)
        outcome = self.stock.year(numbers, now, fishing, recruits)
        killed, landed = (weighed(outcome, now, fishing, share) for share in (now.killed, now.landed))
        totals = {"ssb": outcome.spawners.sum(), "catch": killed.sum(), "retained": landed.sum()}
        return totals | {"by_fleet": killed, "outcome": outcome}

    def rate_catching(self, limit, most, numbers, recruits, bycatch):
        def excess(rate):
            return self.year(numbers, rate, recruits, bycatch)["catch"] - limit

        return 0 if excess(0) >= 0 else most if excess(most) <= 0 else root(excess, most)
