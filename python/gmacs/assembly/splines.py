"""Cubic splines, which are linear in the values at their knots."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np


def spline_weights(knots: Sequence[float], points: Sequence[float], ends: str) -> list[list[float]]:
    """For each point, the weight of each knot's value in a cubic spline."""
    from scipy.interpolate import CubicSpline

    spline = CubicSpline(knots, np.eye(len(knots)), bc_type="clamped" if ends == "level" else "natural")
    return list(spline(points).tolist())
