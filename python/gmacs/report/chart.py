"""Panels laid out on a page, for `svg` and `drawing` to draw.

Margins are fixed, in inches, so that no text has to be measured.
"""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gmacs.report.panel import Panel, Style
from gmacs.report.wording import printable, shortened

WIDTH, PAGE_HEIGHT = 7.5, 8.6
FONT = 8  # points
LONGEST_KEY, LONGEST_KEY_INSIDE = 90, 40  # letters
KEYS_LEFT, WARNING_CORNER = 0.7, (0.8, 0.14)  # from the top left
X_LABEL_GAP, Y_LABEL_GAP = 0.22, 0.55  # from the axes
BAR_GAP, BAR_WIDTH = 0.08, 0.1  # of a bar of colours, to the right of the axes
_ABOVE, _BELOW, _RIGHT, _KEY_ROW, _BAR_ROOM = 0.27, 0.45, 0.15, 0.18, 0.62
_LETTER = 0.068  # the width of an average letter


class Frame(NamedTuple):
    """Where a panel's axes are, from the top left of the chart."""

    panel: Panel
    left: float
    top: float
    wide: float
    tall: float

    @property
    def title(self) -> str:
        return printable(shortened(self.panel.title, int((self.wide + _RIGHT) / _LETTER) + 2))

    @property
    def y_label(self) -> list[str]:
        """In one line or two."""
        letters = int((self.tall + 0.5) / _LETTER)
        return textwrap.wrap(printable(self.panel.y_label), letters, max_lines=2, placeholder="…")


class Layout(NamedTuple):
    height: float
    frames: list[Frame]
    keys: dict[str, Style]  # those above all the panels
    key_columns: int
    keys_top: float


@dataclass
class Chart:
    title: str
    caption: str
    panels: Sequence[Panel]
    columns: int = 2
    own_keys: bool = False  # each panel has its legend, in place of one above them all
    warning: str = ""

    def pages(self) -> Iterator[Chart]:
        """The same chart in pieces that each fit a printed page."""
        page: list[Panel] = []
        used = 0.0
        for row in self._rows():
            if page and used + self._height(row) > PAGE_HEIGHT:
                yield replace(self, panels=page)
                page, used = [], 0.0
            page += [replace(panel, height=self._height(row) - _ABOVE - _BELOW) for panel in row]
            used += self._height(row)
        if page:
            yield replace(self, panels=page)

    def description(self) -> str:
        """For those who cannot see it."""
        plots = dict.fromkeys(f"{p.y_label} against {p.x_label.lower()}" for p in self.panels if p.y_label)
        titles = "; ".join(panel.title for panel in self.panels if panel.title)
        parts = (self.warning, self.title, "; ".join(plots), titles and f"Panels: {titles}")
        return " ".join(f"{part}." for part in parts if part)

    def layout(self) -> Layout:
        keys = {} if self.own_keys else {label: style for p in self.panels for label, style in p.keys.items()}
        across, rows, frames = _keys_across(list(keys)), self._rows(), []
        top = _KEY_ROW * (-(-len(keys) // across) + bool(self.warning)) + 0.05
        top -= 0 if any(panel.title for panel in rows[0]) else 0.14
        cell = WIDTH / len(rows[0])
        for row in rows:
            for k, panel in enumerate(row):
                wide = cell - panel.margin - _RIGHT - _BAR_ROOM * (panel.colour_key is not None)
                tall = self._height(row) - _ABOVE - _BELOW
                frames.append(Frame(panel, k * cell + panel.margin, top + _ABOVE, wide, tall))
            top += self._height(row)
        return Layout(top, frames, keys, across, _KEY_ROW * bool(self.warning))

    def _rows(self) -> list[Sequence[Panel]]:
        return [self.panels[k : k + self.columns] for k in range(0, len(self.panels), self.columns)]

    def _height(self, row: Sequence[Panel]) -> float:
        usual = 2.2 if self.columns == 1 or len(self.panels) == 1 else 1.8 if len(self.panels) <= self.columns else 1.38
        return max(panel.height or usual for panel in row) + _ABOVE + _BELOW


def _keys_across(labels: Sequence[str]) -> int:
    """The most columns that a legend can have within the figure."""
    widths = [0.5 + _LETTER * min(len(label), LONGEST_KEY) for label in labels]
    for count in range(min(len(labels), 8), 1, -1):
        if sum(column.max() for column in np.array_split(widths, count)) <= WIDTH - 0.8:
            return count
    return 1
