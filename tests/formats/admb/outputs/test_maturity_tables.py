"""The maturity tables of gmacs.rep1, beside those that ADMB GMACS 2.20.37 wrote for Tanner crab."""

import tarfile

import pytest

import gmacs
from admb_reports import body, files_at_start, sections, table
from stocks import stock

TABLES = (
    "zbRemapper",
    "PredictedMMOs",
    "PredictedMMOsP",
    "PredictedSurveyMMOs",
    "PredictedSurveyMMOsP",
    "likeSuumaryMMOsP",
)


def test_every_number_and_word():
    reference = (folder := stock("../stocks_2026/tanner_2026")) / "reference"
    ours = sections(files_at_start(gmacs.load(folder, par=reference / "optimum.par"), tidy=True)["gmacs.rep1"])
    with tarfile.open(reference / "optimum.rep1.tar.gz") as archive:
        for name in TABLES:
            theirs = [line.split(",") for line in archive.extractfile(f"rep1/{name}.csv").read().decode().splitlines()]
            mine = [ours[name][0], *body(ours[name])]
            assert table(mine) == pytest.approx(table(theirs), rel=1e-5, abs=1e-6, nan_ok=True), name
            words = ([word for row in rows for word in row if word[0].isalpha()] for rows in (mine, theirs))
            assert next(words) == next(words)
