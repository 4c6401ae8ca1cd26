"""gmacs.rep: the short report, with each name on the line above its numbers."""

from __future__ import annotations

from numpy.typing import ArrayLike

from gmacs.formats.admb.outputs.contents import Contents
from gmacs.formats.admb.outputs.text import joined, labelled, labels, rows

_LIKELIHOODS = ("Catches_like", "Index_like", "Size_comp_like", "Recruit_pen", "Tagging_like", "Growth_like")
_PENALTIES = {
    1: "MeanF_pen", 2: "MeanF_dev", 6: "Rec_dev", 7: "Sex_ratio", 8: "Molt_prob_smooth", 9: "Free_sel_smooth",
    10: "Initial_estimated_numbers_at_length", 11: "Fevs (flt)", 12: "Fdovs (flt)",
}  # fmt: skip


def _named(name: str, table: ArrayLike) -> list[str]:
    return [name, *rows(table)]


def rep(contents: Contents) -> str:
    run, likelihoods, schedules = contents.run, contents.likelihoods, contents.schedules
    lines = [
        *_named("maturity", run.control.schedules.maturity),
        *_named("log_q_catch", contents.log_q_catch),
        *_named("sdnr_MAR_cpue", contents.index_residual_summaries),
        *_named("sdnr_MAR_lf", contents.compositions.residual_summaries),
        *_named("Francis_weights", contents.compositions.francis_weights),
    ]
    for name, table in schedules.past_gear.items():
        lines += [name, *table]
    ends, (selectivity, retention, _) = [schedules.years[0], schedules.years[-1]], run.population.gear[:, [0, -2]]
    codes = labels(ends, range(1, run.data.sexes + 1), range(1, run.data.fleet_count + 1))
    lines += ["", "Selectivity", *labelled(codes, selectivity)]
    lines += ["retained", *labelled(labels(ends, ["1 1"]), retention[:, 0, 0])]
    for (sex, number), (_, growth) in schedules.growth.items():
        lines += _named(f"#growth_matrix_{schedules.sexes[sex]}_{number}", growth.T)
    lines += [line for name, values in contents.forecast.items() for line in _named(name, values)]
    lines += likelihoods.simple()
    totals = [
        *contents.penalties.items(),
        *zip(_LIKELIHOODS, [*likelihoods.net[:3], *likelihoods.raw[3:]], strict=True),
        ("Growth_posfun", [likelihoods.positive_growth]),
        *((name, [likelihoods.penalties[k]]) for k, name in _PENALTIES.items()),
    ]
    lines += [line for name, values in totals for line in _named(name, values)]
    if not run.converged:
        lines += ["NOT_CONVERGED", "1"]
    return joined(lines)
