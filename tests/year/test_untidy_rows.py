"""Rows that would be fitted as something else are read as they were meant, or named."""

import pandas as pd
import pytest

import gmacs
from gmacs import InputError
from stocks import EXAMPLES


@pytest.fixture(scope="module")
def crab():
    return gmacs.load(EXAMPLES / "king_crab")


def table(name):
    return pd.read_csv(EXAMPLES / "king_crab" / f"{name}.csv")


def with_cells(name, query, column, value):
    frame = table(name)
    return frame.assign(**{column: frame[column].astype(object).mask(frame.eval(query), value)})


def findings(model, name, frame):
    return "\n".join(model.update({f"data.{name}": frame}).check())


def start(model):
    objective = model.objective()
    return objective.fn(objective.par)


@pytest.mark.parametrize(("column", "read_as"), [("sex", "all"), ("kind", "retained")])
def test_a_blank_for_as_above_is_named(crab, column, read_as):
    frame = with_cells("catch", "series == 'pot discards' and year > 2000", column, None)
    assert f'{column}: is blank here and in 23 more, which is read as "{read_as}"' in findings(crab, "catch", frame)


def test_a_blank_that_says_what_its_series_says_is_not(crab):
    assert not findings(crab, "catch", with_cells("catch", "series == 'landings' and year > 1995", "kind", None))


def test_new_rows_blank_for_one_series_are_as_its_latest(crab):
    new = table("catch").query("year == 2024").assign(year=2025)
    blank = new.assign(kind=new["kind"].where(new["series"] == "landings"))
    assert start(crab.advance({"catch": blank})) == start(crab.advance({"catch": new}))


def test_the_same_animals_in_other_words_are_the_same_observation(crab):
    whole = table("indices").assign(sex="female|male", area="stock")
    assert start(crab.advance({"indices": whole})) == start(crab.advance())
    males = crab.advance({"indices": whole.assign(sex="male")})
    assert len(males.data["indices"]) == 2 * len(whole)


def test_new_compositions_by_their_midpoints(crab):
    new = table("compositions").query("series == 'survey' and year == 2024").assign(year=2025)
    central = new.assign(size=new["size"] + 5)
    with pytest.raises(InputError, match="midpoints of this series' bins"):
        crab.advance({"compositions": central})
    labelled = central.rename(columns={"size": "midpoint"})
    assert start(crab.advance({"compositions": labelled})) == start(crab.advance({"compositions": new}))


@pytest.mark.parametrize("year", [2010, 2024])
def test_one_year_in_other_units(crab, year):
    frame = table("indices").assign(units=lambda rows: ["numbers" if y == year else "weight" for y in rows["year"]])
    assert f'units: "survey" has "numbers" in {year}, but "weight"' in findings(crab, "indices", frame)


def test_a_sex_left_out_of_the_last_year(crab):
    frame = table("compositions").query("not (series == 'survey' and year == 2024 and sex == 'female')")
    assert '"survey" has "male" in 2024, but "male" and "female"' in findings(crab, "compositions", frame)


def test_parts_of_a_sample_on_different_scales(crab):
    frame = table("compositions").query("series == 'survey'")
    female = frame["sex"] == "female"
    shares = frame.assign(
        value=frame["value"] / frame.groupby(["year", "sex"])["value"].transform("sum"), sample_size=80 - 30 * female
    )
    counts = shares.assign(value=(shares["value"] * shares["sample_size"]).round())
    mixed = counts.assign(value=counts["value"].mask(female & (frame["year"] == 2010), shares["value"]))
    assert not findings(crab, "compositions", counts)
    assert "proportions in one part of a sample and counts in another, in 2010" in findings(crab, "compositions", mixed)
    assert 'each part of "survey" sums to 1' in findings(crab, "compositions", shares)
    assert not findings(crab.update({"compositions.survey.join": "by_sample_size"}), "compositions", shares)


def test_a_saved_model_says_which_averaging_years_will_stay(crab, tmp_path):
    crab.update({"management.averages": {"recruitment": [1995, 2020], "fishing": [2020, 2024], "growth": 2021}}).save(
        tmp_path
    )
    text = (tmp_path / "model.toml").read_text().replace("\n# ", " ")
    assert "do not follow it: averages.recruitment, averages.growth.\nyears = [1995, 2024]" in text
