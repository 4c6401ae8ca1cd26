"""What is said of a model that was carried into the next year."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class Notes:
    """`changes` is what was done. `needs` is what only the analyst can give or decide."""

    changes: list[str] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
