"""gmacs.dat: the names of the other files, how to run, and from GMACS 3.00.01 the dimensions."""

from __future__ import annotations

from dataclasses import dataclass

from gmacs.errors import Place
from gmacs.formats.admb.dimensions import Dimensions
from gmacs.formats.admb.newer import extra_line
from gmacs.formats.admb.stream import END_MARK, TOO_OLD, Misread, Stream, Tokens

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
    evaluations_place: Place
    reference_points: bool
    three_jitter_values: bool
    # From GMACS 3.00.01 these two are here, and not in the data and projection files.
    dimensions: Dimensions | None = None
    projection_years: int | None = None


def read_starter(tokens: Tokens) -> Starter:
    try:
        return _in_its_layout(Stream(tokens))
    except Misread as failure:
        raise extra_line(tokens, failure, _in_its_layout, anywhere=True) or failure from None


def _in_its_layout(stream: Stream) -> Starter:
    return _with_dimensions(stream) if _has_dimensions(stream.tokens) else _without_dimensions(stream)


def _has_dimensions(tokens: Tokens) -> bool:
    """Four names and then the years, where older files have six names."""
    words = tokens.words
    years = [int(word) for word in words[4:6] if word.isdecimal() and len(word) < 5]
    return len(years) == 2 and years[0] <= years[1] and not words[3].isdecimal()


def _file_names(stream: Stream) -> list[tuple[str, Place]]:
    return [(stream.word(f"{kind} file"), stream.place()) for kind in ("data", "control", "projection")]


def _with_dimensions(stream: Stream) -> Starter:
    stock, files = stream.word("stock name"), _file_names(stream)
    dimensions = Dimensions(stream, in_starter=True)
    weight_unit, numbers_unit = stream.word("weight unit"), stream.word("numbers unit")
    last_phase, most_evaluations = stream.integer("maximum phase"), stream.integer("maximum function calls")
    evaluations_place = stream.place()
    stream.flag("use pin file")
    stream.integer("verbose flag")
    peel, peel_place = stream.integer("retrospective years", 0, 1000), stream.place()
    projection_years = stream.integer("years to project", 0, 1000)
    evaluates_strategy, strategy_place = stream.flag("strategy evaluation"), stream.place()
    stream.word("strategy evaluation file")
    starter = Starter(
        files,
        weight_unit,
        numbers_unit,
        stock,
        jitter=stream.choice("jitter", (0, 1, 2, 3)),
        jitter_from_pin=stream.flag("jitter from the pin file"),
        jitter_sd=stream.number("jitter standard deviation", 0),
        reference_points=bool(stream.integer("calculate reference points")),
        variances={name: stream.flag(f"variances of {name}") for name in VARIANCES},
        peel=peel,
        peel_place=peel_place,
        last_phase=last_phase,
        most_evaluations=most_evaluations,
        evaluations_place=evaluations_place,
        three_jitter_values=True,
        dimensions=dimensions,
        projection_years=projection_years,
    )
    stream.end()
    if evaluates_strategy:
        raise strategy_place.error("strategy evaluation: ADMB's is not supported; set this to 0 to run the assessment")
    return starter


def _without_dimensions(stream: Stream) -> Starter:
    tokens, files = stream.tokens, _file_names(stream)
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
        evaluations_place=stream.place(),
        reference_points=bool(stream.integer("calculate reference points")),
        three_jitter_values=three_jitter_values,
    )
    stream.flag("use pin file")  # ADMB uses a gmacs.pin whatever this says
    stream.integer("verbose flag")
    stream.end()
    return starter
