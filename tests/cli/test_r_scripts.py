"""What gmacsr and wtsGMACS do to a folder of ADMB's files, and what they read back."""

import csv
import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import gmacs
from admb_folder import LAST
from admb_reports import settled
from gmacs.cli import admb_launcher
from gmacs.cli.admb_flags import parse
from gmacs.cli.admb_mode import run
from gmacs.errors import InputError

LABEL = "# Lambda for effective sample size"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(settled().write(tmp_path))


def evaluated(flags=""):
    assert run(["-noest", "-nohess", *flags.split()]) == 0
    return json.loads(Path("summary.json").read_text())


def lines(name):
    return Path(name).read_text().splitlines()


def write(name, rows):
    Path(name).write_text("\n".join(rows) + "\n")


def spec():
    return gmacs.load(".")._source.spec


def test_numbers_as_r_writes_them():
    request = parse(["-mcmc", "1e+06", "-mcsave", "1000", "-jitter", "-1.5e+09", "-maxFnCalls", "1e+05"])
    assert (request.draws, request.jitter_seed, request.evaluations) == (1000, -1_500_000_000, 100_000)
    write("gmacs.dat", ["1e+05" if line == "-1" else line for line in lines("gmacs.dat")])
    assert gmacs.load(".")._source.admb.starter.most_evaluations == 100_000


@pytest.mark.parametrize("version", [16, 34, 300])
def test_echoes_are_the_same_model_and_echo_themselves(version):
    settled(version=version).write(Path())
    before = spec()
    evaluated("-retro 1 -jitter 3")
    originals = {"gmacs_files_in.dat": "gmacs.dat", **{f"gmacs_in.{end}": f"a.{end}" for end in ("dat", "ctl", "prj")}}
    for echo, original in originals.items():
        Path(echo).replace(original)
    assert spec() == before
    evaluated("-doRetro 1")
    assert all(lines(echo) == lines(original) for echo, original in originals.items())


@pytest.mark.parametrize(("version", "switch", "other"), [(16, 33, 35), (34, 35, 33)])
def test_the_lines_of_the_starters_echo_that_gmacsr_counts_on(version, switch, other):
    settled(version=version).write(Path())
    before, echo = evaluated(), lines("gmacs_files_in.dat")
    assert echo[5] == "a.ctl"
    write("gmacs.dat", [*echo[: switch - 1], "0 # off", *echo[switch:]])
    after = evaluated()
    assert before["reference_points"]
    assert not after.get("reference_points")
    assert (after["objective"], after["n_parameters"]) == (before["objective"], before["n_parameters"])
    if other < switch:
        write("gmacs.dat", [*echo[: other - 1], "0 # off", *echo[other:]])
        with pytest.raises(InputError, match=r"gmacs\.dat"):
            evaluated()


@pytest.mark.parametrize("form", ["{} # 2 weights {label}\n{}", "{label}\n{}\n{} {label} times 2", "{} {}"])
def test_editing_the_labelled_line_changes_the_lambdas_alone(form):
    evaluated()
    rows = lines("gmacs_in.ctl")
    at = next(k for k, row in enumerate(rows) if LABEL in row)
    lambdas = rows[at].removesuffix(LABEL).strip()
    rows[at : at + 2] = [form.format(lambdas, rows[at + 1], label=LABEL)]
    write("a.ctl", ["# My notes", *rows])
    before = spec()
    evaluated()
    echo = lines("gmacs_in.ctl")
    assert echo[0] == "# My notes"
    assert [row for row in echo if LABEL in row] == [f"{lambdas} {LABEL}"]
    write("a.ctl", [f"{'5e-01 ' * len(lambdas.split())}{LABEL}" if LABEL in row else row for row in echo])
    halved = {name: each.model_copy(update={"sample_size_weight": 0.5}) for name, each in before.compositions.items()}
    assert spec().model_dump() == before.model_copy(update={"compositions": halved}).model_dump()


def test_a_run_that_fails_leaves_no_echo_to_copy_over_the_control_file():
    evaluated()
    echo = lines("gmacs_in.ctl")
    write("a.ctl", ["a mistake"])
    with pytest.raises(InputError):
        evaluated()
    assert not Path("gmacs_in.ctl").exists()
    assert lines("gmacs_in.ctl.old") == echo


def test_an_echo_that_is_an_input_is_left_alone():
    Path("a.ctl").replace("gmacs_in.ctl")
    write("gmacs.dat", [row.replace("a.ctl", "gmacs_in.ctl") for row in lines("gmacs.dat")])
    control = lines("gmacs_in.ctl")
    evaluated()
    write("a.dat", ["a mistake"])
    with pytest.raises(InputError):
        evaluated()
    assert lines("gmacs_in.ctl") == control


