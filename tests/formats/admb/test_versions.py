"""The versions since 2.20.34: which is chosen, what each changed, and files that are newer than any."""

import json
import math
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import gmacs
from admb_folder import (
    BASE,
    COVARIATES,
    EVERY_YEAR,
    MIDDLE,
    POT,
    SIZES,
    SURVEY,
    TRAWL,
    TWO_BLOCKS,
    Mortality,
    P,
    Stock,
    curve,
    positive,
)
from admb_options import OPTIONS, flat_dome, selectivity
from gmacs.cli import main
from gmacs.observations.bins import kept_bins
from gmacs.results.state import State

BOTH_SEXES = (replace(POT, kind=2, join=1), replace(POT, kind=2, sex=2, join=1))
MOLTS_ONCE = {"maturities": 2, "shells": 2, "terminal_molt": 1}
PLATEAU = selectivity(curve(15, 10, 84, 15, P(0.5, 0.01, 1), positive(120, phase=-1)))
ECONOMICS = ((0, 0, 1, 2, 3, 3), (10, 5, 0), (7, 3, 0), 3)
EFFORT = replace(TRAWL, sex=0, level=15, effort=2, effort_only=(2001, 2002), averaged=(2004, 2005))


@pytest.fixture
def load(tmp_path):
    def loaded(admb_version=None, **changes):
        Stock(**changes).load(tmp_path)
        return gmacs.load(tmp_path, par=tmp_path / "values.par", admb_version=admb_version)

    return loaded


def state(model):
    return State(model._problem, model._problem.start)


def about_versions(warnings):
    return [each for each in warnings if "--admb-version" in each]


@pytest.mark.parametrize(
    ("changes", "used"),
    [
        ({"version": 34}, "2.20.34"),
        ({"version": 34, **MOLTS_ONCE, "terminal_molt": 2}, "2.20.35"),
        ({"version": 31, "r_mean": P(7, prior=(-1, 0, 0))}, "2.20.36"),
        ({"version": 37, "strategy": 3}, "2.20.45a"),
        ({"version": 41, "economics": ECONOMICS}, "2.20.45b"),
    ],
)
def test_the_newest_version_that_layout_and_options_allow_is_used(load, changes, used):
    assert str(load(**changes)._source.admb.dating.used) == used


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ("2.20.37", r"a\.dat, line \d+: season type 3 came in GMACS 2\.20\.38, so 2\.20\.37 cannot"),
        ("3.01.00", r"--admb-version: 3\.01\.00 is newer than those that are known, 2\.20\.14 to 3\.00\.01"),
        ("2.20.99", r"2\.20\.99 is not a known version; the nearest are 2\.20\.45b and 3\.00\.01"),
        ("2.20.37z", r"not a known version; the nearest are 2\.20\.37c and 2\.20\.38"),
        ("new", "--admb-version: expected a version"),
    ],
)
def test_a_version_that_cannot_run_the_files_is_refused(load, asked, message):
    with pytest.raises(gmacs.InputError, match=message):
        load(asked, version=37, season_types=(1, 0, 3, 1))


@pytest.mark.parametrize("name", [*OPTIONS][::40])
def test_the_layout_of_version_3_holds_the_same_model(load, name):
    changes = OPTIONS[name]
    new, old = load(version=300, **changes), load("3.00.01", version=37, **changes)
    assert new.to_dict() == old.to_dict()


def test_version_3_has_the_catch_equation_of_past_years_in_the_ofl(load):
    old, new = (load(version=each).evaluate()["reference_points"] for each in (41, 300))
    assert new["ofl"] == pytest.approx(old["ofl_by_past_catch_equation"], rel=1e-9)
    assert new["ofl"] != pytest.approx(old["ofl"], rel=1e-3)


def test_fishery_compositions_are_weighted_by_each_sexs_f(load):
    old, new = (state(load(each, version=37, compositions=BOTH_SEXES)) for each in ("2.20.36", "2.20.37"))
    before, after = (next(iter(each.series("compositions").values())).predicted.reshape(8, 2, 6) for each in (old, new))
    weighted = before * old.fishing_rates[:, 1, :, :1]
    assert_allclose(after, weighted / weighted.sum(axis=(1, 2), keepdims=True))


def test_the_answers_of_other_versions_are_given(load, tmp_path):
    changes = {"version": 37, "compositions": (*BOTH_SEXES, replace(SURVEY, join=2))}
    other, model = load("2.20.36", **changes), load(**changes)
    assert not about_versions(other.evaluate()["warnings"])
    (note,) = about_versions(model.evaluate()["warnings"])
    assert "those of GMACS 2.20.39" in note
    assert f"under 2.20.35b to 2.20.36 the objective is {other.evaluate()['objective']:.3f} and the OFL" in note
    assert not about_versions(load(version=37).evaluate()["warnings"])


