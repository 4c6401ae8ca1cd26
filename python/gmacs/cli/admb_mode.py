"""`gmacs` with no command: what the ADMB executable does in the current folder."""

from __future__ import annotations

import itertools
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from gmacs.cli import terminal
from gmacs.cli.admb_flags import Request, parse, usage
from gmacs.cli.status import NOT_CONVERGED
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.settings import Settings, default_threads
from gmacs.formats.admb.assessment import Assessment, Options
from gmacs.formats.admb.outputs import FILE_NAMES, admb_files
from gmacs.formats.admb.outputs.echoes import CONTROL_ECHO, echoes
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.reader import read_admb
from gmacs.formats.folders import SUMMARY_FILE, check_writable
from gmacs.formats.text import locate
from gmacs.model import Model
from gmacs.progress import fit_progress
from gmacs.results.record import Record
from gmacs.results.saved_fit import FIT_FILE, record_bytes
from gmacs.writing import json_text, write_files

HERE = Path()
SEED_FILE = "jitter.txt"
PROJECTIONS_FILE = "projections_output.dat"


def run(arguments: list[str]) -> int:
    """The exit status."""
    request = parse(arguments)
    if request.help:
        terminal.say(usage())
        return 0
    model, assessment = _load(request)
    check_writable(HERE)
    if request.draws or request.evaluate_draws:
        return _with_draws(request, model, assessment)
    record = _fit(request, model, assessment)
    if assessment.starter.projection_years if request.projection_years is None else request.projection_years:
        _project(model, assessment, record, request.sampling_seed)
    if _only_evaluating(request, assessment):
        # The script has got what it asked for, though the files say so if this is no optimum.
        terminal.say("Evaluated at the start values, as asked; nothing was estimated.")
        return 0
    return 0 if record.summary["converged"] else NOT_CONVERGED


def _found(name: str, what: str) -> Path:
    path = locate(HERE, name)
    if path is None:
        raise InputError(f'{what}: there is no file "{name}" in {HERE.absolute()}')
    return path


def _load(request: Request) -> tuple[Model, Assessment]:
    starter = _found(request.starter, "starter file")
    try:
        pin = _found(request.pin, "start values") if request.pin else locate(starter.parent, "gmacs.pin")
        source = read_admb(starter, Options(par=pin, peel=request.peel, projection_years=request.projection_years))
        model = Model(source)
    except InputError:
        _set_aside_control_echo(starter)
        raise
    assert source.admb is not None
    return model, source.admb


def _set_aside_control_echo(starter: Path) -> None:
    """gmacsr ignores a failed run, and would copy an earlier run's echo over the control file."""
    echo = HERE / CONTROL_ECHO
    if echo.is_file() and CONTROL_ECHO.encode() not in starter.read_bytes().replace(b"\0", b"").lower():
        echo.replace(f"{CONTROL_ECHO}.old")


def _write_echoes(model: Model, assessment: Assessment) -> None:
    """Before the fit, so that none is stale if it is stopped. One that is itself an input is left as it is."""
    inputs = model._source.inputs.hashes
    files = {name: text for name, text in echoes(assessment).items() if (HERE / name).resolve() not in inputs}
    write_files(HERE, files, inputs, replacing=files)


def _project(model: Model, assessment: Assessment, record: Record, seed: int) -> None:
    from gmacs.formats.admb.outputs.projections import projections_report
    from gmacs.management.control_rule import UnreachableError

    if assessment.projection.peel:
        terminal.warn([f"there is no {PROJECTIONS_FILE}, as a retrospective peel has no reference points"])
        return
    try:
        with np.errstate(all="ignore"):
            report = projections_report(Run(assessment, record), seed)
    except UnreachableError as error:
        terminal.warn([f"there is no {PROJECTIONS_FILE}: {error}"])
        return
    write_files(HERE, {PROJECTIONS_FILE: report}, model._source.inputs.hashes, replacing=[PROJECTIONS_FILE])


