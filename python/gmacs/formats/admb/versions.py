"""The versions of ADMB GMACS, and the equations in which they differ."""

from __future__ import annotations

import re
from typing import NamedTuple

from gmacs.errors import InputError

_NUMBER = r"(\d{1,3})\.(\d{1,3})\.(\d{1,3})([a-z]?)"


class Version(NamedTuple):
    major: int
    minor: int
    patch: int
    letter: str = ""

    def __str__(self) -> str:
        return f"{self.major}.{self.minor:02}.{self.patch:02}{self.letter}"


def version(text: object, option: str = "version") -> Version:
    found = re.fullmatch(_NUMBER, str(text))
    if found is None:
        raise InputError(f'{option}: expected a version of ADMB GMACS such as 2.20.17, found "{text}"')
    return Version(int(found[1]), int(found[2]), int(found[3]), found[4])


def named_in(comment: str) -> Version | None:
    """The version in a heading such as "GMACS Version 3.00.01"."""
    found = re.search(rf"gmacs\b[\w :]{{0,40}}?(?<![\d.])({_NUMBER})(?![\d.]*\d)", comment.lower())
    return version(found[1]) if found else None


_PATCHES = "34 34a 34b 34c 35 35a 35b 35c 36 37 37a 37c 38 39 40 41 42 43 44 45 45a 45b"
# Those whose equations are computed, in order.
VERSIONS = (*(version(f"2.20.{patch}") for patch in _PATCHES.split()), version("3.00.01"))
OLDEST, NEWEST = version("2.20.14"), VERSIONS[-1]
# Files for it, and for all before it, are computed with its equations.
USUAL = VERSIONS[0]


def span(first: Version, last: Version) -> str:
    return str(first) if first == last else f"{first} to {last}"


class Equations(NamedTuple):
    """All that one version computes otherwise than another."""

    logs_leading_blocks: bool
    old_shells_always_molt: bool  # immature ones, where there is a terminal molt
    dirichlet_multinomial_floor: float | None
    deviance_floor: float
    counts_unused_catches: bool
    weighs_compositions_by_fishing: bool
    open_blocks_span_projection: bool  # and mean recruitment follows them there
    logged_plateau_parameters: int  # how many of selectivity 15's five are estimated as logarithms
    exchanges_catch_rates: bool

    @classmethod
    def of(cls, used: Version) -> Equations:
        def since(patch: str) -> bool:
            return used >= version(f"2.20.{patch}")

        return cls(
            logs_leading_blocks=not since("34b"),
            old_shells_always_molt=since("35"),
            dirichlet_multinomial_floor=1e-10 if since("35") else None,
            deviance_floor=1e-3 if since("45") else 1e-5,
            counts_unused_catches=not since("35b"),
            weighs_compositions_by_fishing=since("37"),
            open_blocks_span_projection=since("39"),
            logged_plateau_parameters=3 + since("45a") + since("46"),
            exchanges_catch_rates=not since("46"),
        )


# What each of those is about, for a message.
SUBJECTS = {
    "logs_leading_blocks": "whether blocks of leading parameters are logged",
    "old_shells_always_molt": "whether old-shell immature animals always molt",
    "dirichlet_multinomial_floor": "the floor of the Dirichlet-multinomial",
    "deviance_floor": "the floor of composition likelihood 7",
    "counts_unused_catches": "whether a catch that is not fitted adds a constant",
    "weighs_compositions_by_fishing": "whether fishery compositions are weighted by each sex's F",
    "open_blocks_span_projection": "whether a block that ends in year 0 goes on through the projection",
    "logged_plateau_parameters": "which parameters of selectivity 15 are logarithms in a par file",
    "exchanges_catch_rates": "the OFL's catch equations",
}
