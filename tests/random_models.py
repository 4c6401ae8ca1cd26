"""Valid models drawn at random from the whole space of options. Their data are noise."""

import itertools

import numpy as np

from gmacs.spec.size_functions import SIGNATURES

YEARS = range(2001, 2006)

# Typical arguments of each size function, for sizes from 50 to 110.
SHARES = {
    "constant": {"value": 0.6},
    "logistic": {"size_50": 70, "size_95": 100},
    "inverse_logistic": {"size_50": 85, "size_95": 125},
    "logistic_spread": {"size_50": 70, "spread": 9},
    "logistic_cv": {"size_50": 70, "cv": 0.15},
    "inverse_logistic_cv": {"size_50": 90, "cv": 0.15},
    "inverse_logistic_slope": {"size_50": 90, "slope": 0.08},
    "anchored_logistic": {"slope": 0.15},
    "stacked_logistic": {"share": 0.4, "size_50": 60, "spread": 7, "second_size_50": 90, "second_spread": 8},
    "ascending_normal": {"ascending_width": 25, "peak": 88},
    "dome": {"ascending_width": 20, "peak": 78, "descending_width": 30},
    "plateau_dome": {"ascending_width": 20, "peak": 68, "descending_width": 30, "share": 0.5, "max_size": 110},
    "flat_dome": {"ascending_width": 20, "peak": 68, "descending_width": 30, "second_peak": 92},
    "double_normal": {
        "peak": 78,
        "logit_top": -1,
        "log_ascending": 5,
        "log_descending": 6,
        "logit_first": -2,
        "logit_last": 0.5,
    },
    "broken_stick": {"knots": [50, 81, 112], "values": [0.2, 0.7, 0.5]},
    "size_range": {"min_size": 0, "max_size": 200},
    "allometric": {"coefficient": 0.03, "exponent": 0.5},
    "linear": {"intercept": 0.1, "slope": 0.005},
    "linear_decline": {"intercept": 0.8, "slope": 0.003},
    "polynomial": {"coefficients": [0.1, 0.004]},
    "exp_polynomial": {"coefficients": [-2, 0.01]},
    "lorenzen": {"juvenile": 0.4, "mature": 0.2, "exponent": -1, "first_maturity": 71, "size_50": 80, "size_95": 110},
    "lorenzen_maturity": {"juvenile": 0.4, "mature": 0.2, "exponent": -1, "first_maturity": 71},
    "tanner_gamma": {"mean": 600, "gamma_scale": 20},
    "free": {"values": [0.2, 0.5, 0.7]},
    "spline": {"knots": [55, 80, 105], "values": [0.3, 0.7, 0.5]},
    "gamma": {"mean": 75, "sd": 20},
    "lognormal": {"mean": 75, "sd": 20},
    "normal": {"mean": 75, "sd": 20},
    "given": {},
    "product": {},
}
INCREMENTS = {
    "von_bertalanffy": {"asymptotic_size": 150, "rate": 0.2},
    "francis": {"small": 50, "large": 100, "small_increment": 15, "large_increment": 10, "curvature": 1.5},
    "power_growth": {"log_coefficient": 0.6, "exponent": 0.9},
    "two_point_power_growth": {"small": 50, "small_after": 66, "large": 100, "large_after": 118},
    "linear": {"intercept": 8, "slope": 0.05},
    "polynomial": {"coefficients": [8, 0.05]},
}
# tests/formulas rewrites the curves of these models as formulas.
assert {*SHARES, *INCREMENTS, "formula"} == set(SIGNATURES)
FIXED = ("knots", "min_size", "max_size", "small", "large", "first_maturity", "exponent")
COMPOSITIONS = (
    "multinomial multinomial_deviance robust_multinomial dirichlet dirichlet_multinomial "
    "fournier fournier_predicted punt_kennedy multivariate_logistic"
)


def random_model(seed):
    return _Draw(seed).document()


