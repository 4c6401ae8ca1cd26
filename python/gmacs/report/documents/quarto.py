"""The report as a Quarto page, with its figures in a folder beside it. The page holds no code."""

from __future__ import annotations

import json
import re
from collections import Counter

from gmacs.report.blocks import Listing
from gmacs.report.chart import Chart
from gmacs.report.outline import NOTHING_FOUND, Outline
from gmacs.report.plates import picture
from gmacs.report.wording import joined, printable

# Markup anywhere; what would become a dash or an ellipsis; and what would start a list.
_MARKUP = re.compile(r"""[\\`*_{}\[\]<>#|$@~^&!"':=+]|-(?![\w.])|(?<=\.)\.""")
_LIST_MARK = re.compile(r"^(\(?\w+)([.)])(?= |$)")


def figure_folder(stem: str) -> str:
    """Not NAME_files, which Quarto makes and deletes for itself."""
    return re.sub(r"[^\w.-]", "_", stem) + "_figures"


def _text(text: str) -> str:
    """Markdown that reads as this text, on one line."""
    escaped = _LIST_MARK.sub(r"\1\\\2", _MARKUP.sub(r"\\\g<0>", printable(text).strip()))
    # Some versions of Quarto look for shortcodes after undoing escapes, so an empty span parts the braces.
    return re.sub(r"\\\{(?=\\\{)", r"\\{[]{}", escaped)


class _Page:
    def __init__(self, folder: str) -> None:
        self.folder = folder
        self.blocks: list[str] = []
        self.images: dict[str, bytes] = {}
        self._labels: Counter[str] = Counter()

    def label(self, kind: str, title: str) -> str:
        """From the title, so that a reference to it still holds when other figures and tables come and go."""
        label = "-".join([kind, *re.findall(r"[a-z0-9]+", title.lower())])[:60]
        self._labels[label] += 1
        return label if self._labels[label] == 1 else f"{label}_{self._labels[label]}"

    def table(self, listing: Listing) -> None:
        rows = [[_text(cell) for cell in row] for row in (listing.columns, *listing.rows)]
        # Pandoc shares the page among the columns as the dashes do.
        widths = [min(max(4, *map(len, column)), 50) for column in zip(*listing.rows, strict=True)]
        widths = [max(width, min(len(name), 10)) for width, name in zip(widths, listing.columns, strict=True)]
        rows.insert(1, [f":{'-' * each}" if k in listing.words else f"{'-' * each}:" for k, each in enumerate(widths)])
        caption = _text(joined([listing.warning, listing.title], ". "))
        self.blocks.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
        self.blocks.append(f": {caption}. {{#{self.label('tbl', listing.title)}}}")
        self.blocks += [_text(listing.note)] * bool(listing.note)

    def figure(self, chart: Chart) -> None:
        for k, page in enumerate(chart.pages()):
            label = self.label("fig", chart.title)
            path = f"{self.folder}/{label}.png"
            self.images[path] = picture(page).image
            caption = joined([chart.warning, chart.title + ", continued" * (k > 0), chart.caption], ". ")
            self.blocks.append(f"![{_text(caption)}]({path}){{#{label}}}")


def quarto_files(report: Outline, name: str, folder: str) -> dict[str, str | bytes]:
    page = _Page(folder)
    titles = {"title": joined([report.warning, report.title], ": "), "subtitle": report.subtitle}
    front = [f"{key}: {json.dumps(_text(text), ensure_ascii=False)}" for key, text in titles.items()]
    page.blocks += ["\n".join(["---", *front, "---"]), "## Summary"]
    page.table(report.summary)
    remarks = "\n".join(f"- {_text(remark)}" for remark in report.remarks)
    page.blocks += ["## Needs attention", remarks or NOTHING_FOUND]
    for title, items in report.printed:
        page.blocks.append(f"## {_text(title)}")
        for item in items:
            if isinstance(item, Chart):
                page.figure(item)
            else:
                page.table(item)
    return {**page.images, name: "\n\n".join(page.blocks) + "\n"}
