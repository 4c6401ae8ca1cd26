"""gmacs's objects as bytes, which R keeps beside each one so that it outlasts the session that made it.

The bytes are a zip archive of JSON and saved fits. Nothing in them is ever run.
"""

from __future__ import annotations

import io
import json
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from gmacs.analyses.posterior import POSTERIOR_FILE
from gmacs.errors import Place
from gmacs.estimation.mcmc import quietly, require_sampler
from gmacs.model import Model
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.saved_fit import FIT_FILE, record_bytes, record_from, spec_json
from gmacs.results.tables import Table
from gmacs.spec.model import validated

KEPT_VERSION = 1
_CONTENTS = "contents.json"
_PLACE = Place("the object kept by R")
_CLASSES = {Model: "model", Fit: "fit", Analysis: "analysis"}
_SAID_OF_A_MODEL = ("notes", "remarks", "changes", "needs")


def class_of(value: object) -> str | None:
    """The name of its class in R, after `gmacs_`; None for what is not one of gmacs's objects."""
    return next((name for kind, name in _CLASSES.items() if isinstance(value, kind)), None)


def kept(value: Model | Fit | Analysis) -> bytes:
    contents: dict[str, Any] = {"format_version": KEPT_VERSION, "class": class_of(value)}
    members: dict[str, str | bytes] = {}
    if isinstance(value, Model):
        source = value._source
        inputs = {str(path): digest for path, digest in source.inputs.hashes.items()}
        contents |= {"inputs": inputs, "admb_version": source.admb_version, "warnings": source.warnings}
        contents |= {name: getattr(value, f"_{name}") for name in _SAID_OF_A_MODEL}
        members["model.json"] = spec_json(source.spec)
    elif isinstance(value, Fit):
        members[FIT_FILE] = record_bytes(value._record)
    else:
        contents |= {"summary": value.summary, "tables": value._tables}
        members |= {FIT_FILE: record_bytes(value.fit._record)} if value.fit else {}
        members |= {POSTERIOR_FILE: value._files[POSTERIOR_FILE]} if POSTERIOR_FILE in value._files else {}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in {_CONTENTS: json.dumps(contents, default=lambda each: each.tolist()), **members}.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def revived(stored: bytes) -> Model | Fit | Analysis:
    with zipfile.ZipFile(io.BytesIO(stored)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    contents = json.loads(members[_CONTENTS])
    if contents["format_version"] != KEPT_VERSION:
        raise _PLACE.error(
            f"has format version {contents['format_version']}; this gmacs reads version {KEPT_VERSION}, so upgrade it"
        )
    if contents["class"] == "model":
        return _model(members["model.json"], contents)
    fit = Fit(record_from(members[FIT_FILE], _PLACE)) if FIT_FILE in members else None
    if fit and contents["class"] == "fit":
        return fit
    summary, draws = contents["summary"], members.get(POSTERIOR_FILE)
    tables = {name: Table(*table) for name, table in contents["tables"].items()}
    files = {POSTERIOR_FILE: draws} if draws else {}
    return Analysis(summary["analysis"], summary, tables, fit, files, _posterior(draws) if draws else None)


def _model(text: bytes, contents: dict[str, Any]) -> Model:
    """As the model of a saved fit, it is native, and remembers its files so that they are never written over."""
    model = Model._like(validated(json.loads(text)), "kept by R")
    source = model._source
    source.inputs.hashes.update({Path(name): digest for name, digest in contents["inputs"].items()})
    source.warnings, source.admb_version = contents["warnings"], contents["admb_version"]
    for name in _SAID_OF_A_MODEL:
        setattr(model, f"_{name}", contents[name])
    return model


def _posterior(stored: bytes) -> Any:
    require_sampler()
    arviz = quietly("arviz")
    with tempfile.TemporaryDirectory() as scratch, arviz.rc_context({"data.load": "eager"}):
        path = Path(scratch, POSTERIOR_FILE)
        path.write_bytes(stored)
        return arviz.from_netcdf(path)
