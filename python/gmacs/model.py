"""A model, from either front door."""

from __future__ import annotations

import copy
import hashlib
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import gmacs
from gmacs.assembly.problem import Problem
from gmacs.changes import document, fixing, starts
from gmacs.changes.nodes import Change, held_sets, with_labelled_starts, with_map_in_step
from gmacs.core.inputs import Array
from gmacs.errors import ChoiceWarning, InputError, Place, SpecError
from gmacs.estimation.settings import Settings, default_threads
from gmacs.formats.source import CHANGED, Source, in_document, located
from gmacs.formats.text import Inputs, locate
from gmacs.read_only import ReadOnly
from gmacs.results.analytic_catchability import analytic_at_start
from gmacs.results.derived import derive, derive_named
from gmacs.results.fit import Fit, load_fit
from gmacs.results.quantities import with_quantities
from gmacs.results.record import Record, run_fit
from gmacs.results.state import State
from gmacs.results.summary import Json, evaluation_summary, finite
from gmacs.review.fitted import f_msy_takes_nearly_all, poor_fits
from gmacs.review.slips import slips
from gmacs.spec.limits import whole
from gmacs.spec.model import Spec
from gmacs.spec.random import groups_of, make_random

if TYPE_CHECKING:
    import pandas as pd

    from gmacs.analyses.runner import Runner
    from gmacs.objective import Objective

Groups = str | Sequence[str]
Start = Fit | str | PathLike[str]


