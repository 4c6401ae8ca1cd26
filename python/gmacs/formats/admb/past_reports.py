"""Spawning biomass by year, from the report of an ADMB run."""

from __future__ import annotations

import itertools
import math
import re

from gmacs.errors import Place


def reported_biomass(name: str, text: str) -> tuple[dict[int, float], str]:
    """From the summary in Gmacsall.out, or an older gmacs.rep. With the unit of weight, which only the first names."""
    lines = [line.split() for line in text.splitlines()]
    heading = next((k for k, words in enumerate(lines) if [w.lstrip("#") for w in words[:2]] == ["Year", "SSB"]), None)
    try:
        if heading is not None:
            rows = itertools.takewhile(lambda words: words and words[0].isdecimal(), lines[heading + 1 :])
            pairs = [(words[0], words[1]) for words in rows]
        else:
            pairs = list(zip(*(lines[lines.index([key]) + 1] for key in ("mod_yrs", "ssb")), strict=True))
        biomass = {int(float(year)): float(value) for year, value in pairs}
    except (ValueError, IndexError, OverflowError):
        biomass = {}
    if not biomass or not all(0 <= each < math.inf for each in biomass.values()):
        raise Place(name).error("expected ADMB's Gmacsall.out with its table of Year and SSB, or a gmacs.rep with ssb")
    years = re.search(r"^#?\s*Year_range:\s+\d+\s+(\d{4})\b", text, re.MULTILINE)
    if years and max(biomass) < int(years[1]):
        raise Place(name).error(f"is cut short: its biomass ends in {max(biomass)}, but its model in {years[1]}")
    unit = re.search(r"^#?\s*Weight unit(?: is)?:[ \t]*(\S+)", text, re.MULTILINE)
    return biomass, unit[1] if unit else ""
