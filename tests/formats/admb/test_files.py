"""ADMB's files in each layout, as people save them, and with mistakes."""

import re

import pytest

import gmacs
from admb_folder import BASE, Curve, P, Stock
from admb_options import INCREMENTS, OPTIONS, first, joined, mortality, recorded
from gmacs.formats.admb.reader import Options, read_admb

FILES = ("gmacs.dat", "a.dat", "a.ctl", "a.prj")
HELD_FEMALES = OPTIONS["shared growth"]
OBJECTIVE = sum(x for name, x in recorded()["base"].items() if name not in ("ssb", "bmsy", "ofl"))


@pytest.fixture
def folder(tmp_path):
    return Stock().write(tmp_path)


def read(folder, **options):
    return read_admb(folder / "gmacs.dat", Options(**options))


def error(folder, **options):
    with pytest.raises(gmacs.InputError) as caught:
        read(folder, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def edit(path, start, change):
    """Change the first line that starts so, and give its number."""
    lines = path.read_text().split("\n")
    k = next(k for k, line in enumerate(lines) if f"{line}\n".startswith(start))
    path.write_text("\n".join([*lines[:k], change(lines[k]), *lines[k + 1 :]]))
    return k + 1


@pytest.mark.parametrize(
    ("version", "headed", "recognised"),
    [
        (14, 0, "2.20.14"),
        (17, 0, "2.20.15 to 2.20.26"),
        (25, 1, "2.20.15 to 2.20.28"),
        (28, 0, "2.20.27 to 2.20.28"),
        (31, 0, "2.20.29 to 2.20.31"),
        (32, 1, "2.20.32"),
        (34, 0, "2.20.32b to 2.20.34"),
        (35.1, 0, "2.20.35a"),
        (37, 0, "2.20.35b to 2.20.39, with the equations of 2.20.39"),
        (37, 1, "2.20.35b to 2.20.39, with the equations of 2.20.39"),
        (41, 0, "2.20.41 to 2.20.45b, with the equations of 2.20.45b"),
        (300, 0, "3.00.01"),
        (300, 1, "3.00.01"),
    ],
)
def test_each_layout_is_recognised_and_gives_admbs_objective(version, headed, recognised, tmp_path):
    model = Stock(version=version, headed=headed).load(tmp_path)
    assert model._source.format == f"ADMB GMACS {recognised}"
    assert model.evaluate()["objective"] == pytest.approx(OBJECTIVE, rel=1e-8)
    assert ["equations of 2.20.34" in each for each in model.warnings] == [True] * (version <= 32)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"version": 31}, "by log 2"),
        ({"version": 19, "growth_type": 1, "growth_rows": INCREMENTS}, "left the growth data out"),
        ({"version": 19, **joined()}, "to sum to one"),
    ],
)
def test_old_layout_says_what_its_version_computed_otherwise(changes, note, tmp_path):
    assert note in read(Stock(**changes).write(tmp_path)).warnings[0]


def test_layout_option_settles_the_meaning_of_the_flat_curves(tmp_path):
    newer_codes = Curve(6, retains=0)  # written as 5 in the old layout
    retention = ((BASE["retention"][0][0], newer_codes, newer_codes), (newer_codes,) * 3)
    Stock(version=17, retention=retention).write(tmp_path)
    assert re.match(r"a\.ctl, line \d+: selectivity types 5 and 6 .* --layout 2\.20\.29", error(tmp_path))
    assert "such as 2.20.17" in error(tmp_path, layout="new")
    kept = {v: read(tmp_path, layout=v).spec.fleets["trawl"].retention[0].value.start for v in ("2.20.28", "2.20.29")}
    assert kept == pytest.approx({"2.20.28": 1, "2.20.29": 0})
    Stock(retention=retention).write(tmp_path)
    assert "newer layout but seems to use the older" in read(tmp_path).warnings[0]
    assert read(tmp_path, layout="2.20.28").spec == read(Stock().write(tmp_path)).spec


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("gmacs.dat", lambda text: "a.dat\na.ctl\na.prj\n"),
        ("gmacs.dat", lambda text: text.replace("thousands\n", "")),
        ("gmacs.dat", lambda text: text.replace("1 0 0 0 0\n", "")),
        ("a.dat", lambda text: text[: text.rindex("0\n2\n2001 2008\n")] + "0\n9999\n"),
        ("a.ctl", lambda text: text.replace("2 1 1 4 1\n", "")),
    ],
)
def test_layout_before_the_oldest_is_refused_as_such(folder, name, change):
    (folder / name).write_text(change((folder / name).read_text()))
    assert re.match(rf"{name}, line \d+: .* before 2\.20\.14", error(folder))


