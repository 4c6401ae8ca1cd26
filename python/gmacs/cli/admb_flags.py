"""The ADMB executable's flags."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Literal, NamedTuple

from gmacs.errors import InputError, not_one_of

_LARGEST = 2**31 - 1
# R writes 100000 as 1e+05.
_NUMBER = re.compile(r"-?\d+(\.\d*)?([eE][+-]?\d+)?")


class Flag(NamedTuple):
    """`field` is what it sets, if anything. Without its value it means `default`, if that is allowed."""

    field: str | None
    takes: Literal["nothing", "number", "file"] = "nothing"
    default: int | str | None = None
    least: int = 0


FLAGS = {
    **dict.fromkeys(("-nohess", "-est"), Flag("no_hessian")),
    "-noest": Flag("no_estimation"),
    "-maxfn": Flag("evaluations_per_phase", "number"),
    **dict.fromkeys(("-stopAfterFnCall", "-maxFnCalls"), Flag("evaluations", "number", least=-1)),
    "-phase": Flag("first_phase", "number", least=1),
    **dict.fromkeys(("-ainp", "-apin", "-pin"), Flag("pin", "file", "gmacs.pin")),
    "-ind": Flag("starter", "file"),
    **dict.fromkeys(("-jitter", "-doJitter"), Flag("jitter_seed", "number", 0, -_LARGEST)),
    **dict.fromkeys(("-retro", "-doRetro"), Flag("peel", "number")),
    "-doPrjs": Flag("projection_years", "number"),
    "-mcmc": Flag("iterations", "number", 100_000, 1),
    "-mcsave": Flag("thinning", "number", least=1),
    **dict.fromkeys(("-mcseed", "-rseed_prj"), Flag("sampling_seed", "number")),
    "-mceval": Flag("evaluate_draws"),
    **dict.fromkeys(("-help", "-?"), Flag("help")),
    # These steer ADMB's printing, memory, optimiser or sampler, and change no result.
    **dict.fromkeys(("-nox", "-rs", "-nosdmcmc", "-mcdiag", "-mcnoscale"), Flag(None)),
    **dict.fromkeys(("-iprint", "-display", "-verbose", "-maxph", "-lmn", "-mcscale", "-mcrb"), Flag(None, "number")),
    **dict.fromkeys(("-gbs", "-cbs", "-ams", "-mno", "-mdl"), Flag(None, "number")),
    "-hess_step": Flag(None, "number", 1),
}
_ELSEWHERE = {
    **dict.fromkeys(("-sim", "-doSims", "-rseed_sim"), "use `gmacs simulate`"),
    **dict.fromkeys(("-doMSE", "-rseed_mse"), "ADMB's strategy evaluation is not run"),
    "-usePinForJtrs": "set the starter file's second jitter value to 1",
    "-binp": "binary parameter files are not read; give gmacs.par to -ainp",
    "-lprof": "use `gmacs profile`",
    "-crit": "every fit is held to the same, strict, gradient",
    **dict.fromkeys(("-nuts", "-rwm", "-hmc", "-mcr"), "-mcmc starts a new No-U-Turn chain; see also `gmacs mcmc`"),
}


@dataclass
class Request:
    starter: str = "gmacs.dat"
    pin: str | None = None
    no_hessian: bool = False
    no_estimation: bool = False
    evaluations_per_phase: int | None = None
    evaluations: int | None = None
    first_phase: int = 1
    jitter_seed: int | None = None
    peel: int | None = None
    projection_years: int | None = None
    iterations: int | None = None
    thinning: int | None = None
    sampling_seed: int = 1
    evaluate_draws: bool = False
    help: bool = False

    @property
    def draws(self) -> int:
        return self.iterations // self.thinning if self.iterations and self.thinning else 0


def parse(arguments: list[str]) -> Request:
    request, rest = Request(), list(arguments)
    given: dict[str, int | str] = {}
    while rest:
        name = rest.pop(0)
        if name in _ELSEWHERE:
            raise InputError(f"{name} is not supported: {_ELSEWHERE[name]}")
        if name not in FLAGS:
            raise InputError(f"{not_one_of(name, FLAGS, 'flag')}; `gmacs -help` lists ADMB's flags")
        flag = FLAGS[name]
        value = _value(name, flag, rest)
        if flag.field:
            if given.setdefault(flag.field, value) != value:
                raise InputError(f"{name}: {value} contradicts the {given[flag.field]} given before it")
            setattr(request, flag.field, value)
    if (request.iterations or request.thinning) and not request.draws:
        raise InputError("-mcmc N needs -mcsave K with K no more than N, or no draw would be saved")
    if (request.projection_years or 0) > 1000:
        raise InputError(f"-doPrjs: expected at most 1000 years, found {request.projection_years}")
    return request


def _value(name: str, flag: Flag, rest: list[str]) -> int | str:
    if flag.takes == "nothing":
        return True
    word = rest[0] if rest else "-"
    if word.startswith("-") and not _NUMBER.fullmatch(word):
        if flag.default is None:
            raise InputError(f"{name}: expected a {flag.takes} after it")
        return flag.default
    del rest[0]
    if flag.takes == "file":
        return word
    number = float(word) if _NUMBER.fullmatch(word) else math.nan
    if not (number.is_integer() and flag.least <= number < 1e15):
        raise InputError(f'{name}: expected a whole number of at least {flag.least}, found "{word}"')
    return int(number)


def usage() -> str:
    def listed(*, effective: bool) -> str:
        values = {"nothing": "", "number": " N", "file": " FILE"}
        return ", ".join(name + values[flag.takes] for name, flag in FLAGS.items() if bool(flag.field) == effective)

    return (
        "With ADMB's flags, gmacs does what ADMB GMACS would do in this folder. `gmacs --help` lists the commands.\n\n"
        f"As in ADMB: {listed(effective=True)}\n\nAccepted, with no effect on results: {listed(effective=False)}"
    )
