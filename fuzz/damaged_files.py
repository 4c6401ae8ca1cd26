"""The ADMB reader on damaged files: each is evaluated, or refused with an InputError."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import gmacs
from choices import Choices

WORDS = (
    b"0 1 2 3 4 5 6 7 8 9 10 11 12 20 -1 -2 -4 0.5 -0.5 1e-300 1e-9 100 999 9999 1e9 -1e9 1e99 -1e99 1e999 nan inf "
    b"1900 2000 2001 2008 2009 2100 NA 1,5 # x 1_0 \xff . .. / male female"
).split()


def files_in(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in sorted(folder.iterdir()) if path.is_file()}


def damaged(text: bytes, choose: Choices) -> bytes:
    lines = text.split(b"\n")
    filled = [k for k, line in enumerate(lines) if line.partition(b"#")[0].split()]
    if not filled:
        return choose.raw(8)
    k = choose.one_of(filled)
    words = lines[k].partition(b"#")[0].split()
    i = choose.below(len(words))
    # Most damage leaves the file's shape alone, so that it gets past the reader and into the model.
    match choose.below(24):
        case 1:
            del words[i]
        case 2:
            words.insert(i, choose.one_of(WORDS))
        case 3:
            words = []
        case 4:
            words *= 2
        case 5:
            del lines[k + 1 :], words[i:]
        case 6:
            words[i] = choose.raw(4)
        case 7 | 8:
            words[i] = choose.one_of(words)
        case 9:
            words = [choose.one_of(WORDS)] * len(words)
        case _:
            words[i] = choose.one_of(WORDS)
    lines[k] = b" ".join(words)
    return b"\n".join(lines)


def exercise(seeds: Sequence[dict[str, bytes]], data: bytes) -> str:
    """Whether the damaged model was "evaluated" or "refused"."""
    choose = Choices(data)
    files = dict(choose.one_of(seeds))
    for _ in range(1 + choose.below(3)):
        # The larger a file, the more often it is chosen.
        name = choose.one_of([name for name, text in files.items() for _ in range(1 + min(len(text) // 500, 5))])
        files[name] = damaged(files[name], choose)
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_bytes(text)
        try:
            gmacs.load(folder).evaluate()
        except gmacs.InputError:
            return "refused"
    return "evaluated"
