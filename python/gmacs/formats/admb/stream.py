"""A file as ADMB reads it, one stream of values, but remembering the line of each."""

from __future__ import annotations

import bisect
import copy
import math
import re
from collections.abc import Collection, Mapping
from typing import TypeVar

from gmacs.errors import InputError, Place
from gmacs.formats.admb.versions import NEWEST

T = TypeVar("T")
END_MARK = 9999
TOO_OLD = "as in files for GMACS before 2.20.14, which cannot be read until they are updated"


class Misread(InputError):
    """`progress` says how far the file made sense, to choose among the layouts that were tried."""

    def __init__(self, message: str, progress: float = 0, place: Place | None = None) -> None:
        super().__init__(message)
        self.progress = progress
        self.place = place or Place("")


class Tokens:
    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.words: list[str] = []
        self.starts: list[int] = []
        self.lines: list[int] = []
        # The comments that could name a version, with their lines.
        self.headings: list[tuple[int, str]] = []
        for number, line in enumerate(text.split("\n"), 1):
            values, comment, remark = line.partition("#")
            if "gmacs" in remark.lower():
                self.headings.append((number, remark))
            # A spreadsheet puts quotes round a comment that has a comma.
            if words := (values.removesuffix('"') if comment else values).split():
                self.starts.append(len(self.words))
                self.lines.append(number)
                self.words += words
        self.starts.append(len(self.words))

    def without(self, index: int) -> Tokens:
        """With one of its lines of values left out."""
        start, end = self.starts[index : index + 2]
        other = copy.copy(self)
        other.words = self.words[:start] + self.words[end:]
        other.starts = self.starts[:index] + [each - (end - start) for each in self.starts[index + 1 :]]
        other.lines = self.lines[:index] + self.lines[index + 1 :]
        return other


