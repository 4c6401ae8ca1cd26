"""The Word document, the workbook and the Quarto page, read back as their users' programs would."""

import io
import json
import re
import shutil
import subprocess
import zipfile

import docx
import openpyxl
import pandas as pd
import pytest
from docx.shared import Inches
from matplotlib.figure import Figure
from PIL import Image
from typer.testing import CliRunner

import gmacs
from gmacs import InputError, Model, figures
from gmacs.cli import commands, specifications  # noqa: F401
from gmacs.formats.folders import write_fit
from gmacs.report import publishing
from gmacs.report import specifications as of_status
from gmacs.report.documents import quarto, word
from gmacs.report.headline import cards
from gmacs.report.outline import outline
from gmacs.report.plates import Picture, picture
from gmacs.report.view import View
from models import catch_rows, index_rows
from report_cases import analyses_in, history_of, managed, plain, unconverged, value
from stocks import real

NAMES = (
    "=1+1",
    "Pot_Fishery",
    "{{< include x.qmd >}}",
    "`r 1` ```{r}",
    "*a* | [b](c) @d $e$ -- <i>",
    "<r>&</r>",
)


@pytest.fixture(scope="module", autouse=True)
def no_drawing():
    """Drawing is most of the time that a document takes, so it has a test of its own. Each outline is made once."""
    made = {}

    def outline_once(views, analyses, notes):
        key = (*((view.points.get("abc"), view.fit.objective, view.label) for view in views), *analyses, *notes)
        return made.get(key) or made.setdefault(key, outline(views, analyses, notes))

    Image.new("RGB", (2, 1)).save(image := io.BytesIO(), "png")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(publishing, "outline", outline_once)
        for module in (word, quarto):
            patch.setattr(module, "picture", lambda _chart: Picture(image.getvalue(), 7.5, 3.75))
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A year's results, made by the commands."""
    base = tmp_path_factory.mktemp("year") / "base"
    write_fit(plain()._record, base, plain().model._source)
    history_of(plain()).to_csv(kept := base.with_name("kept.csv"), index=False)
    survey = base.with_name("survey.csv")
    survey.write_text("year,biomass,cv,units\n2007,400,1e-4,t\n2008,100,1e-4,t\n2009,137.5,1e-4,t\n")
    tier_4 = ["--survey", survey, "--natural-mortality", 0.2, "--bmsy-years", 2007, 2008]
    for command in (
        ["status", base, "--history", kept, "--past", base, "--draws", 10],
        ["fallback", *tier_4, "--out", base / "fallback"],
        ["report", base, "--out", base / "safe.docx", "--label", "Model 24.0"],
    ):
        done = CliRunner().invoke(commands.app, list(map(str, command)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
    return base


@pytest.fixture(scope="module")
def named():
    document = managed(name="1. *Crab*_stock\x01\n---\n{{< env HOME >}}")
    catches = [row for name in NAMES for row in catch_rows([35] * 8, series=name, fleet=name)]
    fleets = dict.fromkeys(NAMES, document["fleets"]["pot"]) | {"trawl": document["fleets"]["trawl"]}
    fit = Model.from_dict(document | {"fleets": fleets, "data": {"catch": catches, "indices": index_rows()}}).fit()
    return fit, [gmacs.status(fit, draws=10)]


def word_tables(path):
    """By title, as data frames of text."""
    tables, caption = {}, ""
    for block in docx.Document(path).iter_inner_content():
        if hasattr(block, "rows"):
            heading, *rows = ([cell.text for cell in row.cells] for row in block.rows)
            tables[re.fullmatch(r"Table \d+\. (.*)\.", caption)[1]] = pd.DataFrame(rows, columns=heading).set_index(
                heading[0]
            )
        else:
            caption = block.text
    return tables


def shows(cell, exact):
    """The cell is that number, rounded, with at least three digits or two decimals."""
    places = len(cell.partition(".")[2])
    return abs(value(cell) - exact) <= 0.5001 * 10**-places and (places >= 2 or abs(exact) >= 10)


def test_the_document_s_numbers_are_those_of_the_summary(folder):
    summary, tables = json.loads((folder / "summary.json").read_text()), word_tables(folder / "safe.docx")
    points = summary["reference_points"]
    for row, point in {"B / Bmsy": "b_over_bmsy", "Fofl": "fofl", "ABC (t)": "abc"}.items():
        estimate, error = tables["Management quantities"].loc[row]
        assert shows(estimate, points[point])
        assert shows(error, summary["standard_errors"]["reference_points"][point])
    yearly = tables["Estimates by year"]["Spawning biomass (t)"]
    assert list(yearly.index) == list(summary["ssb"])
    assert all(shows(yearly[year], biomass) for year, biomass in summary["ssb"].items())
    assert shows(tables["Components of the objective"].Value["Total"], summary["objective"])
    for unit, factor in {"1000 t": 1e-3, "million lb": 2.20462e-3}.items():
        performance, basis = tables[f"Management performance ({unit})"], tables[f"Basis of the OFL ({unit})"]
        assert list(performance.index) == list(basis.index) == ["2005/06", "2006/07", "2007/08", "2008/09", "2009/10"]
        for cell, weight in (
            (performance.MSST["2008/09"], points["bmsy"] / 2),
            (performance["Biomass (B)"]["2008/09"], summary["ssb"]["2008"]),
            (performance["Biomass (B)"]["2009/10"], points["projected_ssb"]),
            (performance.OFL["2008/09"], 50),
            (performance.OFL["2009/10"], points["ofl"]),
            (performance.ABC["2009/10"], points["abc"]),
            (basis.Bmsy["2009/10"], points["bmsy"]),
        ):
            assert shows(cell, factor * weight)
        assert shows(basis.Fofl["2009/10"], points["fofl"])
    assert list(tables["Status determinations"].Answer) == ["No"] * 3
    assert shows(tables["Catch limits without the model"].OFL.iloc[0], 0.1 * 0.1375)


def test_a_real_assessment_s_document(tmp_path):
    fit = real("bbrkc")
    tables = word_tables(gmacs.write_report(fit, tmp_path / "safe.docx", [gmacs.status(fit, draws=10)]))
    points, performance = fit.reference_points, tables["Management performance (1000 t)"]
    weights = points["bmsy"] / 2, fit.summary["ssb"]["2024"], points["projected_ssb"], points["ofl"], points["abc"]
    cells = [cell for cell in performance.to_numpy().ravel() if cell != "\N{EN DASH}"]
    assert (list(performance.index), cells) == (["2024/25", "2025/26"], [f"{each / 1000:.2f}" for each in weights])
    # The 2025 report of Bristol Bay red king crab has the stock in Tier 3b, at 107% of Bmsy, with an M of 0.23.
    assert list(tables["Basis of the OFL (1000 t)"].loc["2025/26", ["Tier", "Natural mortality"]]) == ["3b", "0.23"]
    assert "107% of Bmsy" in tables["Status determinations"].Basis["Is the stock overfished?"]
    assert tables["Main results"].Value["Mature male biomass, 2024/25"] == "19,738 Tonnes"


def test_word_numbers_the_captions_and_repeats_the_headings(folder):
    document = docx.Document(folder / "safe.docx")
    body, captions = document.element.body, [each.text for each in document.paragraphs if each.style.name == "Caption"]
    fields = [field.split()[1] for field in body.xpath(".//w:instrText/text()")]
    assert document.paragraphs[0].text == "Model 24.0"
    assert fields.count("Table") == len(document.tables) == len(body.xpath("w:tbl/w:tr[1]/w:trPr/w:tblHeader"))
    assert fields.count("Figure") == len(document.inline_shapes) == len(body.xpath(".//wp:docPr[@descr!='']"))
    assert captions[-1].startswith(f"Table {len(document.tables)}.")
    assert any("Biomass in this and past assessments" in caption for caption in captions)
    assert {shape.width for shape in document.inline_shapes} == {Inches(6.5)}


def test_a_figure_is_drawn_at_the_resolution_of_print(folder):
    chart = of_status.past_biomass(View(plain()), analyses_in(folder)["status"])
    image, width, height = picture(chart)
    assert list(chart.panels[0].keys) == ["This assessment", "Ending in 2008"]
    assert Image.open(io.BytesIO(image)).size == pytest.approx((200 * width, 200 * height), abs=1)


def test_a_template_keeps_its_text_and_styles_and_gains_those_that_it_lacks(folder, tmp_path):
    template = docx.Document()
    for style in list(template.styles):
        if style.name != "Heading 1":
            style.delete()
    template.styles["Heading 1"].font.name = "Garamond"
    template.styles["Heading 1"].style_id = "berschrift1"
    template.add_paragraph("Cover")
    template.sections[0].left_margin = template.sections[0].right_margin = Inches(2)
    template.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(tmp_path / "own.dotx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"ml.document.main", b"ml.template.main"))
    document = docx.Document(
        gmacs.write_report(folder, tmp_path / "safe.docx", labels=["Model 24.0"], template=tmp_path / "own.dotx")
    )
    summary = next(each for each in document.paragraphs if each.text == "Summary")
    assert (document.paragraphs[0].text, summary.style.font.name) == ("Cover", "Garamond")
    used = set(document.element.body.xpath(".//w:pStyle/@w:val | .//w:tblStyle/@w:val"))
    assert used <= {style.style_id for style in document.styles}
    assert {shape.width for shape in document.inline_shapes} == {Inches(4.5)}
    assert max(sum(column.width for column in table.columns) for table in document.tables) <= Inches(4.5)


def test_the_workbook_has_every_table_with_all_its_digits(folder, tmp_path):
    book = openpyxl.load_workbook(gmacs.write_report(folder, tmp_path / "safe.xlsx", labels=["Model 24.0"]))
    listed = {title: sheet for sheet, _, title in book["Contents"].iter_rows(min_row=4, values_only=True)}
    assert {*word_tables(folder / "safe.docx"), *plain().table_names, "status.basis"} <= listed.keys()
    assert list(listed.values()) == book.sheetnames[1:]
    cell = next(row[1] for row in book["Management quantities"] if row[0].value == "Fofl")
    assert (cell.value, cell.number_format) == (pytest.approx(plain().reference_points["fofl"], rel=1e-15), "0.0000")
    assert [row[2] for row in book["time_series"].values if row[0] == "ssb"] == pytest.approx(list(plain().ssb))


def test_names_stay_text_in_the_workbook_and_in_word(named, tmp_path):
    shown = [name.replace("_", " ") for name in NAMES]
    book = openpyxl.load_workbook(gmacs.write_report(named[0], tmp_path / "safe.xlsx", named[1]))
    assert [cell.value for cell in book["The OFL by fleet"]["A"][3:9]] == shown
    assert {cell.value for cell in book["removals"]["A"][1:]} == set(NAMES)
    assert [cell.value for sheet in book for row in sheet for cell in row if cell.data_type == "f"] == []
    path = gmacs.write_report(named[0], tmp_path / "safe.docx", named[1])
    assert list(word_tables(path)["The OFL by fleet"].index) == shown
    assert "fleets.Pot_Fishery.fishing.log_mean" in word_tables(path)["Estimated parameters"].index


def test_names_stay_text_in_quarto(named, tmp_path):
    page = gmacs.write_report(named[0], tmp_path / "my safe.qmd", named[1])
    text = page.read_text(encoding="utf-8")
    assert not re.search(r"\{\{|(?<!\\)`|\x01", text)
    images = re.findall(r"\]\((my_safe_figures/.*?)\)", text)
    assert sorted(tmp_path / each for each in images) == sorted((tmp_path / "my_safe_figures").glob("*.png")) != []
    if not shutil.which("pandoc"):
        pytest.skip("pandoc is not installed")
    command = ["pandoc", "-f", "markdown", "-t", "plain", "--standalone", "--columns=999", page]
    read = subprocess.run(command, capture_output=True, check=True, encoding="utf-8").stdout
    assert read.startswith("1. *Crab* stock --- {{< env HOME >}}")
    assert all(name.replace("_", " ") in read for name in NAMES)


def test_a_fit_that_did_not_converge_says_so_in_each(tmp_path):
    document = docx.Document(gmacs.write_report(unconverged(), tmp_path / "safe.docx"))
    captions = [each.text for each in document.paragraphs if each.style.name == "Caption"]
    assert all("NOT CONVERGED" in each for each in (*captions, document.sections[0].header.paragraphs[-1].text))
    book = openpyxl.load_workbook(gmacs.write_report(unconverged(), tmp_path / "safe.xlsx"))
    assert all("NOT CONVERGED" in (sheet["A1"].value, sheet["A2"].value) for sheet in book)
    text = gmacs.write_report(unconverged(), tmp_path / "safe.qmd").read_text(encoding="utf-8")
    starts = re.findall(r'^(?:!\[|: |title: ")(.{13})', text, re.MULTILINE)
    assert starts == ["NOT CONVERGED"] * (len(captions) + 1)


def test_every_header_of_a_template_says_that_the_fit_did_not_converge(tmp_path):
    template = docx.Document()
    template.sections[0].different_first_page_header_footer = template.settings.odd_and_even_pages_header_footer = True
    template.save(tmp_path / "own.docx")
    path = gmacs.write_report(unconverged(), tmp_path / "safe.docx", template=tmp_path / "own.docx")
    (page,) = docx.Document(path).sections
    headers = (page.header, page.first_page_header, page.even_page_header)
    assert [each.paragraphs[-1].text for each in headers] == ["NOT CONVERGED"] * 3


@pytest.mark.parametrize(("timing", "when"), [(0, "at the start of the year"), (0.6, "at mating")])
def test_biomass_is_at_mating_only_if_the_model_says_when_that_is(timing, when):
    fit = Model.from_dict(managed(spawning={"sexes": {"male": 1}, "timing": timing})).fit()
    performance = of_status.status(View(fit), gmacs.status(fit, draws=10))[1]
    assert performance.note.startswith(f"MMB is mature male biomass {when}.")


def test_a_comparison_is_a_document_too(tmp_path):
    fits, labels = [plain(), unconverged()], ["my_base", "short"]
    tables = word_tables(gmacs.write_report(fits, tmp_path / "both.docx", labels=labels))
    assert tables["Status and catch limits"].Fit.to_dict() == {"my_base": "Converged", "short": "NOT CONVERGED"}
    book = openpyxl.load_workbook(gmacs.write_report(fits, tmp_path / "both.xlsx", labels=labels))
    assert {cell.value for cell in book["time_series"]["A"]} == {"model", "my_base", "short (NOT CONVERGED)"}


@pytest.mark.parametrize(
    ("out", "template", "message"),
    [
        ("safe.pdf", None, r"cannot write a \.pdf file"),
        ("safe.xlsx", "summary.json", "a template is for a Word document"),
        ("safe.docx", "summary.json", "expected a Word document or template"),
        ("safe.docx", "missing.docx", "cannot be read"),
    ],
)
def test_what_cannot_be_written_is_refused(folder, tmp_path, out, template, message):
    with pytest.raises(InputError, match=message):
        gmacs.write_report(folder, tmp_path / out, template=template and folder / template)
    assert list(tmp_path.iterdir()) == []


def test_a_status_from_before_a_change_of_buffer_is_not_shown(folder, tmp_path):
    fit = Model.from_dict(managed(management={"tier": 3, "abc_share": 0.5})).fit()
    write_fit(fit._record, tmp_path, fit.model._source)
    shutil.copytree(folder / "status", tmp_path / "status")
    assert fit.objective == pytest.approx(plain().objective, abs=1e-9)
    path = gmacs.write_report(tmp_path, tmp_path / "safe.docx")
    assert shows(word_tables(path)["Management performance (1000 t)"].ABC["2009"], fit.reference_points["ofl"] / 2000)
    assert any("run gmacs status again" in each.text for each in docx.Document(path).paragraphs)
    with pytest.raises(InputError, match="the status is of another fit"):
        gmacs.write_report(fit, tmp_path, [analyses_in(folder)["status"]])


def test_bmsy_stands_beside_the_biomass_of_the_status():
    _, status, _, biomass = cards(View(plain()))
    ((own, target),) = re.findall(r"B after the OFL is ([\d,.]+), and Bmsy ([\d,.]+)", " ".join(status.notes))
    assert value(own) / value(target) == pytest.approx(value(status.value), abs=2e-3)
    assert "Bmsy" not in " ".join(biomass.notes)
    assert biomass.title == "Spawning biomass, 2008"


def test_figures_are_drawn_in_the_user_s_axes(named):
    figure = Figure()
    left, right, third = figure.subplots(1, 3)
    assert figures.spawning_biomass(unconverged(), ax=left) is figure
    assert list(left.lines[0].get_ydata()) == list(unconverged().ssb)
    assert [text.get_text() for text in left.texts] == ["NOT CONVERGED"]
    with pytest.raises(InputError, match=r"has 6 panels .*Pot Fishery.* found 1"):
        figures.catch(named[0], ax=right)
    assert not right.lines
    figures.per_recruit(plain(), ax=[right, third])
    assert (figure.axes, third.get_title("left")) == ([left, right, third], "Yield per recruit")
