"""`gmacs` with ADMB's flags, in a folder of ADMB's files."""

import itertools
import json
import struct
from pathlib import Path

import numpy as np
import pytest

import gmacs
from admb_folder import LAST
from admb_reports import body, columns, sections, settled, table
from gmacs.cli.admb_mode import run
from gmacs.errors import InputError

ECHOES = {"gmacs_files_in.dat", "gmacs_in.dat", "gmacs_in.ctl", "gmacs_in.prj"}
ALWAYS = {"gmacs.par", "gmacs.rep", "gmacs.rep1", "Gmacsall.out", "summary.json", "fit.gmacs"} | ECHOES
WITH_HESSIAN = {"gmacs.std", "gmacs.cor", "Gmacsall.std"}
INPUTS = {"gmacs.dat", "a.dat", "a.ctl", "a.prj"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(settled().write(tmp_path))


def command(line=""):
    return run(line.split())


def listing():
    return {path.name for path in Path().iterdir()} - INPUTS


def summary():
    return json.loads(Path("summary.json").read_text())


def edit(name, old, new):
    text = Path(name).read_text()
    assert text.count(old) == 1
    Path(name).write_text(text.replace(old, new))


def words(name):
    return [line.split() for line in Path(name).read_text().splitlines()]


def test_a_plain_run_is_the_fit():
    assert command("-nox -rs -iprint 100 -maxph 9 -gbs 5000000000 -hess_step") == 0
    assert listing() == ALWAYS | WITH_HESSIAN
    assert summary()["objective"] == pytest.approx(gmacs.load(".").fit().objective, abs=1e-8)
    assert gmacs.load_fit("fit.gmacs").converged


@pytest.mark.parametrize(("flags", "status"), [("-nohess", 0), ("-maxfn 3", 3), ("-stopAfterFnCall 5", 3)])
def test_standard_errors_of_an_earlier_run_do_not_stay(flags, status):
    for name in WITH_HESSIAN:
        Path(name).write_text("old")
    assert command(flags) == status
    assert listing() == ALWAYS
    assert ("NOT CONVERGED" in Path("gmacs.par").read_text()) == bool(status)


@pytest.mark.parametrize("flags", ["-maxfn 0 -nohess", "-maxfn 0", "-noest", "-stopAfterFnCall 1", "starter"])
def test_evaluating_is_no_failure_but_is_not_called_a_fit(flags):
    if flags == "starter":
        edit("gmacs.dat", "\n-1\n", "\n1\n")
    assert command(flags.removesuffix("starter")) == 0
    assert summary()["objective"] == pytest.approx(gmacs.load(".").evaluate()["objective"])
    assert not summary()["converged"]
    assert listing() == ALWAYS


def test_starting_from_the_last_par_file_keeps_it():
    command("-nohess")
    first, objective = Path("gmacs.par").read_bytes(), summary()["objective"]
    assert command("-ainp gmacs.par -maxfn 0") == 0
    assert summary()["objective"] == pytest.approx(objective, abs=1e-9)
    assert listing() >= WITH_HESSIAN
    second = Path("gmacs.par").read_bytes()
    assert command("-pin GMACS.PAR -phase 9") == 0
    assert [Path(f"gmacs.par.{k}").read_bytes() for k in (1, 2)] == [first, second]


def test_a_par_file_that_undoes_an_edit_to_a_fixed_parameter_is_reported():
    command("-noest -nohess")
    command("-ainp gmacs.par -noest -nohess")
    assert not any("overrides" in warning for warning in summary()["warnings"])
    edit("a.ctl", "\n0.75 ", "\n0.8 ")
    command("-ainp gmacs.par -noest -nohess")
    assert any("overrides" in warning and "Steepness" in warning for warning in summary()["warnings"])


def test_no_other_input_is_overwritten():
    command("-noest -nohess")
    Path("gmacs.par").replace("gmacs.rep")
    before = {name: Path(name).read_bytes() for name in listing()}
    with pytest.raises(InputError, match=r"gmacs\.rep is an input"):
        command("-ainp gmacs.rep -nohess")
    assert {name: Path(name).read_bytes() for name in listing()} == before


def test_a_later_first_phase_frees_the_earlier_ones_at_once(monkeypatch):
    settled(recruit_phase=2, sex_ratio_phase=3).write(Path())
    stages = []
    monkeypatch.setattr("gmacs.estimation.joint.Joint.report", lambda joint, _: stages.append(joint.label))
    command("-phase 2 -nohess")
    assert list(dict.fromkeys(stages)) == ["phase 2 of 3", "phase 3 of 3"]


def test_the_starters_last_phase_holds_later_parameters():
    settled(recruit_phase=3, last_phase=2).write(Path())
    command("-nohess")
    assert not columns(sections(Path("Gmacsall.out").read_text())["Summary"])["Rec_dev"].any()


@pytest.mark.parametrize(("peel", "flags"), [(2, ""), (0, "-retro 2"), (1, "-retro 2")])
def test_a_peel(peel, flags):
    settled(peel=peel).write(Path())
    command(f"{flags} -noest -nohess")
    report = sections(Path("Gmacsall.out").read_text())
    assert columns(report["Summary"])["Year"][-1] == LAST - 2
    assert {row[-3] for row in body(report["Derived quatities"])} == {"0"}
    assert "no reference points" in " ".join(report[""][2])


def test_a_pin_file_is_used_unasked():
    command("-nohess")
    objective = summary()["objective"]
    Path("gmacs.par").replace("gmacs.pin")
    for flags in ("", "-ainp", "-retro 0"):
        command(f"{flags} -noest -nohess")
        assert summary()["objective"] == pytest.approx(objective)


def start(flags):
    command(f"{flags} -noest -nohess")
    return summary()["objective"]


def test_a_jitter_is_repeated_from_its_seed():
    plain = start("")
    edit("gmacs.dat", "0 0.1", "2 0.001")
    jittered = start("")
    seed = int(Path("jitter.txt").read_text())
    assert start(f"-jitter {seed}") == jittered
    assert len({plain, jittered, start(f"-jitter {seed + 1}")}) == 3


def test_a_pin_file_is_jittered_only_if_the_starter_says_so():
    edit("gmacs.dat", "0 0.1", "0 0 1e-12")
    plain = start("")
    command("-nohess")
    best = summary()["objective"]
    Path("gmacs.par").replace("gmacs.pin")
    assert start("-jitter 1") == pytest.approx(plain)
    edit("gmacs.dat", "0 0 1e-12", "0 1 1e-12")
    assert start("-jitter 1") == pytest.approx(best)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-nohes", 'unknown flag "-nohes"; did you mean "-nohess"'),
        ("-nox stray", 'unknown flag "stray"'),
        ("-maxfn", "-maxfn: expected a number"),
        ("-maxfn -nox", "-maxfn: expected a number"),
        ("-maxfn many", 'found "many"'),
        ("-maxfn 1e-01", 'found "1e-01"'),
        ("-maxfn 1e+999", "a whole number"),
        ("-doPrjs 1e+04", "at most 1000 years"),
        ("-doMSE 1", "strategy evaluation"),
        ("-phase 0", "at least 1"),
        ("-maxfn 1 -maxfn 2", "contradicts"),
        ("-ainp absent.par", 'no file "absent.par"'),
        ("-ainp", 'no file "gmacs.pin"'),
        ("-ainp a.prj", r"a\.prj"),
        ("-ind absent.dat", 'no file "absent.dat"'),
        ("-retro 8", "leaves no years"),
        ("-sim 1", "gmacs simulate"),
        ("-mcmc 100", "needs -mcsave"),
        ("-mcmc 10 -mcsave 20", "needs -mcsave"),
        ("-mceval", "no gmacs.psv"),
    ],
)
def test_bad_flags_are_refused_and_nothing_is_written(flags, message):
    with pytest.raises(InputError, match=message):
        command(flags)
    assert not listing()


