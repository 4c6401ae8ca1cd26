"""The three determinations of a stock's status: overfishing, overfished, and approaching an overfished condition."""

from __future__ import annotations

import math
from typing import NamedTuple

from gmacs.spec.model import Spec

# The minimum stock size threshold (MSST), as a share of B_MSY.
MSST_SHARE = 0.5


class Determination(NamedTuple):
    """`answer` is None where it cannot be determined. `reason` follows the word "because"."""

    answer: bool | None
    reason: str

    @property
    def word(self) -> str:
        return {True: "yes", False: "no", None: "cannot be determined"}[self.answer]


def counts_mature_males(spec: Spec) -> bool:
    """Whether spawning biomass is that of males alone.

    The only sex of a model may stand for all animals, whatever it is called, unless `spawning.sexes` names it.
    """
    sexes = spec.population.sexes
    weights = spec.spawning.sexes or ({sexes[0]: 1} if len(sexes) > 1 else {})
    return {sex: weight for sex, weight in weights.items() if weight} == {"male": 1}


def crab_year(year: int, *, split: bool) -> str:
    """A crab year runs from July to June, so the model's 2024 is 2024/25."""
    return f"{year}/{(year + 1) % 100:02d}" if split else str(year)


def overfishing(
    year: str, total_catch: float | None, retained: float | None, ofl: float | None, unit: str
) -> Determination:
    """Whether all that fishing killed in a year, which is no less than was retained, was above the OFL set for it."""
    if retained is not None and ofl is not None and retained > ofl >= (total_catch or 0):
        catch, limit = _told_apart(retained, ofl)
        return Determination(
            True, f"the retained catch alone in {year}, {catch} {unit}, was above its OFL, {limit} {unit}"
        )
    if total_catch is None or ofl is None:
        lacking = [name for name, value in (("OFL", ofl), ("total catch", total_catch)) if value is None]
        return Determination(None, f"no table of past specifications gives the {' and '.join(lacking)} of {year}")
    catch, limit = _told_apart(total_catch, ofl)
    over = bool(total_catch > ofl)
    return Determination(
        over, f"the total catch in {year}, {catch} {unit}, was {'not ' * (not over)}above its OFL, {limit} {unit}"
    )


def overfished(year: str, biomass: float, b_msy: float, unit: str) -> Determination:
    """Whether biomass in the last year was at or below the MSST, both as this assessment estimates them."""
    own, limit = _told_apart(biomass, MSST_SHARE * b_msy)
    low = bool(biomass <= MSST_SHARE * b_msy)
    reason = f"biomass in {year}, {own} {unit}, was {'not ' * low}above the MSST, {limit} {unit}"
    return Determination(low, f"{reason}; it was {biomass / b_msy:.0%} of Bmsy")


def approaching(year: str, chance: float, simulation_error: float, futures: int) -> Determination:
    """Whether the chance of falling below the MSST within two years is above one half."""
    least = math.ceil(100 / futures)  # in per cent: so many futures cannot show a smaller chance
    share = f"under {least}%" if chance < 0.01 else f"over {100 - least}%" if chance > 0.99 else f"{chance:.0%}"
    reason = f"the chance that biomass falls below the MSST by {year}, with the ABC caught, is {share}"
    if abs(chance - 0.5) < 2 * simulation_error:
        return Determination(None, f"{reason}, too near one half to tell from so few futures; ask for more draws")
    return Determination(chance > 0.5, reason)


def _told_apart(first: float, second: float) -> tuple[str, str]:
    """To four digits, or as many more as show that they differ."""
    digits = next((count for count in range(4, 12) if f"{first:.{count}g}" != f"{second:.{count}g}"), 4)
    one, other = (f"{float(f'{each:.{digits}g}'):,.12g}" for each in (first, second))
    return one, other
