"""The published schema and the manual describe the model file as it is."""

import json
import re
import tomllib

import jsonschema
import pytest

import gmacs
from gmacs.formats.native.columns import columns_of
from gmacs.formats.native.schema import schema
from gmacs.spec.data import ROW_TYPES
from gmacs.spec.size_functions import SIGNATURES
from stocks import EXAMPLES, ROOT, stock

PUBLISHED = json.loads((ROOT / "docs" / "model.schema.json").read_text(encoding="utf-8"))
PAGE = (ROOT / "docs" / "model-file.md").read_text(encoding="utf-8")
FRAGMENTS = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
FILES = [*sorted(EXAMPLES.glob("*/model.toml")), ROOT / "tests" / "samples" / "format_1" / "model.toml"]


def faults(text, described=PUBLISHED):
    return [error.message for error in jsonschema.Draft202012Validator(described).iter_errors(tomllib.loads(text))]


def test_the_published_schema_is_current():
    jsonschema.Draft202012Validator.check_schema(PUBLISHED)
    assert schema() == PUBLISHED, "run: gmacs schema > docs/model.schema.json"


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.parent.name)
def test_the_examples_follow_the_schema(path):
    text = path.read_text(encoding="utf-8")
    assert not faults(text)
    assert faults(text.replace("size_50", "size50", 1))


@pytest.mark.parametrize("name", ["smbkc", "bbrkc", "tanner"])
def test_a_converted_model_follows_the_schema(name, tmp_path):
    gmacs.load(stock(name)).save(tmp_path)
    assert not faults((tmp_path / "model.toml").read_text(encoding="utf-8"))


def test_the_manual_s_models_are_valid():
    assert not gmacs.Model.from_dict(tomllib.loads(FRAGMENTS[0])).warnings
    assert [faults(text, PUBLISHED | {"required": []}) for text in FRAGMENTS] == [[]] * len(FRAGMENTS)


def words_in(node):
    """Keys, and the choices that they take."""
    if isinstance(node, dict):
        yield from node.get("properties", ())
        yield from (choice for choice in node.get("enum", ()) if isinstance(choice, str))
    for inner in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from words_in(inner)


def test_every_key_choice_and_column_is_named_in_the_manual():
    manual = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "docs").glob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`[^`\n]+`", manual, re.DOTALL))
    wanted = {*words_in(schema()), *(column for table in ROW_TYPES for column in columns_of(table))}
    assert sorted(wanted - set(re.findall(r"\w+", code))) == []


@pytest.mark.parametrize("curve", SIGNATURES)
def test_each_curve_is_listed_with_its_parameters(curve):
    table = PAGE.split("| `curve` | Parameters |")[1].split("\n\n")[0]
    (row,) = (row for row in table.split("\n")[2:] if f"`{curve}`" in row.split("|")[1])
    assert {name for names in SIGNATURES[curve] for name in names} <= set(re.findall(r"`(\w+)`", row.split("|")[2]))
