"""Whether an analysis is of the fit that is reported. A folder may still hold those of an earlier model."""

from __future__ import annotations

import math
from pathlib import Path

from gmacs.formats.folders import analysis_folders
from gmacs.report.wording import decimals
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit, load_fit
from gmacs.results.saved_fit import FIT_FILE, spec_json
from gmacs.spec.model import Spec

Note = tuple[str, str]  # what it is about, and what it says
_MOST_NAMED = 3


def title_of(kind: str) -> str:
    """Of the section for a kind of analysis, or nothing if it has none."""
    from gmacs.report.analyses import KINDS

    return KINDS[kind][0] if kind in KINDS else ""


def mismatch(analysis: Analysis, fit: Fit, tolerance: float = 1e-6) -> str:
    """What tells the analysis's own fit from this one, or nothing. `tolerance` is for the objective.

    The objective is not enough: the buffer, the control rule, maturity and future years all leave it as it was.
    """
    summary = analysis.summary
    outlines = [summary[part] for part in ("fit", "best", "reweighted") if part in summary]
    if not (known := [each for each in outlines if each["objective"] is not None]):
        return ""  # the fallbacks need no model
    # Reweighting keeps the model that it ended with, and its weights rest on the objective alone.
    by_model = summary["analysis"] != "reweight"
    if by_model and analysis.fit and (changed := _changed(analysis.fit._record.spec, fit._record.spec)):
        more = f" and {len(changed) - _MOST_NAMED} more" * (len(changed) > _MOST_NAMED)
        return f"whose model differs in {', '.join(changed[:_MOST_NAMED])}{more}"
    same = [each for each in known if math.isclose(each["objective"], fit.objective, rel_tol=1e-9, abs_tol=tolerance)]
    if not same:
        return f"with an objective of {decimals(known[0]['objective'], 3)}"
    if by_model and not analysis.fit:
        points = summary["reference_points"] if summary["analysis"] == "status" else same[0]
        for name in ("ofl", "abc", "bmsy", "fofl"):
            if name in points and not math.isclose(
                points[name] or 0, fit.reference_points.get(name) or 0, rel_tol=1e-6
            ):
                return "with other reference points"
    return ""


def _changed(old: Spec, new: Spec) -> list[str]:
    """Start values and the model's name do not count."""
    from gmacs.changes.differences.steps import Route

    if spec_json(old) == spec_json(new):
        return []
    if old.years != new.years:
        return ["years"]
    return list(dict.fromkeys(each.key for each in Route(old, new).differences if each.kind != "start values"))


def analyses_beside(home: Path, fit: Fit) -> tuple[dict[str, Analysis], list[Note]]:
    """By kind, the fit's analyses in and directly below its folder; and a note of each that is left out."""
    shown: dict[str, Path] = {}
    found, notes = analysis_folders(home), []
    for folder, analysis in found.items():
        if not (title := title_of(kind := analysis.summary["analysis"])):
            continue
        if (folder / FIT_FILE).exists():
            analysis.fit = load_fit(folder)
        if reason := mismatch(analysis, fit):
            said = f'the folder "{folder.name}" is left out: it is of another fit, {reason}; run gmacs {kind} again'
            notes.append((title, said))
            continue
        if kind in shown:
            notes.append((title, f'the folder "{shown[kind].name}" is left out, and "{folder.name}" is shown'))
        shown[kind] = folder
    return {kind: found[folder] for kind, folder in shown.items()}, notes
