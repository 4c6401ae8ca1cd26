"""The spawning biomass of past assessments, in the unit of this one."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeAlias

from gmacs.analyses.specifications.scale import Scale, out_of_line
from gmacs.errors import Place
from gmacs.formats.kept_tables import Kept, YearlyTable, read_yearly
from gmacs.formats.text import Inputs
from gmacs.results.fit import Fit, load_fit
from gmacs.results.record import Record
from gmacs.results.saved_fit import FIT_FILE

Earlier: TypeAlias = "Fit | Kept"
_ALIASES = dict.fromkeys(("mmb", "ssb", "estimate"), "biomass")


class Trajectory(NamedTuple):
    source: str
    biomass: dict[int, float]
    label: str = ""
    converged: bool = True


def _of_table(table: YearlyTable, scale: Scale) -> Iterator[Trajectory]:
    for label in dict.fromkeys(line.words.get("assessment", "") for line in table.lines):
        own = table._replace(lines=[line for line in table.lines if line.words.get("assessment", "") == label])
        biomass = {
            year: line.numbers["biomass"] * scale.from_unit(line.words.get("units", ""), line.place.say("units"))
            for year, line in own.by_year().items()
            if "biomass" in line.numbers
        }
        if not biomass:
            raise Place(table.name).error("expected the columns assessment, year, biomass and units, with numbers")
        yield Trajectory(table.name, biomass, label)


def _read(source: Earlier, base: Record, scale: Scale, inputs: Inputs, notes: list[str]) -> list[Trajectory]:
    path = Path(source) if isinstance(source, str | PathLike) else None
    if path and path.is_dir() and not (path / FIT_FILE).exists() and (path / "Gmacsall.out").exists():
        path /= "Gmacsall.out"
    name, converged = str(path), True
    if path and path.suffix.lower() in (".out", ".rep"):
        from gmacs.formats.admb.past_reports import reported_biomass

        biomass, unit = reported_biomass(name, inputs.read(path))
    elif isinstance(source, Fit) or (path and (path.is_dir() or path.suffix == ".gmacs")):
        fit = source if isinstance(source, Fit) else load_fit(name)
        units, converged = fit._record.spec.units, fit.converged
        name, unit = name if path else fit.summary["name"], units.weight * ("weight" in units.model_fields_set)
        biomass = {int(year): value for year, value in fit.summary["ssb"].items() if value is not None}
        if not biomass:
            raise Place(name).error("has no estimates of biomass")
        notes += [] if converged else [f"{name}: this past assessment did NOT CONVERGE"]
    else:
        table = read_yearly(source, "past", inputs, ["biomass"], ["assessment", "units"], _ALIASES)
        notes += table.warnings
        return list(_of_table(table, scale))
    notes += [] if unit else [f"{name}: names no unit of weight, so its biomass is shown as it stands"]
    # A label that this model shares means the same in both, even if weight_unit has corrected it.
    factor = 1 if unit in ("", base.spec.units.weight) else scale.from_unit(unit, f"{name}: its unit of weight")
    return [Trajectory(name, {year: factor * value for year, value in biomass.items()}, "", converged)]


def past_assessments(
    sources: Earlier | Sequence[Earlier] | Mapping[str, Earlier], base: Record, scale: Scale, inputs: Inputs
) -> tuple[list[Trajectory], list[str]]:
    """With warnings. Each is labelled by its key in a mapping, its name in a table, or its last year."""
    if isinstance(sources, Mapping):
        named = [(str(label), each) for label, each in sources.items()]
    elif isinstance(sources, Sequence) and not isinstance(sources, str):
        named = [("", each) for each in sources]
    else:
        named = [("", sources)]
    found, own = [], base.summary["ssb"]
    notes: list[str] = []
    for label, source in named:
        for each in _read(source, base, scale, inputs, notes):
            ratios = [value / own[str(year)] for year, value in each.biomass.items() if own.get(str(year))]
            notes += out_of_line(f"{each.source}: its biomass", statistics.median(ratios)) if ratios else []
            title = " ".join(filter(None, (label, each.label))) or f"Ending in {max(each.biomass)}"
            found.append(each._replace(label=title + " (NOT CONVERGED)" * (not each.converged)))
    counts = Counter(each.label for each in found)
    labels = [each.label if counts[each.label] == 1 else f"{k}: {each.label}" for k, each in enumerate(found, 1)]
    return [each._replace(label=label) for each, label in zip(found, labels, strict=True)], notes
