"""The generated stocks cover the options that advice depends on."""

from collections import Counter

import numpy as np
import pytest

from management.generated_stocks import LAST, LONG_SAMPLE, draw, seeds_at
from management.plain_model import Stock
from management.same_stock import tables


def features(description):
    """The options that a stock has."""
    stock, rules, recruitment = Stock(description), description["management"], description["recruitment"]
    population, plan, fished = description["population"], rules["projection"], description["fished"]
    found = {"sexes " + " ".join(population["sexes"]), "spawners " + " ".join(sorted(description["spawning"]["sexes"]))}
    found |= {f"{len(population[key])} {key}" for key in ("areas", "shells")} | {f"{len(stock.seasons)} seasons"}
    found |= {*description, *population, *recruitment, *rules, *plan, *(stock.curve_of_recruits or ())}
    found |= {f"averages.{key}" for key in rules["averages"]} | {f"tier {rules['tier']}"}
    found |= {stock.curve_of_recruits["curve"]} if stock.curve_of_recruits else set()
    found |= {f"M by {key}" for entry in description["natural_mortality"] for key in entry.get("where", ())}
    found |= {"M by size" for entry in description["natural_mortality"] if entry["curve"] == "given"}
    for season in stock.seasons:
        if any(row["season"] == season["name"] for row in fished):
            found |= {season["fishing"], "fishing in no time" if not np.any(season["duration"]) else ""}
    varying = {key: description[key] for key in ("natural_mortality", "growth")}
    varying |= {key: recruitment.get(key) for key in ("log_mean", "first_sex_share")}
    varying["selectivity"] = [fleet["selectivity"] for fleet in stock.fleets.values()]
    varying["offsets"] = [fleet.get("fishing", {}).get("offsets") for fleet in stock.fleets.values()]
    for name, table in ((name, table) for name, node in varying.items() for table in tables(node)):
        found |= {f"{key} on {name}" for key in ("blocks", "covariates", "deviations") if key in table}
        found |= {f"future block on {name}" for each in table.get("blocks", ()) if each.get("years", [0, 0])[1] > LAST}
    found |= {"future covariate" for row in description["covariates"] if row["year"] > LAST}
    found |= {"offset deviations" for row in fished if "offset_deviation" in row}
    first, last = rules["averages"].get("fishing", [LAST - 4, LAST])
    for name, fleet in stock.fleets.items():
        found |= {fleet.get("fishing", {}).get("method", "no catches"), *(f"fleet.{key}" for key in fleet)}
        found |= {f"fleet by {key}" for key in fleet.get("where", ())}
        found |= {f"no selectivity by {key}" for e in fleet["selectivity"] if e.get("value") == 0 for key in e["where"]}
        by_year = {}
        for row in (row for row in fished if row["fleet"] == name):
            by_year.setdefault(row["year"], set()).add(row["season"])
        found |= {"changes season"} if len({frozenset(each) for each in by_year.values()}) > 1 else set()
        found |= {"skips years"} if 0 < len(by_year) < len(stock.years) else set()
        found |= {"closed"} if by_year and not any(first <= year <= last for year in by_year) else set()
    return found


FEATURES = """
    sexes male, sexes female, sexes male female, sexes female male, spawners male, spawners female,
    spawners female male, maturity, maturation, terminal_molt, forbidden, 1 shells, 2 shells, 1 areas, 2 areas, 3 areas,
    movement, 1 seasons, 2 seasons, 3 seasons, 4 seasons, fishing in no time, continuous, instantaneous, pulse,
    exploitation, estimated, effort, hybrid, pope, no catches, fleet by area, fleet by sex, no selectivity by area,
    no selectivity by sex, changes season, skips years, closed, fleet.seasons, fleet.retention, fleet.released,
    blocks on offsets, deviations on offsets, offset deviations, blocks on natural_mortality, blocks on selectivity,
    blocks on growth, blocks on first_sex_share, M by sex, M by size, M by season, M by area, averages.recruitment,
    averages.sex_ratio, averages.fishing, averages.natural_mortality, averages.durations, averages.selectivity,
    averages.growth, directed, allocation, tier 3, tier 4, beverton_holt, ricker, pools, parts, per_sex, relative,
    bycatch, control_rule, future block on natural_mortality, future block on selectivity, future block on growth,
    future block on offsets, future block on log_mean, future covariate
"""


def test_the_long_sample_has_every_option():
    counts = Counter(feature for seed in range(LONG_SAMPLE) for feature in features(draw(seed)))
    assert [name for name in map(str.strip, FEATURES.split(",")) if counts[name] < 5] == []


@pytest.mark.parametrize("tier", [3, 4])
@pytest.mark.parametrize("level", ["a", "b", "c"])
def test_the_long_sample_has_both_tiers_at_every_status_level(tier, level):
    assert next(seeds_at(tier, level), None) is not None