class _Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.breaks = self.one([50, 70, 90, 110], [50, 62, 74, 86, 98, 110], [50, 58, 70, 90, 110])
        self.sexes = self.one(["male"], ["male", "female"])
        self.areas = self.one(["north"], ["north", "south"], ["north", "south", "east"])
        self.shells = self.one(["new"], ["new", "old"], ["new", "old", "worn"])
        self.maturity = self.chance()
        self.known = False

    def one(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def word(self, words):
        return self.one(*words.split())

    def chance(self, probability=0.5):
        return bool(self.rng.random() < probability)

    def some(self, probability=0.5, **options):
        return {name: value for name, value in options.items() if self.chance(probability)}

    def steady(self, value):
        if self.chance(0.4):
            return value
        parameter = {"start": value, "bounds": sorted([value / 2, value * 2])}
        priors = [{"normal": [value, abs(value)]}, {"uniform": True}, {"bounded_beta": [value, abs(value) / 5]}]
        if value > 0:
            parameter["scale"] = self.word("natural log logit" if value < 0.5 else "natural log")
            priors += [{"lognormal": [value, 0.5]}, {"gamma": [4, 4 / value]}, {"beta": [2, 3]}]
        return parameter | self.some(0.3, prior=self.one(*priors))

    def deviations(self, sd=0.3, **options):
        process = self.word("independent random_walk ar1")
        table = {"process": process, "sd": self.steady(sd)} | (
            {"correlation": self.steady(0.3)} if process == "ar1" else {}
        )
        return table | self.some(0.2, centred=True, smoothness=2, square_penalty=1, mean_penalty=3) | options

    def parameter(self, value):
        if self.chance(0.8):
            return self.steady(value)
        effect = self.word("replace add multiply exponential")
        block = {"years": [2003, 2004], "effect": effect, "start": {"replace": value, "multiply": 1}.get(effect, 0)}
        deviations = self.one(self.deviations(), {"knots": [2001, 2003, 2005]})
        return {"start": value} | self.some(blocks=[block], covariates=[{"name": "cold"}], deviations=deviations)

    def function(self, name, arguments):
        curve = {"curve": name}
        for key, value in arguments.items():
            draw = (lambda x: x) if key in FIXED else self.parameter
            curve[key] = [*map(draw, value)] if isinstance(value, list) else draw(value)
        return curve

    def share(self, times=None):
        """A curve above zero and at most one."""
        name = self.one(*SHARES)
        curve = self.function(name, SHARES[name])
        if name == "given":
            curve["given"] = self.rng.uniform(0.2, 0.9, len(self.breaks) - 1).tolist()
        if name in ("product", "lorenzen_maturity"):
            curve["of"] = [self.function(part, SHARES[part]) for part in ("logistic", "constant")]
        if name in ("gamma", "lognormal", "normal"):
            curve |= {"bins": self.word("density truncated accumulated"), "scaling": "sum"}
        elif name == "tanner_gamma" or self.chance(0.2):
            curve["scaling"] = self.word("sum logistic")
        elif name in ("logistic", "linear") and self.chance():
            curve |= self.one({"scaling": "maximum"}, {"one_at_class": len(self.breaks) - 1})
        curve |= self.some(0.1, smoothing={f"{self.word('first second third')}_difference": 2})
        return curve | {"times": self.parameter(times or 0.8)}

    def entries(self, draw):
        return [draw() | {"where": {"sex": sex}} for sex in self.sexes] if self.chance(0.3) else [draw()]

    def population(self):
        table = {"size_breaks": self.breaks, "sexes": self.sexes, "areas": self.areas, "shells": self.shells}
        terminal = [{"maturity": "mature"}] * self.maturity + [{"shell": self.shells[-1]}] * (len(self.shells) > 1)
        table |= {"maturity": self.maturity, "terminal_molt": self.one(None, *terminal)}
        if self.maturity and len(self.shells) > 1 and self.chance():
            table["forbidden"] = [{"maturity": "immature", "shell": "all except new"}]
        return table

    def seasons(self):
        processes = ["growth", *["growth"] * self.chance(0.3), *["maturation"] * (self.maturity and self.chance())]
        processes += ["movement"] * (len(self.areas) > 1)
        count = self.one(1, 2, 3)
        listed = [["survival"] + ["recruitment"] * (s == 0 or self.chance(0.2)) for s in range(count)]
        for process in processes:
            listed[self.rng.integers(count)].append(process)
        seasons = []
        for s, duration in enumerate(self.rng.dirichlet([3] * count)):
            form = self.word("continuous instantaneous exploitation pulse")
            seasons.append({"name": f"s{s}", "duration": duration, "fishing": form})
            seasons[-1]["processes"] = self.rng.permutation(listed[s]).tolist()
            seasons[-1] |= {"fishing_at": self.rng.random()} if form in ("exploitation", "pulse") else {}
        return seasons

    def growth(self):
        kind = self.word("gamma gamma lognormal normal individual matrix")
        if kind == "matrix":
            matrix = np.triu(self.rng.random((len(self.breaks) - 1,) * 2) + 0.1, -self.chance(0.3))
            return {"matrix": (matrix / matrix.sum(axis=1)[:, None]).tolist()}
        if kind == "individual":
            spreads = self.one(["rate_sd"], ["asymptotic_size_sd"], ["rate_sd", "asymptotic_size_sd"])
            increment = {"curve": "von_bertalanffy", "asymptotic_size": self.steady(150), "rate": self.steady(0.2)}
            return {"distribution": kind, "increment": increment} | {name: self.steady(0.2) for name in spreads}
        name = self.one(*INCREMENTS)
        spread = self.one(("constant", {"value": 5}), ("linear", {"intercept": 3, "slope": 0.03}))
        return {
            "distribution": kind,
            "increment": self.function(name, INCREMENTS[name]),
            "gamma_scale" if kind == "gamma" and self.chance() else "sd": self.function(*spread),
            **self.one(
                self.some(of="size", tails="truncated"), {"of": "size", **self.some(shrinks=True, by_density=True)}
            ),
        }

    def recruitment(self):
        table = {"log_mean": self.parameter(8) if self.chance() else {"start": 8}, "sizes": self.entries(self.share)}
        slope = self.one({"steepness": self.parameter(0.7)}, {"compensation": self.parameter(4)})
        slope |= self.some(0.3, years=[2003, 2005])
        relation = slope | self.some(curve="ricker", lag=2, pools={"north": {"north": 1}}, unfished_biomass="yearly")
        ramp = self.some(bias_ramp={"years": [2001, 2004], "shares": [0, 1]})
        if len(self.sexes) > 1:
            table |= self.some(first_sex_share=self.parameter(0.45), sex_ratio_penalty=2, per_sex=True)
        if self.chance(0.3):
            penalty = {
                "log_sd": self.steady(-0.7),
                **self.some(correlation=self.steady(0.3), stock_recruitment=relation),
            }
            return table | ramp | {"deviations": {}, "penalty": penalty}
        part = {"where": {"area": self.areas[-1]}, "log_offset": {"start": -0.3, "deviations": self.deviations()}}
        return table | ramp | {"deviations": self.deviations(), **self.some(parts=[part], stock_recruitment=relation)}

    def fishery(self, name, season):
        method = self.word("estimated effort known")
        if method == "known":
            self.known = True
            fishing = {"method": "pope" if season["fishing"] == "exploitation" else "hybrid", "series": name}
        else:
            fishing = {"method": method, "log_mean" if method == "estimated" else "log_catchability": self.steady(-2.5)}
            fishing |= self.some(deviations=self.deviations(), mean_penalties=[{"target": 0.1, "early_sd": 1, "sd": 2}])
        fishing |= self.some(0.3, offsets=[{"where": {"sex": self.sexes[-1]}, "log_offset": self.steady(-0.5)}])
        curves = {"selectivity": self.entries(self.share), "retention": self.share()}
        row = {"series": name, "fleet": name, "season": season["name"], "cv": 0.3, "units": self.word("weight numbers")}
        rows = [
            row | {"year": year, "value": self.rng.uniform(1, 3), "effort": self.rng.uniform(0.5, 2)} for year in YEARS
        ]
        rows += [
            each | {"series": "discards", "kind": self.word("discarded total")} for each in rows[: 3 * self.chance()]
        ]
        if method == "estimated" and self.chance():
            rows[4]["value"] = None
        return curves | self.some(discard_mortality=self.share()) | {"fishing": fishing}, rows

    def initial(self):
        kind = self.word("equilibrium equilibrium numbers empty")
        table = {"kind": kind}
        if kind == "numbers":
            table |= {"numbers": self.entries(lambda: self.share(3000)), **self.some(log_total=self.steady(9))}
        if kind == "empty" or self.chance(0.3):
            table["early_recruitment"] = self.deviations(years=[1997, 2000])
        if kind == "equilibrium" or "early_recruitment" in table:
            table |= self.one({}, {"fishing": {"pot": self.steady(0.1)}}, {} if self.known else {"fishing_years": 2})
            table |= self.some(log_recruitment=self.steady(8))
        return table | self.one({}, {}, {"deviations": self.deviations(), "deviations_by": "size"})

    def amount_options(self, likelihoods="lognormal normal student_t"):
        scale = self.one({"analytic_variance": True}, {"variance_multiplier": self.steady(1.5)}, {})
        return {"likelihood": self.word(likelihoods), **scale, **self.some(extra_cv=self.steady(0.2), weight=0.5)}

    def compositions(self, season):
        likelihood = self.word(COMPOSITIONS)
        options = {"likelihood": likelihood, **self.some(0.3, timing=0.4, tail=0.15, join="by_sample_size")}
        normal = likelihood.startswith(("fournier", "punt", "multivariate"))
        options |= self.one({"multiplier": self.steady(1.3)}, {"analytic_variance": normal})
        options["prediction"] = "survey" if "timing" in options else self.one(None, "exposure")
        sizes = self.one(self.breaks[:-1], [50, 66, 95], [0, 0.3, 0.8])
        options["measure"] = "size" if sizes[0] else "weight"
        row = {"series": "sizes", "fleet": self.word("pot survey"), "season": season, "sample_size": 30, "sizes": sizes}
        rows = [
            row | {"year": year, "sex": sex, "values": self.rng.dirichlet([9] * len(sizes)).tolist()}
            for year, sex in itertools.product(YEARS[2:], self.sexes)
        ]
        return options, rows

    def marked_animals(self, document, season):
        data, growth = document["data"], document["growth"][0]
        if growth.get("distribution") in ("gamma", "lognormal", "normal"):
            likelihood = self.word("lognormal gamma robust_normal")
            errors = self.some(error_mean=self.steady(0.3), error_sd=self.steady(1), outlier_share=self.steady(0.05))
            document["increments"] = {"molts": {"likelihood": likelihood} | (errors if "robust" in likelihood else {})}
            rows = ((55, 14), (71, 9), (93, 12))
            data["increments"] = [
                {"series": "molts", "size": size, "increment": gain, "cv": 0.2} for size, gain in rows
            ]
        row = {"series": "sizes", "release_size": 55, "fleet": "pot", "year": 2004, "years_at_liberty": 2}
        data["size_tags"] = [row | {"recapture_size": size} for size in (72, 99)]
        row = {"series": "areas", "release_year": 2002, "release_season": "s0", "release_area": "north"}
        data["area_tags"] = [row | {"year": 2004, "season": season, "area": area, "count": 3} for area in self.areas]

    def document(self):
        seasons = self.seasons()
        fished = self.one(*seasons)
        pot, catch = self.fishery("pot", fished)
        fleets = {"pot": pot, "survey": {"selectivity": self.entries(self.share)}}
        if self.chance():
            fleets["trawl"], bycatch = self.fishery("trawl", self.one(*seasons))
            catch += bycatch
        composition, samples = self.compositions(fished["name"])
        index = {"series": "index", "fleet": "survey", "season": self.one(*seasons)["name"], "cv": 0.3}
        index |= self.some(timing=0.6, min_size=65, sex="male", area="north", maturity="mature", units="numbers")
        rate = {"series": "rate", "kind": self.word("total fishing"), "cv": 0.4}
        document = {
            "years": [YEARS[0], YEARS[-1]],
            "population": self.population(),
            "seasons": seasons,
            "weight": {"curve": "allometric", "coefficient": 1e-6, "exponent": 3},
            "maturation" if self.maturity else "maturity": self.entries(self.share),
            "spawning": {"season": self.one(*seasons)["name"]},
            "natural_mortality": self.entries(self.share),
            "growth": self.entries(self.growth),
            "movement": [
                {"source": source, "destination": destination, "share": self.share(0.3)}
                for source, destination in itertools.permutations(self.areas, 2)
            ],
            "recruitment": self.recruitment(),
            "initial": self.initial(),
            "fleets": fleets,
            "catch": {"pot": self.amount_options("lognormal student_t")},
            "indices": {
                "index": self.amount_options() | self.some(catchability=self.parameter(0.8), power=self.steady(0.9))
            },
            "mortality": {"rate": self.amount_options()},
            "compositions": {"sizes": composition},
            "data": {
                "catch": catch,
                "indices": [index | {"year": year, "value": self.rng.uniform(500, 2000)} for year in YEARS],
                "mortality": [rate | {"year": year, "value": self.rng.uniform(0.1, 0.5)} for year in YEARS[:2]],
                "compositions": samples,
                "covariates": [{"name": "cold", "year": year, "value": self.rng.normal()} for year in YEARS],
            },
        }
        self.marked_animals(document, fished["name"])
        return document | self.some(molting=self.entries(self.share), natural_mortality_multiplier=self.parameter(1.1))
