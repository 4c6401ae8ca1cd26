"""A formula's text, rewritten so that Python's parser can find its structure.

Every name and number becomes the same placeholder, and is looked up afterwards by its position. So a name may have dots
and brackets, or be a word such as `lambda`, and none of Python's other syntax can be written at all.
"""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from gmacs.formulas.expressions import FormulaError, Name, Number

# One that needs no backticks, such as fleets.pot.selectivity[female].size_50.
PLAIN_NAME = r"[^\W\d]\w*(?:\.\w+|\[[^\[\]`\n]*\])*"
_TOKEN = re.compile(
    rf"""(?P<blank>\s+|\#[^\n]*)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<name>{PLAIN_NAME})
    |`(?P<quoted>[^`\n]+)`
    |(?P<operator>\*\*|[<>=!]=|&&?|\|\|?|[-+*/^<>(),=!])""",
    re.VERBOSE,
)
WORDS = ("and", "or", "not")
TRUTHS = {"TRUE": True, "True": True, "true": True, "FALSE": False, "False": False, "false": False}
_AS_PYTHON = {"^": "**", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_HINTS = {
    "[": "brackets belong to a name, as in deviations[1990]; group with ( )",
    "`": "a name in backticks must end with one, on the same line",
    '"': "a name with spaces goes in backticks, as in `indices.NMFS trawl.catchability`",
    "\N{MINUS SIGN}": "write a minus as -",
    "\N{EN DASH}": "write a minus as -",
    "\N{MULTIPLICATION SIGN}": "write a product with *",
}


@dataclass
class Masked:
    text: str = ""
    # For each character of `text`, the position of its token in the formula.
    positions: list[int] = field(default_factory=list)
    # What each placeholder stands for, by its position in `text`.
    atoms: dict[int, Name | Number] = field(default_factory=dict)

    def add(self, token: str, at: int) -> None:
        self.text += f"{token} "
        self.positions += [at] * (len(token) + 1)


def masked(text: str) -> Masked:
    result, at = Masked(), 0
    opened: list[int] = []
    after_value = False
    while at < len(text):
        if not (token := _TOKEN.match(text, at)):
            hint = f"; {_HINTS[text[at]]}" if text[at] in _HINTS else ""
            raise FormulaError(text, at, f"unexpected {text[at]!r}{hint}")
        word = token[0]
        if token["operator"] or word in WORDS:
            if word == "(":
                opened.append(at)
            elif word == ")" and not opened:
                raise FormulaError(text, at, 'this ")" closes nothing')
            elif word == ")":
                opened.pop()
            result.add(_AS_PYTHON.get(word, word), at)
            after_value = word == ")"
        elif not token["blank"]:
            if word in ("if", "else"):
                raise FormulaError(text, at, "write a choice as where(condition, yes, no)")
            if after_value:
                raise FormulaError(text, at, f"expected an operator, such as *, before {word!r}")
            result.atoms[len(result.text)] = _atom(text, token)
            result.add("x", at)
            after_value = True
        at = token.end()
    if opened:
        raise FormulaError(text, opened[-1], 'this "(" is never closed')
    return result


def _atom(text: str, token: re.Match[str]) -> Name | Number:
    if token["name"] == "pi":
        return Number(math.pi, token.start())
    if not token["number"]:
        return Name(token["name"] or token["quoted"], token.start())
    if math.isinf(value := float(token["number"])):
        raise FormulaError(text, token.start(), "this number is too large")
    return Number(value, token.start())
