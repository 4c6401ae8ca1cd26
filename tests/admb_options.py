"""The options of ADMB GMACS, each as a change to the made-up stock.

ADMB computes those of OPTIONS rightly. It miscomputes or cannot run those of CORRECTED, so each has
a twin: the same model, said through options that ADMB does compute.
"""

import csv
import math
import statistics
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc

from admb_folder import (
    BASE,
    BREAKS,
    COVARIATES,
    EVERY_YEAR,
    FIRST,
    FOUR_YEARS,
    GROWTH,
    LAST,
    MIDDLE,
    MOLTING,
    ONE_YEAR,
    POT,
    SIZES,
    SURVEY,
    TRAWL,
    TWO_BLOCKS,
    YEARS,
    Curve,
    Mortality,
    P,
    Process,
    curve,
    held,
    positive,
    wobble,
)
from stocks import ROOT

VALUES = ROOT / "tests" / "formats" / "admb" / "admb_values.csv"
COMPONENTS = ("catch", "index", "composition", "recruitment", "growth", "priors", "penalties")


def recorded():
    with VALUES.open() as file:
        return {row.pop("variant"): {name: float(x) for name, x in row.items()} for row in csv.DictReader(file)}


def gear(field, sex, fleet, new):
    table = [list(curves) for curves in BASE[field]]
    table[sex][fleet] = new
    return {field: table}


def selectivity(new, fleet=0, sex=0):
    return gear("selectivity", sex, fleet, new)


def retention(new):
    return gear("retention", 0, 0, new)


def given(row):
    return Curve(11, given=(row,) * 9)


def given_by_year(rows):
    *earlier, last = rows
    return Curve(11, given=(*earlier, last, last))


def first(field, **changes):
    return {field: (replace(BASE[field][0], **changes), *BASE[field][1:])}


def second(field, **changes):
    return {field: (BASE[field][0], replace(BASE[field][1], **changes), *BASE[field][2:])}


def also(field, *series):
    return {field: (*BASE[field], *series)}


def joined(male=None, female=None, **both):
    parts = (
        replace(SURVEY, join=2, **both, **male or {}),
        replace(SURVEY, sex=2, join=2, size=30, **both, **female or {}),
    )
    return {"compositions": (replace(POT, kind=1, join=1), *parts)}


def blocks(line, *values, relative=0, group=TWO_BLOCKS):
    return replace(line, group=group, relative=relative, extra=tuple(replace(line, start=x) for x in values))


def linked(line, link, *coefficients, years=EVERY_YEAR, bounds=(-5, 5)):
    extra = tuple(P(x, *bounds) for x in coefficients)
    return replace(line, link=link, treatment=1 if len(extra) == 1 else 2, years=years, extra=extra)


def standardised(year, start=FIRST, end=LAST):
    values = COVARIATES[0][start - FIRST : end - FIRST + 1]
    return (COVARIATES[0][year - FIRST] - statistics.mean(values)) / statistics.pstdev(values)


def walking(line, code):
    return replace(line, walk=code, years=MIDDLE)


def walked(line, change, skip=0, summed=False):
    """The blocks that equal a walk, whose deviations come after `skip` others."""
    steps = [wobble(f"par_devs[{skip + k}]0") for k in range(1, 5)]
    return blocks(line, *map(change, accumulate(steps) if summed else steps), group=FOUR_YEARS)


BASE_M = (P(0.2),), (P(0.23),)


def mortality(male=BASE_M[0], female=BASE_M[1]):
    return {"mortality": [each if isinstance(each, Mortality) else Mortality(each) for each in (male, female)]}


def growth(kind, increment, *lines):
    return {"growth": (Process(kind, tuple(x if isinstance(x, P) else P(x) for x in lines), increment), GROWTH[1])}


def molting(process):
    return {"molting": (process, MOLTING[1])}


def maturing(process):
    return {"maturities": 2, "maturing": (process, BASE["maturing"][1])}


def matrix(stay):
    """As in the file, a column for each class before the molt."""
    shares = [stay, 0.7 * (1 - stay), 0.3 * (1 - stay)]
    return tuple(
        [round(sum(x for k, x in enumerate(shares) if min(i + k, 5) == j), 6) for i in range(6)] for j in range(6)
    )


