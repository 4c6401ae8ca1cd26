"""Files that look as if they were for a later GMACS than any that is known, and so are not missing anything."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from gmacs.errors import InputError, Place
from gmacs.formats.admb.stream import Misread, Stream, Tokens
from gmacs.formats.admb.versions import NEWEST, named_in

# Each new layout has added a flag, or a line of a few values. So many of those are tried before a failure.
_FEW_VALUES, _LINES_TRIED = 3, 30
_BLAMES_A_MISSING_VALUE = re.compile(r"; if a value is missing.*?\d+ to \d+|: a value above is missing or extra")


def newer_heading(files: Iterable[Tokens]) -> str | None:
    """What to say of the first comment that names a later version."""
    for tokens in files:
        for line, comment in tokens.headings:
            if (named := named_in(comment)) and named > NEWEST:
                return Place(tokens.name, line).say(f"is for GMACS {named}, which is newer than {NEWEST}")
    return None


def unknown_layout(heading: str, failure: Misread) -> InputError:
    place = failure.place
    return InputError(f"{heading}, the newest whose layout is known; {place.file} departs from it by line {place.line}")


def extra_line(
    tokens: Tokens, failure: Misread, read: Callable[[Stream], object], *, anywhere: bool = False
) -> Misread | None:
    """If the file has the layout that `read` takes but for one more short line, the error that says so.

    The line is before the failure, unless it can be `anywhere`, as where the length of a file shows its layout.
    """
    starts = tokens.starts
    last = failure.place.line or 0
    short = [k for k in range(len(tokens.lines)) if starts[k + 1] - starts[k] <= _FEW_VALUES]
    before = [k for k in short if tokens.lines[k] <= last]
    after = short[len(before) :][:_LINES_TRIED] if anywhere else []
    for k in [*reversed(before[-_LINES_TRIED:]), *after]:
        stream = Stream(tokens.without(k))
        try:
            read(stream)
        except InputError:
            continue
        if stream.ragged is None:
            place = Place(tokens.name, tokens.lines[k])
            problem = (
                "the file can be read without this line, so it or another short line may be extra, "
                f"or the file is for a GMACS newer than {NEWEST}"
            )
            # The failure is given too, as a wrong value can also be cured by leaving out a line.
            fault = _BLAMES_A_MISSING_VALUE.sub("", str(failure))
            message = f"{fault}; {problem}" if place.line == last else f"{place.say(problem)} (with it, {fault})"
            return Misread(message, place=place)
    return None
