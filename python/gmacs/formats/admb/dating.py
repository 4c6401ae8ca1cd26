"""Which versions of ADMB GMACS could run some files, and whose equations they are computed with."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gmacs.errors import InputError, Place
from gmacs.formats.admb.control_biology import BEFORE_MOLT, LIMITED_GROWTH
from gmacs.formats.admb.control_file import ControlFile
from gmacs.formats.admb.control_fleets import PLATEAU
from gmacs.formats.admb.data_file import DataFile
from gmacs.formats.admb.dimensions import FROM_MEANS
from gmacs.formats.admb.projection_file import ProjectionFile
from gmacs.formats.admb.settings import NO_PRIOR
from gmacs.formats.admb.starter import Starter
from gmacs.formats.admb.versions import NEWEST, OLDEST, SUBJECTS, USUAL, VERSIONS, Equations, Version, span, version


class NewOption(NamedTuple):
    since: Version
    name: str
    place: Place


class Rival(NamedTuple):
    """Versions that could run the files, and would compute them in one other way."""

    first: Version
    last: Version
    subjects: list[str]


@dataclass(frozen=True)
class Dating:
    used: Version
    layout: list[Version]  # those that read the files
    rivals: list[Rival]
    warnings: list[str]

    @property
    def note(self) -> str | None:
        if not self.rivals:
            return None
        differences = "; ".join(
            f"{span(each.first, each.last)} in {' and in '.join(each.subjects)}" for each in self.rivals
        )
        return (
            f"the equations are those of GMACS {self.used}, and --admb-version chooses others. Versions that "
            f"share this layout differ for this model: {differences}"
        )


def stated_version(text: str) -> Version:
    stated = version(text, "--admb-version")
    if not OLDEST <= stated <= NEWEST:
        side = "newer" if stated > NEWEST else "older"
        raise InputError(f"--admb-version: {stated} is {side} than those that are known, {span(OLDEST, NEWEST)}")
    if stated > USUAL and stated not in VERSIONS:
        before, after = max(each for each in VERSIONS if each < stated), min(each for each in VERSIONS if each > stated)
        raise InputError(f"--admb-version: {stated} is not a known version; the nearest are {before} and {after}")
    return stated


def with_layout(starter: Starter, data: DataFile, projection: ProjectionFile) -> list[Version]:
    """The versions from 2.20.34 that read these files."""
    if starter.dimensions:
        return [NEWEST]
    if projection.layout.economic_flag:
        first, last = ("40", "45b") if projection.has_prices else ("41", "45b")
        last = "40" if projection.has_prices and not projection.economics else last
    elif data.layout.effort_flag:
        first, last = "35b", "39"
    elif data.layout.maturity_flag:
        first = last = "35a"
    else:
        first, last = "34", "35" if starter.three_jitter_values else "34"
    return [each for each in VERSIONS if version(f"2.20.{first}") <= each <= version(f"2.20.{last}")]


def usual_for(versions: list[Version]) -> Version:
    """2.20.35 kept the layout of 2.20.34 for only a few days, so only its options show that it was meant."""
    return USUAL if USUAL in versions else versions[-1]


def dated(
    layout: list[Version], stated: Version | None, data: DataFile, control: ControlFile, projection: ProjectionFile
) -> Dating:
    found = _new_options(data, control, projection)
    options = [NewOption(version(f"2.20.{patch}"), name, place) for patch, name, place in found]
    newest = max(options, key=lambda option: option.since, default=None)
    if stated:
        if newest and newest.since > stated:
            raise newest.place.error(f"{newest.name} came in GMACS {newest.since}, so {stated} cannot compute it")
        message = f"--admb-version: the equations of {USUAL} are the oldest that are computed, and stand for {stated}'s"
        return Dating(max(stated, USUAL), layout, [], [message] * (stated < USUAL))
    if newest and newest.since > layout[-1]:
        message = f"{newest.name} came in GMACS {newest.since}, whose equations are used though the layout is older"
        return Dating(newest.since, layout, [], [newest.place.say(message)])
    possible = [each for each in layout if not newest or each >= newest.since]
    used = usual_for(possible)
    return Dating(used, layout, _rivals(used, possible, _bearing(data, control)), [])


def _new_options(data: DataFile, control: ControlFile, projection: ProjectionFile) -> Iterator[tuple[str, str, Place]]:
    """Each with the version of 2.20 that it came in."""
    compositions, gear = control.compositions, control.gear
    if control.general.terminal_molt == BEFORE_MOLT:
        yield "35", "terminal molt 2", control.general.terminal_molt_place
    if 7 in compositions.likelihoods:
        yield "35", "composition likelihood 7", compositions.place
    if data.extrapolates_effort:
        yield "35b", "effort extrapolation", data.effort_place
    for process in control.growth.growth:
        if process.kind in LIMITED_GROWTH:
            yield "35c", f"growth type {process.kind}", process.place
    for curve in itertools.chain(*gear.selectivity, *gear.retention):
        if curve.kind == PLATEAU:
            yield "35c", "selectivity 15", curve.place
    if data.maturity_samples:
        yield "36", "maturity data by fleet", data.maturity_samples[0].place
    for setting in control.settings:
        if setting.estimated and setting.prior and setting.prior[0] == NO_PRIOR:
            yield "36", "prior -1", setting.place
    if min(compositions.predictions, default=0) < 0:
        yield "37", "an unscaled kind of composition", compositions.place
    if FROM_MEANS in data.season_types:
        yield "38", "season type 3", data.season_types_place
    for place in projection.own_years.values():
        yield "39", "a negative year in a projection", place
    if projection.economics:
        yield "40", "maximum economic yield", projection.economics_place
    if projection.management["projection"]["of_fmsy"]:
        yield "45a", "projection type 3", projection.type_place


def _bearing(data: DataFile, control: ControlFile) -> list[str]:
    """The fields of `Equations` that could change this model's answers."""
    compositions, gear = control.compositions, control.gear
    spans_fishing = [
        compositions.joins.count(join) > 1 or (data.sexes == 2 and any(not row.who.sex for row in rows))
        for join, rows, prediction in zip(compositions.joins, data.compositions, compositions.predictions, strict=True)
        if abs(prediction) == 1
    ]
    bears = {
        "logs_leading_blocks": any(each.variation.blocks for each in control.leading),
        "old_shells_always_molt": control.general.terminal_molt
        and data.shells == 2
        and any(each.kind != 1 for each in control.growth.molting),
        "dirichlet_multinomial_floor": 6 in compositions.likelihoods,
        "deviance_floor": 7 in compositions.likelihoods,
        "weighs_compositions_by_fishing": any(spans_fishing),
        "open_blocks_span_projection": control.time.uses_open_block,
        "logged_plateau_parameters": any(
            curve.kind == PLATEAU for curve in itertools.chain(*gear.selectivity, *gear.retention)
        ),
    }
    # The two others came with a new layout, so no versions that share one differ in them.
    return [name for name, matters in bears.items() if matters]


def _rivals(used: Version, possible: list[Version], bearing: list[str]) -> list[Rival]:
    own = Equations.of(used)

    def differences(other: Version) -> list[str]:
        theirs = Equations.of(other)
        return [SUBJECTS[name] for name in bearing if getattr(theirs, name) != getattr(own, name)]

    groups = [(subjects, list(group)) for subjects, group in itertools.groupby(possible, differences)]
    return [Rival(group[0], group[-1], subjects) for subjects, group in groups if subjects]
