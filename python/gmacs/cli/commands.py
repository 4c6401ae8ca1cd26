"""The commands that read, fit and report one model. Each imports what it needs when it runs."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import gmacs
from gmacs.cli import terminal
from gmacs.cli.options import (
    DEFAULT_OUT,
    AdmbVersion,
    Layout,
    ModelPath,
    NoReport,
    Out,
    Par,
    Random,
    Scheduler,
    Workers,
)
from gmacs.cli.status import BAD_INPUT, INTERRUPTED, NOT_CONVERGED
from gmacs.errors import InputError, not_one_of
from gmacs.progress import fit_progress

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=f"With no command, or with ADMB's flags, gmacs does what ADMB GMACS would do in this folder.\n\n"
    f"Exit status: 0 done, {BAD_INPUT} bad input, {NOT_CONVERGED} not converged, {INTERRUPTED} interrupted.",
)


def _show_version(asked: bool) -> None:
    if asked:
        terminal.say(f"gmacs {gmacs.__version__}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[bool, Option("--version", callback=_show_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Size-structured stock assessment for crabs and other animals that cannot be aged."""


def finish(out: Path, *, converged: bool) -> None:
    terminal.say(f"Results are in {out}")
    if not converged:
        raise typer.Exit(NOT_CONVERGED)


