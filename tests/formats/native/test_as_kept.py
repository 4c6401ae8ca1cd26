"""Tables as analysts keep them, in R, pandas and workbooks, read as the plain ones do; and all faults are listed."""

import csv
import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

import gmacs
from gmacs import InputError
from gmacs.formats.native.names import Spellings
from gmacs.formats.native.rows import TableReader
from gmacs.formats.native.years import fishing_year
from models import fished
from native_files import copied, edit, replacing

BREAKS = [40, 45, 50, 55, 60]
DOCUMENT = {
    "population": {"size_breaks": BREAKS, "sexes": ["male", "female"], "shells": ["new", "old"]},
    "seasons": [{"name": "year"}],
    "fleets": {"pot": {"fishing": {}}},
}


def read(table, text, **changes):
    return TableReader(table, "t.csv", text, Spellings(DOCUMENT | changes, table))


def wide(labels, *rows, **changes):
    text = io.StringIO()
    lines = [[2000 + k, 50, *row] for k, row in enumerate(rows or [[1, 2, 3, 4]])]
    csv.writer(text).writerows([["year", "sample_size", *labels.split(" | ")], *lines])
    return read("compositions", text.getvalue().replace("\r", ""), **changes)


def long(labels, column="size"):
    rows = "".join(f'2000,50,"{label}",{k}\n' for k, label in enumerate(labels.split(" | "), 1))
    return read("compositions", f"year,sample_size,{column},value\n{rows}")


@pytest.mark.parametrize("form", [wide, long])
@pytest.mark.parametrize(
    "labels",
    [
        "40 | 45 | 50 | 55+",
        "40 | 45 | 50 | >=55",
        "40 mm | 45 mm | 50 mm | \u226555 mm",
        "X40 | X45 | X50 | X55.",
        "X40 | X45 | X50 | X..55",
        "X40.44 | X45.49 | X50.54 | X55.59",
        "X40.44 | X45.49 | X50.54 | X55.",
        "X40.44.9 | X45.49.9 | X50.54.9 | X55.",
        "X.40.45. | X.45.50. | X.50.55. | X.55.Inf.",
        "x40_44 | x45_49 | x50_54 | x55",
        "40-44 | 45-49 | 50-54 | 55-59",
        "40\u201344 | 45\u201349 | 50\u201354 | >54",
        "40 to 45 | 45 to 50 | 50 to 55 | 55 plus",
        "41-45 | 46-50 | 51-55 | >55",
        "[40,45) | [45,50) | [50,55) | [55,Inf)",
        "(40, 45] | (45, 50] | (50, 55] | (55, 60]",
        "CL40 | CL45 | CL50 | CL55",
        "mid 42.5 | mid 47.5 | mid 52.5 | mid 57.5",
    ],
)
def test_labels_of_sizes(form, labels):
    reader = form(labels)
    assert (reader.rows[0]["sizes"], reader.rows[0]["values"]) == (BREAKS[:-1], [1, 2, 3, 4])
    assert not reader.warnings


def test_labels_that_are_not_whole_edges():
    assert wide("X2.5 | X5 | X7.5 | X10").rows[0]["sizes"] == [2.5, 5, 7.5, 10]
    assert wide("X0.5 | X1.5 | X2.5 | X3.5").rows[0]["sizes"] == [0.5, 1.5, 2.5, 3.5]
    assert wide("<45 | 45-49 | 50-54 | 55+").rows[0]["sizes"] == [0, 45, 50, 55]
    assert long("45 | 55 | 65", "midpoint").rows[0]["sizes"] == [40, 50, 60]
    halves = {"size_breaks": [100.5, 105.5, 110.5, 115.5, 120.5]}
    assert wide("101-105 | 106-110 | 111-115 | 116+", population=halves).rows[0]["sizes"] == halves["size_breaks"][:-1]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("40-44 | 50-54 | 55-59 | 60+", "leave a gap"),
        ("X40.44 | X50.54 | X55.59 | X60.", "leave a gap"),
        ("40-47 | 45-49 | 50-54 | 55+", "overlap"),
        ("40 | 45+ | 50 | 55", "must be the last"),
        ("40 | 45 | 50 | X50", "same size"),
        ("40 | 45 | 50 | large", '"large" holds numbers'),
        ("40 | 45 | 50 | ", None),
        ("2024-05-09 | 45 | 50 | 55", "heading for a date"),
    ],
)
def test_labels_that_cannot_be_right(labels, message):
    with pytest.raises(InputError, match=message or "found 6 values"):
        wide(labels)