def test_help_lists_the_flags(capsys):
    assert command("-help") == 0
    assert "-stopAfterFnCall N" in capsys.readouterr().out


def estimates():
    """The last run's estimated parameters, in ADMB's order."""
    lines = body(sections(Path("Gmacsall.out").read_text())["Estimated parameters"])
    return [float(line[-9]) for line in lines if len(line) > 10]


def psv(*draws):
    Path("gmacs.psv").write_bytes(struct.pack("<i", len(draws[0])) + np.array(draws, "<f8").tobytes())


def test_a_draw_gives_what_a_run_at_its_values_gives():
    command("-noest -nohess")
    expected, draw = summary(), estimates()
    psv([draw[0] + 0.5, *draw[1:]], draw)
    assert command("-mceval") == 0
    ssb, points = list(expected["ssb"].values()), expected["reference_points"]
    assert table(words("mcoutSSB.rep")[1:])[1] == pytest.approx(ssb)
    recruits = table(words("mcoutREC.rep")[1:])
    assert recruits == pytest.approx(np.outer([np.exp(0.5), 1], list(expected["recruits"].values())))
    header, _, row = words("mcoutREF.rep")
    assert len(header) == len(row)
    assert table([row[3:7]])[0] == pytest.approx([points[k] for k in ("unfished_ssb", "bmsy", "b_over_bmsy", "ofl")])

    header, *paths = words("mcoutPROJSSB.rep")
    plan = gmacs.load(".")._source.spec.management.projection
    runs = itertools.product((1, 2), range(1, plan.replicates + 1), enumerate(plan.fishing, 1))
    assert table(paths)[:, :4].tolist() == [[draw, replicate, *strategy] for draw, replicate, strategy in runs]
    assert header[-1] == f"SSB_{LAST + 3}"
    assert table(paths)[-1, header.index("SSB_2001") : -3] == pytest.approx(ssb)
    catches = {line[3]: table([line[4:]])[0] for line in words("mcoutPROJCAT.rep")[1:]}
    assert catches["Total_catch"] == pytest.approx(catches["pot"] + catches["trawl"])
    assert catches["ABC"][-3:] == pytest.approx(0.8 * catches["OFL"][-3:])
    assert (catches["OFL"][:-3] == -1).all()


