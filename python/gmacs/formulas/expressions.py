"""A formula as a tree. Each node knows `at`, the position in the text where it starts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from gmacs.errors import InputError

# Past these a formula is refused. Each operator and each function is one level of nesting.
MOST_CHARACTERS = 5000
MOST_NESTING = 100


class FormulaError(InputError):
    """A fault at a line and column of a formula's text, each counted from one."""

    def __init__(self, text: str, at: int, reason: str) -> None:
        super().__init__(text, at, reason)
        self.reason = reason
        self.line = text.count("\n", 0, at) + 1
        self.column = at - text.rfind("\n", 0, at)

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column} of the formula: {self.reason}"


class Number(NamedTuple):
    value: float
    at: int


class Name(NamedTuple):
    name: str
    at: int


class Call(NamedTuple):
    """An operator, by its symbol, or a function with all of its arguments in order."""

    function: str
    arguments: tuple[Expression, ...]
    at: int


Expression = Number | Name | Call


def walk(expression: Expression) -> Iterator[Expression]:
    """Every node, each before its arguments."""
    waiting = [expression]
    while waiting:
        yield (node := waiting.pop())
        if isinstance(node, Call):
            waiting += reversed(node.arguments)
