"""The report as a Word document, with tables that can be edited and captions that Word numbers."""

from __future__ import annotations

import io
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from docx.shared import Inches, Twips
from docx.styles.style import ParagraphStyle

from gmacs.errors import Place
from gmacs.report.blocks import Listing
from gmacs.report.chart import Chart
from gmacs.report.documents.word_styles import TABLE, W, plain_document, style_ids, template_document
from gmacs.report.documents.word_tables import run, table_xml
from gmacs.report.outline import NOTHING_FOUND, Outline
from gmacs.report.plates import picture
from gmacs.report.wording import printable

_BOLD, _ALARM = "<w:b/>", '<w:b/><w:color w:val="B3261E"/>'
_INCH = 1440
_CAPTION_ROOM = 1.3 * _INCH  # and a heading's, on a page that one figure fills


def _field(instruction: str, shown: int, look: str = "") -> str:
    """`shown` stands until Word updates its fields."""
    start = f"<w:r><w:rPr>{look}</w:rPr>"
    begin, separate, end = (
        f'{start}<w:fldChar w:fldCharType="{each}"/></w:r>' for each in ("begin", "separate", "end")
    )
    code = f'{start}<w:instrText xml:space="preserve"> {instruction} </w:instrText></w:r>'
    return f"{begin}{code}{separate}{run(str(shown), look)}{end}"


class WordFile:
    """Adds to the end of a document, after whatever a template holds."""

    def __init__(self, template: Path | None) -> None:
        self.plain = template is None
        document = plain_document() if template is None else template_document(template)
        self.document, self.body = document, document.element.body
        self.styles = style_ids(document)
        texts = (
            document.styles.get_by_id(self.styles[name], WD_STYLE_TYPE.PARAGRAPH) for name in ("Table Text", "Normal")
        )
        self.font = next(
            (style.font.name for style in texts if isinstance(style, ParagraphStyle) and style.font.name), ""
        )
        page = document.sections[-1]
        self.width = _inside(page.page_width or Inches(8.5), page.left_margin, page.right_margin)
        self.height = _inside(page.page_height or Inches(11), page.top_margin, page.bottom_margin)
        if min(self.width, self.height) < 2 * _INCH:
            raise Place(str(template)).error("its pages have under two inches between their margins")
        fields = " ".join(self.body.xpath(".//w:instrText/text() | .//w:fldSimple/@w:instr"))
        self.counts = {kind: len(re.findall(rf"SEQ\s+{kind}\b(?!\s+\\c)", fields)) for kind in ("Table", "Figure")}
        if not self.body.xpath(".//w:t | .//w:drawing | .//w:pict | .//w:tbl | w:p//w:sectPr"):
            self.body.clear_content()

    def paragraph(self, style: str, runs: str, look: str = "") -> Any:
        return parse_xml(f"<w:p {W}><w:pPr><w:pStyle w:val={quoteattr(self.styles[style])}/>{look}</w:pPr>{runs}</w:p>")

    def add(self, style: str, runs: str, look: str = "") -> None:
        self.body.sectPr.addprevious(self.paragraph(style, runs, look))

    def heading(self, title: str) -> None:
        self.add("heading 1", run(title), "<w:keepNext/>")

    def caption(self, kind: str, item: Chart | Listing, words: str = "", *, continued: bool = False) -> None:
        """Word's switch \\c repeats the last number."""
        self.counts[kind] += not continued
        number = _field(f"SEQ {kind} " + "\\c " * continued + "\\* ARABIC", self.counts[kind], _BOLD)
        runs = run(f"{kind} ", _BOLD) + number + run(", continued. " if continued else ". ", _BOLD)
        runs += run(f"{item.warning}. ", _ALARM) if item.warning else ""
        keep = "<w:keepNext/>" if kind == "Table" else '<w:keepNext w:val="0"/>'
        self.add("caption", runs + run(f"{item.title}. {words}".strip()), keep)

    def table(self, listing: Listing) -> None:
        self.caption("Table", listing)
        table = table_xml(listing, self.width, self.styles[TABLE], self.styles["Table Text"], self.font)
        self.body.sectPr.addprevious(parse_xml(table))
        if listing.note:
            self.add("Table Note", run(listing.note))

    def figure(self, chart: Chart) -> None:
        for k, page in enumerate(chart.pages()):
            image, wide, tall = picture(page)
            scale = min(self.width / wide, (self.height - _CAPTION_ROOM) / tall, _INCH)
            self.add("Figure", "", "<w:keepNext/>")
            shape = self.document.paragraphs[-1].add_run().add_picture(io.BytesIO(image), Twips(int(scale * wide)))
            shape._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
            shape._inline.docPr.set("descr", printable(page.description()))
            self.caption("Figure", chart, chart.caption, continued=k > 0)

    def with_report(self, report: Outline) -> bytes:
        document, page = self.document, self.document.sections[-1]
        if self.plain:
            properties = document.core_properties
            properties.title = printable(report.title)[:255]
            properties.created = properties.modified = datetime.now(UTC)
            page.footer._element[:] = [self.paragraph("footer", _field("PAGE", 1))]
        self.add("Title", run(report.title))
        self.add("Subtitle", run(report.subtitle))
        if report.warning:
            headers = [page.header, *[page.first_page_header] * page.different_first_page_header_footer]
            headers += [page.even_page_header] * document.settings.odd_and_even_pages_header_footer
            for header in headers:
                header._element.append(self.paragraph("header", run(report.warning, _ALARM)))
            self.add("Normal", run(f"{report.warning}: these results are not fit for advice.", _ALARM))
        self.heading("Summary")
        self.table(report.summary)
        self.heading("Needs attention")
        for remark in report.remarks:
            self.add("Remark", run("\N{BULLET}") + "<w:r><w:tab/></w:r>" + run(remark))
        if not report.remarks:
            self.add("Normal", run(NOTHING_FOUND))
        for title, items in report.printed:
            self.heading(title)
            for item in items:
                if isinstance(item, Chart):
                    self.figure(item)
                else:
                    self.table(item)
        # A Word file ends with a paragraph, not a table.
        self.add("Table Note", "")
        written = io.BytesIO()
        document.save(written)
        return written.getvalue()


def _inside(length: int, *margins: int | None) -> int:
    """The page less its margins, in twentieths of a point."""
    return (length - sum(Inches(1) if each is None else abs(each) for each in margins)) // Twips(1)
