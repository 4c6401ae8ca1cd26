"""Several Markov chains, run together in legs: they share what they learn in warm-up, and can be drawn on."""

from __future__ import annotations

import base64
import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from gmacs.analyses.refits import Parcel, stream, troubles
from gmacs.analyses.runner import Runner
from gmacs.core.inputs import Array
from gmacs.errors import InputError
from gmacs.estimation.adaptation import learnt
from gmacs.estimation.covariance import FactoredCovariance
from gmacs.estimation.mcmc import Leg, Limits, Mode, Target, run_leg
from gmacs.estimation.nuts import Statistics
from gmacs.estimation.plateaus import find_plateaus, limited
from gmacs.estimation.settings import one_blas_thread
from gmacs.results.record import Record
from gmacs.results.summary import Json

# Warm-up's legs end at these shares of it. New coordinates are learnt after each but the last, which tunes the step.
_LEG_ENDS = (0.1, 0.25, 0.5, 0.9, 1)
_SETTLING = 0.25  # this share of the first leg, on the way from the start, is not learnt from
_LEARNT_FROM = 4  # after warm-up, one draw in this many is learnt from
# An optimum this far above the best has under 1/20,000 of its density. The allowance is for one that is much wider.
_NEGLIGIBLE = 10
_MOST_OPTIMA = 8
_SAME_PLACE = 0.1  # optima within this many standard errors of each other, in every parameter, are one


def packed(numbers: Array) -> str:
    """Exact, and far quicker to write and read than JSON's numbers."""
    return base64.b64encode(numbers.astype("<f8").tobytes()).decode()


def unpacked(text: str) -> Array:
    return np.frombuffer(base64.b64decode(text), "<f8")


def _leg(parcel: Parcel, limits: Limits, leg: Leg, start: Array, seed: tuple[int, ...]) -> Json:
    target = Target(parcel.open(), *limits)
    with one_blas_thread(), np.errstate(all="ignore"):
        draws = run_leg(target, leg, start, stream(*seed))
        gradients = [target(each.y)[1] for each in draws[:: 1 if leg.acceptance else _LEARNT_FROM]]
    found = {"y": [each.y for each in draws], "statistics": [each.statistics for each in draws], "gradients": gradients}
    return {name: packed(np.array(rows)) for name, rows in found.items()}


def _precision(base: Record, target: Target) -> Array:
    """With any effects by size integrated out."""
    if not (target.effects and isinstance(base.covariance, FactoredCovariance)):
        return np.asarray(base.joint_precision())
    columns = base.covariance.precision(target.effects.others)
    return columns[target.effects.others] - target.effects.absorbed(columns)


@dataclass(frozen=True)
class _Run:
    """What one chain did in one leg, with a row for each draw; but `gradients` only for those to learn from."""

    y: Array
    statistics: Array
    gradients: Array

    def statistic(self, name: str) -> Array:
        return self.statistics[:, Statistics._fields.index(name)]


