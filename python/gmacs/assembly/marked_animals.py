"""Measured growth, and tags recaptured by size class or by area."""

from __future__ import annotations

from gmacs.assembly.life_cycle import LifeCycle
from gmacs.assembly.sampling import Sampling
from gmacs.assembly.series import each_series
from gmacs.core.records import observations as records
from gmacs.core.records.observations import AreaRecaptures, AreaRelease, Sample, SizeRecaptures
from gmacs.core.records.schedules import NONE, named
from gmacs.errors import Key, SpecError
from gmacs.spec.data import AreaTagRow, IncrementSeries, Row


def _grower(life_cycle: LifeCycle, row: Row, key: Key) -> tuple[int, int]:
    """The first category that molts among those that a row selects, and the first season of growth."""
    who = [c for c in life_cycle.layout.pick(row, key) if c not in life_cycle.terminal]
    if not (who and life_cycle.growth_seasons):
        raise SpecError(key, "selects no category that molts")
    return who[0], life_cycle.growth_seasons[0]


def _molts_in_a_year(life_cycle: LifeCycle, category: int, key: Key) -> int:
    first, *others = (life_cycle.molt(category, season) for season in life_cycle.growth_seasons)
    if any(other != first for other in others):
        raise SpecError(key, "growth over years at liberty needs the same growth at every molt of the year")
    return sum(season.processes.count("growth") for season in life_cycle.spec.seasons)


def increment_series(sampling: Sampling, life_cycle: LifeCycle) -> tuple[records.IncrementSeries, ...]:
    rows, layout = sampling.spec.data.increments, sampling.layout
    terms = sampling.curves.parameters.terms
    described = []
    for options, positions, index, term in each_series(sampling, "increments"):
        groups: dict[tuple[int, ...], list[int]] = {}
        for i in positions:
            key = ("data", "increments", i)
            if options.likelihood != "robust_normal" and rows[i].increment <= 0:
                raise SpecError(
                    (*key, "increment"), f"expected an increment above zero for the {options.likelihood} likelihood"
                )
            if options.likelihood != "robust_normal" and rows[i].years_at_liberty != 1:
                message = f"the {options.likelihood} likelihood is for one molt; use robust_normal"
                raise SpecError((*key, "years_at_liberty"), message)
            if options.likelihood == "lognormal" and not rows[i].cv:
                raise SpecError((*key, "cv"), "the lognormal likelihood needs a cv")
            year = rows[i].year
            t = 0 if year is None else layout.year(year, (*key, "year"))
            groups.setdefault((*_grower(life_cycle, rows[i], key), t), []).append(i)
        floor = terms.add(f"{term.name} (increments below zero)", "penalties", 1)
        for (category, season, t), members in groups.items():
            term.rows += [(i,) for i in members]
            entry = _increments(sampling, life_cycle, options, members, (category, season, t))
            described.append(entry._replace(term=index, floor_term=floor))
    return tuple(described)


def _increments(
    sampling: Sampling, life_cycle: LifeCycle, options: IncrementSeries, members: list[int], place: tuple[int, int, int]
) -> records.IncrementSeries:
    category, season, t = place
    curves, key = sampling.curves, ("data", "increments", members[0])
    rows = [sampling.spec.data.increments[i] for i in members]
    growth = life_cycle.growth_of(category, season)
    dispersion = growth.sd or growth.gamma_scale
    if growth.increment is None or (dispersion is None and options.likelihood != "lognormal"):
        raise SpecError(key, "growth increments need growth with a mean increment, and an sd or gamma_scale")
    sizes = tuple(row.size for row in rows)
    molts = _molts_in_a_year(life_cycle, category, key) if options.likelihood == "robust_normal" else 1
    elapsed = tuple(row.years_at_liberty * molts for row in rows)
    if options.time_power and growth.gamma_scale:
        raise SpecError(("increments", rows[0].series, "time_power"), "needs growth with an sd, not a gamma_scale")
    smallest = sampling.spec.population.size_breaks[0]
    classes = [sampling.layout.size_class(max(size, smallest), key) for size in sizes]
    try:
        increment = curves.table.at_sizes(curves.schedule(growth.increment)[t], sizes, classes, elapsed)
        width = curves.table.at_sizes(curves.schedule(dispersion)[t], sizes, classes) if dispersion else NONE
    except ValueError as error:
        raise SpecError(key, str(error)) from None
    steady = curves.parameters.steady
    seen = [row.increment for row in sampling.spec.data.increments if row.series == rows[0].series]
    return records.IncrementSeries(
        term=NONE,
        floor_term=NONE,
        likelihood=options.likelihood,
        observed=tuple(row.increment for row in rows),
        cv=tuple(row.cv or 0.0 for row in rows),
        elapsed=elapsed,
        origins=sizes if growth.of == "size" else (0.0,) * len(sizes),
        range=max(max(seen) - min(seen), 1),
        increment=increment,
        dispersion=width,
        dispersion_is_scale=growth.gamma_scale is not None,
        arguments=named(
            error_mean=steady(options.error_mean),
            error_sd=steady(options.error_sd),
            outlier_share=steady(options.outlier_share),
            time_power=steady(options.time_power, 0.5),
        ),
    )


