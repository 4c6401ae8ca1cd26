"""The files that ADMB GMACS writes, for the scripts and R packages that read them."""

from __future__ import annotations

import numpy as np

from gmacs.formats.admb.outputs.all_out import all_out, all_std
from gmacs.formats.admb.outputs.contents import Contents
from gmacs.formats.admb.outputs.jitter import jitter_table
from gmacs.formats.admb.outputs.rep import rep
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.uncertainty import uncertainty_files
from gmacs.formats.admb.par_file import par_text
from gmacs.formats.source import Source
from gmacs.results.record import Record

FILE_NAMES = ("gmacs.par", "gmacs.std", "gmacs.cor", "gmacs.rep", "gmacs.rep1", "Gmacsall.out", "Gmacsall.std")


def admb_files(source: Source, record: Record, *, tidy: bool = False, jitter_seed: int | None = None) -> dict[str, str]:
    """By name. `tidy` adds gmacs.rep1, which is large. A model that was not read from ADMB's files has none."""
    if source.admb is None:
        return {}
    with np.errstate(all="ignore"):
        run = Run(source.admb, record)
        contents = Contents(run)
        files = {"gmacs.par": _par(run)} if run.has_par else {}
        if run.covariance is not None:
            files |= uncertainty_files(run, contents.quantities, run.covariance) | {"Gmacsall.std": all_std(contents)}
        if tidy:
            from gmacs.formats.admb.outputs.tidy import tidy_report

            files["gmacs.rep1"] = tidy_report(contents)
        if jitter_seed is not None:
            files["jitter.csv"] = jitter_table(run, contents.likelihoods, jitter_seed)
        return files | {"gmacs.rep": rep(contents), "Gmacsall.out": all_out(contents)}


def _par(run: Run) -> str:
    heading = (
        f"Number of parameters = {len(run.parameters.estimated)} Objective function value = {run.objective:.15g}  "
        f"Maximum gradient component = {run.max_gradient:.15g} {run.remarks}"
    )
    return par_text(run.control, list(run.values.values()), heading.rstrip())
