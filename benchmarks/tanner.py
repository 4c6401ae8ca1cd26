"""The 2026 Tanner crab assessment, fitted from its control file's values with standard errors.

    python benchmarks/tanner.py

Its files are set up for one evaluation, with nearly every phase negative. So a copy has the phases made
positive for the parameters that its author's estimates move from the control file's values.
"""

from __future__ import annotations

import json
import tempfile
from pathlib import Path

from measuring import GMACS, STOCKS, copy_inputs, process_cost, show

import gmacs
from gmacs.formats.admb.settings import Setting

STOCK = STOCKS.parent / "stocks_2026" / "tanner_2026"
# By the number of values in a line: a parameter's phase, or a fleet's phases for male and female F.
PHASE_COLUMNS = {7: (6,), 8: (6,), 14: (6,), 12: (4, 5)}
GENERAL_PHASES = ("Phase for recruitment devs", "Phase for deviation parameters")


def settings(par: Path | None) -> list[Setting]:
    assessment = gmacs.load(STOCK, par=par)._source.admb
    assert assessment is not None
    return list(assessment.translation.control.settings)


def switch_phases_on(control: Path) -> None:
    pairs = zip(settings(None), settings(STOCK / "reference" / "optimum.par"), strict=True)
    moved = {ours.place.line for ours, theirs in pairs if abs(ours.value - theirs.value) > 1e-3}
    lines = control.read_text(encoding="latin-1").split("\n")
    for k, line in enumerate(lines):
        values = line.partition("#")[0].split()
        is_survey = len(values) == 12 and float(values[0]) == 0
        columns = PHASE_COLUMNS.get(len(values), ()) if k + 1 in moved and not is_survey else ()
        if values and any(name in line for name in GENERAL_PHASES):
            columns = (0,)
        if columns:
            lines[k] = " ".join(value.lstrip("-") if i in columns else value for i, value in enumerate(values))
    control.write_text("\n".join(lines), encoding="latin-1")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = copy_inputs(STOCK, Path(scratch, "model"))
        switch_phases_on(next(folder.glob("*.ctl")))
        command = [GMACS, "fit", ".", "--admb-version", "2.20.37", "--no-report", "--out", "out"]
        cost = process_cost(command, folder, GMACS_THREADS="1")
        summary = json.loads((folder / "out" / "summary.json").read_text())
    show("Parameters", "Objective", "Processor seconds", "Peak MB")
    show(summary["n_parameters"], f"{summary['objective']:.3f}", cost.cpu_seconds, cost.megabytes)


if __name__ == "__main__":
    main()
