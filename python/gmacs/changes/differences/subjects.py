"""The parts of a model, as an analyst would name them."""

from __future__ import annotations

import re

from gmacs.errors import Key
from gmacs.spec.data import OBSERVED

_SERIES = {
    "indices": "index",
    "compositions": "size compositions",
    "increments": "growth data",
    "readings": "readings of",
    "covariates": "covariate",
}
_PARTS = {
    "management.projection.averages": "projections' averaging years for",
    "management.averages": "averaging years for",
    "management.projection": "projections:",
    "management.spr_target": "target share of unfished spawning",
    "management.abc_share": "ABC as a share of the OFL",
    "management.tier": "tier",
    "management.directed": "directed fleets",
    "management": "management:",
    "recruitment.log_mean": "mean recruitment",
    "recruitment.sizes": "size of recruits",
    "recruitment.first_sex_share": "sex ratio of recruits",
    "initial": "initial state:",
    "weight": "weight at size",
    "molting": "probability of molting",
    "maturation": "probability of maturing",
    "parameters": "parameter",
    "curves": "curve",
    "priors": "prior",
    "penalties": "penalty",
    "quantities": "quantity",
    "map": "parameters that are",
    "constant": "constant in the objective",
}
_OF_A_FLEET = {"fishing.log_mean": "mean fishing mortality", "fishing.deviations": "deviations of fishing mortality"}


def _spaced(name: str) -> str:
    return " ".join(re.sub(r"[._]", " ", re.sub(r"\[(.*?)\]", r" (\1)", name)).split())


def series_words(table: str, series: str) -> str:
    return f'{_SERIES.get(table, _spaced(table))} "{series}"'


def words(name: str, key: Key) -> str:
    """As in "selectivity (female) of pot", for `fleets.pot.selectivity[female]`."""
    if len(key) > 1 and key[0] in ("fleets", *OBSERVED):
        owner = str(key[1]) if key[0] == "fleets" else series_words(str(key[0]), str(key[1]))
        rest = name.removeprefix(f"{key[0]}.{key[1]}").removeprefix(".")
        if not rest:
            return f"fleet {owner}" if key[0] == "fleets" else owner
        return f"{_OF_A_FLEET.get(rest) or _spaced(rest)} of {owner}"
    for start, said in _PARTS.items():
        if re.match(rf"{re.escape(start)}($|[.\[])", name):
            return f"{said} {_spaced(name.removeprefix(start))}".strip(": ")
    return _spaced(name)
