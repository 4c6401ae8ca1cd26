"""The objective, split as ADMB splits it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

import numpy as np

from gmacs.assembly.terms import Term
from gmacs.core.inputs import Array
from gmacs.formats.admb.control_biology import FREE, SCALED
from gmacs.formats.admb.control_fleets import BY_CLASS, COEFFICIENTS, SPLINES
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import numbers
from gmacs.formats.admb.settings import Varying
from gmacs.formats.admb.translation import LOG_ROOT_TWO_PI
from gmacs.spec.tree import node_at

PENALTY_COUNT = 13
PENALTY_NAMES = {
    1: "Mean_Fbar=0", 2: "Mean_Fdev", 6: "Rec_dev", 7: "Sex_ratio", 8: "Molt_prob", 9: "Smooth_select",
    10: "Init_numbers", 11: "Fdevs_(flt)", 12: "Fdovs_(flt)", 13: "SelDevs",
}  # fmt: skip
_INITIAL_SIZES, _POSITIVE_GROWTH = 14, 15
# The first pattern that a native term's name matches gives ADMB's number for it.
_PENALTY_TERMS = (
    (1, r".* \(mean\)"),
    (2, r"fleets\..*\.fishing\.mean_penalties.*"),
    (6, r"recruitment\.deviations \(smoothness\)"),
    (7, r"recruitment\.sex_ratio_penalty|.* \(centring\)"),
    (8, r"molting.* \(smoothness\)"),
    (10, r"initial\..* \(smoothness\)|constant"),
    (9, r".* \(smoothness\)"),
    (_INITIAL_SIZES, r"initial\..* \(squared\)"),
    (12, r".*\.fishing\.offsets.* \(squared\)"),
    (11, r".* \(squared\)"),
    (_POSITIVE_GROWTH, r".* \(increments below zero\)"),
    (13, r".*"),
)
_PENALTY = re.compile("|".join(f"({pattern})" for _, pattern in _PENALTY_TERMS), re.DOTALL)
_SEX_RATIO = "recruitment.first_sex_share.deviations"
_DEVIATIONS = re.compile(r".*\.deviations(\[\d+\])?", re.DOTALL)


def _is_walk(term: Term) -> bool:
    """The density of a parameter's deviations, which is a penalty in ADMB even for one of recruitment."""
    own = term.table or term.name in ("recruitment.deviations", _SEX_RATIO)
    return not own and _DEVIATIONS.fullmatch(term.name) is not None


def _normal(residuals: Array, sd: float = 1) -> float:
    return float((LOG_ROOT_TWO_PI + np.log(sd) + 0.5 * (residuals / sd) ** 2).sum())


