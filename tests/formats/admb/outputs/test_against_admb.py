"""Our files beside those that ADMB wrote for real assessments, word by word."""

import functools
import re

import numpy as np
import pytest

import gmacs
from admb_reports import body, columns, files_at_start, number, reference, sections, table
from gmacs.formats.admb.outputs import admb_files
from gmacs.results.state import State
from stocks import stock

STOCKS = (
    "smbkc", "bbrkc", "nsrkc", "aigkc_east", "aigkc_two_area", "snow", "tanner", "bbrkc_v37", "bbrkc_tail_compression",
    "smbkc_beverton_holt", "smbkc_covariate_m", "smbkc_instant_seasons", "smbkc_multinomial", "smbkc_unfished_start",
)  # fmt: skip
# ADMB's gamma distribution is good to about 1e-7, and it stops its search for F_OFL some 5e-6 short.
RELATIVE, ABSOLUTE = 1e-5, 2e-7
PREAMBLE = 6
UNASKED = {"nsrkc": ("log(DynB0)",)} | dict.fromkeys(
    ("aigkc_east", "aigkc_two_area", "snow", "tanner"), ("log(SSB)", "log(DynB0)", "log(Recruits)", "log(f)")
)


def faults(name, section, header, row, column):
    """Whether ADMB's word here is one of those that docs/admb-outputs.md lists as wrong or not computed."""
    title, word = header[column] if column < len(header) else "", row[column]
    nothing = number(word) == 0
    if section == "Estimated parameters":
        invented_bounds = title.endswith("_bound") and re.match("Log_f|Rec_dev", row[1])
        shifted_names = name == "nsrkc" and title == "Parameter_type" and word.startswith(("Sel", "Ret", "Log_vn_agg"))
        return invented_bounds or shifted_names or title == "Gradient"
    if section == "Summary":
        both_sexes = name == "aigkc_two_area" and title in ("SSB", "SSA", "Dynamic_B0")
        # What ADMB was not asked for, or had no Hessian for, holds whatever was in its memory.
        unasked = title in UNASKED.get(name, ())
        return both_sexes or title.startswith("SD(") or unasked
    if section in ("Derived quatities", "spr_fofl", "spr_cofl_ret") and name == "aigkc_two_area":
        return row[0] not in ("Male", "Female", "SigmaR", "Weight") and not row[0].startswith("nloglike")
    return {
        "sdnr_MAR_cpue": nothing,
        "Sample_size_multipliers": title.endswith("_ss"),
        "N(females_mature)": name in ("snow", "tanner") and column > 0,
        "N(females_immature)": name in ("snow", "tanner") and column > 0,
        "growth_data": column > 2 and nothing,
        "sdnr_MAR_lf": "-nan" in row or (name, word) == ("nsrkc", "2.2679"),
        **dict.fromkeys(("spr_rbar", "proj_rbar", "spr_sexr"), name == "tanner"),
    }.get(section, False)


def agree(ours, theirs):
    mine, expected = number(ours), number(theirs)
    if mine is None or expected is None:
        return ours == theirs
    rounding = 0.51 * 10.0 ** -len(theirs.partition(".")[2]) if "." in theirs else 0
    return abs(mine - expected) <= rounding + ABSOLUTE + RELATIVE * abs(expected) or (
        mine != mine and expected != expected
    )


@functools.cache
def reports(name):
    folder = stock(name)
    version = "2.20.34" if name == "bbrkc_v37" else None  # its reference has the equations of that version
    ours = files_at_start(gmacs.load(folder, par=folder / "reference" / "optimum.par", admb_version=version))
    theirs = reference(folder, "optimum.Gmacsall.out.gz").replace(" (ln-scale offset to males!)", "")
    return sections(ours["Gmacsall.out"]), sections(theirs)


@pytest.mark.parametrize("name", STOCKS)
def test_every_table_of_the_full_report(name):
    ours, theirs = reports(name)
    assert list(ours) == list(theirs)
    wrong = []
    for section, expected in theirs.items():
        lines = ours[section]
        if section == "Derived quatities" and not body(expected):
            lines = [lines[0], *lines[lines.index([">EOD<"]) :]]
        assert len(lines) == len(expected), section
        for mine, row in list(zip(lines, expected, strict=True))[0 if section else PREAMBLE :]:
            assert len(mine) == len(row), (section, row)
            wrong += [
                (section, row[:3], k, a, b)
                for k, (a, b) in enumerate(zip(mine, row, strict=True))
                if a != b and not agree(a, b) and not faults(name, section, expected[0], row, k)
            ]
    assert not wrong[:5]


def test_admb_cuts_sample_sizes_to_whole_numbers():
    ours, theirs = (columns(each["Sample_size_multipliers"]) for each in reports("aigkc_east"))
    assert (ours["input_ss"] != theirs["input_ss"]).any()
    assert (np.floor(ours["input_ss"]) == theirs["input_ss"]).all()
    assert ours["effective_ss"] == pytest.approx(ours["input_ss"] * theirs["multiplier"], rel=1e-4)


def test_admb_counts_immature_females_as_mature():
    ours, theirs = reports("snow")
    mature, immature, total = (table(body(ours[f"N(females{kind})"]))[:, 1:] for kind in ("_mature", "_immature", ""))
    parts = [row[4:] for row in theirs["N(sex_maturity_shell_con)"] if row[1:3] == ["female", "mature"]]
    assert mature == pytest.approx(table(parts), rel=RELATIVE, abs=ABSOLUTE)
    assert mature + immature == pytest.approx(total)
    assert table(body(theirs["N(females_mature)"]))[:, 1:] == pytest.approx(total, rel=RELATIVE, abs=ABSOLUTE)


