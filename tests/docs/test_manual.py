"""The manual's commands and code are run, page by page, in a folder that holds the examples."""

import inspect
import pickle
import re
import shlex
import shutil
import sys
import tomllib

import numpy as np
import pytest
from scipy import stats

import gmacs
from gmacs.cli import main
from gmacs.report.plates import picture
from stocks import EXAMPLES, ROOT, stock

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CHANGING = ROOT / "docs" / "changing-a-model.md"
_PICTURES = {}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def run(program, *arguments):
    """In this process, which has already imported what the command needs."""
    assert program == "gmacs"
    with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
        patch.setattr(sys, "argv", [program, *arguments])
        main()
    assert stop.value.code == 0, arguments


@pytest.fixture
def pictures_drawn_once(monkeypatch):
    """A document's chart with the very same contents as an earlier one is not drawn again."""

    def drawn(chart):
        contents = pickle.dumps(chart)
        return _PICTURES.get(contents) or _PICTURES.setdefault(contents, picture(chart))

    monkeypatch.setattr("gmacs.report.documents.word.picture", drawn)


@pytest.mark.usefixtures("pictures_drawn_once")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page != CHANGING], ids=lambda page: page.stem
)
def test_its_commands_and_code_run(page, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in blocks(page):
        if language == "toml":
            assert tomllib.loads(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        else:
            for words in filter(None, (shlex.split(line, comments=True) for line in text.splitlines())):
                run(*words)


def test_a_short_script_fits_five_sensitivities_of_a_real_assessment(tmp_path, monkeypatch):
    shutil.copytree(stock("bbrkc"), tmp_path / "bbrkc")
    monkeypatch.chdir(tmp_path)
    ((_, script),) = blocks(CHANGING)
    exec(compile(script, CHANGING.name, "exec"), names := {})
    fits = names["fits"]
    assert len(script.splitlines()) < 20
    assert [fit.converged for fit in fits.values()] == [True] * 6
    assert len({round(fit.reference_points["ofl"]) for fit in fits.values()}) == 6
    assert fits["M fixed"].parameters.estimate["natural_mortality[male].value"] == 0.23
    assert set(fits["no BSFRF survey"].table("index_fits").series) == {"NMFS_Trawl"}
    assert fits["selectivity block"].summary["n_parameters"] == fits["base"].summary["n_parameters"] + 1
    q = fits["own prior"].parameters.estimate["indices.NMFS_Trawl.catchability"]
    prior = fits["own prior"].table("likelihood").set_index("term").value["priors.survey_q"]
    assert prior == pytest.approx(-stats.norm(np.log(0.8), 0.05).logpdf(np.log(q)))


@each_page
def test_its_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_and_argument_is_described():
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    public = [getattr(gmacs, name) for name in gmacs.__all__]
    arguments = {name for each in public if inspect.isfunction(each) for name in inspect.signature(each).parameters}
    members = {name for each in (gmacs.Model, gmacs.Fit, gmacs.Analysis) for name in vars(each) if name[0] != "_"}
    assert [
        name for name in {*gmacs.__all__, *arguments, *members} - {"running"} if not re.search(rf"\b{name}\b", text)
    ] == []
