"""A report described once, for the page, the Word document, the workbook and the Quarto page to lay out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gmacs.report import contents, headline, listings
from gmacs.report.belonging import Note
from gmacs.report.blocks import Card, Items, Listing
from gmacs.report.chart import Chart
from gmacs.report.names import Names
from gmacs.report.view import View, warning_of
from gmacs.report.wording import joined, readable, sentence, span
from gmacs.results.analysis import Analysis

NOTHING_FOUND = "The automatic checks found nothing. They do not judge how well the model fits its data."
_LONG = 50  # rows


@dataclass(frozen=True)
class Outline:
    """Every string is plain text, which each format must keep as text. One fit has `cards`; several, an `overview`."""

    title: str
    subtitle: str
    warning: str
    cards: Sequence[Card]
    overview: Listing | None
    attention: Sequence[Note]
    sections: Sequence[tuple[str, Items]]

    @property
    def summary(self) -> Listing:
        """The first screen as a table, for formats that have no cards."""
        rows = [
            [card.title, joined([card.value, card.units], " "), " ".join(map(sentence, card.notes))]
            for card in self.cards
        ]
        columns = ["Result", "Value", "Notes"]
        return self.overview or Listing("Main results", columns, rows, words=(0, 1, 2), warning=self.warning)

    @property
    def remarks(self) -> list[str]:
        """What needs attention, a line each."""
        return [sentence(joined(note, ": ")) for note in self.attention]

    @property
    def printed(self) -> list[tuple[str, Items]]:
        """The sections for paper, where nothing folds: long tables go to the end, and empty columns go."""
        body: list[tuple[str, Items]] = []
        appendix: list[Listing] = []
        for title, items in self.sections:
            kept: list[Chart | Listing] = []
            for item in items:
                if isinstance(item, Chart):
                    kept.append(item)
                else:
                    (appendix if item.folded and len(item.rows) > _LONG else kept).append(_filled(item))
            body.append((title, kept))
        return [(title, items) for title, items in (*body, ("Appendix: long tables", appendix)) if items]


def _filled(listing: Listing) -> Listing:
    kept = [k for k in range(len(listing.columns)) if any(row[k] for row in listing.rows)] or [0]
    return replace(
        listing,
        columns=[listing.columns[k] for k in kept],
        rows=[[row[k] for k in kept] for row in listing.rows],
        words=[place for place, k in enumerate(kept) if k in listing.words],
    )


def outline(views: Sequence[View], analyses: Mapping[str, Analysis], notes: Sequence[Note] = ()) -> Outline:
    """`analyses` are of the first fit. `notes` need attention, beside what the fits and analyses say of themselves."""
    view, alone, warning, names = views[0], len(views) == 1, warning_of(views), Names(views)
    if alone and "status" in analyses:
        # The status has settled how years are written, and what weights are in, which the model may have wrong.
        view.split_years = analyses["status"].summary["split_years"]
        view.units = view.units.model_copy(update={"weight": readable(analyses["status"].summary["weight_unit"])})
    wanted = contents.of_one(view, analyses) if alone else contents.of_several(views, analyses)
    return Outline(
        title=view.label if alone else f"Comparison of {len(views)} models",
        subtitle=f"Stock assessment, {span(*view.spec.years)}" if alone else "Stock assessments",
        warning=warning,
        cards=headline.cards(view) if alone else [],
        overview=None if alone else listings.comparison(views),
        attention=headline.attention(views, analyses, notes),
        sections=[(title, shown) for title, items in wanted if (shown := _shown(items, warning, names))],
    )


def _shown(items: Items, warning: str, names: Names) -> Items:
    """What is empty is left out. A figure or table may be copied out of the report, so each carries the warning."""
    shown = [item for item in items if (item.panels if isinstance(item, Chart) else item.rows)]
    warned = (replace(item, warning=item.warning or warning) for item in shown)
    return [names.in_chart(item) if isinstance(item, Chart) else names.in_listing(item) for item in warned]
