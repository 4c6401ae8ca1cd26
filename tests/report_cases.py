"""Fits that the tests of the report and its figures share, and ways to read what they produce."""

import re
from functools import cache
from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd

import gmacs
from gmacs import Fit, Model
from gmacs.estimation.settings import Settings
from gmacs.formats.folders import analysis_folders
from gmacs.report.page import report_html
from models import catch_rows, composition_rows, fished, index_rows
from stocks import EXAMPLES

SCRIPT = "<script>document.title='ran'</script>"
AWKWARD = (SCRIPT, "=1+1", "_x", "$a^$", 'カニ & "co"')
_DRAWING = re.compile(r'<svg role="img".*?</svg>(?=\n<figcaption>)', re.DOTALL)


def managed(**changes):
    units = {"size": "mm", "weight": "t", "numbers": "thousands"}
    return fished(name="Made-up crab", units=units, management={"tier": 3}) | changes


@cache
def plain():
    return Model.from_dict(managed()).fit()


@cache
def unconverged():
    return Fit(Model.from_dict(managed())._fit(Settings(evaluations=2)))


@cache
def example(name):
    return gmacs.load(EXAMPLES / name).fit()


@cache
def awkward():
    """Each awkward name is a fleet, with its own series of catch, index and compositions."""
    document = managed(name=SCRIPT, units={"size": "$a^$", "weight": "<b>t</b>", "numbers": "a\x01b"})
    pot, data = document["fleets"]["pot"], {"catch": [], "indices": [], "compositions": []}
    for name in AWKWARD:
        data["catch"] += catch_rows([40] * 8, series=name, fleet=name)
        data["indices"] += index_rows(series=name, fleet=name)
    data["compositions"] = composition_rows(series="$a^$", fleet="_x")
    fleets, indices = dict.fromkeys(AWKWARD, pot), {name: {"catchability": 2} for name in AWKWARD}
    return Model.from_dict(document | {"fleets": fleets, "indices": indices, "data": data}).fit()


def analyses_in(folder):
    return {each.summary["analysis"]: each for each in analysis_folders(folder).values()}


def history_of(fit):
    """Made-up specifications for the five years to 2008/09, in 1000 t."""
    b_msy = fit.reference_points["bmsy"] / 1000
    rows = [
        {"year": f"{year}/{(year + 1) % 100:02d}", "msst": (0.5 + k / 100) * b_msy, "biomass": (1 + k / 10) * b_msy}
        | {"tac": 0.03, "retained_catch": 0.029, "total_catch": 0.045, "ofl": (9 - k) / 100, "abc": 0.04, "tier": "3b"}
        | {"bmsy": (1 + k / 50) * b_msy, "projected_biomass": 0.9 * (1 + k / 50) * b_msy, "b_over_bmsy": 0.9}
        | {"fofl": 0.2 + k / 100, "bmsy_years": f"2001-{year - 1}", "natural_mortality": 0.18, "units": "1000 t"}
        for k, year in enumerate(range(2004, 2009))
    ]
    return pd.DataFrame(rows)


@cache
def html_of(case):
    return report_html([case()])


class Page(HTMLParser):
    """A report's tags, its text, its tables by title and the text within its figures."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.tables, self._pieces, self._cell = [], {}, [], None
        self.images = [ElementTree.fromstring(svg) for svg in _DRAWING.findall(html)]
        self.feed(_DRAWING.sub("", html))
        self.text = " ".join("".join(self._pieces).split())
        self.header = " ".join(re.sub("<[^>]*>", " ", html[html.index("<header") : html.index("</header")]).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, attributes := dict(attrs)))
        if tag == "table":
            self._rows = self.tables[attributes["aria-label"]] = []
        elif tag == "tr":
            self._rows.append([])
        elif tag in ("td", "th"):
            self._cell = ""

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._rows[-1].append(self._cell)
            self._cell = None

    def handle_data(self, data):
        self._pieces.append(data)
        if self._cell is not None:
            self._cell += data

    def row(self, table, first):
        (found,) = [row for row in self.tables[table] if row[0] == first]
        return dict(zip(self.tables[table][0], found, strict=True))

    def drawings(self, title=""):
        return [image for image in self.images if title in image.get("aria-label")]

    def words_in(self, title):
        return [text.text for drawing in self.drawings(title) for text in drawing.iterfind(".//{*}text")]


def value(cell):
    return float(cell.replace(",", ""))
