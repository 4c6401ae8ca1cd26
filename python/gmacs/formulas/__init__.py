"""The language in which users write their own equations. docs/formulas.md describes it.

    formula = parse("1 / (1 + exp(-(size - middle) / width))")
    formula.names                                  # ("size", "middle", "width")
    formula.require_known(["size", "middle", "width"])
    formula.steps()                                # the record that cpp/gmacs/math/formula.hpp evaluates
    formula.evaluate({"size": [90, 110], "middle": 100, "width": 10})

Text is only ever parsed into a tree of our own. Nothing in it is run as Python.
"""

from gmacs.formulas.expressions import FormulaError
from gmacs.formulas.formula import Formula, parse
from gmacs.formulas.tracing import functions, trace

__all__ = ["Formula", "FormulaError", "functions", "parse", "trace"]
