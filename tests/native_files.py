"""Native models on disk, for tests of the reader and the writer."""

import shutil

from gmacs.results.state import State
from stocks import EXAMPLES


def copied(folder, name="king_crab"):
    return shutil.copytree(EXAMPLES / name, folder / name)


def edit(path, change):
    """`change` takes the file's text to new text or bytes."""
    before = path.read_text(encoding="utf-8")
    after = change(before)
    assert after != before
    path.write_bytes(after if isinstance(after, bytes) else after.encode())


def replacing(old, new):
    return lambda text: text.replace(old, new, 1)


def at_start(model):
    return State(model._problem, model._problem.start)
