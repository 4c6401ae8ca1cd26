"""Where ADMB runs a model without complaint but miscomputes it, so that results here differ."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import partial

from gmacs.errors import Place
from gmacs.formats.admb.control_biology import FREE, SCALED, SEXES, categories
from gmacs.formats.admb.control_file import ControlFile
from gmacs.formats.admb.control_fleets import FLAT, GIVEN
from gmacs.formats.admb.data_file import DataFile, Who
from gmacs.formats.admb.settings import Varying
from gmacs.formats.admb.versions import Version, version

Notes = Iterator[tuple[Place, str]]
_MEAN_RECRUITMENT = 2
# The logarithm of a number of animals too small to matter.
_NEGLIGIBLE = -10


def departures(data: DataFile, control: ControlFile, used: Version) -> list[str]:
    checks = (
        _population,
        partial(_until_corrected, used),
        _growth,
        _mortality,
        _gear,
        partial(_deviations, used),
        _index_parameters,
        _amounts,
        _compositions,
        _maturity,
    )
    firsts: dict[str, Place] = {}
    for check in checks:
        for place, message in check(data, control):
            firsts.setdefault(message, place)
    return [place.say(f"{message}, so its results will differ") for message, place in firsts.items()]


def _population(data: DataFile, control: ControlFile) -> Notes:
    general = control.general
    if general.male_weight < 0 and data.sexes == 2:
        weights = f"{general.male_weight:g} and {1 - general.male_weight:g}"
        yield (
            general.lambda_place,
            f"a negative lambda counts both sexes as spawners here; ADMB weights males and females by {weights}",
        )
    elif general.male_weight < 0:
        yield general.lambda_place, "a negative lambda counts all males here; ADMB's spawning biomass is negative"
    for each in control.leading[_MEAN_RECRUITMENT + 1 : _MEAN_RECRUITMENT + 1 + 2 * data.sexes]:
        if each.variation:
            yield each.setting.place, "the sizes of recruits vary through time here; ADMB holds them constant"
    beyond = [k >= data.classes_by_sex[SEXES.index(sex)] for sex, *_ in categories(data) for k in range(data.classes)]
    if general.initial == SCALED:
        del beyond[general.reference_class - 1]
    starts = (
        zip(control.leading[6 + 2 * data.sexes :], beyond, strict=True) if general.initial in (FREE, SCALED) else ()
    )
    places = [each.setting.place for each, outside in starts if outside and each.setting.value > _NEGLIGIBLE]
    if any(
        last > own_classes
        for last, own_classes in zip(control.schedules.recruit_classes, data.classes_by_sex, strict=True)
    ):
        places.append(control.schedules.place)
    for place in places:
        yield place, "animals beyond their sex's last size class are kept here; ADMB loses them when they molt"


def _until_corrected(used: Version, data: DataFile, control: ControlFile) -> Notes:
    general = control.general
    if used < version("2.20.35") and data.shells == data.maturities == 2 and not general.terminal_molt:
        yield general.place, "with shell condition and maturity but no terminal molt, ADMB adds the recruits twice"
    for each in control.mortality if used < version("2.20.34c") else ():
        if data.shells == 2 and max(each.mirror, each.relative, each.tracks) > 1:
            yield each.place, "with two shell conditions, ADMB takes this natural mortality from another group"


def _growth(data: DataFile, control: ControlFile) -> Notes:
    growth = control.growth
    for process, own_classes in zip(growth.growth, data.classes_by_sex, strict=True):
        if process.kind in (5, 6, 7):
            yield process.place, "individual growth is integrated accurately here; ADMB uses a five-digit quadrature"
        if process.kind == 8 and own_classes < data.classes:
            yield process.place, "growth stops at this sex's last size class here; in ADMB this type goes past it"
        if process.kind == 12:
            yield process.place, "growth type 12 is limited to ten classes here; ADMB computes it as type 4"
        if process.given and process.block_group:
            yield process.place, "each block has its given matrix here; ADMB reads past the end of its arrays"
    for process in growth.molting + growth.maturing:
        if process.kind == 3 or (process.kind > 0 and any(process is each for each in growth.maturing)):
            yield process.place, "ADMB miscomputes this type of molt or maturity probability"
    if control.general.shared_growth and data.sexes == 2:
        male, female = growth.molting
        if female.kind == 1 != male.kind:
            yield female.place, "females molt as males in every year here; in ADMB only in the last"
        if any(each.variation for process in growth.growth for each in process.parameters):
            yield female.place, "females follow the males' growth through time here; ADMB keeps their own blocks"
        if data.growth_type in (1, 4):
            for place in (place for place, row in data.growth_rows if row[1] == 2):
                yield place, "females' growth data inform the shared growth here; in ADMB they do not"
    fitted = {1: (1,), 4: (1, 4, 5)}.get(data.growth_type)
    if fitted and data.growth_rows:
        increments = {process.increment for process in growth.growth}
        if len(increments) > 1 or not increments <= set(fitted):
            yield (
                data.growth_rows[0][0],
                "the growth data are fitted here; with this increment type ADMB omits or misreads them",
            )


def _mortality(data: DataFile, control: ControlFile) -> Notes:
    for each in control.mortality:
        if each.knots and (each.variation.blocks or each.variation.coefficients):
            yield each.place, "after a spline, ADMB takes the blocks and covariates of M from the wrong parameters"
    for each in control.mortality[:-1]:
        if len(each.variation.coefficients) > 1 and not control.mortality[-1].mirror:
            yield each.place, "after several covariates, ADMB takes the next group's M from the wrong parameter"


def _gear(data: DataFile, control: ControlFile) -> Notes:
    for curves in control.gear.selectivity + control.gear.retention:
        for fleet, curve in enumerate(curves, 1):
            if curve.kind == 7 and curve.own:
                yield curve.place, "ADMB takes this curve's ascending width from its peak"
            if -curve.kind > fleet:
                yield curve.place, "a mirror of a later fleet holds in every year here; in ADMB it does not"
            if curve.has_asymptote and curve.own and (len(curve.parameters) != 3 or curve.kind in (*FLAT, GIVEN)):
                yield curve.place, "the maximum retention is the curve's last parameter here; ADMB takes its third"
            for each in curve.parameters:
                spans = control.time.groups[each.variation.walk_group - 1] if each.variation.link else ()
                if any(first <= data.first_year for first, _ in spans):
                    yield each.setting.place, "with a covariate in the first year, ADMB takes the wrong base value"
                for setting in (each.setting, *each.variation.blocks):
                    if setting.estimated and setting.prior and setting.prior[0] == 3:
                        yield setting.place, "a beta prior spans the bounds here; ADMB scales it by their logarithms"


def _deviations(used: Version, data: DataFile, control: ControlFile) -> Notes:
    """ADMB finds those of mean recruitment, and by chance those of the first M or catchability if they come first."""
    processes = control.growth.growth + control.growth.molting + control.growth.maturing
    curves = [curve for by_fleet in control.gear.selectivity + control.gear.retention for curve in by_fleet]
    lines = [each for owner in processes for each in owner.parameters]
    if used < version("2.20.35"):
        lines += [each for curve in curves for each in curve.parameters]
    lines += [each.own for each in control.indices.extra_cv if each.own]
    mortality = [Varying(each.levels[0], each.variation) for each in control.mortality if each.levels]
    catchability = [each.own for each in control.indices.catchability if each.own]
    for first, *rest in filter(None, (mortality, catchability)):
        plain = not (first.variation.blocks or first.variation.coefficients)
        plain &= first is not mortality[0] or not (control.mortality[0].breaks or control.mortality[0].knots)
        lucky = plain and first.variation.deviations[:1] == control.time.deviations[:1]
        lines += rest if lucky else [first, *rest]
    for each in lines:
        if each.variation.deviations:
            yield (
                each.setting.place,
                f"{each.setting.label}: ADMB 2.20.34 takes its deviations from the wrong parameters",
            )


def _index_parameters(data: DataFile, control: ControlFile) -> Notes:
    for own in (each.own for each in control.indices.extra_cv if each.own):
        if own.variation.coefficients:
            yield own.setting.place, "ADMB takes the logarithm of an additional CV's covariate coefficient"
        for setting in (own.setting, *own.variation.blocks):
            if setting.estimated and setting.prior and setting.prior[0]:
                yield setting.place, f"{setting.label}: its prior is applied here; ADMB reads it and leaves it out"
    for own in [each.own for each in control.indices.catchability if each.own][:-1]:
        if len(own.variation.coefficients) > 1:
            yield own.setting.place, "after several covariates, ADMB takes the next catchability from the wrong row"


def _amounts(data: DataFile, control: ControlFile) -> Notes:
    for catch in itertools.chain(*data.catches):
        if (catch.who.shell and data.shells == 2) or (catch.who.maturity and data.maturities == 2):
            yield catch.place, "this catch is of one shell condition or maturity here; ADMB counts them all"
    gear = control.gear
    for row in data.indices:
        who, k = row.who, row.who.fleet - 1
        if who.shell and data.shells == 2:
            yield row.place, "this index is of one shell condition here; ADMB counts both"
        if data.sexes == 2 and not who.sex:
            male, female = (curves[k] for curves in gear.selectivity)
            alike = male.kind == female.kind and (male.kind in FLAT or (male.kind >= 0 and not female.own))
            if not alike or row.timing or who.kind or gear.within[k]:
                yield row.place, "an index of both sexes is their sum here; ADMB gives both the females' selectivity"


def _compositions(data: DataFile, control: ControlFile) -> Notes:
    for row in itertools.chain(*data.compositions):
        who = row.who
        if data.maturities == 2 and who.sex and who.shell and data.shells == 2:
            yield row.place, "this size composition is of one shell condition here; ADMB counts both"
        if data.maturities == 2 and who.maturity and not who.sex:
            yield row.place, "this size composition of both sexes is of one maturity here; ADMB counts both"
    predictions = control.compositions.predictions if control.equations.weighs_compositions_by_fishing else ()
    for rows, prediction in zip(data.compositions, predictions, strict=False):
        for row in rows if abs(prediction) == 1 else ():
            who = row.who
            fished = (who.year, who.season) in control.fishing[who.fleet - 1].events
            if not fished and data.first_year <= who.year <= control.last_year:
                yield row.place, "this catch-like composition is of a season with no catch; ADMB predicts zeros for it"
    joins = control.compositions.joins
    if len(list(itertools.groupby(joins))) > len(set(joins)):
        yield control.compositions.place, "ADMB overwrites joined size compositions that are not side by side"


def _maturity(data: DataFile, control: ControlFile) -> Notes:
    firsts: dict[int, Who] = {}
    for row in data.maturity_samples:
        if firsts.setdefault(row.who.year, row.who) != row.who:
            yield row.place, "these maturity data have their own fleet and season here; ADMB takes the year's first"


def old_equations(data: DataFile, control: ControlFile) -> Iterator[str]:
    """What the versions that had this layout computed otherwise."""
    layout, joins = control.layout, control.compositions.joins
    if layout.general_controls == 18 and not layout.wide_leading and data.sexes == 2:
        yield "2.20.30 and 2.20.31 offset the recruitment residuals of two sexes by log 2"
    if layout.general_controls > 17:
        return
    if data.growth_type == 1 and data.growth_rows:
        yield "versions before 2.20.22 left the growth data out of the objective"
    parts = (row for k, rows in enumerate(data.compositions) if joins.count(joins[k]) > 1 for row in rows)
    if layout.tail_shares and any(not math.isclose(sum(row.values), 1, rel_tol=0.01) for row in parts):
        yield "2.20.16 to 2.20.19 scaled each part of a joined size composition to sum to one"
    if not layout.tail_shares and any(control.compositions.compressed):
        yield "2.20.14 had no tail proportions, so only empty tails are compressed"
