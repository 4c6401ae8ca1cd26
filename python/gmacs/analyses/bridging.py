"""From one assessment to the next, a change at a time: what does each do to biomass and the OFL?"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Unpack

from gmacs.analyses.comparison import refuse_own_folders, why_not_comparable
from gmacs.analyses.refits import Parcel, about, outline
from gmacs.analyses.study import Running, Study, Subject, as_model, opened
from gmacs.changes.differences.steps import Route, Step
from gmacs.estimation.settings import Settings
from gmacs.model import Model
from gmacs.results.analysis import Analysis
from gmacs.results.fit import Fit
from gmacs.results.record import Record, run_fit
from gmacs.results.saved_fit import spec_json
from gmacs.results.summary import Json
from gmacs.results.tables import Table

_COLUMNS = (
    "step", "label", "kind", "converged", "last_year", "final_ssb", "shared_ssb", "ssb_change", "bmsy", "b_over_bmsy",
    "ofl", "ofl_change", "objective", "objective_comparable", "max_gradient", "description", "error",
)  # fmt: skip


def bridge(old: Subject, new: Subject, **running: Unpack[Running]) -> Analysis:
    """Make the differences between two models one at a time, and fit each. The analysis's `fit` is of `new`."""
    start, end = opened(old), opened(new)
    random, held = running.get("random", ()), running.get("map")
    first = as_model(start)._with_random(random)._with_map(held)._source
    known = start._record.summary if isinstance(start, Fit) and not (random or held) else None
    with Study(end, ("bridge", spec_json(first.spec)), **running) as study:
        if study.out:
            refuse_own_folders(study.out, [start])
        if isinstance(start, Model):
            study.inputs |= set(first.inputs.hashes)
        steps = Route(first.spec, study.model._source.spec).steps()
        base = study.base
        # Each starts from its own start values, as a plain fit would, so no step depends on another's result.
        specs = dict(enumerate([first.spec, *(step.spec for step in steps[:-1])]))
        jobs = {k: partial(_fit, Parcel.of(spec)) for k, spec in specs.items() if k or not known}
        results = ({0: _kept(known)} if known else {}) | study.runner.run("step", jobs)
        return study.finished(_bridged(base, steps, [*results.values(), _kept(base.summary)], first.spec.years[1]))


def _fit(parcel: Parcel) -> Json:
    return _kept(run_fit(parcel.open(), Settings()).summary)


def _kept(summary: Json) -> Json:
    return outline(summary) | {"ssb": summary["ssb"], "method": summary.get("method")}


def _label(step: Step) -> str:
    if not step.differences:
        return "no differences"
    first = step.differences[0]
    others = [each for each in step.differences[1:] if each.kind != "no effect"]
    verb = {"revised data": "revised ", "new data": "new ", "removed data": "without "}.get(first.kind, "")
    name = first.description.partition(", with")[0] if first.kind == "years" else verb + first.subject
    return name + f", and {len(others)} more" * bool(others)


def _change(before: float | None, after: float | None) -> float | None:
    return after / before - 1 if before and after is not None else None


def _bridged(base: Record, steps: Sequence[Step], results: Sequence[Json], old_last: int) -> Analysis:
    """Biomass is followed in the last year that both models have, so that a change in it is not just a year passing."""
    shared = min(old_last, base.spec.years[1])
    rows: list[Json] = []
    for k, (step, result) in enumerate(zip([None, *steps], results, strict=True)):
        ssb = result.get("ssb", {})
        row: Json = (
            {"converged": False} | result | {"step": k, "label": "old model", "shared_ssb": ssb.get(str(shared))}
        )
        row["last_year"] = max(map(int, ssb), default=None)
        if step:
            row |= {
                "label": _label(step),
                "kind": step.differences[0].kind if step.differences else None,
                "description": ". ".join(each.text for each in step.differences),
                "ssb_change": _change(rows[-1]["shared_ssb"], row["shared_ssb"]),
                "ofl_change": _change(rows[-1].get("ofl"), row.get("ofl")),
                "objective_comparable": not why_not_comparable(step.differences, results[k - 1], result),
            }
        rows.append({name: row.get(name) for name in _COLUMNS})
    notes = [
        f"step {row['step']} ({row['label']}) failed: {row['error']}"
        if row["error"]
        else f"NOT CONVERGED: step {row['step']} ({row['label']}), so the changes to it and from it cannot be relied on"
        for row in rows
        if not row["converged"]
    ]
    settled = not notes
    if any(each.get("method") == "REML" for each in results):
        notes.append("a saved fit is by REML and the steps are not, so the change next to it is partly one of method")
    summary = about(base, notes) | {"converged": settled, "shared_year": shared, "steps": rows}
    series = [(k, int(year), value) for k, each in enumerate(results) for year, value in each.get("ssb", {}).items()]
    listed = [
        (k, each.kind, each.subject, each.description, each.key)
        for k, step in enumerate(steps, 1)
        for each in step.differences
    ]
    tables = {
        "steps": Table(_COLUMNS, [tuple(row.values()) for row in rows]),
        "biomass": Table(("step", "year", "ssb"), series),
        "differences": Table(("step", "kind", "subject", "description", "key"), listed),
    }
    return Analysis("bridge", summary, tables, Fit(base))
