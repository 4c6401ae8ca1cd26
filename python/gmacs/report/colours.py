"""The report's colours, as hexadecimal text that both a browser and matplotlib read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

import numpy as np

# Okabe and Ito's colours, which stay distinct under the common kinds of colour blindness, without their yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
BLUE, VERMILION = COLOURS[:2]
INK, GREY, GRID, ALARM = "#222222", "#777777", "#e8e8e8", "#B3261E"

# A scale runs evenly through its colours. The first is van der Walt and Smith's viridis, at each tenth.
VIRIDIS = (
    "#440154", "#482475", "#414487", "#355f8d", "#2a788e", "#21918c", "#22a884", "#44bf70", "#7ad151", "#bddf26",
    "#fde725",
)  # fmt: skip
LIGHT_TO_DARK = ("#f7fbff", "#c3dcf0", "#68aed8", BLUE, "#06305f")
DIVERGING = ("#7a2e00", VERMILION, "#f2b48a", "#f7f7f7", "#94c4e0", BLUE, "#06305f")
_LEVELS = 127  # odd, so that a diverging scale has a colour for zero


@cache
def levels(scale: Sequence[str]) -> list[str]:
    """Each colour that a scale can give, from its low end to its high."""
    anchors = np.array([list(bytes.fromhex(colour[1:])) for colour in scale])
    places = np.linspace(0, len(scale) - 1, _LEVELS)
    mixed = np.column_stack([np.interp(places, np.arange(len(scale)), channel) for channel in anchors.T])
    return [f"#{bytes(colour).hex()}" for colour in np.rint(mixed).astype(int).tolist()]
