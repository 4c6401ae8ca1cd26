"""What the analyses that fit a model again have in common."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from operator import itemgetter

import numpy as np

import gmacs
from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.basins import by_optimum
from gmacs.estimation.settings import Settings
from gmacs.results.record import Record, run_fit, start_at
from gmacs.results.saved_fit import spec_json
from gmacs.results.summary import Json
from gmacs.results.tables import Row
from gmacs.spec import limits
from gmacs.spec.model import Spec, validated

QUICK = Settings(standard_errors=False)
POINTS = ("bmsy", "b_over_bmsy", "ofl")
OUTLINE = ("converged", "objective", "max_gradient", "final_ssb", *POINTS, "error")


@dataclass(frozen=True)
class Parcel:
    """A model as JSON text, to send to a worker process, which must have the same version of gmacs."""

    text: str
    version: str
    # For jobs that run in this process. It is not sent, so other processes assemble the text.
    assembled: Problem | None = field(default=None, compare=False, repr=False)

    @classmethod
    def of(cls, spec: Spec) -> Parcel:
        return cls(spec_json(spec), gmacs.__version__)

    @classmethod
    def holding(cls, problem: Problem) -> Parcel:
        return replace(cls.of(problem.spec), assembled=problem)

    def __reduce__(self) -> tuple[type[Parcel], tuple[str, str]]:
        return Parcel, (self.text, self.version)

    def open(self) -> Problem:
        if self.version != gmacs.__version__:
            raise InputError(f"a worker has gmacs {gmacs.__version__}, not {self.version}")
        return self.assembled or _assembled(self.text)


@lru_cache(maxsize=2)
def _assembled(text: str) -> Problem:
    return Problem(validated(json.loads(text)))


def fingerprint(choices: object, spec: Spec, start: Array) -> str:
    """An unfinished run is resumed only by one with the same fingerprint."""
    described = repr((gmacs.__version__, choices, spec_json(spec), start.tolist()))
    return hashlib.sha256(described.encode("utf-8", "replace")).hexdigest()


def stream(seed: int, *path: int) -> np.random.Generator:
    """A random number generator for one run, which gives the same numbers whichever worker uses it."""
    return np.random.default_rng([seed, *path])


def fit_near(
    problem: Problem, values: Mapping[str, float], held: tuple[str, ...] = (), *, standard_errors: bool = False
) -> Record:
    """Fit from the `values` of a similar fit, without phases. If that does not converge, try the model's own start."""
    settings = Settings(standard_errors=standard_errors, held=held, first_phase=limits.PHASES)
    near = run_fit(problem, settings, start_at(problem, values))
    if near.summary["converged"]:
        return near
    start = start_at(problem, {name: values[name] for name in held})
    anew = run_fit(problem, Settings(standard_errors=standard_errors, held=held), start)
    return anew if anew.summary["converged"] else near


def outline(summary: Json) -> Json:
    kept = {name: summary[name] for name in ("converged", "objective", "max_gradient")}
    return (
        kept
        | {"final_ssb": list(summary["ssb"].values())[-1]}
        | {name: summary["reference_points"].get(name) for name in POINTS}
    )


def converged_by_optimum(outlines: Iterable[Json]) -> list[list[Json]]:
    """Those that converged, grouped by their optimum. The groups, and the fits in each, are best first."""
    objective = itemgetter("objective")
    return by_optimum(sorted((each for each in outlines if each.get("converged")), key=objective), objective)


def outline_row(result: Json) -> Row:
    return [bool(result.get("converged")), *(result.get(name) for name in OUTLINE[1:])]


def about(base: Record, warnings: Sequence[str] = ()) -> Json:
    """The entries that every analysis's summary has about the fit that it starts from."""
    summary = base.summary
    verdict = [] if summary["converged"] else ["NOT CONVERGED: the fit that this analysis rests on did not converge"]
    return {
        "name": summary["name"],
        "converged": summary["converged"],
        "warnings": [*verdict, *warnings],
        "fit": outline(summary),
        "provenance": summary["provenance"],
    }


def troubles(results: Mapping[int, Json], what: str) -> list[str]:
    """Warnings of how many runs failed, and how many did not converge."""
    failed = [result["error"] for result in results.values() if "error" in result]
    unsettled = sum(result.get("converged") is False for result in results.values())
    notes = [f"{len(failed)} of {len(results)} {what} failed; the first because {failed[0]}"] if failed else []
    return notes + [f"{unsettled} of {len(results)} {what} did NOT CONVERGE"] * bool(unsettled)
