"""Size compositions beside their predictions, with ADMB's measures of fit."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from gmacs.core.inputs import Array
from gmacs.formats.admb.data_file import Sample
from gmacs.formats.admb.outputs.amounts import sdnr_and_mar
from gmacs.formats.admb.outputs.run import Run
from gmacs.formats.admb.outputs.text import KIND_NAMES, MATURITY_NAMES, SEX_NAMES, SHELL_NAMES, labelled, numbers, rows
from gmacs.observations import compositions
from gmacs.results.state import TermResult

_TINY = 1e-8


class Series:
    """One joined series. `observed` and `predicted` are by sample and bin; a compressed tail's bins are zero."""

    def __init__(self, run: Run, number: int, name: str, result: TermResult) -> None:
        self.run, self.number = run, number
        self.options = run.state.spec.compositions[name]
        origins: list[Any] = run.assessment.observations.origins["compositions"]
        # For each sample, its parts: the series of the data file, and its row.
        self.samples: list[list[tuple[int, Sample]]] = [[origins[i] for i in parts] for parts in result.term.rows]
        widths = [len(row.values) for _, row in self.samples[0]]
        self.sizes = np.concatenate([run.population.sizes[:width] for width in widths])
        joined = run.state.problem.observations.named(compositions.Compositions, name).samples
        fitted = np.ones((len(joined), sum(widths)), dtype=bool)
        if fitted.size != len(result.predicted):
            fitted[:] = [
                [k in part.bins for part, width in zip(each.parts, widths, strict=True) for k in range(width)]
                for each in joined
            ]
        self.observed, self.predicted = np.zeros((2, *fitted.shape))
        self.observed[fitted] = np.concatenate([each.observed for each in joined])
        self.predicted[fitted] = result.predicted
        self.input_sizes = np.array([each.sample_size for each in joined])
        self.weighted_sizes = self.input_sizes * self.options.sample_size_weight
        self.multiplier = float(np.exp(run.values[run.control.compositions.multipliers[number - 1]]))

    @cached_property
    def effective_sizes(self) -> Array:
        sizes: Array = self.multiplier * self.weighted_sizes
        return (1 + sizes) / (1 + self.multiplier) if self.options.likelihood == "dirichlet_multinomial" else sizes

    @cached_property
    def residuals(self) -> Array:
        """Pearson's; the robust likelihood takes its variance from what was observed."""
        sizes = self.effective_sizes[:, None]
        if self.options.likelihood == "robust_multinomial":
            variance = (self.observed + _TINY) * (1 - self.observed - _TINY) / sizes
        else:
            variance = self.predicted * (1 - self.predicted) / sizes + _TINY
        return np.asarray((self.observed - self.predicted) / np.sqrt(variance) * (self.options.likelihood != "none"))

    @property
    def francis_weight(self) -> float:
        mean, count = self.predicted @ self.sizes, len(self.samples)
        variance = self.predicted @ self.sizes**2 - mean**2
        residuals = (self.observed @ self.sizes - mean) / np.sqrt(variance / self.input_sizes)
        return float(1 / (residuals.var() * (count - 1) / count))

    def fit_rows(self) -> list[str]:
        names = []
        for parts in self.samples:
            k, who = parts[0][0], parts[0][1].who
            shell = who.shell * all(row.who.shell == who.shell for _, row in parts)
            maturity = who.maturity * all(row.who.maturity == who.maturity for _, row in parts)
            names.append(
                f"{k + 1} {self.number} {who.year} {self.run.data.fleets[who.fleet - 1]} {who.season} "
                f"{SEX_NAMES[who.sex]} {KIND_NAMES[who.kind]} {SHELL_NAMES[who.shell]} {MATURITY_NAMES[who.maturity]} "
                f"{SHELL_NAMES[shell]} {MATURITY_NAMES[maturity]}"
            )
        return labelled(names, np.column_stack([self.input_sizes, self.observed, self.predicted]))

    def size_rows(self) -> list[str]:
        sizes, count = self.weighted_sizes, len(self.samples)
        shrunk = self.options.likelihood == "dirichlet_multinomial"
        multipliers = np.where(sizes > 0, self.effective_sizes / sizes, 0 if shrunk else self.multiplier)
        return rows(
            np.column_stack([[self.number] * count, range(1, count + 1), multipliers, self.effective_sizes, sizes])
        )

    def bin_rows(self) -> Iterator[tuple[tuple[int, int], str]]:
        """A line for each bin, after its place in ADMB's order: the series of the data file, then the bin."""
        tails = iter(rows(np.stack([self.observed, self.predicted, self.residuals], axis=-1)))
        sizes = numbers(self.run.population.sizes).split()
        for parts in self.samples:
            for k, row in parts:
                who = row.who
                name = (
                    f"{k + 1} {self.number} {who.year} {who.season} {self.run.data.fleets[who.fleet - 1]} "
                    f"{KIND_NAMES[who.kind]} {SEX_NAMES[who.sex]} "
                    f"{MATURITY_NAMES[who.maturity]} {SHELL_NAMES[who.shell]}"
                )
                for place, value in enumerate(row.values):
                    yield (k, place), f"{name} {sizes[place]} {row.size:.10g} {value:.10g} {next(tails)}"


class Compositions:
    """A series with no sample in the model's years has no Francis weight."""

    def __init__(self, run: Run) -> None:
        results = run.state.series("compositions")
        self.series = [
            Series(run, number, name, results[name])
            for number, name in run.assessment.observations.names["compositions"].items()
            if name in results and results[name].term.rows
        ]
        count = len(run.control.compositions.multipliers)
        self.residual_summaries, self.francis_weights = np.zeros((count, 2)), np.full(count, np.nan)
        for each in self.series:
            self.residual_summaries[each.number - 1] = sdnr_and_mar(each.residuals.ravel())
            self.francis_weights[each.number - 1] = each.francis_weight
