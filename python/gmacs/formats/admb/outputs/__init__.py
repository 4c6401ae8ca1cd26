"""The files that ADMB GMACS writes, for the scripts and R packages that read them."""

from __future__ import annotations

import numpy as np

from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.par_file import par_text
from gmacs.formats.source import Source
from gmacs.results.fit import Record


def admb_files(source: Source, record: Record) -> dict[str, str]:
    """By name. A model that was not read from ADMB's files has none."""
    if source.admb is None:
        return {}
    with np.errstate(all="ignore"):
        run = Run(source.admb, record)
        return {"gmacs.par": _par(run)} if run.has_par else {}


def _par(run: Run) -> str:
    heading = (
        f"Number of parameters = {len(run.parameters.estimated)} Objective function value = {run.objective:.15g}  "
        f"Maximum gradient component = {run.max_gradient:.15g} {run.remarks}"
    )
    return par_text(run.control, list(run.values.values()), heading.rstrip())
