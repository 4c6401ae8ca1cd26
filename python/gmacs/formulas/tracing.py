"""A Python function of numpy operations as a formula's text: it is called once, on symbols in place of numbers."""

from __future__ import annotations

import inspect
import math
import numbers
import re
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from gmacs.errors import InputError
from gmacs.formulas.expressions import MOST_CHARACTERS
from gmacs.formulas.library import ELEMENTARY, FUNCTIONS
from gmacs.formulas.tokens import PLAIN_NAME, WORDS

# How tightly each operator binds. A name, a number or a call binds tightest.
_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(9)
_BINDING = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*/", _PRODUCT),
    "^": _POWER,
}
_BRANCH = (
    "a function cannot branch on a value, since it is traced once for all values: "
    "use np.where(condition, yes, no), np.minimum or np.maximum, and & | ~ for and, or, not"
)


def _operator(symbol: str, *, reflected: bool = False) -> Callable[[Any, Any], Symbol]:
    def apply(first: Any, second: Any) -> Symbol:
        left, right = map(_symbol, (second, first) if reflected else (first, second))
        binding = _BINDING[symbol]
        # Powers group from the right and comparisons not at all; the others group from the left.
        left_text = left.within(binding + (binding in (_POWER, _COMPARISON)))
        right_text = right.within(binding + (binding != _POWER))
        return Symbol(f"{left_text}^{right_text}" if symbol == "^" else f"{left_text} {symbol} {right_text}", binding)

    return apply


class Symbol:
    """Stands for a value, and holds the text that computes it."""

    def __init__(self, text: str, binding: int = _ATOM) -> None:
        if len(text) > MOST_CHARACTERS:
            raise InputError(f"as a formula, the function has over {MOST_CHARACTERS:,} characters, which is the limit")
        self.text, self.binding = text, binding

    def within(self, binding: int) -> str:
        return self.text if self.binding >= binding else f"({self.text})"

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __pow__, __rpow__ = _operator("^"), _operator("^", reflected=True)
    __lt__, __le__, __gt__, __ge__ = _operator("<"), _operator("<="), _operator(">"), _operator(">=")
    __eq__, __ne__ = _operator("=="), _operator("!=")  # type: ignore[assignment]
    __and__, __or__ = _operator("and"), _operator("or")
    __hash__ = None  # type: ignore[assignment]

    def __neg__(self) -> Symbol:
        return Symbol(f"-{self.within(_SIGN)}", _SIGN)

    def __pos__(self) -> Symbol:
        return self

    def __invert__(self) -> Symbol:
        return Symbol(f"not {self.within(_NOT)}", _NOT)

    def __abs__(self) -> Symbol:
        return call("abs", self)

    def sum(self) -> Symbol:
        return call("sum", self)

    def __bool__(self) -> NoReturn:
        raise InputError(_BRANCH)

    def __float__(self) -> NoReturn:
        raise InputError("a traced value is not a plain number: use numpy's functions, as np.exp for math.exp")

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError("a traced value cannot go in an array, or to scipy.stats: use gmacs.formulas.functions")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return _from_numpy(ufunc.__name__ if method == "__call__" else f"{ufunc.__name__}.{method}", inputs, options)

    def __array_function__(self, function: Any, _: Any, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
        return _from_numpy(function.__name__, inputs, options)


def _symbol(value: Any) -> Symbol:
    if isinstance(value, Symbol):
        return value
    # numpy hands over the number in np.float64(1) < x as an array without dimensions.
    number = value.item() if isinstance(value, np.ndarray | np.generic) and not value.ndim else value
    if not isinstance(number, numbers.Real) or math.isnan(number):
        found = "NaN" if isinstance(number, float) else type(number).__name__
        raise InputError(f"expected a number, or a value computed from the function's arguments; found {found}")
    if math.copysign(1, number) < 0:
        return -_symbol(-number)
    return Symbol("1 / 0", _PRODUCT) if math.isinf(number) else Symbol(repr(float(number)).removesuffix(".0"))


def call(function: str, *arguments: Any, **named: Any) -> Symbol:
    def text(value: Any) -> str:
        return str(value).upper() if isinstance(value, bool) else _symbol(value).text

    # `lambda` cannot be a keyword in Python, so it is written lambda_.
    texts = [*map(text, arguments), *(f"{name.rstrip('_')} = {text(value)}" for name, value in named.items())]
    return Symbol(f"{function}({', '.join(texts)})")


def _calling(function: str) -> Callable[..., Symbol]:
    return lambda *arguments, **named: call(function, *arguments, **named)


# By the names that numpy and scipy.special give them.
_OPERATORS = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "power": "^", "float_power": "^",
    "less": "<", "less_equal": "<=", "greater": ">", "greater_equal": ">=", "equal": "==", "not_equal": "!=",
    "logical_and": "and", "bitwise_and": "and", "logical_or": "or", "bitwise_or": "or",
}  # fmt: skip
_RENAMED = {
    "arcsin": "asin", "arccos": "acos", "arctan": "atan", "absolute": "abs", "fabs": "abs",
    "minimum": "min", "maximum": "max", "expit": "logistic", "gammaln": "lgamma", "betaln": "lbeta", "ndtr": "pnorm",
}  # fmt: skip
_NUMPY: dict[str, Callable[..., Any]] = {
    **{name: _operator(symbol) for name, symbol in _OPERATORS.items()},
    **{name: _calling(name) for name in (*ELEMENTARY, "log10", "logit", "xlogy", "where")},
    **{name: _calling(function) for name, function in _RENAMED.items()},
    "negative": Symbol.__neg__,
    "positive": Symbol.__pos__,
    "logical_not": Symbol.__invert__,
    "invert": Symbol.__invert__,
    "sum": Symbol.sum,
    "mean": _calling("mean"),
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "clip": lambda x, lower, upper: call("min", call("max", x, lower), upper),
    "gammainc": lambda shape, x: call("pgamma", x, shape),
}


def _from_numpy(name: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if name not in _NUMPY:
        raise InputError(f"a formula has no function like {name}; docs/formulas.md lists those that it has")
    if options:
        raise InputError(f"in a formula, {name} takes no {next(iter(options))}")
    return _NUMPY[name](*inputs)


class _Functions:
    """Every function of the language by its own name, for those that numpy lacks: `functions.dnorm(x, log=True)`."""

    def __getattr__(self, name: str) -> Callable[..., Symbol]:
        if name not in FUNCTIONS:
            raise AttributeError(f"a formula has no function {name}")
        return _calling(name)

    def __dir__(self) -> list[str]:
        return list(FUNCTIONS)


functions = _Functions()


def trace(function: Callable[..., Any]) -> str:
    """Each argument stands for the name that it has, or for the name that is its default. A number stays as it is."""
    try:
        by_position, by_name = [], {}
        for name, argument in inspect.signature(function).parameters.items():
            if argument.kind in (argument.VAR_POSITIONAL, argument.VAR_KEYWORD):
                raise InputError(f"each of the function's arguments needs a name of its own, unlike {argument}")
            default = name if argument.default is argument.empty else argument.default
            value = _named(default) if isinstance(default, str) else default
            if argument.kind is argument.KEYWORD_ONLY:
                by_name[name] = value
            else:
                by_position.append(value)
        return _symbol(function(*by_position, **by_name)).text
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the function cannot be traced: {type(error).__name__}: {error}") from error


def _named(name: str) -> Symbol:
    if "`" in name:
        raise InputError(f"a name cannot hold a backtick: {name}")
    return Symbol(name if re.fullmatch(PLAIN_NAME, name) and name not in (*WORDS, "pi", "if", "else") else f"`{name}`")
