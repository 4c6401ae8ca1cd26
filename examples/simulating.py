"""What the examples' scripts share: from a sampling design and true parameters to tables of data."""

from __future__ import annotations

import itertools
import sys
import tempfile
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gmacs

Rows = list[dict[str, Any]]


def rows(**columns: Any) -> Rows:
    """A row for each combination of the columns that are lists or ranges."""
    choices = [value if isinstance(value, list | range) else [value] for value in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in itertools.product(*choices)]


def samples(sizes: Iterable[float], **columns: Any) -> Rows:
    """Compositions on the bins that start at `sizes`."""
    edges = tuple(sizes)
    return rows(**columns, sizes=edges, values=(1,) * len(edges))


def logit(share: float) -> float:
    return float(np.log(share / (1 - share)))


def yearly(name: str, years: Iterable[int], values: Iterable[float]) -> dict[str, float]:
    return {f"{name}[{year}]": value for year, value in zip(years, values, strict=True)}


def fishing(fleet: str, years: range, trend: Mapping[int, float], rng: np.random.Generator) -> dict[str, float]:
    """A fleet's parameters, for fishing mortality that scatters about straight lines through `trend`."""
    logs = np.log(np.interp(years, list(trend), list(trend.values()))) + rng.normal(0, 0.15, len(years))
    name = f"fleets.{fleet}.fishing"
    return {f"{name}.log_mean": logs.mean(), **yearly(f"{name}.deviations", years, logs - logs.mean())}


def four_figures(value: float) -> str:
    return np.format_float_positional(value, precision=4, fractional=False, trim="-")


def by_size(table: pd.DataFrame) -> pd.DataFrame:
    """Saved compositions have a column for each size. The examples show the other form, with a row for each."""
    sizes = [column for column in table.columns if column[0].isdigit()]
    if not sizes:
        return table
    rows = table.melt(table.columns.drop(sizes).tolist(), sizes, "size", ignore_index=False).dropna(subset="value")
    return rows.assign(size=pd.to_numeric(rows["size"])).sort_index(kind="stable")


def simulate(script: str, design: Mapping[str, Rows], truth: Mapping[str, float], seed: int) -> None:
    """Write the tables and truth.csv beside the script, or in the folder named on the command line.

    The observed values in `design` only hold places. `truth` is on the scales of estimation.
    """
    home = Path(script).parent
    out = Path(sys.argv[1]) if len(sys.argv) > 1 else home
    document = tomllib.loads((home / "model.toml").read_text(encoding="utf-8"))
    objective = gmacs.Model.from_dict(document | {"data": design}).objective()
    if unmatched := set(objective.names) ^ set(truth):
        sys.exit(f"the model and the truth differ in: {', '.join(sorted(unmatched))}")
    x = [truth[name] for name in objective.names]

    with tempfile.TemporaryDirectory() as scratch:
        objective.simulate(seed, x).save(scratch)
        tables = {name: by_size(pd.read_csv(Path(scratch) / file)) for name, file in document["data"].items()}
    out.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        table.to_csv(out / document["data"][name], index=False, float_format=four_figures, lineterminator="\n")

    first, last = document["years"]
    known = dict(zip(objective.names, x, strict=True))
    # Random effects are drawn anew with the data, so the parameters alone do not give the biomass.
    if "process_error" not in document:
        known |= yearly("ssb", range(first, last + 1), objective.report(x)["ssb"])
    series = pd.Series(known, name="value").rename_axis("name")
    series.to_csv(out / "truth.csv", float_format="%.6g", lineterminator="\n")
