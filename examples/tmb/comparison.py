"""Runs the R scripts of this folder from Python, for the tests and the benchmark."""

import shutil
import subprocess
from pathlib import Path

import numpy as np

import gmacs
from gmacs.core.inputs import Array

HERE = Path(__file__).resolve().parent


def why_unavailable() -> str | None:
    if shutil.which("Rscript") is None:
        return "R is not installed"
    if subprocess.run(["Rscript", "-e", "library(TMB)"], capture_output=True, check=False).returncode:
        return "R's package TMB is not installed"
    return None


def run_script(script: str, *arguments: str | Path) -> None:
    done = subprocess.run(["Rscript", HERE / script, *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{script} failed:\n{done.stdout[-2000:]}{done.stderr[-4000:]}")


def compiled(template: Path, folder: Path, optimisation: str = "-O2") -> Path:
    """A copy of the template, with its library beside it."""
    copy = Path(shutil.copy(template, folder))
    run_script("compile.R", copy, gmacs.get_include(), optimisation)
    return copy


def fit_with_tmb(template: Path, data: Path, results: Path, *options: str) -> dict[str, Array]:
    run_script("fit.R", template, data, results, *options)
    rows = (line.split() for line in results.read_text(encoding="ascii").splitlines())
    return {name: np.array(numbers, dtype=float) for name, *numbers in rows}
