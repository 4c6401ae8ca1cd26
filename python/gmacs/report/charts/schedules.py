"""Processes that depend on size, and how they change between years."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gmacs.core.inputs import Array
from gmacs.errors import InputError, not_one_of
from gmacs.report.chart import Chart
from gmacs.report.panel import Panel, floats, nth, ramp
from gmacs.report.rows import Rows
from gmacs.report.view import View
from gmacs.report.wording import joined, span, with_units
from gmacs.spec.base import PARTITIONS

# Each process's title, and the label of its axis.
PROCESSES = {
    "selectivity": ("Selectivity", "Selectivity"),
    "retention": ("Retention", "Share retained"),
    "discard_mortality": ("Discard mortality", "Share that die"),
    "natural_mortality": ("Natural mortality at size", "Natural mortality (per year)"),
    "molting": ("Molting", "Share that molt"),
    "maturation": ("Maturation", "Share that mature"),
    "maturity": ("Maturity", "Share mature"),
    "movement": ("Movement", "Share that move"),
    "recruit_sizes": ("Sizes of recruits", "Share of recruits"),
    "weight": ("Weight at size", "Weight"),
}
_MOST_LINES = 5


@dataclass(frozen=True)
class _Curve:
    """One that holds in each of some spans of years."""

    spans: list[tuple[int, int]]
    sizes: Array
    values: Array

    @property
    def years(self) -> str:
        return joined([*(span(*each) for each in self.spans[:2]), "…" * (len(self.spans) > 2)])


def _kinds(rows: Rows, value: str, along: Sequence[str]) -> Iterator[tuple[str, Rows]]:
    """Categories that are alike appear once."""
    # Categories whose years are divided differently are not alike, even if no two rows conflict.
    _, categories = rows.grouping(PARTITIONS)
    division = floats(np.bincount(categories, rows["first_year"]))[categories]
    apart = {*rows.telling(division, []), *rows.telling(rows[value], ["first_year", *along])}
    for name, part in rows.parts([each for each in PARTITIONS if each in apart]):
        yield name, part.firsts("first_year", *along)


def _curves(rows: Rows, classes: int) -> list[_Curve]:
    distinct: dict[bytes, _Curve] = {}
    table = rows.sorted_by("first_year", "size").numbers("first_year", "last_year", "size", "value")
    for first, last, sizes, values in table.reshape(4, -1, classes).swapaxes(0, 1):
        spans = distinct.setdefault(values.tobytes(), _Curve([], sizes, values)).spans
        start = spans.pop()[0] if spans and spans[-1][1] == first[0] - 1 else int(first[0])
        spans.append((start, int(last[0])))
    return list(distinct.values())


def _panels(view: View, process: str, heading: str = "") -> Iterator[Panel]:
    label = with_units(PROCESSES[process][1], view.weight_each * (process == "weight"))
    table = view.rows("schedules", process=process)
    of_fleet = process in ("selectivity", "retention", "discard_mortality")
    named = of_fleet or process == "movement" or table.varying(["of"])
    found = {of: rows for (of,), rows in table.groups("of")}
    for of in [fleet for fleet in view.spec.fleets if fleet in found] if of_fleet else found:
        rows = found[of]
        if of_fleet and not rows["value"].any():
            continue
        origins = rows.parts(["area"]) if process == "movement" else [("", rows)]
        kinds = {
            joined([origin, name], " "): _curves(part, view.spec.population.classes)
            for origin, leaving in origins
            for name, part in _kinds(leaving, "value", ["size"])
        }
        title = joined([heading, of if named else ""])
        if sum(map(len, kinds.values())) <= _MOST_LINES:
            panel = Panel(title, view.size_label, label)
            lines = [(name, len(curves), curve) for name, curves in kinds.items() for curve in curves]
            for k, (name, count, curve) in enumerate(lines):
                panel.line(curve.sizes, curve.values, joined([name, curve.years * (count > 1)]), **nth(k))
            yield panel
            continue
        for name, curves in kinds.items():
            panel, count = Panel(joined([title, name]), view.size_label, label), len(curves)
            keyed = set(np.linspace(0, count - 1, _MOST_LINES).round().tolist()) if count > 1 else set()
            for k, curve in enumerate(curves):
                style = nth(k) if count <= _MOST_LINES else ramp(k, count) | {"linewidth": 0.9}
                panel.line(curve.sizes, curve.values, curve.years * (k in keyed), **style)
            yield panel


def schedule(view: View, process: str) -> Chart:
    if process not in PROCESSES:
        raise InputError(not_one_of(process, PROCESSES, "process"))
    caption = "Animals and years that share a curve share a line; many years run from dark to light."
    if process == "retention":
        caption += " Fleets that retain nothing are left out."
    return Chart(PROCESSES[process][0], caption, list(_panels(view, process)), own_keys=True)


def life_history(view: View) -> Chart:
    """The schedules that take a panel or two each, together."""
    processes = ["molting", "maturation", "maturity", "recruit_sizes", "weight"]
    natural = view.rows("schedules", process="natural_mortality")
    if len(natural) and not natural.alike(natural["value"], ["of", *PARTITIONS, "first_year"]):
        processes.insert(0, "natural_mortality")
    panels = [panel for process in processes for panel in _panels(view, process, PROCESSES[process][0])]
    return Chart("Life history at size", schedule(view, "weight").caption, panels, own_keys=True)


def natural_mortality(views: Sequence[View]) -> Chart:
    """One fit has a line for each kind of animal; several have a panel for each."""
    panels: dict[str, Panel] = {}
    for k, view in enumerate(views):
        table = view.rows("schedules", process="natural_mortality")
        lines = [
            (joined([name, f"season {of}" * bool(of)]), part)
            for (of,), rows in table.groups("of")
            for name, part in _kinds(rows, "value", ["size"])
        ]
        for j, (name, part) in enumerate(lines):
            title = name if len(views) > 1 else ""
            panel = panels.setdefault(title, Panel(title, y_label=PROCESSES["natural_mortality"][1], height=1.6))
            sums = part.sorted_by("first_year").totals(["first_year", "last_year"], "value")
            years = (sums.numbers("first_year", "last_year").T + np.array([-0.5, 0.5])).ravel()
            label, style = (view.key, nth(k)) if len(views) > 1 else (name, nth(j))
            panel.line(years, floats(sums["value"] / sums["count"]).repeat(2), label, **style)
    return Chart("Natural mortality", "The mean over size classes, where they differ.", list(panels.values()))


def final_selectivity(views: Sequence[View]) -> Chart:
    panels: dict[tuple[str, str], Panel] = {}
    for k, view in enumerate(views):
        table = view.rows("schedules", process="selectivity", last_year=view.spec.years[1])
        for (fleet,), rows in table.groups("of"):
            for name, part in rows.parts(rows.telling(rows["value"], ["size"])):
                title, curve = joined([fleet, name]), part.firsts("size")
                panel = panels.setdefault((title, view.size_label), Panel(title, view.size_label, "Selectivity"))
                panel.line(curve["size"], curve["value"], view.key, **nth(k))
    return Chart("Selectivity", "In each model's last year.", list(panels.values()))


def growth(view: View) -> Chart:
    population, panels = view.spec.population, []
    sizes = floats(population.midpoints)
    for season, rows in view.rows("growth").parts(["season"]):
        for name, part in _kinds(rows, "probability", ["size_before", "size_after"]):
            periods = list(part.groups("first_year", "last_year"))
            means = Panel(joined([name, season]), view.size_label, with_units("Mean increment", view.units.size))
            for k, ((first, last), period) in enumerate(periods):
                matrix = np.zeros((len(sizes), len(sizes)))
                after, before = (np.searchsorted(sizes, period[column]) for column in ("size_after", "size_before"))
                matrix[after, before] = period["probability"]
                few = len(periods) <= _MOST_LINES
                label = span(first, last) * (len(periods) > 1 and (few or k in (0, len(periods) - 1)))
                increments = sizes @ matrix / matrix.sum(axis=0) - sizes
                means.line(sizes, increments, label, **(nth(k) if few else ramp(k, len(periods))))
            title = joined([name, season, span(first, last)])
            shaded = Panel(title, view.size_label, with_units("Size after molting", view.units.size))
            shaded.shades(population.size_breaks, population.size_breaks, matrix)
            panels += [means, shaded]
    caption = (
        "For animals that molt. Left: the mean increment that the transition matrix gives, which falls to zero as "
        "animals reach the last class. Right: the latest matrix; darker is more probable."
    )
    return Chart("Growth", caption, panels, own_keys=True)
