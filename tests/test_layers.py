"""Dependencies go one way, in the order that the architecture page gives."""

import ast
import re
import subprocess
import sys

from stocks import EXAMPLES, ROOT

PACKAGE = ROOT / "python" / "gmacs"


def imports(tree):
    """Leaving out those that only annotations need."""
    for node in ast.iter_child_nodes(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gmacs."):
            yield node.module.split(".")[1]
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            yield from imports(node)


def test_each_part_imports_only_those_above_it():
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8").split("## ")[1]
    parts = [name for cell in re.findall(r"^\| (`.*?) \|", page, re.MULTILINE) for name in re.findall(r"`(\w+)`", cell)]
    found = {
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), other)
        for path in PACKAGE.rglob("*.py")
        for other in imports(ast.parse(path.read_text(encoding="utf-8")))
    }
    order = [*parts, "__main__"]
    assert len(found) > 50
    assert [(own, other) for own, other in found if order.index(other) > order.index(own)] == []


def test_only_the_ad_folder_knows_cppad_and_only_the_bindings_python():
    texts = {path: path.read_text(encoding="utf-8") for path in (ROOT / "cpp" / "gmacs").rglob("*.hpp")}
    assert {path.parent.name for path, text in texts.items() if re.search(r"#include .(cppad|gmacs/ad)/", text)} == {
        "ad"
    }
    assert not any("pybind11" in text for text in texts.values())


def test_a_plain_fit_imports_no_heavy_library(tmp_path):
    arguments = ["-X", "importtime", "-m", "gmacs", "fit", EXAMPLES / "king_crab", "--no-report", "--out", tmp_path]
    listing = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stderr
    imported = set(re.findall(r"\| +(\w+)$", listing, re.MULTILINE))
    assert imported & {"numpy", "pandas", "scipy", "matplotlib", "xarray"} == {"numpy"}