class Model(ReadOnly):
    """Made by `gmacs.load` or `Model.from_dict`. It never changes: fix, free, update and without return new ones."""

    _instead = "a model is a value; update, fix, free and without each return a new one"

    def __init__(self, source: Source, assembled: Problem | None = None) -> None:
        self._source = source
        self._problem = assembled or source.assemble()
        self._notes = [
            located(warning, source.locate)
            for warning in self._problem.warnings
            if not (source.admb and isinstance(warning, ChoiceWarning))
        ]
        # Warnings about the changes that made this model, by subject.
        self._remarks: dict[str, str] = {}
        # The fit that it starts from, which may also have values for groups that are made random later.
        self._fitted: starts.Fitted | None = None
        self._plain: Problem | None = None  # before any random effects were added
        # What `advance` did, and what it left to the analyst.
        self._changes: list[str] = []
        self._needs: list[str] = []

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> Model:
        """A model from what model.toml would hold. A table of data may be a data frame, or its rows."""
        from gmacs.formats.native.reader import from_document

        if not isinstance(document, Mapping):
            raise InputError(f"expected a dictionary, found {type(document).__name__}")
        return cls(from_document({"format_version": 1, **document}, Inputs(Path.cwd()), "model", {}))

    def to_dict(self) -> dict[str, Any]:
        """A copy of the model and its rows of data as plain tables and lists, which `from_dict` reads back."""
        return dict(document.plain(self._source.spec))

    @property
    def name(self) -> str:
        return self._source.spec.name

    @property
    def warnings(self) -> list[str]:
        """What was accepted, but looks like a mistake or differs from ADMB."""
        needs = (f"still needed: {need}" for need in self._needs)
        return [*self._source.warnings, *self._notes, *self._remarks.values(), *needs]

    @property
    def changes(self) -> list[str]:
        """What `advance` changed to make this model."""
        return list(self._changes)

    @property
    def needs(self) -> list[str]:
        """What `advance` could not give or decide."""
        return list(self._needs)

    def check(self) -> list[str]:
        """Its `warnings`, and the slips that a review of its data finds. Every fit has these among its own."""
        found = slips(self._problem, from_admb=self._source.admb_version is not None)
        return [*self.warnings, *map(self._source.say, found)]

    @property
    def groups(self) -> list[str]:
        """The groups of deviations that `random` can name."""
        return list(groups_of(self._source.spec))

    @property
    def parameters(self) -> pd.DataFrame:
        """Every parameter by name, with its start, bounds and prior on the natural scale."""
        from gmacs.changes.frames import parameter_frame

        return parameter_frame(self._problem)

    @property
    def data(self) -> Mapping[str, pd.DataFrame]:
        """Each table of data by name, as a data frame that `update` takes back."""
        from gmacs.changes.frames import DataFrames

        return DataFrames(self._source.spec.data)

    def fix(self, parameters: fixing.Request) -> Model:
        """With parameters fixed: by name at their start values, or as a dictionary of natural values."""
        return self._changed(lambda: fixing.fixed(self._problem, parameters))

    def free(self, parameters: fixing.Request) -> Model:
        """With parameters estimated: by name, or as a dictionary of start values or of tables of settings."""
        return self._changed(lambda: fixing.freed(self._problem, parameters))

    def without(self, *series: str | Sequence[str]) -> Model:
        """Without these series of data. A name such as "indices.survey" is of one table alone."""
        from gmacs.changes.dropping import without

        names = [str(name) for each in series for name in (each if isinstance(each, list | tuple) else [each])]
        return self._changed(lambda: without(self._problem, names))

    def update(self, changes: Mapping[str, Any]) -> Model:
        """With any keys or tables changed, by dotted names or as nested tables. None removes a key."""
        from gmacs.changes import updating
        from gmacs.formats.native.reader import from_document

        if not isinstance(changes, Mapping):
            raise InputError(f"update: expected a dictionary, found {type(changes).__name__}")
        spec = with_labelled_starts(self._problem) if updating.touches(changes, "data", "years") else self._source.spec
        inputs = Inputs(Path.cwd(), dict(self._source.inputs.hashes))
        read = from_document(updating.updated_document(spec, changes), inputs, CHANGED, {})
        updating.check_new_names(spec, read.spec)
        change = (
            Change(read.spec, {}) if updating.touches(changes, "map") else with_map_in_step(self._problem, read.spec)
        )
        warnings = self._source.warnings + (read.warnings if updating.touches(changes, "data") else [])
        source = replace(self._source.changed(change.spec, read.locate), inputs=inputs, warnings=warnings)
        model = self._successor(source, change.notes)
        model._remarks |= updating.idle_settings(self._problem, model._problem)
        return model

    def advance(self, data: object = None, values: Mapping[str, Any] | None = None) -> Model:
        """With one more year. See `changes` and `needs` on the result.

        `data` has new rows: a file, folder or data frame, a list of them, or a dictionary by table. `values` has new
        yearly values by name.
        """
        from gmacs.changes.next_year.sources import advanced_source

        source, notes = advanced_source(self._source, data, values)
        model = self._successor(source, {})
        model._changes, model._needs = notes.changes, notes.needs
        return model

    def fit(
        self,
        random: Groups = (),
        *,
        map: Mapping[str, Any] | None = None,
        start: Start | None = None,
        standard_errors: bool = True,
        reml: bool = False,
        bias_correct: bool = False,
        threads: int | None = None,
        search: bool = False,
        seed: int | None = None,
        workers: int | None = None,
    ) -> Fit:
        """Estimate the parameters, from those of the fit `start` if one is given. Check `converged` on the result.

        With `search`, look on for the best optimum, from `seed` and on `workers` processes.
        """
        settings = Settings(threads or default_threads(), standard_errors, reml, bias_correct)
        model = self._with_random(random)._with_map(map)
        model = model if start is None else model._started(start)
        if not search and (seed is not None or workers is not None):
            raise InputError("seed and workers are for a search: add search=True")
        if not search:
            return Fit(model._fit(settings))
        from gmacs.analyses.runner import Runner, Store

        runner, seed = Runner(Store(None, ""), workers=workers), whole("seed", 1 if seed is None else seed, 0, 2**63)
        return Fit(model._searched(model._fit(settings), settings, runner, seed))

    def evaluate(self) -> Json:
        """The summary at the start values, as of the last phase. Random effects stay where they start."""
        problem = self._with_random(())._problem
        with np.errstate(all="ignore"):
            state = State(problem, problem.start)
            summary = evaluation_summary(state, *derive(state), self.warnings)
            summary = dict(finite(with_quantities(summary, problem, derive_named(state))))
            if self._fitted or (self._source.admb and self._source.admb.options.par):
                summary["warnings"] += f_msy_takes_nearly_all(state)
        summary.update(self._equations())
        if (admb := self._source.admb) and admb.dating.rivals:
            from gmacs.formats.admb.rivals import beside_other_versions

            summary["warnings"] = beside_other_versions(
                admb, summary, lambda source: _at(self._fitted, source).evaluate()
            )
        return summary

    def objective(self, random: Groups = (), map: Mapping[str, Any] | None = None) -> Objective[Model]:
        """The objective and its derivatives, as from TMB's MakeADFun."""
        from gmacs.objective import Objective

        model = self._with_random(random)._with_map(map)
        return Objective(model._problem, self._like, model._fit)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the model in the native format."""
        from gmacs.formats.folders import write_model

        source = replace(self._source, spec=with_labelled_starts(self._problem))
        write_model(source, Path(folder), self._needs, keep_layout=bool(self._changes))

    def __repr__(self) -> str:
        years = self._source.spec.years
        return f"<Model of {self.name}: {years[0]} to {years[1]}, {len(self._problem.names)} parameters>"

    @staticmethod
    def _like(spec: Spec, origin: str = "simulated", assembled: Problem | None = None) -> Model:
        return Model(Source(spec, Inputs(Path.cwd()), partial(in_document, "model"), origin), assembled)

    @staticmethod
    def _of_record(record: Record, assembled: Problem | None = None) -> Model:
        """It remembers the files that the fit came from, so that they are never written over."""
        model = Model._like(record.spec, "from a fit", assembled)
        inputs = record.summary["provenance"].get("inputs", {})
        model._source.inputs.hashes.update({Path(name): digest for name, digest in inputs.items()})
        return model

    def _successor(self, source: Source, notes: Mapping[str, str]) -> Model:
        """A warning about one parameter lasts until that is changed again."""
        model = Model(source)
        old, new = self._problem.estimates.declared, model._problem.estimates.declared

        def stands(subject: str) -> bool:
            if subject not in old or subject not in new:
                return subject not in old
            return replace(old[subject].unknown, start=0) == replace(new[subject].unknown, start=0)

        remarks = {subject: text for subject, text in self._remarks.items() if stands(subject)} | dict(notes)
        model._remarks = {subject: text for subject, text in remarks.items() if text}
        model._fitted, model._plain = self._fitted, self._plain
        # New data may be just what was needed.
        model._needs = self._needs if self._needs and source.spec.data == self._source.spec.data else []
        return model

    def _changed(self, make: Callable[[], Change]) -> Model:
        change = _checked(make)
        return self._successor(self._source.changed(change.spec), change.notes)

    def _with_map(self, request: Mapping[str, Any] | None) -> Model:
        from gmacs.changes.mapping import mapped

        if request is None or (isinstance(request, Mapping) and not request):
            return self
        return self._changed(lambda: mapped(self._problem, request))

    def _with_random(self, random: Groups) -> Model:
        requests = [random] if isinstance(random, str) else list(random)
        if not requests and not self._problem.random.any():
            return self
        spec, notes = make_random(
            self._source.spec, requests, held_sets(self._problem), partial(analytic_at_start, self._problem)
        )
        model = self._successor(self._source.restated(spec, notes), {})
        if {each.path for each in model._problem.groups} - {each.path for each in self._problem.groups}:
            model._plain = self._plain or self._problem
        fresh = starts.new_or_random(self._problem, model._problem)
        return model._started_at(self._fitted, fresh) if self._fitted and fresh else model

    def _started(self, start: Start) -> Model:
        """With start values from a fit, or from the path of a saved one."""
        if not isinstance(start, Fit | str | PathLike):
            raise InputError(f"start: expected a fit or the path of one, found {type(start).__name__}")
        fit = start if isinstance(start, Fit) else load_fit(start)
        if not np.isfinite(fit._record.x).all():
            raise InputError("start: that fit's estimates are not finite")
        model = self._started_at(starts.Fitted(fit._record.state.problem, fit._record.x))
        if fit._file and not isinstance(start, Fit):
            inputs = model._source.inputs = copy.deepcopy(model._source.inputs)
            inputs.hashes[fit._file] = hashlib.sha256(fit._file.read_bytes()).hexdigest()
        return model

    def _started_at(self, fitted: starts.Fitted, only: set[str] | None = None) -> Model:
        change = _checked(lambda: starts.started(self._problem, fitted, only))
        model = self._successor(self._source.restated(change.spec, []), change.notes)
        model._fitted = fitted
        return model

    def _provenance(self) -> Json:
        inputs = {str(path): digest for path, digest in self._source.inputs.hashes.items()}
        command = [Path(sys.argv[0]).name, *sys.argv[1:]] if sys.argv else []
        run = {"version": gmacs.__version__, "command": command, "format": self._source.format}
        return {**run, **self._equations(), "inputs": inputs}

    def _equations(self) -> dict[str, str]:
        used = self._source.admb_version
        return {"admb_version": used} if used else {}

    def _fit(self, settings: Settings, start: Array | None = None) -> Record:
        admb, warnings = self._source.admb, self.check()
        if admb:
            from gmacs.formats.admb.held import fit_remarks

            warnings += fit_remarks(admb, self._problem, settings)
        record = run_fit(self._problem, settings, start, warnings, self._provenance(), self._plain)
        record.summary.update(self._equations())
        only_evaluated = settings.evaluations_per_phase == 0 or settings.evaluations == 1
        if record.summary["objective"] is not None and not only_evaluated:
            with np.errstate(all="ignore"):
                state = record.state
                record.summary["warnings"] += [*map(self._source.say, poor_fits(state)), *f_msy_takes_nearly_all(state)]
        if admb and admb.dating.rivals:
            from gmacs.formats.admb.rivals import beside_other_fits

            fitted = starts.Fitted(self._problem, record.x)
            record.summary["warnings"] = beside_other_fits(
                admb, record, settings.threads, lambda source: _at(fitted, source)._problem
            )
        return record

    def _searched(self, first: Record, settings: Settings, runner: Runner, seed: int) -> Record:
        from gmacs.optima.search import searched

        return searched(first, self._problem, self._fit, settings, runner, seed)


def _at(fitted: starts.Fitted | None, source: Source) -> Model:
    """The model of a source, started from a fit if there is one."""
    return Model(source)._started_at(fitted) if fitted else Model(source)


def _checked(make: Callable[[], Change]) -> Change:
    """A fault in a change is in no file, so it is placed by its key."""
    try:
        change = make()
        return change._replace(spec=document.checked(change.spec))
    except SpecError as error:
        raise InputError(located(error, partial(in_document, CHANGED))) from None


def load(
    path: str | PathLike[str],
    *,
    par: str | PathLike[str] | None = None,
    layout: str | None = None,
    admb_version: str | None = None,
) -> Model:
    """Read a folder that holds gmacs.dat or model.toml, or one of those files.

    `par` gives start values: an ADMB par file, or a saved fit. `layout` is the version of ADMB
    GMACS that the files are for, where they do not show it. `admb_version` is the one whose equations
    to use, in place of the newest that could run them.
    """
    file = model_file(Path(path))
    values = None if par is None else Path(par)
    saved = values is not None and (values.is_dir() or values.suffix == ".gmacs")
    if file.suffix.lower() == ".toml":
        from gmacs.formats.native.reader import read_native

        if layout or admb_version or (values and not saved):
            message = "--layout, --admb-version and ADMB par files are for ADMB models"
            raise InputError(f"{message}; a native model takes --par fit.gmacs")
        source = read_native(file)
    else:
        from gmacs.formats.admb.assessment import Options
        from gmacs.formats.admb.reader import read_admb

        source = read_admb(file, Options(None if saved else values, layout, version=admb_version))
    return Model(source)._started(values) if values and saved else Model(source)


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
