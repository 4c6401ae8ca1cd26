"""Dependencies go one way, in the order that the architecture page gives."""

import ast
import graphlib
import re
import subprocess
import sys

import pytest

import gmacs
from stocks import EXAMPLES, ROOT

PACKAGE = ROOT / "python" / "gmacs"
MODULES = {
    ".".join(("gmacs", *path.relative_to(PACKAGE).with_suffix("").parts)).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(text):
    """Every module of the package that is imported: at the top, in a function, or only for annotations."""
    named = set()
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            full = (f"{node.module}.{each.name}" for each in node.names)
            named |= {name if name in MODULES else node.module for name in full}
        elif isinstance(node, ast.Import):
            named |= {each.name for each in node.names}
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "gmacs" and node.attr in gmacs.__all__:
            named.add(getattr(gmacs, node.attr).__module__)
    return named & MODULES.keys() - {"gmacs"}


@pytest.fixture(scope="module")
def graph():
    return {name: imports(path.read_text(encoding="utf-8")) for name, path in MODULES.items() if name != "gmacs"}


def test_an_import_is_found_however_it_is_written():
    text = "if TYPE_CHECKING:\n from gmacs.objective import Objective\ndef f():\n from gmacs import errors\n gmacs.load"
    assert imports(text) == {"gmacs.objective", "gmacs.errors", "gmacs.model"}


def test_no_modules_import_each_other(graph):
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph)


def test_each_part_imports_only_those_above_it(graph):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").split("## ")[1]
    parts = [
        name for cell in re.findall(r"^\| (`.*?) \|", page, re.MULTILINE) for name in re.findall(r"`([\w.]+)`", cell)
    ]

    def part(module):
        """A module that the page names is a part of its own."""
        name = module.removeprefix("gmacs.")
        return name if name in parts else name.split(".")[0]

    found = {(part(own), part(other)) for own, others in graph.items() for other in others}
    order = [*parts, "__main__"]
    assert len(found) > 50
    assert [(own, other) for own, other in found if order.index(other) > order.index(own)] == []


def test_only_the_ad_folder_knows_cppad_and_only_the_bindings_python():
    texts = {path: path.read_text(encoding="utf-8") for path in (ROOT / "cpp" / "gmacs").rglob("*.hpp")}
    assert {path.parent.name for path, text in texts.items() if re.search(r"#include .(cppad|gmacs/ad)/", text)} == {
        "ad"
    }
    assert not any("pybind11" in text for text in texts.values())


def test_a_plain_fit_and_its_report_import_no_heavy_library(tmp_path):
    arguments = ["-X", "importtime", "-m", "gmacs", "fit", EXAMPLES / "king_crab", "--out", tmp_path]
    listing = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stderr
    imported = set(re.findall(r"\| +(\w+)$", listing, re.MULTILINE))
    assert imported & {"numpy", "pandas", "scipy", "matplotlib", "xarray"} == {"numpy"}
