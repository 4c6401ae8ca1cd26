"""A saved fit: a zip archive of JSON and plain arrays. Nothing in it is ever run."""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gmacs.assembly.problem import Problem
from gmacs.errors import InputError, Place
from gmacs.estimation.covariance import Covariance, FactoredCovariance, Parts
from gmacs.results.derived import Quantity
from gmacs.results.members import json_in, matrix_in
from gmacs.results.record import Record
from gmacs.spec.model import Spec, validated
from gmacs.writing import write_files

FIT_FILE = "fit.gmacs"
FIT_VERSION = 1
_PARTS = ("estimate", "se", "corrected")
_MASKS = ("varied", "integrated")
_SUMMARY_KEYS = {"name", "converged", "objective", "warnings", "ssb", "reference_points", "at_bound", "provenance"}
_TAKEN_ON_TRUST = 1000  # parameters; a longer list is checked against the model before room is made for its matrices
_OF_DAMAGE = (
    zipfile.BadZipFile, zlib.error, ArithmeticError, AttributeError, EOFError, LookupError, RuntimeError, TypeError,
    ValueError,
)  # fmt: skip


def spec_json(spec: Spec) -> str:
    return json.dumps(spec.model_dump(exclude_unset=True), separators=(",", ":"))


def record_bytes(record: Record) -> bytes:
    def described(quantities: dict[str, Quantity]) -> dict[str, Any]:
        return {
            name: {part: array.tolist() for part in _PARTS if (array := getattr(each, part)) is not None}
            for name, each in quantities.items()
        }

    fit = {
        "format_version": FIT_VERSION,
        "summary": record.summary,
        "names": record.names,
        "estimates": record.x.tolist(),
        "gradient": record.gradient.tolist(),
        "series": described(record.series),
        "reference_points": described(record.points),
    }
    if record.known_quantities is not None:
        fit["quantities"] = described(record.known_quantities)
    if record.optima:
        fit["optima"] = [x.tolist() for x in record.optima]
    covariance = record.covariance
    matrices = {"precision": record.precision}
    if isinstance(covariance, FactoredCovariance):
        fit["factored"] = {name: np.flatnonzero(getattr(covariance, name)).tolist() for name in _MASKS}
        fit["factored"]["variances"] = covariance.diagonal().tolist()
        matrices = {"covariance_of_fixed": covariance.of_fixed, "hessian_of_fixed": covariance.hessian}
    else:
        matrices = {"covariance": covariance} | matrices
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, text in (("fit.json", json.dumps(fit)), ("model.json", spec_json(record.spec))):
            archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED, 1)
        for name, matrix in matrices.items():
            if matrix is not None:
                archive.writestr(zipfile.ZipInfo(f"{name}.f64"), matrix.astype("<f8").tobytes())
    return buffer.getvalue()


def record_from(source: Path | bytes, place: Place) -> Record:
    try:
        with zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source) as archive:
            fit = json_in(archive, "fit.json")
            if fit["format_version"] != FIT_VERSION:
                raise place.error(
                    f"has format version {fit['format_version']}; this gmacs reads version {FIT_VERSION}, so upgrade it"
                )
            return _record(archive, fit)
    except InputError as error:
        raise (error if str(error).startswith(place.file) else place.error(str(error))) from None
    except OSError as error:
        raise place.error(f"cannot be read: {error.strerror}") from None
    except _OF_DAMAGE:
        raise place.error("is not a saved fit, or is damaged") from None


def _record(archive: zipfile.ZipFile, fit: dict[str, Any]) -> Record:
    size, spec = len(fit["names"]), validated(json_in(archive, "model.json"))
    if size > _TAKEN_ON_TRUST and Problem(spec).names != fit["names"]:
        raise InputError("the saved parameters do not belong to the saved model")

    def quantities(described: dict[str, Any]) -> dict[str, Quantity]:
        return {
            name: Quantity(**{part: np.array(each[part], float) for part in _PARTS if part in each})
            for name, each in described.items()
        }

    covariance: Covariance | None
    covariance, precision = (
        matrix_in(archive, name, size) if name in archive.namelist() else None
        for name in ("covariance.f64", "precision.f64")
    )
    x, gradient = (np.array(fit[name], float).reshape(size) for name in ("estimates", "gradient"))
    if factored := fit.get("factored"):
        varied, integrated = (np.isin(np.arange(size), factored[name]) for name in _MASKS)
        own = (matrix_in(archive, f"{name}_of_fixed.f64", int(varied.sum())) for name in ("covariance", "hessian"))
        variances = np.array(factored["variances"], float).reshape(size)
        covariance = FactoredCovariance(spec, x, Parts(varied, integrated, *own), variances)
    lengths = {len(fit["series"][name]["estimate"]) for name in ("ssb", "recruits")}
    if lengths != {len(spec.year_range)} or not fit["summary"].keys() >= _SUMMARY_KEYS:
        raise LookupError
    return Record(
        spec,
        fit["names"],
        x,
        gradient,
        fit["summary"],
        quantities(fit["series"]),
        quantities(fit["reference_points"]),
        covariance,
        precision,
        known_quantities=quantities(fit["quantities"]) if "quantities" in fit else None,
        optima=[np.array(each, float).reshape(size) for each in fit.get("optima", ())],
    )


def fit_file(path: str | PathLike[str]) -> Path:
    """A folder stands for the saved fit in it."""
    return Path(path) / FIT_FILE if Path(path).is_dir() else Path(path)


def save_record(record: Record, path: str | PathLike[str]) -> None:
    target = fit_file(path)
    inputs = [Path(name) for name in record.summary["provenance"].get("inputs", {})]
    write_files(target.parent, {target.name: record_bytes(record)}, inputs)
