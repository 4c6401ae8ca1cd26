"""The animals' life, from ADMB's controls to the native model's tables."""

from __future__ import annotations

import itertools

from gmacs.formats.admb.control_biology import (
    BEFORE_MOLT,
    EMPTY,
    FISHED,
    FREE,
    SCALED,
    UNFISHED,
    MortalityControl,
    SizeProcess,
    year_patterns,
)
from gmacs.formats.admb.dimensions import FROM_MEANS
from gmacs.formats.admb.translation import LOG_ROOT_TWO_PI, PLACE, Table, Translation
from gmacs.spec.size_functions import FORMULAS

_FORMS = ("instantaneous", "continuous", "exploitation", "continuous")
_INCREMENTS = {1: "linear_decline", 4: "power_growth", 5: "two_point_power_growth"}
_DISTRIBUTIONS: dict[int, Table] = {
    3: {"distribution": "gamma"},
    4: {"distribution": "gamma", "of": "size", "tails": "truncated"},
    8: {"distribution": "normal"},
    9: {"distribution": "gamma", "most_classes": 10, "beyond": "truncated"},
    10: {"distribution": "gamma", "most_classes": 10},
    11: {"distribution": "gamma", "of": "size", "tails": "lower_truncated", "most_classes": 10, "beyond": "truncated"},
    12: {"distribution": "gamma", "of": "size", "tails": "lower_truncated", "most_classes": 10},
}
_INDIVIDUAL_SDS = {5: ("rate_sd",), 6: ("asymptotic_size_sd",), 7: ("asymptotic_size_sd", "rate_sd")}
_GROWTH_WALKS = dict.fromkeys((1, 2, 3), "exponential")


def biology(t: Translation) -> Table:
    data, control = t.data, t.control
    tables: Table = {
        "population": {
            "size_breaks": data.size_breaks,
            "sexes": t.sexes,
            "maturity": data.maturities == 2,
            "shells": ("new", "old") if data.shells == 2 else ("any",),
            "terminal_molt": {"maturity": "mature"} if control.general.terminal_molt else None,
            "matures_by": "size_before_molt" if control.general.terminal_molt == BEFORE_MOLT else "size_after_molt",
        },
        "seasons": _seasons(t),
        "weight": _weights(t),
        "spawning": {"season": data.spawning_season, "sexes": _sex_weights(t)},
        "natural_mortality": [
            _mortality(t, each) | {"where": t.where(sex, maturity), PLACE: each.place}
            for (sex, maturity), each in zip(_mortality_groups(t), control.mortality, strict=True)
        ],
        "maturation": [
            _probability(t, each, "logistic_cv") | {"where": t.where(sex)}
            for sex, each in enumerate(control.growth.maturing, 1)
        ],
        "recruitment": _recruitment(t),
    }
    if data.maturities == 1 or control.schedules.functional_maturity:
        tables["maturity"] = [
            {"given": row, "where": t.where(sex)} for sex, row in enumerate(control.schedules.maturity, 1)
        ]
    # With the last general control, females take the males' growth and molting.
    own = 1 if control.general.shared_growth else data.sexes
    for name, translate, processes in (
        ("growth", _growth, control.growth.growth),
        ("molting", _molting, control.growth.molting),
    ):
        tables[name] = [
            translate(t, each, sex) | {"where": t.where(sex if own > 1 else 0)}
            for sex, each in enumerate(processes[:own], 1)
        ]
    if t.equations.old_shells_always_molt and control.general.terminal_molt:
        for entry in tables["molting"]:
            entry["where"] |= t.where(shell=1)
    return tables | _initial(t)


def _seasons(t: Translation) -> list[Table]:
    data = t.data
    durations = zip(*data.durations[: t.years[1] - t.years[0] + 1], strict=True)
    return [
        {
            "name": str(s),
            "processes": [
                "survival",
                *["growth"] * (s == data.growth_season),
                *["recruitment"] * (s == data.recruitment_season),
            ],
            "duration": shares if len(set(shares)) > 1 else shares[0],
            "fishing": _FORMS[code],
            "future_deaths": "from_means" if code == FROM_MEANS else "mean",
        }
        for s, (shares, code) in enumerate(zip(durations, data.season_types, strict=True), 1)
    ]


def _sex_weights(t: Translation) -> dict[str, float]:
    share = t.control.general.male_weight
    return dict(zip(t.sexes, (1, 1) if share < 0 else (share, 1 - share), strict=False))


def _mortality_groups(t: Translation) -> list[tuple[int, int]]:
    return list(itertools.product(range(1, t.data.sexes + 1), range(1, t.data.maturities + 1)))


