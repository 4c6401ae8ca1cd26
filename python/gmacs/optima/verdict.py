"""What a search found, and how sure it is, for the fit's summary."""

from __future__ import annotations

from dataclasses import asdict, dataclass

from gmacs.estimation.basins import SAME_OPTIMUM, WORTH_KEEPING
from gmacs.results.optima import OUTCOMES, WIDE_RANGE
from gmacs.results.summary import SEVERAL_OPTIMA, Json

# Rules of thumb: the fits from afar that agree, and the trials without gain, that make each level of confidence.
_AGREEING = 2
_ENOUGH_TRIALS = 30
_FEW_OPTIMA = 3


@dataclass
class Evidence:
    seed: int
    first_objective: float  # the plain fit's
    starts: int = 0
    rounds: int = 0
    trials: int = 0
    trials_without_gain: int = 0  # in the whole rounds since the best was found
    cut_short: bool = False  # by its cost, while it was still gaining
    unconverged_objective: float | None = None  # of a fit that went lower than the best optimum, but did not converge
    cost: float = 0  # in plain fits, by the count of gradients


def with_verdict(summary: Json, optima: list[Json], evidence: Evidence, failures: list[str]) -> Json:
    near = [each for each in optima if each["objective"] < optima[0]["objective"] + WORTH_KEEPING]
    at_best = optima[0]["starts"] if optima else 0
    confidence = _confidence(evidence, at_best, len(near), failures)
    ranges = {name: found for name in OUTCOMES if (found := _range(near, name))}
    search = asdict(evidence) | {"starts_at_best": at_best, "confidence": confidence, "near": len(near)}
    search |= {"verdict": _in_words(evidence, at_best, confidence), "range": ranges, "optima": optima}
    notes = []
    if failures:
        notes.append(f"{len(failures)} of the search's jobs failed; the first because {failures[0]}")
    if confidence == "low":
        notes.append(f"there may be a better optimum: {search['verdict']}")
    if wide := [name for name, each in ranges.items() if (each["share"] or 0) > WIDE_RANGE]:
        spans = (f"{OUTCOMES[name]} from {ranges[name]['least']:.4g} to {ranges[name]['most']:.4g}" for name in wide)
        notes.append(f"{len(near)} optima lie within {WORTH_KEEPING} of the best objective, with {', '.join(spans)}")
    if (gain := evidence.first_objective - summary["objective"]) > SAME_OPTIMUM:
        notes.append(
            f"a fit without the search ends at a worse optimum, by {gain:.2f}; "
            "give the saved fit, or give it as --par, to go on from this one"
        )
    kept = [note for note in summary["warnings"] if note != SEVERAL_OPTIMA]
    failed = int(not summary["converged"])  # that warning stays first
    return summary | {"search": search, "warnings": [*kept[:failed], *notes, *kept[failed:]]}


def _confidence(evidence: Evidence, at_best: int, near: int, failures: list[str]) -> str:
    if evidence.cut_short or evidence.unconverged_objective is not None or failures or not near:
        return "low"
    if at_best >= _AGREEING and near <= _FEW_OPTIMA:
        return "high"
    return "moderate" if at_best >= _AGREEING or evidence.trials_without_gain >= _ENOUGH_TRIALS else "low"


def _in_words(evidence: Evidence, at_best: int, confidence: str) -> str:
    starts = f"{at_best} of {evidence.starts} fits from afar ended at the best optimum"
    trials = evidence.trials_without_gain
    if evidence.unconverged_objective is not None:
        since = f"a fit went lower, to {evidence.unconverged_objective:.2f}, but did not converge there"
    elif evidence.cut_short:
        since = "the search was still finding better ones when it reached its limit; search again from this fit"
    elif trials < _ENOUGH_TRIALS:
        since = f"{trials} trials from it found none better"
    else:
        # No success in n trials bounds the chance of one at 3 / n, with 95% confidence.
        since = f"{trials} trials from it found none better, so another has a chance of under 1 in {trials // 3}"
    return f"{starts}, and {since} ({confidence} confidence)"


def _range(optima: list[Json], name: str) -> Json | None:
    """`share` is its width over the value at the best optimum."""
    values = [each[name] for each in optima if each[name] is not None]
    if not values:
        return None
    least, most, best = min(values), max(values), optima[0][name]
    scale = abs(best or most)
    return {"least": least, "most": most, "share": (most - least) / scale if scale else 0.0}
