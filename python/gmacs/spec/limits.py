"""Sizes past which a model is refused, before anything is allocated for it."""

from gmacs.errors import InputError

FILE_BYTES = 50_000_000
YEARS = 1000
# Years by which a covariate may act late.
LAG = 100
SEASONS = 52
SIZE_CLASSES = 500
FLEETS = 100
QUANTITIES = 200
RULES = 50
STEPS_OF_A_RULE = 200
CATEGORIES = 200
PARAMETERS = 10_000
# Random effects by size and year, which do not count as parameters: no matrix has a row and a column for each.
STATES = 200_000
ROWS = 1_000_000
PHASES = 1000
# Future years with changes of their own x the model's years.
FUTURE_CHANGES = 200_000
# Fleets x seasons whose fishing mortality before the first year is solved from the catch.
SOLVED_EARLY_RATES = 24
# Categories x size classes: an equilibrium solves for this many numbers at once.
STATE = 5000
# Years x seasons x categories x size classes.
CELLS = 20_000_000
# Years x seasons x categories x fleets.
EXPOSURES = 2_000_000


def whole(name: str, value: int, least: int, most: int = ROWS) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(f"{name}: expected a whole number from {least} to {most}, found {value!r}")
    return int(value)