def _weights(t: Translation) -> list[Table]:
    schedules = t.control.schedules
    return [
        (
            {"curve": "allometric", "coefficient": rows[0][0], "exponent": rows[0][1]}
            if schedules.weight_type == 1
            else t.given(rows)
        )
        | {"where": t.where(*group), PLACE: schedules.place}
        for group, rows in zip(_mortality_groups(t), schedules.weights, strict=True)
    ]


def _mortality(t: Translation, control: MortalityControl) -> Table:
    def name(number: int) -> str | None:
        return t.entry_name("natural_mortality", *_mortality_groups(t)[number - 1]) if number else None

    if control.mirror:
        return {"use": name(control.mirror)}
    levels = [t.estimate(setting) for setting in control.levels]
    table: Table = {"curve": "constant", "value": levels[0]}
    if control.breaks:
        table = {
            "curve": "free",
            "values": levels,
            "from_classes": [1, *control.breaks],
            "cumulative": bool(control.relative),
        }
    table |= t.variation(control.variation) | {"relative_to": name(control.relative), "tracks": name(control.tracks)}
    if control.knots:
        knots = [setting.value for setting in control.knots]
        spline = {"knots": knots, "values": [t.estimate(each) for each in control.heights], "effect": "exponential"}
        table["deviations"] = [spline, *table.get("deviations", [])]
    return table


def _given_by_year(t: Translation, process: SizeProcess, tables: list[object], field: str) -> Table:
    patterns = year_patterns(t.control.time, t.data, process.block_group)
    return t.given([tables[k] for k in patterns[: t.data.last_year - t.data.first_year + 2]], field) | {
        PLACE: process.place
    }


def _growth(t: Translation, process: SizeProcess, sex: int) -> Table:
    classes, own_classes = t.data.classes, t.data.classes_by_sex[sex - 1]
    values = [t.parameter(each, _GROWTH_WALKS) for each in process.parameters]
    table: Table = {"classes": own_classes if own_classes < classes else None, PLACE: process.place}
    if process.kind in _INDIVIDUAL_SDS:
        increment = {"curve": "von_bertalanffy", "asymptotic_size": values[0], "rate": values[1]}
        return table | {
            "distribution": "individual",
            "increment": increment,
            **dict(zip(_INDIVIDUAL_SDS[process.kind], values[2:], strict=True)),
        }
    if curve := _INCREMENTS.get(process.increment):
        table["increment"] = {"curve": curve, **dict(zip(FORMULAS[curve], values[:-1], strict=True))}
    elif values:
        table["increment"] = {"curve": "free", "values": values[:-1]}
    if values:
        table["sd" if process.kind == 8 else "gamma_scale"] = {"curve": "constant", "value": values[-1]}
    if process.kind in _DISTRIBUTIONS:
        return table | _DISTRIBUTIONS[process.kind]
    # The file has a column for each class before the molt. Larger classes than it lists do not grow.
    matrices: list[object] = [
        [[given[j][i] if max(i, j) < own_classes else float(i == j) for j in range(classes)] for i in range(classes)]
        for given in process.given
    ]
    return table | {"classes": None} | _given_by_year(t, process, matrices, "matrix")


def _molting(t: Translation, process: SizeProcess, sex: int) -> Table:
    if t.control.growth.growth[sex - 1].kind == 2 and process.kind != 1:
        raise process.place.error(
            "molt probability: a given size transition matrix includes molting, so expected type 1"
        )
    table = _probability(t, process, "inverse_logistic_cv")
    if process.kind == 3 and t.penalties[8]:
        table["smoothing"] = {"first_difference": t.penalties[8], "of_log": False}
    return table


def _probability(t: Translation, process: SizeProcess, logistic: str) -> Table:
    values = [t.parameter(each, _GROWTH_WALKS) for each in process.parameters]
    if process.kind == 0:
        rows: list[object] = [given[0] + [0.0] * (t.data.classes - len(given[0])) for given in process.given]
        return _given_by_year(t, process, rows, "given")
    if process.kind == 2:
        return {"curve": logistic, "size_50": values[0], "cv": values[1]}
    return {"curve": "free", "values": values} if values else {"curve": "constant", "value": 1}


