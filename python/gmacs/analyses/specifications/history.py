"""A row of specifications for each year: past ones as the user keeps them, and the latest two from this fit."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from decimal import Decimal

from gmacs.analyses.specifications.scale import Scale, doubtful, out_of_line
from gmacs.assembly.problem import Problem
from gmacs.core.evaluation import Evaluation
from gmacs.core.outlook import Outlook
from gmacs.formats.kept_tables import Kept, Line, read_yearly
from gmacs.formats.text import Inputs
from gmacs.management.determinations import MSST_SHARE
from gmacs.results.record import Record
from gmacs.spec.management import Management

WEIGHTS = ("msst", "biomass", "tac", "retained_catch", "total_catch", "ofl", "abc", "bmsy", "projected_biomass")
RATES = ("b_over_bmsy", "fofl", "natural_mortality")
WORDS = ("tier", "bmsy_years")
_ALIASES = {
    **dict.fromkeys(("mmb", "mmb_mating", "ssb"), "biomass"),
    **dict.fromkeys(("status", "b/bmsy", "b/b_msy"), "b_over_bmsy"),
    **dict.fromkeys(("years", "basis_for_bmsy"), "bmsy_years"),
    "projected_mmb": "projected_biomass",
    "retained": "retained_catch",
    "b_msy": "bmsy",
    "f_ofl": "fofl",
    "m": "natural_mortality",
}
# What the assessment sets for the coming year, and its name among the reference points.
_SET = {name: name for name in ("ofl", "abc", "bmsy", "b_over_bmsy", "fofl")} | {"projected_biomass": "projected_ssb"}


@dataclass
class Specified:
    """One year. Weights are in the model's unit, and `unit` is the one that the user's table has for them."""

    unit: str
    numbers: dict[str, float] = field(default_factory=dict)
    words: dict[str, str] = field(default_factory=dict)


@dataclass
class History:
    years: dict[int, Specified] = field(default_factory=dict)
    split_years: bool | None = None  # None without a table to follow
    warnings: list[str] = field(default_factory=list)


def read_history(source: Kept, scale: Scale, inputs: Inputs) -> History:
    table = read_yearly(source, "history", inputs, (*WEIGHTS, *RATES), (*WORDS, "units"), _ALIASES)
    history = History({}, table.split_years, table.warnings)
    for year, line in table.by_year().items():
        if not line.numbers:
            continue
        if "units" not in line.words:
            raise line.place.error("units: is missing; expected the unit of this row's weights, such as 1000 t")
        unit = line.words.pop("units")
        factor = scale.from_unit(unit, line.place.say("units"))
        numbers = {name: value * (factor if name in WEIGHTS else 1) for name, value in line.numbers.items()}
        history.years[year] = Specified(unit, numbers, line.words)
        history.warnings += _slips(line)
    return history


def _slips(line: Line) -> list[str]:
    numbers, notes = line.numbers, []
    for part, whole in (("abc", "ofl"), ("tac", "abc"), ("retained_catch", "total_catch")):
        if part in numbers and numbers[part] > numbers.get(whole, numbers[part]):
            notes.append(f"{part} is above {whole}")
    if not re.fullmatch(r"([1-4][a-c]?|5)(\.0)?|", line.words.get("tier", "")):
        notes.append(f'tier: expected one such as 3b, found "{line.words["tier"]}"')
    level, stated = line.words.get("tier", "")[1:], numbers.get("b_over_bmsy", 1)
    if (level == "a" and stated < 0.98) or (level in ("b", "c") and stated > 1.02):
        notes.append(f"tier {line.words['tier']} does not go with a b_over_bmsy of {stated:g}")
    if numbers.get("bmsy") and {"projected_biomass", "b_over_bmsy"} <= numbers.keys():
        ratio = numbers["projected_biomass"] / numbers["bmsy"]
        if abs(ratio - numbers["b_over_bmsy"]) > 0.02 * max(ratio, 1):
            notes.append(f"b_over_bmsy is {numbers['b_over_bmsy']:g}, but projected_biomass over bmsy is {ratio:.2f}")
    return [line.place.say(note) for note in notes]


def add_assessment(history: History, base: Record, scale: Scale) -> None:
    """The last year gets its biomass and MSST. The coming year gets its limits and their basis."""
    points, last, years = base.summary["reference_points"], base.spec.years[1], history.years
    if later := [year for year in years if year > last + 1]:
        history.warnings.append(f"the past specifications run to {max(later)}; this assessment is for {last + 1}")
    earlier = [row.numbers.get("bmsy") or row.numbers.get("msst", 0) / MSST_SHARE for row in years.values()]
    for year, b_msy in zip(years, earlier, strict=True):
        if b_msy and points.get("bmsy") and last - 4 < year <= last:
            history.warnings += out_of_line(f"in the past specifications, the Bmsy of {year}", b_msy / points["bmsy"])
    unit = next((row.unit for row in reversed(years.values())), scale.unit)
    past, coming = (years.setdefault(year, Specified(unit)) for year in (last, last + 1))
    history.warnings += _against_catches(past, base) + _with_past_tacs(history, base, scale)
    past.numbers.pop("msst", None)
    past.numbers["biomass"] = base.summary["ssb"][str(last)]
    given = coming.numbers.get("ofl"), coming.numbers.get("abc")
    coming.numbers = {name: value for name, value in coming.numbers.items() if name == "tac"}
    coming.words = {}
    if (rule := base.spec.management) is None or points.get("ofl") is None:
        return
    past.numbers["msst"] = MSST_SHARE * points["bmsy"]
    coming.numbers |= {name: points[point] for name, point in _SET.items()}
    coming.numbers["natural_mortality"] = _natural_mortality(base, rule)
    first, final = rule.averages.recruitment or base.spec.years
    coming.words = {"tier": f"{points['tier']}{points['status_level']}", "bmsy_years": f"{first}-{final}"}
    for name, value in zip(("ofl", "abc"), given, strict=True):
        if value is not None and abs(value - points[name]) > 0.01 * points[name]:
            history.warnings.append(f"the table has another {name.upper()} for {last + 1}; this assessment's is shown")


def _against_catches(last: Specified, base: Record) -> list[str]:
    """The last year's catch decides on overfishing, and its row may have no biomass to show a wrong unit."""
    removals, year = base.state.removals, base.spec.years[1]
    t = len(base.spec.year_range) - 1
    for name, modelled in (("total_catch", removals.dead), ("retained_catch", removals.retained)):
        if (given := last.numbers.get(name)) and (own := float(modelled[t].sum())) > 0:
            said = f"in the past specifications, the {name} of {year} is {given / own:.3g} times the model's"
            return [f"{said}; check the row's units, and the model's catches"] * doubtful(given / own)
    return []