@app.command()
def fit(
    path: ModelPath,
    out: Out = DEFAULT_OUT,
    random: Random = None,
    no_report: NoReport = False,
    reml: Annotated[bool, Option("--reml", help="Estimate variances by restricted likelihood.")] = False,
    bias_correct: Annotated[bool, Option("--bias-correct", help="Add epsilon-corrected series.")] = False,
    threads: Annotated[int | None, Option("--threads", min=1, help="By default, one for each core.")] = None,
    search: Annotated[bool, Option("--search", help="Search for the best optimum, and explain the others.")] = False,
    seed: Annotated[int | None, Option("--seed", min=0, max=2**63, help="For --search; by default, 1.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    par: Par = None,
    layout: Layout = None,
    admb_version: AdmbVersion = None,
) -> None:
    """Fit a model, with standard errors, reference points and a report."""
    from gmacs.estimation.settings import Settings, default_threads
    from gmacs.formats.folders import check_room_for_fit, write_fit

    model = gmacs.load(path, par=par, layout=layout, admb_version=admb_version)._with_random(random or ())
    check_room_for_fit(out, model._source, report=not no_report, search=search)
    settings = Settings(threads or default_threads(), True, reml, bias_correct)
    if search:
        from gmacs.analyses.runner import cluster
        from gmacs.analyses.study import Study

        seed = 1 if seed is None else seed
        with (
            cluster(scheduler) as executor,
            Study(model, ("search", seed, reml, bias_correct), out=out, workers=workers, executor=executor) as study,
        ):
            tables = write_fit(record := study.searched(seed, settings), out, model._source)
    elif (seed, workers, scheduler) != (None, None, None):
        raise InputError("--seed, --workers and --scheduler are for a search: add --search")
    else:
        with fit_progress() as progress:
            record = model._fit(replace(settings, progress=progress))
        tables = write_fit(record, out, model._source)
    if not no_report:
        from gmacs.report.publishing import write_beside

        write_beside(gmacs.Fit(record), out, tables)
    terminal.say_summary(record.summary)
    finish(out, converged=record.summary["converged"])


@app.command("eval")
def evaluate(
    path: ModelPath,
    par: Par = None,
    as_json: Annotated[bool, Option("--json", help="Print the whole summary as JSON.")] = False,
    layout: Layout = None,
    admb_version: AdmbVersion = None,
) -> None:
    """The objective, biomass and reference points at given parameters."""
    summary = gmacs.load(path, par=par, layout=layout, admb_version=admb_version).evaluate()
    if as_json:
        terminal.warn(summary["warnings"])
        terminal.say(json.dumps(summary, indent=1))
    else:
        terminal.say_summary(summary)
        terminal.say("Components:")
        terminal.say_pairs(summary["components"])


@app.command()
def check(path: ModelPath, layout: Layout = None, admb_version: AdmbVersion = None) -> None:
    """Say what was read, what is wrong, and what looks like a slip."""
    from gmacs.spec.data import ROW_TYPES

    model = gmacs.load(path, layout=layout, admb_version=admb_version)
    problem, summary = model._problem, model.evaluate()
    spec, population = problem.spec, problem.spec.population
    terminal.warn([*summary["warnings"], *model.check()[len(model.warnings) :]])
    terminal.say(f"{model.name} ({model._source.format})")
    rows = {table.replace("_", " "): len(getattr(spec.data, table)) for table in ROW_TYPES}
    terminal.say_pairs(
        {
            "years": f"{spec.years[0]} to {spec.years[1]}, in {len(spec.seasons)} seasons",
            "sizes": f"{population.classes} classes, {population.size_breaks[0]:g} to {population.size_breaks[-1]:g}",
            "categories": "; ".join(problem.layout.label(c) or "one" for c in problem.layout.everyone),
            "fleets": ", ".join(spec.fleets) or None,
            "data": ", ".join(f"{count} {table}" for table, count in rows.items() if count) or None,
            "parameters": f"{len(problem.names)} estimated, in {len(set(problem.phases.tolist()))} phases",
            "groups for --random": ", ".join(model.groups) or None,
            "objective at the start": summary["objective"],
        }
    )
    if summary["objective"] is None:
        raise InputError(f"{path}: cannot be fitted, as the objective is not finite at the start values")


@app.command()
def convert(
    path: ModelPath,
    out: Annotated[Path, Option("--out", help="The folder for the native model.")],
    par: Par = None,
    layout: Layout = None,
    admb_version: AdmbVersion = None,
) -> None:
    """Write the same model as model.toml and CSV tables."""
    if (out / "model.toml").exists():
        raise InputError(f"{out} already holds a model.toml, which may have been edited; write to another folder")
    model = gmacs.load(path, par=par, layout=layout, admb_version=admb_version)
    terminal.warn(model.warnings)
    model.save(out)
    terminal.say(f"The model is in {out}")


@app.command()
def init(
    example: Annotated[
        str, Argument(help="king_crab, snow_crab, two_area, lobster, per_recruit, strategies or state_space.")
    ],
    out: Annotated[Path | None, Option("--out", help="The new folder; by default, the example's name.")] = None,
) -> None:
    """Copy a simulated example to a new folder, as a starting point."""
    from gmacs.resources import examples
    from gmacs.writing import write_files

    known = examples()
    if example not in known:
        raise InputError(not_one_of(example, known, "example"))
    folder = out or Path(example)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} already exists; name a new folder with --out")
    wanted = (file for file in known[example].iterdir() if file.suffix in (".toml", ".csv"))
    files = {file.name: file.read_bytes() for file in wanted}
    files |= {f"next_year/{file.name}": file.read_bytes() for file in known[example].glob("next_year/*.csv")}
    write_files(folder, files)
    terminal.say(f"The example is in {folder}")


@app.command()
def report(
    fits: Annotated[list[Path], Argument(metavar="FIT...", help="Folders of results, or saved fits.")],
    out: Annotated[
        Path | None, Option("--out", help="An .html, .docx, .xlsx or .qmd file, or a folder for report.html.")
    ] = None,
    template: Annotated[Path | None, Option("--template", help="A Word file whose styles and pages to use.")] = None,
    label: Annotated[list[str] | None, Option("--label", help="A fit's name in the report; once for each.")] = None,
) -> None:
    """Report one saved fit with the analyses beside it, or compare several."""
    terminal.say(f"The report is {gmacs.write_report(fits, out, labels=label or None, template=template)}")


@app.command()
def launcher(folder: Annotated[Path, Argument(help="A folder from which scripts run ADMB GMACS.")]) -> None:
    """Put this program in a folder as gmacs.exe and gmacs, and keep the ones that are there."""
    from gmacs.cli.admb_launcher import install_launchers

    for kept in install_launchers(folder):
        terminal.say(f"The program that was there is kept as {kept}")
    terminal.say(f"gmacs.exe and gmacs in {folder} start gmacs {gmacs.__version__}")


@app.command()
def schema() -> None:
    """Print the JSON Schema of model.toml."""
    from gmacs.formats.native.schema import schema as described

    terminal.say(json.dumps(described(), indent=1))
