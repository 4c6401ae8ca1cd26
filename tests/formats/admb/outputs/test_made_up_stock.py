"""What must hold within ADMB's files, whatever the model."""

from dataclasses import replace

import numpy as np
import pytest

import gmacs
from admb_folder import BASE, FLEETS, P, Stock
from admb_options import OPTIONS
from admb_reports import body, columns, files_at_start, number, sections, settled, table
from gmacs.formats.admb.outputs import admb_files
from gmacs.formats.admb.outputs.text import rows
from stocks import EXAMPLES


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return gmacs.load(settled(recruit_scale=P(1.2, 1.19, 1.21)).write(tmp_path_factory.mktemp("stock")))


@pytest.fixture(scope="module")
def record(model):
    return model.fit()._record


@pytest.mark.parametrize("option", dict.fromkeys([*list(OPTIONS)[::4], "recruitment walk"]))
def test_the_parts_of_the_objective_add_up_and_the_par_file_gives_it_back(option, tmp_path):
    files = files_at_start(Stock(**OPTIONS[option]).load(tmp_path))
    report = sections(files["Gmacsall.out"])
    *parts, total = (float(line[-1]) for line in report["Likelihoods_by_type"][:11])
    assert sum(parts) == pytest.approx(total, abs=1e-6)
    # The raw penalties are worked out from ADMB's parameters, and the net ones are the native model's terms.
    raw, emphasis, net = table([line[-3:] for line in report["Penalties"][:10]]).T
    assert raw * emphasis == pytest.approx(net, abs=1e-6)
    (tmp_path / "gmacs.pin").write_text(files["gmacs.par"])
    assert gmacs.load(tmp_path).evaluate()["objective"] == pytest.approx(total, abs=1e-7)


def test_a_catch_that_is_not_fitted_is_predicted_as_if_it_were(tmp_path):
    def predicted(folder, years):
        catches = [replace(each, effort_only=years if k else ()) for k, each in enumerate(BASE["catches"])]
        report = sections(files_at_start(Stock(catches=catches).load(tmp_path / folder))["Gmacsall.out"])
        return columns(report["Catch_fit_summary"])

    fitted, unfitted = predicted("all", ()), predicted("some", (2003, 2006))
    assert (unfitted["Catch"] == 0).sum() == 6
    assert unfitted["Predicted"] == pytest.approx(fitted["Predicted"], rel=1e-7)
    assert not unfitted["Residual"][unfitted["Catch"] == 0].any()


def test_captures_by_size_sum_to_the_predicted_catch(tmp_path):
    report = sections(files_at_start(Stock().load(tmp_path), tidy=True)["gmacs.rep1"])
    captured, catches = body(report["Predicted_capture_biomass-at-size"]), body(report["Catch_fit_summary"])
    for fleet in FLEETS[:2]:
        by_size = table([row[3:] for row in captured if row[1] == fleet]).sum()
        assert by_size == pytest.approx(sum(float(row[-2]) for row in catches if row[2] == fleet), rel=1e-7)


def test_index_residuals_are_summarised(tmp_path):
    report = sections(files_at_start(Stock().load(tmp_path))["Gmacsall.out"])
    fits = columns(report["Index_fit_summary"])
    residuals = np.log(fits["Index"] / fits["Predicted"]) / np.sqrt(np.log1p(fits["base_CV"] ** 2) + np.log1p(0.1**2))
    expected = [(each.std(), sorted(abs(each))[3]) for each in residuals.reshape(2, -1)]
    assert table(report["sdnr_MAR_cpue"][:2]) == pytest.approx(np.array(expected))


def test_correlations_are_those_of_the_covariance(model, record):
    lines = [line.split() for line in admb_files(model._source, record)["gmacs.cor"].splitlines()[2:]]
    names = [each.name for each in model._source.admb.translation.control.settings if each.estimated]
    # ADMB's are centred, so their covariance is another.
    own = [k for k, name in enumerate(names) if "first_sex_share" not in name and float(lines[k][3]) > 0]
    order = [record.names.index(names[k]) for k in own]
    covariance = record.covariance[np.ix_(order, order)]
    sds = np.sqrt(np.diag(covariance))
    assert [float(lines[k][3]) for k in own] == pytest.approx(sds, rel=1e-4)
    written = np.array([[float(lines[max(i, j)][4 + min(i, j)]) for j in own] for i in own])
    assert written == pytest.approx(covariance / np.outer(sds, sds), abs=5.1e-5)


def test_the_largest_gradient_in_the_table_is_the_fits(model, record):
    lines = body(sections(admb_files(model._source, record)["Gmacsall.out"])["Estimated parameters"])
    assert np.abs(record.gradient).max() > 0.01
    assert max(abs(float(line[-3])) for line in lines if len(line) > 10) == pytest.approx(
        record.summary["max_gradient"], rel=1e-4
    )


def test_a_fit_that_did_not_converge_says_so_in_the_same_layout(model, record):
    good = admb_files(model._source, record, tidy=True)
    bad = admb_files(model._source, replace(record, summary=record.summary | {"converged": False}), tidy=True)
    assert set(good) - set(bad) == {"gmacs.std", "gmacs.cor", "Gmacsall.std"}
    for name, text in bad.items():
        assert "NOT CONVERGED" in text.replace("_", " ")
        assert "NOT CONVERGED" not in good[name].replace("_", " ")
    assert sum(number(word) is not None for word in bad["gmacs.par"].splitlines()[0].split()) == 3
    ours, theirs = sections(bad["Gmacsall.out"]), sections(good["Gmacsall.out"])
    assert {name: len(lines) for name, lines in ours.items()} == {name: len(lines) for name, lines in theirs.items()}


def test_a_random_walk_is_written_as_admbs_deviations(model, tmp_path):
    random = model._with_random("recruitment:random_walk")
    fit = random.fit()
    files = admb_files(random._source, fit._record)
    assert "RANDOM EFFECTS" in files["gmacs.par"].splitlines()[0]
    (tmp_path / "a.par").write_text(files["gmacs.par"])
    again = gmacs.load(model._source.admb.path, par=tmp_path / "a.par").evaluate()
    assert again["ssb"] == pytest.approx(fit.summary["ssb"], rel=1e-9)
    report, sd = sections(files["Gmacsall.out"]), fit.summary["random"]["recruitment.deviations"]["sd"]
    added = body(report["Estimated parameters"])[-1]
    assert (added[1], float(added[2])) == ("log(recruitment.deviations.sd):", pytest.approx(np.log(sd)))
    assert next(float(line[2]) for line in report["Derived quatities"] if line[0] == "SigmaR") == pytest.approx(sd)
    assert sum(float(line[-1]) for line in report["Likelihoods_by_type"][:10]) == pytest.approx(fit.objective)


@pytest.mark.parametrize("group", ["sex_ratio", "natural_mortality"])
def test_there_is_no_par_file_where_admb_would_get_another_population(model, group):
    random = model._with_random(group)
    problem = random._problem
    random._problem = problem.started_at(np.where(problem.random, 0.1, problem.start))
    files = files_at_start(random)
    assert "gmacs.par" not in files
    assert "no gmacs.par" in files["Gmacsall.out"]


def test_a_native_model_has_no_admb_files():
    assert files_at_start(gmacs.load(EXAMPLES / "king_crab")) == {}


def test_repeated_rows_are_each_written():
    assert rows([[1, 2.5], [np.nan, 1e-12], [1, 2.5]]) == ["1 2.5", "nan 1e-12", "1 2.5"]
