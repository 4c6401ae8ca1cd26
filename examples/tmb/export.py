"""Write a model's data for assessment.cpp: python export.py MODEL DATA.R [GROUP ...]

The description is that of the headers in gmacs.get_include(), so compile against the same version.
"""

import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

import gmacs
from gmacs.assembly.problem import Problem
from gmacs.core.inputs import Array, parameter_inputs


def in_r(value: Any) -> str:
    if hasattr(value, "_asdict"):
        return in_r(value._asdict())
    if isinstance(value, Mapping):
        return f"list({','.join(f'{key}={in_r(inner)}' for key, inner in value.items())})\n"
    if isinstance(value, str):
        return '"' + "".join(f"\\U{{{ord(letter):x}}}" for letter in value) + '"'
    if isinstance(value, np.ndarray):
        return f"as.numeric(c({','.join(map(in_r, value.tolist()))}))\n"
    if isinstance(value, Iterable):
        return f"list({','.join(map(in_r, value))})"
    # In hexadecimal, so that no digit is lost.
    return float(value).hex().replace("inf", "Inf")


def export(problem: Problem, start: Array, file: Path) -> None:
    """Defines `problem`, as fit.R wants it."""
    fixed, random = np.flatnonzero(~problem.random), np.flatnonzero(problem.random)
    description = {
        "data": {"model": problem.description, "place": np.array(parameter_inputs([*fixed, *random]))},
        "parameters": {"fixed": start[fixed], "random": start[random]},
        "random": "random",
        "lower": problem.lower[fixed],
        "upper": problem.upper[fixed],
    }
    file.write_text(f"problem <- {in_r(description)}", encoding="ascii")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    try:
        # TMB has no phases, so it starts from this package's estimates.
        fit = gmacs.load(sys.argv[1]).fit(sys.argv[3:], standard_errors=False)
    except gmacs.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    export(fit._record.state.problem, fit._record.x, Path(sys.argv[2]))
