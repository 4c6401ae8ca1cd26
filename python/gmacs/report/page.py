"""One self-contained HTML file: the report of a fit, or the comparison of several."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from gmacs.report.belonging import Note
from gmacs.report.blocks import Card, Listing
from gmacs.report.chart import Chart
from gmacs.report.markup import Markup, element, escaped, lines
from gmacs.report.outline import NOTHING_FOUND, Outline, outline
from gmacs.report.svg.charts import svg_of
from gmacs.report.view import View, views_of
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit

_SETTINGS = Markup(
    """<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
)
_NOTES_SHOWN = 8
_SHORT = 25  # rows; a shorter table is kept on one printed page, and a longer one may be folded


def report_html(
    fits: Sequence[Fit],
    analyses: Mapping[str, Analysis] | None = None,
    labels: Sequence[str] | None = None,
    notes: Sequence[Note] = (),
) -> str:
    """`analyses` are of the first fit. `labels` name the fits, in place of their models' names."""
    return page(views_of(fits, labels), analyses or {}, notes)


def page(views: Sequence[View], analyses: Mapping[str, Analysis], notes: Sequence[Note]) -> str:
    with np.errstate(all="ignore"):
        report = outline(views, analyses, notes)
        sections = list(_sections(report))
    title = element("title", f"{report.warning}: " * bool(report.warning), report.title)
    style = element("style", Markup(Path(__file__).with_name("page.css").read_text(encoding="utf-8")))
    links = (element("a", name, href=f"#section-{k}") for k, (name, _) in enumerate(report.sections, 1))
    body = [_header(report), element("nav", lines(links), aria_label="Contents"), element("main", lines(sections))]
    parts = [element("head", lines([_SETTINGS, title, style])), element("body", lines(body))]
    return f"<!DOCTYPE html>\n{element('html', lines(parts), lang='en')}\n"


def _header(report: Outline) -> Markup:
    parts = [
        element("p", f"{report.subtitle}. Units are as the input names them.", class_="kind"),
        element("h1", report.title),
        element("div", lines(map(_card, report.cards)), class_="cards") if report.cards else "",
        _table(report.overview) if report.overview else "",
        _attention(report.attention),
    ]
    return element("header", lines(parts))


def _card(card: Card) -> Markup:
    value = element("p", card.value, " ", element("small", card.units), class_="value")
    parts = [element("h2", card.title), value, *(element("p", note) for note in card.notes)]
    return element("div", lines(parts), class_=f"card {card.tone}")


def _attention(notes: Sequence[Note]) -> Markup:
    items = [element("li", *([element("b", f"{about}:"), " "] if about else []), note) for about, note in notes]
    parts = [element("h2", "Needs attention")]
    parts.append(element("ul", lines(items[:_NOTES_SHOWN])) if items else element("p", NOTHING_FOUND))
    if more := items[_NOTES_SHOWN:]:
        parts.append(element("details", element("summary", f"{len(more)} more"), element("ul", lines(more))))
    return element("div", lines(parts), class_="attention" if items else "attention clear", id="attention")


def _sections(report: Outline) -> Iterator[Markup]:
    figures, tables = itertools.count(1), itertools.count(1)
    for k, (title, items) in enumerate(report.sections, 1):
        parts = [element("h2", title)]
        for item in items:
            parts += _figures(item, next(figures)) if isinstance(item, Chart) else [_listing(item, next(tables))]
        yield element("section", lines(parts), id=f"section-{k}")


def _figures(chart: Chart, number: int) -> Iterator[Markup]:
    """One for each printed page."""
    for k, page in enumerate(chart.pages()):
        title = element("b", f"Figure {number}{', continued' * (k > 0)}. {chart.title}.")
        yield element("figure", lines([svg_of(page), element("figcaption", title, " ", chart.caption)]))


def _listing(listing: Listing, number: int) -> Markup:
    title, count = f"Table {number}. {listing.title}", len(listing.rows)
    if listing.folded and count > _SHORT:
        summary = element("summary", title, " ", element("span", f"({count} rows; printed only when open)"))
        return element("details", lines([summary, _table(listing)]))
    kind = "listing short" if count < _SHORT else "listing"
    return element("div", lines([element("h3", title), _table(listing)]), class_=kind)


def _table(listing: Listing) -> Markup:
    headings = (
        element("th", column, scope="col", class_="w" if k in listing.words else None)
        for k, column in enumerate(listing.columns)
    )
    rows = (
        element("tr", _cells(row, listing), class_="marked" if k in listing.marked else None)
        for k, row in enumerate(listing.rows)
    )
    parts = [element("thead", element("tr", *headings)), element("tbody", lines(rows))]
    return lines(
        [
            element("p", listing.warning, class_="note warning") if listing.warning else "",
            element("div", lines([element("table", lines(parts), aria_label=listing.title)]), class_="scroll"),
            element("p", listing.note, class_="note") if listing.note else "",
        ]
    )


def _cells(row: Sequence[str], listing: Listing) -> Markup:
    """A long name may break before any of its dots."""
    return Markup(
        "".join(
            f'<td class="w">{cell.replace(".", "<wbr>.")}</td>' if k in listing.words else f"<td>{cell}</td>"
            for k, cell in enumerate(map(escaped, map(str, row)))
        )
    )
