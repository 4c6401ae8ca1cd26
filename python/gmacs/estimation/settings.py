"""How a fit is run."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from gmacs.errors import InputError


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads() -> int:
    asked = os.environ.get("GMACS_THREADS")
    if asked and not (asked.isdecimal() and int(asked) > 0):
        raise InputError(f'GMACS_THREADS: expected a whole number above zero, found "{asked}"')
    return int(asked) if asked else min(available_cores(), 8)


def one_blas_thread() -> AbstractContextManager[object]:
    """Matrices this small gain nothing from more, and their last digits would depend on the count."""
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return nullcontext()
    from threadpoolctl import threadpool_limits

    limits: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limits


@dataclass(frozen=True)
class Settings:
    threads: int = 1
    standard_errors: bool = True
    reml: bool = False
    bias_correct: bool = False
    held: tuple[str, ...] = ()  # parameters kept at their start, with their priors
    first_phase: int = 1
    evaluations_per_phase: int | None = None
    evaluations: int | None = None
    # Told the stage, the count of evaluations so far, and the objective.
    progress: Callable[[str, int, float], None] | None = None
