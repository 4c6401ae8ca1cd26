"""Status and specifications, against hand calculation. The past specifications are made up."""

import copy
import gzip
from dataclasses import replace

import pandas as pd
import pytest

import gmacs
from gmacs import Fit, InputError, Model
from gmacs.formats.admb.past_reports import reported_biomass
from gmacs.management import determinations
from gmacs.management.weights import tonnes_in
from report_cases import history_of, managed, plain, unconverged
from stocks import stock

MILLION_LB = 2.20462  # in 1000 t


def status(fit=None, history=None, **options):
    return gmacs.status(fit or plain(), history, **{"draws": 10} | options)


def changed(fit, units=None, **points):
    """The same fit with another label for its weights, or other reference points."""
    record, summary = fit._record, copy.deepcopy(fit.summary)
    summary["reference_points"] |= points
    spec = record.spec if units is None else record.spec.model_copy(update={"units": type(record.spec.units)(**units)})
    return Fit(replace(record, spec=spec, summary=summary))


def rows(analysis, table, units="1000 t"):
    return analysis.table(table).query("units == @units").set_index("year")


def test_each_figure_is_in_its_year_and_unit():
    history, points = history_of(plain()), plain().reference_points
    found, given = status(history=history), history.set_index("year")
    performance, basis = rows(found, "performance"), rows(found, "basis")
    assert list(performance.index) == list(basis.index) == [2005, 2006, 2007, 2008, 2009]
    for table in (performance, basis):
        for column in table.columns.drop("units").intersection(given.columns):
            assert table.loc[2006, column] == pytest.approx(given.loc["2006/07", column])
    last, coming = performance.loc[2008], performance.loc[2009]
    assert [last.msst, last.biomass] == pytest.approx([points["bmsy"] / 2000, plain().ssb[2008] / 1000])
    assert [last.ofl, last.total_catch, basis.bmsy[2008]] == pytest.approx([0.05, 0.045, given.bmsy["2008/09"]])
    assert list(coming[["biomass", "ofl", "abc"]]) == pytest.approx(
        [points[name] / 1000 for name in ("projected_ssb", "ofl", "abc")]
    )
    assert coming[["msst", "tac", "total_catch"]].isna().all()
    assert list(basis.loc[2009, ["tier", "bmsy_years"]]) == [f"3{points['status_level']}", "2001-2008"]
    assert basis.projected_biomass[2009] / basis.bmsy[2009] == pytest.approx(points["b_over_bmsy"])
    pounds = rows(found, "basis", "million lb")
    assert list(pounds.bmsy) == pytest.approx(list(MILLION_LB * basis.bmsy), rel=2e-6)
    assert list(pounds.fofl) == list(basis.fofl)
    (note,) = found.summary["warnings"]  # the made-up catches are not those that the model was fitted to
    assert "total_catch of 2008" in note


def test_a_row_in_pounds_and_the_table_kept_for_next_year(tmp_path):
    history = history_of(plain())
    weights = ["msst", "biomass", "tac", "retained_catch", "total_catch", "ofl", "abc", "bmsy", "projected_biomass"]
    mixed = history.copy()
    mixed.loc[2, weights] *= MILLION_LB
    mixed.loc[2, "units"] = "million lbs"
    mixed.to_excel(tmp_path / "mixed.xlsx", sheet_name="specs", index=False)
    expected = status(history=history)
    status(history=tmp_path / "mixed.xlsx#specs", out=tmp_path / "status")
    again = status(history=tmp_path / "status" / "specifications.csv")
    for table in ("performance", "basis"):
        pd.testing.assert_frame_equal(again.table(table), expected.table(table), rtol=2e-6)
    assert list(again.table("specifications").year) == [*history.year, "2009/10"]


def test_natural_mortality_is_that_of_the_averaging_years():
    mortality = {"value": {"start": 0.2, "phase": 0, "blocks": [{"years": [2008, 2008], "start": 0.4, "phase": 0}]}}
    management = {"tier": 3, "averages": {"natural_mortality": [2005, 2008]}}
    for rule in (management, management | {"tier": 4, "gamma": 0.5}):
        fit = Model.from_dict(managed(natural_mortality=mortality, management=rule)).fit()
        assert status(fit).summary["natural_mortality"] == pytest.approx(0.25)


@pytest.mark.parametrize(("catch", "answer"), [(0.0499, False), (0.05, False), (0.050001, True), (None, None)])
def test_overfishing_is_against_the_ofl_that_was_set(catch, answer):
    history = history_of(plain())
    history.loc[history.year == "2008/09", "total_catch"] = catch
    found = status(history=history).summary["determinations"]["overfishing"]
    assert found["answer"] is answer
    assert "2008/09" in found["reason"]