def gamma_matrix(intercept):
    """The base stock's kind of male growth."""
    rows = [
        np.diff([0, *gammainc((intercept - 0.05 * x) / 1.5, np.maximum(np.array(BREAKS[1:-1]) - x, 0) / 1.5), 1])
        for x in SIZES
    ]
    return tuple(np.transpose(rows).tolist())


def logistic(middle, spread):
    return [1 / (1 + math.exp((middle - x) / spread)) for x in SIZES]


def flat_dome(x, width, peak, second_width, second_peak):
    rising, falling = (1 / (1 + math.exp(5 * gap)) for gap in (x - peak, second_peak - x))
    ascent, descent = (math.exp(-0.5 * z**2) for z in ((x - peak) / width, (x - second_peak) / second_width))
    return (1 - rising * (1 - ascent)) * (1 - falling * (1 - descent))


UNFISHED = {"initial": 0, "r0": P(7.5), "r_mean": held(7)}
INCREMENTS = ((70, 1, 12, 0.1), (95, 1, 10.5, 0.2), (75, 2, 9, 0.15))
TAGS = ((64, 1, 78, 1, 1, 1, 2003, 4), (72, 1, 104, 3, 1, 3, 2005, 2), (81, 2, 88, 2, 1, 2, 2007, 5))
TAG_CLASSES = ((1, 1, 2, 1, 1, 1, 2003, 4), (2, 1, 5, 3, 2, 3, 2005, 2))
SPLINE = (*(positive(x, phase=-1) for x in (70, 90, 110)), 0.2, 0.7, 0.9)
BY_CLASS = (0.9, 0.95, 0.8, 0.6, 0.4, 0.2)
GROWTH_BLOCKS = growth(3, 1, blocks(P(16), 14, 18), 0.05, 1.5)
KNOTS = tuple(P(x, 0, 3000, phase=-1) for x in (2002, 2004, 2007))
M_BLOCKS = (blocks(P(0.2), 0.4, 0.1),)
SELECTIVITY_BLOCKS = selectivity(curve(2, blocks(positive(92), 85, 97), 6))
SMALL_FEMALES = {"female_classes": 5, "compositions": (*BASE["compositions"][:2], replace(SURVEY, sex=2, bins=5))}
RECRUIT_LOGS = {"bounds": (0.01, 5000)}

