"""Made-up models with a covariate that is observed with error, and a Kalman filter for it."""

import numpy as np

from models import YEARS, bare, index_rows

# There are readings before the model's first year, gaps, and two readings of one year.
READ_IN = [1996, 1997, 2000, 2001, 2002, 2002, 2005, 2006, 2008]
READINGS = [
    {"series": "warmth", "year": year, "value": value, "sd": sd}
    for year, value, sd in zip(READ_IN, [2.9, 3.4, 1.2, 1.6, 2.8, 2.2, 3.9, 3.1, 1.4], [0.2, 0.3, 0.4] * 3, strict=True)
]
MEAN, SD, CORRELATION = 2.4, 0.8, 0.6
DEVIATIONS = "readings.warmth.deviations"


def fixed(value, **variation):
    return {"start": value, "phase": 0, **variation}


def warmth(coefficient, **settings):
    return fixed(coefficient, name="warmth", **settings)


def process(name="ar1", **settings):
    deviations = {"random": True, "process": name, "sd": {"start": SD, "scale": "log"}}
    if name == "ar1":
        deviations["correlation"] = {"start": CORRELATION, "bounds": [-0.99, 0.99]}
    return {"mean": {"start": MEAN}, "deviations": deviations | settings}


def with_readings(document, options=None, rows=READINGS):
    data = document.get("data", {}) | {"readings": rows}
    return document | {"readings": {"warmth": options or process()}, "data": data}


def with_known(document, values):
    rows = [{"name": "warmth", "year": year, "value": value} for year, value in values.items()]
    return document | {"data": document.get("data", {}) | {"covariates": rows}}


def surveyed(catchability, **changes):
    """Nothing of the stock is estimated. The survey has a year after the last."""
    rows = [*index_rows(), index_rows()[0] | {"year": YEARS[-1] + 1}]
    return (
        bare(fleets={"trawl": {}}, indices={"survey": {"catchability": catchability}}, data={"indices": rows}) | changes
    )


def kalman(name, mean, sd, correlation, observations):
    """The negative log-likelihood, and each observation's standardised surprise.

    An observation is (year, value, loadings, variance), with loadings on the covariate of that year and the two before.
    The process starts in the first year that has one.
    """
    persistence = {"independent": 0, "ar1": correlation, "random_walk": 1}[name]
    innovation = sd**2 * (1 if name == "random_walk" else 1 - persistence**2)
    transition = np.array([[persistence, 0, 0], [1, 0, 0], [0, 1, 0]])
    state, covariance = np.zeros(3), np.diag([0 if name == "random_walk" else sd**2, 0, 0])
    years, nll, surprises = [each[0] for each in observations], 0.0, []
    for year in range(min(years), max(years) + 1):
        for _, value, loadings, error in (each for each in observations if each[0] == year):
            gain, surprise = covariance @ loadings, value - np.dot(loadings, mean + state)
            variance = np.dot(loadings, gain) + error
            nll += (np.log(2 * np.pi * variance) + surprise**2 / variance) / 2
            surprises.append(surprise / np.sqrt(variance))
            state, covariance = state + gain * surprise / variance, covariance - np.outer(gain, gain) / variance
        state, covariance = transition @ state, transition @ covariance @ transition.T + np.diag([innovation, 0, 0])
    return nll, surprises


def of_readings(extra_sd=0.0, rows=READINGS):
    return [(row["year"], row["value"], [1, 0, 0], row.get("sd", 0) ** 2 + extra_sd**2) for row in rows]
