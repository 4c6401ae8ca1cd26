"""Whole processes from a cold start, against ADMB GMACS. The first ratio is for `gmacs fit` with its report.

    python benchmarks/against_admb.py [--admb PROGRAM INPUTS]

Without --admb, ADMB's times are those recorded with the stocks, on another machine. INPUTS holds a
folder for each stock in the layout that PROGRAM reads.
"""

from __future__ import annotations

import argparse
import json
import statistics
import tempfile
from pathlib import Path

from measuring import GMACS, SIX, STOCKS, Cost, copy_inputs, process_cost, show


def ours(stock: str, scratch: Path, *arguments: str, **environment: str) -> Cost:
    """The median of five."""
    costs = [process_cost([GMACS, *arguments], copy_inputs(STOCKS / stock, scratch), **environment) for _ in range(5)]
    return sorted(costs, key=lambda cost: cost.seconds)[2]


def admb_seconds(stock: str, scratch: Path, admb: list[Path] | None) -> tuple[float, float]:
    """Processor time of a complete run, and to the optimum."""
    if admb is None:
        cost = json.loads((STOCKS / stock / "reference" / "expected.json").read_text())["admb_cost"]
        return float(cost["complete_run_s"]), float(cost["to_optimum_s"])
    program, inputs = admb
    seconds = []
    for flags, product in ((["-nox"], "gmacs.std"), (["-nox", "-nohess"], "gmacs.par")):
        cost = process_cost([program.resolve(), *flags], copy_inputs(inputs / stock, scratch), succeeds=False)
        if not (scratch / product).exists():
            raise RuntimeError(f"ADMB wrote no {product} for {stock}")
        seconds.append(cost.cpu_seconds)
    return seconds[0], seconds[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--admb", nargs=2, type=Path, metavar=("PROGRAM", "INPUTS"))
    admb, ratios = parser.parse_args().admb, []
    columns = ("gmacs fit", "Ratio", "`--no-report`", "Ratio", "ADMB, `-nohess`", "gmacs, one thread", "Ratio")
    show("Stock", "ADMB, complete", *columns, "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, "model")
        for stock in SIX:
            usual = ours(stock, scratch, "fit", ".")
            unreported = ours(stock, scratch, "fit", ".", "--no-report").seconds
            bare = ours(stock, scratch, "-nohess", GMACS_THREADS="1").seconds
            complete, to_optimum = admb_seconds(stock, scratch, admb)
            ratios.append(own := (complete / usual.seconds, complete / unreported, to_optimum / bare))
            show(stock, complete, usual.seconds, own[0], unreported, own[1], to_optimum, bare, own[2], usual.megabytes)
    first, second, third = map(statistics.geometric_mean, zip(*ratios, strict=True))
    show("Geometric mean", "", "", first, "", second, "", "", third, "")


if __name__ == "__main__":
    main()
