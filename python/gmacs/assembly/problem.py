"""A specification made ready for the core, with what is needed to label its results."""

from __future__ import annotations

import copy
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gmacs.assembly.calendar import Calendar
from gmacs.assembly.correlated import correlations
from gmacs.assembly.curves import Curves
from gmacs.assembly.estimates import Estimates
from gmacs.assembly.fishing import Fleets
from gmacs.assembly.formula_terms import add_formula_terms
from gmacs.assembly.future.conditions import mean_fishing, prospects
from gmacs.assembly.initial import initial_state
from gmacs.assembly.layout import Layout
from gmacs.assembly.life_cycle import LifeCycle
from gmacs.assembly.parameters import Parameters
from gmacs.assembly.quantities.named import NamedQuantities
from gmacs.assembly.recruitment import Recruits
from gmacs.assembly.rules.inputs import RuleInputs
from gmacs.assembly.sampling import Sampling
from gmacs.assembly.stock_recruitment import stock_recruitment
from gmacs.assembly.terms import Terms
from gmacs.assembly.unknowns import check_map
from gmacs.assembly.values import Values
from gmacs.core.evaluation import CompiledModel
from gmacs.core.inputs import Array, parameter_position
from gmacs.core.records.model import Description
from gmacs.core.records.schedules import NONE
from gmacs.errors import SpecError
from gmacs.observations.amounts import Catches, Indices, MortalityRates
from gmacs.observations.compositions import Compositions
from gmacs.observations.increments import Increments
from gmacs.observations.kinds import Observations
from gmacs.observations.maturity import MaturityAtSize
from gmacs.observations.readings import Readings
from gmacs.observations.tags import AreaTags, SizeTags
from gmacs.spec.curves import Curve
from gmacs.spec.latent import with_standards_fixed
from gmacs.spec.model import Spec
from gmacs.spec.parameters import Parameter
from gmacs.spec.random import SMALLEST_SD
from gmacs.spec.tree import Tree


