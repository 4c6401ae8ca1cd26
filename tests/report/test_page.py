"""The report says what the fit found, for any kind of model."""

import hashlib
from dataclasses import replace

import matplotlib
import numpy as np
import pytest

import gmacs
from gmacs import Fit, InputError, Model
from gmacs.report.charts.population import spawning_biomass
from gmacs.report.headline import attention
from gmacs.report.page import report_html
from gmacs.report.plates import picture, report_style
from gmacs.report.view import views_of
from models import YEARS, bare, catch_rows, composition_rows, index_rows
from report_cases import AWKWARD, SCRIPT, Page, awkward, example, html_of, managed, plain, unconverged, value
from stocks import EXAMPLES, real


def test_the_first_screen_has_the_verdict_status_and_limit():
    header, points = Page(html_of(plain)).header, plain().reference_points
    assert "Fit Converged" in header
    assert f"Status in 2009, B / Bmsy {points['b_over_bmsy']:.3f} Tier 3{points['status_level']}" in header
    limit, units = header.partition("OFL for 2009 ")[2].split()[:2]
    assert (value(limit), units) == (pytest.approx(points["ofl"], rel=5e-4), "t")


def test_the_tables_hold_the_numbers_of_the_summary():
    page, summary = Page(html_of(plain)), plain().summary
    for label, point in (("ABC (t)", "abc"), ("Bmsy, or its proxy (t)", "bmsy"), ("Fofl", "fofl")):
        row = page.row("Management quantities", label)
        assert value(row["Estimate"]) == pytest.approx(summary["reference_points"][point], rel=5e-4)
        error = summary["standard_errors"]["reference_points"][point]
        assert value(row["Standard error"]) == pytest.approx(error, rel=5e-3)
    year = page.row("Estimates by year", "2005")
    assert value(year["Recruits (thousands)"]) == pytest.approx(summary["recruits"]["2005"], rel=5e-4)
    *parts, total = (value(row[1]) for row in page.tables["Components of the objective"][1:])
    assert total == pytest.approx(summary["objective"], abs=0.005)
    assert sum(parts) == pytest.approx(total, abs=0.005 * (len(parts) + 1))


def test_every_parameter_is_listed_once():
    tables = Page(html_of(plain)).tables
    listed = [row[0] for rows in tables.values() if rows[0][0] == "Parameter" for row in rows[1:]]
    assert sorted(listed) == sorted(plain().parameters.index)


def test_the_page_needs_nothing_else_and_describes_its_figures():
    page = Page(html_of(plain))
    links = [attributes[name] for _, attributes in page.tags for name in ("src", "href") if name in attributes]
    assert all(link.startswith("#") for link in links)
    assert {link[1:] for link in links if link[0] == "#"} <= {attributes.get("id") for _, attributes in page.tags}
    assert len({image.get("aria-label") for image in page.images}) == len(page.images) > 10
    assert "Fits to indices. Index (t) against year. Panels: survey." in [
        image.get("aria-label") for image in page.images
    ]


def test_a_fit_that_did_not_converge_says_so_in_every_figure_and_table():
    html = html_of(unconverged)
    page = Page(html)
    assert "<title>NOT CONVERGED" in html
    assert "Fit NOT CONVERGED" in page.header
    assert page.header.count("From a fit that did not converge") == 3
    assert page.words_in("").count("NOT CONVERGED") == len(page.images)
    assert html.count('warning">NOT CONVERGED') == len(page.tables)
    assert "NOT CONVERGED" not in html_of(plain)


def test_awkward_names_stay_text():
    page = Page(html_of(awkward))
    assert not {"script", "iframe"} & {tag for tag, _ in page.tags}
    tags = {part.tag for image in page.images for part in image.iter()}
    assert tags <= {"svg", "g", "path", "circle", "rect", "text"}
    assert "<b>t</b>" not in html_of(awkward)
    assert [row[0] for row in page.tables["The OFL by fleet"][1:]] == list(AWKWARD)
    for figure in ("Data by year", "Removals", "Fits to catch", "Selectivity"):
        assert set(AWKWARD) <= set(page.words_in(figure)), figure
    assert "Size ($a^$)" in page.words_in("Selectivity")
    assert "Recruits (a b)" in page.words_in("Recruitment")
    assert SCRIPT in page.text


def test_the_users_matplotlib_settings_neither_matter_to_a_document_nor_change():
    def drawn():
        with report_style():
            return picture(spawning_biomass(views_of(plain())))

    usual = drawn()
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "black", "savefig.bbox": "tight"}):
        before = matplotlib.rcParams.copy()
        assert drawn() == usual
        assert matplotlib.rcParams.copy() == before


def test_a_model_with_no_fleets_data_or_reference_points():
    page = Page(report_html([Model.from_dict(bare(years=2001)).fit()]))
    assert "Status Not computed" in page.header
    assert "OFL Not computed" in page.header
    assert "Management quantities" not in page.tables
    assert not page.drawings("Fits to")
    assert "2001" in page.words_in("Recruitment")


