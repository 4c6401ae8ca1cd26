"""The OFL by Tier 4 from a survey, and by Tier 5 from catches, for when the model cannot be used."""

from __future__ import annotations

import math
import statistics
from collections.abc import Collection, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gmacs.analyses.study import between
from gmacs.errors import InputError, Place
from gmacs.formats.folders import write_analysis
from gmacs.formats.kept_tables import Kept, Line, YearlyTable, read_yearly
from gmacs.formats.text import Inputs
from gmacs.management.fallbacks import sloping_rule, smoothed
from gmacs.management.weights import tonnes_in
from gmacs.results.analysis import Analysis
from gmacs.results.tables import Z_95, Table
from gmacs.spec import limits
from gmacs.spec.limits import whole
from gmacs.spec.management import Management

_LARGEST_CV = 3  # above it, the CV is in per cent


class _Limit(NamedTuple):
    tier: str
    ofl: float
    abc: float
    first_year: int
    last_year: int
    units: str
    year: int | None = None
    biomass: float | None = None
    bmsy: float | None = None
    b_over_bmsy: float | None = None
    natural_mortality: float | None = None
    fofl: float | None = None


def fallback(
    survey: Kept | None = None,
    catch: Kept | None = None,
    *,
    natural_mortality: float | None = None,
    bmsy_years: Sequence[int] | None = None,
    catch_years: Sequence[int] | None = None,
    year: int | None = None,
    abc_share: float = 0.75,
    out: str | PathLike[str] | None = None,
) -> Analysis:
    """Tier 4 from a `survey` table smoothed by a random walk, and Tier 5 from a `catch` table; either or both.

    `year` is that of Tier 4's OFL, and by default the last survey's. Each span is its table's years unless given.
    """
    if survey is None and catch is None:
        raise InputError("expected a survey for Tier 4, a table of catches for Tier 5, or both")
    of_survey = {"natural_mortality": natural_mortality, "bmsy_years": bmsy_years, "year": year}
    for table, name, options in ((survey, "survey", of_survey), (catch, "catch", {"catch_years": catch_years})):
        if table is None and (unused := [key for key, value in options.items() if value is not None]):
            raise InputError(f"{unused[0]}: has no meaning without a {name} table")
    share, inputs = between("abc_share", abc_share, 0, 1 + 1e-12), Inputs(Path())
    found: dict[str, _Limit] = {}
    notes: list[str] = []
    tables, more = {}, {}
    if survey is not None:
        if natural_mortality is None:
            raise InputError("natural_mortality: is missing; Tier 4 takes it as F_MSY")
        mortality = between("natural_mortality", natural_mortality, 0, 5)
        aliases = dict.fromkeys(("value", "mmb"), "biomass")
        table_4 = read_yearly(survey, "survey", inputs, ["biomass", "cv"], ["units"], aliases)
        found["tier_4"], tables["smoothed"], sd = _tier_4(table_4, mortality, bmsy_years, year, share, notes)
        more = {"process_sd": sd}
    if catch is not None:
        aliases = dict.fromkeys(("value", "total_catch"), "catch")
        table_5 = read_yearly(catch, "catch", inputs, ["catch"], ["units"], aliases)
        found["tier_5"] = _tier_5(table_5, catch_years, share, notes)
    summary = {name: limit._asdict() for name, limit in found.items()} | more | {"abc_share": share, "warnings": notes}
    analysis = Analysis("fallback", summary, {"limits": Table(_Limit._fields, list(found.values())), **tables})
    if out is not None:
        write_analysis(analysis, Path(out), inputs.hashes)
    return analysis


def _unit(table: YearlyTable) -> str:
    """The limits are in the table's own unit, so it may have any, but only one."""
    named = [line for line in table.lines if "units" in line.words]
    units = [line.words["units"] for line in named]
    for line, unit in zip(named, units, strict=True):
        if (tonnes_in(unit) or unit) != (tonnes_in(units[0]) or units[0]):
            raise line.place.error(f'units: expected "{units[0]}" as above, found "{unit}"')
    return units[0] if units else ""


def _span(name: str, given: Sequence[int] | None, years: Collection[int]) -> range:
    if given is None:
        return range(min(years), max(years) + 1)
    if isinstance(given, str) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f"{name}: expected a first and a last year, found {given!r}")
    first = whole(name, given[0], min(years), max(years))
    return range(first, whole(name, given[1], first, max(years)) + 1)


