"""gmacs.psv, which holds draws from the posterior, and the mcout files of what follows from each."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import Place
from gmacs.formats.admb.assessment import Assessment
from gmacs.formats.admb.outputs.parameters import Parameters
from gmacs.formats.admb.outputs.quantities import reference_point_names
from gmacs.formats.admb.outputs.text import joined, labelled, labels, numbers
from gmacs.management.control_rule import ControlRule, UnreachableError
from gmacs.management.projection import ProjectedYear, Projector
from gmacs.results.state import State
from gmacs.spec.management import Management

DRAWS_FILE = "gmacs.psv"
DRAW_REPORTS = tuple(f"mcout{kind}.rep" for kind in ("", "SSB", "REC", "REF", "PROJSSB", "PROJCAT"))
LIMITS = ("OFL", "ABC", "State_TAC")


def psv_bytes(parameters: Parameters, draws: Array) -> bytes:
    """The count of parameters, and then each draw in ADMB's order."""
    values: Array = parameters.recoded(draws.T)[parameters.positions].T
    return np.array(len(parameters.positions), "<i4").tobytes() + values.astype("<f8").tobytes()


def read_psv(path: Path, parameters: Parameters) -> Array:
    """Each draw as native parameters."""
    place, count, problem = Place(path.name), len(parameters.positions), parameters.problem
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise place.error(f"cannot be read: {error.strerror}") from None
    if len(raw) <= 4:
        raise place.error("has no draws; run with -mcmc N -mcsave K first")
    if (found := int.from_bytes(raw[:4], "little", signed=True)) != count or not count:
        raise place.error(f"has draws of {found} parameters, but this model estimates {count}")
    if (len(raw) - 4) % (8 * count):
        raise place.error("ends in the middle of a draw")
    draws = np.empty(((len(raw) - 4) // (8 * count), count))
    draws[:, parameters.positions] = np.frombuffer(raw, "<f8", offset=4).reshape(draws.shape)
    outside = np.argwhere(~(np.isfinite(draws) & (problem.lower <= draws) & (draws <= problem.upper)))
    if len(outside):
        draw, k = outside[0].tolist()
        raise place.error(f"draw {draw + 1}: {problem.names[k]} is outside its bounds; are the draws of another model?")
    return draws


class DrawReports:
    """`failures` counts the draws that have no reference points; their rows are NaN."""

    def __init__(self, assessment: Assessment, problem: Problem, seed: int) -> None:
        self.problem, self.seed = problem, seed
        self.parameters = Parameters(assessment, problem)
        self.plan = (problem.spec.management or Management()).projection
        self.failures = 0
        control, years, self.fleets = assessment.translation.control, problem.layout.years, problem.layout.fleets
        self._leading = [each.settings[0] for each in control.vectors if each.name.startswith("T_pars_est")]
        numbered, all_years = range(1, len(self.fleets) + 1), range(years[0], years[-1] + self.plan.years + 1)

        def each(prefix: str, suffixes: range) -> str:
            return " ".join(f"{prefix}_{suffix}" for suffix in suffixes)

        self._lines = {
            "": [],
            "SSB": [each("SSB", years)],
            "REC": [each("Rec", years)],
            "REF": [
                "Draw Mean_rec Mean_rec_female SSB(F=0) BMSY BMSY/B0 OFL "
                f"{each('f35_for_fleet', numbered)} {each('fOFL_for_fleet', numbered)}"
            ],
            "PROJSSB": [f"Draw Replicate F_val {each('f_for_fleet', numbered)} BMSY {each('SSB', all_years)}"],
            "PROJCAT": [f"Draw Replicate F_val Fleet {each('Catch', all_years)}"],
        }

    def files(self, draws: Array, progress: Callable[[str], None]) -> dict[str, str]:
        with np.errstate(all="ignore"):
            for number, x in enumerate(draws, 1):
                progress(f"draw {number} of {len(draws)}")
                self._add(number, State(self.problem, x))
        return {f"mcout{kind}.rep": joined(lines) for kind, lines in self._lines.items()}

    def _add(self, number: int, state: State) -> None:
        values, names = self.parameters.values(state.x), reference_point_names(self.fleets, ("fmsy", "fofl"))
        self._lines[""].append(f"T_pars_est {numbers([values[setting] for setting in self._leading])}")
        self._lines["SSB"].append(numbers(state.ssb))
        self._lines["REC"].append(numbers(state.core.recruits().sum(axis=1)))
        points = dict.fromkeys(names, np.nan)
        try:
            rule = ControlRule(self.problem, state.core)
            points, _ = rule.quantities(state.x)
            if self.plan.fishing and self.plan.years:
                self._project(number, state, Projector(rule, self.plan, as_admb=True))
        except UnreachableError:
            self.failures += 1
        self._lines["REF"].append(f"{number} {numbers([points.get(name, 0) for name in names])}")

    def _project(self, number: int, state: State, projector: Projector) -> None:
        for replicate in range(1, self.plan.replicates + 1):
            luck = projector.recruitment.draw(np.random.default_rng([self.seed, number, replicate]))
            for strategy, level in enumerate(self.plan.fishing, 1):
                course, name = projector.run(level, luck, with_limits=True), f"{number} {replicate} {strategy}"
                rates = projector.rule.outlook.yearly_rates(projector.multipliers(level)).by_fleet
                row = [*rates, projector.b_msy, *state.ssb, *(year.outcome.spawning_biomass for year in course)]
                self._lines["PROJSSB"].append(f"{name} {numbers(row)}")
                kinds = labels([name], ("Retained_catch", "Total_catch", *self.fleets, *LIMITS))
                self._lines["PROJCAT"] += labelled(kinds, _catches(state, course))


def _catches(state: State, course: list[ProjectedYear]) -> Array:
    """By kind and year. A limit that does not apply, as none does to the past, is -1."""
    dead, retained = state.removals.dead, state.removals.retained.sum(axis=1)
    past = np.column_stack([retained, dead.sum(axis=1), dead, np.full((len(dead), len(LIMITS)), -1)])
    return np.vstack([past, future_catches(course)]).T


def future_catches(course: list[ProjectedYear]) -> Array:
    """By year: the retained and the dead catch, that of each fleet, and the limits."""
    future = [
        [outcome.retained.sum(), outcome.dead.sum(), *outcome.dead, year.ofl, year.abc, year.tac]
        for year in course
        for outcome in (year.outcome,)
    ]
    return np.where(np.isinf(future), -1, future)