def size_tag_series(sampling: Sampling, life_cycle: LifeCycle) -> tuple[records.SizeTagSeries, ...]:
    rows, layout = sampling.spec.data.size_tags, sampling.layout
    described = []
    for options, positions, index, term in each_series(sampling, "size_tags"):
        groups: dict[SizeRecaptures, tuple[list[float], list[int]]] = {}
        changing: list[int] = []
        for i in positions:
            row, key = rows[i], ("data", "size_tags", i)
            category, season = _grower(life_cycle, row, key)
            molting, transition, _ = life_cycle.molt(category, season)
            t = layout.year(row.year, (*key, "year"), or_next=True)
            grew = t if row.growth_year is None else layout.year(row.growth_year, (*key, "growth_year"))
            molted = (
                grew
                if options.molting_year is None
                else layout.year(options.molting_year, ("size_tags", row.series, "molting_year"))
            )
            f = layout.fleet(row.fleet, (*key, "fleet"))
            selectivity = sampling.fleets.sampled(f, category, t, sampling.fleets.usual_season(f), "total")
            release = layout.size_class(row.release_size, (*key, "release_size"))
            molts = row.years_at_liberty * _molts_in_a_year(life_cycle, category, key)
            if molts > 1 and not changing and life_cycle.growth_changes(category, season):
                changing.append(i)
            counts, members = groups.setdefault(
                SizeRecaptures(release, molts, molting[molted], transition[grew], selectivity),
                ([0.0] * layout.classes, []),
            )
            counts[layout.size_class(row.recapture_size, (*key, "recapture_size"))] += row.count
            members.append(i)
        if changing:
            message = "over several molts, tags keep the growth of their first category, though these animals' changes"
            life_cycle.warnings.append(SpecError(("data", "size_tags", changing[0]), message))
        term.rows = [tuple(members) for _, members in groups.values()]
        term.details = [counts for counts, _ in groups.values()]
        entries = tuple(group._replace(counts=tuple(counts)) for group, (counts, _) in groups.items())
        described.append(records.SizeTagSeries(index, entries))
    return tuple(described)


def area_releases(sampling: Sampling) -> tuple[AreaRelease, ...]:
    rows = sampling.spec.data.area_tags
    described = []
    for _, positions, index, term in each_series(sampling, "area_tags"):
        releases: dict[tuple[object, ...], dict[tuple[object, ...], list[int]]] = {}
        for i in positions:
            row = rows[i]
            release = (
                row.release_year,
                row.release_season,
                row.release_area,
                *row.selectors()[:3],
                row.min_size,
                row.max_size,
            )
            releases.setdefault(release, {}).setdefault((row.year, row.season, row.fleet), []).append(i)
        for recaptures in releases.values():
            first = next(iter(recaptures.values()))[0]
            released = _released(sampling, rows[first], ("data", "area_tags", first))
            entries = [
                _recaptured(sampling, members, (released.year, released.season)) for members in recaptures.values()
            ]
            term.rows += map(tuple, recaptures.values())
            term.details += [list(entry.counts) for entry in entries]
            described.append(AreaRelease(index, released, tuple(entries)))
    return tuple(described)


def _released(sampling: Sampling, row: AreaTagRow, key: Key) -> Sample:
    """Tags go on the chosen animals in proportion to their numbers, at the start of the season."""
    layout = sampling.layout
    t = layout.year(row.release_year, (*key, "release_year"))
    s = layout.season(row.release_season, (*key, "release_season"))
    layout.position(row.release_area, sampling.spec.population.areas, "area", (*key, "release_area"))
    sizes = sampling.size_limits(row, key)
    animals = sampling.animals(row.model_copy(update={"area": row.release_area}), t, key)
    shares = sampling.shares([(c, sampling.product(share, sizes)) for c, share in animals], key)
    return Sample("survey", t, s, shares=shares)


def _recaptured(sampling: Sampling, members: list[int], released: tuple[int, int]) -> AreaRecaptures:
    layout, fleets, areas = sampling.layout, sampling.fleets, sampling.spec.population.areas
    rows, key = sampling.spec.data.area_tags, ("data", "area_tags", members[0])
    t, s = event = sampling.when(rows[members[0]].year, rows[members[0]].season, key, at_start=False)
    if event < released:
        raise SpecError((*key, "year"), "the recapture comes before the release")
    names = layout.among(rows[members[0]].fleet, layout.fleets, "fleet", (*key, "fleet"))
    active = [f for f in map(layout.fleets.index, names) if event in fleets.rows[f]]
    catches = tuple(
        tuple(
            Sample("catch", t, s, f, shares=shares)
            for f in active
            if (
                shares := tuple(
                    sampling.table.share(c, fleets.sampled(f, c, t, s, "total"))
                    for c in fleets.categories[f]
                    if layout.categories[c].area == area
                )
            )
        )
        for area in areas
    )
    counts = [0.0] * len(areas)
    for i in members:
        area = layout.position(rows[i].area, areas, "area", ("data", "area_tags", i, "area"))
        if not catches[area] and (rows[i].count or not active):
            raise SpecError(("data", "area_tags", i, "area"), "no fleet fishes there in that season")
        counts[area] += rows[i].count
    return AreaRecaptures(catches, tuple(counts))