def _surveyed(table: YearlyTable, notes: list[str]) -> dict[int, Line]:
    lines = {}
    for year, line in table.by_year().items():
        if line.numbers.get("biomass") == 0:
            notes.append(line.place.say("a biomass of zero has no logarithm, so it is left out, which raises the OFL"))
        elif "biomass" in line.numbers:
            if not 1e-6 < line.numbers.get("cv", 0) <= _LARGEST_CV:
                raise line.place.error(f"cv: expected a proportion above 0 and up to {_LARGEST_CV}, such as 0.25")
            lines[year] = line
    if len(lines) < 3:
        raise Place(table.name).error("expected the columns year, biomass and cv, with at least three surveys")
    if max(lines) - min(lines) >= limits.YEARS:
        raise Place(table.name).error(f"spans more than {limits.YEARS} years, which is the limit")
    return lines


def _tier_4(
    table: YearlyTable, mortality: float, span: Sequence[int] | None, year: int | None, share: float, notes: list[str]
) -> tuple[_Limit, Table, float]:
    """OFL = F_OFL B, with B the smoothed biomass in that year, B_MSY its mean over the span, and F_MSY = M."""
    notes += table.warnings
    lines, unit, rule = _surveyed(table, notes), _unit(table), Management()
    latest = max(line.year for line in table.lines if "biomass" in line.numbers)
    last = latest if year is None else whole("year", year, latest, latest + 50)
    if year is None and (final := max(line.year for line in table.lines)) > latest:
        notes.append(Place(table.name).say(f"has no biomass for {final}, so the OFL is for {latest}"))
    observed, cv = (np.array([line.numbers[name] for line in lines.values()]) for name in ("biomass", "cv"))
    walk, years = smoothed(list(lines), observed, cv, last), range(min(lines), last + 1)
    if walk.constant:
        notes.append(
            "the surveys vary no more than their CVs explain, so biomass is constant and says nothing of status"
        )
    biomass, factor = np.exp(walk.log_biomass), np.exp(Z_95 * walk.log_se)
    # The years after the last survey only repeat its estimate, so they are not averaged unless asked for.
    averaged = _span("bmsy_years", span, range(years[0], latest + 1) if span is None else years)
    b_msy, now = statistics.fmean(biomass[each - years[0]] for each in averaged), float(biomass[-1])
    # Rounding must not move a constant biomass from one level to the other.
    status = 1.0 if math.isclose(now, b_msy, rel_tol=1e-12) else now / b_msy
    level, rate = sloping_rule(status, mortality, rule.alpha, rule.beta)
    if level == "c":
        notes.append("at Tier 4c the directed fishery is closed; an OFL for bycatch alone is not computed")
    basis = (last, now, b_msy, status, mortality, rate)
    limit = _Limit(f"4{level}", rate * now, share * rate * now, averaged[0], averaged[-1], unit, *basis)
    seen = {each: (line.numbers["biomass"], line.numbers["cv"]) for each, line in lines.items()}
    estimates = np.column_stack([biomass, walk.log_se, biomass / factor, biomass * factor]).tolist()
    rows = [(each, *seen.get(each, (None, None)), *row) for each, row in zip(years, estimates, strict=True)]
    return limit, Table(("year", "observed", "cv", "estimate", "log_se", "lower", "upper"), rows), walk.process_sd


def _tier_5(table: YearlyTable, span: Sequence[int] | None, share: float, notes: list[str]) -> _Limit:
    """The OFL is the mean catch over the span."""
    notes += table.warnings
    catches = {year: line.numbers["catch"] for year, line in table.by_year().items() if "catch" in line.numbers}
    if not catches:
        raise Place(table.name).error("expected the columns year and catch, with numbers")
    averaged = _span("catch_years", span, catches)
    if lacking := [str(year) for year in averaged if year not in catches]:
        raise Place(table.name).error(f"has no catch for {', '.join(lacking[:6])}; write 0 for a year without fishing")
    if span is None and (blank := [str(year) for year in table.by_year() if year not in catches]):
        notes.append(Place(table.name).say(f"has no catch for {', '.join(blank)}, which the mean leaves out"))
    ofl = statistics.fmean(catches[year] for year in averaged)
    return _Limit("5", ofl, share * ofl, averaged[0], averaged[-1], _unit(table))