OPTIONS = {
    "base": {},
    # Structure
    "one sex": {"sexes": 1},
    "shell condition": {"shells": 2},
    "maturity": {"maturities": 2},
    "terminal molt": {"maturities": 2, "terminal_molt": 1},
    "terminal molt and shell": {"maturities": 2, "shells": 2, "terminal_molt": 1},
    "functional maturity": {"maturities": 2, "functional_maturity": 1},
    "fewer female classes": SMALL_FEMALES | UNFISHED,
    "growth before recruitment": {"seasons": (4, 1, 3)},
    "recruitment before growth": {"seasons": (1, 3, 2)},
    "durations by year": {"durations": [(0.1 + k / 20, 0, 0.4, round(0.5 - k / 20, 2)) for k in range(8)]},
    "continuous fishing": {"season_types": (1, 1, 1, 1), "durations": [(0.2, 0.1, 0.4, 0.3)]},
    "headed data": {"headed": 1, **first("compositions", size=60)},
    "retrospective": {"peel": 2},
    "lambda": {"lam": 0.6},
    "allometric weight": {"weight_type": 1},
    "weight by year": {"weight_type": 3},
    # The first year, and recruitment
    "unfished start": UNFISHED,
    "unfished start with partitions": UNFISHED | {"maturities": 2, "shells": 2, "terminal_molt": 1},
    "equilibrium start": {"initial": 1, "r_initial": P(7.8), "initial_lines": [held(0)] * 3},
    "scaled start": {"initial": 3, "r_initial": P(8.5), "reference_class": 3},
    "empty start": {"initial": 5, **{name: tuple(replace(each, years=YEARS[3:]) for each in BASE[name])
                                     for name in ("catches", "indices", "compositions")}},
    "recruitment years": {"recruit_years": (2003, 2007)},
    "no recruitment deviations": {"recruit_phase": -1},
    "fixed sex ratio": {"sex_ratio_phase": -1, "sex_ratio": 0.6},
    "fixed sex ratio from unfished": UNFISHED | {"sex_ratio_phase": -1, "sex_ratio": 0.6},
    "recruitment sd": {"sigma_r": P(-0.2)},
    "recruitment correlation": {"rho": P(0.4, 0, 1)},
    "bias ramp": {"ramp": (2000, 2004, 2006, 2008)},
    "Beverton-Holt": UNFISHED | {"beverton_holt": 1, "steepness": P(0.6, 0.2, 1), "rho": held(0.2)},
    "Beverton-Holt with shell": {"beverton_holt": 1, "shells": 2},
    "recruit classes": {"recruit_classes": (4, 2)},
    "Tanner recruit sizes": {"tanner_sizes": 1, "recruit_mean": P(40), "recruit_scale": P(4)},
    "recruitment blocks": {"r_mean": replace(P(7), group=TWO_BLOCKS, extra=(P(600, 1, 5000), P(1500, 1, 5000)))},
    "relative recruitment blocks": {"r_mean": blocks(P(7, 0.1), 0.95, 1.03, relative=1)},
    "recruitment covariate": {"r_mean": linked(P(7), 1, 1.2, **RECRUIT_LOGS)},
    "recruitment walk": {"r_mean": walking(P(7), 11)},
    # Kept above B_MSY, where ADMB's OFL does not depend on its ten iterations of the control rule.
    "multiplying recruitment deviations": {"r_mean": walking(P(7), 2), "averages": {"recruitment": (2003, 2006)}},
    # Growth, molting and maturation
    "growth matrix": {"growth": (Process(1, given=matrix(0.2)), GROWTH[1])},
    "size transition matrix": {"growth": (Process(2, given=matrix(0.4)), GROWTH[1]), **molting(Process(1))},
    "gamma size": growth(4, 1, 16, 0.05, 0.4),
    "gamma size with fewer classes": SMALL_FEMALES | UNFISHED | {"growth": growth(4, 1, 16, 0.05, 0.4)["growth"][::-1]},
    "normal growth": growth(8, 1, 16, 0.05, 4),
    "increments by class": growth(3, 2, 14, 13, 13.5, 11, 10, 8, 1.5),
    "increments by class, type 3": growth(3, 3, 14, 13, 12, 11, 10, 8, 1.5),
    "power growth": growth(3, 4, 0.55, 0.905, 0.3),
    "two-point growth": growth(3, 5, 60, 72, 110, 121, 1.5),
    "growth blocks": GROWTH_BLOCKS,
    "relative growth blocks": growth(3, 1, blocks(P(16), -0.1, 0.1, relative=1), 0.05, 1.5),
    "power growth blocks": growth(3, 4, 0.55, 0.905, blocks(P(0.3), -0.5, 0.8, relative=1)),
    "power growth covariate": growth(3, 4, 0.55, 0.905, linked(P(0.3), 1, 0.4)),
    "growth covariates": growth(3, 1, linked(P(16), 3, 0.05, -0.01, 0.03, years=MIDDLE), 0.05, 1.5),
    "shared growth": {"shared_growth": 1, "growth": (GROWTH[0], replace(GROWTH[1], lines=(held(9), held(0), held(1)))),
                      "molting": (MOLTING[0], Process(2, (held(50), held(1))))},
    "constant molting": molting(Process(1)),
    "molting blocks": molting(Process(2, (blocks(P(105), 95, 110), P(0.1)))),
    "molting covariate": molting(Process(2, (linked(P(105), 1, 4), P(0.1)))),
    "given maturation blocks": maturing(Process(0, group=MIDDLE, given=(BY_CLASS[::-1], (0.1, 0.2, 0.3, 0.5, 1, 1)))),
    # Natural mortality
    "M offset": mortality(female=Mortality((P(0.3),), relative_to=1)),
    "M mirror": mortality(M_BLOCKS, Mortality(mirror=1)),
    "M by size": mortality(Mortality((P(0.3), P(0.2), P(0.4)), breaks=(3, 5))),
    "M offset by size": mortality(M_BLOCKS, Mortality((P(0.3), P(-0.2), P(0.4)), relative_to=1, breaks=(3, 5))),
    "M blocks": mortality(M_BLOCKS),
    "M blocks by size": mortality(Mortality((*M_BLOCKS, P(0.3)), breaks=(4,))),
    "M offset with blocks": mortality(female=Mortality((blocks(P(0.3), 0.4, 0.1),), relative_to=1)),
    "relative M blocks": mortality((blocks(P(0.2), 0.4, -0.3, relative=1),)),
    "M changes mirrored": mortality(M_BLOCKS, Mortality((P(0.3),), tracks=1)),
    "M spline": mortality(Mortality((P(0.2), *KNOTS, P(0.1), P(-0.3), P(0.4)), knots=3)),
    "M covariate, added": mortality((linked(P(0.2), 1, 0.03),)),
    "M covariate, multiplied": mortality((linked(P(0.2), 2, math.copysign(0.8, standardised(2003)), years=ONE_YEAR),)),
    "M covariates, exponential": mortality(female=(linked(P(0.23), 3, 0.1, -0.05, 0.2),)),
    "M by maturity": {"maturities": 2, "mortality": [Mortality((P(0.2),)), Mortality((P(0.4),), relative_to=1),
                                                     Mortality((P(0.25),)), Mortality(mirror=2)]},
    **{f"M walk {code}": mortality((walking(P(0.8 if code % 10 == 1 else 0.2), code),)) for code in (1, 3, 11, 13)},
    # Selectivity and retention
    "selectivity 0": selectivity(curve(0, *BY_CLASS)),
    "selectivity 1": selectivity(curve(1, 0.1, 0.4, 0.8, extra=3)),
    "selectivity 3": selectivity(curve(3, 90, 105)),
    "selectivity 4": selectivity(curve(4, 12, 96, 25)),
    "selectivity 5": selectivity(Curve(5), fleet=1, sex=1),
    "selectivity 6": selectivity(Curve(6), fleet=2),
    "selectivity 8": selectivity(curve(8, 110, 0.1, 0.2, 0.5, extra=2)),
    "selectivity 9": selectivity(curve(9, *SPLINE, extra=3)),
    "selectivity 10": selectivity(curve(10, 0.2)),
    "selectivity 11": selectivity(Curve(11, given=[[round(x, 3) for x in logistic(85 + k, 7)] for k in range(9)])),
    "selectivity 12": selectivity(curve(12, *SPLINE, extra=3)),
    "selectivity 13": selectivity(curve(13, 0.4, 72, 4, 100, 5)),
    "selectivity 14": selectivity(curve(14, 15, 100)),
    "selectivity mirror": selectivity(Curve(-1), fleet=1),
    "selectivity of both sexes": {"sex_specific": (1, 1, 0), **selectivity(Curve(2), fleet=2, sex=1)},
    "selectivity within another": {"within": (0, 3, 0)},
    "selectivity within a nested one": {"within": (0, 1, 2)},
    "largest class is one": selectivity(curve(2, 100, 9, largest_is_one=1)),
    "one class is one": selectivity(curve(0, *BY_CLASS, one_at=2)),
    "selectivity blocks": SELECTIVITY_BLOCKS,
    "smoothed selectivity blocks": selectivity(curve(0, blocks(positive(0.9), 0.3, 0.5), *BY_CLASS[1:])),
    "relative selectivity blocks": selectivity(curve(2, blocks(positive(92), 0.98, 1.01, relative=1), 6)),
    "selectivity covariate": selectivity(curve(2, linked(positive(92), 1, 0.04, years=MIDDLE), 6)),
    "selectivity covariates, exponential": selectivity(
        curve(2, 92, linked(positive(6), 3, 0.1, -0.05, 0.1, years=MIDDLE))),
    "retention 3": retention(curve(3, 98, 108)),
    "retention 6": retention(Curve(6)) | {"catches": BASE["catches"][:1] + BASE["catches"][2:]},
    "retention 11": retention(given((0, 0, 0.1, 0.5, 0.9, 1))),
    "retention blocks": retention(curve(2, blocks(positive(100), 96, 104), 3)),
    "retention mirror": gear("retention", 0, 1, Curve(-1)),
    "retention asymptote": retention(curve(2, 100, 3, 0.9, asymptote=1)),
    "retention flag off": retention(curve(2, 100, 3, retains=0)),
    "female retention": gear("retention", 1, 0, curve(2, 105, 4)),
    # Catches and fishing mortality
    "total catch": first("catches", kind=0),
    "catch in numbers": first("catches", units=2),
    "catch multiplier": first("catches", multiplier=1.5),
    "catch emphasis": first("catches", weight=3),
    "years without catch": {"catches": (*BASE["catches"][:3], replace(TRAWL, sex=0, years=(2002, 2005, 2008)))},
    "two fishing seasons": also("catches", replace(TRAWL, season=4, level=5)),
    "discard mortality by year": {"catches": (*BASE["catches"][:3], replace(TRAWL, sex=0, handling=(0.8, 0.5)))},
    "catch from effort": second("catches", effort=3, effort_only=(2002, 2003)),
    "catch of both sexes from effort": {
        "catches": (*BASE["catches"][:3], replace(TRAWL, sex=0, effort=3, effort_only=(2002, 2003)))},
    "catch outside the years": first("catches", years=range(1999, 2009)),
    "fixed fishing": {"f_phases": (-1, -1)},
    "mean F penalty": {"penalties": BASE["penalties"] | {2: 1.5}},
    "F deviation penalties": {"f_weights": (1, 3, 0.5, 2), "penalties": BASE["penalties"] | {11: 1.5, 12: 0.7}},
    # Indices
    "index in numbers": first("indices", units=2),
    "index of retained": also("indices", replace(POT, kind=1)),
    "index timing": also("indices", replace(POT, timing=0.5), replace(TRAWL, timing=0.3)),
    "index of mature by size": first("indices", maturity=1),
    "indices by maturity": {"maturities": 2,
                            **also("indices", *(replace(TRAWL, maturity=k, timing=0.5) for k in (1, 2)))},
    "index of the next year": first("indices", years=range(FIRST, LAST + 2)),
    "index weights": first("indices", lam=2, weight=0.5),
    "catchability mirror": {"indices": (replace(SURVEY, q=P(0.7, 0, 5)), replace(SURVEY, sex=2, q=1))},
    "catchability blocks": first("indices", q=blocks(P(0.9, 0, 5), 0.6, 1.2)),
    "catchability covariate": first("indices", q=linked(P(0.9, 0, 5), 3, 0.2)),
    "catchability walk": first("indices", q=walking(P(0.9, 0, 5), 13)),
    "additional CV mirror": {"indices": (replace(SURVEY, cv=positive(0.3)), replace(SURVEY, sex=2, cv=1))},
    "additional CV of another index": {"indices": (replace(SURVEY, cv=positive(0.3)), replace(SURVEY, sex=2, cv_of=1))},
    "additional CV blocks": second("indices", cv=blocks(positive(0.1, prior=(0, 1e-4, 500)), 0.3, 0.05)),
    # Compositions
    **{f"likelihood {code}": first("compositions", likelihood=code) for code in (0, 2, 5, 6)},
    **{f"tails {code}": first("compositions", likelihood=code, tail=0.1) for code in (1, 2)},
    "composition weights": first("compositions", lam=0.5, weight=2),
    "composition of discards": also("compositions", replace(POT, kind=2), replace(TRAWL, sex=0)),
    "composition of rare discards": retention(curve(2, 80, 1)) | also("compositions", replace(POT, kind=2)) | {
        "catches": BASE["catches"][:1] + BASE["catches"][2:]},
    "composition as a survey": first("compositions", prediction=2),
    "composition by shell": {"shells": 2, **also("compositions", replace(SURVEY, shell=2))},
    "composition by maturity": {"maturities": 2, **also("compositions", replace(TRAWL, maturity=2))},
    "composition of the next year": second("compositions", years=range(FIRST, LAST + 2)),
    "joined compositions": joined(),
    "joined compositions with tails": joined(tail=0.1, likelihood=2),
    "joined compositions with catchability": joined({"q_of": 1}, {"q_of": 2}) | first("indices", q=P(0.5, 0, 5)),
    # Growth data
    "lognormal increments": {"growth_type": 1, "growth_rows": INCREMENTS},
    "gamma increments": {"growth_type": 4, "growth_rows": INCREMENTS},
    "tags by size": {"growth_type": 2, "growth_rows": TAGS, "tag_weight": 0.5},
    "tags by class": {"growth_type": 3, "growth_rows": TAG_CLASSES, **GROWTH_BLOCKS},
    # Priors
    **{f"{name} prior": mortality((P(0.2, 0.05, 1, prior),)) | first("indices", q=P(0.9, 0.1, 5, prior))
       for name, prior in (("normal", (1, 0.3, 0.1)), ("lognormal", (2, 0.3, 0.4)), ("beta", (3, 2, 3)),
                           ("gamma", (4, 3, 8)))},
    "selectivity priors": selectivity(curve(3, positive(90, prior=(1, 85, 4)), positive(105, prior=(2, 100, 0.1)))),
    "power growth prior": growth(3, 4, 0.55, 0.905, P(0.3, prior=(1, 0.1, 0.5))),
    "sample size prior": first("compositions", vn=positive(1.2, prior=(1, 1.5, 2))),
    "maximum phase": {"last_phase": 1, **mortality((P(0.2, prior=(1, 0.3, 0.1), phase=2),))},
    # Management
    "tier 4": {"tier": 4, "rule": (0.1, 0.25, 0.8, 0.75)},
    "tier 4 with two directed fleets": {"tier": 4, "directed": (1, 1, 0)},
    "two directed fleets": {"directed": (1, 1, 0)},
    "target": {"spr": 0.5},
    "sloping rule": {"spr": 0.7, "rule": (0.2, 0.3, 1, 0.8)},
    "closed fishery": {"spr": 0.8, "rule": (0.2, 0.9, 1, 0.8)},
    "averaged years": SELECTIVITY_BLOCKS | GROWTH_BLOCKS | mortality(M_BLOCKS) | {
        "durations": [(0.1 + k / 20, 0, 0.4, round(0.5 - k / 20, 2)) for k in range(8)],
        "averages": {"recruitment": (2002, 2006), "sex_ratio": (2003, 2005), "fishing": (2004, 2007),
                     "mortality": (2002, 2007), "durations": (2002, 2004), "growth": 2004,
                     "selectivity": (2003, 2007)}},
}  # fmt: skip


