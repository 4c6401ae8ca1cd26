"""Simulate this example's data again: python simulate.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from simulating import fishing, logit, rows, samples, simulate, yearly

YEARS = range(2000, 2025)
SIZES = range(70, 170, 10)
AREAS = ["inshore", "offshore"]
rng = np.random.default_rng(2)

truth = {
    "movement[1].share.size_50": 112,
    "movement[1].share.times": logit(0.4),
    "movement[2].share.value": logit(0.1),
    "recruitment.log_mean": 8.6,
    "recruitment.parts[offshore].log_offset": -1.2,
    "curves.pots.size_50": 115,
    "curves.pots.spread": 7,
    "fleets.survey.selectivity.size_50": 84,
    **yearly("recruitment.deviations", YEARS, rng.normal(0, 0.5, len(YEARS))),
    **fishing("small_boats", YEARS, {2000: 0.5, 2005: 0.5, 2024: 0.25}, rng),
    **fishing("large_boats", YEARS, {2000: 0.15, 2005: 0.15, 2015: 0.5, 2024: 0.35}, rng),
}

survey = {"series": "survey", "year": YEARS, "season": "summer", "fleet": "survey", "area": AREAS}
design = {
    "catch": [],
    "indices": rows(**survey, value=1, cv=0.15),
    "compositions": samples(SIZES, **survey, sample_size=75),
    "area_tags": [],
}
for fleet in ("small_boats", "large_boats"):
    fishery = {"series": fleet, "year": YEARS, "season": "fishery", "fleet": fleet}
    design["catch"] += rows(**fishery, value=1, cv=0.03)
    design["compositions"] += samples(SIZES, **fishery, sample_size=75)

# Small and large crabs are tagged in both areas, and recaptured over three seasons of fishing.
for released in (2005, 2010, 2015, 2020):
    for smallest, largest in ((90, 120), (120, 170)):
        release = {"release_year": released, "release_season": "summer", "min_size": smallest, "max_size": largest}
        for later, count in enumerate((60, 35, 15)):
            recapture = {"year": released + later, "season": "fishery", "area": "inshore", "count": count}
            design["area_tags"] += rows(series="tags", release_area=AREAS, **release, **recapture)

simulate(__file__, design, truth, seed=2)
