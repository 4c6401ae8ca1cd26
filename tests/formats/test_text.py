import codecs
import hashlib
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gmacs import InputError
from gmacs.errors import Place
from gmacs.formats.text import Inputs, decode, locate

TEXT = "fleet,value\npêche côtière,1.5\n“trawl” €,2\n"
MARKS = {
    "utf-8": codecs.BOM_UTF8,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
}


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(mark, name) for name, mark in MARKS.items()]
    + [(b"", name) for name in ("utf-8", "cp1252", "utf-16-le", "utf-16-be")],
)
def test_every_encoding_and_line_ending_gives_the_same_text(mark, encoding, newline):
    assert decode(mark + TEXT.replace("\n", newline).encode(encoding), "a.csv") == TEXT


def test_a_windows_byte_does_not_spoil_the_accents_of_a_utf8_file():
    assert decode("pêche ".encode() + "pêche".encode("cp1252"), "a.csv") == "pêche pêche"


def test_marks_and_padding_that_editors_leave_are_dropped():
    assert decode(codecs.BOM_UTF8 + b"a\n" + codecs.BOM_UTF8 + b"b\n\x1a", "a.csv") == "a\nb\n"
    assert decode(TEXT.encode() + b"\0\0", "a.csv") == TEXT


def test_a_million_blank_lines_are_kept():
    assert decode(b"\r" * 10**6, "a.csv") == "\n" * 10**6


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"PK\x03\x04\x14\x00[Content_Types].xml", "is not a text file"),
        (TEXT.encode("utf-16")[:-1], "is not whole UTF-16"),
    ],
)
def test_what_is_not_text_is_refused(raw, message):
    with pytest.raises(InputError, match=f"a.csv: {message}"):
        decode(raw, "a.csv")


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.sampled_from([b"", *MARKS.values()]), st.binary())
def test_any_bytes_are_clean_text_or_refused(mark, raw):
    try:
        text = decode(mark + raw, "a.csv")
    except InputError:
        return
    assert not {"\0", "\r", "\ufeff"} & set(text)
    assert text.encode().decode() == text


def test_files_are_found_as_windows_would_find_them(tmp_path):
    (tmp_path / "Data").mkdir()
    file = tmp_path / "Data" / "Catch.CSV"
    file.touch()
    assert locate(tmp_path, "data\\catch.csv").samefile(file)
    assert [locate(tmp_path, name) for name in ("data", "absent.csv", "a\0b", "x" * 5000, "")] == [None] * 5


def test_reading_records_the_hash_of_the_bytes(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"a\r\n")
    inputs = Inputs(tmp_path)
    assert inputs.named("a.csv", "catch", Place("model.toml")) == ("a.csv", "a\n")
    assert inputs.hashes == {(tmp_path / "a.csv").resolve(): hashlib.sha256(b"a\r\n").hexdigest()}


@pytest.mark.parametrize("name", ["absent", ".", "a\0b", "x" * 5000], ids=["absent", "folder", "null", "long"])
def test_what_cannot_be_read_is_bad_input(tmp_path, name):
    with pytest.raises(InputError):
        Inputs(tmp_path).read(tmp_path / name)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes here")
def test_a_pipe_is_refused_instead_of_waited_for(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(InputError, match="is not a file"):
        Inputs(tmp_path).read(tmp_path / "pipe")
