"""A report described once, for the page, the Word document, the workbook and the Quarto page to lay out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gmacs.report import contents, headline, listings
from gmacs.report.analyses import Items
from gmacs.report.blocks import Card, Listing
from gmacs.report.chart import Chart
from gmacs.report.names import Names
from gmacs.report.view import View, warning_of
from gmacs.report.wording import joined, span
from gmacs.results.analysis import Analysis

NOTHING_FOUND = "The automatic checks found nothing. They do not judge how well the model fits its data."


@dataclass(frozen=True)
class Outline:
    """Every string is plain text, which each format must keep as text. One fit has `cards`; several, an `overview`."""

    title: str
    subtitle: str
    warning: str
    cards: Sequence[Card]
    overview: Listing | None
    attention: Sequence[headline.Note]
    sections: Sequence[tuple[str, Items]]

    @property
    def summary(self) -> Listing:
        """The first screen as a table, for formats that have no cards."""
        rows = [[card.title, joined([card.value, card.units], " "), joined(card.notes, "; ")] for card in self.cards]
        columns = ["Result", "Value", "Notes"]
        return self.overview or Listing("Main results", columns, rows, words=(0, 1, 2), warning=self.warning)

    @property
    def remarks(self) -> list[str]:
        """What needs attention, a line each."""
        return [joined(note, ": ") for note in self.attention]


def outline(views: Sequence[View], analyses: Mapping[str, Analysis]) -> Outline:
    """`analyses` are of the first fit."""
    view, alone, warning, names = views[0], len(views) == 1, warning_of(views), Names(views)
    wanted = contents.of_one(view, analyses) if alone else contents.of_several(views, analyses)
    return Outline(
        title=view.label if alone else f"Comparison of {len(views)} models",
        subtitle=f"Stock assessment, {span(*view.spec.years)}" if alone else "Stock assessments",
        warning=warning,
        cards=headline.cards(view) if alone else [],
        overview=None if alone else listings.comparison(views),
        attention=headline.attention(views, analyses),
        sections=[(title, shown) for title, items in wanted if (shown := _shown(items, warning, names))],
    )


def _shown(items: Items, warning: str, names: Names) -> Items:
    """What is empty is left out. A figure or table may be copied out of the report, so each carries the warning."""
    shown = [item for item in items if (item.panels if isinstance(item, Chart) else item.rows)]
    warned = (replace(item, warning=item.warning or warning) for item in shown)
    return [names.in_chart(item) if isinstance(item, Chart) else names.in_listing(item) for item in warned]
