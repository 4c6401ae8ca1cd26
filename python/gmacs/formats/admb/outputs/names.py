"""What ADMB's reports call each parameter, where that is not what messages about the control file call it."""

from __future__ import annotations

import re
from collections.abc import Iterator

from gmacs.formats.admb.control_biology import SEXES
from gmacs.formats.admb.control_file import ControlFile
from gmacs.formats.admb.control_fleets import BY_CLASS, COEFFICIENTS, DECLINING, SPLINES, GearCurve
from gmacs.formats.admb.data_file import DataFile
from gmacs.formats.admb.settings import Setting, Varying

Names = Iterator[tuple[Setting, str]]
_LOGISTIC = ("Logistic_mean", "Logistic_cv")
_CURVES = {
    2: _LOGISTIC, 3: _LOGISTIC, DECLINING: ("Dec_Logistic_cv",) * 2, 10: ("Dec_Logistic_mean",),
    14: ("Ascending_normal_par_1_asc_width", "Ascending_normal_par_2_size-at-1"),
}  # fmt: skip
_NUMBERED = {
    BY_CLASS: "class_", COEFFICIENTS: "class_", 4: "Double_normal_par_", 7: "Double_normal_par_",
    13: "Stacked_logistic_par_",
}  # fmt: skip


def report_names(data: DataFile, control: ControlFile) -> dict[Setting, str]:
    names = {setting: setting.label for setting in control.settings}
    for vector in control.vectors:
        if found := re.fullmatch(r"(survey_q|log_add_cv)\[(\d+)\]", vector.name):
            # These are numbered by their place in the vector, whichever index they belong to.
            prefix = "Survey_q_survey" if found[1] == "survey_q" else "Log_add_cvt_survey"
            names[vector.settings[0]] = f"{prefix}_{found[2]}"
    return names | dict(_growth(control)) | dict(_gear(data, control))


def _with_blocks(line: Varying, base: str, stem: str) -> Names:
    yield line.setting, base
    for k, block in enumerate(line.variation.blocks, 1):
        yield block, f"{stem}_block_group_{line.variation.block_group}_block_{k}"


def _growth(control: ControlFile) -> Names:
    growth = control.growth
    for processes in (growth.growth, growth.molting, growth.maturing):
        for sex, process in zip(SEXES, processes, strict=False):
            for line in process.parameters:
                what, _, size_class = line.setting.label.removesuffix(f"_{sex}").partition("_class_")
                suffix = f"_class_{size_class}" if size_class else ""
                if what == "Gscale" and process.increment in (4, 5):
                    suffix = "_(ln-scale)"
                period = "" if process.increment else "_period_1"
                marked = period or process.increment in (2, 3) or what.endswith("0")
                yield from _with_blocks(
                    line, f"{what}{'_base' if marked else ''}_{sex}{period}{suffix}", f"{what}_{sex}{suffix}"
                )


def _gear(data: DataFile, control: ControlFile) -> Names:
    for kind, by_sex in (("selectivity", control.gear.selectivity), ("retention", control.gear.retention)):
        for sex, curves in zip(SEXES, by_sex, strict=False):
            for fleet, curve in zip(data.fleets, curves, strict=True):
                owner = f"{kind[:3].title()}_{fleet}_{sex}"
                for k, line in enumerate(curve.parameters, 1):
                    part = _curve_part(curve, k)
                    yield from _with_blocks(line, f"{owner}_base_{part}", f"{owner}_{part}")
                    for each in line.variation.deviations:
                        year = each.label.rpartition("_")[2]
                        yield each, f"Selectivity_{kind}_{sex}_{fleet}_par_{k}_dev_for_year_{year}"


def _curve_part(curve: GearCurve, k: int) -> str:
    if curve.kind in _NUMBERED:
        return f"{_NUMBERED[curve.kind]}{k}"
    if curve.kind in SPLINES:
        spline = "Spline" if curve.kind == SPLINES[0] else "Spline_2"
        return f"{spline}_knot_{k}" if k <= curve.extra else f"{spline}_value_{k - curve.extra}"
    named = _CURVES.get(curve.kind, ())
    if k <= len(named):
        return named[k - 1]
    return f"Dec_Logistic_extra_par{k - 2}" if curve.kind == DECLINING else ""
