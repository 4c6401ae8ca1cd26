"""What the usual named quantities add to `gmacs fit --no-report` on the real stocks, in CPU time.

python benchmarks/quantities.py [STOCK ...]
"""

from __future__ import annotations

import sys
import tempfile
import time
from pathlib import Path

from measuring import SIX, STOCKS, process_cost, show

import gmacs
from gmacs.assembly.quantities.named import NamedQuantities
from gmacs.results.derived import derive_named
from gmacs.results.quantities import quantity_table, with_quantities
from gmacs.results.record import Record
from gmacs.writing import csv_text, json_text


def their_seconds(record: Record) -> float:
    """To assemble them, find their standard errors, and write them out."""
    state, start = record.state, time.process_time()
    problem = state.problem
    NamedQuantities(problem.sampling, problem.prospects["reference"])
    named = derive_named(state, record.covariance)
    csv_text(*quantity_table(problem, named))
    json_text(with_quantities({"warnings": []}, problem, named))
    return time.process_time() - start


def main() -> None:
    show("Stock", "The command, s", "Quantities, s", "Share, %")
    for stock in sys.argv[1:] or SIX:
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "gmacs", "fit", STOCKS / stock, "--no-report", "--out", folder]
            whole = process_cost(command, Path(folder)).cpu_seconds
            record = gmacs.load_fit(folder)._record
        theirs = sorted(their_seconds(record) for _ in range(3))[1]
        show(stock, whole, theirs, 100 * theirs / whole)


if __name__ == "__main__":
    main()
