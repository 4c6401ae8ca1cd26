"""model.toml as people save and mistype it."""

import re

import pytest

import gmacs
from gmacs import InputError
from native_files import copied, edit, replacing

SAME = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda text: f"# Modèle\n{text}".encode("cp1252"),
    "no-break spaces": lambda text: text.replace(" = ", "\N{NO-BREAK SPACE}= "),
    "fence": lambda text: f"```toml\n{text}```\n",
    "file name in capitals": replacing("catch.csv", "Catch.CSV"),
}


@pytest.mark.parametrize("change", SAME.values(), ids=SAME)
def test_the_same_model_however_it_is_saved(tmp_path, change):
    folder = copied(tmp_path)
    clean = gmacs.load(folder)._source.spec
    edit(folder / "model.toml", change)
    assert gmacs.load(folder)._source.spec == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("discard_mortality = 0.2", "discard_mortalty = 0.2", 'did you mean "discard_mortality"?'),
        ("[natural_mortality]", "[natural_mortalty]", 'did you mean "natural_mortality"?'),
        ("start = 0.18", "strat = 0.18", 'unknown key "strat"; did you mean "start"?'),
        ("bounds = [0.05, 0.6]", "bonds = [0.05, 0.6]", 'unknown key "bonds"; did you mean "bounds"?'),
        ("{ start = 150, bounds", "{ start = 150, bound", 'size_50.bound: unknown key "bound"; did you mean "bounds"?'),
        ("{ start = 150, bounds", "{ start = 250, bounds", "size_50: start value 250 is above its upper bound 200"),
        ("duration = 0.4", "duration = 1.4", "seasons[3].duration[1]: expected less than or equal to 1, found 1.4"),
        ('indices = "', 'indexes = "', 'unknown table "indexes"; did you mean "indices"?'),
        ('"indices.csv"', '"survey.csv"', 'data.indices: there is no file "survey.csv"'),
        ("tier = 3", "maturation = 3", "the model's own maturation goes above the first [table]"),
        ("format_version = 1", "format_version = 2", "format version 2 is newer than this gmacs reads (1)"),
        ("slope = 0.08", "slope = 0,08", "use a decimal point"),
        ("slope = 0.08", "slope = .08", "write a zero before the decimal point"),
        ('scale = "log"', "scale = \u201clog\u201d", "use straight quotes"),
        ('scale = "log"', "scale = log", "put a name in quotes"),
        ('"indices.csv"', r'"data\indices.csv"', "write / in a path"),
        ("centred = true", "centred = TRUE", "write true or false"),
        ("sd = 0.6, phase", "sd = 0.6,\nphase", "{ ... } must be on one line"),
    ],
)
def test_a_fault_is_given_with_its_line(tmp_path, old, new, message):
    path = copied(tmp_path) / "model.toml"
    text = path.read_text()
    line = text[: text.index(old)].count("\n") + 1
    edit(path, replacing(old, new))
    with pytest.raises(InputError, match=f"^model.toml, line {line}: .*{re.escape(message)}"):
        gmacs.load(path)
