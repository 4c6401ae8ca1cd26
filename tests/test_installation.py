"""What an installed package must carry."""

import importlib.metadata
import tomllib
from pathlib import Path

import numpy as np
import pytest

import gmacs
from gmacs.core.inputs import inputs_at
from gmacs.core.loader import native
from gmacs.resources import examples
from models import fished
from stocks import EXAMPLES, ROOT

PACKAGE = Path(gmacs.__file__).parent


def files_in(folder, *patterns):
    return {path.relative_to(folder) for pattern in patterns for path in folder.rglob(pattern) if path.is_file()}


@pytest.fixture
def installed():
    if PACKAGE.is_relative_to(ROOT / "python"):
        pytest.skip("gmacs is imported from the checkout, not installed")
    return importlib.metadata.distribution("gmacs")


def test_the_version_is_the_project_s():
    assert gmacs.__version__ == tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]


@pytest.mark.usefixtures("installed")
def test_the_package_has_its_types_templates_headers_and_examples():
    assert files_in(ROOT / "python" / "gmacs", "*.py", "py.typed", "*.html", "*.css") <= files_in(PACKAGE, "*")
    assert Path(gmacs.get_include()).is_relative_to(PACKAGE.resolve())
    assert files_in(Path(gmacs.get_include(), "gmacs"), "*") == files_in(ROOT / "cpp" / "gmacs", "*.hpp")
    assert set(examples()) == {path.parent.name for path in EXAMPLES.glob("*/model.toml")}
    for folder in examples().values():
        assert folder.is_relative_to(PACKAGE.resolve())
        assert gmacs.load(folder).name


def test_the_package_has_the_third_party_notices(installed):
    carried = {path.name for path in installed.files if "licenses" in path.parts}
    assert carried >= {"README.md", "EPL-2.0.txt", "MPL-2.0.txt", "Apache-2.0.txt", "pybind11-BSD-3-Clause.txt"}


@pytest.mark.usefixtures("installed")
def test_the_portable_module_agrees_with_the_one_in_use():
    portable = importlib.import_module("gmacs._core")
    if portable is native:
        pytest.skip("the portable module is the one in use")
    problem = gmacs.Model.from_dict(fished())._problem
    x = inputs_at(problem.start + 0.01)
    first, second = (
        each.Tape(each.Model(problem.description), "objective", x, range(len(x)), True) for each in (portable, native)
    )
    np.testing.assert_allclose(first.gradient(x)["gradient"], second.gradient(x)["gradient"], rtol=1e-9, atol=1e-9)
    wanted = range(len(x))
    np.testing.assert_allclose(first.hessian(x, wanted, 1), second.hessian(x, wanted, 1), rtol=1e-9, atol=1e-8)
