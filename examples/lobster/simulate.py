"""Simulate this example's data again: python simulate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from simulating import rows, samples, simulate, yearly

YEARS = range(2000, 2025)
MARKET_CATEGORIES = (0.45, 0.57, 0.68, 0.9, 1.36)
rng = np.random.default_rng(4)

truth = {
    "molting[summer].size_50": 102,
    "molting[autumn].size_50": 68,
    "recruitment.log_mean": 9,
    "initial.fishing.traps": np.log(0.22),
    "fleets.survey.selectivity.size_50": 64,
    **yearly("recruitment.deviations", YEARS, rng.normal(0, 0.4, len(YEARS))),
}

landings = np.interp(YEARS, [2000, 2012, 2024], [3000, 3700, 2600]) * rng.lognormal(0, 0.08, len(YEARS))
traps = {"fleet": "traps", "kind": "retained"}
survey = {"series": "survey", "year": YEARS, "season": "spring", "fleet": "survey"}
design = {
    "catch": [
        {"series": "landings", "year": year, "season": season, **traps, "value": round(share * total)}
        for year, total in zip(YEARS, landings, strict=True)
        for season, share in (("summer", 0.55), ("autumn", 0.45))
    ],
    "indices": rows(**survey, units="numbers", value=1, cv=0.15),
    "compositions": samples(range(53, 133, 5), **survey, sample_size=150)
    + samples(MARKET_CATEGORIES, series="market", year=YEARS, season=["summer", "autumn"], **traps, sample_size=100),
}

simulate(__file__, design, truth, seed=4)
