"""Every kind of data, and all the series of one model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeVar

from gmacs.assembly.life_cycle import LifeCycle
from gmacs.assembly.sampling import Sampling
from gmacs.core.evaluation import CompiledModel, Evaluation
from gmacs.core.inputs import Array
from gmacs.core.records.model import Description
from gmacs.errors import ChoiceWarning, SpecError
from gmacs.observations.amounts import Catches, Indices, MortalityRates
from gmacs.observations.compositions import Compositions
from gmacs.observations.increments import Increments
from gmacs.observations.maturity import MaturityAtSize
from gmacs.observations.readings import Readings
from gmacs.observations.series import Record, Series
from gmacs.observations.tags import AreaTags, SizeTags

AnySeries = Series[Any, Any, Any]
S = TypeVar("S", bound=AnySeries)

# They are assembled in this order, which is that of their parameters. Saved fits rely on it, so add at the end.
_IN_ORDER: tuple[type[AnySeries], ...] = (
    Catches,
    Indices,
    MortalityRates,
    Compositions,
    Increments,
    SizeTags,
    AreaTags,
    MaturityAtSize,
    Readings,
)
KINDS = {each.kind.table: each for each in _IN_ORDER}


class Observations:
    def __init__(self, sampling: Sampling, life_cycle: LifeCycle) -> None:
        self.series: list[AnySeries] = []
        self._unpooled: CompiledModel | None = None
        for table, of_kind in KINDS.items():
            rows: dict[str, dict[int, Any]] = {name: {} for name in getattr(sampling.spec, table)}
            for position, row in enumerate(getattr(sampling.spec.data, table)):
                rows.setdefault(row.series, {})[position] = row
            self.series += [of_kind(name, own, sampling, life_cycle) for name, own in rows.items()]
        used = {k for each in self.series for k in each.weighted_by}
        for k in sorted(set(range(len(sampling.spec.data_weights))) - used):
            life_cycle.warnings.append(SpecError(("data_weights", k), "selects no series"))
        life_cycle.warnings.extend(self._cautions())

    def _cautions(self) -> Iterator[ChoiceWarning]:
        """Each is given once, at the first series that it is about."""
        about: dict[str, list[AnySeries]] = {}
        for each in self.series:
            if caution := each.caution():
                about.setdefault(caution, []).append(each)
        for caution, (first, *others) in about.items():
            also = f" (also in {len(others)} more series)" if others else ""
            yield ChoiceWarning((first.kind.table, first.name, "likelihood"), caution + also)

    def of(self, kind: type[S]) -> list[S]:
        return [each for each in self.series if isinstance(each, kind)]

    def named(self, kind: type[S], name: str) -> S:
        return next(each for each in self.of(kind) if each.name == name)

    def named_in(self, table: str, name: str) -> AnySeries:
        return self.named(KINDS[table], name)

    def records(self, *kinds: type[Series[Any, Any, Record]]) -> tuple[Record, ...]:
        return tuple(record for kind in kinds for each in self.of(kind) for record in each.records)

    def unpooled(self, description: Description, x: Array) -> Evaluation:
        """The model with no tail of a composition pooled."""
        if self._unpooled is None:
            compositions = tuple(each.unpooled_record() for each in self.of(Compositions))
            self._unpooled = CompiledModel(description._replace(compositions=compositions))
        return Evaluation(self._unpooled, x)
