"""Usage: run.py files|calls|formulas [ADMB_FOLDER...] [libFuzzer's flags]. See README.md."""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import atheris

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))
# The compiled module reports its own coverage; Python's matters only in the readers.
COVERED = {"files": "gmacs.formats.admb", "calls": "gmacs.core.loader", "formulas": "gmacs.formulas"}
DEFAULTS = ("-max_len=96", "-len_control=0", "-timeout=120", "-rss_limit_mb=4096", "-print_funcs=0")


def corpus(folder: Path) -> str:
    """From no corpus, the fuzzer would stay long near the empty input, which damages nothing."""
    folder.mkdir()
    for k in range(500):
        (folder / str(k)).write_bytes(os.urandom(96))
    return str(folder)


def main(target: str, arguments: list[str], scratch: Path) -> None:
    with atheris.instrument_imports(include=[COVERED[target]]):
        import damaged_files
        import formula_texts
        import gmacs.formats.admb.reader
        import seeds
        import wrong_calls

    flags = [each for each in arguments if each.startswith("-")]
    folders = seeds.admb_folders(scratch) + [Path(each) for each in arguments if each not in flags]
    if target == "files":
        exercise = partial(damaged_files.exercise, [damaged_files.files_in(folder) for folder in folders])
    elif target == "formulas":
        exercise = partial(formula_texts.exercise)
    else:
        exercise = partial(wrong_calls.exercise, seeds.native_models() * 20 + [gmacs.load(each) for each in folders])
    replayed = [each.removeprefix("-replay=") for each in flags if each.startswith("-replay=")]
    flags = [*DEFAULTS, *(each for each in flags if not each.startswith("-replay="))]
    atheris.Setup([sys.argv[0], *flags, *(replayed or [corpus(scratch / "corpus")])], exercise)
    atheris.Fuzz()


if __name__ == "__main__":
    if sys.argv[1:2] not in [[target] for target in COVERED]:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], sys.argv[2:], Path(folder))
