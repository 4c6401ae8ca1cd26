"""A fit says what its files hold, and estimates none of it."""

import re

import gmacs
from admb_reports import settled
from gmacs.estimation.settings import Settings


def remarks(summary):
    return [each for each in summary["warnings"] if "held at their start" in each or "one evaluation" in each]


def test_held_deviations_and_a_single_evaluation_are_told(tmp_path):
    starter = settled(recruit_phase=-1, f_phases=(-1, -1)).write(tmp_path) / "gmacs.dat"
    starter.write_text(starter.read_text().replace("\n-1\n", "\n1\n"))
    model = gmacs.load(tmp_path)
    fit = model.fit(standard_errors=False)
    held, once = remarks(fit.summary)
    assert re.match(r"a\.ctl, line \d+: the deviations of recruitment, pot's F are held at their start", held)
    assert re.match(rf"gmacs\.dat, line 11: .* with the {len(fit.parameters.query('phase > 0'))} parameters left", once)
    assert not [name for name in fit._record.names if name.startswith(("fleets.pot.fishing", "recruitment.dev"))]
    assert not remarks(model._fit(Settings(evaluations=1, standard_errors=False)).summary)


def test_a_usual_fit_has_neither_remark(tmp_path):
    assert not remarks(gmacs.load(settled().write(tmp_path)).fit(standard_errors=False).summary)