def _recruitment(t: Translation) -> Table:
    control, general = t.control, t.control.general
    unfished, _, mean, *rest = control.leading
    log_sd, steepness, correlation = rest[2 * t.data.sexes :][:3]
    from_unfished = general.initial == UNFISHED
    table: Table = {
        "log_mean": t.steady(unfished) if from_unfished else t.parameter(mean),
        "per_sex": t.data.sexes == 2,
        "deviations": t.deviations(control.recruitment)
        | {"years": general.recruitment_years, "smoothness": t.penalties[6] if control.recruitment[0].estimated else 0},
        "sizes": [_recruit_sizes(t, sex) for sex in range(1, t.data.sexes + 1)],
        "penalty": {"log_sd": t.steady(log_sd), "correlation": t.steady(correlation)},
    }
    # ADMB takes every later year's bias adjustment from the second year of the ramp.
    first, second = general.bias(t.years[0]), general.bias(t.years[0] + 1)
    if first or second:
        table["bias_ramp"] = {"years": (t.years[0], t.years[0] + 1), "shares": (first, second)}
    if any(general.bias(year) != second for year in range(t.years[0] + 1, t.years[1] + 1)):
        t.warn(
            general.place,
            f"as in ADMB, the bias adjustment of {t.years[0] + 1} ({second:g}) holds for all later years, not the ramp",
        )
    if general.beverton_holt:
        table["penalty"]["stock_recruitment"] = {
            "steepness": t.steady(steepness),
            "log_unfished": None if from_unfished else t.steady(unfished),
            "unfished_biomass": "yearly" if t.data.maturities == 1 else "seasonal",
        }
    if t.data.sexes == 2:
        estimated = control.sex_ratio[0].estimated
        deviations = t.deviations(control.sex_ratio) | {
            "years": general.recruitment_years,
            "centred": estimated,
            "sd": 2 if estimated else None,
        }
        table["first_sex_share"] = {"start": 0.5, "phase": 0, "scale": "logit", "deviations": [deviations]}
        table["sex_ratio_penalty"] = t.penalties[7]
    return table


def _recruit_sizes(t: Translation, sex: int) -> Table:
    control = t.control
    table: Table = {"curve": "gamma", "bins": "truncated"}
    if control.general.tanner_recruit_sizes:
        table = {"curve": "tanner_gamma", "beyond": "accumulated"}
    for name, varying in zip(("mean", "gamma_scale"), control.leading[1 + 2 * sex :], strict=False):
        table[name] = t.parameter(varying) | ({"offset_from": f"recruitment.sizes[male].{name}"} if sex == 2 else {})
    return table | {"classes": control.schedules.recruit_classes[sex - 1], "scaling": "sum", "where": t.where(sex)}


def _initial(t: Translation) -> Table:
    data, general, leading = t.data, t.control.general, t.control.leading
    own, kind = leading[6 + 2 * data.sexes :], general.initial
    groups = list(itertools.product(*(range(1, count + 1) for count in (data.sexes, data.maturities, data.shells))))
    if kind in (FREE, SCALED):
        logs: list[object] = [t.steady(each) | ({"square_penalty": 1} if kind == SCALED else {}) for each in own]
        if kind == SCALED:
            logs.insert(general.reference_class - 1, {"start": 0, "phase": 0})
        smoothing = {"first_difference": t.penalties[10]} if t.penalties[10] else None
        numbers = [
            {
                "curve": "free",
                "log_values": logs[k * data.classes : (k + 1) * data.classes],
                "where": t.where(*group),
                "smoothing": smoothing,
            }
            for k, group in enumerate(groups)
        ]
        return {
            "initial": {
                "kind": "numbers",
                "numbers": numbers,
                "log_total": t.steady(leading[1]) if kind == SCALED else None,
            }
        }

    initial: Table = {"kind": "empty"} if kind == EMPTY else {"log_recruitment": "recruitment.log_mean"}
    if kind == FISHED:
        fishing = {
            name: t.steady(each)
            for name, each, fleet in zip(data.fleets, own, t.control.fishing, strict=True)
            if fleet.events
        }
        initial = {"log_recruitment": t.steady(leading[1]), "fishing": fishing}
        if any(each["start"] or each["phase"] for each in fishing.values()):
            message = "the initial fishing mortalities are applied here; ADMB reads them and starts unfished"
            t.warn(own[0].setting.place, f"{message}, so its results will differ")
    if kind != EMPTY and data.sexes == 2:
        t.warn(
            general.place,
            "as in ADMB, the initial recruitment is that of both sexes together, though later recruitment is for each",
        )
    if kind != EMPTY and general.equilibrium_years < 100:
        t.warn(general.place, f"equilibria are exact here; ADMB stops after {general.equilibrium_years} years")
    # ADMB's smoothness penalty on initial numbers keeps its constant when there are none.
    return {"initial": initial, "constant": t.penalties[10] * len(groups) * (data.classes - 1) * LOG_ROOT_TWO_PI}
