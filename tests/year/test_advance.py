"""A model that is advanced is the one that an analyst would have written for the next year."""

import re
import shutil
import sys

import pandas as pd
import pytest

import gmacs
from gmacs import InputError, Model
from gmacs.changes.next_year.advancing import advanced
from gmacs.cli import main
from gmacs.formats.admb.reader import read_peeled
from gmacs.spec.data import CatchRow
from models import assert_same_model, catch_rows, fished, index_rows, seasons
from stocks import EXAMPLES, stock


@pytest.fixture
def run(monkeypatch, capsys):
    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["gmacs", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def cut_back(folder, new):
    """Take the last year off a converted model as a person would, and put that year's rows in `new`."""
    text = (folder / "model.toml").read_text()
    last = int(re.search(r"^years = \[\d+, (\d+)\]", text, re.MULTILINE)[1])
    (folder / "model.toml").write_text(text.replace(f", {last}]", f", {last - 1}]", 1))
    new.mkdir()
    for k, table in enumerate(("catch", "indices", "compositions")):
        rows = pd.read_csv(folder / f"{table}.csv", dtype=str)
        years = rows["year"].astype(int)
        later = years >= years.groupby(rows["series"]).transform("max").clip(lower=last)
        rows[~later].to_csv(folder / f"{table}.csv", index=False)
        rows[later].to_csv(new / f"table {k}.csv", index=False)


@pytest.mark.parametrize("name", ["smbkc", "bbrkc"])
def test_an_assessment_that_is_cut_back_and_advanced_is_itself_again(name, run, tmp_path):
    full = gmacs.load(stock(name))
    full.save(tmp_path / "old")
    cut_back(tmp_path / "old", tmp_path / "new")
    files = sorted((tmp_path / "new").iterdir())
    status, printed, _ = run("advance", tmp_path / "old", "--out", tmp_path / "next", "--data", *files)
    assert status == 0
    assert "management.averages.fishing" in printed
    again, expected = gmacs.load(tmp_path / "next"), full.evaluate()
    assert again._problem.names == full._problem.names
    found = again.evaluate()
    assert found["objective"] == pytest.approx(expected["objective"], rel=1e-9)
    assert found["reference_points"]["ofl"] == pytest.approx(expected["reference_points"]["ofl"], rel=1e-9)
    if name == "smbkc":
        old = gmacs.load(tmp_path / "old")
        assert old.evaluate()["reference_points"]["ofl"] != pytest.approx(expected["reference_points"]["ofl"], rel=0.01)
        fit, whole = old.advance(files).fit(standard_errors=False), full.fit(standard_errors=False)
        assert fit.objective == pytest.approx(whole.objective, abs=1e-5)
        assert fit.reference_points["ofl"] == pytest.approx(whole.reference_points["ofl"], rel=1e-4)


def test_a_year_added_by_hand_to_a_converted_model(tmp_path):
    """ADMB's own peel stands for last year's files. It does not slide its averaging years, so those are given."""
    full = gmacs.load(stock("smbkc"))
    recent = {f"management.averages.{name}": [2018, 2022] for name in ("fishing", "selectivity")}
    peel = Model(read_peeled(full._source.admb, 1))
    kept = {f"management.averages.{name}": 2021 for name in ("natural_mortality", "durations")}
    # It also counts a constant for each catch that it leaves out, and has no reference points.
    whole = {f"catch.{name}.constant": 0 for name in peel._source.spec.catch} | {"management.reference_points": True}
    peel.update(recent | kept | whole).save(tmp_path / "old")
    full.save(tmp_path / "new")
    text = (tmp_path / "old" / "model.toml").read_text().replace("years = [1978, 2022]", "years = [1978, 2023]", 1)
    (tmp_path / "new" / "model.toml").write_text(text)
    found, expected = gmacs.load(tmp_path / "new").evaluate(), full.evaluate()
    assert found["components"] == pytest.approx(expected["components"], rel=1e-9)
    assert found["reference_points"]["ofl"] == pytest.approx(expected["reference_points"]["ofl"], rel=1e-9)


def test_the_author_s_comments_stay(tmp_path):
    shutil.copytree(EXAMPLES / "king_crab", tmp_path / "2024")
    path = tmp_path / "2024" / "model.toml"
    text = path.read_text().replace("sd = 0.6,", "sd = 0.6, years = [1995, 2024],")
    path.write_text(text := text + "\n[management.averages]\nfishing = [2020, 2024]  # since the new plan\n")
    gmacs.load(path).advance(values={"fleets.pot.discard_mortality": 0.3}).save(tmp_path / "2025")
    later = gmacs.load(tmp_path / "2025").advance()
    later.save(tmp_path / "2026")
    lines = (tmp_path / "2026" / "model.toml").read_text().splitlines()
    assert lines[0].startswith("# To do for 2026")
    assert [line for line in lines[lines.index("") :] if line not in text.splitlines()] == [
        "years = [1995, 2026]",
        'deviations = { sd = 0.6, years = [1995, "last"], phase = 2 }',
        'discard_mortality = { start = 0.2, phase = 0, blocks = [{ years = [2025, "last"], start = 0.3 }] }',
        'fishing = ["last-4", "last"]  # since the new plan',
    ]
    assert_same_model(gmacs.load(tmp_path / "2026"), later)


def test_discards_die_again_when_a_closed_fishery_opens():
    model = gmacs.load(stock("smbkc"))
    row = {
        "series": "Pot_Fishery_retained",
        "year": 2024,
        "season": 3,
        "fleet": "Pot_Fishery",
        "value": 9e4,
        "cv": 0.03,
    }
    for data, like in (({"catch": [row]}, 1978), (None, 2023)):
        fleets = model.advance(data)._problem.calendar.fleets
        handling = fleets.schedules(0, 0, 2)[2]
        assert handling[2023 - 1978] == fleets.table.zero != handling[0]
        assert handling[2024 - 1978] == handling[like - 1978]


def of_every_kind(last):
    """Written out by hand for each last year, with plain years throughout."""
    years, count = range(2001, last + 1), last - 2000
    document = fished(
        years=[2001, last],
        seasons=seasons(
            ("year", [0.4] * 3 + [0.3] * (count - 3), "survival"),
            ("rest", [0.6] * 3 + [0.7] * (count - 3), "survival growth recruitment"),
        ),
        weight={"given": [0.2] * 6, "by_year": [{"years": [2004, last + 1], "given": [0.3] * 6}]},
        natural_mortality={
            "start": 0.25,
            "blocks": [{"years": [2002, 2003], "start": 0.4}, {"years": [2005, last], "start": 0.3}],
            "covariates": [{"name": "heat", "start": 0.1, "standardise": [2001, last]}],
            "covariate_years": [2003, last],
            "deviations": {"years": [[2002, 2003], [2006, last]], "process": "random_walk", "sd": 0.1},
        },
        quantities={"recent": {"formula": "ssb", "years": [last - 2, last]}},
        map={"held": [f"fleets.pot.fishing.deviations[{year}]" for year in years if year >= 2007]},
        management={
            "averages": {"recruitment": [2003, last - 1], "fishing": [last - 3, last], "growth": last},
            "projection": {"recruitment": {"years": [2001, last]}},
        },
    )
    document["recruitment"] |= {
        "deviations": {"sd": 0.5, "years": [2001, last - 1], "start": [0.1] * 6 + [0] * (count - 7)},
        "bias_ramp": {"years": [2001, 2003, last - 2, last], "shares": [0, 1, 1, 0]},
        "stock_recruitment": {"steepness": 0.8, "years": [2003, last]},
    }
    document["fleets"]["trawl"]["selectivity"]["size_50"]["blocks"] = [{"years": [2006, last + 1], "start": 65}]
    document["data"] = {
        "catch": [catch_rows()[0] | {"year": year, "value": year - 1800} for year in years],
        "indices": [index_rows()[0] | {"year": year, "value": 4000 - year} for year in (*years, last + 1)],
        "covariates": [{"name": "heat", "year": year, "value": year % 3} for year in years],
    }
    return document


def test_every_kind_of_dated_key_in_one_model():
    model = Model.from_dict(of_every_kind(2008))
    for last in (2009, 2010):
        written = of_every_kind(last)
        model = model.advance({table: pd.DataFrame(rows) for table, rows in written["data"].items()})
        expected = Model.from_dict(written)
        assert_same_model(model, expected)
        found, summary = model.evaluate(), expected.evaluate()
        assert found["reference_points"] == summary["reference_points"]
        assert model._source.spec.quantities["recent"].years == (last - 2, last)
        assert model._source.spec.management == expected._source.spec.management
        assert [need.split(":")[0] for need in model.needs] == ["map"]


def test_it_says_what_it_needs(tmp_path):
    document = of_every_kind(2008) | {"priors": {"depleted": {"nll": "(ssb[2008] / ssb[2001])^2"}}}
    document["management"]["averages"]["natural_mortality"] = 2004
    document["fleets"]["pot"]["discard_mortality"] = {
        "start": 0.2,
        "phase": 0,
        "blocks": [{"years": 2008, "start": 0.3}],
    }
    model = Model.from_dict(document).advance()
    model.save(tmp_path)
    for need in (
        "catch.landings has no row for 2009",
        "indices.survey has no row for 2010",
        "covariates.heat has no value for 2009, so it stays at 1",
        "management.averages.natural_mortality: left at 2004",
        "discard_mortality.value.blocks: the value of 2008 is carried into 2009",
        "priors.depleted: its formula names 2008",
    ):
        assert need in "\n".join(model.needs)
        assert need in "\n".join(model.warnings)
        assert need in (tmp_path / "model.toml").read_text()


def test_new_yearly_values():
    values = {
        "seasons.year.duration": 0.25,
        "seasons[2].duration": 0.75,
        "weight": {2009: [0.35] * 6, 2010: [0.4] * 6},
        "fleets.pot.discard_mortality": 0.5,
    }
    written = of_every_kind(2009)
    model = Model.from_dict(of_every_kind(2008)).advance(written["data"], values)
    written["seasons"][0]["duration"][-1], written["seasons"][1]["duration"][-1] = 0.25, 0.75
    written["weight"]["by_year"] += [{"years": year, "given": given} for year, given in values["weight"].items()]
    written["fleets"]["pot"]["discard_mortality"] = {
        "start": 0.2,
        "phase": 0,
        "blocks": [{"years": 2009, "start": 0.5}],
    }
    assert_same_model(model, Model.from_dict(written))
    later = model.advance()._source.spec
    assert later.seasons[0].duration[-3:] == (0.3, 0.25, 0.25)
    assert [entry.years for entry in later.weight[0].by_year] == [(2004, 2008), (2009, 2009), (2010, 2011)]


def test_the_tac_that_was_set():
    management = {"rules": {"steady": {"tac": "tac[-1]"}}, "past_tacs": {"2008": 200}}
    model = Model.from_dict(fished(management=management))
    assert "management.past_tacs: give the TAC that was set for 2009" in model.advance().needs
    later = model.advance(values={"management.past_tacs": 210})
    assert later.to_dict()["management"]["past_tacs"] == {"2008": 200, "2009": 210}
    assert not any("TAC" in need for need in later.needs)


def test_rows_that_repeat_revise_or_leave_out_a_column():
    model = Model.from_dict(fished(data={"catch": catch_rows(units="numbers"), "indices": index_rows()}))
    rows = pd.DataFrame(catch_rows()[-2:] + catch_rows([250], year=2009)).assign(season=1, value=[230, 225, 250])
    later = model.advance(rows)
    catch = later.data["catch"]
    assert catch["value"].tolist() == [210, 260, 240, 190, 170, 200, 230, 225, 250]
    assert set(catch["units"]) == {"numbers"}
    assert later.changes[1:4] == [
        "catch.landings: revised 2008: value 220 to 225",
        "catch.landings: added 1 row for 2009",
        "catch.landings: already had 1 row for 2007",
    ]


def test_a_workbook_with_a_sheet_for_each_table(tmp_path):
    with pd.ExcelWriter(tmp_path / "new.xlsx") as book:
        pd.DataFrame(catch_rows([250], year=2009)).to_excel(book, sheet_name="Catch", index=False)
        pd.DataFrame(index_rows([1500], year=2009)).to_excel(book, sheet_name="Sheet2", index=False)
        pd.DataFrame({"remarks": ["from the observers"]}).to_excel(book, sheet_name="Notes")
    model = Model.from_dict(fished()).advance(tmp_path / "new.xlsx")
    assert 'new.xlsx: the sheet "Notes" holds no table of data, and is not read' in model.warnings
    data = model.data
    assert [data[table]["value"].iloc[-1] for table in ("catch", "indices")] == [250, 1500]


def test_a_row_that_two_tables_give():
    rows = pd.DataFrame(catch_rows([250], year=2009))
    needs = Model.from_dict(fished()).advance([rows, rows]).needs
    assert "catch.landings is given 2 times for 2009: keep one of the rows" in needs


def test_starts_and_holds_survive_a_second_season_of_fishing():
    document = fished(
        seasons=seasons(("year", 0.5, "survival"), ("rest", 0.5, "survival growth recruitment")),
        map={"held": ["fleets.pot.fishing.deviations[2002]"]},
    )
    document["fleets"]["pot"]["fishing"]["deviations"]["start"] = [0.1 * k for k in range(8)]
    rows = catch_rows([100], year=2009) + catch_rows([90], year=2009, season="rest")
    parameters = Model.from_dict(document).advance({"catch": rows}).parameters
    assert parameters.loc["fleets.pot.fishing.deviations[2002,year]", ["kind", "start"]].tolist() == ["fixed", 0.1]
    assert parameters.loc["fleets.pot.fishing.deviations[2005,year]", "start"] == 0.4


def test_a_scenario_for_future_years_ends_when_it_says():
    blocks = [{"years": [2009, 2010], "start": 0.5}]
    spec = Model.from_dict(fished(natural_mortality={"start": 0.25, "phase": 0, "blocks": blocks}))._source.spec
    before = spec.model_dump()
    later = spec
    for year in range(2009, 2013):
        row = CatchRow(**catch_rows([200], year=year)[0])
        later, _ = advanced(later, {"catch": [row]}, reopen=year == 2009)
    assert (later.years, len(later.data.catch)) == ((2001, 2012), 12)
    assert later.natural_mortality[0].value.blocks[0].years == (2009, 2010)
    assert spec.model_dump() == before


def test_a_saved_fit_with_random_effects(run, tmp_path):
    Model.from_dict(fished()).fit("recruitment", standard_errors=False).save(tmp_path / "fit.gmacs")
    value = "natural_mortality=0.3"
    assert run("advance", tmp_path / "fit.gmacs", "--out", tmp_path / "next", "--value", value)[0] == 0
    parameters = gmacs.load(tmp_path / "next").parameters
    assert parameters.loc["recruitment.deviations[2009]", "kind"] == "random"
    assert parameters.loc["natural_mortality.value.blocks[2009]", "start"] == 0.3
    assert run("advance", tmp_path / "fit.gmacs", "--out", tmp_path / "next")[0] == 2


@pytest.mark.parametrize(
    ("text", "values", "message"),
    [
        (
            "series,year,season,fleet,value,cv\nlandings,2010,year,pot,1,0.1\n",
            {},
            "new.csv, line 2: year: 2010 is outside",
        ),
        ("series,year,season,fleet,value,cv\nother,2009,year,pot,1,0.1\n", {}, "new.csv: could be catch or indices"),
        ("series,year\nlandings,2009\n", {}, "new.csv: has the columns of no table"),
        ("series,year,season,fleet,sample_size,50,60\nsurvey,2009,year,trawl,9,1,2\n", {}, "lacks the sizes 70, 80"),
        (None, {"natural_mortalty": 0.2}, "natural_mortality"),
        (None, {"natural_mortality": {2003: 0.2}}, "expected values for 2009"),
        (None, {"natural_mortality": "high"}, "values: natural_mortality: .*number"),
        (None, {"seasons.year.duration": 0.5}, "durations sum to 0.5 in 2009"),
    ],
)
def test_faults(text, values, message, tmp_path):
    (tmp_path / "new.csv").write_text(text or "")
    with pytest.raises(InputError, match=message):
        Model.from_dict(fished()).advance(text and tmp_path / "new.csv", values)
