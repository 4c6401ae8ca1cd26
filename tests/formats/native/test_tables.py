"""A table as people save it reads as the clean one does, or is refused with the reason."""

import codecs
import io
import re
import unicodedata

import pandas as pd
import pytest

import gmacs
from gmacs import InputError
from models import fished
from native_files import copied, edit, replacing


@pytest.fixture
def folder(tmp_path):
    return copied(tmp_path)


def data(folder):
    return gmacs.load(folder)._source.spec.data


def header(change):
    return lambda text: change(text.split("\n", 1)[0]) + "\n" + text.split("\n", 1)[1]


def european(text):
    return text.replace(",", ";").replace(".", ",")


def thousands(separator):
    """In the column before the last, which is the value."""
    return lambda text: re.sub(r"(\d)(\d{3})([,;]0[.,]\d+\n)", rf"\1{separator}\2\3", text)


def through_pandas(change, **options):
    return lambda text: change(pd.read_csv(io.StringIO(text))).to_csv(**{"index": False} | options)


SAME = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "big-endian UTF-16": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "Windows-1252 title": lambda text: f"Débarquements, année par année\n\n{text}".encode("cp1252"),
    "Windows line ends": lambda text: text.replace("\n", "\r\n"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "thousands points": lambda text: thousands(".")(european(text)),
    "thousands spaces": lambda text: thousands("\N{NO-BREAK SPACE}")(european(text)),
    "thousands commas": lambda text: thousands(",")(text.replace(",", ";")),
    "separator line": lambda text: "sep=;\n" + european(text),
    "capitals": str.upper,
    "one series in capitals": replacing("landings,", "Landings.,"),
    "spaces": lambda text: text.replace(",", " , "),
    "header in words": header(lambda line: line.title().replace("_", " ")),
    "blank rows": lambda text: text.replace("\n", "\n\n,,,\n  \n", 3) + ",,,,,,,\n",
    "comments": lambda text: "# series, year and value\n" + text.replace("\n", "\n# checked, 2024\n", 2),
    "header again": lambda text: text.replace("\npot", "\n" + text.split("\n")[0] + "\npot", 1),
    "padding": lambda text: text.replace("\n", "," * 2000 + "\n", 20),
    "fence": lambda text: f"```csv\n{text}```\n",
    "full-width digits": replacing("1995", "\uff11\uff19\uff19\uff15"),
    "columns reversed": through_pandas(lambda frame: frame.iloc[:, ::-1]),
    "as R writes it": through_pandas(lambda frame: frame.assign(area=None), na_rep="NA", quoting=2, index=True),
    "years with points": through_pandas(lambda frame: frame.astype({"year": float})),
}


@pytest.mark.parametrize("change", SAME.values(), ids=SAME)
def test_the_same_data_however_they_are_saved(folder, change):
    clean = data(folder)
    model = folder / "model.toml"
    edit(model, lambda text: text + '[catch]\nlandings = {}\n"pot discards" = {}\n"trawl bycatch" = {}\n')
    edit(folder / "catch.csv", change)
    assert data(folder) == clean
    assert not gmacs.load(folder).warnings


def wide(frame):
    described = [column for column in frame if column not in ("size", "value")]
    return frame.pivot_table("value", described, "size", sort=False).reset_index()


@pytest.mark.parametrize("change", [european, through_pandas(wide), lambda text: european(through_pandas(wide)(text))])
def test_compositions_may_have_a_column_for_each_size(folder, change):
    clean = data(folder)
    edit(folder / "compositions.csv", change)
    assert data(folder) == clean


def test_accents_match_in_either_form(folder):
    edit(folder / "model.toml", lambda text: text.replace('"summer"', '"été"').encode("cp1252"))
    for file in ("indices.csv", "compositions.csv"):
        edit(folder / file, lambda text: text.replace("summer", unicodedata.normalize("NFD", "Été")))
    assert {row.season for row in data(folder).indices} == {"été"}


def test_a_series_keeps_its_own_spelling_beside_a_fleet_of_that_name(folder):
    edit(folder / "catch.csv", lambda text: text.replace("landings", "Pot"))
    assert (data(folder).catch[0].series, data(folder).catch[0].fleet) == ("Pot", "pot")


def with_notes(note):
    return lambda text: header(lambda line: line + ",notes")(text).replace("0.03\n", f"0.03,{note}\n", 1)


def test_a_note_may_have_several_lines(folder):
    clean = data(folder)
    edit(folder / "catch.csv", with_notes('"revised,\nby a little"'))
    assert data(folder) == clean


def value(new):
    return lambda text: re.sub(r"retained,\d+,", f"retained,{new},", text, count=1)