@pytest.mark.parametrize(("times", "answer"), [(1.999, False), (2.001, True)])
def test_overfished_is_the_last_year_against_half_of_bmsy(times, answer):
    found = status(changed(plain(), bmsy=times * plain().ssb[2008])).summary["determinations"]
    assert found["overfished"]["answer"] is answer
    assert (found["approaching_overfished"]["reason"] == "the stock is overfished already") is answer


def last_row(**cells):
    return pd.DataFrame([{"year": "2008/09", "units": "t"} | cells])


@pytest.mark.parametrize("total", [None, 45])
def test_landings_above_the_ofl_are_overfishing_whatever_the_total(total):
    found = status(history=last_row(ofl=50, retained_catch=51, total_catch=total)).summary["determinations"]
    assert found["overfishing"]["answer"] is True


@pytest.mark.parametrize("column", ["total_catch", "retained_catch"])
@pytest.mark.parametrize(("units", "warned"), [("t", False), ("1000 t", True), ("1000 lb", True), ("kg", True)])
def test_the_last_year_s_unit_is_checked_by_its_catch(column, units, warned):
    catch = plain().table("removals").query("year == 2008").retained.sum()
    notes = status(history=last_row(**{column: catch}, units=units)).summary["warnings"]
    assert [f"{column} of 2008" in note for note in notes] == [True] * warned


@pytest.mark.parametrize(("tier", "ratio", "warned"), [("3a", 0.5, True), ("4b", 1.5, True), ("3b", 1.0, False)])
def test_a_tier_s_level_goes_with_its_status(tier, ratio, warned):
    assert bool(status(history=last_row(tier=tier, b_over_bmsy=ratio)).summary["warnings"]) is warned


def test_the_table_s_tacs_are_checked_against_the_model_s():
    fit = Model.from_dict(managed(management={"tier": 3, "past_tacs": {"2008": 34}})).fit()
    for tac, units in ((34, "t"), (0.03, "1000 t"), (0.075, "million lb")):
        assert status(fit, last_row(tac=tac, units=units)).summary["warnings"] == []
    for tac, units in ((35, "t"), (0.04, "1000 t"), (0.034, "million lb"), (0, "t")):
        (note,) = status(fit, last_row(tac=tac, units=units)).summary["warnings"]
        assert f"the TAC of 2008 is {tac} ({units})" in note
    assert rows(status(fit), "performance").tac[2008] == pytest.approx(0.034)


def test_a_saved_model_keeps_its_unit_of_weight(tmp_path):
    plain().model.save(tmp_path)
    assert status(gmacs.load(tmp_path).fit()).summary["tonnes_in_unit"] == 1


def test_the_edges_of_the_determinations():
    assert determinations.overfished("1999/00", 50, 100, "t").answer is True
    assert [determinations.approaching("", each, 0.03, 278).answer for each in (0.4, 0.47, 0.55, 0.6)] == [
        False,
        None,
        None,
        True,
    ]
    said = [determinations.approaching("", *each).reason for each in ((0, 0.16, 10), (1, 0.11, 20), (0, 0.04, 200))]
    assert [each.rpartition(" is ")[2] for each in said] == ["under 10%", "over 95%", "under 1%"]
    assert determinations.crab_year(1999, split=True) == "1999/00"


def test_the_two_years_are_those_of_a_projection():
    ours = status(draws=20, seed=3).table("two_years")
    theirs = gmacs.project(plain(), years=2, draws=20, replicates=1, seed=3, workers=1).table("projection")
    theirs = theirs.query("strategy == 'ABC' and quantity == 'b_over_bmsy'")
    for column in ("year", "mean", "lower", "median", "upper"):
        assert list(ours[column]) == pytest.approx(list(theirs[column]))


def test_a_stock_that_is_about_to_die_off_is_approaching_an_overfished_condition():
    mortality = {"value": {"start": 0.2, "phase": 0, "blocks": [{"years": [2009, 2010], "start": 3, "phase": 0}]}}
    summary = status(Model.from_dict(managed(natural_mortality=mortality)).fit()).summary
    assert [each["answer"] for each in summary["determinations"].values()] == [None, False, True]
    assert summary["probability_below_msst"] == 1
    assert status().summary["determinations"]["approaching_overfished"]["answer"] is False


def test_a_model_without_reference_points_has_its_biomass_and_no_more():
    document = managed()
    del document["management"]
    found = status(Model.from_dict(document).fit())
    assert rows(found, "performance").drop(columns="units").stack().dropna().index.tolist() == [(2008, "biomass")]
    assert "no reference points" in found.summary["determinations"]["overfished"]["reason"]


