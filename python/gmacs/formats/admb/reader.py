"""An ADMB GMACS folder, as a native model."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from gmacs.errors import InputError, Key, Place, SpecError
from gmacs.formats.admb import layouts
from gmacs.formats.admb.assessment import Assessment, Options
from gmacs.formats.admb.control_file import ControlFile
from gmacs.formats.admb.data_file import DataFile
from gmacs.formats.admb.dating import Dating, dated, stated_version, usual_for, with_layout
from gmacs.formats.admb.departures import departures, old_equations
from gmacs.formats.admb.newer import newer_heading, unknown_layout
from gmacs.formats.admb.par_file import apply_longer_par, apply_par
from gmacs.formats.admb.projection_file import ProjectionFile
from gmacs.formats.admb.starter import Starter, read_starter
from gmacs.formats.admb.stream import Misread, Tokens
from gmacs.formats.admb.translate_biology import biology
from gmacs.formats.admb.translate_data import Observations
from gmacs.formats.admb.translate_fleets import fleets
from gmacs.formats.admb.translate_management import management
from gmacs.formats.admb.translation import Table, Translation, marks
from gmacs.formats.admb.versions import USUAL, Equations, span
from gmacs.formats.source import Source, located
from gmacs.formats.text import Inputs, locate
from gmacs.spec.model import FORMAT_VERSION, validated


class _Files(NamedTuple):
    starter: Starter
    data: DataFile
    control: ControlFile
    projection: ProjectionFile
    dating: Dating
    warnings: list[str]


def read_peeled(assessment: Assessment, years: int) -> Source:
    """The same files, without that many more of their last years."""
    peel, used = assessment.starter.peel + years, assessment.options.version or str(assessment.dating.used)
    return read_admb(assessment.path, replace(assessment.options, peel=peel, version=used))


def _read_files(path: Path, inputs: Inputs, options: Options) -> _Files:
    texts = [Tokens(path.name, inputs.read(path))]
    try:
        starter = read_starter(texts[0])
        texts += [
            Tokens(*inputs.named(name, f"{kind} file", place))
            for kind, (name, place) in zip(("data", "control", "projection"), starter.files, strict=True)
        ]
        files = _read_named_files(starter, texts[1:], options)
    except Misread as failure:
        heading = newer_heading(texts)
        raise (unknown_layout(heading, failure) if heading else InputError(str(failure))) from None
    if heading := newer_heading(texts):
        files.warnings.append(f"{heading}; it has a known layout, and is computed as by {files.dating.used}")
    return files


def _read_named_files(starter: Starter, texts: list[Tokens], options: Options) -> _Files:
    stated = None if options.version is None else stated_version(options.version)
    data = layouts.read_data(texts[0], starter)
    peel = starter.peel if options.peel is None else options.peel
    if peel > data.last_year - data.first_year:
        raise starter.peel_place.error(f"retrospective years: {peel} leaves no years")
    projection = layouts.read_projection(texts[2], starter, data, peel)
    if options.projection_years is not None:
        projection.management["projection"]["years"] = options.projection_years

    # The version says how some lines of the control file are read, and that file's options may call for a later one.
    versions = with_layout(starter, data, projection)
    equations = Equations.of(stated or usual_for(versions))
    control = layouts.read_control(texts[1], starter, data, projection, equations)
    dating = dated(versions, stated, data, control, projection)
    if Equations.of(dating.used) != equations:
        control = layouts.read_control(texts[1], starter, data, projection, Equations.of(dating.used))
    data.durations = control.durations
    for setting in control.settings:
        if setting.phase > starter.last_phase and setting not in control.time.deviations:
            setting.phase = -1
    return _Files(starter, data, control, projection, dating, [*dating.warnings, *filter(None, [dating.note])])


def read_admb(path: Path, options: Options) -> Source:
    inputs = Inputs(path.parent)
    starter, data, control, projection, dating, warnings = _read_files(path, inputs, options)
    control_file = Place(control.stream.tokens.name)

    warnings += [*data.stream.warnings, *projection.stream.warnings]
    # A peel asked for from outside uses a pin file only if it is named.
    par = options.par or (locate(path.parent, "gmacs.pin") if options.peel is None else None)
    if par:
        warnings += [each for each in control.stream.warnings if "start value" not in each]
        pin = Tokens(par.name, inputs.read(par))
        if projection.peel and len(pin.words) > len(control.settings):
            whole = _read_files(path, inputs, replace(options, peel=0, version=options.version or str(dating.used)))
            warnings += apply_longer_par(pin, control, whole.control)
        else:
            warnings += apply_par(pin, control)
    else:
        warnings += control.stream.warnings
    layout = (
        layouts.version_of(data, control) if dating.layout[0] == USUAL else span(dating.layout[0], dating.layout[-1])
    )
    if (count := control.layout.general_controls) < 19:
        notes = (
            f"has the layout of GMACS {layouts.version_of(data, control)}, with {count} general controls",
            f"it is computed with the equations of {dating.used}",
            *old_equations(data, control),
        )
        warnings.append(control_file.say("; ".join(notes)))
    if dating.used != USUAL or dating.layout[0] != USUAL:
        layout += f", with the equations of {dating.used}" * (layout != str(dating.used))
    warnings += departures(data, control, dating.used)

    t = Translation(data, control)
    observations = Observations(t)
    swapped_codes = layouts.flat_codes_swapped(control, options.layout, warnings)
    document = _document(t, starter, projection, observations, swapped_codes=swapped_codes)
    document["management"]["reference_points"] = starter.reference_points and not projection.peel
    found = list(marks(document))
    plan = document["management"]["projection"]
    document["data"] = observations.rows | {
        "covariates": observations.covariates(plan["years"] * bool(plan["changing"]))
    }
    places = {key: place for key, place, _ in found}

    def place_of(key: Key) -> Place:
        if key[:1] == ("data",) and len(key) > 2 and key[1] in observations.places:
            return observations.places[str(key[1])][int(key[2])]
        return next((places[key[:n]] for n in range(len(key), 0, -1) if key[:n] in places), control_file)

    try:
        spec = validated(document)
    except SpecError as error:
        raise InputError(located(error, place_of)) from None
    keys = [(key, settings) for key, _, settings in found if settings]
    assessment = Assessment(path, options, starter, t, observations, projection, keys, dating)
    return Source(spec, inputs, place_of, f"ADMB GMACS {layout}", warnings + t.warnings, assessment, str(dating.used))


def _document(
    t: Translation, starter: Starter, projection: ProjectionFile, observations: Observations, *, swapped_codes: bool
) -> Table:
    rule = management(t, starter, projection)
    document = {
        "format_version": FORMAT_VERSION,
        "name": starter.stock,
        # The starter's numbers unit is a label that ADMB never uses, and is often not that of the model's numbers.
        "units": {"weight": starter.weight_unit, "numbers": "model units"},
        "years": t.years,
        **biology(t),
        **fleets(t, rule, observations.names["catch"], swapped_codes=swapped_codes),
        **observations.series,
        "management": rule,
    }
    idle = [setting for setting in t.control.settings if setting.estimated and setting not in t.used]
    for setting in idle:
        t.warn(setting.place, f"{setting.label} is estimated, but has no effect on the model")
    return document | {
        "parameters": {re.sub(r"\W+", "_", setting.label).strip("_"): t.estimate(setting) for setting in idle}
    }