def test_draws_of_another_model_are_refused():
    command("-noest -nohess")
    draw = estimates()
    for bad, message in (
        (draw[1:], "this model estimates"),
        ([1e9, *draw[1:]], "bounds"),
        ([np.nan, *draw[1:]], "bounds"),
    ):
        psv(bad)
        with pytest.raises(InputError, match=message):
            command("-mceval")
    psv(draw)
    Path("gmacs.psv").write_bytes(Path("gmacs.psv").read_bytes()[:-3])
    with pytest.raises(InputError, match="middle of a draw"):
        command("-mceval")


def test_a_fit_that_fails_leaves_no_draws():
    pytest.importorskip("arviz")
    psv([1.0])
    assert command("-mcmc 100 -mcsave 1 -maxfn 2") == 3
    assert "gmacs.psv" not in listing()


def test_draws_scatter_about_the_estimate_by_its_standard_error(monkeypatch):
    pytest.importorskip("arviz")
    monkeypatch.setattr("gmacs.analyses.runner.available_cores", lambda: 1)
    assert command("-mcmc 6e+04 -mcsave 600 -mcscale 1000 -mcseed 3") == 0
    raw, rows = Path("gmacs.psv").read_bytes(), table(words("gmacs.std")[1:])
    count = struct.unpack("<i", raw[:4])[0]
    draws = np.frombuffer(raw, "<f8", offset=4).reshape(100, count)
    assert count == summary()["n_parameters"]
    assert np.abs((draws.mean(axis=0) - rows[:count, 2]) / rows[:count, 3]).max() < 1
    assert draws.std(axis=0) == pytest.approx(rows[:count, 3], rel=0.3)
