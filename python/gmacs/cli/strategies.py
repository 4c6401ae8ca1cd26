"""The command that tests harvest strategies in closed loop."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gmacs
from gmacs.cli import terminal
from gmacs.cli.commands import app, finish
from gmacs.cli.options import DEFAULT_OUT, AdmbVersion, Layout, NoReport, Par, Random, Scheduler, Seed, Subject, Workers

_SHOWN = (
    *("retained", "retained_variability", "closed", "b_over_bmsy", "overfished", "overfishing"),
    *("years_to_rebuild", "ssb_error"),
)


@app.command()
def mse(
    path: Subject,
    years: Annotated[int | None, Option("--years", help="How many years ahead; by default, 20.")] = None,
    replicates: Annotated[int | None, Option("--replicates", help="Of each operating model; by default, 100.")] = None,
    strategies: Annotated[
        Path | None, Option("--strategies", help="A TOML file with the plan and its rules, as for an ADMB folder.")
    ] = None,
    draws: Annotated[bool, Option("--draws", help="Draw the true parameters from the normal approximation.")] = False,
    posterior: Annotated[Path | None, Option("--posterior", help="Or take them from gmacs mcmc's folder.")] = None,
    seed: Seed = 1,
    out: Annotated[Path, Option("--out", help="The folder for the results.")] = DEFAULT_OUT / "mse",
    no_report: NoReport = False,
    random: Random = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    par: Par = None,
    layout: Layout = None,
    admb_version: AdmbVersion = None,
) -> None:
    """Test harvest strategies in closed loop, with the assessment refitted each year."""
    from gmacs.analyses.runner import cluster
    from gmacs.analyses.study import opened

    subject = opened(path, par, layout, admb_version)
    terminal.warn(getattr(subject, "warnings", ()))
    plan: dict[str, Any] = {"years": years, "replicates": replicates, "strategies": strategies, "seed": seed}
    with cluster(scheduler) as executor:
        running: dict[str, Any] = {"random": random or (), "out": out, "workers": workers, "executor": executor}
        found = gmacs.mse(subject, draws=draws, posterior=posterior, **plan, **running)
    if not no_report:
        gmacs.write_report(out)
    terminal.warn(found.summary["warnings"])
    for model, by_strategy in found.summary["performance"].items():
        for strategy, measures in by_strategy.items():
            errors = found.summary["simulation_error"][model][strategy]
            terminal.say(f"{strategy}, in the operating model {model}")
            shown = (name for name in _SHOWN if measures.get(name) is not None)
            terminal.say_pairs({name: _with_error(measures[name], errors[name]) for name in shown})
    finish(out, converged=found.converged)


def _with_error(value: float, error: float | None) -> str:
    return f"{value:.4g}" + ("" if error is None else f" +- {error:.2g}")