@pytest.fixture
def command(monkeypatch):
    def status(arguments):
        monkeypatch.setattr(sys, "argv", ["gmacs", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code

    return status


def test_the_commands_take_the_version(command, tmp_path, capsys):
    folder = Stock(version=37, compositions=BOTH_SEXES).write(tmp_path / "a")
    assert command(["eval", str(folder), "--json", "--admb-version", "2.20.34"]) == 0
    objective = json.loads(capsys.readouterr().out)["objective"]
    assert objective == gmacs.load(Stock(compositions=BOTH_SEXES).write(tmp_path / "b")).evaluate()["objective"]
    for name, *flags in (["check"], ["convert", "--out", str(tmp_path / "c")], ["fit"], ["retro"]):
        assert command([name, str(folder), *flags, "--admb-version", "9.9.9"]) == 2
        assert "newer than those that are known" in capsys.readouterr().err


def test_blocks_of_leading_parameters_are_as_written_from_34b(tmp_path):
    def recruits(asked, start):
        folder = Stock(version=34, r_mean=P(7, group=MIDDLE, extra=(P(start, 1, 5000),))).write(tmp_path)
        return gmacs.load(folder, admb_version=asked).evaluate()["recruits"]

    assert recruits("2.20.34b", 7.5) == pytest.approx(recruits(None, math.exp(7.5)))


def test_a_covariate_is_used_as_it_is_if_its_years_to_standardise_are_one(tmp_path):
    folder = Stock(version=37, r_mean=P(7, link=1, treatment=1, years=MIDDLE, extra=(P(0.2, 0.01, 1),))).write(tmp_path)
    control = folder / "a.ctl"
    control.write_text(control.read_text().replace("1 1 2001 2008", "1 1 2004 2004", 1))
    linked, plain = (
        gmacs.load(each).evaluate()["recruits"] for each in (folder, Stock(r_mean=P(7)).write(folder / "b"))
    )
    # Its coefficient is taken as a logarithm.
    assert math.log(linked["2004"] / plain["2004"]) == pytest.approx(math.log(0.2) * COVARIATES[0][3])


def test_an_open_block_goes_on_through_the_projection_from_39(load):
    surveyed = replace(SURVEY, level=2500, years=(2008, 2009), q=P(0.9, 0, 5, group=EVERY_YEAR, extra=(P(0.5, 0, 5),)))
    for asked, expected in (("2.20.38", [0.5, 0.9]), (None, [0.5, 0.5])):
        (index,) = state(load(asked, version=37, indices=(surveyed,))).series("indices").values()
        assert_allclose(index.catchability, expected)


def test_deviations_in_an_open_block_have_parameters_for_the_projection_from_39(load):
    changes = {"version": 37, "mortality": [Mortality((P(0.2, walk=1, years=EVERY_YEAR),)), Mortality((P(0.2),))]}
    names = [name for name in load(**changes)._problem.names if name.startswith("natural_mortality[male].dev")]
    assert len(names) == 8 + 3


def test_catches_that_are_not_fitted_add_no_constant_from_35b(load):
    catches = (*BASE["catches"][:3], replace(TRAWL, sex=0, level=15, effort_only=(2003,)))
    old, new = (state(load(each, version=37, catches=catches)).objective for each in ("2.20.34", None))
    assert old - new == pytest.approx(-stats.norm.logpdf(0, scale=math.log(1.04) ** 0.5))


@pytest.mark.parametrize(("asked", "likelihood", "floor"), [("2.20.44", 7, 1e-5), (None, 7, 1e-3), (None, 6, 1e-10)])
def test_the_floors_of_composition_likelihoods(load, asked, likelihood, floor):
    spec = load(asked, version=41, compositions=(replace(SURVEY, likelihood=likelihood),))._source.spec
    assert [each.floor.start for each in spec.compositions.values()] == [floor]


def test_parts_are_scaled_by_their_sample_sizes_each_as_it_asks(load):
    parts = (replace(SURVEY, join=1, prediction=-2), replace(SURVEY, sex=2, join=1))
    model = load(version=37, compositions=parts)
    male, female = (rows[0] for rows in model._source.admb.translation.data.compositions)
    expected = np.array([*male.values, *(female.size * np.array(female.values))])
    assert_allclose(model._problem.description.compositions[0].rows[0].observed, expected / expected.sum())


@pytest.mark.parametrize("terminal_molt", [1, 2])
def test_old_shell_immatures_all_molt_from_35(load, terminal_molt):
    result = state(load(version=37, **MOLTS_ONCE | {"terminal_molt": terminal_molt}))
    assert result.spec.population.matures_by == ("size_after_molt", "size_before_molt")[terminal_molt - 1]
    new, old = (result.layout.index["male", "immature", shell, "stock"] for shell in ("new", "old"))
    survivors = result.numbers[2, 3, new] * np.exp(-0.3 * 0.23)
    assert_allclose(result.numbers[3, 0, old], survivors * stats.logistic(105, 10.5).cdf(SIZES), rtol=1e-9)


@pytest.mark.parametrize(
    ("kind", "native"),
    [
        (9, ("increment", "accumulated", "truncated")),
        (10, ("increment", "accumulated", "accumulated")),
        (11, ("size", "lower_truncated", "truncated")),
        (12, ("size", "lower_truncated", "accumulated")),
    ],
)
def test_growth_types_9_to_12(load, kind, native):
    model = load(version=37, growth=tuple(replace(each, kind=kind) for each in BASE["growth"]))
    assert {(each.of, each.tails, each.beyond, each.most_classes) for each in model._source.spec.growth} == {
        (*native, 10)
    }
    assert any("ADMB computes it as type 4" in each for each in model.warnings) == (kind == 12)


@pytest.mark.parametrize(
    ("version", "in_par"), [(37, [0.5, 120]), (41, [math.log(0.5), 120]), (300, [math.log(0.5), math.log(120)])]
)
def test_selectivity_15_is_one_curve_however_its_parameters_are_kept(load, version, in_par):
    model = load(version=version, **PLATEAU)
    curve_lines = model._source.admb.translation.control.gear.selectivity[0][0].parameters
    assert [each.setting.value for each in curve_lines[3:]] == pytest.approx(in_par)
    result = state(model)
    found = result.curves(result.problem.fleets.schedules(0, 0, 1)[0])[0]
    assert_allclose(found, [flat_dome(x, 10, 84, 15, 102) for x in SIZES])


def test_effort_is_extrapolated_by_mean_f_over_mean_effort(load):
    model = load(version=37, headed=1, extrapolates=1, catches=(*BASE["catches"][:3], EFFORT))
    rates = state(model).fishing_rates[:, 2, :, 1]
    assert_allclose(rates[:2], np.outer([6, 7], rates[3:5].sum(axis=0) / (9 + 10)))
    assert len(model._source.admb.translation.control.fishing[1].deviations) == 6
    with pytest.raises(gmacs.InputError, match=r"a\.dat, line \d+: effort extrapolation: expected years to average"):
        load(version=37, headed=1, extrapolates=1, catches=(*BASE["catches"][:3], replace(EFFORT, averaged=())))


def test_a_part_that_is_all_zeros_has_no_tails_to_compress():
    assert kept_bins([0, 0, 0, 0], 0.1) == range(4)


def test_maturity_data_are_of_new_shell_males(load, command, tmp_path):
    rows = [(2004, 1, 3, 1, 1, 82, 1, 20, 0.3, 0), (2009, 1, 3, 1, 1, 102, 2, 10, 0.9, 0)]
    result = state(load(version=37, maturity_rows=rows, **MOLTS_ONCE))
    expected = 0
    for t, shares, size, count in ((3, [0, 0.5, 1, 0, 0, 0], 20, 6), (8, [0, 0, 0, 1, 1, 0.5], 10, 9)):
        mature, immature = result.numbers[t, 0, [0, 2]] @ (stats.logistic(70, 8).cdf(SIZES) * shares)
        best, found = stats.binom.logpmf(count, size, [count / size, mature / (mature + immature)])
        expected += 2 * (best - found)
    assert result.components["maturity"] == pytest.approx(expected, rel=1e-6)
    assert command(["fit", str(tmp_path), "--no-report", "--out", str(tmp_path / "out")]) in (0, 3)
    assert re.search(r"^MMO_data: ", (tmp_path / "out" / "Gmacsall.out").read_text(), re.MULTILINE)


def test_the_projection_files_new_settings_reach_the_native_model(load):
    changes = {"economics": ECONOMICS, "strategy": 3, "harvest_rules": 1, "season_types": (1, 0, 3, 1)}
    spec = load(version=41, projected_averages={"growth": -2003, "mortality": (-2001, 0)}, **changes)._source.spec
    economics, plan = spec.management.economics, spec.management.projection
    assert (economics.cost, economics.recruitment, economics.steepness) == (
        {"pot": 70, "trawl": 15, "survey": 0},
        "beverton_holt",
        0.75,
    )
    assert (plan.of_fmsy, plan.relative, plan.control_rule) == (True, False, False)
    assert (set(plan.changing), plan.averages.growth) == ({"growth", "natural_mortality"}, 2003)
    assert [season.future_deaths for season in spec.seasons] == ["mean", "mean", "from_means", "mean"]


def test_future_years_that_would_fall_back_to_base_values_are_warned_of(load):
    blocks = Mortality((P(0.2, group=TWO_BLOCKS, extra=(P(0.3), P(0.4))),))
    model = load(version=37, mortality=[blocks, Mortality((P(0.2),))], projected_averages={"mortality": (-2001, 0)})
    assert any("natural_mortality for projections" in each and "will differ" in each for each in model.warnings)


def edited(folder, name, change, **changes):
    path = Stock(version=300, **changes).write(folder) / name
    path.write_text(change(path.read_text()))
    with pytest.raises(gmacs.InputError) as caught:
        gmacs.load(folder)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("gmacs.dat", lambda text: text.replace("tonnes\nthousands\n", "tonnes\nthousands\n1\n")),
        ("a.dat", lambda text: f"1\n{text}"),
        ("a.dat", lambda text: text.replace("9999", "0\n2 3\n9999")),
        ("a.dat", lambda text: re.sub(r"(?m)^(20\d\d 2 1 .* 0\.2)$", r"\1 1", text)),
        ("a.ctl", lambda text: text.replace("1903\n", "1903\n0\n")),
        ("a.ctl", lambda text: text.replace("\n2 2 2\n", "\n2 16 2\n")),
        ("a.prj", lambda text: f"0\n{text}"),
        ("a.prj", lambda text: "# GMACS Version 3.01.02\n" + text.replace("0.35\n", "")),
    ],
)
def test_a_file_that_looks_newer_is_told_so_and_not_blamed_for_a_missing_value(tmp_path, name, change):
    message = edited(tmp_path, name, change)
    assert re.match(rf"{name}, line \d+: .*newer", message)
    assert "3.00.01" in message
    assert "missing" not in message