def _with_draws(request: Request, model: Model, assessment: Assessment) -> int:
    from gmacs.cli.admb_draws import report_draws, save_draws
    from gmacs.estimation.mcmc import require_sampler
    from gmacs.formats.admb.outputs.draws import DRAW_REPORTS, DRAWS_FILE

    mixed = True
    if request.draws:
        require_sampler()
        # Should this run save no draws, -mceval must not find those of an earlier one.
        record = _fit(request, model, assessment, stale=(DRAWS_FILE, *DRAW_REPORTS))
        if not record.summary["converged"]:
            terminal.complain("There are no draws, as the fit that they would start from has not converged.")
            return NOT_CONVERGED
        mixed = save_draws(HERE, record, assessment, request.draws, request.iterations or 0, request.sampling_seed)
    else:
        terminal.warn(model.warnings)
    if request.evaluate_draws:
        if assessment.projection.full_diagnostics:
            terminal.warn(["the projection file asks for full diagnostics, but mcoutDIAG.rep is not written"])
        report_draws(HERE, model, assessment, request.sampling_seed)
    return 0 if mixed else NOT_CONVERGED


def _most_evaluations(request: Request, assessment: Assessment) -> int | None:
    most = assessment.starter.most_evaluations if request.evaluations is None else request.evaluations
    return most if most > 0 else None


def _only_evaluating(request: Request, assessment: Assessment) -> bool:
    return request.no_estimation or request.evaluations_per_phase == 0 or _most_evaluations(request, assessment) == 1


def _fit(request: Request, model: Model, assessment: Assessment, stale: tuple[str, ...] = ()) -> Record:
    _write_echoes(model, assessment)
    most = _most_evaluations(request, assessment)
    files: dict[str, str | bytes] = {}
    start = seed = None
    if request.jitter_seed is not None or assessment.starter.jitter:
        seed = request.jitter_seed or int(np.random.default_rng().integers(1, 2**31))
        start, files[SEED_FILE] = _jittered(model, assessment, seed), f"{seed}\n"
    with fit_progress() as progress:
        settings = Settings(
            default_threads(),
            standard_errors=bool(request.draws) or not (request.no_hessian or most == 1),
            first_phase=request.first_phase,
            evaluations_per_phase=0 if request.no_estimation else request.evaluations_per_phase,
            evaluations=most,
            progress=progress,
        )
        record = model._fit(settings, start)
    files |= admb_files(model._source, record, tidy=True, jitter_seed=seed)
    files |= {FIT_FILE: record_bytes(record), SUMMARY_FILE: json_text(record.summary)}
    _write(model, files, (*FILE_NAMES, PROJECTIONS_FILE, *stale))
    terminal.say_summary(record.summary)
    return record


def _jittered(model: Model, assessment: Assessment, seed: int) -> Array:
    """As in ADMB, a pin file is jittered only if the starter file says so."""
    from gmacs.estimation.jittering import Shape, jittered_start

    starter, problem = assessment.starter, model._problem
    if not starter.jitter_from_pin:
        peel = starter.peel if assessment.options.peel is None else assessment.options.peel
        problem = read_admb(assessment.path, replace(assessment.options, par=None, peel=peel)).assemble()
    shape = get_args(Shape)[max(starter.jitter, 1) - 1]
    return jittered_start(problem, starter.jitter_sd, np.random.default_rng(seed % 2**32), shape)


def _write(model: Model, files: dict[str, str | bytes], stale: tuple[str, ...]) -> None:
    """Starting from the last run's gmacs.par is usual, so that file is kept under another name."""
    inputs, par = set(model._source.inputs.hashes), HERE / "gmacs.par"
    if par.name in files and par.resolve() in inputs:
        backup = next(name for k in itertools.count(1) if not (HERE / (name := f"gmacs.par.{k}")).exists())
        write_files(HERE, {backup: par.read_bytes()}, inputs, replacing=[backup])
        terminal.say(f"The gmacs.par that this run started from is kept as {backup}")
        inputs.remove(par.resolve())
    # Scripts expect ADMB's own outputs to be replaced, whichever program wrote them.
    write_files(HERE, files, inputs, stale, replacing={*files, *stale} - {FIT_FILE, SUMMARY_FILE})
