"""Files that look as if they were for a later GMACS than any that is known, and so are not missing anything."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from gmacs.errors import InputError, Place
from gmacs.formats.admb.stream import Misread, Stream, Tokens
from gmacs.formats.admb.versions import NEWEST, named_in

# Each new layout has added a flag, or a line of a few values. So many of those are tried before a failure.
_FEW_VALUES, _LINES_TRIED = 3, 30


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


def extra_line(tokens: Tokens, failure: Misread, read: Callable[[Stream], object]) -> Misread | None:
    """If the file has the layout that `read` takes but for one more short line, the error that says so."""
    starts = tokens.starts
    last = failure.place.line or 0
    short = [k for k, line in enumerate(tokens.lines) if line <= last and starts[k + 1] - starts[k] <= _FEW_VALUES]
    for k in reversed(short[-_LINES_TRIED:]):
        stream = Stream(tokens.without(k))
        try:
            read(stream)
        except Misread:
            continue
        if stream.ragged is None:
            place = Place(tokens.name, tokens.lines[k])
            problem = (
                f"the file can be read without this line, so it or one near it is in no layout up to GMACS {NEWEST}; "
                "the line is extra, or the file is for a newer version"
            )
            return Misread(place.say(problem), place=place)
    return None
