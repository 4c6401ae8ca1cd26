"""The commands for a stock's status and its fallback tiers."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import gmacs
from gmacs.cli import terminal
from gmacs.cli.commands import app, finish
from gmacs.cli.options import DEFAULT_OUT, Out, Seed

Years = tuple[int, int] | None


@app.command()
def status(
    fit: Annotated[Path, Argument(metavar="FIT", help="A folder of results, or a saved fit.")],
    history: Annotated[Path | None, Option("--history", help="The table of past specifications.")] = None,
    past: Annotated[
        list[Path] | None,
        Option("--past", help="A past assessment: a saved fit, ADMB's report or a table. Repeat it for each."),
    ] = None,
    weight_unit: Annotated[str | None, Option("--weight-unit", help="The unit of the model's weights.")] = None,
    draws: Annotated[int, Option("--draws", help="Futures for the chance of becoming overfished.")] = 200,
    seed: Seed = 1,
    out: Annotated[Path | None, Option("--out", help="The folder for the results; by default, beside the fit.")] = None,
) -> None:
    """Management performance, the basis of the OFL, and whether the stock is overfished or being overfished."""
    folder = out or (fit if fit.is_dir() else fit.parent) / "status"
    found = gmacs.status(
        gmacs.load_fit(fit), history, past=past or (), weight_unit=weight_unit, draws=draws, seed=seed, out=folder
    )
    terminal.warn(found.summary["warnings"])
    for name, _, answer, reason in found._tables["determinations"].rows:
        terminal.say(f"{name.replace('_', ' ')}: {answer}, because {reason}")
    finish(folder, converged=found.converged)


@app.command()
def fallback(
    survey: Annotated[Path | None, Option("--survey", help="For Tier 4: a table of year, biomass and cv.")] = None,
    natural_mortality: Annotated[float | None, Option("--natural-mortality", help="Tier 4's M.")] = None,
    bmsy_years: Annotated[Years, Option("--bmsy-years", metavar="FIRST LAST", help="By default, all.")] = None,
    year: Annotated[int | None, Option("--year", help="Of Tier 4's OFL; by default, the last survey's.")] = None,
    catch: Annotated[Path | None, Option("--catch", help="For Tier 5: a table of year and catch.")] = None,
    catch_years: Annotated[Years, Option("--catch-years", metavar="FIRST LAST", help="By default, all.")] = None,
    abc_share: Annotated[float, Option("--abc-share", help="The ABC over the OFL.")] = 0.75,
    out: Out = DEFAULT_OUT / "fallback",
) -> None:
    """The OFL without a model: Tier 4 from a smoothed survey, and Tier 5 from catches."""
    found = gmacs.fallback(
        survey,
        catch,
        natural_mortality=natural_mortality,
        bmsy_years=bmsy_years,
        catch_years=catch_years,
        year=year,
        abc_share=abc_share,
        out=out,
    )
    terminal.warn(found.summary["warnings"])
    for limit in (found.summary[tier] for tier in ("tier_4", "tier_5") if tier in found.summary):
        terminal.say(f"Tier {limit['tier']}")
        terminal.say_pairs({name: value for name, value in limit.items() if name != "tier" and value not in (None, "")})
    finish(out, converged=True)
