"""Each slip is named with its rows, and sound models have none."""

import copy

import pytest

import gmacs
import stock_by_hand as hand
from gmacs.results.state import State
from gmacs.review.fitted import poor_fits
from native_files import copied, edit
from stocks import EXAMPLES, stock


@pytest.fixture(scope="module")
def crab():
    return gmacs.load(EXAMPLES / "king_crab")


@pytest.fixture(scope="module")
def fit(crab):
    return crab.fit(standard_errors=False)


def rows(model, table, change):
    frame = model.data[table]
    changed = change(frame)
    return model.update({f"data.{table}": frame if changed is None else changed})


def scaled(query, column, factor):
    def change(frame):
        frame.loc[frame.eval(query), column] *= factor

    return change


def only(model):
    (warning,) = model.check()
    return warning


@pytest.mark.parametrize("name", ["king_crab", "snow_crab", "two_area", "lobster", "per_recruit"])
def test_the_examples_have_none(name):
    model = gmacs.load(EXAMPLES / name)
    assert model.check() == model.warnings


@pytest.mark.parametrize("name", ["aigkc_east", "bbrkc", "smbkc"])
def test_real_assessments_have_none(name):
    model = gmacs.load(stock(name))
    assert model.check() == model.warnings


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("fleet == 'pot' and year == 2024", '"pot" has no catch in 2024, but has these data'),
        ("fleet == 'trawl' and year > 2022", '"trawl" has no catch in 2023 to 2024, after a run'),
        ("fleet == 'trawl' and year == 2010", '"trawl" has no catch in 2010, after a run'),
        ("series == 'landings' and year == 2024", '"landings" has no row for 2024, though "pot" fishes'),
        ("series == 'pot discards' and year == 2024", '"pot discards" has no rows for 2024'),
    ],
)
def test_a_forgotten_catch(crab, query, message):
    crab = crab.without("trawl observers")
    assert message in only(rows(crab, "catch", lambda frame: frame[~frame.eval(query)]))


def test_a_zero_says_that_a_closure_is_meant(crab):
    crab = crab.without("trawl observers")
    assert rows(crab, "catch", scaled("fleet == 'trawl' and year == 2024", "value", 0)).check() == []


def test_years_past_the_data_are_the_only_cause_named(crab):
    assert "the data end in 2024, so in 2025 to 2026" in only(crab.update({"years": [1995, 2026]}))


def test_landings_of_zero_beside_discards(crab):
    model = rows(crab, "catch", scaled("series == 'landings' and year == 2010", "value", 0))
    assert '"landings" is 0 in 2010' in only(model)
    released = {"fleets.pot.retention.blocks": [{"years": 2010, "start": 0, "phase": 0}]}
    assert model.without("compositions.landings").update(released).check() == []


BLOCK = [{"years": [2015, 2023], "start": 0.2, "phase": 0}]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("natural_mortality.value.blocks", BLOCK),
        ("fleets.survey.selectivity.blocks", BLOCK),
        ("indices.survey.catchability.blocks", BLOCK),
        ("recruitment.deviations.years", [1995, 2023]),
        ("fleets.trawl.fishing.deviations.years", [1995, 2022]),
        ("molting.size_50.deviations", {"years": [2000, 2023], "process": "random_walk", "sd": 0.1}),
        (
            "weight",
            {"given": [1] * 11, "by_year": [{"years": [year, year], "given": [2] * 11} for year in (2022, 2023)]},
        ),
        ("management.averages", {"fishing": [2019, 2023], "recruitment": [1995, 2022]}),
    ],
)
def test_a_span_that_stops_just_short(crab, key, value):
    warning = only(crab.update({key: value}))
    assert key.split(".")[0] in warning
    assert "2024" in warning


def test_spans_that_are_meant(crab):
    for years in ([2000, 2010], [2023, 2023], [2015, 2024]):
        assert crab.update({"natural_mortality.value.blocks": [BLOCK[0] | {"years": years}]}).check() == []
    assert crab.update({"management.averages": {"fishing": [2020, 2024], "recruitment": [1995, 2023]}}).check() == []


