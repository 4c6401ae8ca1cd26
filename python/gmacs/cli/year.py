"""The commands that carry an assessment into the next year, and compare it with the last."""

import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import gmacs
from gmacs.cli import terminal
from gmacs.cli.commands import app, finish
from gmacs.cli.options import DEFAULT_OUT, AdmbVersion, Layout, NoReport, Out, Par, Random, Scheduler, Workers
from gmacs.errors import InputError

_EITHER = "A model, or a saved fit."


def _value(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        raise InputError(f'--value: expected such as "seasons.summer.duration=0.3", found "{text}"') from None


def _say_table(rows: Sequence[Sequence[object]], words: int = 1) -> None:
    """The first columns, as many as `words`, are set to the left."""
    cells = [["" if cell is None else terminal.number(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (cell.ljust(widths[k]) if k < words else cell.rjust(widths[k]) for k, cell in enumerate(row))
        terminal.say(f"  {'  '.join(padded)}".rstrip())


@app.command()
def advance(
    path: Annotated[Path, Argument(metavar="MODEL", help=_EITHER)],
    out: Annotated[Path, Option("--out", help="The folder for next year's model.")],
    data: Annotated[
        list[Path] | None, Option("--data", metavar="FILE...", help="New rows: CSV files or workbooks.")
    ] = None,
    value: Annotated[
        list[str] | None, Option("--value", metavar="NAME=VALUE", help="A yearly value for the new year.")
    ] = None,
    par: Par = None,
    layout: Layout = None,
    admb_version: AdmbVersion = None,
) -> None:
    """Add a year to a model, with its new data, and say what changed and what is still needed."""
    from gmacs.analyses.study import as_model, opened

    values = dict(map(_value, value or ()))
    if len(values) < len(value or ()):
        raise InputError("--value: a name is given twice; for two years, give a table such as {2024=0.3,2025=0.4}")
    if (out / "model.toml").exists():
        raise InputError(f"{out} already holds a model.toml, which may have been edited; write to another folder")
    model = as_model(opened(path, par, layout, admb_version)).advance(data, values)
    model.save(out)
    terminal.say("Changed:")
    for change in model.changes:
        terminal.say(f"  {change}")
    terminal.warn(model.warnings)
    terminal.say(f"The model is in {out}")


@app.command()
def compare(
    fits: Annotated[list[Path], Argument(metavar="FIT...", help="Saved fits, or models, which are fitted first.")],
    out: Annotated[Path | None, Option("--out", help="A folder for the tables.")] = None,
    label: Annotated[list[str] | None, Option("--label", help="Once for each fit; by default, its folder.")] = None,
) -> None:
    """Fits side by side, and how their models differ from the first."""
    from typer import Exit

    from gmacs.cli.status import NOT_CONVERGED

    result = gmacs.compare(fits, labels=label or None, out=out)
    terminal.warn(result.summary["warnings"])
    for name in ("management", "likelihoods"):
        columns, rows = result._tables[name]
        _say_table([columns, *rows])
        terminal.say("")
    first = next(iter(result.summary["fits"]))
    for name, differences in result.summary["differences"].items():
        terminal.say(f"{name}, against {first}:")
        for each in differences or ["no differences"]:
            terminal.say(f"  {each}")
    if out:
        finish(out, converged=result.converged)
    raise Exit(0 if result.converged else NOT_CONVERGED)


@app.command()
def bridge(
    old: Annotated[Path, Argument(metavar="OLD", help=_EITHER)],
    new: Annotated[Path, Argument(metavar="NEW", help=_EITHER)],
    out: Out = DEFAULT_OUT / "bridge",
    random: Random = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    no_report: NoReport = False,
) -> None:
    """From one model to another, a difference at a time: what each does to biomass and the OFL."""
    from gmacs.analyses.runner import cluster

    with cluster(scheduler) as executor:
        result = gmacs.bridge(old, new, out=out, random=random or (), workers=workers, executor=executor)
    if not no_report:
        gmacs.write_report(out)
    terminal.warn(result.summary["warnings"])

    def percent(change: float | None) -> str | None:
        return None if change is None else f"{change:+.1%}"

    rows = [
        (
            step["step"],
            step["label"] + ("" if step["converged"] else " (NOT CONVERGED)"),
            *(step["shared_ssb"], percent(step["ssb_change"]), step["ofl"], percent(step["ofl_change"])),
        )
        for step in result.summary["steps"]
    ]
    _say_table([("step", "", f"biomass in {result.summary['shared_year']}", "change", "OFL", "change"), *rows], words=2)
    finish(out, converged=result.converged)
