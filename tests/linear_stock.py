"""A stock whose survey counts last year's recruits and nothing else, so log index = mean + deviation + error."""

import numpy as np

import gmacs

CV = 0.3
ERROR_VARIANCE = np.log1p(CV**2)
MEAN, SD, CORRELATION = "recruitment.log_mean", "recruitment.deviations.sd", "recruitment.deviations.correlation"


def linear_stock(indices, *, mean=None, series=None, cv=CV, **deviations):
    """`indices` has a value, or several, for each year's recruits."""
    years = len(indices)
    rows = [
        {"series": "survey", "year": year, "season": "year", "fleet": "survey", "units": "numbers"}
        | {"value": float(value), "cv": cv}
        for year, values in enumerate(indices, 2)
        for value in np.atleast_1d(values)
    ]
    own = {"random": True, "years": [[1, years]], "sd": {"start": 0.5, "scale": "log"}}
    if deviations.get("process") == "ar1":
        own["correlation"] = {"start": 0.3, "bounds": [-0.99, 0.99]}
    document = {
        "years": [1, years + 1],
        "population": {"size_breaks": [10, 20, 30]},
        "seasons": [{"name": "year", "duration": 1, "processes": ["survival", "growth", "recruitment"]}],
        "weight": 1,
        "maturity": 1,
        "natural_mortality": 0.5,
        "growth": {"matrix": [[0, 1], [0, 1]]},
        "recruitment": {
            "log_mean": {"start": 2} if mean is None else mean,
            "sizes": [1, 0],
            "deviations": own | deviations,
        },
        "fleets": {"survey": {"selectivity": [1, 0]}},
        "indices": {"survey": {"catchability": 1} | (series or {})},
        "data": {"indices": rows},
    }
    return gmacs.Model.from_dict(document)


def process_covariance(process, years, sd, correlation=0.0):
    t = np.arange(years)
    shape = np.minimum.outer(t, t) + 1 if process == "random_walk" else correlation ** np.abs(np.subtract.outer(t, t))
    return sd**2 * shape


def log_indices(process, years, seed=1):
    covariance = process_covariance(process, years, 0.6, 0.6 * (process == "ar1")) + ERROR_VARIANCE * np.eye(years)
    return 2.3 + np.linalg.cholesky(covariance) @ np.random.default_rng(seed).standard_normal(years)


def differences(function, x, step=1e-5):
    """Central, with a row for each element of x."""
    return np.array([(function(x + move) - function(x - move)) / (2 * step) for move in step * np.eye(len(x))])
