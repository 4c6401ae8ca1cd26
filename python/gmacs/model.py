"""A model, from either front door."""

from __future__ import annotations

import hashlib
import sys
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import gmacs
from gmacs.core.inputs import Array
from gmacs.errors import InputError, Place
from gmacs.estimation.settings import Settings, default_threads
from gmacs.formats.source import Source, located
from gmacs.formats.text import Inputs, locate
from gmacs.results.derived import derive
from gmacs.results.fit import Fit, load_fit
from gmacs.results.record import Record, run_fit, start_at, values_of
from gmacs.results.saved_fit import fit_file
from gmacs.results.state import State
from gmacs.results.summary import Json, evaluation_summary, finite
from gmacs.spec.random import groups_of, make_random
from gmacs.writing import write_files

if TYPE_CHECKING:
    from gmacs.objective import Objective

Groups = str | Sequence[str]


class Model:
    """Made by `gmacs.load` or `Model.from_dict`."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._problem = source.assemble()
        self._values: dict[str, float] = {}
        self._notes = [located(warning, source.locate) for warning in self._problem.warnings]

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Model:
        """A model from what model.toml would hold. A table of data may be a data frame, or its rows."""
        from gmacs.formats.native.reader import from_document

        if not isinstance(document, Mapping):
            raise InputError(f"expected a dictionary, found {type(document).__name__}")
        return cls(from_document({"format_version": 1, **document}, Inputs(Path.cwd()), "model", {}))

    @property
    def name(self) -> str:
        return self._source.spec.name

    @property
    def warnings(self) -> list[str]:
        """What was accepted, but looks like a mistake or differs from ADMB."""
        return [*self._source.warnings, *self._notes]

    @property
    def groups(self) -> list[str]:
        """The groups of deviations that `random` can name."""
        return list(groups_of(self._source.spec))

    def fit(
        self,
        random: Groups = (),
        *,
        standard_errors: bool = True,
        reml: bool = False,
        bias_correct: bool = False,
        threads: int | None = None,
    ) -> Fit:
        """Estimate the parameters. Check `converged` on the result."""
        settings = Settings(threads or default_threads(), standard_errors, reml, bias_correct)
        return Fit(self._with_random(random)._fit(settings))

    def evaluate(self) -> Json:
        """The summary at the start values, as of the last phase. Random effects stay where they start."""
        problem = self._with_random(())._problem
        with np.errstate(all="ignore"):
            state = State(problem, problem.start)
            return dict(finite(evaluation_summary(state, *derive(state), self.warnings)))

    def objective(self, random: Groups = (), map: Mapping[str, Any] | None = None) -> Objective:
        """The objective and its derivatives, as from TMB's MakeADFun."""
        from gmacs.objective import Objective

        return Objective(self._with_random(random)._problem, map or {}, self._like)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the model in the native format."""
        from gmacs.formats.native.writer import model_files

        if self._values:
            raise InputError("a model that starts from a saved fit cannot be saved: its file has other start values")
        write_files(Path(folder), model_files(self._source.spec), self._source.inputs.hashes)

    def __repr__(self) -> str:
        years = self._source.spec.years
        return f"<Model of {self.name}: {years[0]} to {years[1]}, {len(self._problem.names)} parameters>"

    @staticmethod
    def _like(spec: Any) -> Model:
        return Model(Source(spec, Inputs(Path.cwd()), lambda _: Place("model"), "simulated"))

    def _with_random(self, random: Groups) -> Model:
        requests = [random] if isinstance(random, str) else list(random)
        if not requests and not self._problem.random.any():
            return self
        model = Model(self._source.changed(*make_random(self._source.spec, requests)))
        model._start_at(self._values)
        return model

    def _start_at(self, values: dict[str, float]) -> None:
        """From a saved fit, which may also have values for the random groups that are asked for later."""
        problem, self._values = self._problem, values
        self._problem = problem.started_at(np.clip(start_at(problem, values), problem.lower, problem.upper))

    def _provenance(self) -> Json:
        inputs = {str(path): digest for path, digest in self._source.inputs.hashes.items()}
        command = [Path(sys.argv[0]).name, *sys.argv[1:]] if sys.argv else []
        return {"version": gmacs.__version__, "command": command, "format": self._source.format, "inputs": inputs}

    def _fit(self, settings: Settings, start: Array | None = None) -> Record:
        return run_fit(self._problem, settings, start, self.warnings, self._provenance())


def load(path: str | PathLike[str], *, par: str | PathLike[str] | None = None, layout: str | None = None) -> Model:
    """Read a folder that holds gmacs.dat or model.toml, or one of those files.

    `par` gives start values: an ADMB par file, or a saved fit. `layout` is the version of ADMB
    GMACS that the files are for, where they do not show it.
    """
    file = model_file(Path(path))
    values = None if par is None else Path(par)
    saved = values is not None and (values.is_dir() or values.suffix == ".gmacs")
    if file.suffix.lower() == ".toml":
        from gmacs.formats.native.reader import read_native

        if layout or (values and not saved):
            raise InputError("--layout and ADMB par files are for ADMB models; a native model takes --par fit.gmacs")
        source = read_native(file)
    else:
        from gmacs.formats.admb.reader import Options, read_admb

        source = read_admb(file, Options(None if saved else values, layout))
    model = Model(source)
    if values and saved:
        record, stored = load_fit(values)._record, fit_file(values)
        source.inputs.hashes[stored.resolve()] = hashlib.sha256(stored.read_bytes()).hexdigest()
        model._start_at(values_of(record))
        if lacking := [name for name in model._problem.names if name not in model._values]:
            raise Place(str(values)).error(f"is a fit of another model: it has no value for {lacking[0]}")
    return model


def model_file(path: Path) -> Path:
    if not path.is_dir():
        return locate(path.parent, path.name) or path
    found = [file for name in ("gmacs.dat", "model.toml") if (file := locate(path, name))]
    if len(found) != 1:
        problem = (
            "holds both gmacs.dat and model.toml; name the one to use"
            if found
            else "holds neither gmacs.dat nor model.toml"
        )
        raise Place(str(path)).error(problem)
    return found[0]