class Corrected(NamedTuple):
    changes: dict
    twin: dict
    warning: str | None


def _selectivity_walk(code, change):
    line = positive(92)
    return Corrected(
        selectivity(curve(2, walking(line, code), 6)), selectivity(curve(2, walked(line, change), 6)), "deviations"
    )


def _partitions(pointer):
    groups = [Mortality((P(x),)) for x in (0.2, 0.3, 0.25)]
    return {"maturities": 2, "shells": 2, "terminal_molt": 1, "mortality": [*groups, pointer]}


CORRECTED = {
    "selectivity walk 1": _selectivity_walk(1, lambda step: 92 ** math.exp(step)),
    "selectivity walk 2": _selectivity_walk(2, lambda step: 92 * math.exp(step)),
    "selectivity 7": Corrected(
        selectivity(curve(7, 10, 84, 15, 102)),
        selectivity(given([flat_dome(x, 10, 84, 15, 102) for x in SIZES])),
        "peak",
    ),
    "mirror of a later fleet": Corrected(selectivity(Curve(-2)), selectivity(curve(2, 85, 9)), "later fleet"),
    "asymptote of another curve": Corrected(
        retention(curve(10, 0.2, 0.8, asymptote=1)),
        retention(given([0.8 / (1 + math.exp(0.2 * (115 - x)) / 999) for x in SIZES])),
        "maximum",
    ),
    "growth walk": Corrected(
        growth(3, 1, walking(P(16), 1), 0.05, 1.5),
        growth(3, 1, walked(P(16), lambda step: 16 * math.exp(step)), 0.05, 1.5),
        "deviations",
    ),
    "female M walk": Corrected(
        mortality(female=(walking(P(0.23), 13),)),
        mortality(female=(walked(P(0.23), lambda step: 0.23 * math.exp(step), summed=True),)),
        "deviations",
    ),
    "second catchability walk": Corrected(
        mortality((walking(P(0.2), 3),)) | first("indices", q=walking(P(0.9), 1)),
        mortality((walking(P(0.2), 3),)) | first("indices", q=walked(P(0.9), lambda step: 0.9 + step, skip=4)),
        "deviations",
    ),
    "multiplying walk": Corrected(
        second("indices", cv=walking(positive(0.1), 12)),
        second("indices", cv=walked(positive(0.1), lambda step: 0.1**step, summed=True)),
        "deviations",
    ),
    "additional CV covariate": Corrected(
        first("indices", cv=linked(positive(0.1), 1, 0.4, years=ONE_YEAR)),
        first("indices", cv=blocks(positive(0.1), 0.1 * math.exp(0.4 * standardised(2003)), group=ONE_YEAR)),
        "logarithm",
    ),
    "M pointer with shell condition": Corrected(
        _partitions(Mortality(mirror=2)), _partitions(Mortality((P(0.3),))), "another group"
    ),
    "growth matrix blocks": Corrected(
        {"growth": (Process(1, group=MIDDLE, given=gamma_matrix(16) + gamma_matrix(12)), GROWTH[1])},
        growth(3, 1, blocks(P(16), 12, group=MIDDLE), 0.05, 1.5),
        "given matrix",
    ),
    "shared growth with constant molting": Corrected(
        {"shared_growth": 1, "molting": (MOLTING[0], Process(1))},
        {"growth": (GROWTH[0],) * 2, "molting": (MOLTING[0],) * 2},
        "females",
    ),
    "selectivity covariate from the first year": Corrected(
        selectivity(curve(2, linked(positive(92), 1, 0.04), 6)),
        selectivity(given_by_year(logistic(92 * math.exp(0.04 * standardised(year)), 6) for year in YEARS)),
        "first year",
    ),
    "catchability after several covariates": Corrected(
        first("indices", q=linked(P(0.9), 1, 0.1, 0, 0, years=ONE_YEAR)),
        first("indices", q=blocks(P(0.9), 0.9 + 0.1 * standardised(2003, 2002, 2006), group=ONE_YEAR)),
        "several covariates",
    ),
    "M after several covariates": Corrected(
        mortality((linked(P(0.2), 1, 0.05, 0, 0, years=ONE_YEAR),)),
        mortality((blocks(P(0.2), 0.2 + 0.05 * standardised(2003, 2002, 2006), group=ONE_YEAR),)),
        "several covariates",
    ),
    "M spline with blocks": Corrected(
        mortality(Mortality((M_BLOCKS[0], *KNOTS, P(0), P(0), P(0)), knots=3)), mortality(M_BLOCKS), "spline"
    ),
    "joined compositions apart": Corrected(
        {"compositions": tuple(joined()["compositions"][k] for k in (1, 0, 2))}, joined(), "side by side"
    ),
    "given molting": Corrected(
        molting(Process(0, group=MIDDLE, given=tuple([1 - x for x in logistic(k, k / 10)] for k in (100, 90)))),
        molting(Process(2, (blocks(P(100), 90, group=MIDDLE), P(0.1)))),
        None,  # ADMB never finishes reading it
    ),
    "free molting": Corrected(
        molting(Process(3, tuple(P(1 - x) for x in logistic(100, 10)))),
        molting(Process(2, (P(100), P(0.1)))),
        "miscomputes",
    ),
    "constant maturation": Corrected(maturing(Process(1)), maturing(Process(0, given=((1,) * 6,))), "miscomputes"),
    "logistic maturation": Corrected(
        maturing(Process(2, (P(90), P(0.1)))), maturing(Process(0, given=(logistic(90, 9),))), "miscomputes"
    ),
    "free maturation": Corrected(
        maturing(Process(3, tuple(map(P, BY_CLASS)))), maturing(Process(0, given=(BY_CLASS,))), "miscomputes"
    ),
    "shell without terminal molt": Corrected(
        UNFISHED | {"maturities": 2, "shells": 2}, UNFISHED | {"maturities": 2}, "recruits twice"
    ),
}
# ADMB integrates these with nodes and weights of five digits.
ROUGH = {
    "individual rate": growth(5, 0, 150, 0.2, 0.3),
    "individual asymptotic size": growth(6, 0, 150, 0.2, 0.1),
    "individual rate and size": growth(7, 0, 150, 0.2, 0.1, 0.2),
}
RECORDED = OPTIONS | ROUGH | {f"twin of {name}": each.twin for name, each in CORRECTED.items()}