class Likelihoods:
    """`raw` and `emphasis` have an entry for each series of each kind of data, in ADMB's order."""

    def __init__(self, run: Run) -> None:
        self.run = run
        control, terms = run.control, run.state.terms
        sexes, joins = run.data.sexes, control.compositions.joins
        self._sums = {each.term.name: float(each.nll.sum()) for each in terms if each.term.component != "penalties"}
        recruitment = sum(
            each.value for each in terms if each.term.component == "recruitment" and not _is_walk(each.term)
        )
        sex_ratio = self._sums.get(_SEX_RATIO, 0.0)
        self.raw = [
            self._by_series("catch", len(run.data.catches)),
            self._by_series("indices", run.data.index_count),
            self._by_series("compositions", max(joins, default=0)),
            np.array([recruitment - sex_ratio, 0, sex_ratio]),
            self._by_series("size_tags", sexes),
            self._by_series("increments", sexes),
        ]
        self.emphasis = [
            self._emphasis(table, len(raw))
            for table, raw in zip(("catch", "indices", "compositions"), self.raw, strict=False)
        ]
        self.emphasis += [np.ones(1), np.array([control.emphasis.tags]), np.ones(1)]
        self.net = [np.where(weights, raw * weights, 0) for raw, weights in zip(self.raw, self.emphasis, strict=True)]
        self.penalties = dict.fromkeys(range(1, _POSITIVE_GROWTH + 1), 0.0)
        for each in terms:
            if (each.term.component == "penalties" or _is_walk(each.term)) and (
                match := _PENALTY.fullmatch(each.term.name)
            ):
                self.penalties[_PENALTY_TERMS[(match.lastindex or 0) - 1][0]] += each.value
        self.positive_growth = self.penalties[_POSITIVE_GROWTH]
        self.raw_penalties = self._raw_penalties()
        self.priors = [self._sums.get(f"{each.setting.name} (prior)", 0.0) for each in run.parameters.estimated]

    def _by_series(self, table: str, count: int) -> Array:
        names = self.run.assessment.observations.names[table]
        terms = [f"{table}.{names.get(k)}" if k in names else "" for k in range(1, count + 1)]
        return np.array([self._sums.get(term, 0) + self._sums.get(f"{term} (constant)", 0) for term in terms], float)

    def _emphasis(self, table: str, count: int) -> Array:
        names, series = self.run.assessment.observations.names[table], getattr(self.run.state.spec, table)
        return np.array([series[names[k]].weight if k in names else 0 for k in range(1, count + 1)], float)

    def _raw_penalties(self) -> Array:
        """ADMB reports each penalty even where it has no weight, and so no term in the native model."""
        run, raw = self.run, np.zeros(PENALTY_COUNT + 1)
        control, recruits = run.control, run.population.recruits.sum(axis=1)
        for k, (fleet, weights) in enumerate(zip(control.fishing, control.emphasis.fishing, strict=True)):
            sexes = zip(
                (fleet.deviations, fleet.female_deviations),
                (fleet.target, fleet.female_target + 1e-14),
                run.population.fishing_rates,
                strict=False,
            )
            for sex, (settings, target, rates) in enumerate(sexes):
                deviations, means = run.of(settings), rates[k].mean(axis=0)
                raw[1] += weights[sex] * deviations.mean() ** 2
                raw[2] += _normal(np.log(means[means > 0] / target), fleet.sd) if target and fleet.sd > 0 else 0
                raw[11 + sex] += weights[2 + sex] * (deviations**2).sum()
        raw[6] = _normal(np.diff(run.by_year(control.recruitment))) * control.recruitment[0].estimated
        raw[7] = np.log(recruits[-1] / recruits[0]) ** 2
        molting = [each.parameters for each in control.growth.molting if each.kind == 3]
        raw[8] = sum(_normal(np.diff(curve)) for curve in self._curves(molting))
        gear = [curve for curves in (*control.gear.selectivity, *control.gear.retention) for curve in curves]
        free = [curve.parameters for curve in gear if curve.kind in (BY_CLASS, COEFFICIENTS, *SPLINES)]
        raw[9] = sum(_normal(np.diff(np.log(curve))) for curve in self._curves(free))
        raw[10] = _normal(np.diff(self._log_initial_numbers()))
        raw[13] = sum(float(each.nll.sum()) for each in run.state.terms if _is_walk(each.term))
        return raw[1:]

    def _curves(self, parameters: Sequence[Sequence[Varying]]) -> Iterable[Array]:
        """Each distinct shape of the free curves that have these parameters."""
        state = self.run.state
        keys = {settings[0]: key for key, settings in self.run.assessment.keys if "values" in key}
        for lines in parameters:
            if key := next((keys[each.setting] for each in lines if each.setting in keys), None):
                schedule = state.problem.curves.schedule(node_at(state.spec, key[: key.index("values")]))
                yield from map(state.core.curve, dict.fromkeys(schedule[: state.layout.observable]))

    def _log_initial_numbers(self) -> Array:
        run = self.run
        general, shape = run.control.general, (run.population.categories.size, run.data.classes)
        if general.initial not in (FREE, SCALED):
            return np.zeros(shape)
        logs = run.of([each.setting for each in run.control.leading[6 + 2 * run.data.sexes :]])
        return (np.insert(logs, general.reference_class - 1, 0) if general.initial == SCALED else logs).reshape(shape)

    def by_type(self) -> list[str]:
        components = self.run.record.summary["components"]
        names = ("Catch_data", "Index_data", "Size_data", "Stock_recruitment", "Tagging_data", "Growth_data")
        # What integrating out random effects adds has no line of its own, so it goes with the penalties.
        penalties = sum(self.penalties[k] for k in PENALTY_NAMES) + (components.get("laplace") or 0)
        maturity = [nll for name, nll in self._sums.items() if name.startswith("maturity_at_size.")]
        return [
            "#--Likelihoods-by-type (raw and weighted)",
            "Likelihoods_by_type: list",
            *(
                f"{name}: {numbers([raw.sum(), net.sum()])}"
                for name, raw, net in zip(names, self.raw, self.net, strict=True)
            ),
            *([f"MMO_data: {numbers([sum(maturity), components['maturity']])}"] if maturity else []),
            f"Penalties: {numbers(penalties)}",
            f"Priors: {numbers(self.run.state.components['priors'])}",
            f"Initial_size_structure: {numbers(self.penalties[_INITIAL_SIZES])}",
            f"Positive_growth_penalty: {numbers(self.positive_growth)}",
            f"Total: {self.run.objective:.8f}",
            ">EOL<",
            "",
        ]

    def by_series(self) -> list[str]:
        def weighted(name: str, k: int) -> list[str]:
            return [
                f"--{name}: list",
                f"Raw_likelihood: {numbers(self.raw[k])}",
                f"Emphasis      : {numbers(self.emphasis[k])}",
                f"Net_likelihood: {numbers(self.net[k])}",
                ">EOL<",
            ]

        return [
            "#Likelihoods_by_type_and_fleet",
            "--Likelihoods_by_type_and_fleet: list",
            *weighted("Catches", 0),
            *weighted("Index", 1),
            *weighted("Size_composition", 2),
            "--Recruitment_penalities: list",
            f"Penalities    : {numbers(self.raw[3])}",
            ">EOL<",
            *weighted("Tagging", 4),
            "--Growth_likelihood: list",
            f"Raw_likelihood    : {numbers(self.raw[5])}",
            f"posfun: {numbers(self.positive_growth)}",
            ">EOL<",
            ">EOL<",
            "",
        ]

    def by_penalty(self) -> list[str]:
        emphasis = self.run.control.emphasis.penalties
        return [
            "--Penalties: list",
            *(
                f"{k}. {name}: {numbers([self.raw_penalties[k - 1], emphasis[k], self.penalties[k]])}"
                for k, name in PENALTY_NAMES.items()
            ),
            "",
            f"Maximum gradient: {numbers(self.run.max_gradient)}",
            ">EOL<",
            "",
        ]

    def simple(self) -> list[str]:
        return [f"nloglike[{k}]: {numbers(raw)}" for k, raw in enumerate(self.raw, 1)]
