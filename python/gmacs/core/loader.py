"""The compiled core, built for the widest vector instructions that this processor has."""

from __future__ import annotations

import importlib
import importlib.util
import os
from typing import Any


def _load() -> Any:
    portable = importlib.import_module("gmacs._core")
    wanted = portable.has_avx2() and not os.environ.get("GMACS_PORTABLE")
    if wanted and importlib.util.find_spec("gmacs._core_avx2"):
        return importlib.import_module("gmacs._core_avx2")
    return portable


native = _load()