@pytest.mark.parametrize(
    ("name", "change", "options", "said"),
    [
        ("a.dat", lambda text: f"2001\n2008\n4\n3\n{text}", {}, "with the dimensions in gmacs.dat"),
        ("a.dat", lambda text: f"1\n0 0.5 0 0.5\n{text}", {}, "shares of M follow the control file's"),
        ("a.dat", lambda text: re.sub(r"(?s)\n0\s+0\s+2\n2001 2008\n.*", "\n0\n0\n9999", text), {}, "flag for male"),
        ("a.prj", lambda text: text.replace("0\n1\n", "0\n0\n", 1), {"economics": ECONOMICS}, "line 2: calculate MEY"),
    ],
)
def test_a_slip_in_moving_to_the_newest_layout_is_not_blamed_on_another_version(tmp_path, name, change, options, said):
    message = edited(tmp_path, name, change, **options)
    assert said in message
    assert not re.search("newer|before 2.20.14", message)


@pytest.mark.parametrize("version", [17, 34, 37, 41, 300])
@pytest.mark.parametrize("name", ["gmacs.dat", "a.dat", "a.ctl", "a.prj"])
def test_an_extra_line_in_any_layout_looks_newer(tmp_path, name, version):
    path = Stock(version=version).write(tmp_path) / name
    lines = path.read_text().splitlines()
    for position in (len(lines) // 2, len(lines) - 4, len(lines) - 1):
        path.write_text("\n".join([*lines[:position], "-7.5 # a new setting", *lines[position:]]))
        with pytest.raises(gmacs.InputError, match=rf"{name}, line \d+: .*newer than 3\.00\.01") as caught:
            gmacs.load(tmp_path)
        assert "missing" not in str(caught.value)


@pytest.mark.parametrize(("asked", "used"), [(None, "2.20.39"), ("2.20.36", "2.20.36"), ("2.20.17", "2.20.34")])
def test_the_summary_names_the_version_of_the_equations(load, tmp_path, asked, used):
    model = load(asked, version=37)
    assert model.evaluate()["admb_version"] == model._provenance()["admb_version"] == used
    model.save(tmp_path / "native")
    assert f"equations of {used}." in (tmp_path / "native" / "model.toml").read_text()


def test_a_layout_option_without_effect_is_warned_of(tmp_path):
    folder = Stock().write(tmp_path)
    (warning,) = about_versions(gmacs.load(folder, layout="3.00.01").warnings)
    assert "--layout 3.00.01 has no effect" in warning
    assert not about_versions(gmacs.load(folder, layout="2.20.14").warnings)


def test_a_missing_value_in_the_newest_layout_is_still_called_that(tmp_path):
    message = edited(tmp_path, "a.ctl", lambda text: text.replace("\n200\n", "\n"))
    assert "newer" not in message


def test_a_newer_heading_on_a_known_layout_is_only_a_warning(tmp_path):
    path = Stock(version=300).write(tmp_path) / "a.ctl"
    path.write_text(f"## GMACS Version 3.00.02; Compiled 2027-01-05\n{path.read_text()}")
    assert "is for GMACS 3.00.02, which is newer" in gmacs.load(tmp_path).warnings[0]


def test_strategy_evaluation_is_refused_by_name(tmp_path):
    assert "strategy evaluation" in edited(tmp_path, "gmacs.dat", lambda text: text.replace("0\nnone", "1\nnone"))
