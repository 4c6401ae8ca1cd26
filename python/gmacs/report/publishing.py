"""Writing the report of saved or fresh fits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path

from gmacs.errors import InputError
from gmacs.formats.folders import REPORT_FILE, analyses_in
from gmacs.report.page import report_html
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit, load_fit
from gmacs.results.saved_fit import FIT_FILE
from gmacs.writing import write_files

Fitted = Fit | str | PathLike[str]


def _rests_on(analysis: Analysis, fit: Fit) -> bool:
    """A folder may still hold the analyses of an earlier model."""
    objectives = [analysis.summary.get(part, {}).get("objective") for part in ("fit", "best", "reweighted")]
    return any(
        each is not None and math.isclose(each, fit.objective, rel_tol=1e-9, abs_tol=1e-6) for each in objectives
    )


def write_report(
    fits: Fitted | Sequence[Fitted], out: str | PathLike[str] | None = None, analyses: Iterable[Analysis] = ()
) -> Path:
    """Report one fit with its analyses, or compare several, and say where the page is.

    A saved fit brings the analyses that are in the folders beside it, and its report goes there too.
    """
    given = [fits] if isinstance(fits, Fit | str | PathLike) else list(fits)
    if not given:
        raise InputError("expected at least one fit")
    opened = [each if isinstance(each, Fit) else load_fit(each) for each in given]
    paths = [None if isinstance(each, Fit) else Path(each) for each in given]
    folders = [path and (path if path.is_dir() else path.parent) for path in paths]
    home = folders[0] if len(given) == 1 else None
    found = {kind: each for kind, each in analyses_in(home).items() if _rests_on(each, opened[0])} if home else {}
    found |= {each.summary["analysis"]: each for each in analyses}
    labels = [
        fit.summary["name"] if path is None else str(path.parent if path.name == FIT_FILE else path)
        for fit, path in zip(opened, paths, strict=True)
    ]
    page = report_html(opened, found, labels if len(given) > 1 else None)
    target = Path(out) if out is not None else home or Path("comparison.html" if len(given) > 1 else REPORT_FILE)
    target = target if target.suffix.lower() in (".html", ".htm") else target / REPORT_FILE
    write_files(target.parent, {target.name: page})
    return target
