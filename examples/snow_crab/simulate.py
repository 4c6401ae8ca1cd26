"""Simulate this example's data again: python simulate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from simulating import fishing, rows, samples, simulate, yearly

YEARS = range(2000, 2025)
SIZES = range(35, 135, 10)
rng = np.random.default_rng(3)

truth = {
    "natural_mortality[mature].value": np.log(0.32),
    "growth.increment.intercept": 3,
    "growth.increment.slope": 0.19,
    "maturation.size_50": 92,
    "maturation.spread": 13,
    "recruitment.log_mean": 6.8,
    "selectivity.size_50": 48,
    "fleets.trawl_survey.selectivity.size_50": 58,
    "fleets.pot.selectivity.size_50": 97,
    "fleets.pot.selectivity.spread": 6,
    "indices.trawl_survey.catchability": np.log(0.6),
    **yearly("recruitment.deviations", YEARS, rng.normal(0, 0.7, len(YEARS))),
    **fishing("pot", YEARS, {2000: 0.4, 2005: 0.4, 2012: 0.7, 2024: 0.25}, rng),
}

pot = {"year": YEARS, "season": "fishery", "fleet": "pot"}
survey = {"series": "trawl_survey", "year": YEARS, "season": "summer", "fleet": "trawl_survey"}
experiment = {"series": "experiment", "year": range(2008, 2025, 3), "season": "summer", "fleet": "experiment"}
design = {
    "catch": rows(series="landings", **pot, kind="retained", value=1, cv=0.03)
    + rows(series="discards", **pot, kind="discarded", value=1, cv=0.2),
    "indices": rows(**survey, value=1, cv=0.15) + rows(**experiment, value=1, cv=0.15),
    # A year's four parts are one sample, so they also show the share in each stage.
    "compositions": samples(SIZES, **survey, maturity="immature", sample_size=50)
    + samples(SIZES, **survey, maturity="mature", shell=["new", "old", "very_old"], sample_size=50)
    + samples(SIZES, **experiment, sample_size=200)
    + samples(SIZES[3:], series="pot observers", **pot, sample_size=100),
    "increments": rows(series="molts", size=range(36, 106), increment=1),
}

simulate(__file__, design, truth, seed=3)
