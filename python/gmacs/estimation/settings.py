"""How a fit is run."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from gmacs.errors import InputError


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads() -> int:
    asked = os.environ.get("GMACS_THREADS")
    if asked and not (asked.isdecimal() and int(asked) > 0):
        raise InputError(f'GMACS_THREADS: expected a whole number above zero, found "{asked}"')
    return int(asked) if asked else min(available_cores(), 8)


_blas_lock, _blas_limit, _blas_users = threading.Lock(), ExitStack(), set[object]()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit linear algebra to one thread: more are no quicker here, and their number changes the last digits.

    The limit applies to the whole process, so if fits run at once it is lifted only when the last one ends.
    """
    user = object()
    with _blas_lock:
        if not _blas_users and os.environ.get("OPENBLAS_NUM_THREADS") != "1":
            from threadpoolctl import threadpool_limits

            _blas_limit.enter_context(threadpool_limits(1, "blas"))
        _blas_users.add(user)
    try:
        yield
    finally:
        with _blas_lock:
            _blas_users.remove(user)
            if not _blas_users:
                _blas_limit.close()


@dataclass(frozen=True)
class Settings:
    threads: int = 1
    standard_errors: bool = True
    reml: bool = False
    bias_correct: bool = False
    held: tuple[str, ...] = ()  # parameters kept at their start, with their priors
    optimise: bool = True  # otherwise the start is taken as the optimum
    first_phase: int = 1
    evaluations_per_phase: int | None = None
    evaluations: int | None = None
    # Told the stage, the count of evaluations so far, and the objective.
    progress: Callable[[str, int, float], None] | None = None
