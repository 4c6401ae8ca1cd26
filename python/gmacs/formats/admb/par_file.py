"""gmacs.pin and gmacs.par: every parameter's value, by position."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from gmacs.formats.admb.control_file import ControlFile
from gmacs.formats.admb.settings import Setting
from gmacs.formats.admb.stream import Stream, Tokens


def apply_par(tokens: Tokens, control: ControlFile) -> list[str]:
    """Set every parameter, fixed ones too, and return the warnings."""
    stream = Stream(tokens)
    changed = []
    for vector in control.vectors:
        for setting, value in zip(vector.settings, stream.row(len(vector.settings), vector.name), strict=True):
            if setting.reading != "plain" and abs(value) > 700:
                raise stream.fail(vector.name, f"expected a logarithm, found {value:g}")
            if setting.estimated and not setting.lower <= value <= setting.upper:
                held = min(max(value, setting.lower), setting.upper)
                if not math.isclose(held, value, rel_tol=1e-8, abs_tol=1e-8):
                    stream.warn(f"{setting.label}: {value:g} is outside its bounds; using {held:g}")
                value = held  # noqa: PLW2901
            if not setting.estimated and not math.isclose(value, setting.value, rel_tol=1e-6, abs_tol=1e-9):
                changed.append((stream.place(), setting.label))
            setting.value = value
    if stream.remaining:
        wanted = len(control.settings)
        raise stream.fail(
            "parameters",
            f"the model has {wanted}, but this file has {wanted + stream.remaining} values",
            stream.position,
        )
    if changed:
        more = f" and {len(changed) - 1} more" if len(changed) > 1 else ""
        stream.warn(
            f"overrides the control file's values of fixed parameters, as in ADMB: {changed[0][1]}{more}", changed[0][0]
        )
    return stream.warnings


def apply_longer_par(tokens: Tokens, peeled: ControlFile, whole: ControlFile) -> list[str]:
    """Give a retrospective peel its share of a file that has every year's parameters."""
    warnings, pinned = apply_par(tokens, whole), _by_label(whole)
    for key, setting in _by_label(peeled).items():
        # A deviation that the peel leaves with nothing to deviate from is held, and not at the pin's value.
        if key in pinned and setting.estimated == pinned[key].estimated:
            setting.value = pinned[key].value
    return warnings


def _by_label(control: ControlFile) -> dict[tuple[str, int], Setting]:
    """Those that share a label are numbered."""
    counts: defaultdict[str, Iterator[int]] = defaultdict(itertools.count)
    return {(setting.label, next(counts[setting.label])): setting for setting in control.settings}


def par_text(control: ControlFile, values: Sequence[float], heading: str) -> str:
    lines, rest = [f"# {heading}"], iter(values)
    for vector in control.vectors:
        numbers = " ".join(repr(float(next(rest))) for _ in vector.settings)
        lines += [f"# {vector.name}:", numbers if len(vector.settings) == 1 else f" {numbers}"]
    return "\n".join(lines) + "\n"
