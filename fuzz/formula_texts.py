"""Formulas, whole or damaged: each is evaluated, or refused with a line and column that lie in its text."""

import numpy as np

from choices import Choices
from gmacs.formulas import FormulaError, parse
from gmacs.formulas.library import DENSITIES, FUNCTIONS
from gmacs.formulas.signs import check_signs

ATOMS = ("a", "b.c[1999]", "`d e`", "lambda", "é", "0", "1", "2", "0.5", "1e300", "pi")
OPERATORS = ("+", "-", "*", "/", "^", "**")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
DAMAGE = (
    *"()[]{}`'\",.:;=!&|^*-+<>#@\\\n\t\0 _0e",
    *("not ", " and ", " if ", " in ", "TRUE", "log = ", "()", "**", "\N{MINUS SIGN}", "\N{ARABIC-INDIC DIGIT ONE}"),
    "\ud800",
)


def condition(choices: Choices, depth: int) -> str:
    text = f"{expression(choices, depth)} {choices.one_of(COMPARISONS)} {expression(choices, depth)}"
    if depth and choices.rarely():
        return f"not {text} {choices.one_of(('and', 'or', '&', '||'))} {condition(choices, depth - 1)}"
    return text


def expression(choices: Choices, depth: int) -> str:
    kind = choices.below(6) if depth else 0
    if kind == 0:
        return choices.one_of(ATOMS)
    if kind == 1:
        return f"-({expression(choices, depth - 1)})"
    if kind == 2:
        return f"{expression(choices, depth - 1)} {choices.one_of(OPERATORS)} {expression(choices, depth - 1)}"
    name = "where" if kind == 3 else choices.one_of(list(FUNCTIONS))
    function, arguments = FUNCTIONS[name], []
    for key in function.names:
        value = condition(choices, depth - 1) if key == "condition" else expression(choices, depth - 1)
        arguments.append(value if key in function.positional else f"{key} = {value}")
    if name in DENSITIES:
        arguments.append(f"log = {choices.one_of(('TRUE', 'FALSE'))}")
    return f"{name}({', '.join(arguments)})"


def damaged(text: str, choices: Choices) -> str:
    start = choices.below(len(text) + 1)
    end = start + choices.below(4)
    piece = choices.one_of((choices.one_of(DAMAGE), text[start:end], choices.raw(2).decode("latin-1"), ""))
    return text[:start] + piece * (choices.below(3000) if choices.rarely() else 1) + text[end:]


def exercise(data: bytes) -> str:
    # The damage has bytes of its own, which a long formula cannot use up.
    damage, whole = Choices(data[:24]), expression(Choices(data[24:]), 4)
    text = whole
    for _ in range(damage.below(3)):
        text = damaged(text, damage)
    try:
        formula = parse(text, sums=True)
    except FormulaError as error:
        assert text != whole or "limit" in error.reason, f"{text}: {error}"
        assert 1 <= error.column <= len(text.split("\n")[error.line - 1]) + 1
        return "refused"
    values = {name: np.array([-1.5, 0, 2]) + k for k, name in enumerate(formula.names)}
    assert len(formula.evaluate(values)) in (1, 3)
    try:
        check_signs(formula)
        formula.require_one_number(formula.names)
    except FormulaError:
        return "evaluated"
    assert len(formula.evaluate(values)) == 1
    return "evaluated"
