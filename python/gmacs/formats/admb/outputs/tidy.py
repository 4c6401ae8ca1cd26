"""gmacs.rep1: the report in long tables that wtsGMACS reads."""

from __future__ import annotations

from operator import itemgetter

import numpy as np

from gmacs.core.inputs import Array
from gmacs.core.records.schedules import NONE
from gmacs.formats.admb.outputs import amounts, estimates
from gmacs.formats.admb.outputs.contents import Contents
from gmacs.formats.admb.outputs.maturity import maturity_tables
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import RULE, counting, frame, joined, labelled, labels, matrix, numbers

_KILOGRAMS = 1e6  # ADMB takes every stock's weights to be in thousands of tonnes


def tidy_report(contents: Contents) -> str:
    sections = [
        [contents.run.heading, "", *estimates.dimensions(contents.run)],
        _estimates(contents),
        _recruits_and_weights(contents),
        _fits(contents) + maturity_tables(contents.run),
        _fishing(contents),
        _numbers(contents),
        _growth(contents),
        estimates.vectors(contents.forecast | contents.penalties),
    ]
    return f"{RULE}\n".join(map(joined, sections))


def _estimates(contents: Contents) -> list[str]:
    run = contents.run
    parameters = [
        f"{row.number} {row.label} {row.value:.12g} {row.phase} " + (row.details(("-1", "0", "1")) or "NA " * 7)
        for row in contents.parameters
    ]
    names = ("male_spr_rbar", "female_spr_rbar", "SSSB/R(F=0)", "BMSY", "Bcurr/BMSY", "OFL(tot)")
    points = estimates.reference_rows(run, contents.quantities, names, ("Fmsy({})", "Fofl({})", "OFL({})"))
    columns = [
        "year SSB log(SSB) SD(log(SSB)) SSA DynB0 log(DynB0) SD(log(DynB0))",
        *(f"rec_{sex} log(rec_{sex}) SD(log(rec_{sex}))" for sex in run.population.sexes),
        "log(f) SD(log(f)) ret_mortality tot_mortality",
        *run.data.fleets,
        "rec_dev logit_rec_prop res_rec",
    ]
    sd = estimates.recruitment_sd(run)
    return [
        *frame("Estimated parameters", "par_count par_type est phz lb ub status pen grd se est_par_cnt", parameters),
        *frame("Derived quatities", "param est se qty_cnt", points),
        f"SigmaR: {numbers(sd)}",
        f"Weight: {numbers(0.5 / sd / sd)}",
        *frame("Summary", " ".join(columns), contents.summary),
    ]


def _column(names: list[str], values: Array) -> list[str]:
    return labelled(names, np.reshape(values, (-1, 1)))


def _recruits_and_weights(contents: Contents) -> list[str]:
    run, schedules = contents.run, contents.schedules
    recruits, sexes, years = run.population.recruits, schedules.sexes, schedules.years
    sizes = np.array([run.state.core.curve(schedule[0]) for schedule in run.state.problem.recruits.sizes])
    weights = labelled(labels(sexes, schedules.maturities, years), _KILOGRAMS * run.population.weights[:, :, :-1])
    fishing = []
    for name, fleet in zip(run.data.fleets, run.control.fishing, strict=True):
        fishing += [
            f"log_fbar {name} NA male {numbers(run.values[fleet.mean])}",
            f"log_foff {name} NA female {numbers(run.values[fleet.offset])}",
        ]
        for prefix, sex, settings in (("fdev", "male", fleet.deviations), ("fdov", "female", fleet.female_deviations)):
            fishing += _column(labels([f"log_{prefix} {name}"], range(1, len(settings) + 1), [sex]), run.of(settings))
    return [
        *frame("R_z", "sex size est", _column(labels(sexes, schedules.sizes.split()), sizes)),
        # As in ADMB, this is the mean of the sexes, which is what the deviations act on.
        *frame("R_y", "year est", _column(labels(years), recruits.mean(axis=0))),
        *frame("R_yx", "year sex est", _column(labels(years, sexes), recruits.T)),
        *frame("IndivWeightByXM", f"Sex Maturity Year {schedules.sizes}", weights),
        *matrix("maturity", run.control.schedules.maturity),
        *frame("logFM_parameters", "param fleet index sex est", fishing),
    ]


