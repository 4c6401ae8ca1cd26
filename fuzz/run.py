"""Usage: run.py files|calls [ADMB_FOLDER...] [libFuzzer's flags]. See README.md."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import atheris

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))


def main(target: str, arguments: list[str], scratch: Path) -> None:
    # The compiled module reports its own coverage; Python's matters only in the reader.
    with atheris.instrument_imports(include=["gmacs.formats.admb" if target == "files" else "gmacs._native"]):
        import damaged_files
        import gmacs.formats.admb.reader
        import seeds
        import wrong_calls

    flags = [each for each in arguments if each.startswith("-")]
    folders = seeds.admb_folders(scratch) + [Path(each) for each in arguments if each not in flags]
    if target == "files":
        exercise = partial(damaged_files.exercise, [damaged_files.files_in(folder) for folder in folders])
    else:
        exercise = partial(wrong_calls.exercise, seeds.native_models() * 20 + [gmacs.load(each) for each in folders])
    # libFuzzer takes a file to run again as a plain argument.
    flags = [each.removeprefix("-replay=") for each in flags]
    atheris.Setup([sys.argv[0], "-max_len=96", "-len_control=0", "-timeout=30", *flags], exercise)
    atheris.Fuzz()


if __name__ == "__main__":
    if sys.argv[1:2] not in (["files"], ["calls"]):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], sys.argv[2:], Path(folder))