class Problem:
    """Read-only once made, as models, fits and threads share one. `started_at` and `reweighted` give changed copies."""

    _frozen = False

    def __init__(self, spec: Spec, size_limit_since: int | None = None) -> None:
        """A minimum size acts in future years. In a closed loop, it has been in force `size_limit_since` a past one."""
        self.spec = spec = with_standards_fixed(spec)
        self.warnings: list[SpecError] = []
        self.tree = Tree(spec)
        self.layout = Layout(spec, self.tree)
        self.terms = Terms(Values())
        self.estimates = Estimates(self.tree, self.terms, self.warnings, spec.map)
        self.parameters = Parameters(spec, self.layout, self.estimates)
        self.curves = Curves(self.parameters)
        self.recruits = Recruits(spec, self.curves)
        self.life_cycle = LifeCycle(spec, self.curves, self.warnings)
        self.fleets = Fleets(spec, self.curves, size_limit_since)
        self.sampling = Sampling(self.fleets)
        self.calendar = Calendar(self.sampling, self.life_cycle, self.recruits)
        self.description = self._describe()
        if spec.map:
            check_map(spec.map, self.estimates.declared)

        self.unknowns = self.estimates.free
        self.names = [unknown.name for unknown in self.unknowns]
        self.start, self.lower, self.upper = (
            np.array([getattr(unknown, field) for unknown in self.unknowns], dtype=float)
            for field in ("start", "lower", "upper")
        )
        self.phases = np.array([unknown.phase for unknown in self.unknowns], dtype=int)
        self.groups = self.parameters.groups
        self.random = np.zeros(len(self.unknowns), dtype=bool)
        self.by_size = self.random.copy()  # the random effects by size and year, of which there may be thousands
        for group in self.groups:
            self.random[group.positions] = group.node.random
            self.by_size[group.positions] = group.node.random and group.node.by_size
        self._keep_sds_positive()
        for array in (self.start, self.lower, self.upper, self.phases, self.random, self.by_size):
            array.flags.writeable = False
        self._frozen = True

    def __setattr__(self, name: str, value: object) -> None:
        if self._frozen:
            raise AttributeError(f"a Problem is read-only: cannot set {name}")
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a Problem is read-only: cannot delete {name}")

    def started_at(self, start: ArrayLike) -> Problem:
        """With other start values, on the estimation scales."""
        own: Array = np.array(start, dtype=float).reshape(self.start.shape)
        own.flags.writeable = False
        other = copy.copy(self)
        vars(other)["start"] = own
        return other

    def reweighted(self, weights: tuple[int, ...]) -> Problem:
        """With another weight for each term: an entry of the table of values."""
        other = copy.copy(self)
        vars(other)["description"] = self.description._replace(weights=weights)
        vars(other).pop("core", None)
        return other

    @cached_property
    def core(self) -> CompiledModel:
        return CompiledModel(self.description)

    @cached_property
    def position(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(self.names)}

    def _keep_sds_positive(self) -> None:
        """Bound each random group's sd away from zero, where Laplace's approximation is all rounding error."""
        for sd in (sd for group in self.groups if group.node.random for sd in group.sds):
            entry = self.terms.values.entries[sd]
            # On the log scale, it cannot be zero anyway.
            if entry.kind == "parameter" and (k := parameter_position(entry.inputs[0])) is not None:
                self.lower[k] = max(self.lower[k], min(SMALLEST_SD, self.upper[k] / 100))

    def _describe(self) -> Description:
        spec, layout, calendar = self.spec, self.layout, self.calendar
        areas = [spec.population.areas.index(category.area) for category in layout.categories]
        if max(areas) >= len(areas):
            raise SpecError(("population", "forbidden"), "leaves an area without animals")
        # The order of these calls is that of the parameters, which saved fits rely on.
        initial = initial_state(calendar)
        years = tuple(calendar.historical(t) for t in range(len(layout.years)))
        relation = stock_recruitment(calendar)
        self.prospects = prospects(calendar)
        self.observations = observations = Observations(self.sampling, self.life_cycle)
        recruitment_penalties = self.recruits.penalties()
        solved = any(fleet.fishing and fleet.fishing.solved for fleet in spec.fleets.values())
        self.shortfall = self.terms.add("known catch not taken", "penalties", 1000) if solved else NONE
        self.terms.constant("constant", "penalties", spec.constant)
        self._resolve_the_rest()
        self.correlations = correlations(spec, self.curves)
        reference = self.prospects["reference"]
        projection = self.prospects.get("projection", reference)
        self.quantities = NamedQuantities(self.sampling, reference, projection)
        add_formula_terms(spec, self.parameters, self.quantities)
        self.rules = {
            name: RuleInputs(name, calendar, self.quantities, reference, projection) for name in reference.rule.rules
        }
        self.warnings += self.fleets.size_limit.warnings() if self.fleets.size_limit else ()
        self.warnings += self.curves.unused()
        return Description(
            size_breaks=spec.population.size_breaks,
            areas=tuple(areas),
            stream_areas=tuple(areas[category] for category, _ in self.recruits.streams),
            fleets=len(layout.fleets),
            values=tuple(self.terms.values.entries),
            curves=tuple(self.curves.table.entries),
            transitions=tuple(self.life_cycle.transitions.entries),
            mortalities=tuple(calendar.mortalities.entries),
            steps=tuple(calendar.steps.entries),
            years=years,
            initial=initial,
            stock_recruitment=relation,
            conditions=tuple(each.conditions for each in self.prospects.values()),
            mean_fishing=mean_fishing(calendar),
            weights=tuple(term.weight for term in self.terms.all),
            shortfall_term=self.shortfall,
            amounts=observations.records(Catches, Indices, MortalityRates),
            compositions=observations.records(Compositions, MaturityAtSize),
            increments=observations.records(Increments),
            size_tags=observations.records(SizeTags),
            area_tags=observations.records(AreaTags),
            recruitment_penalties=recruitment_penalties,
            priors=(*self.terms.priors, *observations.records(Readings)),
            quantities=self.quantities.described(),
        )

    def _resolve_the_rest(self) -> None:
        """Assemble the curves and parameters that nothing has used yet: results show them, and their priors count."""
        for f in range(len(self.layout.fleets)):
            for category in self.layout.everyone:
                self.fleets.schedules(f, category, self.fleets.usual_season(f))
        for category in self.layout.everyone:
            for season in self.life_cycle.growth_seasons:
                self.life_cycle.molt(category, season)
        for node in self.tree.nodes.values():
            if isinstance(node, Curve):
                self.curves.schedule(node)
            elif isinstance(node, Parameter):
                self.parameters.schedule(node)
