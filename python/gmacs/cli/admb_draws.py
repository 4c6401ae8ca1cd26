"""ADMB's -mcmc and -mceval."""

from __future__ import annotations

from pathlib import Path

from gmacs.analyses.posterior import Sampling, posterior, posterior_draws
from gmacs.analyses.runner import Runner, Store
from gmacs.cli import terminal
from gmacs.errors import InputError
from gmacs.formats.admb.assessment import Assessment
from gmacs.formats.admb.outputs.draws import DRAWS_FILE, DrawReports, psv_bytes, read_psv
from gmacs.formats.admb.outputs.parameters import Parameters
from gmacs.formats.text import locate
from gmacs.model import Model
from gmacs.progress import status_line
from gmacs.results.record import Record
from gmacs.writing import write_files

# More than one, so that whether they agree can be checked.
_CHAINS = 2
# The hundred draws that a script may save are too few to mix, or to show that they have. So the chains make a draw for
# each hundred of ADMB's steps, up to a limit, and those saved are evenly spaced among them.
_STEPS_TO_A_DRAW = 100
_ENOUGH_DRAWS = 1000


def save_draws(folder: Path, record: Record, assessment: Assessment, count: int, steps: int, seed: int) -> bool:
    """Save `count` draws, of a run that ADMB would take `steps` for. Returns whether the chains mixed."""
    made = max(count, min(steps // _STEPS_TO_A_DRAW, _ENOUGH_DRAWS))
    analysis = posterior(record, Runner(Store(None, "")), Sampling(-(-made // _CHAINS), _CHAINS, seed=seed))
    interleaved = posterior_draws(analysis).x
    chains = analysis.summary["chains"]
    by_chain = interleaved.reshape(-1, chains, interleaved.shape[1])
    saved = min(len(by_chain), -(-count // chains))
    draws = by_chain[[k * len(by_chain) // saved for k in range(saved)]].reshape(-1, interleaved.shape[1])[:count]
    files = {DRAWS_FILE: psv_bytes(Parameters(assessment, record.state.problem), draws)}
    write_files(folder, files, replacing=files)
    terminal.warn(note for note in analysis.summary["warnings"] if note not in record.summary["warnings"])
    terminal.say(
        f"{len(draws)} draws are in {DRAWS_FILE}{'' if analysis.converged else '; the chains have NOT CONVERGED'}"
    )
    return analysis.converged


def report_draws(folder: Path, model: Model, assessment: Assessment, seed: int) -> None:
    path = locate(folder, DRAWS_FILE)
    if path is None:
        raise InputError(f"-mceval: there is no {DRAWS_FILE}; run with -mcmc N -mcsave K first")
    reports = DrawReports(assessment, model._problem, seed)
    draws = read_psv(path, reports.parameters)
    used = draws[: reports.plan.most_draws]
    with status_line() as show:
        files = reports.files(used, show)
    write_files(folder, files, model._source.inputs.hashes, replacing=files)
    if len(used) < len(draws):
        terminal.warn([f"as the projection file asks, only the first {len(used)} of {len(draws)} draws are used"])
    if reports.failures:
        terminal.warn([f"{reports.failures} draws have no reference points or no projection"])
    terminal.say(f"The results of {len(used)} draws are in {', '.join(files)}")