def test_ranges_that_contradict_the_models_classes():
    assert "does not start at one of population.size_breaks" in wide("42-46 | 47-51 | 52-56 | 57+").warnings[0]
    assert "is taken as open above" in wide("40-44 | 45-49", [1, 2]).warnings[0]
    assert not wide("40-49 | 50-59", [1, 2]).warnings


def test_sizes_that_were_made_from_other_headings():
    assert 'a second column "X45"' in wide("X40 | X45 | X45.1 | X55").warnings[0]
    assert 'if they are ranges, write "40-44"' in wide("40.44 | 45.49 | 50.54 | 55").warnings[0]
    for sound in ("40 | 40.1 | 40.2 | 40.3", "0.5 | 1.5 | 2.5 | 3.5", "40.25 | 45.25 | 50.25 | 55.25"):
        assert not wide(sound).warnings


def test_a_blank_is_no_animals_unless_the_series_has_no_such_bin():
    assert wide("40 | 45 | 50", [1, "", 3], ["NA", 2, 3]).rows[0]["values"] == [1, 0, 3]
    assert wide("40 | 45 | 50", ["", 2, 3], ["", 2, 3]).rows[0]["sizes"] == [45, 50]
    assert wide("40-44 | 45-49 | 50+", [1, "", 3]).rows[0]["values"] == [1, 0, 3]
    assert "is blank at 45, read as not among its bins" in wide("40 | 45 | 50", [1, "", 3]).warnings[0]
    both = wide("40 | 45 | 50", [1, "", ""], [1, 2, ""])
    assert both.rows[0]["values"] == [1, 0, 0]
    assert "is blank at 50, read as no animals" in both.warnings[0]
    assert read("compositions", "year,sample_size,size,value\n2000,9,40,\n2000,9,45,1\n").rows[0]["values"] == [0, 1]


@pytest.mark.parametrize(
    ("cell", "year"),
    [
        *((each, 2019) for each in ("2019/20", "2019/2020", "2019-20", "2019\u201320", "2019 / 20")),
        ("1999/00", 1999),
        *(
            (each, 2003)
            for each in ("2003-04", "2003-04-01", "Apr-03", "4/1/2003", "01.04.2003", "2003-04-01 00:00:00")
        ),
    ],
)
def test_a_fishing_year_is_known_by_its_first(cell, year):
    assert fishing_year(cell) == year


@pytest.mark.parametrize("cell", ["2019/21", "2019-2023", "2019-07-01", "Jul-19"])
def test_other_pairs_and_dates_are_refused(cell):
    with pytest.raises(InputError, match=f"line 2: year: expected .*{cell}"):
        read("mortality", f"year,value,cv\n{cell},1,0.1\n")


def test_short_names_of_sexes_and_shells():
    cells = ["M,N", "f,old shell", "FEMALE,O", "Males,New", "FALSE,new", "both,new"]
    rows = read("mortality", "sex,shell,year,value,cv\n" + "".join(f"{each},2000,1,15%\n" for each in cells)).rows
    assert [row["sex"] for row in rows] == ["male", "female", "female", "male", "female", "all"]
    assert [row["shell"] for row in rows] == ["new", "old", "old", "new", "new", "new"]
    assert rows[0]["cv"] == 0.15


PLAIN = "year,value,cv\n2000,5,0.1\n2001,6,0.2\n"


@pytest.mark.parametrize(
    "text",
    [
        '"year" "value" "cv" "area"\n"1" 2000 5 0.1 NA\n"2" 2001 6 0.2 NA\n',
        'year\tvalue\tcv\n"17"\t2000\t5\t0.1\n"4"\t2001\t6\t0.2\n',
        '"","year","value","cv"\n"1",2000,5,0.1\n"2",2001,6,0.2\n"NA",NA,NA,NA\n',
        ",Unnamed: 0,year,value,cv\n0,0,2000,5,0.1\n1,1,2001,6,0.2\n",
        "X,year,value,cv,note_pots\n1,2000,5,0.1,70\n2,2001,6,0.2,80\n",
    ],
)
def test_row_names_are_no_data(text):
    reader = read("indices", text)
    assert reader.rows == read("indices", PLAIN).rows
    assert not reader.warnings


