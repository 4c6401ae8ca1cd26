"""Copies of the input files, laid out for scripts that edit them and copy them over the originals."""

from __future__ import annotations

import bisect

from gmacs.formats.admb.assessment import Assessment
from gmacs.formats.admb.outputs.text import joined
from gmacs.formats.admb.starter import VARIANCES, Starter
from gmacs.formats.admb.stream import END_MARK, Tokens
from gmacs.formats.text import Inputs

CONTROL_ECHO = "gmacs_in.ctl"
# gmacsr reads every number on each line that has these words, and replaces the whole line.
LAMBDA_LABEL = "# Lambda for effective sample size"


def echoes(assessment: Assessment) -> dict[str, str]:
    """By name. They hold what the files say, whatever the flags override."""
    inputs, starter = Inputs(assessment.path.parent), assessment.starter
    data, control, projection = (inputs.named(name, "input file", place)[1] for name, place in starter.files)
    return {
        "gmacs_files_in.dat": _starter_echo(inputs.read(assessment.path), starter),
        "gmacs_in.dat": data,
        CONTROL_ECHO: _control_echo(control, assessment.translation.control.compositions.lambda_positions),
        "gmacs_in.prj": projection,
    }


def _starter_echo(text: str, starter: Starter) -> str:
    """gmacsr takes line 6 for the control file's name, and line 35 for the switch of the reference points.

    With two jitter values it takes line 33. Whichever it should not take is a comment, so that a script
    that expects the other layout makes a file that is refused, and does not change another setting unseen.
    """
    if starter.dimensions:
        return text
    words = iter(Tokens("", text).words)

    def headed(*labels: str) -> list[str]:
        return [line for label in labels for line in (f"# {label}", next(words))]

    def inline(*labels: str) -> list[str]:
        return [f"{next(words)} # {label}" for label in labels]

    return joined(
        [
            "# The starter file, as it was read",
            "#",
            *headed("Data file", "Control file", "Projection file", "Weight unit", "Numbers unit", "Stock name"),
            *headed("Jitter", *["Jitter from the pin file"] * starter.three_jitter_values, "Jitter sd"),
            *headed(*(f"Variances of {name}" for name in VARIANCES)),
            *inline("Retrospective years", "Maximum phase"),
            "#",
            *inline("Maximum number of function calls", "Calculate reference points (0=no)", "Use pin file", "Verbose"),
            str(END_MARK),
        ]
    )


def _control_echo(text: str, lambdas: range) -> str:
    """The user's own text and comments, with the compositions' lambdas alone on the one line that has the label."""
    tokens, lines = Tokens("", text), text.replace(LAMBDA_LABEL, LAMBDA_LABEL.lower()).split("\n")
    if not lambdas:
        return "\n".join(lines)
    first, last = (bisect.bisect_right(tokens.starts, position) - 1 for position in (lambdas[0], lambdas[-1]))
    replaced = slice(tokens.lines[first] - 1, tokens.lines[last])
    comments = ["".join(line.partition("#")[1:]).rstrip() for line in lines[replaced]]
    new = [
        " ".join(tokens.words[tokens.starts[first] : lambdas.start]),
        *(comment for comment in comments if comment != LAMBDA_LABEL.lower()),
        " ".join([*tokens.words[lambdas.start : lambdas.stop], LAMBDA_LABEL]),
        " ".join(tokens.words[lambdas.stop : tokens.starts[last + 1]]),
    ]
    lines[replaced] = filter(None, new)
    return "\n".join(lines)
