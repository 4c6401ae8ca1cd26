"""Under R's LD_LIBRARY_PATH, the command and its workers still run on their own Python's library."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from gmacs.analyses.runner import Runner, Store
from gmacs.interpreter import own_library_first

LOADED = "next(line.split()[-1] for line in open('/proc/self/maps') if 'libpython' in line)"
pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or "libpython" not in Path("/proc/self/maps").read_text(),
    reason="this Python has no shared library",
)


@pytest.fixture
def own(tmp_path, monkeypatch):
    """Its library, while a copy of that comes first on the path."""
    library = Path(*sysconfig.get_config_vars("LIBDIR", "INSTSONAME")).resolve()
    shutil.copy(library, tmp_path / sysconfig.get_config_var("INSTSONAME"))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(tmp_path))
    return library


def test_the_command_starts_again(own):
    script = f"import atexit; atexit.register(lambda: print({LOADED})); from gmacs.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", script, "--version"], capture_output=True, text=True, check=True)
    version, library = done.stdout.splitlines()
    assert (version.split()[-1][0].isdigit(), Path(library)) == (True, own)


def test_workers_start_with_it(own):
    jobs = dict.fromkeys((1, 2), lambda: {"library": eval(LOADED)})
    assert Runner(Store(None, ""), workers=2).run("job", jobs) == {k: {"library": str(own)} for k in jobs}


def test_a_path_without_another_library_is_left_alone(own, tmp_path, monkeypatch):
    for search in (str(tmp_path / "absent"), f"{own.parent}:{tmp_path}"):
        monkeypatch.setenv("LD_LIBRARY_PATH", search)
        assert own_library_first() == {}
