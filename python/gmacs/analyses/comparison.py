"""Fits side by side: their likelihoods, parameters and advice, and how their models differ."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from gmacs.analyses.refits import outline
from gmacs.analyses.study import Subject, opened
from gmacs.changes.differences.difference import Difference
from gmacs.changes.differences.steps import Route
from gmacs.errors import InputError
from gmacs.formats.folders import check_writable, write_analysis
from gmacs.model import Model
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record
from gmacs.results.saved_fit import FIT_FILE
from gmacs.results.summary import Json
from gmacs.results.tables import Table

_OBSTACLES = {
    "data": "they have other data",
    "likelihoods": "their likelihoods or weights differ",
    "priors": "their priors or penalties differ, though the likelihoods of their data can be compared",
}
_HEADINGS = ("component", "term", "name", "quantity", "year")


def compare(
    fits: Subject | Sequence[Subject] | Mapping[str, Subject],
    *more: Subject,
    labels: Sequence[str] | None = None,
    out: str | PathLike[str] | None = None,
) -> Analysis:
    """Tables with a column for each fit, and how each differs from the first. A model is fitted first."""
    if isinstance(fits, Mapping):
        labels, fits = list(fits) if labels is None else labels, list(fits.values())
    subjects = [*(fits if isinstance(fits, list | tuple) else [fits]), *more]
    if len(subjects) < 2:
        raise InputError(f"compare: expected two or more fits, found {len(subjects)}")
    given = [opened(each) for each in subjects]
    names = _labels(subjects, given, labels)
    inputs = {path for each in given if isinstance(each, Model) for path in each._source.inputs.hashes}
    if out is not None:
        check_writable(Path(out))
        refuse_own_folders(Path(out), given)
    records = {
        name: (each if isinstance(each, Fit) else each.fit())._record for name, each in zip(names, given, strict=True)
    }
    analysis = _compared(records)
    if out is not None:
        write_analysis(analysis, Path(out), inputs)
    return analysis


def refuse_own_folders(out: Path, given: Sequence[Model | Fit]) -> None:
    if any(isinstance(each, Fit) and each._file == (out / FIT_FILE).resolve() for each in given):
        raise InputError(f"{out} holds one of these fits; write to another folder, such as one inside it")


def _labels(subjects: Sequence[Subject], given: Sequence[Model | Fit], labels: Sequence[str] | None) -> list[str]:
    """By default the names of their folders or files, or else of their models, or else their numbers."""

    def usable(names: Sequence[str]) -> bool:
        return len(set(names) - {"", *_HEADINGS}) == len(names) == len(subjects)

    if labels is not None:
        if not usable(names := [labels] if isinstance(labels, str) else list(map(str, labels))):
            others = ", ".join(_HEADINGS)
            raise InputError(f"labels: expected {len(subjects)} that differ, and are none of {others}; found {names}")
        return names
    paths = [
        Path(subject).absolute() if isinstance(subject, str | PathLike) else getattr(each, "_file", None) or Path()
        for subject, each in zip(subjects, given, strict=True)
    ]
    paths = [path.parent if path.name in (FIT_FILE, "model.toml", "gmacs.dat") else path for path in paths]
    choices = (
        [path.name.removesuffix(".gmacs") for path in paths],
        [f"{path.parent.name}/{path.name}" if path.name else "" for path in paths],
        [each.name if isinstance(each, Model) else each.summary["name"] for each in given],
        [f"model {k}" for k in range(1, len(given) + 1)],
    )
    return next(filter(usable, choices))


def why_not_comparable(differences: Sequence[Difference], old: Json, new: Json) -> str:
    """Why the objectives in two summaries cannot be compared; empty if they can."""
    found = {each.obstacle for each in differences}
    reasons = [said for obstacle, said in _OBSTACLES.items() if obstacle in found]
    methods = [each.get("method") for each in (old, new)]
    if "REML" in methods:
        reasons.insert(0, "a restricted likelihood is not comparable between models")
    elif methods[0] != methods[1]:
        reasons.insert(0, "only one of them integrates out random effects")
    return next(iter(reasons), "")


def _side_by_side(heading: str, records: Mapping[str, Record], values: Callable[[Record], Mapping[Any, Any]]) -> Table:
    columns = [values(record) for record in records.values()]
    names = dict.fromkeys(name for column in columns for name in column)
    order = sorted(names) if heading == "year" else names
    return Table((heading, *records), [(name, *(column.get(name) for column in columns)) for name in order])


def _from_table(record: Record, table: str, key: str, value: str) -> dict[str, Any]:
    columns, rows = record.table_makers()[table]()
    return {row[columns.index(key)]: row[columns.index(value)] for row in rows}


def _terms(record: Record) -> dict[str, float]:
    columns, rows = record.table_makers()["likelihood"]()
    terms: dict[str, float] = {}
    for row in (dict(zip(columns, row, strict=True)) for row in rows):
        terms[row["term"]] = terms.get(row["term"], 0) + row["value"]
    return terms


def _advice(record: Record) -> Json:
    summary = record.summary
    points = {name: value for name, value in summary["reference_points"].items() if isinstance(value, int | float)}
    return {"last_year": record.spec.years[1], "final_ssb": outline(summary)["final_ssb"]} | points


def _warnings(records: Mapping[str, Record], reasons: Mapping[str, str]) -> Iterator[str]:
    first, base = next(iter(records.items()))
    for name, record in records.items():
        if not record.summary["converged"]:
            yield f'NOT CONVERGED: "{name}" did not converge, so none of its numbers can be relied on'
    for name, reason in reasons.items():
        if reason:
            yield f'the objectives of "{first}" and "{name}" are not comparable: {reason}'
        if records[name].spec.units != base.spec.units:
            yield f'"{first}" and "{name}" name other units, and nothing is converted'


def _compared(records: Mapping[str, Record]) -> Analysis:
    (first, base), *others = records.items()
    differences = {name: Route(base.spec, record.spec).differences for name, record in others}
    reasons = {name: why_not_comparable(differences[name], base.summary, each.summary) for name, each in others}
    fits = {
        name: outline(record.summary)
        | {"n_parameters": record.summary["n_parameters"], "objective_comparable": not reasons.get(name)}
        for name, record in records.items()
    }
    summary = {
        "converged": all(fit["converged"] for fit in fits.values()),
        "warnings": list(_warnings(records, reasons)),
        "fits": fits,
        "differences": {name: [each.text for each in own] for name, own in differences.items()},
    }
    listed = [
        (name, first, each.kind, each.subject, each.description, each.key)
        for name, own in differences.items()
        for each in own
    ]
    tables = {
        "management": _side_by_side("quantity", records, _advice),
        "fits": Table(("model", *fits[first]), [(name, *fit.values()) for name, fit in fits.items()]),
        "likelihoods": _side_by_side(
            "component", records, lambda record: {"total": record.summary["objective"]} | record.summary["components"]
        ),
        "likelihood_terms": _side_by_side("term", records, _terms),
        "parameters": _side_by_side("name", records, lambda each: _from_table(each, "parameters", "name", "estimate")),
        "standard_errors": _side_by_side("name", records, lambda each: _from_table(each, "parameters", "name", "se")),
        "biomass": _side_by_side(
            "year", records, lambda record: {int(year): each for year, each in record.summary["ssb"].items()}
        ),
        "differences": Table(("model", "against", "kind", "subject", "description", "key"), listed),
    }
    return Analysis("compare", summary, tables)
