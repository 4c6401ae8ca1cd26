"""What every analysis starts from: a model, its fit, somewhere to run jobs and somewhere to keep results."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from types import TracebackType
from typing import Any, TypedDict

from gmacs.analyses.refits import fingerprint
from gmacs.analyses.runner import Runner, Store
from gmacs.errors import InputError, Place
from gmacs.estimation.settings import Settings, default_threads
from gmacs.formats.folders import check_writable, write_analysis
from gmacs.model import Groups, Model, load
from gmacs.progress import fit_progress
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit, load_fit
from gmacs.results.record import Record
from gmacs.results.saved_fit import FIT_FILE, record_bytes, record_from
from gmacs.spec.limits import whole
from gmacs.spec.model import Spec
from gmacs.spec.peel import peeled

Subject = Model | Fit | str | PathLike[str]


class Running(TypedDict, total=False):
    """Keywords of every analysis. With `out`, results are written there, and a killed run resumes."""

    random: Groups
    map: Mapping[str, Any] | None
    out: str | PathLike[str] | None
    workers: int | None
    executor: Executor | None


def opened(
    subject: Subject, par: Path | None = None, layout: str | None = None, admb_version: str | None = None
) -> Model | Fit:
    if isinstance(subject, Model | Fit):
        return subject
    if not isinstance(subject, str | PathLike):
        raise InputError(f"expected a model, a fit or a path, found {type(subject).__name__}")
    path = Path(subject)
    has_model = path.is_dir() and any(file.name.lower() in ("model.toml", "gmacs.dat") for file in path.iterdir())
    if path.suffix != ".gmacs" and (has_model or not (path / FIT_FILE).exists()):
        return load(path, par=par, layout=layout, admb_version=admb_version)
    if par or layout or admb_version:
        raise InputError(f"{path} is a saved fit, so --par, --layout and --admb-version have no meaning")
    return load_fit(path)


def as_model(subject: Model | Fit) -> Model:
    return subject if isinstance(subject, Model) else Model._of_record(subject._record, subject._record.state.problem)


def between(name: str, value: float, lowest: float, highest: float) -> float:
    if not (hasattr(value, "__float__") and lowest < value < highest):
        raise InputError(f"{name}: expected a number between {lowest:g} and {highest:g}, found {value!r}")
    return float(value)


class Study:
    """One run of an analysis. `choices` are its options: an unfinished run is resumed only if they are the same."""

    def __init__(
        self,
        subject: Subject,
        choices: object,
        random: Groups = (),
        out: str | PathLike[str] | None = None,
        workers: int | None = None,
        executor: Executor | None = None,
        map: Mapping[str, Any] | None = None,
    ) -> None:
        given = opened(subject)
        self._random = random
        self.model = as_model(given)._with_random(random)._with_map(map)
        self._fit = given._record if isinstance(given, Fit) and not (random or map) else None
        self.inputs = {*self.model._source.inputs.hashes} if isinstance(given, Model) else set()
        self.out = None if out is None else Path(out)
        if self.out:
            check_writable(self.out)
            if isinstance(given, Fit) and given._file == (self.out / FIT_FILE).resolve():
                raise InputError(
                    f"{self.out} holds the fit that this starts from; write to another folder, such as one inside it"
                )
        start = self._fit.x if self._fit else self.model._problem.start
        self.store = Store(self.out, fingerprint(choices, self.model._source.spec, start))
        self.runner = Runner(self.store, executor, workers)

    @cached_property
    def base(self) -> Record:
        return self._fitted(Settings(default_threads()))

    def _fitted(self, settings: Settings) -> Record:
        if self._fit:
            return self._fit
        if kept := self.store.get(FIT_FILE):
            return record_from(kept, Place(f"{self.store.folder}/{FIT_FILE}"))
        with fit_progress() as progress:
            record = self.model._fit(replace(settings, progress=progress))
        if record.summary["objective"] is None:
            raise InputError("the model cannot be fitted: its objective is not finite")
        self.store.put(FIT_FILE, record_bytes(record))
        return record

    def searched(self, seed: int, settings: Settings | None = None) -> Record:
        """The fit at the best optimum. One that was given keeps its method, and is not searched twice."""
        first = self._fitted(settings) if settings else self.base
        summary = first.summary
        if "search" in summary:
            return first
        own = Settings(default_threads(), True, summary.get("method") == "REML", "bias_corrected" in summary)
        return self.model._searched(first, settings or own, self.runner, seed)

    def peels(self, count: int) -> list[Spec]:
        """ADMB's files are read again as ADMB would peel them, unless the model has been changed since."""
        problem, admb = self.model._problem, self.model._source.admb
        peels = range(1, whole("peels", count, 1, len(problem.layout.years) - 2) + 1)
        if admb:
            from gmacs.formats.admb.reader import read_peeled

            return [Model(read_peeled(admb, k))._with_random(self._random)._source.spec for k in peels]
        return [peeled(problem.spec, k, list(problem.estimates.declared)) for k in peels]

    def write(self, analysis: Analysis, below: str = "") -> None:
        if self.out:
            write_analysis(analysis, self.out / below, self.inputs)

    def __enter__(self) -> Study:
        self.runner.__enter__()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        """Clear the store after success, or after bad input before any job, so that a corrected run can start."""
        self.runner.__exit__(kind, error, trace)
        if kind is None or (issubclass(kind, InputError) and not self.runner.began):
            self.store.clear()

    def finished(self, analysis: Analysis) -> Analysis:
        self.write(analysis)
        return analysis