SAVED = {
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "Latin-1 comments": lambda text: f"# Bahía, 5 °C\x85 7\n{text}".encode("latin-1"),
    "tabs": lambda text: text.replace(" ", "\t").replace("\n", "\t\t\n\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "blank lines": lambda text: text.replace("\n", "\n \n\n").encode(),
    "trailing comments": lambda text: text.replace("\n", "# 2 of 3\n").encode(),
    "comments quoted by a spreadsheet": lambda text: text.replace("\n", '\t"# a, b"\n"## c, d"\n').encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "a value on each line": lambda text: text.replace(" ", "\n").encode(),
    "notes after the end": lambda text: f"{text}old values: 1 2 3\n".encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_files_as_people_save_them_give_the_same_model(folder, way):
    clean = read(folder).spec
    for name in FILES:
        (folder / name).write_bytes(SAVED[way]((folder / name).read_text()))
    source = read(folder)
    assert (source.spec, source.warnings) == (clean, [])


def test_file_names_in_another_case(folder):
    clean = read(folder).spec
    for name in FILES:
        (folder / name).rename(folder / name.upper())
    assert gmacs.load(folder)._source.spec == clean


@pytest.mark.parametrize(
    ("name", "start", "field"),
    [
        ("a.dat", "60 70", "size breaks: found 6 values, expected 7"),
        ("a.dat", "pot trawl", "fleet names: found 2, expected 3"),
        ("a.dat", "2004 2 1 2", "catch series 3: found 10 values, expected 11"),
        ("a.dat", "2 2005 1", "index data: found 10 values, expected 11"),
        ("a.dat", "2006 1 3 2", "size composition 3: found 13 values, expected 14"),
        ("a.dat", "2 2003 1.5", "environmental data: found 2 values, expected 3"),
        ("a.ctl", "2006 2008", "block group 1: first and last year: found 1 value, expected 2"),
        ("a.ctl", "72 ", "Recruitment_ra-males: found 13 values, expected 14"),
        ("a.ctl", "85 ", "Sel_trawl_male_base_par_1: found 13 values, expected 14"),
        ("a.ctl", "0.02 0.5", "fishing mortality of trawl: found 11 values, expected 12"),
        ("a.prj", "0 0", "years of recruitment for reference points: found 1 value, expected 2"),
    ],
)
def test_value_missing_from_a_row_is_located_and_named(folder, name, start, field):
    line = edit(folder / name, start, lambda text: text.rpartition(" ")[0])
    assert error(folder).startswith(f"{name}, line {line}: {field}")


@pytest.mark.parametrize(("name", "start"), [("a.dat", "6"), ("a.ctl", "0.5"), ("a.ctl", "0.7"), ("a.prj", "0.25")])
def test_missing_line_of_one_value_is_narrowed_to_a_few_lines(folder, name, start):
    line = edit(folder / name, f"{start}\n", lambda text: "")
    low, high = map(int, re.search(rf"^{name}, .* it is in lines (\d+) to (\d+)$", error(folder)).groups())
    assert low <= line <= high < low + 20


def test_missing_general_control_is_not_taken_silently_for_an_older_layout(folder):
    edit(folder / "a.ctl", "1901", lambda text: "")
    assert "is a general control missing?" in read(folder).warnings[0]


@pytest.mark.parametrize("name", FILES)
def test_truncated_file_names_the_line_and_the_field(folder, name):
    lines = (folder / name).read_text().splitlines()
    for count in range(4, len(lines), 1 + len(lines) // 12):
        (folder / name).write_text("\n".join(lines[:count]))
        line = re.match(rf"{name}, line (\d+): \w.*: .*ends too soon", error(folder))[1]
        assert count - 3 <= int(line) <= count


@pytest.mark.parametrize(
    ("name", "start", "old", "new", "message"),
    [
        ("a.dat", "2004 2 1 2", "0.2", "0,2", 'catch series 3: expected a number, found "0,2"; use a decimal point'),
        ("a.dat", "2004 2 1 2", "0.2", "NA", 'catch series 3: expected a number, found "NA"'),
        ("a.dat", "2004 2 1 2", "0.2", "nan", 'catch series 3: expected a number, found "nan"'),
        ("a.dat", "2004 2 1 2", "2 1 2", "2 4 2", "catch series 3: fleet: expected 1 to 3, found 4"),
        ("a.dat", "0.3 0 0.4", "0.4", "0.5", "share of natural mortality by season: expected a sum of 1, found 1.1"),
        ("a.dat", "pot trawl", "pot", "crab pot", "fleet names: found more than 3; a name cannot have a space"),
        ("a.ctl", "72 ", "-20", "300", "Recruitment_ra-males: lower bound 300 is not below the upper bound 200"),
        ("a.ctl", "3 1 0", "3", "90", "male growth: transition type: expected one of 1, 2, 3, 4, 5, 6, 7, 8, 9, 10"),
        ("a.prj", "3", "3", "5", "tier: expected one of 3, 4, found 5"),
        ("gmacs.dat", "a.ctl", "a", "b", 'control file: there is no file "b.ctl"'),
    ],
)
def test_malformed_value_is_located_and_named(folder, name, start, old, new, message):
    line = edit(folder / name, start, lambda text: text.replace(old, new, 1))
    assert error(folder).startswith(f"{name}, line {line}: {message}")


@pytest.mark.parametrize(
    ("changes", "pattern"),
    [
        (mortality((P(1.4, 0, 1),)), r"a\.ctl, line \d+: M_base_male_mature: start value 1.4 is above .* from 0.5 "),
        (mortality((P(0, 0, 1, phase=-1),)), r"start value 0 is on its lower bound 0; as in ADMB, it is fixed at 0.5 "),
        (first("catches", years=range(2000, 2009)), r"a\.dat, line \d+: catch series 1: year 2000 is outside"),
        (first("indices", years=(2001, 2010)), r"a\.dat, line \d+: index 1: year 2010 is outside"),
        (first("compositions", years=(2001, 2009)), r"size composition 1: year 2009 is outside"),
        ({"lam": -1}, r"a\.ctl, line 25: a negative lambda counts both sexes .* by -1 and 2"),
        ({"ramp": (2000, 2004, 2006, 2008)}, r"the bias adjustment of 2002 \(0.5\) holds for all later years"),
        ({"growth_type": 1, "growth_rows": INCREMENTS, **HELD_FEMALES}, "females' growth data"),
        ({"r0": P(7)}, r"Log\(R0\) is estimated, but has no effect"),
    ],
)
def test_likely_mistake_is_warned_of(tmp_path, changes, pattern):
    (warning,) = read(Stock(**changes).write(tmp_path)).warnings
    assert re.search(pattern, warning)


def test_composition_of_zeros_is_warned_of_and_not_fitted(folder):
    count = len(read(folder).spec.data.compositions)
    line = edit(folder / "a.dat", "2006 1 3 2", lambda text: " ".join(text.split()[:8] + ["0"] * 6))
    source = read(folder)
    assert source.warnings == [f"a.dat, line {line}: size composition 3: every value of this row is zero"]
    assert len(source.spec.data.compositions) == count - 1


def test_pin_file_overrides_fixed_parameters_with_a_warning(tmp_path):
    Stock(sigma_r=P(-0.2, phase=-1)).load(tmp_path)
    Stock().write(tmp_path)
    (tmp_path / "values.par").rename(tmp_path / "gmacs.pin")
    model = gmacs.load(tmp_path)
    assert model.evaluate()["components"]["recruitment"] == pytest.approx(recorded()["recruitment sd"]["recruitment"])
    assert re.fullmatch(r"gmacs\.pin, line 8: overrides .* fixed parameters.*log\(SigmaR\)", *model.warnings)
