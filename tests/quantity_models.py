"""A small made-up stock with areas, seasons, sexes and maturity, and quantities of each sort."""

import numpy as np

from models import BREAKS, SIZES, catch_rows, composition_rows, fished, index_rows, population, seasons

M = 0.25
WEIGHT = 1e-6 * SIZES**3
# An index that only variable recruitment can explain, so that its variance is not estimated as zero.
UNSTEADY = [1500, 1400, 2600, 3200, 2000, 1200, 2400, 3000]
MALES = {"sex": "male"}
QUANTITIES = {
    "legal": {"where": MALES, "min_size": 85, "units": "numbers"},
    "mature_females": {"where": {"sex": "female", "maturity": "mature"}, "season": "winter"},
    "south": {"where": {"area": "south"}, "max_size": 80, "curve": {"formula": "size / 100"}, "timing": 0.4},
    "seen": {"fleet": "trawl", "catchability": "survey"},
    "exploitable": {"fleet": "pot", "kind": "retained", "season": "winter"},
    "landed": {"catch": "retained", "fleet": "pot", "units": "numbers", "min_size": 90, "where": {"area": "north"}},
    "recent": {"where": MALES, "years": [2005, 2008]},
    "depletion": {"formula": "ssb / ssb[first]"},
    "change": {"formula": "legal - legal[2004]"},
    "coming": {"formula": "legal[next] * indices.survey.catchability"},
    "productivity": {"formula": "recruits / (catch + discarded + retained)", "years": [2002, 2004]},
}


def partitioned(**changes):
    """The pot fishes in the winter, and the survey is at the start of the summer."""
    document = fished(
        population=population(sexes=["male", "female"], maturity=True, areas=["north", "south"]),
        seasons=seasons(("summer", 0.3, "survival movement"), ("winter", 0.7, "survival growth recruitment")),
        maturation={"curve": "logistic", "size_50": 75, "size_95": 95},
        movement=[{"source": "north", "destination": "south", "share": 0.2}],
        indices={"survey": {"catchability": {"start": 0.9, "prior": {"normal": [0.9, 0.1]}}}},
        quantities=dict(QUANTITIES),
        data={
            "catch": catch_rows(season="winter"),
            "indices": index_rows(UNSTEADY, season="summer", cv=0.05),
            "compositions": composition_rows(season="summer"),
        },
    )
    del document["maturity"]
    return document | changes


def at_size(fit, season, *words):
    """By year and size, the numbers of the categories that have all those words."""
    chosen = [each for each in fit.numbers["category"].to_numpy() if set(words) <= set(each.split())]
    return fit.numbers.sel(season=season, category=chosen).sum("category").to_numpy()


def estimates(fit, name):
    return fit.quantity(name)["estimate"].to_numpy()


def above(size):
    """The share of each class."""
    return np.clip((BREAKS[1:] - size) / np.diff(BREAKS), 0, 1)
