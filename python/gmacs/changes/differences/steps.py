"""All that differs between two models, and the models on the way from one to the other."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import NamedTuple, get_args

from gmacs.assembly.problem import Problem
from gmacs.changes.differences.data import data_differences
from gmacs.changes.differences.difference import Difference, Kind
from gmacs.changes.differences.settings import Settings, setting_differences
from gmacs.changes.document import checked
from gmacs.changes.next_year.advancing import advanced
from gmacs.changes.next_year.labels import labelled
from gmacs.changes.rows import alike, by_series
from gmacs.changes.wording import years_text
from gmacs.errors import InputError, SpecError
from gmacs.spec.data import OBSERVED
from gmacs.spec.model import Spec
from gmacs.spec.open_ends import open_ended, pinned


class Step(NamedTuple):
    differences: list[Difference]
    spec: Spec


class Route:
    """`differences` are in the order in which they are made: revisions, the new years, their data, then settings."""

    def __init__(self, old: Spec, new: Spec) -> None:
        self._end = new
        later = old = _in_full(old)
        for k in range(new.years[1] - old.years[1]):
            later = advanced(later, reopen=not k)[0]
        self._start, later, new = pinned(old), pinned(later), pinned(_in_full(new))
        found = [*data_differences(self._start, new), *setting_differences(later, new)]
        # Settings are compared after the old model has been advanced, so they can be changed only after that.
        self._advance = None
        if later.years != old.years:
            added = years_text(range(old.years[1] + 1, later.years[1] + 1))
            said = f"{added} added, with the spans and averaging years that reached the end"
            self._later = later
            self._advance = Difference("years", "years", "years", said, self._with_later_years, "data")
            found.insert(0, self._advance)
        self.differences = sorted(
            found, key=lambda each: (each.definition is not None, get_args(Kind).index(each.kind))
        )
        self._valid: dict[frozenset[Difference], Spec | None] = {}
        settled = self._with(self.differences).model_copy(update={"name": new.name})
        if not alike(*(Settings(spec, starts=True).of(spec) for spec in (settled, new))):
            said = "some estimated parameters start elsewhere"
            self.differences.append(Difference("start values", "start", "start values", said, lambda _: self._end))

    def _with_later_years(self, spec: Spec) -> Spec:
        """Covariates were carried forward with the years, and stay so until their own new values are added."""
        rows, had = spec.data.covariates, set(map(id, self._start.data.covariates))
        given = {(row.name, row.year) for row in rows}
        carried = [
            row for row in self._later.data.covariates if id(row) not in had and (row.name, row.year) not in given
        ]
        data = spec.data.model_copy(update={"covariates": (*rows, *carried)})
        return self._later.model_copy(update={"data": data})

    def _with(self, chosen: Collection[Difference]) -> Spec:
        spec = self._start
        for each in self.differences:
            spec = each.apply(spec) if each in chosen else spec
        return spec

    def _model(self, chosen: Collection[Difference]) -> Spec | None:
        """The old model with these differences, or None if that is no valid model."""
        key = frozenset(chosen)
        if all(each in key or each.kind == "no effect" for each in self.differences):
            return self._end
        if self._advance and self._advance not in key and any(each.kind != "revised data" for each in key):
            return None
        if key not in self._valid:
            try:
                self._valid[key] = Problem(checked(self._with(key))).spec
            except (SpecError, InputError):
                self._valid[key] = None
        return self._valid[key]

    def steps(self) -> list[Step]:
        """One for each difference, or for each set that is valid only together. The last is the new model itself."""
        done: list[Difference] = []
        steps: list[Step] = []
        while left := [each for each in self.differences if each not in done and each.kind != "no effect"]:
            group = self._needed_by(left[0], done, left)
            alone = (each for each in group if not each.definition and self._model([*done, each]))
            if len(group) > 1 and (first := next(alone, None)):
                group = [first]
            # A fleet that has lost its last series goes with it, as nothing would inform its parameters.
            for each in left:
                if each.definition == "removed" and each not in group and self._model([*done, *group, each]):
                    group.append(each)
            done += group
            spec = self._model(done)
            assert spec is not None
            steps.append(Step(group, spec))
        # What has no effect needs no fit of its own.
        idle = [each for each in self.differences if each not in done]
        return [*steps[:-1], Step([*(steps[-1].differences if steps else ()), *idle], self._end)]

    def _needed_by(self, first: Difference, done: list[Difference], left: list[Difference]) -> list[Difference]:
        """`first`, with as few of the others as make a valid model."""
        if self._model([*done, first]):
            return [first]
        group, count = list(left), 0
        while len(group) != count:
            count = len(group)
            # Whole parts of the model are tried first: no season's duration can be left out without another's.
            parts: dict[str, list[Difference]] = {}
            for each in group[1:]:
                parts.setdefault(re.split(r"[.\[]", each.key)[0], []).append(each)
            for spare in (*parts.values(), *([each] for each in reversed(group[1:]))):
                fewer = [each for each in group if each not in spare]
                group = fewer if self._model([*done, *fewer]) else group
        return group


def _in_full(spec: Spec) -> Spec:
    """In the one form that a converted model and its original share. Each series has its options, if only the usual."""
    spec, options = labelled(open_ended(spec)), {}
    for table in OBSERVED:
        kind, own = get_args(Spec.model_fields[table].annotation)[1], getattr(spec, table)
        options[table] = own | {name: kind() for name in by_series(getattr(spec.data, table)) if name not in own}
    return spec.model_copy(update=options)
