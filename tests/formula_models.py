"""Small made-up models with formulas, each beside the built-in model that it rewrites."""

import numpy as np
import pytest

from gmacs import Model
from models import fished

LOGISTIC = "1 / (1 + exp(-(size - middle) / width))"


def with_trawl(selectivity, **changes):
    document = fished(**changes)
    document["fleets"]["trawl"]["selectivity"] = selectivity
    return document


def curves(middle=None):
    """The same selectivity, built in and as a formula."""
    middle = middle or {"start": 62, "bounds": [30, 90], "blocks": [2005]}
    width = {"start": 6, "bounds": [1, 40]}
    return (
        with_trawl({"curve": "logistic_spread", "size_50": middle, "spread": width}),
        with_trawl({"curve": "formula", "formula": LOGISTIC, "middle": middle, "width": width}),
    )


def assert_same_objective(built_in, written, random=("recruitment",), offset=0.0):
    """Away from the start: the objective, its gradient and Hessian, and the marginal likelihood with its gradient."""
    for groups in ((), random):
        ours, theirs = (Model.from_dict(each).objective(groups) for each in (written, built_in))
        x = np.asarray(theirs.par) + np.random.default_rng(1).uniform(0, 0.05, len(theirs.par))
        assert ours.fn(x) + offset == pytest.approx(theirs.fn(x), rel=1e-10, abs=0)
        for derivative in ("gr",) if groups else ("gr", "he"):
            found, expected = (np.asarray(getattr(each, derivative)(x)) for each in (ours, theirs))
            assert np.linalg.norm(found - expected) <= 1e-10 * np.linalg.norm(expected)
