"""The numbers that are estimated, with their priors."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

from gmacs.assembly.terms import Terms
from gmacs.assembly.unknowns import Declared, Unknown, joined
from gmacs.core.records.schedules import Argument
from gmacs.errors import SpecError
from gmacs.spec import limits
from gmacs.spec.base import Node
from gmacs.spec.formulas import parsed
from gmacs.spec.map import Map
from gmacs.spec.parameters import Deviations, Estimate, Scale, to_scale
from gmacs.spec.tree import Tree

_ARGUMENTS: dict[str, tuple[str, ...]] = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sd"),
    "gamma": ("shape", "rate"),
    "beta": ("a", "b"),
    "value": (),
}


class Estimates:
    def __init__(self, tree: Tree, terms: Terms, warnings: list[SpecError], mapped: Map | None = None) -> None:
        self.tree = tree
        self.terms = terms
        self.values = terms.values
        self.warnings = warnings
        self.free: list[Unknown] = []
        self.fixed: list[Unknown] = []
        self.declared: dict[str, Declared] = {}
        self.labels = mapped.labels if mapped else {}
        self._shared: dict[str, tuple[int, list[Unknown]]] = {}
        self._counts = Counter[str]()

    def add(self, unknown: Unknown, owner: Node, estimate: Estimate | None = None) -> int:
        """Declare a parameter, and return its index in the table of values.

        One that is fixed or held becomes a constant. Those that the map gives one label become one parameter.
        """
        label, position = self.labels.get(unknown.name, unknown.name), None
        if not unknown.phase or label is None:
            self.fixed.append(replace(unknown, phase=0) if unknown.phase else unknown)
        elif unknown.name in self.labels and label in self._shared:
            position, members = self._shared[label]
            members.append(unknown)
            self.free[position] = joined(label, members)
            if unknown.scale != members[0].scale:
                message = f"shares its {unknown.scale} value with the {members[0].scale} value of {members[0].name}"
                self.warnings.append(self.tree.error(owner, message))
        else:
            self._count(owner)
            position = len(self.free)
            if unknown.name in self.labels:
                self._shared[label] = position, [unknown]
            self.free.append(unknown if label == unknown.name else replace(unknown, name=label))
        value = self.values.constant(unknown.start) if position is None else self.values.parameter(position)
        self.declared[unknown.name] = Declared(unknown, value, position, estimate)
        return value

    def _count(self, owner: Node) -> None:
        is_state = isinstance(owner, Deviations) and owner.by_size and owner.random
        what, most = ("random effects by size", limits.STATES) if is_state else ("parameters", limits.PARAMETERS)
        self._counts[what] += 1
        if self._counts[what] > most:
            raise self.tree.error(owner, f"the model has over {most:,} {what}, which is the limit")

    def described(self, estimate: Estimate, owner: Node) -> int:
        """Declare the parameter that an estimate describes, with its prior. Its value is on the estimation scale."""
        name = self.tree.name(owner)
        start = estimate.start or 0.0
        bounds = estimate.bounds or (-math.inf, math.inf)
        if estimate.phase and not bounds[0] <= start <= bounds[1]:
            side = (
                f"below its lower bound {bounds[0]:g}" if start < bounds[0] else f"above its upper bound {bounds[1]:g}"
            )
            raise self.tree.error(owner, f"start value {start:g} is {side}")
        start, lower, upper = (to_scale(x, estimate.scale) for x in (start, *bounds))
        if not math.isfinite(start):
            raise self.tree.error(owner, f"its start value is impossible on the {estimate.scale} scale")
        prior = estimate.prior.label(estimate.scale) if estimate.prior and estimate.phase else ""
        value = self.add(Unknown(name, start, lower, upper, estimate.phase, estimate.scale, prior), owner, estimate)
        if estimate.phase:
            self.terms.prior(f"{name} (squared)", "penalties", "squares", [value], weight=estimate.square_penalty)
            self._prior(estimate, owner, value, (lower, upper))
        return value

    def natural(self, value: int, scale: Scale) -> int:
        if scale == "natural":
            return value
        return self.values.exp(value) if scale == "log" else self.values.logistic(value)

    def on_scale(self, value: int, scale: Scale) -> int:
        """The inverse of `natural`."""
        if scale == "natural":
            return value
        values = self.values
        odds = [(-1.0, values.log(values.complement(value)))] if scale == "logit" else []
        return values.linear([(1, values.log(value)), *odds])

    def _prior(self, estimate: Estimate, owner: Node, value: int, own_bounds: tuple[float, float]) -> None:
        prior = estimate.prior
        if prior is None:
            return
        values = self.values
        kind = prior.distribution
        if prior.on_estimation_scale:
            lower, upper = own_bounds
        else:
            value = self.natural(value, estimate.scale)
            lower, upper = estimate.bounds or (-math.inf, math.inf)
        width = upper - lower
        arguments: tuple[float, ...] = () if kind in ("uniform", "nll") else getattr(prior, kind)
        if kind in ("uniform", "beta", "bounded_beta") and not math.isfinite(width):
            raise self.tree.error(owner, f"a {kind} prior needs finite bounds")
        name = f"{self.tree.name(owner)} (prior)"
        if kind == "bounded_beta":
            mean, sd = (arguments[0] - lower) / width, arguments[1] / width
            size = mean * (1 - mean) / sd**2 - 1
            if size <= 0:
                raise self.tree.error(owner, "no beta distribution between its bounds has that mean and sd")
            arguments = (mean * size, (1 - mean) * size)
            self.terms.constant(f"{name} (width)", "priors", math.log(width))
        if kind == "uniform":
            kind, value = "value", values.constant(math.log(width))
        elif prior.nll:
            kind, value = "value", values.formula(parsed(prior.nll).steps(["value"]), [value])
        elif kind.endswith("beta"):
            kind, value = "beta", values.linear([(1 / width, value)], -lower / width)
        term = self.terms.prior(
            name, "priors", kind, [value], tuple(map(Argument, _ARGUMENTS[kind], map(values.constant, arguments)))
        )
        if term:
            term.weight = values.by_phase(prior.early_weight, 1)
