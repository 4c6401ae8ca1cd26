"""For any likelihood of any kind of data, a made-up model whose options are drawn away from their defaults."""

import itertools

import numpy as np

from gmacs.observations.kinds import KINDS
from models import BREAKS, YEARS, bare, catch_rows, population

CASES = [(table, name) for table, of_kind in KINDS.items() for name in of_kind.kind.likelihoods]
SEXES, AREAS = ["male", "female"], ["east", "west"]
FORMULAS = (
    "-dlogis(log(observed), log(predicted), sd, log = TRUE)",
    "-dmultinom(sample_size * observed, prob = predicted, log = TRUE)",
)
NOT_WITH_FORMULAS = ("normalised", "analytic_variance", "analytic_catchability")


def varying(value):
    """A fixed parameter that changes part of the way through."""
    return {"start": value, "phase": 0, "blocks": [{"from_year": 2005, "start": 1.5 * value}]}


class Case:
    """With `everything`, each option that can go with the others is set; otherwise each is at even odds."""

    def __init__(self, table, likelihood, seed, *, everything):
        self.rng, self.everything = np.random.default_rng(seed), everything
        self.likelihood = KINDS[table].kind.likelihoods[likelihood]
        options, rows = getattr(self, table)()
        options |= {"likelihood": likelihood} | self.some(weight=0.3)
        if likelihood == "formula":
            options = {name: each for name, each in options.items() if name not in NOT_WITH_FORMULAS}
            options = (
                {"nll": FORMULAS[table == "compositions"]}
                | ({"catchability": 1} if table == "indices" else {})
                | options
            )
        self.document = bare(
            population=population(sexes=SEXES, areas=AREAS),
            seasons=[{"name": "year", "duration": 1, "processes": ["movement", "survival", "growth", "recruitment"]}],
            movement=[{"source": "east", "destination": "west", "share": 0.2}],
            fleets={
                "pot": {"retention": 0.8, "fishing": {"log_mean": -2}},
                "trawl": {"selectivity": {"curve": "logistic", "size_50": self.rng.uniform(55, 72), "size_95": 80}},
            },
            data={"catch": catch_rows()},
            **{table: {"tested": options}},
        )
        self.document["data"][table] = [{"series": "tested"} | row for row in rows]

    def some(self, **options):
        return {name: value for name, value in options.items() if self.everything or self.rng.random() < 0.5}

    def own(self, **options):
        """Those that the likelihood has."""
        return self.some(**{name: value for name, value in options.items() if name in self.likelihood.own_options})

    def one(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def amounts(self, value, **fields):
        options = self.some(extra_cv=varying(0.1), variance_multiplier=varying(0.6), normalised=False, constant=3)
        options |= self.own(degrees_of_freedom=3)
        rows = [
            {"year": year, "sex": sex, "value": value, "cv": self.rng.uniform(0.05, 0.15), **fields}
            for year, sex, _ in itertools.product(YEARS, SEXES, range(10))
        ]
        # Scaled to fit these rows, a normal error would often take an amount below zero.
        analytic = {"analytic_variance": True} | self.own(integrate_analytic=True)
        return options | (self.one({}, analytic) if self.likelihood.on_logs else {}), rows

    def catch(self):
        options, rows = self.amounts(40, fleet="pot", season="year", effort=5)
        if self.likelihood.on_logs:
            rows[::7] = [row | {"value": None} for row in rows[::7]]
        return options, rows

    def indices(self):
        options, rows = self.amounts(400, fleet="trawl", season="year", timing=0.3)
        return options | self.some(catchability=varying(1.4), analytic_catchability=True, power=0.9), rows

    def mortality(self):
        return self.amounts(0.35)

    def compositions(self):
        options = self.some(sample_size_weight=0.75, tail=self.one(0.0, 0.05, 0.15), join="by_sample_size", timing=0.4)
        options |= self.own(floor=varying(self.one(0.002, 0.05)), bias_correction=True)
        options |= self.one(self.own(analytic_variance=True), {}) or self.some(multiplier=varying(0.5))
        if "correlation" in self.likelihood.own_options:
            options["correlation"] = varying(self.one(-0.4, 0.3, 0.6))
        by_weight = self.one(False, False, True)
        sizes = [0, 0.2, 0.3, 0.5, 0.8] if by_weight else BREAKS[:-1].tolist()
        options |= {"measure": "weight"} | self.some(weight_cv=0.2) if by_weight else self.some(upper_edge=104)
        row = {"fleet": "trawl", "season": "year", "sizes": sizes}
        size = self.one(15, 50, 200)
        rows = [
            row | {"year": year, "sample": k, "sex": sex, "sample_size": size * (1 + k), "values": values.tolist()}
            for year, k, sex in itertools.product(YEARS, range(3), SEXES)
            for values in [self.rng.dirichlet([30] * len(sizes))]
        ]
        return options, rows

    def increments(self):
        options = self.own(error_mean=0.5, error_sd=2, outlier_share=0.1, time_power=0.7, extra_cv=0.15)
        options |= self.some(variance_multiplier=1.5)
        years = [1] if self.likelihood.for_one_molt else [1, 2]
        row = {"size": 70, "cv": 0.2}
        return options, [
            row | {"increment": self.rng.uniform(1, 50), "years_at_liberty": self.one(*years)} for _ in range(200)
        ]

    def extra_variance(self):
        return {"extra_variance": self.one(0.5, 3)} if "extra_variance" in self.likelihood.own_options else {}

    def maturity_at_size(self):
        row = {"fleet": "trawl", "season": "year", "value": 0.5} | self.some(timing=0.4, area="west")
        return {}, [
            row | {"year": year, "sex": sex, "min_size": a, "max_size": a + 15, "sample_size": self.one(4, 30, 200)}
            for year, sex, a in itertools.product(YEARS, SEXES, (50, 65, 80, 95))
        ]

    def readings(self):
        options = {"mean": -1.5, "deviations": {"process": "random_walk", "sd": 0.5, "start": {"2003": 0.7}}}
        years = [*range(1990, 2004), *range(2006, 2010)] * 8
        rows = [{"year": year, "value": self.rng.normal(), "sd": self.rng.uniform(0.1, 0.5)} for year in years]
        return options | self.some(extra_sd=0.3), rows

    def size_tags(self):
        row = {"fleet": "trawl", "recapture_size": 95}
        rows = [
            row | {"year": year, "release_size": size, "years_at_liberty": years, "count": self.one(4, 30, 100)}
            for year, size, years in itertools.product((2003, 2006), BREAKS[:4].tolist(), (1, 2, 3))
        ]
        return self.some(molting_year=2002) | self.extra_variance(), rows

    def area_tags(self):
        row = {"release_season": "year", "release_area": "east", "season": "year", "area": "east"}
        row |= {"released": self.one(100, 5000)} | self.some(kind="retained")
        rows = [
            row | {"release_year": released, "year": year, "sex": sex, "count": self.one(3, 40)}
            for (released, year), sex in itertools.product(itertools.combinations(YEARS, 2), SEXES)
        ]
        return self.own(reporting_rate=varying(0.6), tag_loss=0.1) | self.extra_variance(), rows
