"""Past a limit, either front door refuses the model without the memory or the time to build it."""

import json
import subprocess
import sys

import pytest
import tomlkit

from admb_folder import Stock
from gmacs.spec import limits
from models import bare, population

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory")

# Loads each folder with 150 MB more than the libraries themselves take.
SCRIPT = """
import json, resource, sys
from pathlib import Path
import gmacs

sound, *others = map(Path, sys.argv[1:])
for folder in sound.iterdir():
    gmacs.load(folder)
used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 150_000_000,) * 2)
messages = {}
for folder in others:
    try:
        messages[folder.name] = repr(gmacs.load(folder))
    except (gmacs.InputError, MemoryError) as error:
        messages[folder.name] = repr(error)
print(json.dumps(messages))
"""


def names(count):
    return [f"n{k}" for k in range(count)]


def seasons(count):
    return [{"name": name, "duration": 0} for name in names(count - 1)] + bare()["seasons"]


def fleets(count, **fleet):
    return dict.fromkeys(names(count), fleet)


def classes(count, **partitions):
    return {"size_breaks": list(range(1, count + 2)), **partitions}


YEARLY = {"start": 0.5, "deviations": {"sd": 1}}
NATIVE = {
    "years": ({"years": [1001, 2001]}, "1,001 years; the limit is 1,000"),
    "endless years": ({"years": [0, 10**15]}, "years"),
    "seasons": ({"seasons": seasons(53)}, "at most 52"),
    "size classes": ({"population": classes(501)}, "at most 501"),
    "fleets": ({"fleets": fleets(101)}, "at most 100"),
    "categories": ({"population": population(areas=names(200), shells=names(200))}, "40,000 categories"),
    "state": ({"population": classes(500, areas=names(11))}, "5,500 categories x size classes"),
    "cells": (
        {"years": [1001, 2000], "seasons": seasons(52), "population": classes(500, areas=names(10))},
        "260,000,000 years x seasons x categories x size classes",
    ),
    "exposures": (
        {"years": [1001, 2000], "seasons": seasons(52), "fleets": fleets(100)},
        "5,200,000 years x seasons x categories x fleets",
    ),
    "parameters": (
        {"years": [1001, 2000], "fleets": fleets(100, selectivity=YEARLY)},
        "over 10,000 parameters",
    ),
}
# The data file's first values: first and last year, seasons, fleets, sexes, shells, maturities, size classes.
ADMB = {
    "years": ("2001 3001 4 3 2 1 1 6", "last year: expected 2001 to 3000"),
    "seasons": ("2001 2008 1000000000 3 2 1 1 6", "number of seasons: expected 1 to 52"),
    "fleets": ("2001 2008 4 1000000000 2 1 1 6", "number of fleets: expected 1 to 100"),
    "categories": ("2001 2008 4 3 2 1000000000 1 6", "number of shell conditions: expected 1 to 2"),
    "size classes": ("2001 2008 4 3 2 1 1 1000000000", "number of size classes: expected 1 to 500"),
    "cells": ("1001 2000 52 3 2 2 2 500", "208,000,000 years x seasons x categories x size classes"),
    "exposures": ("1001 2000 52 100 2 1 1 6", "10,400,000 years x seasons x categories x fleets"),
}
EXPECTED = {
    **{f"native {name}": message for name, (_, message) in NATIVE.items()},
    **{f"admb {name}": message for name, (_, message) in ADMB.items()},
    "native rows": "more than 1,000,000 rows",
    "native file": "larger than the limit, 50,000,000 bytes",
    "admb file": "larger than the limit, 50,000,000 bytes",
}


def native(folder, **changes):
    folder.mkdir(parents=True)
    (folder / "model.toml").write_text(tomlkit.dumps({"format_version": 1} | bare(**changes)))
    return folder


def write_cases(root):
    native(root / "sound" / "native")
    Stock().write(root / "sound" / "admb")
    for name, (changes, _) in NATIVE.items():
        native(root / f"native {name}", **changes)
    for name, (dimensions, _) in ADMB.items():
        data = Stock().write(root / f"admb {name}") / "a.dat"
        data.write_text(f"{dimensions}\n{data.read_text().split(None, 8)[8]}")
    rows = "series,year,season,fleet,value,cv\n" + "a,2001,year,pot,1,1\n" * (limits.ROWS + 1)
    (native(root / "native rows", data={"catch": "catch.csv"}) / "catch.csv").write_text(rows)
    for path in (native(root / "native file") / "model.toml", Stock().write(root / "admb file") / "a.dat"):
        with path.open("r+b") as file:
            file.truncate(10 * limits.FILE_BYTES)


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    root = tmp_path_factory.mktemp("limits")
    write_cases(root)
    command = [sys.executable, "-c", SCRIPT, root / "sound", *(root / name for name in EXPECTED)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=120).stdout)


@pytest.mark.parametrize("case", EXPECTED)
def test_refused_under_a_memory_cap(messages, case):
    assert messages[case].startswith(("InputError", "Misread"))
    assert EXPECTED[case] in messages[case]
