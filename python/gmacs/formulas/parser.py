"""From a formula's text to its tree. Python's `ast` supplies the grammar and the precedence of operators."""

from __future__ import annotations

import ast
import itertools

from gmacs.errors import not_one_of
from gmacs.formulas.expressions import MOST_CHARACTERS, MOST_NESTING, Call, Expression, FormulaError, Name, Number
from gmacs.formulas.library import DENSITIES, FUNCTIONS, SYNONYMS
from gmacs.formulas.tokens import TRUTHS, masked

_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="}
_CONDITIONS = {*_COMPARISONS.values(), "and", "or", "not"}
_TOO_DEEP = f"operators and functions are nested more than {MOST_NESTING} deep, which is the limit"


def tree_of(text: str) -> Expression:
    if len(text) > MOST_CHARACTERS:
        raise FormulaError(text, MOST_CHARACTERS, f"it has over {MOST_CHARACTERS:,} characters, which is the limit")
    return _Parser(text).tree()


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.masked = masked(text)

    def error(self, at: int, reason: str) -> FormulaError:
        return FormulaError(self.text, at, reason)

    def tree(self) -> Expression:
        if not self.masked.text:
            raise self.error(0, "it is empty")
        try:
            body = ast.parse(self.masked.text, mode="eval").body
        except (RecursionError, MemoryError):
            raise self.error(0, _TOO_DEEP) from None
        except SyntaxError as error:
            raise self._syntax_error(error) from None
        tree = self.expression(body, 0)
        # A run of `and`, or the arguments of `max`, nests in our tree though not in Python's.
        level: list[Expression] = [tree]
        for _ in range(MOST_NESTING + 1):
            level = [each for node in level if isinstance(node, Call) for each in node.arguments]
        if level:
            raise self.error(level[0].at, _TOO_DEEP)
        return tree

    def _syntax_error(self, error: SyntaxError) -> FormulaError:
        offset = (error.offset or 0) - 1
        if not 0 <= offset < len(self.masked.text) - 1:
            return self.error(len(self.text.rstrip()), "it ends too soon")
        at, token = self.masked.positions[offset], self.masked.text[offset:].split()[0]
        if "too many nested" in error.msg:
            return self.error(at, _TOO_DEEP)
        if "follows keyword" in error.msg:
            return self.error(at, "arguments given by name go after the others")
        if token == "=" or "assignment" in error.msg:
            return self.error(at, 'a formula has no "name =" before it; to compare, write ==')
        return self.error(at, f"unexpected {self.text[at:].split()[0][:20]!r}")

    def expression(self, node: ast.expr, depth: int) -> Expression:
        at = self.masked.positions[node.col_offset]
        if depth > MOST_NESTING:
            raise self.error(at, _TOO_DEEP)
        depth += 1
        match node:
            case ast.Name():
                atom = self.masked.atoms[node.col_offset]
                if isinstance(atom, Name) and atom.name in TRUTHS:
                    raise self.error(at, f"{atom.name} is only for a density's log = {atom.name}")
                return atom
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                operands = self.expression(left, depth), self.expression(right, depth)
                return Call(_ARITHMETIC[type(operator)], operands, at)
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.expression(operand, depth)
            case ast.UnaryOp(ast.USub(), operand):
                return Call("negate", (self.expression(operand, depth),), at)
            case ast.UnaryOp(ast.Not(), operand):
                return Call("not", (self._condition(self.expression(operand, depth)),), at)
            case ast.BoolOp(operator, values):
                conditions = [self._condition(self.expression(each, depth)) for each in values]
                return _joined("and" if isinstance(operator, ast.And) else "or", conditions, at)
            case ast.Compare(left, operators, others):
                return self._comparison([self.expression(each, depth) for each in (left, *others)], operators, at)
            case ast.Call(ast.Name() as callee) if isinstance(name := self.masked.atoms[callee.col_offset], Name):
                return self._call(name.name, node, depth, at)
            case ast.Call():
                raise self.error(at, 'expected an operator, such as *, between this and the "(" after it')
            case ast.Tuple():
                raise self.error(at, "expected one value; a comma only separates a function's arguments")
        raise self.error(at, "expected a number, a name or a function")

    def _comparison(self, sides: list[Expression], operators: list[ast.cmpop], at: int) -> Expression:
        """a < b < c is a < b and b < c."""
        for side in sides[1:-1]:
            # It is read twice, so comparisons within it would double the work at each level.
            if not isinstance(side, Name | Number):
                raise self.error(side.at, "only a name can stand between two comparisons; join them with and")
        pairs = zip(operators, itertools.pairwise(sides), strict=True)
        return _joined("and", [Call(_COMPARISONS[type(each)], pair, at) for each, pair in pairs], at)

    def _condition(self, expression: Expression) -> Expression:
        if not (isinstance(expression, Call) and expression.function in _CONDITIONS):
            raise self.error(expression.at, "expected a comparison, such as size > 95")
        return expression

    def _call(self, written: str, node: ast.Call, depth: int, at: int) -> Expression:
        name = SYNONYMS.get(written, written)
        if name not in FUNCTIONS:
            plain = name.rpartition(".")[2]
            raise self.error(at, not_one_of(name, [plain] if plain in FUNCTIONS else FUNCTIONS, "function"))
        if name in ("min", "max"):
            if len(node.args) < 2 or node.keywords:
                raise self.error(at, f"{written} takes two or more values, and compares them element by element")
            return _joined(name, [self.expression(each, depth) for each in node.args], at)
        function, given = FUNCTIONS[name], self._arguments(name, node, at)
        of_log = self._of_log(name, given.pop("log", None), at) if name in DENSITIES else None
        arguments: dict[str, Expression] = {key: Number(value, at) for key, value in function.defaults.items()}
        for key, value in given.items():
            arguments[key] = self.expression(value, depth)
        if "scale" in given and "rate" in function.names:
            arguments["rate"] = Call("/", (Number(1, at), arguments["scale"]), at)
        if missing := [key for key in function.names if key not in arguments]:
            raise self.error(at, f"{written} needs its argument {missing[0]}")
        if name == "where":
            self._condition(arguments["condition"])
        call = Call(name, tuple(arguments[key] for key in function.names), at)
        return Call("exp", (call,), at) if of_log is False else call

    def _arguments(self, name: str, node: ast.Call, at: int) -> dict[str, ast.expr]:
        function = FUNCTIONS[name]
        positional, known = function.positional, function.names
        if name in ("dgamma", "pgamma"):
            known.append("scale")
        by_name = " or ".join(f"{key} =" for key in known[len(positional) :])
        if name in DENSITIES:
            known.append("log")
            positional = positional if by_name else known
        if len(node.args) > len(positional):
            rest = f", and then {by_name} by name" if by_name else ""
            raise self.error(at, f"too many arguments: {name} takes {', '.join(positional)}{rest}")
        given = dict(zip(positional, node.args, strict=False))
        for keyword in node.keywords:
            key = self.masked.atoms.get(keyword.col_offset)
            if not isinstance(key, Name):
                raise self.error(self.masked.positions[keyword.col_offset], "expected the name of an argument")
            if key.name not in known:
                raise self.error(key.at, not_one_of(key.name, known, f"argument of {name}"))
            if key.name in given or {key.name, *given} >= {"rate", "scale"}:
                raise self.error(key.at, "this argument is already given")
            given[key.name] = keyword.value
        return given

    def _of_log(self, name: str, node: ast.expr | None, at: int) -> bool:
        """There is no default: with either one, some would get the other without knowing."""
        truth = self.masked.atoms[node.col_offset] if isinstance(node, ast.Name) else None
        if not (isinstance(truth, Name) and truth.name in TRUTHS):
            raise self.error(at, f"{name} needs log = TRUE for the log density, or log = FALSE for the density itself")
        return TRUTHS[truth.name]


def _joined(function: str, operands: list[Expression], at: int) -> Expression:
    joined = operands[0]
    for operand in operands[1:]:
        joined = Call(function, (joined, operand), at)
    return joined
