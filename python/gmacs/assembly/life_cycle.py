"""Growth, maturation and movement, as routes from one category to another."""

from __future__ import annotations

import itertools

from gmacs.assembly.curves import Curves
from gmacs.assembly.layout import Category
from gmacs.assembly.parameters import Schedule, each_year
from gmacs.assembly.values import Table
from gmacs.core.records.calendar import Route, Share
from gmacs.core.records.schedules import NONE, Argument, Transition
from gmacs.errors import SpecError
from gmacs.spec.model import Spec
from gmacs.spec.population import Growth, MatrixInYears, Movement

# Sources and targets are (category, curve) pairs, with the growth matrix between them.
Shares = tuple[tuple[int, int], ...]
Routes = tuple[tuple[Shares, int, Shares], ...]


class LifeCycle:
    def __init__(self, spec: Spec, curves: Curves, warnings: list[SpecError]) -> None:
        self.spec = spec
        self.curves = curves
        self.layout = layout = curves.layout
        self.table = curves.table
        self.tree = curves.tree
        self.warnings = warnings
        self.transitions = Table[Transition]()
        self._schedules: dict[int, Schedule] = {}
        self._molts: dict[tuple[int, int], tuple[Schedule, Schedule, Schedule]] = {}
        # Each curve of the share that stays in its area, with a category and year that use it, for warnings.
        self.staying: dict[int, tuple[int, int]] = {}
        terminal = spec.population.terminal_molt
        self.terminal = layout.pick(terminal, ("population", "terminal_molt")) if terminal else ()
        processes = {process for season in spec.seasons for process in season.processes}
        self.matures_at_molt = "maturation" not in processes
        self.growth_seasons = [s for s, season in enumerate(spec.seasons) if "growth" in season.processes]
        for field, process in (("growth", "growth"), ("molting", "growth"), ("movement", "movement")):
            if getattr(spec, field) and process not in processes:
                raise SpecError((field,), f'no season has "{process}" among its processes')
        if bool(spec.maturation) != spec.population.maturity:
            raise SpecError(("maturation",), "goes with population.maturity = true, which needs it")
        if spec.maturation and not processes & {"growth", "maturation"}:
            raise SpecError(("maturation",), 'no season has "growth" or "maturation" among its processes')
        self.matures_before_molt = spec.population.matures_by == "size_before_molt"
        if self.matures_before_molt and not (spec.maturation and self.matures_at_molt):
            message = 'needs animals that mature as they molt: a maturity partition, and no "maturation" process'
            raise SpecError(("population", "matures_by"), message)

    def routes(self, process: str, t: int, season: int) -> Routes:
        return {"growth": self._growth, "maturation": self._maturation, "movement": self._movement}[process](t, season)

    def described(self, routes: Routes) -> tuple[Route, ...]:
        def shares(pairs: Shares) -> tuple[Share, ...]:
            return tuple(itertools.starmap(self.table.share, pairs))

        return tuple(Route(shares(sources), transition, shares(targets)) for sources, transition, targets in routes)

    def growth_of(self, category: int, season: int) -> Growth:
        """The last entry that covers the category."""
        entries = [entry for entry in self.spec.growth if self.curves.applies(entry, category, season)]
        if not entries:
            raise SpecError(("growth",), f"no entry covers the category: {self.layout.label(category)}")
        entry = entries[-1]
        if entry.same_as:
            entry = self.tree.find(entry.same_as, Growth, entry)
            if entry.same_as:
                raise self.tree.error(entries[-1], "must name an entry that is not itself a mirror")
        return entry

    def molt(self, category: int, season: int) -> tuple[Schedule, Schedule, Schedule]:
        """The probability of molting, the growth matrix, and the probability of maturing."""
        if (category, season) not in self._molts:
            never = [self.table.zero] * self.layout.length
            if category in self.terminal:
                self._molts[category, season] = never, [NONE] * self.layout.length, never
            else:
                self._molts[category, season] = (
                    self.curves.product(self.curves.covering(self.spec.molting, category, season)),
                    self._transition(self.growth_of(category, season)),
                    self.maturing(category, season) if self.matures_at_molt else never,
                )
        return self._molts[category, season]

    def growth_changes(self, category: int, season: int) -> bool:
        """Whether maturing or an older shell changes how these animals molt."""
        own = self.layout.categories[category]
        return any(
            self.molt(c, season)[:2] != self.molt(category, season)[:2]
            for c, other in enumerate(self.layout.categories)
            if (other.sex, other.area) == (own.sex, own.area) and other.maturity in (own.maturity, "mature")
        )

    def maturing(self, category: int, season: int) -> Schedule:
        if self.layout.categories[category].maturity != "immature":
            return [self.table.zero] * self.layout.length
        return self.curves.required("maturation", self.spec.maturation, category, season)

    def _to(self, category: int, **changes: str) -> int:
        target: Category = self.layout.categories[category]._replace(**changes)
        if target not in self.layout.index:
            message = f"{self.layout.label(category)} would enter a forbidden category: {' '.join(target)}"
            raise SpecError(("population", "forbidden"), message)
        return self.layout.index[target]

    def _older(self, category: int) -> int:
        shells, own = self.spec.population.shells, self.layout.categories[category]
        older = own._replace(shell=shells[min(shells.index(own.shell) + 1, len(shells) - 1)])
        return self.layout.index.get(older, category)

    def _split(self, category: int, maturing: int, **changes: str) -> Shares:
        shares = ((changes, self.table.complement(maturing)), (changes | {"maturity": "mature"}, maturing))
        return tuple((self._to(category, **names), c) for names, c in shares if c != self.table.zero)

    def _growth(self, t: int, season: int, *, all_molt: bool = False) -> Routes:
        table = self.table
        routes: dict[tuple[int, Shares], list[tuple[int, int]]] = {}
        for category in self.layout.everyone:
            molting, transition, maturing = (schedule[t] for schedule in self.molt(category, season))
            if all_molt and molting != table.zero:
                molting = table.one
            if molting != table.zero:
                targets = self._split(category, maturing, shell=self.spec.population.shells[0])
                if self.matures_before_molt:
                    # Who matures is decided by size before the molt, and then both parts grow.
                    for target, share in targets:
                        sources = routes.setdefault((transition, ((target, table.one),)), [])
                        sources.append((category, table.product(molting, share)))
                else:
                    routes.setdefault((transition, targets), []).append((category, molting))
            if molting != table.one:
                older = ((self._older(category), table.one),)
                routes.setdefault((NONE, older), []).append((category, table.complement(molting)))
        return tuple((tuple(sources), transition, targets) for (transition, targets), sources in routes.items())

    def yearly_growth(self) -> list[Routes]:
        """The first year's growth for a year without seasons: all molt, unless shells or maturity are partitions."""
        all_molt = len(self.spec.population.shells) == 1 and not self.spec.population.maturity
        return [self._growth(0, season, all_molt=all_molt) for season in self.growth_seasons]

    def _maturation(self, t: int, season: int) -> Routes:
        return tuple(
            (((c, self.table.one),), NONE, self._split(c, self.maturing(c, season)[t])) for c in self.layout.everyone
        )

    def leaving(self, move: Movement, category: int, season: int) -> Schedule | None:
        """The share of a category that makes this move, if any does."""
        for end in ("source", "destination"):
            self.layout.position(getattr(move, end), self.spec.population.areas, "area", (*self.tree.key(move), end))
        if move.source != self.layout.categories[category].area or not self.curves.applies(move, category, season):
            return None
        entries = self.curves.covering(move.share, category, season)
        return self.curves.product(entries) if entries else None

    def _movement(self, t: int, season: int) -> Routes:
        table, routes = self.table, []
        for category in self.layout.everyone:
            targets = [
                (self._to(category, area=move.destination), shares[t])
                for move in self.spec.movement
                if (shares := self.leaving(move, category, season))
            ]
            leaving = [(table.values.constant(-1), share) for _, share in targets]
            staying = table.sum(leaving, table.values.one)
            if targets and staying not in self.staying:
                self.staying[staying] = category, t
                terms = self.curves.parameters.terms
                terms.prior("movement (shares above one)", "penalties", "negative_squares", weight=1e4, curve=staying)
            routes.append((((category, table.one),), NONE, ((category, staying), *targets)))
        return tuple(routes)

    def _transition(self, growth: Growth) -> Schedule:
        if id(growth) not in self._schedules:
            if (growth.classes or 0) > self.layout.classes:
                raise self.tree.error(growth, f"there are only {self.layout.classes} size classes", "classes")
            self._schedules[id(growth)] = self._given(growth) if growth.matrix else self._distributed(growth)
        return self._schedules[id(growth)]

    def _given(self, growth: Growth) -> Schedule:
        classes = self.layout.classes
        matrices = []
        nodes: tuple[Growth | MatrixInYears, ...] = (growth, *growth.by_year)
        for node in nodes:
            if len(node.matrix) != classes or any(len(row) != classes for row in node.matrix):
                raise self.tree.error(node, f"expected {classes} rows of {classes} values", "matrix")
            worst = max(node.matrix, key=lambda row: abs(sum(row) - 1))
            if abs(sum(worst) - 1) > 0.005:
                row = node.matrix.index(worst) + 1
                message = f"row {row} sums to {sum(worst):.4g}, so molting changes the number of animals"
                self.warnings.append(self.tree.error(node, message, "matrix"))
            matrices.append(self.transitions.add(Transition("given", tuple(itertools.chain(*node.matrix)))))
        usual, *others = matrices
        covered = self.layout.latest_covering([each.years for each in growth.by_year])
        return [others[covered[t]] if t in covered else usual for t in range(self.layout.length)]

    def _distributed(self, growth: Growth) -> Schedule:
        parameters, classes = self.curves.parameters, growth.classes or self.layout.classes
        increment, dispersion = growth.increment, growth.sd or growth.gamma_scale
        assert increment is not None
        increments = self.curves.schedule(increment)
        if dispersion is None:
            if any(self.table.entries[index].kind != "von_bertalanffy" for index in increments):
                raise self.tree.error(increment, "vary or scale its parameters, not the curve itself")
            names = [name for name in ("asymptotic_size_sd", "rate_sd") if getattr(growth, name)]

            def individual(mean: int, *sds: int) -> int:
                arguments = (*self.table.entries[mean].arguments, *map(Argument, names, sds))
                return self.transitions.add(Transition("individual", arguments=arguments, classes=classes))

            return each_year(individual, increments, *(parameters.schedule(getattr(growth, name)) for name in names))
        shape = Transition(
            str(growth.distribution),
            dispersion_is_scale=growth.gamma_scale is not None,
            of_increment=growth.of == "increment",
            truncated=growth.tails != "accumulated",
            upper_tail_kept=growth.tails == "lower_truncated",
            most_classes=growth.most_classes or NONE,
            beyond_truncated=growth.beyond == "truncated",
            classes=classes,
            shrinks=growth.shrinks,
            by_density=growth.by_density,
        )
        return each_year(
            lambda mean, width: self.transitions.add(shape._replace(increment=mean, dispersion=width)),
            increments,
            self.curves.schedule(dispersion),
        )