def test_admb_subtracts_males_where_lambda_asks_for_both_sexes():
    ours, theirs = reports("aigkc_two_area")
    folder = stock("aigkc_two_area")
    model = gmacs.load(folder, par=folder / "reference" / "optimum.par")
    state = State(model._problem, model._problem.start)
    sampling, season = model._problem.sampling, model._problem.calendar.spawning_season
    males, females = (
        (state.numbers[:-1, season, c] * state.curves(sampling.weights[c]) * state.curves(sampling.ogives[c])).sum(
            axis=1
        )
        for c in (0, 1)
    )
    assert columns(theirs["Summary"])["SSB"] == pytest.approx(2 * females - males, rel=RELATIVE)
    assert columns(ours["Summary"])["SSB"] == pytest.approx(females + males)


def test_our_f_ofl_solves_the_control_rule_and_admbs_nearly_does():
    def miss(report):
        status = next(float(row[2]) for row in report["Derived quatities"] if row[0] == "Bcurr/BMSY")
        return abs(float(report["spr_fofl"][0][0]) - (status - 0.1) / 0.9)

    ours, theirs = map(miss, reports("bbrkc"))
    assert ours < 1e-9
    assert 1e-6 < theirs < 1e-5


def test_growth_data_likelihoods_sum_to_admbs_total():
    ours, theirs = reports("snow")
    assert columns(ours["growth_data"])["nll"].sum() == pytest.approx(float(theirs["Likelihoods_by_type"][5][1]))


@functools.cache
def fitted(name):
    model = gmacs.load(stock(name), par=stock(name) / "reference" / "optimum.par")
    return admb_files(model._source, model.fit()._record)


@pytest.mark.parametrize("name", ["smbkc", "bbrkc", "aigkc_east"])
def test_standard_errors(name):
    texts = fitted(name)["gmacs.std"], reference(stock(name), "gmacs.std")
    ours, theirs = ([line.split() for line in text.splitlines()] for text in texts)
    assert [row[:2] for row in ours] == [row[:2] for row in theirs]
    assert ours[0] == theirs[0]
    mine, expected = table(ours[1:]), table(theirs[1:])
    assert mine[:, 2] == pytest.approx(expected[:, 2], rel=5e-4, abs=1e-4)
    # A parameter that a bound holds has none here, and next to none in ADMB.
    held = (mine[:, 3] == 0) & (expected[:, 3] > 0)
    assert held.sum() <= 4
    assert mine[~held, 3] == pytest.approx(expected[~held, 3], rel=5e-3)


def test_correlations():
    texts = fitted("smbkc")["gmacs.cor"], reference(stock("smbkc"), "gmacs.cor.gz")
    ours, theirs = ([line.split() for line in text.splitlines()] for text in texts)
    assert ours[0][:-1] == theirs[0][:-1]
    assert ours[1] == theirs[1]
    assert list(map(len, ours)) == list(map(len, theirs))
    varies = np.array([float(row[3]) > 0 for row in ours[2:]])
    assert varies.mean() > 0.95
    for k in np.flatnonzero(varies):
        mine, expected = (np.array(rows[k + 2][4:], float)[varies[: k + 1]] for rows in (ours, theirs))
        assert np.abs(mine - expected).max() < 1e-3


def test_standard_errors_in_the_full_report():
    ours, theirs = sections(fitted("smbkc")["Gmacsall.out"]), sections(reference(stock("smbkc"), "fit.Gmacsall.out.gz"))
    assert table(body(ours["Summary"])) == pytest.approx(table(body(theirs["Summary"])), rel=1e-3, abs=1e-5)
    points = (table([row[-3:] for row in body(each["Derived quatities"])]) for each in (ours, theirs))
    assert next(points) == pytest.approx(next(points), rel=1e-3, abs=1e-7)


def test_short_report():
    texts = fitted("smbkc")["gmacs.rep"], reference(stock("smbkc"), "gmacs.rep.gz")
    ours, theirs = ([line.split() for line in text.splitlines() if line.strip()] for text in texts)
    uncomputed = theirs.index(["sdnr_MAR_cpue"]) + 1
    del ours[uncomputed : uncomputed + 2], theirs[uncomputed : uncomputed + 2]
    assert list(map(len, ours)) == list(map(len, theirs))
    words = [pair for rows in zip(ours, theirs, strict=True) for pair in zip(*rows, strict=True)]
    assert [pair for pair in words if not agree(*pair)] == []


@pytest.mark.parametrize("name", ["smbkc", "snow", "tanner"])
def test_par_file_has_admbs_names_and_values(name):
    par = stock(name) / "reference" / "optimum.par"
    ours, theirs = files_at_start(gmacs.load(stock(name), par=par))["gmacs.par"], par.read_text()
    assert ours.split()[:6] == theirs.split()[:6]
    assert ours.splitlines()[1::2] == theirs.splitlines()[1::2]
    values = (np.array(" ".join(text.splitlines()[2::2]).split(), float) for text in (ours, theirs))
    assert next(values) == pytest.approx(next(values), rel=1e-9, abs=1e-7)
