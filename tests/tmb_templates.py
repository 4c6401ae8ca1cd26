"""Every template of examples/tmb as one library. Most of the minutes that a template takes to compile are TMB's own."""

import re
import runpy
from types import SimpleNamespace

import gmacs
from stocks import EXAMPLES

TMB = EXAMPLES / "tmb"
comparison = SimpleNamespace(**runpy.run_path(str(TMB / "comparison.py")))
_ENTRY = "Type objective_function<Type>::operator()()"


def joined(templates):
    """Each template's objective becomes a function, and the data's `template` names the one to run.

    A twin keeps its names to itself. The template that includes gmacs comes first, as it must precede TMB's headers.
    """
    parts, calls = [], []
    for path in sorted(templates, key=lambda path: path.stem != "assessment"):
        text, name = path.read_text(encoding="utf-8"), f"of_{path.stem}"
        assert text.count(_ENTRY) == 1, path
        text = text.replace(_ENTRY, f"Type {name}(objective_function<Type>* obj)")
        text = text.replace("getListElement(data,", "getListElement(obj->data,")
        includes, body = re.fullmatch(r"(?s)(.*#include [^\n]*\n)(.*)", text).groups()
        if parts:
            includes, body = includes.replace("#include <TMB.hpp>", ""), f"namespace in_{path.stem} {{{body}}}\n"
            name = f"in_{path.stem}::{name}"
        parts.append(f"{includes}#undef TMB_OBJECTIVE_PTR\n#define TMB_OBJECTIVE_PTR obj\n{body}")
        calls.append(f'  if (chosen == "{path.stem}") return {name}(this);\n')
    choice = '  const std::string chosen = CHAR(STRING_ELT(getListElement(data, "template"), 0));\n'
    return "".join([*parts, f"template <class Type>\n{_ENTRY} {{\n", choice, *calls, '  Rf_error("no such one");\n}\n'])


class Templates:
    def __init__(self, folder):
        self.library = folder / "templates.cpp"
        self.library.write_text(joined(TMB.rglob("*.cpp")), encoding="utf-8")
        # Compiling takes far longer than these fits do.
        comparison.run_script("compile.R", self.library, gmacs.get_include(), "-O1")

    def fit(self, name, data, folder, *options):
        """By fit.R, with the template that has this name."""
        named = folder / "named.R"
        named.write_text(f'source("{data.as_posix()}", chdir = TRUE)\nproblem$data$template <- "{name}"\n', "utf-8")
        return comparison.fit_with_tmb(self.library, named, folder / "results.txt", *options)
