"""A small fished stock, worked out with matrices from the equations, beside the same stock as a model."""

import numpy as np
from scipy.optimize import brentq

import gmacs
from models import BREAKS, SIZES, YEARS, bare, catch_rows

M, DISCARD_MORTALITY, RECRUITS, PAST_F, BYCATCH_F = 0.25, 0.2, 1000.0, 0.3, 0.02
GROWTH = 0.3 * np.eye(6) + 0.5 * np.eye(6, k=1) + 0.2 * np.eye(6, k=2)
GROWTH[:, -1] += 1 - GROWTH.sum(axis=1)
ARRIVALS = np.array([0.7, 0.3, 0, 0, 0, 0])
WEIGHT = 1e-6 * SIZES**3
MATURE = np.array([0, 0.1, 0.5, 0.9, 1, 1])
SELECTED = np.array([0.05, 0.2, 0.6, 0.9, 1, 1])
RETAINED = np.array([0, 0, 0.3, 0.9, 1, 1])


def document(management=None, recruitment=None):
    """Spawning comes after a year's fishing, and before growth and recruitment."""
    return bare(
        population={"size_breaks": BREAKS.tolist()},
        seasons=[
            {"name": "year", "duration": 1},
            {"name": "end", "duration": 0, "processes": ["growth", "recruitment"]},
        ],
        spawning={"season": "end"},
        maturity={"given": MATURE.tolist()},
        natural_mortality=M,
        growth={"matrix": GROWTH.tolist()},
        recruitment={"log_mean": np.log(RECRUITS), "sizes": {"given": ARRIVALS.tolist()}} | (recruitment or {}),
        fleets={
            "pot": {
                "selectivity": {"given": SELECTED.tolist()},
                "retention": {"given": RETAINED.tolist()},
                "discard_mortality": DISCARD_MORTALITY,
                "fishing": {"log_mean": np.log(PAST_F)},
            },
            "trawl": {"retention": 0, "discard_mortality": 1, "fishing": {"log_mean": np.log(BYCATCH_F)}},
        },
        data={"catch": catch_rows() + catch_rows(series="bycatch", fleet="trawl", kind="discarded")},
        management={"directed": ["pot"]} | (management or {}),
    )


def year(numbers, rate, recruits=RECRUITS, bycatch=BYCATCH_F):
    """Next year's numbers, spawning biomass, and dead and retained catch."""
    fishing = rate * SELECTED * (RETAINED + (1 - RETAINED) * DISCARD_MORTALITY) + bycatch
    total = M + fishing
    exposed, left = WEIGHT * numbers * (1 - np.exp(-total)) / total, numbers * np.exp(-total)
    return (
        left @ GROWTH + recruits * ARRIVALS,
        left @ (WEIGHT * MATURE),
        exposed @ fishing,
        rate * exposed @ (SELECTED * RETAINED),
    )


def settled(rate, recruits=RECRUITS, bycatch=BYCATCH_F):
    """By a long projection."""
    numbers = np.zeros(6)
    for _ in range(200):
        numbers, *outcome = year(numbers, rate, recruits, bycatch)
    return numbers, *outcome


def history(rate=PAST_F):
    """Numbers at the start of each year, and of the one after, from an unfished start; and spawning biomass."""
    numbers, biomass = [settled(0, bycatch=0)[0]], []
    for _ in YEARS:
        after, spawning, *_ = year(numbers[-1], rate)
        numbers.append(after)
        biomass.append(spawning)
    return numbers, biomass


UNFISHED = settled(0, bycatch=0)[1]
F_35 = brentq(lambda rate: settled(rate)[1] - 0.35 * UNFISHED, 0, 20, xtol=1e-13)


def f_ofl(numbers, f_msy=F_35, b_msy=0.35 * UNFISHED, alpha=0.1, beta=0.25):
    def status(rate):
        return year(numbers, rate)[1] / b_msy

    if status(f_msy) > 1:
        return f_msy
    if status(0) <= beta:
        return 0
    return brentq(lambda rate: f_msy * (status(rate) - alpha) / (1 - alpha) - rate, 0, f_msy, xtol=1e-13)


def projected(plan, changed=None, **options):
    changed = changed or document()
    changed["management"] |= {"projection": {"years": 6} | plan}
    return gmacs.project(gmacs.Model.from_dict(changed), workers=1, **options)


def course(analysis, quantity, strategy=None, column="mean"):
    table = analysis.table("projection")
    chosen = table[(table["quantity"] == quantity) & (table["strategy"] == (strategy or table["strategy"][0]))]
    return chosen[column].to_numpy()
