"""gmacs.std, gmacs.cor and Gmacsall.std: standard errors and correlations."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gmacs.core.inputs import Array
from gmacs.estimation.covariance import Covariance
from gmacs.formats.admb.outputs.quantities import Quantities
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import joined

_STEPS = 10_000  # correlations have four decimals


def uncertainty_files(run: Run, quantities: Quantities, covariance: Covariance) -> dict[str, str]:
    """ADMB lists most things twice, so each distinct one is a source that the rows point to."""
    parameters, by_size = run.parameters, run.state.problem.by_size
    blocks = [quantities.log_recruits, quantities.log_ssb, quantities.projected_ssb]
    blocks += [block for block, _ in quantities.asked if not any(block is each for each in blocks)]
    count = len(run.record.x)
    starts = np.cumsum([count, *(len(block.estimate) for block in blocks)]).tolist()
    sources = {id(block): list(range(starts[k], starts[k + 1])) for k, block in enumerate(blocks)}
    nothing, own = starts[-1], parameters.positions.tolist()
    repeated = list(own)
    for block, room in quantities.asked:
        repeated += sources[id(block)] + [nothing] * (room - len(block.estimate))
    rows = [(each.vector, each.position) for each in parameters.estimated]
    for name, members in (
        ("sd_log_recruits", sources[id(quantities.log_recruits)]),
        ("ParsOut", repeated),
        ("sd_log_ssb", sources[id(quantities.log_ssb)]),
        ("sd_last_ssb", sources[id(quantities.projected_ssb)]),
    ):
        rows += [(name, source) for source in members]
    rows += [(run.added_name(position), position) for position in parameters.added if not by_size[position]]

    estimates = np.concatenate([parameters.recoded(run.record.x), *(block.estimate for block in blocks), [0]])
    errors = np.concatenate([run.standard_errors, *(block.se for block in blocks), [0]])
    cells = [f"{value: .4e} {error:.4e}" for value, error in zip(estimates.tolist(), errors.tolist(), strict=True)]
    width = max(len(name) for name, _ in rows)
    lines = [f"{k:6d}   {name:<{width}} {cells[source]}" for k, (name, source) in enumerate(rows, 1)]
    heading = f" index   {'name':<{width}}  value      std.dev"

    slopes = np.vstack([*(block.slopes for block in blocks), np.zeros(count)])
    across = covariance @ slopes.T
    crossed = parameters.recoded(across)[parameters.listed]
    joint = np.block([[run.listed_covariance, crossed], [crossed.T, slopes @ across]])
    kept = np.concatenate([parameters.listed, np.arange(count, len(errors))])
    return {
        "gmacs.std": joined([heading, *lines]),
        "gmacs.cor": _correlations(
            run, heading, lines, _fields(joint, errors[kept]), np.searchsorted(kept, [source for _, source in rows])
        ),
    }


def _fields(covariance: Array, errors: Array) -> NDArray[np.uint64]:
    """Each correlation as its eight characters. There can be millions, so they are looked up, not formatted."""
    signed = np.arange(-_STEPS, _STEPS + 1, dtype=np.int16)
    table = np.tile(np.frombuffer(b"  0.0000", np.uint8), (len(signed), 1))
    table[:_STEPS, 1] = ord("-")
    size = np.abs(signed)
    for column, unit in ((2, 10_000), (4, 1000), (5, 100), (6, 10), (7, 1)):
        table[:, column] += (size // unit % 10).astype(np.uint8)
    scale = np.where(errors > 0, 1 / errors, 0)
    covariance *= scale * _STEPS
    covariance *= scale[:, None]
    covariance += _STEPS + 0.5
    covariance[~np.isfinite(covariance)] = _STEPS
    places = covariance.astype(np.intp)
    np.fill_diagonal(places, 2 * _STEPS)
    return table.view(np.uint64).ravel().take(places, mode="clip")


def _correlations(
    run: Run, heading: str, lines: list[str], fields: NDArray[np.uint64], sources: NDArray[np.intp]
) -> str:
    determinant = run.record.summary.get("log_determinant")
    parts = [
        f" The logarithm of the determinant of the hessian = {np.nan if determinant is None else determinant:.6g}\n",
        heading + ("%8d" * len(lines)) % tuple(range(1, len(lines) + 1)),
    ]
    for k, (line, source) in enumerate(zip(lines, sources.tolist(), strict=True), 1):
        parts += ["\n", line, str(fields[source].take(sources[:k]).data, "ascii")]
    return "".join([*parts, "\n"])
