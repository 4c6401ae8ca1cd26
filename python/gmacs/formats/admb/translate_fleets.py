"""Selectivity, retention and fishing mortality, from ADMB's controls to the native model's tables."""

from __future__ import annotations

from collections import Counter

from gmacs.formats.admb.control_fleets import (
    BY_CLASS,
    COEFFICIENTS,
    CURVES,
    FLAT,
    GIVEN,
    SPLINES,
    FishingControl,
    GearCurve,
)
from gmacs.formats.admb.translate_effort import extrapolation
from gmacs.formats.admb.translation import PLACE, Table, Translation, runs
from gmacs.spec.size_functions import FORMULAS

_WALKS = {1: "exponential", 2: "add"}
# ADMB leaves a trace of discards where everything is retained, which a composition of discards can feel.
_MOST_RETAINED = 1 - 1e-8
Owner = tuple[int, int]  # the sex and fleet whose line describes a curve


def fleets(t: Translation, management: Table, catch_names: dict[int, str], *, swapped_codes: bool) -> Table:
    averages = management["averages"]
    spans = (averages["selectivity"], management["projection"]["averages"]["selectivity"])
    averaged_years = {year for first, last in spans for year in range(first, last + 1)}
    tables: dict[str, Table] = {name: {} for name in t.data.fleets}
    shared: Table = {}
    for field in ("selectivity", "retention"):
        for name, entries in zip(t.data.fleets, _Gear(t, field, swapped_codes, shared).entries(), strict=True):
            tables[name][field] = entries
    for k, (name, control) in enumerate(zip(t.data.fleets, t.control.fishing, strict=True)):
        if not control.events:
            continue
        tables[name] |= {
            "fishing": _fishing(t, k, control) | extrapolation(t, k + 1, catch_names, averages["fishing"]),
            "discard_mortality": _discard_mortality(t, k, averaged_years),
        }
        zero = 6 if swapped_codes else 5
        released = [
            sex
            for sex, curves in zip(t.sexes, t.control.gear.retention, strict=True)
            if not curves[k].retains and curves[k].kind != zero
        ]
        if released:
            tables[name]["released"] = {"sex": released}
    return {"fleets": tables, "curves": shared}


class _Gear:
    def __init__(self, t: Translation, field: str, swapped_codes: bool, shared: Table) -> None:
        self.t, self.field, self.shared = t, field, shared
        self.curves: list[list[GearCurve]] = getattr(t.control.gear, field)
        self.zero_code = 6 if swapped_codes else 5

    def entries(self) -> list[list[Table]]:
        t = self.t
        factors = [[self._factors(sex, k) for sex in range(t.data.sexes)] for k in range(t.data.fleet_count)]
        uses = [
            [
                ({} if len(set(by_sex)) == 1 else t.where(sex + 1), owner)
                for sex, owners in enumerate(dict.fromkeys(by_sex))
                for owner in owners
            ]
            for by_sex in factors
        ]
        counts = Counter(owner for fleet in uses for _, owner in fleet)
        return [
            [self._entry(owner, shared=counts[owner] > 1) | {"where": where} for where, owner in fleet]
            for fleet in uses
        ]

    def _entry(self, owner: Owner, *, shared: bool) -> Table:
        if not shared:
            return self._curve(self.curves[owner[0]][owner[1]])
        name = "_".join((self.t.data.fleets[owner[1]], *self.t.where(owner[0] + 1).values(), self.field))
        if name not in self.shared:
            self.shared[name] = self._curve(self.curves[owner[0]][owner[1]])
        return {"use": name}

    def _owner(self, sex: int, fleet: int) -> Owner:
        for _ in range(2 * len(self.curves[0]) + 1):
            curve, male = self.curves[sex][fleet], self.curves[0][fleet]
            if curve.kind < 0:
                fleet = -curve.kind - 1
            elif sex and (curve.kind == male.kind if curve.kind in FLAT else not (curve.own or curve.kind == GIVEN)):
                sex = 0
            else:
                return sex, fleet
        raise curve.place.error(f"{self.field}: the mirrors go round in a circle")

    def _factors(self, sex: int, fleet: int) -> tuple[Owner, ...]:
        """A fleet within an earlier one is also within whatever that one is within."""
        own = self._owner(sex, fleet)
        outer = self.t.control.gear.within[fleet] - 1 if self.field == "selectivity" else -1
        if outer < 0:
            return (own,)
        return (own, *self._factors(sex, outer)) if outer < fleet else (own, self._owner(sex, outer))

    def _discards_are_sampled(self, curve: GearCurve) -> bool:
        discards = {row.who.fleet - 1 for rows in self.t.data.compositions for row in rows if row.who.kind == 2}
        owners = (self._owner(sex, fleet) for sex in range(self.t.data.sexes) for fleet in discards)
        return any(self.curves[sex][fleet] is curve for sex, fleet in owners)

    def _curve(self, curve: GearCurve) -> Table:
        t = self.t
        table: Table = {PLACE: curve.place}
        if curve.kind in FLAT:
            full = _MOST_RETAINED if self.field == "retention" else 1
            return table | {"curve": "constant", "value": 0 if curve.kind == self.zero_code else full}
        if self.field == "retention" and self._discards_are_sampled(curve):
            table["times"] = _MOST_RETAINED
        if curve.kind == GIVEN:
            return table | t.given([[min(max(x, 1e-10), 1 - 1e-10) for x in row] for row in curve.given])
        lines = curve.parameters[: len(curve.parameters) - curve.has_asymptote]
        knots = curve.extra if curve.kind in SPLINES else 0
        values = [t.parameter(each, _WALKS) for each in lines[knots:]]
        if curve.kind in CURVES:
            names = FORMULAS[CURVES[curve.kind]]
            table |= {
                "curve": CURVES[curve.kind],
                **dict(zip(names, values, strict=False)),
                "first_values": values[len(names) :],
            }
        elif knots:
            outside = "cubic" if curve.kind == SPLINES[0] else "constant"
            table |= {
                "curve": "spline",
                "knots": list(map(t.fixed, lines[:knots])),
                "values": values,
                "of_log": True,
                "ends": "level",
                "outside": outside,
            }
        else:
            table |= {"curve": "free", "values": values}
        if curve.kind in (BY_CLASS, COEFFICIENTS, *SPLINES) and t.penalties[9]:
            table["smoothing"] = {"first_difference": t.penalties[9]}
        if curve.has_asymptote:
            table["times"] = t.parameter(curve.parameters[-1], _WALKS)
        return table | {"one_at_class": curve.one_at_class or None}


