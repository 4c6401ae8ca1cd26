"""The report as headless Chromium shows and prints it, from local files."""

import html
import json
import re
import shutil
import subprocess

import pytest

from report_cases import SCRIPT, awkward, html_of

# The report allows no script of its own, so a page around it does the measuring.
_FRAME = """<!DOCTYPE html>
<iframe src="report.html" width="1280" height="720"></iframe>
<iframe src="report.html" width="400" height="720"></iframe>
<script>
onload = () => document.body.textContent = JSON.stringify([frames[0], frames[1]].map(({document: page}) => ({
  title: page.title,
  heading: page.querySelector("h1").innerText,
  scripts: page.scripts.length,
  images: page.querySelectorAll("figure > svg").length,
  broken: [...page.querySelectorAll("figure path")].filter(path => !path.getTotalLength()).map(path => path.outerHTML),
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  headline_ends: page.querySelector("#attention").getBoundingClientRect().bottom,
})));
</script>"""


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"{names[0]} is not installed")


@pytest.fixture
def chromium(tmp_path):
    browser = program("chromium", "chromium-browser", "google-chrome")
    (tmp_path / "report.html").write_text(html_of(awkward), encoding="utf-8")
    (tmp_path / "frame.html").write_text(_FRAME, encoding="utf-8")

    def run(page, *flags):
        # Chromium's sandbox will not start as root, which is how containers run the tests.
        usual = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--no-first-run"]
        command = [browser, *usual, f"--user-data-dir={tmp_path / 'profile'}", *flags, (tmp_path / page).as_uri()]
        return subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True).stdout

    return run


def test_on_screen(chromium):
    dump = chromium("frame.html", "--allow-file-access-from-files", "--dump-dom")
    laptop, phone = json.loads(html.unescape(re.search("<body>(.*)</body>", dump, re.DOTALL)[1]))
    assert (laptop["title"], laptop["heading"], laptop["scripts"]) == (SCRIPT, SCRIPT, 0)
    assert laptop["images"] > 10
    assert laptop["broken"] == []
    assert laptop["headline_ends"] < 720
    assert laptop["overflow"] == phone["overflow"] == 0


def test_in_print(chromium, tmp_path):
    reader, pdf = program("pdftotext"), tmp_path / "report.pdf"
    chromium("report.html", "--no-pdf-header-footer", f"--print-to-pdf={pdf}")
    text = subprocess.run([reader, "-layout", pdf, "-"], capture_output=True, encoding="utf-8", check=True).stdout
    pages = text.split("\f")[:-1]
    for words in ("Converged", "Status in 2009", "OFL for 2009", "Needs attention", "Figure 1."):
        assert words in pages[0]
    # A figure's own text is on the page of its caption, and no page is blank.
    (removals,) = [page for page in pages if re.search(r"Figure \d+\. Removals", page)]
    assert "Deaths other than retained catch" in removals
    assert all(len(page.split()) > 5 for page in pages)