def test_a_flagged_parameter_comes_first_and_missing_errors_are_said():
    document = managed(management={"tier": 4})
    document["fleets"]["trawl"]["selectivity"]["size_50"] = {"start": 73.5, "bounds": [73, 74]}
    page = Page(report_html([Model.from_dict(document).fit(standard_errors=False)]))
    first = page.tables["Estimated parameters"][1]
    assert (first[0], first[-1]) == ("fleets.trawl.selectivity.size_50", "at bound")
    assert "at a bound: fleets.trawl.selectivity.size_50" in page.header
    assert "there are no standard errors" in page.header
    assert "Standard error" not in page.header
    assert "Tier 4: Fmsy is 1 times natural mortality" in page.text


def test_random_effects_have_their_table_and_figure():
    document = managed()
    document["recruitment"]["deviations"] = {"sd": {"start": 0.5, "bounds": [0.3, 2]}}
    fit = Model.from_dict(document).fit("recruitment", bias_correct=True)
    page = Page(report_html([fit]))
    ((path, group),) = fit.summary["random"].items()
    assert value(page.row("Random effects", path)["SD"]) == pytest.approx(group["sd"], rel=5e-3)
    assert path in page.words_in("Random effects")
    assert "Bias-corrected" in page.words_in("Recruitment")


def test_areas_tags_and_provenance():
    page = Page(report_html([example("two_area")]))
    assert {"inshore", "offshore"} <= set(page.words_in("Spawning biomass"))
    assert "Recaptured in offshore" in page.words_in("Fits to tag recaptures")
    assert "to offshore in summer" in page.words_in("Movement")
    catch = EXAMPLES / "two_area" / "catch.csv"
    assert page.row("Input files", str(catch))["SHA-256"] == hashlib.sha256(catch.read_bytes()).hexdigest()
    assert page.row("The run", "Fitted by")["Value"] == f"gmacs {gmacs.__version__}"


def test_many_size_classes_and_fleets_are_split_into_printable_pages():
    breaks, fleets = np.linspace(50, 110, 201), [f"survey {k}" for k in range(11)]
    document = bare(
        population={"size_breaks": breaks.tolist()},
        fleets={name: {"selectivity": {"curve": "logistic", "size_50": 60, "size_95": 75}} for name in fleets},
        data={
            "indices": [row for name in fleets for row in index_rows(series=name, fleet=name)],
            "compositions": composition_rows(breaks[:-1], fleet=fleets[0]),
        },
    )
    page = Page(report_html([Model.from_dict(document).fit()]))
    assert len(page.drawings("Fits to indices")) == 2
    assert [word for word in page.words_in("Fits to indices") if word in fleets] == fleets
    assert max(int(image.get("height")) / int(image.get("width")) for image in page.images) < 1.25


def test_a_real_assessment_gives_a_report_of_moderate_size():
    html = report_html([real("bbrkc")])
    page = Page(html)
    assert "OFL for 2025 5,852" in page.header
    assert {"NMFS Trawl, male", "NMFS Trawl, female"} <= set(page.words_in("Fits to indices"))
    assert {"1975\N{EN DASH}1981", "1982\N{EN DASH}2024"} <= set(page.words_in("Selectivity"))
    assert len(html) < 4_000_000


def test_a_comparison_names_each_model_and_the_one_that_failed():
    page = Page(report_html([plain(), unconverged()], labels=["base", "_short"]))
    table = "Status and catch limits"
    assert value(page.row(table, "base")["OFL"]) == pytest.approx(plain().reference_points["ofl"], rel=5e-4)
    assert page.row(table, "_short")["Fit"] == "NOT CONVERGED"
    for figure in ("Spawning biomass", "Fits to indices", "Selectivity"):
        assert {"base", "_short (NOT CONVERGED)"} <= set(page.words_in(figure))
    assert "the models have different" not in page.header


def test_a_comparison_says_what_cannot_be_compared():
    data = {"catch": catch_rows()[:-1], "indices": index_rows()[:-1]}
    other = Model.from_dict(managed(units={"weight": "lb"}, years=[YEARS[0], YEARS[-2]], data=data)).fit()
    page = Page(report_html([plain(), other]))
    for what in ("units", "last years", "data"):
        assert f"the models have different {what}" in page.header
    assert page.row("Status and catch limits", "2: Made-up crab")["Units"] == "lb"
    assert {"Spawning biomass (t)", "Spawning biomass (lb)"} <= set(page.words_in("Spawning biomass"))


def test_notes_are_merged_and_put_in_order():
    heavier = Model.from_dict(managed(compositions={"survey": {"sample_size_weight": 2}})).fit()
    shared = ["crab.ctl, line 9: a remark", "at a bound: growth"]
    fits = [
        Fit(replace(fit._record, summary=fit.summary | {"warnings": shared + own}))
        for fit, own in ((plain(), []), (heavier, ["NOT CONVERGED: why"]))
    ]
    assert attention(views_of(fits, ["a", "b"]), {}) == [
        ("b", "NOT CONVERGED: why"),
        ("", "the models have different likelihoods or weights, so their objectives cannot be compared"),
        ("Every model", "at a bound: growth"),
        ("Every model", "crab.ctl, line 9: a remark"),
    ]


@pytest.mark.parametrize(("count", "labels"), [(0, None), (2, ["one"]), (2, "ab")])
def test_fits_and_labels_must_match(count, labels):
    with pytest.raises(InputError, match="expected a"):
        report_html([plain()] * count, labels=labels)
