"""projections_output.dat: the projection file's strategies, run from the estimates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from gmacs.core.inputs import Array
from gmacs.formats.admb.outputs.draws import LIMITS, future_catches
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import frame, joined, numbers
from gmacs.management.control_rule import ControlRule
from gmacs.management.projection import Projector
from gmacs.spec.management import Management

_RECRUITMENT_CODES = {"resample": 1, "ricker": 2, "beverton_holt": 3, "mean": 4}


def projections_report(run: Run, seed: int) -> str:
    state, fleets = run.state, run.data.fleets
    plan = (state.spec.management or Management()).projection
    rule = ControlRule(state.problem, state.core)
    points, _ = rule.quantities(state.x)
    projector = Projector(rule, plan, as_admb=True)
    averages = run.assessment.projection.management["projection"]["averages"]
    spans = [year for name in ("natural_mortality", "durations", "sex_ratio", "selectivity") for year in averages[name]]
    results = {
        "avgR": [points.get(f"mean_recruits[{sex}]", 0) for sex in ("male", "female")],
        "B_100": points["unfished_ssb"],
        "B_MSY": points["bmsy"],
        "Depl": points["b_over_bmsy"],
        "C_OFL": points["ofl"],
        "F_MSY": [points.get(f"fmsy[{fleet}]", 0) for fleet in fleets],
        "F_OFL": [points.get(f"fofl[{fleet}]", 0) for fleet in fleets],
    }
    first = run.data.first_year
    return joined(
        [
            run.heading,
            f"Projection_type: {3 if plan.of_fmsy else 2 if plan.relative else 1}",
            f"SR_relationship: {_RECRUITMENT_CODES[projector.recruitment.method]}",
            f"HCR_type: {plan.control_rule:d}",
            f"State_HCR_type: {plan.state_harvest is not None:d}",
            *frame(
                "settings",
                "Year_for_growth M_yr_1 M_yr_2 Mprop_yr_1 Mprop_yr_2 Sexr_yr_1 Sexr_yr_2 Sel_yr_1 Sel_y2",
                [numbers([averages["growth"], *spans])],
            ),
            *(f"{name}: {numbers(np.array(values))}" for name, values in results.items()),
            *frame("calc_ssb", "year value", _by_year("", first, state.ssb)),
            *frame("recruits", "year value", _by_year("", first, state.core.recruits().sum(axis=1))),
            f"Fave: {numbers(rule.outlook.yearly_rates(np.ones(len(fleets))).by_fleet)}",
            *frame("projections", "replicate strategy type year value", _futures(run, projector, seed)),
        ]
    )


def _by_year(label: str, first_year: int, values: Iterable[float]) -> list[str]:
    return [f"{label}{year} {value:.10g}" for year, value in enumerate(values, first_year)]


def _futures(run: Run, projector: Projector, seed: int) -> Iterator[str]:
    plan, fleets, first = projector.plan, run.data.fleets, run.control.last_year + 1
    kinds = ("Retained_catch", "Total_catch", *(f"{fleet}_catch" for fleet in fleets), *LIMITS)
    for replicate in range(1, plan.replicates + 1):
        luck = projector.recruitment.draw(np.random.default_rng([seed, replicate]))
        for sex, values in zip(("MALES", "FEMALES"), _drawn_recruits(projector, luck).T, strict=False):
            yield from _by_year(f"{replicate} 0 fut_recruits({sex}) ", first, values)
        for strategy, level in enumerate(plan.fishing, 1):
            course = projector.run(level, luck, with_limits=True)
            rates = projector.rule.outlook.yearly_rates(projector.multipliers(level)).by_fleet
            series = [
                *((f"{fleet}_F", [rate] * plan.years) for fleet, rate in zip(fleets, rates, strict=True)),
                ("proj_B", [year.outcome.spawning_biomass for year in course]),
                *zip(kinds, future_catches(course).T.tolist(), strict=True),
            ]
            for kind, values in series:
                yield from _by_year(f"{replicate} {strategy} {kind} ", first, values)


def _drawn_recruits(projector: Projector, luck: Array) -> Array:
    """By year and sex. As in ADMB, numbers if past recruits are resampled, and otherwise multipliers."""
    if projector.recruitment.method != "resample":
        return luck
    # Resampling asks only how many years of spawners there have been.
    past = list(projector.rule.evaluation.spawning_biomass())
    expected: Array = np.array([projector.recruitment.expected(past + past[-1:] * t) for t in range(len(luck))])
    return luck * expected