def test_a_fit_that_did_not_converge_determines_nothing_of_biomass():
    found = status(unconverged())
    assert not found.converged
    assert list(found.table("determinations").answer) == ["cannot be determined"] * 3


@pytest.mark.parametrize(
    ("unit", "tonnes"),
    {"Tonnes": 1, "1000_mt": 1000, "kt": 1000, "kg": 1e-3, "1000_lbs": 0.45359237, "mil lb": 453.59237}.items(),
)
def test_units_that_are_beyond_doubt(unit, tonnes):
    assert tonnes_in(unit) == pytest.approx(tonnes)
    assert [tonnes_in(each) for each in ("tons", "Mt", "M lb", "1000", "")] == [None] * 5


@pytest.mark.parametrize(
    ("units", "doubt"),
    [({}, "names no unit"), ({"weight": "tons"}, "ambiguous"), ({"weight": "million t"}, "not credible")],
)
def test_a_doubtful_unit_is_not_converted_until_it_is_stated(units, doubt):
    fit, ofl = changed(plain(), units), plain().reference_points["ofl"]
    found = status(fit)
    assert doubt in found.summary["warnings"][0]
    assert list(found.table("performance").ofl.dropna()) == [ofl]
    with pytest.raises(InputError, match=doubt):
        status(fit, history_of(plain()))
    assert rows(status(fit, weight_unit="1000 lb"), "performance", "million lb").ofl[2009] == pytest.approx(ofl / 1000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="units"), "row 1: units: is missing"),
        (lambda table: table.assign(units="t"), "check the units"),
        (lambda table: table.assign(year="2005/07"), "year: expected one year, or two in a row"),
        (lambda table: table.assign(tac="closed"), 'row 1: tac: expected a number, found "closed"'),
        (lambda table: table.assign(ofl=-1), "row 1: ofl: expected a number that is not negative"),
    ],
)
def test_a_bad_table_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        status(history=change(history_of(plain())))


def test_a_row_with_too_many_cells_is_refused(tmp_path):
    (tmp_path / "kept.csv").write_text("year,ofl,units\n2007,90,t\n2008,1,250,t\n")
    with pytest.raises(InputError, match="line 3: found 4 values"):
        status(history=tmp_path / "kept.csv")


def test_slips_in_the_table_are_named():
    history = history_of(plain()).rename(columns={"fofl": "foffl"})
    history.loc[1, "abc"] = 1
    history.loc[4, ["retained_catch", "total_catch"]] = None
    first, second = status(history=history).summary["warnings"]
    assert 'did you mean "fofl"' in first
    assert "row 2: abc is above ofl" in second


def test_past_assessments_come_in_this_one_s_unit(tmp_path):
    own = plain().ssb
    plain().save(tmp_path / "old.gmacs")
    lines = "".join(f"{year} {own[year] / 1000} 0\n" for year in (2001, 2002))
    (tmp_path / "Gmacsall.out").write_text(
        f"Weight unit: 1000_mt\nSummary: dataframe\nYear SSB log(SSB)\n{lines}>EOD<\n"
    )
    (tmp_path / "gmacs.rep").write_text(f"mod_yrs\n 2003.0000\nssb\n {own[2003]}\n")
    table = pd.DataFrame({"assessment": ["A", "B"], "year": 2004, "biomass": own[2004] * 2204.62, "units": "lb"})
    found = status(past=[*(tmp_path / name for name in ("old.gmacs", "Gmacsall.out", "gmacs.rep")), table])
    past = found.table("past_biomass")
    assert list(past.assessment.unique()) == [
        "This assessment",
        *(f"Ending in {year}" for year in (2008, 2002, 2003)),
        "A",
        "B",
    ]
    assert list(past.biomass) == pytest.approx(list(own[past.year]), rel=2e-6)
    assert "gmacs.rep: names no unit" in found.summary["warnings"][0]
    with pytest.raises(InputError, match="check the units"):
        status(past=table.assign(units="t"))


def test_the_report_of_a_real_admb_run_is_read():
    text = gzip.decompress((stock("bbrkc") / "reference" / "fit.Gmacsall.out.gz").read_bytes()).decode()
    biomass, unit = reported_biomass("Gmacsall.out", text)
    assert (unit, list(biomass), round(biomass[2024])) == ("Tonnes", list(range(1975, 2025)), 19738)
    with pytest.raises(InputError, match="cut short"):
        reported_biomass("Gmacsall.out", text[: text.index("\n1990 ", text.index("Year SSB"))])
