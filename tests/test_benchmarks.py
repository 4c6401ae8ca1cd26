"""The benchmarks are too slow to run here, but each must still find what it imports."""

import subprocess
import sys
from pathlib import Path

BENCHMARKS = Path(__file__).resolve().parents[1] / "benchmarks"


def test_every_benchmark_can_be_imported():
    names = ", ".join(script.stem for script in sorted(BENCHMARKS.glob("*.py")))
    done = subprocess.run(
        [sys.executable, "-B", "-c", f"import {names}"], cwd=BENCHMARKS, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
