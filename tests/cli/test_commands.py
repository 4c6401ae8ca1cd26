import json
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import gmacs
from gmacs.cli import main
from gmacs.cli.options import with_flags_repeated
from stocks import EXAMPLES

KING_CRAB = EXAMPLES / "king_crab"


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """The exit status, and what was printed on each stream."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["gmacs", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return command


def test_fit_writes_what_python_gives(run, tmp_path):
    status, printed, _ = run("fit", KING_CRAB, "--no-report")
    out, fit = tmp_path / "gmacs_out", gmacs.load(KING_CRAB).fit()
    summary = json.loads((out / "summary.json").read_text())
    assert (status, f"{fit.objective:.4f}" in printed) == (0, True)
    assert sum(summary["components"].values()) == pytest.approx(summary["objective"])
    assert summary["provenance"]["command"][1:2] == ["fit"]
    assert len(summary["provenance"]["inputs"]) == 5
    assert pd.read_csv(out / "time_series.csv").query("quantity == 'ssb'")["estimate"].tolist() == pytest.approx(
        fit.ssb.tolist()
    )
    assert not (out / "report.html").exists()
    evaluated = json.loads(run("eval", KING_CRAB, "--par", out, "--json")[1])
    assert evaluated["objective"] == pytest.approx(fit.objective, abs=1e-9)


def test_a_fit_with_random_effects_can_be_started_from(run):
    assert run("fit", KING_CRAB, "--random", "recruitment", "--no-report")[0] == 0
    wanted = gmacs.load_fit("gmacs_out").ssb.tolist()
    assert list(json.loads(run("eval", KING_CRAB, "--par", "gmacs_out", "--json")[1])["ssb"].values()) == pytest.approx(
        wanted
    )
    status, _, complaint = run("eval", EXAMPLES / "lobster", "--par", "gmacs_out")
    assert (status, "keep their own start values" in complaint) == (0, True)
    assert run("convert", KING_CRAB, "--par", "gmacs_out", "--out", "started")[0] == 0
    assert list(gmacs.load("started").evaluate()["ssb"].values()) == pytest.approx(wanted)


def test_the_fit_that_a_run_starts_from_is_not_overwritten(run, tmp_path):
    assert run("fit", KING_CRAB, "--no-report")[0] == 0
    before = (tmp_path / "gmacs_out" / "fit.gmacs").read_bytes()
    status, _, complaint = run("fit", KING_CRAB, "--par", "gmacs_out", "--no-report")
    assert (status, "would be overwritten" in complaint) == (2, True)
    assert (tmp_path / "gmacs_out" / "fit.gmacs").read_bytes() == before


def test_not_converging_is_status_3(run, monkeypatch, tmp_path):
    monkeypatch.setattr("gmacs.estimation.fitting.GRADIENT_TOLERANCE", -1)
    status, printed, _ = run("fit", KING_CRAB, "--no-report")
    assert (status, "NOT CONVERGED" in printed) == (3, True)
    assert json.loads((tmp_path / "gmacs_out" / "summary.json").read_text())["converged"] is False


def test_init_check_and_convert(run):
    assert run("init", "king_crab")[0] == 0
    status, printed, _ = run("check", "king_crab")
    assert (status, "pot, trawl, survey" in printed, "recruitment, " in printed) == (0, True, True)
    assert run("convert", "king_crab", "--out", "copy")[0] == 0
    assert gmacs.load("copy").evaluate()["objective"] == pytest.approx(
        gmacs.load(KING_CRAB).evaluate()["objective"], rel=1e-12
    )
    assert [run(*again)[0] for again in (("init", "king_crab"), ("convert", "copy", "--out", "king_crab"))] == [2, 2]


def test_assess_runs_the_standard_set_and_reports_it(run, tmp_path):
    assert run("assess", KING_CRAB, "--peels", 1, "--runs", 1, "--workers", 1)[0] == 0
    out = tmp_path / "gmacs_out"
    assert sorted(path.parent.name for path in out.glob("*/summary.json")) == ["jitter", "profile", "project", "retro"]
    assert "Mohn" in (out / "report.html").read_text(encoding="utf-8")
    # Another model's fit in the same folder does not inherit these analyses.
    assert run("fit", EXAMPLES / "per_recruit")[0] == 0
    assert "Mohn" not in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "nowhere"], "nowhere"),
        (["fit", "."], "holds neither"),
        (["fit", KING_CRAB, "--random", "recruitmint"], 'did you mean "recruitment"'),
        (["fit", KING_CRAB, "--reml"], "need random effects"),
        (["fit", KING_CRAB, "--out", KING_CRAB / "model.toml"], "is a file"),
        (["fit", KING_CRAB, "--threads", "0"], "--threads"),
        (["init", "kingcrab"], 'did you mean "king_crab"'),
        (["report", "nowhere"], "nowhere"),
        (["jitter", KING_CRAB, "--sd", "nan"], "sd: expected a number"),
        (["reweight", KING_CRAB, "--method", "frances"], 'did you mean "francis"'),
        (["project", KING_CRAB, "--p-star", "0.9"], "p_star"),
        (["project", KING_CRAB, "--posterior", "."], "expected the results of gmacs mcmc"),
        (["equilibrium", KING_CRAB, "--spr", "35"], "spr: expected a number between 0 and 1"),
    ],
)
def test_bad_input_is_one_message_and_status_2(run, arguments, message, tmp_path):
    status, _, complaint = run(*arguments)
    assert (status, message in complaint) == (2, True), complaint
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("given", "expanded"),
    [
        ("fit m --random a b --reml", "fit m --random a --random b --reml"),
        ("fit --random a b .", "fit --random a --random b ."),
        ("profile m --values -1 2", "profile m --values -1 --values 2"),
    ],
)
def test_a_flag_takes_several_values(given, expanded):
    assert with_flags_repeated(given.split()) == expanded.split()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send Ctrl-C to one process")
def test_ctrl_c_stops_without_a_traceback(tmp_path):
    command = [
        sys.executable,
        "-m",
        "gmacs",
        "jitter",
        KING_CRAB,
        "--runs",
        "1000",
        "--workers",
        "2",
        "--out",
        tmp_path,
    ]
    listening = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.default_int_handler)}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **listening) as process:
        while not list(tmp_path.glob("*/jitter_*")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        complaint = process.stderr.read()
    assert (process.returncode, "Traceback" in complaint) == (130, False)
