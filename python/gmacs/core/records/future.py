"""The conditions of reference points and projections."""

from __future__ import annotations

from typing import NamedTuple

from gmacs.core.records.calendar import Year
from gmacs.core.records.schedules import Data, Indices


class Conditions(NamedTuple):
    equilibrium: Year
    forecast: Year
    recruitment_years: Indices
    fishing_years: Indices
    directed: Indices
    allocation: Data
    proxy_mortality: int
