"""gmacs.dat: the names of the other files, and how to run."""

from __future__ import annotations

from dataclasses import dataclass

from gmacs.errors import Place
from gmacs.formats.admb.stream import END_MARK, TOO_OLD, Stream, Tokens

VARIANCES = ("reference points", "recruits", "spawning biomass", "mean F", "dynamic B0")
_FEWEST_CONTROLS = 14  # with the end-of-file mark


@dataclass
class Starter:
    files: list[tuple[str, Place]]
    weight_unit: str
    numbers_unit: str
    stock: str
    jitter: int
    jitter_sd: float
    jitter_from_pin: bool
    variances: dict[str, bool]
    peel: int
    peel_place: Place
    last_phase: int
    most_evaluations: int
    reference_points: bool


def read_starter(tokens: Tokens) -> Starter:
    stream = Stream(tokens)
    files = [(stream.word(f"{kind} file"), stream.place()) for kind in ("data", "control", "projection")]
    if not stream.remaining:
        raise stream.fail(
            "weight unit", f"the file ends after the names of the other files, {TOO_OLD}", stream.position - 1
        )
    names = []
    for what in ("weight unit", "numbers unit", "stock name"):
        stream.refuse_old("[0-3]", what, "a unit or the stock's name is missing")
        names.append(stream.word(what))
    weight_unit, numbers_unit, stock = names
    if tokens.words[-1] == str(END_MARK) and stream.remaining < _FEWEST_CONTROLS:
        problem = f"found {stream.remaining - 1} after the stock's name, expected at least {_FEWEST_CONTROLS - 1}"
        raise stream.fail("run controls", f"{problem}; some are missing, {TOO_OLD}", stream.position)
    rest = tokens.words[stream.position :]
    three_jitter_values = rest[14:15] == [str(END_MARK)] and rest[13] != str(END_MARK)
    stream.aligned = stream.position
    jitter = stream.choice("jitter", (0, 1, 2, 3))
    from_pin = stream.flag("jitter from the pin file") if three_jitter_values else False
    starter = Starter(
        files,
        weight_unit,
        numbers_unit,
        stock,
        jitter=jitter,
        jitter_sd=stream.number("jitter standard deviation", 0),
        jitter_from_pin=from_pin,
        variances={name: stream.flag(f"variances of {name}") for name in VARIANCES},
        peel=stream.integer("retrospective years", 0, 1000),
        peel_place=stream.place(),
        last_phase=stream.integer("maximum phase"),
        most_evaluations=stream.integer("maximum function calls"),
        reference_points=bool(stream.integer("calculate reference points")),
    )
    stream.flag("use pin file")  # ADMB uses a gmacs.pin whatever this says
    stream.integer("verbose flag")
    stream.end()
    return starter
