"""The commands that run an analysis. Each is the function of its name in `gmacs.analyses.workflow`."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import gmacs
from gmacs.cli import terminal
from gmacs.cli.commands import app, finish
from gmacs.cli.options import (
    DEFAULT_OUT,
    AdmbVersion,
    Layout,
    NoReport,
    Par,
    Random,
    Runs,
    Scheduler,
    Seed,
    Subject,
    Workers,
)

Peels = Annotated[int, Option("--peels", min=1, help="How many years to take away.")]
Fishing = Annotated[list[float] | None, Option("--fishing", metavar="F...", min=0, help="Fishing mortalities.")]
# For each analysis, the parts of its summary to print.
_HEADLINES = {
    "retro": ("mohns_rho", "mase"),
    "jitter": ("runs", "runs_converged", "share_at_best", "best"),
    "profile": ("parameter", "quantity", "year", "estimate", "interval"),
    "simulate": ("runs", "runs_converged", "performance"),
    "reweight": ("iterations", "sample_size_weights"),
    "residuals": ("series",),
    "equilibrium": ("unfished", "points"),
    "project": ("futures", "simulation_error", "ofl", "abc", "rebuilt_by"),
    "mcmc": ("target", "thin", "divergences", "max_r_hat", "min_ess", "min_tail_ess", "quantities"),
}


def _shared(
    path: Subject,
    out: Annotated[
        Path | None, Option("--out", help=f"The folder for the results; by default, in {DEFAULT_OUT}.")
    ] = None,
    random: Random = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    par: Par = None,
    layout: Layout = None,
    admb_version: AdmbVersion = None,
) -> None:
    """The arguments of every analysis."""


def _run(kind: str, path: Path, out: Path | None, **options: Any) -> None:
    from gmacs.analyses.runner import cluster
    from gmacs.analyses.study import opened

    subject = opened(path, options.pop("par"), options.pop("layout"), options.pop("admb_version"))
    terminal.warn(getattr(subject, "warnings", ()))
    folder = out or (DEFAULT_OUT if kind == "assess" else DEFAULT_OUT / kind)
    no_report = options.pop("no_report", True)
    with cluster(options.pop("scheduler")) as executor:
        given = {name: value for name, value in options.items() if value is not None}
        result = getattr(gmacs, kind)(subject, out=folder, executor=executor, **given)
    if not no_report:
        gmacs.write_report(folder)
    analyses = result if kind == "assess" else {kind: result}
    if kind == "assess":
        terminal.say_summary(result["retro"].fit.summary)
    for name, analysis in analyses.items():
        terminal.warn(f"{name}: {warning}" for warning in analysis.summary["warnings"])
        terminal.say(f"{name}{'' if analysis.converged else ': NOT CONVERGED'}")
        terminal.say_nested({key: analysis.summary[key] for key in _HEADLINES[name] if key in analysis.summary})
    finish(folder, converged=all(analysis.converged for analysis in analyses.values()))


def analysis(own: Callable[..., None]) -> None:
    """Make a command of a function that only declares its own options."""

    def command(**options: Any) -> None:
        _run(own.__name__, **options)

    first, *shared = inspect.signature(_shared).parameters.values()
    parameters = [first, *inspect.signature(own).parameters.values(), *shared]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    app.command(own.__name__, help=own.__doc__)(command)


@analysis
def assess(
    peels: Peels = 5,
    runs: Runs = 20,
    seed: Seed = 1,
    search: Annotated[bool, Option("--search/--no-search", help="Search for the best optimum first.")] = True,
    no_report: NoReport = False,
) -> None:
    """Fit, search, retrospective, jitter, profile of M, projection and report."""


@analysis
def retro(peels: Peels = 5) -> None:
    """Retrospective peels, Mohn's rho and hindcast skill."""


@analysis
def jitter(
    runs: Runs = 20,
    seed: Seed = 1,
    sd: Annotated[float, Option("--sd", help="How far starts are moved.")] = 0.1,
    search: Annotated[bool, Option("--search", help="Search for the best optimum from each start.")] = False,
) -> None:
    """Fits from scattered start values; the best is saved."""


