"""Warnings for a fit of files that are set up for an evaluation, or that hold what is usually estimated."""

from __future__ import annotations

from gmacs.assembly.problem import Problem
from gmacs.estimation.settings import Settings
from gmacs.formats.admb.assessment import Assessment


def fit_remarks(assessment: Assessment, problem: Problem, settings: Settings) -> list[str]:
    if settings.evaluations == 1 or settings.evaluations_per_phase == 0:
        return []
    starter, notes = assessment.starter, _held_deviations(assessment, problem)
    if starter.most_evaluations == 1:
        count = len(problem.names)
        notes.append(
            starter.evaluations_place.say(
                "maximum function calls is 1, which asks for one evaluation and no fit; this run fits all the same, "
                f"with the {count} parameter{'s' * (count != 1)} left free. `gmacs eval` gives that evaluation"
            )
        )
    return notes


def _held_deviations(assessment: Assessment, problem: Problem) -> list[str]:
    """ADMB holds a parameter whose phase is not positive, or is above the starter file's maximum."""
    data, control = assessment.translation.data, assessment.translation.control
    groups = [("recruitment", "recruitment", control.recruitment[0])] + [
        (f"{name}'s F", f"fleets.{name}.fishing", fleet.deviations[0])
        for name, fleet in zip(data.fleets, control.fishing, strict=True)
        if fleet.with_deviations
    ]
    # A group that the files hold is still estimated if it has been made random.
    held = [
        (what, setting)
        for what, key, setting in groups
        if not setting.estimated and not any(name.startswith(f"{key}.deviations") for name in problem.names)
    ]
    if not held:
        return []
    return [
        held[0][1].place.say(
            f"the deviations of {', '.join(what for what, _ in held)} are held at their start values, as in ADMB, so "
            f"the fit cannot adjust them to the data; to estimate them give them phases from 1 to the starter file's "
            f"maximum, {assessment.starter.last_phase}"
        )
    ]
