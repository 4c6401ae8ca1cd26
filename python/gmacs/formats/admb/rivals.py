"""What other versions of ADMB GMACS make of the same files."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from gmacs.assembly.problem import Problem
from gmacs.errors import InputError
from gmacs.estimation.settings import Settings
from gmacs.formats.admb.assessment import Assessment
from gmacs.formats.admb.reader import read_admb
from gmacs.formats.admb.versions import span
from gmacs.formats.source import Source
from gmacs.results.record import Record, run_fit
from gmacs.results.summary import Json


def beside_other_versions(assessment: Assessment, summary: Json, answer: Callable[[Source], Json]) -> list[str]:
    """The summary's warnings, with figures in the one about versions; or without it, if they all agree.

    `answer` gives the summary of another version's model, in the way that this one was made.
    """
    dating, figures = assessment.dating, []
    for rival in dating.rivals:
        label = span(rival.first, rival.last)
        try:
            other = answer(read_admb(assessment.path, replace(assessment.options, version=str(rival.last))))
        except InputError as error:
            figures.append(f"under {label} there is no answer ({error})")
            continue
        if not _agree(summary, other):
            figures.append(f"under {label} {_headline(other)}")
    note = f"{dating.note}. Under {dating.used} {_headline(summary)}; {'; '.join(figures)}"
    return [note if each == dating.note else each for each in summary["warnings"] if figures or each != dating.note]


def beside_other_fits(
    assessment: Assessment, record: Record, threads: int, started: Callable[[Source], Problem]
) -> list[str]:
    """A fit's warnings, with the other versions' optima. `started` gives a version's model at the fit's estimates."""
    problem = record.state.problem
    if problem.random.any() or not record.summary["converged"]:
        return list(record.summary["warnings"])
    # From these estimates another version's optimum is only a few steps away, so the last phase is enough.
    last = Settings(threads, False, first_phase=int(problem.phases.max(initial=1)))
    return beside_other_versions(assessment, record.summary, lambda source: run_fit(started(source), last).summary)


def _figures(summary: Json) -> tuple[float, float | None]:
    objective = summary["objective"]
    return math.nan if objective is None else objective, summary["reference_points"].get("ofl")


def _agree(first: Json, second: Json) -> bool:
    (objective, ofl), (other_objective, other_ofl) = _figures(first), _figures(second)
    return abs(objective - other_objective) < 5e-4 and math.isclose(ofl or 0, other_ofl or 0, rel_tol=1e-5)


def _headline(summary: Json) -> str:
    objective, ofl = _figures(summary)
    text = f"the objective is {objective:.3f}" + ("" if ofl is None else f" and the OFL {ofl:.5g}")
    return text + (", though that fit did not converge" if summary.get("converged") is False else "")