@analysis
def profile(
    parameter: Annotated[
        str | None, Option("--parameter", help="A name from parameters.csv, or a part of one; by default, M.")
    ] = None,
    quantity: Annotated[
        str | None, Option("--quantity", help="Or ofl, final_ssb, status, recent_recruits, or a named quantity.")
    ] = None,
    year: Annotated[int | None, Option("--year", help="Of a yearly quantity; by default, the last.")] = None,
    values: Annotated[list[float] | None, Option("--values", metavar="X...", help="Where to hold it.")] = None,
    steps: Annotated[
        int | None, Option("--steps", help="Without --values, how many around the estimate; by default, 11.")
    ] = None,
    search: Annotated[
        bool | None, Option("--search/--no-search", help="Search for other optima first; by default, for a quantity.")
    ] = None,
) -> None:
    """A likelihood profile of a parameter or a result, by component and fleet."""


@analysis
def simulate(
    runs: Runs = 20,
    seed: Seed = 1,
    process_error: Annotated[bool, Option("--process-error", help="Draw penalised deviations anew too.")] = False,
    refit: Annotated[bool, Option("--refit/--no-refit", help="Fit each simulated data set.")] = True,
    estimator: Annotated[Path | None, Option("--estimator", help="Fit this model instead: a cross-test.")] = None,
    estimator_random: Annotated[
        list[str] | None, Option("--estimator-random", metavar="GROUP...", help="The estimator's random groups.")
    ] = None,
) -> None:
    """Simulated data, and the bias and coverage of fits to them."""


@analysis
def reweight(
    method: Annotated[str, Option("--method", help="francis or mcallister-ianelli.")] = "francis",
    iterations: Annotated[int, Option("--iterations", help="The most to try.")] = 30,
) -> None:
    """Tune the sample sizes of compositions."""


@analysis
def residuals(seed: Seed = 1) -> None:
    """Pearson and one-step-ahead residuals, with runs tests."""


@analysis
def equilibrium(
    spr: Annotated[list[float] | None, Option("--spr", metavar="SHARE...", help="Targets, such as 0.35 0.4.")] = None,
    fishing: Fishing = None,
    yields: Annotated[
        list[str] | None, Option("--yield", metavar="QUANTITY", help="A named quantity to find F0.1 and the peak of.")
    ] = None,
) -> None:
    """Per-recruit curves, SPR reference points, F0.1 and MSY."""


@analysis
def project(
    years: Annotated[int | None, Option("--years", help="How many years ahead.")] = None,
    fishing: Fishing = None,
    of_fmsy: Annotated[bool, Option("--of-fmsy", help="The levels of fishing are multiples of F_MSY.")] = False,
    control_rule: Annotated[
        bool | None, Option("--control-rule/--no-control-rule", help="Cap catches at the ABC.")
    ] = None,
    replicates: Annotated[int | None, Option("--replicates", help="Futures for each set of parameters.")] = None,
    draws: Annotated[int | None, Option("--draws", help="Start from this many draws, not the estimate.")] = None,
    posterior: Annotated[Path | None, Option("--posterior", help="Take the draws from gmacs mcmc's folder.")] = None,
    p_star: Annotated[float | None, Option("--p-star", help="The accepted chance that ABC exceeds OFL.")] = None,
    seed: Seed = 1,
) -> None:
    """Projections, rebuilding, and the distribution of the OFL."""


@analysis
def mcmc(
    draws: Annotated[int | None, Option("--draws", help="Kept from each chain; by default, 1000.")] = None,
    max_thin: Annotated[
        int | None,
        Option("--max-thin", help="Run up to this many times as long, to converge; by default 6, or 1 with --draws."),
    ] = None,
    chains: Annotated[int, Option("--chains", help="How many.")] = 4,
    warmup: Annotated[int, Option("--warmup", help="Draws spent on tuning each chain.")] = 400,
    acceptance: Annotated[float, Option("--acceptance", help="Nearer 1: smaller steps, fewer divergences.")] = 0.85,
    seed: Seed = 1,
) -> None:
    """Draws from the posterior, by NUTS."""