REFUSED = [
    ("catch", value("about 5"), 'line 2: value: expected a number, found "about 5"'),
    ("catch", value("#DIV/0!"), 'line 2: value: expected a number, found "#DIV/0!"'),
    ("catch", value("inf"), 'line 2: value: expected a number, found "inf"'),
    ("catch", value("-5"), "line 2: value: expected greater than or equal to 0"),
    ("catch", value("12,5"), "line 2: found 9 values, but the header has 8 columns; a decimal comma needs quotes"),
    ("catch", value('"12,5"'), 'line 2: "12,5" has another decimal mark than "0.03" on line 2'),
    ("catch", replacing("landings,1996", "#REF!,#REF!"), 'line 3: year: expected a number, found "#REF!"'),
    ("catch", replacing("1996", "1996.5"), "line 3: year: expected a valid integer"),
    ("catch", replacing("1996", "1896"), "line 3: year: "),
    ("catch", replacing(",pot,", ",pots,"), 'line 2: fleet: unknown fleet "pots"; did you mean "pot"?'),
    ("catch", replacing("kind", "knid"), 'line 1: unknown column "knid"; did you mean "kind"?'),
    ("catch", replacing("value", "tonnes"), 'line 1: the column "tonnes" holds numbers.*\n.*"value" is missing'),
    ("catch", replacing("kind", "CV"), 'line 1: the column "cv" appears twice'),
    ("catch", lambda text: text[:-12], "line 86: found 6 values, but the header has 8 columns"),
    ("catch", lambda text: text + "Total,,,,,,9,\n", 'line 87: year: is missing from the row that starts with "Total"'),
    ("catch", lambda _: "series,year" + "," * 2000 + "x\n", "line 1: expected a header row with up to 1000 columns"),
    ("catch", lambda _: "", "line 1: expected a header row with columns among: series, year"),
    ("catch", with_notes('"5 inch mesh'), "line 2: a quotation mark is not closed"),
    (
        "indices",
        lambda _: "series;year;season;fleet;value;cv\ns;1995;summer;survey;1.234;1\n",
        "line 2: value: .*thous",
    ),
    (
        "indices",
        lambda _: "series;year;season;fleet;value;cv\ns;1995;summer;survey;1,234;1\n",
        "line 2: value: .*thous",
    ),
    ("compositions", replacing("100,135", "100,125"), "line 3: size: 125 appears twice in the sample of line 2"),
    ("compositions", replacing("100,135", "90,135"), "line 3: sample_size: differs from line 2"),
    ("compositions", replacing("100,135", "100,136"), "line 2: size: this sample lacks 135, which the one on line 7"),
]


@pytest.mark.parametrize(("table", "change", "message"), REFUSED, ids=[message for *_, message in REFUSED])
def test_a_fault_is_given_with_its_file_line_and_column(folder, table, change, message):
    edit(folder / f"{table}.csv", change)
    with pytest.raises(InputError, match=f"^{table}.csv, {message}"):
        gmacs.load(folder)


def test_short_rows_under_a_wide_header_are_refused_before_they_are_padded(folder):
    edit(folder / "catch.csv", lambda _: "series,year" + "," * 900 + "x\n" + "a\n" * 30_000)
    with pytest.raises(InputError, match="more than 20,000,000 cells"):
        gmacs.load(folder)


def midpoints(frame):
    return frame.assign(size=frame["size"] + 5)


WARNED = [
    ("catch", value("NA"), "line 2: has no value or effort"),
    ("catch", with_notes("revised"), 'line 1: the column "notes" is not one of this table\'s'),
    ("catch", lambda text: text.split("\n")[0], "line 1: has no rows of data"),
    ("indices", lambda text: text + "survey,2020,NA,NA,NA,NA\n", "line 31: has no value, so it is left out"),
    ("indices", lambda text: text + text.split("\n")[1], "line 31: repeats the observation on line 2"),
    ("indices", replacing("survey,1996", "survy,1996"), 'line 3: series: did you mean "survey"?'),
    ("indices", lambda text: text.replace("\nsurvey", "\nsurveys"), 'line 2: series: did you mean "survey"?'),
    ("compositions", through_pandas(midpoints), "line 2: size: these are the size classes' midpoints"),
]


@pytest.mark.parametrize(("table", "change", "message"), WARNED)
def test_a_likely_slip_is_warned_of(folder, table, change, message):
    edit(folder / f"{table}.csv", change)
    assert gmacs.load(folder).warnings[0].startswith(f"{table}.csv, {message}")


def test_a_series_that_is_numbered_or_described_is_meant(folder):
    edit(
        folder / "indices.csv", lambda text: text.replace("survey,199", "survey2,199").replace("survey,2001", "s,2001")
    )
    edit(folder / "model.toml", lambda text: text + "[indices.s]\n")
    assert not gmacs.load(folder).warnings


def test_a_data_frame_is_read_as_its_rows_are():
    document = fished()
    framed = document | {"data": document["data"] | {"catch": pd.DataFrame(document["data"]["catch"])}}
    assert gmacs.Model.from_dict(framed)._source.spec == gmacs.Model.from_dict(document)._source.spec


def test_a_fault_in_rows_from_python_names_the_row():
    document = fished()
    document["data"]["catch"][2]["cv"] = -1
    with pytest.raises(InputError, match=r"^model, data.catch\[3\]: cv: expected greater than 0"):
        gmacs.Model.from_dict(document)
