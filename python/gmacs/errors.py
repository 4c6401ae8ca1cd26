"""What can be wrong with a model, and where."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

Key = tuple[str | int, ...]


class InputError(ValueError):
    """A model, a file or an argument is wrong. The message says where, and what was expected."""


class SpecError(InputError):
    """A fault at `key` in a model's specification; its reader adds the file and line."""

    def __init__(self, key: Key, message: str) -> None:
        super().__init__(key, message)
        self.key = key
        self.message = message

    def __str__(self) -> str:
        return f"{dotted(self.key)}: {self.message}" if self.key else self.message


class ChoiceWarning(SpecError):
    """A setting that works, but is known to mislead. A model read from ADMB's files is spared these."""


@dataclass(frozen=True)
class Place:
    """A line of a file, or a row of a sheet."""

    file: str
    line: int | None = None
    unit: str = "line"

    def say(self, message: str) -> str:
        return f"{self.file}{'' if self.line is None else f', {self.unit} {self.line}'}: {message}"

    def error(self, message: str) -> InputError:
        return InputError(self.say(message))


def dotted(key: Key) -> str:
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)[1:]


def not_one_of(word: str, choices: Iterable[str], what: str) -> str:
    """Say that `word` is unknown, with the nearest choice or, if there are few, all of them."""
    import difflib

    known = list(choices)
    folded = {choice.casefold(): choice for choice in known}
    near = [folded[each] for each in difflib.get_close_matches(word.casefold(), folded, n=1)]
    if near:
        return f'unknown {what} "{word}"; did you mean "{near[0]}"?'
    listed = f"; expected one of: {', '.join(known)}" if 0 < len(known) <= 40 else ""
    return f'unknown {what} "{word}"{listed}'