class Chains:
    """The chains of one model. One that fails is dropped, with a note."""

    def __init__(self, base: Record, runner: Runner, count: int, seed: int) -> None:
        if base.covariance is None or not len(base.x):
            raise InputError("MCMC needs a fit that has parameters and their standard errors")
        problem = base.state.problem
        self._parcel, self._runner, self._seed, self._legs = Parcel.holding(problem), runner, seed, 0
        self.notes: list[str] = []
        self.warmup_gradients = 0
        self._seen: list[tuple[Array, Array]] = []
        with one_blas_thread(), np.errstate(all="ignore"):
            self.plateaus = find_plateaus(problem, base.x)
            self._target = target = Target(problem, *limited(problem, self.plateaus), base.x)
            mode = Mode(base.x, np.nan_to_num(base.gradient), _precision(base, target))
            self._coordinates = target.normal_approximation(mode)
            self.objectives, self._optima = self._near_optima(base, mode)
            self.started_at = {k: (k - 1) % len(self._optima) for k in range(1, count + 1)}
            self._at = {
                k: target.start_near(self._optima[optimum], self._coordinates, stream(seed, k, 0))
                for k, optimum in self.started_at.items()
            }
        # The best step for a standard normal falls as the fourth root of the number of parameters.
        self._step = self._usual_step = 0.7 * len(base.x) ** -0.25
        self._runs: dict[int, list[_Run]] = {k: [] for k in self._at}

    def _near_optima(self, base: Record, mode: Mode) -> tuple[list[float], list[Array]]:
        """The objective and the y of each distinct optimum that is near enough to the best to matter, best first."""
        known = sorted(((base.state.problem.core.objective(x), x) for x in (base.x, *base.optima)), key=lambda p: p[0])
        objectives, places, to_v = list[float](), list[Array](), self._coordinates.to_v
        for objective, x in known:
            y = self._target.centre(mode, x)
            is_new = all(np.abs(to_v(y) - to_v(other)).max() > _SAME_PLACE for other in places)
            if not places or (is_new and objective < objectives[0] + _NEGLIGIBLE and len(places) < _MOST_OPTIMA):
                objectives.append(objective)
                places.append(y)
        return objectives, places

    @property
    def numbers(self) -> list[int]:
        return list(self._at)

    def _run(self, draws: int, acceptance: float | None) -> dict[int, _Run]:
        self._legs += 1
        leg = Leg(self._coordinates, self._step, draws, acceptance, self._optima)
        job = partial(_leg, self._parcel, self._target.limits, leg)
        results = self._runner.run(
            f"{'warm-up' if acceptance else 'sampling'} {self._legs}",
            {k: partial(job, y, (self._seed, k, self._legs)) for k, y in self._at.items()},
        )
        self.notes += troubles(results, "chains")
        widths = dict.fromkeys(("y", "gradients"), self._target.size) | {"statistics": len(Statistics._fields)}
        runs = {
            k: _Run(**{name: unpacked(text).reshape(-1, widths[name]) for name, text in each.items()})
            for k, each in results.items()
            if "error" not in each
        }
        if not runs:
            raise InputError(self.notes[-1])
        self._at = {k: run.y[-1] for k, run in runs.items()}
        return runs

    def warm_up(self, draws: int, acceptance: float) -> None:
        lengths = np.diff([0, *(round(share * draws) for share in _LEG_ENDS)]).tolist()
        for number, length in enumerate(lengths, 1):
            runs = self._run(length, acceptance).values()
            self.warmup_gradients += int(sum(run.statistic("n_steps").sum() + length for run in runs))
            self._step = math.exp(np.mean([np.log(run.statistic("step_size")[length // 2 :]) for run in runs]))
            if number < len(lengths):
                skipped = round(_SETTLING * length) if number == 1 else 0
                self._seen += [(run.y[skipped:], run.gradients[skipped:]) for run in runs]
                self.learn()
                # A step that was tuned in poor coordinates would take long to grow.
                self._step = max(self._step, self._usual_step / 2) if number == 1 else self._step

    def draw(self, draws: int) -> None:
        """Make each chain longer by this many draws."""
        for k, run in self._run(draws, None).items():
            self._runs[k].append(run)
            self._seen.append((run.y[::_LEARNT_FROM], run.gradients))

    def learn(self) -> None:
        """New coordinates for the legs to come, from the draws so far."""
        with one_blas_thread():
            seen = (np.concatenate(each)[:, : len(self._target.lower)] for each in zip(*self._seen, strict=True))
            self._coordinates = learnt(self._coordinates, *seen)

    def discard(self) -> None:
        """Count the draws so far as warm-up."""
        self.warmup_gradients += int(self.statistics()["n_steps"].sum())
        self._runs = {k: [] for k in self._at}

    def _y(self, thin: int) -> Array:
        return np.array([np.concatenate([run.y for run in self._runs[k]])[thin - 1 :: thin] for k in self._at])

    def parameters(self, thin: int) -> Array:
        """Every `thin`-th draw on the estimation scales, by chain, draw and parameter."""
        with np.errstate(all="ignore"):
            return np.array([[self._target.parameters(y) for y in chain] for chain in self._y(thin)])

    def statistics(self, thin: int = 1) -> dict[str, Array]:
        """The sampler's statistics, by chain and draw."""
        found = np.array([np.concatenate([run.statistics for run in self._runs[k]]) for k in self._at])
        kinds = (bool, float, int, int, float, bool, float)
        return {
            name: found[:, thin - 1 :: thin, k].astype(kind)
            for k, (name, kind) in enumerate(zip(Statistics._fields, kinds, strict=True))
        }

    def shares_by_optimum(self, thin: int) -> Array:
        """For each chain, the share of its draws that are nearest to each optimum, in the sampler's coordinates."""
        if len(self._optima) == 1:
            return np.ones((len(self._at), 1))
        to_v = self._coordinates.to_v
        optima, u = (
            np.array([*map(to_v, self._optima)]),
            np.apply_along_axis(to_v, 2, self._y(thin)[:, :, : len(self._target.lower)]),
        )
        with one_blas_thread():
            weighted = np.linalg.solve(self._coordinates.covariance, optima.T)
            nearest = (u @ weighted - (optima.T * weighted).sum(axis=0) / 2).argmax(axis=2)
        return np.asarray((nearest[:, :, None] == np.arange(len(optima))).mean(axis=1))
