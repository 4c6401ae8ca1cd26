"""Real assessments, against ADMB's results for them."""

import json

import pytest

import gmacs
from stocks import real, stock

VARIANTS = ("beverton_holt", "covariate_m", "instant_seasons", "multinomial", "unfished_start", "v17")
NAMES = [
    *("smbkc", "bbrkc", "nsrkc", "aigkc_east", "aigkc_two_area", "snow", "tanner"),
    *(f"bbrkc_{each}" for each in ("v37", "tail_compression")),
    *(f"smbkc_{each}" for each in VARIANTS),
    *(f"../stocks_2026/{each}" for each in ("bbrkc_v37", "tanner_2026")),
]


def expected(name, kind):
    return json.loads((stock(name) / "reference" / "expected.json").read_text())[kind]


def at(name, reference):
    version = "2.20.34" if name == "bbrkc_v37" else None  # its reference has the equations of that version
    return gmacs.load(stock(name), par=stock(name) / "reference" / reference["par"], admb_version=version)


def assert_agrees(summary, reference, key, **tolerance):
    if key in reference:
        assert {part: summary[key][part] for part in reference[key]} == pytest.approx(reference[key], **tolerance)


@pytest.mark.parametrize("name", NAMES)
def test_agrees_with_admb_at_its_parameters_and_once_converted(name, tmp_path):
    for reference in expected(name, "eval"):
        model = at(name, reference)
        summary = model.evaluate()
        assert summary["objective"] == pytest.approx(reference["objective"], rel=1e-6, abs=1e-3)
        assert_agrees(summary, reference, "components", rel=1e-6, abs=1e-3)
        if name != "aigkc_two_area":  # see below
            assert_agrees(summary, reference, "ssb", rel=1e-6, abs=1e-7)
            assert_agrees(summary, reference, "reference_points", rel=1e-3, abs=1e-7)
    model.save(tmp_path)
    converted = gmacs.load(tmp_path).evaluate()
    assert converted["objective"] == pytest.approx(summary["objective"], rel=1e-9)
    for point in ("bmsy", "ofl") if summary["reference_points"] else ():
        assert converted["reference_points"][point] == pytest.approx(summary["reference_points"][point], rel=1e-7)


def test_negative_lambda_counts_both_sexes_where_admb_subtracts_the_males(tmp_path):
    reference = expected("aigkc_two_area", "eval")[-1]
    model = at("aigkc_two_area", reference)
    assert any("negative lambda" in each and "by -1 and 2" in each for each in model.warnings)

    def biomass(male, female):
        document = model._source.spec.model_dump(exclude_unset=True)
        document["spawning"]["sexes"] = {"male": male, "female": female}
        document["management"]["reference_points"] = False
        return gmacs.Model.from_dict(document).evaluate()["ssb"]

    assert biomass(-1, 2) == pytest.approx(reference["ssb"], rel=1e-6)
    males, females = biomass(1, 0), biomass(0, 1)
    assert model.evaluate()["ssb"] == pytest.approx({year: males[year] + females[year] for year in males})


@pytest.mark.parametrize("name", ["smbkc", "bbrkc", "nsrkc", "aigkc_east_v17"])
def test_fit_from_the_control_files_values_reaches_admbs_optimum(name):
    reference, summary = expected(name, "fit"), real(name).summary
    assert summary["converged"]
    assert summary["n_parameters"] == reference["n_parameters"]
    assert summary["objective"] == pytest.approx(reference["objective"], abs=0.01)
    assert_agrees(summary, reference, "ssb", rel=2e-3)
    assert_agrees(summary, reference, "reference_points", rel=5e-3)
    if name in ("smbkc", "bbrkc", "nsrkc"):
        assert summary["standard_errors"]["log_ssb"] == pytest.approx(reference["standard_errors"]["log_ssb"], rel=3e-2)


def test_a_fit_gives_the_optimum_of_other_versions_too():
    name = "../stocks_2026/bbrkc_v37"
    summary = gmacs.load(stock(name)).fit(standard_errors=False).summary
    assert summary["objective"] == pytest.approx(expected(name, "fit")["objective"], abs=0.01)
    older = f"to 2.20.36 the objective is {expected('bbrkc_v37', 'fit')['objective']:.3f}"
    assert any(older in warning for warning in summary["warnings"])


def test_oldest_layout_reaches_its_published_objective():
    summary = gmacs.load(stock("bbrkc_v14")).fit(standard_errors=False).summary
    assert summary["n_parameters"] == expected("bbrkc_v14", "fit")["n_parameters"]
    assert summary["objective"] == pytest.approx(-27123.0655, abs=0.01)


def test_snow_crab_beats_admbs_optimum_and_says_that_there_are_others():
    summary = gmacs.load(stock("snow")).fit(standard_errors=False).summary
    assert summary["converged"]
    assert summary["objective"] < expected("snow", "fit")["objective"]
    assert any("several optima" in warning for warning in summary["warnings"])
