"""Size-structured stock assessment for crabs and other animals that cannot be aged.

The names in `__all__`, and the functions of `gmacs.figures`, are the public interface. Each is
imported when first used, so that the command line starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from gmacs.analyses.bridging import bridge
    from gmacs.analyses.closed_loop.evaluation import mse
    from gmacs.analyses.comparison import compare
    from gmacs.analyses.specifications.fallback import fallback
    from gmacs.analyses.specifications.status import status
    from gmacs.analyses.workflow import (
        assess,
        equilibrium,
        jitter,
        mcmc,
        profile,
        project,
        residuals,
        retro,
        reweight,
        simulate,
    )
    from gmacs.errors import InputError
    from gmacs.model import Model, load
    from gmacs.objective import Objective
    from gmacs.report.publishing import write_report
    from gmacs.resources import get_include
    from gmacs.results.analysis import Analysis
    from gmacs.results.fit import Fit, load_fit

__all__ = [
    "Analysis",
    "Fit",
    "InputError",
    "Model",
    "Objective",
    "assess",
    "bridge",
    "compare",
    "equilibrium",
    "fallback",
    "get_include",
    "jitter",
    "load",
    "load_fit",
    "mcmc",
    "mse",
    "profile",
    "project",
    "residuals",
    "retro",
    "reweight",
    "simulate",
    "status",
    "write_report",
]

_HOMES = {
    "Analysis": "results.analysis",
    "Fit": "results.fit",
    "InputError": "errors",
    "Model": "model",
    "Objective": "objective",
    "fallback": "analyses.specifications.fallback",
    "status": "analyses.specifications.status",
    "bridge": "analyses.bridging",
    "mse": "analyses.closed_loop.evaluation",
    "compare": "analyses.comparison",
    "get_include": "resources",
    "load": "model",
    "write_report": "report.publishing",
    "load_fit": "results.fit",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return importlib.import_module("gmacs.figures")
    if name not in __all__:
        raise AttributeError(f"module 'gmacs' has no attribute '{name}'")
    return getattr(importlib.import_module(f"gmacs.{_HOMES.get(name, 'analyses.workflow')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "figures"]
