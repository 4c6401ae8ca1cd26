"""The real assessments that some tests compare with. They are not part of this project."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "examples"
STOCKS = Path(os.environ.get("GMACS_STOCKS", ROOT.parent / "shared" / "stocks"))


def stock(name):
    """`name` may lead to a folder beside STOCKS, as "../stocks_2026/tanner_2026" does."""
    if not (STOCKS / name).is_dir():
        pytest.skip(f"the assessment {name} is not in {STOCKS}; set GMACS_STOCKS")
    return STOCKS / name
