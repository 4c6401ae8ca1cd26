"""Files of format version 1 keep their meaning. Change neither the sample nor these values."""

import shutil

import pytest

import gmacs
from stocks import ROOT

COMPONENTS = {
    "catch": -6.425706091652383,
    "index": -0.7920721544818944,
    "composition": 26.49600266356802,
    "recruitment": 3.2967079686335627,
    "growth": 39.3689446521475,
    "priors": 4.175772383507896,
    "penalties": 5.015992128535249,
    "mortality": -1.04828826009021,
    "movement": 21.453579175952147,
}


def test_the_frozen_sample_gives_what_it_gave_when_it_was_frozen():
    summary = gmacs.load(ROOT / "tests" / "samples" / "format_1").evaluate()
    assert summary["n_parameters"] == 37
    assert ["compositions.market.likelihood: robust_multinomial" in each for each in summary["warnings"]] == [True]
    assert summary["components"] == pytest.approx(COMPONENTS, rel=1e-8)
    assert summary["objective"] == pytest.approx(91.54093246611988, rel=1e-9)
    assert summary["ssb"]["2006"] == pytest.approx(975.1428614556376, rel=1e-9)


def test_its_ofl_of_that_time_is_the_one_by_admbs_conventions(tmp_path):
    """The standard OFL was corrected, for the deviations and offsets in its fleets' patterns: see docs/upgrading.md."""
    folder = shutil.copytree(ROOT / "tests" / "samples" / "format_1", tmp_path / "model")
    text = (folder / "model.toml").read_text(encoding="utf-8")
    (folder / "model.toml").write_text(text.replace("[management]", '[management]\nconventions = "admb"'), "utf-8")
    assert gmacs.load(folder).evaluate()["reference_points"]["ofl"] == pytest.approx(299.6055050963289, rel=1e-6)
