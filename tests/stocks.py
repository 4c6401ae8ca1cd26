"""The real assessments that some tests compare with. They are not part of this project."""

import os
from functools import cache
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


@cache
def real(name):
    """Its plain fit. The test runner's workers share it through the folder that conftest.py names."""
    import gmacs

    kept = Path(os.environ["GMACS_TEST_FITS"], f"{name}.gmacs")
    if kept.exists():
        return gmacs.load_fit(kept)
    fit = gmacs.load(stock(name)).fit()
    fit.save(kept)
    return fit