def test_series_season_and_fleet_may_be_left_out_where_there_is_only_one():
    first = {"series": "indices", "season": "year", "fleet": "pot", "year": 2000, "value": 5, "cv": 0.1}
    assert read("indices", PLAIN).rows[0] == first
    fleets = {"pot": {"fishing": {}}, "trawl": {}}
    assert read("catch", PLAIN, fleets=fleets, catch={"landed": {}}).rows[0] == first | {"series": "landed"}
    for changes, names in (({"fleets": fleets}, "pot, trawl"), ({"indices": {"a": {}, "b": {}}}, "a, b")):
        with pytest.raises(InputError, match=f"is missing, and the model has {names}"):
            read("indices", PLAIN, **changes)
    with pytest.raises(InputError, match="rows are of several fleets"):
        read("indices", "fleet,year,value,cv\npot,2000,5,0.1\ntrawl,2000,5,0.1\n", fleets=fleets)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,value,cv,pots\n2000,5,0.1,70\n", 'the column "pots" holds numbers'),
        ("year,,value,cv\n2000,4,5,0.1\n", "column 2, which has no heading, holds numbers"),
        ("year,value,cv,gender\n2000,5,0.1,F\n", '"gender" .* did you mean "sex"'),
        ("year,value,cv\n2000,5,0,1\n2001,6,0,2\n", "found 4 values"),
    ],
)
def test_no_column_of_data_is_skipped(text, message):
    with pytest.raises(InputError, match=message):
        read("indices", text)


@pytest.fixture(scope="module")
def plain():
    return gmacs.Model.from_dict(fished())


def cells(model):
    frame = model.data["catch"]
    return [list(frame), *frame.astype(object).to_numpy().tolist()]