def _fits(contents: Contents) -> list[str]:
    indices, compositions = contents.indices, contents.compositions
    bins = sorted((row for series in compositions.series for row in series.bin_rows()), key=itemgetter(0))
    return [
        *frame(
            "Catch_fit_summary",
            "series year fleet season sex obs cv type units mult effort HM prd rsd",
            amounts.catch_rows(contents.run, amounts.PLAIN),
        ),
        *estimates.vectors({"log_q_catch": contents.log_q_catch}),
        *frame(
            "Index_fit_summary",
            "index iq year fleet season sex maturity obs base_CV actual_CV units q time prd prsn_res",
            _column(indices.lines, np.array(indices.residuals)),
        ),
        *matrix("sdnr_MAR_cpue", contents.index_residual_summaries),
        *frame(
            "Size_fit_summary",
            "origID aggID year season fleet comp_type sex maturity shell size inpSS inpN aggObs aggPrd aggRes",
            (line for _, line in bins),
        ),
        *matrix("sdnr_MAR_lf", compositions.residual_summaries),
        *estimates.vectors({"Francis_weights": compositions.francis_weights}),
    ]


def _captured(run: Run) -> tuple[Array, Array]:
    """Numbers and weight, by year, fleet, sex and size."""
    population = run.population
    exposed = np.array([population.exposed(season).sum(axis=2) for season in range(1, run.data.seasons + 1)])
    caught = np.einsum("sxmyl,xfys,yxfl->myfxl", exposed, population.fishing_rates, population.gear[0, :-1])
    return caught.sum(axis=0), np.einsum("myfxl,xmyl->yfxl", caught, population.weights[:, :, :-1])


def _fishing(contents: Contents) -> list[str]:
    run, schedules = contents.run, contents.schedules
    sizes, seasons = schedules.sizes, counting(run.data.seasons)
    curves = [
        f"{kind} {line}"
        for lines in zip(*schedules.past_gear.values(), strict=True)
        for kind, line in zip(("capture", "retained", "discard"), lines, strict=True)
    ]
    names, (animals, weight) = labels(schedules.years, run.data.fleets, schedules.sexes), _captured(run)
    return [
        *frame("selfcns", f"type year sex fleet {sizes}", curves),
        *frame("Natural_mortality-by-class", f"year sex maturity {sizes}", schedules.natural_mortality),
        *frame(
            "Fully-selected_capture_rate_by_season_sex_and_fishery",
            f"sex fleet year {seasons}",
            schedules.fishing_rates,
        ),
        *frame("Predicted_capture_abundance-at-size", f"year fleet sex {sizes}", labelled(names, animals)),
        *frame("Predicted_capture_biomass-at-size", f"year fleet sex {sizes}", labelled(names, weight)),
        *frame("FM-at-size_by_sex_and_season_(continuous)", f"sex year season {sizes}", schedules.fishing_deaths),
        *frame("TM-by-size-class_(continuous)", f"sex maturity year season {sizes}", schedules.total_deaths),
    ]


def _numbers(contents: Contents) -> list[str]:
    schedules, population = contents.schedules, contents.run.population
    groups, years = labels(schedules.sexes, schedules.maturities, population.shells), schedules.numbered_years
    names, columns = [f"{year} {who}" for who in groups for year in years], f"year sex maturity shell {schedules.sizes}"
    biomass = schedules.numbers * population.weights[:, :, None, : len(years)]
    return [
        *frame("N_YXMSZ", columns, labelled(names, schedules.numbers)),
        *frame("B_YXMSZ", columns, labelled(names, biomass)),
    ]


def _growth(contents: Contents) -> list[str]:
    run, schedules = contents.run, contents.schedules
    population, transitions = run.population, run.state.problem.life_cycle.transitions.entries
    means, growth, with_molting = [], [], []
    for (sex, number), (index, table) in schedules.growth.items():
        names = labels([f"{schedules.sexes[sex]} {number}"], schedules.sizes.split())
        # A matrix that is given, or is of individual variation, has no mean increment of its own.
        curve = transitions[index].increment
        increment = (
            table @ population.sizes - table.sum(axis=1) * population.sizes
            if curve == NONE
            else run.state.core.curve(curve)
        )
        means += labelled(names, np.column_stack([increment, increment + population.sizes]))
        growth += labelled(names, table)
        with_molting += labelled(names, schedules.with_molting(sex, table))
    by_year, by_block = f"sex year {schedules.sizes}", f"sex block premolt_size {schedules.sizes}"
    return [
        *frame("Molt probability", by_year, schedules.by_sex_and_year(population.molting)),
        *frame("Mean growth", "sex block premolt_size mean_increment mean_postmolt_size", means),
        *frame("growth_matrix", by_block, growth),
        *frame("size_matrix", by_block, with_molting),
        *(
            frame("prMature", by_year, schedules.by_sex_and_year(population.maturing))
            if run.data.maturities == 2
            else []
        ),
    ]