def _with_past_tacs(history: History, base: Record, scale: Scale) -> list[str]:
    """The model's `past_tacs` fill the table's blanks. Where both have a TAC, they must agree but for rounding."""
    notes = []
    for year, tac in base.spec.management.past_tacs.items() if base.spec.management else ():
        if (row := history.years.get(int(year))) is None:
            continue
        factor = scale.from_unit(row.unit, "units") if scale.tonnes else 1
        given, own = row.numbers.setdefault("tac", tac) / factor, tac / factor
        # A figure of 1.00 is read as 1, so the table is taken to have at least the customary two decimals.
        places = max(2, -int(Decimal(f"{given:.12g}").as_tuple().exponent))
        if abs(given - own) > max(0.501 * 10**-places, 1e-3 * own):
            notes.append(
                f"the TAC of {year} is {given:.6g} ({row.unit}) in the past specifications, which is shown, but "
                f"{own:.6g} in the model's management.past_tacs, which harvest rules use"
            )
    return notes


def _natural_mortality(base: Record, rule: Management) -> float:
    """The M that Tier 4 sets F_MSY from. In Tier 3, the same mean over the spawners, in the averaging years."""
    if rule.tier == 4 and base.state.control_rule:
        return base.state.control_rule.targets.f_msy / rule.gamma
    by_mortality = Management.model_construct(
        tier=4, averages=rule.averages, directed=rule.directed or tuple(rule.allocation)
    )
    problem = Problem(base.spec.model_copy(update={"management": by_mortality}))
    return Outlook(Evaluation(problem.core, base.x), problem.prospects["reference"].index).mortality_proxy()
