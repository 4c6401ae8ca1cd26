"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DEFAULT_OUT = Path("gmacs_out")

ModelPath = Annotated[
    Path, Argument(metavar="MODEL", help="A folder that holds model.toml or gmacs.dat, or one of those files.")
]
Subject = Annotated[Path, Argument(metavar="MODEL", help="A model, which is fitted first, or a saved fit.gmacs.")]
Out = Annotated[Path, Option("--out", help="The folder for the results.")]
Par = Annotated[Path | None, Option("--par", help="Start values: an ADMB par file, or a saved fit.")]
Layout = Annotated[
    str | None, Option("--layout", help="The version of ADMB GMACS that the files are for, such as 2.20.14.")
]
AdmbVersion = Annotated[
    str | None,
    Option("--admb-version", help="The version of ADMB GMACS whose equations to use; by default, the files' newest."),
]
Random = Annotated[
    list[str] | None,
    Option(
        "--random",
        metavar="GROUP...",
        help="Deviations to make random, such as recruitment or natural_mortality:ar1. `gmacs check` lists them.",
    ),
]
NoReport = Annotated[bool, Option("--no-report", help="Do not write report.html.")]
Seed = Annotated[int, Option("--seed", min=0, help="Results depend on this alone, not on the workers.")]
Runs = Annotated[int, Option("--runs", min=1, help="How many fits.")]
Workers = Annotated[int | None, Option("--workers", min=1, help="Local processes; by default, one for each core.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]


def _is_a_model(path: Path) -> bool:
    names = ("model.toml", "gmacs.dat", "fit.gmacs")
    return path.suffix in (".toml", ".gmacs") or path.name in names or any((path / name).exists() for name in names)


def with_flags_repeated(arguments: list[str]) -> list[str]:
    """`--random a b` as the parser wants it: `--random a --random b`. A path ends the list."""
    expanded: list[str] = []
    flag = None
    for k, word in enumerate(arguments):
        # Unless it came straight after the command, the model may follow the list.
        is_model = arguments[1].startswith("-") and Path(word).exists() if k > 1 else False
        # The files of --data exist too, so there only a model ends the list.
        if is_model and flag == "--data":
            is_model = _is_a_model(Path(word))
        if word.startswith("--") or is_model:
            flag = (
                word if word in ("--random", "--data", "--estimator-random", "--values", "--fishing", "--spr") else None
            )
        elif flag and expanded[-1] != flag:
            expanded.append(flag)
        expanded.append(word)
    return expanded
