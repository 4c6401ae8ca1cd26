"""Small made-up models with random effects by size and year."""

import numpy as np

import gmacs
from models import BREAKS, logistic

LOG_SD = {"start": 0.2, "scale": "log"}
SEPARABLE = {
    "process": "ar1",
    "correlation": {"start": 0.5, "bounds": [-0.99, 0.99]},
    "size_correlation": {"start": 0.6, "bounds": [-0.99, 0.99]},
}
BY_SIZE = {"by_size": True, "random": True, "sd": LOG_SD}


def stock(years=20, sexes=("male",), areas=("stock",), **changes):
    """A fished stock of two seasons, with data that only hold places. `changes` replace top-level keys."""
    span, sizes = range(2001, 2001 + years), BREAKS[:-1].tolist()
    places = [{"sex": sex, "area": area} for sex in sexes for area in areas]
    survey = [{"series": f"survey {p['area']}", "fleet": "trawl", "season": "summer"} | p for p in places]
    pot = {"series": "landings", "fleet": "pot", "season": "winter"}
    sample = {"sizes": sizes, "values": [1] * len(sizes), "sample_size": 200}
    document = {
        "years": [span[0], span[-1]],
        "population": {"size_breaks": BREAKS.tolist(), "sexes": list(sexes), "areas": list(areas)},
        "seasons": [
            {"name": "summer", "duration": 0.4, "processes": ["survival", *["movement"] * (len(areas) > 1)]},
            {"name": "winter", "duration": 0.6, "processes": ["survival", "growth", "recruitment"]},
        ],
        "weight": {"curve": "allometric", "coefficient": 1e-6, "exponent": 3},
        "maturity": {"curve": "logistic", "size_50": 75, "size_95": 90},
        "natural_mortality": {"value": 0.25},
        "growth": {"distribution": "gamma", "increment": 12, "sd": 4},
        "recruitment": {"log_mean": {"start": 7}, "sizes": [0.7, 0.3, 0, 0, 0, 0]},
        "fleets": {
            "pot": {
                "selectivity": {"curve": "logistic", "size_50": {"start": 80, "bounds": [60, 94]}, "size_95": 95},
                "retention": {"given": logistic(70, 85).tolist()},
                "discard_mortality": 0.2,
                "fishing": {"log_mean": {"start": -1.3}},
            },
            "trawl": {"selectivity": {"curve": "logistic", "size_50": 55, "size_95": 75}},
        },
        "indices": {each["series"]: {"catchability": 1, "extra_cv": 0} for each in survey},
        "compositions": {each["series"]: {"likelihood": "multinomial_deviance"} for each in (pot, *survey)},
        "management": {"spr_target": 0.4},
        "data": {
            "catch": [pot | {"year": year, "value": 1, "cv": 0.05} for year in span],
            "indices": [each | {"year": year, "value": 1, "cv": 0.1} for year in span for each in survey],
            "compositions": [each | sample | {"year": year} for year in span for each in (pot, *survey)],
        },
    }
    if len(areas) > 1:
        document["movement"] = [{"source": areas[0], "destination": areas[1], "share": 0.2}]
    return document | changes


def with_data(document, seed=1):
    """The model with simulated data, whose truth is its start values and a new draw of its random effects."""
    return gmacs.Model.from_dict(document).objective().simulate(seed)


def ar1(count, correlation):
    return correlation ** np.abs(np.subtract.outer(*[np.arange(count)] * 2))


def effects_on(document, *key, **settings):
    table = document
    for part in key:
        table = table[part]
    table["deviations"] = settings
    return document


YEARS, CLASSES, CV, M = 14, 3, 0.2, 0.3


def cohorts(logs, **error):
    """Animals move up one class a year and then leave, and a survey counts each class: log numbers are linear."""
    rows = [
        {"series": "survey", "year": t + 1, "season": "year", "fleet": "survey", "units": "numbers", "cv": CV}
        | {"min_size": 10 * (k + 1), "max_size": 10 * (k + 2), "value": float(np.exp(logs[t, k]))}
        for t, k in zip(*np.nonzero(np.isfinite(logs)), strict=True)
    ]
    document = {
        "years": [1, YEARS],
        "population": {"size_breaks": [10, 20, 30, 40]},
        "seasons": [{"name": "year", "duration": 1, "processes": ["survival", "growth", "recruitment"]}],
        "weight": 1,
        "maturity": 1,
        "natural_mortality": {"start": M},
        "growth": {"matrix": np.eye(CLASSES, k=1).tolist()},
        "recruitment": {"log_mean": {"start": 3}, "sizes": [1, 0, 0]},
        "fleets": {"survey": {"selectivity": 1}},
        "indices": {"survey": {"catchability": 1}},
        "process_error": {"sd": LOG_SD} | error,
        "data": {"indices": rows},
    }
    return gmacs.Model.from_dict(document)