def xlsx(path, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def xls(path, sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for k, cell in enumerate(row):
                sheet.row(i).set_cell_error(k, cell) if cell == "#DIV/0!" else sheet.write(i, k, cell)
    book.save(path)


def ods(path, sheets):
    def cell(value):
        if value == "#DIV/0!":
            own = 'table:formula="of:=1/0" office:value-type="string" office:string-value=""'
        else:
            own = (
                'office:value-type="string"'
                if isinstance(value, str)
                else f'office:value-type="float" office:value="{value}"'
            )
        return f"<table:table-cell {own}><text:p>{value}</text:p></table:table-cell>"

    def row(values):
        return f"<table:table-row>{''.join(map(cell, values)) or '<table:table-cell/>'}</table:table-row>"

    tables = "".join(f'<table:table table:name="{n}">{"".join(map(row, r))}</table:table>' for n, r in sheets.items())
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")


def with_catch(table):
    document = fished()
    return gmacs.Model.from_dict(document | {"data": document["data"] | {"catch": table}})


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_workbooks(plain, tmp_path, write):
    path, rows = tmp_path / f"data.{write.__name__}", cells(plain)
    titled = [[], ["Landings by year"], [], *rows]
    for sheets, name in (
        ({"Read me": [["a"]], "Sheet1": titled, "Sheet2": []}, str(path)),
        ({"notes": [["a"]], "Catch": titled}, str(path)),
        ({"catch": [["a"]], "2024 run": titled}, f"{path}#2024 run"),
        ({"notes": rows[:1], "2024 run": titled}, {"file": str(path), "sheet": "2024 run"}),
    ):
        write(path, sheets)
        assert with_catch(name)._source.spec == plain._source.spec
    assert plain.update({"data.catch": name})._source.spec.data == plain._source.spec.data
    with pytest.raises(InputError, match="has the sheets notes, 2024 run; name one"):
        with_catch(str(path))
    with pytest.raises(InputError, match='unknown sheet "2024"; did you mean "2024 run"'):
        with_catch(f"{path}#2024")
    rows[2][rows[0].index("value")] = "#DIV/0!"
    write(path, {"pot": titled})
    with pytest.raises(InputError, match=r'^data\.\w+, sheet "pot", row 6: value: expected a number, found "#DIV/0!"$'):
        with_catch(str(path))
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        with_catch(str(path))


def test_formulas_dates_and_merged_cells(plain, tmp_path):
    import xlsxwriter

    path, rows = tmp_path / "data.xlsx", cells(plain)
    year, value = rows[0].index("year"), rows[0].index("value")
    with xlsxwriter.Workbook(path, {"default_date_format": "mmm-yy"}) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            sheet.write_row(i, 0, row)
        sheet.write_formula(1, value, "=1+1", None, rows[1][value])
        sheet.write_datetime(1, year, datetime.date(rows[1][year], rows[1][year] - 1999, 1))
        sheet.merge_range(1, 0, 3, 0, rows[1][0])
    model = with_catch(str(path))
    assert model._source.spec == plain._source.spec
    assert "row 2: year: the date" in model.warnings[0]
    rows[1][value] = "=1+1"
    xlsx(path, {"catch": rows})
    with pytest.raises(InputError, match=r"row 2: value: .*a formula with no saved value"):
        with_catch(str(path))


def test_data_frames(plain):
    frame = plain.data["catch"].drop(columns=["series", "fleet", "season"])
    frame["year"] = [f"{year}/{year + 1}" for year in frame["year"]]
    rows = plain.update({"data.catch": frame.set_index("year")})._source.spec.data.catch
    assert [row.changed(series="") for row in rows] == [row.changed(series="") for row in plain._source.spec.data.catch]
    frame.loc[2, "cv"] = -1
    with pytest.raises(InputError, match=r"^catch, row 3: cv: expected greater than 0"):
        with_catch(frame)


def test_a_pivot_of_intervals(tmp_path):
    model = gmacs.load(copied(tmp_path))
    frame = model.data["compositions"].query("series == 'survey'")
    expected = model.update({"data.compositions": frame})._source.spec.data
    frame = frame.assign(
        size=pd.cut(frame["size"], range(65, 176, 10), right=False), value=frame["value"].replace(0, None)
    )
    pivot = frame.pivot(index=[each for each in frame if each not in ("size", "value")], columns="size")
    found = model.update({"data.compositions": pivot})._source.spec.data
    assert set(found.compositions) == set(expected.compositions)


def test_one_run_lists_every_fault_with_causes_first(tmp_path):
    folder = copied(tmp_path)
    edit(folder / "catch.csv", lambda text: text.replace(",trawl,", ",trall,").replace(",0.03\n", ",\n"))
    edit(folder / "catch.csv", replacing("1996", "199b"))
    edit(folder / "indices.csv", lambda text: text.replace(",0.15\n", ",-1\n", 1).replace("1999", "1899"))
    edit(folder / "compositions.csv", lambda text: text.replace(",summer,", ",sumer,"))
    edit(folder / "increments.csv", replacing("increment", "growth"))
    with pytest.raises(InputError) as caught:
        gmacs.load(folder)
    starts = [
        'increments.csv, line 1: the column "growth" holds numbers',
        'increments.csv, line 1: the column "increment" is missing',
        "catch.csv, line 2: cv: expected a coefficient of variation above zero (also lines 4, 5,",
        "catch.csv, line 3: year: expected a number",
        'fleet: unknown fleet "trall"; did you mean "trawl"? (also lines',
        "indices.csv, line 2: cv: expected greater than or equal to 0",
        "indices.csv, line 6: year: 1899 is outside",
        'season: unknown season "sumer"',
    ]
    lines = str(caught.value).splitlines()
    assert len(lines) == len(starts)
    assert all(start in line for start, line in zip(starts, lines, strict=True)), lines


def test_a_years_new_rows_may_be_in_a_workbook(plain, tmp_path):
    header, *_, last = cells(plain)
    last[header.index("year")] += 1
    for sheet in ("Catch", "Sheet1"):
        xlsx(tmp_path / "new.xlsx", {sheet: [header, last]})
        assert cells(plain.advance(tmp_path / "new.xlsx"))[-1] == last