class Stream:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.position = 0
        self.warnings: list[str] = []
        # The first row that did not fill its lines: all that follows it may be shifted.
        self.ragged: tuple[int, str] | None = None
        # The end of the last row that filled its lines: nothing before it is missing.
        self.aligned = 0

    @property
    def remaining(self) -> int:
        return len(self.tokens.words) - self.position

    def _line_index(self, position: int) -> int:
        return min(bisect.bisect_right(self.tokens.starts, position), len(self.tokens.lines)) - 1

    def place(self, position: int | None = None) -> Place:
        """Of the last value read, unless another is given."""
        index = self._line_index(max(self.position - 1, 0) if position is None else position)
        return Place(self.tokens.name, self.tokens.lines[index] if index >= 0 else 1)

    def fail(self, what: str, problem: str, position: int | None = None) -> Misread:
        place = self.place(position)
        if self.ragged is None:
            since = self.place(self.aligned).line or 0
            doubt = self.aligned < self.position and since < (place.line or 0) and position is None
            hint = f"; if a value is missing, it is in lines {since} to {place.line}" if doubt else ""
            return Misread(place.say(f"{what}: {problem}{hint}"), self.position, place)
        start, message = self.ragged
        after = f"; the values after it are shifted, and line {place.line} fails ({what}: {problem})"
        return Misread(message + (after if place != self.place(start) else ""), start + 0.5, self.place(start))

    def next_is_number(self) -> bool:
        return not self.remaining or _is_number(self.tokens.words[self.position])

    def next_line_holds(self, count: int) -> bool:
        index = self._line_index(self.position)
        return self.tokens.starts[index : index + 2] == [self.position, self.position + count]

    def refuse_old(self, word: str, what: str, problem: str) -> None:
        """Stop if the next value is the one that an old layout has here."""
        if self.remaining and re.fullmatch(word, self.tokens.words[self.position], re.IGNORECASE):
            self.position += 1
            raise self.fail(what, f"{problem}, {TOO_OLD}", self.position - 1)

    def warn(self, message: str, place: Place | None = None) -> None:
        self.warnings.append((place or self.place()).say(message))

    def words(self, count: int, what: str) -> list[str]:
        if count > self.remaining:
            self.position += self.remaining
            if not self.tokens.words:
                raise self.fail(what, "the file has no values")
            if self.tokens.words[-1:] == [str(END_MARK)]:
                raise self.fail(what, f"the file ends too soon, as its {END_MARK} was read as another value")
            raise self.fail(what, "the file ends too soon", max(self.position - 1, 0))
        self.position += count
        return self.tokens.words[self.position - count : self.position]

    def word(self, what: str) -> str:
        return self.words(1, what)[0]

    def numbers(self, count: int, what: str) -> list[float]:
        words = self.words(count, what)
        try:
            numbers = list(map(float, words))
            if max(map(abs, numbers), default=0) < 1e100 and not math.isnan(sum(numbers)):
                return numbers
        except ValueError:
            pass
        k = next(k for k, word in enumerate(words) if not _is_number(word))
        hint = "; use a decimal point, and no separator for thousands" if "," in words[k] else ""
        raise self.fail(what, f'expected a number, found "{words[k][:40]}"{hint}', self.position - count + k)

    def number(self, what: str, least: float = -math.inf, most: float = math.inf) -> float:
        return self.within(self.numbers(1, what)[0], what, least, most)

    def within(self, number: float, what: str, least: float = -math.inf, most: float = math.inf) -> float:
        if not least <= number <= most:
            wanted = f"at least {least:g}" if most == math.inf else f"{least:g} to {most:g}"
            raise self.fail(what, f"expected {wanted}, found {number:g}")
        return number

    def whole(self, number: float, what: str, least: float = -1e9, most: float = 1e9) -> int:
        if number != int(number):
            raise self.fail(what, f"expected a whole number, found {number:g}")
        return int(self.within(number, what, least, most))

    def integer(self, what: str, least: float = -1e9, most: float = 1e9) -> int:
        return self.whole(self.number(what), what, least, most)

    def code(self, number: float, what: str, choices: Collection[int]) -> int:
        if number not in choices:
            raise self.fail(what, f"expected one of {', '.join(map(str, choices))}, found {number:g}")
        return int(number)

    def option(self, number: float, what: str, choices: Collection[int]) -> int:
        """A code from a list that later versions have added to."""
        if self.ragged is None and number - max(choices) in (1, 2, 3):
            problem = f"found {number:g}, but the last in GMACS {NEWEST} is {max(choices)}; a newer version may have it"
            raise self.fail(what, problem, self.position - 1)
        return self.code(number, what, choices)

    def choice(self, what: str, choices: Collection[int]) -> int:
        return self.code(self.number(what), what, choices)

    def flag(self, what: str) -> bool:
        return bool(self.choice(what, (0, 1)))

    def keyword(self, what: str, choices: Mapping[str, T]) -> T:
        word = self.word(what)
        for name, value in choices.items():
            if name.casefold() == word.casefold():
                return value
        raise self.fail(what, f'expected one of {", ".join(choices)}, found "{word[:40]}"')

    def row(self, count: int, what: str) -> list[float]:
        """Values that people write as one line, or wrap over several."""
        starts, first = self.tokens.starts, self.position
        index = self._line_index(first)
        if self.ragged is None and count and self.remaining and starts[index] == first:
            found = starts[index + 1] - first
            end = starts[min(bisect.bisect_left(starts, first + count), len(starts) - 1)]
            if found % count and (end != first + count or (found == count - 1 > 1)):
                plural = "" if found == 1 else "s"
                problem = f"found {found} value{plural}, expected {count}"
                if 1 < count < found and starts[index + 2 : index + 3] == [first + 2 * found]:
                    problem += f" (the next line has as many, so the file may be for a GMACS newer than {NEWEST})"
                self.ragged = first, self.place(first).say(f"{what}: {problem}")
            elif found > 1 and end == first + count:
                self.aligned = end
        return self.numbers(count, what)

    def integers(self, count: int, what: str, least: float = -1e9, most: float = 1e9) -> list[int]:
        return [self.whole(number, what, least, most) for number in self.row(count, what)]

    def codes(self, count: int, what: str, choices: Collection[int]) -> list[int]:
        return [self.code(number, what, choices) for number in self.row(count, what)]

    def count(self, what: str, most: int, least: int = 0) -> int:
        """A number of things to read, which the rest of the file must be long enough to hold."""
        count = self.integer(what, least, most)
        if count > self.remaining:
            raise self.fail(what, f"is {count}, but the file ends too soon for so many")
        return count

    def end(self) -> None:
        found = self.number("end-of-file mark")
        if found != END_MARK and self.ragged is None and str(END_MARK) in self.tokens.words[self.position :]:
            problem = f"expected {END_MARK}, found {found:g}: a value is extra, or the file is for a GMACS newer than"
            raise self.fail("end-of-file mark", f"{problem} {NEWEST}", self.position - 1)
        if found != END_MARK:
            raise self.fail(
                "end-of-file mark", f"expected {END_MARK}, found {found:g}: a value above is missing or extra"
            )
        if self.ragged:
            self.warnings.append(f"{self.ragged[1]}; read on from the next line, as ADMB does")


def _is_number(word: str) -> bool:
    try:
        return abs(float(word)) < 1e100
    except ValueError:
        return False
