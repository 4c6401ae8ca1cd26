"""Simulate this example's data again: python simulate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from simulating import rows, samples, simulate

YEARS = range(1990, 2025)
READ = [year for year in range(1985, 2025) if year not in (1999, 2000, 2012)]
SIZES = range(60, 140, 10)

# The random effects are drawn from these.
truth = {
    "recruitment.log_mean": 8,
    "recruitment.deviations.sd": np.log(0.5),
    "natural_mortality.value.covariates[temperature]": 0.3,
    "readings.temperature.mean": 3,
    "readings.temperature.deviations.sd": np.log(1),
    "readings.temperature.deviations.correlation": 0.6,
    "process_error.sd": np.log(0.15),
    "process_error.size_correlation": 0.5,
    "fleets.pot.selectivity.size_50": 105,
    "fleets.pot.selectivity.deviations.sd": np.log(0.35),
    "fleets.pot.selectivity.deviations.correlation": 0.7,
    "fleets.pot.selectivity.deviations.size_correlation": 0.6,
    "fleets.pot.fishing.log_mean": -1.1,
    "fleets.pot.fishing.deviations.sd": np.log(0.35),
    "fleets.survey.selectivity.size_50": 70,
}

pot = {"year": YEARS, "season": "year", "fleet": "pot"}
survey = {"series": "survey", "year": YEARS, "season": "year", "fleet": "survey"}
design = {
    "catch": rows(series="landings", **pot, value=1, cv=0.05),
    "indices": rows(**survey, value=1, cv=0.1),
    "compositions": samples(SIZES, series="observers", **pot, sample_size=500)
    + samples(SIZES, **survey, sample_size=500),
    "readings": rows(series="temperature", year=READ, value=1, sd=0.4),
}

simulate(__file__, design, truth, seed=1)
