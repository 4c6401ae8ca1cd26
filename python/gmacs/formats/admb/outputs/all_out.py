"""Gmacsall.out and Gmacsall.std: the full report."""

from __future__ import annotations

from gmacs.formats.admb.outputs import amounts, estimates
from gmacs.formats.admb.outputs.contents import Contents
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import RULE, frame, joined, labelled, labels, matrix, numbers, vector

_SHORT_RULE = "#" + "-" * 28


def all_out(contents: Contents) -> str:
    run, likelihoods, schedules = contents.run, contents.likelihoods, contents.schedules
    gear = zip(schedules.gear.items(), ("Selectivity", "Retention", "Discard"), strict=True)
    sections = [
        [
            *_preamble(run),
            *estimates.dimensions(run),
            *likelihoods.by_type(),
            *likelihoods.by_series(),
            *likelihoods.by_penalty(),
            *_parameters(contents),
        ],
        _reference_points(contents),
        _summary(contents),
        _weights(contents),
        *_fits(contents),
        [
            "#--Selectivity",
            *(line for (name, lines), column in gear for line in frame(name, f"Year Sex Fleet {column}", lines)),
        ],
        schedules.mortality_tables(),
        schedules.numbers_tables(),
        schedules.growth_tables(),
        _forecast(contents),
        ["#Simple likelihood", *likelihoods.simple(), *estimates.vectors(contents.penalties), ""],
    ]
    if increments := amounts.increment_rows(run):
        columns = "sex premolt_size obs_postmolt_size prd_postmolt_size nll"
        sections.append(["## Fits to non-tagging growth data", *frame("growth_data", columns, increments)])
    return f"{RULE}\n".join(map(joined, sections))


def all_std(contents: Contents) -> str:
    lines = [
        f"{row.number} {row.rank} {row.label} {row.value:.10g} {row.se:.8g}" for row in contents.parameters if row.rank
    ]
    return joined([contents.run.heading, "Par_No Est_No Paramter Estimate Standard_Error", *lines])


def _preamble(run: Run) -> list[str]:
    """Six lines, as ADMB has; two of them say how the fit went in place of its start and finish."""
    effort = run.record.summary.get("effort", {})
    minutes, seconds = divmod(round(sum(effort.get("seconds", {}).values())), 60)
    remarks = {
        "no standard errors, so they are written as zero": run.covariance is None,
        "no reference points, so they are written as zero": not run.record.points,
        "no gmacs.par, as the parameters of ADMB cannot express these random effects": not run.has_par,
    }
    return [
        run.heading,
        "",
        f"#--Status: {'converged' if run.converged else 'NOT CONVERGED'}",
        f"#--Notes: {'; '.join(remark for remark, applies in remarks.items() if applies) or 'none'}",
        f"#--Runtime: {minutes // 60} hours, {minutes % 60} minutes, {seconds} seconds",
        f"#--Number of function evaluations: {effort.get('gradients', 0)}",
        "#" + "*" * 43,
        "",
    ]


def _parameters(contents: Contents) -> list[str]:
    # gmacsr expects the colon of these, and of no others, to stand apart.
    colons = {True: " :", False: ":"}
    lines = [
        f"{row.number} {row.label}{colons[row.label.startswith('Log_vn_size')]} {row.value:.12g} {row.phase} "
        + row.details(("*-", "ok", "*+"))
        for row in contents.parameters
    ]
    columns = (
        "Parameter_count Parameter_type Estimate Phase Lower_bound Upper_bound Status Penalty Gradient "
        "Standard_error Estimated_parameter_count"
    )
    return frame("--Estimated parameters", columns, lines)


def _reference_points(contents: Contents) -> list[str]:
    names = ("Male Spr_rbar :", "Female Spr_rbar :", "SSSB/R(F=0) :", "BMSY :", "Bcurr/BMSY :", "OFL(tot) :")
    lines = estimates.reference_rows(
        contents.run, contents.quantities, names, ("Fmsy ({}) :", "Fofl ({}) :", "Ofl ({}) :")
    )
    sd = estimates.recruitment_sd(contents.run)
    return [
        *frame("--Derived quatities", "Parameter_name Estimate Standard_error Estimated_quantity_count", lines),
        f"SigmaR : {numbers(sd)}",
        f" Weight : {numbers(0.5 / sd / sd)}",
        "",
    ]


def _summary(contents: Contents) -> list[str]:
    run = contents.run
    columns = [
        "Year SSB log(SSB) SD(log(SSB)) SSA Dynamic_B0 log(DynB0) SD(log(DynB0))",
        *(f"Recruit_{sex} log(Recruits) SD(log(Recruits))" for sex in run.population.sexes),
        "log(f) SD(log(f)) Retained_mortality Total_mortality",
        *run.data.fleets,
        "Rec_dev logit_rec_prop res_recruit",
    ]
    return ["#Overall_summary", *frame("Summary", " ".join(columns), contents.summary)]


def _weights(contents: Contents) -> list[str]:
    run, schedules = contents.run, contents.schedules
    names = labels(schedules.sexes, range(1, run.data.maturities + 1), schedules.years)
    lines = [f"# {schedules.classes}", *labelled(names, run.population.weights[:, :, :-1])]
    return [
        *frame("BiomassByXM", f"Sex Maturity Year {schedules.sizes}", lines),
        *matrix("maturity", run.control.schedules.maturity),
        "",
    ]


def _fits(contents: Contents) -> list[list[str]]:
    compositions = contents.compositions
    return [
        [
            *frame(
                "Catch_fit_summary",
                "Series Year Fleet Season Sex Catch CV Type Units Mult Effort HM Predicted Residual",
                amounts.catch_rows(contents.run, amounts.CAPITALS),
            ),
            *vector("log_q_catch", contents.log_q_catch),
        ],
        [
            *frame(
                "Index_fit_summary",
                "index iq Year Fleet Season Sex Maturity Index base_CV actual_CV Units q Time Predicted",
                contents.indices.lines,
            ),
            *matrix("sdnr_MAR_cpue", contents.index_residual_summaries),
        ],
        frame(
            "Size_fit_summary",
            "Original_series Modified_series Year Fleet Season Sex Type Shell Maturity Nsamp "
            "DataVec_(obs) DataVec_(pred)",
            (line for series in compositions.series for line in series.fit_rows()),
        ),
        [
            *frame(
                "Sample_size_multipliers",
                "series row multiplier effective_ss input_ss",
                (line for series in compositions.series for line in series.size_rows()),
            ),
            "#Size data: standard deviation and median",
            *matrix("sdnr_MAR_lf", compositions.residual_summaries),
            "#Size data: Francis multipliers",
            *vector("Francis_weights", compositions.francis_weights),
            "",
        ],
    ]


def _forecast(contents: Contents) -> list[str]:
    lines = estimates.vectors(contents.forecast)
    return [
        "# Reference points",
        "# Which combinations of season (rows) and fleet (column) have F>0 in the forecast?",
        *estimates.seasons_fished(contents.run),
        *(_SHORT_RULE, "#- Reference points and OFL -", _SHORT_RULE),
        *lines[:-4],
        # ADMB stops before it writes this file whenever it has fitted the projection's curve.
        *("SR_alpha_prj: 0", "SR_beta_prj: 0"),
        *lines[-4:],
    ]