def test_a_span_is_judged_by_the_data_that_it_acts_on(crab):
    shared = {"start": 0.9, "blocks": [BLOCK[0] | {"years": [2015, 2024]}]}
    model = crab.update({"parameters.q": shared, "indices.survey.catchability": None})
    model = model.update({"indices.survey.catchability": "q"})
    assert model.check() == []
    assert "so 2025 has the base value" in only(rows(model, "indices", lambda frame: frame.replace({2024: 2025})))


@pytest.mark.parametrize(
    ("table", "query", "column", "factor", "message"),
    [
        ("indices", "year == 2001", "cv", 100, 'row 7: cv: 15 in "survey" (2001)'),
        ("catch", "series == 'landings'", "cv", 100, "if it is in per cent write 0.03"),
        ("catch", "series == 'landings' and year > 2022", "value", 2205, "out of line in 2023 to 2024"),
        ("catch", "series == 'landings' and year == 1995", "value", 0.001, "out of line in 1995"),
        ("catch", "series == 'landings' and year > 2010", "value", 1000, "in 2011, and stays there"),
        ("indices", "year == 2010", "value", 10, "out of line in 2010"),
        ("compositions", "series == 'landings' and year == 2010", "sample_size", 100, "out of line in 2010"),
    ],
)
def test_a_number_in_other_units(crab, table, query, column, factor, message):
    assert message in only(rows(crab, table, scaled(query, column, factor)))


def test_rows_are_named_by_file_and_line(tmp_path):
    folder = copied(tmp_path)
    edit(folder / "indices.csv", lambda text: text.replace(",0.15\n", ",15\n", 3))
    warning = only(gmacs.load(folder))
    assert warning.startswith("indices.csv, line 2: cv: 15")
    assert warning.endswith("(also lines 3, 4)")


def test_a_years_growth_at_each_of_two_molts(crab):
    document = copy.deepcopy(crab.to_dict())
    del document["data"]["increments"], document["increments"]
    document["growth"][1]["increment"] = {"curve": "von_bertalanffy", "asymptotic_size": 200, "rate": 0.1}
    assert gmacs.Model.from_dict(document).check() == []
    document["seasons"][0]["processes"] = ["survival", "growth"]
    assert "is a year's growth, but is applied in full at each of 2 molts" in only(gmacs.Model.from_dict(document))
    document["molting"].append({"where": {"sex": "female"}, "value": 0.5})
    assert gmacs.Model.from_dict(document).check() == []


def after(fit, model):
    return [finding.message for finding in poor_fits(State(model._problem, fit._record.x))]


def test_residuals(crab, fit):
    assert fit.summary["warnings"] == []
    (warning,) = after(fit, rows(crab, "indices", scaled("year == 2010", "value", 4)))
    assert "standard deviations from its prediction in 2010" in warning
    (warning,) = after(fit, rows(crab, "indices", scaled("year > 0", "cv", 0.1)))
    assert "times as wide as its CVs allow" in warning
    (warning,) = after(fit, rows(crab, "compositions", scaled("series == 'survey'", "sample_size", 100)))
    assert "times as wide as its sample sizes allow" in warning
    (warning,) = after(fit, rows(crab, "increments", scaled("index == 3", "increment", 10)))
    assert warning.startswith('"tagging" is')


def test_a_fit_has_the_review_and_its_own(crab):
    model = rows(crab, "indices", scaled("year == 2010", "value", 10))
    warnings = "\n".join(model.fit(standard_errors=False).summary["warnings"])
    assert "out of line in 2010" in warnings
    assert "from its prediction in 2010" in warnings


@pytest.mark.parametrize(("gamma", "count"), [(8, 0), (20, 1), (900, 1)])
def test_an_f_msy_that_takes_nearly_every_legal_animal(gamma, count):
    warnings = gmacs.Model.from_dict(hand.document({"tier": 4, "gamma": gamma})).fit().summary["warnings"]
    assert sum("takes nearly every legal animal" in each for each in warnings) == count