def _fishing(t: Translation, k: int, control: FishingControl) -> Table:
    mean_weight, female_mean_weight, square_weight, female_square_weight = t.control.emphasis.fishing[k]
    table: Table = {
        "log_mean": t.estimate(control.mean),
        "deviations": t.deviations(control.deviations)
        | {"mean_penalty": t.penalties[1] * mean_weight, "square_penalty": t.penalties[11] * square_weight},
    }
    targets = [(1, control.target)] if control.target else []
    if t.data.sexes == 2:
        offset = {"where": t.where(2), "log_offset": t.estimate(control.offset)}
        if control.female_events:
            penalties = {
                "mean_penalty": t.penalties[1] * female_mean_weight,
                "square_penalty": t.penalties[12] * female_square_weight,
            }
            offset["deviations"] = t.deviations(control.female_deviations) | penalties
        table["offsets"] = [offset]
        targets.append((2, control.female_target + 1e-14))
    if t.penalties[2] and min(control.early_sd, control.sd) > 0:
        penalty = {"early_sd": control.early_sd, "sd": control.sd, "weight": t.penalties[2]}
        table["mean_penalties"] = [{"where": t.where(sex), "target": target, **penalty} for sex, target in targets]
    return table


def _discard_mortality(t: Translation, k: int, averaged_years: set[int]) -> Table:
    """In ADMB it is zero in a year without a catch, which matters only where years are averaged."""
    by_year: dict[int, float] = {}
    for series in t.data.catches:
        for row in series:
            inside = row.who.fleet == k + 1 and t.years[0] <= row.who.year <= t.years[1]
            if inside and by_year.setdefault(row.who.year, row.discard_mortality) != row.discard_mortality:
                other = f"this fleet's {by_year[row.who.year]:g} in the same year"
                raise row.place.error(f"discard mortality: {row.discard_mortality:g} differs from {other}")
    usual = Counter(by_year.values()).most_common(1)[0][0]
    yearly = [by_year.get(year, 0 if year in averaged_years else usual) for year in range(t.years[0], t.years[1] + 1)]
    blocks = [{"years": span, "start": value} for span, value in runs(t.years[0], yearly) if value != usual]
    return {"curve": "constant", "value": {"start": usual, "phase": 0, "blocks": blocks}}
