"""An ADMB GMACS folder, as a native model."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from gmacs.errors import InputError, Key, Place, SpecError
from gmacs.formats.admb import layouts
from gmacs.formats.admb.assessment import Assessment, Options
from gmacs.formats.admb.control_file import ControlFile
from gmacs.formats.admb.data_file import DataFile
from gmacs.formats.admb.departures import departures, old_equations
from gmacs.formats.admb.par_file import apply_par
from gmacs.formats.admb.projection_file import ProjectionFile
from gmacs.formats.admb.starter import Starter, read_starter
from gmacs.formats.admb.stream import Stream, Tokens
from gmacs.formats.admb.translate_biology import biology
from gmacs.formats.admb.translate_data import Observations
from gmacs.formats.admb.translate_fleets import fleets
from gmacs.formats.admb.translation import PLACE, Table, Translation, marks
from gmacs.formats.source import Source, located
from gmacs.formats.text import Inputs, locate
from gmacs.spec.model import FORMAT_VERSION, validated

# ADMB GMACS has a state harvest strategy for this stock alone, and finds it by this name.
_STATE_STRATEGY_STOCK = "St_Matthew_Island_blue_king_crab"


def read_peeled(assessment: Assessment, years: int) -> Source:
    """The same files, without that many more of their last years."""
    return read_admb(assessment.path, replace(assessment.options, peel=assessment.starter.peel + years))


def read_admb(path: Path, options: Options) -> Source:
    inputs = Inputs(path.parent)
    starter = read_starter(Tokens(path.name, inputs.read(path)))
    texts = [
        Tokens(*inputs.named(name, f"{kind} file", place))
        for kind, (name, place) in zip(("data", "control", "projection"), starter.files, strict=True)
    ]
    data = layouts.read_as_any(texts[0], layouts.DATA_LAYOUTS, DataFile)
    peel = starter.peel if options.peel is None else options.peel
    if peel > data.last_year - data.first_year:
        raise starter.peel_place.error(f"retrospective years: {peel} leaves no years")
    control = layouts.read_as_any(
        texts[1], layouts.CONTROL_LAYOUTS, lambda stream, layout: ControlFile(stream, layout, data, peel)
    )
    projection = ProjectionFile(Stream(texts[2]), data, peel)
    for setting in control.settings:
        if setting.phase > starter.last_phase and setting not in control.time.deviations:
            setting.phase = -1

    warnings = [*data.stream.warnings, *projection.stream.warnings]
    # A pin file has every year's parameters, so it does not fit a peel asked for from outside.
    par = options.par or (locate(path.parent, "gmacs.pin") if options.peel is None else None)
    if par:
        warnings += [each for each in control.stream.warnings if "start value" not in each]
        warnings += apply_par(Tokens(par.name, inputs.read(par)), control)
    else:
        warnings += control.stream.warnings
    version = layouts.version_of(data, control)
    if (count := control.layout.general_controls) < 19:
        notes = (
            f"has the layout of GMACS {version}, with {count} general controls",
            "it is computed with the equations of 2.20.34",
            *old_equations(data, control),
        )
        warnings.append(Place(texts[1].name).say("; ".join(notes)))
    warnings += departures(data, control)

    t = Translation(data, control)
    observations = Observations(t)
    document = _document(
        t,
        starter,
        projection,
        observations,
        swapped_codes=layouts.flat_codes_swapped(control, options.layout, warnings),
    )
    document["management"]["reference_points"] = starter.reference_points and not peel
    found = list(marks(document))
    document["data"] = observations.rows | {"covariates": observations.covariates()}
    places = {key: place for key, place, _ in found}

    def place_of(key: Key) -> Place:
        if key[:1] == ("data",) and len(key) > 2 and key[1] in observations.places:
            return observations.places[str(key[1])][int(key[2])]
        return next((places[key[:n]] for n in range(len(key), 0, -1) if key[:n] in places), Place(texts[1].name))

    try:
        spec = validated(document)
    except SpecError as error:
        raise InputError(located(error, place_of)) from None
    assessment = Assessment(
        path, options, starter, t, observations, projection, [(key, settings) for key, _, settings in found if settings]
    )
    return Source(spec, inputs, place_of, f"ADMB GMACS {version}", warnings + t.warnings, assessment)


def _document(
    t: Translation, starter: Starter, projection: ProjectionFile, observations: Observations, *, swapped_codes: bool
) -> Table:
    management: Table = projection.management | {PLACE: projection.place}
    spans = (management["averages"]["selectivity"], management["projection"]["averages"]["selectivity"])
    averaged = {year for first, last in spans for year in range(first, last + 1)}
    if projection.state_harvest and starter.stock == _STATE_STRATEGY_STOCK:
        management["projection"]["state_harvest"] = _state_harvest(t, projection)
    elif projection.state_harvest and management["projection"]["control_rule"]:
        t.warn(
            projection.state_place,
            f"no state harvest strategy is applied: ADMB has one only for {_STATE_STRATEGY_STOCK}",
        )
    if starter.reference_points and not management["directed"]:
        raise projection.place.error("fleets whose F is fixed: reference points need at least one fleet that is not")
    document = {
        "format_version": FORMAT_VERSION,
        "name": starter.stock,
        # The starter's numbers unit is a label that ADMB never uses, and is often not that of the model's numbers.
        "units": {"weight": starter.weight_unit, "numbers": "model units"},
        "years": t.years,
        **biology(t),
        **fleets(t, averaged, swapped_codes=swapped_codes),
        **observations.series,
        "management": management,
    }
    idle = [setting for setting in t.control.settings if setting.estimated and setting not in t.used]
    for setting in idle:
        t.warn(setting.place, f"{setting.label} is estimated, but has no effect on the model")
    return document | {
        "parameters": {re.sub(r"\W+", "_", setting.label).strip("_"): t.estimate(setting) for setting in idle}
    }


def _state_harvest(t: Translation, projection: ProjectionFile) -> Table:
    if len(projection.state_parameters) < 2:
        raise projection.place.error(
            "state strategy parameters: expected the mean weights of mature and of legal animals"
        )
    return {
        "reference_years": [min(max(year, t.years[0]), t.years[1]) for year in (1982, 2012)],
        "mature_weight": projection.state_parameters[0],
        "legal_weight": projection.state_parameters[1],
        "legal": [{"given": row, "where": t.where(sex)} for sex, row in enumerate(t.control.schedules.legal, 1)],
    }
