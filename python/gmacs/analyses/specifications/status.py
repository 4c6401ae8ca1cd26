"""A stock's status and specifications: the tables and determinations that open a crab assessment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from gmacs.analyses.refits import about
from gmacs.analyses.specifications.history import RATES, WEIGHTS, WORDS, History, add_assessment, read_history
from gmacs.analyses.specifications.past import Earlier, Trajectory, past_assessments
from gmacs.analyses.specifications.scale import Scale, scale_of
from gmacs.analyses.specifications.two_years import TwoYears, two_years
from gmacs.analyses.study import Study, Subject
from gmacs.errors import InputError
from gmacs.formats.kept_tables import Kept
from gmacs.formats.text import Inputs
from gmacs.management.determinations import (
    Determination,
    approaching,
    counts_mature_males,
    crab_year,
    overfished,
    overfishing,
)
from gmacs.management.weights import REPORTED
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record
from gmacs.results.tables import Row, Table
from gmacs.spec.limits import whole

THIS_ASSESSMENT = "This assessment"
_YEARS_SHOWN = 5
_PERFORMANCE = ("msst", "biomass", "tac", "retained_catch", "total_catch", "ofl", "abc")
_BASIS = ("tier", "bmsy", "projected_biomass", "b_over_bmsy", "fofl", "bmsy_years", "natural_mortality")


def status(
    model: Subject,
    history: Kept | None = None,
    *,
    past: Earlier | Sequence[Earlier] | Mapping[str, Earlier] = (),
    weight_unit: str | None = None,
    draws: int = 200,
    seed: int = 1,
    out: str | PathLike[str] | None = None,
) -> Analysis:
    """Management performance, the basis of the OFL, the three determinations, and `past` assessments' biomass.

    `history` is the table of past specifications. `weight_unit` is that of the model's weights, if its label is not.
    """
    choices = whole("draws", draws, 10), whole("seed", seed, 0, 2**63)
    with Study(model, ("status", choices), out=out) as study:
        base, inputs = study.base, Inputs(Path())
        if base.summary["objective"] is None:
            raise InputError("there is no status: the fit's objective is not finite")
        scale = scale_of(base, weight_unit)
        record = History() if history is None else read_history(history, scale, inputs)
        add_assessment(record, base, scale)
        earlier, notes = past_assessments(past, base, scale, inputs)
        study.inputs |= inputs.hashes.keys()
        return study.finished(_analysis(base, scale, record, earlier, notes, *choices))


def _analysis(
    base: Record, scale: Scale, history: History, past: list[Trajectory], notes: list[str], draws: int, seed: int
) -> Analysis:
    last = base.spec.years[1]
    split = counts_mature_males(base.spec) if history.split_years is None else history.split_years
    units = {name: scale.tonnes / size for name, size in REPORTED.items()} if scale.tonnes else {scale.unit: 1.0}
    found, projected = _determinations(base, history, next(iter(units.items())), draws, seed, split=split)
    years = {"overfishing": last, "overfished": last, "approaching_overfished": last + 2}
    tables = {
        "determinations": Table(
            ("determination", "year", "answer", "reason"),
            [(name, years[name], each.word, each.reason) for name, each in found.items()],
        ),
        "performance": _five_years(history, last + 1, _PERFORMANCE, units),
        "basis": _five_years(history, last + 1, _BASIS, units),
        "specifications": _to_keep(history, scale, split=split),
    }
    if projected:
        tables["two_years"] = projected.table
    if past:
        own = Trajectory("", {int(year): value for year, value in base.summary["ssb"].items()}, THIS_ASSESSMENT)
        rows = [(each.label, *pair, scale.unit) for each in (own, *past) for pair in each.biomass.items()]
        tables["past_biomass"] = Table(("assessment", "year", "biomass", "units"), rows)
    doubts = [f"weights are not given in 1000 t and million lb, because {scale.doubt}"] * bool(scale.doubt)
    summary = about(base, [*doubts, *history.warnings, *notes]) | {
        "year": last + 1,
        "reference_points": base.summary["reference_points"],
        "split_years": split,
        "weight_unit": scale.unit,
        "tonnes_in_unit": scale.tonnes,
        "msst": history.years[last].numbers.get("msst"),
        "natural_mortality": history.years[last + 1].numbers.get("natural_mortality"),
        "determinations": {name: each._asdict() for name, each in found.items()},
        "probability_below_msst": projected and projected.chance,
        "futures": projected.futures if projected else 0,
        "seed": seed,
    }
    return Analysis("status", summary, tables, Fit(base))


def _determinations(
    base: Record, history: History, shown: tuple[str, float], draws: int, seed: int, *, split: bool
) -> tuple[dict[str, Determination], TwoYears | None]:
    last, (unit, factor) = base.spec.years[1], shown
    unit = unit.replace("1000 ", "thousand ")
    year, b_msy = crab_year(last, split=split), base.summary["reference_points"].get("bmsy")
    weights = {name: factor * value for name, value in history.years[last].numbers.items() if name in WEIGHTS}
    projected = None
    if not base.summary["converged"]:
        now = soon = Determination(None, "the fit did not converge")
    elif not b_msy:
        now = soon = Determination(None, "the model has no reference points, and so no MSST")
    elif (now := overfished(year, weights["biomass"], factor * b_msy, unit)).answer:
        soon = Determination(False, "the stock is overfished already")
    else:
        try:
            projected = two_years(base, draws, seed)
            soon = approaching(
                crab_year(last + 2, split=split), projected.chance, projected.simulation_error, projected.futures
            )
        except InputError as error:
            soon = Determination(None, f"there is no projection: {error}")
    catch = overfishing(year, weights.get("total_catch"), weights.get("retained_catch"), weights.get("ofl"), unit)
    return {"overfishing": catch, "overfished": now, "approaching_overfished": soon}, projected


def _cells(history: History, year: int, columns: Sequence[str], factor: float) -> list[float | str | None]:
    if (row := history.years.get(year)) is None:
        return [None] * len(columns)
    numbers = {name: value * factor if name in WEIGHTS else value for name, value in row.numbers.items()}
    return [numbers.get(name, row.words.get(name)) for name in columns]


def _five_years(history: History, coming: int, columns: Sequence[str], units: Mapping[str, float]) -> Table:
    """The coming year has no estimate of biomass yet, so its row has the projected one."""
    projected = ["projected_biomass" if name == "biomass" else name for name in columns]
    rows: list[Row] = [
        (year, *_cells(history, year, projected if year == coming else columns, factor), unit)
        for unit, factor in units.items()
        for year in range(coming - _YEARS_SHOWN + 1, coming + 1)
    ]
    return Table(("year", *columns, "units"), rows)


def _to_keep(history: History, scale: Scale, *, split: bool) -> Table:
    """The user's table brought up to date, to be next year's."""
    columns = (*WEIGHTS, *RATES, *WORDS)
    rows: list[Row] = []
    for year, row in sorted(history.years.items()):
        cells = _cells(history, year, columns, 1 / scale.from_unit(row.unit, "units") if scale.tonnes else 1)
        tidied = [float(f"{cell:.12g}") if isinstance(cell, float) else cell for cell in cells]
        rows.append((crab_year(year, split=split), *tidied, row.unit))
    return Table(("year", *columns, "units"), rows)