def test_a_jitters_row_adds_up():
    summary = evaluated("-doJitter 2e+09")
    (row,) = csv.DictReader(lines("jitter.csv"))
    assert (row.pop("rseed"), row.pop("converged")) == ("2000000000", "FALSE")
    values = {name: float(value) for name, value in row.items()}
    assert values["objFun"] == pytest.approx(summary["objective"], rel=1e-13)
    assert sum(list(values.values())[6:]) == pytest.approx(values["objFun"], rel=1e-10)
    assert values["OFL"] == pytest.approx(summary["reference_points"]["ofl"])
    assert values["currMMB"] == pytest.approx(values["Bmsy"] * values["B/Bmsy"])
    evaluated("-jitter 1 -retro 1")
    assert next(csv.DictReader(lines("jitter.csv")))["OFL"] == "NA"


def projected():
    rows = lines("projections_output.dat")
    table = [row.split() for row in rows[rows.index("projections: dataframe") + 2 : -2]]
    return {(int(k), int(strategy), kind, int(year)): float(value) for k, strategy, kind, year, value in table}


def test_projections_are_written_when_asked_for():
    summary = evaluated("-doPrjs 5 -rseed_prj 7")
    table, report = projected(), lines("projections_output.dat")
    assert "NOT CONVERGED" in report[0]
    assert {key[3] for key in table} == set(range(LAST + 1, LAST + 6))
    ofl = next(float(row.split()[1]) for row in report if row.startswith("C_OFL"))
    assert ofl == pytest.approx(summary["reference_points"]["ofl"])
    drawn = sum(table[1, 0, f"fut_recruits({sex})", LAST + 5] for sex in ("MALES", "FEMALES"))
    assert np.isclose(drawn, list(summary["recruits"].values())).any()
    assert [table[1, strategy, "pot_F", LAST + 1] for strategy in (1, 2)] == pytest.approx([0.2, 0.4])
    light, heavy = ({kind: table[1, k, kind, LAST + 1] for _, s, kind, _ in table if s} for k in (1, 2))
    assert light["Total_catch"] == pytest.approx(light["pot_catch"] + light["trawl_catch"])
    assert heavy["Retained_catch"] > light["Retained_catch"]
    assert table[1, 2, "proj_B", LAST + 5] < table[1, 1, "proj_B", LAST + 5]
    evaluated()
    assert not Path("projections_output.dat").exists()
    settled(version=300).write(Path())
    evaluated()
    assert max(key[3] for key in projected()) == LAST + 3


@pytest.mark.parametrize(("peel", "flags"), [(2, ""), (0, "-retro 2")])
def test_a_peel_takes_its_share_of_a_whole_pin(peel, flags):
    whole = settled().load(Path())._source.admb.translation.control
    pinned = {each.label: each.value for each in whole.settings}
    Path("values.par").replace("gmacs.pin")
    settled(peel=peel).write(Path())
    ssb = evaluated(flags)["ssb"]
    settled(peel=2).write(Path())
    peeled = gmacs.load(".")._source.admb.translation.control
    assert len(peeled.recruitment) == len(whole.recruitment) - 2
    assert all(each.value == pinned[each.label] for each in peeled.settings)
    # The peel's own par file is taken as it is.
    assert evaluated("-ainp gmacs.par")["ssb"] == pytest.approx(ssb)
    write("gmacs.pin", [*lines("gmacs.pin"), "1"])
    with pytest.raises(InputError, match=r"gmacs\.pin.*the model has"):
        evaluated(flags)


@pytest.mark.skipif(os.name == "nt", reason="a copy of pip's launcher is used there")
def test_the_launcher_starts_gmacs_and_keeps_every_old_program():
    Path("gmacs.py").write_text("raise SystemExit(9)")
    for program, kept in (("first", "gmacs.exe.old"), ("second", "gmacs.exe.old.2")):
        Path("gmacs.exe").write_text(program)
        assert admb_launcher.install_launchers(Path()) == [Path(kept)]
    assert admb_launcher.install_launchers(Path()) == []
    assert (lines("gmacs.exe.old"), lines("gmacs.exe.old.2")) == (["first"], ["second"])
    assert lines("gmacs") == lines("gmacs.exe")
    result = subprocess.run(["./gmacs.exe", "-maxfn", "two words"], capture_output=True, text=True, check=False)
    assert result.returncode == 2
    assert 'found "two words"' in result.stderr


def test_the_launcher_is_refused_where_it_cannot_go():
    with pytest.raises(InputError, match="not a folder"):
        admb_launcher.install_launchers(Path("absent"))
    Path("gmacs").mkdir()
    Path("gmacs.exe").write_text("old")
    with pytest.raises(InputError, match="it is a folder"):
        admb_launcher.install_launchers(Path())
    assert lines("gmacs.exe") == ["old"]
