"""Simulate this example's data again: python simulate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from simulating import fishing, rows, samples, simulate, yearly

YEARS = range(1995, 2025)
SURVEYED = [year for year in YEARS if year != 2020]
SIZES = range(65, 175, 10)
rng = np.random.default_rng(1)

truth = {
    "natural_mortality.value": np.log(0.21),
    "molting[male].size_50": 140,
    "growth[male].increment.value": 16,
    "recruitment.log_mean": 9.6,
    "recruitment.sizes.mean": 76,
    "fleets.pot.selectivity.size_50": 120,
    "fleets.pot.selectivity.spread": 8,
    "fleets.pot.retention.size_50": 136,
    "fleets.trawl.selectivity.size_50": 110,
    "fleets.survey.selectivity.size_50": 82,
    "fleets.survey.selectivity.spread": 9,
    "indices.survey.catchability": 0.87,
    **yearly("recruitment.deviations", YEARS, rng.normal(0, 0.6, len(YEARS))),
    **fishing("pot", YEARS, {1995: 0.3, 2000: 0.3, 2007: 0.7, 2014: 0.3, 2024: 0.2}, rng),
    **fishing("trawl", YEARS, {1995: 0.025, 2024: 0.01}, rng),
}

pot = {"season": "fishery", "fleet": "pot", "sex": "male"}
trawl = {"season": "fishery", "fleet": "trawl"}
survey = {"series": "survey", "year": SURVEYED, "season": "summer", "fleet": "survey"}
design = {
    "catch": rows(series="landings", year=YEARS, **pot, kind="retained", value=1, cv=0.03)
    + rows(series="pot discards", year=YEARS[5:], **pot, kind="discarded", value=1, cv=0.2)
    + rows(series="trawl bycatch", year=YEARS, **trawl, kind="discarded", value=1, cv=0.15),
    "indices": rows(**survey, value=1, cv=0.15),
    "compositions": samples(SIZES[6:], series="landings", year=YEARS, **pot, kind="retained", sample_size=100)
    + samples(SIZES, series="pot observers", year=YEARS[5:], **pot, sample_size=100)
    + samples(SIZES, series="trawl observers", year=YEARS[5::2], **trawl, sample_size=50)
    + samples(SIZES, **survey, sex=["male", "female"], sample_size=100),
    "increments": rows(series="tagging", sex="male", size=range(80, 140), increment=1),
}

simulate(__file__, design, truth, seed=1)
