"""Simulate this example's data again: python simulate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from simulating import fishing, rows, samples, simulate, yearly

YEARS = range(2005, 2025)
SIZES = range(75, 165, 15)
rng = np.random.default_rng(3)

truth = {
    "recruitment.log_mean": 7.6,
    "fleets.pot.selectivity.size_50": 115,
    "fleets.survey.selectivity.size_50": 88,
    **yearly("recruitment.deviations", YEARS, rng.normal(0, 0.5, len(YEARS))),
    **fishing("pot", YEARS, {2005: 0.25, 2014: 0.7, 2021: 1.1, 2024: 0.7}, rng),
    **fishing("trawl", YEARS, {2005: 0.02, 2024: 0.015}, rng),
}

pot = {"year": YEARS, "season": "autumn", "fleet": "pot"}
survey = {"series": "survey", "year": range(2005, 2026), "season": "summer", "fleet": "survey"}
design = {
    "catch": rows(series="landings", **pot, kind="retained", value=1, cv=0.03)
    + rows(series="bycatch", year=YEARS, season="winter", fleet="trawl", kind="discarded", value=1, cv=0.2),
    "indices": rows(**survey, value=1, cv=0.2),
    "compositions": samples(SIZES, series="observers", **pot, sample_size=100)
    + samples(SIZES, **survey, sample_size=80),
}

simulate(__file__, design, truth, seed=1)
